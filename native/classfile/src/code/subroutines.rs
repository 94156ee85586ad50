//! Replaces `jsr` and `ret` by a copy of the subroutine for each call.

use std::collections::{BTreeSet, HashMap};

use super::body::Code;
use super::tables::{Handler, LineNumber, LocalVariable};
use crate::error::{Error, Result};
use crate::instruction::{InsnIndex, Instruction, Label, Offset, Operand, Switch, SwitchId};
use crate::opcode::Opcode;

/// Nested subroutines multiply; this bounds the copies.
const MAX_INSTRUCTIONS: usize = 1 << 18;

/// An instruction in one copy of a subroutine. The copies are written in the order of this type.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Place {
    /// The `jsr` instructions that have yet to return, outermost first.
    calls: Vec<InsnIndex>,
    index: InsnIndex,
}

struct Inliner<'c> {
    code: &'c Code,
    /// By where the method or a subroutine starts: what it reaches without entering another.
    bodies: HashMap<InsnIndex, Vec<bool>>,
}

impl<'c> Inliner<'c> {
    fn new(code: &'c Code) -> Self {
        let mut inliner = Inliner { code, bodies: HashMap::new() };
        let calls = code.iter().filter(|(_, instruction)| instruction.opcode == Opcode::Jsr);
        let starts: BTreeSet<_> = calls.map(|(jsr, _)| inliner.entry(jsr)).chain([InsnIndex(0)]).collect();
        inliner.bodies = starts.into_iter().map(|start| (start, inliner.body(start))).collect();
        inliner
    }

    /// Where the subroutine starts that this `jsr` calls.
    fn entry(&self, jsr: InsnIndex) -> InsnIndex {
        let mut entry = jsr;
        self.code.for_each_target(&self.code[jsr], |target| entry = target);
        entry
    }

    fn handlers(&self, index: InsnIndex) -> impl Iterator<Item = &Handler> {
        self.code.handlers.iter().filter(move |handler| handler.covers(self.code, index))
    }

    fn body(&self, start: InsnIndex) -> Vec<bool> {
        let mut seen = vec![false; self.code.instructions.len()];
        let mut pending = vec![start];
        while let Some(index) = pending.pop() {
            if seen.get(index.get()) != Some(&false) {
                continue;
            }
            seen[index.get()] = true;
            let instruction = &self.code[index];
            if instruction.opcode != Opcode::Jsr {
                self.code.for_each_target(instruction, |target| pending.push(target));
            }
            if instruction.opcode.falls_through() || instruction.opcode == Opcode::Jsr {
                pending.push(index.next());
            }
            pending.extend(self.handlers(index).map(|handler| self.code.position(handler.target)));
        }
        seen
    }

    /// The copy of `index` that control reaches from inside `calls`. A jump or an exception may leave
    /// subroutines without `ret`, so an instruction belongs to the outermost one that reaches it.
    fn place(&self, calls: &[InsnIndex], index: InsnIndex) -> Place {
        let starts = std::iter::once(InsnIndex(0)).chain(calls.iter().map(|jsr| self.entry(*jsr)));
        let depth = starts.take_while(|start| self.bodies[start].get(index.get()) != Some(&true)).count();
        Place { calls: calls[..depth.min(calls.len())].to_vec(), index }
    }

    /// Where control goes from `jsr` and `ret`, and from an instruction that falls through.
    fn next(&self, Place { calls, index }: &Place) -> Result<Option<Place>> {
        let instruction = self.code[*index];
        Ok(match instruction.opcode {
            Opcode::Jsr if calls.iter().any(|jsr| self.entry(*jsr) == self.entry(*index)) => {
                return Err(Error::InvalidCode("a subroutine calls itself"));
            }
            Opcode::Jsr => Some(Place { calls: [&calls[..], &[*index]].concat(), index: self.entry(*index) }),
            Opcode::Ret => {
                // A subroutine starts by storing its return address, which tells which one this leaves.
                let stores = |jsr: &InsnIndex| self.code[self.entry(*jsr)].operand == instruction.operand;
                let depth = calls.iter().rposition(stores).or(calls.len().checked_sub(1));
                let depth = depth.ok_or(Error::InvalidCode("`ret` outside a subroutine"))?;
                Some(self.place(&calls[..depth], calls[depth].next()))
            }
            opcode if opcode.falls_through() => Some(self.place(calls, index.next())),
            _ => None,
        })
    }

    fn reachable(&self) -> Result<Vec<Place>> {
        let mut seen = BTreeSet::new();
        let mut pending = vec![Place { calls: Vec::new(), index: InsnIndex(0) }];
        while let Some(place) = pending.pop() {
            let Place { calls, index } = &place;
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

/// Where each copy of an instruction goes in the new method.
struct Copies<'c> {
    inliner: Inliner<'c>,
    places: Vec<Place>,
    /// For each place, its successor if that does not come next, so that a `goto` has to lead there.
    gotos: Vec<Option<Place>>,
    /// For each place, its position in the new code; and then the end of the new code.
    starts: Vec<u32>,
}

/// A range of the new code that lies within one copy of a subroutine.
struct CopiedRange<'p> {
    calls: &'p [InsnIndex],
    start: Label,
    end: Label,
}

impl<'c> Copies<'c> {
    fn plan(code: &'c Code) -> Result<Self> {
        let inliner = Inliner::new(code);
        let places = inliner.reachable()?;
        let mut gotos = Vec::new();
        let mut starts = vec![0];
        for (at, place) in places.iter().enumerate() {
            let goto = inliner.next(place)?.filter(|next| places.get(at + 1) != Some(next));
            starts.push(starts[at] + 1 + u32::from(goto.is_some()));
            gotos.push(goto);
        }
        Ok(Copies { inliner, places, gotos, starts })
    }

