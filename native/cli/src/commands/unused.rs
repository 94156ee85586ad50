//! `jripple unused`.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::{Result, ensure};
use jripple_files::{class_path, has_extension};
use jripple_unused::format::{html, json, markdown, table};
use jripple_unused::{Findings, Inputs, find, parse_since};

use crate::classes::Libraries;
use crate::{data, output, patterns};

/// So many entries of each verdict are shown in the table and in Markdown.
const LIMIT: usize = 25;

#[derive(clap::Args)]
pub struct Arguments {
    /// Data files from where the program is in use, or folders of them [default: jripple.cov]
    data: Vec<PathBuf>,
    /// The current build, as archives or folders; the jars nested in it are its dependencies
    #[arg(long, value_name = "PATH", required = true)]
    classfiles: Vec<PathBuf>,
    #[command(flatten)]
    libraries: Libraries,
    /// Start the window at an age, a day or a time, such as 90d or 2026-01-31 [default: where the data starts]
    #[arg(long, value_name = "WHEN", value_parser = since)]
    since: Option<u64>,
    /// Test classes, to mark what only they refer to
    #[arg(long, value_name = "PATH")]
    testclassfiles: Vec<PathBuf>,
    /// Data files from runs of the tests, to mark what only they ran
    #[arg(long, value_name = "PATH")]
    testdata: Vec<PathBuf>,
    /// The project's own classes, in whichever jar they lie, such as 'com.acme.*'
    #[arg(long, value_name = "PATTERNS")]
    includes: Vec<String>,
    /// Classes that are to stay, and so are never listed
    #[arg(long, value_name = "PATTERNS")]
    excludes: Vec<String>,
    /// Show every entry in the table and in Markdown, and not only the 25 biggest of each kind
    #[arg(long)]
    all: bool,
    #[command(flatten)]
    formats: Formats,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Formats (a FILE may be '-', for standard output)")]
struct Formats {
    /// Print the table, as happens anyway when no other format is named
    #[arg(long)]
    table: bool,
    /// A page for a browser; unless FILE ends in .html, it is a folder for index.html
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Everything, as JSON
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// A list for a ticket
    #[arg(long, value_name = "FILE")]
    markdown: Option<PathBuf>,
}

fn since(text: &str) -> Result<u64, String> {
    parse_since(text, SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_millis() as u64))
}

impl Formats {
    fn write(&self, findings: &Findings, limit: usize) -> Result<()> {
        if let Some(path) = &self.json {
            output::save(path, |out| json::write(findings, out))?;
        }
        if let Some(path) = &self.markdown {
            output::save(path, |out| markdown::write(findings, limit, out))?;
        }
        if let Some(path) = &self.html {
            let is_file = path == Path::new("-") || has_extension(path, "html");
            output::save(&if is_file { path.clone() } else { path.join("index.html") }, |out| {
                html::write(findings, out)
            })?;
        }
        if self.table || [&self.json, &self.markdown, &self.html].iter().all(|path| path.is_none()) {
            output::print(|out| table::write(findings, limit, out))?;
        }
        Ok(())
    }
}

pub fn run(arguments: Arguments) -> Result<()> {
    let mut inputs = Inputs::default();
    inputs.data = data::named_or_default(&arguments.data)?;
    inputs.classes = class_path(&arguments.classfiles);
    inputs.dependencies = arguments.libraries.paths();
    inputs.test_classes = class_path(&arguments.testclassfiles);
    inputs.test_data = arguments.testdata;
    inputs.scope = patterns::scope(&arguments.includes, &arguments.excludes);
    inputs.since = arguments.since;

    let jdk = arguments.libraries.jdk()?;
    let progress = output::Progress::without_count("reading classes and data");
    let findings = find(&inputs, &jdk)?;
    drop(progress);
    patterns::warn_of_unmatched_in(&inputs.scope, "class");
    ensure!(
        findings.classes > 0,
        "there is no class in --classfiles that --includes and --excludes leave to judge"
    );
    output::warn(&findings.warnings);
    arguments.formats.write(&findings, if arguments.all { usize::MAX } else { LIMIT })
}
