//! `jripple attach` and `jripple detach`.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use jripple_control::local::Process;
use jripple_control::{Command, load_agent};

use crate::output;
use jripple_control::client::Client;

/// What the agent answers when all went well.
const ATTACHED: &str = "attached";

#[derive(clap::Args)]
pub struct AttachArguments {
    /// The JVM's process id
    pid: u32,
    /// The agent's options, as after -javaagent:jripple.jar=
    #[arg(default_value = "", hide_default_value = true)]
    options: String,
    /// The agent [default: jripple.jar or jripple-agent.jar beside this program]
    #[arg(long, env = "JRIPPLE_JAR", value_name = "FILE")]
    agent_jar: Option<PathBuf>,
}

pub fn attach(AttachArguments { pid, options, agent_jar }: AttachArguments) -> Result<()> {
    let jar = agent_jar.map_or_else(jar_beside_this_program, Ok)?;
    let jar = jar
        .canonicalize()
        .with_context(|| format!("cannot find {}; name the agent with --agent-jar", jar.display()))?;
    load(pid, &jar, &options).with_context(|| format!("cannot attach to process {pid}"))?;
    let status = Client::process(pid).ask(Command::Status)?.status()?;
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
    let mut jar = jar.to_owned();
    // A JVM in a container cannot see our file, and the JVM would take a `=` as the end of the path.
    if !same_file::is_same_file(&jar, process.path(&jar)).unwrap_or(false)
        || jar.to_string_lossy().contains('=')
    {
        let copy = folder.join(concat!("jripple-", env!("CARGO_PKG_VERSION"), ".jar"));
        let bytes = fs::read(&jar)?;
        if fs::read(process.path(&copy)).ok().as_ref() != Some(&bytes) {
            let temporary = tempfile::NamedTempFile::new_in(process.path(&folder))?;
            fs::write(&temporary, bytes)?;
            temporary.persist(process.path(&copy))?;
        }
        jar = copy;
    }
    let letter = tempfile::NamedTempFile::new_in(process.path(&folder))?;
    fs::write(&letter, options)?;
    load_agent(
        pid,
        &jar,
        &format!("@{}", folder.join(letter.path().file_name().unwrap_or_default()).display()),
    )?;
    let answer = fs::read_to_string(&letter)?;
    ensure!(answer != options, "the agent did not start");
    if answer != ATTACHED {
        bail!(answer);
    }
    Ok(())
}

#[derive(clap::Args)]
pub struct DetachArguments {
    /// The JVM's process id
    pid: u32,
}

pub fn detach(DetachArguments { pid }: DetachArguments) -> Result<()> {
    let status = Client::process(pid).ask(Command::Detach)?.status()?;
    let file = if status.destfile.is_empty() {
        String::new()
    } else {
        format!("; its coverage is in {}", status.destfile)
    };
    output::say(format_args!("{} has its own bytecode again{file}", status.program));
    Ok(())
}
