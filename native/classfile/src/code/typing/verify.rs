//! Checks the types in a method, as the JVM does when it links a class.

use std::collections::{BTreeMap, BTreeSet};

use super::infer::{handlers, infer};
use super::{Classes, Header, Machine, Slot, State};
use crate::code::FIRST_VERSION_WITH_FRAMES;
use crate::{
    Access, ClassFile, Code, ConstantPool, Error, Frame, Hierarchy, InsnIndex, Instruction, Member, Opcode,
    Operand, Result, Type,
};

/// Checks the methods of one class. It does not check access to protected members, and resolves no
/// field or method.
pub struct Verifier<'h> {
    machine: Machine<'h>,
}

/// The rules that an instruction's operand must meet, whatever the types (JVMS 4.9.1).
fn static_fault(instruction: &Instruction, code: &Code, pool: &ConstantPool<'_>) -> Option<&'static str> {
    let name =
        || instruction.pool_index().and_then(|index| pool.member(index).ok()).map(|member| member.name);
    match (instruction.opcode, instruction.operand) {
        _ if !instruction.is_well_formed() => Some("it has the wrong kind of operand"),
        (Opcode::Lookupswitch, Operand::Switch(id)) => {
            (!code.switch(id).cases.is_sorted_by(|a, b| a.0 < b.0)).then_some("its cases are not in order")
        }
        (Opcode::Multianewarray, Operand::Counted(class, count)) => {
            let depth =
                pool.class_name(class).unwrap_or_default().iter().take_while(|byte| **byte == b'[').count();
            (count == 0 || usize::from(count) > depth).then_some("its type has not that many dimensions")
        }
        (Opcode::Invokeinterface, Operand::Counted(_, count))
            if crate::stack_effect(instruction, pool).is_ok_and(|(pops, _)| pops != count.into()) =>
        {
            Some("its count is not that of its arguments")
        }
        (opcode, _) if opcode.is_invoke() => name()
            .filter(|name| name.starts_with(b"<") && (opcode != Opcode::Invokespecial || *name != b"<init>"))
            .map(|_| "it cannot call an initialiser"),
        _ => None,
    }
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
        match self.code(class, method, &code)? {
            needed if needed > code.max_stack.into() => {
                Err(Error::InvalidCode("the operand stack grows past max_stack"))
            }
            _ => Ok(()),
        }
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
        infer(&mut self.machine, &header, &inlined, &class.pool).map(|inferred| inferred.max_stack).map_err(
            |error| match error {
                Error::Rejected { index, problem, .. } => {
                    let index = code
                        .iter()
                        .map(|(at, _)| at)
                        .find(|at| code.original_offset(*at) == inlined.original_offset(index))
                        .unwrap_or(InsnIndex(0));
                    Error::Rejected { index, opcode: code[index].opcode, problem }
                }
                other => other,
            },
        )
    }

    fn state(&mut self, frame: Frame<'_>, code: &Code, pool: &ConstantPool<'_>) -> Result<State> {
        let mut slots = [Vec::new(), Vec::new()];
        for (types, slots) in [frame.locals, frame.stack].into_iter().zip(&mut slots) {
            for each in types {
                let class = |name: Option<&[u8]>, machine: &mut Machine<'_>| {
                    name.map(|name| machine.name(name)).ok_or(Error::InvalidCode("a frame names no class"))
                };
                let slot = match *each {
                    Type::Top => Slot::Top,
                    Type::Int => Slot::Int,
                    Type::Float => Slot::Float,
                    Type::Long => Slot::Long,
                    Type::Double => Slot::Double,
                    Type::Null => Slot::Null,
                    Type::UninitializedThis => Slot::This,
                    Type::Uninitialized(new) => {
                        let at = code
                            .find(new)
                            .filter(|at| code[*at].opcode == Opcode::New)
                            .ok_or(Error::InvalidCode("a frame names a `new` that is none"))?;
                        Slot::New(
                            at.0 as u16,
                            class(
                                code[at].pool_index().and_then(|index| pool.class_name(index).ok()),
                                &mut self.machine,
                            )?,
                        )
                    }
                    named => Slot::Class(class(named.class_name(pool).as_deref(), &mut self.machine)?),
                };
                slot.push_on(slots);
            }
        }
        let [locals, stack] = slots;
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
        let locals =
            frame.locals.iter().enumerate().map(|(slot, stated)| ("local", slot, state.local(slot), *stated));
        let stack = stack
            .iter()
            .zip(&frame.stack)
            .enumerate()
            .map(|(slot, (found, stated))| ("stack slot", slot, *found, *stated));
        for (kind, slot, found, stated) in locals.chain(stack) {
            if !self.machine.is_assignable(found, stated)? {
                return Ok(Some(format!(
                    "has {} in {kind} {slot}, and there is {}",
                    self.machine.show(stated),
                    self.machine.show(found)
                )));
            }
        }
        Ok((state.constructing && !frame.constructing).then(|| "takes `this` to be constructed".into()))
    }

    fn against_frames(&mut self, header: &Header, code: &Code, pool: &ConstantPool<'_>) -> Result<()> {
        let frames = code
            .frames()
            .map(|(index, frame)| Ok((index, self.state(frame, code, pool)?)))
            .collect::<Result<BTreeMap<_, _>>>()?;
        let (handlers, mut sorts) = (handlers(&mut self.machine, code, pool)?, Vec::new());
        let mut arriving = Some(header.entry.clone());
        for (index, instruction) in code.iter() {
            let fault = |problem: String| Error::Rejected { index, opcode: instruction.opcode, problem };
            let go_to = |verifier: &mut Self, target: InsnIndex, state: &State, stack: &[Slot]| {
                let offset = code.original_offset(target).map_or(0, |offset| offset.0);
                let frame = frames.get(&target).ok_or_else(|| {
                    fault(format!("it leads to offset {offset}, which has no stack map frame"))
                })?;
                verifier.misfit(state, stack, frame)?.map_or(Ok(()), |misfit| {
                    Err(fault(format!("the stack map frame at offset {offset} {misfit}")))
                })
            };
            if let Some(frame) = frames.get(&index) {
                arriving.iter().try_for_each(|state| go_to(self, index, state, &state.stack))?;
                arriving = Some(frame.clone());
            }
            let state = arriving
                .as_mut()
                .ok_or_else(|| fault("it follows a jump, and has no stack map frame".into()))?;
            static_fault(instruction, code, pool).map_or(Ok(()), |problem| Err(fault(problem.into())))?;
            for (_, target, caught) in handlers.iter().filter(|(range, ..)| range.contains(&index)) {
                go_to(self, *target, state, &[*caught])?;
            }
            self.machine.step(header, pool, (index, instruction), state, &mut sorts)?;
            if state.stack.len() > code.max_stack.into() {
                return Err(fault(format!(
                    "the operand stack grows past max_stack, which is {}",
                    code.max_stack
                )));
            }
            let mut targets = Vec::new();
            code.for_each_target(instruction, |target| targets.push(target));
            targets.into_iter().try_for_each(|target| go_to(self, target, state, &state.stack))?;
            if !instruction.opcode.falls_through() {
                arriving = None;
            } else if index.next() == code.end() {
                return Err(fault("control runs off the end".into()));
            }
        }
        Ok(())
    }
}
