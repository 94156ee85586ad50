//! Classes at the limits of the format, and past what we know.

use jripple_classfile::Opcode::*;
use jripple_classfile::{Attribute, ClassFile, Code, Constant, Frame, Instruction, Target, Type};
use jripple_coverage::GapKind;
use jripple_probes::{Refusal, Sequential, instrument};

use crate::support::assemble::{self, Assembler};
use crate::support::*;

fn returning_seven(out: &mut Assembler<'_, '_>) {
    out.new_line();
    out.int(7);
    out.op(&[Ireturn]);
}

/// Runs `run()` of each class under the agent.
fn define(sandbox: &Sandbox, options: &[&str], classes: &[(&str, Vec<u8>)]) -> Outcome {
    let files = classes.iter().map(|(name, bytes)| sandbox.write(&format!("classes/{name}.class"), bytes));
    let main = files.fold("Define".to_owned(), |main, file| main + " " + text(&file));
    sandbox.run(JDK17, options, &fixture("behaviour"), &main).ok()
}

/// A method of `lines` calls, each on a line of its own, padded to `length` bytes.
fn long_method(class: &mut ClassFile<'static>, name: &str, lines: usize, length: usize) {
    let call = class
        .pool
        .push_member(jripple_classfile::MemberKind::Method, "java/lang/Thread", "onSpinWait", "()V")
        .unwrap();
    let written = assemble::method(class, name, "()I", 0, |out| {
        for _ in 0..lines {
            out.new_line();
            out.editor.push(Instruction::constant(Invokestatic, call));
        }
        out.op(&vec![Nop; length - 3 * lines - 3]);
        returning_seven(out);
    });
    assert_eq!(written, length);
}

#[test]
fn a_method_without_room_gets_fewer_probes_or_none_and_the_rest_is_exact() {
    let mut class = assemble::class(52, "Full");
    long_method(&mut class, "coarse", 20_000, 64_000);
    long_method(&mut class, "none", 10, 65_535);
    assemble::method(&mut class, "run", "()I", 0, |out| {
        out.member(Invokestatic, "Full.coarse:()I");
        out.member(Invokestatic, "Full.none:()I");
        out.op(&[Iadd, Ireturn]);
    });
    let sandbox = Sandbox::new();
    let outcome = define(&sandbox, &[&agent("")], &[("Full", class.write())]);
    assert_eq!(outcome.out, "14\n");
    let warnings: Vec<_> = outcome.err.lines().collect();
    assert_eq!(warnings.len(), 2);
    assert!(
        warnings[0].starts_with("jripple: Full.coarse()I is measured coarsely")
            && warnings[0].contains("65,535")
    );
    assert!(warnings[1].starts_with("jripple: Full.none()I is not measured"));

    let report = sandbox.report(&["--classfiles", "classes"]);
    assert_eq!(report.methods["Full.coarse()I"].1["LINE"], (0, 20_001));
    assert!(report.ran("Full.run") && !report.ran("Full.none"));
    assert!(
        sandbox.jripple(&["report", "--classfiles", "classes"]).err.contains("Full.none()I is not measured")
    );
}

#[test]
fn a_class_that_cannot_be_rewritten_loads_as_it_was_with_one_warning_and_a_record() {
    let mut class = assemble::class(52, "Crowded");
    assemble::method(&mut class, "run", "()I", 0, returning_seven);
    while class.pool.push(Constant::Integer(1)).is_ok() {}
    let sandbox = Sandbox::new();
    let outcome = define(&sandbox, &[&agent("")], &[("Crowded", class.write()), ("Crowded", class.write())]);
    assert_eq!(
        (&*outcome.out, &*outcome.err),
        ("7\n7\n", "jripple: Crowded is not measured: its constant pool is full\n")
    );
    let gaps: Vec<_> =
        sandbox.coverage("jripple.cov").gaps.into_iter().map(|gap| (gap.class, gap.kind)).collect();
    assert_eq!(gaps, [("Crowded".into(), GapKind::Unmeasured)]);
}

