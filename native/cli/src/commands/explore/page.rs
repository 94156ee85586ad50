//! `jripple explore --open` and `--serve`.

use std::process::{Command, Stdio};

use anyhow::Result;
use jripple_ripple::explore::{PageServer, Session};

use crate::output;

fn open_browser(url: &str) -> std::io::Result<()> {
    let usual = if cfg!(windows) {
        "explorer"
    } else if cfg!(target_os = "macos") {
        "open"
    } else {
        "xdg-open"
    };
    let mut child = Command::new(std::env::var_os("BROWSER").unwrap_or(usual.into()))
        .arg(url)
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()?;
    std::thread::spawn(move || child.wait());
    Ok(())
}

/// Who opens the page in a browser.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Opener {
    Command,
    User,
}

pub fn serve(session: Session, port: u16, opener: Opener) -> Result<()> {
    let server = PageServer::bind(session, port)?;
    let url = server.url();
    output::print(|out| writeln!(out, "{url}"))?;
    if opener == Opener::Command
        && let Err(error) = open_browser(&url)
    {
        output::warn(&[format!("no browser could be started ({error}); open the address yourself")]);
    }
    output::say("every step is saved; stop with Ctrl+C");
    server.serve(output::warn)
}
