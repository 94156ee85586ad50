//! Slices inside one method: what a statement depends on, and what depends on it.

use std::collections::{BTreeMap, BTreeSet};

use jripple_classfile::{ConstantPool, Opcode};

use super::form::{Definition, Place, Ssa, Statement, Value};
use super::value_type::ValueType;
use crate::{BlockId, Direction, Graph};

/// Objects that no call changes.
const IMMUTABLE: [&str; 10] =
    ["String", "Integer", "Long", "Double", "Float", "Short", "Byte", "Character", "Boolean", "Class"];

/// Memory that one statement may write and another read.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Memory<'p> {
    /// A field, by name and descriptor, of any object.
    Field(&'p [u8], &'p [u8]),
    /// The elements of any array, by the opcode that loads them.
    Elements(u8),
    /// Whatever lies in or behind an object.
    Object(Value),
    /// The same, for an object that a field holds.
    Held(&'p [u8], &'p [u8]),
}

/// Which phis and statements of a method depend on which.
///
/// One depends on the definitions of its operands, on the branches that decide whether it runs, and
/// on earlier writes to what it reads. A call is taken to read and change the objects that it is given,
/// and nothing else. Where a handler is in force, what can throw counts as a branch.
pub struct Dependences {
    /// Pairs of a place and one that it depends on, ascending.
    backward: Vec<(Place, Place)>,
    forward: Vec<(Place, Place)>,
}

fn member<'p>(statement: &Statement, pool: &'p ConstantPool<'_>) -> Option<jripple_classfile::MemberRef<'p>> {
    pool.member(statement.instruction()?.pool_index()?).ok()
}

fn is_mutable(value_type: &ValueType) -> bool {
    let ValueType::Reference(class) = value_type else { return false };
    !class.strip_prefix("java/lang/").is_some_and(|name| IMMUTABLE.contains(&name))
}

/// The objects that a reference may be, through copies, casts, phis and calls that return their receiver.
fn objects<'p>(ssa: &Ssa, value: Value, pool: &'p ConstantPool<'_>) -> Vec<Memory<'p>> {
    let mut found = Vec::new();
    let mut seen = BTreeSet::new();
    let mut pending = vec![value];
    while let Some(value) = pending.pop() {
        if !is_mutable(&ssa[value].value_type) || !seen.insert(value) {
            continue;
        }
        let Definition::At(place) = ssa[value].definition else {
            found.push(Memory::Object(value));
            continue;
        };
        match ssa.statement(place).and_then(|statement| Some((statement.instruction()?.opcode, statement))) {
            None | Some((Opcode::Checkcast, _)) => pending.extend(ssa.operands(place)),
            Some((Opcode::Getfield | Opcode::Getstatic, statement)) => {
                found.extend(member(statement, pool).map(|field| Memory::Held(field.name, field.descriptor)))
            }
            Some((opcode, statement)) => {
                found.push(Memory::Object(value));
                let has_receiver = matches!(opcode, Opcode::Invokevirtual | Opcode::Invokeinterface);
                if has_receiver
                    && let Some(&receiver) = statement.operands.first()
                    && ssa[receiver].value_type == ssa[value].value_type
                {
                    pending.push(receiver);
                }
            }
        }
    }
    found
}

/// What a statement reads, and what it writes.
#[derive(Default)]
struct Accesses<'p> {
    reads: Vec<Memory<'p>>,
    writes: Vec<Memory<'p>>,
}

fn accesses<'p>(ssa: &Ssa, statement: &Statement, pool: &'p ConstantPool<'_>) -> Accesses<'p> {
    use Opcode::*;
    let Some(opcode) = statement.instruction().map(|instruction| instruction.opcode) else {
        return Default::default();
    };
    let given = |count: usize| {
        statement.operands.iter().take(count).flat_map(|value| objects(ssa, *value, pool)).collect::<Vec<_>>()
    };
    let field =
        || member(statement, pool).map(|field| Memory::Field(field.name, field.descriptor)).into_iter();
    let elements = |first: Opcode| [Memory::Elements(opcode as u8 - first as u8)].into_iter();
    let reading = |reads| Accesses { reads, writes: Vec::new() };
    let writing = |writes| Accesses { reads: Vec::new(), writes };
    match opcode {
        Getstatic => reading(field().collect()),
        Putstatic => writing(field().collect()),
        Getfield => reading(field().chain(given(1)).collect()),
        Putfield => writing(field().chain(given(1)).collect()),
        Areturn | Athrow => reading(given(1)),
        _ if (Iaload..=Saload).contains(&opcode) => reading(elements(Iaload).chain(given(1)).collect()),
        _ if (Iastore..=Sastore).contains(&opcode) => writing(elements(Iastore).chain(given(1)).collect()),
        _ if opcode.is_invoke() => Accesses { reads: given(usize::MAX), writes: given(usize::MAX) },
        _ => Default::default(),
    }
}

/// The statements that use one piece of memory.
#[derive(Default)]
struct Users {
    reads: Vec<Place>,
    writes: Vec<Place>,
}

