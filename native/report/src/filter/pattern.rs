//! Matching runs of instructions.

use jripple_classfile::Opcode;

use super::Subject;

/// Stands for a local variable, which must be the same wherever a match names it.
#[derive(Clone, Copy)]
pub(super) struct Var(pub usize);

/// What one instruction must be.
#[derive(Clone, Copy)]
pub(super) enum Step {
    Any,
    Op(Opcode),
    OneOf(&'static [Opcode]),
    /// A load or store of a variable.
    Local(Opcode, Var),
    /// A load of this very slot.
    Slot(Opcode, u16),
    /// `new` of a class.
    Create(&'static str),
    /// A call of `owner.name(descriptor)`. The owner may be empty, and the descriptor left out.
    Call(&'static str),
    /// `ldc` of a string that starts like this.
    Text(&'static str),
    /// The instruction if it is there, else nothing.
    Maybe(Opcode),
}

pub(super) const fn load(variable: Var) -> Step {
    Step::Local(Opcode::Aload, variable)
}

pub(super) const fn store(variable: Var) -> Step {
    Step::Local(Opcode::Astore, variable)
}

/// A match in progress.
#[derive(Clone)]
pub(super) struct Scan<'m, 'a> {
    method: &'m Subject<'a>,
    /// The next instruction.
    pub at: usize,
    variables: Vec<Option<u16>>,
}

impl<'a> Subject<'a> {
    pub(super) fn scan(&self, at: usize) -> Scan<'_, 'a> {
        Scan { method: self, at, variables: Vec::new() }
    }

    /// Where a match that starts at `at` ends.
    pub(super) fn matches(&self, at: usize, steps: &[Step]) -> Option<usize> {
        self.scan(at).then(steps).map(|scan| scan.at)
    }

    /// Whether the steps are the whole method.
    pub(super) fn consists_of(&self, steps: &[Step]) -> bool {
        self.matches(0, steps) == Some(self.len())
    }

    pub fn calls(&self, at: usize, method: &str) -> bool {
        let Some(found) =
            self.opcode(at).filter(|opcode| opcode.is_invoke()).and_then(|_| self.member_at(at))
        else {
            return false;
        };
        let (owner, rest) = method.split_once('.').unwrap_or_default();
        let (name, descriptor) = rest.split_at(rest.find('(').unwrap_or(rest.len()));
        found.name == name.as_bytes()
            && (owner.is_empty() || found.owner == owner.as_bytes())
            && (descriptor.is_empty() || found.descriptor == descriptor.as_bytes())
    }
}

impl Scan<'_, '_> {
    /// Continues the match.
    pub fn then(mut self, steps: &[Step]) -> Option<Self> {
        steps.iter().all(|step| self.step(*step)).then_some(self)
    }

    /// Continues a copy of the match, so that another way can still be tried.
    pub fn attempt(&self, steps: &[Step]) -> Option<Self> {
        self.clone().then(steps)
    }

    /// The same variables, at another place.
    pub fn moved_to(&self, at: usize) -> Self {
        Scan { at, ..self.clone() }
    }

    /// Lets a variable stand for another local from here on.
    pub fn forget(mut self, variable: Var) -> Self {
        self.variables.get_mut(variable.0).map(Option::take);
        self
    }

    /// The nearest place before `end` where `pattern` matches, and that match.
    pub fn last_before(&self, end: usize, pattern: impl Fn(Self) -> Option<Self>) -> Option<(usize, Self)> {
        (0..end).rev().find_map(|start| Some((start, pattern(self.moved_to(start))?)))
    }

    fn step(&mut self, step: Step) -> bool {
        let (method, at) = (self.method, self.at);
        let opcode = method.opcode(at);
        let matched = match step {
            Step::Any => opcode.is_some(),
            Step::Op(wanted) => opcode == Some(wanted),
            Step::OneOf(wanted) => opcode.is_some_and(|opcode| wanted.contains(&opcode)),
            Step::Local(wanted, Var(variable)) if opcode == Some(wanted) => {
                self.variables.resize(self.variables.len().max(variable + 1), None);
                method.local(at).is_some_and(|slot| *self.variables[variable].get_or_insert(slot) == slot)
            }
            Step::Local(..) => false,
            Step::Slot(wanted, slot) => opcode == Some(wanted) && method.local(at) == Some(slot),
            Step::Create(class) => {
                opcode == Some(Opcode::New) && method.class_at(at) == Some(class.as_bytes())
            }
            Step::Call(callee) => method.calls(at, callee),
            Step::Text(start) => method.string_at(at).is_some_and(|text| text.starts_with(start.as_bytes())),
            Step::Maybe(wanted) if opcode != Some(wanted) => return true,
            Step::Maybe(_) => true,
        };
        self.at += 1;
        matched
    }
}

/// What a filter's file needs to write patterns.
pub(super) mod prelude {
    pub use jripple_classfile::Opcode::{self, *};

    pub(in crate::filter) use super::Step::{self, *};
    pub(in crate::filter) use super::{Scan, Var, load, store};
    pub(crate) use crate::filter::{Effects, Subject, Way};
}
