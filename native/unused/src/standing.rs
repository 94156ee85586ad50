//! What may be said of each class and method, should it not have run.

use std::sync::Arc;

use jripple_changes::{ClassId, Method};
use jripple_coverage::{Digest, MethodTag};
use jripple_ripple::graph::NodeId;
use rustc_hash::FxHashSet;

use crate::Observed;
use crate::code::Code;
use crate::evidence::{ClassNotes, Evidence, Fleet};
use crate::history::History;
use crate::material::Owner;
use crate::shapes::{has_code, is_inline_function};
use crate::window::is_young;

const NEVER_THERE: &str =
    "no JVM that was observed from its start had it, or the agent's options left it out";
const INLINE: &str = "it is an inline function, whose copies run in its callers";

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Standing {
    Unused(Observed),
    Young(Observed),
    /// For this reason.
    NotObserved(Arc<str>),
}

impl Standing {
    pub fn observed(&self) -> Option<Observed> {
        match self {
            Standing::Unused(observed) | Standing::Young(observed) => Some(*observed),
            Standing::NotObserved(_) => None,
        }
    }

    /// That of two parts as one. `None` if they are of different kinds.
    pub fn joined(&self, other: &Standing) -> Option<Standing> {
        let least = |one: Observed, other: Observed| {
            std::cmp::min_by_key(one, other, |seen| (seen.milliseconds, seen.jvms))
        };
        match (self, other) {
            (Standing::Unused(one), Standing::Unused(other)) => Some(Standing::Unused(least(*one, *other))),
            (Standing::Young(one), Standing::Young(other)) => Some(Standing::Young(least(*one, *other))),
            (Standing::NotObserved(_), Standing::NotObserved(_)) => Some(self.clone()),
            _ => None,
        }
    }
}

/// For each version of a class, its checksum and the inventories that have it.
type Versions = Vec<(u32, Vec<Digest>)>;

fn versions_of(class: ClassId, current: u32, fleet: &Fleet) -> Versions {
    let mut versions: Versions = Vec::new();
    for (id, listing) in &fleet.listings {
        let Some(checksum) = listing.version_of(class, current) else { continue };
        match versions.iter_mut().find(|(known, _)| *known == checksum) {
            Some((_, inventories)) => inventories.push(*id),
            None => versions.push((checksum, vec![*id])),
        }
    }
    versions
}

/// Whether another version of a class is taken to have had a method. Its methods are known only if it has
/// loaded. A class that has never loaded in any version has run none, whichever they were, and is judged whole.
fn had_method(checksum: u32, method: MethodTag, notes: &ClassNotes, is_judged_whole: bool) -> bool {
    match notes.versions.iter().find(|(known, _)| *known == checksum) {
        Some((_, methods)) => methods.binary_search(&method).is_ok(),
        None => is_judged_whole,
    }
}

pub struct Standings {
    /// By node. Fields and methods without code have none.
    by_node: Vec<Option<Standing>>,
    /// The classes of which other versions were observed, and not the one that the build has.
    edited: FxHashSet<ClassId>,
    /// How long any of the project's classes was there.
    pub of_the_build: Option<Observed>,
}

struct Judge<'j> {
    code: &'j Code<'j>,
    evidence: &'j Evidence,
    fleet: &'j Fleet,
    history: History<'j>,
    since: Option<u64>,
    build: Option<Observed>,
    never_there: Standing,
    edited: FxHashSet<ClassId>,
}

impl Standings {
    pub fn new(code: &Code<'_>, evidence: &Evidence, since: Option<u64>) -> Standings {
        let fleet = &evidence.fleet.lock();
        let mut history = History::new(&fleet.watches, since.unwrap_or(0));
        let own: Vec<_> =
            code.program.class_ids().filter(|class| code.facts(*class).owner == Owner::Project).collect();
        let with_own_classes =
            fleet.listings.iter().filter(|(_, listing)| own.iter().any(|class| listing.has(*class)));
        let build = history.of(with_own_classes.map(|(id, _)| *id).collect());
        let never_there = Standing::NotObserved(NEVER_THERE.into());
        let mut judge =
            Judge { code, evidence, fleet, history, since, build, never_there, edited: FxHashSet::default() };
        let mut by_node = vec![None; code.node_count()];
        for class in code.program.class_ids() {
            let facts = code.facts(class);
            if facts.owner != Owner::Tests && code.class_of(facts.node) == Some(class) {
                judge.class(class, &mut by_node);
            }
        }
        Standings { by_node, edited: judge.edited, of_the_build: build }
    }

