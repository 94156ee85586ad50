//! Hashes that tell whether a file, a folder or a JVM's set-up has changed since a test ran.

use std::fs::{File, Metadata};
use std::io::Read;
use std::path::Path;

use xxhash_rust::xxh3::{Xxh3, xxh3_64};

/// A larger file counts by its size and time, and not by its bytes.
const MAX_HASHED_BYTES: u64 = 256 << 20;
const READ_BUFFER_BYTES: usize = 64 << 10;

/// A hash of some content. Data files store it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Default)]
pub struct Digest(pub u64);

impl Digest {
    /// Stands for what does not exist.
    pub const NONE: Digest = Digest(0);
    /// Stands for a folder, a device or a file that cannot be read.
    pub const OTHER: Digest = Digest(1);

    /// The digest of bytes or of a name.
    pub fn of(bytes: impl AsRef<[u8]>) -> Digest {
        Digest(xxh3_64(bytes.as_ref()))
    }

    /// Adds a file to the digest of a set of files. The order makes no difference.
    pub fn add(&mut self, name: &str, content: Digest) {
        self.0 = self.0.wrapping_add(Digest::of([name.as_bytes(), &content.0.to_le_bytes()].concat()).0);
    }

    /// The digest of a JVM's arguments, without jripple's own.
    pub fn of_arguments<'a>(arguments: impl IntoIterator<Item = &'a str>) -> Digest {
        let is_ours = |argument: &&str| argument.starts_with("-javaagent:") && argument.contains("pertest=");
        let words: Vec<&str> = arguments
            .into_iter()
            .filter(|argument| !is_ours(argument))
            .flat_map(str::split_whitespace)
            .collect();
        // The launcher joins a few options to their values.
        Digest::of(words.join(" ").replace('=', " "))
    }

    /// The digest of a JDK. Java 8 keeps its `release` file above the JRE.
    pub fn of_jdk(home: &Path) -> Digest {
        let release =
            ["release", "../release"].into_iter().map(|name| View::Contents.digest(&home.join(name)));
        release.into_iter().find(|digest| *digest != Digest::NONE).unwrap_or_default()
    }
}

/// How a test looked at a path.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum View {
    /// It read the file.
    Contents,
    /// It asked how large the file is.
    Size,
    /// It listed the folder or the archive.
    Names,
    /// It asked whether the file exists, what it is, where it leads or what may be done with it.
    Kind,
    /// A scanner listed the folder or read the class file, to see what the classes declare.
    Declarations,
}

impl View {
    /// By their stored number.
    pub const ALL: [View; 5] = [View::Contents, View::Size, View::Names, View::Kind, View::Declarations];

    /// The digest of what a test would see if it looked at `path` in this way.
    pub fn digest(self, path: &Path) -> Digest {
        let Ok(found) = path.metadata() else { return Digest::NONE };
        let digest = match self {
            View::Declarations if found.is_dir() => Some(View::Names.digest(path)),
            View::Declarations => Some(View::Contents.digest(path)),
            View::Kind => Some(kind_of(path, &found)),
            View::Names if found.is_dir() => path.read_dir().ok().map(|entries| {
                let mut digest = Digest::OTHER;
                for entry in entries.flatten() {
                    digest.add(&entry.file_name().to_string_lossy(), Digest::NONE);
                }
                digest
            }),
            View::Size if found.is_file() => Some(Digest::of(found.len().to_le_bytes())),
            // Reading a pipe or a device would take its data from the program.
            View::Contents if found.is_file() && found.len() <= MAX_HASHED_BYTES => hash_file(path).ok(),
            View::Contents if found.is_file() => {
                Some(Digest::of(format!("{} {:?}", found.len(), found.modified().ok())))
            }
            _ => None,
        };
        digest.unwrap_or(Digest::OTHER)
    }
}

/// The path of a link counts only if it is relative, so that a checkout can move.
fn kind_of(path: &Path, found: &Metadata) -> Digest {
    let link = path.read_link().ok();
    let target = link
        .as_deref()
        .map(|to| if to.is_relative() { to.as_os_str() } else { to.file_name().unwrap_or_default() });
    let traits = [
        found.is_file(),
        found.is_dir(),
        found.permissions().readonly(),
        is_executable(found),
        link.is_some(),
    ];
    Digest::of([&traits.map(u8::from), target.unwrap_or_default().as_encoded_bytes()].concat())
}

#[cfg(unix)]
fn is_executable(file: &Metadata) -> bool {
    const BY_ITS_OWNER: u32 = 0o100;
    std::os::unix::fs::MetadataExt::mode(file) & BY_ITS_OWNER != 0
}

#[cfg(not(unix))]
fn is_executable(_: &Metadata) -> bool {
    false
}

fn hash_file(path: &Path) -> std::io::Result<Digest> {
    let mut file = File::open(path)?;
    let mut hash = Box::new(Xxh3::new());
    let mut buffer = vec![0; READ_BUFFER_BYTES];
    loop {
        match file.read(&mut buffer)? {
            0 => return Ok(Digest(hash.digest())),
            length => hash.update(&buffer[..length]),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_agents_own_argument_does_not_count() {
        let plain = Digest::of_arguments(["-Xmx1g"]);
        assert_eq!(Digest::of_arguments(["-javaagent:jripple.jar=pertest=true", "-Xmx1g"]), plain);
        assert_ne!(Digest::of_arguments(["-javaagent:other.jar", "-Xmx1g"]), plain);
    }

    #[test]
    fn a_view_changes_only_with_what_it_shows() {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("a.txt");
        assert_eq!(View::Contents.digest(&file), Digest::NONE);
        std::fs::write(&file, "one").unwrap();
        let size = View::Size.digest(&file);
        let names = View::Names.digest(folder.path());
        let kind = View::Kind.digest(&file);
        std::fs::write(&file, "longer").unwrap();
        assert_eq!(View::Kind.digest(&file), kind);
        std::fs::write(&file, "two").unwrap();
        assert_eq!(View::Contents.digest(&file), Digest::of("two"));
        assert_eq!(View::Size.digest(&file), size);
        assert_eq!(View::Names.digest(folder.path()), names);
    }
}
