//! Tells whether a matched jump still leads where it did.

use std::collections::HashMap;

use jripple_classfile::{InsnIndex, Label, Opcode, Operand, Switch};
use jripple_flow::for_each_branch_target;

use crate::matching::{Matching, Place};
use crate::version::Outline;

/// How many instructions without a counterpart a search passes before it gives up.
const MAX_DETOUR: usize = 1024;

/// The first instructions that `is_landmark` accepts, on all ways from `start` on.
fn first_landmarks(outline: &Outline<'_>, start: usize, is_landmark: impl Fn(usize) -> bool) -> Vec<usize> {
    let mut landmarks = Vec::new();
    let mut passed = Vec::new();
    let mut pending = vec![start];
    while let Some(at) = pending.pop() {
        if at >= outline.len() || passed.contains(&at) || passed.len() > MAX_DETOUR {
            continue;
        }
        passed.push(at);
        let instruction = outline.instruction(at);
        if is_landmark(at) && instruction.opcode != Opcode::Goto {
            landmarks.push(at);
            continue;
        }
        outline.code.for_each_target(instruction, |target| pending.push(target.get()));
        if instruction.opcode.falls_through() {
            pending.push(at + 1);
        }
    }
    landmarks
}

/// Whether what comes first from `own` on in the original also comes first from `place` on. A tool may have
/// added ways that lead elsewhere, as for a call that is mocked.
pub(crate) fn lead_to_the_same(matching: &Matching<'_>, own: usize, place: Place) -> bool {
    let Place { candidate, at } = place;
    let expected = first_landmarks(matching.original, own, |at| matching.counterparts[at].is_some());
    let reached =
        first_landmarks(matching.candidates[candidate], at, |at| matching.is_counterpart[candidate][at]);
    let is_reached = |own: &usize| {
        matching.counterparts[*own]
            .is_some_and(|place| place.candidate == candidate && reached.contains(&place.at))
    };
    expected.iter().all(is_reached) && expected.is_empty() == reached.is_empty()
}

/// Where each branch edge of an instruction leads.
pub(crate) fn targets(outline: &Outline<'_>, at: usize) -> Vec<usize> {
    let mut targets = Vec::new();
    for_each_branch_target(outline.code, InsnIndex(at as u32), |target| targets.push(target.get()));
    targets
}

/// The table of a switch. `None` for a condition.
fn table<'o>(outline: &Outline<'o>, at: usize) -> Option<&'o Switch> {
    let Operand::Switch(id) = outline.instruction(at).operand else { return None };
    Some(outline.code.switch(id))
}

/// The position among a decision's edges of each way out: for the two outcomes of a condition, or for the
/// default of a switch and then for each of `values`.
fn edge_of_each_way(outline: &Outline<'_>, at: usize, targets: &[usize], values: &[i32]) -> Vec<usize> {
    let Some(Switch { default, cases }) = table(outline, at) else { return vec![0, 1] };
    let edges: HashMap<usize, usize> = targets.iter().copied().zip(0..).collect();
    let cases: HashMap<i32, Label> = cases.iter().copied().collect();
    let labels = [default].into_iter().chain(values.iter().map(|value| cases.get(value).unwrap_or(default)));
    labels.map(|label| edges[&outline.code.position(*label).get()]).collect()
}

/// The edges of the decision at `own`, each with the same edge of its counterpart, as positions among the
/// decision's edges. `None` if the two do not line up.
pub(crate) fn line_up(matching: &Matching<'_>, own: usize) -> Option<Vec<(usize, usize)>> {
    let Place { candidate, at } = matching.counterparts[own]?;
    let (original, theirs) = (matching.original, matching.candidates[candidate]);
    let (own_targets, their_targets) = (targets(original, own), targets(theirs, at));
    let tables = [table(original, own), table(theirs, at)].into_iter().flatten();
    let values: Vec<i32> = tables.flat_map(|table| &table.cases).map(|(value, _)| *value).collect();
    let mut their_edges = edge_of_each_way(theirs, at, &their_targets, &values);
    if original.opcode(own).negated() == Some(theirs.opcode(at)) {
        their_edges.reverse();
    }
    let mut pairs: Vec<_> =
        edge_of_each_way(original, own, &own_targets, &values).into_iter().zip(their_edges).collect();
    pairs.sort_unstable();
    pairs.dedup();
    let leads_to_the_same = |&(own_edge, their_edge): &(usize, usize)| {
        lead_to_the_same(matching, own_targets[own_edge], Place { candidate, at: their_targets[their_edge] })
    };
    // Where a tool has joined two edges, taking the joint one proves neither.
    (pairs.len() == their_targets.len() && pairs.iter().all(leads_to_the_same)).then_some(pairs)
}
