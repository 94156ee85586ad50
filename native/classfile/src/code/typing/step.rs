//! What one instruction does to the types.

use super::machine::{Header, Machine, Slot, State};
use crate::error::{Error, Result};
use crate::instruction::{InsnIndex, Instruction, Operand};
use crate::opcode::Opcode;
use crate::pool::{ConstantPool, MemberRef};
use crate::signature::{Sort, element_of};
use crate::text;

/// How many slots lie above each place where a `pop`, `dup` or `swap` parts the stack.
fn cuts(opcode: Opcode) -> &'static [usize] {
    use Opcode::*;
    match opcode {
        Pop | Dup => &[1],
        Pop2 | Dup2 => &[2],
        DupX1 | Swap => &[1, 2],
        DupX2 => &[1, 3],
        Dup2X1 => &[2, 3],
        _ => &[2, 4],
    }
}

/// One instruction that is being checked.
struct Step<'s, 'h> {
    machine: &'s mut Machine<'h>,
    state: &'s mut State,
    index: InsnIndex,
    opcode: Opcode,
}

impl Machine<'_> {
    /// Takes `state` past an instruction. `sorts` is room to work in.
    pub fn step<'p>(
        &mut self,
        header: &Header,
        pool: &'p ConstantPool<'_>,
        index: InsnIndex,
        instruction: &Instruction,
        state: &mut State,
        sorts: &mut Vec<Sort<'p>>,
    ) -> Result<()> {
        let mut step = Step { machine: self, state, index, opcode: instruction.opcode };
        match (instruction.opcode, instruction.operand, instruction.opcode.local_sort()) {
            (opcode, Operand::Local(slot), Some(sort)) if opcode.is_load() => {
                step.load(slot, sort)?.push_on(&mut step.state.stack);
                Ok(())
            }
            (_, Operand::Local(slot), Some(sort)) => step.store(slot.into(), sort),
            (Opcode::Iinc, Operand::Increment(slot, _), _) => step.load(slot, Sort::Int).map(drop),
            (Opcode::Jsr | Opcode::Ret, ..) => {
                Err(step.fault("subroutines cannot stand beside stack map frames".into()))
            }
            (opcode, ..) if opcode.is_shuffle() => step.shuffle(),
            (opcode, ..) if opcode.is_return() => step.leave(header),
            _ => step.compute(instruction, pool, sorts),
        }
    }
}

impl Step<'_, '_> {
    #[cold]
    fn fault(&self, problem: String) -> Error {
        Error::Rejected { index: self.index, opcode: self.opcode, problem }
    }

    #[cold]
    fn mismatch(&self, needed: &str, found: Slot) -> Error {
        self.fault(format!("it needs {needed}, and finds {}", self.machine.show(found)))
    }

    fn load(&mut self, slot: u16, sort: Sort<'_>) -> Result<Slot> {
        let value = self.state.local(slot.into());
        if value.sort() != Some(sort) {
            return Err(self.mismatch(&format!("{sort} in local {slot}"), value));
        }
        Ok(value)
    }

    fn store(&mut self, slot: usize, sort: Sort<'_>) -> Result<()> {
        let value = self.pop(sort)?;
        let locals = &mut self.state.locals;
        let end = slot + 1 + usize::from(value.is_wide());
        locals.resize(locals.len().max(end), Slot::Top);
        if slot > 0 && locals[slot - 1].is_wide() {
            locals[slot - 1] = Slot::Top;
        }
        locals[slot..end].fill(Slot::Half);
        locals[slot] = value;
        Ok(())
    }

    /// Pops a value without checking its type. `needed` is only for the message.
    fn take(&mut self, needed: Sort<'_>) -> Result<Slot> {
        let stack = &mut self.state.stack;
        stack.pop_if(|top| *top == Slot::Half);
        stack.pop().ok_or_else(|| self.fault(format!("it needs {needed}, and the operand stack is empty")))
    }

    /// Pops a value that must be of this sort.
    fn pop(&mut self, sort: Sort<'_>) -> Result<Slot> {
        let value = self.take(sort)?;
        let fits = match (sort, value) {
            (Sort::Class(name), _) => self.machine.is_instance(value, name)?,
            (Sort::Array(elements), Slot::Class(name)) => {
                matches!(self.machine.text(name), [b'[', element, ..] if elements.contains(element))
            }
            (Sort::Array(_), Slot::Unknown(name)) => self.machine.lacks(name).map(|()| true)?,
            (Sort::Array(_), _) => value == Slot::Null,
            _ => value.sort() == Some(sort),
        };
        if fits { Ok(value) } else { Err(self.mismatch(&sort.to_string(), value)) }
    }

    fn shuffle(&mut self) -> Result<()> {
        let stack = &self.state.stack;
        let splits_value =
            |above: &usize| stack.len().checked_sub(*above).is_some_and(|at| stack[at] == Slot::Half);
        if cuts(self.opcode).iter().any(splits_value) {
            return Err(self.fault("it would split a long or double".into()));
        }
        self.opcode
            .shuffle(&mut self.state.stack)
            .ok_or_else(|| self.fault("the operand stack holds too little".into()))
    }

