//! Editing by [`Handle`], one change at a time. Each change takes time in proportion to the method;
//! an [`Editor`] makes many in one pass.

use crate::{
    Code, ConstantPool, Editor, Error, Handle, Handler, InsnIndex, Instruction, Label, LineNumber,
    LocalVariable,
};
use crate::{Opcode, Operand, PoolIndex, Result, Target, descriptor, text};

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

    fn splice(
        &mut self,
        index: InsnIndex,
        enters: bool,
        removes: bool,
        instructions: &[Instruction],
    ) -> Vec<Handle> {
        let mut editor = Editor::new(self);
        editor.copy_to(index);
        if enters {
            editor.enter();
        }
        let handles = instructions.iter().map(|instruction| editor.push(*instruction)).collect();
        if removes {
            editor.remove();
        }
        self.apply(editor.finish());
        handles
    }

    /// Inserts instructions that run whenever `handle`'s does, under its line and its handlers.
    /// All that pointed at it points at the first of them.
    pub fn insert_before(&mut self, handle: Handle, instructions: &[Instruction]) -> Result<Vec<Handle>> {
        self.place(handle).map(|index| self.splice(index, true, false, instructions))
    }

    /// Inserts instructions that run when `handle`'s has fallen through. Jumps to the next one pass them by.
    pub fn insert_after(&mut self, handle: Handle, instructions: &[Instruction]) -> Result<Vec<Handle>> {
        self.place(handle).map(|index| self.splice(index.next(), false, false, instructions))
    }

    /// Inserts instructions that run once, when the method starts.
    pub fn prepend(&mut self, instructions: &[Instruction]) -> Vec<Handle> {
        self.splice(InsnIndex(0), false, false, instructions)
    }

    /// Adds instructions at the end, outside every handler's range.
    pub fn append(&mut self, instructions: &[Instruction]) -> Vec<Handle> {
        self.splice(self.end(), true, false, instructions)
    }

    /// Puts another instruction in the place of one. The handle stays.
    pub fn replace(&mut self, handle: Handle, instruction: Instruction) -> Result<()> {
        self.source.forget();
        self.place(handle).map(|index| self.instructions[index.get()] = instruction)
    }

    /// Removes an instruction. All that pointed at it points at the next.
    pub fn remove(&mut self, handle: Handle) -> Result<()> {
        self.place(handle).map(|index| _ = self.splice(index, true, true, &[]))
    }

    /// All that points at an instruction.
    pub fn targeters(&self, handle: Handle) -> Vec<Targeter> {
        let (Some(index), mut found) = (self.find(handle), Vec::new()) else { return Vec::new() };
        for (at, instruction) in self.iter() {
            self.for_each_target(instruction, |target| {
                found.extend((target == index).then(|| Targeter::Jump(self.handle(at))))
            });
        }
        let handlers = self.handlers.iter().enumerate().flat_map(|(rank, handler)| {
            [
                (handler.start, Targeter::RangeStart(rank)),
                (handler.end, Targeter::RangeEnd(rank)),
                (handler.target, Targeter::Handler(rank)),
            ]
        });
        let lines = self.lines.iter().map(|line| (line.start, Targeter::Line(line.line)));
        let variables = self.variables.iter().enumerate().flat_map(|(at, variable)| {
            [variable.start, variable.end].map(|label| (label, Targeter::Variable(at)))
        });
        found.extend(
            handlers
                .chain(lines)
                .chain(variables)
                .filter(|(label, _)| self.position(*label) == index)
                .map(|(_, targeter)| targeter),
        );
        found.dedup();
        found
    }

    /// Makes every jump, switch and handler that leads to one instruction lead to another.
    pub fn retarget(&mut self, from: Handle, to: Handle) -> Result<()> {
        let (from, to) = (self.place(from)?, self.label(to)?);
        let Code { instructions, switches, handlers, labels, .. } = self;
        let jumps = instructions.iter_mut().filter_map(|instruction| {
            if let Operand::Target(label) = &mut instruction.operand { Some(label) } else { None }
        });
        let cases = switches
            .iter_mut()
            .flat_map(|switch| switch.cases.iter_mut().map(|(_, label)| label).chain([&mut switch.default]));
        let all = jumps.chain(cases).chain(handlers.iter_mut().map(|handler| &mut handler.target));
        all.filter(|label| labels.get(label.0 as usize).map_or(label.0, |at| at.0) == from.0)
            .for_each(|label| *label = to);
        Ok(())
    }

    fn range(&mut self, first: Handle, last: Handle) -> Result<(Label, Label)> {
        let (start, end) = (self.place(first)?, self.place(last)?.next());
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
        let ((start, end), target) = (self.range(first, last)?, self.label(target)?);
        self.handlers.push(Handler { start, end, target, catches });
        Ok(())
    }

    /// Removes the entry of this rank from the exception table.
    pub fn remove_handler(&mut self, rank: usize) -> Result<Handler> {
        if rank >= self.handlers.len() {
            return Err(Error::BadEdit(format!("the method has no handler {rank}")));
        }
        self.type_annotations.retain_mut(|annotation| match &mut annotation.target {
            Target::Catch(entry) => std::mem::replace(entry, *entry - usize::from(*entry > rank)) != rank,
            _ => true,
        });
        Ok(self.handlers.remove(rank))
    }

    /// Takes a slot that the method does not use yet, or two for a long or double.
    pub fn new_local(&mut self, descriptor: &str) -> Result<u16> {
        let end = self
            .max_locals
            .checked_add(descriptor::slots(descriptor.as_bytes()))
            .ok_or(Error::CodeTooLarge)?;
        Ok(std::mem::replace(&mut self.max_locals, end))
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
        let (name, descriptor) =
            (pool.intern_utf8(&text::encode(name))?, pool.intern_utf8(&text::encode(descriptor))?);
        self.variables.push(LocalVariable { start, end, name, descriptor, slot });
        Ok(())
    }

    /// Starts a source line at an instruction.
    pub fn set_line(&mut self, handle: Handle, line: u16) -> Result<()> {
        let (index, start) = (self.place(handle)?, self.label(handle)?);
        self.lines = self
            .lines
            .iter()
            .copied()
            .filter(|old| self.position(old.start) != index)
            .chain([LineNumber { start, line }])
            .collect();
        Ok(())
    }

    /// Removes every `nop`, and returns whether there was one. Frames stay valid only if none stood on one.
    pub fn drop_nops(&mut self) -> bool {
        let mut editor = Editor::new(self);
        // Dead code may end in one.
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
        let had_none = self.lines.is_empty();
        for index in (0..self.end().0).map(InsnIndex).filter(|_| had_none) {
            if let Some(offset) = self.original_offset(index) {
                let start = self.label_at(index);
                self.lines.push(LineNumber { start, line: offset.0 });
            }
        }
        had_none
    }
}
