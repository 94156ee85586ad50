//! From the bytes of a `Code` attribute to [`Code`].

use std::borrow::Cow;

use super::body::{Code, MAX_CODE_BYTES, Table};
use super::frames::{FIRST_VERSION_WITH_FRAMES, Frames};
use super::read_instruction::{SIMPLE, read_other};
use super::source::{Boundaries, Source};
use super::tables::{Handler, LineNumber, LocalVariable};
use super::type_annotation::TypeAnnotation;
use crate::bytes::Cursor;
use crate::class::{Attribute, ClassFile, Member};
use crate::error::{Error, Result};
use crate::instruction::{InsnIndex, Instruction, Label, Offset, Operand};
use crate::opcode::Opcode;

/// How much of a `Code` attribute is read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Scope {
    Everything,
    WithoutFrames,
    /// Only the instructions, handlers and lines.
    Outline,
}

impl Code {
    /// Reads a method's body, if it has one, for editing.
    pub fn read(class: &ClassFile<'_>, method: &Member<'_>) -> Result<Option<Code>> {
        Self::read_new(class, method, Scope::Everything)
    }

    /// Like [`read`](Self::read), but passes over the frames, which may be stale or damaged.
    /// A [`FrameComputer`](crate::FrameComputer) makes new ones.
    pub fn read_without_frames(class: &ClassFile<'_>, method: &Member<'_>) -> Result<Option<Code>> {
        Self::read_new(class, method, Scope::WithoutFrames)
    }

    /// Reads only the instructions, handlers and lines. That is faster, but cannot be written back.
    pub fn read_outline(class: &ClassFile<'_>, method: &Member<'_>) -> Result<Option<Code>> {
        Self::read_new(class, method, Scope::Outline)
    }

    fn read_new(class: &ClassFile<'_>, method: &Member<'_>, scope: Scope) -> Result<Option<Code>> {
        let mut code = Code::default();
        let found = code.read_body(class, method, scope)?;
        code.source.boundaries = Boundaries::default();
        code.instructions.shrink_to_fit();
        Ok(found.then_some(code))
    }

    /// Empties the body, and keeps its memory.
    pub(super) fn clear(&mut self) {
        self.lines.clear();
        self.variables.clear();
        self.variable_types.clear();
        self.type_annotations.clear();
        self.other_attributes.clear();
        self.instructions.clear();
        self.handles.clear();
        self.labels.clear();
        self.offsets.clear();
        self.switches.clear();
        self.handlers.clear();
        self.frames.clear();
        self.source.forget();
        self.source.transfers.clear();
        self.table_names = Default::default();
        self.complete = false;
    }

    /// Fills an empty body, and returns whether the method has one.
    pub(super) fn read_body(
        &mut self,
        class: &ClassFile<'_>,
        method: &Member<'_>,
        scope: Scope,
    ) -> Result<bool> {
        let Some(attribute) = class.find(&method.attributes, "Code") else { return Ok(false) };
        let input = &mut attribute.cursor();
        self.this_class = class.this_class;
        self.complete = scope != Scope::Outline;
        self.max_stack = input.u16()?;
        self.max_locals = input.u16()?;
        let length = input.u32()? as usize;
        if !(1..=MAX_CODE_BYTES).contains(&length) {
            return Err(input.error(format!("impossible code length {length}")));
        }
        let start = input.offset();
        let mut at = std::mem::take(&mut self.source.boundaries);
        self.read_instructions(input.take(length)?, start, &mut at)?;
        let has_jumps = self.resolve_jumps(&at, start)?;
        input.list_into(&mut self.handlers, |input| Handler::read(input, &at))?;
        if scope == Scope::Everything {
            self.frames.enter(class, method)?;
        }
        for _ in 0..input.u16()? {
            let attribute = Attribute::read(input)?;
            let skipped =
                scope == Scope::WithoutFrames && class.pool.utf8(attribute.name)? == b"StackMapTable";
            if !skipped {
                self.read_attribute(class, &attribute, &at)?;
            }
        }
        input.finish()?;
        // Java 6 classes may leave frames out, and so may classes that the JVM does not verify.
        if (has_jumps || !self.handlers.is_empty()) && self.frames.is_empty() {
            self.frames.in_use = false;
        }
        self.source.boundaries = at;
        Ok(true)
    }

