//! Near matches for a name that was not found.

use std::collections::BTreeSet;

const MOST: usize = 5;

/// `; did you mean` and the nearest of `known`, one a line, or nothing if none is near.
/// Names are compared by as many of their last parts as `name` has.
pub fn suggestions<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> String {
    let parts = |text: &str| -> Vec<String> {
        text.split('(').next().unwrap_or(text).split(['.', '#', '$', '/']).map(str::to_lowercase).collect()
    };
    let wanted = parts(name);
    let distance = |candidate: &str| {
        let own = parts(candidate);
        let pairs = wanted.iter().rev().zip(own.iter().rev());
        let likeness: f64 = pairs
            .map(|(a, b)| strsim::jaro_winkler(a, b).max(if b.contains(a.as_str()) { 0.85 } else { 0.0 }))
            .sum();
        (1000.0 * (1.0 - likeness / wanted.len() as f64)) as u32
    };
    let near: BTreeSet<(u32, &str)> = known
        .map(|candidate| (distance(candidate), candidate))
        .filter(|(distance, _)| *distance <= 200)
        .collect();
    let lines: String = near.iter().take(MOST).map(|(_, candidate)| format!("\n  {candidate}")).collect();
    if near.is_empty() { lines } else { format!("; did you mean{lines}") }
}
