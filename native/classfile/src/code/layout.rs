//! Gives each instruction its byte offset, widening the jumps that do not reach.

use super::MAX_CODE_BYTES;
use crate::bytes::Put;
use crate::{Code, ConstantPool, Editor, Error, Handle, InsnIndex, Instruction, Label, Opcode, Operand};
use crate::{Result, TypeState};

/// Where the instructions of a method go.
pub(super) struct Layout<'c> {
    pub code: &'c Code,
    /// One per instruction, and the end.
    pub offsets: Vec<u32>,
}

impl Layout<'_> {
    #[inline]
    pub fn offset(&self, label: Label) -> u16 {
        self.offsets[self.code.position(label).get()] as u16
    }

    pub fn offset_of(&self, handle: Handle) -> Option<u16> {
        self.code.find(handle).map(|index| self.offsets[index.get()] as u16)
    }

    pub fn length(&self) -> usize {
        self.offsets[self.offsets.len() - 1] as usize
    }

    /// Writes a start and a length.
    pub fn write_range(&self, start: Label, end: Label, out: &mut Vec<u8>) {
        out.u16(self.offset(start));
        out.u16(self.offset(end).saturating_sub(self.offset(start)));
    }
}

/// Lays `code` out. A conditional jump has no wide form, so one that does not reach is rewritten
/// to skip over a `goto`.
pub(super) fn lay_out(code: &mut Code, pool: &ConstantPool<'_>) -> Result<Vec<u32>> {
    let mut wide = Vec::new();
    loop {
        let offsets = measure(code, &wide)?;
        if offsets[offsets.len() - 1] <= i16::MAX as u32 {
            return Ok(offsets);
        }
        wide.resize(code.instructions.len(), false);
        let (mut settled, mut conditionals) = (true, Vec::new());
        for (index, instruction) in code.iter() {
            let Operand::Target(label) = instruction.operand else { continue };
            let distance = offsets[code.position(label).get()] as i32 - offsets[index.get()] as i32;
            if i16::try_from(distance).is_err() && !wide[index.get()] {
                settled = false;
                match instruction.opcode.negated() {
                    Some(negated) => conditionals.push((index, negated, label)),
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

fn skip_over_gotos(
    code: &mut Code,
    pool: &ConstantPool<'_>,
    jumps: &[(InsnIndex, Opcode, Label)],
) -> Result<()> {
    let (mut editor, mut types) = (Editor::new(code), TypeState::new(code));
    for &(index, negated, target) in jumps {
        let skip = editor.label();
        editor.copy_to(index);
        editor.replace(Instruction::jump(negated, skip));
        editor.push(Instruction::jump(Opcode::Goto, target));
        editor.bind_with_frame(skip, types.after(index, pool)?);
    }
    code.apply(editor.finish());
    Ok(())
}

fn measure(code: &Code, wide: &[bool]) -> Result<Vec<u32>> {
    let mut offsets = Vec::with_capacity(code.instructions.len() + 1);
    let mut offset = 0;
    for (index, instruction) in code.instructions.iter().enumerate() {
        offsets.push(offset as u32);
        offset += match instruction.operand {
            Operand::None => 1,
            Operand::Int(_) => 2 + usize::from(instruction.opcode == Opcode::Sipush),
            Operand::Local(0..4) if instruction.opcode != Opcode::Ret => 1,
            Operand::Local(0..256) => 2,
            Operand::Local(_) => 4,
            Operand::Increment(0..256, -128..128) => 3,
            Operand::Increment(..) => 6,
            Operand::Constant(index) if instruction.opcode == Opcode::Ldc && index.0 < 256 => 2,
            Operand::Constant(_) if instruction.opcode == Opcode::Invokedynamic => 5,
            Operand::Constant(_) => 3,
            Operand::Counted(..) => 4 + usize::from(instruction.opcode == Opcode::Invokeinterface),
            Operand::Target(_) if wide.get(index) == Some(&true) => 5,
            Operand::Target(_) => 3,
            Operand::Switch(id) => {
                let cases = code.switch(id).cases.len();
                let table =
                    if instruction.opcode == Opcode::Tableswitch { 12 + 4 * cases } else { 8 + 8 * cases };
                4 - offset % 4 + table
            }
        };
    }
    if offset > MAX_CODE_BYTES {
        return Err(Error::CodeTooLarge);
    }
    offsets.push(offset as u32);
    Ok(offsets)
}
