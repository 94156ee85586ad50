//! The encodings of single instructions (JVMS 6.5), for writing.

use std::ops::Range;

use crate::bytes::Put;
use crate::error::{Error, Result};
use crate::instruction::{Instruction, Label, Operand, Switch, SwitchId};
use crate::opcode::{Opcode, form};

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

/// An opcode and its 16-bit operand.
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
    let opcode = instruction.opcode;
    let byte = instruction.opcode as u8;
    let size = extent.len();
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
            // Each type has four one-byte forms, for the slots 0 to 3.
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
            // Padding makes the table start at a multiple of four.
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
    for (_, target) in cases {
        out.u32(distance(*target));
    }
    Ok(())
}
