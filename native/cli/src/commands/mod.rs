//! One module for each command.

mod check;
mod info;
mod merge;
mod report;

use std::process::ExitCode;

use anyhow::Result;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Show or write a coverage report
    Report(Box<report::Arguments>),
    /// Fail, with status 1, unless coverage meets the rules
    Check(Box<check::Arguments>),
    /// Combine data files into one
    Merge(merge::Arguments),
    /// Translate between jripple's data and JaCoCo's .exec
    Convert(merge::Arguments),
    /// Say what data files hold
    Info(info::Arguments),
}

impl Command {
    pub fn run(self) -> Result<ExitCode> {
        match self {
            Command::Report(arguments) => report::run(*arguments)?,
            Command::Check(arguments) => return check::run(*arguments),
            Command::Merge(arguments) => merge::merge(arguments)?,
            Command::Convert(arguments) => merge::convert(arguments)?,
            Command::Info(arguments) => info::run(arguments)?,
        }
        Ok(ExitCode::SUCCESS)
    }
}