    fn leave(&mut self, header: &Header) -> Result<()> {
        if self.opcode != header.return_opcode() {
            let result = header.result.map_or("nothing".into(), |result| self.machine.show(result));
            return Err(self.fault(format!("the method returns {result}")));
        }
        if self.state.constructing {
            return Err(self.fault("the constructor has not called another".into()));
        }
        let Some(result) = header.result else { return Ok(()) };
        let value = self.take(result.sort().unwrap_or(Sort::Reference))?;
        if self.machine.is_assignable(value, result)? {
            Ok(())
        } else {
            Err(self.mismatch(&self.machine.show(result), value))
        }
    }

    /// Calls a constructor, which turns every copy of its receiver into a finished object.
    fn construct(&mut self, constructor: &MemberRef<'_>) -> Result<()> {
        let receiver = self.take(Sort::Class(constructor.owner))?;
        let owner = self.machine.name(constructor.owner);
        let class = match receiver {
            Slot::This if owner == self.machine.this || Some(owner) == self.machine.superclass => {
                self.state.constructing = false;
                self.machine.this
            }
            Slot::New(_, class) if class == owner => {
                self.check_protected(constructor, Slot::Class(class))?;
                class
            }
            _ => return Err(self.mismatch(&self.machine.show(Slot::New(0, owner)), receiver)),
        };
        for slot in self.state.locals.iter_mut().chain(&mut self.state.stack) {
            if *slot == receiver {
                *slot = Slot::Class(class);
            }
        }
        Ok(())
    }

    fn check_protected(&mut self, member: &MemberRef<'_>, receiver: Slot) -> Result<()> {
        if self.machine.may_use(member, receiver)? {
            return Ok(());
        }
        let needed = format!(
            "{} to use the protected {} of another package",
            self.machine.show(Slot::Class(self.machine.this)),
            text::decode(member.name)
        );
        Err(self.mismatch(&needed, receiver))
    }

    fn compute<'p>(
        &mut self,
        instruction: &Instruction,
        pool: &'p ConstantPool<'_>,
        sorts: &mut Vec<Sort<'p>>,
    ) -> Result<()> {
        let result = instruction.signature(pool, sorts).map_err(|error| self.fault(error.to_string()))?;
        for sort in sorts.iter().skip(1).rev() {
            self.pop(*sort)?;
        }
        let has_receiver = matches!(
            self.opcode,
            Opcode::Invokespecial | Opcode::Invokevirtual | Opcode::Getfield | Opcode::Putfield
        );
        let member =
            instruction.pool_index().filter(|_| has_receiver).and_then(|index| pool.member(index).ok());
        if let Some(constructor) = member.filter(|member| member.name == b"<init>")
            && self.opcode == Opcode::Invokespecial
        {
            return self.construct(&constructor);
        }
        let first = self.pop_first_operand(sorts.first())?;
        if let Some(member) = member {
            self.check_protected(&member, first)?;
        }
        if let Some(result) = result {
            self.result(result, first)?.push_on(&mut self.state.stack);
        }
        Ok(())
    }

    /// Pops the deepest operand, which for a call or a field access is the receiver.
    fn pop_first_operand(&mut self, sort: Option<&Sort<'_>>) -> Result<Slot> {
        Ok(match (self.opcode, sort) {
            (Opcode::Invokespecial, Some(sort)) => {
                let receiver = self.pop(*sort)?;
                let this = Slot::Class(self.machine.this);
                if !self.machine.is_assignable(receiver, this)? {
                    return Err(self.mismatch(&self.machine.show(this), receiver));
                }
                receiver
            }
            // A constructor may set its own fields before it calls another.
            (Opcode::Putfield, Some(Sort::Class(owner)))
                if self.state.stack.last() == Some(&Slot::This)
                    && *owner == self.machine.text(self.machine.this) =>
            {
                self.take(Sort::Reference)?
            }
            (_, Some(sort)) => self.pop(*sort)?,
            (_, None) => Slot::Top,
        })
    }

    /// The value that the instruction pushes, given its sort and the first operand.
    fn result(&mut self, sort: Sort<'_>, first: Slot) -> Result<Slot> {
        Ok(match (self.opcode, sort, first) {
            (Opcode::New, Sort::Class([b'[', ..]), _) => {
                return Err(self.fault("it cannot make an array".into()));
            }
            (Opcode::New, Sort::Class(name), _) => Slot::New(self.index.0 as u16, self.machine.name(name)),
            (_, Sort::Element, Slot::Class(array)) => {
                let element = element_of(self.machine.text(array)).unwrap_or_default().to_vec();
                Slot::Class(self.machine.name(&element))
            }
            (_, Sort::Element, null_or_unknown) => null_or_unknown,
            _ => self.machine.slot(sort),
        })
    }
}
