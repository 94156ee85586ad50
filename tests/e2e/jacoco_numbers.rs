//! The same numbers as JaCoCo, which is run as the oracle.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use jripple_classfile::{ClassFile, Code, Fingerprinter};
use jripple_coverage::{Coverage, MethodBits, MethodKey, exec, file};
use rand::prelude::*;

use crate::support::*;

const KOTLIN_RUNTIME: [&str; 3] = ["kotlin-stdlib", "kotlinx-serialization", "compose-runtime"];

/// Both tools report on the same random probes, so every method's covered counts are compared, not
/// only its totals, and so is the numbering of JaCoCo's probes. Returns the number of methods.
fn compare_on_random_probes(classes: &Path) -> usize {
    let (sandbox, classes) = (Sandbox::new(), base_classes(classes));
    write_jar(&sandbox.path("classes.jar"), &classes);
    let mut blank = Coverage::default();
    for class in classes.values().map(|bytes| ClassFile::read(bytes).unwrap()) {
        if let Some((method, code)) =
            class.methods.iter().find_map(|method| Some((method, Code::read(&class, method).unwrap()?)))
        {
            let key = MethodKey::of(&class, method, &code, &mut Fingerprinter::new(&class).unwrap()).unwrap();
            blank.add_method(&class.name(), key, MethodBits::new(1, 0));
        }
    }
    sandbox.write("blank.cov", file::encode(&blank));
    sandbox
        .jripple(&["convert", "blank.cov", "--classfiles", "classes.jar", "--destfile", "blank.exec"])
        .quiet();
    let (mut data, mut random) = (Coverage::default(), rand_chacha::ChaCha8Rng::seed_from_u64(1));
    exec::decode(&std::fs::read(sandbox.path("blank.exec")).unwrap(), &mut data).unwrap();
    data.exec_classes.values_mut().for_each(|probes| probes.fill_with(|_| random.random_ratio(2, 5)));
    sandbox.write("random.exec", exec::encode(&data));

    let ours =
        sandbox.report(&["random.exec", "--classfiles", "classes.jar", "--name", "all", "--csv", "ours.csv"]);
    ours.assert_same(&sandbox.jacoco_report("random.exec", "classes.jar"));
    // Kotlin has class names that start with a minus, which we keep a spreadsheet from running.
    let rows = |file| {
        sandbox.read(file).lines().map(|row| (row.replace(",'-", ",-"), ())).collect::<BTreeMap<_, _>>()
    };
    assert_eq!(xml::differences(&rows("ours.csv"), &rows("jacoco.csv")), [""; 0]);
    ours.methods.len()
}

macro_rules! real_jars {
    ($($test:ident $name:literal,)*) => {$(
        #[test]
        fn $test() {
            assert!(compare_on_random_probes(&library($name)) > 300);
        }
    )*};
}

real_jars! {
    commons_io_by_javac_8 "commons-io",
    commons_lang3 "commons-lang3",
    compose_runtime "compose-runtime",
    ecj_by_ecj "ecj",
    groovy "groovy",
    guava "guava",
    h2 "h2",
    jackson "jackson-databind",
    junit3_with_jsr "junit3",
    log4j_with_jsr "log4j",
    commons_collections_with_jsr "commons-collections",
    kotlin_stdlib "kotlin-stdlib",
    kotlinx_coroutines "kotlinx-coroutines",
    kotlinx_serialization "kotlinx-serialization",
    okhttp_by_kotlin_1_4 "okhttp",
    okio_by_kotlin_1_2 "okio",
    scala_library "scala-library",
}

