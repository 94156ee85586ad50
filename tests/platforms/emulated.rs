//! The smoke test, from the release jar, wherever it can run on this machine.

use std::net::TcpListener;
use std::path::Path;
use std::process::Command;

use crate::release;
use crate::support::*;

#[track_caller]
fn assert_passes(java: &mut Command, place: &str) {
    let said = java.run().ok().out;
    assert!(said.starts_with(&format!("The smoke test passed on {place}")), "{said}");
}

#[test]
fn every_jdk_on_this_machine() {
    for jdk in ALL_JDKS {
        let sandbox = Sandbox::new();
        let mut java = sandbox.java(jdk);
        java.arg("-cp").arg(smoke_kit().join("driver")).arg("smoke.Smoke").arg(smoke_kit());
        assert_passes(java.arg(release("jripple.jar")), "Linux amd64");
    }
}

/// Java, in a system that has nothing but its C library.
fn java_in(system: &str) -> Command {
    let mut command = Command::new("unshare");
    command.args(["--mount", "--map-root-user"]).arg(root().join("tests/platforms/enter"));
    command.arg(runtime(system)).arg(root()).arg("/java/bin/java");
    command
}

fn passes_in(system: &str, place: &str) {
    let smoke = ["-cp", "/project/target/smoke/driver", "smoke.Smoke", "/project/target/smoke"];
    assert_passes(java_in(system).args(smoke).arg("/project/dist/release/jripple.jar"), place);
}

#[test]
fn glibc_2_31() {
    passes_in("linux-x86_64", "Linux amd64");
}

#[test]
fn musl() {
    passes_in("linux-musl-x86_64", "Linux amd64");
}

#[test]
fn glibc_2_31_on_arm64() {
    passes_in("linux-aarch64", "Linux aarch64");
}

#[test]
fn musl_on_arm64() {
    passes_in("linux-musl-aarch64", "Linux aarch64");
}

fn on_windows(path: &Path) -> String {
    format!("Z:{}", text(path).replace('/', "\\"))
}

/// Wine takes its code page from the locale.
#[test]
fn windows_with_a_legacy_code_page_and_inputs_under_dev() {
    let sandbox = Sandbox::new();
    sandbox.shell("localedef -i ru_RU -f UTF-8 ./ru_RU.UTF-8");
    let system = runtime("windows-x86_64");
    let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let mut wine = sandbox.command(Command::new("wine"));
    wine.env_remove("JRIPPLE_CACHE").env("WINEPREFIX", system.join("prefix")).env("WINEDEBUG", "-all");
    wine.env("LOCPATH", sandbox.path("")).env("LC_ALL", "ru_RU.UTF-8");
    wine.arg(system.join("java/bin/java.exe"))
        .args([&format!("-Dsmoke.port={port}"), r"-Dsmoke.inputs=C:\dev\inputs"]);
    wine.args(["-cp", &on_windows(&smoke_kit().join("driver")), "smoke.Smoke", &on_windows(&smoke_kit())]);
    let said = wine.arg(on_windows(&release("jripple.jar"))).run().ok().out;
    assert!(said.contains("passed on Windows") && said.contains("1251"), "{said}");
}
