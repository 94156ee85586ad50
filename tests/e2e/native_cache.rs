//! Unpacking the native files from the jar.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::process::Command;

use crate::support::*;

/// Runs a measured program whose home and temporary folder are in the sandbox.
fn run(sandbox: &Sandbox, mut java: Command) -> Outcome {
    fs::create_dir_all(sandbox.path("tmp")).unwrap();
    java.env_remove("JRIPPLE_CACHE").env_remove("XDG_CACHE_HOME").env("HOME", sandbox.path("home"));
    java.args([&agent(""), "-Djava.io.tmpdir=tmp", "-cp", &class_path(&fixture("stepping")), "fixture.Loops"])
        .run()
}

fn files(sandbox: &Sandbox, folder: &str) -> Vec<PathBuf> {
    let entries = walkdir::WalkDir::new(sandbox.path(folder)).into_iter().flatten();
    entries.filter(|entry| entry.file_type().is_file()).map(|entry| entry.into_path()).collect()
}

#[test]
fn many_jvms_starting_together_leave_one_private_copy_which_is_then_reused() {
    let sandbox = Sandbox::new();
    std::thread::scope(|scope| {
        for n in 0..12 {
            let sandbox = &sandbox;
            scope.spawn(move || run(sandbox, sandbox.java(JDKS[n % 2])).quiet());
        }
    });
    assert_eq!(sandbox.coverage("jripple.cov").sessions.len(), 12);
    assert_eq!(sandbox.path("home/.cache/jripple").metadata().unwrap().permissions().mode() & 0o777, 0o700);
    let [copy] = &files(&sandbox, "home")[..] else { panic!("{:?}", files(&sandbox, "home")) };
    let unpacked = copy.metadata().unwrap().modified().unwrap();
    run(&sandbox, sandbox.java(JDK17)).quiet();
    assert_eq!(copy.metadata().unwrap().modified().unwrap(), unpacked);
}

#[test]
fn users_without_a_name_have_a_folder_each() {
    let sandbox = Sandbox::new();
    // Their home cannot be written, as in a container with a read-only root.
    sandbox.write("home", "");
    for user in ["54321", "54322"] {
        let mut java = sandbox.command(Command::new("unshare"));
        java.arg(format!("--map-user={user}")).arg(JDK17.home().join("bin/java"));
        run(&sandbox, java).quiet();
        assert_eq!(files(&sandbox, &format!("tmp/jripple-{user}")).len(), 1);
        _ = fs::remove_dir(format!("/tmp/.jripple-{user}"));
    }
}

#[test]
fn a_damaged_copy_is_replaced() {
    let sandbox = Sandbox::new();
    run(&sandbox, sandbox.java(JDK17)).quiet();
    let copy = files(&sandbox, "home").remove(0);
    let sound = fs::read(&copy).unwrap();
    for damaged in
        [sound[..sound.len() / 2].to_vec(), [&sound[..4096], &vec![0; sound.len() - 4096]].concat()]
    {
        fs::write(&copy, damaged).unwrap();
        run(&sandbox, sandbox.java(JDK17)).quiet();
        assert!(fs::read(&copy).unwrap() == sound);
    }
}

#[test]
fn a_cache_that_others_can_write_is_not_used() {
    let sandbox = Sandbox::new();
    fs::create_dir_all(sandbox.path("home/.cache/jripple")).unwrap();
    fs::set_permissions(sandbox.path("home/.cache/jripple"), Permissions::from_mode(0o777)).unwrap();
    run(&sandbox, sandbox.java(JDK17)).quiet();
    assert_eq!((files(&sandbox, "home").len(), files(&sandbox, "tmp").len()), (0, 1));
}

/// Java, in a mount namespace of its own where these folders are mounted with `option`.
fn java_with_mounts(sandbox: &Sandbox, jdk: Jdk, option: &str, folders: &str) -> Command {
    let script = format!(
        "for f in {folders}; do mkdir -p $f && mount -t tmpfs -o {option} none $f || exit; done; exec \"$@\""
    );
    let mut command = sandbox.command(Command::new("unshare"));
    command.args(["--mount", "--map-root-user", "sh", "-c", &script, "sh"]).arg(jdk.home().join("bin/java"));
    command
}

#[test]
fn read_only_and_noexec_folders_have_a_way_round() {
    for (jdk, option) in [(JDK17, "ro"), (JDK17, "noexec"), (JDK25, "noexec")] {
        let sandbox = Sandbox::new();
        run(&sandbox, java_with_mounts(&sandbox, jdk, option, "home")).quiet();
        assert_eq!(files(&sandbox, "tmp").len(), 1);

        let unmeasured = run(&sandbox, java_with_mounts(&sandbox, jdk, option, "home tmp")).ok().err;
        assert!(
            unmeasured.starts_with("jripple: nothing will be measured")
                && unmeasured.contains("JRIPPLE_CACHE")
        );
        assert_eq!(unmeasured.lines().count(), 1);

        let mut java = java_with_mounts(&sandbox, jdk, option, "home tmp");
        java.arg("-Djripple.cache=elsewhere");
        run(&sandbox, java).quiet();
        assert_eq!(sandbox.coverage("jripple.cov").sessions.len(), 2);
    }
}

#[test]
fn the_jar_runs_the_commands_too_and_holds_only_java_8_classes() {
    let sandbox = Sandbox::new();
    let version = format!("jripple {}\n", env!("CARGO_PKG_VERSION"));
    assert_eq!(sandbox.jripple(&["--version"]).quiet(), version);
    for jdk in JDKS {
        let jar = |argument: &str| sandbox.java(jdk).arg("-jar").arg(dist("jripple.jar")).arg(argument).run();
        assert_eq!(jar("--version").quiet(), version);
        jar("report").refused(&["no jripple.cov"]);
    }
    let classes = read_classes(&dist("jripple.jar"));
    assert!(classes.contains_key("dev/jripple/agent/Agent.class"));
    assert!(classes.values().all(|class| class[6..8] == [0, 52]));
}
