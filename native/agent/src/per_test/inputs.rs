//! With `pertest=true`: the files, classes and processes that tests use, and the JVM that they run in.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use jripple_classfile::archive::parse_location;
use jripple_coverage::{Condition, Dependency, Digest, Input, View};
use parking_lot::Mutex;

use super::events::Event;
use crate::jvm::locale::system_path;
use crate::message::{Message, Outbox};
use crate::origin::Origin;

/// Parts of the paths of files that build tools make anew for every run.
const RUNNERS_FILES: [&str; 7] = [
    "/surefire/surefire",
    "/surefire-reports",
    "/failsafe-reports",
    "/build/tmp/",
    "/build/test-results",
    "/workerMain/",
    "/.jripple/",
];

/// Where devices and the kernel's own files are. On Windows, `C:\dev` is a folder like any other.
const KERNELS_FOLDERS: &[&str] = if cfg!(windows) { &[] } else { &["/proc", "/sys", "/dev"] };

/// Turns what tests use into messages for the collector. Any thread may call it.
pub struct Inputs {
    outbox: Outbox,
    known: Mutex<Known>,
}

/// No file is read while this is locked.
#[derive(Default)]
struct Known {
    /// The JDK, the kernel's files and temporary files.
    ignored: Vec<PathBuf>,
    /// Where the tests work, which counts even inside one of those.
    wanted: Vec<PathBuf>,
    /// The temporary folder, if it is reached through a link.
    link: Option<Link>,
    /// The files that the program has written, which are its outputs.
    written: HashSet<PathBuf>,
    /// What each file held when it was first looked at.
    seen: HashMap<(View, PathBuf), Digest>,
    dependencies: HashSet<PathBuf>,
    /// The digest of each code source's path, by its URL.
    sources: HashMap<String, Digest>,
    classes: HashSet<Condition>,
}

/// On macOS the temporary folder is `/var/folders/...`, and really `/private/var/folders/...`.
struct Link {
    name: PathBuf,
    real: PathBuf,
}

impl Known {
    /// Makes the files in a folder count as inputs, under each name that the folder has.
    fn want(&mut self, folder: &Path) {
        self.wanted.push(folder.into());
        if let Some(link) = &self.link
            && let Ok(inside) = folder.strip_prefix(&link.real)
        {
            self.wanted.push(link.name.join(inside));
        }
    }

    fn is_written(&self, path: &Path) -> bool {
        path.ancestors().any(|above| self.written.contains(above))
    }

    /// Of an ignored and a wanted folder that both hold the path, the inner one decides.
    fn is_input(&self, path: &Path) -> bool {
        let depth_of_innermost = |folders: &[PathBuf]| {
            let holding = folders.iter().filter(|folder| path.starts_with(folder));
            holding.map(|folder| folder.as_os_str().len()).max()
        };
        let is_ignored = depth_of_innermost(&self.ignored) > depth_of_innermost(&self.wanted);
        !is_ignored && !self.is_written(path)
    }
}

/// Whether it is a file of the build tool, and not the jar of a plugin with such a name.
fn is_runners(path: &Path) -> bool {
    let text = path.to_string_lossy().replace('\\', "/");
    RUNNERS_FILES.iter().any(|part| text.contains(part)) && !text.contains("/org/apache/maven/")
}

/// The file that Java code means by `path`.
fn absolute(path: &Path) -> PathBuf {
    let path = system_path(path);
    std::path::absolute(&path).map_or(path, |path| path.components().collect())
}

/// The digest of the class that `Class.forName` means by `name`; for an array, that of its elements.
fn class_digest(name: &str) -> Digest {
    let element = name.trim_start_matches('[').strip_prefix('L').and_then(|rest| rest.strip_suffix(';'));
    Digest::of(element.unwrap_or(name).replace('.', "/"))
}

impl Inputs {
    pub fn new(outbox: Outbox) -> Inputs {
        Inputs { outbox, known: Mutex::default() }
    }

    /// Says that the JDK's classes have their hooks, so that from now on inputs are recorded.
    /// `arguments` are separated by NUL.
    pub fn note_jvm(&self, home: &str, temporary: &str, arguments: &str) {
        let temporary_folder = absolute(temporary.as_ref());
        let real = temporary_folder.canonicalize().ok().filter(|real| *real != temporary_folder);
        let mut known = self.known.lock();
        known.ignored =
            [home, temporary].iter().chain(KERNELS_FOLDERS).map(|path| absolute(path.as_ref())).collect();
        known.link = real.map(|real| Link { name: temporary_folder, real });
        if let Ok(working_folder) = std::env::current_dir() {
            known.want(&working_folder);
        }
        drop(known);
        self.note_condition(Condition::Jdk(home.into(), Digest::of_jdk(&system_path(home))));
        self.note_condition(Condition::Arguments(Digest::of_arguments(arguments.split('\0'))));
    }

    fn note_condition(&self, condition: Condition) {
        self.outbox.send(Message::Condition(Box::new(condition)));
    }

