//! Works out the types of a method from its instructions alone, and from them its frames.

use super::{Classes, Header, Machine, Slot, State};
use crate::code::FIRST_VERSION_WITH_FRAMES;
use crate::code::frames::{Frames, MAX_TYPES};
use crate::{
    ClassFile, Code, ConstantPool, Editor, Error, Frame, Hierarchy, InsnIndex, Opcode, Operand, PoolIndex,
    Result, Sort, Type,
};

/// The types of a whole method.
pub(super) struct Inferred {
    /// The places that need a frame, ascending, and the types there unless they are dead.
    pub targets: Vec<(InsnIndex, Option<State>)>,
    pub live: Vec<bool>,
    pub max_stack: usize,
}

struct Inference<'i, 'h> {
    machine: &'i mut Machine<'h>,
    code: &'i Code,
    targets: Vec<(InsnIndex, Option<State>)>,
    /// By instruction: its place in `targets`, plus one.
    target_at: Vec<u32>,
    pending: Vec<bool>,
    /// No target before this one is pending.
    first_pending: usize,
    stored_types: usize,
}

impl Inference<'_, '_> {
    fn arrive(&mut self, from: InsnIndex, to: InsnIndex, state: &State, stack: &[Slot]) -> Result<()> {
        let fault = |problem| Error::Rejected { index: from, opcode: self.code[from].opcode, problem };
        let at = self
            .target_at
            .get(to.get())
            .and_then(|at| at.checked_sub(1))
            .ok_or_else(|| fault("control runs off the end".into()))? as usize;
        let changed = match &mut self.targets[at].1 {
            Some(known) => {
                self.machine.merge(known, &state.locals, stack, state.constructing)?.map_err(fault)?
            }
            unknown => {
                self.stored_types += state.locals.len() + stack.len();
                if self.stored_types > 4 * MAX_TYPES {
                    return Err(Error::InvalidCode(
                        "the frames of one method would hold more than 16,777,216 types",
                    ));
                }
                *unknown = Some(State { locals: state.locals.clone(), stack: stack.to_vec(), ..*state });
                true
            }
        };
        if changed {
            (self.pending[at], self.first_pending) = (true, self.first_pending.min(at));
        }
        Ok(())
    }

    fn next_pending(&mut self, state: &mut State) -> Option<InsnIndex> {
        self.first_pending += self.pending[self.first_pending..].iter().position(|pending| *pending)?;
        self.pending[self.first_pending] = false;
        let (index, known) = &self.targets[self.first_pending];
        let known = known.as_ref()?;
        state.locals.clone_from(&known.locals);
        state.stack.clone_from(&known.stack);
        state.constructing = known.constructing;
        Some(*index)
    }
}

/// Each handler's range, its target, and what arrives there.
pub(super) fn handlers(
    machine: &mut Machine<'_>,
    code: &Code,
    pool: &ConstantPool<'_>,
) -> Result<Vec<(std::ops::Range<InsnIndex>, InsnIndex, Slot)>> {
    const THROWABLE: &[u8] = b"java/lang/Throwable";
    let handler = |handler: &crate::Handler| {
        let caught =
            machine.slot(Sort::Class(handler.catches.map_or(Ok(THROWABLE), |class| pool.class_name(class))?));
        if !machine.is_instance(caught, THROWABLE)? {
            return Err(Error::InvalidCode("a handler catches a class that is no Throwable"));
        }
        Ok((code.position(handler.start)..code.position(handler.end), code.position(handler.target), caught))
    };
    code.handlers().iter().map(handler).collect()
}

