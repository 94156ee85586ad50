//! The fields into which a method passes an effect on.
//!
//! A static initialiser sets many fields, and a change to one of its callees matters to few of them. So
//! only the stores count that depend on the cause, by data or by control.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use jripple_changes::{ClassId, Method, Program};
use jripple_classfile::{Hierarchy, MemberRef, Opcode, text};
use jripple_flow::Direction as Slicing;
use jripple_flow::ssa::{Definition, Dependences, Operation, Place, Ssa, Statement, Value};
use jripple_names::MemberName;
use rustc_hash::FxHashMap;

use crate::graph::{Direction, EdgeKind, Graph, NodeId, code_key};

/// An affected argument is followed through this many calls, as into a setter or a constructor.
const MAX_CALLS: u32 = 2;

/// How the names of methods start that put something into their receiver.
const ADDING: [&str; 7] = ["add", "append", "offer", "push", "put", "set", "merge"];

/// Where an effect enters a method.
#[derive(Clone, Copy)]
pub(super) enum Cause<'c> {
    /// The code on these lines has changed.
    Lines(&'c BTreeSet<u16>),
    /// It calls or reads this member.
    Member(MemberName<'c>),
}

/// How long a field keeps what is stored in it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Holder {
    Class,
    Object,
}

pub(super) type Fields = BTreeMap<NodeId, Holder>;

/// The methods of class files that a node or one of its parts is made of, lambdas included.
pub(super) fn methods_in(program: &Program<'_>, graph: &Graph, node: NodeId) -> Vec<Method> {
    let parts = graph.parts(node);
    let classes: BTreeSet<ClassId> = parts
        .iter()
        .flat_map(|part| graph.outwards(*part))
        .filter_map(|id| program.find(&graph[id].name.replace('.', "/")))
        .collect();
    let is_inside = |&method: &Method| {
        let Method(class, _) = method;
        let Some(body) = program.body(method) else { return false };
        let key = code_key(program[class].name, &body.key.name, &body.key.descriptor);
        graph.of_code(key).is_some_and(|own| parts.contains(&own))
    };
    classes.into_iter().flat_map(|class| program.methods_of(class)).filter(is_inside).collect()
}

/// Finds the stores of a program's methods. It lifts each method once.
pub(super) struct Stores<'s> {
    program: &'s Program<'s>,
    graph: &'s Graph,
    lifted: RefCell<FxHashMap<Method, Option<Rc<Lifted<'s>>>>>,
}

impl<'s> Stores<'s> {
    pub fn new(program: &'s Program<'s>, graph: &'s Graph) -> Stores<'s> {
        Stores { program, graph, lifted: RefCell::default() }
    }

    fn lifted(&self, method: Method) -> Option<Rc<Lifted<'s>>> {
        let lift = || Lifted::of(self.program, self.graph, method).map(Rc::new);
        self.lifted.borrow_mut().entry(method).or_insert_with(lift).clone()
    }

    /// The fields that the method `writer` stores something in which depends on `cause`.
    pub fn fields_fed(&self, writer: NodeId, cause: Cause<'_>) -> Fields {
        let graph = self.graph;
        let mut fed = Fields::new();
        let mut judged = BTreeSet::new();
        for lifted in
            methods_in(self.program, graph, writer).into_iter().filter_map(|method| self.lifted(method))
        {
            let stores =
                lifted.ssa.statements().filter_map(|(_, statement)| lifted.field_stored_by(statement));
            judged.extend(stores.map(|(field, _)| field));
            self.follow(&lifted, lifted.places_of(cause), MAX_CALLS, &mut fed);
        }
        // A store in code that cannot be lifted counts in any case.
        for edge in graph.edges(writer, Direction::Out) {
            if edge.kind == EdgeKind::Write && !judged.contains(&edge.to) && graph[edge.to].is_member() {
                fed.entry(edge.to).or_insert(Holder::Object);
            }
        }
        fed
    }

    /// Adds the fields that depend on `starts`, in this method and in those that it passes such values to.
    fn follow(&self, lifted: &Lifted<'_>, starts: Vec<Place>, calls_left: u32, fed: &mut Fields) {
        let effect = lifted.effect_of(starts);
        for statement in effect.places.iter().filter_map(|place| lifted.ssa.statement(*place)) {
            fed.extend(lifted.field_stored_by(statement));
            let Some(calls_left) = calls_left.checked_sub(1) else { continue };
            let passed: Vec<usize> = (lifted.receivers_of(statement)..statement.operands.len())
                .filter(|at| effect.values.contains(&statement.operands[*at]))
                .collect();
            let callee = lifted.member(statement).and_then(|member| self.program.method(&member));
            if let Some(callee) = callee.filter(|_| !passed.is_empty()).and_then(|callee| self.lifted(callee))
            {
                let parameters = passed.iter().filter_map(|at| callee.ssa.parameters().get(*at));
                let uses = parameters.flat_map(|parameter| &callee.uses[parameter.get()]);
                self.follow(&callee, uses.copied().collect(), calls_left, fed);
            }
        }
    }
}

/// What depends on a cause, inside one method.
struct Effect {
    places: BTreeSet<Place>,
    /// What these places define, and the new objects that they put something into.
    values: BTreeSet<Value>,
}

struct Lifted<'l> {
    program: &'l Program<'l>,
    graph: &'l Graph,
    class: ClassId,
    ssa: Ssa,
    /// By value.
    uses: Vec<Vec<Place>>,
    dependences: Dependences,
}

