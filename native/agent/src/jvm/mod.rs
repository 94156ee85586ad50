//! The border with the JVM. No panic crosses it, and no exception reaches a class that is loading.

mod api;
mod border;
pub mod calls;
mod entry;
pub mod hotspot;
mod jvmti;
pub mod locale;
pub mod members;
mod missed;
mod per_test;
mod stack;
