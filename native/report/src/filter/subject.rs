//! A class and a method, as filters look at them.

use std::borrow::Cow;

use jripple_classfile::{Access, Attribute, ClassFile, Code, Constant, InsnIndex, Instruction, Label};
use jripple_classfile::{Handler, Member, MemberRef, Opcode, Operand, Result, Switch};
use jripple_flow::for_each_branch_target;

use super::effects::{Edge, Way};
use super::kotlin::smap::Smap;

/// What filters need to know about a class, worked out once.
pub(crate) struct ClassFacts<'a> {
    pub file: &'a ClassFile<'a>,
    pub name: &'a [u8],
    pub super_name: &'a [u8],
    pub annotations: Vec<Cow<'a, str>>,
    pub is_kotlin: bool,
    pub is_synthetic: bool,
    pub smap: Option<Smap>,
}

/// Before Java 5 the flag was an attribute.
fn is_synthetic(class: &ClassFile<'_>, access: Access, attributes: &[Attribute<'_>]) -> bool {
    access.has(Access::SYNTHETIC) || class.find(attributes, "Synthetic").is_some()
}

impl<'a> ClassFacts<'a> {
    pub fn new(file: &'a ClassFile<'a>) -> Result<Self> {
        let annotations = file.annotations(&file.attributes);
        let is_kotlin = annotations.iter().any(|name| name == "kotlin/Metadata");
        Ok(ClassFacts {
            file,
            name: file.pool.class_name(file.this_class)?,
            super_name: file.pool.class_name(file.super_class).unwrap_or_default(),
            annotations,
            is_kotlin,
            is_synthetic: is_synthetic(file, file.access, &file.attributes),
            smap: if is_kotlin { Smap::of(file) } else { None },
        })
    }

    pub fn has_annotation(&self, name: &str) -> bool {
        self.annotations.iter().any(|each| each == name)
    }

    pub fn has_attribute(&self, name: &str) -> bool {
        self.file.find(&self.file.attributes, name).is_some()
    }
}

/// The two edges of a conditional jump.
pub(crate) struct Fork {
    /// To the next instruction.
    pub falls: Edge,
    /// To the jump's target.
    pub jumps: Edge,
}

/// The method that is being filtered and counted. Its instructions are named by their index, and
/// every look-up past its end, or of the wrong kind, gives `None`.
pub(crate) struct Subject<'a> {
    pub class: &'a ClassFacts<'a>,
    pub member: &'a Member<'a>,
    pub name: Cow<'a, str>,
    pub descriptor: Cow<'a, str>,
    pub annotations: Vec<Cow<'a, str>>,
    pub code: &'a Code,
    /// The source line of each instruction.
    pub lines: Vec<Option<u16>>,
}

impl<'a> Subject<'a> {
    pub fn new(class: &'a ClassFacts<'a>, member: &'a Member<'a>, code: &'a Code) -> Result<Self> {
        let name = class.file.pool.text(member.name)?;
        let descriptor = class.file.pool.text(member.descriptor)?;
        let annotations = class.file.annotations(&member.attributes);
        Ok(Subject {
            class,
            member,
            name,
            descriptor,
            annotations,
            code,
            lines: code.line_of_each_instruction(),
        })
    }

    pub fn is(&self, flags: Access) -> bool {
        self.member.access.has(flags)
    }

    pub fn is_synthetic(&self) -> bool {
        is_synthetic(self.class.file, self.member.access, &self.member.attributes)
    }

    pub fn has_annotation(&self, name: &str) -> bool {
        self.annotations.iter().any(|each| each == name)
    }

    pub fn len(&self) -> usize {
        self.code.instructions().len()
    }

    pub fn get(&self, at: usize) -> Option<&'a Instruction> {
        self.code.instructions().get(at)
    }

    pub fn opcode(&self, at: usize) -> Option<Opcode> {
        Some(self.get(at)?.opcode)
    }

    /// The instructions whose opcode passes `test`.
    pub fn find(&self, test: impl Fn(Opcode) -> bool) -> impl DoubleEndedIterator<Item = usize> {
        self.code.iter().filter(move |(_, instruction)| test(instruction.opcode)).map(|(at, _)| at.get())
    }

    /// The instructions that have this opcode.
    pub fn all(&self, opcode: Opcode) -> impl DoubleEndedIterator<Item = usize> {
        self.find(move |each| each == opcode)
    }

    /// The instruction that a label marks.
    pub fn at(&self, label: Label) -> usize {
        self.code.position(label).get()
    }

    pub fn starts_line(&self, at: usize) -> bool {
        self.code.lines.iter().any(|entry| self.at(entry.start) == at)
    }

    /// Where a jump leads.
    pub fn target(&self, at: usize) -> Option<usize> {
        let Operand::Target(label) = self.get(at)?.operand else { return None };
        Some(self.at(label))
    }

    pub fn switch(&self, at: usize) -> Option<&'a Switch> {
        let Operand::Switch(id) = self.get(at)?.operand else { return None };
        Some(self.code.switch(id))
    }

    /// The branch edges of an instruction, one for each target. A switch's default comes first.
    pub fn edges(&self, at: usize) -> Vec<Edge> {
        let mut edges = Vec::new();
        for_each_branch_target(self.code, InsnIndex(at as u32), |target| {
            edges.push(Edge { target: target.get(), way: Way { at, nth: edges.len() } })
        });
        edges
    }

    /// The edges of the instruction at `at`, which must be a conditional jump.
    pub fn fork(&self, at: usize) -> Fork {
        let edges = self.edges(at);
        Fork { falls: edges[0], jumps: edges[1] }
    }

    /// The slot of the variable that an instruction loads or stores.
    pub fn local(&self, at: usize) -> Option<u16> {
        let Operand::Local(slot) = self.get(at)?.operand else { return None };
        Some(slot)
    }

    pub fn constant(&self, at: usize) -> Option<Constant<'a>> {
        self.class.file.pool.get(self.get(at)?.pool_index()?).ok()
    }

    /// The field or method that an instruction names.
    pub fn member_at(&self, at: usize) -> Option<MemberRef<'a>> {
        self.class.file.pool.member(self.get(at)?.pool_index()?).ok()
    }

    pub fn class_at(&self, at: usize) -> Option<&'a [u8]> {
        self.class.file.pool.class_name(self.get(at)?.pool_index()?).ok()
    }

    pub fn string_at(&self, at: usize) -> Option<&'a [u8]> {
        let Constant::String(text) = self.constant(at)? else { return None };
        self.class.file.pool.utf8(text).ok()
    }

    /// Where the handlers start that catch exactly `class`, or with `None` everything.
    pub fn handlers_of(&self, class: Option<&'a str>) -> impl Iterator<Item = usize> {
        let caught = |handler: &Handler| self.class.file.pool.class_name(handler.catches?).ok();
        let handlers = self.code.handlers().iter();
        handlers
            .filter(move |handler| caught(handler) == class.map(str::as_bytes))
            .map(|handler| self.at(handler.target))
    }
}
