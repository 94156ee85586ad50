//! What each test ran, and the questions that it answers.

use jripple_coverage::Runner;
use serde_json::Value;

use crate::support::*;

const CONSOLE: &str = "org.junit.platform.console.ConsoleLauncher execute --disable-banner --details=none";

fn run(sandbox: &Sandbox, jdk: Jdk, options: &str, jars: &[&str], main: &str) -> Outcome {
    let classes = compiled("suites", Compiler::Javac(JDK17), &["junit5", "testng"]).remove(0);
    let path = class_path(&[vec![classes], libraries(jars)].concat());
    let outcome = sandbox.java(jdk).args([&agent(options), "-cp", &path]).args(main.split(' ')).run();
    assert!(!outcome.err.contains("jripple"), "{}", outcome.err);
    outcome
}

fn record(jdk: Jdk, jars: &[&str], main: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    run(&sandbox, jdk, "pertest=true,includes=fixture.*", jars, main);
    sandbox
}

fn jupiter() -> Sandbox {
    record(JDK25, &["junit6"], &format!("{CONSOLE} -c fixture.JupiterTests"))
}

/// The answer's lines, joined, without the package and the class.
fn ask(sandbox: &Sandbox, question: &[&str]) -> String {
    let answer = sandbox.jripple(&[&["tests"], question].concat()).quiet();
    answer.lines().map(|line| line.rsplit(['#', '.']).next().unwrap()).collect::<Vec<_>>().join(", ")
}

#[test]
fn every_framework_gives_tests_their_lines_and_outcomes() {
    for (jdk, jars, main, class) in [
        (JDK17, &["junit4", "hamcrest"][..], "org.junit.runner.JUnitCore fixture.", "VintageTests"),
        (JDK17, &["junit5"], &format!("{CONSOLE} -c fixture."), "VintageTests"),
        (JDK17, &["junit5"], &format!("{CONSOLE} -c fixture."), "JupiterTests"),
        (JDK25, &["junit6"], &format!("{CONSOLE} -c fixture."), "JupiterTests"),
        (
            JDK25,
            &["testng", "jcommander", "slf4j"],
            "org.testng.TestNG -usedefaultlisteners false -testclass fixture.",
            "NgTests",
        ),
    ] {
        let (main, sandbox) = (format!("{main}{class}"), record(jdk, jars, &format!("{main}{class}")));
        let mut coverage = sandbox.coverage("jripple.cov");
        let outcome =
            |name: &str| coverage.tests[&Runner::Test(format!("fixture.{class}#{name}"))].outcome.name();
        assert_eq!(
            ["low", "many", "fails", "assumes"].map(outcome),
            ["passed", "passed", "failed", "skipped"],
            "{main}"
        );
        assert_eq!(
            [
                ask(&sandbox, &["--covering", "Grades.java:8"]),
                ask(&sandbox, &["--covering", "fixture.Grades:11"])
            ],
            ["many", "many"]
        );
        assert_eq!(ask(&sandbox, &["--covering", "Grades#prepare"]), format!("{class} (set-up)"));
        assert!(ask(&sandbox, &["--covering", "fixture/Grades.java:13"]).contains("low"));

        // The tests and the work between them add up to an ordinary run.
        run(&sandbox, jdk, "destfile=ordinary.cov,includes=fixture.*", jars, &main);
        let whole = coverage.classes.clone();
        coverage.narrow_to_tests(|_| true);
        assert!(coverage.classes == whole && whole == sandbox.coverage("ordinary.cov").classes, "{main}");
    }
}

#[test]
fn a_failed_set_up_is_not_a_skipped_test() {
    let main = "org.testng.TestNG -usedefaultlisteners false -testclass fixture.NgBrokenTests";
    let tests = record(JDK17, &["testng", "jcommander", "slf4j"], main).coverage("jripple.cov").tests;
    let runners =
        [Runner::Class("fixture.NgBrokenTests".into()), Runner::Test("fixture.NgBrokenTests#never".into())];
    assert_eq!(runners.map(|runner| tests[&runner].outcome.name()), ["failed", "unfinished"]);
}

#[test]
fn the_framework_itself_may_be_measured_too() {
    let sandbox = Sandbox::new();
    run(
        &sandbox,
        JDK17,
        "pertest=true",
        &["junit4", "hamcrest"],
        "org.junit.runner.JUnitCore fixture.VintageTests",
    );
    assert_eq!(ask(&sandbox, &["--covering", "Grades.java:8"]), "many");
    assert!(sandbox.report(&[]).ran("org/junit/runner/notification/RunNotifier.fireTestStarted"));
}

