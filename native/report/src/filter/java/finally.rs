//! A `finally` block is compiled once for each way out of its `try`. The copies count once.

use std::ops::Range;

use jripple_classfile::Handler;

use crate::filter::pattern::prelude::*;

pub fn filter(method: &Subject<'_>, effects: &mut Effects) {
    for entry in method.code.handlers().iter().filter(|entry| entry.catches.is_none()) {
        let Some(body) = body_in_handler(method, method.at(entry.target)) else { continue };
        for copy in exits(method, entry).into_iter().filter(|copy| is_copy(method, &body, *copy)) {
            for (original, copy) in body.clone().zip(copy..) {
                effects.merge(original, copy);
            }
            effects.ignore_one(body.start - 1);
            effects.ignore(body.end..body.end + 2);
            // The jump over the handler shares the block's last line, and may well not have run.
            if method.opcode(copy + body.len()) == Some(Goto) {
                effects.ignore_one(copy + body.len());
            }
        }
    }
}

/// The handler stores the exception, runs the block, and throws the exception again.
fn body_in_handler(method: &Subject<'_>, handler: usize) -> Option<Range<usize>> {
    if method.opcode(handler) != Some(Astore) {
        return None;
    }
    let thrown = method.local(handler)?;
    let reload =
        (handler + 1..method.len()).find(|at| method.matches(*at, &[Slot(Aload, thrown)]).is_some())?;
    let body = handler + 1..reload;
    if body.is_empty() || method.opcode(reload + 1) != Some(Athrow) {
        return None;
    }
    Some(body)
}

/// The places where control leaves the code that `entry`'s handler protects.
fn exits(method: &Subject<'_>, entry: &Handler) -> Vec<usize> {
    let range = |entry: &Handler| method.at(entry.start)..method.at(entry.end);
    let handlers = method.code.handlers();
    let protected: Vec<_> = handlers.iter().filter(|other| other.target == entry.target).map(range).collect();
    let mut exits = Vec::new();
    for other in handlers {
        if other.target == entry.target {
            exits.extend(range(other).filter_map(|at| method.target(at)));
            let last = method.opcode(range(other).end - 1);
            if last.is_some_and(|last| last.falls_through() || last.is_switch()) {
                exits.push(range(other).end);
            }
        }
        // An empty `catch` has no protected range of its own: the block follows its store.
        if !std::ptr::eq(other, entry) && range(other) == range(entry) {
            exits.push(method.at(other.target) + 1);
        }
    }
    exits.retain(|exit| !protected.iter().any(|range| range.contains(exit)));
    exits
}

/// Copies use other variables and jump to other places, so only opcodes are compared.
fn is_copy(method: &Subject<'_>, body: &Range<usize>, copy: usize) -> bool {
    let opcode = |at| method.opcode(at).map(|opcode| if opcode == Ldc2W { Ldc } else { opcode });
    body.clone().zip(copy..).all(|(original, copy)| opcode(original) == opcode(copy))
}
