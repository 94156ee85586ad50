use std::ops::RangeInclusive;

/// Line numbers.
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
        self.0
            .get(self.0.partition_point(|range| *range.end() < line))
            .is_some_and(|range| range.contains(&line))
    }
}
