//! The `jripple` command. It parses arguments, calls the other crates, and prints what they answer.
//!
//! Each command has a file in `commands/`. The files beside this one hold what several commands share.
//!
//! ```
//! use std::process::ExitCode;
//!
//! let arguments = ["jripple", "info", "no-such-file.cov"].map(Into::into);
//! assert_eq!(jripple_cli::run(arguments.into()), ExitCode::from(2));
//! ```

mod arguments;
mod classes;
mod commands;
mod config;
mod data;
mod diff;
mod inputs;
mod output;
#[cfg(test)]
mod parsing;
mod patterns;
mod selecting;
mod target;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::Parser;

use commands::Cli;

/// The exit status for bad usage or input.
const REFUSED: u8 = 2;

/// Runs the command that `arguments` name, and returns its exit status. The first argument is the program's name.
///
/// For `--help`, `--version` and arguments that cannot be parsed, it prints the answer and ends the process.
pub fn run(arguments: Vec<OsString>) -> ExitCode {
    // This fails only if the process has a logger already.
    _ = env_logger::try_init_from_env(env_logger::Env::new().filter_or("JRIPPLE_LOG", "off"));
    match arguments::expand(arguments).and_then(|arguments| Cli::parse_from(arguments).run()) {
        Ok(status) => status,
        Err(error) => {
            output::say(format_args!("{error:#}"));
            ExitCode::from(REFUSED)
        }
    }
}
