//! Which fields a method fills: by storing into them, or by changing the array or the library's
//! object that they hold.

use std::collections::BTreeSet;
use std::rc::Rc;

use jripple_changes::{Field, Method};
use jripple_classfile::{Hierarchy, InsnIndex, MemberRef, Opcode};
use jripple_flow::ssa::{Definition, Ssa, Statement, Value, ValueType};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::calls::Calls;
use crate::record::Record;

/// Below this many calls a method is taken to change all that it is given.
const MAX_DEPTH: usize = 48;

/// Starts of the names of classes whose objects keep no results of the program's code.
const STATELESS: [&str; 25] = [
    "java/lang/String;",
    "java/lang/Integer;",
    "java/lang/Long;",
    "java/lang/Double;",
    "java/lang/Float;",
    "java/lang/Short;",
    "java/lang/Byte;",
    "java/lang/Character;",
    "java/lang/Boolean;",
    "java/lang/Class;",
    "java/lang/reflect/",
    "java/math/",
    "java/time/",
    "java/nio/charset/Charset;",
    "java/nio/file/Path;",
    "java/io/File;",
    "java/io/PrintStream;",
    "java/util/Locale;",
    "java/util/Random;",
    "java/util/UUID;",
    "java/util/regex/Pattern;",
    "java/security/SecureRandom;",
    "java/util/logging/",
    "org/slf4j/",
    "org/apache/logging/",
];
/// Starts of the names of methods that leave the JDK's collections, text and atomic values as they are.
const QUERIES: [&str; 27] = [
    "get",
    "is",
    "has",
    "contains",
    "size",
    "length",
    "charAt",
    "indexOf",
    "lastIndexOf",
    "sub",
    "to",
    "equals",
    "compareTo",
    "clone",
    "iterator",
    "listIterator",
    "stream",
    "spliterator",
    "forEach",
    "keySet",
    "values",
    "entrySet",
    "peek",
    "first",
    "last",
    "next",
    "intValue",
];
/// Starts of the names of the JDK's static methods that change their first argument.
const CHANGING: [&str; 9] =
    ["fill", "sort", "parallel", "set", "add", "copy(", "swap", "shuffle", "reverse("];

/// Where a reference may come from.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Source {
    Parameter(usize),
    Field(Field),
}

#[derive(Default)]
pub(crate) struct Effects {
    /// The instructions that fill a field, each with the method that does the storing.
    pub fills: BTreeSet<(InsnIndex, (Field, Method))>,
    /// The fields that it fills with what its caller has worked out.
    keeps: BTreeSet<(Field, Method)>,
    changes: BTreeSet<usize>,
    returns: BTreeSet<Source>,
}

fn is_stateless(value_type: &ValueType) -> bool {
    let ValueType::Reference(name) = value_type else { return true };
    STATELESS
        .iter()
        .any(|start| start.strip_suffix(';').map_or(name.starts_with(start), |whole| name == whole))
}

/// The operand that a method outside the program may change.
fn changed_operand(opcode: Opcode, member: &MemberRef<'_>) -> Option<usize> {
    let starts = |names: &[&str]| {
        names.iter().any(|name| {
            name.strip_suffix('(')
                .map_or(member.name.starts_with(name.as_bytes()), |whole| member.name == whole.as_bytes())
        })
    };
    let is_jdk = member.owner.starts_with(b"java/") || member.owner.starts_with(b"[");
    // These work out their value when they are first asked for it.
    let is_lazy = !is_jdk
        || [&b"Local"[..], b"Supplier", b"ClassValue", b"Future", b"Task"]
            .iter()
            .any(|end| member.owner.ends_with(end));
    match opcode {
        Opcode::Invokestatic if member.name == b"arraycopy" => Some(2),
        Opcode::Invokestatic => (starts(&CHANGING) || member.name.starts_with(b"put")).then_some(0),
        _ if member.name == b"<init>" => None,
        _ => (is_lazy || !starts(&QUERIES) || member.name.starts_with(b"getAnd")).then_some(0),
    }
}

/// Works out the effects of methods as they are asked for.
pub(crate) struct Analysis<'r> {
    record: &'r Record<'r>,
    calls: &'r Calls<'r>,
    known: FxHashMap<Method, Rc<Effects>>,
    path: Vec<Method>,
}

