//! The exception table and the debug tables.

use super::layout::Layout;
use super::source::Boundaries;
use crate::bytes::{Cursor, Put};
use crate::error::Result;
use crate::instruction::Label;
use crate::pool_index::PoolIndex;

/// An entry of the exception table.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Handler {
    /// The start of the protected range.
    pub start: Label,
    /// The end of the protected range, exclusive.
    pub end: Label,
    /// Where the exception is handled.
    pub target: Label,
    /// The class that is caught; `None` catches everything, as `finally` does.
    pub catches: Option<PoolIndex>,
}

/// The start of a source line.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct LineNumber {
    /// Where the line's code starts.
    pub start: Label,
    /// The line.
    pub line: u16,
}

/// The name and type of a local variable over a range of the code.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct LocalVariable {
    /// Where the variable gets its value.
    pub start: Label,
    /// Where it goes out of scope.
    pub end: Label,
    /// Its name.
    pub name: PoolIndex,
    /// Its descriptor, or its signature in the type table.
    pub descriptor: PoolIndex,
    /// Its slot.
    pub slot: u16,
}

impl Handler {
    pub(super) fn read(input: &mut Cursor<'_>, at: &Boundaries) -> Result<Self> {
        let entry_start = input.clone();
        let start = input.u16()?.into();
        let end = input.u16()?.into();
        let target = input.u16()?.into();
        let catches = Some(input.index()?).filter(|class| class.0 != 0);
        match (at.instruction(start), at.instruction_or_end(end), at.instruction(target)) {
            (Some(start), Some(end), Some(target)) if start < end => {
                Ok(Handler { start, end, target, catches })
            }
            _ => Err(entry_start.error("an exception handler does not fit the instructions")),
        }
    }

    pub(super) fn write(&self, layout: &Layout<'_>, out: &mut Vec<u8>) {
        for label in [self.start, self.end, self.target] {
            out.u16(layout.offset(label));
        }
        out.index(self.catches.unwrap_or_default());
    }
}

impl LineNumber {
    #[inline]
    pub(super) fn read([start, line]: [u16; 2], at: &Boundaries) -> Self {
        LineNumber { start: at.at_or_after(start.into()), line }
    }

    #[inline]
    pub(super) fn write(&self, layout: &Layout<'_>, out: &mut Vec<u8>) {
        out.record([layout.offset(self.start), self.line]);
    }
}

impl LocalVariable {
    #[inline]
    pub(super) fn read([start, length, name, descriptor, slot]: [u16; 5], at: &Boundaries) -> Self {
        let end = at.at_or_after(usize::from(start) + usize::from(length));
        let start = at.at_or_after(start.into());
        LocalVariable { start, end, name: PoolIndex(name), descriptor: PoolIndex(descriptor), slot }
    }

    #[inline]
    pub(super) fn write(&self, layout: &Layout<'_>, out: &mut Vec<u8>) {
        let [start, length] = layout.range(self.start, self.end);
        out.record([start, length, self.name.0, self.descriptor.0, self.slot]);
    }
}
