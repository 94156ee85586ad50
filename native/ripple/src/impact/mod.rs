//! What a change touches: what changed, what depends on it, and whether any test would notice.

mod analysis;
mod format;
mod generated;
mod hunks;
mod model;
mod reach;
mod runs;
mod spread;
mod stores;
mod text;

pub use model::{Changed, Dependent, Impact, Standing, Step};
