//! `granularity=method`: one probe in each method, and reports that claim no line.

use std::collections::{BTreeMap, BTreeSet};

use jripple_coverage::MethodKey;

use crate::support::*;

const METHOD: &str = "granularity=method";

/// The shop's full data in `jripple.cov`, and that of the same run by method in `methods.cov`.
fn shop() -> Sandbox {
    let sandbox = Sandbox::shop();
    let mut java = sandbox.java(JDK17);
    java.args([&agent(&format!("{METHOD},destfile=methods.cov")), "-cp", "target/classes", "shop.Main"])
        .run()
        .quiet();
    sandbox
}

#[test]
fn a_real_program_does_the_same_and_enters_the_methods_that_full_data_has() {
    let sandbox = Sandbox::new();
    let options = [format!("{METHOD},destfile=methods.cov"), "destfile=lines.cov".into()];
    for options in options {
        sandbox.run(JDK25, &[&agent(&options)], &workloads(), "Workload rhino 1").quiet();
    }
    let keys =
        |(class, methods): (String, jripple_coverage::ClassHits)| (class, methods.into_keys().collect());
    let full: BTreeMap<String, BTreeSet<MethodKey>> =
        sandbox.coverage("lines.cov").classes.into_iter().map(keys).collect();
    let by_method = sandbox.coverage("methods.cov");
    assert!(by_method.classes.is_empty() && by_method.entered.len() > 100);
    assert_eq!(xml::differences(&by_method.entered, &full), [""; 0]);
}

#[test]
fn a_report_has_only_methods_and_classes() {
    let sandbox = shop();
    let (full, coarse) = (sandbox.report(&[]), sandbox.report(&["methods.cov"]));
    let mut expected = full.totals.clone();
    expected.retain(|kind, _| ["METHOD", "CLASS"].contains(&kind.as_str()));
    assert_eq!(coarse.totals, expected);
    assert!(coarse.lines.values().all(BTreeMap::is_empty));

    let table = sandbox.jripple(&["report", "methods.cov"]).quiet();
    assert_eq!(
        Vec::from_iter(table.lines().next().unwrap().split_whitespace()),
        ["File", "Methods", "Classes"]
    );
    let markdown = sandbox.jripple(&["report", "methods.cov", "--markdown=-"]).quiet();
    assert!(
        markdown.contains("| File | Methods | Classes | Missed methods |\n|---|--:|--:|---|\n"),
        "{markdown}"
    );
    assert_eq!(sandbox.jripple(&["check", "methods.cov", "--min", "class:method=100%"]).status, Some(1));
}

#[test]
fn a_reader_sees_methods_and_no_line_in_the_pages() {
    let sandbox = shop();
    sandbox.jripple(&["report", "methods.cov", "--html", "a b é"]).quiet();
    crate::report_html::browse(&sandbox, "methods");
}

#[test]
fn merged_with_full_data_it_adds_methods_and_never_a_line() {
    let sandbox = Sandbox::new();
    for (options, call) in [(METHOD, "call a"), ("", "call b")] {
        let mut live = Live::start(&sandbox, JDK17, &[&agent(options)]);
        live.tell(call);
        live.finish();
    }
    sandbox.jripple(&["merge", "--destfile", "merged.cov"]).quiet();
    for data in ["jripple.cov", "merged.cov"] {
        let outcome = sandbox.jripple(&["report", data, "--xml=-"]).ok();
        assert!(outcome.err.contains("granularity=method, which knows no lines"), "{}", outcome.err);
        let report = xml::Report::parse(&outcome.out);
        let counters = |method: &str| &report.methods[&format!("fixture/Features.{method}()V")].1;
        assert_eq!(["a", "b", "c"].map(|method| counters(method)["METHOD"].1), [1, 1, 0]);
        assert_eq!(["a", "b", "c"].map(|method| counters(method)["LINE"].1), [0, 2, 0]);
    }
}

#[test]
fn whatever_needs_lines_is_refused() {
    let sandbox = shop();
    for command in ["report --lcov=-", "check --min line=1%", "convert --destfile a.exec"] {
        let arguments: Vec<_> = command.split(' ').chain(["methods.cov"]).collect();
        sandbox.jripple(&arguments).refused(&[METHOD]);
    }
    let impact = sandbox.jripple(&["impact", "methods.cov", "--member=Cart", "--after=target/classes"]).ok();
    assert!(impact.err.contains(METHOD), "{}", impact.err);
}

#[test]
fn a_reset_through_jacocos_protocol_is_refused_and_loses_nothing() {
    let sandbox = Sandbox::new();
    let mut live = Live::start(&sandbox, JDK17, &[&agent(&format!("{METHOD},port=0"))]);
    live.tell("call a");
    let listed = sandbox.jripple(&["dump"]).ok().out;
    let line = listed.lines().find(|line| line.starts_with(&format!("{} ", live.pid))).unwrap();
    let port = line.rsplit(':').next().unwrap();
    sandbox.jripple(&["dump", "--port", port, "--reset", "--destfile", "a.exec"]).refused(&["hung up"]);
    assert!(live.finish().contains("there is no data in JaCoCo's format"));
    assert_eq!(sandbox.coverage("jripple.cov").entered["fixture/Features"].len(), 1);
}
