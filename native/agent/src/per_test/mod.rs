//! Per-test recording: which test is running, what it enters, and what else it uses.
//!
//! 1. [`hooks`] adds calls to the test frameworks and to a few classes of the JDK.
//! 2. Each call goes through page zero to `TestEvents.java` or `Uses.java`, which turn the objects
//!    into names. [`events`] is the table of numbers that both sides know.
//! 3. The names come back through `jvm/per_test.rs`. [`running`] keeps track of the tests, and
//!    [`inputs`] of files, classes and processes.

mod events;
mod hooks;
mod inputs;
mod running;

pub use events::Event;
pub use hooks::{Hooked, add_test_hooks, hooked_jdk_class_names, takes_test_hooks};
pub use inputs::Inputs;
pub use running::RunningTests;
