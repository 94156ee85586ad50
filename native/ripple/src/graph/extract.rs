//! From classes to nodes and edges.

use std::collections::BTreeSet;

use jripple_changes::{Class, ClassId, Field, Method, Program};
use jripple_classfile::{
    Access, Attribute, Code, Fingerprinter, MemberRef, Opcode, PoolIndex, Reference, References, descriptor,
    text,
};
use jripple_coverage::Digest;
use jripple_names::member_name;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{EdgeKind, Graph, Link, Node, NodeId, NodeKind, code_key};

/// Something of a class or, as `None`, the class itself. Fields follow the methods.
type Slot = Option<u32>;

/// The end of an edge, before nodes have their numbers.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum End<'p> {
    Own(ClassId, Slot),
    External(&'p [u8]),
}

/// An edge's start, end and kind, and the receiver's type if it is a call that can be dispatched.
type Use<'p> = (Slot, End<'p>, EdgeKind, Option<ClassId>);

/// Where a field or method goes in the graph.
struct Place {
    role: Role,
    /// Its [`code_key`].
    key: Digest,
    /// The first and the last line of its code.
    lines: Option<(u16, u16)>,
}

enum Role {
    /// It has a node of its own, with this name.
    Named(String),
    /// The compiler made it, and it counts as part of something else in its class.
    FoldedInto(Slot),
}

/// Classes are followed outwards only this far, since damaged ones may enclose each other.
const MAX_NESTING: u32 = 64;

/// An end of an edge, its kind, and a call's receiver.
type Target<'p> = (End<'p>, EdgeKind, Option<ClassId>);

/// What one class says by itself.
#[derive(Default)]
struct Extract<'p> {
    /// By slot.
    places: Vec<Place>,
    uses: Vec<(Use<'p>, u32)>,
}

struct Reader<'p> {
    program: &'p Program<'p>,
    class: ClassId,
    references: References<'p, 'p>,
    /// What each instruction's constant comes to, once it is known.
    known: FxHashMap<(Opcode, PoolIndex), Vec<Target<'p>>>,
    uses: Vec<Use<'p>>,
}

fn field_slot(program: &Program<'_>, Field(class, at): Field) -> Slot {
    Some((program[class].file.methods.len() + usize::from(at)) as u32)
}

