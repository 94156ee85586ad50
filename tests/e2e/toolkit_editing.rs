//! Editing classes through the library. A real JVM runs what comes of it.

use jripple_classfile::{
    Access, ClassEditor, ClassFile, Code, Error, Hierarchy, InsnIndex, Instruction, Literal, MethodBuilder,
    Opcode, Result, Targeter,
};
use jripple_flow::{BlockId, Cfg};

use crate::support::*;

const ORIGINAL: &str = "13 plus -1 1\nafalse\n";
const SIGN: (&str, &str) = ("sign", "(I)Ljava/lang/String;");

fn sample() -> (Vec<u8>, Hierarchy) {
    (
        std::fs::read(fixture("toolkit")[0].join("fixture/Sample.class")).unwrap(),
        Hierarchy::of_jdk(&JDK17.home()).unwrap(),
    )
}

fn run(editor: &ClassEditor<'_>) -> Outcome {
    let sandbox = Sandbox::new();
    sandbox.write("fixture/Sample.class", editor.write());
    sandbox.run(JDK17, &[], &[sandbox.path("")], "Sample")
}

#[test]
fn the_example_writes_a_class_from_nothing() {
    let sandbox = Sandbox::new();
    sandbox.command(example("hello")).run().quiet();
    let run =
        |arguments: &[&str]| sandbox.java(JDK17).args(["-cp", ".", "Hello"]).args(arguments).run().quiet();
    assert_eq!([run(&[]), run(&["you"])], ["HELLO\n", "YOU\n"]);
}

#[test]
fn methods_are_added_replaced_deleted_and_restored() -> Result<()> {
    let (bytes, hierarchy) = sample();
    let mut editor = ClassEditor::new(ClassFile::read(&bytes)?, &hierarchy);
    editor.add_field(Access::STATIC, "calls", "J")?;
    // long sum = 0; do { sum += n; } while (--n > 0); try { return 6 / n; } catch (ArithmeticException e) { return calls = sum; }
    editor.add_method(Access::STATIC, "sum", "(I)J", |body| {
        let [again, start, end] = [(); 3].map(|()| body.label());
        let sum = body.line(100).constant(0i64)?.declare("sum", "J")?;
        body.bind(again)?.load(sum)?.load(0)?.op(Opcode::I2l)?.op(Opcode::Ladd)?.store(sum)?;
        body.load(0)?.constant(1)?.op(Opcode::Isub)?.op(Opcode::Dup)?.store(0)?.jump(Opcode::Ifgt, again)?;
        body.bind(start)?
            .constant(600_000)?
            .load(0)?
            .op(Opcode::Idiv)?
            .op(Opcode::I2l)?
            .bind(end)?
            .leave()?;
        body.catch([start, end], Some("java/lang/ArithmeticException"))?
            .op(Opcode::Pop)?
            .load(sum)?
            .op(Opcode::Dup2)?;
        body.member(Opcode::Putstatic, "fixture/Sample", "calls", "J")?.leave().map(drop)
    })?;
    editor.replace_method(SIGN.0, SIGN.1, |body| {
        let [one, other] = [(); 2].map(|()| body.label());
        body.load(0)?
            .switch(&[(9, other), (1, one)], other)?
            .bind(other)?
            .constant(Literal::Null)?
            .leave()?;
        body.bind(one)?.constant(4)?.member(Opcode::Invokestatic, "fixture/Sample", "sum", "(I)J")?;
        body.member(Opcode::Invokestatic, "java/lang/Long", "toString", "(J)Ljava/lang/String;")?
            .leave()
            .map(drop)
    })?;
    assert_eq!(run(&editor).quiet(), ORIGINAL.replace("plus", "10"));
    editor.delete_method("parse", "(Ljava/lang/String;)I")?;
    assert!(run(&editor).err.contains("NoSuchMethodError"));
    editor.restore_method("parse", "(Ljava/lang/String;)I")?;
    editor.restore_method(SIGN.0, SIGN.1)?;
    assert_eq!(run(&editor).quiet(), ORIGINAL);
    let names = |class: &ClassFile<'_>| {
        class.methods.iter().map(|method| class.name_of(method).0.into_owned()).collect::<Vec<_>>()
    };
    assert_eq!(names(editor.class()), [names(&ClassFile::read(&bytes)?), vec!["sum".into()]].concat());

    let refusals = [
        editor.delete_method("none", "()V"),
        editor.restore_method("sum", "(I)J"),
        editor.add_field(Access::STATIC, "calls", "J"),
    ];
    assert_eq!(
        refusals.map(|outcome| outcome.unwrap_err().to_string()),
        [
            "fixture.Sample has no method none()V",
            "fixture.Sample never had the method sum(I)J",
            "fixture.Sample already has the field calls"
        ]
    );
    Ok(())
}

