//! The command line, with one module for each command.
//!
//! A new command needs a module with `Arguments` and `run`, a variant of `Command`, and an arm in `Cli::run`.
//! The doc comments of whatever derives a trait of clap are the text of `--help`.

mod attach;
mod baseline;
mod check;
mod completions;
mod convert;
mod detach;
mod dump;
mod explore;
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
mod unused;
mod verify;
mod watch;

use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, Parser};

/// Exact, nearly free code coverage for the JVM.
///
/// Measure a program with `java -javaagent:jripple.jar -jar app.jar`, then run `jripple report`.
#[derive(Parser)]
#[command(name = "jripple", bin_name = "jripple", version)]
#[command(after_help = "Exit status: 0 done, 1 a check failed, 2 bad usage or input.")]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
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
    Baseline(baseline::Step),
    /// Show what a change touches, and which of it no test reaches
    Impact(Box<impact::Arguments>),
    /// Show who uses a type or member, and what it uses
    Graph(graph::Arguments),
    /// Walk through a change step by step, by commands or in a page
    Explore(Box<explore::Arguments>),
    /// List the code and the dependencies that nothing has used, and which of them can go
    Unused(Box<unused::Arguments>),
    /// Combine data files into one
    Merge(merge::Arguments),
    /// Translate between jripple's data and JaCoCo's .exec
    Convert(merge::Arguments),
    /// Say what data files hold
    Info(info::Arguments),
    /// Save the coverage of a running JVM, or list the JVMs that have some
    Dump(dump::Arguments),
    /// Show the methods of a running JVM as they run for the first time
    Watch(watch::Arguments),
    /// Start measuring a JVM that is already running
    Attach(attach::Arguments),
    /// Stop measuring an attached JVM, and restore its bytecode
    Detach(detach::Arguments),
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

impl Cli {
    pub fn run(self) -> Result<ExitCode> {
        match self.command {
            Command::Report(arguments) => report::run(*arguments)?,
            Command::Check(arguments) => return check::run(*arguments),
            Command::Tests(arguments) => suite::run(*arguments)?,
            Command::Select(arguments) => select::run(*arguments)?,
            Command::Baseline(step) => baseline::run(step)?,
            Command::Inspect(arguments) => inspect::run(*arguments)?,
            Command::Verify(arguments) => return verify::run(arguments),
            Command::Rewrite(arguments) => rewrite::run(arguments)?,
            Command::Impact(arguments) => return impact::run(*arguments),
            Command::Graph(arguments) => graph::run(arguments)?,
            Command::Explore(arguments) => explore::run(*arguments)?,
            Command::Unused(arguments) => unused::run(*arguments)?,
            Command::Merge(arguments) => merge::run(arguments)?,
            Command::Convert(arguments) => convert::run(arguments)?,
            Command::Info(arguments) => info::run(arguments)?,
            Command::Dump(arguments) => dump::run(arguments)?,
            Command::Watch(arguments) => watch::run(arguments)?,
            Command::Attach(arguments) => attach::run(arguments)?,
            Command::Detach(arguments) => detach::run(arguments)?,
            Command::Completions { shell } => completions::run(shell, Cli::command())?,
            Command::Instrument(arguments) => instrument::run(arguments)?,
        }
        Ok(ExitCode::SUCCESS)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use clap::error::ErrorKind;

    /// What is wrong with a command line, if anything is.
    fn fault(line: &str) -> Option<ErrorKind> {
        Cli::try_parse_from(format!("jripple {line}").split(' ')).err().map(|error| error.kind())
    }

    #[test]
    fn the_options_are_declared_consistently() {
        Cli::command().debug_assert();
    }

    #[test]
    fn options_that_answer_the_same_question_exclude_each_other() {
        for line in [
            "dump 42 --port 6300",
            "watch 42 --address shop",
            "tests --redundant --order",
            "tests --covering Cart --order",
            "select --after new --baseline file --before old",
            "select --after new --baseline file run.cov",
            "select --after new --before old --explain --format gradle",
            "impact --after new --before old --member Cart",
            "explore start classes --main --at Cart",
        ] {
            assert_eq!(fault(line), Some(ErrorKind::ArgumentConflict), "{line}");
        }
    }

    #[test]
    fn what_a_command_cannot_guess_is_required() {
        for line in [
            "select --after new",
            "impact --after new",
            "merge a.cov",
            "instrument classes",
            "baseline prepare file",
            "explore start classes --entered with.cov",
            "explore edge Cart Till",
        ] {
            assert_eq!(fault(line), Some(ErrorKind::MissingRequiredArgument), "{line}");
        }
    }

    #[test]
    fn values_may_start_with_a_hyphen_where_that_is_natural() {
        for line in
            ["select --before old --after new --jvm-args -Xmx1g", "explore score Cart -2", "report --xml -"]
        {
            assert_eq!(fault(line), None, "{line}");
        }
    }

    #[test]
    fn a_rule_is_checked_before_any_data_is_read() {
        assert_eq!(fault("check --min line=80%"), None);
        assert_eq!(fault("check --min colour=80%"), Some(ErrorKind::ValueValidation));
    }
}
