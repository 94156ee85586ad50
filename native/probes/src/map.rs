//! From a fired probe to the facts that it proves.

use std::ops::Range;

use jripple_classfile::{Fingerprint, InsnIndex};
use jripple_coverage::MethodBits;

use crate::tables::ProbeId;

/// Stands for "none" in the 16-bit fields below. A method has too few bytes to need this number.
pub(crate) const NONE: u16 = u16::MAX;

/// The way into a stretch that something proves.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Arrival {
    /// The branch edge that was taken.
    pub branch: u16,
    /// The stretch that was left, if no probe of its own speaks for it.
    pub from: u16,
}

impl Arrival {
    pub const UNKNOWN: Arrival = Arrival { branch: NONE, from: NONE };
}

/// Straight-line code whose instructions count as entered together. It ends where the next one starts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Stretch {
    pub start: u16,
    /// The stretch that is sure to be entered right after this one.
    pub next: u16,
    /// The only way in, if there is only one.
    pub arrival: Arrival,
}

/// A probe fires when a stretch is entered in a certain way.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Proof {
    pub stretch: u16,
    pub arrival: Arrival,
}

#[derive(Debug, Clone, PartialEq, Eq)]
struct Entry {
    fingerprint: Fingerprint,
    first: ProbeId,
    /// The method's position in the class file.
    position: u16,
    instructions: u16,
    branches: u16,
    /// Where this method's part of each shared list ends; it starts where the previous one's ends.
    name_end: u32,
    descriptor_end: u32,
    stretches_end: u32,
    proofs_end: u32,
}

/// What the probes of one class prove. The agent keeps one for each class as long as it runs,
/// so all methods share a few flat lists.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct ClassMap {
    name: String,
    entries: Vec<Entry>,
    names: String,
    stretches: Vec<Stretch>,
    proofs: Vec<Proof>,
}

/// What the probes of one method prove.
#[derive(Debug, Clone, Copy)]
pub struct MethodMap<'a> {
    /// The name under which the method is recorded.
    pub name: &'a str,
    /// Its descriptor.
    pub descriptor: &'a str,
    /// Its original code.
    pub fingerprint: Fingerprint,
    /// Its position in the class file.
    pub position: u16,
    pub(crate) first: ProbeId,
    pub(crate) instructions: u16,
    pub(crate) branches: u16,
    pub(crate) stretches: &'a [Stretch],
    pub(crate) proofs: &'a [Proof],
}

impl ClassMap {
    pub(crate) fn new(name: String, methods: usize) -> Self {
        ClassMap { name, entries: Vec::with_capacity(methods), ..Default::default() }
    }

    /// Starts the map of another class.
    pub(crate) fn reset(&mut self, name: &str) {
        name.clone_into(&mut self.name);
        self.entries.clear();
        self.names.clear();
        self.stretches.clear();
        self.proofs.clear();
    }

    pub(crate) fn push(&mut self, method: MethodMap<'_>) {
        self.names.push_str(method.name);
        let name_end = self.names.len() as u32;
        self.names.push_str(method.descriptor);
        self.stretches.extend_from_slice(method.stretches);
        self.proofs.extend_from_slice(method.proofs);
        let MethodMap { fingerprint, first, position, instructions, branches, .. } = method;
        self.entries.push(Entry {
            fingerprint,
            first,
            position,
            instructions,
            branches,
            name_end,
            descriptor_end: self.names.len() as u32,
            stretches_end: self.stretches.len() as u32,
            proofs_end: self.proofs.len() as u32,
        });
    }

    /// The class's name, with slashes.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether no method has probes.
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// The methods that have probes, in the order of the class file and of their probes.
    pub fn methods(&self) -> impl ExactSizeIterator<Item = MethodMap<'_>> {
        (0..self.entries.len()).map(|index| self.method(index))
    }

    /// One of [`methods`](Self::methods).
    pub fn method(&self, index: usize) -> MethodMap<'_> {
        let entry = &self.entries[index];
        let previous = self.entries[..index].last();
        let part = |end: fn(&Entry) -> u32| previous.map_or(0, end) as usize..end(entry) as usize;
        let names = part(|entry| entry.descriptor_end);
        let split = entry.name_end as usize;
        MethodMap {
            name: &self.names[names.start..split],
            descriptor: &self.names[split..names.end],
            fingerprint: entry.fingerprint,
            position: entry.position,
            first: entry.first,
            instructions: entry.instructions,
            branches: entry.branches,
            stretches: &self.stretches[part(|entry| entry.stretches_end)],
            proofs: &self.proofs[part(|entry| entry.proofs_end)],
        }
    }
}

impl MethodMap<'_> {
    /// The method's probes.
    pub fn probes(&self) -> Range<ProbeId> {
        self.first..ProbeId(self.first.0 + self.proofs.len() as u32)
    }

    /// A bitset of the method's size.
    pub fn empty_bits(&self) -> MethodBits {
        MethodBits::new(self.instructions.into(), self.branches.into())
    }

    /// Sets in `bits` all that a probe proves. Another method's probe proves nothing.
    /// Returns whether any of it is new.
    pub fn mark(&self, probe: ProbeId, bits: &mut MethodBits) -> bool {
        let Some(proof) = self.proofs.get(probe.0.wrapping_sub(self.first.0) as usize) else { return false };
        let mut new = proof.arrival.branch != NONE && !bits.branch(proof.arrival.branch.into());
        // Backwards: the edge that was taken, and the stretches before it that have no probe.
        let mut arrival = proof.arrival;
        loop {
            if arrival.branch != NONE {
                bits.set_branch(arrival.branch.into());
            }
            // A stretch that is already marked has had its own arrival marked too.
            let Some(from) = self.enter(arrival.from, bits) else { break };
            arrival = from.arrival;
        }
        // Forwards: the probe's own stretch, and those that are sure to follow.
        let mut stretch = proof.stretch;
        while let Some(entered) = self.enter(stretch, bits) {
            stretch = entered.next;
            new = true;
        }
        new
    }

    /// Marks a stretch, and returns it unless it was marked before.
    fn enter(&self, index: u16, bits: &mut MethodBits) -> Option<&Stretch> {
        let stretch = self.stretches.get(usize::from(index))?;
        let start = InsnIndex(stretch.start.into());
        let end = self.stretches.get(usize::from(index) + 1).map_or(self.instructions, |next| next.start);
        if bits.instruction(start) {
            return None;
        }
        bits.set_instructions(start..InsnIndex(end.into()));
        Some(stretch)
    }
}
