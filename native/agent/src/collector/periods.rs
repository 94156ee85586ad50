//! The times that the collector's hits stand for. Each window has one, and takes it along when it is moved.

use std::collections::BTreeMap;

use jripple_coverage::file::Records;
use jripple_coverage::{Digest, Period, RunId};

use super::collect::Ticket;

/// A JVM without new hits says this often that it is still watched, so that a kill costs little of its time.
const HEARTBEAT_MILLISECONDS: u64 = 10 * 60 * 1000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct Span {
    start: u64,
    end: u64,
    from_launch: bool,
}

impl Span {
    fn joined(self, other: Span) -> Span {
        Span {
            start: self.start.min(other.start),
            end: self.end.max(other.end),
            from_launch: self.from_launch || other.from_launch,
        }
    }
}

pub struct Periods {
    jvm: RunId,
    present: Span,
    aside: BTreeMap<Ticket, Span>,
    /// Those of the hits that the program has dumped to the data file.
    kept: Vec<Span>,
    /// The last one that the data file has got.
    written: Option<Span>,
}

impl Periods {
    pub fn from_launch(jvm: RunId, now: u64) -> Periods {
        let present = Span { start: now, end: now, from_launch: true };
        Periods { jvm, present, aside: BTreeMap::new(), kept: Vec::new(), written: None }
    }

    /// Notes that all hits up to `time` have been taken in.
    pub fn advance(&mut self, time: u64) {
        self.present.end = self.present.end.max(time);
    }

    pub fn set_aside(&mut self, ticket: Ticket) {
        self.aside.insert(ticket, self.present);
        self.present = Span { start: self.present.end, end: self.present.end, from_launch: false };
    }

    pub fn discard(&mut self, ticket: Ticket) {
        self.aside.remove(&ticket);
    }

    pub fn take_back(&mut self, ticket: Ticket) {
        if let Some(span) = self.aside.remove(&ticket) {
            self.present = self.present.joined(span);
        }
    }

    pub fn keep_present(&mut self) {
        match self.kept.last_mut() {
            Some(last) if self.present.start <= last.end => *last = last.joined(self.present),
            _ => self.kept.push(self.present),
        }
    }

    pub fn is_heartbeat_due(&self) -> bool {
        self.present.end - self.written.map_or(self.present.start, |written| written.end)
            >= HEARTBEAT_MILLISECONDS
    }

    /// Whether the data file has an earlier state of the present one.
    pub fn is_present_written(&self) -> bool {
        self.written.is_some_and(|written| written.start == self.present.start)
    }

    pub fn mark_written(&mut self) {
        self.written = Some(self.present);
    }

    pub fn write_present(&self, inventories: BTreeMap<Digest, u64>, out: &mut Records) {
        self.write(self.present, inventories, out);
    }

    /// Adds those of the hits that are set aside or kept.
    pub fn write_earlier(&self, inventories: &BTreeMap<Digest, u64>, out: &mut Records) {
        for span in self.aside.values().chain(&self.kept) {
            self.write(*span, inventories.clone(), out);
        }
    }

    fn write(
        &self,
        Span { start, end, from_launch }: Span,
        inventories: BTreeMap<Digest, u64>,
        out: &mut Records,
    ) {
        out.period(self.jvm, &Period { start, end, from_launch, inventories });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after_a_reset_at(time: u64) -> Periods {
        let mut periods = Periods::from_launch(RunId(1), 10);
        periods.advance(time);
        periods.set_aside(Ticket::default());
        periods.advance(time + 5);
        periods
    }

    #[test]
    fn a_reset_takes_the_launch_out_of_the_present_period() {
        assert_eq!(after_a_reset_at(20).present, Span { start: 20, end: 25, from_launch: false });
    }

    #[test]
    fn hits_that_are_taken_back_bring_their_time_along() {
        let mut periods = after_a_reset_at(20);
        periods.take_back(Ticket::default());
        assert_eq!(periods.present, Span { start: 10, end: 25, from_launch: true });
    }

    #[test]
    fn dumps_that_follow_each_other_are_kept_as_one_period() {
        let mut periods = Periods::from_launch(RunId(1), 10);
        for time in [20, 30] {
            periods.advance(time);
            periods.keep_present();
            periods.set_aside(Ticket::default());
        }
        assert_eq!(periods.kept, [Span { start: 10, end: 30, from_launch: true }]);
    }

    #[test]
    fn an_idle_jvm_has_news_once_in_ten_minutes() {
        let mut periods = Periods::from_launch(RunId(1), 0);
        periods.advance(599_999);
        assert!(!periods.is_heartbeat_due());
        periods.advance(600_000);
        assert!(periods.is_heartbeat_due());
        periods.mark_written();
        assert!(!periods.is_heartbeat_due());
    }
}
