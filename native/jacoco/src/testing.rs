//! Small methods for the unit tests.

use jripple_classfile::Opcode::*;
use jripple_classfile::{Code, Editor, Instruction, Label, Opcode};

/// Each step is an opcode and a number, which is the target of a jump or the slot of a variable.
pub fn code(steps: &[(Opcode, usize)]) -> Code {
    let mut code = Code::default();
    let mut editor = Editor::new(&code);
    let labels: Vec<Label> = steps.iter().map(|_| editor.label()).collect();
    for (&(opcode, number), label) in steps.iter().zip(&labels) {
        editor.bind(*label);
        editor.push(match opcode {
            Ifeq | Goto | Jsr => Instruction::jump(opcode, labels[number]),
            Iload | Astore | Ret => Instruction::local(opcode, number as u16),
            _ => Instruction::plain(opcode),
        });
    }
    code.apply(editor.finish());
    code
}

/// `try { if (x != 0) return; } finally {}`, with a subroutine at 6 that both ways out call.
pub fn two_calls() -> Code {
    code(&[(Iload, 0), (Ifeq, 4), (Jsr, 6), (Return, 0), (Jsr, 6), (Return, 0), (Astore, 1), (Ret, 1)])
}
