//! Turns first hits into per-method bitsets. Nothing here knows of JNI.

mod collect;
mod exec;
mod index;
mod library_probes;
mod notebook;
mod tables;

pub use collect::{Collector, Ticket};
pub use tables::ProbeTables;
