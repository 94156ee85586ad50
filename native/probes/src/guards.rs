//! Chooses the stretches in loops whose probe leaves the normal path.
//!
//! A stretch that can throw needs a probe at its start, since no later one may be reached. But if it can
//! *only* throw, and never block or call, it has just two ways out. On the normal one, a later probe speaks for
//! it. For the other it gets a *guard*: an exception handler that holds its probe and throws the exception on.
//! A handler costs nothing until something throws, so a loop over arrays is left with one probe for a turn.

use std::cmp::Reverse;
use std::ops::Range;

use jripple_classfile::{Code, InsnIndex, Opcode, Operand, Type};
use jripple_flow::{Cfg, MethodThrows};

use crate::hazards::Hazards;
use crate::stretches::Stretches;

/// The JVM's verifier compares each instruction with each handler. The deepest loops come first.
const MAX_GUARDS: usize = 64;

/// The instructions that throw at once or not at all. A static field is not among them: it may start an initialiser.
fn only_throws(opcode: Opcode) -> bool {
    use Opcode::*;
    (Iaload..=Saload).contains(&opcode)
        || (Iastore..=Sastore).contains(&opcode)
        || matches!(
            opcode,
            Arraylength | Getfield | Putfield | Idiv | Irem | Ldiv | Lrem | Checkcast | Instanceof
        )
}

/// The guards of one method.
#[derive(Default)]
pub(crate) struct Guards {
    /// For each stretch, what its guard covers. Empty if the method has no guard.
    ranges: Vec<Option<Range<InsnIndex>>>,
    /// For each stretch, the number of jumps back that span it.
    depths: Vec<i32>,
}

impl Guards {
    pub fn of(&self, stretch: usize) -> Option<Range<InsnIndex>> {
        self.ranges.get(stretch)?.clone()
    }

    pub fn has_any(&self) -> bool {
        self.ranges.iter().any(Option::is_some)
    }

    pub fn clear(&mut self) {
        self.ranges.clear();
    }

    /// Replaces them with those of another method.
    pub fn choose(
        &mut self,
        code: &Code,
        cfg: &Cfg,
        stretches: &Stretches,
        throws: &MethodThrows<'_>,
        hazards: &Hazards<'_>,
    ) {
        self.clear();
        // HotSpot compiles no method that could leave by a handler with a lock held.
        let is_awkward = |opcode| matches!(opcode, Opcode::Monitorenter | Opcode::Jsr);
        if !self.find_loops(cfg, stretches) || code.instructions().iter().any(|each| is_awkward(each.opcode))
        {
            return;
        }
        let mut chosen = Vec::new();
        for (index, node) in stretches.nodes.iter().enumerate() {
            if self.depths[index] > 0
                && node.throws
                && node.needs_proof()
                && stretches.is_followed_only_by_its_own(cfg, index)
                && let Some(range) = throwing_part(code, stretches.extent(index, code), throws)
                && hazards.allows_guard(&range)
                && (!code.uses_frames() || handler_locals(code, &range).is_some())
            {
                chosen.push((index, range));
            }
        }
        chosen.sort_by_key(|(index, _)| Reverse(self.depths[*index]));
        self.ranges.resize(stretches.nodes.len(), None);
        for (index, range) in chosen.into_iter().take(MAX_GUARDS) {
            self.ranges[index] = Some(range);
        }
    }

    /// Compilers lay out a loop in one piece, so it reaches from the target of a jump back to that jump.
    /// Returns whether there is one.
    fn find_loops(&mut self, cfg: &Cfg, stretches: &Stretches) -> bool {
        if cfg.edges().iter().all(|edge| edge.to > edge.from) {
            return false;
        }
        self.depths.clear();
        self.depths.resize(stretches.nodes.len() + 1, 0);
        for from in 0..stretches.nodes.len() {
            for edge in stretches.edges_out(cfg, from).iter().filter(|edge| edge.to <= edge.from) {
                self.depths[usize::from(stretches.target_of(edge))] += 1;
                self.depths[from + 1] -= 1;
            }
        }
        for index in 1..self.depths.len() {
            self.depths[index] += self.depths[index - 1];
        }
        true
    }
}

