//! Rewrites a class on the thread that loads it. Locks are taken only to look something up or to note
//! it, never while bytecode is rewritten, so classes that load in parallel are rewritten in parallel.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Component, Path};
use std::sync::{Arc, Once};
use std::time::SystemTime;

use jni::Env;
use jripple_coverage::{Digest, GapKind};
use jripple_probes::{Refusal, has_probes, instrument_at};
use once_cell::sync::OnceCell;
use xxhash_rust::xxh3::xxh3_128;

use super::filter::{Verdict, hooks_for, judge};
use super::registry::{FreshProbes, Registry, SameProbes};
use crate::jvm::hotspot;
use crate::message::{Message, Outbox};
use crate::neighbours::Neighbours;
use crate::notes::{Notes, whole_class};
use crate::options::Options;
use crate::origin::{Origin, has_class_file};
use crate::originals::{Arrival, Loaded};
use crate::pages::Pages;
use crate::per_test::{
    Hooked, Inputs, add_test_hooks, is_test_runner, mark_initializer, mark_library, takes_test_hooks,
};
use crate::survey::Sighting;
use crate::warn::warn;

const JDK_PACKAGES: [&str; 3] = ["java/", "jdk/", "sun/"];

/// All that a thread needs in order to rewrite a class. It lasts as long as the JVM.
pub struct Transformer {
    pub pages: Pages,
    pub notes: Notes,
    pub inputs: Inputs,
    /// Unset if the agent was attached.
    pub neighbours: OnceCell<Neighbours>,
    pub(super) registry: Registry,
    pub(super) outbox: Outbox,
}

/// Why a class that should be measured gets no probes.
enum Failure {
    Refused(Refusal),
    NoPage(jni::errors::Error),
    Panic,
}

impl Transformer {
    pub fn new(pages: Pages, outbox: Outbox) -> Transformer {
        Transformer {
            pages,
            notes: Notes::new(outbox.clone()),
            inputs: Inputs::new(outbox.clone()),
            neighbours: OnceCell::new(),
            registry: Registry::default(),
            outbox,
        }
    }

    /// The other agents, unless `includes` says which classes are wanted. Reports leave out their jars.
    fn unnamed_agents(&self, options: &Options) -> Option<&Neighbours> {
        self.neighbours.get().filter(|_| ["", "*"].contains(&options.scope.includes.as_str().trim()))
    }

    fn is_off_limits(&self, origin: &Origin) -> bool {
        self.neighbours.get().is_some_and(|agents| agents.keep_apart(origin))
    }

    /// Whether [`transform`](Self::transform) must see a class that is loaded already.
    pub fn concerns(&self, options: &Options, name: &str, origin: &Origin) -> bool {
        if self.is_off_limits(origin) {
            return false;
        }
        // A record of tests lists every class that was loaded, and hooks some of the frameworks'.
        (options.per_test && has_class_file(name, origin))
            || hooks_for(options, name, origin).is_some()
            || judge(options, name, origin) != Verdict::Ignore
    }

    /// Notes that one of the JDK's classes has loaded without coming here.
    pub fn pass_over_boot_class(&self, options: &Options, name: &str) {
        if judge(options, name, &Origin::default()) == Verdict::Measure {
            let reason = "it was loaded inside the agent, or near a stack overflow";
            self.notes.record(whole_class(name, GapKind::Unmeasured, reason));
        }
    }

