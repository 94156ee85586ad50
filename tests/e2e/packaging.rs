//! The ways to get jripple onto a machine.

use std::process::Command;

use crate::support::*;

#[test]
fn the_release_archive_runs_the_main_job_outside_the_checkout() {
    let sandbox = Sandbox::shop();
    let archive = Command::new(root().join("scripts/release")).arg("--host").run().quiet();
    sandbox.command(Command::new("tar")).args(["--strip-components=1", "-xzf", archive.trim()]).run().ok();
    let mut java = sandbox.java(JDK25);
    java.env("JRIPPLE_CACHE", "cache")
        .args(["-javaagent:jripple.jar=append=false", "-cp", "target/classes", "shop.Main"])
        .run()
        .quiet();
    assert!(
        sandbox
            .command(Command::new(sandbox.path("jripple")))
            .arg("report")
            .run()
            .quiet()
            .contains("24/34  70.5%")
    );
    assert!(sandbox.read("LICENSE").contains("Apache License"));
    let notices = sandbox.read("THIRD-PARTY-NOTICES.txt");
    assert!(
        ["\njni v", "\nclap v", "Permission is hereby granted"].iter().all(|part| notices.contains(part))
    );

    let complete = "source completions/jripple.bash; COMP_WORDS=(jripple report --cob); COMP_CWORD=2; _jripple jripple --cob report; echo ${COMPREPLY[@]}";
    assert_eq!(sandbox.command(Command::new("bash")).args(["-c", complete]).run().quiet(), "--cobertura\n");
}

/// Installs what is committed, without optimising it.
#[test]
#[ignore = "it takes long, so scripts/test-long runs it"]
fn cargo_installs_the_command_from_git() {
    let sandbox = Sandbox::shop();
    let mut cargo = sandbox.command(Command::new(env!("CARGO")));
    cargo.args([
        "install",
        "--locked",
        "--debug",
        "--root",
        "installed",
        "--git",
        &format!("file://{}", root().display()),
        "jripple",
    ]);
    cargo.args(["--config", "profile.dev.opt-level=0", "--config", "profile.dev.debug=false"]);
    cargo.arg("--target-dir").arg(root().join("target/install")).run().ok();
    assert!(
        sandbox
            .command(Command::new(sandbox.path("installed/bin/jripple")))
            .arg("report")
            .run()
            .quiet()
            .contains("24/34  70.5%")
    );
}
