//! Types with interned names, and how they relate.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use crate::access::Access;
use crate::class::{ClassFile, Member};
use crate::error::{Error, Result};
use crate::hierarchy::{Hierarchy, Lineage};
use crate::opcode::Opcode;
use crate::pool::MemberRef;
use crate::signature::{Sort, array_of};
use crate::{descriptor, text};

/// The name of a class or array.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Name(pub u32);

/// What one slot of the locals or of the stack holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Slot {
    Top,
    Int,
    Float,
    Long,
    Double,
    /// The second slot of a long or double.
    Half,
    Null,
    /// `this`, before the constructor of the superclass has run.
    This,
    /// What the `new` at this position made, before its constructor has run.
    New(u16, Name),
    Class(Name),
    /// Two classes meet here, and their common superclass cannot be found because the class of this
    /// name is missing. That is a fault only if the value is used.
    Unknown(Name),
}

impl Slot {
    pub fn is_wide(self) -> bool {
        matches!(self, Slot::Long | Slot::Double)
    }

    pub fn sort(self) -> Option<Sort<'static>> {
        match self {
            Slot::Top | Slot::Half => None,
            Slot::Int => Some(Sort::Int),
            Slot::Float => Some(Sort::Float),
            Slot::Long => Some(Sort::Long),
            Slot::Double => Some(Sort::Double),
            _ => Some(Sort::Reference),
        }
    }

    pub fn push_on(self, slots: &mut Vec<Slot>) {
        slots.push(self);
        if self.is_wide() {
            slots.push(Slot::Half);
        }
    }
}

/// The types before one instruction. Locals past the end are `Top`.
#[derive(Debug, Clone, Default)]
pub struct State {
    pub locals: Vec<Slot>,
    pub stack: Vec<Slot>,
    /// Whether this is a constructor that has yet to call another.
    pub constructing: bool,
}

impl State {
    pub fn local(&self, slot: usize) -> Slot {
        self.locals.get(slot).copied().unwrap_or(Slot::Top)
    }

    /// The value on top of the stack, whether it takes one slot or two.
    pub fn top_value(&self) -> Option<Slot> {
        self.stack.iter().rfind(|slot| **slot != Slot::Half).copied()
    }
}

/// What a method's code starts from, and must return.
pub struct Header {
    pub entry: State,
    pub result: Option<Slot>,
}

impl Header {
    /// The one return instruction that the method may use.
    pub fn return_opcode(&self) -> Opcode {
        self.result.and_then(Slot::sort).map_or(Opcode::Return, Sort::leave)
    }
}

/// What comes of one more path reaching a place whose types are known.
pub enum Merge {
    Unchanged,
    Widened,
    /// The operand stacks of the paths do not fit together, for this reason.
    Conflict(String),
}

/// How far one class is checked against another.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Classes {
    /// Not at all, so no class is needed for it.
    Unchecked,
    /// Where the hierarchy lacks a class, that is noted and the check passes.
    AsFarAsKnown,
    /// Where the hierarchy lacks a class, that is an error.
    Checked,
}

/// The verifier's rules for the methods of one class, and the class names that they have met.
pub struct Machine<'h> {
    pub lineage: Lineage<'h>,
    classes: Classes,
    names: Vec<Box<[u8]>>,
    numbers: FxHashMap<Box<[u8]>, Name>,
    /// The common superclass of each pair of classes that has been asked for.
    meetings: FxHashMap<(Name, Name), Slot>,
    pub this: Name,
    pub superclass: Option<Name>,
    /// The classes that a check had to do without.
    pub missing: BTreeSet<String>,
}

