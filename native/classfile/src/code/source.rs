//! What a method body remembers of the bytecode that it was read from.

use crate::instruction::{InsnIndex, Label};

/// What is kept from reading, and holds for as long as no instruction is changed.
#[derive(Debug, Clone, Default)]
pub(super) struct Source {
    /// The bytecode, and two bytes more so that a reader may look ahead.
    pub bytes: Vec<u8>,
    /// The positions of the instructions that jump, return or throw.
    pub transfers: Vec<InsnIndex>,
    /// Only its memory is of use after reading.
    pub boundaries: Boundaries,
}

impl Source {
    /// Whether the instructions are still those that were read.
    pub fn is_current(&self) -> bool {
        !self.bytes.is_empty()
    }

    pub fn forget(&mut self) {
        self.bytes.clear();
    }
}

/// Maps each byte offset to the index of the instruction that starts there.
#[derive(Debug, Clone, Default)]
pub(super) struct Boundaries(pub Vec<u16>);

impl Boundaries {
    /// Marks an offset inside an instruction. The last entry is exempt: it holds the number of
    /// instructions, which can be this same value.
    pub const INSIDE: u16 = u16::MAX;

    fn length(&self) -> usize {
        self.0.len() - 1
    }

    #[inline]
    pub fn instruction(&self, offset: usize) -> Option<Label> {
        let label = self.instruction_or_end(offset)?;
        if offset < self.length() { Some(label) } else { None }
    }

    #[inline]
    pub fn instruction_or_end(&self, offset: usize) -> Option<Label> {
        let index = self.0.get(offset).filter(|index| **index != Self::INSIDE || offset == self.length());
        index.map(|index| Label(u32::from(*index)))
    }

    /// The JVM lets debug tables point into the middle of an instruction.
    #[inline]
    pub fn at_or_after(&self, offset: usize) -> Label {
        match self.0.get(offset) {
            Some(index) if *index != Self::INSIDE => Label(u32::from(*index)),
            _ => self.after(offset),
        }
    }

    #[cold]
    fn after(&self, offset: usize) -> Label {
        let end = Label(u32::from(self.0[self.length()]));
        (offset..self.length()).find_map(|offset| self.instruction(offset)).unwrap_or(end)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_offset_inside_an_instruction_leads_to_the_next() {
        // A three-byte instruction, a one-byte instruction, and the end.
        let at = Boundaries(vec![0, Boundaries::INSIDE, Boundaries::INSIDE, 1, 2]);
        assert_eq!(at.instruction(1), None);
        assert_eq!(at.at_or_after(1), Label(1));
        assert_eq!(at.instruction(4), None);
        assert_eq!(at.instruction_or_end(4), Some(Label(2)));
        assert_eq!(at.at_or_after(99), Label(2));
    }
}
