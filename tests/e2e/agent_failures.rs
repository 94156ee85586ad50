//! The agent's options, right and wrong.

use crate::support::*;

fn start(sandbox: &Sandbox, jdk: Jdk, options: &str) -> Outcome {
    sandbox.run(jdk, &[&agent(options)], &fixture("stepping"), "Initializers")
}

fn measured(options: &str) -> (Sandbox, Vec<String>) {
    let sandbox = Sandbox::new();
    start(&sandbox, JDK17, options).quiet();
    let classes = sandbox.coverage("jripple.cov").classes.into_keys().collect();
    (sandbox, classes)
}

#[test]
fn a_wrong_option_stops_start_up_with_one_line() {
    for jdk in JDKS {
        let outcome = start(&Sandbox::new(), jdk, "append=true,destfiel=x.cov").refused(&[]);
        assert_eq!(outcome.err, "jripple: unknown option 'destfiel'; did you mean 'destfile'?\n");
    }
}

#[test]
fn a_destfile_that_cannot_be_used_stops_start_up_and_is_left_alone() {
    let sandbox = Sandbox::new();
    sandbox.write("notes.txt", "precious");
    start(&sandbox, JDK17, "destfile=notes.txt").refused(&["notes.txt", "not a jripple data file"]);
    start(&sandbox, JDK17, "destfile=notes.txt,append=false").refused(&["not a jripple data file"]);
    start(&sandbox, JDK17, "destfile=notes.txt/x.cov").refused(&["cannot use destfile notes.txt/x.cov"]);
    start(&sandbox, JDK17, "destfile=.").refused(&["directory"]);
    assert_eq!(sandbox.read("notes.txt"), "precious");
}

#[test]
fn runs_add_up_unless_append_is_false() {
    let (sandbox, classes) = (Sandbox::new(), fixture("stepping"));
    let file = "new folder, é/run.cov";
    for (main, options, sessions) in [
        ("Loops", "sessionid=a", 1),
        ("Switches", "sessionid=b", 2),
        ("Lambdas", "append=false,sessionid=c", 1),
    ] {
        sandbox.run(JDK17, &[&agent(&format!("destfile={file},{options}"))], &classes, main).quiet();
        let coverage = sandbox.coverage(file);
        assert_eq!(coverage.sessions.len(), sessions);
        assert!(
            coverage
                .sessions
                .values()
                .any(|session| options.ends_with(&session.name) && session.start <= session.end)
        );
        assert_eq!(coverage.classes.contains_key("fixture/Loops"), main != "Lambdas");
    }
}

#[test]
fn patterns_choose_the_classes_and_the_report_shows_no_others() {
    let (sandbox, classes) =
        measured("includes=fixture.Initializers$*,excludes=*$Ba?e:*Failing:*$Parent:*Greeter");
    assert_eq!(classes, ["fixture/Initializers$Child", "fixture/Initializers$Derived"]);
    assert_eq!(sandbox.report(&[]).classes.into_keys().collect::<Vec<_>>(), classes);
}

#[test]
fn a_loader_can_be_excluded() {
    let sandbox = Sandbox::new();
    sandbox.run(JDK17, &[&agent("exclclassloader=*$Strict")], &fixture("behaviour"), "Loaders").quiet();
    let report = sandbox.report(&[]);
    assert!(report.ran("fixture/Loaders.main") && !report.classes.contains_key("fixture/Loaders$Plugin"));
}

#[test]
fn without_dumponexit_nothing_is_written() {
    assert!(measured("dumponexit=false").1.is_empty());
}

#[test]
fn classdumpdir_keeps_the_original_bytes_and_can_be_reported_on() {
    let (sandbox, _) = measured("classdumpdir=dump");
    let originals = read_classes(&fixture("stepping")[0]);
    let dumped = read_classes(&sandbox.path("dump"));
    assert_eq!(dumped.len(), 7);
    assert!(
        dumped
            .iter()
            .all(|(name, bytes)| originals[&format!("{}.class", name.split_once('.').unwrap().0)] == *bytes)
    );
    assert!(sandbox.report(&["--classfiles", "dump"]).ran("fixture/Initializers.main"));
}
