//! The stores of one method, the decisions that guard them, and the fills that these make.

use std::collections::BTreeSet;

use jripple_changes::{ClassId, Field, Program};
use jripple_classfile::InsnIndex;
use jripple_flow::BlockId;
use jripple_flow::ssa::{Definition, Value};
use rustc_hash::FxHashSet;

use super::{Audience, Fill};
use crate::sharing::bodies::{Site, definition_of};
use crate::sharing::calls::Calls;
use crate::sharing::flow::{Flow, Root, Roots, Step, Summary};
use crate::sharing::library_calls::{is_map_or_cache, is_scratch, is_table_name, stateful_class};

/// A step that stores into something.
struct Store<'f> {
    step: &'f Step<'f>,
    /// What gets a value that is at hand in this method.
    direct: Roots,
    /// What it stores into without a test, in a callee or here.
    untested: Roots,
    /// Whether a decision on the same roots leads to it.
    is_guarded: bool,
}

/// A decision that tests what one of its ways on stores into, as in `if (known == null) known = work()`.
struct Guard {
    at: InsnIndex,
    /// The blocks that run only because of it.
    region: FxHashSet<BlockId>,
    /// What it both tests and stores into.
    roots: Roots,
    stores: Vec<InsnIndex>,
}

/// The stores of one method, and their guards.
pub struct Stores<'f> {
    flow: &'f Flow<'f>,
    stores: Vec<Store<'f>>,
    guards: Vec<Guard>,
}