#[test]
fn a_pool_with_room_for_probes_but_not_for_their_frames_gives_coarser_probes() {
    let mut class = assemble::class(52, "Tight");
    assemble::method(&mut class, "run", "()I", 1, |out| {
        let join = out.editor.label();
        out.member(Getstatic, "java/lang/System.out:Ljava/io/PrintStream;");
        out.local(Astore, 0);
        out.int(1);
        out.jump(Ifeq, join);
        out.op(&[Nop]);
        out.editor.bind_with_frame(join, Some(Frame { locals: &[], stack: &[] }));
        returning_seven(out);
    });
    while class.pool.count() < 65_535 - 6 {
        class.pool.push(Constant::Integer(1)).unwrap();
    }
    let outcome = define(&Sandbox::new(), &[&agent("")], &[("Tight", class.write())]);
    assert_eq!(outcome.out, "7\n");
    assert_eq!(
        outcome.err,
        "jripple: Tight.run()I is measured coarsely: with all its probes the constant pool is full\n"
    );
}

#[test]
fn a_newer_version_is_rewritten_when_all_in_it_is_known_and_else_draws_one_warning() {
    let future = |name: &str, tag: u8| {
        let mut class = assemble::class(99, name);
        assemble::method(&mut class, "run", "()I", 0, returning_seven);
        let mut bytes = class.write();
        bytes[10] = tag;
        bytes
    };
    assert!(instrument(&future("Known", 1), &mut Sequential::default()).unwrap().bytes.is_some());
    assert!(matches!(instrument(&future("Odd", 21), &mut Sequential::default()), Err(Refusal::Newer(99, _))));

    let sandbox = Sandbox::new();
    let outcome = define(&sandbox, &[&agent("")], &[("A", future("A", 21)), ("B", future("B", 21))]);
    assert_eq!(outcome.out, "class java.lang.UnsupportedClassVersionError\n".repeat(2));
    let warning = "A is not measured: its class file version 99 is newer than this jripple knows (unknown constant tag 21 at offset 10)";
    assert_eq!(outcome.err, format!("jripple: {warning}\n"));
    assert_eq!(sandbox.coverage("jripple.cov").gaps.len(), 2);
}

#[test]
fn dead_code_unknown_attributes_and_lone_surrogates_survive() {
    for version in [49, 50, 52] {
        let mut class = assemble::class(version, "Odd");
        let lone = class.pool.push(Constant::Utf8(b"x\xed\xa0\x80")).unwrap();
        let string = class.pool.push(Constant::String(lone)).unwrap();
        assemble::method(&mut class, "run", "()I", 0, |out| {
            out.editor.push(Instruction::constant(Ldc, string));
            out.int(1);
            out.member(Invokevirtual, "java/lang/String.charAt:(I)C");
            out.op(&[Ireturn]);
            let dead = out.editor.label();
            let frame = Frame { locals: &[], stack: &[Type::Named(&"java/lang/Throwable")] };
            out.editor.bind_with_frame(dead, (version > 50).then_some(frame));
            out.op(&[Nop, Athrow]);
        });
        assemble::method(&mut class, "renamed", "()I", 0, returning_seven);
        class.methods[1].name = lone;
        let unknown = Attribute {
            name: class.pool.intern_utf8(b"Unheard").unwrap(),
            data: b"\xde\xad of".into(),
            offset: 0,
        };
        let mut code = Code::read(&class, &class.methods[0]).unwrap().unwrap();
        code.other_attributes.push(unknown.clone());
        class.set_code(0, code).unwrap();
        class.attributes.push(unknown);

        let rewritten = instrument(&class.write(), &mut Sequential::default()).unwrap().bytes.unwrap();
        assert_eq!(rewritten.windows(5).filter(|window| window == b"\xde\xad of").count(), 2);
        let sandbox = Sandbox::new();
        assert_eq!(define(&sandbox, &[&agent("")], &[("Odd", class.write())]).quiet(), "55296\n");
        let report = sandbox.report(&["--classfiles", "classes"]);
        assert_eq!(report.methods["Odd.run()I"].1["INSTRUCTION"], (2, 4));
        assert!(!report.ran("Odd.x\\uD800()I"));
    }
}

