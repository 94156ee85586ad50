//! What the fields and methods of one class use, as its class file states it.

use std::collections::BTreeSet;

use jripple_changes::{ClassId, Field, Method, Program};
use jripple_classfile::{
    Access, Attribute, ClassFile, Code, MemberRef, Opcode, PoolIndex, Reference, References, descriptor,
};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::graph::EdgeKind;

/// A class as a whole, or one of its members.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Part {
    Class,
    /// The member at this position, in a count that has the fields after the methods.
    Member(usize),
}

impl Part {
    pub fn of_method(Method(_, position): Method) -> Part {
        Part::Member(position.into())
    }

    fn of_field(program: &Program<'_>, Field(class, position): Field) -> Part {
        Part::Member(program[class].file.methods.len() + usize::from(position))
    }
}

/// The end of an edge, before nodes have their numbers.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum End<'p> {
    Own(ClassId, Part),
    /// A class that is not among those that were read.
    External(&'p [u8]),
}

/// What is used, and how.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Target<'p> {
    pub end: End<'p>,
    pub kind: EdgeKind,
    /// For a call that can be dispatched, the type that it names.
    pub receiver: Option<ClassId>,
}

impl<'p> Target<'p> {
    fn new(end: End<'p>, kind: EdgeKind) -> Target<'p> {
        Target { end, kind, receiver: None }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Use<'p> {
    pub user: Part,
    pub target: Target<'p>,
}

/// Gathers the uses of one class, in the order in which it is shown them.
pub(super) struct Reader<'p> {
    program: &'p Program<'p>,
    class: ClassId,
    file: &'p ClassFile<'p>,
    references: References<'p, 'p>,
    /// What each instruction's constant comes to, once it is known.
    known: FxHashMap<(Opcode, PoolIndex), Vec<Target<'p>>>,
    uses: Vec<Use<'p>>,
}

impl<'p> Reader<'p> {
    pub fn new(program: &'p Program<'p>, class: ClassId) -> Reader<'p> {
        let file = &program[class].file;
        let references = References::new(file);
        Reader { program, class, file, references, known: FxHashMap::default(), uses: Vec::new() }
    }

    /// Reads the types that the declaration of the class or of a member names.
    pub fn read_declaration(&mut self, user: Part, descriptor: &'p [u8], attributes: &'p [Attribute<'p>]) {
        let mut types = BTreeSet::new();
        let mut add = |name: &'p [u8], kind: EdgeKind| {
            types.insert((name, kind));
        };
        descriptor::for_each_class(descriptor, |name| add(name, EdgeKind::TypeUse));
        self.file.for_each_declared_type(attributes, |name| add(name, EdgeKind::TypeUse));
        self.file.for_each_annotation_type(attributes, |name| add(name, EdgeKind::Annotation));
        if user == Part::Class {
            for supertype in self.file.interfaces.iter().chain([&self.file.super_class]) {
                let Ok(name) = self.file.pool.class_name(*supertype) else { continue };
                types.remove(&(name, EdgeKind::TypeUse));
                types.insert((name, EdgeKind::Inheritance));
            }
        }
        for (name, kind) in types {
            self.add(user, self.type_named(name), kind);
        }
    }

    pub fn read_code(&mut self, user: Part, code: &Code) {
        for instruction in code.instructions() {
            if let Some(index) = instruction.pool_index() {
                self.read_constant(user, instruction.opcode, index);
            }
        }
        // A handler uses the type that it catches in the same way as a cast does.
        for caught in code.handlers().iter().filter_map(|handler| handler.catches) {
            self.read_constant(user, Opcode::Checkcast, caught);
        }
    }

