//! What the hits in one rewritten method say about one original method.

use std::ops::Range;

use jripple_classfile::InsnIndex;
use jripple_coverage::{Gap, MethodBits, MethodKey};

/// If the fact on the left holds in the rewritten method, the one on the right holds in the original.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Link {
    /// An instruction, and the straight run of instructions that it proves.
    Entered(InsnIndex, Range<InsnIndex>),
    /// A branch edge, and the same edge in the original.
    Taken(u32, u32),
    /// A branch edge, and the run that it leads to.
    LeadsTo(u32, Range<InsnIndex>),
}

/// Takes the hits of a rewritten method over to an original one. A body that a tool has split has one for
/// each part.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Carry {
    /// The rewritten method.
    pub from: MethodKey,
    /// Its position in its class file.
    pub position: u16,
    /// The original method.
    pub to: MethodKey,
    /// What the hits cannot tell about the original, if there is anything.
    pub gap: Option<Gap>,
    /// The original's numbers of instructions and of branch edges.
    pub(crate) size: (u32, u32),
    /// `None` if the two methods have the same instructions.
    pub(crate) links: Option<Vec<Link>>,
}

impl Carry {
    /// What `ran`, the hits of the rewritten method, prove about the original. Even if that is nothing,
    /// it is worth recording: it says that the original is the code behind what ran, and has not changed.
    pub fn apply(&self, ran: &MethodBits) -> MethodBits {
        let Some(links) = &self.links else { return ran.clone() };
        let mut bits = MethodBits::new(self.size.0, self.size.1);
        for link in links {
            match link {
                Link::Entered(at, run) if ran.instruction(*at) => bits.set_instructions(run.clone()),
                Link::Taken(edge, original) if ran.branch(*edge) => bits.set_branch(*original),
                Link::LeadsTo(edge, run) if ran.branch(*edge) => bits.set_instructions(run.clone()),
                _ => {}
            }
        }
        bits
    }
}
