//! Writes a method with an edit, by copying the bytecode that the edit keeps.
//!
//! This is the short way to what [`Code::apply`] and encoding give, for a method that is as it was
//! read and stays small enough for every jump to reach.

use std::ops::Range;

use super::body::Code;
use super::edit::{Edit, Step};
use super::encode::Encoded;
use super::layout::Layout;
use super::write_instruction::{size, with_short, write_instruction};
use crate::bytes::Put;
use crate::error::Result;
use crate::instruction::{Handle, InsnIndex, Instruction, Label, Operand, Switch, SwitchId};
use crate::opcode::Opcode;
use crate::pool::ConstantPool;

/// The bytes of a `Code` attribute before its bytecode.
const HEADER: usize = 8;
/// The bytes of a jump with a 16-bit distance.
const SHORT_JUMP_BYTES: usize = 3;

/// Lists that [`ClassFile::set_edited_code`](crate::ClassFile::set_edited_code) works in. Keep one
/// from method to method.
#[derive(Default)]
pub struct Splicer {
    /// The new offset of each label.
    labels: Vec<u16>,
    /// The new offset of each step of the edit, and of the end.
    steps: Vec<u16>,
    jumps: Vec<Jump>,
}

/// A jump or switch. It is written last, when the offsets of its targets are known.
struct Jump {
    offset: usize,
    instruction: Instruction,
}

impl Splicer {
    /// Returns `None` if the method cannot be spliced, and has to be edited and encoded in full.
    pub(super) fn encode(
        &mut self,
        code: &Code,
        edit: &Edit,
        pool: &mut ConstantPool<'_>,
    ) -> Result<Option<Encoded>> {
        if !code.complete || !code.source.is_current() {
            return Ok(None);
        }
        let mut out =
            Vec::with_capacity(code.original_length() + 4 * edit.steps.len() + code.room_for_tables());
        out.record([code.max_stack, code.max_locals, 0, 0]);
        let copied = self.copy(code, edit, &mut out)?;
        let length = out.len() - HEADER;
        if !copied || !(1..=i16::MAX as usize).contains(&length) {
            return Ok(None);
        }
        out[HEADER - 2..HEADER].copy_from_slice(&(length as u16).to_be_bytes());
        self.labels.extend(edit.new_labels.iter().map(|step| self.steps[*step as usize]));
        let offset_of = |handle| self.offset_of(edit, handle);
        let layout = Layout { labels: &self.labels, offset_of: &offset_of, length: length as u16 };
        if !code.frames.ascend(&layout) || !edit.new_frames.ascend(&layout) {
            return Ok(None);
        }
        self.write_jumps(code, edit, &layout, &mut out)?;
        code.write_tables(&edit.new_frames, &layout, pool, &mut out)?;
        Ok(Some(Encoded { attribute: out, bytecode_length: length }))
    }

    /// Writes each jump and switch into the room that was left for it.
    #[inline]
    fn write_jumps(&self, code: &Code, edit: &Edit, layout: &Layout<'_>, out: &mut Vec<u8>) -> Result<()> {
        for &Jump { offset, ref instruction } in &self.jumps {
            if let Operand::Target(label) = instruction.operand {
                let distance = layout.offset(label).wrapping_sub(offset as u16);
                let bytes = with_short(instruction.opcode as u8, distance);
                out[HEADER + offset..][..SHORT_JUMP_BYTES].copy_from_slice(&bytes);
                continue;
            }
            // A switch can only be appended, so it is written at the end and then moved to its place.
            let end = out.len();
            let switch = |id| switch(code, edit, id);
            let extent = offset..offset + size(instruction, offset, switch);
            write_instruction(instruction, extent, |label| layout.offset(label), switch, out)?;
            out.copy_within(end.., HEADER + offset);
            out.truncate(end);
        }
        Ok(())
    }

    /// Writes the bytecode, with room for the jumps. Returns false if the method has a wide jump.
    fn copy(&mut self, code: &Code, edit: &Edit, out: &mut Vec<u8>) -> Result<bool> {
        self.labels.clear();
        self.steps.clear();
        self.steps.resize(edit.steps.len() + 1, 0);
        self.jumps.clear();
        let mut transfers = &code.source.transfers[..];
        for (number, step) in edit.steps.iter().enumerate() {
            let here = out.len() - HEADER;
            self.steps[number] = here as u16;
            match *step {
                Step::Enter => self.labels.push(here as u16),
                // A probe is `sipush` and `invokestatic`, so most pushed instructions take these short cuts.
                Step::Push(
                    Instruction { opcode: opcode @ Opcode::Sipush, operand: Operand::Int(value) },
                    _,
                ) => {
                    out.extend_from_slice(&with_short(opcode as u8, value as u16));
                }
                Step::Push(
                    Instruction { opcode: opcode @ Opcode::Invokestatic, operand: Operand::Constant(index) },
                    _,
                ) => {
                    out.extend_from_slice(&with_short(opcode as u8, index.0));
                }
                Step::Push(instruction, _) => self.write(code, edit, instruction, out)?,
                Step::Keep { start, end } => {
                    if !self.copy_range(code, edit, start as usize..end as usize, &mut transfers, out)? {
                        return Ok(false);
                    }
                }
            }
        }
        self.steps[edit.steps.len()] = (out.len() - HEADER) as u16;
        Ok(true)
    }

