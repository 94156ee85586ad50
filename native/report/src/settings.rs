//! What the caller asks of a report.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use jripple_coverage::{Patterns, Scope};
use jripple_names::MethodPatterns;

use crate::ClassSource;
use crate::source::{Changes, Sources};

/// What goes into a report.
#[derive(Debug, Default)]
pub struct Settings {
    /// The report's title.
    pub name: String,
    /// The classes to report on.
    pub scope: Scope,
    /// Classes and methods with one of these annotations are left out. A pattern may match the
    /// annotation's full name or its simple name.
    pub excluded_annotations: Patterns,
    /// Whether to count the code that compilers generate, too.
    pub unfiltered: bool,
    /// Where to find sources. Their comments can leave lines out.
    pub sources: Sources,
    /// Count only these lines.
    pub changes: Option<Changes>,
    /// Whether to keep each decision, say which of its branches were missed, and list the tests of each line.
    pub decisions: bool,
    /// Counts the class files as they are read.
    pub progress: Arc<AtomicU64>,
}

/// Further wishes for a report. Start from the default, since there may be more of them later.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Refinements {
    /// Of the versions of a class in a multi-release jar, the one counts that this release of Java would
    /// load. Without a release, the one that the data fits best counts.
    pub release: Option<u16>,
    /// Methods to leave out.
    pub excluded_methods: MethodPatterns,
    /// Whether to leave out the classes that an annotation processor has generated.
    pub excludes_generated: bool,
    /// Classes that are not reported on, but may have run Kotlin's inline functions. Those that the run
    /// has loaded are found without this, if they are still in the same place.
    pub test_classes: Vec<ClassSource>,
}
