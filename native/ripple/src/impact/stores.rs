//! The fields into which a method passes an effect on.
//!
//! A static initialiser sets many fields, and a change to one of its callees matters to few of them. So
//! only the stores count that depend on the cause, by data or by control.

use std::collections::{BTreeMap, BTreeSet};

use jripple_changes::{ClassId, Method, Program};
use jripple_classfile::{Hierarchy, MemberRef, Opcode, text};
use jripple_flow::Direction as Slicing;
use jripple_flow::ssa::{Definition, Dependences, Place, Ssa, Statement};

use crate::graph::{Direction, EdgeKind, Graph, NodeId, code_key};

/// How the names of the JDK's methods start that put something into their receiver.
const ADDING: [&str; 7] = ["add", "append", "offer", "push", "put", "set", "merge"];

/// Where an effect enters a method.
#[derive(Clone, Copy)]
pub(super) enum Cause<'c> {
    /// The code on these lines has changed.
    Lines(&'c BTreeSet<u16>),
    /// It calls or reads a member of this name.
    Member(&'c str),
}

/// How long a field keeps what is stored in it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Holder {
    Class,
    Object,
}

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

/// The fields that the method `writer` stores something in which depends on `cause`.
pub(super) fn fields_fed(
    program: &Program<'_>,
    graph: &Graph,
    writer: NodeId,
    cause: Cause<'_>,
) -> BTreeMap<NodeId, Holder> {
    let edges = graph.edges(writer, Direction::Out);
    if !edges.iter().any(|edge| matches!(edge.kind, EdgeKind::Read | EdgeKind::Write)) {
        return BTreeMap::new();
    }
    let mut fed = BTreeMap::new();
    let mut judged = BTreeSet::new();
    for method in methods_in(program, graph, writer) {
        let Some(lifted) = Lifted::of(program, graph, method) else { continue };
        let affected = lifted.affected_by(cause);
        for (place, statement) in lifted.ssa.statements() {
            let Some((field, holder)) = lifted.field_stored_by(statement) else { continue };
            judged.insert(field);
            if affected.contains(&place) {
                fed.insert(field, holder);
            }
        }
    }
    // A store through an accessor, or in code that cannot be lifted, counts in any case.
    let unjudged = edges.iter().filter(|edge| edge.kind == EdgeKind::Write && !judged.contains(&edge.to));
    fed.extend(unjudged.filter(|edge| graph[edge.to].is_member()).map(|edge| (edge.to, Holder::Object)));
    fed
}

struct Lifted<'l> {
    program: &'l Program<'l>,
    graph: &'l Graph,
    class: ClassId,
    ssa: Ssa,
}

impl<'l> Lifted<'l> {
    fn of(program: &'l Program<'l>, graph: &'l Graph, method: Method) -> Option<Lifted<'l>> {
        let Method(class, _) = method;
        let code = &program.body(method)?.code;
        let ssa = Ssa::lift(&program[class].file, &program[method], code, &Hierarchy::default()).ok()?;
        Some(Lifted { program, graph, class, ssa })
    }

    fn member(&self, statement: &Statement) -> Option<MemberRef<'l>> {
        self.program[self.class].file.pool.member(statement.instruction()?.pool_index()?).ok()
    }

    fn affected_by(&self, cause: Cause<'_>) -> BTreeSet<Place> {
        let is_cause = |statement: &Statement| match cause {
            Cause::Lines(lines) => {
                lines.is_empty() || statement.line().is_some_and(|line| lines.contains(&line))
            }
            Cause::Member(name) => {
                self.member(statement).is_some_and(|member| text::decode(member.name) == name)
            }
        };
        let starts =
            self.ssa.statements().filter(|(_, statement)| is_cause(statement)).map(|(place, _)| place);
        Dependences::new(&self.ssa, &self.program[self.class].file.pool).slice(Slicing::Forward, starts)
    }

    /// The field that a statement sets, or whose array or collection it adds to.
    fn field_stored_by(&self, statement: &Statement) -> Option<(NodeId, Holder)> {
        let opcode = statement.instruction()?.opcode;
        let adds = |member: MemberRef<'_>| {
            member.owner.starts_with(b"java/")
                && ADDING.iter().any(|start| member.name.starts_with(start.as_bytes()))
        };
        let fills_first_operand = (Opcode::Iastore..=Opcode::Sastore).contains(&opcode)
            || (Program::dispatches(opcode) && self.member(statement).is_some_and(adds));
        if fills_first_operand {
            let Definition::At(place) = self.ssa[*statement.operands.first()?].definition else {
                return None;
            };
            return self.field_of(self.ssa.statement(place)?);
        }
        if matches!(opcode, Opcode::Putfield | Opcode::Putstatic) { self.field_of(statement) } else { None }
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