    /// Copies old instructions, and notes the jumps among them. Returns false if one is a wide jump.
    /// `transfers` are the positions of the jumps, returns and throws that have not been passed yet.
    #[inline(always)]
    fn copy_range(
        &mut self,
        code: &Code,
        edit: &Edit,
        range: Range<usize>,
        transfers: &mut &[InsnIndex],
        out: &mut Vec<u8>,
    ) -> Result<bool> {
        let Range { mut start, end } = range;
        let old_offset = |at: usize| usize::from(code.offsets[at].0);
        while let Some((next, rest)) = transfers.split_first()
            && next.get() < end
        {
            *transfers = rest;
            let at = next.get();
            if at < start {
                // The edit removes this instruction.
                continue;
            }
            let instruction = code.instructions[at];
            match instruction.operand {
                Operand::Target(_) => {
                    if old_offset(at + 1) - old_offset(at) != SHORT_JUMP_BYTES {
                        return Ok(false);
                    }
                    let offset = out.len() - HEADER + old_offset(at) - old_offset(start);
                    self.jumps.push(Jump { offset, instruction });
                }
                // A switch cannot be copied, because its padding depends on where it stands.
                Operand::Switch(_) => {
                    self.keep(code, start, at, at + 1, out);
                    self.write(code, edit, instruction, out)?;
                    start = at + 1;
                    if start < end {
                        self.labels.push((out.len() - HEADER) as u16);
                    }
                }
                _ => {}
            }
        }
        self.keep(code, start, end, end, out);
        Ok(true)
    }

    /// Copies the instructions from `start` to `end`, and places the labels between `start` and `labels_end`.
    #[inline(always)]
    fn keep(&mut self, code: &Code, start: usize, end: usize, labels_end: usize, out: &mut Vec<u8>) {
        let from = code.offsets[start].0;
        let to = code.offsets[end].0;
        let shift = ((out.len() - HEADER) as u16).wrapping_sub(from);
        let labels = code.offsets.get(start + 1..labels_end).unwrap_or_default();
        self.labels.extend(labels.iter().map(|old| old.0.wrapping_add(shift)));
        out.extend_from_slice(&code.source.bytes[from.into()..to.into()]);
    }

    /// Appends one instruction. A jump only takes up its room, until `write_jumps` fills that in.
    fn write(&mut self, code: &Code, edit: &Edit, instruction: Instruction, out: &mut Vec<u8>) -> Result<()> {
        let here = out.len() - HEADER;
        let switch = |id| switch(code, edit, id);
        if matches!(instruction.operand, Operand::Target(_) | Operand::Switch(_)) {
            self.jumps.push(Jump { offset: here, instruction });
        }
        let extent = here..here + size(&instruction, here, switch);
        let unknown_offset = |_: Label| 0;
        write_instruction(&instruction, extent, unknown_offset, switch, out)
    }

    /// The new offset of an instruction, unless the edit removes it.
    fn offset_of(&self, edit: &Edit, handle: Handle) -> Option<u16> {
        edit.steps.iter().zip(&self.steps).find_map(|(step, offset)| match *step {
            Step::Push(_, pushed) if pushed == handle => Some(*offset),
            Step::Keep { start, .. } if start == handle.0 => Some(*offset),
            Step::Keep { start, end } if (start..end).contains(&handle.0) => {
                Some(self.labels[handle.0 as usize])
            }
            _ => None,
        })
    }
}

/// A jump table of the method, or one that the edit adds.
fn switch<'s>(code: &'s Code, edit: &'s Edit, id: SwitchId) -> &'s Switch {
    let id = id.0 as usize;
    code.switches.get(id).unwrap_or_else(|| &edit.new_switches[id - code.switches.len()])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::code::samples::{body, sign_class};
    use crate::{ClassFile, Editor};

    #[test]
    fn splicing_gives_the_bytes_that_editing_and_encoding_give() {
        let bytes = sign_class();
        let mut class = ClassFile::read(&bytes).unwrap();
        let mut code = body(&class);
        let mut editor = Editor::new(&code);
        editor.copy_to(InsnIndex(2));
        editor.replace(Instruction::int(1000));
        let edit = editor.finish();

        let spliced = Splicer::default().encode(&code, &edit, &mut class.pool).unwrap().unwrap();
        code.apply(edit);
        assert_eq!(spliced.attribute, code.encode(&mut class.pool).unwrap().attribute);
        assert_eq!(spliced.bytecode_length, 12);
    }
}
