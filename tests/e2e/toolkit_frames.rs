//! Frames from scratch, and `jripple verify`. The JVM's verifier is the judge of both.

use std::collections::BTreeMap;

use jripple_classfile::{ClassFile, Code, Hierarchy, InsnIndex, Instruction, Opcode, Operand};
use rand::prelude::*;
use rayon::prelude::*;

use crate::support::*;

fn stripped(classes: &BTreeMap<String, Vec<u8>>) -> BTreeMap<String, Vec<u8>> {
    let strip = |bytes: &[u8]| {
        let mut class = ClassFile::read(bytes).unwrap();
        for at in 0..class.methods.len() {
            if let Some(mut code) = Code::read(&class, &class.methods[at]).unwrap() {
                code.drop_frames();
                (code.max_stack, code.max_locals) = (0, 0);
                class.set_code(at, code).unwrap();
            }
        }
        class.write()
    };
    classes
        .par_iter()
        .filter(|(name, _)| !name.ends_with("module-info.class"))
        .map(|(name, bytes)| (name.clone(), strip(bytes)))
        .collect()
}

fn with_jdk(sandbox: &Sandbox, arguments: &str) -> Outcome {
    sandbox.jripple(&[arguments.split(' ').collect(), vec!["--jdk", text(&JDK25.home())]].concat())
}

#[test]
fn java_base_runs_and_verifies_with_new_frames() {
    let sandbox = Sandbox::new();
    sandbox
        .command(JDK25.tool("jimage"))
        .args(["extract", "--dir", "image", "--include", "regex:/java.base/.*class"])
        .arg(JDK25.home().join("lib/modules"))
        .run()
        .ok();
    let classes = stripped(&read_classes(&sandbox.path("image/java.base")));
    classes.iter().for_each(|(name, bytes)| _ = sandbox.write(&format!("stripped/{name}"), bytes));
    with_jdk(&sandbox, "rewrite stripped --dest repaired --recompute-frames").ok();
    let link = |folder: &str| {
        let options = [
            "-XX:+UnlockDiagnosticVMOptions",
            "-XX:+BytecodeVerificationLocal",
            "-Xshare:off",
            &format!("--patch-module=java.base={folder}"),
        ];
        sandbox.java(JDK25).args(options).args(tool("Link")).args(["boot", folder]).run()
    };
    assert_ne!(link("stripped").status, Some(0));
    let verdicts = link("repaired").ok().out;
    assert_eq!(verdicts.lines().filter(|line| !line.ends_with(" ok")).collect::<Vec<_>>(), [""; 0]);
    assert!(verdicts.lines().count() == classes.len() && classes.len() > 7000);
    assert_eq!(
        with_jdk(&sandbox, "verify repaired").quiet(),
        format!("{0} of {0} classes verify\n", classes.len())
    );
}

#[test]
fn five_real_jars_verify_with_new_frames() {
    let (sandbox, mut classes) = (Sandbox::new(), BTreeMap::new());
    SELF_CONTAINED.iter().for_each(|name| classes.extend(base_classes(&library(name))));
    let bare = stripped(&classes);
    classes.retain(|name, _| bare.contains_key(name));
    write_jar(&sandbox.path("before.jar"), &classes);
    write_jar(&sandbox.path("stripped.jar"), bare);
    assert_eq!(with_jdk(&sandbox, "verify stripped.jar").status, Some(1));
    with_jdk(&sandbox, "rewrite stripped.jar --dest after.jar --recompute-frames").ok();
    assert_eq!(
        sandbox.java(JDK25).args(tool("Verify")).args(["before.jar", "after.jar"]).run().quiet(),
        format!("{} 0 0\n", classes.len())
    );
    with_jdk(&sandbox, "verify before.jar after.jar").ok();
    let old = libraries(&["junit3", "log4j", "commons-collections", "groovy", "clojure"]);
    with_jdk(&sandbox, &format!("verify {}", old.iter().map(|jar| text(jar)).collect::<Vec<_>>().join(" ")))
        .ok();
}

#[test]
fn subroutines_are_inlined_for_a_class_that_needs_frames() {
    let (sandbox, mut hierarchy) = (Sandbox::new(), Hierarchy::of_jdk(&JDK17.home()).unwrap());
    hierarchy.add_path(&library("junit3")).unwrap();
    let (classes, mut inlined) = (read_classes(&library("junit3")), 0);
    let upgrade = |(name, bytes): (&String, &Vec<u8>)| {
        let mut class = ClassFile::read(bytes).unwrap();
        inlined += class
            .methods
            .iter()
            .filter(|method| Code::read(&class, method).unwrap().is_some_and(|code| code.has_subroutines()))
            .count();
        if !class.access.has(jripple_classfile::Access::INTERFACE) {
            (class.major_version, class.minor_version) = (51, 0);
        }
        class.recompute_frames(&hierarchy).unwrap();
        (name.clone(), class.write())
    };
    write_jar(&sandbox.path("after.jar"), classes.iter().map(upgrade).collect::<Vec<_>>());
    assert!(inlined > 0);
    assert_eq!(
        sandbox.java(JDK25).args(tool("Verify")).arg(library("junit3")).arg("after.jar").run().quiet(),
        format!("{} 0 0\n", classes.len())
    );
}

