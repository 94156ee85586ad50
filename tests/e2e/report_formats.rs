//! Each format, read by a tool that people use.

use std::process::Command;

use jripple_classfile::Opcode;
use serde_json::{Value, json};

use crate::support::*;

#[test]
fn genhtml_reads_the_lcov_and_finds_the_same_totals() {
    let sandbox = Sandbox::shop();
    let totals = sandbox.report(&["--lcov", "shop.info"]).totals;
    let summary = sandbox.shell("genhtml --branch-coverage --output-directory lcov shop.info");
    for (counter, noun) in [("LINE", "lines"), ("BRANCH", "branches"), ("METHOD", "functions")] {
        let (missed, covered) = totals[counter];
        assert!(summary.contains(&format!("({covered} of {} {noun})", missed + covered)), "{summary}");
    }
}

#[test]
fn diff_cover_reads_the_cobertura_and_the_xml_and_agrees_with_our_diff() {
    let sandbox = Sandbox::shop();
    sandbox.commit();
    sandbox.edit(SHOP[0], "return 30;", "return 31;");
    sandbox.edit(SHOP[0], "price++;", "price += 2;");
    sandbox.compile_shop();
    sandbox.run_shop();
    sandbox.jripple(&["report", "--cobertura", "cobertura.xml", "--xml", "jacoco.xml"]).quiet();
    assert_eq!(sandbox.report(&["--diff", "main"]).totals["LINE"], (1, 1));
    for file in ["cobertura.xml", "jacoco.xml"] {
        let verdict = sandbox.shell(&format!("diff-cover {file} --compare-branch main"));
        assert!(verdict.contains("Cart.java (50.0%): Missing lines 33"), "{verdict}");
    }
}

#[test]
fn json_says_which_branch_was_missed() {
    let sandbox = Sandbox::shop();
    let report: Value = serde_json::from_str(&sandbox.jripple(&["report", "--json", "-"]).quiet()).unwrap();
    let (missed, covered) = sandbox.report(&[]).totals["LINE"];
    assert_eq!(
        (&report["version"], &report["counters"]["line"]),
        (&json!(1), &json!({"missed": missed, "covered": covered}))
    );
    let files = report["packages"]
        .as_array()
        .unwrap()
        .iter()
        .flat_map(|package| package["files"].as_array().unwrap());
    let misses: Vec<_> = files
        .flat_map(|file| file["lines"].as_array().unwrap())
        .filter_map(|line| line.get("missed"))
        .collect();
    let expected = json!([
        ["the condition was never true: count > 100"],
        ["the condition was never true: price < count"],
        ["condition 1 of 2 was never false: coupon == null", "condition 2 of 2 was never reached"],
        ["the default never taken", "case 3 never taken"],
        ["the case at line 39 never taken"],
        ["the default never taken", "cases \"DE\", \"CY\" never taken"],
    ]);
    assert_eq!(json!(misses), expected);
}

#[test]
fn characters_are_named_as_characters() {
    let sandbox = Sandbox::new();
    let sources = root()
        .join("examples/calculator/src/main/java/calculator")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    sandbox.command(JDK17.tool("javac")).args(["-g", "-d", "."]).args(sources).run().ok();
    sandbox.java(JDK17).args([&agent(""), "calculator.Main", "1+2"]).run().quiet();
    let json = sandbox.jripple(&["report", "--json", "-"]).quiet();
    assert!(
        json.contains("condition 2 of 2 was never true: peek() == '-'")
            && json.contains("case '*' never taken"),
        "{json}"
    );
}

#[test]
fn markdown_puts_the_most_missed_file_first() {
    let expected = "\
### Coverage: shop

Lines **70.5% (24/34)** · Branches **37.5% (6/16)** · Methods **66.6% (8/12)**

| File | Lines | Branches | Methods | Missed lines |
|---|--:|--:|--:|---|
| shop/Cart.java | 73.9% (17/23) | 38.4% (5/13) | 75.0% (6/8) | 6, 16, 33-35, 39, 56 |
| shop/tax/Rates.java | 40.0% (2/5) | 33.3% (1/3) | 50.0% (1/2) | 3, 10-12 |
| shop/Main.java | 83.3% (5/6) | - | 50.0% (1/2) | 3 |
";
    assert_eq!(Sandbox::shop().jripple(&["report", "--name", "shop", "--markdown", "-"]).quiet(), expected);
}

#[test]
fn the_table_has_colour_on_a_terminal_only() {
    let sandbox = Sandbox::shop();
    assert!(!sandbox.jripple(&["report"]).quiet().contains('\x1b'));
    let mut script = sandbox.command(Command::new("script"));
    script.env("TERM", "xterm").env_remove("NO_COLOR").args([
        "-qec",
        &format!("{} report", dist("jripple").display()),
        "/dev/null",
    ]);
    assert!(script.run().ok().out.contains("\x1b[31m 40.0%"));
}

