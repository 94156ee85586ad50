//! The places where a plain probe would change the program, or how HotSpot compiles it.
//!
//! * A call can overflow the stack. In clean-up code that would skip the clean-up, and in a handler
//!   that covers itself it would loop for ever. Probes there make no call.
//! * HotSpot takes any probe to be able to throw, and never compiles a method that could leave by an
//!   exception with a lock held. C1 also gives up on a handler that can throw to itself. Probes
//!   move forward, past such places.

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

    /// Moves each probe that stands in an unsafe place to the next safe one, as long as nothing on
    /// the way can stop the thread.
    pub fn move_probes(&self, plan: &mut Plan, throws: &MethodThrows<'_>) {
        for (site, proof) in
            plan.sites.iter_mut().zip(&plan.proofs).filter(|(site, _)| !self.is_safe(site.index()))
        {
            let next = plan.stretches.get(usize::from(proof.stretch) + 1);
            let end = next.map_or(self.code.end().0, |next| next.start.into());
            let reachable = |start: InsnIndex| {
                (start.0 + 1..end).map(InsnIndex).take_while(|at| !throws.at(InsnIndex(at.0 - 1)))
            };
            match *site {
                Site::Before(start) if let Some(safe) = reachable(start).find(|at| self.is_safe(*at)) => {
                    *site = Site::Before(safe);
                }
                _ => log::trace!("no safe place for the probe at instruction {}", site.index().0),
            }
        }
    }

    fn is_safe(&self, index: InsnIndex) -> bool {
        let locks = |at: InsnIndex| self.locks.get(at.get()).copied().flatten().unwrap_or(0);
        for handler in self.code.handlers().iter().filter(|handler| handler.covers(self.code, index)) {
            let target = self.code.position(handler.target);
            if locks(target) != locks(index) || (target <= index && handler.covers(self.code, target)) {
                return false;
            }
            if handler.catches.is_none() {
                return true;
            }
        }
        locks(index) == 0
    }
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
        .map(|h| (at(h.target), at(h.start), at(h.end)))
        .collect();
    if ranges.is_empty() {
        return Vec::new();
    }
    ranges.sort_unstable();
    let mut cleans_up = vec![false; code.instructions().len()];
    for ranges in ranges.chunk_by(|a, b| a.0 == b.0) {
        let (target, mut protected_to, _) = ranges[0];
        for &(_, start, end) in ranges {
            cleans_up[protected_to.min(start)..start].fill(true);
            protected_to = protected_to.max(end);
        }
        cleans_up[protected_to.min(target)..].fill(true);
    }
    // The method's entry is never clean-up: an overflow there is one at the call.
    cleans_up[0] = false;
    cleans_up
}

/// A handler is taken to hold the locks that were held where its range was first entered.
fn lock_depths(code: &Code) -> Vec<Option<u16>> {
    let mut starts: Vec<_> =
        code.handlers().iter().map(|h| (code.position(h.start), code.position(h.target))).collect();
    starts.sort_unstable();
    let mut depths = vec![None; code.instructions().len()];
    let mut pending = std::collections::VecDeque::from([(InsnIndex(0), 0u16)]);
    while let Some((index, depth)) = pending.pop_front() {
        let Some(unvisited @ None) = depths.get_mut(index.get()) else { continue };
        *unvisited = Some(depth);
        let here = starts[starts.partition_point(|(start, _)| *start < index)..]
            .iter()
            .take_while(|(start, _)| *start == index);
        pending.extend(here.map(|(_, target)| (*target, depth)));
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
