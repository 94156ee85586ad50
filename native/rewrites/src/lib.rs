//! Lines up a class with what another tool has made of it: a weaver, an enhancer, a mocking library, a
//! relocator or JaCoCo.
//!
//! Hits are facts about the code that ran. [`follow`] finds what they say about the original, which is
//! the class that people report on. It rests on two things that such tools keep: the line numbers, and the
//! order of the instructions within a line.
//!
//! | module | its job |
//! |---|---|
//! | `relocation` | reads the names that a relocator has changed as they were |
//! | `version` | reads the methods of either class |
//! | `align` | matches two sequences of instructions |
//! | `matching` | finds each line of an original method in the rewritten class |
//! | `edges` | tells whether a matched jump still leads where it did |
//! | `links` | turns a matching into [`Carry`]s |
//! | `suspicion` | tells a tool's work from a person's edit, where there is no other evidence |
//! | [`tools`] | knows the marks of well-known tools |

mod align;
mod carry;
mod edges;
mod follow;
mod links;
mod matching;
mod relocation;
mod suspicion;
#[cfg(test)]
mod testing;
pub mod tools;
mod version;

pub use carry::Carry;
pub use follow::{Evidence, follow};
