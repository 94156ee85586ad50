//! What the agent stores with `pertest=true`, so that a later run can tell which tests a change affects.
//!
//! Each test has a [`TestRecord`] of the code that it entered and the [`Input`]s that it used. What
//! all tests of a JVM share is a [`Condition`], and what one does for all is [`Work`]. They remember contents as a [`Digest`].
//! `file/per_test.rs` turns them into bytes.

mod condition;
mod digest;
mod input;
mod record;
mod work;

pub use condition::{Condition, Dependency, is_incidental};
pub use digest::{Digest, View};
pub use input::{Entries, Input};
pub use record::{MethodId, Outcome, Runner, TestRecord};
pub use work::Work;
