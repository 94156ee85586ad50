//! The encodings of single instructions (JVMS 6.5), for reading.

use crate::bytes::Cursor;
use crate::error::{Error, Result};
use crate::instruction::{Instruction, Label, Operand, Switch, SwitchId};
use crate::opcode::{Opcode, form};
use crate::pool_index::PoolIndex;

/// The encoding of an instruction that goes on to the next one, and whose operand is absent, a
/// local variable or a constant. Most instructions are of this kind. Reading them through a table
/// spares the processor a branch that it would often mispredict.
#[derive(Clone, Copy)]
pub(super) struct Simple {
    /// The instruction, with zero in place of an operand that follows the opcode.
    instruction: Instruction,
    /// In bytes; zero if the encoding is not simple.
    pub length: usize,
}

/// The [`Simple`] encoding of each first byte.
pub(super) static SIMPLE: [Simple; 256] = {
    let mut table = [Simple::of(0); 256];
    let mut byte = 0;
    while byte < table.len() {
        table[byte] = Simple::of(byte as u8);
        byte += 1;
    }
    table
};

impl Simple {
    const fn of(byte: u8) -> Simple {
        use Opcode::*;
        const fn short(opcodes: [Opcode; 5], n: u8) -> (Opcode, Operand, usize) {
            (opcodes[n as usize / 4], Operand::Local(n as u16 % 4), 1)
        }
        let constant = Operand::Constant(PoolIndex(0));
        let (opcode, operand, length) = match (byte, Opcode::from_byte(byte)) {
            (form::ILOAD_0..=form::ALOAD_3, _) => {
                short([Iload, Lload, Fload, Dload, Aload], byte - form::ILOAD_0)
            }
            (form::ISTORE_0..=form::ASTORE_3, _) => {
                short([Istore, Lstore, Fstore, Dstore, Astore], byte - form::ISTORE_0)
            }
            (form::LDC_W, _) => (Ldc, constant, 3),
            (_, None) => (Nop, Operand::None, 0),
            (_, Some(opcode)) => match opcode {
                Ldc => (opcode, constant, 2),
                Iload | Lload | Fload | Dload | Aload | Istore | Lstore | Fstore | Dstore | Astore => {
                    (opcode, Operand::Local(0), 2)
                }
                Ldc2W | Getstatic | Putstatic | Getfield | Putfield | Invokevirtual | Invokespecial
                | Invokestatic | New | Anewarray | Checkcast | Instanceof => (opcode, constant, 3),
                Bipush | Sipush | Newarray | Iinc | Invokeinterface | Invokedynamic | Multianewarray
                | Ifnull | Ifnonnull | Athrow => (opcode, Operand::None, 0),
                // The jumps, switches and returns.
                _ if Ifeq as u8 <= byte && byte <= Return as u8 => (opcode, Operand::None, 0),
                _ => (opcode, Operand::None, 1),
            },
        };
        Simple { instruction: Instruction { opcode, operand }, length }
    }

    /// Makes `place` the instruction, given the two bytes after its opcode.
    #[inline(always)]
    pub fn read(&self, next: [u8; 2], place: &mut Instruction) {
        *place = self.instruction;
        let mut unused = 0;
        let value = match &mut place.operand {
            Operand::Local(value) | Operand::Constant(PoolIndex(value)) => value,
            _ => &mut unused,
        };
        // The shift keeps none, one or both of the bytes, for a length of 1, 2 or 3.
        *value |= (u32::from(u16::from_be_bytes(next)) >> (24 - 8 * self.length)) as u16;
    }
}

fn jump(from: usize, distance: i32) -> Label {
    Label((from as u32).wrapping_add_signed(distance))
}

/// Reads an instruction that is not [`Simple`]. Its labels hold byte offsets, which the caller resolves.
#[inline(always)]
pub(super) fn read_other(
    input: &mut Cursor<'_>,
    offset: usize,
    switches: &mut Vec<Switch>,
) -> Result<Instruction> {
    use Opcode::*;
    let byte = input.u8()?;
    let Some(opcode) = Opcode::from_byte(byte) else { return read_wide(input, byte, offset) };
    let operand = match opcode {
        Bipush => Operand::Int((input.u8()? as i8).into()),
        Sipush => Operand::Int(input.u16()? as i16),
        Newarray => Operand::Int(input.u8()?.into()),
        Ret => Operand::Local(input.u8()?.into()),
        Iinc => Operand::Increment(input.u8()?.into(), (input.u8()? as i8).into()),
        // These two calls end in bytes that are always zero, which the shifts drop.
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

#[cold]
fn read_wide(input: &mut Cursor<'_>, byte: u8, offset: usize) -> Result<Instruction> {
    use Opcode::*;
    Ok(match byte {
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
    let padding = 3 - offset % 4;
    input.take(padding)?;
    let default = jump(offset, input.i32()?);
    let (low, count) = if opcode == Opcode::Tableswitch {
        let low = input.i32()?;
        let high = input.i32()?;
        (Some(low), if low <= high { i64::from(high) - i64::from(low) + 1 } else { -1 })
    } else {
        (None, input.i32()?.into())
    };
    if !(0..=input.rest().len() as i64 / 4).contains(&count) {
        return Err(input.error("impossible number of switch cases"));
    }
    let case = |n| {
        let value = match low {
            Some(low) => low + n,
            None => input.i32()?,
        };
        Ok((value, jump(offset, input.i32()?)))
    };
    Ok(Switch { default, cases: (0..count as i32).map(case).collect::<Result<_>>()? })
}
