//! Per-test recording: which test is running, what it enters, and what else it uses.
//!
//! 1. [`hooks`] adds the calls that [`watched`] lists to the test frameworks, to Spring and to a few
//!    classes of the JDK. [`marks`] adds those that every static initialiser and every library gets.
//! 2. Each call goes through page zero to `TestEvents.java`, `SharedWork.java` or `Uses.java`, which
//!    turn the objects into names. [`events`] is the table of numbers that both sides know.
//! 3. The names come back through `jvm/per_test.rs`. [`running`] keeps track of tests and shared work.
//!    [`inputs`] notes what they use, with [`files`] and [`libraries`] for what it must remember, and
//!    [`stack`] to decide whom a use counts for.

mod events;
mod files;
mod hooks;
mod inputs;
mod libraries;
mod marks;
mod running;
mod stack;
mod watched;

pub use events::Event;
pub use hooks::{Hooked, add_test_hooks};
pub use inputs::Inputs;
pub use marks::{mark_initializer, mark_library};
pub use running::RunningTests;
pub use stack::{Credit, Frame, Stack, is_test_runner};
pub use watched::{hooked_jdk_class_names, is_hooked_jdk_class, takes_test_hooks};
