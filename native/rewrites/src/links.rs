//! Turns a matching into links, and notes what they cannot tell.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use jripple_classfile::{InsnIndex, Opcode};
use jripple_jacoco::Body;

use crate::carry::Link;
use crate::edges;
use crate::matching::{Matching, Place};
use crate::version::{Line, Outline};

/// What the hits in the candidates say about an original method.
#[derive(Default)]
pub(crate) struct Links {
    pub by_candidate: BTreeMap<usize, Vec<Link>>,
    /// The lines with code of which nothing shows whether it ran.
    pub unknown_code: BTreeSet<Line>,
    /// The lines with a decision of which nothing shows which way it went.
    pub unknown_branches: BTreeSet<Line>,
}

/// The straight runs of a method, in code order. Each lies on one line, and is entered only at its start.
fn runs(outline: &Outline<'_>) -> Vec<Range<usize>> {
    let starts_run = |at: &usize| {
        *at == 0
            || outline.tokens[*at].is_target
            || outline.instruction(at - 1).transfers_control()
            || outline.lines[at - 1] != outline.lines[*at]
    };
    let bounds: Vec<usize> = (0..outline.len()).filter(starts_run).chain([outline.len()]).collect();
    bounds.windows(2).map(|pair| pair[0]..pair[1]).collect()
}

struct Linker<'a> {
    matching: &'a Matching<'a>,
    /// Set if the original was matched with its subroutines inlined.
    body: Option<&'a Body>,
    runs: Vec<Range<usize>>,
    links: Links,
}

impl Linker<'_> {
    /// A run as positions in the class file.
    fn in_class_file(&self, run: &Range<usize>) -> Range<InsnIndex> {
        let origin =
            |at: usize| self.body.map_or(InsnIndex(at as u32), |body| body.origin(InsnIndex(at as u32)));
        origin(run.start)..origin(run.end - 1).next()
    }

    fn add(&mut self, candidate: usize, link: Link) {
        self.links.by_candidate.entry(candidate).or_default().push(link);
    }

    /// Where the line of a counterpart starts, if what a tool has put before it may skip it, as for a call
    /// that is mocked: the line has run all the same. A check that can leave the method is not part of the
    /// line, and neither is advice, which can only throw.
    fn start_of_line(&self, counterpart: Place) -> Place {
        let Place { candidate, mut at } = counterpart;
        let theirs = self.matching.candidates[candidate];
        let is_inserted_before = |at: usize| {
            let before = at - 1;
            theirs.lines[before] == theirs.lines[at]
                && !self.matching.is_counterpart[candidate][before]
                && !theirs.is_probe[before]
                && !theirs.opcode(before).is_return()
                && theirs.opcode(before) != Opcode::Athrow
        };
        while at > 0 && is_inserted_before(at) {
            at -= 1;
        }
        let may_skip = (at..counterpart.at).any(|inserted| theirs.opcode(inserted).is_conditional());
        if may_skip { Place { candidate, at } } else { counterpart }
    }

    /// The instructions of which each proves that a run was entered.
    fn witnesses(&self, run: &Range<usize>) -> Vec<Place> {
        let Matching { original, counterparts, .. } = self.matching;
        let mut places: Vec<Place> = counterparts[run.clone()].iter().flatten().copied().collect();
        let Some(first) = places.first().copied() else { return Vec::from_iter(self.whole_line(run)) };
        // Of instructions that stand in a row, the first speaks for all.
        let mut previous = first;
        places.retain(|place| std::mem::replace(&mut previous, *place).at + 1 != place.at);
        if run.start == 0 || original.lines[run.start - 1] != original.lines[run.start] {
            places[0] = self.start_of_line(first);
        }
        places
    }

    /// For a run that was replaced as a whole, the start of its line, provided that it is all of that line.
    fn whole_line(&self, run: &Range<usize>) -> Option<Place> {
        let Matching { original, candidates, holders, .. } = self.matching;
        let line = original.lines[run.start];
        let candidate = *holders.get(&line)?;
        let is_alone = original.lines.iter().filter(|each| **each == line).count() == run.len();
        let at = candidates[candidate].lines.iter().position(|each| *each == line)?;
        is_alone.then_some(Place { candidate, at })
    }

    fn link_runs(&mut self) {
        for run in self.runs.clone() {
            let witnesses = self.witnesses(&run);
            if witnesses.is_empty() {
                self.links.unknown_code.insert(self.matching.original.lines[run.start]);
            }
            for Place { candidate, at } in witnesses {
                self.add(candidate, Link::Entered(InsnIndex(at as u32), self.in_class_file(&run)));
            }
        }
    }

    fn link_decision(&mut self, own: usize) {
        let Matching { original, candidates, counterparts, .. } = self.matching;
        let (Some(place), Some(pairs)) = (counterparts[own], edges::line_up(self.matching, own)) else {
            self.links.unknown_branches.insert(original.lines[own]);
            return;
        };
        let targets = edges::targets(original, own);
        for (own_edge, their_edge) in pairs {
            let from = candidates[place.candidate].first_branch[place.at] + their_edge as u32;
            let to = original.first_branch[own] + own_edge as u32;
            self.add(place.candidate, Link::Taken(from, self.body.map_or(to, |body| body.branch_origin(to))));
            if let Ok(run) = self.runs.binary_search_by_key(&targets[own_edge], |run| run.start) {
                self.add(place.candidate, Link::LeadsTo(from, self.in_class_file(&self.runs[run])));
            }
        }
    }
}

impl Links {
    pub fn of(matching: &Matching<'_>, body: Option<&Body>) -> Links {
        let original = matching.original;
        let mut linker = Linker { matching, body, runs: runs(original), links: Links::default() };
        linker.link_runs();
        for own in (0..original.len()).filter(|at| original.first_branch[*at] < original.first_branch[at + 1])
        {
            linker.link_decision(own);
        }
        linker.links
    }

    /// Says what is unknown, if anything is.
    pub fn shortfall(&self) -> Option<String> {
        let parts = [("code", &self.unknown_code), ("branches", &self.unknown_branches)];
        let parts = parts.iter().filter(|(_, lines)| !lines.is_empty());
        let phrases: Vec<String> =
            parts.map(|(what, lines)| format!("its {what}{}", on_lines(lines))).collect();
        (!phrases.is_empty()).then(|| phrases.join(" and "))
    }
}

fn on_lines(lines: &BTreeSet<Line>) -> String {
    let numbers: Vec<String> = lines.iter().flatten().map(u16::to_string).collect();
    match numbers.len() {
        0 => String::new(),
        1 => format!(" on line {}", numbers[0]),
        _ => format!(" on lines {}", numbers.join(", ")),
    }
}
