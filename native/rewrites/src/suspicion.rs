//! Tells a tool's work from a person's edit, where there is no other evidence.
//!
//! A class that differs from the one that ran may as well be a later build. So here a matching counts only
//! if each difference is of a kind that tools make, and the method bears a tool's mark.

use std::collections::{BTreeSet, HashMap};

use jripple_classfile::Opcode::*;
use jripple_classfile::{Access, MemberRef, Opcode, Operand, descriptor, text};

use crate::matching::Matching;
use crate::tools;
use crate::version::{Line, Meaning, Outline, Version};

/// What a tool needs in order to pass values to its own code and back, besides variables and constants.
const PLUMBING: [Opcode; 20] = [
    Nop, AconstNull, Dup, DupX1, DupX2, Dup2, Dup2X1, Dup2X2, Pop, Pop2, Swap, Checkcast, Instanceof, New,
    Anewarray, Aastore, Aaload, Athrow, Goto, Ldc,
];

/// Examines matchings between two classes.
pub(crate) struct Suspicion<'a> {
    original: &'a Version<'a>,
    rewritten: &'a Version<'a>,
    /// The methods that only the rewritten class has.
    added: &'a [&'a Outline<'a>],
    /// The classes whose advice was woven in.
    aspects: BTreeSet<&'a [u8]>,
    /// Whether inserted code may be AspectJ's. A statement that was deleted beside it could pass for that.
    accepts_advice: bool,
}

fn member_at<'v>(version: &Version<'v>, outline: &Outline<'_>, at: usize) -> Option<MemberRef<'v>> {
    version.class.pool.member(outline.instruction(at).pool_index()?).ok()
}

impl<'a> Suspicion<'a> {
    pub fn new(
        original: &'a Version<'a>,
        rewritten: &'a Version<'a>,
        added: &'a [&'a Outline<'a>],
        accepts_advice: bool,
    ) -> Self {
        let instructions = rewritten.methods.iter().flat_map(|method| method.code.instructions());
        let members = instructions.filter_map(|each| rewritten.class.pool.member(each.pool_index()?).ok());
        let aspects =
            members.filter(|member| member.name == b"aspectOf").map(|member| member.owner).collect();
        Suspicion { original, rewritten, added, aspects, accepts_advice }
    }

    /// Whether all that differs between a method and its counterparts is a tool's work.
    pub fn is_allayed(&self, matching: &Matching<'_>, constants: [&[Meaning]; 2]) -> bool {
        let holders: BTreeSet<usize> = matching.holders.values().copied().collect();
        holders.iter().all(|holder| self.adds_only_plumbing(matching, *holder))
            && (holders.iter().any(|holder| self.bears_marks(matching, *holder)) || has_accessors(matching))
            && (0..matching.original.len()).all(|own| self.is_accounted_for(matching, own))
            && self.uses_the_same_variables(matching)
            && keeps_its_handlers(matching, &holders, constants)
    }

    fn is_aspectjs(&self, member: &MemberRef<'_>) -> bool {
        let name = text::decode(member.name);
        name.starts_with("ajc$")
            || name.contains("_aroundBody")
            || member.owner.starts_with(b"org/aspectj/")
            || text::decode(member.owner).contains("$AjcClosure")
            || self.aspects.contains(member.owner)
    }

    fn bears_marks(&self, matching: &Matching<'_>, holder: usize) -> bool {
        let outline = matching.candidates[holder];
        tools::is_moved_body(&outline.method.key.name)
            || self.inserted(matching, holder).any(|at| self.is_mark(outline, at))
    }

    fn inserted(&self, matching: &Matching<'_>, holder: usize) -> impl Iterator<Item = usize> {
        (0..matching.candidates[holder].len()).filter(move |at| !matching.is_counterpart[holder][*at])
    }

    fn is_mark(&self, outline: &Outline<'_>, at: usize) -> bool {
        let is_woven_in =
            || member_at(self.rewritten, outline, at).is_some_and(|member| self.is_aspectjs(&member));
        outline.is_probe[at] || (self.accepts_advice && is_woven_in())
    }

    fn marked_lines(&self, matching: &Matching<'_>, holder: usize) -> BTreeSet<Line> {
        let outline = matching.candidates[holder];
        self.inserted(matching, holder)
            .filter(|at| self.is_mark(outline, *at))
            .map(|at| outline.lines[at])
            .collect()
    }

