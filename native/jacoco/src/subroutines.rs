//! The copies of subroutines that JaCoCo counts.
//!
//! JaCoCo gives each `jsr` its own copy of the subroutine before it does anything else. The method's own
//! code comes first, and then the copies in the order in which their calls were met. A `jsr` becomes
//! `aconst_null; goto`, and a `ret` becomes `goto`. `Code::inline_subroutines` makes code that does the
//! same, but only this order and these instructions give JaCoCo's totals and numbers of probes.

use std::collections::HashMap;

use jripple_classfile::{
    Code, Editor, Error, Handler, InsnIndex, Instruction, Label, LineNumber, Opcode, Operand, Result, Switch,
};

/// Nested subroutines multiply; this bounds the copies.
const MAX_INSTRUCTIONS: usize = 1 << 18;

/// Where an instruction of the inlined code comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Origin {
    /// The instruction of the class file.
    pub index: InsnIndex,
    /// What stands for the `jsr` that leads to this copy, in the inlined code. `None` outside subroutines.
    pub call: Option<InsnIndex>,
}

/// A method without subroutines.
pub(crate) struct Inlined {
    pub code: Code,
    /// One for each instruction.
    pub origins: Vec<Origin>,
}

/// The method's own code, or one copy of a subroutine.
struct Instance {
    /// Where it starts in the original.
    entry: InsnIndex,
    /// The instance that calls it, and the new position of that call.
    caller: Option<(usize, InsnIndex)>,
    /// For each original instruction and the end, the new position of the next one that this instance has.
    starts: Vec<u32>,
}

struct Inliner<'c> {
    code: &'c Code,
    /// By entry: the instructions that it reaches without entering a subroutine.
    reached: HashMap<InsnIndex, Vec<bool>>,
    instances: Vec<Instance>,
    /// Each instruction of the result, with its instance.
    placed: Vec<(usize, InsnIndex)>,
}

fn target_of(code: &Code, jump: InsnIndex) -> InsnIndex {
    let mut target = jump;
    code.for_each_target(&code[jump], |to| target = to);
    target
}

fn reached_from(code: &Code, entry: InsnIndex) -> Vec<bool> {
    let mut seen = vec![false; code.end().get()];
    let mut pending = vec![entry];
    while let Some(index) = pending.pop() {
        if seen.get(index.get()) != Some(&false) {
            continue;
        }
        seen[index.get()] = true;
        let instruction = &code[index];
        if instruction.opcode != Opcode::Jsr {
            code.for_each_target(instruction, |target| pending.push(target));
        }
        if instruction.opcode.falls_through() || instruction.opcode == Opcode::Jsr {
            pending.push(index.next());
        }
        let handlers = code.handlers().iter().filter(|handler| handler.covers(code, index));
        pending.extend(handlers.map(|handler| code.position(handler.target)));
    }
    seen
}

