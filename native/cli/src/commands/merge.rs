//! `jripple merge` and `jripple convert`.

use std::path::PathBuf;

use anyhow::Result;

use crate::data;

#[derive(clap::Args)]
pub struct Arguments {
    /// Data files (.cov or JaCoCo's .exec), or folders of them [default: jripple.cov]
    data: Vec<PathBuf>,
    /// The file to write: in JaCoCo's format if its name ends in .exec
    #[arg(long, value_name = "FILE")]
    destfile: PathBuf,
    /// Class files, needed to translate between the formats [default: where the run loaded classes from]
    #[arg(long, value_name = "PATH")]
    classfiles: Vec<PathBuf>,
}

/// As with JaCoCo, what the destination already holds is kept.
pub fn merge(mut arguments: Arguments) -> Result<()> {
    if arguments.data.is_empty() {
        arguments.data.push(data::DEFAULT_FILE.into());
    }
    if arguments.destfile.is_file() {
        arguments.data.push(arguments.destfile.clone());
    }
    convert(arguments)
}

pub fn convert(Arguments { data, destfile, classfiles }: Arguments) -> Result<()> {
    data::may_replace(&destfile)?;
    let mut coverage = data::load(&data)?;
    let classes = data::class_sources(&classfiles, &coverage);
    if !classfiles.is_empty() && !data::names_exec(&destfile) {
        jripple_report::exec::from_jacoco(&mut coverage, &classes)?;
    }
    data::save(coverage, &classes, &destfile)
}
