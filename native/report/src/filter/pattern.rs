//! What filters are written with: patterns, which match runs of instructions step by step.

use jripple_classfile::Opcode;

use super::effects::Effects;
use super::subject::Subject;

/// Looks for one construct in a method, and notes how it is to be counted.
pub(super) type Filter = fn(&Subject<'_>, &mut Effects);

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
    /// For each [`Var`], the slot that it has been found to stand for.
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

    /// Whether the instruction at `at` calls `method`, which is written as for [`Step::Call`].
    pub fn calls(&self, at: usize, method: &str) -> bool {
        if !self.opcode(at).is_some_and(Opcode::is_invoke) {
            return false;
        }
        let Some(found) = self.member_at(at) else { return false };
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
        for step in steps {
            if !self.step(*step) {
                return None;
            }
        }
        Some(self)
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
        if let Some(slot) = self.variables.get_mut(variable.0) {
            *slot = None;
        }
        self
    }

    /// The nearest place before `end` where `pattern` matches, and that match.
    pub fn last_before(&self, end: usize, pattern: impl Fn(Self) -> Option<Self>) -> Option<(usize, Self)> {
        (0..end).rev().find_map(|start| Some((start, pattern(self.moved_to(start))?)))
    }

    /// Whether `variable` stands for `slot`. Its first use in a match decides which slot it stands for.
    fn bind(&mut self, Var(variable): Var, slot: u16) -> bool {
        if self.variables.len() <= variable {
            self.variables.resize(variable + 1, None);
        }
        *self.variables[variable].get_or_insert(slot) == slot
    }

    fn step(&mut self, step: Step) -> bool {
        let method = self.method;
        let at = self.at;
        let opcode = method.opcode(at);
        let matched = match step {
            Step::Any => opcode.is_some(),
            Step::Op(wanted) => opcode == Some(wanted),
            Step::OneOf(wanted) => opcode.is_some_and(|opcode| wanted.contains(&opcode)),
            Step::Local(wanted, variable) => {
                opcode == Some(wanted) && method.local(at).is_some_and(|slot| self.bind(variable, slot))
            }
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

    pub(crate) use crate::filter::effects::{Edge, Effects, Way};
    pub(in crate::filter) use crate::filter::pattern::Step::{self, *};
    pub(in crate::filter) use crate::filter::pattern::{Scan, Var, load, store};
    pub(crate) use crate::filter::subject::{Fork, Subject};
}
