//! Work that is done once in a JVM, and that later tests rely on.

use super::digest::Digest;

/// Names a piece of *shared work*. It has a [`TestRecord`](crate::TestRecord) of its own, with the code
/// that ran for it and the inputs that it read. The agent records all kinds but the last.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Work {
    /// The static initialiser of this class, whose name has slashes.
    Initializer(String),
    /// Something that a container makes and keeps, such as a Spring context.
    Container {
        /// What it is, in words.
        what: String,
        /// Tells it from others of its kind, within one run.
        key: Digest,
    },
    /// The inputs that were read while this method, as `pkg/Class#name`, was on the stack.
    Method(String),
    /// What a library may have kept. The digest is the [`Dependency`](crate::Dependency)'s.
    Library(Digest),
    /// Work of any kind, once selection has found out which tests rely on it.
    Linked {
        /// What it is, in words.
        what: String,
        /// The digest of its first record. Two runs may do the same work in different ways.
        version: Digest,
    },
}

impl Work {
    /// What an [`Input::Shared`](crate::Input::Shared) refers to it by. Data files store it.
    pub fn id(&self) -> Digest {
        let (kind, text, digest) = self.parts();
        Digest::of([&[kind], text.as_bytes(), &digest.0.to_le_bytes()].concat())
    }

    /// The stored number of its kind, its text and its digest.
    pub(crate) fn parts(&self) -> (u8, &str, Digest) {
        match self {
            Work::Initializer(class) => (0, class, Digest::NONE),
            Work::Container { what, key } => (1, what, *key),
            Work::Method(method) => (2, method, Digest::NONE),
            Work::Library(library) => (3, "", *library),
            Work::Linked { what, version } => (4, what, *version),
        }
    }

    /// The opposite of [`parts`](Self::parts).
    pub(crate) fn from_parts(kind: u8, text: String, digest: Digest) -> Option<Work> {
        Some(match kind {
            0 => Work::Initializer(text),
            1 => Work::Container { what: text, key: digest },
            2 => Work::Method(text),
            3 => Work::Library(digest),
            4 => Work::Linked { what: text, version: digest },
            _ => return None,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn kinds_with_the_same_text_have_different_ids() {
        assert_ne!(Work::Initializer("a/B".into()).id(), Work::Method("a/B".into()).id());
    }
}