#[test]
fn a_missing_class_is_named_and_nothing_is_written() {
    let sandbox = Sandbox::new();
    let source = "class A {} class B extends A {} class C extends A {} class User { A pick(boolean b) { return b ? new B() : new C(); } }";
    sandbox
        .command(JDK17.tool("javac"))
        .args(["-d", "all"])
        .arg(sandbox.write("User.java", source))
        .run()
        .quiet();
    with_jdk(&sandbox, "rewrite all/User.class --dest out --recompute-frames").refused(&[
        "User.class",
        "pick(Z)LA;",
        "class B is not on the class path",
    ]);
    assert!(!sandbox.path("out").exists());
    with_jdk(&sandbox, "rewrite all/User.class --dest out --recompute-frames --classpath all").ok();
    assert!(with_jdk(&sandbox, "verify out").ok().err.contains("1 missing classes, such as A"));
    with_jdk(&sandbox, "rewrite all --dest all --recompute-frames").refused(&["would overwrite"]);
    sandbox.jripple(&["verify", "all", "--jdk", "all"]).refused(&["not a readable JDK"]);
}

#[test]
fn verify_explains_the_first_fault() {
    let (sandbox, bytes) =
        (Sandbox::new(), std::fs::read(fixture("toolkit")[0].join("fixture/Sample.class")).unwrap());
    let mut class = ClassFile::read(&bytes).unwrap();
    let at = class.find_method("sign", "(I)Ljava/lang/String;").unwrap();
    let mut code = Code::read(&class, &class.methods[at]).unwrap().unwrap();
    code.replace(code.handle(InsnIndex(0)), Instruction::plain(Opcode::AconstNull)).unwrap();
    class.set_code(at, code).unwrap();
    sandbox.write("bad/Wrong.class", class.write());
    sandbox.write("bad/Short.class", &bytes[..100]);
    let outcome = with_jdk(&sandbox, "verify bad");
    assert_eq!(outcome.status, Some(1));
    assert!(outcome.out.starts_with("bad/Short.class: unexpected end of data at offset "), "{}", outcome.out);
    assert!(outcome.out.ends_with("bad/Wrong.class: sign(I)Ljava/lang/String;: offset 1, line 32, ifge 7: it needs int, and finds null\n0 of 2 classes verify\n"), "{}", outcome.out);
}

#[test]
fn verify_agrees_with_the_jvm_on_damaged_code() {
    let (sandbox, jar) = (Sandbox::new(), library("commons-lang3"));
    let classes = read_classes(&jar);
    let originals = [
        "text/StrTokenizer",
        "math/Fraction",
        "ClassUtils",
        "time/DurationFormatUtils",
        "SerializationUtils",
    ]
    .map(|name| &classes[&format!("org/apache/commons/lang3/{name}.class")]);
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(7);
    for number in 0..1500 {
        let mut class = ClassFile::read(originals.choose(&mut random).unwrap()).unwrap();
        let at = random.random_range(0..class.methods.len());
        let mut code = Code::read(&class, &class.methods[at]).unwrap().unwrap();
        let [victim, other] = [(); 2].map(|()| InsnIndex(random.random_range(0..code.end().0)));
        let plain = std::iter::repeat_with(|| Opcode::from_byte(random.random()))
            .flatten()
            .map(Instruction::plain)
            .find(Instruction::is_well_formed)
            .unwrap();
        let new = match (number % 3, code[victim].operand) {
            (0, Operand::Local(slot)) => Instruction::local(code[victim].opcode, slot ^ 1),
            (1, _) => code[other],
            _ => plain,
        };
        code.replace(code.handle(victim), new).unwrap();
        class.set_code(at, code).unwrap();
        sandbox.write(&format!("damaged/{number}.class"), class.write());
    }
    let ours = with_jdk(&sandbox, &format!("verify damaged --classpath {}", jar.display())).out;
    let theirs = sandbox.java(JDK25).args(tool("Link")).args(["each", "damaged"]).arg(jar).run().quiet();
    let verdicts = || theirs.lines().map(|line| line.split_once(' ').unwrap());
    let differing: Vec<_> = verdicts()
        .filter(|(name, verdict)| (*verdict == "ok") == ours.contains(&format!("damaged/{name}:")))
        .collect();
    assert_eq!(differing, []);
    assert!((100..1000).contains(&verdicts().filter(|(_, verdict)| *verdict == "ok").count()));
}
