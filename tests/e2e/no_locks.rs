//! Data files on a file system that has no locks.

use std::process::Command;

use crate::support::*;

const JVMS: usize = 6;
const METHODS: usize = 120;

fn without_locks(mut command: Command) -> Command {
    let folder = once("no-locks", |folder| {
        let source = root().join("tests/tools/no_locks.c");
        Command::new("cc")
            .args(["-shared", "-fPIC", "-o"])
            .arg(folder.join("no_locks.so"))
            .arg(source)
            .run()
            .quiet();
    });
    command.env("LD_PRELOAD", folder.join("no_locks.so"));
    command
}

/// A program that waits for a line, and then writes the data file after each of its methods.
fn writer(number: usize) -> String {
    let methods: String = (0..METHODS).map(|n| format!("static void m{n}() {{}}\n")).collect();
    let calls: String = (0..METHODS).map(|n| format!("m{n}(); dev.jripple.JRipple.dump(false);\n")).collect();
    format!(
        "public class W{number} {{ {methods} public static void main(String[] a) throws Exception {{
            System.out.println(\"ready\"); System.in.read();
            // A reset makes the agent write the whole file anew.
            dev.jripple.JRipple.reset(); {calls} dev.jripple.JRipple.reset(); }} }}"
    )
}

#[test]
fn a_write_that_stalls_until_its_claim_is_broken_destroys_nothing() {
    let sandbox = Sandbox::new();
    let start = |flag: &str| {
        let mut java = without_locks(sandbox.java(JDK17));
        java.env("STALL_WHILE", flag).args([&agent(""), "-XX:-UsePerfData"]);
        let mut live = Live::spawn(java.args(["-cp", text(&Live::classes()), "fixture.Live"]));
        assert_eq!(live.line(), "ready");
        live.tell("dump");
        live
    };
    let [mut slow, mut quick] = ["slow", "never"].map(start);
    let flag = sandbox.write("slow", "");
    slow.tell("call a");
    eventually(|| sandbox.path("stalled").exists());
    quick.tell("call b");
    assert_eq!(quick.finish(), "");
    std::fs::remove_file(flag).unwrap();
    assert_eq!(slow.finish(), "");
    assert_eq!(sandbox.features("jripple.cov"), "a b");
}

#[test]
fn jvms_that_share_a_file_lose_nothing_even_after_one_was_killed_with_its_claim() {
    let sandbox = Sandbox::new();
    let sources: Vec<_> = (0..JVMS).map(|number| (format!("W{number}.java"), writer(number))).collect();
    let sources: Vec<_> = sources.iter().map(|(name, text)| (name.as_str(), text.as_str())).collect();
    sandbox.javac("classes", &[library("jripple")], &sources);
    sandbox.write("jripple.cov.claim", "of a JVM that was killed");

    let start = |number| {
        let mut java = without_locks(sandbox.java(JDK17));
        let mut live =
            Live::spawn(java.args([&agent(""), "-XX:-UsePerfData", "-cp", "classes", &format!("W{number}")]));
        assert_eq!(live.line(), "ready");
        live
    };
    let writers: Vec<Live> = (0..JVMS).map(start).collect();
    std::thread::scope(|scope| {
        for live in writers {
            scope.spawn(|| assert_eq!(live.finish(), ""));
        }
    });
    let coverage = sandbox.coverage("jripple.cov");
    for number in 0..JVMS {
        let methods = coverage.classes[&format!("W{number}")].keys().filter(|key| key.name != "main");
        assert_eq!(methods.count(), METHODS, "W{number}");
    }
    assert!(!sandbox.path("jripple.cov.claim").exists());
}
