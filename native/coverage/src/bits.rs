//! The bitset of one method.

use std::collections::BTreeMap;
use std::ops::Range;

use bitvec::prelude::*;
use jripple_classfile::InsnIndex;

/// Which instructions of a method were entered, and which of its branch edges were taken.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct MethodBits {
    instructions: u32,
    /// The instructions, then the branch edges. The bits that pad the last byte stay zero.
    bits: BitBox<u8, Lsb0>,
}

impl MethodBits {
    /// Nothing set, for a method of this size.
    pub fn new(instructions: u32, branches: u32) -> Self {
        MethodBits { instructions, bits: bitbox![u8, Lsb0; 0; instructions as usize + branches as usize] }
    }

    /// Takes the bytes that [`as_bytes`](Self::as_bytes) gave, if they have the right length.
    pub fn from_bytes(instructions: u32, branches: u32, bytes: &[u8]) -> Option<Self> {
        let length = instructions as usize + branches as usize;
        if bytes.len() != length.div_ceil(8) {
            return None;
        }
        let mut bits = BitBox::from_bitslice(&bytes.view_bits()[..length]);
        bits.fill_uninitialized(false);
        Some(MethodBits { instructions, bits })
    }

    /// The bits, lowest first.
    pub fn as_bytes(&self) -> &[u8] {
        self.bits.as_raw_slice()
    }

    /// The number of instructions and of branch edges in the method.
    pub fn size(&self) -> (u32, u32) {
        (self.instructions, self.bits.len() as u32 - self.instructions)
    }

    /// Marks instructions as entered.
    ///
    /// # Panics
    /// If the method has no such instructions.
    pub fn set_instructions(&mut self, range: Range<InsnIndex>) {
        self.bits[..self.instructions as usize][range.start.get()..range.end.get()].fill(true);
    }

    /// Marks a branch edge as taken.
    ///
    /// # Panics
    /// If the method has no such edge.
    pub fn set_branch(&mut self, branch: u32) {
        self.bits.set(self.instructions as usize + branch as usize, true);
    }

    #[inline]
    fn bit(&self, at: usize) -> bool {
        self.as_bytes().get(at / 8).is_some_and(|byte| byte >> (at % 8) & 1 == 1)
    }

    /// Whether an instruction was entered.
    #[inline]
    pub fn instruction(&self, index: InsnIndex) -> bool {
        index.0 < self.instructions && self.bit(index.get())
    }

    /// Whether a branch edge was taken.
    #[inline]
    pub fn branch(&self, branch: u32) -> bool {
        self.bit(self.instructions as usize + branch as usize)
    }

    /// How many instructions were entered, and how many branch edges were taken.
    pub fn count(&self) -> (u32, u32) {
        let (instructions, branches) = self.bits.split_at(self.instructions as usize);
        (instructions.count_ones() as u32, branches.count_ones() as u32)
    }

    /// Whether nothing is set.
    pub fn is_empty(&self) -> bool {
        self.as_bytes().iter().all(|byte| *byte == 0)
    }

    /// Unsets everything.
    pub fn clear(&mut self) {
        self.bits.fill(false);
    }

    /// Adds what is set in `other`. Bitsets of different sizes are not of one method, and do not mix.
    pub fn union(&mut self, other: &MethodBits) {
        self.combine(other, |ours, theirs| ours | theirs);
    }

    /// Adds these bits to a map's entry, which may be vacant.
    pub fn add_to<K: Ord>(&self, map: &mut BTreeMap<K, MethodBits>, key: K) {
        map.entry(key).and_modify(|known| known.union(self)).or_insert_with(|| self.clone());
    }

    /// Whether all that is set in `other` is set here.
    pub fn contains(&self, other: &MethodBits) -> bool {
        self.size() == other.size()
            && self.as_bytes().iter().zip(other.as_bytes()).all(|(ours, theirs)| theirs & !ours == 0)
    }

    /// Takes away what is set in `other`, if it has the same size.
    pub fn difference(&mut self, other: &MethodBits) {
        self.combine(other, |ours, theirs| ours & !theirs);
    }

    fn combine(&mut self, other: &MethodBits, operation: impl Fn(u8, u8) -> u8) {
        if self.size() == other.size() {
            for (ours, theirs) in self.bits.as_raw_mut_slice().iter_mut().zip(other.as_bytes()) {
                *ours = operation(*ours, *theirs);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::prelude::*;

    use super::*;

    fn of(instructions: u32, branches: u32, members: &BTreeSet<u32>) -> MethodBits {
        let mut bits = MethodBits::new(instructions, branches);
        for &member in members {
            match member.checked_sub(instructions) {
                None => bits.set_instructions(InsnIndex(member)..InsnIndex(member + 1)),
                Some(branch) => bits.set_branch(branch),
            }
        }
        bits
    }

    #[test]
    fn behaves_like_a_set() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for _ in 0..500 {
            let n = random.random_range(1..70);
            let m = random.random_range(0..20);
            let [a, b] = [(); 2].map(|()| (0..n + m).filter(|_| random.random()).collect::<BTreeSet<_>>());
            let mut union = of(n, m, &a);
            let mut difference = of(n, m, &a);
            union.union(&of(n, m, &b));
            difference.difference(&of(n, m, &b));
            assert_eq!(union, of(n, m, &(&a | &b)));
            assert_eq!(difference, of(n, m, &(&a - &b)));
            assert_eq!(of(n, m, &a).contains(&of(n, m, &b)), a.is_superset(&b));
            assert_eq!(of(n, m, &a) == of(n, m, &b), a == b);

            let mut bits = of(n, m, &a);
            assert!((0..n + 9).all(|i| bits.instruction(InsnIndex(i)) == (i < n && a.contains(&i))));
            assert!((0..m + 9).all(|i| bits.branch(i) == a.contains(&(n + i))));
            assert_eq!(bits.count(), (a.range(..n).count() as u32, a.range(n..).count() as u32));
            assert_eq!(MethodBits::from_bytes(n, m, bits.as_bytes()).as_ref(), Some(&bits));
            bits.clear();
            assert!(bits.is_empty());
        }
    }

    #[test]
    fn padding_in_stored_bytes_is_ignored() {
        let bits = MethodBits::from_bytes(2, 1, &[0xf8]).unwrap();
        assert!(bits.is_empty() && !bits.branch(1));
        assert_eq!(MethodBits::from_bytes(2, 1, &[0, 0]), None);
    }
}
