//! Gives each instruction its byte offset, widening the jumps that do not reach.

use super::body::{Code, MAX_CODE_BYTES};
use super::edit::Editor;
use super::type_state::TypeState;
use super::write_instruction::size;
use crate::error::{Error, Result};
use crate::instruction::{InsnIndex, Instruction, Label, Operand};
use crate::opcode::Opcode;
use crate::pool::ConstantPool;

/// The bytes of `goto_w` and `jsr_w`.
const WIDE_JUMP_BYTES: usize = 5;

/// A conditional jump whose target is too far away for a 16-bit distance.
struct FarBranch {
    index: InsnIndex,
    negated: Opcode,
    target: Label,
}

/// The offset of each instruction, and of the end. A conditional jump has no wide form, so one that
/// does not reach is rewritten to skip over a `goto`.
pub(super) fn lay_out(code: &mut Code, pool: &ConstantPool<'_>) -> Result<Vec<u16>> {
    let mut wide = Vec::new();
    loop {
        let offsets = measure(code, &wide)?;
        if offsets[offsets.len() - 1] <= i16::MAX as u16 {
            return Ok(offsets);
        }
        wide.resize(code.instructions.len(), false);
        let mut settled = true;
        let mut conditionals = Vec::new();
        for (index, instruction) in code.iter() {
            let Operand::Target(label) = instruction.operand else { continue };
            let distance = i32::from(offsets[code.position(label).get()]) - i32::from(offsets[index.get()]);
            if i16::try_from(distance).is_err() && !wide[index.get()] {
                settled = false;
                match instruction.opcode.negated() {
                    Some(negated) => conditionals.push(FarBranch { index, negated, target: label }),
                    None => wide[index.get()] = true,
                }
            }
        }
        if settled {
            return Ok(offsets);
        }
        if !conditionals.is_empty() {
            skip_over_gotos(code, pool, &conditionals)?;
            wide.clear();
        }
    }
}

fn skip_over_gotos(code: &mut Code, pool: &ConstantPool<'_>, branches: &[FarBranch]) -> Result<()> {
    let mut editor = Editor::new(code);
    let mut types = TypeState::new(code);
    for &FarBranch { index, negated, target } in branches {
        let skip = editor.label();
        editor.copy_to(index);
        editor.replace(Instruction::jump(negated, skip));
        editor.push(Instruction::jump(Opcode::Goto, target));
        editor.bind_with_frame(skip, types.after(index, pool)?);
    }
    code.apply(editor.finish());
    Ok(())
}

fn measure(code: &Code, wide: &[bool]) -> Result<Vec<u16>> {
    let mut offsets = Vec::with_capacity(code.instructions.len() + 1);
    let mut offset = 0;
    for (index, instruction) in code.instructions.iter().enumerate() {
        offsets.push(offset as u16);
        let is_wide = wide.get(index) == Some(&true);
        offset += if is_wide { WIDE_JUMP_BYTES } else { size(instruction, offset, |id| code.switch(id)) };
    }
    offsets.push(offset as u16);
    if offset > MAX_CODE_BYTES { Err(Error::CodeTooLarge) } else { Ok(offsets) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::code::samples::{body, opcodes, sign_class};
    use crate::{ClassFile, Hierarchy, Verifier};

    #[test]
    fn a_branch_that_does_not_reach_skips_over_a_goto() {
        let bytes = sign_class();
        let mut class = ClassFile::read(&bytes).unwrap();
        let mut code = body(&class);
        let filler = vec![Instruction::plain(Opcode::Nop); 33_000];
        code.insert_before(code.handle(InsnIndex(2)), &filler).unwrap();
        class.set_code(0, code).unwrap();
        assert_eq!(opcodes(&body(&class))[..3], [Opcode::Iload, Opcode::Ifge, Opcode::Goto]);
        assert_eq!(Verifier::new(&class, &Hierarchy::default()).method(&class, &class.methods[0]), Ok(()));
    }
}
