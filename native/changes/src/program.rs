//! The classes of a build, read, and linked to each other as the JVM would link them.

use std::sync::{Arc, OnceLock};

use jripple_classfile::{Access, ClassFile, Code, Fingerprinter, Member, MemberRef, Opcode, PoolIndex, text};
use jripple_coverage::{Digest, MethodId, MethodKey};
use jripple_names::member_name;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::build::Build;

/// A class's place in its [`Program`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ClassId(pub u32);

/// A method, by its position in its class.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Method(pub ClassId, pub u16);

/// A field, by its position in its class.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Field(pub ClassId, pub u16);

/// A method's code, and what coverage data knows it by.
pub struct Body {
    /// Its name, descriptor and fingerprint.
    pub key: MethodKey,
    /// The hash of its class and its key, as in the records of tests.
    pub id: MethodId,
    /// Its instructions and handlers.
    pub code: Code,
}

/// The name and the descriptor of a field or method.
#[derive(PartialEq, Eq, Hash)]
struct MemberKey {
    name: Digest,
    descriptor: Digest,
}

impl MemberKey {
    fn of(name: &[u8], descriptor: &[u8]) -> MemberKey {
        MemberKey { name: Digest::of(name), descriptor: Digest::of(descriptor) }
    }
}

/// One class of a [`Program`].
pub struct Class<'b> {
    /// With slashes.
    pub name: &'b str,
    /// The class file.
    pub bytes: &'b [u8],
    /// The class file, parsed.
    pub file: ClassFile<'b>,
    /// Those of its superclass and interfaces that the program has.
    pub supertypes: Vec<ClassId>,
    /// The classes of the program that extend or implement it directly.
    pub subtypes: Vec<ClassId>,
    bodies: OnceLock<Vec<Option<Body>>>,
    /// The position of each field among the fields, and of each method among the methods.
    members: OnceLock<FxHashMap<MemberKey, u16>>,
}

impl Class<'_> {
    /// The body of each method, in order. One without code, or with code that cannot be read, has none.
    pub fn bodies(&self) -> &[Option<Body>] {
        self.bodies.get_or_init(|| {
            let mut fingerprinter = Fingerprinter::new(&self.file).ok();
            let body = |method| {
                let code = Code::read_outline(&self.file, method).ok()??;
                let key = MethodKey::of(&self.file, method, &code, fingerprinter.as_mut()?).ok()?;
                Some(Body { id: key.id(self.name), key, code })
            };
            self.file.methods.iter().map(body).collect()
        })
    }

    /// The name with dots.
    pub fn java_name(&self) -> String {
        self.name.replace('/', ".")
    }

    /// The position of the field or method that the class itself declares.
    pub fn declared(&self, name: &[u8], descriptor: &[u8]) -> Option<u16> {
        let members = self.members.get_or_init(|| {
            let utf8 = |index| self.file.pool.utf8(index).unwrap_or_default();
            let key = |member: &Member<'_>| MemberKey::of(utf8(member.name), utf8(member.descriptor));
            let fields = self.file.fields.iter().zip(0..=u16::MAX);
            let methods = self.file.methods.iter().zip(0..=u16::MAX);
            fields.chain(methods).map(|(member, at)| (key(member), at)).collect()
        });
        members.get(&MemberKey::of(name, descriptor)).copied()
    }

    /// Whether any constant of the class is exactly one of these texts.
    pub fn has_text(&self, texts: &[&str]) -> bool {
        let pool = &self.file.pool;
        let mut all = (1..pool.count()).filter_map(|index| pool.utf8(PoolIndex(index as u16)).ok());
        all.any(|found| texts.iter().any(|text| text.as_bytes() == found))
    }
}

/// The classes of a [`Build`].
pub struct Program<'b> {
    /// What it was read from.
    pub build: &'b Build,
    classes: Vec<Class<'b>>,
    index: FxHashMap<&'b str, ClassId>,
}

impl<'b> Program<'b> {
    /// Reads the structure of each class. Code is read when it is first needed.
    pub fn new(build: &'b Build) -> Program<'b> {
        let read = |(name, bytes): (&'b String, &'b Arc<[u8]>)| {
            Some(Class {
                name,
                bytes,
                file: ClassFile::read(bytes).ok()?,
                supertypes: Vec::new(),
                subtypes: Vec::new(),
                bodies: OnceLock::new(),
                members: OnceLock::new(),
            })
        };
        let mut classes: Vec<_> = build.classes.par_iter().filter_map(read).collect();
        let index: FxHashMap<_, _> =
            classes.iter().zip(0..).map(|(class, at)| (class.name, ClassId(at))).collect();
        for at in 0..classes.len() {
            let file = &classes[at].file;
            let names = file.super_name().into_iter().chain(file.interface_names());
            let supertypes: Vec<ClassId> = names.filter_map(|name| index.get(&*name).copied()).collect();
            for above in &supertypes {
                classes[above.0 as usize].subtypes.push(ClassId(at as u32));
            }
            classes[at].supertypes = supertypes;
        }
        Program { build, classes, index }
    }

    /// Every class, in the order of their names.
    pub fn class_ids(&self) -> impl ExactSizeIterator<Item = ClassId> + use<> {
        (0..self.classes.len() as u32).map(ClassId)
    }

    /// Every class, for work in parallel.
    pub fn par_classes(&self) -> impl IndexedParallelIterator<Item = (ClassId, &Class<'b>)> {
        self.classes.par_iter().enumerate().map(|(at, class)| (ClassId(at as u32), class))
    }

    /// The class with this name, which has slashes.
    pub fn find(&self, name: &str) -> Option<ClassId> {
        self.index.get(name).copied()
    }

    /// Like [`find`](Self::find), for a name as a class file encodes it.
    pub fn find_raw(&self, name: &[u8]) -> Option<ClassId> {
        self.find(&text::decode(name))
    }

    /// `start` and every class that `step` leads to from there, depth first.
    fn closure<'s>(&'s self, start: ClassId, step: impl Fn(&'s Class<'b>) -> &'s [ClassId]) -> Vec<ClassId> {
        let mut found = Vec::new();
        let mut seen = FxHashSet::default();
        let mut pending = vec![start];
        while let Some(class) = pending.pop() {
            if seen.insert(class) {
                found.push(class);
                pending.extend(step(&self[class]).iter().rev());
            }
        }
        found
    }

