//! What one test works out and later ones reuse. `docs/selection-inside.md` explains it with examples.
//!
//! Only the first test runs the code that fills a cache, so only its record shows that code. Run
//! alone, each of the others would run it too. This module finds such work, and who relies on it.
//!
//! The agent has recorded static initialisers and Spring contexts. A lazy fill has no start and end
//! that the agent could know while it loads one class, so it is worked out here:
//!
//! 1. [`bodies`] lifts methods to SSA form, and [`calls`] and [`reflection`] say where each call may lead.
//! 2. [`flow`] says which fields each value comes from, and [`fills`] finds the code that tests a field
//!    and then stores into it. What both know of the JDK is in [`library_calls`].
//! 3. [`descent`] follows the calls of one fill through the records of the tests that did it, and
//!    [`answers`] saves it from doing so for each test.
//! 4. [`needs`] sums up what one record relies on, [`keeping`] says which objects outlast their work, and
//!    [`reliance`] follows all that to its end.

mod answers;
mod bodies;
mod calls;
mod descent;
mod fills;
mod flow;
mod keeping;
mod library_calls;
mod needs;
mod reflection;
mod reliance;

pub(crate) use needs::LibraryMap;
pub(crate) use reliance::{Reliance, Store, find_reliance};
