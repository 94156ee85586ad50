//! What the unit tests share.

use jripple_classfile::{Access, ClassFile, Code, Editor, Instruction, Opcode};

/// A class whose instance methods, given by name and descriptor, just return.
pub fn class_with(name: &str, methods: &[(&str, &str)]) -> Vec<u8> {
    let mut class = ClassFile::new(52, name, "java/lang/Object").unwrap();
    for (name, descriptor) in methods {
        let method = class.add_method(Access::PUBLIC, name, descriptor).unwrap();
        let mut code = Code::new(&class, &class.methods[method]).unwrap();
        let mut editor = Editor::new(&code);
        editor.push(Instruction::plain(Opcode::Return));
        code.apply(editor.finish());
        class.set_code(method, code).unwrap();
    }
    class.write()
}
