//! Hooks and redirects: from `jripple rewrite`, from the agent and from the library.

use std::collections::BTreeMap;
use std::path::PathBuf;

use crate::support::*;

/// A sandbox with the examples' hook classes in `hooks`, and the class path of the sample.
fn set_up() -> (Sandbox, Vec<PathBuf>) {
    let sandbox = Sandbox::new();
    let sources =
        ["Tracer", "Comparisons"].map(|name| root().join(format!("examples/hooks/hooks/{name}.java")));
    sandbox
        .command(JDK17.tool("javac"))
        .args(["-Xlint:all", "-Werror", "-d", "hooks"])
        .args(sources)
        .run()
        .quiet();
    let path = vec![fixture("toolkit").remove(0), sandbox.path("hooks")];
    (sandbox, path)
}

/// Runs the sample with these rules in each of the ways to apply them, which must agree.
fn hooked(rules: impl AsRef<[u8]>) -> Outcome {
    let (sandbox, path) = set_up();
    sandbox.write("rules", rules);
    sandbox
        .jripple(&["rewrite", text(&path[0]), "--dest", "out", "--hooks", "rules", "--classpath", "hooks"])
        .ok();
    let ahead = sandbox.run(JDK17, &[], &[sandbox.path("out"), sandbox.path("hooks")], "Sample").ok();
    assert_eq!(sandbox.run(JDK17, &[&agent("hooks=rules,excludes=*,output=none")], &path, "Sample"), ahead);
    assert_eq!(sandbox.run(JDK25, &[&agent("hooks=rules,includes=*Sample")], &path, "Sample"), ahead);
    // Hooks do not show in the coverage.
    sandbox.run(JDK17, &[&agent("destfile=plain.cov,includes=*Sample")], &path, "Sample").ok();
    let methods =
        |file: &str| sandbox.coverage(file).classes["fixture/Sample"].keys().cloned().collect::<Vec<_>>();
    assert_eq!(methods("jripple.cov"), methods("plain.cov"));
    ahead
}

fn example_rules(name: &str) -> String {
    std::fs::read_to_string(root().join(format!("examples/hooks/{name}.hooks"))).unwrap()
}

#[test]
fn the_tracer_prints_blocks_in_the_order_that_they_run() {
    let Outcome { out, err, .. } = hooked(example_rules("trace"));
    assert_eq!(out, "13 plus -1 1\nafalse\n");
    let blocks = |method: &str| {
        let lines = err.split(&format!("\n  fixture.Sample#{method}\n")).nth(1).unwrap().lines();
        lines.map_while(|line| line.strip_prefix("    ")?.split(',').next()).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(
        [blocks("slice"), blocks("sign"), blocks("parse")],
        ["B0 B1 B2 B1 B2 B1 B2 B1 B3", "B0 B2", "B0 B2"]
    );
    // The first constructor ends by an exception, and is left all the same.
    assert_eq!(err.matches("\n  fixture.Sample#<init>\n").count(), 2, "{err}");
}

#[test]
fn the_counter_counts_comparisons() {
    let expected = "comparisons: {main=1, slice=4}\n";
    assert_eq!(hooked(example_rules("count")).err, expected);
    let (sandbox, path) = set_up();
    sandbox
        .command(example("count_comparisons"))
        .arg(path[0].join("fixture/Sample.class"))
        .arg(sandbox.write("out/fixture/Sample.class", ""))
        .run()
        .quiet();
    assert_eq!(
        sandbox.run(JDK17, &[], &[sandbox.path("out"), sandbox.path("hooks")], "Sample").err,
        expected
    );
}

#[test]
fn calls_are_surrounded_and_redirected_by_rules_as_windows_saves_them() {
    let rules = "\u{feff}before call java.lang.Integer#parse* in * call fixture.Fakes#say(\"é, before\", callee, line)\r\n\
                 after call *#valueOf(I) in *#pick call fixture.Fakes#say(opcode, descriptor, 100000)\r\n\
                 after block in *#sign call fixture.Fakes#say(class, opcode, offset)\r\n\
                 before offset 0 in *#clock call fixture.Fakes#say(method, opcode, block)\r\n\
                 redirect java.lang.System#nanoTime in fixture.* to fixture.Fakes#now\r\n\
                 redirect java.lang.String#trim in fixture.* to fixture.Fakes#trim\r\n";
    let out =
        hooked(rules.replace('é', "e").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()).out;
    let expected = [
        "fixture.Sample ifge 1",
        "fixture.Sample areturn 9",
        "e, before java.lang.Integer#parseInt 40",
        "invokestatic (Z)Ljava/lang/Number; 100000",
        "13 plus -1 1",
        "clock ldc2_w 0",
        "_a_true",
    ];
    assert_eq!(out.lines().collect::<Vec<_>>(), expected);
}

#[test]
fn bad_rules_are_refused() {
    let (sandbox, path) = set_up();
    let rewrite = |rule: &str| sandbox.jripple(&["rewrite", text(&path[0]), "--dest", "out", "--hook", rule]);
    rewrite("before method in * call fixture.Fakes#say(line)")
        .refused(&["fixture.Fakes has no static void say(int)"]);
    rewrite("before methods").refused(&["expected 'method', 'block'", "found 'methods'"]);
    assert!(!sandbox.path("out").exists());
    sandbox.write("rules", "# fine\nafter");
    sandbox
        .run(JDK17, &[&agent("hooks=rules")], &path, "Sample")
        .refused(&["option 'hooks'", "rules: line 2: expected"]);
}

#[test]
fn real_libraries_verify_with_hooks_everywhere() {
    let (sandbox, mut classes) = (Sandbox::new(), BTreeMap::new());
    ["junit3", "commons-lang3", "kotlinx-coroutines"]
        .iter()
        .for_each(|name| classes.extend(base_classes(&library(name))));
    write_jar(&sandbox.path("before.jar"), &classes);
    let places = [
        "before method",
        "after method",
        "before block",
        "after block",
        "after call *",
        "after instruction new:dup",
    ];
    sandbox.write("rules", places.map(|place| format!("{place} in * call a.B#c(method, line)\n")).concat());
    sandbox.jripple(&["rewrite", "before.jar", "--dest", "after.jar", "--hooks", "rules"]).ok();
    let verdict = sandbox
        .java(JDK25)
        .args(tool("Verify"))
        .args(["before.jar", "after.jar"])
        .arg(library("kotlin-stdlib"))
        .run()
        .quiet();
    assert!(
        verdict.lines().count() == 1 && verdict.split(' ').next().unwrap().parse::<usize>().unwrap() > 1200,
        "{verdict}"
    );
}
