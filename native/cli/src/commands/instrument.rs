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
    /// Where reports will find the originals, if not in the one folder that is given
    #[arg(long, value_name = "DIR")]
    originals: Option<PathBuf>,
    /// Only classes that match, such as 'com.acme.*'
    #[arg(long, value_name = "PATTERNS")]
    includes: Vec<String>,
    /// No classes that match
    #[arg(long, value_name = "PATTERNS")]
    excludes: Vec<String>,
    /// Go on when there is no class to instrument
    #[arg(long)]
    allow_empty: bool,
}

struct Instrumenter {
    scope: Scope,
    /// The folder that is read, and the one that stands for it in the data.
    stand_in: Option<(String, String)>,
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
        let moved = self
            .stand_in
            .as_ref()
            .and_then(|(read, named)| Some(format!("{named}{}", place.strip_prefix(read)?)));
        instrument_all(
            place,
            &location(moved.as_deref().unwrap_or(place)),
            classes,
            wanted,
            &mut self.summary,
        )
    }

    fn unsigned(&mut self, place: &str) {
        self.warnings.push(format!("the copy of {place} is not signed: probes would break the signature"));
    }
}

pub fn run(Arguments { classes, dest, originals, includes, excludes, allow_empty }: Arguments) -> Result<()> {
    ensure!(
        originals.is_none() || matches!(&classes[..], [only] if only.is_dir()),
        "--originals needs one folder as the input"
    );
    let stand_in = originals
        .map(|folder| (classes[0].to_string_lossy().into_owned(), folder.to_string_lossy().into_owned()));
    let scope = patterns::scope(&includes, &excludes);
    let mut instrumenter =
        Instrumenter { scope, stand_in, summary: Summary::default(), warnings: Vec::new() };
    let progress = output::Progress::without_count("instrumenting");
    let copies = Copies::make(&classes, &dest, &mut instrumenter)?;
    patterns::warn_of_unmatched_in(&instrumenter.scope, "class");
    ensure!(instrumenter.summary.classes > 0 || allow_empty, "found no class with code to instrument");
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
