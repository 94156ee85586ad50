//! Which instructions of a method an edit has replaced, and by which.

use std::ops::Range;
use std::time::{Duration, Instant};

use jripple_changes::Body;
use jripple_classfile::{ClassFile, Fingerprinter, Opcode, Operand};
use similar::{Algorithm, DiffTag};

/// After this long, the comparison of two methods settles for a coarser result.
const MAX_DIFF_TIME: Duration = Duration::from_secs(2);

/// Instructions of the old version, and those that stand in their place.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Hunk {
    pub old: Range<usize>,
    pub new: Range<usize>,
}

/// An instruction without its jump targets and slots, which every insertion shifts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Token {
    opcode: Opcode,
    /// A number or a hash that stands for the rest of the operand.
    operand: u64,
}

/// One version of a method, ready to be compared.
pub(super) struct Version {
    pub tokens: Vec<Token>,
    /// Where each source line starts, and then the end of the code.
    line_starts: Vec<usize>,
}

impl Version {
    pub fn new(file: &ClassFile<'_>, Body { code, .. }: &Body) -> Version {
        let mut constants = Fingerprinter::new(file).ok();
        let mut tokens = Vec::with_capacity(code.instructions().len());
        for instruction in code.instructions() {
            let operand = match (instruction.operand, &mut constants) {
                (Operand::Constant(index) | Operand::Counted(index, _), Some(constants)) => {
                    constants.constant_hash(index, &file.pool).unwrap_or(0)
                }
                (Operand::Int(value) | Operand::Increment(_, value), _) => value as u64,
                (Operand::Switch(id), _) => {
                    let cases = code.switch(id).cases.iter();
                    cases.fold(0, |hash: u64, (value, _)| hash.rotate_left(7) ^ *value as u64)
                }
                _ => 0,
            };
            tokens.push(Token { opcode: instruction.opcode, operand });
        }
        Version { tokens, line_starts: line_starts(&code.line_of_each_instruction()) }
    }

    fn lines(&self) -> Vec<&[Token]> {
        self.line_starts.windows(2).map(|line| &self.tokens[line[0]..line[1]]).collect()
    }

    fn instructions_of(&self, lines: Range<usize>) -> Range<usize> {
        self.line_starts[lines.start]..self.line_starts[lines.end]
    }
}

/// An instruction without a line number counts as a line of its own.
fn line_starts(line_of_each: &[Option<u16>]) -> Vec<usize> {
    let mut starts = vec![0];
    let mut end = 0;
    for line in line_of_each.chunk_by(|one, next| one.is_some() && one == next) {
        end += line.len();
        starts.push(end);
    }
    starts
}

/// The hunks of an edit. There is at least one, and each has at least one new instruction.
pub(super) fn hunks(old: &Version, new: &Version) -> Vec<Hunk> {
    let mut hunks = differing_lines(old, new);
    // Lines that were only wrapped anew hold the same instructions.
    hunks.retain(|hunk| old.tokens[hunk.old.clone()] != new.tokens[hunk.new.clone()]);
    let end = new.tokens.len();
    if hunks.is_empty() {
        // Only jumps, slots, handlers or the lock differ.
        hunks.push(Hunk { old: 0..old.tokens.len(), new: 0..end });
    }
    // What was only deleted is marked by what follows it.
    for hunk in hunks.iter_mut().filter(|hunk| hunk.new.is_empty()) {
        let next = hunk.new.start.min(end - 1);
        hunk.new = next..next + 1;
    }
    hunks
}

/// Compares whole source lines, so that a new line is not matched piecemeal against its neighbours.
fn differing_lines(old: &Version, new: &Version) -> Vec<Hunk> {
    let deadline = Instant::now() + MAX_DIFF_TIME;
    let steps =
        similar::capture_diff_slices_deadline(Algorithm::Myers, &old.lines(), &new.lines(), Some(deadline));
    let hunk = |old_lines, new_lines| Hunk {
        old: old.instructions_of(old_lines),
        new: new.instructions_of(new_lines),
    };
    let mut hunks = Vec::new();
    for step in steps {
        let (tag, old_lines, new_lines) = step.as_tag_tuple();
        if tag == DiffTag::Equal {
            continue;
        }
        if old_lines.len() == new_lines.len() {
            // Neighbouring lines that were each edited stay apart, since a test may reach only one.
            for (old_line, new_line) in old_lines.zip(new_lines) {
                hunks.push(hunk(old_line..old_line + 1, new_line..new_line + 1));
            }
        } else {
            hunks.push(hunk(old_lines, new_lines));
        }
    }
    hunks
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A method that pushes these numbers on these lines.
    fn version(lines: &[&[u64]]) -> Version {
        let numbered =
            || lines.iter().zip(1..).flat_map(|(line, number)| line.iter().map(move |each| (*each, number)));
        Version {
            tokens: numbered().map(|(operand, _)| Token { opcode: Opcode::Bipush, operand }).collect(),
            line_starts: line_starts(&numbered().map(|(_, number)| Some(number)).collect::<Vec<_>>()),
        }
    }

    #[test]
    fn neighbouring_lines_that_were_each_edited_stay_apart() {
        let found = hunks(&version(&[&[1], &[2, 3], &[4]]), &version(&[&[1], &[2, 9], &[8]]));
        assert_eq!(found, [Hunk { old: 1..3, new: 1..3 }, Hunk { old: 3..4, new: 3..4 }]);
    }

    #[test]
    fn a_deleted_line_is_marked_by_the_instruction_after_it() {
        let found = hunks(&version(&[&[1], &[2], &[3, 4]]), &version(&[&[1], &[3, 4]]));
        assert_eq!(found, [Hunk { old: 1..2, new: 1..2 }]);
    }

    #[test]
    fn a_line_that_was_only_wrapped_anew_is_no_hunk() {
        let found = hunks(&version(&[&[1, 2], &[3], &[4]]), &version(&[&[1], &[2], &[3], &[9]]));
        assert_eq!(found, [Hunk { old: 3..4, new: 3..4 }]);
    }
}
