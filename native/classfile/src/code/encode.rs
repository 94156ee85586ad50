//! From [`Code`] to the bytes of a `Code` attribute.

use super::Table;
use super::layout::{Layout, lay_out};
use crate::bytes::Put;
use crate::opcode::form;
use crate::{Code, ConstantPool, Error, Label, Opcode, Operand, Result, Switch};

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
        let layout = Layout { code: &self, offsets };
        let tables = 4 * self.lines.len() + 10 * (self.variables.len() + self.variable_types.len());
        let mut out = Vec::with_capacity(layout.length() + tables + 8 * self.frames.len() + 64);
        out.u16(self.max_stack);
        out.u16(self.max_locals);
        out.u32(layout.length() as u32);
        write_instructions(&layout, &mut out)?;

        // An edit can leave a range empty, which the format forbids.
        let live = |rank: &usize| {
            self.position(self.handlers[*rank].start) < self.position(self.handlers[*rank].end)
        };
        let ranks: Vec<usize> = (0..self.handlers.len()).filter(live).collect();
        write_list(&mut out, ranks.iter(), |rank, out| self.handlers[*rank].write(&layout, out))?;

        let count_at = out.len();
        out.u16(0);
        let mut count = self.other_attributes.len();
        for (table, name) in Table::ALL.into_iter().filter(|(table, _)| self.has(*table)) {
            let known = self.table_names[table as usize];
            out.index(if known.0 == 0 { pool.intern_utf8(name)? } else { known });
            let length_at = out.len();
            out.u32(0);
            self.write_table(table, &layout, &ranks, pool, &mut out)?;
            let length = (out.len() - length_at - 4) as u32;
            out[length_at..][..4].copy_from_slice(&length.to_be_bytes());
            count += 1;
        }
        self.other_attributes.iter().for_each(|attribute| attribute.write(&mut out));
        set_count(&mut out, count_at, count)?;
        Ok((out, layout.length()))
    }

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

    fn write_table(
        &self,
        table: Table,
        layout: &Layout<'_>,
        handler_ranks: &[usize],
        pool: &mut ConstantPool<'_>,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let inside = |label: Label| self.position(label) < self.end();
        match table {
            Table::Lines => {
                write_list(out, self.lines.iter().filter(|l| inside(l.start)), |l, out| l.write(layout, out))
            }
            Table::Variables | Table::VariableTypes => {
                let variables =
                    if table == Table::Variables { &self.variables } else { &self.variable_types };
                write_list(out, variables.iter().filter(|v| inside(v.start)), |v, out| v.write(layout, out))
            }
            Table::Frames => self.frames.write(layout, pool, out),
            Table::VisibleTypeAnnotations | Table::InvisibleTypeAnnotations => {
                let visible = table == Table::VisibleTypeAnnotations;
                let annotations = self.type_annotations.iter().filter(|a| a.visible == visible);
                let encoded = annotations.filter_map(|a| a.encode(layout, handler_ranks));
                write_list(out, encoded, |bytes, out| out.extend(bytes))
            }
        }
    }
}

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

pub(super) fn set_count(out: &mut [u8], at: usize, count: usize) -> Result<()> {
    let count = u16::try_from(count).map_err(|_| Error::CodeTooLarge)?;
    out[at..][..2].copy_from_slice(&count.to_be_bytes());
    Ok(())
}

/// The layout has chosen each instruction's size, and the size decides the form.
fn write_instructions(layout: &Layout<'_>, out: &mut Vec<u8>) -> Result<()> {
    for (instruction, extent) in layout.code.instructions.iter().zip(layout.offsets.windows(2)) {
        let (opcode, byte, size) = (instruction.opcode, instruction.opcode as u8, extent[1] - extent[0]);
        let distance = |label: Label| (i32::from(layout.offset(label)) - extent[0] as i32) as u32;
        let with_short = |byte: u8, value: u16| [byte, (value >> 8) as u8, value as u8];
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
                out.extend_from_slice(&[count, 0][..size as usize - 3]);
            }
            (Operand::Target(label), 3) => out.extend(with_short(byte, distance(label) as u16)),
            (Operand::Target(label), _) => {
                out.push(if opcode == Opcode::Goto { form::GOTO_W } else { form::JSR_W });
                out.u32(distance(label));
            }
            (Operand::Switch(id), _) => {
                out.extend_from_slice(&[byte, 0, 0, 0][..4 - extent[0] as usize % 4]);
                write_switch(opcode, layout.code.switch(id), distance, out)?;
            }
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
