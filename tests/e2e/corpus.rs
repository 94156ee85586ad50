//! Every class of a JDK and of many libraries is rewritten, and is as valid as before. Every method
//! also lifts to SSA form.

use std::collections::BTreeMap;
use std::path::PathBuf;

use jripple_classfile::{ClassFile, Code, Fingerprinter};
use jripple_coverage::GapKind;
use jripple_probes::{Sequential, instrument};
use rayon::prelude::*;

use crate::support::*;

const LIBRARIES: [&str; 16] = [
    "byte-buddy",
    "clojure",
    "commons-collections",
    "commons-lang3",
    "commons-math3",
    "ecj",
    "groovy",
    "guava",
    "h2",
    "jackson-databind",
    "junit3",
    "kotlin-stdlib",
    "kotlinx-coroutines",
    "log4j",
    "rhino",
    "scala-library",
];

#[derive(Default)]
struct Tally {
    methods: usize,
    with_subroutines: usize,
    coarse: usize,
    unmeasured: usize,
}

pub fn cafebabe_accepts(bytes: &[u8]) -> bool {
    cafebabe::parse_class(bytes).is_ok()
}

/// Reading and writing loses nothing, neither for the class nor for any method's code.
fn check_round_trip(name: &str, bytes: &[u8], tally: &mut Tally) {
    let class = ClassFile::read(bytes).unwrap_or_else(|error| panic!("{name}: {error}"));
    assert!(class.write() == bytes, "{name} does not come back byte for byte");
    let (mut copy, mut fingerprinter) = (class.clone(), Fingerprinter::new(&class).unwrap());
    for (position, method) in class.methods.iter().enumerate() {
        let Some(code) = Code::read(&class, method).unwrap() else { continue };
        assert!(code.compute_max_stack(&class.pool).unwrap() <= code.max_stack, "{name}");
        copy.set_code(position, code.clone()).unwrap();
        let again = Code::read(&copy, &copy.methods[position]).unwrap().unwrap();
        assert_eq!(
            fingerprinter.method(&again, &copy.pool),
            fingerprinter.method(&code, &class.pool),
            "{name}"
        );
        assert_eq!(again.line_of_each_instruction(), code.line_of_each_instruction(), "{name}");
        assert_eq!(again.type_annotations, code.type_annotations, "{name}");
        assert!(again.frames().eq(code.frames()), "{name}");
        crate::toolkit_ssa::check_lifting(&class, method, &code);
        tally.methods += 1;
        tally.with_subroutines += usize::from(code.has_subroutines());
    }
}

fn rewrite(name: &str, bytes: &[u8]) -> (Vec<u8>, Tally) {
    let mut tally = Tally::default();
    check_round_trip(name, bytes, &mut tally);
    let rewritten =
        instrument(bytes, &mut Sequential { next: 32_000 }).unwrap_or_else(|error| panic!("{name}: {error}"));
    rewritten.gaps.iter().for_each(|gap| println!("{gap}"));
    tally.coarse = rewritten.gaps.iter().filter(|gap| gap.kind == GapKind::Coarse).count();
    tally.unmeasured = tally.methods - rewritten.map.methods().len();
    let new = rewritten.bytes.unwrap_or(bytes.to_vec());
    assert!(cafebabe_accepts(&new) || !cafebabe_accepts(bytes), "cafebabe refuses {name}");
    (new, tally)
}

fn check(title: &str, mut classes: BTreeMap<String, Vec<u8>>, dependencies: &[PathBuf]) -> Tally {
    classes.retain(|name, _| !name.ends_with("module-info.class"));
    let (rewritten, tallies): (Vec<_>, Vec<_>) =
        classes.par_iter().map(|(name, bytes)| rewrite(name, bytes)).unzip();
    let sum = |part: fn(&Tally) -> usize| tallies.iter().map(part).sum();
    let (methods, coarse, unmeasured) = (sum(|t| t.methods), sum(|t| t.coarse), sum(|t| t.unmeasured));

    let sandbox = Sandbox::new();
    write_jar(&sandbox.path("before.jar"), &classes);
    write_jar(&sandbox.path("after.jar"), classes.keys().zip(rewritten));
    let mut verify = sandbox.java(JDK25);
    let verdict =
        verify.args(tool("Verify")).args(["before.jar", "after.jar"]).args(dependencies).run().quiet();
    assert!(!verdict.contains("BROKEN"), "{verdict}");
    let counts: Vec<usize> = verdict.split_whitespace().map(|count| count.parse().unwrap()).collect();
    let line = format!(
        "{title}: {} classes verified by the JVM, {} by java.lang.classfile, {} by neither even before; \
         {methods} methods, {coarse} coarse, {unmeasured} unmeasured\n",
        counts[0], counts[1], counts[2]
    );
    // Past the test harness, which shows the output of failed tests only.
    std::io::Write::write_all(&mut std::io::stderr(), line.as_bytes()).unwrap();
    assert!(counts[2] * 100 <= classes.len() && unmeasured == 0, "{line}");
    Tally { methods, with_subroutines: sum(|t| t.with_subroutines), coarse, unmeasured }
}

#[test]
fn the_jdk_25_image() {
    let sandbox = Sandbox::new();
    sandbox
        .command(JDK25.tool("jimage"))
        .args(["extract", "--dir", "image"])
        .arg(JDK25.home().join("lib/modules"))
        .run()
        .ok();
    let by_module = read_classes(&sandbox.path("image")).into_iter();
    let classes =
        by_module.map(|(path, bytes)| (path.split_once('/').unwrap().1.to_owned(), bytes)).collect();
    assert!(check("JDK 25", classes, &[]).methods > 200_000);
}

#[test]
fn libraries_in_java_kotlin_scala_groovy_and_clojure_old_and_new() {
    let dependencies = libraries(&["jackson-core", "kotlin-stdlib"]);
    let mut all = BTreeMap::new();
    LIBRARIES.iter().for_each(|name| all.extend(read_classes(&library(name))));
    let tally = check("16 libraries", all, &dependencies);
    assert!(tally.methods > 200_000 && tally.with_subroutines > 0);
}