impl<'f> Stores<'f> {
    pub fn of(flow: &'f Flow<'f>) -> Stores<'f> {
        let store = |step| {
            let own = flow.written_by(step);
            let gives_back_a_buffer =
                step.statement.operands.last().is_some_and(|value| is_scratch(&flow.ssa[*value].value_type));
            let kept = if gives_back_a_buffer {
                Roots::new()
            } else {
                flow.of_callees(step, |summary| &summary.keeps)
            };
            let direct = &own | &kept;
            let untested = &own | &flow.of_callees(step, |summary| &summary.writes);
            (!direct.is_empty() || !untested.is_empty()).then_some(Store {
                step,
                direct,
                untested,
                is_guarded: false,
            })
        };
        let mut found =
            Stores { flow, stores: flow.steps.iter().filter_map(store).collect(), guards: Vec::new() };
        if !found.stores.is_empty() {
            let deciders = flow.ssa.graph().control_dependence();
            for decision in flow.decisions() {
                found.add_if_guard(decision, &deciders);
            }
        }
        found
    }

    fn add_if_guard(&mut self, decision: &Step<'_>, deciders: &[Vec<BlockId>]) {
        let tested = self.flow.sources(&decision.statement.operands);
        let tested_by = |store: &Store<'_>| -> Roots {
            let stored = store.direct.iter().chain(&store.untested);
            stored.filter(|root| tested.contains(root) && self.can_be_a_cache(**root)).copied().collect()
        };
        let matching: Vec<Roots> = self.stores.iter().map(tested_by).collect();
        if matching.iter().all(Roots::is_empty) {
            return;
        }
        let region = decided_by(decision.block, deciders);
        let mut guard = Guard { at: decision.at, region, roots: Roots::new(), stores: Vec::new() };
        for (store, roots) in self.stores.iter_mut().zip(matching).filter(|(_, roots)| !roots.is_empty()) {
            // In `if (started.compareAndSet(false, true))` the test is the store.
            let is_the_test = store
                .step
                .statement
                .result
                .is_some_and(|result| decision.statement.operands.contains(&result));
            if is_the_test || guard.region.contains(&store.step.block) {
                store.is_guarded = true;
                guard.roots.extend(roots);
                guard.stores.push(store.step.at);
            }
        }
        if !guard.stores.is_empty() {
            self.guards.push(guard);
        }
    }

    /// Nearly every method tests and changes its parameters, and few of these are caches.
    fn can_be_a_cache(&self, root: Root) -> bool {
        let Root::Parameter(position) = root else { return true };
        let ssa = self.flow.ssa;
        ssa.parameters().get(position).is_some_and(|value| is_map_or_cache(&ssa[*value].value_type))
    }

    /// What a step uses as a cache by itself: with `computeIfAbsent` or the like, or through a callee.
    fn cached_by(&self, step: &Step<'_>) -> Roots {
        let mut roots = self.flow.of_callees(step, |summary| &summary.caches);
        if self.flow.library_call(step).is_some_and(|call| call.computes_if_absent()) {
            roots.extend(self.flow.parts(step.statement.operands[0]));
            roots.extend(self.flow.written_by(step));
        }
        roots
    }

    pub fn add_to(&self, mut summary: Summary) -> Summary {
        for store in &self.stores {
            if self.flow.stores_an_argument(store.step) {
                summary.keeps.extend(&store.direct);
            }
            if !store.is_guarded && self.cached_by(store.step).is_empty() {
                summary.writes.extend(&store.untested);
            }
        }
        let guarded = self.guards.iter().flat_map(|guard| guard.roots.clone());
        let cached = guarded.chain(self.flow.steps.iter().flat_map(|step| self.cached_by(step)));
        for stored in [&mut summary.keeps, &mut summary.writes] {
            stored.retain(|root| !matches!(root, Root::Element(_)));
        }
        summary
            .caches
            .extend(cached.filter(|root| matches!(root, Root::Parameter(_)) && self.can_be_a_cache(*root)));
        summary
    }

    pub fn fills(&self, program: &Program<'_>, calls: &Calls<'_>, in_test_class: bool) -> Vec<Fill> {
        let mut fills: Vec<Fill> = self.guards.iter().filter_map(|guard| self.guarded_fill(guard)).collect();
        for step in &self.flow.steps {
            fills.extend(self.fill_in_one_call(step, calls));
        }
        // What a test class leaves behind on purpose makes tests depend on their order, and not on a cache.
        if !in_test_class {
            fills.extend(self.stores.iter().filter_map(|store| self.unguarded_fill(store, program)));
        }
        fills
    }

    fn site(&self, at: InsnIndex) -> Site {
        Site { method: self.flow.method, at }
    }

    fn is_table(&self, root: Root) -> bool {
        let (Root::Static(field) | Root::Instance(field)) = root else { return false };
        let program = self.flow.program();
        let (_, descriptor) = program[field.0].file.name_of(&program[field]);
        // An array of numbers is a buffer far more often than a cache.
        descriptor.starts_with("[L") || descriptor.strip_suffix(';').is_some_and(is_table_name)
    }

    fn guarded_fill(&self, guard: &Guard) -> Option<Fill> {
        let inside = self.flow.steps.iter().filter(|step| guard.region.contains(&step.block));
        Some(Fill {
            method: self.flow.method,
            region: inside.map(|step| step.at).collect(),
            done_at: guard.stores.iter().map(|at| self.site(*at)).collect(),
            audience: audience_of(guard.at, &guard.roots)?,
            fields: fields_among(&guard.roots),
            has_many_entries: guard.roots.iter().any(|root| self.is_table(*root)),
        })
    }

    /// A call that both decides whether to run some code, and keeps its result.
    fn fill_in_one_call(&self, step: &Step<'_>, calls: &Calls<'_>) -> Option<Fill> {
        let defers = self.flow.library_call(step).is_some_and(|call| call.defers());
        let audience =
            audience_of(step.at, &self.cached_by(step)).or(defers.then_some(Audience::Inheriting(step.at)))?;
        let call = calls.of(self.flow.method).get(&step.at)?;
        let mut done_at: Vec<Site> = call.targets().map(|target| Site::entry_of(target.method)).collect();
        // Others run deferred code, at another place. Any other call has done its work when it returns.
        if !matches!(audience, Audience::Inheriting(_)) && (call.reflects || !call.direct.is_empty()) {
            done_at = vec![self.site(step.at)];
        }
        let fields = fields_among(&self.cached_by(step));
        (!done_at.is_empty()).then(|| Fill {
            method: self.flow.method,
            region: vec![step.at],
            done_at,
            audience,
            fields,
            has_many_entries: true,
        })
    }

    fn unguarded_fill(&self, store: &Store<'_>, program: &Program<'_>) -> Option<Fill> {
        let method = self.flow.method;
        // The agent has recorded what an initialiser does for the fields of its own class.
        let is_initializer = program.signature(method).0 == b"<clinit>";
        let as_static = |root: &Root| match *root {
            Root::Static(field) if !(is_initializer && field.0 == method.0) => Some(field),
            _ => None,
        };
        let fields: Vec<Field> = store.direct.intersection(&store.untested).filter_map(as_static).collect();
        (!fields.is_empty() && !store.is_guarded).then(|| Fill {
            method,
            region: self.working_out(store.step),
            done_at: vec![self.site(store.step.at)],
            audience: Audience::OnlyReading(fields.clone()),
            fields: Some(fields),
            has_many_entries: true,
        })
    }

    /// A step, and the steps that work out its operands or set up the new objects among them.
    fn working_out(&self, last: &Step<'_>) -> Vec<InsnIndex> {
        let ssa = self.flow.ssa;
        let mut found = BTreeSet::from([last.at]);
        let mut seen: FxHashSet<Value> = FxHashSet::default();
        let mut pending = last.statement.operands.clone();
        while let Some(value) = pending.pop() {
            if !seen.insert(value) {
                continue;
            }
            if let Definition::At(place) = ssa[value].definition {
                pending.extend(ssa.operands(place));
            }
            found.extend(definition_of(ssa, value).and_then(|statement| Some(statement.origin?.index)));
            if stateful_class(&ssa[value].value_type).is_some() && self.flow.parts(value).is_empty() {
                for step in self.flow.steps.iter().filter(|step| step.statement.operands.contains(&value)) {
                    found.insert(step.at);
                    pending.extend(&step.statement.operands);
                }
            }
        }
        found.into_iter().collect()
    }
}

