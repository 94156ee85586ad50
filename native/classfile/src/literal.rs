//! Instructions that need constants of their own.

use crate::error::{Error, Result};
use crate::instruction::{Instruction, Operand};
use crate::opcode::Opcode;
use crate::pool::{Constant, ConstantPool, MemberKind};
use crate::pool_index::PoolIndex;
use crate::{descriptor, text};

/// A constant that an instruction can push.
#[derive(Debug, Clone, Copy, PartialEq)]
#[allow(missing_docs, reason = "named as in Java")]
pub enum Literal<'a> {
    Null,
    Int(i32),
    Long(i64),
    Float(f32),
    Double(f64),
    String(&'a str),
    /// A class, with slashes.
    Class(&'a str),
}

macro_rules! literals {
    ($($variant:ident($from:ty)),*) => {$(
        impl<'a> From<$from> for Literal<'a> {
            fn from(value: $from) -> Self {
                Literal::$variant(value)
            }
        }
    )*};
}

literals!(Int(i32), Long(i64), Float(f32), Double(f64), String(&'a str));

impl ConstantPool<'_> {
    /// Finds a constant, or appends it. Takes time in proportion to the pool's size.
    pub fn intern(&mut self, constant: Constant<'_>) -> Result<PoolIndex> {
        let found = (1..self.count() as u16)
            .rev()
            .map(PoolIndex)
            .find(|index| self.get(*index).is_ok_and(|known| known == constant));
        match found {
            Some(index) => Ok(index),
            None => self.push(constant),
        }
    }

    /// The instruction that pushes a constant.
    pub fn literal(&mut self, literal: Literal<'_>) -> Result<Instruction> {
        let (opcode, constant) = match literal {
            Literal::Null => return Ok(Instruction::plain(Opcode::AconstNull)),
            Literal::Int(value) if let Ok(short) = i16::try_from(value) => {
                return Ok(Instruction::int(short));
            }
            Literal::Class(name) => {
                return Ok(Instruction::constant(Opcode::Ldc, self.intern_class(&text::encode(name))?));
            }
            Literal::Int(value) => (Opcode::Ldc, Constant::Integer(value)),
            Literal::Long(value) => (Opcode::Ldc2W, Constant::Long(value)),
            Literal::Float(value) => (Opcode::Ldc, Constant::Float(value.to_bits())),
            Literal::Double(value) => (Opcode::Ldc2W, Constant::Double(value.to_bits())),
            Literal::String(value) => {
                (Opcode::Ldc, Constant::String(self.intern_utf8(&text::encode(value))?))
            }
        };
        Ok(Instruction::constant(opcode, self.intern(constant)?))
    }

    /// The field access or call of `owner`, `name` and `descriptor`. For `invokestatic` and
    /// `invokespecial`, `is_interface` says whether the owner is one.
    pub fn member_instruction(
        &mut self,
        opcode: Opcode,
        [owner, name, descriptor]: [&str; 3],
        is_interface: bool,
    ) -> Result<Instruction> {
        let kind = match opcode {
            Opcode::Getstatic | Opcode::Putstatic | Opcode::Getfield | Opcode::Putfield => MemberKind::Field,
            Opcode::Invokeinterface => MemberKind::InterfaceMethod,
            Opcode::Invokestatic | Opcode::Invokespecial if is_interface => MemberKind::InterfaceMethod,
            Opcode::Invokestatic | Opcode::Invokespecial | Opcode::Invokevirtual => MemberKind::Method,
            _ => return Err(Error::BadEdit(format!("{} takes no field or method", opcode.name()))),
        };
        let class = self.intern_class(&text::encode(owner))?;
        let name_and_type = Constant::NameAndType {
            name: self.intern_utf8(&text::encode(name))?,
            descriptor: self.intern_utf8(&text::encode(descriptor))?,
        };
        let name_and_type = self.intern(name_and_type)?;
        let index = self.intern(Constant::Member { kind, class, name_and_type })?;
        if opcode != Opcode::Invokeinterface {
            return Ok(Instruction::constant(opcode, index));
        }
        let (parameter_slots, _) = descriptor::method_slots(descriptor.as_bytes())?;
        let with_receiver = parameter_slots.saturating_add(1);
        Ok(Instruction { opcode, operand: Operand::Counted(index, with_receiver as u8) })
    }
}