pub(super) fn infer(
    machine: &mut Machine<'_>,
    header: &Header,
    code: &Code,
    pool: &ConstantPool<'_>,
) -> Result<Inferred> {
    if code.instructions().len() > crate::MAX_CODE_BYTES {
        return Err(Error::CodeTooLarge);
    }
    let handlers = handlers(machine, code, pool)?;
    let mut target_at = vec![0; code.instructions().len() + 1];
    code.instructions()
        .iter()
        .for_each(|instruction| code.for_each_target(instruction, |target| target_at[target.get()] = 1));
    handlers.iter().for_each(|(_, target, _)| target_at[target.get()] = 1);
    target_at.pop();
    let mut targets = Vec::new();
    for (index, entry) in target_at.iter_mut().enumerate().filter(|(_, entry)| **entry != 0) {
        targets.push((InsnIndex(index as u32), None));
        *entry = targets.len() as u32;
    }
    let mut run = Inference {
        machine,
        code,
        pending: vec![false; targets.len()],
        targets,
        target_at,
        first_pending: 0,
        stored_types: 0,
    };
    let (mut live, mut max_stack, mut sorts) = (vec![false; code.instructions().len()], 0, Vec::new());

    let mut state = header.entry.clone();
    let mut start = Some(InsnIndex(0));
    if run.target_at.first().ok_or(Error::InvalidCode("a method body needs an instruction"))? != &0 {
        run.arrive(InsnIndex(0), InsnIndex(0), &state, &[])?;
        start = run.next_pending(&mut state);
    }
    while let Some(mut index) = start {
        let mut locals_changed = true;
        loop {
            let instruction = &code[index];
            (live[index.get()], max_stack) = (true, max_stack.max(state.stack.len()));
            for (_, target, caught) in handlers
                .iter()
                .filter(|(range, ..)| range.contains(&index) && (locals_changed || range.start == index))
            {
                run.arrive(index, *target, &state, &[*caught])?;
            }
            run.machine.step(header, pool, (index, instruction), &mut state, &mut sorts)?;
            max_stack = max_stack.max(state.stack.len());
            locals_changed = instruction.opcode.is_store();
            // HotSpot also checks a handler against what a constructor leaves.
            if instruction.opcode == Opcode::Invokespecial {
                locals_changed = true;
                for (_, target, caught) in handlers.iter().filter(|(range, ..)| range.contains(&index)) {
                    run.arrive(index, *target, &state, &[*caught])?;
                }
            }
            let mut outcome = Ok(());
            code.for_each_target(instruction, |target| {
                if outcome.is_ok() {
                    outcome = run.arrive(index, target, &state, &state.stack);
                }
            });
            outcome?;
            if !instruction.opcode.falls_through() {
                break;
            }
            if run.target_at.get(index.next().get()) != Some(&0) {
                run.arrive(index, index.next(), &state, &state.stack)?;
                break;
            }
            index = index.next();
        }
        start = run.next_pending(&mut state);
    }
    Ok(Inferred { targets: run.targets, live, max_stack })
}

impl Code {
    /// The least valid `max_locals`, given the slots that the parameters take.
    pub(in crate::code) fn used_locals(&self, parameters: usize, pool: &ConstantPool<'_>) -> usize {
        let in_code = self.instructions.iter().filter_map(|instruction| match instruction.operand {
            Operand::Local(slot) | Operand::Increment(slot, _) => Some(
                usize::from(slot)
                    + 1
                    + usize::from(matches!(instruction.opcode.local_sort(), Some(Sort::Long | Sort::Double))),
            ),
            _ => None,
        });
        let size =
            |descriptor| usize::from(crate::descriptor::slots(pool.utf8(descriptor).unwrap_or_default()));
        in_code
            .chain(
                self.variables.iter().map(|variable| usize::from(variable.slot) + size(variable.descriptor)),
            )
            .fold(parameters, usize::max)
    }

    /// Forgets the stack map frames, so that none are written.
    pub fn drop_frames(&mut self) {
        self.frames = Frames::default();
    }
}

/// Computes max stack, max locals and stack map frames from scratch, for the methods of one class.
pub struct FrameComputer<'h> {
    machine: Machine<'h>,
    /// By the number of a name: its `CONSTANT_Class`, once a frame has needed it.
    constants: Vec<PoolIndex>,
}

impl<'h> FrameComputer<'h> {
    /// Asks `hierarchy` only where two classes meet in a value that is used later.
    pub fn new(class: &ClassFile<'_>, hierarchy: &'h Hierarchy) -> Self {
        FrameComputer { machine: Machine::new(class, hierarchy, Classes::Unchecked), constants: Vec::new() }
    }

