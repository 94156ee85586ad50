//! One module for each command.

mod attach;
mod check;
mod dump;
mod graph;
mod impact;
mod info;
mod inspect;
mod instrument;
mod merge;
mod report;
mod rewrite;
mod select;
mod suite;
mod verify;

use std::process::ExitCode;

use anyhow::Result;

use crate::data::Saving;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Show or write a coverage report
    Report(Box<report::Arguments>),
    /// Fail, with status 1, unless coverage meets the rules
    Check(Box<check::Arguments>),
    /// List the tests of a run with pertest=true, or ask which of them matter
    Tests(Box<suite::Arguments>),
    /// Print the tests that the changes between two builds can affect
    Select(Box<select::Arguments>),
    /// Keep what a build needs to run only those tests; the Maven and Gradle plugins use it
    #[command(subcommand)]
    Baseline(select::BaselineCommand),
    /// Show what a change touches, and which of it no test reaches
    Impact(Box<impact::Arguments>),
    /// Show who uses a type or member, and what it uses
    Graph(graph::Arguments),
    /// Walk through a change step by step, by commands or in a page
    Explore(Box<crate::explore::Arguments>),
    /// Combine data files into one
    Merge(merge::Arguments),
    /// Translate between jripple's data and JaCoCo's .exec
    Convert(merge::Arguments),
    /// Say what data files hold
    Info(info::Arguments),
    /// Save the coverage of a running JVM, or list the JVMs that have some
    Dump(dump::DumpArguments),
    /// Show the methods of a running JVM as they run for the first time
    Watch(dump::WatchArguments),
    /// Start measuring a JVM that is already running
    Attach(attach::AttachArguments),
    /// Stop measuring an attached JVM, and restore its bytecode
    Detach(attach::DetachArguments),
    /// Add probes ahead of time, for places that forbid -javaagent
    Instrument(instrument::Arguments),
    /// Show the code, the flow, the SSA form or a slice of methods
    Inspect(Box<inspect::Arguments>),
    /// Check the format and the types of classes; fail, with status 1, if any has a fault
    Verify(verify::Arguments),
    /// Copy classes, with hooks added or frames repaired
    Rewrite(rewrite::Arguments),
    /// Print the completions for a shell
    Completions { shell: clap_complete::Shell },
}

fn completions(shell: clap_complete::Shell) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(
        shell,
        &mut <crate::Cli as clap::CommandFactory>::command(),
        "jripple",
        &mut script,
    );
    crate::output::print(|out| out.write_all(&script))
}

impl Command {
    pub fn run(self) -> Result<ExitCode> {
        match self {
            Command::Report(arguments) => report::run(*arguments)?,
            Command::Check(arguments) => return check::run(*arguments),
            Command::Tests(arguments) => suite::run(*arguments)?,
            Command::Select(arguments) => select::run(*arguments)?,
            Command::Baseline(command) => select::baseline(command)?,
            Command::Inspect(arguments) => inspect::run(*arguments)?,
            Command::Verify(arguments) => return verify::run(arguments),
            Command::Rewrite(arguments) => rewrite::run(arguments)?,
            Command::Impact(arguments) => return impact::run(*arguments),
            Command::Graph(arguments) => graph::run(arguments)?,
            Command::Explore(arguments) => crate::explore::run(*arguments)?,
            Command::Merge(arguments) => merge::run(arguments, Saving::Add)?,
            Command::Convert(arguments) => merge::run(arguments, Saving::Replace)?,
            Command::Info(arguments) => info::run(arguments)?,
            Command::Dump(arguments) => dump::dump(arguments)?,
            Command::Watch(arguments) => dump::watch(arguments)?,
            Command::Attach(arguments) => attach::attach(arguments)?,
            Command::Detach(arguments) => attach::detach(arguments)?,
            Command::Completions { shell } => completions(shell)?,
            Command::Instrument(arguments) => instrument::run(arguments)?,
        }
        Ok(ExitCode::SUCCESS)
    }
}
