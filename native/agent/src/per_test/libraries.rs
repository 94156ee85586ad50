//! The jars and folders that classes come from, and which of them name each other's classes.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;

use jripple_coverage::{Condition, Digest};
use jripple_probes::ProbeId;

use super::stack::Home;

/// What is known of a jar or folder.
#[derive(Clone, Copy, Default)]
pub struct Source {
    /// The digest of its path.
    pub path: Digest,
    /// The digest of all that it holds.
    pub contents: Digest,
    pub is_folder: bool,
}

/// Nothing here reads a file.
#[derive(Default)]
pub struct Libraries {
    pub by_path: HashMap<PathBuf, Source>,
    /// By the URL of a code source. One that cannot be a dependency has the default.
    pub by_url: HashMap<String, Source>,
    /// The probe that stands for each library, by the digest of its contents.
    pub probes: HashMap<Digest, ProbeId>,
    /// The digests of the names of the packages that have measured classes.
    pub measured_packages: HashSet<Digest>,
    /// By the digest of a class's name.
    homes: HashMap<Digest, Home>,
    /// For each class that is not loaded yet, the libraries that name it.
    awaited: HashMap<Digest, Vec<Digest>>,
    /// The conditions that have been passed on.
    told: HashSet<Condition>,
}

impl Libraries {
    pub fn home_of(&self, class: &str) -> Option<Home> {
        self.homes.get(&Digest::of(class)).copied()
    }

    /// Whether a condition has yet to be passed on. From now on it has not.
    pub fn is_news(&mut self, condition: &Condition) -> bool {
        self.told.insert(condition.clone())
    }

    /// Notes a class, and the classes that it names. Returns the references between libraries that are news.
    pub fn add_class(&mut self, class: Digest, home: Home, named: &[Digest]) -> Vec<Condition> {
        self.homes.insert(class, home);
        let naming_it = self.awaited.remove(&class).unwrap_or_default();
        let mut pairs: Vec<(Digest, Digest)> =
            naming_it.into_iter().map(|from| (from, home.library)).collect();
        for name in named {
            match self.homes.get(name) {
                Some(other) => pairs.push((home.library, other.library)),
                None => {
                    let waiting = self.awaited.entry(*name).or_default();
                    if !waiting.contains(&home.library) {
                        waiting.push(home.library);
                    }
                }
            }
        }
        pairs.retain(|&(from, to)| from != to && from != Digest::NONE && to != Digest::NONE);
        let references = pairs.into_iter().map(|(from, to)| Condition::Reference { from, to });
        references.filter(|reference| self.is_news(reference)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reference_counts_once_both_classes_are_loaded() {
        let home = |library| Home { library: Digest(library), is_measured: false, is_folder: false };
        let [parser, lexer, unused] = ["Parser", "Lexer", "Unused"].map(Digest::of);
        let mut libraries = Libraries::default();
        assert_eq!(libraries.add_class(parser, home(1), &[lexer, unused]), []);
        let found = libraries.add_class(lexer, home(2), &[parser]);
        let reference = |from, to| Condition::Reference { from: Digest(from), to: Digest(to) };
        assert_eq!(found, [reference(1, 2), reference(2, 1)]);
    }
}
