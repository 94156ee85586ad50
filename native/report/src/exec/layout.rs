//! Where JaCoCo puts its probes in a method.
//!
//! Each of its probes sits on an edge, and proves the chain of instructions that leads to it: on
//! every edge into a place with several ways in, before every return and throw, and where control
//! falls into a line that makes a call.

use jripple_classfile::{Code, InsnIndex, Opcode, Operand};
use jripple_coverage::MethodBits;
use jripple_flow::for_each_branch_target;

/// A way out of an instruction, with its number if it is a branch edge.
#[derive(Clone, Copy)]
struct Exit {
    from: InsnIndex,
    branch: Option<u32>,
}

/// An exit that leads to another instruction of the method.
struct Edge {
    exit: Exit,
    to: InsnIndex,
    falls_through: bool,
}

/// JaCoCo's probes in one method, in the order in which it numbers them.
pub(super) struct Layout {
    probes: Vec<Exit>,
    /// For each instruction, the way into it if that has no probe.
    unprobed_way_in: Vec<Option<Exit>>,
    /// How many branch edges the method has.
    branches: u32,
}

impl Layout {
    pub fn of(code: &Code) -> Layout {
        let ways_in = count_ways_in(code);
        let calling_lines = calling_lines(code);
        let mut layout =
            Layout { probes: Vec::new(), unprobed_way_in: vec![None; code.end().get()], branches: 0 };
        for (from, _) in code.iter() {
            let edges = layout.number_edges(code, from);
            if edges.is_empty() {
                // The instruction leaves the method.
                layout.probes.push(Exit { from, branch: None });
            }
            for Edge { exit, to, falls_through } in edges.into_iter().filter(|edge| edge.to < code.end()) {
                if ways_in[to.get()] > 1 || (falls_through && calling_lines[to.get()]) {
                    layout.probes.push(exit);
                } else {
                    layout.unprobed_way_in[to.get()] = Some(exit);
                }
            }
        }
        layout
    }

    /// Numbers the branch edges of an instruction, and returns all its edges in JaCoCo's order.
    fn number_edges(&mut self, code: &Code, from: InsnIndex) -> Vec<Edge> {
        let instruction = &code[from];
        let mut edges = Vec::new();
        for_each_branch_target(code, from, |to| {
            let falls_through = instruction.opcode.is_conditional() && edges.is_empty();
            edges.push(Edge { exit: Exit { from, branch: Some(self.branches) }, to, falls_through });
            self.branches += 1;
        });
        let exit = Exit { from, branch: None };
        match (instruction.opcode, instruction.operand) {
            // JaCoCo takes a conditional's jump before its fall-through.
            (opcode, _) if opcode.is_conditional() => edges.reverse(),
            (Opcode::Goto, Operand::Target(label)) => {
                edges.push(Edge { exit, to: code.position(label), falls_through: false })
            }
            (opcode, _) if opcode.falls_through() => {
                edges.push(Edge { exit, to: from.next(), falls_through: true })
            }
            _ => {}
        }
        edges
    }

    pub fn probe_count(&self) -> usize {
        self.probes.len()
    }

    /// Takes this method's probes from `fired`, and returns what they prove.
    pub fn read(&self, fired: &mut impl Iterator<Item = bool>) -> MethodBits {
        let mut bits = MethodBits::new(self.unprobed_way_in.len() as u32, self.branches);
        for (probe, fired) in self.probes.iter().zip(fired) {
            if fired {
                self.mark_chain(*probe, &mut bits);
            }
        }
        bits
    }

    /// Marks what leads to a probe, backward, as far as the previous probe or an instruction already marked.
    fn mark_chain(&self, probe: Exit, bits: &mut MethodBits) {
        let mut next = Some(probe);
        while let Some(Exit { from, branch }) = next {
            if let Some(branch) = branch {
                bits.set_branch(branch);
            }
            if bits.instruction(from) {
                break;
            }
            bits.set_instructions(from..from.next());
            next = self.unprobed_way_in[from.get()];
        }
    }

    /// The probes that make JaCoCo show as much of `bits` as it can, and no more.
    pub fn write(&self, bits: Option<&MethodBits>) -> impl Iterator<Item = bool> {
        let taken = |bits: &MethodBits, exit: &Exit| {
            exit.branch.map_or(bits.instruction(exit.from), |branch| bits.branch(branch))
        };
        self.probes.iter().map(move |exit| bits.is_some_and(|bits| taken(bits, exit)))
    }
}

/// JaCoCo takes the method's start, and the start and the handler of each exception table entry, as ways in.
fn count_ways_in(code: &Code) -> Vec<u32> {
    let mut ways = vec![0; code.end().get() + 1];
    let mut add = |to: InsnIndex| ways[to.get()] += 1;
    add(InsnIndex(0));
    for handler in code.handlers() {
        add(code.position(handler.start));
        add(code.position(handler.target));
    }
    for (from, instruction) in code.iter() {
        match instruction.opcode {
            opcode if opcode.is_conditional() || opcode.is_switch() => {
                for_each_branch_target(code, from, &mut add)
            }
            opcode if opcode.falls_through() => add(from.next()),
            _ => code.for_each_target(instruction, &mut add),
        }
    }
    ways
}

/// For each instruction, whether a line starts there and makes a call before the next one starts.
fn calling_lines(code: &Code) -> Vec<bool> {
    let mut marks = vec![false; code.end().get() + 1];
    for entry in code.lines.iter().filter(|entry| entry.line != 0) {
        marks[code.position(entry.start).get()] = true;
    }
    // Going backward, the start of a line keeps its mark only if a call has been seen since the last one.
    let mut calls = false;
    for (at, instruction) in code.iter().rev() {
        calls |= instruction.opcode.is_invoke();
        if marks[at.get()] {
            marks[at.get()] = calls;
            calls = false;
        }
    }
    marks
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::example;

    #[test]
    fn a_probe_proves_the_chain_that_leads_to_it() {
        let class = example::class_file_with_if();
        let layout = Layout::of(&Code::read(&class, &class.methods[0]).unwrap().unwrap());
        // There is one probe before each of the two returns.
        let bits = layout.read(&mut [false, true].into_iter());
        let ran: Vec<u32> = (0..6).filter(|at| bits.instruction(InsnIndex(*at))).collect();
        assert_eq!(ran, [0, 1, 2, 3, 5]);
        assert_eq!([bits.branch(0), bits.branch(1)], [false, true]);
        assert_eq!(layout.write(Some(&bits)).collect::<Vec<_>>(), [false, true]);
    }
}
