//! The classes of dependencies that nothing has needed.
//!
//! Libraries refer to jars that they can do without, from classes that load only if those are wanted. Such a
//! class is *dormant*: no JVM has loaded it, and the project's code does not lead to it.

use jripple_changes::ClassId;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::code::Code;
use crate::evidence::Evidence;
use crate::material::Owner;
use crate::standing::{Standing, Standings};

pub fn classes(code: &Code<'_>, standings: &Standings, evidence: &Evidence) -> FxHashSet<ClassId> {
    let is_dependency = |class: &ClassId| code.facts(*class).owner == Owner::Dependency;
    let never_loaded = |class: &ClassId| {
        let was_observed = matches!(standings.of(code.facts(*class).node), Some(Standing::Unused(_)));
        was_observed && !evidence.class_ran(*class) && !evidence.notes(*class).has_loaded
    };
    let mut dormant: FxHashSet<ClassId> =
        code.program.class_ids().filter(is_dependency).filter(never_loaded).collect();
    let mut uses = FxHashMap::<ClassId, Vec<ClassId>>::default();
    for edge in code.graph.stated_edges() {
        if let Some((from, to)) = code.class_of(edge.from).zip(code.class_of(edge.to))
            && dormant.contains(&to)
        {
            uses.entry(from).or_default().push(to);
        }
    }
    let mut pending: Vec<ClassId> = code.program.class_ids().filter(|class| !is_dependency(class)).collect();
    while let Some(class) = pending.pop() {
        for used in uses.remove(&class).unwrap_or_default() {
            if dormant.remove(&used) {
                pending.push(used);
            }
        }
    }
    dormant
}
