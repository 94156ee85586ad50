//! A small report and a small class file for unit tests.

use jripple_classfile::{Access, ClassFile, Hierarchy, MethodBuilder, Opcode, Result};

use crate::{Branch, Class, Counter, CounterKind, Counters, Decision, Line, Lines, Method, Report, Settings};

/// `shop.Cart`, with one method. Line 3 ran and took one of its two branches; lines 5 and 6 did not run.
pub fn class() -> Class {
    let half = Counter { missed: 1, covered: 1 };
    let missed = |number| Line { number, instructions: Counter::one(false), branches: Counter::default() };
    let lines = Lines::from_iter([
        Line { number: 3, instructions: Counter::one(true), branches: half },
        missed(5),
        missed(6),
    ]);
    let mut counters = Counters::default();
    counters[CounterKind::Instruction] = Counter { missed: 2, covered: 1 };
    counters[CounterKind::Branch] = half;
    counters[CounterKind::Line] = lines.counter();
    counters[CounterKind::Complexity] = half;
    counters[CounterKind::Method] = Counter::one(true);
    let branches = vec![Branch::Taken, Branch::Missed("the condition was never false".into())];
    let method = Method {
        name: "add".into(),
        descriptor: "(I)V".into(),
        counters,
        lines,
        changed: false,
        decisions: vec![Decision { line: 3, branches }],
        runners: Vec::new(),
    };
    Class::new("shop/Cart".into(), "Cart".into(), Some("Cart.java".into()), vec![method])
}

/// A report named `demo` on [`class`].
pub fn report() -> Report {
    let settings = Settings { name: "demo".into(), ..Settings::default() };
    Report::new(Vec::new(), vec![class()], Vec::new(), &settings)
}

/// What a format writes for [`report`].
pub fn written_by(write: impl Fn(&Report, &mut dyn std::io::Write) -> std::io::Result<()>) -> String {
    let mut out = Vec::new();
    write(&report(), &mut out).unwrap();
    String::from_utf8(out).unwrap()
}

/// A class whose one method is `static void run()`, with the body that `build` writes.
pub fn class_file(build: impl FnOnce(&mut MethodBuilder<'_, 'static>) -> Result<()>) -> ClassFile<'static> {
    let mut class = ClassFile::new(52, "shop/Cart", "java/lang/Object").unwrap();
    let method = class.add_method(Access::STATIC, "run", "()V").unwrap();
    let member = class.methods[method].clone();
    let hierarchy = Hierarchy::default();
    let mut builder = MethodBuilder::new(&mut class, &member, &hierarchy).unwrap();
    build(&mut builder).unwrap();
    let code = builder.finish().unwrap();
    class.set_code(method, code).unwrap();
    class
}

/// A class whose method is `if (1 + 2 == 0) return; return;`, in six instructions on line 1.
pub fn class_file_with_if() -> ClassFile<'static> {
    class_file(|code| {
        let end = code.label();
        code.line(1).op(Opcode::Iconst1)?.op(Opcode::Iconst2)?.op(Opcode::Iadd)?.jump(Opcode::Ifne, end)?;
        code.op(Opcode::Return)?.bind(end)?.op(Opcode::Return)?;
        Ok(())
    })
}
