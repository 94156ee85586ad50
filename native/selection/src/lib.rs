//! Which tests a change can affect. `docs/selection-inside.md` explains how.
//!
//! [`link`] works out from the data of a run what each test would have touched had it run alone.
//! [`select`] compares two builds in the light of that. A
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
mod class_path;
mod conditions;
mod difference;
mod discovery;
mod filters;
mod link;
mod overriding;
mod record;
mod resources;
mod select;
mod settings;
mod shape;
mod shard;
mod sharing;
pub mod suite;
mod surroundings;

pub use link::{add_unchanged_classes, link};
pub use select::{Selection, select};
pub use settings::{ChangedProperty, Settings};
pub use shard::Shard;
