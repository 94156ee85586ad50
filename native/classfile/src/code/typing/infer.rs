//! Works out the types of a method from its instructions alone.

use std::ops::Range;

use super::machine::{Header, Machine, Merge, Slot, State};
use crate::code::body::{Code, MAX_CODE_BYTES};
use crate::code::frames::MAX_TYPES;
use crate::error::{Error, Result};
use crate::instruction::InsnIndex;
use crate::opcode::Opcode;
use crate::pool::ConstantPool;
use crate::signature::Sort;

/// The types of a whole method.
pub(super) struct Inferred {
    /// The places that need a frame, ascending.
    pub joins: Vec<Join>,
    /// For each instruction, whether control can reach it.
    pub live: Vec<bool>,
    pub max_stack: usize,
}

/// An instruction that a jump or a handler leads to, so that several paths may meet there.
pub(super) struct Join {
    pub index: InsnIndex,
    /// The types there, once a path has arrived.
    pub state: Option<State>,
}

/// An entry of the exception table, with its labels and its class resolved.
pub(super) struct Catch {
    pub range: Range<InsnIndex>,
    pub target: InsnIndex,
    /// The exception that arrives at the target.
    pub caught: Slot,
}

pub(super) fn catches(machine: &mut Machine<'_>, code: &Code, pool: &ConstantPool<'_>) -> Result<Vec<Catch>> {
    const THROWABLE: &[u8] = b"java/lang/Throwable";
    let mut catches = Vec::new();
    for handler in code.handlers() {
        let name = match handler.catches {
            Some(class) => pool.class_name(class)?,
            None => THROWABLE,
        };
        let caught = machine.slot(Sort::Class(name));
        if !machine.is_instance(caught, THROWABLE)? {
            return Err(Error::InvalidCode("a handler catches a class that is no Throwable"));
        }
        let range = code.position(handler.start)..code.position(handler.end);
        catches.push(Catch { range, target: code.position(handler.target), caught });
    }
    Ok(catches)
}

/// Follows the code from its entry, and again from each join whose types have widened, until none does.
pub(super) fn infer(
    machine: &mut Machine<'_>,
    header: &Header,
    code: &Code,
    pool: &ConstantPool<'_>,
) -> Result<Inferred> {
    if code.instructions().len() > MAX_CODE_BYTES {
        return Err(Error::CodeTooLarge);
    }
    let catches = catches(machine, code, pool)?;
    let mut run = Inference::new(machine, header, code, pool, &catches);
    let mut state = header.entry.clone();
    match run.join_at.first() {
        None => return Err(Error::InvalidCode("a method body needs an instruction")),
        Some(&NO_JOIN) => run.follow(InsnIndex(0), &mut state)?,
        Some(_) => run.arrive(InsnIndex(0), InsnIndex(0), &state, &[])?,
    }
    while let Some(start) = run.next_pending(&mut state) {
        run.follow(start, &mut state)?;
    }
    Ok(Inferred { joins: run.joins, live: run.live, max_stack: run.max_stack })
}

/// In [`Inference::join_at`], marks an instruction that is no join.
const NO_JOIN: u32 = 0;

struct Inference<'i, 'h> {
    machine: &'i mut Machine<'h>,
    header: &'i Header,
    code: &'i Code,
    pool: &'i ConstantPool<'i>,
    catches: &'i [Catch],
    joins: Vec<Join>,
    /// For each instruction, its place in `joins` plus one, or else [`NO_JOIN`].
    join_at: Vec<u32>,
    /// For each join, whether its types have changed since the code after it was followed.
    pending: Vec<bool>,
    /// No join before this one is pending.
    first_pending: usize,
    stored_types: usize,
    live: Vec<bool>,
    max_stack: usize,
    /// Room for [`Machine::step`] to work in.
    sorts: Vec<Sort<'i>>,
}

