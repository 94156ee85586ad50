//! `jripple impact`, and its section in the HTML report.

use serde_json::{Value, json};

use crate::support::app::App;

/// Changes a line that a test runs and one that none does, adds a method, and removes one.
fn changed_app() -> App {
    let app = App::new();
    app.test("before.cov");
    app.edit("Pricing", "cents / 2", "cents / 3");
    app.edit("Pricing", "return cents - 10;", "return -10 + cents;");
    app.edit("Cart", "  int total() {", "  void clear() {\n    items.clear();\n  }\n\n  int total() {");
    app.edit("Pricing", ", Comparable<Discount>", "");
    app.edit("Pricing", "  @Override\n  public int compareTo(Discount other) {\n    return 0;\n  }\n", "");
    app.build();
    app
}

fn change<'a>(impact: &'a Value, name: &str) -> &'a Value {
    impact["changes"]
        .as_array()
        .unwrap()
        .iter()
        .find(|change| change["name"] == name)
        .unwrap_or_else(|| panic!("{name} in {impact:#}"))
}

#[test]
fn changes_dependents_tests_and_untested_lines_with_data_of_either_build() {
    let app = changed_app();
    app.test("after.cov");
    for data in ["before.cov", "after.cov"] {
        let impact = app.json(&format!("impact {data} --before old --after target/classes --json -"));
        let price = change(&impact, "app.Discount#price(int)");
        assert_eq!(
            [&price["lines"], &price["untestedLines"], &price["tests"]],
            [&json!([19, 21]), &json!([19]), &json!(["app.Tests#discount"])],
            "{data}"
        );
        assert_eq!(
            [
                &change(&impact, "app.Cart#clear()")["how"],
                &change(&impact, "app.Cart#clear()")["untestedLines"]
            ],
            [&json!(["added"]), &json!([27, 28])]
        );
        assert_eq!(change(&impact, "app.Discount#compareTo(Discount)")["how"], json!(["removed"]));
        assert_eq!(
            (&change(&impact, "app.Discount")["tests"], impact["changes"].as_array().unwrap().len()),
            (&json!(["app.Tests#discount", "app.Tests#total"]), 4)
        );
    }
    let text = app.jripple("impact before.cov --before old --after target/classes --all").quiet();
    for part in [
        "4 changes, 5 dependents, reached by 2 tests, 2 with code that no test reaches.\n",
        "Changed code that no test reaches\n  app.Cart#clear()  app/Cart.java:27-28\n  app.Discount#price(int)  app/Pricing.java:19\n",
        "  0.40  app.Receipt$1#toString()  (calls Cart#total(), which may call Discount#price(int))\n",
    ] {
        assert!(text.contains(part), "{part} in {text}");
    }
    assert_eq!(
        app.jripple("impact before.cov --before old --after target/classes --fail-untested").status,
        Some(1)
    );
    assert!(
        app.jripple("impact --before old --after target/classes --markdown -")
            .quiet()
            .contains("| Name | How | Where |\n|---|---|---|\n")
    );
    assert_eq!(app.jripple("impact --before old --after old").quiet(), "No code has changed.\n");

    app.jripple("report after.cov --classfiles target/classes --before old --html a").quiet();
    std::fs::rename(app.0.path("a"), app.0.path("a b é")).unwrap();
    crate::report_html::browse(&app.0, "impact");
}

#[test]
fn members_can_be_named_and_a_change_in_a_lambda_is_its_methods() {
    let app = App::new();
    app.test("jripple.cov");
    let impact = app.json(
        "impact jripple.cov --member Item#cents --member Discount#price --after old --depth 1 --json -",
    );
    assert_eq!(
        [&impact["changes"][0]["tests"], &impact["changes"][1]["untestedLines"]],
        [&json!(["app.Tests#total"]), &json!([19])]
    );
    let dependents: Vec<_> = impact["dependents"]
        .as_array()
        .unwrap()
        .iter()
        .map(|each| (each["name"].as_str().unwrap(), each["score"].as_f64().unwrap()))
        .collect();
    assert_eq!(dependents, [("app.Cart#total()", 0.7), ("app.Cart$Item#<init>(int)", 0.7)]);
    app.jripple("impact --member totl --after old").refused(&["did you mean\n  app.Cart#total()"]);
    app.jripple("impact --after old").refused(&["--before"]);

    app.edit("Cart", "item.cents))", "item.cents + 1))");
    app.edit("Receipt", "class Receipt {", "// Only lines move.\nclass Receipt {");
    app.build();
    let impact = app.json("impact jripple.cov --before old --after target/classes --json -");
    assert_eq!(
        (impact["changes"].as_array().unwrap().len(), &change(&impact, "app.Cart#total()")["untested"]),
        (1, &json!(false))
    );
    assert_eq!(
        impact["dependents"][2]["path"][1],
        json!({"from": "app.Receipt#print(Cart)", "verb": "creates", "to": "app.Receipt$1#toString()"})
    );
}
