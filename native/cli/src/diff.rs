//! Getting the changed lines from a patch or from Git.

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, anyhow, ensure};
use jripple_classfile::archive::{read_file_limited, read_limited};
use jripple_report::source::{Changes, decode};

const MAX_PATCH_BYTES: u64 = 512 << 20;

/// `what` is a patch file, `-` for standard input, or a Git revision or range.
pub fn changes(what: &str) -> Result<Changes> {
    let patch = match what {
        "-" => read_limited(std::io::stdin(), 0, MAX_PATCH_BYTES).context("standard input")?,
        _ if Path::new(what).exists() && !Path::new(what).is_dir() => {
            read_file_limited(Path::new(what), MAX_PATCH_BYTES)?
        }
        _ => {
            return since(what)
                .with_context(|| format!("--diff {what} is no file, and Git cannot compare with it"));
        }
    };
    if patch.is_empty() {
        crate::output::warn(&[format!("the patch {what} is empty")]);
    }
    Changes::parse(&decode(&patch, None).0).map_err(|problem| anyhow!("{what}: {problem}"))
}

fn git(arguments: &[&str]) -> Result<String> {
    let output = Command::new("git").args(arguments).output().context("cannot run git")?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    ensure!(
        output.status.success(),
        "{}",
        complaint.lines().next().unwrap_or("there is no common ancestor; fetch more history")
    );
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// What a pull request against `revision` would show, with the work that is not committed yet.
fn since(revision: &str) -> Result<Changes> {
    ensure!(!revision.starts_with('-'), "a revision does not start with '-'");
    let is_range = revision.contains("..");
    let base = if is_range { revision.to_owned() } else { git(&["merge-base", revision, "HEAD"])? };
    // These options overrule the user's settings, which could change the form of the patch.
    let plain = [
        "--no-color",
        "--no-ext-diff",
        "--no-textconv",
        "--no-relative",
        "--no-prefix",
        "--find-renames",
        "--unified=0",
    ];
    let mut changes = Changes::parse(&git(&[&["diff"], &plain[..], &[base.trim(), "--"]].concat())?)
        .map_err(|problem| anyhow!(problem))?;
    if !is_range {
        let untracked = git(&["ls-files", "-z", "--others", "--exclude-standard", "--full-name", ":/"])?;
        for path in untracked.split_terminator('\0') {
            changes.add_new_file(path);
        }
    }
    Ok(changes)
}
