//! A small method for the unit tests.

use super::body::Code;
use crate::access::Access;
use crate::class::ClassFile;
use crate::class_editor::ClassEditor;
use crate::hierarchy::Hierarchy;
use crate::opcode::Opcode;

/// A class whose only method is `static int sign(int x) { return x < 0 ? -1 : 1; }`:
///
/// ```text
/// 0 iload 0      2 iconst_1     4 iconst_m1
/// 1 iflt 4       3 goto 5       5 ireturn
/// ```
pub fn sign_class() -> Vec<u8> {
    let hierarchy = Hierarchy::default();
    let mut editor = ClassEditor::new(ClassFile::new(52, "Sample", "java/lang/Object").unwrap(), &hierarchy);
    let added = editor.add_method(Access::STATIC, "sign", "(I)I", |body| {
        let negative = body.label();
        let done = body.label();
        body.line(10).load(0)?.jump(Opcode::Iflt, negative)?;
        body.constant(1)?.jump(Opcode::Goto, done)?;
        body.bind(negative)?.line(11).constant(-1)?;
        body.bind(done)?.leave()?;
        Ok(())
    });
    added.unwrap();
    editor.write()
}

/// The body of the first method.
pub fn body(class: &ClassFile<'_>) -> Code {
    Code::read(class, &class.methods[0]).unwrap().unwrap()
}

pub fn opcodes(code: &Code) -> Vec<Opcode> {
    code.instructions().iter().map(|instruction| instruction.opcode).collect()
}
