//! Selection from one run to the next: the baseline, and the two plugins that keep it.

use std::collections::BTreeSet;

use crate::selection::{IN_ORDER, compile};
use crate::support::*;

const SOURCE: &str = "carrying/Tests.java";

struct Steps(Sandbox);

impl Steps {
    fn new() -> Steps {
        let sandbox = Sandbox::new();
        compile(
            &sandbox,
            "classes",
            &[sandbox
                .write(SOURCE, std::fs::read(root().join("tests/fixtures/carrying").join(SOURCE)).unwrap())],
        );
        Steps(sandbox)
    }

    fn edit(&self, old: &str, new: &str) {
        self.0.edit(SOURCE, old, new);
        compile(&self.0, "classes", &[self.0.path(SOURCE)]);
    }

    /// The tests to run, and what was said about them.
    fn prepare(&self) -> (String, String) {
        let Outcome { out, err, .. } =
            self.0.jripple(&["baseline", "prepare", "base", "--classes=classes"]).ok();
        (out.lines().filter_map(|line| line.strip_prefix("run carrying.Tests#")).collect(), err)
    }

    fn test(&self, tests: &str, data: &str) {
        _ = std::fs::remove_file(self.0.path(data));
        if !tests.is_empty() {
            let flag = agent(&format!("pertest=true,includes=carrying.*,destfile={data}"));
            let selectors = tests.chars().map(|test| format!("--select-method=carrying.Tests#{test}"));
            self.0
                .java(JDK17)
                .args([
                    &flag,
                    IN_ORDER,
                    "-XX:TieredStopAtLevel=1",
                    "-jar",
                    text(&library("junit5")),
                    "execute",
                    "-cp",
                    "classes",
                ])
                .args(selectors)
                .run();
        }
    }

    /// Runs the selected tests, and insists that the coverage is that of running all.
    fn run(&self) -> String {
        let (tests, _) = self.prepare();
        self.test(&tests, "partial.cov");
        self.0.jripple(&["baseline", "update", "base", "partial.cov"]).ok();
        self.test("abc", "full.cov");
        assert_eq!(
            self.0.coverage("partial.cov").classes,
            self.0.coverage("full.cov").classes,
            "after {tests}"
        );
        tests
    }
}

#[test]
fn shared_work_stays_on_record_when_the_test_that_did_it_changes() {
    let steps = Steps::new();
    assert_eq!([steps.run(), steps.run()], ["abc", ""]);
    // Alone, this test has to make the singleton, which it does not in a full run.
    steps.edit("value + 3", "3 + value");
    assert_eq!(steps.run(), "c");
    steps.edit("assertEquals(3, Table.VALUES[0] + Single.get());", "");
    assert_eq!(steps.run(), "a");
    steps.edit("return 1;", "return 10;");
    assert_eq!([steps.run(), steps.run()], ["b", "b"]);
}

#[test]
fn reflection_stays_on_record_when_the_test_that_did_it_changes() {
    let steps = Steps::new();
    // Serialization reflects on a class for the first test that asks, and keeps the answer.
    let check = "assertEquals(1, java.io.ObjectStreamClass.lookup(Point.class).getFields().length);";
    steps.edit("void a() {", &format!("void a() {{ {check}"));
    steps.edit("void b() {", &format!("void b() {{ {check}"));
    assert_eq!(steps.run(), "abc");
    steps.edit(&format!("void a() {{ {check}"), "void a() {");
    assert_eq!(steps.run(), "a");
    steps.edit("int x;", "int x, y;");
    assert_eq!(steps.prepare().0, "b");
}

