//! `jripple check` and `jripple.toml`.

use crate::support::*;

#[test]
fn rules_hold_or_name_what_breaks_them() {
    let sandbox = Sandbox::shop();
    for (option, rule, violation) in [
        ("--min", "line=70%", ""),
        ("--min", "branch=0.375", ""),
        ("--max", "class.missedcount=0", ""),
        (
            "--min",
            "line=70.59%",
            "bundle shop: line coveredratio is 70.58% (24 of 34), below the minimum of 70.59%",
        ),
        (
            "--min",
            "package:line=.5",
            "package shop.tax: line coveredratio is 40% (2 of 5), below the minimum of 50%",
        ),
        (
            "--max",
            "CLASS:BRANCH.MISSEDCOUNT=7",
            "class shop.Cart: branch missedcount is 8, above the maximum of 7",
        ),
        (
            "--max",
            "sourcefile:line.missedratio=59%",
            "sourcefile shop/tax/Rates.java: line missedratio is 60% (3 of 5), above the maximum of 59%",
        ),
        (
            "--max",
            "method:complexity.totalcount=4",
            "method shop.Cart.price(int, String): complexity totalcount is 5, above the maximum of 4",
        ),
    ] {
        let outcome = sandbox.jripple(&["check", "--name", "shop", option, rule]);
        let expected = if violation.is_empty() {
            (0, "All coverage rules are met.\n".into())
        } else {
            (1, format!("Rule violated for {violation}\n"))
        };
        assert_eq!((outcome.status.unwrap(), outcome.out), expected, "{rule}");
    }
    for (rule, complaint) in [
        ("line=80", "above 1"),
        ("lines=1", "unknown counter 'lines'"),
        ("line=0,8", "not a number"),
        ("line.missedcount=5%", "on a count"),
    ] {
        sandbox.jripple(&["check", "--min", rule]).refused(&[complaint]);
    }
    sandbox.jripple(&["check"]).refused(&["no rule"]);
}

const CONFIG: &str = r#"# Café
[report]
data = ['..\jripple.cov']
excludes = ["*Main"]
xml = "out/report.xml"

[[rule]]
element = "class"
excludes = ["shop.tax.*"]
counter = "line"
minimum = 0.75
"#;

#[test]
fn settings_and_rules_come_from_toml_as_windows_saves_it() {
    let (sandbox, crlf) = (Sandbox::shop(), CONFIG.replace('\n', "\r\n"));
    let utf16 = format!("\u{feff}{crlf}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let ansi = crlf.chars().map(|c| c as u8).collect();
    for bytes in [CONFIG.into(), format!("\u{feff}{crlf}").into_bytes(), utf16, ansi] {
        sandbox.write("ci/jripple.toml", bytes);
        let outcome = sandbox.jripple(&["check", "--config", "ci/jripple.toml"]);
        assert_eq!(
            outcome.out,
            "Rule violated for class shop.Cart: line coveredratio is 70% (14 of 20), below the minimum of 75%\n"
        );
    }
    sandbox.jripple(&["report", "--config", "ci/jripple.toml"]).quiet();
    assert!(!xml::Report::parse(&sandbox.read("ci/out/report.xml")).classes.contains_key("shop/Main"));
    assert!(
        sandbox
            .report(&["--config", "ci/jripple.toml", "--excludes", "*Cart"])
            .classes
            .contains_key("shop/Main")
    );
}

#[test]
fn mistakes_in_toml_are_named() {
    let sandbox = Sandbox::shop();
    for (text, parts) in [
        (&b"[report]\nexclude = []"[..], ["line 2", "unknown key `exclude`"]),
        (b"[report]\nhtml = \"out\\site\"", ["line 2", "single quotes"]),
        (b"[report]\nhtml = \"out\\test\"", ["escape", "single quotes"]),
        (b"[report]\nhtml = 'caf\xe9'", ["line 2", "UTF-8"]),
        (b"[[rule]]\ncounter = 'line'", ["rule 1", "a minimum or a maximum"]),
    ] {
        sandbox.write("jripple.toml", text);
        sandbox.jripple(&["report"]).refused(&["jripple.toml"]).refused(&parts);
    }
    sandbox.jripple(&["report", "--config", "absent.toml"]).refused(&["absent.toml"]);
}
