//! With `pertest=true`: the files, classes and processes that tests use, and the JVM that they run in.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use jripple_classfile::archive::parse_location;
use jripple_coverage::{Condition, Dependency, Digest, Input, View};
use parking_lot::Mutex;

use crate::agent::Agent;
use crate::collector::Message;
use crate::filter::Origin;
use crate::jvm::locale::system_path;

/// What a program does with a name. The numbers are those of `Uses.java`.
#[derive(Clone, Copy)]
pub enum Use {
    Look(View),
    Write,
    Reflect,
    Name,
    StartProcess,
    ClassPath,
    /// Opening a file for both reading and writing.
    Update,
}

impl Use {
    pub fn numbered(number: i32) -> Option<Use> {
        let [read, size, list] = View::ALL.map(Use::Look);
        [
            read,
            size,
            list,
            Use::Write,
            Use::Reflect,
            Use::Name,
            Use::StartProcess,
            Use::ClassPath,
            Use::Update,
        ]
        .get(number as usize)
        .copied()
    }
}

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

#[derive(Default)]
pub struct Surroundings(Mutex<Known>);

/// No file is read while this is locked.
#[derive(Default)]
struct Known {
    /// The JDK, the kernel's files and temporary files.
    ignored: Vec<PathBuf>,
    /// Where the tests work, which counts even inside one of those.
    wanted: Vec<PathBuf>,
    /// The temporary folder, if it is reached through a link.
    link: Option<Link>,
    written: HashSet<PathBuf>,
    seen: HashMap<(View, PathBuf), Digest>,
    dependencies: HashSet<PathBuf>,
    /// By the URL of a code source.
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

    fn is_input(&self, path: &Path) -> bool {
        let nearest = |folders: &[PathBuf]| {
            folders
                .iter()
                .filter(|folder| path.starts_with(folder))
                .map(|folder| folder.as_os_str().len())
                .max()
        };
        let ignored = nearest(&self.ignored);
        (ignored.is_none() || nearest(&self.wanted) >= ignored)
            && !path.ancestors().any(|above| self.written.contains(above))
    }
}

fn is_runners(path: &Path) -> bool {
    let text = path.to_string_lossy().replace('\\', "/");
    RUNNERS_FILES.iter().any(|part| text.contains(part)) && !text.contains("/org/apache/maven/")
}

/// The file that Java code means by `path`.
fn absolute(path: &Path) -> PathBuf {
    let path = system_path(path);
    std::path::absolute(&path).map_or(path, |path| path.components().collect())
}

impl Agent {
    /// Says that the JDK's classes have their hooks, so that from now on inputs are recorded.
    pub fn note_jvm(&self, home: &str, temporary: &str, arguments: &str) {
        let temporary_folder = absolute(temporary.as_ref());
        let real = temporary_folder.canonicalize().ok().filter(|real| *real != temporary_folder);
        let mut known = self.surroundings.0.lock();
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
        self.send(Message::Condition(Box::new(condition)));
    }

    /// Returns whether the path can be a dependency.
    fn note_dependency(&self, path: &Path) -> bool {
        let mut known = self.surroundings.0.lock();
        if is_runners(path) || path.ancestors().any(|above| known.written.contains(above)) {
            return false;
        }
        if known.dependencies.insert(path.into()) {
            known.want(path);
            drop(known);
            self.note_condition(Condition::Dependency(Dependency::at(path)));
        }
        true
    }

    /// `bytes` is `None` for a class that is not measured.
    pub fn note_loaded(&self, name: &str, origin: &Origin, bytes: Option<&[u8]>) {
        let source = origin.location.as_ref().map_or(Digest::NONE, |url| {
            let known = self.surroundings.0.lock().sources.get(url).copied();
            known.unwrap_or_else(|| {
                let path = parse_location(url)
                    .map(|(path, _)| absolute(&path))
                    .filter(|path| self.note_dependency(path));
                let source = path.map_or(Digest::NONE, |path| Digest::of(&*path.to_string_lossy()));
                self.surroundings.0.lock().sources.insert(url.clone(), source);
                source
            })
        });
        let class = Condition::Class {
            name: Digest::of(name),
            source,
            bytes: bytes.map_or(Digest::NONE, Digest::of),
        };
        if self.surroundings.0.lock().classes.insert(class.clone()) {
            self.note_condition(class);
        }
    }

    pub fn note_use(&self, what: Use, name: &str) {
        let class = || {
            Digest::of(
                name.trim_start_matches('[')
                    .strip_suffix(';')
                    .and_then(|element| element.strip_prefix('L'))
                    .unwrap_or(name)
                    .replace('.', "/"),
            )
        };
        let input = match what {
            Use::Look(view) => self.look(view, &absolute(name.as_ref())),
            Use::Reflect => Some(Input::Reflected(class())),
            Use::Name => Some(Input::Named(class())),
            Use::StartProcess => Some(Input::Process),
            Use::Update if system_path(name).exists() => self.look(View::Contents, &absolute(name.as_ref())),
            Use::Write | Use::Update => {
                let path = absolute(name.as_ref());
                // Making a folder that is there already does not make its contents the program's own.
                if !path.is_dir() && self.surroundings.0.lock().written.insert(path.clone()) {
                    self.send(Message::Written(path.to_string_lossy().into()));
                }
                None
            }
            Use::ClassPath => {
                let entries = std::env::split_paths(name).filter(|entry| !entry.as_os_str().is_empty());
                let paths = entries.map(|entry| absolute(&entry)).filter(|path| self.note_dependency(path));
                self.note_condition(Condition::ClassPath(
                    paths.map(|path| path.to_string_lossy().into()).collect(),
                ));
                None
            }
        };
        input.into_iter().for_each(|input| self.send(Message::Input(Box::new(input))));
    }

    fn look(&self, view: View, path: &Path) -> Option<Input> {
        let known = self.surroundings.0.lock();
        let is_jar = path.extension().is_some_and(|end| end == "jar");
        if !known.is_input(path) || is_runners(path) {
            return None;
        }
        let seen = known.seen.get(&(view, path.into())).copied();
        drop(known);
        // A class loader opens a jar once, for all tests.
        if is_jar && view != View::Names {
            _ = view == View::Contents && self.note_dependency(path);
            return None;
        }
        let digest = seen.unwrap_or_else(|| {
            let digest = view.digest(path);
            self.surroundings.0.lock().seen.insert((view, path.into()), digest);
            digest
        });
        Some(Input::Path(view, path.to_string_lossy().into(), digest))
    }
}