    /// Makes `code` the body of the method at this position, with new limits and frames.
    ///
    /// Dead code has no types, so it is dropped. Subroutines are inlined where the class needs frames.
    pub fn set_code(&mut self, class: &mut ClassFile<'_>, method: usize, code: Code) -> Result<()> {
        let code = self.complete(class, method, code);
        code.and_then(|code| class.set_code(method, code))
            .map(drop)
            .map_err(|error| error.in_method(class, method))
    }

    fn complete(&mut self, class: &mut ClassFile<'_>, method: usize, mut code: Code) -> Result<Code> {
        let header = self.machine.header(class, &class.methods[method])?;
        let limit = |slots: usize| u16::try_from(slots).map_err(|_| Error::CodeTooLarge);
        code.frames = Frames::at_entry(class, &class.methods[method])?;
        code.max_locals = limit(code.used_locals(header.entry.locals.len(), &class.pool))?;
        if class.major_version < FIRST_VERSION_WITH_FRAMES {
            code.max_stack = code.compute_max_stack(&class.pool)?;
            return Ok(code);
        }
        if code.has_subroutines() {
            code = code.inline_subroutines()?;
        }
        let mut inferred = infer(&mut self.machine, &header, &code, &class.pool)?;
        if inferred.live.contains(&false) {
            let mut editor = Editor::new(&code);
            for (index, _) in code.iter().filter(|(index, _)| !inferred.live[index.get()]) {
                editor.copy_to(index);
                editor.remove();
            }
            code.apply(editor.finish());
            inferred = infer(&mut self.machine, &header, &code, &class.pool)?;
        }
        code.max_stack = limit(inferred.max_stack)?;
        let (mut locals, mut stack) = (Vec::new(), Vec::new());
        for (index, state) in
            inferred.targets.iter().filter_map(|(index, state)| Some((*index, state.as_ref()?)))
        {
            if let Some(Slot::Unknown(name)) =
                state.stack.iter().find(|slot| matches!(slot, Slot::Unknown(_)))
            {
                self.machine.lacks(*name)?;
            }
            self.pack(&state.locals, &code, &mut class.pool, &mut locals)?;
            self.pack(&state.stack, &code, &mut class.pool, &mut stack)?;
            locals.truncate(locals.iter().rposition(|each| *each != Type::Top).map_or(0, |last| last + 1));
            let label = code.label_at(index);
            code.frames.push(label, Frame { locals: &locals, stack: &stack });
        }
        Ok(code)
    }

    fn pack(
        &mut self,
        slots: &[Slot],
        code: &Code,
        pool: &mut ConstantPool<'_>,
        types: &mut Vec<Type>,
    ) -> Result<()> {
        types.clear();
        let mut slots = slots.iter();
        while let Some(slot) = slots.next() {
            types.push(match *slot {
                Slot::Top | Slot::Half | Slot::Unknown(_) => Type::Top,
                Slot::Int => Type::Int,
                Slot::Float => Type::Float,
                Slot::Long => Type::Long,
                Slot::Double => Type::Double,
                Slot::Null => Type::Null,
                Slot::This => Type::UninitializedThis,
                Slot::New(at, _) => Type::Uninitialized(code.handle(InsnIndex(at.into()))),
                Slot::Class(name) => {
                    self.constants.resize(self.constants.len().max(name.0 as usize + 1), PoolIndex(0));
                    if self.constants[name.0 as usize].0 == 0 {
                        self.constants[name.0 as usize] = pool.intern_class(self.machine.text(name))?;
                    }
                    Type::Class(self.constants[name.0 as usize])
                }
            });
            if slot.is_wide() {
                slots.next();
            }
        }
        Ok(())
    }
}

impl ClassFile<'_> {
    /// Gives every method new limits and frames, whatever its present ones are. On an error some
    /// methods may have theirs already.
    pub fn recompute_frames(&mut self, hierarchy: &Hierarchy) -> Result<()> {
        let mut computer = FrameComputer::new(self, hierarchy);
        for method in 0..self.methods.len() {
            if let Some(code) = Code::read_without_frames(self, &self.methods[method])
                .map_err(|error| error.in_method(self, method))?
            {
                computer.set_code(self, method, code)?;
            }
        }
        Ok(())
    }
}
