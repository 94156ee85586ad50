//! Which tests a change can affect. `docs/selection.md` has the rules.
//!
//! [`select`] compares two builds in the light of what each test did on the first. A
//! [`baseline::Baseline`] keeps that record from one run of a build tool to the next, and [`suite`]
//! answers questions about the record as a whole.
//!
//! ```
//! use jripple_changes::{Build, Program};
//! use jripple_coverage::Coverage;
//! use jripple_selection::{Settings, select};
//!
//! // In doubt everything runs, and the selection says why.
//! let build = Build::default();
//! let program = Program::new(&build);
//! let selection = select(&Coverage::default(), &program, &program, &Settings::default());
//! assert_eq!(selection.everything.unwrap(), "the record does not say which files the tests read");
//! ```

mod affected;
pub mod baseline;
mod calls;
mod carry;
mod discovery;
mod effects;
mod filters;
mod record;
mod select;
mod settings;
mod shape;
mod sharing;
pub mod suite;
mod surroundings;

pub use select::{Selection, select};
pub use settings::Settings;
pub use surroundings::add_unchanged_classes;
