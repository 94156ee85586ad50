//! `jripple dump` and `jripple watch`.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, anyhow, ensure};
use jripple_control::{Command, RECEIPT, Reply, local};
use jripple_coverage::{Coverage, Scope};
use jripple_names::method_name;
use jripple_render::printable;

use crate::data::Saving;
use crate::target::Target;
use crate::{data, output};
use jripple_control::client::Client;

const LIST_PATIENCE: Duration = Duration::from_secs(2);

#[derive(clap::Args)]
pub struct DumpArguments {
    #[command(flatten)]
    target: Target,
    /// The file to add the hits to: in JaCoCo's format if its name ends in .exec
    #[arg(long, value_name = "FILE", default_value = data::DEFAULT_FILE)]
    destfile: PathBuf,
    /// Move the hits instead of copying them, so that the JVM counts from nothing again
    #[arg(long)]
    reset: bool,
}

pub fn dump(DumpArguments { target, destfile, reset }: DumpArguments) -> Result<()> {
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

fn list() -> Result<()> {
    let status = |pid| {
        Some((pid, Client::process(pid).ask_within(Command::Status, LIST_PATIENCE).ok()?.status().ok()?))
    };
    let found: Vec<_> = local::candidates().into_iter().filter_map(status).collect();
    if found.is_empty() {
        output::say("no JVM of this user runs the agent");
    }
    output::print(|out| {
        found.iter().try_for_each(|(pid, status)| {
            let columns = [&status.program, &status.destfile, &status.address].map(|text| printable(text));
            writeln!(out, "{pid}  {}", columns.join("  ").trim_end())
        })
    })
}

#[derive(clap::Args)]
pub struct WatchArguments {
    #[command(flatten)]
    target: Target,
    /// Only classes that match, such as 'com.acme.*'
    #[arg(long, value_name = "PATTERNS")]
    includes: Vec<String>,
    /// No classes that match
    #[arg(long, value_name = "PATTERNS")]
    excludes: Vec<String>,
}

pub fn watch(WatchArguments { target, includes, excludes }: WatchArguments) -> Result<()> {
    ensure!(target.is_named(), "name the JVM to watch; `jripple dump` lists them");
    let scope = Scope::new(&includes.join(":"), &excludes.join(":"));
    let mut conversation = target.client().ask(Command::Watch)?;
    output::say(format_args!(
        "watching {} for methods that run for the first time; Ctrl-C stops",
        conversation.status()?.program
    ));
    while let Some(reply) = conversation.next_reply()? {
        if let Reply::Method([class, name, descriptor]) = reply
            && scope.contains(&class)
        {
            let method = format!("{}.{}", class.replace('/', "."), method_name(&class, &name, &descriptor));
            writeln!(std::io::stdout(), "{}", printable(&method))?;
        }
    }
    output::say("the JVM has ended, or has stopped reporting");
    Ok(())
}
