//! For how long, and in how many JVMs, the classes of some inventories were there to be observed.

use jripple_coverage::{Digest, Period, RunId};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Observed;

/// A period, with its inventories stored once for all JVMs that have the same.
struct Watch {
    jvm: RunId,
    start: u64,
    end: u64,
    from_launch: bool,
    release: usize,
}

/// The periods of all JVMs.
#[derive(Default)]
pub struct Watches {
    watches: Vec<Watch>,
    /// Each set of inventories, with since when a JVM had each, and its number.
    releases: FxHashMap<Vec<(Digest, u64)>, usize>,
}

impl Watches {
    pub fn add(&mut self, jvm: RunId, Period { start, end, from_launch, inventories }: Period) {
        let next = self.releases.len();
        let release = *self.releases.entry(inventories.into_iter().collect()).or_insert(next);
        self.watches.push(Watch { jvm, start, end, from_launch, release });
    }

    /// The JVMs whose hits in the window go back to their launch. In any other, code that runs only at
    /// start-up would look unused.
    fn jvms_from_launch(&self, since: u64) -> FxHashSet<RunId> {
        let whole = self.watches.iter().filter(|watch| watch.from_launch && watch.end >= since);
        whole.map(|watch| watch.jvm).collect()
    }

    pub fn jvms_without_launch(&self, since: u64) -> usize {
        let all: FxHashSet<_> =
            self.watches.iter().filter(|watch| watch.end >= since).map(|watch| watch.jvm).collect();
        all.len() - self.jvms_from_launch(since).len()
    }
}

/// Answers for one window, and remembers its answers.
pub struct History<'w> {
    watches: &'w Watches,
    since: u64,
    whole_jvms: FxHashSet<RunId>,
    known: FxHashMap<Vec<Digest>, Option<Observed>>,
}

impl<'w> History<'w> {
    pub fn new(watches: &'w Watches, since: u64) -> History<'w> {
        History { watches, since, whole_jvms: watches.jvms_from_launch(since), known: FxHashMap::default() }
    }

    /// The history of code that is in exactly these inventories. `None` if no JVM in the window had it.
    pub fn of(&mut self, mut inventories: Vec<Digest>) -> Option<Observed> {
        inventories.sort_unstable();
        if let Some(known) = self.known.get(&inventories) {
            return *known;
        }
        let observed = self.work_out(&inventories);
        self.known.insert(inventories, observed);
        observed
    }

    fn work_out(&self, inventories: &[Digest]) -> Option<Observed> {
        let mut had_since = vec![None; self.watches.releases.len()];
        for (release, number) in &self.watches.releases {
            let with_it = release.iter().filter(|(id, _)| inventories.binary_search(id).is_ok());
            had_since[*number] = with_it.map(|(_, since)| *since).min();
        }
        let mut first_seen = u64::MAX;
        let mut jvms = FxHashSet::default();
        let mut spans = Vec::new();
        for watch in &self.watches.watches {
            let Some(had_since) = had_since[watch.release].filter(|since| *since <= watch.end) else {
                continue;
            };
            let start = watch.start.max(had_since);
            first_seen = first_seen.min(start);
            if watch.end >= self.since && self.whole_jvms.contains(&watch.jvm) {
                jvms.insert(watch.jvm);
                spans.push((start.max(self.since), watch.end));
            }
        }
        let last_seen = spans.iter().map(|(_, end)| *end).max()?;
        Some(Observed { milliseconds: length_of_union(spans), jvms: jvms.len(), first_seen, last_seen })
    }
}

fn length_of_union(mut spans: Vec<(u64, u64)>) -> u64 {
    spans.sort_unstable();
    let (mut length, mut reached) = (0, 0);
    for (start, end) in spans {
        length += end.saturating_sub(start.max(reached));
        reached = end.max(reached);
    }
    length
}

#[cfg(test)]
mod tests {
    use super::*;

    const OLD: Digest = Digest(1);
    const NEW: Digest = Digest(2);

    /// Each period is a JVM, a start, an end, whether it is from the launch, and one inventory.
    fn watches(periods: &[(u64, u64, u64, bool, Digest)]) -> Watches {
        let mut watches = Watches::default();
        for &(jvm, start, end, from_launch, inventory) in periods {
            watches.add(RunId(jvm), Period { start, end, from_launch, inventories: [(inventory, 0)].into() });
        }
        watches
    }

    fn figures(watches: &Watches, since: u64, inventories: &[Digest]) -> Option<(u64, usize, u64)> {
        History::new(watches, since)
            .of(inventories.into())
            .map(|seen| (seen.milliseconds, seen.jvms, seen.first_seen))
    }

    #[test]
    fn time_counts_once_where_jvms_overlap_and_not_where_none_ran() {
        let watches = watches(&[(1, 10, 30, true, OLD), (2, 20, 40, true, OLD), (3, 100, 105, true, NEW)]);
        assert_eq!(figures(&watches, 0, &[OLD, NEW]), Some((35, 3, 10)));
        assert_eq!(figures(&watches, 0, &[NEW]), Some((5, 1, 100)));
    }

    #[test]
    fn a_window_cuts_the_time_and_leaves_the_age() {
        let watches = watches(&[(1, 10, 20, true, OLD), (2, 30, 60, true, OLD)]);
        assert_eq!(figures(&watches, 50, &[OLD]), Some((10, 1, 10)));
        assert_eq!(figures(&watches, 61, &[OLD]), None);
    }

    #[test]
    fn a_jvm_counts_only_with_the_hits_of_its_start_up() {
        let moved_by_dumps = watches(&[(1, 10, 20, true, OLD), (1, 20, 50, false, OLD)]);
        assert_eq!(figures(&moved_by_dumps, 0, &[OLD]), Some((40, 1, 10)));
        assert_eq!(figures(&moved_by_dumps, 30, &[OLD]), None);
        assert_eq!([0, 30].map(|since| moved_by_dumps.jvms_without_launch(since)), [0, 1]);
    }

    #[test]
    fn code_that_is_deployed_into_a_running_jvm_counts_from_then() {
        let mut watches = Watches::default();
        let inventories = [(OLD, 0), (NEW, 90)].into();
        watches.add(RunId(1), Period { start: 10, end: 100, from_launch: true, inventories });
        assert_eq!(figures(&watches, 0, &[NEW]), Some((10, 1, 90)));
    }
}