    fn note_input(&self, input: Input) {
        self.outbox.send(Message::Input(Box::new(input)));
    }

    /// Notes a jar or a folder of classes. Returns false if the path cannot be a dependency.
    fn note_dependency(&self, path: &Path) -> bool {
        let mut known = self.known.lock();
        if is_runners(path) || known.is_written(path) {
            return false;
        }
        if known.dependencies.insert(path.into()) {
            known.want(path);
            drop(known);
            self.note_condition(Condition::Dependency(Dependency::at(path)));
        }
        true
    }

    /// Notes a code source, and returns the digest by which its classes refer to it.
    fn note_source(&self, url: &str) -> Digest {
        if let Some(known) = self.known.lock().sources.get(url) {
            return *known;
        }
        let mut source = Digest::NONE;
        if let Some((path, _)) = parse_location(url) {
            let path = absolute(&path);
            if self.note_dependency(&path) {
                source = Digest::of(&*path.to_string_lossy());
            }
        }
        self.known.lock().sources.insert(url.into(), source);
        source
    }

    /// `bytes` is `None` for a class that is not measured.
    pub fn note_loaded(&self, name: &str, origin: &Origin, bytes: Option<&[u8]>) {
        let source = match &origin.location {
            Some(url) => self.note_source(url),
            None => Digest::NONE,
        };
        let class = Condition::Class {
            name: Digest::of(name),
            source,
            bytes: bytes.map_or(Digest::NONE, Digest::of),
        };
        if self.known.lock().classes.insert(class.clone()) {
            self.note_condition(class);
        }
    }

    /// `name` is that of a file or of a class, as `event` requires.
    pub fn note_use(&self, event: Event, name: &str) {
        match event {
            Event::Read => self.note_look(View::Contents, name),
            Event::Inspect => self.note_look(View::Size, name),
            Event::List => self.note_look(View::Names, name),
            Event::Update if system_path(name).exists() => self.note_look(View::Contents, name),
            Event::Write | Event::Update => self.note_write(name),
            Event::Reflect => self.note_input(Input::Reflected(class_digest(name))),
            Event::Name => self.note_input(Input::Named(class_digest(name))),
            Event::StartProcess => self.note_input(Input::Process),
            Event::ClassPath => self.note_class_path(name),
            other => log::error!("{other:?} is no use of a name"),
        }
    }

    fn note_write(&self, name: &str) {
        let path = absolute(name.as_ref());
        // Making a folder that is there already does not make its contents the program's own.
        if !path.is_dir() && self.known.lock().written.insert(path.clone()) {
            self.outbox.send(Message::Written(path.to_string_lossy().into()));
        }
    }

    fn note_class_path(&self, class_path: &str) {
        let mut dependencies = Vec::new();
        for entry in std::env::split_paths(class_path).filter(|entry| !entry.as_os_str().is_empty()) {
            let path = absolute(&entry);
            if self.note_dependency(&path) {
                dependencies.push(path.to_string_lossy().into());
            }
        }
        self.note_condition(Condition::ClassPath(dependencies));
    }

    fn note_look(&self, view: View, name: &str) {
        let path = absolute(name.as_ref());
        if is_runners(&path) || !self.known.lock().is_input(&path) {
            return;
        }
        // A class loader opens a jar once, for all tests.
        let is_jar = path.extension().is_some_and(|extension| extension == "jar");
        if is_jar && view != View::Names {
            if view == View::Contents {
                self.note_dependency(&path);
            }
            return;
        }
        let digest = self.first_sight(view, &path);
        self.note_input(Input::Path(view, path.to_string_lossy().into(), digest));
    }

    /// What was to be seen at a path when a test first looked.
    fn first_sight(&self, view: View, path: &Path) -> Digest {
        let key = (view, path.to_owned());
        if let Some(seen) = self.known.lock().seen.get(&key) {
            return *seen;
        }
        let digest = view.digest(path);
        self.known.lock().seen.insert(key, digest);
        digest
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_innermost_folder_decides_whether_a_file_is_an_input() {
        let mut known = Known { ignored: vec!["/tmp".into(), "/tmp/work/jdk".into()], ..Known::default() };
        known.want("/tmp/work".as_ref());
        let paths = ["/etc/hosts", "/tmp/scratch", "/tmp/work/data", "/tmp/work/jdk/release"];
        assert_eq!(paths.map(|path| known.is_input(path.as_ref())), [true, false, true, false]);
    }

    #[test]
    fn nothing_in_a_folder_that_the_program_made_is_an_input() {
        let known = Known { written: [PathBuf::from("/work/out")].into(), ..Known::default() };
        assert!(!known.is_input("/work/out/log".as_ref()) && known.is_input("/work/in".as_ref()));
    }

    #[test]
    fn asking_for_an_array_names_its_elements() {
        assert_eq!(class_digest("[[Lshop.Cart;"), Digest::of("shop/Cart"));
        assert_eq!(class_digest("Lamp"), Digest::of("Lamp"));
    }
}
