//! Source files: finding them, decoding them, and choosing lines in them.

mod changes;
mod decode;
mod file;
mod finder;
pub(crate) mod lexer;
mod line_set;
mod markers;
mod usual_places;

pub use changes::Changes;
pub use decode::{Encoding, decode};
pub use file::Source;
pub use finder::Sources;
pub use line_set::LineSet;
