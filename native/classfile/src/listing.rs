//! Constants and instructions as text.

use crate::class::ClassFile;
use crate::code::Code;
use crate::error::{Error, Result};
use crate::instruction::{InsnIndex, Instruction, Operand};
use crate::opcode::Opcode;
use crate::pool::Constant;
use crate::pool_index::PoolIndex;
use crate::signature::PRIMITIVE_ARRAYS;
use crate::{descriptor, text};

impl ClassFile<'_> {
    /// A constant, as a listing shows it.
    pub fn describe_constant(&self, index: PoolIndex) -> String {
        self.describe(index, 2).unwrap_or_else(|_| format!("(damaged constant {index})"))
    }

    /// `depth` is 2 for the constant itself, 1 for a bootstrap argument, and 0 for the member of a
    /// method handle. What lies too deep to be expanded shows only its name and type, which ends cycles.
    fn describe(&self, index: PoolIndex, depth: u32) -> Result<String> {
        let pool = &self.pool;
        let signature = || -> Result<String> {
            let (name, descriptor) = pool.name_and_type(index)?;
            Ok(format!("{}:{}", pool.text(name)?, pool.text(descriptor)?))
        };
        Ok(match pool.get(index)? {
            Constant::Integer(value) => value.to_string(),
            Constant::Long(value) => format!("{value}L"),
            Constant::Float(bits) => format!("{:?}f", f32::from_bits(bits)),
            Constant::Double(bits) => format!("{:?}d", f64::from_bits(bits)),
            Constant::String(text) => format!("{:?}", pool.text(text)?),
            Constant::Class(name) => descriptor::java_class(&pool.text(name)?),
            Constant::MethodType(text) => pool.text(text)?.into(),
            Constant::Member { class, .. } => {
                format!("{}.{}", descriptor::java_class(&text::decode(pool.class_name(class)?)), signature()?)
            }
            Constant::MethodHandle { member, .. } if depth > 0 => self.describe(member, 0)?,
            Constant::Dynamic { bootstrap, .. } | Constant::InvokeDynamic { bootstrap, .. } if depth > 1 => {
                let parts = self
                    .bootstrap_methods()?
                    .get(usize::from(bootstrap))
                    .cloned()
                    .ok_or(Error::InvalidCode("a bootstrap method is missing"))?;
                let Constant::MethodHandle { member, .. } = pool.get(parts[0])? else {
                    return Err(pool.mismatch(parts[0], "a method handle"));
                };
                let arguments =
                    parts[1..].iter().map(|part| self.describe(*part, 1)).collect::<Result<Vec<_>>>()?;
                format!(
                    "{} by {}({})",
                    signature()?,
                    text::decode(pool.member(member)?.name),
                    arguments.join(", ")
                )
            }
            _ => signature()?,
        })
    }

    /// An instruction's operand, as a listing shows it; empty for one that jumps.
    pub fn describe_operand(&self, instruction: &Instruction) -> String {
        match (instruction.opcode, instruction.operand) {
            (Opcode::Newarray, Operand::Int(kind @ 4..=11)) => {
                descriptor::java_type(&PRIMITIVE_ARRAYS[kind as usize - 4][1..])
            }
            (Opcode::Multianewarray, Operand::Counted(class, count)) => {
                format!("{}, {count}", self.describe_constant(class))
            }
            (_, Operand::Int(value)) => value.to_string(),
            (_, Operand::Local(slot)) => slot.to_string(),
            (_, Operand::Increment(slot, step)) => format!("{slot}, {step}"),
            (_, Operand::Constant(index) | Operand::Counted(index, _)) => self.describe_constant(index),
            (_, Operand::None | Operand::Target(_) | Operand::Switch(_)) => String::new(),
        }
    }

    /// An instruction of `code`, as a listing shows it. Jumps name the original offsets of their targets.
    pub fn describe_instruction(&self, code: &Code, index: InsnIndex) -> String {
        let target = |label| {
            code.original_offset(code.position(label)).map_or("(new)".into(), |offset| offset.0.to_string())
        };
        let operand = match code[index].operand {
            Operand::Target(label) => target(label),
            Operand::Switch(id) => {
                let cases = code
                    .switch(id)
                    .cases
                    .iter()
                    .map(|(value, label)| format!("{value}: {}, ", target(*label)));
                format!("{}default: {}", cases.collect::<String>(), target(code.switch(id).default))
            }
            _ => self.describe_operand(&code[index]),
        };
        format!("{} {operand}", code[index].opcode.name()).trim_end().into()
    }
}