impl<'h> Machine<'h> {
    pub fn new(class: &ClassFile<'_>, hierarchy: &'h Hierarchy, classes: Classes) -> Machine<'h> {
        let mut machine = Machine {
            lineage: hierarchy.around(class),
            classes,
            names: Vec::new(),
            numbers: FxHashMap::default(),
            meetings: FxHashMap::default(),
            this: Name(0),
            superclass: None,
            missing: BTreeSet::new(),
        };
        machine.this = machine.name(class.pool.class_name(class.this_class).unwrap_or_default());
        machine.superclass = class.pool.class_name(class.super_class).ok().map(|name| machine.name(name));
        machine
    }

    pub fn name(&mut self, text: &[u8]) -> Name {
        if let Some(known) = self.numbers.get(text) {
            return *known;
        }
        self.names.push(text.into());
        *self.numbers.entry(text.into()).or_insert(Name(self.names.len() as u32 - 1))
    }

    pub fn text(&self, name: Name) -> &[u8] {
        &self.names[name.0 as usize]
    }

    /// The type of a parameter or of a result.
    pub fn slot(&mut self, sort: Sort<'_>) -> Slot {
        match sort {
            Sort::Int => Slot::Int,
            Sort::Long => Slot::Long,
            Sort::Float => Slot::Float,
            Sort::Double => Slot::Double,
            Sort::Class(name) => Slot::Class(self.name(name)),
            Sort::ArrayOf(name) => Slot::Class(self.name(&array_of(name))),
            _ => Slot::Null,
        }
    }

    pub fn header(&mut self, class: &ClassFile<'_>, method: &Member<'_>) -> Result<Header> {
        let mut entry = State::default();
        let mut parameters = Vec::new();
        if !method.access.has(Access::STATIC) {
            entry.constructing = class.pool.utf8(method.name)? == b"<init>" && self.superclass.is_some();
            entry.locals.push(if entry.constructing { Slot::This } else { Slot::Class(self.this) });
        }
        let result = Sort::of_method(class.pool.utf8(method.descriptor)?, &mut parameters)?;
        for sort in parameters {
            self.slot(sort).push_on(&mut entry.locals);
        }
        Ok(Header { entry, result: result.map(|sort| self.slot(sort)) })
    }

    /// Whether a value may be used as the class or array `to`.
    pub fn is_instance(&mut self, value: Slot, to: &[u8]) -> Result<bool> {
        match value {
            Slot::Class(from) if self.classes != Classes::Unchecked => {
                match self.lineage.is_assignable(self.text(from), to) {
                    Err(Error::MissingClass(name)) if self.classes == Classes::AsFarAsKnown => {
                        self.missing.insert(name);
                        Ok(true)
                    }
                    outcome => outcome,
                }
            }
            Slot::Unknown(name) => self.lacks(name).map(|()| true),
            _ => Ok(matches!(value, Slot::Null | Slot::Class(_))),
        }
    }

    /// Whether this class may use a member on `receiver`, as far as `protected` has a say (JVMS 4.10.1.8).
    pub fn may_use(&mut self, member: &MemberRef<'_>, receiver: Slot) -> Result<bool> {
        let Slot::Class(class) = receiver else { return Ok(true) };
        // Every array has a public `clone`, which old compilers name through `Object`.
        let clones_array = member.name == b"clone" && self.text(class).starts_with(b"[");
        if self.classes == Classes::Unchecked || class == self.this || clones_array {
            return Ok(true);
        }
        match self.lineage.is_protected_from_it(member) {
            Ok(false) => Ok(true),
            // Here an `Object` does not pass for an interface, as it does everywhere else.
            Ok(true) if self.text(class) == b"java/lang/Object" => Ok(false),
            Ok(true) => self.is_assignable(receiver, Slot::Class(self.this)),
            Err(Error::MissingClass(name)) => {
                if self.classes == Classes::AsFarAsKnown {
                    self.missing.insert(name);
                }
                Ok(true)
            }
            Err(error) => Err(error),
        }
    }

    /// What comes of using a value whose type depends on a missing class.
    pub fn lacks(&mut self, name: Name) -> Result<()> {
        let name = text::decode(self.text(name)).into_owned();
        if self.classes != Classes::AsFarAsKnown {
            return Err(Error::MissingClass(name));
        }
        self.missing.insert(name);
        Ok(())
    }

    /// Whether a value may stand where a frame or a descriptor says `to`.
    pub fn is_assignable(&mut self, value: Slot, to: Slot) -> Result<bool> {
        match to {
            _ if value == to || to == Slot::Top => Ok(true),
            Slot::Class(name) => {
                let name = self.names[name.0 as usize].clone();
                self.is_instance(value, &name)
            }
            _ => Ok(false),
        }
    }

    /// The type of a slot that holds either.
    pub fn meet(&mut self, a: Slot, b: Slot) -> Result<Slot> {
        use Slot::*;
        Ok(match (a, b) {
            _ if a == b => a,
            (Null, Class(_) | Unknown(_)) | (Class(_), Unknown(_)) => b,
            (Class(_) | Unknown(_), Null) | (Unknown(_), Class(_) | Unknown(_)) => a,
            (Class(a), Class(b)) if let Some(known) = self.meetings.get(&(a, b)) => *known,
            (Class(a), Class(b)) => {
                let met = match self.lineage.common_superclass(self.text(a), self.text(b)) {
                    Ok(name) => Class(self.name(&name)),
                    Err(Error::MissingClass(name)) => Unknown(self.name(&text::encode(&name))),
                    Err(error) => return Err(error),
                };
                *self.meetings.entry((a, b)).or_insert(met)
            }
            _ => Top,
        })
    }

    /// Widens `known` so that it also describes this arrival.
    pub fn merge(
        &mut self,
        known: &mut State,
        locals: &[Slot],
        stack: &[Slot],
        constructing: bool,
    ) -> Result<Merge> {
        if known.stack.len() != stack.len() {
            return Ok(Merge::Conflict(format!(
                "the operand stack has {} slots on one path to a place, and {} on another",
                known.stack.len(),
                stack.len()
            )));
        }
        let mut changed = known.locals.len() > locals.len() || (constructing && !known.constructing);
        known.locals.truncate(locals.len());
        known.constructing |= constructing;
        for (known, arriving) in known.locals.iter_mut().zip(locals) {
            if known == arriving {
                continue;
            }
            let met = self.meet(*known, *arriving)?;
            changed |= *known != met;
            *known = met;
        }
        for (known, arriving) in known.stack.iter_mut().zip(stack) {
            if known == arriving {
                continue;
            }
            let met = self.meet(*known, *arriving)?;
            if met == Slot::Top {
                return Ok(Merge::Conflict(format!(
                    "the operand stack holds {} on one path to a place, and {} on another",
                    self.show(*known),
                    self.show(*arriving)
                )));
            }
            changed |= *known != met;
            *known = met;
        }
        Ok(if changed { Merge::Widened } else { Merge::Unchanged })
    }

    pub fn show(&self, slot: Slot) -> String {
        let class = |name: Name| descriptor::java_class(&text::decode(self.text(name)));
        match slot {
            Slot::Top => "no usable value".into(),
            Slot::Int => "int".into(),
            Slot::Float => "float".into(),
            Slot::Long => "long".into(),
            Slot::Double => "double".into(),
            Slot::Half => "half of a long or double".into(),
            Slot::Null => "null".into(),
            Slot::This => "`this` before its constructor".into(),
            Slot::New(_, name) => format!("a {} before its constructor", class(name)),
            Slot::Class(name) => class(name),
            Slot::Unknown(_) => "a reference".into(),
        }
    }
}
