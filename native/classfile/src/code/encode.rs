//! From [`Code`] to the bytes of a `Code` attribute.

use std::ops::Range;

use super::Table;
use super::frames::Frames;
use super::layout::{Layout, lay_out};
use crate::bytes::Put;
use crate::opcode::form;
use crate::{Code, ConstantPool, Error, Instruction, Label, Opcode, Operand, Result, Switch, SwitchId};

impl Code {
    /// Returns the attribute's contents, and the length of the bytecode in them.
    pub(crate) fn encode(mut self, pool: &mut ConstantPool<'_>) -> Result<(Vec<u8>, usize)> {
        if !self.complete {
            return Err(Error::InvalidCode("an outline cannot be written"));
        }
        if self.instructions.is_empty() {
            return Err(Error::InvalidCode("a method body needs an instruction"));
        }
        let offsets = lay_out(&mut self, pool)?;
        let moved: Vec<u16> = self.labels.iter().map(|position| offsets[position.get()]).collect();
        let layout = Layout {
            labels: if moved.is_empty() { &offsets } else { &moved },
            offset_of: &|handle| self.find(handle).map(|index| offsets[index.get()]),
            length: offsets[offsets.len() - 1],
        };
        let mut out = Vec::with_capacity(usize::from(layout.length) + self.room_for_tables());
        out.record([self.max_stack, self.max_locals, 0, layout.length]);
        for (instruction, extent) in self.instructions.iter().zip(offsets.windows(2)) {
            let extent = extent[0].into()..extent[1].into();
            write_instruction(
                instruction,
                extent,
                |label| layout.offset(label),
                |id| self.switch(id),
                &mut out,
            )?;
        }
        self.write_tables(&Frames::default(), &layout, pool, &mut out)?;
        Ok((out, layout.length.into()))
    }

    /// About the bytes that the attribute needs beside the bytecode.
    pub(super) fn room_for_tables(&self) -> usize {
        let variables = self.variables.len() + self.variable_types.len();
        4 * self.lines.len() + 10 * variables + 8 * (self.handlers.len() + self.frames.len()) + 64
    }

    /// Writes all that follows the bytecode.
    pub(super) fn write_tables(
        &self,
        new_frames: &Frames,
        layout: &Layout<'_>,
        pool: &mut ConstantPool<'_>,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        // An edit can leave a range empty, which the format forbids.
        let live = |rank: &usize| {
            layout.offset(self.handlers[*rank].start) < layout.offset(self.handlers[*rank].end)
        };
        let ranks = || (0..self.handlers.len()).filter(live);
        write_list(out, ranks(), |rank, out| self.handlers[rank].write(layout, out))?;

        let (count_at, mut count) = (out.len(), self.other_attributes.len());
        out.u16(0);
        let inside = |label: Label| layout.offset(label) < layout.length;
        for (table, name) in Table::ALL {
            if !self.has(table) && (table != Table::Frames || new_frames.is_empty()) {
                continue;
            }
            let known = self.table_names[table as usize];
            out.record([if known.0 == 0 { pool.intern_utf8(name)? } else { known }.0, 0, 0]);
            let start = out.len();
            match table {
                Table::Lines => write_list(out, self.lines.iter().filter(|l| inside(l.start)), |l, out| {
                    l.write(layout, out)
                }),
                Table::Variables | Table::VariableTypes => {
                    let variables =
                        if table == Table::Variables { &self.variables } else { &self.variable_types };
                    write_list(out, variables.iter().filter(|v| inside(v.start)), |v, out| {
                        v.write(layout, out)
                    })
                }
                Table::Frames => self.frames.write(new_frames, layout, pool, out),
                Table::VisibleTypeAnnotations | Table::InvisibleTypeAnnotations => {
                    let (visible, ranks) = (table == Table::VisibleTypeAnnotations, Vec::from_iter(ranks()));
                    let annotations = self.type_annotations.iter().filter(|a| a.visible == visible);
                    write_list(out, annotations.filter_map(|a| a.encode(layout, &ranks)), |bytes, out| {
                        out.extend(bytes)
                    })
                }
            }?;
            let length = (out.len() - start) as u32;
            out[start - 4..start].copy_from_slice(&length.to_be_bytes());
            count += 1;
        }
        self.other_attributes.iter().for_each(|attribute| attribute.write(out));
        set_count(out, count_at, count)
    }

    #[inline]
    fn has(&self, table: Table) -> bool {
        match table {
            // An empty table of variables is not the same as none: it says that there are no variables.
            Table::Variables => !self.variables.is_empty() || self.table_names[table as usize].0 != 0,
            Table::VariableTypes => !self.variable_types.is_empty(),
            Table::Lines => !self.lines.is_empty(),
            Table::Frames => !self.frames.is_empty(),
            Table::VisibleTypeAnnotations => self.type_annotations.iter().any(|a| a.visible),
            Table::InvisibleTypeAnnotations => self.type_annotations.iter().any(|a| !a.visible),
        }
    }
}

