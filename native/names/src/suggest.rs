//! Near matches for a name that was not found.

use std::collections::BTreeSet;

use crate::member::split_parameters;

const MAX_SUGGESTIONS: usize = 5;
/// A name that is further away than this, in thousandths, is not suggested.
const MAX_DISTANCE: u32 = 200;
/// The least likeness of a part that contains what was typed, as `ShoppingCart` contains `cart`.
const LIKENESS_OF_CONTAINING: f64 = 0.85;

/// `; did you mean` and the nearest of `known`, one a line, or nothing if none is near.
/// Names are compared by as many of their last parts as `name` has.
pub fn suggestions<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> String {
    let wanted = parts(name);
    let near: BTreeSet<(u32, &str)> = known
        .map(|candidate| (distance(&wanted, candidate), candidate))
        .filter(|(distance, _)| *distance <= MAX_DISTANCE)
        .collect();
    if near.is_empty() {
        return String::new();
    }
    let lines: String =
        near.iter().take(MAX_SUGGESTIONS).map(|(_, candidate)| format!("\n  {candidate}")).collect();
    format!("; did you mean{lines}")
}

/// The packages, classes and member in a name, in lower case and without parameters.
fn parts(name: &str) -> Vec<String> {
    let (name, _) = split_parameters(name);
    name.split(['.', '#', '$', '/']).map(str::to_lowercase).collect()
}

/// From 0, if `candidate` ends in the wanted parts, to 1000, if it has nothing in common with them.
fn distance(wanted: &[String], candidate: &str) -> u32 {
    let own = parts(candidate);
    let pairs = wanted.iter().rev().zip(own.iter().rev());
    let total: f64 = pairs.map(|(wanted, own)| likeness(wanted, own)).sum();
    (1000.0 * (1.0 - total / wanted.len() as f64)) as u32
}

fn likeness(wanted: &str, part: &str) -> f64 {
    let least = if part.contains(wanted) { LIKENESS_OF_CONTAINING } else { 0.0 };
    strsim::jaro_winkler(wanted, part).max(least)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_nearest_name_comes_first_and_far_ones_are_left_out() {
        let known = ["a.ShoppingCart", "a.Invoice", "z.Cart"];
        assert_eq!(suggestions("cart", known.into_iter()), "; did you mean\n  z.Cart\n  a.ShoppingCart");
        assert_eq!(suggestions("Zebu", known.into_iter()), "");
    }

    #[test]
    fn packages_that_were_not_typed_and_parameters_do_not_count() {
        assert_eq!(distance(&parts("cart#add(long)"), "shop.Cart#add(java.util.List)"), 0);
    }

    #[test]
    fn at_most_five_names_are_suggested() {
        let known = ["a.X", "b.X", "c.X", "d.X", "e.X", "f.X"];
        assert!(suggestions("X", known.into_iter()).ends_with("d.X\n  e.X"));
    }
}
