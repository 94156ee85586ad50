//! What one test works out and later ones reuse: static initialisers, singletons and caches.
//!
//! Only the first test runs the code that fills these, so only its record shows that code. When it
//! changes, whoever read the result is affected too.

use jripple_changes::{ClassId, Field, Method};
use jripple_classfile::{Access, InsnIndex, Opcode, descriptor};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::calls::Calls;
use crate::discovery::{Suite, class_of};
use crate::effects::Analysis;
use crate::record::{Meeting, Record, Who};

/// Annotations of methods that a container calls once, for all who use it.
const CALLED_ONCE: [&str; 4] = ["/Bean", "/Produces", "/Provides", "/PostConstruct"];

/// Something that outlasts the test that made it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Shared {
    /// That a class is initialised.
    Initialized(ClassId),
    /// What a field holds.
    Field(Field),
    /// What a field holds in the objects that one test makes and others only use.
    Constructed(Field),
    /// What a container keeps of this method's work.
    InContainer(Method),
}

/// How the objects of a class outlast a test.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Life {
    Short,
    /// A static field holds them.
    Static,
    /// Something else does, since tests use them without making any or reading such a field.
    Borrowed,
}

pub(crate) struct Sharing<'r> {
    record: &'r Record<'r>,
    suite: &'r Suite,
    calls: &'r Calls<'r>,
    effects: Analysis<'r>,
    holders: FxHashMap<ClassId, Vec<Field>>,
    lives: FxHashMap<ClassId, Life>,
}

/// For each class whose objects static fields may hold, those fields.
fn holders(record: &Record<'_>) -> FxHashMap<ClassId, Vec<Field>> {
    let (program, mut named) = (record.program, FxHashMap::<ClassId, Vec<Field>>::default());
    for id in program.class_ids() {
        let file = &program[id].file;
        let statics = || program.fields_of(id).filter(|field| program[*field].access.has(Access::STATIC));
        for field in statics() {
            let mut add = |name: &[u8]| {
                if let Some(class) = program.find_raw(name) {
                    named.entry(class).or_default().push(field);
                }
            };
            descriptor::for_each_class(
                file.pool.utf8(program[field].descriptor).unwrap_or_default(),
                &mut add,
            );
            file.for_each_declared_type(&program[field].attributes, add);
        }
        let initializer =
            program[id].declared(b"<clinit>", b"()V").and_then(|at| program.body(Method(id, at)));
        let made = initializer
            .iter()
            .flat_map(|body| body.code.instructions())
            .filter(|found| found.opcode == Opcode::New)
            .filter_map(|new| program.find_raw(file.pool.class_name(new.pool_index()?).ok()?));
        for class in made.collect::<FxHashSet<_>>() {
            named.entry(class).or_default().extend(statics());
        }
    }
    let mut found: FxHashMap<ClassId, Vec<Field>> = FxHashMap::default();
    for (class, fields) in named {
        let family: FxHashSet<_> =
            program.descendants(class).into_iter().flat_map(|id| program.ancestors(id)).collect();
        for id in family {
            found.entry(id).or_default().extend(&fields);
        }
    }
    found
}

