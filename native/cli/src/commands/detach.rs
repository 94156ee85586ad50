//! `jripple detach`.

use anyhow::Result;
use jripple_control::Command;
use jripple_control::client::Client;

use crate::output;

#[derive(clap::Args)]
pub struct Arguments {
    /// The JVM's process id
    pid: u32,
}

pub fn run(Arguments { pid }: Arguments) -> Result<()> {
    let status = Client::process(pid).ask(Command::Detach)?.status()?;
    let file = if status.destfile.is_empty() {
        String::new()
    } else {
        format!("; its coverage is in {}", status.destfile)
    };
    output::say(format_args!("{} has its own bytecode again{file}", status.program));
    Ok(())
}
