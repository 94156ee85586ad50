//! The options that say what a report or a check is about.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use jripple_coverage::{Coverage, Patterns, Runner, Scope};
use jripple_names::{MethodPatterns, class_of_test};
use jripple_report::source::{Encoding, Sources};
use jripple_report::{ClassSource, Refinements, Report, Settings, analyze_with};

use crate::config::{Config, ReportSettings};
use crate::{data, diff, output, patterns};

#[derive(clap::Args)]
pub struct Inputs {
    /// Data files (.cov or JaCoCo's .exec), or folders of them [default: jripple.cov]
    data: Vec<PathBuf>,
    /// Class files, archives or folders to report on [default: where the run loaded classes from]
    #[arg(long, value_name = "PATH")]
    classfiles: Vec<PathBuf>,
    /// Test classes, for the Kotlin inline functions that they ran [default: where the run loaded classes from]
    #[arg(long, value_name = "PATH")]
    testclassfiles: Vec<PathBuf>,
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
    /// No methods that match, such as toString or 'com.acme.*#get*'
    #[arg(long, value_name = "PATTERNS")]
    exclude_methods: Vec<String>,
    /// No classes that an annotation processor generated
    #[arg(long)]
    exclude_generated: bool,
    /// Count the code that compilers generate, too
    #[arg(long)]
    no_filters: bool,
    /// Of the versions of a class in a multi-release jar, show the one that Java VERSION would load
    #[arg(long, value_name = "VERSION")]
    release: Option<u16>,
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

/// An option on the command line replaces the same one in `jripple.toml`.
fn either<'a, T>(given: &'a [T], configured: &'a [T]) -> &'a [T] {
    if given.is_empty() { configured } else { given }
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

/// Whether a report says which way each branch went and which tests ran each line. Finding out takes time.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Detail {
    Counters,
    Decisions,
}

impl Inputs {
    pub fn config(&self) -> Result<Config> {
        Config::load(self.config.as_deref())
    }

    pub fn scope(&self, config: &ReportSettings) -> Scope {
        patterns::scope(either(&self.includes, &config.includes), either(&self.excludes, &config.excludes))
    }

    pub fn coverage(&self, config: &ReportSettings) -> Result<Coverage> {
        let mut coverage = data::load(either(&self.data, &config.data))?;
        if !self.test.is_empty() {
            self.narrow_to_tests(&mut coverage)?;
        }
        Ok(coverage)
    }

    /// Keeps only what the tests named by `--test` ran.
    fn narrow_to_tests(&self, coverage: &mut Coverage) -> Result<()> {
        ensure!(!coverage.tests.is_empty(), data::NO_TESTS);
        let wanted = patterns::parse(&self.test);
        coverage.narrow_to_tests(|runner| match runner {
            Runner::Test(name) => wanted.matches(name) || wanted.matches(class_of_test(name)),
            Runner::Class(name) => wanted.matches(class_of_test(name)),
            Runner::Outside => false,
        });
        ensure!(
            !coverage.tests.is_empty(),
            "no test matches {}; `jripple tests` lists them",
            self.test.join(", ")
        );
        patterns::warn_of_unmatched(&wanted, "test", "test");
        Ok(())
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
    pub fn analyze(&self, coverage: &Coverage, config: &ReportSettings, detail: Detail) -> Result<Report> {
        let scope = self.scope(config);
        let annotations = either(&self.exclude_annotations, &config.exclude_annotations).join(":");
        let changes = self.diff.as_deref().or(config.diff.as_deref()).map(diff::changes).transpose()?;
        let classes = data::class_sources(either(&self.classfiles, &config.classfiles), coverage);
        let sources = self.sources(config, &classes)?;

        let progress = output::Progress::new("classes read");
        let name = self.name.clone().or_else(|| config.name.clone()).or_else(folder_name);
        let settings = Settings {
            name: name.unwrap_or_else(|| "jripple".into()),
            scope,
            excluded_annotations: Patterns::new(&annotations.replace('@', "")),
            unfiltered: self.no_filters || config.no_filters,
            sources,
            changes,
            decisions: detail == Detail::Decisions,
            progress: progress.counter(),
        };
        let refinements = self.refinements(config);
        let report = analyze_with(coverage, &classes, &settings, &refinements)?;
        drop(progress);
        output::warn(&report.warnings);

        let nothing_ran =
            coverage.classes.is_empty() && coverage.exec_classes.is_empty() && coverage.entered.is_empty();
        let advice = if !classes.is_empty() {
            "check --classfiles, and the includes and excludes of the report and the agent"
        } else if nothing_ran {
            "the data holds no hits, so check the agent's includes and excludes"
        } else {
            "name them with --classfiles"
        };
        ensure!(report.found_classes || self.allow_empty, "found no classes to report on; {advice}");
        if report.found_classes {
            patterns::warn_of_unmatched_in(&settings.scope, "class");
            patterns::warn_of_unmatched(&settings.excluded_annotations, "exclude-annotations", "annotation");
            for list in refinements.excluded_methods.lists() {
                patterns::warn_of_unmatched(list, "exclude-methods", "method");
            }
        }
        if nothing_ran {
            output::warn(&["the data holds no hits at all".into()]);
        }
        Ok(report)
    }

    fn refinements(&self, config: &ReportSettings) -> Refinements {
        let mut refinements = Refinements::default();
        refinements.release = self.release.or(config.release);
        refinements.excluded_methods =
            MethodPatterns::new(&either(&self.exclude_methods, &config.exclude_methods).join(":"));
        refinements.excludes_generated = self.exclude_generated || config.exclude_generated;
        refinements.test_classes = either(&self.testclassfiles, &config.testclassfiles)
            .iter()
            .cloned()
            .map(ClassSource::Path)
            .collect();
        refinements
    }

    fn sources(&self, config: &ReportSettings, classes: &[ClassSource]) -> Result<Sources> {
        let mut sources = Sources::default();
        if let Some(name) = self.encoding.as_ref().or(config.encoding.as_ref()) {
            sources.encoding =
                Some(encoding_named(name).with_context(|| format!("unknown encoding '{name}'"))?);
        }
        let named = either(&self.sourcefiles, &config.sourcefiles);
        if named.is_empty() {
            sources.add_usual_places(classes);
        }
        for path in named {
            sources.add(path)?;
        }
        Ok(sources)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parsing::parse;

    #[test]
    fn an_option_replaces_only_the_setting_of_the_same_name() {
        let config = ReportSettings {
            includes: vec!["old.*".into()],
            excludes: vec!["*Test".into()],
            ..ReportSettings::default()
        };
        let scope = parse::<Inputs>("--includes shop.*").unwrap().scope(&config);
        assert!(scope.contains("shop/Cart"));
        assert!(!scope.contains("old/Cart"));
        assert!(!scope.contains("shop/CartTest"));
    }

    #[test]
    fn encodings_may_have_javas_names() {
        for (java, standard) in [
            ("Cp1252", "windows-1252"),
            ("ISO8859_2", "ISO-8859-2"),
            ("MS932", "Shift_JIS"),
            ("MS936", "GBK"),
        ] {
            assert_eq!(encoding_named(java).unwrap().name(), standard);
        }
        assert!(encoding_named("morse").is_none());
    }
}