    /// Adds what the class as a whole says, and gives all uses.
    pub fn finish(mut self) -> Vec<Use<'p>> {
        for method in self.program.methods_of(self.class) {
            if self.program.is_virtual(method) {
                self.read_overrides(method);
            }
        }
        self.read_rest_of_pool();
        self.uses
    }

    fn add(&mut self, user: Part, end: End<'p>, kind: EdgeKind) {
        self.uses.push(Use { user, target: Target::new(end, kind) });
    }

    fn type_named(&self, name: &'p [u8]) -> End<'p> {
        match self.program.find_raw(name) {
            Some(class) => End::Own(class, Part::Class),
            None => End::External(name),
        }
    }

    fn read_constant(&mut self, user: Part, opcode: Opcode, index: PoolIndex) {
        let key = (opcode, index);
        if !self.known.contains_key(&key) {
            let targets = self.targets_of_constant(opcode, index);
            self.known.insert(key, targets);
        }
        self.uses.extend(self.known[&key].iter().map(|&target| Use { user, target }));
    }

    fn targets_of_constant(&self, opcode: Opcode, index: PoolIndex) -> Vec<Target<'p>> {
        let mut targets = Vec::new();
        self.references.of(index, &mut |reference| match reference {
            Reference::Class(name) if opcode == Opcode::New => {
                targets.push(Target::new(self.type_named(name), EdgeKind::Creation))
            }
            Reference::Class(name) | Reference::InDescriptor(name) => {
                targets.push(Target::new(self.type_named(name), EdgeKind::TypeUse))
            }
            Reference::Member(member) => self.add_targets_of_member(opcode, member, &mut targets),
            Reference::Handle(opcode, member) => self.add_targets_of_member(opcode, member, &mut targets),
        });
        targets.sort_unstable();
        targets.dedup();
        targets
    }

    fn add_targets_of_member(&self, opcode: Opcode, member: MemberRef<'p>, targets: &mut Vec<Target<'p>>) {
        // A method of an array, such as `clone`, uses only the type of its elements.
        if member.owner.starts_with(b"[") {
            descriptor::for_each_class(member.owner, |name| {
                targets.push(Target::new(self.type_named(name), EdgeKind::TypeUse))
            });
            return;
        }
        let program = self.program;
        let kind = match opcode {
            Opcode::Getfield | Opcode::Getstatic => EdgeKind::Read,
            Opcode::Putfield | Opcode::Putstatic => EdgeKind::Write,
            _ => EdgeKind::Call,
        };
        let owner = self.type_named(member.owner);
        let named_class = program.find_raw(member.owner);
        let method = program.method(&member).map(|method| behind_bridge(program, method));
        let declaration = match method {
            Some(method @ Method(class, _)) => Some((class, Part::of_method(method))),
            None => {
                program.field(&member).map(|field @ Field(class, _)| (class, Part::of_field(program, field)))
            }
        };
        let is_dispatched =
            Program::dispatches(opcode) && method.is_some_and(|method| program.is_virtual(method));
        let receiver = if is_dispatched { named_class } else { None };
        match declaration {
            Some((class, part)) => {
                targets.push(Target { end: End::Own(class, part), kind, receiver });
                // A member that is inherited is reached through a type that does not declare it.
                if Some(class) != named_class {
                    targets.push(Target::new(owner, EdgeKind::TypeUse));
                }
            }
            None => targets.push(Target::new(owner, kind)),
        }
        // This is the handle of a constructor, as in `Cart::new`.
        if opcode == Opcode::New {
            targets.push(Target::new(owner, EdgeKind::Creation));
        }
    }

    /// Finds the nearest methods above that a method overrides.
    fn read_overrides(&mut self, method: Method) {
        let program = self.program;
        let (name, descriptor) = program.signature(method);
        let mut pending = program[self.class].supertypes.clone();
        let mut seen = Vec::new();
        while let Some(class) = pending.pop() {
            if seen.contains(&class) {
                continue;
            }
            seen.push(class);
            match program[class].declared(name, descriptor).map(|position| Method(class, position)) {
                Some(above) if program.is_virtual(above) => self.add(
                    Part::of_method(method),
                    End::Own(class, Part::of_method(above)),
                    EdgeKind::Override,
                ),
                _ => pending.extend(&program[class].supertypes),
            }
        }
    }

    /// The pool also names the classes whose constants the compiler has copied in.
    fn read_rest_of_pool(&mut self) {
        let used: FxHashSet<&[u8]> =
            self.uses.iter().filter_map(|each| self.class_name(each.target.end)).collect();
        let own_outermost = self.file.pool.class_name(self.file.this_class).ok().map(outermost);
        let mut names = BTreeSet::new();
        for name in self.file.pool.class_names() {
            if name.starts_with(b"[") {
                descriptor::for_each_class(name, |element| {
                    names.insert(element);
                });
            } else {
                names.insert(name);
            }
        }
        for name in names {
            // The classes of one source file name each other whether or not they use each other.
            if !used.contains(name) && Some(outermost(name)) != own_outermost {
                self.add(Part::Class, self.type_named(name), EdgeKind::TypeUse);
            }
        }
    }

    fn class_name(&self, end: End<'p>) -> Option<&'p [u8]> {
        match end {
            End::Own(class, _) => {
                let file = &self.program[class].file;
                file.pool.class_name(file.this_class).ok()
            }
            End::External(name) => Some(name),
        }
    }
}

/// The name of the top-level class around a class.
fn outermost(class: &[u8]) -> &[u8] {
    class.split(|byte| *byte == b'$').next().unwrap_or(class)
}

/// A public class gets a bridge for each public method that it inherits from one that is not public.
/// This gives the inherited method for such a bridge, and any other method as it is.
fn behind_bridge(program: &Program<'_>, method: Method) -> Method {
    let is_bridge = |method: Method| program[method].access.has(Access::BRIDGE);
    if !is_bridge(method) {
        return method;
    }
    let Method(class, _) = method;
    let (name, descriptor) = program.signature(method);
    let is_real_namesake = |other: Method| {
        let (other_name, _) = program.signature(other);
        !is_bridge(other) && other_name == name
    };
    // A bridge for generics or a narrower result leads to a method of its own class.
    if program.methods_of(class).any(is_real_namesake) {
        return method;
    }
    let declared_in = |above: ClassId| Some(Method(above, program[above].declared(name, descriptor)?));
    let mut inherited = program.ancestors(class).into_iter().filter_map(declared_in);
    inherited.find(|other| !is_bridge(*other)).unwrap_or(method)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_nested_class_belongs_to_the_outermost_one() {
        assert_eq!(outermost(b"shop/Cart$Item$1"), b"shop/Cart");
        assert_eq!(outermost(b"shop/Cart"), b"shop/Cart");
    }
}