impl<'i, 'h> Inference<'i, 'h> {
    fn new(
        machine: &'i mut Machine<'h>,
        header: &'i Header,
        code: &'i Code,
        pool: &'i ConstantPool<'i>,
        catches: &'i [Catch],
    ) -> Self {
        // The joins are first marked, and then numbered. An edit can leave a label at the end of the code.
        let mut join_at = vec![NO_JOIN; code.instructions().len() + 1];
        for instruction in code.instructions() {
            code.for_each_target(instruction, |target| join_at[target.get()] = 1);
        }
        for catch in catches {
            join_at[catch.target.get()] = 1;
        }
        join_at.pop();
        let mut joins = Vec::new();
        for (index, number) in join_at.iter_mut().enumerate() {
            if *number != NO_JOIN {
                joins.push(Join { index: InsnIndex(index as u32), state: None });
                *number = joins.len() as u32;
            }
        }
        Inference {
            machine,
            header,
            code,
            pool,
            catches,
            pending: vec![false; joins.len()],
            joins,
            join_at,
            first_pending: 0,
            stored_types: 0,
            live: vec![false; code.instructions().len()],
            max_stack: 0,
            sorts: Vec::new(),
        }
    }

    /// Takes `state` through the code from `index` on, until control leaves or reaches a join.
    fn follow(&mut self, mut index: InsnIndex, state: &mut State) -> Result<()> {
        let code = self.code;
        let catches = self.catches;
        let mut locals_changed = true;
        loop {
            let instruction = &code[index];
            self.live[index.get()] = true;
            self.max_stack = self.max_stack.max(state.stack.len());
            for catch in catches {
                if catch.range.contains(&index) && (locals_changed || catch.range.start == index) {
                    self.arrive(index, catch.target, state, &[catch.caught])?;
                }
            }
            self.machine.step(self.header, self.pool, index, instruction, state, &mut self.sorts)?;
            self.max_stack = self.max_stack.max(state.stack.len());
            locals_changed = instruction.opcode.is_store();
            // HotSpot also checks a handler against what a constructor leaves.
            if instruction.opcode == Opcode::Invokespecial {
                locals_changed = true;
                for catch in catches.iter().filter(|catch| catch.range.contains(&index)) {
                    self.arrive(index, catch.target, state, &[catch.caught])?;
                }
            }
            self.arrive_at_targets(index, state)?;
            if !instruction.opcode.falls_through() {
                return Ok(());
            }
            if self.join_at.get(index.next().get()) != Some(&NO_JOIN) {
                return self.arrive(index, index.next(), state, &state.stack);
            }
            index = index.next();
        }
    }

    fn arrive_at_targets(&mut self, jump: InsnIndex, state: &State) -> Result<()> {
        let code = self.code;
        let mut outcome = Ok(());
        code.for_each_target(&code[jump], |target| {
            if outcome.is_ok() {
                outcome = self.arrive(jump, target, state, &state.stack);
            }
        });
        outcome
    }

    /// Brings `state`, with `stack` in place of its own, to the join at `to`.
    fn arrive(&mut self, from: InsnIndex, to: InsnIndex, state: &State, stack: &[Slot]) -> Result<()> {
        let fault = |problem| Error::Rejected { index: from, opcode: self.code[from].opcode, problem };
        let at = match self.join_at.get(to.get()) {
            None | Some(&NO_JOIN) => return Err(fault("control runs off the end".into())),
            Some(number) => *number as usize - 1,
        };
        match &mut self.joins[at].state {
            Some(known) => match self.machine.merge(known, &state.locals, stack, state.constructing)? {
                Merge::Unchanged => return Ok(()),
                Merge::Widened => {}
                Merge::Conflict(problem) => return Err(fault(problem)),
            },
            unknown => {
                self.stored_types += state.locals.len() + stack.len();
                if self.stored_types > 4 * MAX_TYPES {
                    return Err(Error::InvalidCode(
                        "the frames of one method would hold more than 16,777,216 types",
                    ));
                }
                *unknown = Some(State { locals: state.locals.clone(), stack: stack.to_vec(), ..*state });
            }
        }
        self.pending[at] = true;
        self.first_pending = self.first_pending.min(at);
        Ok(())
    }

    /// Takes the first pending join, and copies its types into `state`.
    fn next_pending(&mut self, state: &mut State) -> Option<InsnIndex> {
        self.first_pending += self.pending[self.first_pending..].iter().position(|pending| *pending)?;
        self.pending[self.first_pending] = false;
        let join = &self.joins[self.first_pending];
        let known = join.state.as_ref()?;
        state.locals.clone_from(&known.locals);
        state.stack.clone_from(&known.stack);
        state.constructing = known.constructing;
        Some(join.index)
    }
}