/// The blocks that a block's decision leads to, and those that theirs lead to.
fn decided_by(block: BlockId, deciders: &[Vec<BlockId>]) -> FxHashSet<BlockId> {
    let mut found = FxHashSet::default();
    let mut pending = vec![block];
    while let Some(decider) = pending.pop() {
        for (id, own) in (0..).map(BlockId).zip(deciders) {
            if own.contains(&decider) && found.insert(id) {
                pending.push(id);
            }
        }
    }
    found
}

/// `None` unless these are all that a value can be stored in.
fn fields_among(roots: &Roots) -> Option<Vec<Field>> {
    let field_of = |root: &Root| {
        if let Root::Static(field) | Root::Instance(field) = root { Some(*field) } else { None }
    };
    let stored = roots.iter().filter(|root| !matches!(root, Root::Parameter(_)));
    stored.map(field_of).collect::<Option<Vec<Field>>>().filter(|fields| !fields.is_empty())
}

/// Who relies on a cache with these roots, which is tested at `guard`. `None` if it is only a parameter.
fn audience_of(guard: InsnIndex, roots: &Roots) -> Option<Audience> {
    if roots.iter().any(|root| root.is_static()) {
        return Some(Audience::Reaching(guard));
    }
    let class_of = |root: &Root| match *root {
        Root::Instance(Field(class, _)) | Root::Element(class) => Some(class),
        _ => None,
    };
    let classes = Vec::from_iter(roots.iter().filter_map(class_of).collect::<BTreeSet<ClassId>>());
    (!classes.is_empty()).then_some(Audience::ReachingOnSharedObject(guard, classes))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_decision_also_decides_what_the_decisions_after_it_do() {
        let deciders = [vec![], vec![BlockId(0)], vec![BlockId(1)], vec![]];
        assert_eq!(decided_by(BlockId(0), &deciders), [BlockId(1), BlockId(2)].into_iter().collect());
    }

    #[test]
    fn a_static_root_makes_a_cache_shared_and_a_parameter_leaves_that_to_the_caller() {
        let field = Field(ClassId(3), 0);
        let audience = |roots: &[Root]| audience_of(InsnIndex(1), &roots.iter().copied().collect());
        assert_eq!(
            audience(&[Root::Static(field), Root::Instance(field)]),
            Some(Audience::Reaching(InsnIndex(1)))
        );
        assert_eq!(
            audience(&[Root::Instance(field)]),
            Some(Audience::ReachingOnSharedObject(InsnIndex(1), vec![ClassId(3)]))
        );
        assert_eq!(audience(&[Root::Parameter(0)]), None);
    }
}