    /// The class, its superclasses from the nearest on, and then its interfaces.
    pub fn ancestors(&self, class: ClassId) -> Vec<ClassId> {
        self.closure(class, |class| &class.supertypes)
    }

    /// The class and all below it.
    pub fn descendants(&self, class: ClassId) -> Vec<ClassId> {
        self.closure(class, |class| &class.subtypes)
    }

    /// The nearest class that declares the member, and the member's position there.
    fn resolve(&self, member: &MemberRef<'_>) -> Option<(ClassId, u16)> {
        let declared = |class: ClassId| Some((class, self[class].declared(member.name, member.descriptor)?));
        let owner = self.find_raw(member.owner)?;
        declared(owner).or_else(|| self.ancestors(owner).into_iter().find_map(declared))
    }

    /// The field that a reference leads to, if the program declares it.
    pub fn field(&self, member: &MemberRef<'_>) -> Option<Field> {
        if is_method(member) {
            return None;
        }
        self.resolve(member).map(|(class, at)| Field(class, at))
    }

    /// The method that a reference leads to, before any overriding, if the program declares it.
    pub fn method(&self, member: &MemberRef<'_>) -> Option<Method> {
        if !is_method(member) {
            return None;
        }
        self.resolve(member).map(|(class, at)| Method(class, at))
    }

    /// The fields that the class itself declares.
    pub fn fields_of(&self, class: ClassId) -> impl Iterator<Item = Field> + use<> {
        (0..self[class].file.fields.len()).map(move |at| Field(class, at as u16))
    }

    /// The methods that the class itself declares.
    pub fn methods_of(&self, class: ClassId) -> impl Iterator<Item = Method> + use<> {
        (0..self[class].file.methods.len()).map(move |at| Method(class, at as u16))
    }

    /// `None` for a method without code, or with code that cannot be read.
    pub fn body(&self, method: Method) -> Option<&Body> {
        self[method.0].bodies()[usize::from(method.1)].as_ref()
    }

    /// Its name and descriptor.
    pub fn signature(&self, method: Method) -> (&[u8], &[u8]) {
        let pool = &self[method.0].file.pool;
        let member = &self[method];
        (pool.utf8(member.name).unwrap_or_default(), pool.utf8(member.descriptor).unwrap_or_default())
    }

    /// Whether a method can override another or be overridden.
    pub fn is_virtual(&self, method: Method) -> bool {
        let access = self[method].access;
        !(access.has(Access::STATIC)
            || access.has(Access::PRIVATE)
            || self.signature(method).0.starts_with(b"<"))
    }

    /// Whether a call with this opcode may run a method other than the one that it names.
    pub fn dispatches(opcode: Opcode) -> bool {
        matches!(opcode, Opcode::Invokevirtual | Opcode::Invokeinterface)
    }

    /// As in `shop.Cart#add(Item, int)`.
    pub fn method_name(&self, method: Method) -> String {
        let (name, descriptor) = self[method.0].file.name_of(&self[method]);
        member_name(self[method.0].name, &name, &descriptor)
    }

    /// As in `shop.Cart#total`.
    pub fn field_name(&self, field: Field) -> String {
        let (name, descriptor) = self[field.0].file.name_of(&self[field]);
        member_name(self[field.0].name, &name, &descriptor)
    }
}

fn is_method(member: &MemberRef<'_>) -> bool {
    member.descriptor.starts_with(b"(")
}

impl<'b> std::ops::Index<ClassId> for Program<'b> {
    type Output = Class<'b>;

    fn index(&self, class: ClassId) -> &Class<'b> {
        &self.classes[class.0 as usize]
    }
}

impl<'b> std::ops::Index<Method> for Program<'b> {
    type Output = Member<'b>;

    fn index(&self, Method(class, at): Method) -> &Member<'b> {
        &self[class].file.methods[usize::from(at)]
    }
}

impl<'b> std::ops::Index<Field> for Program<'b> {
    type Output = Member<'b>;

    fn index(&self, Field(class, at): Field) -> &Member<'b> {
        &self[class].file.fields[usize::from(at)]
    }
}
