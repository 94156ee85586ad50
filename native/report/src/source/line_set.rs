//! Sets of line numbers.

use std::ops::RangeInclusive;

/// Line numbers, kept as ascending ranges that do not touch.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct LineSet(Vec<RangeInclusive<u32>>);

impl FromIterator<RangeInclusive<u32>> for LineSet {
    fn from_iter<I: IntoIterator<Item = RangeInclusive<u32>>>(ranges: I) -> Self {
        let mut ranges: Vec<_> = ranges.into_iter().collect();
        ranges.sort_by_key(|range| *range.start());
        ranges.dedup_by(|next, range| {
            let touches = *next.start() <= range.end().saturating_add(1);
            if touches {
                *range = *range.start()..=*range.end().max(next.end());
            }
            touches
        });
        LineSet(ranges)
    }
}

impl LineSet {
    /// Whether there is no line.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether a line is in the set.
    pub fn contains(&self, line: u32) -> bool {
        let first_not_below = self.0.partition_point(|range| *range.end() < line);
        self.0.get(first_not_below).is_some_and(|range| range.contains(&line))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_that_touch_or_overlap_are_joined() {
        assert_eq!(LineSet::from_iter([9..=9, 1..=5, 2..=3, 6..=7]).0, [1..=7, 9..=9]);
    }
}
