//! The agent beside other agents and tools.

use crate::support::*;

#[test]
fn mockito_and_redefinition_work_and_stay_measured() {
    let classes = compiled(
        "mocking",
        Compiler::Javac(JDK17),
        &["mockito", "byte-buddy", "byte-buddy-agent", "objenesis"],
    );
    let byte_buddy = format!("-javaagent:{}", library("byte-buddy-agent").display());
    for jdk in JDKS {
        let sandbox = Sandbox::new();
        let outcome = sandbox.run_unchanged(jdk, &[&byte_buddy, "-Xshare:off"], &classes, "Mocking").ok();
        assert_eq!(outcome.out, "mocked spied 0\nredefined\n");
        sandbox.report(&["--classfiles", text(&classes[0])]).check_comments("mocking", "Mocking");
        assert!(!sandbox.coverage("jripple.cov").classes.keys().any(|class| class.contains("$MockitoMock$")));
    }
}

#[test]
fn given_twice_the_first_measures_and_one_line_says_so() {
    for jdk in JDKS {
        let sandbox = Sandbox::new();
        let outcome =
            sandbox.run(jdk, &[&agent(""), &agent("destfile=second.cov")], &fixture("behaviour"), "Hot").ok();
        assert_eq!(
            outcome.err,
            "jripple: the agent is given twice; the first one measures, and the second is ignored\n"
        );
        sandbox.report(&[]).check_comments("behaviour", "Hot");
    }
}

#[test]
fn flight_recorder_and_virtual_threads_change_nothing() {
    let classes = compiled("modern", Compiler::Javac(JDK25), &[]);
    let (plain, recorded) = (Sandbox::new(), Sandbox::new());
    plain.run(JDK25, &[&agent("")], &classes, "Patterns").quiet();
    recorded
        .run(
            JDK25,
            &[&agent(""), "-XX:StartFlightRecording:filename=run.jfr,settings=profile"],
            &classes,
            "Patterns",
        )
        .quiet();
    assert!(recorded.path("run.jfr").metadata().unwrap().len() > 0);
    assert_eq!(recorded.report(&[]), plain.report(&[]));
    assert!(plain.report(&[]).ran("fixture/Patterns$Checked.<init>"));
}