impl<'p> Reader<'p> {
    fn end(&self, name: &'p [u8]) -> End<'p> {
        self.program.find_raw(name).map_or(End::External(name), |class| End::Own(class, None))
    }

    fn member(&self, opcode: Opcode, member: MemberRef<'p>, found: &mut Vec<Target<'p>>) {
        if member.owner.starts_with(b"[") {
            return descriptor::for_each_class(member.owner, |name| {
                found.push((self.end(name), EdgeKind::TypeUse, None))
            });
        }
        let program = self.program;
        let owner = self.end(member.owner);
        let kind = match opcode {
            Opcode::Getfield | Opcode::Getstatic => EdgeKind::Read,
            Opcode::Putfield | Opcode::Putstatic => EdgeKind::Write,
            _ => EdgeKind::Call,
        };
        let method = program.method(&member).map(|method| behind_bridge(program, method));
        let declared = method
            .map(|Method(class, at)| (class, Some(at.into())))
            .or_else(|| program.field(&member).map(|field| (field.0, field_slot(program, field))));
        let named = if let End::Own(class, _) = owner { Some(class) } else { None };
        let receiver = named.filter(|_| {
            Program::dispatches(opcode) && method.is_some_and(|method| program.is_virtual(method))
        });
        found.push((declared.map_or(owner, |(class, slot)| End::Own(class, slot)), kind, receiver));
        // A member that is inherited is reached through a type that does not declare it.
        if declared.is_some_and(|(class, _)| Some(class) != named) {
            found.push((owner, EdgeKind::TypeUse, None));
        }
        if opcode == Opcode::New {
            found.push((owner, EdgeKind::Creation, None));
        }
    }

    fn constant(&mut self, from: Slot, opcode: Opcode, index: PoolIndex) {
        if !self.known.contains_key(&(opcode, index)) {
            let mut found = Vec::new();
            self.references.of(index, &mut |reference| match reference {
                Reference::Class(name) if opcode == Opcode::New => {
                    found.push((self.end(name), EdgeKind::Creation, None))
                }
                Reference::Class(name) | Reference::InDescriptor(name) => {
                    found.push((self.end(name), EdgeKind::TypeUse, None))
                }
                Reference::Member(member) => self.member(opcode, member, &mut found),
                Reference::Handle(opcode, member) => self.member(opcode, member, &mut found),
            });
            found.sort_unstable();
            found.dedup();
            self.known.insert((opcode, index), found);
        }
        self.uses.extend(
            self.known[&(opcode, index)].iter().map(|(to, kind, receiver)| (from, *to, *kind, *receiver)),
        );
    }

    fn declaration(&mut self, from: Slot, descriptor: PoolIndex, attributes: &'p [Attribute<'p>]) {
        let file = &self.program[self.class].file;
        let mut types = BTreeSet::new();
        descriptor::for_each_class(file.pool.utf8(descriptor).unwrap_or_default(), |name| {
            _ = types.insert((name, EdgeKind::TypeUse))
        });
        file.for_each_declared_type(attributes, |name| _ = types.insert((name, EdgeKind::TypeUse)));
        file.for_each_annotation_type(attributes, |name| _ = types.insert((name, EdgeKind::Annotation)));
        if from.is_none() {
            let supertypes = file
                .interfaces
                .iter()
                .chain([&file.super_class])
                .filter_map(|index| file.pool.class_name(*index).ok());
            for name in supertypes {
                types.remove(&(name, EdgeKind::TypeUse));
                types.insert((name, EdgeKind::Inheritance));
            }
        }
        let uses: Vec<_> = types.into_iter().map(|(name, kind)| (from, self.end(name), kind, None)).collect();
        self.uses.extend(uses);
    }

    /// The nearest methods above that a method overrides.
    fn overrides(&mut self, method: Method) {
        let program = self.program;
        let (name, descriptor) = self.program.signature(method);
        let mut pending = program[self.class].supertypes.clone();
        let mut seen = Vec::new();
        while let Some(class) = pending.pop() {
            if !seen.contains(&class) {
                seen.push(class);
                match program[class]
                    .declared(name, descriptor)
                    .filter(|at| program.is_virtual(Method(class, *at)))
                {
                    Some(at) => self.uses.push((
                        Some(method.1.into()),
                        End::Own(class, Some(at.into())),
                        EdgeKind::Override,
                        None,
                    )),
                    None => pending.extend(&program[class].supertypes),
                }
            }
        }
    }

    /// The pool also names the classes whose constants the compiler has copied in.
    fn leftovers(&mut self) {
        let file = &self.program[self.class].file;
        let seen: FxHashSet<_> = self
            .uses
            .iter()
            .filter_map(|(_, to, ..)| match to {
                End::Own(class, _) => {
                    self.program[*class].file.pool.class_name(self.program[*class].file.this_class).ok()
                }
                End::External(name) => Some(*name),
            })
            .collect();
        let top = |name: &'p [u8]| name.split(|byte| *byte == b'$').next();
        let own = file.pool.class_name(file.this_class).ok().and_then(top);
        let mut names = BTreeSet::new();
        for name in file.pool.class_names() {
            if name.starts_with(b"[") {
                descriptor::for_each_class(name, |element| _ = names.insert(element))
            } else {
                _ = names.insert(name)
            }
        }
        let uses: Vec<_> = names
            .into_iter()
            .filter(|name| !seen.contains(name) && top(name) != own)
            .map(|name| (None, self.end(name), EdgeKind::TypeUse, None))
            .collect();
        self.uses.extend(uses);
    }
}

