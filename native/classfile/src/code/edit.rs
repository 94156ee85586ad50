//! Changing the instruction list, in one pass from start to end.

use super::body::Code;
use super::frames::{Frame, Frames};
use crate::instruction::{Handle, InsnIndex, Instruction, Label, Operand, Switch, SwitchId};
use crate::opcode::Opcode;

/// Notes changes to a method's instruction list while walking it.
///
/// The editor stands before one of the present instructions. [`copy_to`](Self::copy_to) stops in
/// front of that instruction's labels: what is pushed there belongs to the instruction before, and
/// jumps pass it by. After [`enter`](Self::enter), what is pushed belongs to the instruction ahead,
/// with its line and its handlers, and jumps arrive at it.
pub struct Editor<'c> {
    code: &'c Code,
    /// The next instruction of `code` that has been neither copied nor removed.
    cursor: u32,
    /// Whether the labels of that instruction have been passed.
    entered: bool,
    edit: Edit,
}

/// The outcome of an [`Editor`], to be given to [`Code::apply`].
#[derive(Clone, Default)]
pub struct Edit {
    pub(super) steps: Vec<Step>,
    next_handle: u32,
    /// For each new label, the step that it stands before.
    pub(super) new_labels: Vec<u32>,
    pub(super) new_switches: Vec<Switch>,
    pub(super) new_frames: Frames,
}

/// What comes next in the new instruction list. An old instruction that no step keeps is removed.
#[derive(Clone, Copy)]
pub(super) enum Step {
    /// The old instructions from `start` up to `end`, with the labels between them.
    Keep {
        start: u32,
        end: u32,
    },
    /// The labels of the next old position.
    Enter,
    Push(Instruction, Handle),
}

impl<'c> Editor<'c> {
    /// Starts before the first instruction, and before its labels.
    pub fn new(code: &'c Code) -> Self {
        Self::with_empty_edit(code, Edit::default())
    }

    #[inline]
    pub(super) fn with_empty_edit(code: &'c Code, mut edit: Edit) -> Self {
        edit.next_handle = code.next_handle;
        Editor { code, cursor: 0, entered: false, edit }
    }

    /// Keeps all instructions before `index`. The editor never moves back.
    #[inline]
    pub fn copy_to(&mut self, index: InsnIndex) {
        let end = index.min(self.code.end()).0;
        if self.cursor < end {
            self.enter();
            self.edit.steps.push(Step::Keep { start: self.cursor, end });
            self.cursor = end;
            self.entered = false;
        }
    }

    /// Passes the labels of the instruction ahead.
    #[inline]
    pub fn enter(&mut self) {
        if !self.entered {
            self.entered = true;
            self.edit.steps.push(Step::Enter);
        }
    }

    /// Inserts an instruction.
    #[inline]
    pub fn push(&mut self, instruction: Instruction) -> Handle {
        let handle = Handle(self.edit.next_handle);
        self.edit.next_handle += 1;
        self.edit.steps.push(Step::Push(instruction, handle));
        handle
    }

    /// Drops the instruction ahead. Its labels pass to whatever comes next.
    pub fn remove(&mut self) {
        self.enter();
        if self.cursor < self.code.end().0 {
            self.cursor += 1;
            self.entered = false;
        }
    }

    /// Puts `instruction` in the place of the one ahead, whose handle it takes over.
    pub fn replace(&mut self, instruction: Instruction) {
        let handle = self.code.handle(InsnIndex(self.cursor));
        self.remove();
        self.edit.steps.push(Step::Push(instruction, handle));
    }

    /// Makes a switch instruction, to push or to replace another with.
    pub fn switch(&mut self, opcode: Opcode, switch: Switch) -> Instruction {
        let id = SwitchId((self.code.switches.len() + self.edit.new_switches.len()) as u32);
        self.edit.new_switches.push(switch);
        Instruction { opcode, operand: Operand::Switch(id) }
    }

    /// Makes a label at the present place. [`bind`](Self::bind) moves it to a later one.
    pub fn label(&mut self) -> Label {
        self.edit.new_labels.push(self.edit.steps.len() as u32);
        Label((self.code.label_count() + self.edit.new_labels.len() - 1) as u32)
    }

    /// Moves a label that this editor made to the present place.
    ///
    /// # Panics
    /// If the label is not this editor's.
    pub fn bind(&mut self, label: Label) {
        self.edit.new_labels[label.0 as usize - self.code.label_count()] = self.edit.steps.len() as u32;
    }

    /// Binds a jump target. `frame` is `None` in a method without stack map frames.
    pub fn bind_with_frame(&mut self, label: Label, frame: Option<Frame<'_>>) {
        self.bind(label);
        if let Some(frame) = frame {
            self.edit.new_frames.push(label, frame);
        }
    }

    /// Keeps the remaining instructions.
    #[inline]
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
        let room = self.instructions.len() + edit.steps.len();
        let mut instructions = Vec::with_capacity(room);
        let mut handles = Vec::with_capacity(room);
        // Where the labels of each old position end up.
        let mut moved = Vec::with_capacity(room);
        // Where each step starts.
        let mut starts = Vec::with_capacity(edit.steps.len() + 1);
        for step in edit.steps {
            let here = instructions.len() as u32;
            starts.push(InsnIndex(here));
            match step {
                Step::Keep { start, end } => {
                    moved.extend((here + 1..here + end - start).map(InsnIndex));
                    instructions.extend_from_slice(&self.instructions[start as usize..end as usize]);
                    handles.extend((start..end).map(|at| self.handle(InsnIndex(at))));
                }
                Step::Enter => moved.push(InsnIndex(here)),
                Step::Push(instruction, handle) => {
                    instructions.push(instruction);
                    handles.push(handle);
                }
            }
        }
        starts.push(InsnIndex(instructions.len() as u32));
        if self.labels.is_empty() {
            self.labels = moved;
        } else {
            for position in &mut self.labels {
                *position = moved[position.get()];
            }
        }
        self.labels.extend(edit.new_labels.iter().map(|step| starts[*step as usize]));
        self.switches.extend(edit.new_switches);
        self.instructions = instructions;
        self.handles = handles;
        self.next_handle = edit.next_handle;
        self.frames.merge(edit.new_frames, &self.labels);
        self.source.forget();
    }
}
