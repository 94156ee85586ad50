//! Rewrites a class on the thread that loads it. No lock is held while it does, so classes that
//! load in parallel are rewritten in parallel.

use std::collections::{HashMap, HashSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Component, Path};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Once};

use jni::JNIEnv;
use jni::objects::GlobalRef;
use jripple_coverage::{Gap, GapKind};
use jripple_probes::{
    ClassMap, Hooked, ProbeId, Refusal, Rewritten, Tables, add_test_hooks, has_probes, instrument_with_hooks,
};
use parking_lot::Mutex;
use xxhash_rust::xxh3::xxh3_128;

use crate::agent::Agent;
use crate::collector::Message;
use crate::filter::Origin;
use crate::jvm::hotspot;
use crate::options::Options;
use crate::warn::{warn, warn_about_class};

/// What has been rewritten so far.
#[derive(Default)]
pub struct Registry {
    next_probe: AtomicU32,
    /// By the hash of the original bytes. A class that many loaders define shares one set of probes.
    classes: Mutex<HashMap<u128, Arc<ClassMap>>>,
    locations: Mutex<HashSet<String>>,
    gaps: Mutex<HashSet<(String, String)>>,
    /// By the hash of a page's data.
    pub offline_tables: Mutex<HashMap<u128, GlobalRef>>,
}

impl Registry {
    /// Takes `count` fresh probes within one page.
    pub fn reserve(&self, count: u32) -> Option<ProbeId> {
        let free = self
            .next_probe
            .fetch_update(Relaxed, Relaxed, |free| Some(ProbeId(free).with_room_for(count)?.0 + count));
        ProbeId(free.ok()?).with_room_for(count)
    }
}

struct FreshProbes<'a>(&'a Registry, bool);

impl Tables for FreshProbes<'_> {
    fn reserve(&mut self, _method: usize, count: u32) -> Option<ProbeId> {
        self.0.reserve(count)
    }

    fn flags_stores(&self) -> bool {
        self.1
    }
}

/// Gives each method the probes that it got the first time.
struct SameProbes(Vec<(usize, ProbeId)>, bool);

impl Tables for SameProbes {
    fn reserve(&mut self, method: usize, _count: u32) -> Option<ProbeId> {
        let found = self.0.binary_search_by_key(&method, |(position, _)| *position);
        Some(found.map_or(ProbeId(0), |at| self.0[at].1))
    }

    fn flags_stores(&self) -> bool {
        self.1
    }
}

impl Agent {
    /// The class with probes, or `None` to leave it as it is.
    pub fn transform(
        &self,
        env: &mut JNIEnv<'_>,
        options: &Options,
        name: &str,
        bytes: &[u8],
        origin: Origin,
    ) -> Option<Vec<u8>> {
        let outcome = catch_unwind(AssertUnwindSafe(|| self.rewrite(env, options, name, bytes)));
        let outcome =
            outcome.unwrap_or_else(|_| Err("jripple failed on it; JRIPPLE_LOG=error shows where".into()));
        let rewritten =
            outcome.inspect_err(|reason| self.note_class(name, GapKind::Unmeasured, reason)).ok()?;
        // A class that was instrumented ahead of time brings the location of its original.
        origin
            .location
            .into_iter()
            .filter(|_| rewritten.is_some() || !has_probes(bytes))
            .for_each(|url| self.note_location(url));
        rewritten
    }

    /// A class of a test framework or of the JDK, with calls that tell what tests do.
    pub fn hook(&self, env: &mut JNIEnv<'_>, name: &str, bytes: &[u8]) -> Option<Vec<u8>> {
        let class = name.replace('/', ".");
        if let Err(error) = self.pages.ensure(env, 0) {
            self.note_blind_spot(&format!("{class} has no page to report to ({error})"));
            return None;
        }
        match add_test_hooks(bytes) {
            Ok(Hooked { bytes, unmatched }) => {
                if !unmatched.is_empty() {
                    let methods = unmatched.join(", ");
                    self.note_blind_spot(&format!("{class} lacks methods that jripple watches ({methods})"));
                }
                Some(bytes)
            }
            Err(error) => {
                self.note_blind_spot(&format!("{class} cannot take hooks ({error})"));
                None
            }
        }
    }