    pub fn is_edited_since(&self, class: ClassId) -> bool {
        self.edited.contains(&class)
    }

    pub fn of(&self, node: NodeId) -> Option<&Standing> {
        self.by_node[node.get()].as_ref()
    }
}

impl Judge<'_> {
    fn class(&mut self, class: ClassId, by_node: &mut [Option<Standing>]) {
        let Code { program, .. } = self.code;
        let (facts, notes) = (self.code.facts(class), self.evidence.notes(class));
        let mut versions = versions_of(class, facts.checksum, self.fleet);
        // Compilers number anonymous classes, so in another release the name may be another one's.
        if program[class].file.enclosing().is_some_and(|around| around.is_anonymous) {
            versions.retain(|(checksum, _)| *checksum == facts.checksum);
        }
        if versions.iter().all(|(checksum, _)| *checksum != facts.checksum) {
            self.edited.insert(class);
        }
        let blind = |method: &str| {
            let (_, reason) = notes.blind.iter().find(|(known, _)| known.is_empty() || known == method)?;
            Some(Standing::NotObserved(reason.as_str().into()))
        };
        let of_class = blind("").unwrap_or_else(|| self.by_versions(versions.iter()));
        let is_judged_whole = notes.versions.is_empty() && !self.evidence.class_ran(class);
        for (method @ Method(_, position), node) in program.methods_of(class).zip(&facts.nodes) {
            if self.code.method_of(*node) != Some(method)
                || !has_code(program, method)
                || self.evidence.ran(method)
            {
                continue;
            }
            let tag = facts.tags[usize::from(position)];
            let has_it = |(checksum, _): &&(u32, _)| {
                *checksum == facts.checksum || had_method(*checksum, tag, &notes, is_judged_whole)
            };
            let (name, descriptor) = program[class].file.name_of(&program[method]);
            by_node[node.get()] = Some(match blind(&format!("{name}{descriptor}")) {
                Some(standing) => standing,
                None if facts.owner == Owner::Project && is_inline_function(program, method) => {
                    Standing::NotObserved(INLINE.into())
                }
                None if versions.iter().all(|version| has_it(&version)) => of_class.clone(),
                None => self.by_versions(versions.iter().filter(has_it)),
            });
        }
        // A reified inline function is synthetic, and so counts as a part of its class.
        let is_reified =
            |method| self.code.node_of(method) == facts.node && is_inline_function(program, method);
        let has_reified = facts.owner == Owner::Project && program.methods_of(class).any(is_reified);
        by_node[facts.node.get()] =
            Some(if has_reified { Standing::NotObserved(INLINE.into()) } else { of_class });
    }

    fn by_versions<'v>(&mut self, versions: impl Iterator<Item = &'v (u32, Vec<Digest>)>) -> Standing {
        match self.history.of(versions.flat_map(|(_, inventories)| inventories).copied().collect()) {
            Some(seen) if self.build.is_some_and(|build| is_young(seen, build, self.since)) => {
                Standing::Young(seen)
            }
            Some(seen) => Standing::Unused(seen),
            None => self.never_there.clone(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn seen(milliseconds: u64) -> Observed {
        Observed { milliseconds, jvms: 1, first_seen: 0, last_seen: milliseconds }
    }

    #[test]
    fn parts_join_only_within_a_kind_and_the_least_observed_counts() {
        assert_eq!(
            Standing::Unused(seen(9)).joined(&Standing::Unused(seen(4))),
            Some(Standing::Unused(seen(4)))
        );
        assert_eq!(Standing::Unused(seen(9)).joined(&Standing::Young(seen(4))), None);
    }

    #[test]
    fn a_version_whose_methods_are_unknown_counts_only_for_a_class_that_never_loaded() {
        let mut notes = ClassNotes::default();
        assert!(had_method(7, MethodTag(1), &notes, true));
        notes.versions.push((7, vec![MethodTag(1)]));
        let had = |(checksum, method)| had_method(checksum, MethodTag(method), &notes, false);
        assert_eq!([(7, 1), (7, 2), (8, 1)].map(had), [true, false, false]);
    }
}
