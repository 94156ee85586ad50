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

pub(super) struct Layout {
    probes: Vec<Exit>,
    /// For each instruction, the way into it if that has no probe.
    unprobed_way_in: Vec<Option<Exit>>,
    branches: u32,
}

impl Layout {
    pub fn of(code: &Code) -> Layout {
        let (ways_in, calling_lines) = (count_ways_in(code), calling_lines(code));
        let mut layout =
            Layout { probes: Vec::new(), unprobed_way_in: vec![None; code.end().get()], branches: 0 };
        for (from, instruction) in code.iter() {
            let mut exits = Vec::new();
            for_each_branch_target(code, from, |to| {
                let falls = instruction.opcode.is_conditional() && exits.is_empty();
                exits.push((to, Some(layout.branches), falls));
                layout.branches += 1;
            });
            match (instruction.opcode, instruction.operand) {
                (opcode, _) if opcode.is_conditional() => exits.reverse(),
                (Opcode::Goto, Operand::Target(label)) => exits.push((code.position(label), None, false)),
                (opcode, _) if opcode.falls_through() => exits.push((from.next(), None, true)),
                (opcode, _) if !opcode.is_switch() => layout.probes.push(Exit { from, branch: None }),
                _ => {}
            }
            for (to, branch, falls) in exits.into_iter().filter(|(to, ..)| *to < code.end()) {
                if ways_in[to.get()] > 1 || (falls && calling_lines[to.get()]) {
                    layout.probes.push(Exit { from, branch });
                } else {
                    layout.unprobed_way_in[to.get()] = Some(Exit { from, branch });
                }
            }
        }
        layout
    }

    pub fn probe_count(&self) -> usize {
        self.probes.len()
    }

    /// Takes this method's probes from `fired`, and returns what they prove.
    pub fn read(&self, fired: &mut impl Iterator<Item = bool>) -> MethodBits {
        let mut bits = MethodBits::new(self.unprobed_way_in.len() as u32, self.branches);
        for (probe, _) in self.probes.iter().zip(fired).filter(|(_, fired)| *fired) {
            let mut next = Some(*probe);
            while let Some(Exit { from, branch }) = next {
                branch.into_iter().for_each(|branch| bits.set_branch(branch));
                next = self.unprobed_way_in[from.get()].filter(|_| !bits.instruction(from));
                bits.set_instructions(from..from.next());
            }
        }
        bits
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
    code.handlers()
        .iter()
        .flat_map(|handler| [handler.start, handler.target])
        .for_each(|label| add(code.position(label)));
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
    code.lines
        .iter()
        .filter(|entry| entry.line != 0)
        .for_each(|entry| marks[code.position(entry.start).get()] = true);
    let mut calls = false;
    for (at, instruction) in code.iter().rev() {
        calls |= instruction.opcode.is_invoke();
        if marks[at.get()] {
            marks[at.get()] = std::mem::take(&mut calls);
        }
    }
    marks
}
