//! Changing the instruction list, in one pass from start to end.

use super::frames::Frames;
use crate::{Code, Frame, Handle, InsnIndex, Instruction, Label, Opcode, Operand, Switch, SwitchId};

/// Builds a method's next instruction list while walking its present one.
///
/// The editor stands before one of the present instructions. [`copy_to`](Self::copy_to) stops in
/// front of that instruction's labels: what is pushed there belongs to the instruction before, and
/// jumps pass it by. After [`enter`](Self::enter), what is pushed belongs to the instruction ahead,
/// with its line and its handlers, and jumps arrive at it.
pub struct Editor<'c> {
    code: &'c Code,
    /// The next instruction of `code` that has been neither copied nor removed.
    cursor: usize,
    edit: Edit,
}

/// The outcome of an [`Editor`], to be given to [`Code::apply`].
pub struct Edit {
    instructions: Vec<Instruction>,
    handles: Vec<Handle>,
    next_handle: u32,
    /// For each old position that has been entered, where its labels are now.
    moved: Vec<InsnIndex>,
    new_labels: Vec<InsnIndex>,
    new_switches: Vec<Switch>,
    new_frames: Frames,
}

impl<'c> Editor<'c> {
    /// Starts before the first instruction, and before its labels.
    pub fn new(code: &'c Code) -> Self {
        let room = code.instructions.len() * 3 / 2 + 8;
        let edit = Edit {
            instructions: Vec::with_capacity(room),
            handles: Vec::with_capacity(room),
            next_handle: code.next_handle,
            moved: Vec::with_capacity(code.instructions.len() + 1),
            new_labels: Vec::new(),
            new_switches: Vec::new(),
            new_frames: Frames::default(),
        };
        Editor { code, cursor: 0, edit }
    }

    fn here(&self) -> InsnIndex {
        InsnIndex(self.edit.instructions.len() as u32)
    }

    /// Keeps all instructions before `index`. The editor never moves back.
    pub fn copy_to(&mut self, index: InsnIndex) {
        let (start, end) = (self.cursor, index.get().min(self.code.instructions.len()));
        if start >= end {
            return;
        }
        self.enter();
        let here = self.here().0;
        self.edit.moved.extend((here + 1..here + (end - start) as u32).map(InsnIndex));
        self.edit.instructions.extend_from_slice(&self.code.instructions[start..end]);
        self.edit.handles.extend((start as u32..end as u32).map(|at| self.code.handle(InsnIndex(at))));
        self.cursor = end;
    }

    /// Passes the labels of the instruction ahead.
    #[inline]
    pub fn enter(&mut self) {
        if self.edit.moved.len() == self.cursor {
            self.edit.moved.push(self.here());
        }
    }

    /// Inserts an instruction.
    #[inline]
    pub fn push(&mut self, instruction: Instruction) -> Handle {
        let handle = Handle(self.edit.next_handle);
        self.edit.next_handle += 1;
        self.edit.instructions.push(instruction);
        self.edit.handles.push(handle);
        handle
    }

    /// Drops the instruction ahead. Its labels pass to whatever comes next.
    pub fn remove(&mut self) {
        self.enter();
        self.cursor = (self.cursor + 1).min(self.code.instructions.len());
    }

    /// Puts `instruction` in the place of the one ahead, whose handle it takes over.
    pub fn replace(&mut self, instruction: Instruction) {
        let handle = self.code.handle(InsnIndex(self.cursor as u32));
        self.remove();
        self.edit.instructions.push(instruction);
        self.edit.handles.push(handle);
    }

    /// Makes a switch instruction, to push or to replace another with.
    pub fn switch(&mut self, opcode: Opcode, switch: Switch) -> Instruction {
        let id = SwitchId((self.code.switches.len() + self.edit.new_switches.len()) as u32);
        self.edit.new_switches.push(switch);
        Instruction { opcode, operand: Operand::Switch(id) }
    }

    /// Makes a label at the present place. [`bind`](Self::bind) moves it to a later one.
    pub fn label(&mut self) -> Label {
        self.edit.new_labels.push(self.here());
        Label((self.code.label_count() + self.edit.new_labels.len() - 1) as u32)
    }

    /// Moves a label that this editor made to the present place.
    ///
    /// # Panics
    /// If the label is not this editor's.
    pub fn bind(&mut self, label: Label) {
        self.edit.new_labels[label.0 as usize - self.code.label_count()] = self.here();
    }

    /// Binds a jump target. `frame` is `None` in a method without stack map frames.
    pub fn bind_with_frame(&mut self, label: Label, frame: Option<Frame<'_>>) {
        self.bind(label);
        if let Some(frame) = frame {
            self.edit.new_frames.push(label, frame);
        }
    }

    /// Keeps the remaining instructions.
    pub fn finish(mut self) -> Edit {
        self.copy_to(self.code.end());
        self.enter();
        self.edit
    }
}

impl Code {
    fn label_count(&self) -> usize {
        if self.labels.is_empty() { self.instructions.len() + 1 } else { self.labels.len() }
    }

    /// Takes on an edit that was made from this code as it is now.
    pub fn apply(&mut self, edit: Edit) {
        if self.labels.is_empty() {
            self.labels = edit.moved;
        } else {
            self.labels.iter_mut().for_each(|position| *position = edit.moved[position.get()]);
        }
        self.labels.extend(edit.new_labels);
        self.switches.extend(edit.new_switches);
        self.instructions = edit.instructions;
        self.handles = edit.handles;
        self.next_handle = edit.next_handle;
        self.frames.merge(edit.new_frames, &self.labels);
    }
}