#[test]
fn a_run_that_is_cut_short_or_a_damaged_baseline_skips_nothing() {
    let steps = Steps::new();
    steps.run();
    let stored = std::fs::read(steps.0.path("base")).unwrap();
    steps.edit("value + 3", "3 + value");
    assert_eq!([steps.prepare().0, steps.prepare().0], ["c", "c"]);
    assert_eq!(std::fs::read(steps.0.path("base")).unwrap(), stored);
    assert_eq!(
        steps.0.jripple(&["select", "--baseline=base", "--after=classes"]).quiet(),
        "carrying.Tests#c\n"
    );
    // The test was selected, and did not run.
    steps.0.jripple(&["baseline", "update", "base", "none.cov"]).ok();
    assert_eq!(steps.prepare().0, "c");

    let mut flipped = stored.clone();
    flipped[stored.len() / 2] ^= 1;
    for damaged in [&stored[..stored.len() / 2], &flipped, b""] {
        steps.0.write("base", damaged);
        let (tests, said) = steps.prepare();
        assert!(tests == "abc" && said.contains("the baseline is damaged"), "{said}");
    }
    steps.0.write("base", zip_bytes([("baseline.json", r#"{"version": 3}"#)]));
    steps
        .0
        .jripple(&["baseline", "prepare", "base", "--classes=classes"])
        .refused(&["baseline format 3 is newer"]);
    steps.0.jripple(&["baseline", "update", "other", "none.cov"]).refused(&["no run has been prepared"]);
}

/// Edits a project between builds. `build` takes whether to select, and returns the outcome and the report.
fn rebuilds(sandbox: &Sandbox, [all, many]: [&str; 2], build: impl Fn(bool) -> (Outcome, String)) {
    let till = "my project/src/main/java/till/Till.java";
    let run = |status: i32| {
        let (outcome, report) = build(true);
        assert_eq!(outcome.status, Some(status), "{}{}", outcome.out, outcome.err);
        let ran: BTreeSet<_> =
            outcome.out.lines().filter_map(|line| line.trim().strip_prefix("RAN ")).collect();
        (Vec::from_iter(ran).join(" "), report)
    };
    let without_sessions = |report: &str| report[report.find("<package").unwrap()..].to_owned();
    let (ran, first) = run(0);
    assert_eq!(ran, all);
    sandbox.edit(till, "return \"till\";", "return \"till\"; // a comment");
    let (ran, again) = run(0);
    assert_eq!((ran.as_str(), without_sessions(&again)), ("", without_sessions(&first)));

    sandbox.edit(till, "return count * 2;", "return count;");
    assert_eq!(run(1).0, many);
    assert!(
        sandbox
            .read("my project/.jripple/test.txt")
            .contains("till.TillTest#many\tmethod till.Till#price(int) changed at line 6")
    );
    assert_eq!(run(1).0, "many");

    sandbox.edit(till, "return count;", "if (count > 99) {\n return 0;\n }\n return 2 * count;");
    let (ran, partial) = run(0);
    assert_eq!((ran.as_str(), without_sessions(&partial)), (many, without_sessions(&build(false).1)));
}

/// The goal or the task compares with the baseline, or takes a member.
fn shows_impact(sandbox: &Sandbox, folder: &str, build: impl Fn(&str) -> Outcome) {
    sandbox.edit("my project/src/main/java/till/Till.java", "return 0;", "return 1;");
    let said = build("").ok().out;
    assert!(
        said.contains("Changed code that no test reaches")
            && said.contains("till.Till#price(int)  till/Till.java:7"),
        "{said}"
    );
    build(" -Pjripple.member=Till#name").ok();
    assert!(sandbox.read(&format!("my project/{folder}/impact.md")).contains("| NameTest"));
}

#[test]
fn maven_runs_what_is_affected_and_reports_on_all() {
    let project = crate::maven::Project::copy("selected");
    let mvn = |more: &str| project.mvn(JDK17, &format!("PLUGIN:prepare-agent test PLUGIN:report {more}"));
    rebuilds(&project.0, ["few innerFew innerMany many name outer", "innerMany many"], |select| {
        (
            mvn(&format!("-Djripple.select={select}")),
            project.0.read("my project/target/site/jripple/jripple.xml"),
        )
    });
    let outcome = mvn("-Djripple.select -Djripple.alwaysRun=*NameTest").ok().out;
    assert!(outcome.contains("1 of 6 tests are selected") && outcome.contains("RAN name"), "{outcome}");
    shows_impact(&project.0, "target/site/jripple", |more| {
        project.mvn(JDK17, &format!("test-compile PLUGIN:impact{}", more.replace("-P", "-D")))
    });
}

#[test]
fn newer_mavens_run_what_is_affected() {
    for maven in crate::maven::NEWER_MAVENS {
        let project = crate::maven::Project::copy("selected").built_by(maven);
        let mvn = || project.mvn(JDK17, "PLUGIN:prepare-agent test PLUGIN:report -Djripple.select").ok().out;
        assert!(mvn().contains("RAN name"), "{maven}");
        project.0.edit("my project/src/main/java/till/Till.java", "count * 2", "2 * count");
        let said = mvn();
        let ran: BTreeSet<_> = said.lines().filter_map(|line| Some(line.split_once("RAN ")?.1)).collect();
        assert_eq!(Vec::from_iter(ran), ["innerMany", "many"], "{maven}: {said}");
        let report = xml::Report::parse(&project.0.read("my project/target/site/jripple/jripple.xml"));
        assert!(report.ran("till/Till.name("), "{maven}");
    }
}

/// Its JVM starts processes of its own, and it can only leave out whole classes.
#[test]
fn surefire_2_skips_classes_and_a_file_of_properties_counts() {
    let project = crate::maven::Project::copy("selected");
    let pom = project.0.read("my project/pom.xml");
    project.0.write("my project/pom.xml", pom.replace("3.5.4", "2.22.2").replace("5.14.2", "5.8.2"));
    let mvn = |flavour: &str| {
        project.0.write("my project/own.properties", format!("flavour={flavour}"));
        let goals = "PLUGIN:prepare-agent test -Djripple.select";
        project.mvn(JDK17, goals).ok().out
    };
    project.0.edit(
        "my project/pom.xml",
        "${surefire}</version>",
        "${surefire}</version><configuration><systemPropertiesFile>own.properties</systemPropertiesFile></configuration>",
    );
    mvn("mint");
    project.0.edit("my project/src/main/java/till/Till.java", "count * 2", "2 * count");
    let said = mvn("mint");
    assert!(
        said.contains("2 of 6 tests are selected") && said.contains("RAN many") && !said.contains("RAN name"),
        "{said}"
    );
    let said = mvn("lime");
    assert!(said.contains("1 of 6 tests are selected") && said.contains("RAN name"), "{said}");
}

#[test]
#[ignore = "it takes long, so scripts/test-long runs it"]
fn the_oldest_gradle_runs_what_is_affected_and_reports_on_all() {
    gradle_runs_what_is_affected(Gradle::Oldest);
}

#[test]
fn a_current_gradle_runs_what_is_affected_and_reports_on_all() {
    gradle_runs_what_is_affected(Gradle::Current);
}

fn gradle_runs_what_is_affected(gradle: Gradle) {
    let sandbox = Sandbox::new();
    copy_project("selected", &sandbox.path("my project"));
    sandbox.edit(
        "my project/build.gradle",
        "test.jvmArgs",
        "test.testLogging.showStandardStreams = true\ntest.jvmArgs",
    );
    rebuilds(&sandbox, ["few many name", "many"], |select| {
        let outcome = gradle.run(&sandbox, "my project", &format!("jrippleReport -Pjripple.select={select}"));
        (outcome, sandbox.read("my project/build/reports/jripple/jripple.xml"))
    });
    gradle.run(&sandbox, "my project", "test -Pjripple.select").ok();
    shows_impact(&sandbox, "build/reports/jripple-impact", |more| {
        gradle.run(&sandbox, "my project", &format!("jrippleImpact{more}"))
    });
}
