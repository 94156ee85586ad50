//! Replaces `jsr` and `ret` by a copy of the subroutine for each call.

use std::collections::{BTreeSet, HashMap};

use crate::{Code, Error, Handler, InsnIndex, Instruction, Label, LineNumber, LocalVariable};
use crate::{Opcode, Operand, Result, Switch, SwitchId};

/// Nested subroutines multiply; this bounds the copies.
const MAX_INSTRUCTIONS: usize = 1 << 18;

/// The `jsr` instructions that have yet to return, outermost first.
type Calls = Vec<InsnIndex>;
/// An instruction in one copy.
type Place = (Calls, InsnIndex);

struct Inliner<'c> {
    code: &'c Code,
    /// By where the method or a subroutine starts: what it reaches without entering another.
    bodies: HashMap<InsnIndex, Vec<bool>>,
}

impl Inliner<'_> {
    fn entry(&self, jsr: InsnIndex) -> InsnIndex {
        let mut entry = jsr;
        self.code.for_each_target(&self.code[jsr], |target| entry = target);
        entry
    }

    fn handlers(&self, index: InsnIndex) -> impl Iterator<Item = &Handler> {
        self.code.handlers.iter().filter(move |handler| handler.covers(self.code, index))
    }

    fn body(&self, start: InsnIndex) -> Vec<bool> {
        let (mut seen, mut pending) = (vec![false; self.code.instructions.len()], vec![start]);
        while let Some(index) = pending.pop() {
            if seen.get_mut(index.get()).is_none_or(|seen| std::mem::replace(seen, true)) {
                continue;
            }
            let instruction = &self.code[index];
            if instruction.opcode != Opcode::Jsr {
                self.code.for_each_target(instruction, |target| pending.push(target));
            }
            pending.extend(
                (instruction.opcode.falls_through() || instruction.opcode == Opcode::Jsr)
                    .then(|| index.next()),
            );
            pending.extend(self.handlers(index).map(|handler| self.code.position(handler.target)));
        }
        seen
    }

    /// A jump or an exception may leave subroutines without `ret`. Code belongs to the outermost that reaches it.
    fn place(&self, calls: &[InsnIndex], index: InsnIndex) -> Place {
        let starts = std::iter::once(InsnIndex(0)).chain(calls.iter().map(|jsr| self.entry(*jsr)));
        let depth = starts.take_while(|start| self.bodies[start].get(index.get()) != Some(&true)).count();
        (calls[..depth.min(calls.len())].to_vec(), index)
    }

    /// Where control goes from `jsr` and `ret`, and from an instruction that falls through.
    fn next(&self, (calls, index): &Place) -> Result<Option<Place>> {
        let instruction = self.code[*index];
        Ok(match instruction.opcode {
            Opcode::Jsr if calls.iter().any(|jsr| self.entry(*jsr) == self.entry(*index)) => {
                return Err(Error::InvalidCode("a subroutine calls itself"));
            }
            Opcode::Jsr => Some(([&calls[..], &[*index]].concat(), self.entry(*index))),
            Opcode::Ret => {
                // A subroutine starts by storing its return address, which tells which one this leaves.
                let stores = |jsr: &InsnIndex| self.code[self.entry(*jsr)].operand == instruction.operand;
                let depth = calls.iter().rposition(stores).or(calls.len().checked_sub(1));
                let depth = depth.ok_or(Error::InvalidCode("`ret` outside a subroutine"))?;
                Some(self.place(&calls[..depth], calls[depth].next()))
            }
            opcode => opcode.falls_through().then(|| self.place(calls, index.next())),
        })
    }

    fn reachable(&self) -> Result<Vec<Place>> {
        let (mut seen, mut pending) = (BTreeSet::new(), vec![(Calls::new(), InsnIndex(0))]);
        while let Some(place) = pending.pop() {
            let (calls, index) = &place;
            if *index >= self.code.end() {
                return Err(Error::InvalidCode("control runs off the end"));
            }
            if !seen.insert(place.clone()) {
                continue;
            }
            if seen.len() > MAX_INSTRUCTIONS {
                return Err(Error::CodeTooLarge);
            }
            if self.code[*index].opcode != Opcode::Jsr {
                self.code
                    .for_each_target(&self.code[*index], |target| pending.push(self.place(calls, target)));
            }
            pending.extend(self.handlers(*index).map(|h| self.place(calls, self.code.position(h.target))));
            pending.extend(self.next(&place)?);
        }
        Ok(seen.into_iter().collect())
    }
}

