//! Source files: finding them, decoding them, and choosing lines in them.

mod changes;
mod decode;
mod finder;
pub(crate) mod lexer;
mod line_set;
mod markers;

pub use changes::Changes;
pub use decode::{Encoding, decode};
pub use finder::{Source, Sources};
pub use line_set::LineSet;