/// A lambda belongs to the code that makes it; a bridge, an accessor or Kotlin's `$default` to the
/// member that it passes on to; anything else that the compiler adds to the class.
fn folded_into(program: &Program<'_>, method: Method, uses: &[Use<'_>]) -> Slot {
    let own = Some(u32::from(method.1));
    let is_lambda = is_lambda(program, method);
    let maker = || {
        uses.iter().find(|(from, to, ..)| *from != own && *to == End::Own(method.0, own)).map(|found| found.0)
    };
    let target = || {
        uses.iter().rev().find_map(|(from, to, kind, _)| match to {
            End::Own(class, slot @ Some(_))
                if *from == own && *class == method.0 && *slot != own && *kind != EdgeKind::Override =>
            {
                Some(*slot)
            }
            _ => None,
        })
    };
    if is_lambda { maker() } else { target() }.flatten()
}

/// A public class gets a bridge for each public method that it inherits from one that is not.
fn behind_bridge(program: &Program<'_>, method: Method) -> Method {
    let is_bridge = |method: Method| program[method].access.has(Access::BRIDGE);
    let (name, descriptor) = program.signature(method);
    if !is_bridge(method)
        || program.methods_of(method.0).any(|other| !is_bridge(other) && program.signature(other).0 == name)
    {
        return method;
    }
    let mut inherited = program
        .ancestors(method.0)
        .into_iter()
        .filter_map(|class| Some(Method(class, program[class].declared(name, descriptor)?)));
    inherited.find(|other| !is_bridge(*other)).unwrap_or(method)
}

fn is_lambda(program: &Program<'_>, method: Method) -> bool {
    let name = text::decode(program.signature(method).0);
    name.starts_with("$anonfun$")
        || (program[method].access.has(Access::PRIVATE)
            && (name.contains("lambda$") || name.contains("$lambda")))
}

fn extract<'p>(program: &'p Program<'p>, class: ClassId) -> Extract<'p> {
    let own = &program[class];
    let file = &program[class].file;
    let mut reader = Reader {
        program,
        class,
        references: References::new(file),
        known: FxHashMap::default(),
        uses: Vec::new(),
    };
    let mut lines = Vec::new();
    reader.declaration(None, PoolIndex(0), &file.attributes);
    for (member, slot) in file.methods.iter().chain(&file.fields).zip((0..).map(Some)) {
        reader.declaration(slot, member.descriptor, &member.attributes);
        let code = Code::read_outline(file, member).ok().flatten();
        lines.push(
            code.as_ref().and_then(|code| code.lines.iter().map(|each| (each.line, each.line)).reduce(span)),
        );
        if let Some(code) = &code {
            for found in code.instructions() {
                if let Some(index) = found.pool_index() {
                    reader.constant(slot, found.opcode, index);
                }
            }
            for caught in code.handlers().iter().filter_map(|handler| handler.catches) {
                reader.constant(slot, Opcode::Checkcast, caught);
            }
        }
    }
    for method in program.methods_of(class).filter(|method| program.is_virtual(*method)) {
        reader.overrides(method);
    }
    reader.leftovers();

    let fingerprinter = Fingerprinter::new(file).ok();
    let members = file.methods.iter().chain(&file.fields).zip(lines).enumerate();
    let mut places: Vec<_> = members
        .map(|(at, (member, lines))| {
            let (name, descriptor) = file.name_of(member);
            let method = (at < file.methods.len()).then_some(Method(class, at as u16));
            let stable = fingerprinter
                .as_ref()
                .and_then(|names| names.stable_name(member, &file.pool).ok())
                .filter(|_| method.is_some());
            let is_helper = member.access.has(Access::SYNTHETIC)
                || file.find(&member.attributes, "Synthetic").is_some()
                || method.is_some_and(|method| is_lambda(program, method));
            let role = if is_helper {
                Role::FoldedInto(method.and_then(|method| folded_into(program, method, &reader.uses)))
            } else {
                Role::Named(member_name(own.name, &name, &descriptor))
            };
            Place { role, key: code_key(own.name, stable.as_deref().unwrap_or(&name), &descriptor), lines }
        })
        .collect();
    tell_overloads_apart(own, &mut places);
    reader.uses.sort_unstable();
    Extract {
        places,
        uses: reader.uses.chunk_by(|a, b| a == b).map(|same| (same[0], same.len() as u32)).collect(),
    }
}

