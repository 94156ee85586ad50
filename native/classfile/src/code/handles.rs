//! Editing by [`Handle`], one change at a time. Each change takes time in proportion to the method;
//! an [`Editor`] makes many in one pass.

use super::body::Code;
use super::edit::Editor;
use super::tables::{Handler, LineNumber, LocalVariable};
use super::type_annotation::Target;
use crate::error::{Error, Result};
use crate::instruction::{Handle, InsnIndex, Instruction, Label, Operand};
use crate::opcode::Opcode;
use crate::pool::ConstantPool;
use crate::pool_index::PoolIndex;
use crate::{descriptor, text};

/// Something that points at an instruction.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Targeter {
    /// This jump or switch leads to it.
    Jump(Handle),
    /// The range of the handler of this rank starts with it.
    RangeStart(usize),
    /// The range of the handler of this rank ends before it.
    RangeEnd(usize),
    /// The handler of this rank starts with it.
    Handler(usize),
    /// This source line starts with it.
    Line(u16),
    /// The scope of this one of [`Code::variables`] starts with it, or ends before it.
    Variable(usize),
}

/// Where new instructions go, relative to the labels of the instruction that follows them.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    /// Jumps to those labels pass the new instructions by.
    BeforeLabels,
    /// Jumps to those labels run the new instructions.
    AfterLabels,
}

impl Code {
    /// The handle of each instruction, in order.
    pub fn handles(&self) -> Vec<Handle> {
        self.iter().map(|(index, _)| self.handle(index)).collect()
    }

    fn place(&self, handle: Handle) -> Result<InsnIndex> {
        self.find(handle).ok_or_else(|| Error::BadEdit("the instruction is no longer in this method".into()))
    }

    /// The instruction that a handle stands for, unless it was removed.
    pub fn get(&self, handle: Handle) -> Option<Instruction> {
        self.find(handle).map(|index| self[index])
    }

    /// A label before the instruction at `index`, or at the end.
    pub fn label_at(&mut self, index: InsnIndex) -> Label {
        if self.labels.is_empty() {
            return Label(index.min(self.end()).0);
        }
        self.labels.push(index.min(self.end()));
        Label(self.labels.len() as u32 - 1)
    }

    /// A label before an instruction, for a jump to it.
    pub fn label(&mut self, handle: Handle) -> Result<Label> {
        self.place(handle).map(|index| self.label_at(index))
    }

    fn insert(&mut self, index: InsnIndex, side: Side, instructions: &[Instruction]) -> Vec<Handle> {
        let mut editor = Editor::new(self);
        editor.copy_to(index);
        if side == Side::AfterLabels {
            editor.enter();
        }
        let handles = instructions.iter().map(|instruction| editor.push(*instruction)).collect();
        self.apply(editor.finish());
        handles
    }

    /// Inserts instructions that run whenever `handle`'s does, under its line and its handlers.
    /// All that pointed at it points at the first of them.
    pub fn insert_before(&mut self, handle: Handle, instructions: &[Instruction]) -> Result<Vec<Handle>> {
        let index = self.place(handle)?;
        Ok(self.insert(index, Side::AfterLabels, instructions))
    }

    /// Inserts instructions that run when `handle`'s has fallen through. Jumps to the next one pass them by.
    pub fn insert_after(&mut self, handle: Handle, instructions: &[Instruction]) -> Result<Vec<Handle>> {
        let index = self.place(handle)?;
        Ok(self.insert(index.next(), Side::BeforeLabels, instructions))
    }

    /// Inserts instructions that run once, when the method starts.
    pub fn prepend(&mut self, instructions: &[Instruction]) -> Vec<Handle> {
        self.insert(InsnIndex(0), Side::BeforeLabels, instructions)
    }

    /// Adds instructions at the end, outside every handler's range.
    pub fn append(&mut self, instructions: &[Instruction]) -> Vec<Handle> {
        self.insert(self.end(), Side::AfterLabels, instructions)
    }

