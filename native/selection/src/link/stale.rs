//! Finds the records that were not made with the earlier build, as after a switch of branches.

use jripple_changes::Program;
use jripple_coverage::{Coverage, Dependency, Digest, Input, MethodId, Runner, View};
use rustc_hash::{FxHashMap, FxHashSet};

use super::records_mut;
use crate::conditions::loaded;
use crate::discovery::Suite;
use crate::record::{Record, Who};
use crate::resources::WHOLE_BUILD;
use crate::shape::Shapes;

/// Gives an input to each record that ran or used code which the program does not have in that form.
pub(super) fn add_doubts(coverage: &mut Coverage, program: &Program<'_>, own: &[Dependency]) {
    let doubts = class_doubts(coverage, program, own);
    let mut records: Vec<_> = records_mut(coverage).collect();
    for (who, doubt) in doubts {
        records[who].inputs.insert(doubt);
    }
    // An earlier release did not note which resources were read, but only the digest of all in a folder.
    let is_unwatched = coverage.tests.values().any(|record| record.inputs.contains(&Input::Unwatched));
    let is_known = |own: &&Dependency| {
        own.resources == Digest::NONE
            || program.build.roots.iter().any(|(_, digest)| *digest == own.resources)
    };
    if let Some(other) = own.iter().find(|own| !is_known(own)).filter(|_| is_unwatched) {
        let doubt = Input::Doubt(format!("the record was made with other resources in {}", other.path));
        coverage.tests.entry(Runner::Outside).or_default().inputs.insert(doubt);
    }
}

fn class_doubts(coverage: &Coverage, program: &Program<'_>, own: &[Dependency]) -> Vec<(Who, Input)> {
    let build = program.build;
    let sources: FxHashSet<Digest> = own.iter().map(|own| Digest::of(&own.path)).collect();
    let known: FxHashMap<Digest, &String> =
        build.classes.keys().chain(coverage.classes.keys()).map(|name| (Digest::of(name), name)).collect();
    let mut strangers = Vec::new();
    for class in loaded(coverage).filter(|class| class.is_measured()) {
        let Some(&name) = known.get(&class.name) else { continue };
        let java_name = || name.replace('/', ".");
        let input = match build.classes.get(name) {
            Some(bytes) if Digest::of(bytes) == class.bytes => continue,
            None if !sources.contains(&class.source) => continue,
            // The version for one release of Java ran. What its code uses is not known.
            _ if build.resource_contents.contains(&class.bytes) => {
                Input::Resource(View::Contents, WHOLE_BUILD.into())
            }
            Some(_) => Input::Doubt(format!("its record was made with another version of {}", java_name())),
            None => Input::Doubt(format!("it ran {}, which the earlier build lacks", java_name())),
        };
        strangers.push((name, input));
    }
    if strangers.is_empty() {
        return Vec::new();
    }
    let record = Record::new(program, coverage);
    let suite = Suite::of(program, coverage.tests.keys());
    let shapes = Shapes::new(&record, &suite);
    let mut doubts = Vec::new();
    for (class, input) in strangers {
        let users = program.find(class).map(|id| shapes.users(id)).unwrap_or_default();
        doubts.extend(
            who_ran_any_version(coverage, &record, class).chain(users).map(|who| (who, input.clone())),
        );
    }
    doubts
}

fn who_ran_any_version(coverage: &Coverage, record: &Record<'_>, class: &str) -> impl Iterator<Item = Who> {
    let methods = coverage.classes.get(class).into_iter().flat_map(|methods| methods.keys());
    let ids: Vec<MethodId> = methods.map(|key| key.id(class)).collect();
    (0..record.entries.len())
        .filter(move |who| ids.iter().any(|id| record.entries[*who].record.hits.contains_key(id)))
}
