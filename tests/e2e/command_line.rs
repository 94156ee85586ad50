//! What holds for every command: a status that no reader changes, and one syntax for patterns.

use std::process::{Command, Stdio};

use crate::support::app::App;
use crate::support::*;

/// The status of a command whose standard output nobody reads.
fn status_unread(sandbox: &Sandbox, arguments: &str) -> Option<i32> {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = sandbox.command(Command::new(dist("jripple")));
    command.args(arguments.split(' ')).stdout(writer).stderr(Stdio::null()).status().unwrap().code()
}

#[test]
fn a_closed_pipe_changes_no_verdict_and_loses_no_file() {
    let app = App::new();
    app.test("jripple.cov");
    app.edit("Pricing", "cents / 2", "cents / 3");
    app.build();
    app.0.write("Bad.class", b"\xca\xfe\xba\xbe");
    let impact = "impact jripple.cov --before old --after target/classes";
    for (arguments, status) in [
        ("verify Bad.class", 1),
        ("verify old", 0),
        ("check --min line=100%", 1),
        ("check --min line=1%", 0),
        (impact, 0),
        (&format!("{impact} --fail-untested"), 1),
        (&format!("{impact} --fail-untested --json - --markdown impact.md"), 1),
        ("report --xml - --csv report.csv", 0),
    ] {
        assert_eq!(status_unread(&app.0, arguments), Some(status), "{arguments}");
    }
    assert!(app.0.read("impact.md").contains("Discount") && app.0.read("report.csv").contains("Discount"));
}

#[test]
fn a_dump_that_nobody_reads_resets_nothing() {
    let sandbox = Sandbox::new();
    let mut live = Live::start(&sandbox, JDK17, &[&agent("output=none")]);
    live.tell("call a");
    assert_eq!(status_unread(&sandbox, &format!("dump {} --reset --destfile -", live.pid)), Some(2));
    eventually(|| {
        sandbox.jripple(&["dump", &live.pid]).quiet();
        sandbox.features("jripple.cov") == "a"
    });
}

fn warnings(outcome: Outcome) -> Vec<String> {
    let lines = outcome.ok().err.lines().map(String::from).collect::<Vec<_>>();
    lines.iter().filter_map(|line| line.strip_prefix("jripple: warning: ")).map(String::from).collect()
}

#[test]
fn commas_separate_patterns_and_one_that_matches_nothing_is_named() {
    let app = App::new();
    app.test("jripple.cov");
    let instrumented = app.jripple("instrument old --dest out --excludes app.Cart*,app.Rec*,ap.*");
    assert!(instrumented.err.contains("instrumented 3 classes"), "{}", instrumented.err);
    assert_eq!(warnings(instrumented), ["the excludes pattern 'ap.*' matches no class"]);

    app.0.write(
        "jripple.toml",
        "[report]\nexcludes = ['app.Cart*, app.Rec*', '*Tests']\n\
         [[rule]]\nelement = 'class'\nincludes = ['app.Discount,app.Dicount']\ncounter = 'line'\nminimum = 0.1\nmaximum = 1.0",
    );
    let classes = app.0.report(&[]).classes;
    assert!(
        classes.contains_key("app/Discount")
            && !classes.keys().any(|name| name.contains("Cart") || name.contains("Rec"))
    );
    assert_eq!(
        warnings(app.jripple("check")),
        ["the includes pattern 'app.Dicount' matches no class that its rule could apply to"]
    );
    assert_eq!(
        warnings(app.jripple("report --test *#total,*#totl --exclude-annotations Generated")),
        [
            "the test pattern '*#totl' matches no test",
            "the exclude-annotations pattern 'Generated' matches no annotation"
        ]
    );
}

#[test]
fn the_agent_takes_commas_and_the_report_names_its_pattern_that_matched_nothing() {
    let sandbox = Sandbox::new();
    sandbox
        .run(JDK17, &[&agent("includes=*.Loops,fixtrue.*,append=false")], &fixture("stepping"), "Loops")
        .quiet();
    assert_eq!(Vec::from_iter(sandbox.coverage("jripple.cov").classes.into_keys()), ["fixture/Loops"]);
    assert_eq!(
        warnings(sandbox.jripple(&["report"])),
        ["the agent's includes pattern 'fixtrue.*' matches no class that was loaded"]
    );
}

#[test]
fn an_ant_pattern_ignores_a_resource() {
    let sandbox = Sandbox::new();
    let test = r#"class StampTest {
        @org.junit.jupiter.api.Test void reads() throws Exception { getClass().getResourceAsStream("/git.properties").read(); }
    }"#;
    for (folder, stamp) in [("old", "id=1"), ("new", "id=2")] {
        sandbox.javac(folder, &[library("junit5")], &[("StampTest.java", test)]);
        sandbox.write(&format!("{folder}/git.properties"), stamp);
    }
    let path = [sandbox.path("old"), library("junit5")];
    suite::launcher(sandbox.java(JDK17), &[&agent("pertest=true,includes=Stamp*")], &path, "old", ".*")
        .run()
        .ok();
    let select =
        |ignored| sandbox.jripple(&["select", "--before", "old", "--after", "new", "--ignore", ignored]);
    assert_eq!(select("**/git.properties").quiet(), "");
    let mistyped = select("**/got.properties");
    assert_eq!(mistyped.out, "StampTest#reads\n");
    assert_eq!(
        warnings(mistyped),
        ["the ignore pattern '**/got.properties' matches no resource, and no file that a test has used"]
    );
}

#[test]
fn every_command_takes_a_folder_of_data() {
    let app = App::new();
    app.test("data/deep/run.cov");
    for command in [
        "report data",
        "tests data",
        "info data",
        "check data --min line=1%",
        "merge data --destfile all.cov",
        "impact data --before old --after old",
        "select data --before target/classes:tests --after target/classes:tests",
        "explore start old --at Cart --data data",
        "explore show Discount",
    ] {
        assert_eq!(warnings(app.jripple(command)), [""; 0], "{command}");
    }
    assert!(app.jripple("explore show Discount").out.contains("Tests#discount"));
}
