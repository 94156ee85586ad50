//! What earlier releases stored still opens. A sample in `tests/samples` is never made again.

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
