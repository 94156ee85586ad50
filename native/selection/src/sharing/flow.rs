//! Which fields the values of a method come from, and which it stores into.
//!
//! Objects are not told apart. A value goes by its *roots*: the fields and parameters on the way to it.
//! In `CACHE.entries.get(key)` these are the static field `CACHE` and the field `entries`.

use std::collections::BTreeSet;

use jripple_changes::{ClassId, Field, Method, Program};
use jripple_classfile::{Access, InsnIndex, Opcode};
use jripple_coverage::{Digest, MethodBits};
use jripple_flow::BlockId;
use jripple_flow::ssa::{Operation, Place, Ssa, Statement, Value, ValueType};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::bodies::{Bodies, definition_of};
use super::calls::{Calls, Likelihood};
use super::library_calls::{LibraryCall, is_scratch, stateful_class};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Root {
    /// By its position, where `this` is the first.
    Parameter(usize),
    Static(Field),
    Instance(Field),
    /// What a library's class holds for the whole JVM, by the digest of its name.
    Global(Digest),
    /// An object of this class of the program that was taken out of another, such as a map's value.
    /// What is done to it is no change to the map.
    Element(ClassId),
}

impl Root {
    /// Whether all tests have the same one.
    pub fn is_static(self) -> bool {
        matches!(self, Root::Static(_) | Root::Global(_))
    }
}

pub type Roots = BTreeSet<Root>;

/// What a method does, as its callers see it.
#[derive(Default, Clone, PartialEq)]
pub struct Summary {
    /// What its result may be, or be a part of.
    pub returns: Roots,
    /// What its result is worked out from.
    pub reads: Roots,
    /// What it stores into without testing it first.
    pub writes: Roots,
    /// What it stores its caller's values into, tested or not.
    pub keeps: Roots,
    /// The parameters that it uses as a cache.
    pub caches: Roots,
}

pub type Summaries = FxHashMap<Method, Summary>;

/// What the flows of all methods share.
pub struct Context<'c> {
    pub bodies: &'c Bodies<'c>,
    pub calls: &'c Calls<'c>,
    /// The constants that hold an empty collection. Programs put them in the place of a real one until
    /// they need that, so whatever is stored "into" them goes elsewhere.
    empty_fields: FxHashSet<Field>,
}

impl<'c> Context<'c> {
    pub fn new(bodies: &'c Bodies<'c>, calls: &'c Calls<'c>) -> Context<'c> {
        let empty_fields =
            bodies.program.par_classes().flat_map_iter(|(class, _)| empty_fields_of(bodies, class)).collect();
        Context { bodies, calls, empty_fields }
    }
}

fn empty_fields_of(bodies: &Bodies<'_>, class: ClassId) -> Vec<Field> {
    let program = bodies.program;
    let Some(initializer) = program[class].declared(b"<clinit>", b"()V").map(|at| Method(class, at)) else {
        return Vec::new();
    };
    let Some(ssa) = bodies.ssa(initializer) else { return Vec::new() };
    let if_empty = |statement: &Statement| {
        statement.instruction().filter(|instruction| instruction.opcode == Opcode::Putstatic)?;
        let field = program.field(&bodies.member(initializer, statement)?)?;
        let source = definition_of(ssa, statement.operands[0])?;
        let call =
            LibraryCall { opcode: source.instruction()?.opcode, member: bodies.member(initializer, source)? };
        (program[field].access.has(Access::FINAL) && call.makes_empty()).then_some(field)
    };
    ssa.statements().filter_map(|(_, statement)| if_empty(statement)).collect()
}

/// A statement that some test has run.
pub struct Step<'s> {
    pub block: BlockId,
    pub at: InsnIndex,
    pub statement: &'s Statement,
}

/// The roots of the values of one method, as far as tests have run it.
pub struct Flow<'f> {
    pub method: Method,
    pub ssa: &'f Ssa,
    pub steps: Vec<Step<'f>>,
    context: &'f Context<'f>,
    summaries: &'f Summaries,
    /// By value: what it may be, or be a part of.
    parts: Vec<Roots>,
    /// By value: what it is worked out from.
    sources: Vec<Roots>,
}

