//! Finds the classes outside a report that have run copies of its inline functions, above all the tests.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::time::SystemTime;

use jripple_classfile::archive::{CodeSource, Found};

use super::age::{file_at, is_newer_than_the_run, last_written};
use super::class::{self, Analyzed, Role};
use super::context::Context;
use super::inline::InlinedLine;
use super::namesakes::BASE_RELEASE;
use crate::ClassSource;

/// The inlined lines of one class, and when its file was written.
struct Caller {
    lines: Vec<InlinedLine>,
    written: Option<SystemTime>,
}

/// The inlined lines in the classes that ran and are not among `classes`, which were read from `sources`.
///
/// Copies are known only by their line numbers. So they do not count for a class that was compiled after
/// both them and the run, and a warning says so.
pub(super) fn inlined_elsewhere(
    context: &Context<'_>,
    sources: &[ClassSource],
    classes: &[Analyzed],
    warnings: &mut Vec<String>,
) -> Vec<InlinedLine> {
    let declaring: Vec<_> =
        classes.iter().filter(|analyzed| analyzed.wanted && analyzed.has_inline_functions).collect();
    if declaring.is_empty() {
        return Vec::new();
    }
    let files = declaring.iter().map(|analyzed| (analyzed.class.name.as_str(), file_at(&analyzed.place)));
    let recompiled = files.filter(|(_, file)| is_newer_than_the_run(file, context.coverage));
    let recompiled: HashMap<_, _> = recompiled.map(|(name, file)| (name, last_written(file))).collect();
    let mut current = Vec::new();
    let mut outdated = BTreeSet::new();
    for Caller { lines, written } in find_callers(context, sources, classes) {
        for line in lines {
            if recompiled.get(line.class.as_str()).is_some_and(|declared| *declared > written) {
                outdated.insert(line.class.replace('/', "."));
            } else {
                current.push(line);
            }
        }
    }
    let warning = |class| {
        format!(
            "{class} was compiled after the classes that ran its inline functions, so those runs do not count"
        )
    };
    warnings.extend(outdated.into_iter().map(warning));
    current
}

/// What cannot be read is passed over: the functions then show as not having run there.
fn find_callers(context: &Context<'_>, sources: &[ClassSource], classes: &[Analyzed]) -> Vec<Caller> {
    let read = |found: Found<'_>| {
        let lines = class::analyze(context, &found, Role::Caller).ok()??.inlined;
        Some(Caller { lines, written: last_written(file_at(found.place)) })
    };
    let mut callers = Vec::new();
    for source in &context.refinements.test_classes {
        callers.extend(source.map(read).unwrap_or_default().into_iter().flatten());
    }
    let known: HashSet<&str> = classes.iter().map(|analyzed| analyzed.class.name.as_str()).collect();
    let is_unread = |url: &&String| {
        !sources.iter().any(|source| matches!(source, ClassSource::Location(read) if read == *url))
    };
    for mut source in
        context.coverage.locations.iter().filter(is_unread).filter_map(|url| CodeSource::open(url))
    {
        for name in source.class_names() {
            if context.coverage.has_hits(&name)
                && !known.contains(name.as_str())
                && let Some(bytes) = source.read(&name, BASE_RELEASE)
            {
                callers
                    .extend(read(Found { place: &source.file_of(&name).to_string_lossy(), bytes: &bytes }));
            }
        }
    }
    callers
}
