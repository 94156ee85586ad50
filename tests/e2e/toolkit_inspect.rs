//! `jripple inspect`.

use std::process::Command;

use serde_json::{Value, json};

use crate::support::*;

fn inspect(sandbox: &Sandbox, aspect: &str, more: &str) -> Outcome {
    sandbox.jripple(
        &[vec!["inspect", aspect, text(&fixture("toolkit")[0])], more.split_whitespace().collect()].concat(),
    )
}

fn as_json(outcome: Outcome) -> Value {
    serde_json::from_str::<Value>(&outcome.quiet()).unwrap()["methods"].take()
}

#[test]
fn the_listing_has_the_offsets_of_javap() {
    let (sandbox, jar) = (Sandbox::new(), library("commons-lang3"));
    let theirs = sandbox
        .command(JDK17.tool("javap"))
        .args(["-c", "-p", "-cp", text(&jar), "org.apache.commons.lang3.time.FastDatePrinter"])
        .run()
        .quiet();
    let instruction = |line: &str| {
        let (offset, rest) = line.trim().split_once(": ")?;
        let opcode =
            rest.split(' ').next().filter(|word| word.starts_with(|c: char| c.is_ascii_lowercase()))?;
        Some((offset.parse::<u64>().ok()?, opcode[..3].to_owned()))
    };
    let methods =
        as_json(sandbox.jripple(&["inspect", "code", text(&jar), "FastDatePrinter#*", "--format=json"]));
    let ours =
        methods.as_array().unwrap().iter().flat_map(|method| method["instructions"].as_array().unwrap());
    let ours: Vec<_> = ours
        .map(|each| (each["offset"].as_u64().unwrap(), each["opcode"].as_str().unwrap()[..3].to_owned()))
        .collect();
    assert!(ours.len() > 500 && ours == theirs.lines().filter_map(instruction).collect::<Vec<_>>());
}

#[test]
fn the_views_read_as_expected() {
    let sandbox = Sandbox::new();
    sandbox.run(JDK17, &[&agent("")], &fixture("toolkit"), "Sample").ok();
    let views = [
        ("code", "parse"),
        ("cfg", "Sample.sign --data jripple.cov"),
        ("ssa", "Sample#slice(int,int[])"),
        ("ssa", "fixture.Sample#parse(Ljava"),
    ];
    let shown = views.map(|(aspect, more)| inspect(&sandbox, aspect, more).quiet()).join("\n");
    let expected = root().join("tests/fixtures/toolkit/views.txt");
    if std::env::var_os("JRIPPLE_REFRESH").is_some() {
        std::fs::write(&expected, &shown).unwrap();
    }
    assert_eq!(
        shown,
        std::fs::read_to_string(expected).unwrap(),
        "JRIPPLE_REFRESH=1 takes this as the new expectation"
    );

    let graph = as_json(inspect(&sandbox, "cfg", "slice --format json --data jripple.cov"))[0].take();
    assert_eq!(
        (&graph["blocks"][1]["loopHeader"], &graph["blocks"][2]["controlledBy"]),
        (&json!(true), &json!([1]))
    );
    assert_eq!(
        graph["edges"][3],
        json!({"from": 2, "to": 1, "kind": "jump", "label": "", "back": true, "taken": true})
    );
    assert_eq!(
        as_json(inspect(&sandbox, "ssa", "pick --format json"))[0]["values"][0],
        json!({"id": 0, "type": "int", "name": "whole"})
    );
}

#[test]
fn slices_hold_the_lines_that_the_source_marks() {
    let (sandbox, source) = (
        Sandbox::new(),
        std::fs::read_to_string(root().join("tests/fixtures/toolkit/fixture/Sample.java")).unwrap(),
    );
    let marked = |mark: &str| {
        let has = |line: &str| {
            line.split_once("// ").is_some_and(|(_, marks)| marks.split(' ').any(|each| each == mark))
        };
        json!(
            source
                .lines()
                .zip(1..)
                .filter(|(line, _)| has(line))
                .map(|(_, number)| number)
                .collect::<Vec<u32>>()
        )
    };
    for (mark, start) in [
        ("sum", "--line 27"),
        ("sum", "--variable result"),
        ("log", "--line 26 --variable size"),
        ("n", "--variable n --forward"),
    ] {
        assert_eq!(
            as_json(inspect(&sandbox, "slice", &format!("slice --format json {start}")))[0]["lines"],
            marked(mark),
            "{start}"
        );
    }
    assert!(
        inspect(&sandbox, "slice", "--line 33")
            .quiet()
            .starts_with("fixture.Sample#sign(I)Ljava/lang/String;\n  lines 32, 33\n")
    );
}

