//! From the bytes of a `Code` attribute to [`Code`].

use std::borrow::Cow;

use super::frames::Frames;
use super::{FIRST_VERSION_WITH_FRAMES, MAX_CODE_BYTES, Table};
use crate::bytes::Cursor;
use crate::opcode::form;
use crate::{Attribute, ClassFile, Code, Error, Handler, Instruction, Label, LineNumber, LocalVariable};
use crate::{Member, Offset, Opcode, Operand, PoolIndex, Result, Switch, SwitchId, TypeAnnotation};

/// Maps each byte offset to the index of the instruction that starts there.
pub(super) struct Boundaries(Vec<u16>);

impl Boundaries {
    /// Marks an offset inside an instruction. The end of the code is never one, whatever its entry.
    const INSIDE: u16 = u16::MAX;

    fn new(offsets: &[Offset], length: usize) -> Self {
        let mut indexes = vec![Self::INSIDE; length + 1];
        offsets.iter().enumerate().for_each(|(index, offset)| indexes[usize::from(offset.0)] = index as u16);
        Boundaries(indexes)
    }

    fn length(&self) -> usize {
        self.0.len() - 1
    }

    #[inline]
    pub fn instruction(&self, offset: usize) -> Option<Label> {
        self.instruction_or_end(offset).filter(|_| offset < self.length())
    }

    #[inline]
    pub fn instruction_or_end(&self, offset: usize) -> Option<Label> {
        let index = self.0.get(offset).filter(|index| **index != Self::INSIDE || offset == self.length());
        index.map(|index| Label(u32::from(*index)))
    }

    /// The JVM lets debug tables point into the middle of an instruction.
    #[inline]
    pub fn at_or_after(&self, offset: usize) -> Label {
        let end = Label(u32::from(self.0[self.length()]));
        (offset..self.length()).find_map(|offset| self.instruction(offset)).unwrap_or(end)
    }
}

impl Code {
    /// Reads a method's body, if it has one, for editing.
    pub fn read(class: &ClassFile<'_>, method: &Member<'_>) -> Result<Option<Code>> {
        Self::read_tables(class, method, true, true)
    }

    /// Like [`read`](Self::read), but passes over the frames, which may be stale or damaged.
    /// A [`FrameComputer`](crate::FrameComputer) makes new ones.
    pub fn read_without_frames(class: &ClassFile<'_>, method: &Member<'_>) -> Result<Option<Code>> {
        Self::read_tables(class, method, true, false)
    }

    /// Reads only the instructions, handlers and lines. That is faster, but cannot be written back.
    pub fn read_outline(class: &ClassFile<'_>, method: &Member<'_>) -> Result<Option<Code>> {
        Self::read_tables(class, method, false, false)
    }

    fn read_tables(
        class: &ClassFile<'_>,
        method: &Member<'_>,
        complete: bool,
        frames: bool,
    ) -> Result<Option<Code>> {
        let Some(attribute) = class.find(&method.attributes, "Code") else { return Ok(None) };
        let input = &mut attribute.cursor();
        let mut code = Code::blank(class);
        code.complete = complete;
        code.max_stack = input.u16()?;
        code.max_locals = input.u16()?;
        let length = input.u32()? as usize;
        if !(1..=MAX_CODE_BYTES).contains(&length) {
            return Err(input.error(format!("impossible code length {length}")));
        }
        let start = input.offset();
        let (at, jumps) = code.read_instructions(Cursor::new(input.take(length)?, start))?;
        code.handlers = input.list(|input| Handler::read(input, &at))?;
        if frames {
            code.frames = Frames::at_entry(class, method)?;
        }
        for _ in 0..input.u16()? {
            let attribute = Attribute::read(input)?;
            if frames || !complete || class.pool.utf8(attribute.name)? != b"StackMapTable" {
                code.read_attribute(class, &attribute, &at)?;
            }
        }
        input.finish()?;
        // Java 6 classes may leave frames out, and so may classes that the JVM does not verify.
        if (jumps || !code.handlers.is_empty()) && code.frames.is_empty() {
            code.frames.in_use = false;
        }
        Ok(Some(code))
    }

