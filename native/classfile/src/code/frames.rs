//! The `StackMapTable` (JVMS 4.7.4), expanded so that frames can be inserted between others.

use std::ops::Range;

use super::layout::Layout;
use super::source::Boundaries;
use super::types::Type;
use crate::access::Access;
use crate::bytes::{Cursor, Put, set_count};
use crate::class::{ClassFile, Member};
use crate::descriptor;
use crate::error::Result;
use crate::instruction::{InsnIndex, Label};
use crate::pool::ConstantPool;

/// The first class file version with stack map frames, and the only one where they are optional.
pub(super) const FIRST_VERSION_WITH_FRAMES: u16 = 50;

// The first byte of each kind of frame. A kind runs up to the next one.
const SAME_LOCALS_1_STACK_ITEM: u8 = 64;
const RESERVED: u8 = 128;
const SAME_LOCALS_1_STACK_ITEM_EXTENDED: u8 = 247;
const CHOP: u8 = 248;
const SAME_EXTENDED: u8 = 251;
const APPEND: u8 = 252;
const FULL: u8 = 255;

/// The two short kinds of frame hold an offset delta below this in their first byte.
const SHORT_DELTAS: u16 = 64;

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

/// One frame, whose types are ranges of [`Frames::types`].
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
    /// How many of `types` are the locals at the entry.
    parameters: usize,
    entries: Vec<Entry>,
}

impl Frames {
    pub fn at_entry(class: &ClassFile<'_>, method: &Member<'_>) -> Result<Frames> {
        let mut frames = Frames::default();
        frames.enter(class, method)?;
        Ok(frames)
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
        self.in_use = true;
        self.parameters = types.len();
        Ok(())
    }

    pub fn memory(&self) -> usize {
        self.types.capacity() * size_of::<Type>()
    }

    pub fn clear(&mut self) {
        self.types.clear();
        self.entries.clear();
        self.in_use = false;
        self.parameters = 0;
    }

