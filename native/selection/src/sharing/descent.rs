//! The code that runs during one fill: its calls, followed through the records of those who did it.
//!
//! The *fillers* are the runners that did the fill. Their records hold all that they ran, for the fill
//! or not, so only what its calls can reach is taken from them. A call that depends on its object
//! arrives only at objects and lambdas that the test in question has too.

use std::collections::BTreeMap;

use jripple_changes::{Method, Program};
use jripple_classfile::InsnIndex;
use jripple_coverage::MethodBits;
use jripple_flow::Cfg;
use rustc_hash::{FxHashMap, FxHashSet};

use super::bodies::Site;
use super::calls::{Calls, Likelihood, Made, Target};
use super::fills::Fill;
use super::reflection::Reflection;
use crate::record::{Record, Who};

/// What a test must have done for the fill to go some way when that test does it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Premise {
    /// It has this, from its own code or from work that it relies on.
    Has(Made),
    /// It has this from work that it relies on. Or it made it, and did not run this method: if it did, its
    /// own record shows more of what its own iterator or reader does than those of others could.
    HasUnseen(Made, Method),
    /// It made this callback, which the fill's own method can call, and which then did not run. Perhaps it found the cache filled by another.
    LeftUnrun(Made, Method),
}

pub type Hits = BTreeMap<Method, MethodBits>;

/// What all descents share.
pub struct Terrain<'t> {
    pub record: &'t Record<'t>,
    pub calls: &'t Calls<'t>,
    pub reflection: Reflection,
}

/// One fill, as some fillers did it.
pub struct Descent {
    fillers: FxHashSet<Who>,
    /// The methods that reflection can have called for the fillers.
    reflected: Vec<Target>,
    /// What the fillers entered together, for the methods that have been asked for.
    entered: FxHashMap<Method, Option<MethodBits>>,
}

impl Descent {
    pub fn new(terrain: &Terrain<'_>, fillers: FxHashSet<Who>) -> Descent {
        let reflected = terrain.reflection.targets_for(terrain.record, &fillers);
        Descent { fillers, reflected, entered: FxHashMap::default() }
    }

    fn entered_by_fillers(&mut self, record: &Record<'_>, method: Method) -> Option<&MethodBits> {
        let union = || {
            let fillers = record.who_entered(method).iter().filter(|who| self.fillers.contains(who));
            let mut all = fillers.map(|who| record.ran[*who][&method]);
            let mut together = all.next()?.clone();
            for bits in all {
                if together == record.entered[&method].bits {
                    break;
                }
                together.union(bits);
            }
            Some(together)
        };
        self.entered.entry(method).or_insert_with(union).as_ref()
    }

    /// The code that a test would run for the fill, if `holds` says which premises are true of it.
    pub fn follow(
        &mut self,
        terrain: &Terrain<'_>,
        fill: &Fill,
        holds: &mut dyn FnMut(Premise) -> bool,
    ) -> Hits {
        let record = terrain.record;
        let mut search = Search { reflected: self.reflected.clone(), ..Search::default() };
        let own_bits = self.entered_by_fillers(record, fill.method).cloned();
        // Deferred code runs for others than the one who reached the fill's own method.
        let Some(bits) = own_bits.clone().or_else(|| any_bits(record, fill.method)) else {
            return Hits::new();
        };
        for &at in fill.region.iter().filter(|at| bits.instruction(**at)) {
            search.pass(terrain, Site { method: fill.method, at });
        }
        let calls = fill.region.iter().filter_map(|at| terrain.calls.of(fill.method).get(at));
        let mut unrun = Vec::new();
        for Target { method, needs, .. } in calls.flat_map(|call| call.targets()) {
            let callback = needs.filter(|made| is_callback(record.program, *made));
            let is_on_record = self.entered_by_fillers(record, method).is_some();
            if !is_on_record && callback.is_some_and(|made| holds(Premise::LeftUnrun(made, method))) {
                unrun.push(method);
            }
        }
        let mut hits = Hits::from_iter(own_bits.map(|bits| (fill.method, bits)));
        let mut seen = FxHashSet::default();
        while let Some(target) = search.pending.pop() {
            let Some(bits) = self.entered_by_fillers(record, target.method) else { continue };
            if let Some(made) = target.needs.filter(|made| {
                !premise_of(*made, target).is_some_and(&mut *holds) && !search.made.contains(made)
            }) {
                search.waiting.entry(made).or_default().push(target);
            } else if seen.insert(target.method) {
                search.enter(terrain, target.method, bits);
                bits.add_to(&mut hits, target.method);
            }
        }
        follow_off_record(terrain, unrun, &mut hits);
        hits
    }
}

