//! `jripple select`: before-and-after fixtures, and a sample of edits to a real suite.
//!
//! In `fixtures/selection` each package is a case. A line may end in `// becomes: CODE` or `// goes`,
//! or be `// adds: CODE`. A test's name ends in `Fails` if it fails after the change, in `Runs` if it
//! is selected all the same, and in `Skipped` if it is not.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::time::Duration;

use jripple_classfile::{ClassFile, Code, Editor, Instruction, Opcode};

use crate::support::suite::*;
use crate::support::*;

pub const IN_ORDER: &str =
    "-Djunit.jupiter.testmethod.order.default=org.junit.jupiter.api.MethodOrderer$MethodName";

fn changed(source: &str) -> String {
    let line = |line: &str| match line.split_once("// becomes: ").or(line.split_once("// adds: ")) {
        Some((_, code)) => code
            .replace("MANY_CONSTANTS", &(0..300).map(|n| format!("{n}\".trim() + \"")).collect::<String>()),
        None if line.ends_with("// goes") => String::new(),
        None => line.into(),
    };
    source.lines().map(line).collect::<Vec<_>>().join("\n")
}

pub fn compile(sandbox: &Sandbox, build: &str, sources: &[PathBuf]) {
    let path = class_path(&libraries(&["junit5", "commons-codec"]));
    sandbox
        .command(JDK17.tool("javac"))
        .args(["-J-XX:TieredStopAtLevel=1", "-g", "-d", build, "-cp", &path])
        .args(sources)
        .run()
        .ok();
}

pub fn run(sandbox: &Sandbox, build: &str, options: Option<&str>, classes: &str) -> BTreeSet<String> {
    let (flag, mut path) = (
        options.map(|options| agent(&format!("pertest=true,excludes=RunSuite,{options}"))),
        vec![sandbox.path(build), library("junit5")],
    );
    path.extend(Some(sandbox.path("codec.jar")).filter(|jar| jar.exists()));
    let options: Vec<&str> = flag.as_deref().into_iter().chain([IN_ORDER]).collect();
    let outcome = launcher(sandbox.java(JDK17), &options, &path, build, classes).run().ok();
    assert!(!outcome.err.contains("jripple: the"), "{}", outcome.err);
    failures(sandbox)
}

/// JUnit reflects on every class whose name fits.
const TEST_CLASSES: &str = ".*(Tests|Others|Constructed).*";

fn cases() -> BTreeSet<String> {
    let folders = root().join("tests/fixtures/selection").read_dir().unwrap();
    folders.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect()
}

fn source_of(case: &str) -> PathBuf {
    root().join("tests/fixtures/selection").join(case).join("Case.java")
}

fn write_changed(sandbox: &Sandbox, case: &str) -> PathBuf {
    sandbox
        .write(&format!("src/{case}/Case.java"), changed(&std::fs::read_to_string(source_of(case)).unwrap()))
}

