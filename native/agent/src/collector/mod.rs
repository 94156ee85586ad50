//! Turns first hits into per-method bitsets. Nothing here knows of JNI.

mod collect;
mod exec;
mod index;
mod library_probes;
mod notebook;
mod periods;
mod tables;
mod writing;

pub use collect::{Collector, Ticket};
pub use exec::warn_of_granularity;
pub use tables::ProbeTables;
