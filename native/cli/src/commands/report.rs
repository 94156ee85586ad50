//! `jripple report`.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use jripple_report::{ClassSource, Settings, analyze, format};

use crate::{data, output};

#[derive(clap::Args)]
pub struct Arguments {
    /// Data files [default: jripple.cov]
    data: Vec<PathBuf>,
    /// Class files, archives or folders to report on [default: where the run loaded classes from]
    #[arg(long, value_name = "PATH")]
    classfiles: Vec<PathBuf>,
    /// Write JaCoCo's XML
    #[arg(long, value_name = "FILE")]
    xml: Option<PathBuf>,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let coverage = data::load(&arguments.data)?;
    let sources: Vec<_> = match arguments.classfiles.as_slice() {
        [] => coverage.locations.iter().cloned().map(ClassSource::Location).collect(),
        paths => paths.iter().cloned().map(ClassSource::Path).collect(),
    };
    let report = analyze(&coverage, &sources, &Settings { name: "jripple".into(), ..Default::default() })?;
    output::warn(&report.warnings);
    ensure!(!report.packages.is_empty(), "found no classes to report on; name them with --classfiles");
    match &arguments.xml {
        Some(path) => output::save(path, |out| format::xml::write(&report, out)),
        None => output::print(|out| format::table::write(&report, None, out)),
    }
}