    fn read_attribute(
        &mut self,
        class: &ClassFile<'_>,
        attribute: &Attribute<'_>,
        at: &Boundaries,
    ) -> Result<()> {
        let name = class.pool.utf8(attribute.name)?;
        let table = Table::ALL.into_iter().find(|(_, known)| *known == name).map(|(table, _)| table);
        if let Some(table) = table {
            self.table_names[table as usize] = attribute.name;
        }
        let input = &mut attribute.cursor();
        let variable = |entry| LocalVariable::read(entry, at);
        match table {
            Some(Table::Lines) => {
                return input.records_into(&mut self.lines, |entry| LineNumber::read(entry, at));
            }
            _ if !self.complete => return Ok(()),
            Some(Table::Variables) => return input.records_into(&mut self.variables, variable),
            Some(Table::VariableTypes) => return input.records_into(&mut self.variable_types, variable),
            Some(Table::Frames) if self.frames.in_use => {
                let outcome = self.frames.read(input, at);
                if outcome.is_ok() || class.major_version > FIRST_VERSION_WITH_FRAMES {
                    return outcome;
                }
                // The JVM falls back to its old verifier when a Java 6 class has bad frames.
                self.frames = Frames::default();
                return Ok(());
            }
            Some(table @ (Table::VisibleTypeAnnotations | Table::InvisibleTypeAnnotations)) => {
                let visible = table == Table::VisibleTypeAnnotations;
                // The JVM never reads these, so a table that makes no sense is only copied.
                if let Ok(annotations) = input.list(|input| TypeAnnotation::read(input, at, visible)) {
                    self.type_annotations.extend(annotations);
                    return Ok(());
                }
            }
            _ => {}
        }
        let data = Cow::Owned(attribute.data.to_vec());
        self.other_attributes.push(Attribute { name: attribute.name, data, offset: attribute.offset });
        Ok(())
    }

    /// Reads the bytecode, which stands at offset `start` of the class file, and notes its boundaries in `at`.
    fn read_instructions(&mut self, bytecode: &[u8], start: usize, at: &mut Boundaries) -> Result<()> {
        let length = bytecode.len();
        let Source { bytes, transfers, .. } = &mut self.source;
        bytes.reserve(length + 2);
        bytes.extend_from_slice(bytecode);
        bytes.extend([0; 2]);
        at.0.clear();
        at.0.resize(length + 1, Boundaries::INSIDE);
        // Filling lists that have their full size is faster than pushing.
        self.instructions.resize(length, Instruction::plain(Opcode::Nop));
        self.offsets.resize(length + 1, Offset(0));
        let bytes = &bytes[..length + 2];
        let indexes = &mut at.0[..length];
        let mut offset = 0;
        let mut count = 0;
        for (instruction, place) in self.instructions.iter_mut().zip(&mut self.offsets) {
            let Some(index) = indexes.get_mut(offset) else { break };
            *index = count;
            *place = Offset(offset as u16);
            let simple = &SIMPLE[usize::from(bytes[offset])];
            if simple.length != 0 {
                simple.read([bytes[offset + 1], bytes[offset + 2]], instruction);
                offset += simple.length;
            } else {
                let input = &mut Cursor::new(&bytecode[offset..], start + offset);
                *instruction = read_other(input, offset, &mut self.switches)?;
                if instruction.transfers_control() {
                    transfers.push(InsnIndex(count.into()));
                }
                offset = input.offset() - start;
            }
            count += 1;
        }
        self.instructions.truncate(count.into());
        self.offsets.truncate(count.into());
        if offset > length {
            // The last instruction's operand is missing, so the error points just past its opcode.
            let last = self.offsets[usize::from(count) - 1];
            return Err(Cursor::new(&[], start + usize::from(last.0) + 1).cut_short());
        }
        at.0[length] = count;
        self.offsets.push(Offset(length as u16));
        self.next_handle = self.offsets.len() as u32;
        Ok(())
    }

    /// Turns the byte offsets that the labels of jumps hold so far into instruction indexes, and
    /// returns whether there are any.
    fn resolve_jumps(&mut self, at: &Boundaries, start: usize) -> Result<bool> {
        let mut jumps = false;
        for index in &self.source.transfers {
            let instruction = &mut self.instructions[index.get()];
            let offset = self.offsets[index.get()];
            let resolve = |label: &mut Label| -> Result<()> {
                let fault =
                    || Error::malformed(start + usize::from(offset.0), "a jump leads to no instruction");
                *label = at.instruction(label.0 as usize).ok_or_else(fault)?;
                Ok(())
            };
            match &mut instruction.operand {
                Operand::Target(label) => resolve(label)?,
                Operand::Switch(id) => {
                    let switch = &mut self.switches[id.0 as usize];
                    resolve(&mut switch.default)?;
                    for (_, label) in &mut switch.cases {
                        resolve(label)?;
                    }
                }
                _ => continue,
            }
            jumps = true;
        }
        Ok(jumps)
    }
}
