//! What stands in the way of removing each unused unit.

mod cautions;
mod dormant;
mod leftovers;
mod mentions;
mod overrides;

use jripple_classfile::Hierarchy;
use jripple_ripple::graph::{Direction, Edge, EdgeKind, NodeId};

use crate::code::Code;
use crate::evidence::Evidence;
use crate::liveness::nodes_that_ran;
use crate::standing::Standings;
use crate::units::{Extent, Units};

/// One is enough for the verdict, and a reader has no use for more than these.
const MOST_CAUTIONS: usize = 10;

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
    /// References to a jar from classes of other dependencies that no JVM has loaded. They hold nothing.
    pub dormant: Vec<Tie>,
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
        if cautions.len() < MOST_CAUTIONS && !cautions.contains(&caution) {
            cautions.push(caution);
        }
    }
}

/// What is said of the end of an edge, before the name of its start.
fn how(edge: &Edge) -> &'static str {
    match edge.kind {
        _ if edge.through_override => "may be called by",
        EdgeKind::Call => "called by",
        EdgeKind::Read => "read by",
        EdgeKind::Write => "written by",
        EdgeKind::Creation => "created by",
        EdgeKind::Inheritance => "inherited by",
        EdgeKind::Override => "overridden by",
        EdgeKind::TypeUse => "used as a type by",
        EdgeKind::Annotation => "used in an annotation of",
    }
}

/// The ties of each unit. Those that are not unused have none.
pub fn find(
    code: &Code<'_>,
    units: &Units,
    standings: &Standings,
    evidence: &Evidence,
    of_tests: &Evidence,
    jdk: &Hierarchy,
) -> Vec<Ties> {
    let mut binder = Binder { code, units, ties: units.all.iter().map(|_| Ties::default()).collect() };
    for edge in code.graph.stated_edges() {
        if let Some(unit) = units.unused_around(edge.to) {
            binder.refer(unit, Tie { from: edge.from, is_guess: false, how: how(&edge) });
        }
    }
    let ran_in_tests = nodes_that_ran(code, of_tests);
    let mut outside = overrides::Outside::new(jdk);
    for (position, unit) in units.all.iter().enumerate().filter(|(_, unit)| unit.is_unused()) {
        binder.ties[position].ran_in_tests = unit.nodes.iter().any(|node| ran_in_tests[node.get()]);
        if let Extent::Method(node) = unit.extent {
            for call in code.graph.edges(node, Direction::In).iter().filter(|edge| edge.through_override) {
                binder.refer(position, Tie { from: call.from, is_guess: false, how: how(call) });
            }
            overrides::bind(&mut binder, position, node, &mut outside);
        }
        for caution in cautions::about(code, unit, standings, evidence) {
            binder.caution(position, caution);
        }
    }
    mentions::bind(&mut binder);
    leftovers::bind(&mut binder);
    let dormant = dormant::classes(code, standings, evidence);
    // A dormant class in a jar that is unused itself holds as much as that jar is held.
    let is_dormant = |tie: &Tie| {
        units.unused_around(tie.from).is_none()
            && code.class_of(tie.from).is_some_and(|class| dormant.contains(&class))
    };
    for (ties, unit) in binder.ties.iter_mut().zip(&units.all) {
        ties.references.sort_unstable();
        ties.references.dedup_by_key(|tie| tie.from);
        if matches!(unit.extent, Extent::Jar(_)) {
            ties.dormant = ties.references.extract_if(.., |tie| is_dormant(tie)).collect();
        }
    }
    binder.ties
}
