//! `jripple dump`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, ensure};
use jripple_control::client::Client;
use jripple_control::{Command, local};
use jripple_coverage::Coverage;
use jripple_files::has_extension;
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
    /// Drop what the file holds, once the hits have arrived
    #[arg(long)]
    replace: bool,
}

pub fn run(Arguments { target, destfile, reset, mut replace }: Arguments) -> Result<()> {
    if !target.is_named() {
        ensure!(!reset, "name the JVM to reset; `jripple dump` alone lists them");
        return list();
    }
    target.client().dump(reset, has_extension(&destfile, "exec"), |bytes| {
        let mut coverage = Coverage::default();
        jripple_coverage::add_file(bytes, Path::new("the dump"), &mut coverage)?;
        // JaCoCo's agent is asked twice for a reset, and its second answer must add to the first.
        let saving = match (std::mem::take(&mut replace), reset) {
            (true, true) => Saving::ReplaceWithAll,
            (true, false) => Saving::Replace,
            (false, true) => Saving::AddAll,
            (false, false) => Saving::Add,
        };
        data::save(coverage, &[], &destfile, saving)
    })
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