#[test]
fn names_stay_text_in_every_format() {
    let (sandbox, name) = (Sandbox::new(), "=cmd|'<b>&\",@all\u{1b}\n");
    let mut class = assemble::class(52, &format!("{name}/{name}"));
    assemble::method(&mut class, name, "()V", 0, |out| {
        out.new_line();
        out.op(&[Opcode::Return]);
    });
    sandbox.write("Odd.class", class.write());
    sandbox.write("empty.cov", "");
    let format = |option| {
        sandbox
            .jripple(&["report", "empty.cov", "--classfiles", "Odd.class", "--name", name, option, "-"])
            .ok()
            .out
    };

    assert!(xml::Report::parse(&format("--xml")).packages.contains_key("=cmd|'<b>&\",@all\u{fffd}\u{fffd}"));
    assert!(roxmltree::Document::parse(&format("--cobertura")).is_ok());
    assert_eq!(serde_json::from_str::<Value>(&format("--json")).unwrap()["packages"][0]["name"], name);
    assert_eq!(format("--csv").matches("\"'=cmd|'<b>&\"\",@all").count(), 3);
    assert!(format("--markdown").contains(r#"| =cmd\|'&lt;b&gt;&amp;",@&#8203;all"#));
    assert_eq!(format("--lcov").lines().count(), 12);
    assert!(
        !sandbox.jripple(&["report", "empty.cov", "--classfiles", "Odd.class"]).ok().out.contains('\x1b')
    );
    sandbox.jripple(&["report", "empty.cov", "--classfiles", "Odd.class", "--html", "html"]).ok();
    let pages: Vec<_> = walkdir::WalkDir::new(sandbox.path("html"))
        .into_iter()
        .map(Result::unwrap)
        .filter(|entry| entry.path().extension().is_some_and(|e| e == "html"))
        .collect();
    assert!(!pages.is_empty());
    for page in pages {
        assert!(!std::fs::read_to_string(page.path()).unwrap().contains("'<b>"));
    }
}

#[test]
fn a_failed_report_leaves_the_old_files_and_no_litter() {
    let sandbox = Sandbox::shop();
    sandbox.write("out/report.xml", "old");
    sandbox.jripple(&["report", "missing.cov", "--xml", "out/report.xml"]).refused(&["missing.cov"]);
    let mut limited = sandbox.command(Command::new("sh"));
    let script = "trap '' XFSZ; ulimit -f 1; $0 report --xml out/report.xml || $0 report --html out";
    limited
        .args(["-c", script])
        .arg(dist("jripple"))
        .run()
        .refused(&["cannot write out/report.xml", "cannot write out:"]);
    assert_eq!(
        (sandbox.read("out/report.xml"), sandbox.path("out").read_dir().unwrap().count()),
        ("old".into(), 1)
    );
}

#[test]
fn merging_gives_the_same_bytes_in_any_order_and_number() {
    let (sandbox, classes) = (Sandbox::new(), fixture("stepping"));
    sandbox.run(JDK17, &[&agent("destfile=runs/a.cov,sessionid=first")], &classes, "Loops").quiet();
    sandbox.run(JDK17, &[&agent("destfile=runs/deep/b.cov")], &classes, "Switches").quiet();
    sandbox.run(JDK17, &[&jacoco_agent("destfile=runs/c.exec")], &classes, "Lambdas").quiet();
    let merge = |inputs: &[&str], output: &str| {
        sandbox.jripple(&[&["merge", "--destfile", output], inputs].concat()).quiet();
        std::fs::read(sandbox.path(output)).unwrap()
    };
    let all = merge(&["runs"], "all.cov");
    assert!(all == merge(&["runs/c.exec", "runs/deep", "runs/a.cov", "runs/c.exec"], "other.cov"));
    merge(&["runs/deep/b.cov"], "stepwise.cov");
    assert!(
        all == merge(&["runs/a.cov", "runs/c.exec"], "stepwise.cov") && all == merge(&["all.cov"], "all.cov")
    );

    let report = sandbox.report(&["all.cov"]);
    assert!(
        ["Loops", "Switches", "Lambdas"].iter().all(|class| report.ran(&format!("fixture/{class}.main")))
    );
    merge(&["runs"], "all.exec");
    assert_eq!(sandbox.jacoco_report("all.exec", text(&classes[0])), report);

    let info = sandbox.jripple(&["info", "all.cov", "--classes"]).quiet();
    assert!(
        ["Sessions: 3\n  first: 20", "fixture.Loops: 5 methods", "Classes in JaCoCo's form: 2"]
            .iter()
            .all(|part| info.contains(part)),
        "{info}"
    );
    sandbox.write("notes.txt", "precious");
    sandbox.jripple(&["convert", "all.cov", "--destfile", "notes.txt"]).refused(&["notes.txt exists"]);
}
