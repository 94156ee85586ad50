//! Which recorded code calls which, and which reads each field.

use jripple_changes::{ClassId, Field, Method, Program};
use jripple_classfile::{InsnIndex, MemberRef, Opcode, Reference, References, descriptor};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::record::{Record, Who};

/// An instruction.
pub(crate) type Site = (Method, InsnIndex);

/// The methods of `Object` and `Comparable`, which any library may call on any object.
const UNIVERSAL: [&[u8]; 4] = [b"equals", b"hashCode", b"toString", b"compareTo"];

#[derive(Default)]
struct Found<'r> {
    calls: Vec<(Site, Method)>,
    /// The instruction that makes a lambda or a method reference, its interface's method, and what it runs.
    handles: Vec<(Site, &'r [u8], Method)>,
    interface_calls: Vec<(Site, &'r [u8])>,
    reads: Vec<(Site, Field)>,
    reflective: Vec<Site>,
}

/// Only code that some test entered is in it.
pub(crate) struct Calls<'r> {
    record: &'r Record<'r>,
    callees: FxHashMap<Site, Vec<Method>>,
    callers: FxHashMap<Method, Vec<Site>>,
    makers: FxHashMap<Method, Vec<(Site, &'r [u8])>>,
    /// By the name of the method.
    interface_calls: FxHashMap<&'r [u8], Vec<Site>>,
    reads: FxHashMap<Field, Vec<Site>>,
    /// Calls through reflection, which may lead anywhere.
    reflective: Vec<Site>,
}

fn is_reflective(member: &MemberRef<'_>) -> bool {
    (member.owner.starts_with(b"java/lang/")
        && (member.name.starts_with(b"invoke") || member.name == b"newInstance"))
        || member.owner.starts_with(b"java/util/ServiceLoader")
}

fn grouped<K: std::hash::Hash + Eq, V>(pairs: impl Iterator<Item = (K, V)>) -> FxHashMap<K, Vec<V>> {
    let mut groups: FxHashMap<K, Vec<V>> = FxHashMap::default();
    for (key, value) in pairs {
        groups.entry(key).or_default().push(value);
    }
    groups
}

impl<'r> Calls<'r> {
    pub fn new(record: &'r Record<'r>) -> Calls<'r> {
        let program = record.program;
        let overridable = grouped(
            record
                .entered
                .keys()
                .filter(|method| program.is_virtual(**method))
                .map(|method| (program.signature(*method), *method)),
        );
        let targets = |opcode: Opcode, member: MemberRef<'r>| {
            let mut found: Vec<Method> = program.method(&member).into_iter().collect();
            if let Some(same_name) =
                overridable.get(&(member.name, member.descriptor)).filter(|_| Program::dispatches(opcode))
            {
                // A subclass may implement an interface by a method that it inherits.
                let family = program.find_raw(member.owner).map(|owner| {
                    program
                        .descendants(owner)
                        .into_iter()
                        .flat_map(|id| program.ancestors(id))
                        .collect::<FxHashSet<_>>()
                });
                let is_below = |method: &&Method| match &family {
                    Some(family) => family.contains(&method.0),
                    None => member.owner == b"java/lang/Object" || has_foreign_supertype(program, method.0),
                };
                found.extend(same_name.iter().filter(is_below));
            }
            found.retain(|method| record.entered.contains_key(method));
            found.sort_unstable();
            found.dedup();
            found
        };
        let of_class = |id: ClassId| {
            let (file, mut found, mut known) = (&program[id].file, Found::default(), FxHashMap::default());
            let references = References::new(file);
            for method in program.methods_of(id) {
                let Some(((_, bits), body)) = record.entered.get(&method).zip(program.body(method)) else {
                    continue;
                };
                for (at, instruction) in body.code.iter().filter(|(at, _)| bits.instruction(*at)) {
                    let (site, opcode) = ((method, at), instruction.opcode);
                    let Some(index) = instruction.pool_index() else { continue };
                    match file.pool.member(index) {
                        Ok(member) if opcode.is_invoke() => {
                            let callees =
                                known.entry((opcode, index)).or_insert_with(|| targets(opcode, member));
                            found.calls.extend(callees.iter().map(|callee| (site, *callee)));
                            found
                                .interface_calls
                                .extend((opcode == Opcode::Invokeinterface).then_some((site, member.name)));
                            found.reflective.extend(is_reflective(&member).then_some(site));
                        }
                        Ok(member) if matches!(opcode, Opcode::Getstatic | Opcode::Getfield) => {
                            found.reads.extend(program.field(&member).map(|field| (site, field)));
                        }
                        Ok(_) => {}
                        Err(_) => references.of(index, &mut |reference| {
                            let Reference::Handle(opcode, member) = reference else { return };
                            let name = file
                                .pool
                                .name_and_type(index)
                                .and_then(|(name, _)| file.pool.utf8(name))
                                .unwrap_or_default();
                            found.handles.extend(
                                targets(opcode, member).into_iter().map(|target| (site, name, target)),
                            );
                            found.reads.extend(program.field(&member).map(|field| (site, field)));
                        }),
                    }
                }
            }
            found
        };
        let all: Vec<Found<'r>> = program.par_classes().map(|(id, _)| of_class(id)).collect();
        let calls = || all.iter().flat_map(|found| found.calls.iter().copied());
        let handles = || all.iter().flat_map(|found| found.handles.iter().copied());
        Calls {
            record,
            callees: grouped(calls().chain(handles().map(|(site, _, target)| (site, target)))),
            callers: grouped(calls().map(|(site, callee)| (callee, site))),
            makers: grouped(handles().map(|(site, name, target)| (target, (site, name)))),
            interface_calls: grouped(
                all.iter().flat_map(|found| &found.interface_calls).map(|(site, name)| (*name, *site)),
            ),
            reads: grouped(all.iter().flat_map(|found| &found.reads).map(|(site, field)| (*field, *site))),
            reflective: all.iter().flat_map(|found| found.reflective.iter().copied()).collect(),
        }
    }

    /// What an instruction calls, or makes a lambda or method reference of.
    pub fn callees(&self, site: Site) -> &[Method] {
        self.callees.get(&site).map_or(&[], Vec::as_slice)
    }

    /// Each runner that read a field, with the method where it did.
    pub fn readers(&self, field: Field) -> impl Iterator<Item = (Who, Method)> {
        let sites = self.reads.get(&field).into_iter().flatten();
        sites.flat_map(|(method, at)| self.record.who_reached(*method, *at).map(|who| (who, *method)))
    }

    /// Whether any library may call this method on any object that it is given.
    pub fn is_universal(&self, method: Method) -> bool {
        self.record.program.is_virtual(method) && UNIVERSAL.contains(&self.record.program.signature(method).0)
    }

    /// Whether a method gives a library objects whose [universal](Self::is_universal) methods it may call.
    pub fn hands_over_objects(&self, method: Method) -> bool {
        let (program, pool) = (self.record.program, &self.record.program[method.0].file.pool);
        let takes_objects = |index| {
            let is_library = pool.member(index).ok().is_none_or(|member| program.method(&member).is_none());
            let parameters = pool
                .descriptor(index)
                .unwrap_or_default()
                .split(|byte| *byte == b')')
                .next()
                .unwrap_or_default();
            let mut found = false;
            descriptor::for_each_class(parameters, |name| found |= name != b"java/lang/String");
            is_library && found
        };
        let instructions = program.body(method).map_or(&[][..], |body| body.code.instructions());
        instructions.iter().any(|instruction| {
            instruction.opcode.is_invoke() && instruction.pool_index().is_some_and(takes_objects)
        })
    }

    /// What may have made `method` run for `who`. Code that a library calls back counts as called by
    /// the code that made its lambda or its object, which another runner may have run.
    pub fn causes(&self, who: Who, method: Method, in_test_class: bool) -> Vec<(Who, Method)> {
        let (record, program) = (self.record, self.record.program);
        let own = |sites: Option<&Vec<Site>>| -> Vec<(Who, Method)> {
            sites
                .into_iter()
                .flatten()
                .filter(|(caller, at)| record.reached(who, *caller, *at))
                .map(|(caller, _)| (who, *caller))
                .collect()
        };
        let mut found = own(self.callers.get(&method));
        let (is_called, makers) =
            (!found.is_empty(), self.makers.get(&method).map_or(&[][..], Vec::as_slice));
        let made_here = makers.iter().any(|((maker, at), _)| record.reached(who, *maker, *at));
        for ((maker, at), name) in makers
            .iter()
            .filter(|((maker, at), _)| record.reached(who, *maker, *at) || !(made_here || is_called))
        {
            found.extend(own(self.interface_calls.get(name)));
            found.extend(
                record
                    .who_reached(*maker, *at)
                    .filter(|other| !made_here || *other == who)
                    .map(|other| (other, *maker)),
            );
        }
        let name = program.signature(method).0;
        if !in_test_class
            && name != b"<clinit>"
            && ((!is_called && makers.is_empty()) || self.is_universal(method))
        {
            found.extend(own(Some(&self.reflective)));
            let constructors = program
                .methods_of(method.0)
                .filter(|other| program.is_virtual(method) && program.signature(*other).0 == b"<init>");
            let made: Vec<_> = constructors
                .flat_map(|constructor| {
                    record.who_entered(constructor).iter().map(move |other| (*other, constructor))
                })
                .collect();
            let only_own = self.is_universal(method) || made.iter().any(|(other, _)| *other == who);
            found.extend(made.into_iter().filter(|(other, _)| !only_own || *other == who));
        }
        found
    }
}

/// Whether a library's type other than `Object` could be the receiver's type in a call that ends in this class.
fn has_foreign_supertype(program: &Program<'_>, class: ClassId) -> bool {
    let mut family = program.descendants(class).into_iter().flat_map(|id| program.ancestors(id));
    family.any(|id| {
        let file = &program[id].file;
        file.super_name()
            .into_iter()
            .chain(file.interface_names())
            .any(|name| name != "java/lang/Object" && program.find(&name).is_none())
    })
}
