//! Where each call may lead: to a method of the program, or through a library and back.

mod callbacks;
mod lambdas;
mod receivers;

use jripple_changes::{ClassId, Field, Method, Program};
use jripple_classfile::{Access, InsnIndex, Instruction, MemberRef, Opcode};
use jripple_flow::ssa::Ssa;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use self::lambdas::{Lambda, lambdas_of};
use self::receivers::MAX_STEPS_BACK;
use super::bodies::{Bodies, PerMethod, Site};
use super::library_calls::{LibraryCall, is_jdk, may_be_below};
use crate::overriding::{family, foreign_supertypes, is_known_type};

/// Something that must have been made before a call can arrive at its method.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Made {
    /// An object of this class, or of one below it.
    Object(ClassId),
    /// The lambda or the method reference that this instruction makes.
    Lambda(Site),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Target {
    pub method: Method,
    pub needs: Option<Made>,
    pub likelihood: Likelihood,
}

/// How much a call says about the object that it is made on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Likelihood {
    /// It names a type of the program or of a library, or it runs a lambda.
    Named,
    /// It names only a type of the JDK, such as `Reader`, and so is no sign of this target.
    ThroughJdk,
    /// The object is one that the calls before it have made.
    JustMade,
}

impl Target {
    pub fn certain(method: Method) -> Target {
        Target { method, needs: None, likelihood: Likelihood::Named }
    }
}

/// What one instruction may run.
#[derive(Default)]
pub struct Call {
    /// The methods that get the instruction's operands as their parameters.
    pub direct: Vec<Target>,
    /// Lambdas, and methods that a library may call back.
    pub indirect: Vec<Target>,
    /// Whether it may also run any method of a class that was reflected on.
    pub reflects: bool,
}

impl Call {
    pub fn targets(&self) -> impl Iterator<Item = Target> {
        self.direct.iter().chain(&self.indirect).copied()
    }
}

pub struct Calls<'p> {
    bodies: &'p Bodies<'p>,
    /// The methods with code that can override, by name and descriptor.
    virtuals: FxHashMap<(&'p [u8], &'p [u8]), Vec<Method>>,
    lambdas: Vec<Lambda<'p>>,
    /// Positions among `lambdas`, by the name of the interface and by that of its method.
    lambdas_by_interface: FxHashMap<&'p [u8], Vec<usize>>,
    lambdas_by_name: FxHashMap<&'p [u8], Vec<usize>>,
    /// By class.
    foreign_supertypes: Vec<Vec<String>>,
    known: PerMethod<FxHashMap<InsnIndex, Call>>,
}

