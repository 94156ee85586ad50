//! Chooses the fewest probes that tell exactly which stretches and branch edges were entered.
//!
//! Every branch edge is proved by a probe. A stretch needs none of its own when each way into it is
//! sure to be followed through, or when it is sure to reach a branch. In a loop, its probe may also move
//! into a [guard](crate::guards).
//!
//! All that a probe proves happens within a few instructions of it, none of which can stop the
//! thread. So the proofs also hold for a window between two resets.

use jripple_classfile::InsnIndex;
use jripple_flow::{Cfg, Edge, EdgeKind};

use crate::guards::Guards;
use crate::map::{Arrival, NONE, Proof, Stretch};
use crate::stretches::{Stretches, WayIn};

/// Where a probe's instructions go.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Site {
    /// Before this instruction, after its labels.
    Before(InsnIndex),
    /// On the way out of this conditional jump when it is not taken.
    NotTaken(InsnIndex),
    /// On the way out of this conditional jump when it is taken.
    Taken(InsnIndex),
    /// On the way from a switch to one of its targets.
    Case { switch: InsnIndex, target: InsnIndex },
    /// In a handler of its own, for the instructions from `start` to before `end`.
    Guard { start: InsnIndex, end: InsnIndex },
}

impl Site {
    fn on_edge(cfg: &Cfg, edge: &Edge) -> Site {
        let jump = cfg[edge.from].last();
        match edge.kind {
            EdgeKind::False => Site::NotTaken(jump),
            EdgeKind::True => Site::Taken(jump),
            _ => Site::Case { switch: jump, target: cfg[edge.to].start },
        }
    }

    /// The instruction whose line and handlers the probe shares.
    pub fn index(self) -> InsnIndex {
        match self {
            Site::Before(index) | Site::NotTaken(index) | Site::Taken(index) => index,
            Site::Case { switch, .. } => switch,
            Site::Guard { start, .. } => start,
        }
    }
}

/// The probes of one method, in code order. Each has a site and a proof, at the same position.
#[derive(Default)]
pub(crate) struct Plan {
    pub stretches: Vec<Stretch>,
    pub proofs: Vec<Proof>,
    pub sites: Vec<Site>,
}

impl Plan {
    /// Becomes the exact plan. With `probe_entry` the method's first instruction gets a probe in any case.
    pub fn make_exact(&mut self, stretches: &Stretches, cfg: &Cfg, guards: &Guards, probe_entry: bool) {
        // The probes on the edges at the end of such a stretch speak for the stretch as well.
        let is_proved_by_its_branch =
            |stretch: usize| stretches.is_sure_to_branch(cfg, stretch) && !(probe_entry && stretch == 0);
        let guard = |stretch: usize| guards.of(stretch).filter(|_| !(probe_entry && stretch == 0));
        let is_proved_later = |stretch: usize| is_proved_by_its_branch(stretch) || guard(stretch).is_some();
        let arrival_by = |from: u16, branch: u16| Arrival {
            branch,
            from: if is_proved_later(from.into()) { from } else { NONE },
        };
        self.clear();
        for (index, node) in stretches.nodes.iter().enumerate() {
            let arrival = match node.only_way_in() {
                Some(WayIn { from, branch: Some(branch) }) => arrival_by(from, branch),
                Some(WayIn { from, branch: None }) if guard(from.into()).is_some() => arrival_by(from, NONE),
                _ => Arrival::UNKNOWN,
            };
            let next = stretches.sure_successor(cfg, index).unwrap_or(NONE);
            self.stretches.push(Stretch { start: node.start, next, arrival });

            if let Some(range) = guard(index) {
                self.add(Site::Guard { start: range.start, end: range.end }, index as u16, arrival);
            } else if node.needs_proof() && !is_proved_by_its_branch(index) {
                self.add(Site::Before(InsnIndex(node.start.into())), index as u16, arrival);
            }
            // A branch edge needs a probe of its own only if its target has other ways in.
            for edge in stretches.edges_out(cfg, index) {
                let target = stretches.target_of(edge);
                if let Some(branch) = edge.branch
                    && stretches.nodes[usize::from(target)].only_way_in().is_none()
                {
                    self.add(Site::on_edge(cfg, edge), target, arrival_by(index as u16, branch.0 as u16));
                }
            }
        }
    }

    /// Becomes a plan with about `budget` probes, for a method that has no room for the exact one.
    /// Each probe also proves the chain of only ways in before it, so straight-line code that runs to
    /// its end still comes out right.
    pub fn make_coarse(&mut self, stretches: &Stretches, budget: usize) {
        self.clear();
        let stride = stretches.nodes.len().div_ceil(budget);
        let last = stretches.nodes.len() - 1;
        for (index, node) in stretches.nodes.iter().enumerate() {
            let arrival = match node.only_way_in() {
                Some(WayIn { from, branch }) => Arrival { branch: branch.unwrap_or(NONE), from },
                None => Arrival::UNKNOWN,
            };
            self.stretches.push(Stretch { start: node.start, next: NONE, arrival });
            // Counting from the end gives the last stretch a probe.
            if index == 0 || (budget > 1 && (last - index).is_multiple_of(stride)) {
                self.add(Site::Before(InsnIndex(node.start.into())), index as u16, arrival);
            }
        }
    }

