//! Who ran what, in terms of one build.

use jripple_changes::{Class, ClassId, Method, Program};
use jripple_classfile::{Code, Constant, InsnIndex, PoolIndex, Reference, References};
use jripple_coverage::{Digest, Input, MethodBits, MethodId, Runner, TestRecord};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

/// A runner's place in a [`Record`]. A runner is a test, a class's set-up, or the work outside any test.
pub(crate) type Who = usize;
/// A runner, and the method of its run in which it met something, if that is known.
pub(crate) type Meeting = (Who, Option<Method>);

/// What the runners did, with the methods of the data file resolved to those of one program.
pub(crate) struct Record<'r> {
    pub program: &'r Program<'r>,
    pub runners: Vec<(&'r Runner, &'r TestRecord)>,
    /// For each runner, what it entered in each method.
    pub ran: Vec<FxHashMap<Method, &'r MethodBits>>,
    /// For each method that ran: who ran it, and what they entered together.
    pub entered: FxHashMap<Method, (Vec<Who>, MethodBits)>,
}

impl<'r> Record<'r> {
    pub fn new(program: &'r Program<'r>, runners: Vec<(&'r Runner, &'r TestRecord)>) -> Record<'r> {
        let of_class =
            |(id, _)| program.methods_of(id).filter_map(|method| Some((program.body(method)?.id, method)));
        let methods: FxHashMap<MethodId, Method> = program.par_classes().flat_map_iter(of_class).collect();
        let known = |(_, record): &(_, &'r TestRecord)| {
            record.hits.iter().filter_map(|(id, bits)| Some((*methods.get(id)?, bits))).collect()
        };
        let ran: Vec<FxHashMap<_, _>> = runners.par_iter().map(known).collect();
        let mut entered: FxHashMap<Method, (Vec<Who>, MethodBits)> = FxHashMap::default();
        for (who, methods) in ran.iter().enumerate() {
            for (method, bits) in methods {
                let (all, together) = entered.entry(*method).or_insert_with(|| (Vec::new(), (*bits).clone()));
                all.push(who);
                together.union(bits);
            }
        }
        Record { program, runners, ran, entered }
    }

    pub fn who_entered(&self, method: Method) -> &[Who] {
        self.entered.get(&method).map_or(&[], |(all, _)| all)
    }

    pub fn reached(&self, who: Who, method: Method, at: InsnIndex) -> bool {
        self.ran[who].get(&method).is_some_and(|bits| bits.instruction(at))
    }

    pub fn who_reached(&self, method: Method, at: InsnIndex) -> impl Iterator<Item = Who> {
        self.who_entered(method).iter().copied().filter(move |who| self.reached(*who, method, at))
    }

    /// The runners that have this input. The work outside any test does not count: frameworks look at
    /// every test class before any test runs, which is no use of it.
    pub fn who_asked(&self, input: &Input) -> impl Iterator<Item = Who> {
        let asked = move |who: &Who| {
            let (runner, record) = self.runners[*who];
            *runner != Runner::Outside && record.inputs.contains(input)
        };
        (0..self.runners.len()).filter(asked)
    }

    /// A runner, and the methods of its run that spell out a class or a package around it. One of these
    /// may keep what was found under that name.
    pub fn spelling(&self, who: Who, class: &str) -> Vec<Meeting> {
        let spells = |method: &Method| {
            let pool = &self.program[method.0].file.pool;
            let code = self.program.body(*method).map_or(&[][..], |body| body.code.instructions());
            code.iter().filter_map(|instruction| pool.get(instruction.pool_index()?).ok()).any(|constant| {
                let Constant::String(text) = constant else { return false };
                let path = pool.text(text).unwrap_or_default().trim_end_matches(".class").replace('.', "/");
                class
                    .strip_prefix(path.trim_matches('/'))
                    .is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
            })
        };
        let methods = self.ran[who].keys().copied().filter(spells);
        methods.map(|method| (who, Some(method))).chain([(who, None)]).collect()
    }

    /// Those that asked for a class by its name.
    pub fn who_named(&self, class: &str) -> Vec<Meeting> {
        self.who_asked(&Input::Named(Digest::of(class))).flat_map(|who| self.spelling(who, class)).collect()
    }

    /// Those that entered an instruction which names something that `wanted` accepts.
    pub fn who_referred(&self, wanted: impl Fn(Reference<'_>) -> bool + Sync) -> Vec<Meeting> {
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
                found.extend(self.who_entered(method).iter().filter(met).map(|who| (*who, Some(method))));
            }
            found
        };
        self.program.par_classes().flat_map_iter(of_class).collect()
    }

    /// Those that ran code of a class or of a subtype, named one of these in code that they ran, or
    /// reached one by reflection.
    pub fn users(&self, class: ClassId) -> Vec<Meeting> {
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
                found.extend(self.who_entered(method).iter().map(|who| (*who, Some(method))));
            }
            found.extend(
                self.who_asked(&Input::Reflected(Digest::of(program[*id].name))).map(|who| (who, None)),
            );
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
