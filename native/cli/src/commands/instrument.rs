//! `jripple instrument`.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use jripple_classfile::archive::{Files, InputError, Rewrite};
use jripple_coverage::Scope;
use jripple_probes::offline::{Summary, instrument_all};

use crate::classes::Copies;
use crate::{output, patterns};

#[derive(clap::Args)]
pub struct Arguments {
    /// Class files, archives or folders
    #[arg(required = true)]
    classes: Vec<PathBuf>,
    /// The folder for the copies, or the file for the copy of one file
    #[arg(long, value_name = "OUT")]
    dest: PathBuf,
    /// Only classes that match, such as 'com.acme.*'
    #[arg(long, value_name = "PATTERNS")]
    includes: Vec<String>,
    /// No classes that match
    #[arg(long, value_name = "PATTERNS")]
    excludes: Vec<String>,
}

struct Instrumenter {
    scope: Scope,
    summary: Summary,
    warnings: Vec<String>,
}

/// The URL that a class loader would give a folder, an archive or an archive inside one.
fn location(place: &str) -> String {
    // `!/` leads into an archive, unless a folder's name really ends in `!`.
    let (file, inside) = match place.find("!/") {
        Some(at) if !Path::new(place).exists() => place.split_at(at),
        _ => (place, ""),
    };
    let file = std::path::absolute(file).unwrap_or_else(|_| file.into()).to_string_lossy().replace('\\', "/");
    let url = format!("file:{}", file.replace('%', "%25").replace('!', "%21"));
    if inside.is_empty() { url } else { format!("jar:{url}{inside}") }
}

impl Rewrite for Instrumenter {
    fn classes(&mut self, place: &str, classes: &mut Files) -> Result<(), InputError> {
        // The runtime cannot measure itself.
        let wanted = |name: &str| self.scope.contains(name) && !name.starts_with("dev/jripple/agent/");
        instrument_all(place, &location(place), classes, wanted, &mut self.summary)
    }

    fn unsigned(&mut self, place: &str) {
        self.warnings.push(format!("the copy of {place} is not signed: probes would break the signature"));
    }
}

pub fn run(Arguments { classes, dest, includes, excludes }: Arguments) -> Result<()> {
    let scope = patterns::scope(&includes, &excludes);
    let mut instrumenter = Instrumenter { scope, summary: Summary::default(), warnings: Vec::new() };
    let progress = output::Progress::without_count("instrumenting");
    let copies = Copies::make(&classes, &dest, &mut instrumenter)?;
    patterns::warn_of_unmatched_in(&instrumenter.scope, "class");
    ensure!(instrumenter.summary.classes > 0, "found no class with code to instrument");
    copies.save()?;
    drop(progress);
    instrumenter.warnings.extend(instrumenter.summary.gaps.iter().map(ToString::to_string));
    output::warn(&instrumenter.warnings);
    output::say(format_args!(
        "instrumented {} classes into {}",
        instrumenter.summary.classes,
        dest.display()
    ));
    Ok(())
}
