//! The Ant tasks, on a build file that was written for JaCoCo's.

use std::net::TcpListener;
use std::path::Path;

use crate::support::*;

/// Runs a target with the jar of the tasks, and the one that instrumented classes need.
fn ant(sandbox: &Sandbox, tasks: &Path, runtime: &Path, target: &str) -> Outcome {
    copy_project("ant", &sandbox.path(""));
    let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let jars =
        class_path(&libraries(&["ant", "ant-launcher", "ant-junit", "ant-junit4", "junit4", "hamcrest"]));
    let mut ant = sandbox.java(JDK17);
    ant.args(["-XX:TieredStopAtLevel=1", "-cp", &jars, "org.apache.tools.ant.Main", target]);
    let (classes, sources) = (fixture("stepping").remove(0), root().join("tests/fixtures/stepping"));
    for (name, path) in [("tasks", tasks), ("runtime", runtime), ("classes", &classes), ("sources", &sources)]
    {
        ant.arg(format!("-D{name}={}", path.display()));
    }
    ant.args([format!("-Dport={port}"), format!("-Djunit={jars}")]).run()
}

#[test]
fn only_the_jar_changes_and_jacoco_reads_the_same_from_the_data() {
    let (ours, theirs, jar) = (Sandbox::new(), Sandbox::new(), dist("jripple.jar"));
    ant(&ours, &jar, &jar, "measure").ok();
    ant(&theirs, &library("jacoco-ant"), &library("jacoco-agent"), "measure").ok();
    let [our_report, their_report] =
        [&ours, &theirs].map(|sandbox| xml::Report::parse(&sandbox.read("report.xml")));
    assert!(our_report.methods.keys().eq(their_report.methods.keys()));
    let classes = fixture("stepping").remove(0);
    let on_our_data = ours.jacoco_report("merged.exec", text(&classes));
    for (class, ran) in [("Lambdas", true), ("Switches", true), ("Initializers", true), ("Exceptions", false)]
    {
        let main = format!("fixture/{class}.main(");
        assert_eq!(
            [&our_report, &their_report, &on_our_data].map(|report| report.ran(&main)),
            [ran; 3],
            "{class}"
        );
    }
    assert_eq!(our_report.lines["fixture/Loops.java"], their_report.lines["fixture/Loops.java"]);
    assert!(
        ours.read("report/index.html").contains("The foot")
            && ours.read("report.csv").contains("Shop,fixture")
    );
    assert!(zip::ZipArchive::new(std::fs::File::open(ours.path("report.zip")).unwrap()).unwrap().len() > 5);
    assert!(ours.read("violations.txt").starts_with("Rule violated for class fixture.Exceptions"));
}

#[test]
fn a_jvm_that_is_not_forked_and_a_broken_rule_fail_the_build() {
    let jar = dist("jripple.jar");
    for (target, message) in [("unforked", "set fork=\"true\""), ("strict", "Coverage breaks a rule")] {
        let outcome = ant(&Sandbox::new(), &jar, &jar, target);
        assert!(outcome.status == Some(1) && outcome.err.contains(message), "{outcome:?}");
    }
}
