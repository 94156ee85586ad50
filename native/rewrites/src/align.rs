//! Matches two sequences of instructions, in order.

/// What a matched pair is worth. It outweighs the interruption that it may cause.
const MATCH: i32 = 4;
/// What it is worth on top that jumps lead to both.
const BOTH_TARGETS: i32 = 2;
/// What it is worth on top that both use the same variable, which tells it from one that a tool has added.
const SAME_SLOT: i32 = 2;
/// What it costs to end a row of matched pairs, and again to start another. Tools insert code in few
/// places, so of two ways to match the same instructions the one with fewer interruptions is the true one.
const INTERRUPTION: i32 = 1;
const IMPOSSIBLE: i32 = i32::MIN / 2;
/// The largest table for one pair of sequences, which takes eight bytes for each cell.
const MAX_CELLS: usize = 1 << 20;
/// The cells that all tables of one class may have together.
const CELLS_PER_CLASS: usize = 1 << 26;

/// An instruction, as far as matching looks at it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Token {
    /// Equal for instructions that may be the same one.
    pub hash: u64,
    /// Whether a jump or an exception leads to it.
    pub is_target: bool,
    /// The variable that it uses.
    pub slot: Option<u16>,
}

#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Alignment {
    /// Positions in the first and in the second sequence, ascending.
    pub pairs: Vec<(usize, usize)>,
    /// The higher, the likelier it is that the second sequence was made from the first.
    pub score: i32,
}

/// Bounds the work on one class. What is beyond it stays unmatched.
pub(crate) struct Aligner {
    cells_left: usize,
}

impl Default for Aligner {
    fn default() -> Self {
        Aligner { cells_left: CELLS_PER_CLASS }
    }
}

/// The best scores for the starts of two sequences.
#[derive(Clone, Copy)]
struct Cell {
    /// If the last two are matched with each other.
    matched: i32,
    /// If one of the last two is passed over.
    skipped: i32,
}

impl Cell {
    fn best(self) -> i32 {
        self.matched.max(self.skipped)
    }

    /// What it costs to match the next two, if one of the last two is passed over.
    fn cost_of_resuming(self) -> i32 {
        if self.skipped > 0 { INTERRUPTION } else { 0 }
    }

    fn before_matching(self) -> i32 {
        self.matched.max(self.skipped - self.cost_of_resuming())
    }

    fn after_skipping(self) -> i32 {
        (self.matched - INTERRUPTION).max(self.skipped)
    }
}

fn worth(a: Token, b: Token) -> i32 {
    MATCH
        + BOTH_TARGETS * i32::from(a.is_target && b.is_target)
        + SAME_SLOT * i32::from(a.slot.is_some() && a.slot == b.slot)
}

impl Aligner {
    pub fn align(&mut self, old: &[Token], new: &[Token]) -> Alignment {
        if old.iter().map(|token| token.hash).eq(new.iter().map(|token| token.hash)) {
            let score = old.iter().zip(new).map(|(a, b)| worth(*a, *b)).sum();
            return Alignment { pairs: (0..old.len()).map(|at| (at, at)).collect(), score };
        }
        let cells = (old.len() + 1) * (new.len() + 1);
        if cells > MAX_CELLS.min(self.cells_left) {
            return Alignment::default();
        }
        self.cells_left -= cells;
        trace_back(&fill_table(old, new), old.len(), new.len())
    }
}

fn fill_table(old: &[Token], new: &[Token]) -> Vec<Vec<Cell>> {
    let mut table =
        vec![vec![Cell { matched: IMPOSSIBLE, skipped: -INTERRUPTION }; new.len() + 1]; old.len() + 1];
    table[0][0] = Cell { matched: 0, skipped: IMPOSSIBLE };
    for (row, a) in old.iter().enumerate() {
        for (column, b) in new.iter().enumerate() {
            table[row + 1][column + 1] = Cell {
                matched: if a.hash == b.hash {
                    table[row][column].before_matching() + worth(*a, *b)
                } else {
                    IMPOSSIBLE
                },
                skipped: table[row][column + 1].after_skipping().max(table[row + 1][column].after_skipping()),
            };
        }
    }
    table
}

/// Of equal ways it takes the one that matches later, since tools put more code before a body than after it.
fn trace_back(table: &[Vec<Cell>], mut row: usize, mut column: usize) -> Alignment {
    let mut alignment = Alignment { pairs: Vec::new(), score: table[row][column].best() };
    // By how much the last two being matched may score less than the other way, and still be the better way.
    let mut allowance = 0;
    while row > 0 && column > 0 {
        let cell = table[row][column];
        if cell.matched + allowance >= cell.skipped {
            row -= 1;
            column -= 1;
            alignment.pairs.push((row, column));
            allowance = table[row][column].cost_of_resuming();
            continue;
        }
        if table[row - 1][column].after_skipping() == cell.skipped {
            row -= 1;
        } else {
            column -= 1;
        }
        allowance = -INTERRUPTION;
    }
    alignment.pairs.reverse();
    alignment
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each letter is an instruction, and a capital is the target of a jump.
    fn align(old: &str, new: &str) -> Alignment {
        let token = |letter: u8| Token {
            hash: letter.to_ascii_lowercase().into(),
            is_target: letter.is_ascii_uppercase(),
            slot: None,
        };
        let [old, new] = [old, new].map(|text| text.bytes().map(token).collect::<Vec<_>>());
        Aligner::default().align(&old, &new)
    }

    #[test]
    fn an_unbroken_row_is_preferred_to_scattered_instructions() {
        assert_eq!(align("ab", "abxaxb").pairs, [(0, 0), (1, 1)]);
        assert!(align("ab", "ab").score > align("ab", "axb").score);
    }

    #[test]
    fn a_replaced_instruction_stays_unmatched() {
        assert_eq!(align("abc", "axc").pairs, [(0, 0), (2, 2)]);
    }

    #[test]
    fn the_target_of_a_jump_is_matched_with_one_and_else_the_later_wins() {
        assert_eq!(align("A", "xAxax").pairs, [(0, 1)]);
        assert_eq!(align("a", "xaxax").pairs, [(0, 3)]);
    }

    #[test]
    fn sequences_over_the_limit_match_only_if_they_are_equal() {
        let long = "a".repeat(2000);
        assert_eq!(align(&long, &long).pairs.len(), 2000);
        assert_eq!(align(&long, &format!("{long}b")).pairs, []);
    }
}
