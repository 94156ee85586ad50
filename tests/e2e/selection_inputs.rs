//! `jripple select`: what tests depend on besides their code, and what a record can vouch for.

use std::collections::BTreeSet;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::process::Command;

use crate::selection::{IN_ORDER, compile, run};
use crate::support::suite::*;
use crate::support::*;

/// Tests that depend on files, with their classes in `before` and `after`.
struct Around(Sandbox);

impl Around {
    const CLASSES: [&str; 6] = ["Tests", "Sum", "Scanning", "Listener", "Sideways", "Settings"];

    fn new() -> Around {
        let sandbox = Sandbox::new();
        let copy = |class| {
            let file = format!("around/{class}.java");
            sandbox
                .write(&file, std::fs::read(root().join("tests/fixtures/surroundings").join(&file)).unwrap())
        };
        compile(&sandbox, "before", &Self::CLASSES.map(copy));
        sandbox.write("codec.jar", std::fs::read(library("commons-codec")).unwrap());
        for (file, text) in [
            ("data/setting.txt", "on"),
            ("data/input.txt", "a"),
            ("data/folder/one", ""),
            ("data/created.txt", "a"),
            ("data/linked.txt", "a"),
            ("data/Fixture.class", "a"),
            ("data/script", ""),
            ("before/app.properties", "a=1"),
            ("before/greeting.txt", "hello"),
            ("before/words.properties", "agree=yes"),
        ] {
            sandbox.write(file, text);
        }
        sandbox.write("data/pack.zip", zip_bytes([("entry", "a")]));
        symlink("folder", sandbox.path("data/current")).unwrap();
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

    /// The selected methods of the class that was recorded, or the reason to run them all.
    fn select(&self, arguments: &[&str]) -> String {
        let log = self.0.read("log.txt");
        let classes: BTreeSet<&str> =
            log.lines().filter_map(|line| Some(line.split_once(' ')?.1.split_once('#')?.0)).collect();
        let includes = format!("--includes={}", Vec::from_iter(classes).join(":"));
        let Outcome { out, err, .. } = self.outcome(&[&[includes.as_str()], arguments].concat()).ok();
        match err.strip_prefix("jripple: all ").and_then(|rest| rest.split_once(" tests are selected: ")) {
            Some((_, reason)) => reason.trim().replace(text(&self.0.path("")), ""),
            None => Vec::from_iter(out.lines().map(|test| test.split_once('#').unwrap().1)).join(" "),
        }
    }

    /// Selects while a file has other contents.
    fn select_with(&self, file: &str, contents: impl AsRef<[u8]>, arguments: &[&str]) -> String {
        let old = std::fs::read(self.0.path(file));
        let path = self.0.write(file, contents);
        let selected = self.select(arguments);
        old.map_or_else(|_| std::fs::remove_file(&path), |old| std::fs::write(&path, old)).unwrap();
        selected
    }
}

#[test]
fn a_file_counts_for_the_tests_that_read_it_looked_for_it_or_listed_it() {
    let around = Around::new();
    around.record("", ".*Tests");
    assert_eq!(around.select(&[]), "");
    for (file, selected) in [
        ("data/input.txt", "reads"),
        ("data/setting.txt", "cachedFirst cachedLater"),
        ("data/folder/two", "lists"),
        ("data/absent.txt", "misses"),
        ("data/unread.txt", ""),
    ] {
        assert_eq!(around.select_with(file, "other", &[]), selected, "{file}");
    }
    assert_eq!(around.select_with("data/input.txt", "other", &["--ignore=*.txt"]), "");
    assert_eq!(around.select(&["--always=*#lists:around.Tests#reads"]), "lists reads");
}

#[test]
fn a_file_counts_however_a_test_comes_at_it() {
    let around = Around::new();
    around.record("", ".*Sideways");
    assert_eq!(around.select(&[]), "");
    for (file, selected) in [
        ("data/created.txt", "createsIfAbsent"),
        ("data/linked.txt", "followsLink"),
        ("data/Fixture.class", "readsClassFile"),
        ("data/folder/one", "readsInsideFolder"),
    ] {
        assert_eq!(around.select_with(file, "other", &[]), selected, "{file}");
    }
    assert_eq!(
        around.select_with("data/pack.zip", zip_bytes([("entry", "b")]), &[]),
        "packedFirst packedLater"
    );

    std::fs::set_permissions(around.0.path("data/script"), PermissionsExt::from_mode(0o755)).unwrap();
    assert_eq!(around.select(&[]), "checksPermission");
    around.0.write("data/other/one", "");
    std::fs::remove_file(around.0.path("data/current")).unwrap();
    symlink("other", around.0.path("data/current")).unwrap();
    assert_eq!(around.select(&[]), "checksPermission resolves");
}

#[test]
fn a_relative_path_of_nio_starts_from_user_dir() {
    let around = Around::new();
    around.0.write("other/data/setting.txt", "on");
    let user_dir = format!("-Duser.dir={}", text(&around.0.path("other")));
    let options = [&agent("pertest=true,excludes=RunSuite"), IN_ORDER, &user_dir];
    let classes = around.0.path("before");
    launcher(
        around.0.java(JDK17),
        &options,
        &[classes.clone(), library("junit5")],
        text(&classes),
        ".*Tests",
    )
    .run()
    .ok();
    copy_folder(&around.0, "before", "after");
    assert!(!around.select(&[]).contains("cached"));
    assert!(around.select_with("other/data/setting.txt", "off", &[]).starts_with("cachedFirst cachedLater"));
}

#[test]
fn a_resource_or_a_variable_counts_for_its_readers_and_for_those_who_reuse_what_they_kept() {
    let around = Around::new();
    around.record("", ".*Settings");
    for (file, selected) in [
        ("app.properties", "reads"),
        ("greeting.txt", "keptFirst keptLater"),
        ("words.properties", "bundleFirst bundleLater"),
        ("absent.txt", "misses"),
        ("META-INF/services/java.lang.Runnable", "findsServices"),
        ("META-INF/MANIFEST.MF", ""),
        ("git.properties", ""),
    ] {
        assert_eq!(around.select_with(&format!("after/{file}"), "other", &[]), selected, "{file}");
    }
    assert_eq!(around.select_with("after/app.properties", "other", &["--ignore=*.properties"]), "");
    assert_eq!(
        around.select_with("after/junit-platform.properties", "", &[]),
        "the work outside any test is affected: the resource junit-platform.properties changed"
    );

    let mut select = around.0.command(Command::new(dist("jripple")));
    select
        .args(["select", "--before=before", "--after=after", "--includes=*Settings"])
        .env("AROUND_FLAVOUR", "mint");
    assert_eq!(select.run().ok().out, "around.Settings#readsVariable\n");

    // Both builds agree, and the record is of neither. To ignore another file changes nothing about that.
    around.0.write("before/app.properties", "b=2");
    assert_eq!(around.select_with("after/app.properties", "b=2", &["--ignore=git.properties"]), "reads");
}

#[test]
fn a_dependency_counts_for_its_users_and_the_jvm_for_all() {
    let around = Around::new();
    around.record("", ".*Tests");
    let other_jar = std::fs::read(library("xz")).unwrap();
    assert_eq!(around.select_with("codec.jar", other_jar, &[]), "usesDependency");
    let with_jars = |jars: &[&str]| {
        let usual = [around.0.path("after"), library("junit5")];
        let path = [&usual[..], &libraries(jars), &[tool("RunSuite")[1].clone().into()]].concat();
        around.select(&["--classpath", &class_path(&path)])
    };
    assert_eq!(with_jars(&["commons-codec"]), "");
    assert_eq!(with_jars(&[]), "usesDependency");
    assert_eq!(with_jars(&["commons-codec", "xz"]), "");

    assert_eq!(around.select(&["--jdk", text(&JDK17.home()), "--jvm-args", IN_ORDER]), "");
    assert_eq!(around.select(&["--jdk", text(&JDK25.home())]), "the JDK changed");
    assert_eq!(around.select(&["--jvm-args", "-Xss1m"]), "the JVM's arguments changed");
}

#[test]
fn a_class_for_one_release_of_java_counts_for_the_users_of_that_class() {
    let around = Around::new();
    around.record("", ".*Tests");
    around.edit_sum("after/META-INF/versions/11", "a + b", "b + a");
    assert_eq!(around.select(&[]), "computes");
}

#[test]
fn a_scan_sees_declarations_and_no_code() {
    let around = Around::new();
    around.record("", ".*(Tests|Scanning)");
    around.edit_sum("after", "a + b", "b + a");
    assert_eq!(around.select(&[]), "computes");
    copy_folder(&around.0, "before", "after");
    compile(&around.0, "after", &[around.0.write("around/Found.java", "package around; class Found {}")]);
    assert_eq!(around.select(&[]), "scans");
    copy_folder(&around.0, "before", "after");
    around.edit_sum("after", "class Sum {", "class Sum { @java.beans.Transient void listens() {}");
    assert_eq!(around.select(&[]), "scans computes");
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
    for class in ["Sideways", "Settings"] {
        std::fs::remove_file(around.0.path(&format!("after/around/{class}.class"))).unwrap();
    }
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