    /// Puts another instruction in the place of one. The handle stays.
    pub fn replace(&mut self, handle: Handle, instruction: Instruction) -> Result<()> {
        self.source.forget();
        let index = self.place(handle)?;
        self.instructions[index.get()] = instruction;
        Ok(())
    }

    /// Removes an instruction. All that pointed at it points at the next.
    pub fn remove(&mut self, handle: Handle) -> Result<()> {
        let index = self.place(handle)?;
        let mut editor = Editor::new(self);
        editor.copy_to(index);
        editor.remove();
        self.apply(editor.finish());
        Ok(())
    }

    /// All that points at an instruction.
    pub fn targeters(&self, handle: Handle) -> Vec<Targeter> {
        let Some(index) = self.find(handle) else { return Vec::new() };
        let mut found = Vec::new();
        for (at, instruction) in self.iter() {
            self.for_each_target(instruction, |target| {
                if target == index {
                    found.push(Targeter::Jump(self.handle(at)));
                }
            });
        }
        let mut consider = |label: Label, targeter: Targeter| {
            if self.position(label) == index {
                found.push(targeter);
            }
        };
        for (rank, handler) in self.handlers.iter().enumerate() {
            consider(handler.start, Targeter::RangeStart(rank));
            consider(handler.end, Targeter::RangeEnd(rank));
            consider(handler.target, Targeter::Handler(rank));
        }
        for line in &self.lines {
            consider(line.start, Targeter::Line(line.line));
        }
        for (at, variable) in self.variables.iter().enumerate() {
            consider(variable.start, Targeter::Variable(at));
            consider(variable.end, Targeter::Variable(at));
        }
        found.dedup();
        found
    }

    /// Makes every jump, switch and handler that leads to one instruction lead to another.
    pub fn retarget(&mut self, from: Handle, to: Handle) -> Result<()> {
        let from = self.place(from)?;
        let to = self.label(to)?;
        let Code { instructions, switches, handlers, labels, .. } = self;
        let redirect = |label: &mut Label| {
            let position = labels.get(label.0 as usize).copied().unwrap_or(InsnIndex(label.0));
            if position == from {
                *label = to;
            }
        };
        for instruction in instructions {
            if let Operand::Target(label) = &mut instruction.operand {
                redirect(label);
            }
        }
        for switch in switches {
            for (_, label) in &mut switch.cases {
                redirect(label);
            }
            redirect(&mut switch.default);
        }
        for handler in handlers {
            redirect(&mut handler.target);
        }
        Ok(())
    }

    fn range(&mut self, first: Handle, last: Handle) -> Result<(Label, Label)> {
        let start = self.place(first)?;
        let end = self.place(last)?.next();
        if start >= end {
            return Err(Error::BadEdit("a range ends before it starts".into()));
        }
        Ok((self.label_at(start), self.label_at(end)))
    }

    /// Adds a handler for the instructions from `first` to `last`, after those that there are.
    /// `catches` is a class; with none it catches everything.
    pub fn add_handler(
        &mut self,
        [first, last]: [Handle; 2],
        target: Handle,
        catches: Option<PoolIndex>,
    ) -> Result<()> {
        let (start, end) = self.range(first, last)?;
        let target = self.label(target)?;
        self.handlers.push(Handler { start, end, target, catches });
        Ok(())
    }

    /// Removes the entry of this rank from the exception table.
    pub fn remove_handler(&mut self, rank: usize) -> Result<Handler> {
        if rank >= self.handlers.len() {
            return Err(Error::BadEdit(format!("the method has no handler {rank}")));
        }
        self.type_annotations.retain(|annotation| annotation.target != Target::Catch(rank));
        for annotation in &mut self.type_annotations {
            if let Target::Catch(entry) = &mut annotation.target
                && *entry > rank
            {
                *entry -= 1;
            }
        }
        Ok(self.handlers.remove(rank))
    }

