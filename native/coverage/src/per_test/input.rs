//! What one test depended on, besides the code that it entered.

use super::digest::{Digest, View};

/// Something that one test depended on. Classes go by the digest of their name, with slashes.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Input {
    /// A file or a folder, by its absolute path, and what the test saw there.
    Path(View, String, Digest),
    /// It asked for the members or the annotations of a class.
    Reflected(Digest),
    /// It asked for a class by name, whether or not there was one.
    Named(Digest),
    /// It started a process.
    Process,
}
