//! The files and resources that a test looks at.

use std::path::{Path, PathBuf};

use jripple_coverage::{Digest, Input, View};

use super::{Inputs, Tracer, class_digest};
use crate::message::Message;
use crate::per_test::events::Event;
use crate::per_test::files::absolute;
use crate::per_test::stack::Stack;

const MANIFEST: &str = "META-INF/MANIFEST.MF";

impl Inputs {
    /// Notes a use of a file or a resource, unless a class loader or the search for tests made it.
    fn trace_file(&self, input: Input, tracer: Tracer<'_>) {
        self.trace(input, tracer, |mut input, stack, known| {
            if stack.is_loading() || stack.is_finding_tests() {
                return None;
            }
            let mut credit = stack.credit_for_file(|class| known.libraries.home_of(class));
            if let Input::Path(view, name, _) | Input::Resource(view, name) = &mut input {
                // The JDK opens a jar once for all tests. What they look up in it is noted by itself.
                if stack.is_opening_archive() && *view != View::Names && known.is_on_class_path(name.as_ref())
                {
                    return None;
                }
                *view = as_scanned(*view, name, stack);
            }
            // Each Spring context scans for itself, so the library keeps nothing for the others.
            if stack.is_scanning() && stack.is_starting_context() {
                credit.keepers.clear();
            }
            Some((input, credit))
        });
    }

    pub(super) fn note_look(&self, view: View, path: PathBuf, tracer: Tracer<'_>) {
        let Some(path) = self.as_input(path) else { return };
        let digest = self.first_sight(view, &path);
        self.trace_file(Input::Path(view, path.to_string_lossy().into(), digest), tracer);
    }

    /// The path itself if it is an input, or else the input that it is a link to.
    fn as_input(&self, path: PathBuf) -> Option<PathBuf> {
        let known = self.known.lock();
        if known.files.is_input(&path) {
            return Some(path);
        }
        let is_scratch = known.files.is_scratch(&path);
        drop(known);
        let real = if is_scratch { real_path(&path)? } else { return None };
        self.known.lock().files.is_input(&real).then_some(real)
    }

    /// What was to be seen at a path when a test first looked.
    fn first_sight(&self, view: View, path: &Path) -> Digest {
        let key = (view, path.to_owned());
        let known = self.known.lock();
        let of_library = known.libraries.by_path.get(path).filter(|_| view == View::Contents);
        if let Some(seen) = known.seen.get(&key).copied().or(of_library.map(|source| source.contents)) {
            return seen;
        }
        drop(known);
        let digest = view.digest(path);
        self.known.lock().seen.insert(key, digest);
        digest
    }

    /// The real path depends on every link on the way.
    pub(super) fn note_resolving(&self, path: &Path, tracer: Tracer<'_>) {
        for step in path.ancestors().filter(|step| *step == path || step.is_symlink()) {
            self.note_look(View::Kind, step.into(), tracer);
        }
    }

    /// A file that is there already stays an input when the program tries to make it, or adds to it.
    pub(super) fn note_creating(&self, view_if_there: View, path: PathBuf, tracer: Tracer<'_>) {
        if path.exists() {
            self.note_look(view_if_there, path, tracer);
        } else {
            self.note_written(&path);
        }
    }

    pub(super) fn note_written(&self, path: &Path) {
        if !path.is_dir() && self.known.lock().files.note_written(path) {
            self.outbox.send(Message::Written(path.to_string_lossy().into()));
        }
    }

    /// An archive that is not on the class path is a file like any other.
    pub(super) fn note_archive(&self, event: Event, archive: &str, entry: &str, tracer: Tracer<'_>) {
        let archive = absolute(archive);
        if !self.known.lock().is_on_class_path(&archive) {
            return self.note_look(View::Contents, archive, tracer);
        }
        let Some(source) = self.note_dependency(&archive) else { return };
        match event {
            Event::LookUp => self.note_entry(View::Kind, &archive, entry, tracer),
            Event::ReadEntry => self.note_entry(View::Contents, &archive, entry, tracer),
            Event::ListArchive => self.note_look(View::Names, archive, tracer),
            _ => self.trace_file(Input::Library(source.contents), tracer),
        }
    }

    /// A class loader asks each jar in turn, so its search counts for the whole class path. Anyone else
    /// means this one jar.
    fn note_entry(&self, view: View, archive: &Path, entry: &str, tracer: Tracer<'_>) {
        let anywhere = Input::Resource(view, entry.into());
        if self.known.lock().is_traced_enough(&anywhere) {
            return;
        }
        let stack = tracer();
        let here = || Input::Path(view, format!("{}/{entry}", archive.display()), Digest::OTHER);
        let input = if stack.is_searching_class_path() { anywhere } else { here() };
        self.trace_file(input, &mut || stack.clone());
    }

    /// A package tells what the manifest of its jar says.
    pub(super) fn note_package(&self, package: &str, tracer: Tracer<'_>) {
        if self.known.lock().libraries.measured_packages.contains(&class_digest(package)) {
            self.trace_file(Input::Resource(View::Contents, MANIFEST.into()), tracer);
        }
    }
}

/// A scanner sees less of a class file than its bytes, and less of a folder than its names.
fn as_scanned(view: View, name: &str, stack: &Stack) -> View {
    let shows_classes = view == View::Names || (view == View::Contents && name.ends_with(".class"));
    if shows_classes && stack.is_scanning() { View::Declarations } else { view }
}

/// Where a path leads, also if its last part does not exist.
fn real_path(path: &Path) -> Option<PathBuf> {
    path.canonicalize().ok().or_else(|| Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?)))
}