impl<'f> Flow<'f> {
    /// `None` if the method cannot be lifted.
    pub fn of(
        method: Method,
        entered: &MethodBits,
        context: &'f Context<'f>,
        summaries: &'f Summaries,
    ) -> Option<Flow<'f>> {
        let ssa = context.bodies.ssa(method)?;
        let step = |(place, statement): (Place, &'f Statement)| match (place, statement.origin) {
            (Place::Statement(block, _), Some(origin)) if entered.instruction(origin.index) => {
                Some(Step { block, at: origin.index, statement })
            }
            _ => None,
        };
        let steps = ssa.statements().filter_map(step).collect();
        let empty = vec![Roots::new(); ssa.values().len()];
        let mut flow = Flow { method, ssa, steps, context, summaries, parts: empty.clone(), sources: empty };
        for (position, &value) in ssa.parameters().iter().enumerate() {
            let roots = Roots::from([Root::Parameter(position)]);
            flow.add(value, roots.clone(), roots);
        }
        while flow.spread() {}
        Some(flow)
    }

    pub fn program(&self) -> &'f Program<'f> {
        self.context.bodies.program
    }

    pub fn parts(&self, value: Value) -> &Roots {
        &self.parts[value.get()]
    }

    /// What any of these values is worked out from.
    pub fn sources(&self, values: &[Value]) -> Roots {
        values.iter().flat_map(|value| &self.sources[value.get()]).copied().collect()
    }

    /// Returns whether the value has gained a root.
    fn add(&mut self, value: Value, parts: Roots, sources: Roots) -> bool {
        let at = value.get();
        let before = self.parts[at].len() + self.sources[at].len();
        if stateful_class(&self.ssa[value].value_type).is_some() {
            self.parts[at].extend(parts);
        }
        self.sources[at].extend(sources);
        self.parts[at].len() + self.sources[at].len() > before
    }

    /// Goes over the method once. Returns whether any value has gained a root.
    fn spread(&mut self) -> bool {
        let mut has_grown = false;
        for phi in self.ssa.blocks().flat_map(|(_, block)| &block.phis) {
            for &(_, input) in &phi.inputs {
                has_grown |= self.add(phi.result, self.parts(input).clone(), self.sources(&[input]));
            }
        }
        for position in 0..self.steps.len() {
            let step = &self.steps[position];
            if let Some(result) = step.statement.result {
                let parts = self.parts_of_result(step, result);
                let mut sources = self.sources_of_result(step);
                sources.extend(parts.iter().filter(|root| matches!(root, Root::Element(_))));
                has_grown |= self.add(result, parts, sources);
            }
        }
        has_grown
    }

    /// The field that a step reads or writes.
    fn field(&self, step: &Step<'_>) -> Option<Root> {
        let opcode = step.statement.instruction()?.opcode;
        let is_static = matches!(opcode, Opcode::Getstatic | Opcode::Putstatic);
        if !is_static && !matches!(opcode, Opcode::Getfield | Opcode::Putfield) {
            return None;
        }
        let member = self.context.bodies.member(self.method, step.statement)?;
        match self.program().field(&member) {
            Some(field) if is_static => {
                (!self.context.empty_fields.contains(&field)).then_some(Root::Static(field))
            }
            Some(field) => Some(Root::Instance(field)),
            None => is_static.then(|| Root::Global(Digest::of(member.owner))),
        }
    }

    pub fn library_call(&self, step: &Step<'_>) -> Option<LibraryCall<'f>> {
        let opcode = step.statement.instruction()?.opcode;
        let member =
            self.context.bodies.member(self.method, step.statement).filter(|_| opcode.is_invoke())?;
        self.program().method(&member).is_none().then_some(LibraryCall { opcode, member })
    }

    fn global_state(&self, step: &Step<'_>) -> Option<Root> {
        let call = self.library_call(step).filter(LibraryCall::reaches_global_state)?;
        Some(Root::Global(Digest::of(call.member.owner)))
    }

    /// One part of the summaries of the methods that a step calls, with their parameters replaced by
    /// what the step passes. A field of another object than `this` says nothing about this method's.
    pub fn of_callees(&self, step: &Step<'_>, part: fn(&Summary) -> &Roots) -> Roots {
        let Some(call) = self.context.calls.of(self.method).get(&step.at) else { return Roots::new() };
        let operands = &step.statement.operands;
        let is_on_this = operands.first().is_some_and(|first| self.is_this(*first));
        // What one of several implementations does with static state of its own is no business of this caller's.
        let is_one_of_several =
            call.direct.iter().filter(|target| self.program().body(target.method).is_some()).count() > 1;
        let mut found = Roots::new();
        // A call on a `Map` or the like does what the JDK says of it, whichever class of the program gets it.
        let named = call.direct.iter().filter(|target| target.likelihood == Likelihood::Named);
        for summary in named.filter_map(|target| self.summaries.get(&target.method)) {
            for &root in part(summary) {
                match root {
                    Root::Parameter(at) => {
                        found.extend(operands.get(at).into_iter().flat_map(|value| self.parts(*value)))
                    }
                    Root::Instance(_) if !is_on_this => {}
                    Root::Static(_) | Root::Global(_) if is_one_of_several => {}
                    _ => found.extend([root]),
                }
            }
        }
        found
    }

    fn is_static(&self) -> bool {
        self.program()[self.method].access.has(Access::STATIC)
    }

    fn is_this(&self, value: Value) -> bool {
        !self.is_static() && self.ssa.parameters().first() == Some(&value)
    }

    /// Whether a step stores something that comes from the method's arguments.
    pub fn stores_an_argument(&self, step: &Step<'_>) -> bool {
        let first_argument = usize::from(!self.is_static());
        let stored = step.statement.operands.last().map(|value| self.sources(&[*value])).unwrap_or_default();
        stored.iter().any(|root| matches!(root, Root::Parameter(at) if *at >= first_argument))
    }

    fn parts_of_first(&self, step: &Step<'_>) -> Roots {
        step.statement.operands.first().map(|first| self.parts(*first).clone()).unwrap_or_default()
    }

    fn parts_of_result(&self, step: &Step<'_>, result: Value) -> Roots {
        let is_part_of_first = match step.statement.instruction().map(|instruction| instruction.opcode) {
            None | Some(Opcode::Getfield | Opcode::Aaload) => true,
            // What is written into a buffer from a pool is no result that the pool keeps.
            Some(Opcode::Checkcast) => !is_scratch(&self.ssa[result].value_type),
            Some(_) => self.library_call(step).is_some_and(|call| call.may_return_part_of_first()),
        };
        let mut roots = if is_part_of_first { self.parts_of_first(step) } else { Roots::new() };
        roots.extend(self.field(step));
        roots.extend(self.global_state(step));
        roots.extend(self.of_callees(step, |summary| &summary.returns));
        // Generic code hands out its elements as any object, and the caller casts them.
        let is_cast =
            step.statement.instruction().is_some_and(|instruction| instruction.opcode == Opcode::Checkcast);
        let own_class =
            stateful_class(&self.ssa[result].value_type).and_then(|class| self.program().find(class));
        match own_class.filter(|_| is_cast) {
            Some(class) => roots
                .into_iter()
                .map(|root| if matches!(root, Root::Parameter(_)) { root } else { Root::Element(class) })
                .collect(),
            None => roots,
        }
    }

    fn sources_of_result(&self, step: &Step<'_>) -> Roots {
        let opcode = step.statement.instruction().map(|instruction| instruction.opcode);
        let looks_inside = opcode.is_some_and(|opcode| opcode.is_invoke() || opcode == Opcode::Getfield);
        let mut roots = Roots::new();
        for &operand in &step.statement.operands {
            // What is inside a map's value or a pool's buffer says nothing about the map or the pool.
            let is_taken_out = is_scratch(&self.ssa[operand].value_type)
                || self.parts(operand).iter().any(|root| matches!(root, Root::Element(_)));
            let sources = self.sources[operand.get()].iter();
            roots.extend(sources.filter(|root| !(looks_inside && is_taken_out && root.is_static())));
        }
        roots.extend(self.field(step));
        roots.extend(self.global_state(step));
        roots.extend(self.of_callees(step, |summary| &summary.reads));
        roots
    }

    /// What a step stores into by itself or through a library, and not through a method of the program.
    pub fn written_by(&self, step: &Step<'_>) -> Roots {
        let Some(opcode) = step.statement.instruction().map(|instruction| instruction.opcode) else {
            return Roots::new();
        };
        let mut roots = Roots::new();
        if matches!(opcode, Opcode::Putstatic | Opcode::Putfield) {
            roots.extend(self.field(step));
        }
        if opcode == Opcode::Putfield || (Opcode::Iastore..=Opcode::Sastore).contains(&opcode) {
            roots.extend(self.parts_of_first(step));
        }
        if let Some(call) = self.library_call(step) {
            for (position, &operand) in step.statement.operands.iter().enumerate() {
                if call.may_change(position, &self.ssa[operand].value_type) {
                    roots.extend(self.parts(operand));
                }
            }
            if call.changes_global_state() || call.has_receiver() && !roots.is_empty() {
                roots.extend(self.global_state(step));
            }
        }
        roots
    }

    /// The steps that choose between ways on.
    pub fn decisions(&self) -> impl Iterator<Item = &Step<'f>> {
        self.steps
            .iter()
            .filter(|step| matches!(step.statement.operation, Operation::Branch(_) | Operation::Switch(_)))
    }

    /// The part of the method's summary that is about its result.
    pub fn summary_of_result(&self) -> Summary {
        let mut summary = Summary::default();
        for Step { statement, .. } in &self.steps {
            let is_return = statement.instruction().is_some_and(|instruction| instruction.opcode.is_return());
            let Some(&value) = statement.operands.first().filter(|_| is_return) else { continue };
            summary.returns.extend(self.parts(value));
            summary.reads.extend(self.sources(&[value]));
            // `return known != null` compiles to a choice between two constants.
            if self.ssa[value].value_type == ValueType::Int {
                summary
                    .reads
                    .extend(self.decisions().flat_map(|step| self.sources(&step.statement.operands)));
            }
        }
        summary.reads.retain(|root| !matches!(root, Root::Element(_)));
        summary
    }
}