    fn label(&self, place: &Place) -> Label {
        Label(self.starts[self.places.partition_point(|other| other < place)])
    }

    /// The new label for an old one that is used from inside `calls`.
    fn moved(&self, calls: &[InsnIndex], old: Label) -> Label {
        self.label(&self.inliner.place(calls, self.inliner.code.position(old)))
    }

    /// The copy of one instruction. The table of a switch is added to `switches`.
    fn instruction(&self, place: &Place, switches: &mut Vec<Switch>) -> Instruction {
        let old = self.inliner.code;
        let moved = |label: Label| self.moved(&place.calls, label);
        let Instruction { opcode, operand } = old[place.index];
        match (opcode, operand) {
            // This stands in for the return address, which the subroutine stores.
            (Opcode::Jsr, _) => Instruction::plain(Opcode::AconstNull),
            (Opcode::Ret, _) => Instruction::plain(Opcode::Nop),
            (_, Operand::Target(target)) => Instruction::jump(opcode, moved(target)),
            (_, Operand::Switch(id)) => {
                let Switch { default, cases } = old.switch(id);
                let cases = cases.iter().map(|(value, target)| (*value, moved(*target))).collect();
                switches.push(Switch { default: moved(*default), cases });
                Instruction { opcode, operand: Operand::Switch(SwitchId(switches.len() as u32 - 1)) }
            }
            _ => Instruction { opcode, operand },
        }
    }

    /// Gives `new` its instructions, with their lines and their original offsets.
    fn write_instructions(&self, new: &mut Code) {
        let old = self.inliner.code;
        let lines = old.line_of_each_instruction();
        for (place, goto) in self.places.iter().zip(&self.gotos) {
            if let Some(line) = lines[place.index.get()]
                && new.lines.last().is_none_or(|last| last.line != line)
            {
                new.lines.push(LineNumber { start: Label(new.end().0), line });
            }
            new.instructions.push(self.instruction(place, &mut new.switches));
            if let Some(next) = goto {
                new.instructions.push(Instruction::jump(Opcode::Goto, self.label(next)));
            }
            let offset = old.original_offset(place.index).unwrap_or(Offset(0));
            new.offsets.resize(new.instructions.len(), offset);
        }
        new.offsets.push(Offset(old.original_length() as u16));
        new.next_handle = new.offsets.len() as u32;
    }

    /// The ranges of the new code that are copies of an old range.
    fn ranges(&self, start: Label, end: Label) -> Vec<CopiedRange<'_>> {
        let Copies { inliner, places, starts, .. } = self;
        let old = inliner.code.position(start)..inliner.code.position(end);
        let inside: Vec<usize> = (0..places.len()).filter(|at| old.contains(&places[*at].index)).collect();
        let runs = inside.chunk_by(|a, b| a + 1 == *b && places[*a].calls == places[*b].calls);
        runs.map(|run| CopiedRange {
            calls: &places[run[0]].calls,
            start: Label(starts[run[0]]),
            end: Label(starts[run[run.len() - 1] + 1]),
        })
        .collect()
    }

    fn handlers(&self) -> Vec<Handler> {
        let mut handlers = Vec::new();
        for old in self.inliner.code.handlers() {
            for CopiedRange { calls, start, end } in self.ranges(old.start, old.end) {
                handlers.push(Handler { start, end, target: self.moved(calls, old.target), ..*old });
            }
        }
        handlers
    }

    fn variables(&self, old_variables: &[LocalVariable]) -> Vec<LocalVariable> {
        let mut variables = Vec::new();
        for old in old_variables {
            for CopiedRange { start, end, .. } in self.ranges(old.start, old.end) {
                variables.push(LocalVariable { start, end, ..*old });
            }
        }
        variables
    }
}

impl Code {
    /// The same method without subroutines, dead code, frames and type annotations. Each copy keeps
    /// the line and the [original offset](Code::original_offset) of its instruction, but not its handle.
    pub fn inline_subroutines(&self) -> Result<Code> {
        let copies = Copies::plan(self)?;
        let mut new = Code {
            max_stack: self.max_stack,
            max_locals: self.max_locals,
            variables: copies.variables(&self.variables),
            variable_types: copies.variables(&self.variable_types),
            other_attributes: self.other_attributes.clone(),
            handlers: copies.handlers(),
            frames: self.frames.without_entries(),
            table_names: self.table_names,
            this_class: self.this_class,
            complete: self.complete,
            ..Code::default()
        };
        copies.write_instructions(&mut new);
        Ok(new)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::code::samples::opcodes;
    use Opcode::*;

    #[test]
    fn each_call_gets_its_own_copy_of_the_subroutine() {
        let call = Instruction::jump(Jsr, Label(3));
        let instructions = vec![
            call,
            call,
            Instruction::plain(Return),
            Instruction::local(Astore, 0),
            Instruction::local(Ret, 0),
        ];
        let inlined = Code { instructions, ..Code::default() }.inline_subroutines().unwrap();
        assert_eq!(
            opcodes(&inlined),
            [AconstNull, Goto, AconstNull, Goto, Return, Astore, Nop, Goto, Astore, Nop, Goto]
        );
        for (goto, target) in [(1, 5), (7, 2), (3, 8), (10, 4)] {
            assert_eq!(inlined[InsnIndex(goto)].operand, Operand::Target(Label(target)));
        }
    }
}