impl<'p> Calls<'p> {
    pub fn new(bodies: &'p Bodies<'p>) -> Calls<'p> {
        let program = bodies.program;
        let mut calls = Calls {
            bodies,
            virtuals: FxHashMap::default(),
            lambdas: program.par_classes().flat_map_iter(|(class, _)| lambdas_of(program, class)).collect(),
            lambdas_by_interface: FxHashMap::default(),
            lambdas_by_name: FxHashMap::default(),
            foreign_supertypes: program
                .par_classes()
                .map(|(class, _)| foreign_supertypes(program, class))
                .collect(),
            known: PerMethod::new(program),
        };
        for method in program.class_ids().flat_map(|class| program.methods_of(class)) {
            if program.is_virtual(method) && program.body(method).is_some() {
                calls.virtuals.entry(program.signature(method)).or_default().push(method);
            }
        }
        for (position, lambda) in calls.lambdas.iter().enumerate() {
            calls.lambdas_by_interface.entry(lambda.interface).or_default().push(position);
            calls.lambdas_by_name.entry(lambda.name).or_default().push(position);
        }
        calls
    }

    pub fn program(&self) -> &'p Program<'p> {
        self.bodies.program
    }

    pub fn foreign_supertypes(&self, class: ClassId) -> &[String] {
        &self.foreign_supertypes[class.0 as usize]
    }

    pub fn instance_fields(&self, class: ClassId) -> impl Iterator<Item = Field> + use<'p> {
        let program = self.program();
        program.fields_of(class).filter(|field| !program[*field].access.has(Access::STATIC))
    }

    /// What running this instruction makes, of the things that calls may need.
    pub fn made_at(&self, site: Site) -> impl Iterator<Item = Made> + use<> {
        let is_construction =
            site.at == InsnIndex(0) && self.bodies.program.signature(site.method).0 == b"<init>";
        let object = is_construction.then_some(Made::Object(site.method.0));
        object.into_iter().chain(self.lambda_made_at(site).map(|_| Made::Lambda(site)))
    }

    /// The calls of a method, by instruction. To make a lambda counts as a call of it.
    pub fn of(&self, method: Method) -> &FxHashMap<InsnIndex, Call> {
        self.known.get(method, || match self.bodies.ssa(method) {
            Some(ssa) => self.calls_in_ssa(method, ssa),
            None => self.calls_in_code(method),
        })
    }

    fn calls_in_ssa(&self, method: Method, ssa: &Ssa) -> FxHashMap<InsnIndex, Call> {
        let mut found = FxHashMap::default();
        for (_, statement) in ssa.statements() {
            let Some((instruction, origin)) = statement.instruction().zip(statement.origin) else { continue };
            let site = Site { method, at: origin.index };
            let Some(mut call) = self.call_at(site, &instruction) else { continue };
            if Program::dispatches(instruction.opcode)
                && self.is_foreign_object(method, ssa, statement.operands[0], MAX_STEPS_BACK)
            {
                call.direct.clear();
                call.indirect.clear();
            }
            if Program::dispatches(instruction.opcode)
                && self.is_new_iterator(method, ssa, statement.operands[0])
            {
                for target in &mut call.direct {
                    target.likelihood = Likelihood::JustMade;
                }
            }
            if self.lambda_made_at(site).is_none() {
                call.indirect.extend(self.callbacks(site, ssa, statement));
            }
            found.insert(site.at, call);
        }
        found
    }

    /// Without SSA form nothing is known of the operands, so any call may lead anywhere.
    fn calls_in_code(&self, method: Method) -> FxHashMap<InsnIndex, Call> {
        let instructions = self.bodies.program.body(method).into_iter().flat_map(|body| body.code.iter());
        let any_callback = self.callbacks_on(None, &|_| true);
        let call = |(at, instruction)| {
            let mut call = self.call_at(Site { method, at }, instruction)?;
            call.indirect.extend(&any_callback);
            Some((at, Call { reflects: true, ..call }))
        };
        instructions.filter_map(call).collect()
    }

    /// What an instruction runs, apart from what a library does with its operands.
    fn call_at(&self, site: Site, instruction: &Instruction) -> Option<Call> {
        let program = self.bodies.program;
        let opcode = instruction.opcode;
        if opcode == Opcode::Invokedynamic {
            let runs =
                self.lambda_made_at(site).map(|lambda| self.dispatch(lambda.handle.0, &lambda.handle.1));
            return Some(Call { indirect: runs.unwrap_or_default(), ..Call::default() });
        }
        let index = instruction.pool_index().filter(|_| opcode.is_invoke())?;
        let member = program[site.method.0].file.pool.member(index).ok()?;
        let is_library = program.method(&member).is_none();
        let indirect =
            if opcode == Opcode::Invokeinterface { self.implementing_lambdas(&member) } else { Vec::new() };
        // A class of the program inherits from a library without that reflecting on anything.
        let reflects = is_library
            && program.find_raw(member.owner).is_none()
            && LibraryCall { opcode, member }.may_reflect();
        Some(Call { direct: self.dispatch(opcode, &member), indirect, reflects })
    }

    /// The method that a reference names, and those that may override it.
    fn dispatch(&self, opcode: Opcode, member: &MemberRef<'p>) -> Vec<Target> {
        let program = self.bodies.program;
        let named = program.method(member);
        let mut found: Vec<Target> = named.iter().copied().map(Target::certain).collect();
        let same_name =
            self.virtuals.get(&(member.name, member.descriptor)).filter(|_| Program::dispatches(opcode));
        let Some(same_name) = same_name else { return found };
        let likelihood = if is_jdk(member.owner) { Likelihood::ThroughJdk } else { Likelihood::Named };
        let related = program.find_raw(member.owner).map(|owner| family(program, owner));
        for &method in same_name.iter().filter(|method| Some(**method) != named) {
            let may_override = match &related {
                Some(classes) => classes.binary_search(&method.0).is_ok(),
                None => self.is_callback(method) && self.may_extend(method.0, member.owner),
            };
            if may_override {
                found.push(Target { likelihood, ..self.on_object(method) });
            }
        }
        found
    }

    fn may_extend(&self, class: ClassId, foreign: &[u8]) -> bool {
        let is_below = |name: &String| match name.as_str() {
            "java/io/Closeable" => foreign.ends_with(b"Closeable"),
            known if is_known_type(known) => known.as_bytes() == foreign,
            other => may_be_below(other.as_bytes(), foreign),
        };
        foreign == b"java/lang/Object" || self.foreign_supertypes(class).iter().any(is_below)
    }

    /// An interface has no constructor that would tell of its objects.
    fn on_object(&self, method: Method) -> Target {
        let is_interface = self.bodies.program[method.0].file.access.has(Access::INTERFACE);
        Target { needs: (!is_interface).then_some(Made::Object(method.0)), ..Target::certain(method) }
    }
}
