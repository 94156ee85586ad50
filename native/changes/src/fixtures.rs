//! Small classes for the unit tests.

use jripple_classfile::{Access, ClassFile, Code, Editor, Instruction, Opcode};

use crate::build::Build;

/// A class without members, of a version that needs no frames.
pub fn empty_class(name: &str) -> ClassFile<'static> {
    ClassFile::new(49, name, "java/lang/Object").unwrap()
}

/// `shop.Cart`, with one method:
///
/// ```text
/// int price(int n) { if (n != 0) return then(n); else return otherwise(n); }
/// ```
///
/// Instructions 0 and 1 test `n`. Each arm loads `n`, applies its opcodes and returns.
pub fn cart(access: Access, then: &[Opcode], otherwise: &[Opcode]) -> ClassFile<'static> {
    let mut class = empty_class("shop/Cart");
    let method = class.add_method(Access(access.0 | Access::STATIC.0), "price", "(I)I").unwrap();
    let mut code = Code::new(&class, &class.methods[method]).unwrap();
    let mut editor = Editor::new(&code);
    let second_arm = editor.label();
    editor.push(Instruction::local(Opcode::Iload, 0));
    editor.push(Instruction::jump(Opcode::Ifeq, second_arm));
    push_arm(&mut editor, then);
    editor.bind(second_arm);
    push_arm(&mut editor, otherwise);
    code.apply(editor.finish());
    class.set_code(method, code).unwrap();
    class
}

fn push_arm(editor: &mut Editor<'_>, opcodes: &[Opcode]) {
    editor.push(Instruction::local(Opcode::Iload, 0));
    for opcode in opcodes {
        editor.push(Instruction::plain(*opcode));
    }
    editor.push(Instruction::plain(Opcode::Ireturn));
}

pub fn build_of(classes: &[ClassFile<'_>]) -> Build {
    let mut build = Build::default();
    for class in classes {
        build.add_file(&format!("{}.class", class.name()), &class.write());
    }
    build
}
