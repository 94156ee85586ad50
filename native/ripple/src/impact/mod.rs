//! What a change touches: what changed, what depends on it, and whether any test would notice.

mod analysis;
mod format;
mod hunks;
mod model;
mod reach;
mod spread;

pub use model::{Changed, Dependent, Impact, Step};