#[test]
fn every_case_selects_the_tests_that_fail_and_skips_those_that_it_can() {
    let sandbox = Sandbox::new();
    let cases = cases();
    compile(&sandbox, "before", &Vec::from_iter(cases.iter().map(|case| source_of(case))));
    compile(&sandbox, "all", &Vec::from_iter(cases.iter().map(|case| write_changed(&sandbox, case))));
    let failing = run(&sandbox, "before", Some(""), TEST_CLASSES);
    assert_eq!(Vec::from_iter(failing), ["unsettled.Case$Tests#aFails"]);
    let failed = run(&sandbox, "all", None, ".*");
    let tests: BTreeSet<String> = sandbox
        .read("log.txt")
        .lines()
        .filter(|line| line.contains('#'))
        .map(|line| line.split_once(' ').unwrap().1.into())
        .collect();
    assert_eq!(failed, tests.iter().filter(|test| test.ends_with("Fails")).cloned().collect());

    let mut wrong = Vec::new();
    for case in &cases {
        copy_folder(&sandbox, "before", "after");
        copy_folder(&sandbox, &format!("all/{case}"), &format!("after/{case}"));
        let explained =
            sandbox.jripple(&["select", "--before", "before", "--after", "after", "--explain"]).ok().out;
        let selected: BTreeSet<&str> =
            explained.lines().map(|line| line.split_once('\t').unwrap().0).collect();
        let is_wanted = |test: &&str| {
            (test.starts_with(&format!("{case}.")) || test.starts_with("unsettled."))
                && !test.ends_with("Skipped")
        };
        if selected != tests.iter().map(String::as_str).filter(is_wanted).collect() {
            wrong.push(format!("{case}:\n{explained}"));
        }
        if case == "branch" {
            assert!(
                explained.contains(
                    "branch.Case$Tests#aFails\tmethod branch.Case$Counter#add(int) changed at line "
                ),
                "{explained}"
            );
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

/// The names of the fixtures' tests say what jripple must select. This checks the names, without jripple.
#[test]
fn a_skipped_test_enters_no_edited_line_when_the_others_do_not_run() {
    let sandbox = Sandbox::new();
    compile(&sandbox, "before", &Vec::from_iter(cases().iter().map(|case| source_of(case))));
    let options = [&jacoco_agent("excludes=org.junit.*"), "-Dmethods=.*Skipped", IN_ORDER];
    let path = [sandbox.path("before"), library("junit5")];
    launcher(sandbox.java(JDK17), &options, &path, "before", TEST_CLASSES).run().ok();
    assert_eq!(failures(&sandbox), BTreeSet::new());

    let report = sandbox.jacoco_report("jacoco.exec", "before");
    let enters_an_edit = |case: &String| {
        let lines = &report.lines[&format!("{case}/Case.java")];
        let source = std::fs::read_to_string(source_of(case)).unwrap();
        let is_edited = |text: &str| text.contains("// becomes: ") || text.ends_with("// goes");
        let is_entered = |number| lines.get(&number).is_some_and(|line| line.ci > 0);
        (1..).zip(source.lines()).any(|(number, text)| is_edited(text) && is_entered(number))
    };
    assert_eq!(Vec::from_iter(cases().into_iter().filter(enters_an_edit)), [""; 0]);
}

/// Makes a method start by calling an empty subroutine, as compilers for Java 1.4 did for `finally`.
fn add_subroutine(sandbox: &Sandbox, file: &str, name: &str, descriptor: &str) {
    let bytes = std::fs::read(sandbox.path(file)).unwrap();
    let mut class = ClassFile::read(&bytes).unwrap();
    let method = class.find_method(name, descriptor).unwrap();
    let mut code = Code::read_without_frames(&class, &class.methods[method]).unwrap().unwrap();
    let mut editor = Editor::new(&code);
    let subroutine = editor.label();
    editor.push(Instruction::jump(Opcode::Jsr, subroutine));
    editor.copy_to(code.end());
    editor.bind(subroutine);
    editor.push(Instruction::local(Opcode::Astore, code.max_locals));
    editor.push(Instruction::local(Opcode::Ret, code.max_locals));
    let edit = editor.finish();
    code.apply(edit);
    code.max_locals += 1;
    class.major_version = 49;
    class.set_code(method, code).unwrap();
    sandbox.write(file, class.write());
}

#[test]
fn a_method_that_cannot_be_lifted_counts_as_a_cache() {
    let sandbox = Sandbox::new();
    compile(&sandbox, "before", &[source_of("outargument")]);
    compile(&sandbox, "after", &[write_changed(&sandbox, "outargument")]);
    for build in ["before", "after"] {
        add_subroutine(&sandbox, &format!("{build}/outargument/Case$Cache.class"), "first", "()C");
    }
    assert_eq!(run(&sandbox, "before", Some(""), TEST_CLASSES), BTreeSet::new());
    let selected = sandbox.jripple(&["select", "--before=before", "--after=after"]).ok().out;
    assert_eq!(selected, "outargument.Case$Tests#aFails\noutargument.Case$Tests#bFails\n");
}

/// `scripts/bench safety` does the same with over a hundred edits.
#[test]
#[ignore = "it takes long, so scripts/test-long runs it"]
fn no_failing_test_of_commons_codec_is_skipped() {
    let (suite, limit) = (RealSuite::build(CODEC), Duration::from_secs(300));
    assert_eq!(suite.run(suite.command("before", Some(&suite.recorder()), None), limit), BTreeSet::new());
    suite.reformat();
    assert_eq!(suite.select(), BTreeSet::new());
    for number in [0, 12] {
        let edit = suite.edit(number);
        let (failed, selected) = (suite.run(suite.command("after", None, None), limit), suite.select());
        assert!(!failed.is_empty() && selected.len() < 500, "{}", edit.description);
        assert_eq!(missed(&failed, &selected), [""; 0], "{}", edit.description);
    }
}
