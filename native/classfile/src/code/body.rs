//! The model of one method body, and the questions that it answers.

use std::borrow::Cow;

use super::frames::{Frame, Frames};
use super::source::Source;
use super::tables::{Handler, LineNumber, LocalVariable};
use super::type_annotation::{Target, TypeAnnotation};
use super::types::Type;
use crate::access::Access;
use crate::class::{Attribute, ClassFile, Member};
use crate::descriptor;
use crate::error::Result;
use crate::instruction::{Handle, InsnIndex, Instruction, Label, Offset, Operand, Switch, SwitchId};
use crate::opcode::Opcode;
use crate::pool_index::PoolIndex;

/// The most bytecode that one method may hold.
pub const MAX_CODE_BYTES: usize = 65_535;

/// HotSpot compiles no method with more bytecode than this.
pub const HUGE_METHOD_BYTES: usize = 8000;

/// The attributes of `Code` that point into the bytecode.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Table {
    Lines,
    Variables,
    VariableTypes,
    Frames,
    VisibleTypeAnnotations,
    InvisibleTypeAnnotations,
}

impl Table {
    pub const ALL: [(Table, &'static [u8]); 6] = [
        (Table::Lines, b"LineNumberTable"),
        (Table::Variables, b"LocalVariableTable"),
        (Table::VariableTypes, b"LocalVariableTypeTable"),
        (Table::Frames, b"StackMapTable"),
        (Table::VisibleTypeAnnotations, b"RuntimeVisibleTypeAnnotations"),
        (Table::InvisibleTypeAnnotations, b"RuntimeInvisibleTypeAnnotations"),
    ];
}

/// The body of one method. Change its instructions with an [`Editor`](crate::Editor), and store it with
/// [`ClassFile::set_code`].
#[derive(Debug, Clone, Default)]
pub struct Code {
    /// The deepest that the operand stack gets, in slots. See [`Code::compute_max_stack`].
    pub max_stack: u16,
    /// The number of local variable slots.
    pub max_locals: u16,
    /// Where each source line starts, in the order of the class file.
    pub lines: Vec<LineNumber>,
    /// The `LocalVariableTable`.
    pub variables: Vec<LocalVariable>,
    /// The `LocalVariableTypeTable`.
    pub variable_types: Vec<LocalVariable>,
    /// Annotations on types used in the body.
    pub type_annotations: Vec<TypeAnnotation>,
    /// Attributes that this crate does not interpret. They are written back as they are.
    pub other_attributes: Vec<Attribute<'static>>,
    pub(super) instructions: Vec<Instruction>,
    /// The identity of each instruction. Empty until the first edit: handle `i` is then instruction `i`.
    pub(super) handles: Vec<Handle>,
    /// The instruction after each label. Empty until the first edit: label `i` is then before instruction `i`.
    pub(super) labels: Vec<InsnIndex>,
    pub(super) next_handle: u32,
    /// Where each instruction that was read stood, by handle, and then the end of the bytecode.
    pub(super) offsets: Vec<Offset>,
    pub(super) switches: Vec<Switch>,
    pub(super) handlers: Vec<Handler>,
    pub(super) frames: Frames,
    /// The pool index of each [`Table`]'s name, where the method had that table.
    pub(super) table_names: [PoolIndex; Table::ALL.len()],
    pub(super) this_class: PoolIndex,
    /// False when tables were left unread, which rules out writing.
    pub(super) complete: bool,
    pub(super) source: Source,
}

impl Code {
    /// An empty body for `method`.
    pub fn new(class: &ClassFile<'_>, method: &Member<'_>) -> Result<Code> {
        let mut code = Code { this_class: class.this_class, complete: true, ..Code::default() };
        let (parameters, _) = descriptor::method_slots(class.pool.utf8(method.descriptor)?)?;
        code.max_locals = parameters.saturating_add(u16::from(!method.access.has(Access::STATIC)));
        code.frames = Frames::at_entry(class, method)?;
        Ok(code)
    }

    /// The instructions, in order.
    #[inline]
    pub fn instructions(&self) -> &[Instruction] {
        &self.instructions
    }

    /// The position after the last instruction.
    #[inline]
    pub fn end(&self) -> InsnIndex {
        InsnIndex(self.instructions.len() as u32)
    }

    /// Each instruction with its position.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (InsnIndex, &Instruction)> {
        self.instructions.iter().enumerate().map(|(at, instruction)| (InsnIndex(at as u32), instruction))
    }

    /// The position of the instruction that follows `label`.
    #[inline]
    pub fn position(&self, label: Label) -> InsnIndex {
        self.labels.get(label.0 as usize).copied().unwrap_or(InsnIndex(label.0))
    }

    /// The identity of the instruction now at `index`.
    #[inline]
    pub fn handle(&self, index: InsnIndex) -> Handle {
        self.handles.get(index.get()).copied().unwrap_or(Handle(index.0))
    }

    /// Where an instruction is now, unless it was removed.
    pub fn find(&self, handle: Handle) -> Option<InsnIndex> {
        if self.handles.is_empty() {
            return Some(InsnIndex(handle.0)).filter(|index| *index < self.end());
        }
        self.handles.iter().position(|other| *other == handle).map(|at| InsnIndex(at as u32))
    }

