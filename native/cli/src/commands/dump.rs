//! `jripple dump`.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, anyhow, ensure};
use jripple_control::client::Client;
use jripple_control::{Command, RECEIPT, local};
use jripple_coverage::Coverage;
use jripple_render::printable;

use crate::data::Saving;
use crate::target::Target;
use crate::{data, output};

const LIST_PATIENCE: Duration = Duration::from_secs(2);

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    target: Target,
    /// The file to add the hits to: in JaCoCo's format if its name ends in .exec
    #[arg(long, value_name = "FILE", default_value = data::DEFAULT_FILE)]
    destfile: PathBuf,
    /// Move the hits instead of copying them, so that the JVM counts from nothing again
    #[arg(long)]
    reset: bool,
}

pub fn run(Arguments { target, destfile, reset }: Arguments) -> Result<()> {
    if !target.is_named() {
        ensure!(!reset, "name the JVM to reset; `jripple dump` alone lists them");
        return list();
    }
    let mut conversation = target.client().ask(if reset { Command::DumpAndReset } else { Command::Dump })?;
    let mut coverage = Coverage::default();
    jripple_coverage::add_file(&conversation.data()?, Path::new("the dump"), &mut coverage)?;
    data::save(coverage, &[], &destfile, if reset { Saving::AddAll } else { Saving::Add })?;
    if reset {
        let unconfirmed = |error| anyhow!("the dump is saved, but the JVM was not reset: {error}");
        conversation.socket.write_all(&[RECEIPT]).map_err(unconfirmed)?;
        // The agent hangs up once the hits have left its own data file.
        conversation.next_reply()?;
    }
    Ok(())
}

/// Prints a line for each JVM of this user whose agent answers.
fn list() -> Result<()> {
    let lines: Vec<String> = local::candidates().into_iter().filter_map(describe).collect();
    if lines.is_empty() {
        output::say("no JVM of this user runs the agent");
    }
    output::print_lines(lines)
}

fn describe(pid: u32) -> Option<String> {
    let status = Client::process(pid).ask_within(Command::Status, LIST_PATIENCE).ok()?.status().ok()?;
    let columns = [&status.program, &status.destfile, &status.address].map(|text| printable(text));
    Some(format!("{pid}  {}", columns.join("  ").trim_end()))
}