#[test]
fn handles_outlast_edits_and_know_what_targets_them() -> Result<()> {
    let (bytes, hierarchy) = sample();
    let mut editor = ClassEditor::new(ClassFile::read(&bytes)?, &hierarchy);
    editor.edit_method(SIGN.0, SIGN.1, |method| {
        let (code, pool) = (method.code, method.pool);
        let [load, test, minus, _, plus, leave] = code.handles()[..] else { panic!() };
        assert_eq!(code.targeters(plus), [Targeter::Jump(test), Targeter::Line(35)]);
        let nop = code.insert_before(plus, &[Instruction::plain(Opcode::Nop)])?[0];
        assert_eq!((code.targeters(plus), code.targeters(nop).len()), (vec![], 2));
        assert!(code.drop_nops() && code.get(nop).is_none() && code.targeters(plus).len() == 2);
        assert!(matches!(code.remove(nop), Err(Error::BadEdit(_))));

        // The test divides by zero first, and the handler keeps the exception in a new variable.
        let divide = code.insert_after(load, &[Instruction::int(0), Instruction::plain(Opcode::Idiv)])?[1];
        let slot = code.new_local("Ljava/lang/Throwable;")?;
        let message = pool.member_instruction(
            Opcode::Invokevirtual,
            ["java/lang/Throwable", "getMessage", "()Ljava/lang/String;"],
            false,
        )?;
        let back = Instruction::jump(Opcode::Goto, code.label(leave)?);
        let handler = code.append(&[
            Instruction::local(Opcode::Astore, slot),
            Instruction::local(Opcode::Aload, slot),
            message,
            back,
        ]);
        code.add_handler([load, load], handler[0], None)?;
        code.add_handler([load, divide], handler[0], None)?;
        code.remove_handler(0)?;
        code.name_local(slot, ["thrown", "Ljava/lang/Throwable;"], [handler[1], handler[3]], pool)?;
        code.set_line(handler[0], 999)?;
        assert_eq!(
            code.targeters(handler[0]),
            [Targeter::Handler(0), Targeter::Line(999), Targeter::Variable(0)]
        );
        code.retarget(plus, minus)?;
        assert!(code.targeters(minus).contains(&Targeter::Jump(test)));
        Ok(())
    })?;
    assert_eq!(run(&editor).quiet(), ORIGINAL.replace("plus", "/ by zero"));

    let before = editor.write();
    let wrong =
        editor.edit_method("clock", "()J", |method| method.code.remove(method.code.handle(InsnIndex(0))));
    assert_eq!(
        wrong.unwrap_err().to_string(),
        "clock()J: instruction 0 (lreturn): it needs long, and the operand stack is empty"
    );
    assert_eq!(editor.write(), before);
    Ok(())
}

#[test]
fn a_wrong_operand_is_an_error_at_its_instruction() {
    let (bytes, hierarchy) = sample();
    type Body = fn(&mut MethodBuilder<'_, '_>) -> Result<()>;
    let cases: [(Body, &str); 9] = [
        (
            |b| b.constant(1)?.constant(2f32)?.op(Opcode::Iadd).map(drop),
            "instruction 2 (iadd): it needs int, and finds float",
        ),
        (
            |b| b.constant("x")?.op(Opcode::Athrow).map(drop),
            "instruction 1 (athrow): it needs java.lang.Throwable, and finds java.lang.String",
        ),
        (
            |b| b.constant(1i64)?.op(Opcode::Pop).map(drop),
            "instruction 1 (pop): it would split a long or double",
        ),
        (
            |b| b.typed(Opcode::New, "java/lang/String")?.typed(Opcode::Checkcast, "A").map(drop),
            "finds a java.lang.String before its constructor",
        ),
        (
            |b| b.load(3).map(drop),
            "instruction 0 (aload): it needs a reference in local 3, and finds no usable value",
        ),
        (|b| b.op(Opcode::Iload).map(drop), "it has the wrong kind of operand"),
        (
            |b| b.constant("x")?.member(Opcode::Invokevirtual, "no/Such", "m", "()V").map(drop),
            "class no.Such is not on the class path",
        ),
        (|b| b.constant(1).map(drop), "control runs off the end"),
        (
            |b| [b.label()].into_iter().try_for_each(|label| b.jump(Opcode::Goto, label).map(drop)),
            "a label is used and never bound",
        ),
    ];
    let mut editor = ClassEditor::new(ClassFile::read(&bytes).unwrap(), &hierarchy);
    for (body, message) in cases {
        let error = editor.add_method(Access::STATIC, "f", "()V", body).unwrap_err().to_string();
        assert!(error.starts_with("f()V: ") && error.ends_with(message), "{error}");
    }
}

#[test]
fn offsets_stand_in_for_missing_lines() {
    let sandbox = Sandbox::new();
    let source = sandbox.write(
        "Bare.java",
        "class Bare { public static void main(String[] a) { int n = 1; System.out.println(a[n]); } }",
    );
    sandbox.command(JDK17.tool("javac")).args(["-g:none", "-d", "in"]).arg(source).run().quiet();
    sandbox.jripple(&["rewrite", "in", "--dest", "out", "--lines-from-offsets", "--drop-nops"]).ok();
    assert!(sandbox.java(JDK17).args(["-cp", "out", "Bare"]).run().err.contains("at Bare.main(bytecode:7)"));
}

#[test]
fn the_graph_lists_edges_and_sites() {
    let (bytes, _) = sample();
    let class = ClassFile::read(&bytes).unwrap();
    let read = |name: &str| {
        Code::read(&class, class.methods.iter().find(|method| class.name_of(method).0 == name).unwrap())
            .unwrap()
            .unwrap()
    };
    let (code, pool) = (read("<init>"), &class.pool);
    let cfg = Cfg::new(&code);
    assert_eq!(
        cfg.call_sites(&code, pool).iter().map(|site| site.member.unwrap().name).collect::<Vec<_>>(),
        [&b"<init>"[..], b"trim"]
    );
    assert_eq!(
        (cfg.field_sites(&code, pool)[0].opcode, cfg.return_sites(&code, pool).len()),
        (Opcode::Putfield, 1)
    );
    let cfg = Cfg::new(&read("slice"));
    assert_eq!(
        [
            cfg.edges_in(BlockId(1)).count(),
            cfg.edges_between(BlockId(2), BlockId(1)).count(),
            cfg.edges_between(BlockId(0), BlockId(2)).count()
        ],
        [2, 1, 0]
    );
    assert!(
        cfg.graph().is_loop_header(BlockId(1))
            && cfg.graph().is_branch(BlockId(1))
            && !cfg.graph().is_in_loop(BlockId(3))
    );
}
