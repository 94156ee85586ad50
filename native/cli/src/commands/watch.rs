//! `jripple watch`.

use anyhow::{Result, ensure};
use jripple_control::{Command, Reply};
use jripple_names::method_name;
use jripple_render::printable;

use crate::output::Reader;
use crate::target::Target;
use crate::{output, patterns};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    target: Target,
    /// Only classes that match, such as 'com.acme.*'
    #[arg(long, value_name = "PATTERNS")]
    includes: Vec<String>,
    /// No classes that match
    #[arg(long, value_name = "PATTERNS")]
    excludes: Vec<String>,
}

pub fn run(Arguments { target, includes, excludes }: Arguments) -> Result<()> {
    ensure!(target.is_named(), "name the JVM to watch; `jripple dump` lists them");
    let scope = patterns::scope(&includes, &excludes);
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
            if output::deliver(|out| writeln!(out, "{}", printable(&method)))? == Reader::Gone {
                return Ok(());
            }
        }
    }
    patterns::warn_of_unmatched_in(&scope, "class that started to run");
    output::say("the JVM has ended, or has stopped reporting");
    Ok(())
}
