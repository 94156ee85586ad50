//! `jripple.toml`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use jripple_classfile::archive::read_file_limited;
use jripple_report::check::{Bound, Rule};
use jripple_report::source::decode;
use serde::Deserialize;

use crate::patterns;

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
    pub testclassfiles: Vec<PathBuf>,
    pub sourcefiles: Vec<PathBuf>,
    pub includes: Vec<String>,
    pub excludes: Vec<String>,
    pub exclude_annotations: Vec<String>,
    pub exclude_methods: Vec<String>,
    pub exclude_generated: bool,
    pub no_filters: bool,
    pub release: Option<u16>,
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
        let path = match named {
            Some(path) => path,
            None if Path::new(DEFAULT_FILE).exists() => Path::new(DEFAULT_FILE),
            None => return Ok(Config::default()),
        };
        let bytes = read_file_limited(path, MAX_BYTES)?;
        Config::parse(&bytes, path.parent().unwrap_or(path)).with_context(|| path.display().to_string())
    }

    fn parse(bytes: &[u8], folder: &Path) -> Result<Config> {
        let (text, guessed) = decode(bytes, None);
        // A guess does no harm in a comment, but would silently change a path or a pattern.
        let unclear = |line: &str| !line.split('#').next().unwrap_or(line).is_ascii();
        if guessed && let Some(line) = text.lines().position(unclear) {
            bail!("line {} is not in Unicode; save the file as UTF-8", line + 1);
        }
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let File { mut report, rule } = toml::from_str(&text).map_err(|error| explain(&error, &text))?;
        report.resolve_paths(folder)?;
        let mut rules = Vec::new();
        for (number, settings) in (1..).zip(&rule) {
            rules.extend(settings.rules().map_err(|problem| anyhow!("rule {number}: {problem}"))?);
        }
        Ok(Config { report, rules })
    }
}

impl ReportSettings {
    /// Makes each path start from `folder`, which is where the file of settings is.
    fn resolve_paths(&mut self, folder: &Path) -> Result<()> {
        let inputs = [&mut self.data, &mut self.classfiles, &mut self.testclassfiles, &mut self.sourcefiles];
        let outputs = [
            &mut self.html,
            &mut self.xml,
            &mut self.csv,
            &mut self.lcov,
            &mut self.cobertura,
            &mut self.json,
            &mut self.markdown,
        ];
        for path in inputs.into_iter().flatten().chain(outputs.into_iter().flatten()) {
            if path == Path::new("-") {
                continue;
            }
            let text = path.to_string_lossy().into_owned();
            ensure!(!text.contains(char::is_control), "the path {text:?} holds an escape; {BACKSLASHES}");
            *path = folder.join(text.replace('\\', "/"));
        }
        Ok(())
    }
}

const BACKSLASHES: &str = "write Windows paths with / or in 'single quotes'";

/// Puts the line that is at fault into the message.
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
    /// One rule for the minimum and one for the maximum, as far as they are given.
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
            rule.scope = patterns::scope(&self.includes, &self.excludes);
            rules.push(rule);
        }
        if rules.is_empty() { Err("it needs a minimum or a maximum".into()) } else { Ok(rules) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: impl AsRef<[u8]>) -> Result<Config> {
        Config::parse(text.as_ref(), Path::new("project"))
    }

    fn complaint(text: impl AsRef<[u8]>) -> String {
        parse(text).err().unwrap().to_string()
    }

    #[test]
    fn paths_start_from_the_files_folder_except_standard_output() {
        let report = parse("[report]\ndata = ['runs\\a.cov']\nhtml = 'pages'\nxml = '-'").unwrap().report;
        assert_eq!(report.data, [Path::new("project/runs/a.cov")]);
        assert_eq!(report.html.unwrap(), Path::new("project/pages"));
        assert_eq!(report.xml.unwrap(), Path::new("-"));
    }

    #[test]
    fn a_windows_path_in_double_quotes_is_refused_with_advice() {
        assert!(complaint("[report]\nhtml = \"out\\new\"").ends_with(BACKSLASHES));
        assert!(complaint("[report]\nhtml = \"out\\pages\"").ends_with(BACKSLASHES));
    }

    #[test]
    fn an_unknown_key_is_shown_with_its_line() {
        let complaint = complaint("[report]\r\nhtlm = 'pages'\r\n");
        assert!(complaint.starts_with("line 2, `htlm = 'pages'`: unknown key"), "{complaint}");
    }

    #[test]
    fn only_a_comment_may_be_in_an_unknown_encoding() {
        assert_eq!(parse(b"[report]\nname = 'shop' # caf\xe9\n").unwrap().report.name.unwrap(), "shop");
        assert_eq!(
            complaint(b"[report]\nname = 'caf\xe9'\n"),
            "line 2 is not in Unicode; save the file as UTF-8"
        );
    }

    #[test]
    fn each_limit_of_a_rule_counts_and_there_must_be_one() {
        let both = "[[rule]]\ncounter = 'line'\nminimum = '50%'\nmaximum = 0.9\n";
        assert_eq!(parse(both).unwrap().rules.len(), 2);
        assert_eq!(
            complaint(format!("{both}[[rule]]\ncounter = 'line'")),
            "rule 2: it needs a minimum or a maximum"
        );
    }
}
