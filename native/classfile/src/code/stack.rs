//! The depth of the operand stack, and the number of locals.

use super::body::Code;
use super::types::Type;
use crate::descriptor;
use crate::error::{Error, Result};
use crate::instruction::{InsnIndex, Instruction, Operand};
use crate::opcode::Opcode;
use crate::pool::ConstantPool;
use crate::signature::Sort;

/// The slots that an instruction pops, and the slots that it pushes.
#[inline]
pub fn stack_effect(instruction: &Instruction, pool: &ConstantPool<'_>) -> Result<(u16, u16)> {
    use Opcode::*;
    let (pops, pushes) = instruction.opcode.fixed_effect();
    let pops = u16::from(pops);
    let pushes = u16::from(pushes);
    Ok(match (instruction.opcode, instruction.operand) {
        (Getstatic | Getfield, Operand::Constant(field)) => {
            (pops, descriptor::slots(pool.descriptor(field)?))
        }
        (Putstatic | Putfield, Operand::Constant(field)) => {
            (pops + descriptor::slots(pool.descriptor(field)?), 0)
        }
        (Multianewarray, Operand::Counted(_, dimensions)) => (dimensions.into(), pushes),
        (opcode, Operand::Constant(method) | Operand::Counted(method, _)) if opcode.is_invoke() => {
            let (arguments, result) = descriptor::method_slots(pool.descriptor(method)?)?;
            (pops.saturating_add(arguments), result)
        }
        _ => (pops, pushes),
    })
}

impl Code {
    /// The deepest that the operand stack gets on any path: the least valid `max_stack`.
    pub fn compute_max_stack(&self, pool: &ConstantPool<'_>) -> Result<u16> {
        let mut seen = vec![false; self.instructions.len()];
        // The verifier checks dead code too, starting from its frames.
        let slots = |stack: &[Type]| {
            stack.iter().map(|each| 1 + u16::from(each.is_wide())).fold(0, u16::saturating_add)
        };
        let mut pending: Vec<_> = self.frames().map(|(index, frame)| (index, slots(frame.stack))).collect();
        pending.push((InsnIndex(0), 0));
        pending.extend(self.handlers.iter().map(|handler| (self.position(handler.target), 1)));
        let mut deepest = 0;
        while let Some((index, depth)) = pending.pop() {
            deepest = deepest.max(depth);
            let seen = seen.get_mut(index.get()).ok_or(Error::InvalidCode("control runs off the end"))?;
            if std::mem::replace(seen, true) {
                continue;
            }
            let instruction = &self[index];
            let (pops, pushes) = stack_effect(instruction, pool)?;
            let after = depth.checked_sub(pops).and_then(|rest| rest.checked_add(pushes));
            let after = after.ok_or(Error::InvalidCode("the operand stack underflows or overflows"))?;
            self.for_each_target(instruction, |target| pending.push((target, after)));
            if instruction.opcode.falls_through() {
                pending.push((index.next(), after));
            } else if instruction.opcode == Opcode::Jsr && index.next() < self.end() {
                pending.push((index.next(), depth));
            }
        }
        Ok(deepest)
    }

    /// The least valid `max_locals`, given the slots that the parameters take.
    pub(super) fn used_locals(&self, parameters: usize, pool: &ConstantPool<'_>) -> usize {
        let mut used = parameters;
        for instruction in &self.instructions {
            if let Operand::Local(slot) | Operand::Increment(slot, _) = instruction.operand {
                let is_wide = matches!(instruction.opcode.local_sort(), Some(Sort::Long | Sort::Double));
                used = used.max(usize::from(slot) + 1 + usize::from(is_wide));
            }
        }
        for variable in &self.variables {
            let size = descriptor::slots(pool.utf8(variable.descriptor).unwrap_or_default());
            used = used.max(usize::from(variable.slot) + usize::from(size));
        }
        used
    }
}
