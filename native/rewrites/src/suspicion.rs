//! Tells a tool's work from a person's edit, where there is no other evidence.
//!
//! A class that differs from the one that ran may as well be a later build. So here a matching counts only
//! if each difference is of a kind that tools make, and stands on a line that bears a tool's mark.

use std::collections::{BTreeSet, HashMap};

use jripple_classfile::Opcode::*;
use jripple_classfile::{Access, MemberRef, Opcode, Operand, descriptor, text};

use crate::matching::Matching;
use crate::tools;
use crate::version::{Line, Outline, Version};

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
}

fn member_at<'v>(version: &Version<'v>, outline: &Outline<'_>, at: usize) -> Option<MemberRef<'v>> {
    version.class.pool.member(outline.instruction(at).pool_index()?).ok()
}

/// Whether a method's name ends in a field's, as in `read_title`, `read$title` and `pcGettitle`.
fn is_accessor_of(method: &[u8], field: &[u8]) -> bool {
    let ends: [&[u8]; 4] = [b"_", b"$", b"Get", b"Set"];
    method.strip_suffix(field).is_some_and(|start| ends.iter().any(|end| start.ends_with(end)))
}

impl<'a> Suspicion<'a> {
    pub fn new(original: &'a Version<'a>, rewritten: &'a Version<'a>, added: &'a [&'a Outline<'a>]) -> Self {
        let instructions = rewritten.methods.iter().flat_map(|method| method.code.instructions());
        let members = instructions.filter_map(|each| rewritten.class.pool.member(each.pool_index()?).ok());
        let aspects =
            members.filter(|member| member.name == b"aspectOf").map(|member| member.owner).collect();
        Suspicion { original, rewritten, added, aspects }
    }

    /// Whether all that differs between a method and its counterparts is a tool's work.
    pub fn is_allayed(&self, matching: &Matching<'_>, constants: [&[u64]; 2]) -> bool {
        let holders: BTreeSet<usize> = matching.holders.values().copied().collect();
        let bears_marks = |holder: &usize| {
            let outline = matching.candidates[*holder];
            tools::is_moved_body(&outline.method.key.name) || !self.marked_lines(matching, *holder).is_empty()
        };
        holders.iter().any(bears_marks)
            && holders.iter().all(|holder| self.adds_only_plumbing(matching, *holder))
            && (0..matching.original.len()).all(|own| self.is_accounted_for(matching, own))
            && self.uses_the_same_variables(matching)
            && keeps_its_handlers(matching, &holders, constants)
    }

    /// A compiler gives line numbers to each method that a person wrote.
    fn is_made_by_a_tool(&self, member: &MemberRef<'_>) -> bool {
        let class = self.rewritten.class;
        let name = text::decode(member.name);
        let is_added_without_lines = |added: &&Outline<'_>| {
            added.method.key.name == name
                && added.code.lines.is_empty()
                && member.owner == class.name().as_bytes()
        };
        let has_lines = || self.original.methods.iter().any(|method| !method.code.lines.is_empty());
        tools::is_added_member(class, &name)
            || name.starts_with("ajc$")
            || name.contains("_aroundBody")
            || member.owner.starts_with(b"org/aspectj/")
            || text::decode(member.owner).contains("$AjcClosure")
            || self.aspects.contains(member.owner)
            || (self.added.iter().any(is_added_without_lines) && has_lines())
    }

    fn inserted(&self, matching: &Matching<'_>, holder: usize) -> impl Iterator<Item = usize> {
        (0..matching.candidates[holder].len()).filter(move |at| !matching.is_counterpart[holder][*at])
    }

    fn is_mark(&self, outline: &Outline<'_>, at: usize) -> bool {
        outline.is_probe[at]
            || member_at(self.rewritten, outline, at).is_some_and(|member| self.is_made_by_a_tool(&member))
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
                || matches!(instruction.opcode, Ifeq | Ifne)
        };
        self.inserted(matching, holder)
            .all(|at| self.is_mark(outline, at) || (is_plumbing(at) && marked.contains(&outline.lines[at])))
    }

    /// An instruction of the original is still there, or was moved into an added method, or is the use of a
    /// field that has become the call of its accessor.
    fn is_accounted_for(&self, matching: &Matching<'_>, own: usize) -> bool {
        let original = matching.original;
        if matching.counterparts[own].is_some() {
            return true;
        }
        let line = original.lines[own];
        let on_the_line = |outline: &Outline<'_>| outline.by_line.get(&line).cloned().unwrap_or_default();
        let was_moved_to = |added: &&Outline<'_>| {
            tools::is_moved_body(&added.method.key.name)
                && on_the_line(added).iter().any(|at| added.tokens[*at].hash == original.tokens[own].hash)
        };
        let Some(field) = member_at(self.original, original, own) else {
            return matches!(original.opcode(own), New | Dup) && self.added.iter().any(was_moved_to);
        };
        let calls_its_accessor = matching.holders.get(&line).is_some_and(|holder| {
            let outline = matching.candidates[*holder];
            let mut members =
                on_the_line(outline).into_iter().filter_map(|at| member_at(self.rewritten, outline, at));
            members.any(|member| self.is_made_by_a_tool(&member) && is_accessor_of(member.name, field.name))
        });
        (calls_its_accessor && !original.opcode(own).is_invoke()) || self.added.iter().any(was_moved_to)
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

/// `constants` are the hashes of the original's constants, and then those of the rewritten class's.
fn keeps_its_handlers(matching: &Matching<'_>, holders: &BTreeSet<usize>, constants: [&[u64]; 2]) -> bool {
    let caught = |outline: &Outline<'_>, constants: &[u64]| -> Vec<u64> {
        let classes = outline.code.handlers().iter().filter_map(|handler| handler.catches);
        classes.map(|class| constants[usize::from(class.0)]).collect()
    };
    let theirs: Vec<u64> =
        holders.iter().flat_map(|holder| caught(matching.candidates[*holder], constants[1])).collect();
    caught(matching.original, constants[0]).iter().all(|class| theirs.contains(class))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_accessor_names_the_whole_field() {
        assert!(is_accessor_of(b"$$_hibernate_read_title", b"title"));
        assert!(is_accessor_of(b"pcGettitle", b"title"));
        assert!(!is_accessor_of(b"$$_hibernate_read_subtitle", b"title"));
    }
}
