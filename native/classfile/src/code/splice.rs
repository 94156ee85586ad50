//! Writes a method with an edit, by copying the bytecode that the edit keeps.
//!
//! This is the short way to what [`Code::apply`] and encoding give, for a method that is as it was
//! read and stays small enough for every jump to reach.

use super::edit::Step;
use super::encode::{with_short, write_instruction};
use super::layout::{Layout, size};
use crate::bytes::Put;
use crate::{
    Code, ConstantPool, Edit, Handle, Instruction, Label, Opcode, Operand, Result, Switch, SwitchId,
};

/// The bytes of a `Code` attribute before its bytecode.
const HEADER: usize = 8;

/// Lists that [`ClassFile::set_edited_code`](crate::ClassFile::set_edited_code) works in. Keep one
/// from method to method.
#[derive(Default)]
pub struct Splicer {
    /// The new offset of each label.
    labels: Vec<u16>,
    /// The new offset of each step of the edit, and of the end.
    steps: Vec<u16>,
    /// The jumps, which are written last, each with its offset.
    jumps: Vec<(usize, Instruction)>,
}

impl Splicer {
    /// Returns the attribute's contents and the length of the bytecode in them, or `None` if the
    /// method has to go the long way.
    pub(crate) fn encode(
        &mut self,
        code: &Code,
        edit: &Edit,
        pool: &mut ConstantPool<'_>,
    ) -> Result<Option<(Vec<u8>, usize)>> {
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
        for (offset, jump) in &self.jumps {
            if let Operand::Target(label) = jump.operand {
                let distance = layout.offset(label).wrapping_sub(*offset as u16);
                out[HEADER + offset..][..3].copy_from_slice(&with_short(jump.opcode as u8, distance));
                continue;
            }
            let (end, switch) = (out.len(), |id| switch(code, edit, id));
            let extent = *offset..offset + size(jump, *offset, switch);
            write_instruction(jump, extent, |label| layout.offset(label), switch, &mut out)?;
            out.copy_within(end.., HEADER + offset);
            out.truncate(end);
        }
        code.write_tables(&edit.new_frames, &layout, pool, &mut out)?;
        Ok(Some((out, length)))
    }

    /// Writes the bytecode, with room for the jumps. Returns false on meeting a wide one.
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
                // The two instructions of a probe, and so most that is ever pushed.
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
                Step::Keep(start, end) => {
                    let (mut start, end) = (start as usize, end as usize);
                    while let Some(at) = transfers.first().map(|at| at.get()).filter(|at| *at < end) {
                        transfers = &transfers[1..];
                        let (instruction, offset) =
                            (code.instructions[at], |at: usize| usize::from(code.offsets[at].0));
                        match instruction.operand {
                            _ if at < start => {}
                            Operand::Target(_) if offset(at + 1) - offset(at) != 3 => return Ok(false),
                            Operand::Target(_) => self
                                .jumps
                                .push((out.len() - HEADER + offset(at) - offset(start), instruction)),
                            // Its padding, and so its size, depends on where it stands.
                            Operand::Switch(_) => {
                                self.keep(code, start, at, at + 1, out);
                                self.write(code, edit, instruction, out)?;
                                start = at + 1;
                                self.labels.extend((start < end).then_some((out.len() - HEADER) as u16));
                            }
                            _ => {}
                        }
                    }
                    self.keep(code, start, end, end, out);
                }
            }
        }
        self.steps[edit.steps.len()] = (out.len() - HEADER) as u16;
        Ok(true)
    }

    /// Copies the instructions from `start` to `end`, and places the labels between `start` and `labels_end`.
    #[inline(always)]
    fn keep(&mut self, code: &Code, start: usize, end: usize, labels_end: usize, out: &mut Vec<u8>) {
        let (from, to) = (code.offsets[start].0, code.offsets[end].0);
        let shift = ((out.len() - HEADER) as u16).wrapping_sub(from);
        let labels = code.offsets.get(start + 1..labels_end).unwrap_or_default();
        self.labels.extend(labels.iter().map(|old| old.0.wrapping_add(shift)));
        out.extend_from_slice(&code.source.bytes[from.into()..to.into()]);
    }

    fn write(&mut self, code: &Code, edit: &Edit, instruction: Instruction, out: &mut Vec<u8>) -> Result<()> {
        let (here, switch) = (out.len() - HEADER, |id| switch(code, edit, id));
        if matches!(instruction.operand, Operand::Target(_) | Operand::Switch(_)) {
            self.jumps.push((here, instruction));
        }
        write_instruction(
            &instruction,
            here..here + size(&instruction, here, switch),
            |_: Label| 0,
            switch,
            out,
        )
    }

    fn offset_of(&self, edit: &Edit, handle: Handle) -> Option<u16> {
        edit.steps.iter().zip(&self.steps).find_map(|(step, offset)| match *step {
            Step::Push(_, pushed) if pushed == handle => Some(*offset),
            Step::Keep(start, _) if start == handle.0 => Some(*offset),
            Step::Keep(start, end) if (start..end).contains(&handle.0) => {
                Some(self.labels[handle.0 as usize])
            }
            _ => None,
        })
    }
}

fn switch<'s>(code: &'s Code, edit: &'s Edit, id: SwitchId) -> &'s Switch {
    let id = id.0 as usize;
    code.switches.get(id).unwrap_or_else(|| &edit.new_switches[id - code.switches.len()])
}
