//! With `pertest=true`: turns what tests use into [`Input`]s, and what their JVM has into conditions.

mod conditions;
mod looks;

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use jripple_coverage::{Digest, Entries, Input, View, Work};
use parking_lot::Mutex;

use super::events::Event;
use super::files::{Files, absolute};
use super::libraries::Libraries;
use super::stack::{self, Credit, Stack};
use crate::message::{Message, Outbox};

/// One test's reads of one input are traced to their callers only this often, so that a loop stays cheap.
const MAX_TRACES: u8 = 8;

/// Any thread may call it.
pub struct Inputs {
    outbox: Outbox,
    known: Mutex<Known>,
}

/// No file is read while this is locked.
#[derive(Default)]
struct Known {
    files: Files,
    libraries: Libraries,
    /// The class path, under its given names and its real ones. A build tool sets it before the first test.
    class_path: Option<HashSet<PathBuf>>,
    /// What each file held when it was first looked at.
    seen: HashMap<(View, PathBuf), Digest>,
    /// How often each input has been traced since a test or some shared work last started or ended.
    traced: HashMap<Input, u8>,
}

impl Known {
    fn is_traced_enough(&self, input: &Input) -> bool {
        self.traced.get(input).is_some_and(|count| *count >= MAX_TRACES)
    }

    fn is_on_class_path(&self, path: &Path) -> bool {
        match &self.class_path {
            Some(entries) => entries.contains(path),
            None => path.extension().is_some_and(|extension| extension == "jar"),
        }
    }
}

/// Takes the stack of the calling thread, which costs some microseconds.
pub type Tracer<'t> = &'t mut dyn FnMut() -> Stack;

/// The digest of the class that `Class.forName` means by `name`; for an array, that of its elements.
fn class_digest(name: &str) -> Digest {
    let element = name.trim_start_matches('[').strip_prefix('L').and_then(|rest| rest.strip_suffix(';'));
    Digest::of(element.unwrap_or(name).replace('.', "/"))
}

impl Inputs {
    pub fn new(outbox: Outbox) -> Inputs {
        Inputs { outbox, known: Mutex::default() }
    }

    fn send(&self, input: Input, credit: Credit) {
        self.outbox.send(Message::Input(Box::new((input, credit))));
    }

    /// Says that a test or some shared work has started or ended.
    pub fn switched(&self) {
        self.known.lock().traced.clear();
    }

    pub fn note_reliance(&self, work: &Work) {
        self.send(Input::Shared(work.id()), Credit::running());
    }

    /// `name` is that of a file, a class, a property or a variable, as `event` requires. `entry` is the
    /// name of something inside the archive `name`.
    pub fn note_use(&self, event: Event, name: &str, entry: &str, tracer: Tracer<'_>) {
        match event {
            Event::Read => self.note_look(View::Contents, absolute(name), tracer),
            Event::Inspect => self.note_look(View::Kind, absolute(name), tracer),
            Event::Measure => self.note_look(View::Size, absolute(name), tracer),
            Event::List => self.note_look(View::Names, absolute(name), tracer),
            Event::Resolve => self.note_resolving(&absolute(name), tracer),
            Event::Overwrite => self.note_written(&absolute(name)),
            Event::Create => self.note_creating(View::Kind, absolute(name), tracer),
            Event::Update => self.note_creating(View::Contents, absolute(name), tracer),
            Event::LookUp | Event::ReadEntry | Event::Found | Event::ListArchive => {
                self.note_archive(event, name, entry, tracer)
            }
            Event::AskPackage => self.note_package(name, tracer),
            Event::Reflect => self.send(Input::Reflected(class_digest(name)), Credit::running()),
            Event::Name => self.trace(Input::Named(class_digest(name)), tracer, |input, stack, known| {
                Some((input, stack.credit_for_callers(|class| known.libraries.home_of(class))))
            }),
            Event::StartProcess => self.trace(Input::Process, tracer, |input, stack, known| {
                let mut credit = stack.credit_for_callers(|class| known.libraries.home_of(class));
                // A library asks a process about the machine, as JNA does, and not about the build.
                credit.keepers.retain(|keeper| !matches!(keeper, Work::Library(_)));
                (!stack.is_a_tools_process()).then_some((input, credit))
            }),
            Event::Property => self.note_setting(Input::Properties(Entries::One(name.into())), tracer),
            Event::PropertyNames => self.note_setting(Input::Properties(Entries::Names), tracer),
            Event::AllProperties => self.note_setting(Input::Properties(Entries::All), tracer),
            Event::Variable => self.note_environment(Entries::One(name.into()), tracer),
            Event::VariableNames => self.note_environment(Entries::Names, tracer),
            Event::AllVariables => self.note_environment(Entries::All, tracer),
            Event::EnvironmentUsed if tracer().is_bookkeeping() => {}
            Event::EnvironmentUsed => self.note_reliance(&stack::listed_environment()),
            Event::BundlesUsed => self.note_reliance(&stack::bundles()),
            Event::StampsUsed => self.note_reliance(&stack::build_stamps()),
            Event::Doubt => self.send(Input::Doubt(name.into()), Credit::running()),
            Event::ClassPath => self.note_class_path(name),
            other => log::error!("{other:?} is no use of a name"),
        }
    }

    /// Takes the stack, and lets `judge` say what the use amounts to and whom it counts for, if anyone.
    fn trace(
        &self,
        input: Input,
        tracer: Tracer<'_>,
        judge: impl FnOnce(Input, &Stack, &Known) -> Option<(Input, Credit)>,
    ) {
        if self.known.lock().is_traced_enough(&input) {
            return;
        }
        let stack = tracer();
        let mut known = self.known.lock();
        if let Some((judged, credit)) = judge(input.clone(), &stack, &known) {
            *known.traced.entry(input).or_default() += 1;
            self.send(judged, credit);
        }
    }

    fn note_environment(&self, entries: Entries, tracer: Tracer<'_>) {
        let digest = entries.of_environment();
        self.note_setting(Input::Environment(entries, digest), tracer);
    }

    fn note_setting(&self, input: Input, tracer: Tracer<'_>) {
        self.trace(input, tracer, |input, stack, known| {
            let home_of = |class: &str| known.libraries.home_of(class);
            if stack.is_copying_properties() {
                let all = (Input::Properties(Entries::All), stack.credit_for_callers(home_of));
                // Surefire makes such a copy for its reports.
                return (!stack.is_a_runners_call()).then_some(all);
            }
            let mut credit = stack.credit_for_setting(home_of);
            match &input {
                Input::Properties(Entries::One(_)) | Input::Environment(Entries::One(_), _) => {}
                _ if stack.is_bookkeeping() || stack.is_naming_properties() => return None,
                Input::Environment(..) => credit.keepers.push(stack::listed_environment()),
                _ => {}
            }
            Some((input, credit))
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn asking_for_an_array_names_its_elements() {
        assert_eq!(class_digest("[[Lshop.Cart;"), Digest::of("shop/Cart"));
        assert_eq!(class_digest("Lamp"), Digest::of("Lamp"));
    }
}
