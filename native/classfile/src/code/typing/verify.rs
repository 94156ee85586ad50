//! Checks the types in a method, as the JVM does when it links a class.

use std::collections::{BTreeMap, BTreeSet};

use super::infer::{catches, infer};
use super::machine::{Classes, Header, Machine, Name, Slot, State};
use crate::access::Access;
use crate::class::{ClassFile, Member};
use crate::code::body::Code;
use crate::code::frames::{FIRST_VERSION_WITH_FRAMES, Frame};
use crate::code::stack::stack_effect;
use crate::code::types::Type;
use crate::error::{Error, Result};
use crate::hierarchy::Hierarchy;
use crate::instruction::{InsnIndex, Instruction, Operand};
use crate::opcode::Opcode;
use crate::pool::ConstantPool;

/// Checks the methods of one class. It does not check that the fields and methods which they name exist.
pub struct Verifier<'h> {
    machine: Machine<'h>,
}

/// The rules that an instruction's operand must meet, whatever the types (JVMS 4.9.1).
fn static_fault(instruction: &Instruction, code: &Code, pool: &ConstantPool<'_>) -> Option<&'static str> {
    match (instruction.opcode, instruction.operand) {
        _ if !instruction.is_well_formed() => return Some("it has the wrong kind of operand"),
        (Opcode::Lookupswitch, Operand::Switch(id))
            if !code.switch(id).cases.is_sorted_by(|a, b| a.0 < b.0) =>
        {
            return Some("its cases are not in order");
        }
        (Opcode::Multianewarray, Operand::Counted(class, count)) => {
            let name = pool.class_name(class).unwrap_or_default();
            let depth = name.iter().take_while(|byte| **byte == b'[').count();
            if count == 0 || usize::from(count) > depth {
                return Some("its type has not that many dimensions");
            }
        }
        (Opcode::Invokeinterface, Operand::Counted(_, count))
            if stack_effect(instruction, pool).is_ok_and(|(pops, _)| pops != count.into()) =>
        {
            return Some("its count is not that of its arguments");
        }
        (opcode, _) if opcode.is_invoke() => {
            let name = pool.member(instruction.pool_index()?).ok()?.name;
            let calls_constructor = opcode == Opcode::Invokespecial && name == b"<init>";
            if name.starts_with(b"<") && !calls_constructor {
                return Some("it cannot call an initialiser");
            }
        }
        _ => {}
    }
    None
}

/// Makes an error in a method whose subroutines were inlined name the instruction of the original.
fn in_original(error: Error, original: &Code, inlined: &Code) -> Error {
    let Error::Rejected { index, problem, .. } = error else { return error };
    let offset = inlined.original_offset(index);
    let mut positions = original.iter().map(|(at, _)| at);
    let index = positions.find(|at| original.original_offset(*at) == offset).unwrap_or(InsnIndex(0));
    Error::Rejected { index, opcode: original[index].opcode, problem }
}

impl<'h> Verifier<'h> {
    /// A check that needs a class which `hierarchy` lacks passes: see [`missing_classes`](Self::missing_classes).
    pub fn new(class: &ClassFile<'_>, hierarchy: &'h Hierarchy) -> Self {
        Verifier { machine: Machine::new(class, hierarchy, Classes::AsFarAsKnown) }
    }

    pub(in crate::code) fn with(machine: Machine<'h>) -> Self {
        Verifier { machine }
    }

    /// The classes, with slashes, that the checks so far had to do without.
    pub fn missing_classes(&self) -> &BTreeSet<String> {
        &self.machine.missing
    }

    /// Finds the first fault in a method as it is stored: in its limits, its frames or its types.
    pub fn method(&mut self, class: &ClassFile<'_>, method: &Member<'_>) -> Result<()> {
        let needs_code = !(method.access.has(Access::ABSTRACT) || method.access.has(Access::NATIVE));
        let code = match (Code::read(class, method)?, needs_code) {
            (Some(code), true) => code,
            (None, false) => return Ok(()),
            _ => {
                return Err(Error::InvalidCode(
                    "a method has code exactly if it is neither abstract nor native",
                ));
            }
        };
        let header = self.machine.header(class, method)?;
        if code.used_locals(header.entry.locals.len(), &class.pool) > code.max_locals.into() {
            return Err(Error::InvalidCode("it uses more local variables than max_locals allows"));
        }
        // Java 6 classes may do without frames.
        if class.major_version > FIRST_VERSION_WITH_FRAMES {
            return self.against_frames(&header, &code, &class.pool);
        }
        if self.code(class, method, &code)? > code.max_stack.into() {
            return Err(Error::InvalidCode("the operand stack grows past max_stack"));
        }
        Ok(())
    }

    /// Checks the types of a body, without regard to its frames and limits. Returns the stack that it needs.
    pub fn code(&mut self, class: &ClassFile<'_>, method: &Member<'_>, code: &Code) -> Result<usize> {
        for (index, instruction) in code.iter() {
            if let Some(problem) = static_fault(instruction, code, &class.pool) {
                return Err(Error::Rejected { index, opcode: instruction.opcode, problem: problem.into() });
            }
        }
        let header = self.machine.header(class, method)?;
        if !code.has_subroutines() {
            return infer(&mut self.machine, &header, code, &class.pool).map(|inferred| inferred.max_stack);
        }
        let inlined = code.inline_subroutines()?;
        match infer(&mut self.machine, &header, &inlined, &class.pool) {
            Ok(inferred) => Ok(inferred.max_stack),
            Err(error) => Err(in_original(error, code, &inlined)),
        }
    }

    fn class_in_frame(&mut self, name: Option<&[u8]>) -> Result<Name> {
        let name = name.ok_or(Error::InvalidCode("a frame names no class"))?;
        Ok(self.machine.name(name))
    }

    /// The types of a frame's locals or stack, with one entry a slot.
    fn slots(&mut self, types: &[Type], code: &Code, pool: &ConstantPool<'_>) -> Result<Vec<Slot>> {
        let mut slots = Vec::new();
        for each in types {
            let slot = match *each {
                Type::Top => Slot::Top,
                Type::Int => Slot::Int,
                Type::Float => Slot::Float,
                Type::Long => Slot::Long,
                Type::Double => Slot::Double,
                Type::Null => Slot::Null,
                Type::UninitializedThis => Slot::This,
                Type::Uninitialized(new) => {
                    let at = code.find(new).filter(|at| code[*at].opcode == Opcode::New);
                    let at = at.ok_or(Error::InvalidCode("a frame names a `new` that is none"))?;
                    let name = code[at].pool_index().and_then(|index| pool.class_name(index).ok());
                    Slot::New(at.0 as u16, self.class_in_frame(name)?)
                }
                named => Slot::Class(self.class_in_frame(named.class_name(pool).as_deref())?),
            };
            slot.push_on(&mut slots);
        }
        Ok(slots)
    }

    fn state(&mut self, frame: Frame<'_>, code: &Code, pool: &ConstantPool<'_>) -> Result<State> {
        let locals = self.slots(frame.locals, code, pool)?;
        let stack = self.slots(frame.stack, code, pool)?;
        if locals.len() > code.max_locals.into() || stack.len() > code.max_stack.into() {
            return Err(Error::InvalidCode("a frame is larger than max_locals or max_stack allows"));
        }
        Ok(State { constructing: locals.contains(&Slot::This), locals, stack })
    }

    /// Why `state`, with `stack` in place of its own, does not fit a frame.
    fn misfit(&mut self, state: &State, stack: &[Slot], frame: &State) -> Result<Option<String>> {
        if stack.len() != frame.stack.len() {
            return Ok(Some(format!(
                "has {} slots on the operand stack, and there are {}",
                frame.stack.len(),
                stack.len()
            )));
        }
        for (slot, stated) in frame.locals.iter().enumerate() {
            if let Some(misfit) = self.slot_misfit("local", slot, state.local(slot), *stated)? {
                return Ok(Some(misfit));
            }
        }
        for (slot, (found, stated)) in stack.iter().zip(&frame.stack).enumerate() {
            if let Some(misfit) = self.slot_misfit("stack slot", slot, *found, *stated)? {
                return Ok(Some(misfit));
            }
        }
        if state.constructing && !frame.constructing {
            return Ok(Some("takes `this` to be constructed".into()));
        }
        Ok(None)
    }

    fn slot_misfit(&mut self, kind: &str, slot: usize, found: Slot, stated: Slot) -> Result<Option<String>> {
        if self.machine.is_assignable(found, stated)? {
            return Ok(None);
        }
        let stated = self.machine.show(stated);
        let found = self.machine.show(found);
        Ok(Some(format!("has {stated} in {kind} {slot}, and there is {found}")))
    }

    /// Checks the instructions in one pass, and each jump against the frame that it leads to (JVMS 4.10.1).
    fn against_frames(&mut self, header: &Header, code: &Code, pool: &ConstantPool<'_>) -> Result<()> {
        let mut frames = BTreeMap::new();
        for (index, frame) in code.frames() {
            frames.insert(index, self.state(frame, code, pool)?);
        }
        let catches = catches(&mut self.machine, code, pool)?;
        let mut sorts = Vec::new();
        // The types that fall through from the instruction before, if it lets control pass.
        let mut arriving = Some(header.entry.clone());
        for (index, instruction) in code.iter() {
            let fault = |problem: String| Error::Rejected { index, opcode: instruction.opcode, problem };
            let go_to = |verifier: &mut Self, target: InsnIndex, state: &State, stack: &[Slot]| {
                let offset = code.original_offset(target).map_or(0, |offset| offset.0);
                let frame = frames.get(&target).ok_or_else(|| {
                    fault(format!("it leads to offset {offset}, which has no stack map frame"))
                })?;
                match verifier.misfit(state, stack, frame)? {
                    Some(misfit) => Err(fault(format!("the stack map frame at offset {offset} {misfit}"))),
                    None => Ok(()),
                }
            };
            if let Some(frame) = frames.get(&index) {
                if let Some(state) = &arriving {
                    go_to(self, index, state, &state.stack)?;
                }
                arriving = Some(frame.clone());
            }
            let state = arriving
                .as_mut()
                .ok_or_else(|| fault("it follows a jump, and has no stack map frame".into()))?;
            if let Some(problem) = static_fault(instruction, code, pool) {
                return Err(fault(problem.into()));
            }
            for catch in catches.iter().filter(|catch| catch.range.contains(&index)) {
                go_to(self, catch.target, state, &[catch.caught])?;
            }
            self.machine.step(header, pool, index, instruction, state, &mut sorts)?;
            if state.stack.len() > code.max_stack.into() {
                return Err(fault(format!(
                    "the operand stack grows past max_stack, which is {}",
                    code.max_stack
                )));
            }
            let mut targets = Vec::new();
            code.for_each_target(instruction, |target| targets.push(target));
            for target in targets {
                go_to(self, target, state, &state.stack)?;
            }
            if !instruction.opcode.falls_through() {
                arriving = None;
            } else if index.next() == code.end() {
                return Err(fault("control runs off the end".into()));
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::code::samples::{body, sign_class};

    #[test]
    fn a_value_that_does_not_fit_a_frame_is_rejected() {
        let bytes = sign_class();
        let mut class = ClassFile::read(&bytes).unwrap();
        let hierarchy = Hierarchy::default();
        let mut verifier = Verifier::new(&class, &hierarchy);
        assert_eq!(verifier.method(&class, &class.methods[0]), Ok(()));

        let mut code = body(&class);
        code.replace(code.handle(InsnIndex(2)), Instruction::plain(Opcode::Fconst1)).unwrap();
        class.set_code(0, code).unwrap();
        let error = verifier.method(&class, &class.methods[0]).unwrap_err();
        assert_eq!(
            error.to_string(),
            "instruction 3 (goto): the stack map frame at offset 9 has int in stack slot 0, and there is float"
        );
    }
}