impl<'l> Lifted<'l> {
    fn of(program: &'l Program<'l>, graph: &'l Graph, method: Method) -> Option<Lifted<'l>> {
        let Method(class, _) = method;
        let file = &program[class].file;
        let ssa =
            Ssa::lift(file, &program[method], &program.body(method)?.code, &Hierarchy::default()).ok()?;
        Some(Lifted {
            program,
            graph,
            class,
            uses: ssa.uses(),
            dependences: Dependences::new(&ssa, &file.pool),
            ssa,
        })
    }

    fn member(&self, statement: &Statement) -> Option<MemberRef<'l>> {
        self.program[self.class].file.pool.member(statement.instruction()?.pool_index()?).ok()
    }

    /// How many of a call's operands are no arguments: one for `this`, or none.
    fn receivers_of(&self, statement: &Statement) -> usize {
        usize::from(statement.instruction().is_none_or(|call| call.opcode != Opcode::Invokestatic))
    }

    fn places_of(&self, cause: Cause<'_>) -> Vec<Place> {
        let is_cause = |statement: &Statement| match cause {
            Cause::Lines(lines) => {
                lines.is_empty() || statement.line().is_some_and(|line| lines.contains(&line))
            }
            Cause::Member(MemberName { class, member: name, .. }) => {
                self.member(statement).is_some_and(|member| {
                    // Any other member may be named through a supertype or a subtype.
                    let is_of_class =
                        || member.name != b"<init>" || text::decode(member.owner).replace('/', ".") == class;
                    name == Some(&text::decode(member.name)) && is_of_class()
                })
            }
        };
        self.ssa.statements().filter(|(_, statement)| is_cause(statement)).map(|(place, _)| place).collect()
    }

    /// The forward slice. A new object that gets an affected part is affected itself, wherever it goes.
    fn effect_of(&self, mut starts: Vec<Place>) -> Effect {
        let mut values = BTreeSet::new();
        loop {
            let places = self.dependences.slice(Slicing::Forward, starts.iter().copied());
            let statements = places.iter().filter_map(|place| self.ssa.statement(*place));
            let filled = statements.filter_map(|statement| self.filled_by(statement));
            let objects: BTreeSet<Value> =
                filled.filter(|object| self.is_new(*object) && !values.contains(object)).collect();
            if objects.is_empty() {
                let is_defined_there =
                    |definition| matches!(definition, Definition::At(place) if places.contains(&place));
                values.extend(
                    self.ssa
                        .values()
                        .filter(|(_, info)| is_defined_there(info.definition))
                        .map(|(value, _)| value),
                );
                return Effect { places, values };
            }
            starts.extend(objects.iter().flat_map(|object| &self.uses[object.get()]));
            values.extend(objects);
        }
    }

    fn definition_of(&self, value: Value) -> Option<&Statement> {
        let Definition::At(place) = self.ssa[value].definition else { return None };
        self.ssa.statement(place)
    }

    fn is_new(&self, value: Value) -> bool {
        let made_by = self.definition_of(value).and_then(Statement::instruction).map(|made| made.opcode);
        matches!(made_by, Some(Opcode::New | Opcode::Newarray | Opcode::Anewarray | Opcode::Multianewarray))
    }

    /// The array, collection or other object that a statement puts something into.
    fn filled_by(&self, statement: &Statement) -> Option<Value> {
        let opcode = statement.instruction()?.opcode;
        let adds = |member: MemberRef<'_>| {
            let is_adding = ADDING.iter().any(|start| member.name.starts_with(start.as_bytes()));
            member.name == b"<init>" || (is_adding && Program::dispatches(opcode))
        };
        let fills = (Opcode::Iastore..=Opcode::Sastore).contains(&opcode)
            || opcode == Opcode::Putfield
            || self.member(statement).is_some_and(adds);
        statement.operands.first().filter(|_| fills).map(|object| self.original_of(*object))
    }

    /// The value that this one is a copy or a cast of, as after it was kept in a local variable.
    fn original_of(&self, mut value: Value) -> Value {
        let passes_on = |statement: &&Statement| {
            statement.operation == Operation::Copy
                || statement.instruction().is_some_and(|cast| cast.opcode == Opcode::Checkcast)
        };
        while let Some(earlier) =
            self.definition_of(value).filter(passes_on).and_then(|copy| copy.operands.first())
        {
            value = *earlier;
        }
        value
    }

    /// The field that a statement sets, or whose array or collection it adds to.
    fn field_stored_by(&self, statement: &Statement) -> Option<(NodeId, Holder)> {
        if matches!(statement.instruction()?.opcode, Opcode::Putfield | Opcode::Putstatic) {
            return self.field_of(statement);
        }
        // What a method of the program does with its argument is followed into it.
        let is_the_programs =
            self.member(statement).is_some_and(|member| self.program.method(&member).is_some());
        let filled = self.filled_by(statement).filter(|_| !is_the_programs)?;
        self.field_of(self.definition_of(filled)?)
    }

    /// The field of the program that a statement reads or sets.
    fn field_of(&self, statement: &Statement) -> Option<(NodeId, Holder)> {
        let member = self.member(statement)?;
        let owner = self.program[self.program.field(&member)?.0].name;
        let key = code_key(owner, &text::decode(member.name), &text::decode(member.descriptor));
        let node = self.graph.of_code(key).filter(|node| self.graph[*node].is_member())?;
        let is_static = matches!(statement.instruction()?.opcode, Opcode::Getstatic | Opcode::Putstatic);
        Some((node, if is_static { Holder::Class } else { Holder::Object }))
    }
}
