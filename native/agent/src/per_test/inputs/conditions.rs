//! What all tests of a JVM share: its JDK, its class path, and the classes that it has loaded.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use jripple_classfile::ClassFile;
use jripple_classfile::archive::parse_location;
use jripple_coverage::{Condition, Dependency, Digest, Input};
use jripple_probes::ProbeId;

use super::Inputs;
use crate::jvm::locale::system_path;
use crate::message::Message;
use crate::origin::Origin;
use crate::per_test::files::absolute;
use crate::per_test::libraries::Source;
use crate::per_test::stack::{Credit, Home};

impl Inputs {
    fn note_condition(&self, condition: Condition) {
        self.outbox.send(Message::Condition(Box::new(condition)));
    }

    /// Says that the JDK's classes have their hooks, so that from now on inputs are recorded.
    /// `arguments` are separated by NUL.
    pub fn note_jvm(&self, home: &str, temporary: &str, arguments: &str) {
        let mut temporary = vec![absolute(temporary)];
        temporary.extend(temporary[0].canonicalize().ok());
        temporary.dedup();
        let working_folder = std::env::current_dir().unwrap_or_default();
        let jdk = parts_of_jdk(absolute(home));
        self.known.lock().files.note_places(jdk, temporary, working_folder);
        self.note_condition(Condition::Jdk(home.into(), Digest::of_jdk(&system_path(home))));
        self.note_condition(Condition::Arguments(Digest::of_arguments(arguments.split('\0'))));
        self.note_condition(Condition::Watched);
    }

    /// Notes a jar or a folder of classes. `None` if the path cannot be a dependency.
    pub(super) fn note_dependency(&self, path: &Path) -> Option<Source> {
        let mut known = self.known.lock();
        if let Some(source) = known.libraries.by_path.get(path) {
            return Some(*source);
        }
        if known.files.is_runners(path) || known.files.is_written(path) {
            return None;
        }
        known.files.want(path);
        drop(known);
        let dependency = Dependency::at(path);
        let source = Source {
            path: Digest::of(&dependency.path),
            contents: dependency.digest,
            is_folder: path.is_dir(),
        };
        self.note_condition(Condition::Dependency(dependency));
        self.known.lock().libraries.by_path.insert(path.into(), source);
        Some(source)
    }

    fn note_source(&self, url: &str) -> Source {
        if let Some(known) = self.known.lock().libraries.by_url.get(url) {
            return *known;
        }
        let source = parse_location(url).and_then(|(path, _)| self.note_dependency(&absolute(path)));
        let source = source.unwrap_or_default();
        self.known.lock().libraries.by_url.insert(url.into(), source);
        source
    }

    /// Notes a class, and returns the digest of its library: [`Digest::NONE`] if it has none.
    pub fn note_loaded(&self, name: &str, origin: &Origin, bytes: &[u8], is_measured: bool) -> Digest {
        let source = origin.location.as_ref().map(|url| self.note_source(url)).unwrap_or_default();
        let class = Condition::Class {
            name: Digest::of(name),
            source: source.path,
            bytes: if is_measured { Digest::of(bytes) } else { Digest::NONE },
        };
        let named = named_classes(bytes);
        let home = Home { library: source.contents, is_measured, is_folder: source.is_folder };
        let libraries = &mut self.known.lock().libraries;
        // The JDK reads no manifest for the classes of a folder.
        if is_measured && !source.is_folder {
            let package = name.rsplit_once('/').map_or("", |(package, _)| package);
            libraries.measured_packages.insert(Digest::of(package));
        }
        if libraries.is_news(&class) {
            self.note_condition(class);
            for reference in libraries.add_class(Digest::of(name), home, &named) {
                self.note_condition(reference);
            }
        }
        source.contents
    }

    /// The probe that stands for a library. `reserve` makes it if there is none yet.
    pub fn probe_of(&self, library: Digest, reserve: impl FnOnce() -> Option<ProbeId>) -> Option<ProbeId> {
        let probes = &mut self.known.lock().libraries.probes;
        if let Some(probe) = probes.get(&library) {
            return Some(*probe);
        }
        let probe = reserve()?;
        probes.insert(library, probe);
        self.outbox.send(Message::LibraryProbe(probe, library));
        Some(probe)
    }

    /// Makes a library count for all tests, since nothing will tell who uses it.
    pub fn note_used_by_everyone(&self, library: Digest) {
        self.send(Input::Library(library), Credit::everyone());
    }

    /// The library that a loaded class came from.
    pub fn library_of(&self, class: &str) -> Option<Digest> {
        self.known.lock().libraries.home_of(class).map(|home| home.library)
    }

    pub(super) fn note_class_path(&self, class_path: &str) {
        let mut dependencies = Vec::new();
        let mut names = HashSet::new();
        for entry in std::env::split_paths(class_path).filter(|entry| !entry.as_os_str().is_empty()) {
            let path = absolute(&entry);
            if self.note_dependency(&path).is_some() {
                dependencies.push(path.to_string_lossy().into());
            }
            names.extend(path.canonicalize().ok());
            names.insert(path);
        }
        let mut known = self.known.lock();
        // A launcher's own jars, and those of agents, are no longer in the property.
        names.extend(known.libraries.by_path.keys().cloned());
        known.class_path = Some(names);
        self.note_condition(Condition::ClassPath(dependencies));
    }
}

/// The digests of the names of the classes outside the JDK that a class file names.
fn named_classes(bytes: &[u8]) -> Vec<Digest> {
    let Ok(class) = ClassFile::read(bytes) else { return Vec::new() };
    class.pool.class_names().filter(|name| !name.starts_with(b"java/")).map(Digest::of).collect()
}

/// A JDK's home, and the files that its settings are links to, as Debian's are.
fn parts_of_jdk(home: PathBuf) -> Vec<PathBuf> {
    let folders =
        ["conf", "conf/management", "conf/security", "lib", "lib/security"].map(|name| home.join(name));
    let entries = folders.iter().filter_map(|folder| folder.read_dir().ok()).flatten().flatten();
    let links = entries.map(|entry| entry.path()).filter(|path| path.is_symlink());
    links.filter_map(|link| link.canonicalize().ok()).chain([home.clone()]).collect()
}