#[test]
fn compiled_code_clean_up_code_overlapping_and_unfinished_tests_are_credited() {
    let sandbox = jupiter();
    assert_eq!(ask(&sandbox, &["--covering", "Grades#hot"]), "first, second");
    assert_eq!(ask(&sandbox, &["--covering", "Grades.java:23"]), "dynamic");

    let parallel =
        ["enabled=true", "mode.default=concurrent", "config.strategy=fixed", "config.fixed.parallelism=4"];
    let settings =
        parallel.map(|setting| format!("--config=junit.jupiter.execution.parallel.{setting}")).join(" ");
    let sandbox = record(
        JDK17,
        &["junit5"],
        &format!("{CONSOLE} {settings} -m fixture.OverlapTests#one -m fixture.OverlapTests#other"),
    );
    assert_eq!(ask(&sandbox, &["--covering", "Grades.java:8"]), "one, other");

    let sandbox = record(JDK17, &["junit5"], &format!("{CONSOLE} -c fixture.OverlapTests$Exiting"));
    assert!(sandbox.jripple(&["tests"]).quiet().starts_with("unfinished"));
    assert_eq!(ask(&sandbox, &["--covering", "Grades.java:8"]), "exits");
}

#[test]
fn questions_about_the_suite() {
    let sandbox = jupiter();
    let slow = &sandbox.coverage("jripple.cov").tests[&Runner::Test("fixture.JupiterTests#same".into())];
    assert!(slow.duration.as_millis() >= 50);

    let redundant = ask(&sandbox, &["--redundant"]);
    let kept = |group: &[&str]| group.iter().filter(|name| !redundant.contains(**name)).count();
    let groups: [&[&str]; 4] =
        [&["low", "same", "fails"], &["first", "second"], &["many", "dynamic"], &["assumes"]];
    assert_eq!(groups.map(kept), [1, 1, 2, 0], "{redundant}");
    let order = sandbox.jripple(&["tests", "--order"]).quiet();
    let lines: Vec<_> = order.lines().collect();
    assert!(lines.len() == 8 && !lines[2].starts_with("100") && lines[3].starts_with("100.0%"), "{order}");

    let own = sandbox.report(&["--test", "fixture.JupiterTests#many", "--includes", "*Grades"]);
    assert_eq!(
        own.lines["fixture/Grades.java"]
            .iter()
            .filter(|(_, line)| line.ci > 0)
            .map(|(number, _)| *number)
            .collect::<Vec<_>>(),
        [7, 8, 10, 11]
    );
    assert!(sandbox.report(&["--test", "fixture.JupiterTests"]).ran("fixture/Grades.prepare"));

    sandbox.jripple(&["report", "--test", "nobody"]).refused(&["no test matches nobody"]);
    sandbox.jripple(&["tests", "--covering", "Grades.java:2"]).refused(&["has no code"]);
    sandbox.jripple(&["tests", "--covering", "Gardes"]).refused(&["no class or source file named Gardes"]);
    Sandbox::shop().jripple(&["tests"]).refused(&["pertest=true"]);
}

#[test]
fn html_lcov_and_json_name_the_tests() {
    let (sandbox, sources) = (jupiter(), root().join("tests/fixtures/suites"));
    let formats = ["--html", "a b é", "--lcov", "lcov.info", "--json", "report.json"];
    sandbox.jripple(&[&["report", "--sourcefiles", text(&sources)], &formats[..]].concat()).quiet();
    crate::report_html::browse(&sandbox, "tests");

    assert!(sandbox.read("lcov.info").contains("TN:fixture_JupiterTests_many\n"));
    let (missed, covered) = sandbox.report(&[]).totals["LINE"];
    assert!(
        sandbox
            .shell("genhtml --show-details --output-directory lcov lcov.info")
            .contains(&format!("({covered} of {} lines)", missed + covered))
    );

    let json: Value = serde_json::from_str(&sandbox.read("report.json")).unwrap();
    let line = json["packages"][0]["files"][0]["lines"]
        .as_array()
        .unwrap()
        .iter()
        .find(|line| line["number"] == 8)
        .unwrap();
    assert_eq!(
        json["tests"][line["tests"][0].as_u64().unwrap() as usize]["name"],
        "fixture.JupiterTests#many"
    );
}
