//! Takes hits over from copies that a build step has rewritten, such as an enhanced class or a shaded jar.
//!
//! The agent sees nothing odd in such a copy, since it is the class file at the code source. So the copy is
//! looked for here, where the run loaded it from, and must differ from the original only as tools make it.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use jripple_classfile::archive::{CodeSource, parse_location};
use jripple_coverage::Coverage;
use jripple_rewrites::{Carry, Evidence, follow};

use super::age::{file_at, is_older_than_the_run, last_written};
use super::class::Analyzed;
use super::namesakes::BASE_RELEASE;

/// A class file whose code may have run as a copy.
pub(super) struct Suspect {
    pub bytes: Vec<u8>,
    /// The names under which the data has hits that are not for this code.
    pub ran_as: Vec<String>,
}

/// A way from a method that ran to one in the report.
struct Trail<'a> {
    ran_as: &'a str,
    class: &'a str,
    carry: Carry,
}

/// The data with the hits that copies prove, or `None` if they prove nothing new.
pub(super) fn with_hits_of_copies(coverage: &Coverage, classes: &[Analyzed]) -> Option<Coverage> {
    let trails = find_trails(coverage, classes);
    if trails.is_empty() {
        return None;
    }
    let mut extended = coverage.clone();
    for Trail { ran_as, class, carry } in trails {
        extended.add_method(class, carry.to.clone(), carry.apply(&coverage.classes[ran_as][&carry.from]));
        let (from, to) = (carry.from.id(ran_as), carry.to.id(class));
        for record in extended.tests.values_mut() {
            if let Some(bits) = record.hits.get(&from).map(|bits| carry.apply(bits)) {
                bits.add_to(&mut record.hits, to);
            }
        }
    }
    Some(extended)
}

fn find_trails<'a>(coverage: &Coverage, classes: &'a [Analyzed]) -> Vec<Trail<'a>> {
    let reported: HashSet<&str> = classes.iter().map(|analyzed| analyzed.class.name.as_str()).collect();
    let mut wanted = Vec::new();
    for analyzed in classes {
        let Some(suspect) = &analyzed.suspect else { continue };
        // A class that is in the report under its own name is no copy of another.
        let is_possible = |name: &&String| **name == analyzed.class.name || !reported.contains(name.as_str());
        wanted
            .extend(suspect.ran_as.iter().filter(is_possible).map(|name| (analyzed, suspect, name.as_str())));
    }
    let mut trails = Vec::new();
    if wanted.is_empty() {
        return trails;
    }
    let loaded_from: Vec<PathBuf> =
        coverage.locations.iter().filter_map(|url| parse_location(url)?.0.canonicalize().ok()).collect();
    for mut source in coverage.locations.iter().filter_map(|url| CodeSource::open(url)) {
        for &(analyzed, suspect, ran_as) in &wanted {
            let Some(copy) = source.read(ran_as, BASE_RELEASE).filter(|copy| *copy != suspect.bytes) else {
                continue;
            };
            let (class, file) = (analyzed.class.name.as_str(), file_at(&analyzed.place));
            let is_older =
                is_older_than_the_run(file, coverage) && is_not_newer(file, &source.file_of(ran_as));
            // Libraries ship relocated copies of each other, and running one of those does not run the original.
            // So if the original was in use too, the copy must be in a jar that was made after it.
            let is_in_use = || {
                file.canonicalize().is_ok_and(|file| loaded_from.iter().any(|place| file.starts_with(place)))
            };
            let is_later_jar = is_older && source.path().is_file();
            if ran_as != class
                && (source.read(class, BASE_RELEASE).is_some() || (is_in_use() && !is_later_jar))
            {
                continue;
            }
            let evidence = if is_older { Evidence::OlderThanTheRun } else { Evidence::Nothing };
            let carries = follow(&suspect.bytes, &copy, evidence).unwrap_or_default();
            let with_hits =
                carries.into_iter().filter(|carry| coverage.classes[ran_as].contains_key(&carry.from));
            trails.extend(with_hits.map(|carry| Trail { ran_as, class, carry }));
        }
    }
    trails
}

fn is_not_newer(file: &Path, other: &Path) -> bool {
    last_written(file).is_some_and(|time| Some(time) <= last_written(other))
}
