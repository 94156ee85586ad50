//! `jripple.toml`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use jripple_classfile::archive::read_file_limited;
use jripple_coverage::Scope;
use jripple_report::check::{Bound, Rule};
use jripple_report::source::decode;
use serde::Deserialize;

const DEFAULT_FILE: &str = "jripple.toml";
const MAX_BYTES: u64 = 1 << 20;

#[derive(Deserialize, Default)]
#[serde(deny_unknown_fields, default)]
struct File {
    report: ReportSettings,
    rule: Vec<RuleSettings>,
}

/// Each key is the command-line option of the same name, which wins over it.
#[derive(Deserialize, Default)]
#[serde(deny_unknown_fields, default, rename_all = "kebab-case")]
pub struct ReportSettings {
    pub data: Vec<PathBuf>,
    pub classfiles: Vec<PathBuf>,
    pub sourcefiles: Vec<PathBuf>,
    pub includes: Vec<String>,
    pub excludes: Vec<String>,
    pub exclude_annotations: Vec<String>,
    pub no_filters: bool,
    pub diff: Option<String>,
    pub name: Option<String>,
    pub encoding: Option<String>,
    pub footer: Option<String>,
    pub table: bool,
    pub html: Option<PathBuf>,
    pub xml: Option<PathBuf>,
    pub csv: Option<PathBuf>,
    pub lcov: Option<PathBuf>,
    pub cobertura: Option<PathBuf>,
    pub json: Option<PathBuf>,
    pub markdown: Option<PathBuf>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RuleSettings {
    element: Option<String>,
    #[serde(default)]
    includes: Vec<String>,
    #[serde(default)]
    excludes: Vec<String>,
    counter: String,
    value: Option<String>,
    minimum: Option<toml::Value>,
    maximum: Option<toml::Value>,
}

#[derive(Default)]
pub struct Config {
    pub report: ReportSettings,
    pub rules: Vec<Rule>,
}

impl Config {
    /// Reads the named file, or else `jripple.toml` if there is one here.
    pub fn load(named: Option<&Path>) -> Result<Config> {
        let Some(path) = named.or(Some(Path::new(DEFAULT_FILE)).filter(|path| path.exists())) else {
            return Ok(Config::default());
        };
        let bytes = read_file_limited(path, MAX_BYTES)?;
        Config::parse(&bytes, path.parent().unwrap_or(path)).with_context(|| path.display().to_string())
    }

    fn parse(bytes: &[u8], folder: &Path) -> Result<Config> {
        let (text, guessed) = decode(bytes, None);
        // A guess does no harm in a comment, but would silently change a path or a pattern.
        let unclear = |line: &str| !line.split('#').next().unwrap_or(line).is_ascii();
        if let Some(line) = text.lines().position(unclear).filter(|_| guessed) {
            return Err(anyhow!("line {} is not in Unicode; save the file as UTF-8", line + 1));
        }
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let File { mut report, rule } = toml::from_str(&text).map_err(|error| explain(&error, &text))?;

        let ReportSettings {
            data,
            classfiles,
            sourcefiles,
            html,
            xml,
            csv,
            lcov,
            cobertura,
            json,
            markdown,
            ..
        } = &mut report;
        let lists = [data, classfiles, sourcefiles].into_iter().flatten();
        for path in lists
            .chain([html, xml, csv, lcov, cobertura, json, markdown].into_iter().flatten())
            .filter(|path| *path != Path::new("-"))
        {
            let text = path.to_string_lossy().into_owned();
            ensure!(!text.contains(char::is_control), "the path {text:?} holds an escape; {BACKSLASHES}");
            *path = folder.join(text.replace('\\', "/"));
        }
        let rules = (1..)
            .zip(&rule)
            .map(|(number, rule)| rule.rules().map_err(|problem| anyhow!("rule {number}: {problem}")));
        Ok(Config { report, rules: rules.collect::<Result<Vec<_>>>()?.concat() })
    }
}

const BACKSLASHES: &str = "write Windows paths with / or in 'single quotes'";

fn explain(error: &toml::de::Error, text: &str) -> anyhow::Error {
    let number =
        error.span().and_then(|span| text.get(..span.start)).map_or(0, |before| before.matches('\n').count());
    let line = text.lines().nth(number).unwrap_or_default().trim();
    let hint = if line.contains('\\') { format!("; {BACKSLASHES}") } else { String::new() };
    anyhow!(
        "line {}, `{line}`: {}{hint}",
        number + 1,
        error.message().replace("unknown field", "unknown key")
    )
}

impl RuleSettings {
    fn rules(&self) -> Result<Vec<Rule>, String> {
        let mut rules = Vec::new();
        for (bound, limit) in [(Bound::Minimum, &self.minimum), (Bound::Maximum, &self.maximum)] {
            let Some(limit) = limit else { continue };
            let limit = limit.as_str().map_or_else(|| limit.to_string(), str::to_owned);
            let mut rule = Rule::new(
                self.counter.parse()?,
                self.value.as_deref().map_or(Ok(Default::default()), str::parse)?,
                bound,
                &limit,
            )?;
            rule.element = self.element.as_deref().map_or(Ok(Default::default()), str::parse)?;
            rule.scope = Scope::new(&self.includes.join(":"), &self.excludes.join(":"));
            rules.push(rule);
        }
        if rules.is_empty() { Err("it needs a minimum or a maximum".into()) } else { Ok(rules) }
    }
}
