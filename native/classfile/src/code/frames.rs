//! The `StackMapTable` (JVMS 4.7.4), expanded so that frames can be inserted between others.

use std::ops::Range;

use super::FIRST_VERSION_WITH_FRAMES;
use super::decode::Boundaries;
use super::encode::set_count;
use super::layout::Layout;
use crate::bytes::{Cursor, Put};
use crate::{Access, ClassFile, Code, ConstantPool, InsnIndex, Label, Member, Result, Type, descriptor};

const SAME_LOCALS_1_STACK_ITEM: u8 = 64;
const SAME_LOCALS_1_STACK_ITEM_EXTENDED: u8 = 247;
const SAME_EXTENDED: u8 = 251;
const FULL: u8 = 255;

/// Expansion is quadratic at worst; this bounds what a hostile table can make it allocate.
pub(super) const MAX_TYPES: usize = 1 << 22;

/// The types at one place in the code. As in the class file, a long or double is one entry.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Frame<'a> {
    /// The local variables.
    pub locals: &'a [Type],
    /// The operand stack, bottom first.
    pub stack: &'a [Type],
}

#[derive(Debug, Clone)]
struct Entry {
    label: Label,
    locals: Range<usize>,
    stack: Range<usize>,
}

/// A method's frames, in code order.
#[derive(Debug, Clone, Default)]
pub(super) struct Frames {
    /// Whether jump targets in this method need frames.
    pub in_use: bool,
    /// The locals at the method's entry come first.
    types: Vec<Type>,
    parameters: usize,
    entries: Vec<Entry>,
}

impl Frames {
    pub fn at_entry(class: &ClassFile<'_>, method: &Member<'_>) -> Result<Frames> {
        let mut frames = Frames::default();
        frames.enter(class, method).map(|()| frames)
    }

    /// Gives frames that are empty the types at the method's entry.
    pub fn enter(&mut self, class: &ClassFile<'_>, method: &Member<'_>) -> Result<()> {
        if class.major_version < FIRST_VERSION_WITH_FRAMES {
            return Ok(());
        }
        let types = &mut self.types;
        types.reserve(16);
        if !method.access.has(Access::STATIC) {
            let constructing = class.pool.utf8(method.name)? == b"<init>" && class.super_class.0 != 0;
            types.push(if constructing { Type::UninitializedThis } else { Type::Class(class.this_class) });
        }
        let text = class.pool.utf8(method.descriptor)?;
        descriptor::split_method(text, |at| types.extend(Type::of_descriptor(method.descriptor, text, at)))?;
        (self.in_use, self.parameters) = (true, types.len());
        Ok(())
    }

    pub fn memory(&self) -> usize {
        self.types.capacity() * size_of::<Type>()
    }

    pub fn clear(&mut self) {
        self.types.clear();
        self.entries.clear();
        (self.in_use, self.parameters) = (false, 0);
    }

    pub fn without_entries(&self) -> Frames {
        Frames { types: self.types[..self.parameters].to_vec(), entries: Vec::new(), ..*self }
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    fn frame(&self, entry: &Entry) -> Frame<'_> {
        Frame { locals: &self.types[entry.locals.clone()], stack: &self.types[entry.stack.clone()] }
    }

    pub fn push(&mut self, label: Label, frame: Frame<'_>) {
        let (start, middle) = (self.types.len(), self.types.len() + frame.locals.len());
        self.types.extend(frame.locals.iter().chain(frame.stack));
        self.entries.push(Entry { label, locals: start..middle, stack: middle..self.types.len() });
    }

    /// Adds the frames of an edit. Where two frames meet at one place, the older one stays: all
    /// code that reaches that place was already assignable to it.
    pub fn merge(&mut self, new: Frames, positions: &[InsnIndex]) {
        let shift = |range: Range<usize>| range.start + self.types.len()..range.end + self.types.len();
        let added =
            new.entries.into_iter().map(|e| Entry { locals: shift(e.locals), stack: shift(e.stack), ..e });
        self.entries.splice(0..0, added);
        self.types.extend(new.types);
        let position = |entry: &Entry| positions[entry.label.0 as usize];
        self.entries.sort_by_key(position);
        self.entries.dedup_by(|later, earlier| {
            let same = position(later) == position(earlier);
            if same {
                std::mem::swap(later, earlier);
            }
            same
        });
    }