#[test]
fn pictures_are_valid_keep_text_as_text_and_show_coverage() {
    let sandbox = Sandbox::new();
    sandbox.run(JDK17, &[&agent("")], &fixture("toolkit"), "Sample").ok();
    let svg = inspect(&sandbox, "cfg", "sign --format svg --data jripple.cov").quiet();
    let document = roxmltree::Document::parse(&svg).unwrap();
    let nodes = document.descendants().filter(|node| node.attribute("class") == Some("node"));
    let fills: Vec<_> =
        nodes.map(|node| node.children().find_map(|part| part.attribute("fill")).unwrap()).collect();
    assert!(
        fills.len() == 3
            && fills[0] == fills[2]
            && fills[0] != fills[1]
            && svg.matches("stroke-dasharray").count() == 1,
        "{svg}"
    );
    assert!(
        document
            .descendants()
            .any(|node| node.text().is_some_and(|text| text.ends_with(r#"ldc "<minus & \"less\">""#)))
    );

    inspect(&sandbox, "cfg", "--format dot --output all.dot").quiet();
    assert!(
        sandbox
            .command(Command::new("dot"))
            .args(["-Tsvg", "all.dot"])
            .run()
            .quiet()
            .contains("&lt;minus &amp; \\&quot;less")
    );
    // Loops, handlers, switches and blocks that lead to themselves.
    let jar = library("commons-lang3");
    for method in [
        "FastDatePrinter#parsePattern",
        "StringUtils#replaceEach([Ljava",
        "TimedSemaphore#acquire",
        "SerializationUtils#clone",
        "NumberUtils#createNumber",
    ] {
        let method = method.replace("([Ljava", "(String,String[],String[],boolean,int)");
        roxmltree::Document::parse(
            &sandbox.jripple(&["inspect", "cfg", text(&jar), &method, "--format=svg"]).quiet(),
        )
        .unwrap();
    }
}

#[test]
fn sizes_mark_what_hotspot_will_not_compile() {
    let listing = Sandbox::new().jripple(&["inspect", "sizes", text(&library("commons-math3"))]).quiet();
    let rows: Vec<(u32, bool)> = listing
        .lines()
        .map(|line| (line[..6].trim().parse().unwrap(), line.ends_with("will not compile it)")))
        .collect();
    assert!(
        rows[0].1
            && rows.is_sorted_by(|a, b| a.0 >= b.0)
            && rows.iter().all(|(bytes, marked)| *marked == (*bytes > 8000))
    );
}

#[test]
fn mistakes_are_named() {
    let sandbox = Sandbox::new();
    inspect(&sandbox, "code", "Sample#sing")
        .refused(&["no class or method Sample#sing; did you mean\n  fixture.Sample#sign"]);
    inspect(&sandbox, "cfg", "Sample --format svg")
        .refused(&["SVG shows one method", "fixture.Sample#parse("]);
    inspect(&sandbox, "ssa", "--format dot").refused(&["only cfg"]);
    inspect(&sandbox, "slice", "sign").refused(&["--line"]);
    inspect(&sandbox, "slice", "sign --line 2").refused(&["no such method has code on that line"]);
    sandbox
        .jripple(&[
            "inspect",
            "cfg",
            text(&library("ecj")),
            "Scanner#internalScanIdentifierOrKeyword",
            "--format=svg",
        ])
        .refused(&["ask for less, or for DOT"]);
    sandbox.write("Bad.class", b"\xca\xfe\xba\xbe\0\0\0\x34\0");
    sandbox.jripple(&["inspect", "code", "Bad.class"]).refused(&["Bad.class: unexpected end of data"]);
}
