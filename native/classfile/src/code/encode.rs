//! From [`Code`] to the bytes of a `Code` attribute.

use super::body::{Code, Table};
use super::frames::Frames;
use super::layout::Layout;
use super::offsets::lay_out;
use super::tables::LocalVariable;
use super::write_instruction::write_instruction;
use crate::bytes::{Put, set_count};
use crate::error::{Error, Result};
use crate::pool::ConstantPool;
use crate::pool_index::PoolIndex;

/// A method body as bytes.
pub(super) struct Encoded {
    /// The contents of the `Code` attribute.
    pub attribute: Vec<u8>,
    /// How many of those bytes are bytecode.
    pub bytecode_length: usize,
}

impl Code {
    pub(super) fn encode(mut self, pool: &mut ConstantPool<'_>) -> Result<Encoded> {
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
        // The length is a 32-bit number whose upper half is always zero.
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
        Ok(Encoded { attribute: out, bytecode_length: layout.length.into() })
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
        write_list(out, self.live_handlers(layout), |rank, out| self.handlers[rank].write(layout, out))?;

        let count_at = out.len();
        let mut count = self.other_attributes.len();
        out.u16(0);
        for (table, name) in Table::ALL {
            let gains_frames = table == Table::Frames && !new_frames.is_empty();
            if !self.has(table) && !gains_frames {
                continue;
            }
            let name = match self.table_names[table as usize] {
                PoolIndex(0) => pool.intern_utf8(name)?,
                known => known,
            };
            // The zeros leave room for the attribute's 32-bit length.
            out.record([name.0, 0, 0]);
            let start = out.len();
            match table {
                Table::Lines => self.write_lines(layout, out)?,
                Table::Variables => write_variables(&self.variables, layout, out)?,
                Table::VariableTypes => write_variables(&self.variable_types, layout, out)?,
                Table::Frames => self.frames.write(new_frames, layout, pool, out)?,
                Table::VisibleTypeAnnotations | Table::InvisibleTypeAnnotations => {
                    self.write_type_annotations(table, layout, out)?
                }
            }
            let length = (out.len() - start) as u32;
            out[start - 4..start].copy_from_slice(&length.to_be_bytes());
            count += 1;
        }
        for attribute in &self.other_attributes {
            attribute.write(out);
        }
        set_count(out, count_at, count)
    }

    /// The ranks of the handlers to write. An edit can leave a range empty, which the format forbids.
    #[inline]
    fn live_handlers(&self, layout: &Layout<'_>) -> impl Iterator<Item = usize> {
        (0..self.handlers.len()).filter(move |rank| {
            let handler = &self.handlers[*rank];
            layout.offset(handler.start) < layout.offset(handler.end)
        })
    }

    #[inline]
    fn write_lines(&self, layout: &Layout<'_>, out: &mut Vec<u8>) -> Result<()> {
        let lines = self.lines.iter().filter(|line| layout.is_inside(line.start));
        write_list(out, lines, |line, out| line.write(layout, out))
    }

    fn write_type_annotations(&self, table: Table, layout: &Layout<'_>, out: &mut Vec<u8>) -> Result<()> {
        let visible = table == Table::VisibleTypeAnnotations;
        let ranks: Vec<usize> = self.live_handlers(layout).collect();
        let annotations = self.type_annotations.iter().filter(|annotation| annotation.visible == visible);
        let encoded = annotations.filter_map(|annotation| annotation.encode(layout, &ranks));
        write_list(out, encoded, |bytes, out| out.extend(bytes))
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
fn write_variables(variables: &[LocalVariable], layout: &Layout<'_>, out: &mut Vec<u8>) -> Result<()> {
    let variables = variables.iter().filter(|variable| layout.is_inside(variable.start));
    write_list(out, variables, |variable, out| variable.write(layout, out))
}

/// Writes a 16-bit count and the items.
#[inline]
fn write_list<T>(
    out: &mut Vec<u8>,
    items: impl Iterator<Item = T>,
    mut write: impl FnMut(T, &mut Vec<u8>),
) -> Result<()> {
    let count_at = out.len();
    out.u16(0);
    let mut count = 0;
    for item in items {
        write(item, out);
        count += 1;
    }
    set_count(out, count_at, count)
}
