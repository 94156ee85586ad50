//! `jripple merge`.

use std::path::PathBuf;

use anyhow::Result;

use crate::data::{self, Saving};

#[derive(clap::Args)]
pub struct Arguments {
    /// Data files (.cov or JaCoCo's .exec), or folders of them [default: jripple.cov]
    pub data: Vec<PathBuf>,
    /// The file to write: in JaCoCo's format if its name ends in .exec
    #[arg(long, value_name = "FILE")]
    pub destfile: PathBuf,
    /// Class files, needed to translate between the formats [default: where the run loaded classes from]
    #[arg(long, value_name = "PATH")]
    pub classfiles: Vec<PathBuf>,
}

/// Adds to what the destination holds, as JaCoCo's `merge` does.
pub fn run(Arguments { data, destfile, classfiles }: Arguments) -> Result<()> {
    data::save(data::load(&data)?, &classfiles, &destfile, Saving::Add)
}
