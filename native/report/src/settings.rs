//! What the caller asks of a report.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use jripple_coverage::{Patterns, Scope};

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
