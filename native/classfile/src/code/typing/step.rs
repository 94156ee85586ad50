//! What one instruction does to the types.

use super::{Header, Machine, Slot, State};
use crate::{ConstantPool, Error, InsnIndex, Instruction, Opcode, Operand, Result, Sort, element_of};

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
        (index, instruction): (InsnIndex, &Instruction),
        state: &mut State,
        sorts: &mut Vec<Sort<'p>>,
    ) -> Result<()> {
        let mut step = Step { machine: self, state, index, opcode: instruction.opcode };
        match (instruction.opcode, instruction.operand, instruction.opcode.local_sort()) {
            (opcode, Operand::Local(slot), Some(sort)) if opcode.is_load() => {
                step.load(slot, sort).map(|value| value.push_on(&mut step.state.stack))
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
        let (locals, end) = (&mut self.state.locals, slot + 1 + usize::from(value.is_wide()));
        locals.resize(locals.len().max(end), Slot::Top);
        if slot > 0 && locals[slot - 1].is_wide() {
            locals[slot - 1] = Slot::Top;
        }
        locals[slot..end].fill(Slot::Half);
        locals[slot] = value;
        Ok(())
    }

    fn take(&mut self, needed: Sort<'_>) -> Result<Slot> {
        let stack = &mut self.state.stack;
        stack.pop_if(|top| *top == Slot::Half);
        stack.pop().ok_or_else(|| self.fault(format!("it needs {needed}, and the operand stack is empty")))
    }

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
        if cuts(self.opcode)
            .iter()
            .any(|above| stack.len().checked_sub(*above).is_some_and(|at| stack[at] == Slot::Half))
        {
            return Err(self.fault("it would split a long or double".into()));
        }
        self.opcode
            .shuffle(&mut self.state.stack)
            .ok_or_else(|| self.fault("the operand stack holds too little".into()))
    }

    fn leave(&mut self, header: &Header) -> Result<()> {
        let expected =
            header.result.and_then(Slot::sort).map_or(Opcode::Return, |sort| Opcode::moving(sort)[2]);
        if self.opcode != expected {
            return Err(self.fault(format!(
                "the method returns {}",
                header.result.map_or("nothing".into(), |result| self.machine.show(result))
            )));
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

    fn construct(&mut self, owner: &[u8]) -> Result<()> {
        let (receiver, owner) = (self.take(Sort::Class(owner))?, self.machine.name(owner));
        let class = match receiver {
            Slot::This if owner == self.machine.this || Some(owner) == self.machine.superclass => {
                self.state.constructing = false;
                self.machine.this
            }
            Slot::New(_, class) if class == owner => class,
            _ => return Err(self.mismatch(&self.machine.show(Slot::New(0, owner)), receiver)),
        };
        let copies =
            self.state.locals.iter_mut().chain(&mut self.state.stack).filter(|slot| **slot == receiver);
        copies.for_each(|slot| *slot = Slot::Class(class));
        Ok(())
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
        let is_constructor = || {
            instruction
                .pool_index()
                .is_some_and(|index| pool.member(index).is_ok_and(|member| member.name == b"<init>"))
        };
        let first = match (self.opcode, sorts.first()) {
            (Opcode::Invokespecial, Some(Sort::Class(owner))) if is_constructor() => {
                return self.construct(owner);
            }
            (Opcode::Invokespecial, Some(sort)) => {
                let (receiver, this) = (self.pop(*sort)?, Slot::Class(self.machine.this));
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
        };
        let value = match (self.opcode, result, first) {
            (_, None, _) => return Ok(()),
            (Opcode::New, Some(Sort::Class([b'[', ..])), _) => {
                return Err(self.fault("it cannot make an array".into()));
            }
            (Opcode::New, Some(Sort::Class(name)), _) => {
                Slot::New(self.index.0 as u16, self.machine.name(name))
            }
            (_, Some(Sort::Element), Slot::Class(array)) => {
                let element = element_of(self.machine.text(array)).unwrap_or_default().to_vec();
                Slot::Class(self.machine.name(&element))
            }
            (_, Some(Sort::Element), null_or_unknown) => null_or_unknown,
            (_, Some(sort), _) => self.machine.slot(sort),
        };
        value.push_on(&mut self.state.stack);
        Ok(())
    }
}