    /// Becomes the plan with one probe, which proves only the method's first instruction.
    pub fn make_entry_only(&mut self) {
        self.clear();
        self.stretches.extend([0, 1].map(|start| Stretch { start, next: NONE, arrival: Arrival::UNKNOWN }));
        self.add(Site::Before(InsnIndex(0)), 0, Arrival::UNKNOWN);
    }

    fn clear(&mut self) {
        self.stretches.clear();
        self.proofs.clear();
        self.sites.clear();
    }

    fn add(&mut self, site: Site, stretch: u16, arrival: Arrival) {
        self.sites.push(site);
        self.proofs.push(Proof { stretch, arrival });
    }
}

#[cfg(test)]
mod tests {
    use jripple_classfile::Opcode::*;

    use super::*;
    use crate::testing::Sample;
    use crate::testing::Step::{self, *};

    fn before(index: u32) -> Site {
        Site::Before(InsnIndex(index))
    }

    fn sites(sample: &Sample, probe_entry: bool) -> Vec<Site> {
        let (stretches, cfg) = sample.stretches();
        let mut plan = Plan::default();
        plan.make_exact(&stretches, &cfg, &Guards::default(), probe_entry);
        plan.sites
    }

    /// `if (x != 0) return; else return;`
    const TWO_WAYS: [Step; 4] = [Load, Jump(Ifeq, 3), Op(Return), Op(Return)];

    #[test]
    fn lines_that_cannot_throw_share_one_probe() {
        let sample = Sample::new(&[Load, Op(Pop), Op(Return)]).with_lines_at(&[0, 1, 2]);
        assert_eq!(sites(&sample, false), [before(0)]);
    }

    #[test]
    fn a_line_after_a_call_gets_a_probe_and_the_rest_of_the_calls_line_does_not() {
        let sample = Sample::new(&[Call, Call, Call, Op(Return)]).with_lines_at(&[0, 2]);
        assert_eq!(sites(&sample, false), [before(0), before(2)]);
    }

    #[test]
    fn code_that_is_sure_to_reach_a_branch_is_proved_by_it() {
        let sample = Sample::new(&TWO_WAYS);
        assert_eq!(sites(&sample, false), [before(2), before(3)]);
        assert_eq!(sample.proved_by(0), "instructions [0, 1, 2], branches [0]");
        assert_eq!(sample.proved_by(1), "instructions [0, 1, 3], branches [1]");
    }

    #[test]
    fn the_entry_has_a_probe_if_asked_or_if_it_can_throw() {
        assert_eq!(sites(&Sample::new(&TWO_WAYS), true), [before(0), before(2), before(3)]);
        let calling = Sample::new(&[Call, Load, Jump(Ifeq, 4), Op(Return), Op(Return)]);
        assert_eq!(sites(&calling, false), [before(0), before(3), before(4)]);
    }

    #[test]
    fn a_branch_into_a_join_has_its_probe_on_the_edge_and_the_join_has_none() {
        let sample = Sample::new(&[Load, Jump(Ifeq, 3), Op(Nop), Op(Return)]);
        assert_eq!(sites(&sample, false), [Site::Taken(InsnIndex(1)), before(2)]);
        assert_eq!(sample.proved_by(0), "instructions [0, 1, 3], branches [1]");
        assert_eq!(sample.proved_by(1), "instructions [0, 1, 2, 3], branches [0]");
    }

    #[test]
    fn a_join_after_a_call_has_a_probe() {
        let sample = Sample::new(&[Load, Jump(Ifeq, 3), Call, Op(Return)]);
        assert_eq!(sites(&sample, false), [Site::Taken(InsnIndex(1)), before(2), before(3)]);
        assert_eq!(sample.proved_by(1), "instructions [0, 1, 2], branches [0]");
    }

    #[test]
    fn a_handler_has_a_probe() {
        let sample =
            Sample::new(&[Call, Op(Return), Op(Athrow)]).handling(0..1, 2, Some("java/io/IOException"));
        assert_eq!(sites(&sample, false), [before(0), before(2)]);
    }

    #[test]
    fn a_coarse_plan_keeps_the_entry_and_spreads_the_rest_from_the_end() {
        let sample =
            Sample::new(&[Call, Call, Call, Call, Call, Op(Return)]).with_lines_at(&[0, 1, 2, 3, 4, 5]);
        let (stretches, _) = sample.stretches();
        let mut plan = Plan::default();
        plan.make_coarse(&stretches, 2);
        assert_eq!(plan.sites, [before(0), before(2), before(5)]);
        plan.make_coarse(&stretches, 1);
        assert_eq!(plan.sites, [before(0)]);
    }
}
