//! A method as JaCoCo counts it.

use std::borrow::Cow;
use std::collections::HashSet;

use jripple_classfile::{ClassFile, Code, InsnIndex, Member, Opcode, Result};
use jripple_coverage::MethodBits;
use jripple_flow::first_branches;

use crate::subroutines::{Inlined, inline};

const JAVA_6: u16 = 50;

/// A method's code in the class file, and the code that JaCoCo counts for it. The two differ only where
/// there are subroutines: JaCoCo counts a copy for each `jsr`.
pub struct Body {
    original: Code,
    inlined: Option<Box<Copies>>,
    /// The instructions that JaCoCo takes to fall into the dead code after them, ascending.
    before_dead_code: Vec<InsnIndex>,
}

struct Copies {
    inlined: Inlined,
    /// For each branch edge of the inlined code, its instruction and its number in the original.
    branches: Vec<(InsnIndex, u32)>,
    original_branches: u32,
}

impl Copies {
    fn of(original: &Code) -> Result<Copies> {
        let inlined = inline(original)?;
        let firsts = first_branches(original);
        let mut branches = Vec::new();
        for (at, origin) in (0..).zip(&inlined.origins) {
            let edges = firsts[origin.index.get()]..firsts[origin.index.get() + 1];
            branches.extend(edges.map(|edge| (InsnIndex(at), edge)));
        }
        Ok(Copies { inlined, branches, original_branches: firsts[original.end().get()] })
    }
}

/// The instructions that do not fall through, and yet are followed by one that no jump and no table names.
fn before_unlabelled_code(code: &Code) -> Vec<InsnIndex> {
    let handlers = code.handlers().iter().flat_map(|handler| [handler.start, handler.end, handler.target]);
    let variables = code.variables.iter().flat_map(|variable| [variable.start, variable.end]);
    let labels = handlers.chain(variables).chain(code.lines.iter().map(|line| line.start));
    let mut named: HashSet<InsnIndex> =
        labels.map(|label| code.position(label)).chain([code.end()]).collect();
    for instruction in code.instructions() {
        code.for_each_target(instruction, |target| _ = named.insert(target));
    }
    let ends = code
        .iter()
        .filter(|(at, instruction)| !instruction.opcode.falls_through() && !named.contains(&at.next()));
    ends.map(|(at, _)| at).collect()
}

impl Body {
    /// The body of a method with this code.
    pub fn new(original: Code) -> Result<Body> {
        let inlined = if original.has_subroutines() { Some(Box::new(Copies::of(&original)?)) } else { None };
        Ok(Body { original, inlined, before_dead_code: Vec::new() })
    }

    fn read(class: &ClassFile<'_>, method: &Member<'_>) -> Result<Option<Body>> {
        let Some(code) = Code::read_outline(class, method)? else { return Ok(None) };
        let mut body = Body::new(code)?;
        // Since Java 6 a stack map frame stands before any dead code, and inlining drops such code.
        if class.major_version < JAVA_6
            && body.inlined.is_none()
            && !before_unlabelled_code(&body.original).is_empty()
        {
            let with_variables = Code::read(class, method)?;
            body.before_dead_code = with_variables.as_ref().map(before_unlabelled_code).unwrap_or_default();
        }
        Ok(Some(body))
    }

    /// Whether JaCoCo takes a return, a throw or a jump to go on to the next instruction as well, and so
    /// counts a branch that can never be taken. It does where old compilers left dead code that nothing names.
    pub fn falls_into_dead_code(&self, counted: InsnIndex) -> bool {
        self.before_dead_code.binary_search(&counted).is_ok()
    }

    /// The body of each method that has one, by its position in the class.
    pub fn read_all(class: &ClassFile<'_>) -> Result<Vec<Option<Body>>> {
        class.methods.iter().map(|method| Body::read(class, method)).collect()
    }

    /// The code in the class file.
    pub fn original(&self) -> &Code {
        &self.original
    }

    /// The code that is counted.
    pub fn counted(&self) -> &Code {
        self.inlined.as_ref().map_or(&self.original, |copies| &copies.inlined.code)
    }

    /// The instruction of the original that a counted one stands for.
    pub fn origin(&self, counted: InsnIndex) -> InsnIndex {
        self.inlined.as_ref().map_or(counted, |copies| copies.inlined.origins[counted.get()].index)
    }

    /// The branch edge of the original that a counted one stands for.
    pub fn branch_origin(&self, counted: u32) -> u32 {
        self.inlined.as_ref().map_or(counted, |copies| copies.branches[counted as usize].1)
    }

    /// The `jsr` instructions of the original that must have run for a counted instruction to run.
    pub(crate) fn calls(&self, counted: InsnIndex) -> impl Iterator<Item = InsnIndex> {
        let call = |at: InsnIndex| self.inlined.as_ref()?.inlined.origins[at.get()].call;
        std::iter::successors(call(counted), move |at| call(*at)).map(|at| self.origin(at))
    }

    /// Whether a counted instruction stands for a `ret`.
    pub(crate) fn is_ret(&self, counted: InsnIndex) -> bool {
        self.original[self.origin(counted)].opcode == Opcode::Ret
    }

    /// Turns facts about the original into facts about the counted code. They do not tell from which
    /// call a subroutine ran, so what it ran counts in the copy of each call that was made.
    pub fn spread<'b>(&self, bits: &'b MethodBits) -> Cow<'b, MethodBits> {
        let Some(copies) = &self.inlined else { return Cow::Borrowed(bits) };
        let mut spread = MethodBits::new(self.counted().end().0, copies.branches.len() as u32);
        for (at, _) in self.counted().iter() {
            if bits.instruction(self.origin(at)) && self.calls(at).all(|call| bits.instruction(call)) {
                spread.set_instructions(at..at.next());
            }
        }
        for (counted, (at, edge)) in (0..).zip(&copies.branches) {
            if spread.instruction(*at) && bits.branch(*edge) {
                spread.set_branch(counted);
            }
        }
        Cow::Owned(spread)
    }

    /// Turns facts about the counted code into facts about the original.
    pub fn gather(&self, bits: MethodBits) -> MethodBits {
        let Some(copies) = &self.inlined else { return bits };
        let mut gathered = MethodBits::new(self.original.end().0, copies.original_branches);
        for (at, _) in self.counted().iter().filter(|(at, _)| bits.instruction(*at)) {
            gathered.set_instructions(self.origin(at)..self.origin(at).next());
        }
        for counted in (0..copies.branches.len() as u32).filter(|counted| bits.branch(*counted)) {
            gathered.set_branch(self.branch_origin(counted));
        }
        gathered
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{code, two_calls};

    #[test]
    fn dead_code_follows_a_return_unless_a_jump_leads_there() {
        let code = code(&[(Opcode::Ifeq, 2), (Opcode::Return, 0), (Opcode::Return, 0), (Opcode::Goto, 2)]);
        assert_eq!(before_unlabelled_code(&code), [InsnIndex(2)]);
    }

    #[test]
    fn a_subroutine_counts_in_the_copy_of_the_call_that_was_made() {
        let body = Body::new(two_calls()).unwrap();
        let mut bits = MethodBits::new(8, 2);
        bits.set_instructions(InsnIndex(0)..InsnIndex(2));
        bits.set_instructions(InsnIndex(4)..InsnIndex(8));
        bits.set_branch(1);
        let spread = body.spread(&bits).into_owned();
        let ran: Vec<u32> = (0..12).filter(|at| spread.instruction(InsnIndex(*at))).collect();
        assert_eq!(ran, [0, 1, 5, 6, 7, 10, 11]);
        assert_eq!(body.gather(spread), bits);
    }
}
