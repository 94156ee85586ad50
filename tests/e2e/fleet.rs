//! What the recipes for containers rely on.

use std::process::Command;

use jripple_coverage::{Coverage, file};

use crate::support::*;

/// Makes every mount read-only but two volumes, and becomes a user whom the system does not know.
const CONTAINER: &str = r#"
    for volume in agent data; do mount --bind "$volume" "$volume" || exit; done
    for point in / /tmp /dev/shm; do mount -o remount,bind,ro "$point" 2>/dev/null; done
    if touch written /tmp/jripple-written 2>/dev/null || [ -e written ]; then echo "the root is writable"; exit 1; fi
    exec unshare --map-user=54321 --map-group=54321 "$@""#;

/// The options of the recipe in the manual, with its volumes in the sandbox.
fn recipe(sandbox: &Sandbox) -> Vec<(String, String)> {
    let page = std::fs::read_to_string(root().join("docs/fleet.md")).unwrap();
    let value_of = |name: &str| {
        let after = page.split_once(&format!("- name: {name}\n")).unwrap().1;
        let value = after.lines().next().unwrap().trim().strip_prefix("value: ").unwrap().trim_matches('"');
        let value = value.replace("/jripple-data", "{data}").replace("/jripple/", "{agent}/");
        let value = value
            .replace("{data}", text(&sandbox.path("data")))
            .replace("{agent}", text(&sandbox.path("agent")));
        (name.to_owned(), value.replace("com.acme.", "fixture."))
    };
    ["JAVA_TOOL_OPTIONS", "JRIPPLE_CACHE"].map(value_of).into()
}

#[test]
fn process_1_of_a_nameless_user_on_a_read_only_root_writes_its_data_at_sigterm() {
    let sandbox = Sandbox::new();
    for volume in ["agent", "data"] {
        std::fs::create_dir(sandbox.path(volume)).unwrap();
    }
    std::fs::copy(dist("jripple.jar"), sandbox.path("agent/jripple.jar")).unwrap();
    let mut container = sandbox.command(Command::new("unshare"));
    container.args([
        "--mount",
        "--pid",
        "--kill-child",
        "--mount-proc",
        "--map-root-user",
        "sh",
        "-c",
        CONTAINER,
        "sh",
    ]);
    container.arg(JDK25.home().join("bin/java")).args(["-cp", text(&Live::classes()), "fixture.Live"]);
    let mut live = Live::spawn(container.envs(recipe(&sandbox)));
    assert_eq!(live.line(), "ready");
    live.tell("call a, at-exit b");

    let java = std::fs::read_to_string(format!("/proc/{0}/task/{0}/children", live.pid)).unwrap();
    Command::new("kill").args(["-TERM", java.trim()]).run().quiet();
    eventually(|| !live.is_running());
    assert!(!live.err().contains("jripple: "), "{}", live.err());

    let file = std::fs::read_dir(sandbox.path("data")).unwrap().next().unwrap().unwrap().path();
    let coverage = sandbox.coverage(text(&file));
    assert!(
        coverage.sessions.values().all(|session| session.name.ends_with("-1")),
        "{:?}",
        coverage.sessions
    );
    assert_eq!(Vec::from_iter(coverage.entered["fixture/Features"].iter().map(|key| &key.name)), ["a", "b"]);
    let found = sandbox.unused(&format!("data --classfiles {}", text(&Live::classes())));
    assert_eq!(found.entry("fixture.Features#c()")["verdict"], "removable");
}

#[test]
fn a_file_that_is_copied_while_it_is_written_holds_a_true_subset() {
    let sandbox = Sandbox::new();
    let path = class_path(&workloads());
    let mut live =
        Live::spawn(sandbox.java(JDK17).args([&agent(""), "-cp", &path, "fixture.Workload", "h2", "2"]));
    let mut copies: Vec<Vec<u8>> = Vec::new();
    while live.is_running() {
        copies.extend(
            std::fs::read(sandbox.path("jripple.cov")).ok().filter(|copy| Some(copy) != copies.last()),
        );
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    assert!(copies.len() > 5, "{} copies", copies.len());
    let whole = sandbox.coverage("jripple.cov");
    for copy in &copies {
        // A slow copier gets any start of what the file holds.
        for bytes in [&copy[..], &copy[..copy.len() * 2 / 3]] {
            let mut part = Coverage::default();
            let damage = file::decode(bytes, &mut part).unwrap();
            assert!(matches!(damage[..], [] | [file::Damage::Torn { .. }]), "{damage:?}");
            part.merge(whole.clone());
            assert!(part == whole);
        }
    }
    let middle = &copies[copies.len() / 2];
    sandbox.write("copy.cov", &middle[..middle.len() - 1]);
    assert!(sandbox.report(&["copy.cov", "--classfiles", text(&library("h2"))]).totals["LINE"].1 > 0);
}