    pub fn read(&mut self, input: &mut Cursor<'_>, at: &Boundaries) -> Result<()> {
        let (mut locals, mut next_offset) = (0..self.parameters, 0);
        self.entries.clear();
        let count = input.u16()?;
        self.entries.reserve(usize::from(count).min(input.rest().len()));
        for _ in 0..count {
            let kind = input.u8()?;
            let offset = next_offset
                + usize::from(match kind {
                    0..128 => u16::from(kind % 64),
                    128..SAME_LOCALS_1_STACK_ITEM_EXTENDED => {
                        return Err(input.error("unknown kind of frame"));
                    }
                    _ => input.u16()?,
                });
            let label = at.instruction(offset).ok_or_else(|| input.error("a frame at no instruction"))?;
            let mut stack = 0..0;
            match kind {
                0..SAME_LOCALS_1_STACK_ITEM | SAME_EXTENDED => {}
                SAME_LOCALS_1_STACK_ITEM..=SAME_LOCALS_1_STACK_ITEM_EXTENDED => {
                    stack = self.read_types(1, input, at)?
                }
                248..SAME_EXTENDED => {
                    let kept = locals.len().checked_sub(usize::from(SAME_EXTENDED - kind));
                    locals.end =
                        locals.start + kept.ok_or_else(|| input.error("a frame drops absent locals"))?;
                }
                252..FULL => {
                    if locals.end != self.types.len() {
                        let start = self.types.len();
                        self.types.extend_from_within(locals);
                        locals = start..self.types.len();
                    }
                    locals.end = self.read_types((kind - SAME_EXTENDED).into(), input, at)?.end;
                }
                FULL => {
                    locals = self.read_types(input.u16()?, input, at)?;
                    stack = self.read_types(input.u16()?, input, at)?;
                }
            }
            self.entries.push(Entry { label, locals: locals.clone(), stack });
            next_offset = offset + 1;
        }
        input.finish()
    }

    fn read_types(&mut self, count: u16, input: &mut Cursor<'_>, at: &Boundaries) -> Result<Range<usize>> {
        let start = self.types.len();
        if start > MAX_TYPES {
            return Err(input.error(format!("the frames of one method hold more than {MAX_TYPES} types")));
        }
        for _ in 0..count {
            self.types.push(Type::read(input, at)?);
        }
        Ok(start..self.types.len())
    }

    /// The frames with their offsets.
    fn placed<'f>(&'f self, layout: &'f Layout<'_>) -> impl Iterator<Item = (u16, Frame<'f>)> {
        self.entries.iter().map(|entry| (layout.offset(entry.label), self.frame(entry)))
    }

    /// Whether the frames stand at different places, in code order.
    pub fn ascend(&self, layout: &Layout<'_>) -> bool {
        self.entries.is_sorted_by(|a, b| layout.offset(a.label) < layout.offset(b.label))
    }

    /// Writes each frame in the shortest form that the one before it allows. `added` join them as in
    /// [`merge`](Self::merge). Both lists must [`ascend`](Self::ascend).
    pub fn write(
        &self,
        added: &Frames,
        layout: &Layout<'_>,
        pool: &mut ConstantPool<'_>,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let count_at = out.len();
        out.u16(0);
        let (mut previous, mut next_offset, mut count) = (&self.types[..self.parameters], 0, 0);
        let (mut older, mut added) = (self.placed(layout).peekable(), added.placed(layout).peekable());
        loop {
            let limit = older.peek().map_or(u16::MAX, |(offset, _)| *offset);
            let next = added.next_if(|(offset, _)| *offset <= limit).filter(|(offset, _)| *offset < limit);
            let next = next.or_else(|| older.next()).filter(|(offset, _)| *offset < layout.length);
            let Some((offset, Frame { locals, stack })) = next else { break };
            let delta = offset - next_offset;
            let shared = locals.len().min(previous.len());
            let growth = locals.len() as isize - previous.len() as isize;
            let kind = match (stack.len(), growth) {
                _ if locals.as_ptr() != previous.as_ptr() && locals[..shared] != previous[..shared] => FULL,
                (0, 0) if delta < 64 => delta as u8,
                (1, 0) if delta < 64 => SAME_LOCALS_1_STACK_ITEM + delta as u8,
                (1, 0) => SAME_LOCALS_1_STACK_ITEM_EXTENDED,
                (0, -3..=3) => SAME_EXTENDED.wrapping_add_signed(growth as i8),
                _ => FULL,
            };
            out.push(kind);
            if kind >= SAME_LOCALS_1_STACK_ITEM_EXTENDED {
                out.u16(delta);
            }
            for types in [if kind == FULL { locals } else { &locals[shared..] }, stack] {
                if kind == FULL {
                    out.u16(types.len() as u16);
                }
                types.iter().try_for_each(|each| each.write(layout, pool, out))?;
            }
            (previous, next_offset, count) = (locals, offset + 1, count + 1);
        }
        set_count(out, count_at, count)
    }
}

impl Code {
    /// Whether jump targets in this method need stack map frames.
    pub fn uses_frames(&self) -> bool {
        self.frames.in_use
    }

    /// The bytes held for frames, which a short method can make many of.
    pub fn frame_memory(&self) -> usize {
        self.frames.memory()
    }

    /// The stack map frames, each with its position, in code order.
    pub fn frames(&self) -> impl Iterator<Item = (InsnIndex, Frame<'_>)> {
        self.frames.entries.iter().map(|entry| (self.position(entry.label), self.frames.frame(entry)))
    }

    /// The last frame at or before `index`, with its position. The method's entry counts as one.
    pub fn frame_before(&self, index: InsnIndex) -> (InsnIndex, Frame<'_>) {
        let Frames { entries, types, parameters, .. } = &self.frames;
        match entries[..entries.partition_point(|entry| self.position(entry.label) <= index)].last() {
            Some(entry) => (self.position(entry.label), self.frames.frame(entry)),
            None => (InsnIndex(0), Frame { locals: &types[..*parameters], stack: &[] }),
        }
    }
}
