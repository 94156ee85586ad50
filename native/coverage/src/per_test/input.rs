//! What one test depended on, besides the code that it entered.

use super::digest::{Digest, View};

/// Variables that differ between two runs of one build, and that a test which lists all variables is
/// taken not to care about. A test that asks for one by name does depend on it.
const INCIDENTAL_VARIABLES: [&str; 6] =
    ["_", "OLDPWD", "PWD", "SHLVL", "MAVEN_CMD_LINE_ARGS", "MAVEN_PROJECTBASEDIR"];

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
    /// A file or a folder on the class path, by its name there, whether or not there was one.
    Resource(View, String),
    /// It ran code of a jar or folder, or found a resource there. The digest is the
    /// [`Dependency`](crate::Dependency)'s.
    Library(Digest),
    /// Environment variables, and what the test saw of them.
    Environment(Entries, Digest),
    /// System properties.
    Properties(Entries),
    /// It relies on the [`Work`](crate::Work) with this id.
    Shared(Digest),
    /// Its record cannot vouch for it, for this reason.
    Doubt(String),
    /// A release recorded it that did not watch resources, libraries and properties. It may have used any.
    Unwatched,
}

/// The part of a table of names and values that a test looked at.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Entries {
    /// The value of this name, whether or not it has one.
    One(String),
    /// Which names there are.
    Names,
    /// All names and values.
    All,
}

impl Entries {
    /// The digest of these entries of this process's environment.
    pub fn of_environment(&self) -> Digest {
        if let Entries::One(name) = self {
            return std::env::var_os(name).map_or(Digest::NONE, |value| Digest::of(value.as_encoded_bytes()));
        }
        let mut digest = Digest::NONE;
        for (name, value) in std::env::vars_os() {
            let name = name.to_string_lossy();
            if !INCIDENTAL_VARIABLES.contains(&&*name) {
                let sees_values = *self == Entries::All;
                digest.add(
                    &name,
                    if sees_values { Digest::of(value.as_encoded_bytes()) } else { Digest::NONE },
                );
            }
        }
        digest
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_variable_goes_by_its_value_and_a_missing_one_by_none() {
        let digest = |name: &str| Entries::One(name.into()).of_environment();
        assert_eq!(digest("PATH"), Digest::of(std::env::var("PATH").unwrap()));
        assert_eq!(digest("JRIPPLE_HAS_NO_SUCH_VARIABLE"), Digest::NONE);
        assert_ne!(Entries::Names.of_environment(), Entries::All.of_environment());
    }
}
