//! Source files: finding them, decoding them, and choosing lines in them.

mod changes;
mod decode;
mod file;
mod finder;
mod generated;
pub(crate) mod lexer;
mod line_set;
mod markers;
mod usual_places;

pub use changes::Changes;
pub use decode::{Encoding, decode};
pub use file::Source;
pub use finder::Sources;
pub(crate) use generated::Generated;
pub use line_set::LineSet;