    pub fn without_entries(&self) -> Frames {
        Frames { types: self.entry_locals().to_vec(), entries: Vec::new(), ..*self }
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

    /// The locals at the method's entry.
    #[inline]
    pub fn entry_locals(&self) -> &[Type] {
        &self.types[..self.parameters]
    }

    pub fn iter(&self) -> impl Iterator<Item = (Label, Frame<'_>)> {
        self.entries.iter().map(|entry| (entry.label, self.frame(entry)))
    }

    /// The last of the leading frames whose labels `is_before` accepts, found by binary search.
    #[inline]
    pub fn last_where(&self, is_before: impl Fn(Label) -> bool) -> Option<(Label, Frame<'_>)> {
        let count = self.entries.partition_point(|entry| is_before(entry.label));
        self.entries[..count].last().map(|entry| (entry.label, self.frame(entry)))
    }

    pub fn push(&mut self, label: Label, frame: Frame<'_>) {
        let start = self.types.len();
        let middle = self.types.len() + frame.locals.len();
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
        // The sort is stable, so the older frame is the later of two. The swap makes `dedup_by` keep it.
        self.entries.dedup_by(|later, earlier| {
            let same = position(later) == position(earlier);
            if same {
                std::mem::swap(later, earlier);
            }
            same
        });
    }

    pub fn read(&mut self, input: &mut Cursor<'_>, at: &Boundaries) -> Result<()> {
        let mut locals = 0..self.parameters;
        let mut next_offset = 0;
        self.entries.clear();
        let count = input.u16()?;
        self.entries.reserve(usize::from(count).min(input.rest().len()));
        for _ in 0..count {
            let kind = input.u8()?;
            let delta = match kind {
                0..RESERVED => u16::from(kind) % SHORT_DELTAS,
                RESERVED..SAME_LOCALS_1_STACK_ITEM_EXTENDED => {
                    return Err(input.error("unknown kind of frame"));
                }
                _ => input.u16()?,
            };
            let offset = next_offset + usize::from(delta);
            let label = at.instruction(offset).ok_or_else(|| input.error("a frame at no instruction"))?;
            let mut stack = 0..0;
            match kind {
                0..SAME_LOCALS_1_STACK_ITEM | SAME_EXTENDED => {}
                SAME_LOCALS_1_STACK_ITEM..=SAME_LOCALS_1_STACK_ITEM_EXTENDED => {
                    stack = self.read_types(1, input, at)?
                }
                CHOP..SAME_EXTENDED => {
                    let kept = locals.len().checked_sub(usize::from(SAME_EXTENDED - kind));
                    locals.end =
                        locals.start + kept.ok_or_else(|| input.error("a frame drops absent locals"))?;
                }
                APPEND..FULL => {
                    // The locals can only grow while they are the last of `types`.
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
        let mut previous = self.entry_locals();
        let mut next_offset = 0;
        let mut count = 0;
        let mut older = self.placed(layout).peekable();
        let mut added = added.placed(layout).peekable();
        loop {
            let older_offset = older.peek().map_or(u16::MAX, |(offset, _)| *offset);
            let next = match added.next_if(|(offset, _)| *offset <= older_offset) {
                Some((offset, frame)) if offset < older_offset => Some((offset, frame)),
                // An added frame at the same place as an older one is dropped.
                _ => older.next(),
            };
            let Some((offset, frame)) = next else { break };
            if offset >= layout.length {
                break;
            }
            frame.write(previous, offset - next_offset, layout, pool, out)?;
            previous = frame.locals;
            next_offset = offset + 1;
            count += 1;
        }
        set_count(out, count_at, count)
    }
}

impl Frame<'_> {
    /// The first byte of the shortest form, after a frame with the locals `previous`.
    #[inline(always)]
    fn shortest_kind(self, previous: &[Type], delta: u16) -> u8 {
        let Frame { locals, stack } = self;
        let shared = locals.len().min(previous.len());
        // Frames often share their memory, and then there is no need to compare the types.
        if locals.as_ptr() != previous.as_ptr() && locals[..shared] != previous[..shared] {
            return FULL;
        }
        let growth = locals.len() as isize - previous.len() as isize;
        match (stack.len(), growth) {
            (0, 0) if delta < SHORT_DELTAS => delta as u8,
            (1, 0) if delta < SHORT_DELTAS => SAME_LOCALS_1_STACK_ITEM + delta as u8,
            (1, 0) => SAME_LOCALS_1_STACK_ITEM_EXTENDED,
            (0, -3..=3) => SAME_EXTENDED.wrapping_add_signed(growth as i8),
            _ => FULL,
        }
    }

    #[inline(always)]
    fn write(
        self,
        previous: &[Type],
        delta: u16,
        layout: &Layout<'_>,
        pool: &mut ConstantPool<'_>,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let kind = self.shortest_kind(previous, delta);
        out.push(kind);
        if kind >= SAME_LOCALS_1_STACK_ITEM_EXTENDED {
            out.u16(delta);
        }
        let implied_locals = if kind == FULL { 0 } else { self.locals.len().min(previous.len()) };
        for types in [&self.locals[implied_locals..], self.stack] {
            if kind == FULL {
                out.u16(types.len() as u16);
            }
            for each in types {
                each.write(layout, pool, out)?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use Type::{Float, Int};

    #[test]
    fn a_frame_takes_the_shortest_form_that_the_one_before_allows() {
        let kind =
            |locals: &[Type], stack: &[Type], delta| Frame { locals, stack }.shortest_kind(&[Int], delta);
        assert_eq!(kind(&[Int], &[], 63), 63);
        assert_eq!(kind(&[Int], &[], 64), SAME_EXTENDED);
        assert_eq!(kind(&[Int], &[Float], 3), 67);
        assert_eq!(kind(&[Int], &[Float], 64), SAME_LOCALS_1_STACK_ITEM_EXTENDED);
        assert_eq!(kind(&[], &[], 0), 250);
        assert_eq!(kind(&[Int, Float], &[], 0), APPEND);
        assert_eq!(kind(&[Int; 5], &[], 0), FULL);
        assert_eq!(kind(&[Float], &[], 0), FULL);
    }
}
