//! Who ran what, in terms of one build.

use jripple_changes::{Class, ClassId, Method, Program};
use jripple_classfile::{Code, InsnIndex, PoolIndex, Reference, References};
use jripple_coverage::{Coverage, Digest, Input, MethodBits, MethodId, Runner, TestRecord};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

/// An entry's place in a [`Record`].
pub(crate) type Who = usize;

/// A runner or a piece of shared work. A runner is a test, a class's set-up, or the work outside any test.
pub(crate) struct Entry<'r> {
    /// `None` for shared work.
    pub runner: Option<&'r Runner>,
    pub record: &'r TestRecord,
}

impl Entry<'_> {
    pub fn is_outside(&self) -> bool {
        self.runner == Some(&Runner::Outside)
    }
}

/// Who entered one method, and what they entered together.
pub(crate) struct Entered {
    pub by: Vec<Who>,
    pub bits: MethodBits,
}

/// The records of a run, with the methods of the data file resolved to those of one program.
pub(crate) struct Record<'r> {
    pub program: &'r Program<'r>,
    /// The runners and then the shared work, each in the order of the [`Coverage`].
    pub entries: Vec<Entry<'r>>,
    /// For each entry, what it entered in each method.
    pub ran: Vec<FxHashMap<Method, &'r MethodBits>>,
    pub entered: FxHashMap<Method, Entered>,
}

impl<'r> Record<'r> {
    pub fn new(program: &'r Program<'r>, coverage: &'r Coverage) -> Record<'r> {
        let runners = coverage.tests.iter().map(|(runner, record)| Entry { runner: Some(runner), record });
        let work = coverage.shared.values().map(|record| Entry { runner: None, record });
        let entries: Vec<Entry<'r>> = runners.chain(work).collect();
        let of_class =
            |(id, _)| program.methods_of(id).filter_map(|method| Some((program.body(method)?.id, method)));
        let methods: FxHashMap<MethodId, Method> = program.par_classes().flat_map_iter(of_class).collect();
        let known = |entry: &Entry<'r>| {
            entry.record.hits.iter().filter_map(|(id, bits)| Some((*methods.get(id)?, bits))).collect()
        };
        let ran: Vec<FxHashMap<_, _>> = entries.par_iter().map(known).collect();
        let mut entered: FxHashMap<Method, Entered> = FxHashMap::default();
        for (who, methods) in ran.iter().enumerate() {
            for (method, bits) in methods {
                let together = entered
                    .entry(*method)
                    .or_insert_with(|| Entered { by: Vec::new(), bits: (*bits).clone() });
                together.by.push(who);
                together.bits.union(bits);
            }
        }
        Record { program, entries, ran, entered }
    }

    pub fn who_entered(&self, method: Method) -> &[Who] {
        self.entered.get(&method).map_or(&[], |entered| &entered.by)
    }

    pub fn reached(&self, who: Who, method: Method, at: InsnIndex) -> bool {
        self.ran[who].get(&method).is_some_and(|bits| bits.instruction(at))
    }

    pub fn who_reached(&self, method: Method, at: InsnIndex) -> impl Iterator<Item = Who> {
        self.who_entered(method).iter().copied().filter(move |who| self.reached(*who, method, at))
    }

    /// Those that have this input. The work outside any test does not count: frameworks look at
    /// every test class before any test runs, which is no use of it.
    pub fn who_asked(&self, input: Input) -> impl Iterator<Item = Who> {
        let asked = move |who: &Who| {
            let entry = &self.entries[*who];
            !entry.is_outside() && entry.record.inputs.contains(&input)
        };
        (0..self.entries.len()).filter(asked)
    }

    /// Those that asked for a class by its name.
    pub fn who_named(&self, class: &str) -> impl Iterator<Item = Who> {
        self.who_asked(Input::Named(Digest::of(class)))
    }

    pub fn who_reflected(&self, class: &str) -> impl Iterator<Item = Who> {
        self.who_asked(Input::Reflected(Digest::of(class)))
    }

    /// Those that entered an instruction which names something that `wanted` accepts.
    pub fn who_referred(&self, wanted: impl Fn(Reference<'_>) -> bool + Sync) -> Vec<Who> {
        let of_class = |(id, class): (ClassId, &Class<'_>)| {
            let references = References::new(&class.file);
            let mut known = FxHashMap::default();
            let mut found = Vec::new();
            let mut is_wanted = |index: PoolIndex| {
                *known.entry(index).or_insert_with(|| {
                    let mut any = false;
                    references.of(index, &mut |reference| any |= wanted(reference));
                    any
                })
            };
            for method in self.program.methods_of(id).filter(|method| self.entered.contains_key(method)) {
                let Some(code) = self.program.body(method).map(|body| &body.code) else { continue };
                let sites = sites_naming(code, &mut is_wanted);
                let met = |who: &&Who| sites.iter().any(|at| self.reached(**who, method, *at));
                found.extend(self.who_entered(method).iter().filter(met).copied());
            }
            found
        };
        self.program.par_classes().flat_map_iter(of_class).collect()
    }

    /// Those that ran code of a class or of a subtype, named one of these in code that they ran, or
    /// reached one by reflection.
    pub fn users(&self, class: ClassId) -> Vec<Who> {
        let program = self.program;
        let family = program.descendants(class);
        let names: FxHashSet<&[u8]> = family
            .iter()
            .filter_map(|id| program[*id].file.pool.class_name(program[*id].file.this_class).ok())
            .collect();
        let mut found = self.who_referred(|reference| match reference {
            Reference::Class(name) | Reference::InDescriptor(name) => names.contains(name),
            Reference::Member(member) | Reference::Handle(_, member) => names.contains(member.owner),
        });
        for id in &family {
            for method in program.methods_of(*id) {
                found.extend(self.who_entered(method));
            }
            found.extend(self.who_reflected(program[*id].name));
            found.extend(self.who_named(program[*id].name));
        }
        found
    }
}

/// The instructions that name a wanted constant, and those under a handler that catches one.
fn sites_naming(code: &Code, mut is_wanted: impl FnMut(PoolIndex) -> bool) -> Vec<InsnIndex> {
    let mut sites = Vec::new();
    for (at, instruction) in code.iter() {
        if instruction.pool_index().is_some_and(&mut is_wanted) {
            sites.push(at);
        }
    }
    for handler in code.handlers() {
        if handler.catches.is_some_and(&mut is_wanted) {
            sites.extend((code.position(handler.start).0..code.position(handler.end).0).map(InsnIndex));
        }
    }
    sites
}
