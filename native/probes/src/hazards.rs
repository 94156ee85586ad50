//! The places where a plain probe would change the program, or how HotSpot compiles it.
//!
//! * A call can overflow the stack. In clean-up code that would skip the clean-up, and in a handler
//!   that covers itself it would loop for ever. Probes there make no call.
//! * HotSpot takes any probe to be able to throw, and never compiles a method that could leave by an
//!   exception with a lock held. C1 also gives up on a handler that can throw to itself. Probes
//!   move forward, past such places.

use std::ops::Range;

use jripple_classfile::{ClassFile, Code, Handler, InsnIndex, Opcode};
use jripple_flow::MethodThrows;

use crate::plan::{Plan, Site};

const CATCHING_OVERFLOW: [&[u8]; 4] = [
    b"java/lang/Throwable",
    b"java/lang/Error",
    b"java/lang/VirtualMachineError",
    b"java/lang/StackOverflowError",
];

pub(crate) struct Hazards<'a> {
    code: &'a Code,
    /// For each instruction, whether it may run to clean up after a stack overflow. Empty if none may.
    cleans_up: Vec<bool>,
    /// For each instruction, the number of locks held before it. Empty in a method that takes none.
    locks: Vec<Option<u16>>,
}

impl<'a> Hazards<'a> {
    pub fn new(class: &ClassFile<'_>, code: &'a Code) -> Self {
        if code.handlers().is_empty() {
            return Hazards { code, cleans_up: Vec::new(), locks: Vec::new() };
        }
        let locking = code.instructions().iter().any(|i| i.opcode == Opcode::Monitorenter);
        Hazards {
            code,
            cleans_up: clean_up_code(class, code),
            locks: if locking { lock_depths(code) } else { Vec::new() },
        }
    }

    /// Whether any probe may have to do without a call. Such a probe relies on an earlier one to
    /// have linked the page class, because linking calls the class loader.
    pub fn has_clean_up(&self) -> bool {
        !self.cleans_up.is_empty()
    }

    pub fn forbids_call(&self, site: Site) -> bool {
        self.cleans_up.get(site.index().get()) == Some(&true)
    }

    /// Whether these instructions may get a handler at the end of the method. It would take their exceptions
    /// from any handler that they have, and its probe is a call.
    pub fn allows_guard(&self, range: &Range<InsnIndex>) -> bool {
        let overlaps = |handler: &Handler| {
            self.code.position(handler.start) < range.end && range.start < self.code.position(handler.end)
        };
        !self.code.handlers().iter().any(overlaps) && self.cleans_up.get(range.start.get()) != Some(&true)
    }

    /// Moves each probe that stands in an unsafe place to the next safe one, as long as nothing on
    /// the way can stop the thread.
    pub fn move_probes(&self, plan: &mut Plan, throws: &MethodThrows<'_>) {
        for (site, proof) in plan.sites.iter_mut().zip(&plan.proofs) {
            if self.is_safe(site.index()) {
                continue;
            }
            let next_stretch = plan.stretches.get(usize::from(proof.stretch) + 1);
            let end = next_stretch.map_or(self.code.end(), |next| InsnIndex(next.start.into()));
            match *site {
                Site::Before(start) if let Some(safe) = self.next_safe_place(start, end, throws) => {
                    *site = Site::Before(safe);
                }
                _ => log::trace!("no safe place for the probe at instruction {}", site.index().0),
            }
        }
    }

    /// The first safe place after `start` and before `end` that a thread at `start` is sure to reach.
    fn next_safe_place(
        &self,
        start: InsnIndex,
        end: InsnIndex,
        throws: &MethodThrows<'_>,
    ) -> Option<InsnIndex> {
        let mut at = start;
        while at.next() < end && !throws.at(at) {
            at = at.next();
            if self.is_safe(at) {
                return Some(at);
            }
        }
        None
    }

    /// Whether an exception here would reach a handler that expects the locks which are held, and
    /// that is not the handler which the instruction itself is part of.
    fn is_safe(&self, index: InsnIndex) -> bool {
        let locks = |at: InsnIndex| self.locks.get(at.get()).copied().flatten().unwrap_or(0);
        for handler in self.code.handlers().iter().filter(|handler| handler.covers(self.code, index)) {
            let target = self.code.position(handler.target);
            let throws_to_itself = target <= index && handler.covers(self.code, target);
            if locks(target) != locks(index) || throws_to_itself {
                return false;
            }
            if handler.catches.is_none() {
                return true;
            }
        }
        locks(index) == 0
    }
}

/// One entry of the exception table, by the positions of instructions.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Protected {
    handler: usize,
    start: usize,
    end: usize,
}

