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

/// `merge` adds to what the destination holds, as JaCoCo's does; `convert` replaces it.
pub fn run(Arguments { data, destfile, classfiles }: Arguments, saving: data::Saving) -> Result<()> {
    data::save(data::load(&data)?, &classfiles, &destfile, saving)
}
