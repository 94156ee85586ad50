//! The verifier's view of a method (JVMS 4.10): checking types against frames, and inferring frames.

mod compute;
mod infer;
pub(super) mod machine;
mod step;
mod verify;

pub use compute::FrameComputer;
pub use verify::Verifier;