/// From the first to the last instruction of a stretch that can throw. `None` if one can do more than that.
fn throwing_part(
    code: &Code,
    stretch: Range<InsnIndex>,
    throws: &MethodThrows<'_>,
) -> Option<Range<InsnIndex>> {
    let mut part: Option<Range<InsnIndex>> = None;
    for at in (stretch.start.0..stretch.end.0).map(InsnIndex).filter(|at| throws.any(*at..at.next())) {
        if !only_throws(code[at].opcode) {
            return None;
        }
        part = Some(part.map_or(at, |part| part.start)..at.next());
    }
    part
}

/// The locals for the frame of a guard's handler. It needs none, but tools such as Byte Buddy refuse a frame
/// without the parameters. `None` if these do not keep their types all through the range.
pub(crate) fn handler_locals<'c>(code: &'c Code, range: &Range<InsnIndex>) -> Option<&'c [Type]> {
    let (start, frame) = code.frame_before(InsnIndex(range.end.0 - 1));
    let parameters = &frame.locals[..frame.locals.len().min(code.entry_locals().len())];
    let is_unfinished = |each: &Type| matches!(each, Type::UninitializedThis | Type::Uninitialized(_));
    let mut stores =
        code.instructions()[start.get()..range.end.get()].iter().filter(|each| each.opcode.is_store());
    let keep_their_types = stores.all(|store| match store.operand {
        Operand::Local(slot) => leaves_types_alone(parameters, slot, store.opcode),
        _ => false,
    });
    (start <= range.start && keep_their_types && !frame.locals.iter().any(is_unfinished))
        .then_some(parameters)
}

/// Whether a store goes past the parameters, or puts a number in one of the same type.
fn leaves_types_alone(parameters: &[Type], slot: u16, store: Opcode) -> bool {
    let mut next = 0;
    for parameter in parameters {
        if next == usize::from(slot) {
            use {Opcode::*, Type::*};
            return matches!(
                (store, parameter),
                (Istore, Int) | (Lstore, Long) | (Fstore, Float) | (Dstore, Double)
            );
        }
        next += 1 + usize::from(parameter.is_wide());
    }
    usize::from(slot) >= next
}

#[cfg(test)]
mod tests {
    use jripple_classfile::Opcode::*;

    use super::*;
    use crate::testing::Sample;
    use crate::testing::Step::{self, *};

    /// `while (x != 0) { x / x; <second line>; }`, where the jump back has a line of its own.
    fn dividing_loop(second_line: Step) -> Sample {
        let steps = [
            Load,
            Jump(Ifeq, 9),
            Load,
            Load,
            Op(Idiv),
            second_line,
            Op(Pop),
            Op(Nop),
            Jump(Goto, 0),
            Op(Return),
        ];
        Sample::new(&steps).with_lines_at(&[0, 2, 5, 7, 9])
    }

    #[test]
    fn a_line_that_can_only_throw_has_its_probe_in_a_handler() {
        let sample = dividing_loop(Op(Nop));
        assert_eq!(sample.guarded(), [InsnIndex(4)..InsnIndex(5)]);
        assert_eq!(sample.proved_by(0), "instructions [0, 1, 2, 3, 4], branches [0]");
        assert_eq!(sample.proved_by(1), "instructions [0, 1, 2, 3, 4, 5, 6, 7, 8], branches [0]");
    }

    #[test]
    fn a_call_code_outside_a_loop_and_code_with_a_handler_keep_their_probes() {
        assert_eq!(dividing_loop(Call).guarded(), [InsnIndex(4)..InsnIndex(5)]);
        let straight = Sample::new(&[Load, Load, Op(Idiv), Op(Pop), Op(Return)]).with_lines_at(&[0, 3]);
        assert_eq!(straight.guarded(), []);
        assert_eq!(dividing_loop(Op(Nop)).handling(2..5, 9, Some("Fault")).guarded(), []);
    }

    #[test]
    fn only_a_number_of_the_same_type_may_be_stored_in_a_parameter() {
        let parameters = [Type::Long, Type::Null, Type::Int];
        let is_kept = |(slot, store)| leaves_types_alone(&parameters, slot, store);
        assert_eq!([(0, Lstore), (3, Istore), (4, Astore)].map(is_kept), [true; 3]);
        assert_eq!([(0, Istore), (1, Istore), (2, Astore)].map(is_kept), [false; 3]);
    }
}