/// javap says where each type annotation points, and what stands there.
#[test]
fn type_annotations_follow_their_instructions() {
    let sandbox = Sandbox::new();
    let before = std::fs::read(fixture("annotated")[0].join("fixture/Annotated.class")).unwrap();
    let after = instrument(&before, &mut Sequential::default()).unwrap().bytes.unwrap();
    let targets = |bytes: &[u8]| -> Vec<(String, String)> {
        let listing =
            JDK17.tool("javap").args(["-v", "-p"]).arg(sandbox.write("A.class", bytes)).run().quiet();
        let run = listing.split_once("Object run(").unwrap().1;
        let at = |offset: &str| {
            run.lines()
                .find_map(|line| line.trim().strip_prefix(&format!("{offset}: ")))
                .expect(run)
                .to_owned()
        };
        let offsets = run.split(", offset=").skip(1).map(|rest| rest.split([',', '\n']).next().unwrap());
        offsets.map(|offset| (offset.to_owned(), at(offset))).collect()
    };
    let (old, new) = (targets(&before), targets(&after));
    assert_eq!((old.len(), new.len()), (3, 3));
    assert!(old.iter().zip(&new).all(|(old, new)| old.0 != new.0 && old.1 == new.1), "{old:?} {new:?}");

    let class = ClassFile::read(&after).unwrap();
    let code = Code::read(&class, &class.methods[1]).unwrap().unwrap();
    let list =
        code.variables.iter().find(|variable| class.pool.text(variable.name).unwrap() == "list").unwrap();
    assert!(
        code.type_annotations
            .iter()
            .any(|a| a.target == Target::Variable(vec![(list.start, list.end, list.slot)]))
    );
    assert!(code.type_annotations.iter().any(|a| a.target == Target::Catch(0)));
}

#[test]
fn a_method_that_probes_push_past_8000_bytes_is_still_compiled() {
    let mut class = assemble::class(49, "Cliff");
    long_method(&mut class, "big", 1000, 7_000);
    assemble::method(&mut class, "run", "()I", 1, |out| {
        out.int(1000);
        out.local(Istore, 0);
        let top = out.editor.label();
        out.member(Invokestatic, "Cliff.big:()I");
        out.local(Iload, 0);
        out.op(&[Swap, Pop, Iconst1, Isub, Dup]);
        out.local(Istore, 0);
        out.jump(Ifne, top);
        returning_seven(out);
    });
    let sandbox = Sandbox::new();
    sandbox.write("Cliff.class", class.write());
    for (jdk, options, expected) in
        [(JDK17, "", true), (JDK25, "", true), (JDK17, "compilehuge=false", false)]
    {
        let options = [&*agent(options), "-Xbatch", "-XX:+PrintCompilation"];
        let log = sandbox.run(jdk, &options, &fixture("behaviour"), "Define Cliff.class").quiet();
        assert_eq!(log.contains("Cliff::big"), expected, "{options:?}");
    }
}

#[test]
fn the_huge_method_limit_is_left_alone_when_probes_did_not_cross_it() {
    let mut class = assemble::class(49, "Huge");
    long_method(&mut class, "run", 10, 9_000);
    let options = [&*agent(""), "-Xcomp", "-XX:CompileCommand=compileonly,Huge::*", "-XX:+PrintCompilation"];
    assert!(!define(&Sandbox::new(), &options, &[("Huge", class.write())]).out.contains("   Huge::run"));
}
