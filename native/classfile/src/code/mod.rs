//! A method body (JVMS 4.7.3) as a list of instructions with labels.
//!
//! `body` defines [`Code`]. The files that it imports are its parts, such as `tables` and `frames`.
//! The files that import it each add one ability: `decode` and `encode` convert from and to bytes,
//! `edit`, `handles` and `builder` change instructions, and `typing` checks them.

mod body;
mod builder;
mod decode;
mod edit;
mod encode;
mod frames;
mod handles;
mod layout;
mod offsets;
mod read_instruction;
mod reuse;
#[cfg(test)]
mod samples;
mod source;
mod splice;
mod stack;
mod store;
mod subroutines;
mod tables;
mod type_annotation;
mod type_state;
mod types;
mod typing;
mod write_instruction;

pub use body::{Code, HUGE_METHOD_BYTES, MAX_CODE_BYTES};
pub use builder::MethodBuilder;
pub use edit::{Edit, Editor};
pub use frames::Frame;
pub use handles::Targeter;
pub use splice::Splicer;
pub use stack::stack_effect;
pub use tables::{Handler, LineNumber, LocalVariable};
pub use type_annotation::{Target, TypeAnnotation};
pub use type_state::TypeState;
pub use types::Type;
pub use typing::{FrameComputer, Verifier};