impl<'r> Sharing<'r> {
    pub fn new(record: &'r Record<'r>, suite: &'r Suite, calls: &'r Calls<'r>) -> Sharing<'r> {
        let (effects, holders) = (Analysis::new(record, calls), holders(record));
        Sharing { record, suite, calls, effects, holders, lives: FxHashMap::default() }
    }

    /// Whether a runner, or the set-up of its class, made an object of a class.
    fn constructs(&self, who: Who, class: ClassId) -> bool {
        let (record, program) = (self.record, self.record.program);
        let constructors =
            || program.methods_of(class).filter(|method| program.signature(*method).0 == b"<init>");
        let own_class = class_of(record.runners[who].0);
        let is_set_up = |other: &Who| {
            matches!(record.runners[*other].0, jripple_coverage::Runner::Class(_))
                && class_of(record.runners[*other].0) == own_class
        };
        constructors().any(|constructor| record.ran[who].contains_key(&constructor))
            || constructors().any(|constructor| record.who_entered(constructor).iter().any(is_set_up))
    }

    fn life(&mut self, class: ClassId) -> Life {
        if let Some(known) = self.lives.get(&class) {
            return *known;
        }
        let program = self.record.program;
        let life = if self.suite.is_test_class(program[class].name) {
            let shares = self
                .suite
                .classes
                .values()
                .any(|test| test.has_one_instance && test.parts.contains(program[class].name));
            if shares { Life::Static } else { Life::Short }
        } else {
            let fields = program.fields_of(class);
            let instance_fields = fields.filter(|field| !program[*field].access.has(Access::STATIC));
            let users: FxHashSet<Who> =
                instance_fields.flat_map(|field| self.calls.readers(field)).map(|(who, _)| who).collect();
            let holders = self.holders.get(&class);
            let served: FxHashSet<Who> = holders
                .into_iter()
                .flatten()
                .flat_map(|field| self.calls.readers(*field))
                .map(|(who, _)| who)
                .collect();
            if users.difference(&served).any(|who| !self.constructs(*who, class)) {
                Life::Borrowed
            } else if holders.is_some() {
                Life::Static
            } else {
                Life::Short
            }
        };
        *self.lives.entry(class).or_insert(life)
    }

    /// What `who` filled in `method`, each with the instruction that did.
    pub fn fills(&mut self, who: Who, method: Method) -> Vec<(InsnIndex, Shared)> {
        let (record, program, mut found) = (self.record, self.record.program, Vec::new());
        let name = program.signature(method).0;
        if name == b"<clinit>" {
            found.push((InsnIndex(0), Shared::Initialized(method.0)));
        }
        let marks = program[method.0].file.annotations(&program[method].attributes);
        if marks.iter().any(|mark| CALLED_ONCE.iter().any(|end| mark.ends_with(end))) {
            found.push((InsnIndex(0), Shared::InContainer(method)));
        }
        let happened = |(at, (_, storer)): &&(InsnIndex, (Field, Method))| {
            record.reached(who, method, *at) && record.ran[who].contains_key(storer)
        };
        for &(at, (field, storer)) in self.effects.of(method).fills.iter().filter(happened) {
            let life =
                if program[field].access.has(Access::STATIC) { None } else { Some(self.life(field.0)) };
            found.extend(match (life, program.signature(storer).0 == b"<init>") {
                (None, _) | (Some(Life::Static | Life::Borrowed), false) => Some((at, Shared::Field(field))),
                (Some(Life::Borrowed), true) => Some((at, Shared::Constructed(field))),
                // A new object is shared only once it is stored, which is a fill of its own.
                (Some(Life::Static), true) | (Some(Life::Short), _) => None,
            });
        }
        found
    }

    /// Who relies on something shared; `None` if that could be anyone.
    pub fn readers(&self, shared: Shared) -> Option<Vec<Meeting>> {
        let of = |field| self.calls.readers(field).map(|(who, method)| (who, Some(method)));
        Some(match shared {
            Shared::InContainer(_) => return None,
            // The fields that the initialiser sets lead on by themselves.
            Shared::Initialized(class) => {
                self.record.users(class).into_iter().map(|(who, _)| (who, None)).collect()
            }
            Shared::Field(field) => of(field).collect(),
            Shared::Constructed(field) => {
                of(field).filter(|(who, _)| !self.constructs(*who, field.0)).collect()
            }
        })
    }

    pub fn describe(&self, shared: Shared) -> String {
        let program = self.record.program;
        match shared {
            Shared::Initialized(class) => {
                format!("it uses {}, whose static initialiser is affected", program[class].java_name())
            }
            Shared::Field(field) | Shared::Constructed(field) => {
                format!("it reads {}, which affected code fills", program.field_name(field))
            }
            Shared::InContainer(method) => {
                format!("a container calls {} once for all tests", program.method_name(method))
            }
        }
    }

    /// What may have made `method` run for `who`.
    pub fn causes(&mut self, who: Who, method: Method) -> Vec<(Who, Method)> {
        let (record, program) = (self.record, self.record.program);
        let mut found = self.calls.causes(who, method, self.suite.is_test_class(program[method.0].name));
        if self.calls.is_universal(method) {
            // A map or a text that is being filled may have asked the object, from inside the JDK.
            let mut others: Vec<Method> = record.ran[who]
                .keys()
                .copied()
                .filter(|other| {
                    !program.signature(*other).0.starts_with(b"<") && self.calls.hands_over_objects(*other)
                })
                .collect();
            others.sort_unstable();
            found.extend(
                others
                    .into_iter()
                    .filter(|other| !self.fills(who, *other).is_empty())
                    .map(|other| (who, other)),
            );
        }
        found
    }

    /// Whether a runner did something that makes the JVM initialise a class.
    pub fn initializes(&self, who: Who, class: ClassId) -> bool {
        let program = self.record.program;
        let mut fields = program.fields_of(class);
        program.methods_of(class).any(|method| self.record.ran[who].contains_key(&method))
            || fields.any(|field| self.calls.readers(field).any(|(reader, _)| reader == who))
    }

    /// The fills in a method and in all that led to it. What is in `seen` is passed over.
    pub fn climb(
        &mut self,
        start: (Who, Method),
        seen: &mut FxHashSet<(Who, Method)>,
    ) -> Vec<(Who, Method, InsnIndex, Shared)> {
        let (mut pending, mut found) = (vec![start], Vec::new());
        while let Some((who, method)) = pending.pop() {
            if seen.insert((who, method)) {
                found.extend(
                    self.fills(who, method).into_iter().map(|(at, shared)| (who, method, at, shared)),
                );
                pending.extend(self.causes(who, method));
            }
        }
        found
    }

    /// The methods in which `who` may have decided to run `filler`. A test that reuses the result and
    /// could run alone passes through one of them too, to find that there is nothing to do.
    /// `None` if the JVM or a library decided.
    pub fn guards(&self, who: Who, filler: Method) -> Option<Vec<Method>> {
        let (program, mut found, mut next) = (self.record.program, vec![filler], 0);
        let in_test_class = |method: &Method| self.suite.is_test_class(program[method.0].name);
        while let Some(method) = found.get(next) {
            for (other, cause) in self.calls.causes(who, *method, in_test_class(method)) {
                if other == who && !found.contains(&cause) {
                    found.push(cause);
                }
            }
            next += 1;
        }
        (found.iter().any(in_test_class)
            && found.iter().all(|method| program.signature(*method).0 != b"<clinit>"))
        .then_some(found)
    }

    /// The methods that `who` ran from within `method`, and that one.
    pub fn descend(&self, who: Who, method: Method) -> FxHashSet<Method> {
        let (mut found, mut pending) = (FxHashSet::default(), vec![method]);
        while let Some(method) = pending.pop() {
            let Some(bits) = self.record.ran[who].get(&method).filter(|_| found.insert(method)) else {
                continue;
            };
            let entered = (0..bits.size().0).map(InsnIndex).filter(|at| bits.instruction(*at));
            pending.extend(entered.flat_map(|at| self.calls.callees((method, at))));
        }
        found
    }
}
