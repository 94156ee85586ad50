//! What earlier releases stored still opens. A sample in `tests/samples` is never made again.

use serde_json::Value;

use crate::support::*;

fn sample(name: &str) -> String {
    text(&root().join("tests/samples").join(name)).into()
}

fn check(sandbox: &Sandbox, data: &str) {
    let report =
        sandbox.jripple(&["report", data, "--classfiles", &sample("shop.jar"), "--xml", "-"]).quiet();
    let totals = xml::Report::parse(&report).totals;
    assert_eq!([totals["LINE"], totals["BRANCH"], totals["METHOD"]], [(10, 24), (10, 6), (4, 8)]);
}

#[test]
fn data_format_1() {
    check(&Sandbox::new(), &sample("shop-1.cov"));
}

/// Insists that `now` has all that `then` had. It may have more keys.
fn assert_keeps(then: &Value, now: &Value, place: &str) {
    match (then, now) {
        (Value::Object(keys), _) => {
            for (key, value) in keys {
                assert_keeps(value, &now[key], &format!("{place}.{key}"));
            }
        }
        (Value::Array(old), Value::Array(new)) if old.len() == new.len() => {
            for (at, (old, new)) in old.iter().zip(new).enumerate() {
                assert_keeps(old, new, &format!("{place}[{at}]"));
            }
        }
        _ => assert_eq!(then, now, "{place}"),
    }
}

#[test]
fn json_report_format_1() {
    let arguments =
        ["report", &sample("shop-1.cov"), "--classfiles", &sample("shop.jar"), "--name=shop", "--json=-"];
    let now: Value = serde_json::from_str(&Sandbox::new().jripple(&arguments).quiet()).unwrap();
    let then: Value = serde_json::from_slice(&std::fs::read(sample("shop-report-1.json")).unwrap()).unwrap();
    assert_eq!(then["version"], 1);
    assert_keeps(&then, &now, "report");
}

#[test]
fn instrumented_classes_format_1() {
    let sandbox = Sandbox::new();
    sandbox
        .java(JDK17)
        .args([
            "-cp",
            &class_path(&[sample("shop-instrumented-1.jar").into(), dist("jripple.jar")]),
            "shop.Main",
        ])
        .run()
        .quiet();
    check(&sandbox, "jripple.cov");
}

#[test]
fn instrumented_classes_format_2_with_the_places_of_jacocos_probes() {
    let sandbox = Sandbox::new();
    let path = class_path(&[sample("shop-instrumented-2.jar").into(), dist("jripple.jar")]);
    sandbox
        .java(JDK17)
        .args(["-Djripple.options=destfile=run.exec", "-cp", &path, "shop.Main"])
        .run()
        .quiet();
    check(&sandbox, "run.exec.jripple");
    std::fs::remove_file(sandbox.path("run.exec.jripple")).unwrap();
    check(&sandbox, "run.exec");
}

/// The tests of `fixtures/ripple`, in a baseline. The classes in it are those of `app.jar`.
#[test]
fn baseline_format_1_with_per_test_data() {
    let (build, coverage) =
        jripple_ripple::baseline::Baseline::at(sample("app-1.baseline").as_ref()).read().unwrap();
    assert_eq!((build.class_count(), coverage.tests.len(), coverage.conditions.len() > 100), (10, 4, true));
    let arguments = ["impact", "--baseline", &sample("app-1.baseline"), "--after", &sample("app.jar")];
    assert_eq!(Sandbox::new().jripple(&arguments).quiet(), "No code has changed.\n");
    let answer = Sandbox::new()
        .jripple(&["impact", &sample("app-1.cov"), "--member=Discount#price", "--after", &sample("app.jar")])
        .quiet();
    assert!(answer.contains("tests: Tests#discount\n"), "{answer}");
}

/// The tests of the cases `initializer` and `mapcache` of `fixtures/selection`, whose classes are in `caches.jar`.
#[test]
fn data_format_2_and_baseline_format_2() {
    let sandbox = Sandbox::new();
    assert_eq!(sandbox.jripple(&["tests", &sample("caches-2.cov")]).quiet().lines().count(), 6);
    assert!(!sandbox.coverage(&sample("caches-2.cov")).shared.is_empty());

    let baseline = sample("caches-2.baseline");
    let (build, linked) = jripple_ripple::baseline::Baseline::at(baseline.as_ref()).read().unwrap();
    let tests = linked.tests.keys().filter(|runner| matches!(runner, jripple_coverage::Runner::Test(_)));
    assert_eq!((build.class_count(), tests.count(), linked.shared.is_empty()), (8, 6, false));
    let arguments = ["impact", "--baseline", &baseline, "--after", &sample("caches.jar")];
    assert_eq!(sandbox.jripple(&arguments).quiet(), "No code has changed.\n");
}

/// One run of `shop.jar` with `granularity=method`, and what `jripple unused` made of it.
#[test]
fn data_format_2_with_an_inventory_and_unused_json_format_1() {
    let sandbox = Sandbox::new();
    for name in ["shop.jar", "shop-methods-2.cov"] {
        std::fs::copy(sample(name), sandbox.path(name)).unwrap();
    }
    assert_eq!(sandbox.report(&["shop-methods-2.cov", "--classfiles=shop.jar"]).totals["METHOD"], (4, 8));
    let then: Value = serde_json::from_slice(&std::fs::read(sample("shop-unused-1.json")).unwrap()).unwrap();
    assert_eq!((&then["version"], &then["observed"]["jvms"]), (&1.into(), &1.into()));
    assert_keeps(&then, &sandbox.unused("shop-methods-2.cov --classfiles shop.jar").0, "findings");
}

#[test]
fn the_hits_of_data_format_1_count_as_use() {
    let found =
        Sandbox::new().unused(&format!("{} --classfiles {}", sample("shop-1.cov"), sample("shop.jar")));
    assert!(found.warns("only the hits count"));
    assert_eq!(found.names("not-observed").len(), found.summary().len());
    assert!(!found.summary().iter().any(|entry| entry.starts_with("shop.Main")), "{:?}", found.summary());
}

#[test]
fn exploration_format_1() {
    let sandbox = Sandbox::new();
    sandbox.write("app.jar", std::fs::read(sample("app.jar")).unwrap());
    sandbox.write(".jripple/exploration.json", std::fs::read(sample("app-1.exploration.json")).unwrap());
    let status = sandbox.jripple(&["explore"]).quiet();
    assert!(
        status.starts_with("Stage: impact analysis, at member level.")
            && status.contains("9.00  your own score")
            && status.contains("impacted     app.Cart#total()"),
        "{status}"
    );
    assert_eq!(
        sandbox.jripple(&["explore", "redo"]).ok().err,
        "jripple: redo: mark Cart#items as unchanged\n"
    );
}
