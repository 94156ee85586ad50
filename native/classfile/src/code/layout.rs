//! Gives each instruction its byte offset, widening the jumps that do not reach.

use super::MAX_CODE_BYTES;
use crate::{Code, ConstantPool, Editor, Error, Handle, InsnIndex, Instruction, Label, Opcode, Operand};
use crate::{Result, Switch, SwitchId, TypeState};

/// Where the parts of a method go, as the tables that point into it need to know.
pub(super) struct Layout<'c> {
    /// The offset of each label.
    pub labels: &'c [u16],
    /// The offset of an instruction, unless it was removed.
    pub offset_of: &'c dyn Fn(Handle) -> Option<u16>,
    pub length: u16,
}

impl Layout<'_> {
    #[inline]
    pub fn offset(&self, label: Label) -> u16 {
        self.labels[label.0 as usize]
    }

    /// A start and a length.
    #[inline]
    pub fn range(&self, start: Label, end: Label) -> [u16; 2] {
        [self.offset(start), self.offset(end).saturating_sub(self.offset(start))]
    }
}

/// The offset of each instruction, and of the end. A conditional jump has no wide form, so one that does not reach is rewritten
/// to skip over a `goto`.
pub(super) fn lay_out(code: &mut Code, pool: &ConstantPool<'_>) -> Result<Vec<u16>> {
    let mut wide = Vec::new();
    loop {
        let offsets = measure(code, &wide)?;
        if offsets[offsets.len() - 1] <= i16::MAX as u16 {
            return Ok(offsets);
        }
        wide.resize(code.instructions.len(), false);
        let (mut settled, mut conditionals) = (true, Vec::new());
        for (index, instruction) in code.iter() {
            let Operand::Target(label) = instruction.operand else { continue };
            let distance = i32::from(offsets[code.position(label).get()]) - i32::from(offsets[index.get()]);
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

fn measure(code: &Code, wide: &[bool]) -> Result<Vec<u16>> {
    let mut offsets = Vec::with_capacity(code.instructions.len() + 1);
    let mut offset = 0;
    for (index, instruction) in code.instructions.iter().enumerate() {
        offsets.push(offset as u16);
        offset +=
            if wide.get(index) == Some(&true) { 5 } else { size(instruction, offset, |id| code.switch(id)) };
    }
    offsets.push(offset as u16);
    if offset > MAX_CODE_BYTES { Err(Error::CodeTooLarge) } else { Ok(offsets) }
}

/// The length of an instruction's shortest form at this offset.
#[inline(always)]
pub(super) fn size<'s>(
    instruction: &Instruction,
    offset: usize,
    switch: impl FnOnce(SwitchId) -> &'s Switch,
) -> usize {
    match instruction.operand {
        Operand::None => 1,
        Operand::Int(_) => 2 + usize::from(instruction.opcode == Opcode::Sipush),
        Operand::Local(0..4) if instruction.opcode != Opcode::Ret => 1,
        Operand::Local(0..256) => 2,
        Operand::Local(_) => 4,
        Operand::Increment(0..256, -128..128) => 3,
        Operand::Increment(..) => 6,
        Operand::Constant(index) if instruction.opcode == Opcode::Ldc && index.0 < 256 => 2,
        Operand::Constant(_) if instruction.opcode == Opcode::Invokedynamic => 5,
        Operand::Constant(_) | Operand::Target(_) => 3,
        Operand::Counted(..) => 4 + usize::from(instruction.opcode == Opcode::Invokeinterface),
        Operand::Switch(id) => {
            let cases = switch(id).cases.len();
            let table =
                if instruction.opcode == Opcode::Tableswitch { 12 + 4 * cases } else { 8 + 8 * cases };
            4 - offset % 4 + table
        }
    }
}
