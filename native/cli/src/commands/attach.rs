//! `jripple attach`.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use jripple_control::client::Client;
use jripple_control::local::Process;
use jripple_control::{Command, load_agent};

use crate::output;

/// What the agent answers when all went well.
const ATTACHED: &str = "attached";

#[derive(clap::Args)]
pub struct Arguments {
    /// The JVM's process id
    pid: u32,
    /// The agent's options, as after -javaagent:jripple.jar=
    #[arg(default_value = "", hide_default_value = true)]
    options: String,
    /// The agent [default: jripple.jar or jripple-agent.jar beside this program]
    #[arg(long, env = "JRIPPLE_JAR", value_name = "FILE")]
    agent_jar: Option<PathBuf>,
}

pub fn run(Arguments { pid, options, agent_jar }: Arguments) -> Result<()> {
    let jar = agent_jar.map_or_else(jar_beside_this_program, Ok)?;
    let jar = jar
        .canonicalize()
        .with_context(|| format!("cannot find {}; name the agent with --agent-jar", jar.display()))?;
    load(pid, &jar, &options).with_context(|| format!("cannot attach to process {pid}"))?;
    if options.split(',').any(|option| option.trim().eq_ignore_ascii_case("socket=false")) {
        output::say(format_args!("measuring process {pid}, which has no socket for `dump` and `detach`"));
        return Ok(());
    }
    let status = Client::process(pid).ask(Command::Status).and_then(|mut conversation| conversation.status());
    let status = status.context("the agent has started, but does not answer")?;
    let file = if status.destfile.is_empty() { String::new() } else { format!(", into {}", status.destfile) };
    output::say(format_args!("measuring {}{file}", status.program));
    Ok(())
}

fn jar_beside_this_program() -> std::io::Result<PathBuf> {
    let program = std::env::current_exe()?;
    let whole = program.with_file_name("jripple.jar");
    let agent_alone = program.with_file_name("jripple-agent.jar");
    Ok(if !whole.exists() && agent_alone.exists() { agent_alone } else { whole })
}

/// The options go to the agent in a private file, and its answer comes back in the same one. An
/// agent has no other way to say what is wrong, short of printing into the program's output.
fn load(pid: u32, jar: &Path, options: &str) -> Result<()> {
    let process = Process::of(pid);
    let folder = process.prepare_folder()?;
    let jar = reachable_jar(jar, &process, &folder)?;
    let letter = tempfile::NamedTempFile::new_in(process.path(&folder))?;
    fs::write(&letter, options)?;
    let letter_for_jvm = folder.join(letter.path().file_name().unwrap_or_default());
    load_agent(pid, &jar, &format!("@{}", letter_for_jvm.display()))?;
    let answer = fs::read_to_string(&letter)?;
    ensure!(answer != options, "the agent did not start; the JVM's standard error may say why");
    if answer != ATTACHED {
        bail!(answer);
    }
    Ok(())
}

/// The jar's path for the JVM, or that of a copy in `folder`. A copy is needed because a JVM in a container
/// cannot see our file, and because any JVM would take a `=` as the end of the path.
fn reachable_jar(jar: &Path, process: &Process, folder: &Path) -> Result<PathBuf> {
    let is_visible = same_file::is_same_file(jar, process.path(jar)).unwrap_or(false);
    if is_visible && !jar.to_string_lossy().contains('=') {
        return Ok(jar.to_owned());
    }
    let copy = folder.join(concat!("jripple-", env!("CARGO_PKG_VERSION"), ".jar"));
    let bytes = fs::read(jar)?;
    if !fs::read(process.path(&copy)).is_ok_and(|copied| copied == bytes) {
        let temporary = tempfile::NamedTempFile::new_in(process.path(folder))?;
        fs::write(&temporary, bytes)?;
        temporary.persist(process.path(&copy))?;
    }
    Ok(copy)
}
