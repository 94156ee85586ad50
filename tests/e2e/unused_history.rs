//! What `jripple unused` makes of many JVMs and releases, and of data that is old or only a part.

use jripple_coverage::{Coverage, file};

use crate::support::*;

const DAY: u64 = 24 * 60 * 60 * 1000;

const FIRST: &str = r#"
class Main {
  public static void main(String[] args) { if (args.length > 0) Main.once(); }
  static void once() {}
  static int edited() { return 1; }
}
class Dormant { int edited() { return 1; } }"#;

/// `once` is no longer called, two methods have other bodies, and a method and a class are new.
const SECOND: &str = r#"
class Main {
  public static void main(String[] args) {}
  static void once() {}
  static int edited() { return 2; }
  static void added() {}
}
class Dormant { int edited() { return 2; } }
class Added { int work() { return 3; } }"#;

/// Runs a release, and moves the run back in time, so that it began and ended so many days ago.
fn run(sandbox: &Sandbox, file: &str, command: &str, [began, ended]: [u64; 2]) {
    sandbox
        .java(JDK17)
        .args([&agent(&format!("destfile={file}")), "-cp"])
        .args(command.split(' '))
        .run()
        .quiet();
    let mut coverage = sandbox.coverage(file);
    let now = coverage.sessions.values().next().unwrap().start;
    let (start, end) = (now - began * DAY, now - ended * DAY);
    for session in coverage.sessions.values_mut() {
        (session.start, session.end) = (start, end);
    }
    let ((jvm, _), period) = coverage.observed.periods.pop_first().unwrap();
    coverage.observed.add_period(jvm, jripple_coverage::Period { start, end, ..period });
    sandbox.write(file, file::encode(&coverage));
}

/// Two JVMs ran the first release until ten days ago, and one has run the second since.
fn two_releases() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.javac("first", &[], &[("Main.java", FIRST)]);
    sandbox.javac("second", &[], &[("Main.java", SECOND)]);
    run(&sandbox, "data/a/1.cov", "first Main once", [100, 50]);
    run(&sandbox, "data/b/1.cov", "first Main", [60, 10]);
    run(&sandbox, "data/a/2.cov", "second Main", [10, 0]);
    sandbox
}

fn days(found: &Unused, name: &str) -> u64 {
    (found.entry(name)["observed"]["milliseconds"].as_u64().unwrap() + DAY / 2) / DAY
}

#[test]
fn a_changed_method_keeps_its_history_and_new_code_is_too_young() {
    let sandbox = two_releases();
    let found = sandbox.unused("data --classfiles second");
    assert_eq!(
        found.summary(),
        ["Added too-young 1", "Dormant removable 3", "Main#added() too-young 1", "Main#edited() removable 3"]
    );
    assert_eq!(["Main#edited()", "Main#added()"].map(|name| days(&found, name)), [100, 10]);
    assert_eq!(found.0["warnings"], serde_json::json!([]));

    let before_the_release = sandbox.unused("data/b --classfiles second");
    assert_eq!(before_the_release.entry("Dormant")["verdict"], "check-first");
    assert_eq!(before_the_release.names("not-observed"), ["Added", "Main#added()"]);

    // Neither merging nor reading a file twice changes anything.
    sandbox.jripple(&["merge", "data", "--destfile", "all.cov"]).quiet();
    assert_eq!(sandbox.unused("all.cov --classfiles second").0, found.0);
    assert_eq!(sandbox.unused("all.cov data --classfiles second").0, found.0);
}

#[test]
fn the_window_decides_what_counts_as_use_and_what_is_young() {
    let sandbox = two_releases();
    let recent = sandbox.unused("data --classfiles second --since 40d");
    assert_eq!(recent.names("removable"), ["Dormant", "Main#edited()", "Main#once()"]);
    assert_eq!(
        (days(&recent, "Main#once()"), &recent.entry("Main#once()")["observed"]["jvms"]),
        (40, &2.into())
    );
    assert_eq!(sandbox.unused("data --classfiles second --since 5d").names("too-young"), [""; 0]);
    assert!(sandbox.unused("data --classfiles second --since 1y").warns("the data begins only on"));
}

#[test]
fn files_that_do_not_say_what_was_there_count_with_their_hits() {
    let sandbox = Sandbox::new();
    sandbox.javac("first", &[], &[("Main.java", FIRST)]);
    sandbox.javac("second", &[], &[("Main.java", SECOND)]);
    run(&sandbox, "new.cov", "first Main", [50, 0]);
    assert_eq!(sandbox.unused("new.cov --classfiles first").entry("Main#once()")["verdict"], "referenced");
    for agent in [agent("destfile=old.cov,inventory=false"), jacoco_agent("destfile=old.exec")] {
        sandbox.java(JDK17).args([&agent, "-cp", "first", "Main", "once"]).run().quiet();
    }
    for old in ["old.cov", "old.exec"] {
        let both = sandbox.unused(&format!("new.cov {old} --classfiles first"));
        assert_eq!(both.summary(), ["Dormant removable 1", "Main#edited() removable 1"]);
        assert!(both.warns("only the hits count"));
        let alone = sandbox.unused(&format!("{old} --classfiles first"));
        assert_eq!(alone.summary(), ["Dormant not-observed 0", "Main#edited() not-observed 0"]);
    }
    // JaCoCo's probes cannot be read with another version of their class.
    assert_eq!(
        sandbox.unused("new.cov old.exec --classfiles second").entry("Main#once()")["verdict"],
        "not-observed"
    );
}

#[test]
fn a_jvm_counts_only_if_the_data_has_its_start_up() {
    let sandbox = Sandbox::new();
    let mut live = Live::start(&sandbox, JDK17, &[&agent("")]);
    live.tell("call a");
    sandbox.jripple(&["dump", &live.pid, "--reset", "--destfile", "start.cov"]).quiet();
    live.tell("call b");
    live.finish();
    let unused = |data: &str| sandbox.unused(&format!("{data} --classfiles {}", text(&Live::classes())));
    let rest = unused("jripple.cov");
    assert!(rest.warns("whose start-up a reset has taken"));
    assert_eq!(rest.entry("fixture.Features#a()")["verdict"], "not-observed");
    let both = unused("jripple.cov start.cov").summary();
    let of_features: Vec<_> = both.iter().filter_map(|line| line.strip_prefix("fixture.Features#")).collect();
    assert_eq!(
        of_features,
        ["c() removable 1", "hot() referenced 1", "inner(int) referenced 1", "late() removable 1"]
    );
}

#[test]
fn an_attached_agent_has_missed_the_start_up_and_claims_no_time() {
    let sandbox = Sandbox::new();
    let mut live = Live::start(&sandbox, JDK17, &[]);
    sandbox.jripple(&["attach", &live.pid]).ok();
    live.tell("call a");
    live.finish();
    assert_eq!(sandbox.features("jripple.cov"), "a");
    assert_eq!(sandbox.coverage("jripple.cov").observed, Coverage::default().observed);
}