/// Compilers put the copies of a `finally` block before or after its handler, so everything that
/// follows the start of a `try` counts, except the protected code itself.
fn clean_up_code(class: &ClassFile<'_>, code: &Code) -> Vec<bool> {
    let catches_overflow = |handler: &&Handler| {
        handler.catches.is_none_or(|caught| {
            class.pool.class_name(caught).is_ok_and(|name| CATCHING_OVERFLOW.contains(&name))
        })
    };
    let at = |label| code.position(label).get();
    let mut ranges: Vec<_> = code
        .handlers()
        .iter()
        .filter(catches_overflow)
        .map(|entry| Protected { handler: at(entry.target), start: at(entry.start), end: at(entry.end) })
        .collect();
    if ranges.is_empty() {
        return Vec::new();
    }
    ranges.sort_unstable();
    let mut cleans_up = vec![false; code.instructions().len()];
    for ranges in ranges.chunk_by(|a, b| a.handler == b.handler) {
        let mut protected_to = ranges[0].start;
        for range in ranges {
            // A hole between two ranges of one handler holds a copy of the `finally` block.
            cleans_up[protected_to.min(range.start)..range.start].fill(true);
            protected_to = protected_to.max(range.end);
        }
        cleans_up[protected_to.min(ranges[0].handler)..].fill(true);
    }
    // The method's entry is never clean-up: an overflow there is one at the call.
    cleans_up[0] = false;
    cleans_up
}

/// A handler is taken to hold the locks that were held where its range was first entered.
fn lock_depths(code: &Code) -> Vec<Option<u16>> {
    let mut handlers_by_start: Vec<_> = code
        .handlers()
        .iter()
        .map(|entry| (code.position(entry.start), code.position(entry.target)))
        .collect();
    handlers_by_start.sort_unstable();
    let mut depths = vec![None; code.instructions().len()];
    let mut pending = std::collections::VecDeque::from([(InsnIndex(0), 0u16)]);
    while let Some((index, depth)) = pending.pop_front() {
        let Some(unvisited @ None) = depths.get_mut(index.get()) else { continue };
        *unvisited = Some(depth);
        let first = handlers_by_start.partition_point(|(start, _)| *start < index);
        for (_, handler) in handlers_by_start[first..].iter().take_while(|(start, _)| *start == index) {
            pending.push_back((*handler, depth));
        }
        let instruction = &code[index];
        let after = match instruction.opcode {
            Opcode::Monitorenter => depth.saturating_add(1),
            Opcode::Monitorexit => depth.saturating_sub(1),
            _ => depth,
        };
        code.for_each_target(instruction, |target| pending.push_back((target, after)));
        if instruction.opcode.falls_through() || instruction.opcode == Opcode::Jsr {
            pending.push_back((index.next(), after));
        }
    }
    depths
}

#[cfg(test)]
mod tests {
    use jripple_classfile::Opcode::*;

    use super::*;
    use crate::testing::{Sample, Step::*};

    /// `try { 1; 2 } finally { 3 }`, whose handler starts at instruction 5.
    fn with_handler(catches: Option<&'static str>) -> Sample {
        Sample::new(&[Op(Nop), Call, Call, Call, Op(Return), Op(Pop), Call, Op(Return)]).handling(
            1..3,
            5,
            catches,
        )
    }

    fn quiet_places(sample: &Sample) -> Vec<u32> {
        let hazards = Hazards::new(&sample.class, &sample.code);
        (0..8).filter(|at| hazards.forbids_call(Site::Before(InsnIndex(*at)))).collect()
    }

    #[test]
    fn no_probe_calls_in_or_after_a_handler_that_can_catch_an_overflow() {
        assert_eq!(quiet_places(&with_handler(None)), [3, 4, 5, 6, 7]);
        assert_eq!(quiet_places(&with_handler(Some("java/lang/Error"))), [3, 4, 5, 6, 7]);
    }

    #[test]
    fn a_handler_of_other_exceptions_is_no_clean_up() {
        assert_eq!(quiet_places(&with_handler(Some("java/io/IOException"))), []);
    }

    #[test]
    fn under_a_lock_only_the_range_of_the_unlocking_handler_is_safe() {
        let locked =
            [Op(AconstNull), Op(Monitorenter), Op(Nop), Call, Op(AconstNull), Op(Monitorexit), Op(Return)];
        let unlock = [Op(AconstNull), Op(Monitorexit), Op(Athrow)];
        let sample = Sample::new(&[&locked[..], &unlock].concat()).handling(3..6, 7, None);
        let hazards = Hazards::new(&sample.class, &sample.code);
        let unsafe_places: Vec<u32> = (0..10).filter(|at| !hazards.is_safe(InsnIndex(*at))).collect();
        assert_eq!(unsafe_places, [2, 7, 8]);
    }
}