    /// Takes a slot that the method does not use yet, or two for a long or double.
    pub fn new_local(&mut self, descriptor: &str) -> Result<u16> {
        let slot = self.max_locals;
        let size = descriptor::slots(descriptor.as_bytes());
        self.max_locals = slot.checked_add(size).ok_or(Error::CodeTooLarge)?;
        Ok(slot)
    }

    /// Gives a slot a name, for debuggers, in the instructions from `first` to `last`.
    pub fn name_local(
        &mut self,
        slot: u16,
        [name, descriptor]: [&str; 2],
        [first, last]: [Handle; 2],
        pool: &mut ConstantPool<'_>,
    ) -> Result<()> {
        let (start, end) = self.range(first, last)?;
        let name = pool.intern_utf8(&text::encode(name))?;
        let descriptor = pool.intern_utf8(&text::encode(descriptor))?;
        self.variables.push(LocalVariable { start, end, name, descriptor, slot });
        Ok(())
    }

    /// Starts a source line at an instruction.
    pub fn set_line(&mut self, handle: Handle, line: u16) -> Result<()> {
        let index = self.place(handle)?;
        let start = self.label(handle)?;
        let elsewhere = self.lines.iter().filter(|old| self.position(old.start) != index);
        self.lines = elsewhere.copied().collect();
        self.lines.push(LineNumber { start, line });
        Ok(())
    }

    /// Removes every `nop`, and returns whether there was one. Frames stay valid only if none stood on one.
    pub fn drop_nops(&mut self) -> bool {
        let mut editor = Editor::new(self);
        // The last instruction stays, since dead code may end in a `nop`.
        let nops: Vec<_> = self
            .iter()
            .filter(|(index, found)| found.opcode == Opcode::Nop && index.next() < self.end())
            .map(|(index, _)| index)
            .collect();
        for index in &nops {
            editor.copy_to(*index);
            editor.remove();
        }
        self.apply(editor.finish());
        !nops.is_empty()
    }

    /// Gives a method without line numbers each instruction's offset as its line, so that a stack
    /// trace names the instruction. Returns whether it had none.
    pub fn lines_from_offsets(&mut self) -> bool {
        if !self.lines.is_empty() {
            return false;
        }
        for index in (0..self.end().0).map(InsnIndex) {
            if let Some(offset) = self.original_offset(index) {
                let start = self.label_at(index);
                self.lines.push(LineNumber { start, line: offset.0 });
            }
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ClassFile;
    use crate::code::samples::{body, sign_class};

    #[test]
    fn jumps_and_lines_move_to_what_is_inserted_before_their_instruction() {
        let bytes = sign_class();
        let class = ClassFile::read(&bytes).unwrap();
        let mut code = body(&class);
        let handles = code.handles();
        let targeters = [Targeter::Jump(handles[1]), Targeter::Line(11)];
        let nop = [Instruction::plain(Opcode::Nop)];

        code.insert_after(handles[3], &nop).unwrap();
        assert_eq!(code.targeters(handles[4]), targeters);

        let inserted = code.insert_before(handles[4], &nop).unwrap();
        assert_eq!(code.targeters(inserted[0]), targeters);
        assert_eq!(code.targeters(handles[4]), []);

        code.remove(inserted[0]).unwrap();
        assert_eq!(code.targeters(handles[4]), targeters);
    }

    #[test]
    fn retargeting_moves_jumps_and_leaves_lines() {
        let bytes = sign_class();
        let class = ClassFile::read(&bytes).unwrap();
        let mut code = body(&class);
        let handles = code.handles();
        code.retarget(handles[4], handles[2]).unwrap();
        assert_eq!(code.targeters(handles[2]), [Targeter::Jump(handles[1])]);
        assert_eq!(code.targeters(handles[4]), [Targeter::Line(11)]);
    }
}