impl Code {
    /// The same method without subroutines, dead code, frames and type annotations. Each copy keeps
    /// the line and the [original offset](Code::original_offset) of its instruction, but not its handle.
    pub fn inline_subroutines(&self) -> Result<Code> {
        let mut inliner = Inliner { code: self, bodies: HashMap::new() };
        let calls = self.iter().filter(|(_, instruction)| instruction.opcode == Opcode::Jsr);
        let starts: BTreeSet<_> = calls.map(|(jsr, _)| inliner.entry(jsr)).chain([InsnIndex(0)]).collect();
        inliner.bodies = starts.into_iter().map(|start| (start, inliner.body(start))).collect();
        let places = inliner.reachable()?;

        // The `goto` after each instruction whose successor does not come next, and where each starts.
        let (mut jumps, mut starts) = (Vec::new(), vec![0]);
        for (at, place) in places.iter().enumerate() {
            let next = inliner.next(place)?.filter(|next| places.get(at + 1) != Some(next));
            starts.push(starts[at] + 1 + u32::from(next.is_some()));
            jumps.push(next);
        }
        let label = |place: &Place| Label(starts[places.partition_point(|other| other < place)]);

        let mut new = Code { frames: self.frames.without_entries(), ..self.clone() };
        (new.instructions, new.handles, new.labels, new.offsets, new.switches) = Default::default();
        (new.handlers, new.lines, new.type_annotations, new.source) = Default::default();
        let lines = self.line_of_each_instruction();
        for ((calls, index), jump) in places.iter().zip(&jumps) {
            let moved = |old: Label| label(&inliner.place(calls, self.position(old)));
            let Instruction { opcode, operand } = self[*index];
            if let Some(line) =
                lines[index.get()].filter(|line| new.lines.last().is_none_or(|last| last.line != *line))
            {
                new.lines.push(LineNumber { start: Label(new.end().0), line });
            }
            new.instructions.push(match (opcode, operand) {
                // Stands in for the return address, which the subroutine stores.
                (Opcode::Jsr, _) => Instruction::plain(Opcode::AconstNull),
                (Opcode::Ret, _) => Instruction::plain(Opcode::Nop),
                (_, Operand::Target(target)) => Instruction::jump(opcode, moved(target)),
                (_, Operand::Switch(id)) => {
                    let Switch { default, cases } = self.switch(id);
                    let cases = cases.iter().map(|(value, target)| (*value, moved(*target))).collect();
                    new.switches.push(Switch { default: moved(*default), cases });
                    Instruction { opcode, operand: Operand::Switch(SwitchId(new.switches.len() as u32 - 1)) }
                }
                _ => self[*index],
            });
            new.instructions.extend(jump.as_ref().map(|next| Instruction::jump(Opcode::Goto, label(next))));
            new.offsets
                .resize(new.instructions.len(), self.original_offset(*index).unwrap_or(crate::Offset(0)));
        }
        new.offsets.push(crate::Offset(self.original_length() as u16));
        new.next_handle = new.offsets.len() as u32;

        // The stretches of the new code that are copies of an old range.
        let copies = |start: Label, end: Label| {
            let inside = |at: &usize| (self.position(start)..self.position(end)).contains(&places[*at].1);
            let all: Vec<usize> = (0..places.len()).filter(inside).collect();
            let runs = all.chunk_by(|a, b| a + 1 == *b && places[*a].0 == places[*b].0);
            runs.map(|run| (&places[run[0]].0, Label(starts[run[0]]), Label(starts[run[run.len() - 1] + 1])))
                .collect::<Vec<_>>()
        };
        for old in &self.handlers {
            for (calls, start, end) in copies(old.start, old.end) {
                let target = label(&inliner.place(calls, self.position(old.target)));
                new.handlers.push(Handler { start, end, target, ..*old });
            }
        }
        let copy = |old: &LocalVariable| {
            let old = *old;
            copies(old.start, old.end).into_iter().map(move |(_, start, end)| LocalVariable {
                start,
                end,
                ..old
            })
        };
        new.variables = self.variables.iter().flat_map(copy).collect();
        new.variable_types = self.variable_types.iter().flat_map(copy).collect();
        Ok(new)
    }
}