    /// Where the instruction at `index` stood when the method was read, unless it is new.
    pub fn original_offset(&self, index: InsnIndex) -> Option<Offset> {
        self.offsets.split_last()?.1.get(self.handle(index).0 as usize).copied()
    }

    /// The length of the bytecode when the method was read.
    pub fn original_length(&self) -> usize {
        self.offsets.last().map_or(0, |end| usize::from(end.0))
    }

    /// A jump table.
    #[inline]
    pub fn switch(&self, id: SwitchId) -> &Switch {
        &self.switches[id.0 as usize]
    }

    /// Calls `visit` with each position that `instruction` names as a jump target.
    #[inline]
    pub fn for_each_target(&self, instruction: &Instruction, mut visit: impl FnMut(InsnIndex)) {
        match instruction.operand {
            Operand::Target(label) => visit(self.position(label)),
            Operand::Switch(id) => {
                let switch = self.switch(id);
                visit(self.position(switch.default));
                for (_, label) in &switch.cases {
                    visit(self.position(*label));
                }
            }
            _ => {}
        }
    }

    /// The positions of the instructions that [transfer control](Instruction::transfers_control).
    #[inline]
    pub fn transfers(&self) -> Cow<'_, [InsnIndex]> {
        if self.source.is_current() {
            return Cow::Borrowed(&self.source.transfers);
        }
        self.iter().filter(|(_, instruction)| instruction.transfers_control()).map(|(at, _)| at).collect()
    }

    /// The exception table, in order of precedence.
    pub fn handlers(&self) -> &[Handler] {
        &self.handlers
    }

    /// Inserts an exception table entry at this rank.
    pub fn insert_handler(&mut self, rank: usize, handler: Handler) {
        self.handlers.insert(rank, handler);
        for annotation in &mut self.type_annotations {
            if let Target::Catch(entry) = &mut annotation.target
                && *entry >= rank
            {
                *entry += 1;
            }
        }
    }

    /// Calls `visit`, in code order, with each instruction where another source line starts, and
    /// with that line. Of several entries for one place, the last counts.
    #[inline]
    pub fn for_each_line(&self, mut visit: impl FnMut(InsnIndex, u16)) {
        let place = |entry: &LineNumber| self.position(entry.start);
        let mut entries = Cow::Borrowed(&self.lines[..]);
        if !entries.is_sorted_by_key(place) {
            entries.to_mut().sort_by_key(place);
        }
        let mut current = None;
        for (at, entry) in entries.iter().enumerate() {
            let has_instructions = place(entry) < entries.get(at + 1).map_or(self.end(), place);
            if has_instructions && current != Some(entry.line) {
                current = Some(entry.line);
                visit(place(entry), entry.line);
            }
        }
    }

    /// The source line of each instruction.
    pub fn line_of_each_instruction(&self) -> Vec<Option<u16>> {
        let mut lines = Vec::with_capacity(self.instructions.len());
        let mut current = None;
        self.for_each_line(|start, line| {
            lines.resize(start.get(), current);
            current = Some(line);
        });
        lines.resize(self.instructions.len(), current);
        lines
    }

    /// Whether the method uses `jsr`, as compilers before Java 6 did for `finally`.
    pub fn has_subroutines(&self) -> bool {
        self.instructions.iter().any(|instruction| instruction.opcode == Opcode::Jsr)
    }

    /// Whether jump targets in this method need stack map frames.
    pub fn uses_frames(&self) -> bool {
        self.frames.in_use
    }

    /// The stack map frames, each with its position, in code order.
    pub fn frames(&self) -> impl Iterator<Item = (InsnIndex, Frame<'_>)> {
        self.frames.iter().map(|(label, frame)| (self.position(label), frame))
    }

    /// The types of `this` and of the parameters, in a method with stack map frames.
    pub fn entry_locals(&self) -> &[Type] {
        self.frames.entry_locals()
    }

    /// The last frame at or before `index`, with its position. The method's entry counts as one.
    pub fn frame_before(&self, index: InsnIndex) -> (InsnIndex, Frame<'_>) {
        match self.frames.last_where(|label| self.position(label) <= index) {
            Some((label, frame)) => (self.position(label), frame),
            None => (InsnIndex(0), Frame { locals: self.frames.entry_locals(), stack: &[] }),
        }
    }

    /// Forgets the stack map frames, so that none are written.
    pub fn drop_frames(&mut self) {
        self.frames = Frames::default();
    }
}

impl Handler {
    /// Whether the instruction at `index` lies in the protected range.
    #[inline]
    pub fn covers(&self, code: &Code, index: InsnIndex) -> bool {
        (code.position(self.start)..code.position(self.end)).contains(&index)
    }
}

impl std::ops::Index<InsnIndex> for Code {
    type Output = Instruction;

    #[inline]
    fn index(&self, index: InsnIndex) -> &Instruction {
        &self.instructions[index.get()]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::code::samples::{body, sign_class};

    #[test]
    fn a_line_holds_until_the_next_starts() {
        let bytes = sign_class();
        let class = ClassFile::read(&bytes).unwrap();
        assert_eq!(body(&class).line_of_each_instruction(), [10, 10, 10, 10, 11, 11].map(Some));
    }
}
