//! One module for each command.

mod report;

use std::process::ExitCode;

use anyhow::Result;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Show or write a coverage report
    Report(report::Arguments),
}

impl Command {
    pub fn run(self) -> Result<ExitCode> {
        match self {
            Command::Report(arguments) => report::run(arguments)?,
        }
        Ok(ExitCode::SUCCESS)
    }
}