impl Inliner<'_> {
    /// An instance, the one that calls it, and so on.
    fn callers(&self, instance: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(instance), |each| self.instances[*each].caller.map(|(caller, _)| caller))
    }

    /// The instance that has the copy of `index` which `instance` uses. Code that a caller reaches too is
    /// the caller's, since a jump or an exception may leave a subroutine without `ret`.
    fn owner(&self, instance: usize, index: InsnIndex) -> Option<usize> {
        let reaches =
            |each: &usize| self.reached[&self.instances[*each].entry].get(index.get()) == Some(&true);
        if reaches(&instance) { self.callers(instance).filter(reaches).last() } else { None }
    }

    /// Gives the instructions of an instance their places, and adds an instance for each of its calls.
    fn place(&mut self, instance: usize) -> Result<()> {
        let code = self.code;
        let entry = self.instances[instance].entry;
        self.reached.entry(entry).or_insert_with(|| reached_from(code, entry));
        let mut starts = Vec::new();
        for (index, instruction) in code.iter() {
            let here = InsnIndex(self.placed.len() as u32);
            starts.push(here.0);
            if self.owner(instance, index) != Some(instance) {
                continue;
            }
            self.placed.push((instance, index));
            if instruction.opcode == Opcode::Jsr {
                self.placed.push((instance, index));
                let entry = target_of(code, index);
                if self.callers(instance).any(|caller| self.instances[caller].entry == entry) {
                    return Err(Error::InvalidCode("a subroutine calls itself"));
                }
                self.instances.push(Instance { entry, caller: Some((instance, here)), starts: Vec::new() });
            }
        }
        starts.push(self.placed.len() as u32);
        self.instances[instance].starts = starts;
        let cells = self.instances.len() * code.end().get();
        if self.placed.len() > MAX_INSTRUCTIONS || cells > 64 * MAX_INSTRUCTIONS {
            return Err(Error::CodeTooLarge);
        }
        Ok(())
    }

    /// The new position of the instruction at `index`, for a jump from `instance`.
    fn moved(&self, instance: usize, index: InsnIndex) -> usize {
        self.instances[self.owner(instance, index).unwrap_or(instance)].starts[index.get()] as usize
    }

    /// `labels` has one label for each new position.
    fn copy(&self, at: usize, labels: &[Label], editor: &mut Editor<'_>) -> Result<Instruction> {
        let (instance, index) = self.placed[at];
        let moved = |label: Label| labels[self.moved(instance, self.code.position(label))];
        let Instruction { opcode, operand } = self.code[index];
        Ok(match (opcode, operand) {
            (Opcode::Jsr, _) if self.placed.get(at + 1) == Some(&self.placed[at]) => {
                Instruction::plain(Opcode::AconstNull)
            }
            (Opcode::Jsr, _) => {
                let caller = Some((instance, InsnIndex(at as u32 - 1)));
                let called = self.instances.partition_point(|each| each.caller < caller);
                Instruction::jump(Opcode::Goto, labels[self.moved(called, self.instances[called].entry)])
            }
            (Opcode::Ret, _) => {
                let outside = Error::InvalidCode("`ret` outside a subroutine");
                let (_, call) = self.instances[instance].caller.ok_or(outside)?;
                Instruction::jump(Opcode::Goto, labels[call.get() + 2])
            }
            (_, Operand::Target(target)) => Instruction::jump(opcode, moved(target)),
            (_, Operand::Switch(id)) => {
                let Switch { default, cases } = self.code.switch(id);
                let cases = cases.iter().map(|(value, target)| (*value, moved(*target))).collect();
                editor.switch(opcode, Switch { default: moved(*default), cases })
            }
            _ => Instruction { opcode, operand },
        })
    }

    /// Gives each instance the handlers and the line numbers of the code that it has.
    fn copy_tables(&self, labels: &[Label], new: &mut Code) {
        let old = self.code;
        for (instance, Instance { starts, .. }) in self.instances.iter().enumerate() {
            let label = |label: Label| labels[starts[old.position(label).get()] as usize];
            for handler in old.handlers().iter().filter(|handler| label(handler.start) != label(handler.end))
            {
                let target = labels[self.moved(instance, old.position(handler.target))];
                let copy =
                    Handler { start: label(handler.start), end: label(handler.end), target, ..*handler };
                new.insert_handler(new.handlers().len(), copy);
            }
            for entry in &old.lines {
                if self.owner(instance, old.position(entry.start)) == Some(instance) {
                    new.lines.push(LineNumber { start: label(entry.start), line: entry.line });
                }
            }
        }
    }
}

pub(crate) fn inline(code: &Code) -> Result<Inlined> {
    let own_code = Instance { entry: InsnIndex(0), caller: None, starts: Vec::new() };
    let mut inliner =
        Inliner { code, reached: HashMap::new(), instances: vec![own_code], placed: Vec::new() };
    let mut next = 0;
    while next < inliner.instances.len() {
        inliner.place(next)?;
        next += 1;
    }

    let mut new = Code::default();
    let mut editor = Editor::new(&new);
    let count = inliner.placed.len();
    let labels: Vec<Label> = (0..=count).map(|_| editor.label()).collect();
    for at in 0..count {
        editor.bind(labels[at]);
        let copy = inliner.copy(at, &labels, &mut editor)?;
        editor.push(copy);
    }
    editor.bind(labels[count]);
    new.apply(editor.finish());
    inliner.copy_tables(&labels, &mut new);

    let origin = |&(instance, index): &(usize, InsnIndex)| Origin {
        index,
        call: inliner.instances[instance].caller.map(|(_, call)| call),
    };
    Ok(Inlined { code: new, origins: inliner.placed.iter().map(origin).collect() })
}

#[cfg(test)]
mod tests {
    use jripple_classfile::Opcode::*;

    use super::*;
    use crate::testing::{code, two_calls};

    #[test]
    fn the_copies_follow_the_methods_own_code_in_the_order_of_their_calls() {
        let Inlined { code, origins } = inline(&two_calls()).unwrap();
        let opcodes: Vec<_> = code.instructions().iter().map(|instruction| instruction.opcode).collect();
        let own = [Iload, Ifeq, AconstNull, Goto, Return, AconstNull, Goto, Return];
        assert_eq!(opcodes, [&own[..], &[Astore, Goto], &[Astore, Goto]].concat());
        assert_eq!([3, 9, 6, 11].map(|jump| target_of(&code, InsnIndex(jump)).0), [8, 4, 10, 7]);
        assert_eq!(origins[10], Origin { index: InsnIndex(6), call: Some(InsnIndex(5)) });
    }

    #[test]
    fn a_subroutine_that_calls_itself_is_refused() {
        assert!(inline(&code(&[(Jsr, 2), (Return, 0), (Astore, 0), (Jsr, 2), (Ret, 0)])).is_err());
    }
}
