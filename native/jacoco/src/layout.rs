//! Where JaCoCo puts its probes in a method.
//!
//! Each of its probes sits on an edge, and proves the chain of instructions that leads to it: on
//! every edge into a place with several ways in, before every return and throw, and where control
//! falls into a line that makes a call.

use jripple_classfile::{Code, InsnIndex, Opcode, Operand};
use jripple_coverage::{ExecProbes, MethodBits};
use jripple_flow::for_each_branch_target;

use crate::body::Body;

/// A way out of an instruction, with its number if it is a branch edge.
#[derive(Clone, Copy)]
pub(crate) struct Exit {
    pub from: InsnIndex,
    pub branch: Option<u32>,
}

/// An exit that leads to another instruction of the method.
struct Edge {
    exit: Exit,
    to: InsnIndex,
    falls_through: bool,
}

/// JaCoCo's probes in one method, in the order in which it numbers them.
pub(crate) struct Layout {
    pub probes: Vec<Exit>,
    /// For each instruction, the way into it if that has no probe.
    unprobed_way_in: Vec<Option<Exit>>,
    /// How many branch edges the method has.
    branches: u32,
}

impl Layout {
    pub fn of(body: &Body) -> Layout {
        let code = body.counted();
        let ways_in = count_ways_in(body);
        let calling_lines = calling_lines(code);
        let mut layout =
            Layout { probes: Vec::new(), unprobed_way_in: vec![None; code.end().get()], branches: 0 };
        for (from, _) in code.iter() {
            let edges = layout.number_edges(code, from);
            if edges.is_empty() {
                // The instruction leaves the method.
                layout.probes.push(Exit { from, branch: None });
            }
            if body.falls_into_dead_code(from) {
                layout.unprobed_way_in[from.next().get()] = Some(Exit { from, branch: None });
            }
            for Edge { exit, to, falls_through } in edges.into_iter().filter(|edge| edge.to < code.end()) {
                if ways_in[to.get()][usize::from(body.is_ret(from))] > 1
                    || (falls_through && calling_lines[to.get()])
                {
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

    /// Takes this method's probes from `fired`, and returns what they prove.
    fn read(&self, fired: &mut impl Iterator<Item = bool>) -> MethodBits {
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
}

/// What JaCoCo's probes of a class prove about the [counted](Body::counted) code of each of its methods.
/// `None` if the class has another number of probes.
pub fn read_probes(bodies: &[Option<Body>], probes: &ExecProbes) -> Option<Vec<Option<MethodBits>>> {
    let layouts: Vec<_> = bodies.iter().map(|body| body.as_ref().map(Layout::of)).collect();
    if layouts.iter().flatten().map(|layout| layout.probes.len()).sum::<usize>() != probes.len() {
        return None;
    }
    let mut fired = probes.iter().by_vals();
    let mut bits = Vec::new();
    for layout in layouts {
        bits.push(layout.map(|layout| layout.read(&mut fired)));
    }
    Some(bits)
}

/// For each instruction, its ordinary ways in and then those from a `ret`, which JaCoCo counts apart.
/// It takes the method's start, and the start and the handler of each exception table entry, as ways in.
fn count_ways_in(body: &Body) -> Vec<[u32; 2]> {
    let code = body.counted();
    let mut ways = vec![[0; 2]; code.end().get() + 1];
    ways[0][0] += 1;
    for handler in code.handlers() {
        ways[code.position(handler.start).get()][0] += 1;
        ways[code.position(handler.target).get()][0] += 1;
    }
    for (from, instruction) in code.iter() {
        let mut add = |to: InsnIndex| ways[to.get()][usize::from(body.is_ret(from))] += 1;
        match instruction.opcode {
            opcode if opcode.is_conditional() || opcode.is_switch() => {
                for_each_branch_target(code, from, add)
            }
            opcode if opcode.falls_through() => add(from.next()),
            _ => code.for_each_target(instruction, add),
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
    use jripple_classfile::Opcode::*;

    use super::*;
    use crate::testing::code;

    #[test]
    fn a_probe_proves_the_chain_that_leads_to_it() {
        let body = Body::new(code(&[(Iload, 0), (Ifeq, 3), (Return, 0), (Return, 0)])).unwrap();
        let bodies = [Some(body)];
        // There is one probe before each of the two returns.
        let bits = read_probes(&bodies, &ExecProbes::from_iter([false, true])).unwrap().remove(0).unwrap();
        let ran: Vec<u32> = (0..4).filter(|at| bits.instruction(InsnIndex(*at))).collect();
        assert_eq!(ran, [0, 1, 3]);
        assert_eq!([bits.branch(0), bits.branch(1)], [false, true]);
        assert!(read_probes(&bodies, &ExecProbes::from_iter([true])).is_none());
    }
}
