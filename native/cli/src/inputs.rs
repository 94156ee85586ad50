//! The options that say what a report or a check is about.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use jripple_coverage::{Coverage, Patterns, Runner, Scope};
use jripple_report::source::{Encoding, Sources};
use jripple_report::{Report, Settings, analyze};

use crate::config::{Config, ReportSettings};
use crate::{data, diff, output};

#[derive(clap::Args)]
pub struct Inputs {
    /// Data files (.cov or JaCoCo's .exec), or folders of them [default: jripple.cov]
    data: Vec<PathBuf>,
    /// Class files, archives or folders to report on [default: where the run loaded classes from]
    #[arg(long, value_name = "PATH")]
    classfiles: Vec<PathBuf>,
    /// Folders or jars with sources [default: the usual Maven and Gradle places]
    #[arg(long, value_name = "PATH")]
    sourcefiles: Vec<PathBuf>,
    /// Only classes that match, such as 'com.acme.*'
    #[arg(long, value_name = "PATTERNS")]
    includes: Vec<String>,
    /// No classes that match
    #[arg(long, value_name = "PATTERNS")]
    excludes: Vec<String>,
    /// No classes or methods with these annotations
    #[arg(long, value_name = "PATTERNS")]
    exclude_annotations: Vec<String>,
    /// Count the code that compilers generate, too
    #[arg(long)]
    no_filters: bool,
    /// Count only the lines changed since a Git revision, or by a patch file ('-' reads one)
    #[arg(long, value_name = "GIT_REF|PATCH")]
    diff: Option<String>,
    /// The report's title [default: the working folder's name]
    #[arg(long)]
    name: Option<String>,
    /// The encoding of sources that are not in Unicode, such as windows-1251
    #[arg(long)]
    encoding: Option<String>,
    /// Count only what these tests ran, such as shop.CartTest#adds or 'shop.Cart*'
    #[arg(long, value_name = "PATTERN")]
    test: Vec<String>,
    /// Go on when there is no class to report on
    #[arg(long)]
    allow_empty: bool,
    /// Settings and rules [default: jripple.toml, if there is one]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
}

fn either<'a, T>(given: &'a [T], configured: &'a [T]) -> &'a [T] {
    if given.is_empty() { configured } else { given }
}

pub fn patterns(given: &[String], configured: &[String]) -> Result<String> {
    let text = either(given, configured).join(":");
    ensure!(!text.contains(','), "patterns are separated by ':', not by ',' as in '{text}'");
    Ok(text)
}

/// Takes Java's names too, such as `Cp1252`, `ISO8859_1` and `MS932`.
fn encoding_named(name: &str) -> Option<&'static Encoding> {
    let lower = name.to_lowercase();
    let forms = [
        lower.replace('_', "-"),
        lower.replace("ms936", "gbk").replace("ms950", "big5").replace("ms", "windows-"),
        lower.clone(),
    ];
    forms.iter().find_map(|form| Encoding::for_label(form.as_bytes()))
}

fn folder_name() -> Option<String> {
    Some(std::env::current_dir().ok()?.file_name()?.to_string_lossy().into_owned())
}

impl Inputs {
    pub fn config(&self) -> Result<Config> {
        Config::load(self.config.as_deref())
    }

    pub fn scope(&self, config: &ReportSettings) -> Result<Scope> {
        Ok(Scope::new(
            &patterns(&self.includes, &config.includes)?,
            &patterns(&self.excludes, &config.excludes)?,
        ))
    }

    pub fn coverage(&self, config: &ReportSettings) -> Result<Coverage> {
        let mut coverage = data::load(either(&self.data, &config.data))?;
        if !self.test.is_empty() {
            ensure!(
                !coverage.tests.is_empty(),
                "the data has no tests; run them with the agent's option pertest=true"
            );
            let wanted = Patterns::new(&self.test.join(":"));
            let class = |name: &str| wanted.matches(name.split('#').next().unwrap_or(name));
            coverage.narrow_to_tests(|runner| match runner {
                Runner::Test(name) => wanted.matches(name) || class(name),
                Runner::Class(name) => class(name),
                Runner::Outside => false,
            });
            ensure!(
                !coverage.tests.is_empty(),
                "no test matches {}; `jripple tests` lists them",
                self.test.join(", ")
            );
        }
        Ok(coverage)
    }

    pub fn names_classes(&self, config: &ReportSettings) -> bool {
        !either(&self.classfiles, &config.classfiles).is_empty()
    }

    /// The folders and jars to report on.
    pub fn class_paths(&self, config: &ReportSettings, coverage: &Coverage) -> Vec<PathBuf> {
        data::class_sources(either(&self.classfiles, &config.classfiles), coverage)
            .iter()
            .filter_map(|source| source.path())
            .filter(|path| path.exists())
            .collect()
    }

    /// Makes the report, and prints its warnings.
    pub fn analyze(self, config: &mut ReportSettings, decisions: bool) -> Result<Report> {
        let coverage = self.coverage(config)?;
        self.analyze_data(&coverage, config, decisions)
    }

    pub fn analyze_data(
        self,
        coverage: &Coverage,
        config: &mut ReportSettings,
        decisions: bool,
    ) -> Result<Report> {
        let scope = self.scope(config)?;
        let excluded_annotations = Patterns::new(
            &patterns(&self.exclude_annotations, &config.exclude_annotations)?.replace('@', ""),
        );
        let changes = self.diff.or(config.diff.take()).map(|what| diff::changes(&what)).transpose()?;
        let classes = data::class_sources(either(&self.classfiles, &config.classfiles), coverage);

        let mut sources = Sources::default();
        let encoding =
            |name: String| encoding_named(&name).with_context(|| format!("unknown encoding '{name}'"));
        sources.encoding = self.encoding.or(config.encoding.take()).map(encoding).transpose()?;
        match either(&self.sourcefiles, &config.sourcefiles) {
            [] => sources.add_usual_places(&classes),
            named => named.iter().try_for_each(|path| sources.add(path))?,
        }

        let progress = output::Progress::new("classes read");
        let name = self.name.or(config.name.take()).or_else(folder_name).unwrap_or_else(|| "jripple".into());
        let unfiltered = self.no_filters || config.no_filters;
        let settings = Settings {
            name,
            scope,
            excluded_annotations,
            unfiltered,
            sources,
            changes,
            decisions,
            progress: progress.counter(),
        };
        let report = analyze(coverage, &classes, &settings)?;
        drop(progress);
        output::warn(&report.warnings);
        let nothing_ran = coverage.classes.is_empty() && coverage.exec_classes.is_empty();
        ensure!(
            report.found_classes || self.allow_empty,
            "found no classes to report on; {}",
            match classes.is_empty() {
                true if nothing_ran => "the data holds no hits, so check the agent's includes and excludes",
                true => "name them with --classfiles",
                false => "check --classfiles, and the includes and excludes of the report and the agent",
            }
        );
        if nothing_ran {
            output::warn(&["the data holds no hits at all".into()]);
        }
        Ok(report)
    }
}