    /// The class with its probes and hooks, or `None` to leave it as it is.
    pub fn transform(
        &self,
        env: &mut Env<'_>,
        options: &Options,
        name: &str,
        origin: Origin,
        copy_bytes: impl FnOnce(&Env<'_>) -> jni::errors::Result<Vec<u8>>,
    ) -> Option<Vec<u8>> {
        if self.is_off_limits(&origin) {
            self.note_passed_over(options, name, &origin);
            return None;
        }
        let verdict = judge(options, name, &origin);
        if verdict != Verdict::Measure {
            self.note_passed_over(options, name, &origin);
        }
        if let Verdict::Exclude(reason) = verdict {
            self.notes.record(whole_class(name, GapKind::Excluded, reason));
        }
        let wants_probes = verdict == Verdict::Measure;
        let users_hooks = hooks_for(options, name, &origin);
        let is_recorded = options.per_test && has_class_file(name, &origin);
        // Copying the bytes out of the JVM is spared for a class that stays as it is.
        if !wants_probes && users_hooks.is_none() && !is_recorded {
            return None;
        }
        let not_handed_over = |error: &jni::errors::Error| {
            self.notes.unmeasured(name, &format!("the JVM did not hand over its bytes ({error})"));
        };
        let original = copy_bytes(env).inspect_err(not_handed_over).ok()?;
        let library = is_recorded.then(|| self.inputs.note_loaded(name, &origin, &original, wants_probes));

        let mut rewritten = None;
        if wants_probes {
            rewritten = self.measure(env, options, name, origin, &original);
        }
        // A class that got probes has got the user's hooks in the same pass.
        if let (None, Some(rules)) = (&rewritten, users_hooks) {
            match rules.apply(&original) {
                Ok(hooked) => rewritten = hooked,
                Err(error) => warn(format_args!("{name} gets no hooks: {error}")),
            }
        }
        let Some(library) = library else { return rewritten };
        let so_far = rewritten.as_deref().unwrap_or(&original);
        let marked = if wants_probes && rewritten.is_some() {
            self.mark_initializer(env, name, so_far)
        } else {
            self.mark_library(env, name, library, so_far)
        };
        rewritten = marked.or(rewritten);
        if takes_test_hooks(name) {
            let so_far = rewritten.as_deref().unwrap_or(&original);
            rewritten = self.add_test_hooks(env, name, so_far).or(rewritten);
        }
        rewritten
    }

    /// Keeps a class that may run without probes from being taken for unused.
    pub fn note_passed_over(&self, options: &Options, name: &str, origin: &Origin) {
        if has_class_file(name, origin) {
            self.pass_over(options, name);
        }
    }

    /// The same for a class of the boot loader. A jar may be on both its path and the class path.
    pub fn note_boot_class(&self, options: &Options, name: &str) {
        if !JDK_PACKAGES.iter().any(|package| name.starts_with(package)) {
            self.pass_over(options, name);
        }
    }

    fn pass_over(&self, options: &Options, name: &str) {
        if options.takes_inventory() && options.scope.contains(name) {
            self.outbox.send(Message::PassedOver(Digest::of(name)));
        }
    }

    /// Where this fails, selection takes all that the first test ran for the initialiser's work.
    fn mark_initializer(&self, env: &mut Env<'_>, name: &str, bytes: &[u8]) -> Option<Vec<u8>> {
        if is_test_runner(name) {
            return None;
        }
        self.pages.ensure(env, 0).ok()?;
        mark_initializer(name, bytes).ok()?
    }

    /// Gives a class that is not measured the probe of its library.
    fn mark_library(&self, env: &mut Env<'_>, name: &str, library: Digest, bytes: &[u8]) -> Option<Vec<u8>> {
        // A class that was instrumented ahead of time has probes of its own.
        if library == Digest::NONE || has_probes(bytes) {
            return None;
        }
        let mut mark = || {
            let probe = self.inputs.probe_of(library, || self.registry.reserve(1))?;
            self.pages.ensure(env, probe.page()).ok()?;
            mark_library(probe, bytes).ok()
        };
        let marked = if is_test_runner(name) { None } else { mark() };
        if marked.is_none() {
            self.inputs.note_used_by_everyone(library);
        }
        marked?
    }

    /// Adds probes, and notes where the class came from or why it got none.
    fn measure(
        &self,
        env: &mut Env<'_>,
        options: &Options,
        name: &str,
        origin: Origin,
        bytes: &[u8],
    ) -> Option<Vec<u8>> {
        let outcome = catch_unwind(AssertUnwindSafe(|| self.add_probes(env, options, name, &origin, bytes)));
        let rewritten = match outcome.unwrap_or(Err(Failure::Panic)) {
            Ok(rewritten) => rewritten,
            Err(failure) => {
                self.note_failure(name, failure);
                return None;
            }
        };
        // A class that was instrumented ahead of time brings the location of its original.
        if let Some(url) = origin.location
            && (rewritten.is_some() || !has_probes(bytes))
            && !self.unnamed_agents(options).is_some_and(|agents| agents.own(&url))
        {
            self.notes.location(url);
        }
        rewritten
    }

    fn note_failure(&self, name: &str, failure: Failure) {
        match failure {
            Failure::Refused(refusal @ Refusal::Newer(..)) => self.notes.too_new(name, &refusal.to_string()),
            Failure::Refused(refusal) => self.notes.unmeasured(name, &refusal.to_string()),
            Failure::NoPage(error) => {
                self.notes.unmeasured(
                    name,
                    &format!("its probe table could not be made, as near a stack overflow ({error})"),
                );
            }
            Failure::Panic => {
                self.notes.unmeasured(name, "jripple failed on it; JRIPPLE_LOG=error shows where")
            }
        }
    }

    fn add_probes(
        &self,
        env: &mut Env<'_>,
        options: &Options,
        name: &str,
        origin: &Origin,
        bytes: &[u8],
    ) -> Result<Option<Vec<u8>>, Failure> {
        let hash = xxh3_128(bytes);
        let hooks = options.hooks.as_ref();
        if let Some(known) = self.registry.find(hash) {
            let mut probes = SameProbes::of(&known, options.per_test);
            return Ok(instrument_at(options.granularity, bytes, &mut probes, hooks)
                .map_err(Failure::Refused)?
                .bytes);
        }
        if let Some(folder) = &options.class_dump {
            dump_class(folder, name, hash, bytes);
        }
        let mut probes = FreshProbes { registry: &self.registry, per_test: options.per_test };
        let rewritten = match instrument_at(options.granularity, bytes, &mut probes, hooks) {
            Ok(rewritten) => rewritten,
            Err(Refusal::AlreadyInstrumented) => {
                self.note_passed_over(options, name, origin);
                return Ok(None);
            }
            Err(refusal) => return Err(Failure::Refused(refusal)),
        };
        self.pages.provide(env, &rewritten.map).map_err(Failure::NoPage)?;
        log::debug!("{name}: probes in {} methods", rewritten.map.methods().len());
        for gap in rewritten.gaps {
            self.notes.gap(gap);
        }
        if rewritten.made_huge_method && options.compile_huge {
            lift_limit_on_huge_methods(name);
        }
        let map = Arc::new(rewritten.map);
        if options.takes_inventory() {
            let (checksum, location) = (crc32fast::hash(bytes), origin.location.clone());
            self.outbox.send(Message::Sighting(Box::new(Sighting { map: map.clone(), checksum, location })));
        }
        if !map.is_empty() {
            // The collector must hear of the class before any thread can run it.
            self.outbox.send(Message::Class(map.clone(), Box::new(self.arrival(options, origin, bytes))));
            self.registry.remember(hash, map);
        }
        Ok(rewritten.bytes)
    }

    fn arrival(&self, options: &Options, origin: &Origin, bytes: &[u8]) -> Arrival {
        let may_be_rewritten = self.neighbours.get().is_none_or(|agents| agents.may_have_rewritten(origin));
        let wants_jacoco = options.offers_exec();
        let is_needed = may_be_rewritten || wants_jacoco || origin.location.is_none();
        let loaded = || Loaded {
            bytes: bytes.to_vec(),
            time: (!origin.is_redefinition).then(SystemTime::now),
            may_be_rewritten,
            wants_jacoco,
        };
        Arrival { location: origin.location.clone(), loaded: is_needed.then(loaded), jacoco: None }
    }

    /// A class of a test framework or of the JDK, with calls that tell what tests do.
    pub fn add_test_hooks(&self, env: &mut Env<'_>, name: &str, bytes: &[u8]) -> Option<Vec<u8>> {
        let note_blind_spot =
            |problem: String| self.notes.blind_spot(&format!("{} {problem}", name.replace('/', ".")));
        if let Err(error) = self.pages.ensure(env, 0) {
            note_blind_spot(format!("has no page to report to ({error})"));
            return None;
        }
        match add_test_hooks(name, bytes) {
            Ok(Hooked { bytes, unmatched }) => {
                if !unmatched.is_empty() {
                    note_blind_spot(format!("lacks methods that jripple watches ({})", unmatched.join(", ")));
                }
                bytes
            }
            Err(error) => {
                note_blind_spot(format!("cannot take hooks ({error})"));
                None
            }
        }
    }
}

fn lift_limit_on_huge_methods(class: &str) {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        let lifted = hotspot::compile_huge_methods();
        log::info!("{class} has a huge method now; HotSpot's limit is lifted: {lifted}");
    });
}

/// Saves a class's original bytes, for the option `classdumpdir`.
fn dump_class(folder: &Path, name: &str, hash: u128, bytes: &[u8]) {
    // The JVM has not checked the name yet, so it could lead out of the folder.
    if !Path::new(name).components().all(|part| matches!(part, Component::Normal(_))) {
        return;
    }
    let path = folder.join(format!("{name}.{:016x}.class", hash as u64));
    let written =
        std::fs::create_dir_all(path.parent().unwrap_or(folder)).and_then(|()| std::fs::write(&path, bytes));
    if let Err(error) = written {
        static ONCE: Once = Once::new();
        ONCE.call_once(|| warn(format_args!("cannot write {}: {error}", path.display())));
    }
}