/// Runs the program under each agent, and lets each reporter read each agent's data.
fn compare_on_a_run(classes: &[PathBuf], main: &str) {
    compare_on_random_probes(&classes[0]);
    let (sandbox, own) = (Sandbox::new(), text(&classes[0]));
    sandbox.run(JDK25, &["-ea", &agent("")], classes, main).quiet();
    sandbox.run(JDK25, &["-ea", &jacoco_agent("destfile=jacoco.exec")], classes, main).quiet();
    let theirs = sandbox.jacoco_report("jacoco.exec", own);
    sandbox.report(&["--classfiles", own]).assert_same(&theirs);
    sandbox.report(&["jacoco.exec", "--classfiles", own]).assert_same(&theirs);

    sandbox.jripple(&["convert", "--destfile", "ours.exec"]).ok();
    sandbox.jacoco_report("ours.exec", own).assert_same(&theirs);
    sandbox.jripple(&["convert", "jacoco.exec", "--classfiles", own, "--destfile", "theirs.cov"]).quiet();
    let converted = sandbox.coverage("theirs.cov");
    assert!(converted.classes.contains_key(&format!("fixture/{main}")));
    assert!(
        converted.classes.iter().all(|(name, hits)| sandbox.coverage("jripple.cov").classes[name] == *hits)
    );
}

#[test]
fn constructs_by_javac_17() {
    compare_on_a_run(&fixture("constructs"), "Constructs");
}

#[test]
fn constructs_by_javac_25() {
    compare_on_a_run(&compiled("constructs", Compiler::Javac(JDK25), &[]), "Constructs");
    compare_on_a_run(&compiled("modern", Compiler::Javac(JDK25), &[]), "Patterns");
}

#[test]
fn constructs_by_ecj() {
    compare_on_a_run(&compiled("constructs", Compiler::Ecj, &[]), "Constructs");
}

#[test]
fn constructs_by_kotlinc() {
    compare_on_a_run(&compiled("constructs-kotlin", Compiler::Kotlinc, &KOTLIN_RUNTIME), "Constructs");
}

/// The debugger's tests show that what is added really ran.
#[test]
fn with_exceptions_ours_only_adds() {
    let (sandbox, classes) = (Sandbox::new(), fixture("stepping"));
    sandbox.run(JDK17, &[&agent("")], &classes, "Exceptions").quiet();
    sandbox.run(JDK17, &[&jacoco_agent("destfile=jacoco.exec")], &classes, "Exceptions").quiet();
    let (ours, theirs) = (sandbox.report(&[]), sandbox.jacoco_report("jacoco.exec", text(&classes[0])));
    for (number, theirs) in &theirs.lines["fixture/Exceptions.java"] {
        let ours = ours.lines["fixture/Exceptions.java"][number];
        assert_eq!((ours.mi + ours.ci, ours.mb + ours.cb), (theirs.mi + theirs.ci, theirs.mb + theirs.cb));
        assert!(ours.ci >= theirs.ci && ours.cb >= theirs.cb, "line {number}");
    }
    assert!(ours.totals["LINE"].1 > theirs.totals["LINE"].1 + 10);
}

#[test]
fn code_with_subroutines_has_jacocos_numbers_after_a_run() {
    let (sandbox, jar) = (Sandbox::new(), library("junit3"));
    let test = "public class Passing extends junit.framework.TestCase { public void testNothing() {} }";
    sandbox.javac("test", std::slice::from_ref(&jar), &[("Passing.java", test)]);
    let path = class_path(&[jar.clone(), "test".into()]);
    for agent in [agent(""), jacoco_agent("destfile=theirs.exec")] {
        sandbox.java(JDK17).args([&agent, "-cp", &path, "junit.textui.TestRunner", "Passing"]).run().quiet();
    }
    sandbox.jripple(&["convert", "--destfile", "ours.exec"]).quiet();
    let run_bare = |report: xml::Report| report.methods["junit/framework/TestCase.runBare()V"].clone();
    let theirs = run_bare(sandbox.jacoco_report("theirs.exec", text(&jar)));
    assert!(theirs.1["INSTRUCTION"].0 > 0 && theirs.1["INSTRUCTION"].1 > 0);
    assert_eq!(run_bare(sandbox.report(&[])), theirs);
    assert_eq!(run_bare(sandbox.jacoco_report("ours.exec", text(&jar))), theirs);
}
