//! Finds the classes outside a report that have run copies of its inline functions, above all the tests.

use std::collections::HashSet;

use jripple_classfile::archive::{CodeSource, Found};

use super::class::{self, Analyzed, Role};
use super::context::Context;
use super::inline::InlinedLine;
use crate::ClassSource;

/// Any release of Java would do. With this one a multi-release jar gives its base version.
const BASE_VERSION: u16 = 8;

/// The inlined lines in the classes that ran and are not among `classes`, which were read from `sources`.
/// What cannot be read is passed over: the functions then show as not having run there.
pub(super) fn inlined_elsewhere(
    context: &Context<'_>,
    sources: &[ClassSource],
    classes: &[Analyzed],
) -> Vec<InlinedLine> {
    let mut lines = Vec::new();
    if !classes.iter().any(|analyzed| analyzed.wanted && analyzed.has_inline_functions) {
        return lines;
    }
    let inlined_in = |found: Found<'_>| {
        class::analyze(context, &found, Role::Caller)
            .ok()
            .flatten()
            .map(|caller| caller.inlined)
            .unwrap_or_default()
    };
    for source in &context.refinements.test_classes {
        lines.extend(source.map(inlined_in).unwrap_or_default().into_iter().flatten());
    }
    let known: HashSet<&str> = classes.iter().map(|analyzed| analyzed.class.name.as_str()).collect();
    let is_unread = |url: &&String| {
        !sources.iter().any(|source| matches!(source, ClassSource::Location(read) if read == *url))
    };
    for url in context.coverage.locations.iter().filter(is_unread) {
        let Some(mut source) = CodeSource::open(url) else { continue };
        for name in source.class_names() {
            if context.coverage.has_hits(&name)
                && !known.contains(name.as_str())
                && let Some(bytes) = source.read(&name, BASE_VERSION)
            {
                lines.extend(inlined_in(Found { place: url, bytes: &bytes }));
            }
        }
    }
    lines
}