/// Overloads whose parameters differ only in their packages go by their descriptors.
fn tell_overloads_apart(class: &Class<'_>, places: &mut [Place]) {
    let file = &class.file;
    let mut names = FxHashMap::<&String, Vec<usize>>::default();
    for (at, place) in places.iter().enumerate() {
        if let Role::Named(name) = &place.role {
            names.entry(name).or_default().push(at);
        }
    }
    let clashing: Vec<usize> = names.into_values().filter(|same| same.len() > 1).flatten().collect();
    for at in clashing {
        let member = file.methods.get(at).unwrap_or_else(|| &file.fields[at - file.methods.len()]);
        let (name, descriptor) = file.name_of(member);
        let separator = if descriptor.starts_with('(') { "" } else { ":" };
        places[at].role = Role::Named(format!("{}#{name}{separator}{descriptor}", class.java_name()));
    }
}

/// The least range of lines that holds both.
fn span(a: (u16, u16), b: (u16, u16)) -> (u16, u16) {
    (a.0.min(b.0), a.1.max(b.1))
}

/// Gives nodes their numbers, each class after the one that it is declared in.
struct Numbering<'n, 'p> {
    program: &'p Program<'p>,
    extracts: &'n mut [Extract<'p>],
    graph: Graph,
    /// By class: its own node, and then that of each slot.
    nodes: Vec<Vec<NodeId>>,
}

impl Numbering<'_, '_> {
    fn class(&mut self, class: ClassId, depth: u32) {
        let program = self.program;
        let own = &self.program[class];
        if !self.nodes[class.0 as usize].is_empty() {
            return;
        }
        let enclosing = own.file.enclosing();
        let outer = enclosing
            .and_then(|around| program.find_raw(around.class))
            .filter(|outer| depth < MAX_NESTING && *outer != class);
        if let Some(outer) = outer {
            self.class(outer, depth + 1);
        }
        if !self.nodes[class.0 as usize].is_empty() {
            return;
        }
        let parent = outer.map(|outer| {
            let method = enclosing
                .and_then(|around| around.method)
                .and_then(|(name, descriptor)| program[outer].declared(name, descriptor));
            self.nodes[outer.0 as usize][method.map_or(0, |at| usize::from(at) + 1)]
        });
        let places = std::mem::take(&mut self.extracts[class.0 as usize].places);
        if let Some(parent) = parent.filter(|_| own.file.access.has(Access::SYNTHETIC)) {
            self.graph.code.extend(places.iter().map(|place| (place.key, parent)));
            self.nodes[class.0 as usize] = vec![parent; places.len() + 1];
            return;
        }
        let kind = if enclosing.is_some_and(|around| !around.is_member) {
            NodeKind::LocalType
        } else {
            NodeKind::Type
        };
        let source_file = own.file.source_file().map(Into::into);
        let lines = places.iter().filter_map(|place| place.lines).reduce(span);
        let id = self.graph.push(Node { name: own.java_name(), kind, parent, source_file, lines });
        let mut nodes = vec![id; places.len() + 1];
        let mut folds = Vec::new();
        for (at, Place { role, key, lines }) in places.into_iter().enumerate() {
            let kind = if at < own.file.methods.len() { NodeKind::Method } else { NodeKind::Field };
            match role {
                Role::FoldedInto(slot) => folds.push((Some(slot), key, lines)),
                Role::Named(name) => {
                    folds.push((None, key, lines));
                    nodes[at + 1] = self.graph.push(Node { lines, ..Node::new(name, kind, Some(id)) });
                }
            }
        }
        for (at, (_, key, lines)) in folds.iter().enumerate() {
            let chain = std::iter::successors(Some(Some(at as u32)), |slot| folds[(*slot)? as usize].0)
                .take(folds.len() + 1);
            nodes[at + 1] = chain.last().flatten().map_or(id, |slot| nodes[slot as usize + 1]);
            self.graph.code.push((*key, nodes[at + 1]));
            // The lines of a lambda count as lines of the method that makes it.
            if at < own.file.methods.len()
                && is_lambda(program, Method(class, at as u16))
                && let Some(lines) = lines
                && let Some(entry) = self.graph.entry_mut(nodes[at + 1])
            {
                entry.node.lines = Some(entry.node.lines.map_or(*lines, |known| span(known, *lines)));
            }
        }
        let main = [&b"([Ljava/lang/String;)V"[..], b"()V"]
            .into_iter()
            .find_map(|descriptor| own.declared(b"main", descriptor));
        if let Some(at) = main
            && !program[Method(class, at)].access.has(Access::PRIVATE)
        {
            self.graph.mains.push(nodes[usize::from(at) + 1]);
        }
        self.nodes[class.0 as usize] = nodes;
    }
}

