//! The sentences that all formats for people share.

use crate::window::{day, duration};
use crate::{Entry, Findings, Observed, Reference, Referrer, Verdict};

pub fn counted(count: usize, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}

fn time_and_jvms(observed: Observed) -> String {
    format!("{} in {}", duration(observed.milliseconds), counted(observed.jvms, "JVM", "JVMs"))
}

pub fn observed(entry: &Entry) -> String {
    entry.observed.map_or("-".into(), time_and_jvms)
}

/// What the findings rest on.
pub fn summary(findings: &Findings) -> String {
    let Some(observed) = findings.observed else { return "No JVM was observed.".into() };
    let start = observed.first_seen.max(findings.since.unwrap_or(0));
    format!("Observed for {}, from {} to {}.", time_and_jvms(observed), day(start), day(observed.last_seen))
}

pub fn size(entries: &[Entry]) -> String {
    let lines = entries.iter().map(|entry| entry.lines).sum();
    format!("{}, {}", counted(entries.len(), "entry", "entries"), counted(lines, "line", "lines"))
}

/// The verdicts that have entries, with these.
pub fn sections(findings: &Findings) -> impl Iterator<Item = (Verdict, &[Entry])> {
    Verdict::ALL
        .into_iter()
        .map(|verdict| (verdict, findings.with(verdict)))
        .filter(|(_, entries)| !entries.is_empty())
}

pub const NOTHING: &str = "All of the build's code is in use.";

fn reference(Reference { from, how, state, place }: &Reference) -> String {
    let state = match state {
        Referrer::InUse => "in use",
        Referrer::Staying | Referrer::Dependency => "not seen to run",
        Referrer::Test => "a test",
        Referrer::Removable => "can go with it",
        Referrer::NeverLoaded => "never loaded",
    };
    format!("{how} {from} ({state}; {place})")
}

/// At most `most` reasons for an entry's verdict, the weightiest first, and how many more there are.
pub fn reasons(entry: &Entry, most: usize) -> Vec<String> {
    let (references, notes) = (entry.references.iter().map(reference), entry.notes.iter().cloned());
    let mut reasons: Vec<String> = match entry.verdict {
        Verdict::CheckFirst => notes.chain(references).take(most).collect(),
        _ => references.chain(notes).take(most).collect(),
    };
    let more = entry.referrers + entry.notes.len() - reasons.len();
    if more > 0 {
        reasons.push(format!("and {more} more"));
    }
    reasons
}