/// `None` if only the fill itself can have made the object.
fn premise_of(made: Made, target: Target) -> Option<Premise> {
    match target.likelihood {
        Likelihood::Named => Some(Premise::Has(made)),
        Likelihood::ThroughJdk => Some(Premise::HasUnseen(made, target.method)),
        Likelihood::JustMade => None,
    }
}

/// Whether it is a lambda, or an object of a class that is declared inside a method.
fn is_callback(program: &Program<'_>, made: Made) -> bool {
    let Made::Object(class) = made else { return true };
    program[class].file.enclosing().is_some_and(|around| !around.is_member)
}

/// Adds all that these callbacks may run. The fillers ran others, so their records say nothing of it.
fn follow_off_record(terrain: &Terrain<'_>, callbacks: Vec<Method>, hits: &mut Hits) {
    let pending = callbacks.into_iter().map(Target::certain).collect();
    let mut search = Search {
        pending,
        reflected: terrain.reflection.targets_for(terrain.record, &FxHashSet::default()),
        ..Search::default()
    };
    let mut seen = FxHashSet::default();
    while let Some(Target { method, .. }) = search.pending.pop() {
        if let Some(bits) = seen.insert(method).then(|| any_bits(terrain.record, method)).flatten() {
            search.enter(terrain, method, &bits);
            bits.add_to(hits, method);
        }
    }
}

/// What any test entered of a method, or else all of it.
fn any_bits(record: &Record<'_>, method: Method) -> Option<MethodBits> {
    if let Some(entered) = record.entered.get(&method) {
        return Some(entered.bits.clone());
    }
    let code = &record.program.body(method)?.code;
    let branches = Cfg::without_exceptions(code).branch_count();
    let mut bits = MethodBits::new(code.end().0, branches);
    bits.set_instructions(InsnIndex(0)..code.end());
    for branch in 0..branches {
        bits.set_branch(branch);
    }
    Some(bits)
}

/// The calls that have yet to be followed.
#[derive(Default)]
struct Search {
    pending: Vec<Target>,
    /// What the fill itself makes.
    made: FxHashSet<Made>,
    /// The calls that go ahead if the fill turns out to make their object.
    waiting: FxHashMap<Made, Vec<Target>>,
    /// What the first call that reflects leads to.
    reflected: Vec<Target>,
}

impl Search {
    fn enter(&mut self, terrain: &Terrain<'_>, method: Method, bits: &MethodBits) {
        let calls = terrain.calls.of(method).keys().copied();
        // An entry may make an object, and any other instruction of interest is a call.
        for at in calls.chain([InsnIndex(0)]).filter(|at| bits.instruction(*at)) {
            self.pass(terrain, Site { method, at });
        }
    }

    fn pass(&mut self, terrain: &Terrain<'_>, site: Site) {
        for made in terrain.calls.made_at(site) {
            if self.made.insert(made) {
                self.pending.extend(self.waiting.remove(&made).unwrap_or_default());
            }
        }
        let Some(call) = terrain.calls.of(site.method).get(&site.at) else { return };
        self.pending.extend(call.targets());
        if call.reflects {
            self.pending.append(&mut self.reflected);
        }
    }
}
