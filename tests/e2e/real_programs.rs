//! H2, Rhino and ecj under the agent.

use crate::support::*;

/// Checks the output against a run without the agent, and the lines against JaCoCo's.
fn check(name: &str, arguments: &str, ran: &[&str], idle: &[&str]) {
    let classes = workloads();
    let (main, jar) = (format!("Workload {name} 1 {arguments}"), library(name));
    for jdk in JDKS {
        let sandbox = Sandbox::new();
        let output = sandbox.run_unchanged(jdk, &[], &classes, main.trim()).quiet();
        assert!(output.len() > 8 && !output.contains("false"), "{output}");
        let ours = sandbox.report(&[]);
        assert!(ran.iter().all(|method| ours.ran(method)) && !idle.iter().any(|method| ours.ran(method)));

        sandbox.run(jdk, &[&jacoco_agent("destfile=jacoco.exec")], &classes, main.trim()).ok();
        write_jar(&sandbox.path("base.jar"), base_classes(&jar));
        let (mut same, mut different) = (0, Vec::new());
        for (file, lines) in sandbox.jacoco_report("jacoco.exec", "base.jar").lines {
            for (number, line) in lines {
                match (line.ci > 0, ours.lines[&file].get(&number).is_some_and(|line| line.ci > 0)) {
                    (true, true) => same += 1,
                    (false, false) => {}
                    _ => different.push(format!("{file}:{number}")),
                }
            }
        }
        // Two runs differ a little by timing and hash order, and JaCoCo misses lines that throw.
        assert!(same > 5_000 && different.len() * 200 < same, "{same} lines agree, but not {different:?}");
    }
}

#[test]
fn h2() {
    check("h2", "", &["org/h2/command/Parser.parseUpdate("], &["org/h2/command/Parser.parseMerge("]);
}

#[test]
fn rhino() {
    check(
        "rhino",
        "",
        &["org/mozilla/javascript/Interpreter.interpretLoop("],
        &["org/mozilla/javascript/optimizer/Codegen.compile("],
    );
}

#[test]
#[ignore = "it takes long, so scripts/test-long runs it"]
fn ecj() {
    let ast = "org/eclipse/jdt/internal/compiler/ast";
    let (ran, idle) =
        (format!("{ast}/ForStatement.generateCode("), format!("{ast}/RecordPattern.generateCode("));
    check("ecj", text(&unpacked("commons-codec-sources")), &[&ran], &[&idle]);
}