impl<'r> Analysis<'r> {
    pub fn new(record: &'r Record<'r>, calls: &'r Calls<'r>) -> Analysis<'r> {
        Analysis { record, calls, known: FxHashMap::default(), path: Vec::new() }
    }

    pub fn of(&mut self, method: Method) -> Rc<Effects> {
        if let Some(known) = self.known.get(&method) {
            return known.clone();
        }
        if self.path.len() == MAX_DEPTH || self.path.contains(&method) {
            return Rc::new(Effects {
                changes: (0..8).collect(),
                returns: (0..8).map(Source::Parameter).collect(),
                ..Effects::default()
            });
        }
        let program = self.record.program;
        let lift =
            |code| Ssa::lift(&program[method.0].file, &program[method], code, &Hierarchy::default()).ok();
        self.path.push(method);
        let effects = Rc::new(
            program
                .body(method)
                .and_then(|body| lift(&body.code))
                .map(|ssa| self.work_out(method, &ssa))
                .unwrap_or_default(),
        );
        self.path.pop();
        self.known.insert(method, effects.clone());
        effects
    }

    fn member(&self, method: Method, statement: &Statement) -> Option<MemberRef<'r>> {
        self.record.program[method.0].file.pool.member(statement.instruction()?.pool_index()?).ok()
    }

    fn callees(&mut self, method: Method, statement: &Statement) -> Vec<Rc<Effects>> {
        let calls = self.calls;
        statement
            .origin
            .iter()
            .flat_map(|origin| calls.callees((method, origin.index)))
            .map(|callee| self.of(*callee))
            .collect()
    }

    /// With `any_type`, also where numbers and immutable objects come from.
    fn sources(&mut self, method: Method, ssa: &Ssa, value: Value, any_type: bool) -> BTreeSet<Source> {
        let (mut found, mut seen, mut pending) = (BTreeSet::new(), FxHashSet::default(), vec![value]);
        while let Some(value) = pending.pop() {
            if !seen.insert(value) || (!any_type && is_stateless(&ssa[value].value_type)) {
                continue;
            }
            let place = match ssa[value].definition {
                Definition::At(place) => place,
                Definition::Parameter(at) => {
                    found.insert(Source::Parameter(at));
                    continue;
                }
                Definition::Caught(_) => continue,
            };
            let Some((statement, instruction)) =
                ssa.statement(place).and_then(|statement| Some((statement, statement.instruction()?)))
            else {
                pending.extend(ssa.operands(place));
                continue;
            };
            match (instruction.opcode, self.member(method, statement)) {
                (Opcode::Getstatic | Opcode::Getfield, Some(member)) => {
                    found.extend(self.record.program.field(&member).map(Source::Field))
                }
                (Opcode::Aaload | Opcode::Checkcast, _) => pending.push(statement.operands[0]),
                (opcode, Some(member)) if opcode.is_invoke() => {
                    for source in self.callees(method, statement).iter().flat_map(|callee| &callee.returns) {
                        match source {
                            Source::Parameter(at) => pending.extend(statement.operands.get(*at)),
                            field => _ = found.insert(*field),
                        }
                    }
                    // A library may answer with a view of what it was given, or with a part of it.
                    let copies = [&b"clone"[..], b"copyOf", b"to", b"getBytes"]
                        .iter()
                        .any(|start| member.name.starts_with(start));
                    if self.record.program.method(&member).is_none() && !copies {
                        pending.extend(statement.operands.first());
                    }
                }
                _ => {}
            }
        }
        found
    }

    fn work_out(&mut self, method: Method, ssa: &Ssa) -> Effects {
        let (program, mut effects) = (self.record.program, Effects::default());
        let first_argument = usize::from(!program[method].access.has(jripple_classfile::Access::STATIC));
        let is_setter =
            ssa.parameters().len() > first_argument && program.signature(method).1.ends_with(b"V");
        for (_, statement) in ssa.statements() {
            let Some((instruction, origin)) = statement.instruction().zip(statement.origin) else { continue };
            if !self.record.entered.get(&method).is_some_and(|(_, bits)| bits.instruction(origin.index)) {
                continue;
            }
            let (mut filled, mut changed, mut kept) = (BTreeSet::new(), Vec::new(), BTreeSet::new());
            match (instruction.opcode, self.member(method, statement)) {
                (Opcode::Putstatic | Opcode::Putfield, Some(member)) => {
                    filled.extend(program.field(&member).map(|field| (field, method)))
                }
                (Opcode::Areturn, _) => {
                    effects.returns.extend(self.sources(method, ssa, statement.operands[0], false))
                }
                (opcode, _) if (Opcode::Iastore..=Opcode::Sastore).contains(&opcode) => changed.push(0),
                (opcode, member) if opcode.is_invoke() => {
                    for callee in self.callees(method, statement) {
                        changed.extend(&callee.changes);
                        kept.extend(callee.keeps.iter().copied());
                    }
                    changed.extend(
                        member
                            .filter(|member| program.method(member).is_none())
                            .and_then(|member| changed_operand(opcode, &member)),
                    );
                }
                _ => {}
            }
            for operand in changed.into_iter().filter_map(|at| statement.operands.get(at)) {
                for source in self.sources(method, ssa, *operand, false) {
                    match source {
                        Source::Parameter(at) => effects.changes.insert(at),
                        Source::Field(field) => filled.insert((field, method)),
                    };
                }
            }
            if let Some(stored) = statement.operands.last().filter(|_| !filled.is_empty() || !kept.is_empty())
            {
                let is_given = self
                    .sources(method, ssa, *stored, true)
                    .iter()
                    .any(|source| matches!(source, Source::Parameter(at) if *at >= first_argument));
                effects.keeps.extend(
                    filled
                        .iter()
                        .filter(|_| is_given || is_setter)
                        .chain(kept.iter().filter(|_| is_given && is_setter)),
                );
            }
            effects.fills.extend(filled.into_iter().chain(kept).map(|field| (origin.index, field)));
        }
        effects
    }
}