#[inline]
fn write_list<T>(
    out: &mut Vec<u8>,
    items: impl Iterator<Item = T>,
    mut write: impl FnMut(T, &mut Vec<u8>),
) -> Result<()> {
    let count_at = out.len();
    out.u16(0);
    let count = items.map(|item| write(item, out)).count();
    set_count(out, count_at, count)
}

#[inline]
pub(super) fn set_count(out: &mut [u8], at: usize, count: usize) -> Result<()> {
    let count = u16::try_from(count).map_err(|_| Error::CodeTooLarge)?;
    out[at..][..2].copy_from_slice(&count.to_be_bytes());
    Ok(())
}

#[inline]
pub(super) fn with_short(byte: u8, value: u16) -> [u8; 3] {
    [byte, (value >> 8) as u8, value as u8]
}

/// Writes an instruction that is to fill `extent`. The size decides the form.
#[inline(always)]
pub(super) fn write_instruction<'s>(
    instruction: &Instruction,
    extent: Range<usize>,
    offset: impl Fn(Label) -> u16,
    switch: impl FnOnce(SwitchId) -> &'s Switch,
    out: &mut Vec<u8>,
) -> Result<()> {
    let (opcode, byte, size) = (instruction.opcode, instruction.opcode as u8, extent.len());
    let distance = |label: Label| (i32::from(offset(label)) - extent.start as i32) as u32;
    match (instruction.operand, size) {
        (Operand::None, _) => out.push(byte),
        (Operand::Int(value), 2) => out.extend([byte, value as u8]),
        (Operand::Int(value), _) => out.extend(with_short(byte, value as u16)),
        (Operand::Local(slot), 1) => {
            let (first, plain) = match opcode {
                _ if opcode.is_load() => (form::ILOAD_0, Opcode::Iload),
                _ if opcode.is_store() => (form::ISTORE_0, Opcode::Istore),
                _ => return Err(Error::InvalidCode("a local variable on an opcode that takes none")),
            };
            out.push(first + (byte - plain as u8) * 4 + slot as u8);
        }
        (Operand::Local(slot), 2) => out.extend([byte, slot as u8]),
        (Operand::Local(slot), _) => {
            out.push(form::WIDE);
            out.extend(with_short(byte, slot));
        }
        (Operand::Increment(slot, step), 3) => out.extend([byte, slot as u8, step as u8]),
        (Operand::Increment(slot, step), _) => {
            out.push(form::WIDE);
            out.extend(with_short(byte, slot));
            out.u16(step as u16);
        }
        (Operand::Constant(index), 2) => out.extend([byte, index.0 as u8]),
        (Operand::Constant(index), 3) => {
            out.extend(with_short(if opcode == Opcode::Ldc { form::LDC_W } else { byte }, index.0));
        }
        (Operand::Constant(index), _) => {
            out.extend(with_short(byte, index.0));
            out.u16(0);
        }
        (Operand::Counted(index, count), _) => {
            out.extend(with_short(byte, index.0));
            out.extend_from_slice(&[count, 0][..size - 3]);
        }
        (Operand::Target(label), 3) => out.extend(with_short(byte, distance(label) as u16)),
        (Operand::Target(label), _) => {
            out.push(if opcode == Opcode::Goto { form::GOTO_W } else { form::JSR_W });
            out.u32(distance(label));
        }
        (Operand::Switch(id), _) => {
            out.extend_from_slice(&[byte, 0, 0, 0][..4 - extent.start % 4]);
            write_switch(opcode, switch(id), distance, out)?;
        }
    }
    Ok(())
}

fn write_switch(
    opcode: Opcode,
    switch: &Switch,
    distance: impl Fn(Label) -> u32,
    out: &mut Vec<u8>,
) -> Result<()> {
    out.u32(distance(switch.default));
    let cases = &switch.cases;
    if opcode == Opcode::Lookupswitch {
        out.u32(cases.len() as u32);
        for (value, target) in cases {
            out.u32(*value as u32);
            out.u32(distance(*target));
        }
        return Ok(());
    }
    if switch.best_opcode() != Opcode::Tableswitch {
        return Err(Error::InvalidCode("a tableswitch needs consecutive cases"));
    }
    out.u32(cases[0].0 as u32);
    out.u32(cases[cases.len() - 1].0 as u32);
    cases.iter().for_each(|(_, target)| out.u32(distance(*target)));
    Ok(())
}
