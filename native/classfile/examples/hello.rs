//! Writes `Hello.class` from nothing, and then edits it. Run it with `java Hello`.
//!
//! `cargo run -p jripple-classfile --example hello`

use jripple_classfile::{Access, ClassEditor, ClassFile, Hierarchy, Instruction, Opcode};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let hierarchy = Hierarchy::installed()?;
    let mut editor = ClassEditor::new(ClassFile::new(52, "Hello", "java/lang/Object")?, &hierarchy);
    // System.out.println(arguments.length == 0 ? "hello" : arguments[0]);
    editor.add_method(Access::PUBLIC | Access::STATIC, "main", "([Ljava/lang/String;)V", |body| {
        let given = body.label();
        let done = body.label();
        body.member(Opcode::Getstatic, "java/lang/System", "out", "Ljava/io/PrintStream;")?;
        body.load(0)?.op(Opcode::Arraylength)?.jump(Opcode::Ifne, given)?;
        body.constant("hello")?.jump(Opcode::Goto, done)?;
        body.bind(given)?.load(0)?.constant(0)?.op(Opcode::Aaload)?;
        body.bind(done)?.member(
            Opcode::Invokevirtual,
            "java/io/PrintStream",
            "println",
            "(Ljava/lang/String;)V",
        )?;
        body.leave()?;
        Ok(())
    })?;

    // Whichever way the text came, it is put in capitals before it is printed.
    editor.visit_methods(|method| {
        let owner_is_interface = false;
        let capitals: Instruction = method.pool.member_instruction(
            Opcode::Invokevirtual,
            ["java/lang/String", "toUpperCase", "()Ljava/lang/String;"],
            owner_is_interface,
        )?;
        for handle in method.code.handles() {
            if method.code.get(handle).is_some_and(|found| found.opcode == Opcode::Invokevirtual) {
                method.code.insert_before(handle, &[capitals])?;
            }
        }
        Ok(true)
    })?;
    std::fs::write("Hello.class", editor.write())?;
    Ok(())
}