    /// Notes that tests may use something without their records showing it.
    pub fn note_blind_spot(&self, reason: &str) {
        let gap = Gap::blind_spot(reason);
        let warning = format!("{gap}; every test will be selected");
        if self.record(gap) {
            warn(warning);
        }
    }

    pub fn note_location(&self, url: String) {
        if self.registry.locations.lock().insert(url.clone()) {
            self.send(Message::Location(url));
        }
    }

    fn rewrite(
        &self,
        env: &mut JNIEnv<'_>,
        options: &Options,
        name: &str,
        bytes: &[u8],
    ) -> Result<Option<Vec<u8>>, String> {
        let hash = xxh3_128(bytes);
        let known = self.registry.classes.lock().get(&hash).cloned();
        if let Some(map) = known {
            let mut same = SameProbes(
                map.methods().map(|method| (method.position.into(), method.probes().start)).collect(),
                options.per_test,
            );
            return instrument_with_hooks(bytes, &mut same, options.hooks.as_ref())
                .map(|again| again.bytes)
                .map_err(|refusal| refusal.to_string());
        }
        if has_jacoco_probes(bytes) {
            warn_about_jacoco();
            self.record(Gap {
                class: name.into(),
                method: String::new(),
                kind: GapKind::Unmeasured,
                reason: JACOCO_FIRST.into(),
            });
            return Ok(None);
        }
        options.class_dump.iter().for_each(|folder| dump_class(folder, name, hash, bytes));
        let Rewritten { bytes, map, gaps, made_huge_method } = match instrument_with_hooks(
            bytes,
            &mut FreshProbes(&self.registry, options.per_test),
            options.hooks.as_ref(),
        ) {
            Ok(rewritten) => rewritten,
            Err(Refusal::AlreadyInstrumented) => return Ok(None),
            Err(refusal) => return Err(refusal.to_string()),
        };
        self.pages
            .provide(env, &map)
            .map_err(|error| format!("its probe table could not be made ({error})"))?;
        log::debug!("{name}: probes in {} methods", map.methods().len());
        gaps.into_iter().for_each(|gap| self.note(gap));
        if made_huge_method && options.compile_huge {
            static ONCE: Once = Once::new();
            ONCE.call_once(|| {
                let lifted = hotspot::compile_huge_methods();
                log::info!("{name} has a huge method now; HotSpot's limit is lifted: {lifted}");
            });
        }
        if !map.is_empty() {
            let map = Arc::new(map);
            // The collector must hear of the class before any thread can run it.
            self.send(Message::Class(map.clone()));
            self.registry.classes.lock().insert(hash, map);
        }
        Ok(bytes)
    }

    /// Notes that a whole class is not measured.
    pub fn note_class(&self, name: &str, kind: GapKind, reason: &str) {
        self.note(Gap { class: name.into(), method: String::new(), kind, reason: reason.into() });
    }

    fn note(&self, gap: Gap) {
        let warning = (gap.kind != GapKind::Excluded).then(|| gap.to_string());
        // A compiler that is too new for us spoils every class alike, which is worth one line.
        let topic =
            gap.reason.starts_with("its class file version").then(|| ("version".to_owned(), String::new()));
        if self.record(gap) && topic.is_none_or(|topic| self.registry.gaps.lock().insert(topic)) {
            warning.into_iter().for_each(warn_about_class);
        }
    }

    /// Returns whether the gap is a new one.
    pub fn record(&self, gap: Gap) -> bool {
        let new = self.registry.gaps.lock().insert((gap.class.clone(), gap.method.clone()));
        if new {
            self.send(Message::Gap(Box::new(gap)));
        }
        new
    }
}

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

const JACOCO_FIRST: &str = "JaCoCo rewrote it first";

/// The class file's own encoding of the name of the method that JaCoCo adds, and of its call.
fn has_jacoco_probes(bytes: &[u8]) -> bool {
    memchr::memmem::find(bytes, b"\x01\x00\x0b$jacocoInit").is_some()
        && jripple_classfile::ClassFile::read(bytes).is_ok_and(|class| {
            class.methods.iter().any(|method| class.pool.utf8(method.name) == Ok(b"$jacocoInit"))
        })
}

/// Each tool matches its data to the class files on disk, and the second one never sees those bytes.
pub fn warn_about_jacoco() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        warn(
            "JaCoCo is active too; only the first of the two agents on the command line gets usable coverage",
        )
    });
}
