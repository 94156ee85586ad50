//! The byte offsets of a method that is being written.

use crate::instruction::{Handle, Label};

/// Where the parts of a method go, as the tables that point into it need to know.
pub(super) struct Layout<'c> {
    /// The offset of each label.
    pub labels: &'c [u16],
    /// The offset of an instruction, unless it was removed.
    pub offset_of: &'c dyn Fn(Handle) -> Option<u16>,
    /// The length of the bytecode.
    pub length: u16,
}

impl Layout<'_> {
    #[inline]
    pub fn offset(&self, label: Label) -> u16 {
        self.labels[label.0 as usize]
    }

    /// Whether an instruction follows the label, which is not so at the end of the code.
    #[inline]
    pub fn is_inside(&self, label: Label) -> bool {
        self.offset(label) < self.length
    }

    /// A range as the class file stores it: its start, and then its length.
    #[inline]
    pub fn range(&self, start: Label, end: Label) -> [u16; 2] {
        [self.offset(start), self.offset(end).saturating_sub(self.offset(start))]
    }
}
