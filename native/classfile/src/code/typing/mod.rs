//! The verifier's view of a method (JVMS 4.10): checking types against frames, and inferring frames.

mod infer;
mod machine;
mod step;
mod verify;

pub use infer::FrameComputer;
pub(super) use machine::{Classes, Header, Machine, Slot, State};
pub use verify::Verifier;
