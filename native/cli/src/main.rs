//! The `jripple` command: parsing and printing only.

mod arguments;
mod classes;
mod commands;
mod config;
mod data;
mod diff;
mod explore;
mod inputs;
mod output;
mod target;

use std::process::ExitCode;

use clap::Parser;

/// The release's Linux command is linked with musl, whose allocator makes threads wait for each other.
#[cfg(target_env = "musl")]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Exact, nearly free code coverage for the JVM.
///
/// Measure a program with `java -javaagent:jripple.jar -jar app.jar`, then run `jripple report`.
#[derive(Parser)]
#[command(name = "jripple", bin_name = "jripple", version)]
#[command(after_help = "Exit status: 0 done, 1 a check failed, 2 bad usage or input.")]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
}

fn main() -> ExitCode {
    env_logger::init_from_env(env_logger::Env::new().filter_or("JRIPPLE_LOG", "off"));
    match arguments::of_this_process().and_then(|arguments| Cli::parse_from(arguments).command.run()) {
        Ok(status) => status,
        Err(error) if output::is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            output::say(format_args!("{error:#}"));
            ExitCode::from(2)
        }
    }
}
