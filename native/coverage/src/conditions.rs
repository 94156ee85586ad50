//! What a run of tests depended on, besides the code that it entered.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use xxhash_rust::xxh3::{Xxh3, xxh3_64};

/// A larger file counts by its size and time, and not by its bytes.
const MAX_HASHED_BYTES: u64 = 256 << 20;
/// A folder on the class path with more entries than this counts as changed every time.
const MAX_FOLDER_ENTRIES: usize = 200_000;

/// A hash of some content. Data files store it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Default)]
pub struct Digest(pub u64);

impl Digest {
    /// Stands for what does not exist.
    pub const NONE: Digest = Digest(0);
    /// Stands for a folder, a device or a file that cannot be read.
    const OTHER: Digest = Digest(1);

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

/// Whether a file in a folder of classes or in a jar, named by its relative path, is something
/// that a program would not read through its class loader.
pub fn is_incidental(name: &str) -> bool {
    let mut parts = name.split('/');
    let file = parts.next_back().unwrap_or(name);
    name.starts_with("META-INF/maven/")
        || parts.any(|folder| [".git", ".jripple"].contains(&folder))
        || [".java", ".kt", ".cov", ".kotlin_module", ".DS_Store"].iter().any(|end| file.ends_with(end))
}

/// How a test looked at a path.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum View {
    /// It read the file.
    Contents,
    /// It asked whether the file exists, what it is or how large.
    Size,
    /// It listed the folder or the archive.
    Names,
}

impl View {
    /// By their stored number.
    pub const ALL: [View; 3] = [View::Contents, View::Size, View::Names];

    /// What is to be seen at `path` now.
    pub fn digest(self, path: &Path) -> Digest {
        let Ok(found) = path.metadata() else { return Digest::NONE };
        let digest = match self {
            View::Names if found.is_dir() => path.read_dir().ok().map(|entries| {
                let mut digest = Digest::OTHER;
                entries
                    .flatten()
                    .for_each(|entry| digest.add(&entry.file_name().to_string_lossy(), Digest::NONE));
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

fn hash_file(path: &Path) -> std::io::Result<Digest> {
    let (mut file, mut hash, mut buffer) = (File::open(path)?, Box::new(Xxh3::new()), vec![0; 1 << 16]);
    loop {
        match file.read(&mut buffer)? {
            0 => return Ok(Digest(hash.digest())),
            length => hash.update(&buffer[..length]),
        }
    }
}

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

/// A jar or a folder that classes could come from.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Dependency {
    /// Its absolute path.
    pub path: String,
    /// All that it held.
    pub digest: Digest,
    /// In a folder, the files other than classes.
    pub resources: Digest,
}

impl Dependency {
    /// As it is now.
    pub fn at(path: &Path) -> Dependency {
        let (mut digest, mut resources) = (View::Contents.digest(path), Digest::NONE);
        let entries = walkdir::WalkDir::new(path).follow_links(true).min_depth(1).into_iter().flatten();
        for (count, entry) in entries.enumerate().filter(|(_, entry)| entry.file_type().is_file()) {
            if count > MAX_FOLDER_ENTRIES {
                digest = Digest::of(format!("{:?}", std::time::SystemTime::now()));
                break;
            }
            let name =
                entry.path().strip_prefix(path).unwrap_or(entry.path()).to_string_lossy().replace('\\', "/");
            if !is_incidental(&name) {
                let content = View::Contents.digest(entry.path());
                digest.add(&name, content);
                if !name.ends_with(".class") {
                    resources.add(&name, content);
                }
            }
        }
        Dependency { path: path.to_string_lossy().into(), digest, resources }
    }
}

/// Something that all tests of a JVM depended on.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Condition {
    /// The JDK's home and [digest](Digest::of_jdk). It is recorded only if [`Input`]s are.
    Jdk(String, Digest),
    /// The [JVM's arguments](Digest::of_arguments), which may hold secrets and so are not kept as text.
    Arguments(Digest),
    /// The paths of the dependencies on the class path, in order.
    ClassPath(Vec<String>),
    /// A jar or folder.
    Dependency(Dependency),
    /// A class outside the JDK was loaded.
    Class {
        /// The digest of its name, with slashes.
        name: Digest,
        /// The digest of the path of its [`Dependency`], or [`Digest::NONE`].
        source: Digest,
        /// The digest of its class file; [`Digest::NONE`] if it was not measured.
        bytes: Digest,
    },
}
