//! `jripple select`: before-and-after fixtures, and a sample of edits to a real suite.
//!
//! In `fixtures/selection` each package is a case. A line may end in `// becomes: CODE` or `// goes`,
//! or be `// adds: CODE`. A test's name ends in `Fails` if it fails after the change, in `Runs` if it
//! is selected all the same, and in `Skipped` if it is not.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::time::Duration;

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

fn run(sandbox: &Sandbox, build: &str, options: Option<&str>, classes: &str) -> BTreeSet<String> {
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

#[test]
fn every_case_selects_the_tests_that_fail_and_skips_those_that_it_can() {
    let sandbox = Sandbox::new();
    let folder = root().join("tests/fixtures/selection");
    let cases: BTreeSet<String> =
        folder.read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    let sources: Vec<_> = cases.iter().map(|case| folder.join(case).join("Case.java")).collect();
    let edited = |(case, source): (&String, &PathBuf)| {
        sandbox.write(&format!("src/{case}/Case.java"), changed(&std::fs::read_to_string(source).unwrap()))
    };
    compile(&sandbox, "before", &sources);
    compile(&sandbox, "all", &cases.iter().zip(&sources).map(edited).collect::<Vec<_>>());
    // JUnit reflects on every class whose name fits.
    let failing = run(&sandbox, "before", Some(""), ".*(Tests|Others|Constructed).*");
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

/// Tests that depend on files, with their classes in `before` and `after`.
struct Around(Sandbox);

impl Around {
    const FILES: [&str; 4] =
        ["around/Tests.java", "around/Sum.java", "around/Scanning.java", "around/Listener.java"];

    fn new() -> Around {
        let sandbox = Sandbox::new();
        let copy = |file| {
            sandbox.write(file, std::fs::read(root().join("tests/fixtures/surroundings").join(file)).unwrap())
        };
        compile(&sandbox, "before", &Self::FILES.map(copy));
        sandbox.write("codec.jar", std::fs::read(library("commons-codec")).unwrap());
        for (file, text) in [
            ("data/setting.txt", "on"),
            ("data/input.txt", "a"),
            ("data/folder/one", ""),
            ("before/app.properties", "a=1"),
        ] {
            sandbox.write(file, text);
        }
        Around(sandbox)
    }

    fn record(&self, options: &str, classes: &str) {
        assert_eq!(
            run(&self.0, "before", Some(&format!("append=false,{options}")), classes),
            BTreeSet::new()
        );
        copy_folder(&self.0, "before", "after");
    }

    fn edit_sum(&self, build: &str, old: &str, new: &str) {
        self.0.edit("around/Sum.java", old, new);
        compile(&self.0, build, &[self.0.path("around/Sum.java")]);
    }

    fn outcome(&self, arguments: &[&str]) -> Outcome {
        self.0.jripple(&[&["select", "--before=before", "--after=after"], arguments].concat())
    }

    /// The selected methods of `Tests`, or the reason to run them all.
    fn select(&self, arguments: &[&str]) -> String {
        let Outcome { out, err, .. } = self.outcome(&[&["--includes=*Tests"], arguments].concat()).ok();
        match err.strip_prefix("jripple: all 8 tests are selected: ") {
            Some(reason) if out.lines().count() == 8 => reason.trim().replace(text(&self.0.path("")), ""),
            _ => out
                .lines()
                .map(|test| test.strip_prefix("around.Tests#").unwrap())
                .collect::<Vec<_>>()
                .join(" "),
        }
    }

    /// Selects while a file has other contents.
    fn select_with(&self, file: &str, contents: &str, arguments: &[&str]) -> String {
        let old = std::fs::read(self.0.path(file));
        let path = self.0.write(file, contents);
        let selected = self.select(arguments);
        old.map_or_else(|_| std::fs::remove_file(&path), |old| std::fs::write(&path, old)).unwrap();
        selected
    }
}

#[test]
fn files_resources_dependencies_and_the_jvm_count() {
    let around = Around::new();
    around.record("", ".*Tests");
    assert_eq!(around.select(&[]), "");
    for (file, selected) in [
        ("data/input.txt", "reads"),
        ("data/setting.txt", "cachedFirst cachedLater"),
        ("data/folder/two", "lists"),
        ("data/absent.txt", "misses"),
        ("data/unread.txt", ""),
        ("after/app.properties", "the resource app.properties changed"),
        ("after/META-INF/services/some.Service", "the resource META-INF/services/some.Service changed"),
        ("codec.jar", "the dependency codec.jar changed"),
    ] {
        assert_eq!(around.select_with(file, "other", &[]), selected, "{file}");
    }
    assert_eq!(around.select_with("after/app.properties", "other", &["--ignore=*.properties"]), "");
    assert_eq!(around.select(&["--always=*#lists:around.Tests#reads"]), "lists reads");

    assert_eq!(around.select(&["--jdk", text(&JDK17.home()), "--jvm-args", IN_ORDER]), "");
    assert_eq!(around.select(&["--jdk", text(&JDK25.home())]), "the JDK changed");
    assert_eq!(around.select(&["--jvm-args", "-Xss1m"]), "the JVM's arguments changed");
    let path = |jars: &[PathBuf]| {
        class_path(
            &[&[around.0.path("after"), library("junit5")], jars, &[tool("RunSuite")[1].clone().into()]]
                .concat(),
        )
    };
    assert_eq!(around.select(&["--classpath", &path(&[library("commons-codec")])]), "");
    assert!(around.select(&["--classpath", &path(&[])]).contains("codec.jar has left"));
    assert!(
        around
            .select(&["--classpath", &path(&libraries(&["commons-codec", "xz"]))])
            .contains("xz.jar is new")
    );

    // A test that has no record stays selected, and a class that nobody scans for changes nothing.
    assert_eq!(around.outcome(&[]).quiet(), "around.Scanning#scans\n");
    compile(&around.0, "after", &[around.0.write("around/Found.java", "package around; class Found {}")]);
    assert_eq!(around.select(&[]), "");
    copy_folder(&around.0, "after", "found");
    around.record("", ".*");
    copy_folder(&around.0, "found", "after");
    assert_eq!(
        around.select(&[]),
        "class around.Found is new, and around.Scanning#scans scans for classes there"
    );
    copy_folder(&around.0, "before", "after");
    around.edit_sum("after", "class Sum {", "class Sum { @java.beans.Transient void listens() {}");
    assert!(
        around.select(&[]).starts_with("method around.Sum#listens() is new, and around.Scanning#scans scans")
    );
}

#[test]
fn a_record_speaks_only_for_code_that_was_measured_as_it_is() {
    let around = Around::new();
    around.record("", ".*Tests");
    around.edit_sum("after", "a + b", "a - b");
    assert_eq!(around.select(&[]), "computes");
    // As after a switch to a branch: both builds agree, and the record is of neither.
    assert!(
        around
            .0
            .jripple(&["select", "--before=after", "--after=after", "--explain"])
            .ok()
            .out
            .contains("#computes\tits record was made with another version of around.Sum")
    );

    around.record("excludes=*Sum:RunSuite", ".*Tests");
    around.edit_sum("after", "a - b", "a * b");
    assert!(around.select(&[]).ends_with("changed, and the agent's options left around.Sum unmeasured"));

    around.0.write(
        "before/META-INF/services/org.junit.platform.launcher.TestExecutionListener",
        "around.Listener",
    );
    around.record("", ".*Tests");
    around.edit_sum("after", "a * b", "b * a");
    assert!(
        around
            .select(&[])
            .starts_with("the work outside any test is affected: method around.Sum#of(int, int) changed")
    );
}

#[test]
fn a_new_field_counts_if_native_code_or_work_outside_the_tests_could_see_it() {
    let around = Around::new();
    let select_with_field = |classes: &str| {
        around.record("", classes);
        around.edit_sum("after", "class Sum {", "class Sum { int carry;");
        around.0.edit("around/Sum.java", " int carry;", "");
        around.select(&[])
    };
    assert_eq!(select_with_field(".*Tests"), "");
    // JUnit reflects on the class while it looks for tests.
    assert_eq!(select_with_field(".*(Tests|Sum)"), "computes");
    compile(&around.0, "before", &[around.0.write("Peek.java", "class Peek { native void peek(); }")]);
    assert_eq!(select_with_field(".*Tests"), "computes");
}

#[test]
fn a_class_that_cannot_take_probes_selects_everything() {
    let around = Around::new();
    let bytes = std::fs::read(around.0.path("before/around/Sum.class")).unwrap();
    let mut class = jripple_classfile::ClassFile::read(&bytes).unwrap();
    while class.pool.push(jripple_classfile::Constant::Integer(0)).is_ok() {}
    around.0.write("before/around/Sum.class", class.write());
    around.record("", ".*Tests");
    assert_eq!(around.select(&[]), "");
    around.edit_sum("after", "a + b", "a - b");
    assert!(around.select(&[]).ends_with("around.Sum is not measured: its constant pool is full"));
}

#[test]
fn the_junit_console_takes_the_selection_and_bad_input_is_refused() {
    let around = Around::new();
    around.record("", ".*Tests");
    around.0.write("data/setting.txt", "off");
    assert_eq!(
        around.outcome(&["--format=surefire"]).quiet(),
        "around.Scanning,around.Tests#cachedFirst+cachedLater\n"
    );
    assert!(
        around
            .outcome(&["--format=gradle"])
            .quiet()
            .starts_with("--tests=around.Scanning\n--tests=around.Tests.cachedFirst\n")
    );
    around.0.write("selected.txt", around.outcome(&["--format=junit"]).quiet());
    let console = around
        .0
        .java(JDK17)
        .args(["-jar", text(&library("junit5")), "execute", "-cp", "after:codec.jar", "@selected.txt"])
        .run();
    assert!(
        console.out.contains(" 3 tests started") && console.out.contains(" 2 tests failed"),
        "{}",
        console.out
    );

    around.0.jripple(&["select", "--before=nowhere", "--after=after"]).refused(&["nowhere"]);
    around.0.jripple(&["select", "--before=before", "--after=data"]).refused(&["no class in --after"]);
    Sandbox::shop()
        .jripple(&["select", "--before=target/classes", "--after=target/classes"])
        .refused(&["pertest=true"]);
}

/// `scripts/bench safety` does the same with over a hundred edits.
#[test]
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