impl Graph {
    /// The graph of all classes of a program.
    pub fn of(program: &Program<'_>) -> Graph {
        let mut extracts: Vec<Extract<'_>> =
            program.par_classes().map(|(class, _)| extract(program, class)).collect();
        let mut numbering = Numbering {
            program,
            nodes: vec![Vec::new(); extracts.len()],
            extracts: &mut extracts,
            graph: Graph::default(),
        };
        for class in program.class_ids() {
            numbering.class(class, 0);
        }
        let Numbering { mut graph, nodes, .. } = numbering;
        let node = |class: ClassId, slot: Slot| nodes[class.0 as usize][slot.map_or(0, |at| at as usize + 1)];
        let mut externals: FxHashMap<&[u8], NodeId> = FxHashMap::default();
        for (class, extract) in program.class_ids().zip(&extracts) {
            for ((from, end, kind, receiver), count) in &extract.uses {
                let from = node(class, *from);
                let to = match *end {
                    End::Own(class, slot) => node(class, slot),
                    End::External(name) => *externals.entry(name).or_insert_with(|| {
                        graph.add_node(Node::new(
                            text::decode(name).replace('/', "."),
                            NodeKind::External,
                            None,
                        ))
                    }),
                };
                // An accessor has been folded into the field that it stands for.
                let kind = match (*end, graph[to].kind) {
                    (End::Own(class, slot), NodeKind::Field) if *kind == EdgeKind::Call => {
                        let writes = extracts[class.0 as usize]
                            .uses
                            .iter()
                            .any(|((from, _, kind, _), _)| *from == slot && *kind == EdgeKind::Write);
                        if writes { EdgeKind::Write } else { EdgeKind::Read }
                    }
                    _ => *kind,
                };
                let is_own_type =
                    kind == EdgeKind::TypeUse && graph[from].parent == Some(to) && graph[from].is_member();
                if from != to
                    && !is_own_type
                    && let Some(entry) = graph.entry_mut(from)
                {
                    entry.uses.push(Link {
                        node: to,
                        kind,
                        receiver: receiver.map(|class| node(class, None)),
                        count: *count,
                    });
                }
            }
        }
        graph.entries.par_iter_mut().flatten().for_each(|entry| {
            entry.uses.sort_unstable();
            entry.uses.dedup_by(|later, first| {
                let same = Link { count: first.count, ..*later } == *first;
                if same {
                    first.count += later.count;
                }
                same
            });
        });
        graph.code.par_sort_unstable();
        graph.link_back();
        graph
    }
}
