//! Finds each line of an original method in the rewritten class.

use std::collections::BTreeMap;

use jripple_classfile::Opcode;

use crate::align::{Aligner, Alignment};
use crate::edges;
use crate::version::{Line, Outline};

/// An instruction in one of the candidates.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Place {
    pub candidate: usize,
    pub at: usize,
}

/// Which instructions of an original method are which in the rewritten class.
pub(crate) struct Matching<'a> {
    pub original: &'a Outline<'a>,
    /// The methods that may hold its code: the one of the same name, and those that the tool has added.
    pub candidates: &'a [&'a Outline<'a>],
    /// For each line that was found, the candidate that holds it.
    pub holders: BTreeMap<Line, usize>,
    /// For each instruction of the original, where it is.
    pub counterparts: Vec<Option<Place>>,
    /// For each instruction of each candidate, whether it is a counterpart.
    pub is_counterpart: Vec<Vec<bool>>,
}

impl<'a> Matching<'a> {
    /// Each line is taken from the candidate that fits it best. Where two fit it equally, the one that
    /// fits the whole method better counts, and then the first.
    pub fn find(original: &'a Outline<'a>, candidates: &'a [&'a Outline<'a>], aligner: &mut Aligner) -> Self {
        let mut totals = vec![0; candidates.len()];
        let mut offers: BTreeMap<Line, Vec<(usize, Alignment)>> = BTreeMap::new();
        for (line, own) in &original.by_line {
            for (number, candidate) in candidates.iter().enumerate() {
                let Some(theirs) = candidate.by_line.get(line) else { continue };
                let alignment = aligner.align(&original.tokens_at(own), &candidate.tokens_at(theirs));
                totals[number] += alignment.score.max(0);
                offers.entry(*line).or_default().push((number, alignment));
            }
        }
        let mut matching = Matching {
            original,
            candidates,
            holders: BTreeMap::new(),
            counterparts: vec![None; original.len()],
            is_counterpart: candidates.iter().map(|candidate| vec![false; candidate.len()]).collect(),
        };
        for (line, offers) in offers {
            let rank = |(number, alignment): &(usize, Alignment)| (alignment.score, totals[*number]);
            let Some((candidate, alignment)) = offers.into_iter().rev().max_by_key(rank) else { continue };
            // A method that has nothing in common with the original has the line's number by chance.
            if totals[candidate] == 0 {
                continue;
            }
            matching.holders.insert(line, candidate);
            for (own, theirs) in alignment.pairs {
                let at = candidates[candidate].by_line[&line][theirs];
                matching.pair(original.by_line[&line][own], Place { candidate, at });
            }
        }
        matching.match_gotos();
        matching
    }

    fn pair(&mut self, own: usize, place: Place) {
        self.counterparts[own] = Some(place);
        self.is_counterpart[place.candidate][place.at] = true;
    }

    /// A `goto` is matched with the last one that stands between the same neighbours, is on the same line
    /// and leads to the same place. The jumps that a tool has added after a condition come before that one.
    fn match_gotos(&mut self) {
        let gotos = (0..self.original.len()).filter(|at| self.original.opcode(*at) == Opcode::Goto);
        let mut found: Vec<(usize, Place)> = Vec::new();
        for own in gotos.rev() {
            let before = self.counterparts[..own].iter().rev().flatten().next();
            let after = self.counterparts[own..].iter().flatten().next();
            let Some(candidate) = before.or(after).map(|place| place.candidate) else { continue };
            let theirs = self.candidates[candidate];
            let limits = after.into_iter().chain(found.last().map(|(_, place)| place));
            let end = limits.filter(|place| place.candidate == candidate).map(|place| place.at).min();
            let between = before.map_or(0, |place| place.at + 1)..end.unwrap_or(theirs.len());
            let mut places = between.rev().map(|at| Place { candidate, at });
            let is_the_same = |place: &Place| {
                theirs.opcode(place.at) == Opcode::Goto
                    && theirs.lines[place.at] == self.original.lines[own]
                    && edges::lead_to_the_same(self, own, *place)
            };
            found.extend(places.find(is_the_same).map(|place| (own, place)));
        }
        for (own, place) in found {
            self.pair(own, place);
        }
    }
}
