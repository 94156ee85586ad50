//! The classes and members that constants and declarations name.

use crate::bytes::Cursor;
use crate::class::{Attribute, ClassFile};
use crate::descriptor;
use crate::inner_class::InnerClass;
use crate::opcode::Opcode;
use crate::pool::{Constant, MemberRef};
use crate::pool_index::PoolIndex;

/// Dynamic constants nest no deeper than this, and name no more than [`MAX_STEPS`] others.
const MAX_DEPTH: u32 = 8;
const MAX_STEPS: u32 = 4096;

/// The instruction that each kind of method handle stands for, from kind 1 on (JVMS 5.4.3.5).
const HANDLE_OPCODES: [Opcode; 9] = [
    Opcode::Getfield,
    Opcode::Getstatic,
    Opcode::Putfield,
    Opcode::Putstatic,
    Opcode::Invokevirtual,
    Opcode::Invokestatic,
    Opcode::Invokespecial,
    Opcode::New,
    Opcode::Invokeinterface,
];

/// Something that a constant names.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reference<'a> {
    /// A class, by itself or as the element of an array.
    Class(&'a [u8]),
    /// A class inside the descriptor of a member or of a method type.
    InDescriptor(&'a [u8]),
    /// The field or method of the instruction itself.
    Member(MemberRef<'a>),
    /// A method handle, as in a lambda or a method reference, with the instruction that it stands for.
    Handle(Opcode, MemberRef<'a>),
}

/// Lists what the constants of one class name.
pub struct References<'c, 'a> {
    class: &'c ClassFile<'a>,
    bootstraps: Vec<Vec<PoolIndex>>,
}

impl<'c, 'a> References<'c, 'a> {
    /// Prepares for the constants of `class`.
    pub fn new(class: &'c ClassFile<'a>) -> Self {
        References { class, bootstraps: class.bootstrap_methods().unwrap_or_default() }
    }

    /// Calls `visit` with all that a constant names, bootstrap methods and their arguments included.
    /// Damaged constants name nothing.
    pub fn of(&self, index: PoolIndex, visit: &mut dyn FnMut(Reference<'c>)) {
        let mut steps = MAX_STEPS;
        self.walk(index, 0, &mut steps, visit);
    }

    fn walk(
        &self,
        index: PoolIndex,
        depth: u32,
        steps: &mut u32,
        visit: &mut dyn FnMut(Reference<'c>),
    ) -> Option<()> {
        let pool = &self.class.pool;
        *steps = steps.checked_sub(1)?;
        let mut types =
            |text: &'c [u8]| descriptor::for_each_class(text, |name| visit(Reference::InDescriptor(name)));
        match pool.get(index).ok()? {
            Constant::Class(_) => match pool.class_name(index).ok()? {
                array @ [b'[', ..] => descriptor::for_each_class(array, |name| visit(Reference::Class(name))),
                name => visit(Reference::Class(name)),
            },
            Constant::MethodType(text) => types(pool.utf8(text).ok()?),
            Constant::Member { .. } => {
                let member = pool.member(index).ok()?;
                types(member.descriptor);
                visit(Reference::Member(member));
            }
            Constant::MethodHandle { kind, member } => {
                let member = pool.member(member).ok()?;
                types(member.descriptor);
                visit(Reference::Handle(*HANDLE_OPCODES.get(usize::from(kind).checked_sub(1)?)?, member));
            }
            Constant::Dynamic { bootstrap, .. } | Constant::InvokeDynamic { bootstrap, .. }
                if depth < MAX_DEPTH =>
            {
                types(pool.descriptor(index).ok()?);
                for part in self.bootstraps.get(usize::from(bootstrap))? {
                    self.walk(*part, depth + 1, steps, visit);
                }
            }
            _ => {}
        }
        Some(())
    }
}

impl<'a> ClassFile<'a> {
    /// Calls `visit` with each class in the generic signature and the `throws` clause among `attributes`.
    pub fn for_each_declared_type<'c>(
        &'c self,
        attributes: &[Attribute<'_>],
        mut visit: impl FnMut(&'c [u8]),
    ) {
        let signature = self.find(attributes, "Signature").and_then(|found| found.cursor().index().ok());
        if let Some(text) = signature.and_then(|index| self.pool.utf8(index).ok()) {
            descriptor::for_each_class_in_signature(text, &mut visit);
        }
        let thrown =
            self.find(attributes, "Exceptions").and_then(|found| found.cursor().list(Cursor::index).ok());
        for index in thrown.unwrap_or_default() {
            if let Ok(name) = self.pool.class_name(index) {
                visit(name);
            }
        }
    }

    /// Where the class is declared, if that is inside another.
    pub fn enclosing(&self) -> Option<Enclosing<'_>> {
        let attribute = self.find(&self.attributes, "InnerClasses");
        let entries = attribute.and_then(|found| found.cursor().list(InnerClass::read).ok());
        let own = entries.into_iter().flatten().find(|entry| entry.inner == self.this_class);
        let is_anonymous = own.is_some_and(|entry| entry.name == PoolIndex(0));
        if let Some(attribute) = self.find(&self.attributes, "EnclosingMethod") {
            let input = &mut attribute.cursor();
            let class = self.pool.class_name(input.index().ok()?).ok()?;
            let method = match self.pool.get(input.index().ok()?) {
                Ok(Constant::NameAndType { name, descriptor }) => {
                    self.pool.utf8(name).ok().zip(self.pool.utf8(descriptor).ok())
                }
                _ => None,
            };
            return Some(Enclosing { class, method, is_member: false, is_anonymous });
        }
        let class = self.pool.class_name(own?.outer).ok()?;
        Some(Enclosing { class, method: None, is_member: true, is_anonymous })
    }
}

/// Where a nested class is declared.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Enclosing<'a> {
    /// The class around it.
    pub class: &'a [u8],
    /// The name and descriptor of the method around it, unless that is an initialiser or there is none.
    pub method: Option<(&'a [u8], &'a [u8])>,
    /// Whether it is a member of that class, and not local to some code.
    pub is_member: bool,
    /// Whether it has no name in the source.
    pub is_anonymous: bool,
}