    fn read_attribute(
        &mut self,
        class: &ClassFile<'_>,
        attribute: &Attribute<'_>,
        at: &Boundaries,
    ) -> Result<()> {
        let name = class.pool.utf8(attribute.name)?;
        let table = Table::ALL.iter().find(|(_, known)| *known == name).map(|(table, _)| *table);
        if let Some(table) = table {
            self.table_names[table as usize] = attribute.name;
        }
        let input = &mut attribute.cursor();
        let variable = |input: &mut Cursor<'_>| LocalVariable::read(input, at);
        match table {
            Some(Table::Lines) => {
                return input.list_into(&mut self.lines, |input| LineNumber::read(input, at));
            }
            _ if !self.complete => return Ok(()),
            Some(Table::Variables) => return input.list_into(&mut self.variables, variable),
            Some(Table::VariableTypes) => return input.list_into(&mut self.variable_types, variable),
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

    /// Also returns whether any instruction jumps.
    fn read_instructions(&mut self, mut input: Cursor<'_>) -> Result<(Boundaries, bool)> {
        let (start, length) = (input.offset(), input.rest().len());
        self.instructions.reserve(length * 5 / 8 + 2);
        self.offsets.reserve(length * 5 / 8 + 3);
        let mut jumps = false;
        while !input.rest().is_empty() {
            let offset = input.offset() - start;
            let instruction = read_instruction(&mut input, offset, &mut self.switches)?;
            jumps |= matches!(instruction.operand, Operand::Target(_) | Operand::Switch(_));
            self.offsets.push(Offset(offset as u16));
            self.instructions.push(instruction);
        }
        self.offsets.push(Offset(length as u16));
        self.next_handle = self.offsets.len() as u32;
        let at = Boundaries::new(&self.offsets, length);
        if jumps {
            self.resolve_jumps(&at, start)?;
        }
        Ok((at, jumps))
    }

    /// Turns the byte offsets that the labels of jumps hold so far into instruction indexes.
    fn resolve_jumps(&mut self, at: &Boundaries, start: usize) -> Result<()> {
        for (instruction, offset) in self.instructions.iter_mut().zip(&self.offsets) {
            let resolve = |label: &mut Label| {
                let fault =
                    || Error::malformed(start + usize::from(offset.0), "a jump leads to no instruction");
                at.instruction(label.0 as usize).map(|found| *label = found).ok_or_else(fault)
            };
            match &mut instruction.operand {
                Operand::Target(label) => resolve(label)?,
                Operand::Switch(id) => {
                    let switch = &mut self.switches[id.0 as usize];
                    resolve(&mut switch.default)?;
                    switch.cases.iter_mut().try_for_each(|(_, label)| resolve(label))?;
                }
                _ => {}
            }
        }
        Ok(())
    }
}

fn jump(from: usize, distance: i32) -> Label {
    Label((from as u32).wrapping_add_signed(distance))
}

#[inline(always)]
fn read_instruction(
    input: &mut Cursor<'_>,
    offset: usize,
    switches: &mut Vec<Switch>,
) -> Result<Instruction> {
    use Opcode::*;
    let byte = input.u8()?;
    let Some(opcode) = Opcode::from_byte(byte) else { return read_other_form(input, byte, offset) };
    let operand = match opcode {
        Bipush => Operand::Int((input.u8()? as i8).into()),
        Sipush => Operand::Int(input.u16()? as i16),
        Newarray => Operand::Int(input.u8()?.into()),
        Ldc => Operand::Constant(PoolIndex(input.u8()?.into())),
        Iload | Lload | Fload | Dload | Aload | Istore | Lstore | Fstore | Dstore | Astore | Ret => {
            Operand::Local(input.u8()?.into())
        }
        Iinc => Operand::Increment(input.u8()?.into(), (input.u8()? as i8).into()),
        Ldc2W | Getstatic | Putstatic | Getfield | Putfield | Invokevirtual | Invokespecial
        | Invokestatic | New | Anewarray | Checkcast | Instanceof => Operand::Constant(input.index()?),
        Invokeinterface => Operand::Counted(input.index()?, (input.u16()? >> 8) as u8),
        Invokedynamic => Operand::Constant(PoolIndex((input.u32()? >> 16) as u16)),
        Multianewarray => Operand::Counted(input.index()?, input.u8()?),
        Ifeq | Ifne | Iflt | Ifge | Ifgt | Ifle | IfIcmpeq | IfIcmpne | IfIcmplt | IfIcmpge | IfIcmpgt
        | IfIcmple | IfAcmpeq | IfAcmpne | Goto | Jsr | Ifnull | Ifnonnull => {
            Operand::Target(jump(offset, (input.u16()? as i16).into()))
        }
        Tableswitch | Lookupswitch => {
            switches.push(read_switch(input, opcode, offset)?);
            Operand::Switch(SwitchId(switches.len() as u32 - 1))
        }
        _ => Operand::None,
    };
    Ok(Instruction { opcode, operand })
}

#[inline(always)]
fn read_other_form(input: &mut Cursor<'_>, byte: u8, offset: usize) -> Result<Instruction> {
    use Opcode::*;
    let short = |opcodes: [Opcode; 5], n: u8| Instruction::local(opcodes[usize::from(n / 4)], (n % 4).into());
    Ok(match byte {
        form::ILOAD_0..=form::ALOAD_3 => short([Iload, Lload, Fload, Dload, Aload], byte - form::ILOAD_0),
        form::ISTORE_0..=form::ASTORE_3 => {
            short([Istore, Lstore, Fstore, Dstore, Astore], byte - form::ISTORE_0)
        }
        form::LDC_W => Instruction::constant(Ldc, input.index()?),
        form::GOTO_W => Instruction::jump(Goto, jump(offset, input.i32()?)),
        form::JSR_W => Instruction::jump(Jsr, jump(offset, input.i32()?)),
        form::WIDE => match Opcode::from_byte(input.u8()?) {
            Some(Iinc) => {
                Instruction { opcode: Iinc, operand: Operand::Increment(input.u16()?, input.u16()? as i16) }
            }
            Some(opcode) if opcode.is_load() || opcode.is_store() || opcode == Ret => {
                Instruction::local(opcode, input.u16()?)
            }
            _ => {
                return Err(Error::malformed(
                    input.offset() - 1,
                    "`wide` before an opcode that has no wide form",
                ));
            }
        },
        _ => return Err(Error::malformed(input.offset() - 1, format!("unknown opcode {byte}"))),
    })
}

fn read_switch(input: &mut Cursor<'_>, opcode: Opcode, offset: usize) -> Result<Switch> {
    input.take(3 - offset % 4)?;
    let default = jump(offset, input.i32()?);
    let (low, count) = if opcode == Opcode::Tableswitch {
        let (low, high) = (input.i32()?, input.i32()?);
        (Some(low), if low <= high { i64::from(high) - i64::from(low) + 1 } else { -1 })
    } else {
        (None, input.i32()?.into())
    };
    if !(0..=input.rest().len() as i64 / 4).contains(&count) {
        return Err(input.error("impossible number of switch cases"));
    }
    let case = |n| {
        let value = low.map_or_else(|| input.i32(), |low| Ok(low + n))?;
        Ok((value, jump(offset, input.i32()?)))
    };
    Ok(Switch { default, cases: (0..count as i32).map(case).collect::<Result<_>>()? })
}
