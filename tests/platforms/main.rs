//! Tests of `dist/release`, which take a cross-build and emulators. Run them with `scripts/test-platforms`.

mod binaries;
mod contents;
mod emulated;
#[path = "../e2e/support/mod.rs"]
mod support;

use std::path::PathBuf;
use std::process::Command;

use support::{Run, once, root};

const PROCESSORS: [&str; 2] = ["x86_64", "aarch64"];

fn release(name: &str) -> PathBuf {
    root().join("dist/release").join(name)
}

/// A native file, as the release jar has it.
fn native(path: &str) -> PathBuf {
    let unpacked = once("release-jar", |folder| {
        Command::new("unzip").arg("-q").arg(release("jripple.jar")).arg("-d").arg(folder).run().quiet();
    });
    unpacked.join("dev/jripple/native").join(path)
}
