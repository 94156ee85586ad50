//! What stands in the way of removing each unused unit.

mod cautions;
mod constants;
mod mentions;
mod overrides;

use jripple_classfile::Hierarchy;
use jripple_ripple::graph::{Direction, NodeId};

use crate::code::Code;
use crate::evidence::Evidence;
use crate::liveness::nodes_that_ran;
use crate::units::{Extent, Units};

/// That a node outside a unit refers to it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Tie {
    pub from: NodeId,
    /// Whether it may be chance, as when a text has a method's name.
    pub is_guess: bool,
    pub how: &'static str,
}

/// All that holds one unit.
#[derive(Default)]
pub struct Ties {
    pub references: Vec<Tie>,
    /// Reasons to think that something reaches it which is no code of the build.
    pub cautions: Vec<String>,
    pub ran_in_tests: bool,
}

/// Gathers the ties of each unit.
struct Binder<'b> {
    code: &'b Code<'b>,
    units: &'b Units,
    ties: Vec<Ties>,
}

impl Binder<'_> {
    fn refer(&mut self, unit: usize, tie: Tie) {
        let references = &mut self.ties[unit].references;
        if self.units.around(tie.from) != Some(unit) && references.last() != Some(&tie) {
            references.push(tie);
        }
    }

    fn caution(&mut self, unit: usize, caution: String) {
        let cautions = &mut self.ties[unit].cautions;
        if !cautions.contains(&caution) {
            cautions.push(caution);
        }
    }
}

/// The ties of each unit. Those that are not unused have none.
pub fn find(code: &Code<'_>, units: &Units, evidence: &Evidence, of_tests: &Evidence, jdk: &Hierarchy) -> Vec<Ties> {
    let mut binder = Binder { code, units, ties: units.all.iter().map(|_| Ties::default()).collect() };
    for edge in code.graph.stated_edges() {
        if let Some(unit) = units.unused_around(edge.to) {
            binder.refer(unit, Tie { from: edge.from, is_guess: false, how: edge.verb() });
        }
    }
    let ran_in_tests = nodes_that_ran(code, of_tests);
    let mut outside = overrides::Outside::new(jdk);
    for (position, unit) in units.all.iter().enumerate().filter(|(_, unit)| unit.is_unused()) {
        binder.ties[position].ran_in_tests = unit.nodes.iter().any(|node| ran_in_tests[node.get()]);
        if let Extent::Method(node) = unit.extent {
            for call in code.graph.edges(node, Direction::In).iter().filter(|edge| edge.through_override) {
                binder.refer(position, Tie { from: call.from, is_guess: false, how: call.verb() });
            }
            overrides::bind(&mut binder, position, node, &mut outside);
        }
        for caution in cautions::about(code, unit, evidence) {
            binder.caution(position, caution);
        }
    }
    mentions::bind(&mut binder);
    constants::bind(&mut binder);
    for ties in &mut binder.ties {
        ties.references.sort_unstable();
        ties.references.dedup_by_key(|tie| tie.from);
    }
    binder.ties
}
