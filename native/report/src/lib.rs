//! From coverage data and class files to counters and reports.
//!
//! ```
//! use jripple_coverage::Coverage;
//! use jripple_report::{ClassSource, Settings, analyze, format};
//!
//! # let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
//! let report = analyze(&Coverage::default(), &[ClassSource::Path(folder)], &Settings::default())?;
//! let mut xml = Vec::new();
//! format::xml::write(&report, &mut xml)?;
//! assert!(xml.starts_with(b"<?xml"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod analysis;
pub mod check;
mod class_source;
mod counter;
pub mod exec;
mod filter;
pub mod format;
mod model;
pub mod source;

pub use analysis::{Settings, analyze};
pub use class_source::ClassSource;
pub use counter::{Counter, CounterKind, Counters};
pub use model::{Branch, Class, Decision, Line, Lines, Method, Package, Report, RunnerSummary, SourceFile};