fn through_memory(ssa: &Ssa, graph: &Graph, pool: &ConstantPool<'_>, pairs: &mut Vec<(Place, Place)>) {
    let is = |place: Place, opcode| {
        ssa.statement(place).and_then(Statement::instruction).is_some_and(|found| found.opcode == opcode)
    };
    let mut by_memory: BTreeMap<Memory<'_>, Users> = BTreeMap::new();
    for (place, statement) in ssa.statements() {
        let Accesses { reads, writes } = accesses(ssa, statement, pool);
        for memory in reads {
            by_memory.entry(memory).or_default().reads.push(place);
        }
        for memory in writes {
            by_memory.entry(memory).or_default().writes.push(place);
        }
    }
    let mut later: BTreeMap<BlockId, BTreeSet<BlockId>> = BTreeMap::new();
    for (memory, Users { reads, writes }) in by_memory {
        for (read, write) in reads.iter().flat_map(|read| writes.iter().map(move |write| (*read, *write))) {
            let Place::Statement(to, _) = read else { continue };
            let Place::Statement(from, _) = write else { continue };
            // One field of an object does not depend on another.
            let other_field = !matches!(memory, Memory::Field(..))
                && is(read, Opcode::Getfield)
                && is(write, Opcode::Putfield);
            if !other_field
                && ((from == to && write < read)
                    || later
                        .entry(from)
                        .or_insert_with(|| graph.search(Direction::Forward).from(from))
                        .contains(&to))
            {
                pairs.push((read, write));
            }
        }
    }
}

impl Dependences {
    /// `pool` is that of the method's class.
    pub fn new(ssa: &Ssa, pool: &ConstantPool<'_>) -> Dependences {
        let graph = ssa.graph();
        let mut pairs = Vec::new();
        let deciders = graph.control_dependence();
        let last = |block: &BlockId| {
            ssa[*block].statements.len().checked_sub(1).map(|at| Place::Statement(*block, at))
        };
        for place in ssa.places() {
            let mut add =
                |others: &mut dyn Iterator<Item = Place>| pairs.extend(others.map(|other| (place, other)));
            for value in ssa.operands(place) {
                match ssa[value].definition {
                    Definition::At(other) => add(&mut [other].into_iter()),
                    Definition::Caught(block) => add(&mut graph.predecessors(block).iter().filter_map(last)),
                    Definition::Parameter(_) => {}
                }
            }
            match place {
                Place::Statement(block, _) => add(&mut deciders[block.get()].iter().filter_map(last)),
                // Which input a phi takes depends on how control comes to it.
                Place::Phi(block, _) => {
                    for from in graph.predecessors(block) {
                        add(&mut deciders[from.get()]
                            .iter()
                            .chain(graph.is_branch(*from).then_some(from))
                            .filter_map(last));
                    }
                }
            }
        }
        through_memory(ssa, &graph, pool, &mut pairs);
        let mut forward: Vec<_> = pairs.iter().map(|(place, other)| (*other, *place)).collect();
        pairs.sort_unstable();
        forward.sort_unstable();
        Dependences { backward: pairs, forward }
    }

    /// `start`, and all that it depends on or all that depends on it.
    pub fn slice(&self, direction: Direction, start: impl IntoIterator<Item = Place>) -> BTreeSet<Place> {
        let pairs = if direction == Direction::Backward { &self.backward } else { &self.forward };
        let mut found = BTreeSet::new();
        let mut pending = Vec::from_iter(start);
        while let Some(place) = pending.pop() {
            if found.insert(place) {
                pending.extend(
                    pairs[pairs.partition_point(|pair| pair.0 < place)..]
                        .iter()
                        .take_while(|pair| pair.0 == place)
                        .map(|pair| pair.1),
                );
            }
        }
        found
    }
}

impl Ssa {
    /// Where a slice starts: at the statements of a line, at the values of a variable, or at the
    /// values that the variable has on that line. `None` if the method has no such place.
    pub fn slice_start(
        &self,
        direction: Direction,
        line: Option<u16>,
        variable: Option<&str>,
    ) -> Option<Vec<Place>> {
        let on_line: Vec<_> = self
            .statements()
            .filter(|(_, statement)| line.is_none_or(|line| statement.line() == Some(line)))
            .collect();
        let Some(variable) = variable else {
            if on_line.is_empty() {
                return None;
            }
            return Some(on_line.iter().map(|(place, _)| *place).collect());
        };
        let is_named = |value: &Value| self[*value].name.as_deref() == Some(variable);
        let set: Vec<Value> =
            on_line.iter().filter_map(|(_, statement)| statement.result).filter(is_named).collect();
        let values = match line {
            None => self.values().map(|(value, _)| value).filter(is_named).collect(),
            Some(_) if set.is_empty() => on_line
                .iter()
                .flat_map(|(_, statement)| statement.operands.iter().copied())
                .filter(is_named)
                .collect(),
            Some(_) => set,
        };
        if values.is_empty() {
            return None;
        }
        let uses = self.uses();
        let places = |value: &Value| match self[*value].definition {
            Definition::At(place) => vec![place],
            _ if direction == Direction::Forward => uses[value.get()].clone(),
            _ => Vec::new(),
        };
        Some(values.iter().flat_map(places).collect())
    }

    /// The source lines of these places.
    pub fn lines(&self, places: &BTreeSet<Place>) -> BTreeSet<u16> {
        places.iter().filter_map(|place| self.statement(*place)?.line()).collect()
    }
}