    fn adds_only_plumbing(&self, matching: &Matching<'_>, holder: usize) -> bool {
        let outline = matching.candidates[holder];
        let marked = self.marked_lines(matching, holder);
        let is_plumbing = |at: usize| {
            let instruction = outline.instruction(at);
            PLUMBING.contains(&instruction.opcode)
                || matches!(instruction.operand, Operand::Local(_))
                || instruction.int_value().is_some()
                || instruction.opcode.is_return()
                || (instruction.opcode == Ifeq && at > 0 && self.is_mark(outline, at - 1))
        };
        // Advice that follows a method stands at its end, and each return leads there.
        let is_near_advice = |at: usize| {
            marked.contains(&outline.lines[at])
                || (!marked.is_empty() && replaces_a_return(matching, outline.lines[at]))
        };
        self.inserted(matching, holder).all(|at| {
            self.is_mark(outline, at)
                || (outline.opcode(at) == Goto && at > 0 && outline.is_probe[at - 1])
                || (self.accepts_advice && is_plumbing(at) && is_near_advice(at))
        })
    }

    /// An instruction of the original is still there, or is one that advice has been put around.
    fn is_accounted_for(&self, matching: &Matching<'_>, own: usize) -> bool {
        let original = matching.original;
        let was_moved_to = |added: &&Outline<'_>| {
            let mut on_the_line = added.by_line.get(&original.lines[own]).into_iter().flatten();
            tools::is_moved_body(&added.method.key.name)
                && on_the_line.any(|at| added.tokens[*at].hash == original.tokens[own].hash)
        };
        let is_join_point =
            member_at(self.original, original, own).is_some() || matches!(original.opcode(own), New | Dup);
        let is_advised =
            || original.opcode(own).is_return() || (is_join_point && self.added.iter().any(was_moved_to));
        matching.counterparts[own].is_some() || (self.accepts_advice && is_advised())
    }

    /// Parameters keep their slots, and other variables may be renumbered one to one.
    fn uses_the_same_variables(&self, matching: &Matching<'_>) -> bool {
        let member = self.original.member(matching.original.method);
        let Ok((slots, _)) = descriptor::method_slots(matching.original.method.key.descriptor.as_bytes())
        else {
            return false;
        };
        let parameters = slots + u16::from(!member.access.has(Access::STATIC));
        let (mut renumbered, mut numbered_back) = (HashMap::new(), HashMap::new());
        for (own, place) in matching.counterparts.iter().enumerate() {
            let (Some(old), Some(place)) = (matching.original.tokens[own].slot, place) else { continue };
            let Some(new) = matching.candidates[place.candidate].tokens[place.at].slot else { continue };
            let is_consistent = *renumbered.entry((place.candidate, old)).or_insert(new) == new
                && *numbered_back.entry((place.candidate, new)).or_insert(old) == old;
            if !is_consistent || (old < parameters && new != old) {
                return false;
            }
        }
        true
    }
}

/// Whether the use of a field has become a call.
fn has_accessors(matching: &Matching<'_>) -> bool {
    let mut pairs =
        matching.counterparts.iter().enumerate().filter_map(|(own, place)| Some((own, (*place)?)));
    pairs.any(|(own, place)| {
        !matching.original.opcode(own).is_invoke()
            && matching.candidates[place.candidate].opcode(place.at).is_invoke()
    })
}

fn replaces_a_return(matching: &Matching<'_>, line: Line) -> bool {
    let mut on_the_line = matching.original.by_line.get(&line).into_iter().flatten();
    on_the_line.any(|own| matching.original.opcode(*own).is_return() && matching.counterparts[*own].is_none())
}

/// `constants` are the original's constants, and then those of the rewritten class's.
fn keeps_its_handlers(
    matching: &Matching<'_>,
    holders: &BTreeSet<usize>,
    constants: [&[Meaning]; 2],
) -> bool {
    let caught = |outline: &Outline<'_>, constants: &[Meaning]| -> Vec<u64> {
        let classes = outline.code.handlers().iter().filter_map(|handler| handler.catches);
        classes.map(|class| constants[usize::from(class.0)].hash).collect()
    };
    let theirs: Vec<u64> =
        holders.iter().flat_map(|holder| caught(matching.candidates[*holder], constants[1])).collect();
    caught(matching.original, constants[0]).iter().all(|class| theirs.contains(class))
}
