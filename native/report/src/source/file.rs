//! One source file, on disk or in a jar.

use std::fs::File;
use std::io;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use jripple_classfile::archive::read_limited;
use zip::ZipArchive;

use super::decode::{Encoding, decode, with_plain_line_ends};
use super::line_set::LineSet;

/// The largest source file that is read.
const MAX_SOURCE_BYTES: u64 = 32 << 20;

#[derive(Debug, Clone)]
pub(super) enum Place {
    File(PathBuf),
    Entry { archive: Arc<Mutex<ZipArchive<File>>>, index: usize },
}

/// A file that might be a source.
#[derive(Debug, Clone)]
pub(super) struct Candidate {
    pub place: Place,
    /// With slashes, and relative to the working folder if it lies below that.
    pub path: String,
}

/// A source file that was found.
#[derive(Debug)]
pub struct Source {
    pub(super) candidate: Candidate,
    pub(super) encoding: Option<&'static Encoding>,
    /// The lines that its comments leave out.
    pub excluded: LineSet,
}

impl PartialEq for Source {
    fn eq(&self, other: &Source) -> bool {
        self.candidate.path == other.candidate.path
    }
}

impl Eq for Source {}

impl Candidate {
    pub fn read(&self, encoding: Option<&'static Encoding>) -> io::Result<(String, bool)> {
        let bytes = match &self.place {
            Place::File(path) => {
                let file = File::open(path)?;
                read_limited(&file, file.metadata()?.len(), MAX_SOURCE_BYTES)?
            }
            Place::Entry { archive, index } => {
                let mut archive = archive.lock().map_err(|_| io::Error::other("the archive is unusable"))?;
                let entry = archive.by_index(*index)?;
                let size = entry.size();
                read_limited(entry, size, MAX_SOURCE_BYTES)?
            }
        };
        let (text, guessed) = decode(&bytes, encoding);
        Ok((with_plain_line_ends(text), guessed))
    }
}

impl Source {
    /// Its path on disk, with slashes; `None` inside a jar.
    pub fn path(&self) -> Option<&str> {
        match self.candidate.place {
            Place::File(_) => Some(&self.candidate.path),
            Place::Entry { .. } => None,
        }
    }

    /// Its text, with `\n` line ends, and whether its encoding had to be guessed.
    pub fn read(&self) -> io::Result<(String, bool)> {
        self.candidate.read(self.encoding)
    }
}
