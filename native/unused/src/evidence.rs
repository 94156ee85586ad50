//! What the data files say about the build's classes. Each thread holds one file at a time.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use bitvec::prelude::*;
use jripple_changes::{ClassId, Method};
use jripple_classfile::archive::{InputError, read_file_limited};
use jripple_coverage::file::{self, Damage, Skimmed, StoredClass, StoredInventory};
use jripple_coverage::{Coverage, Digest, ExecProbes, Gap, GapKind, LoadError, MethodTag, RunId};
use jripple_coverage::{data_files, exec, load_file};
use jripple_jacoco::{Body, read_probes};
use parking_lot::Mutex;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::code::Code;
use crate::history::Watches;

const PASSED_OVER: &str = "it was loaded where or when the agent was not measuring";
const OTHER_VERSION: &str = "JaCoCo's data has another version of it, and cannot tell which methods ran";

/// What the data says about one class, other than hits.
#[derive(Default)]
pub struct ClassNotes {
    /// The checksum of each version that has ever loaded, and its methods that got probes, in order.
    pub versions: Vec<(u32, Vec<MethodTag>)>,
    /// Whether it loaded within the window.
    pub has_loaded: bool,
    /// Why its methods may have run unseen: each by name and descriptor, or all by an empty text.
    pub blind: Vec<(String, String)>,
    /// JaCoCo's probes for the version that the build has.
    probes: Option<ExecProbes>,
}

impl ClassNotes {
    fn add_blind(&mut self, method: &str, reason: &str) {
        if self.blind.iter().all(|(known, _)| known != method) {
            self.blind.push((method.into(), reason.into()));
        }
    }

    fn add_version(&mut self, class: StoredClass<'_>) {
        let checksum = class.version.checksum;
        let known = self.versions.iter().position(|(known, _)| *known == checksum).unwrap_or_else(|| {
            self.versions.push((checksum, Vec::new()));
            self.versions.len() - 1
        });
        let (_, methods) = &mut self.versions[known];
        for method in class.methods() {
            if let Err(place) = methods.binary_search(&method) {
                methods.insert(place, method);
            }
        }
    }
}

struct ClassEvidence {
    /// The tag and the position of each method, in order.
    positions: Vec<(MethodTag, u16)>,
    /// By position.
    methods_ran: Vec<AtomicBool>,
    /// It counts methods too that the class no longer has.
    ran: AtomicBool,
    notes: Mutex<ClassNotes>,
}

/// The classes of the build that one inventory has.
pub struct Listing {
    /// By class, whether it has the version that the build has.
    same: BitVec,
    /// The other versions, in order.
    others: Vec<(ClassId, u32)>,
}

impl Listing {
    /// Whether it has any version of a class.
    pub fn has(&self, class: ClassId) -> bool {
        self.same[class.0 as usize] || self.other_version_of(class).is_some()
    }

    /// The checksum of its version of a class. `current` is that of the build's.
    pub fn version_of(&self, class: ClassId, current: u32) -> Option<u32> {
        if self.same[class.0 as usize] {
            return Some(current);
        }
        self.other_version_of(class)
    }

    fn other_version_of(&self, class: ClassId) -> Option<u32> {
        self.others.binary_search_by_key(&class, |(other, _)| *other).ok().map(|found| self.others[found].1)
    }
}

/// What is not about one class.
#[derive(Default)]
pub struct Fleet {
    pub listings: FxHashMap<Digest, Listing>,
    pub watches: Watches,
    files_without_periods: usize,
    damage: Vec<String>,
}

pub struct Evidence {
    classes: Vec<ClassEvidence>,
    pub fleet: Mutex<Fleet>,
    since: u64,
}

impl Evidence {
    /// Hits from before `since` are left out where the data tells them apart.
    pub fn read(code: &Code<'_>, paths: &[PathBuf], since: Option<u64>) -> Result<Evidence, LoadError> {
        let blank = |class| {
            let tags = &code.facts(class).tags;
            let mut positions: Vec<_> = tags.iter().copied().zip(0..=u16::MAX).collect();
            positions.sort_unstable();
            let methods_ran = tags.iter().map(|_| AtomicBool::default()).collect();
            ClassEvidence { positions, methods_ran, ran: AtomicBool::default(), notes: Mutex::default() }
        };
        let classes = code.program.class_ids().map(blank).collect();
        let evidence = Evidence { classes, fleet: Mutex::default(), since: since.unwrap_or(0) };
        let files = paths.iter().flat_map(|path| data_files(path));
        files.par_bridge().try_for_each(|file| evidence.add_file(code, &file?))?;
        for class in code.program.class_ids() {
            evidence.interpret_jacocos_probes(code, class);
        }
        Ok(evidence)
    }

    fn of(&self, class: ClassId) -> &ClassEvidence {
        &self.classes[class.0 as usize]
    }

    pub fn class_ran(&self, class: ClassId) -> bool {
        self.of(class).ran.load(Relaxed)
    }

    pub fn ran(&self, Method(class, position): Method) -> bool {
        self.of(class).methods_ran[usize::from(position)].load(Relaxed)
    }

    pub fn notes(&self, class: ClassId) -> parking_lot::MutexGuard<'_, ClassNotes> {
        self.of(class).notes.lock()
    }

    pub fn damage(&self) -> Vec<String> {
        let mut damage = self.fleet.lock().damage.clone();
        damage.sort();
        damage
    }

    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = self.damage();
        let fleet = self.fleet.lock();
        if fleet.files_without_periods > 0 {
            warnings.push(format!(
                "only the hits count of data files that do not say what was there to run ({}): those of JaCoCo, of an \
                 earlier jripple, of an attached agent, or with inventory=false",
                fleet.files_without_periods
            ));
        }
        let late = fleet.watches.jvms_without_launch(self.since);
        if late > 0 {
            warnings.push(format!(
                "only the hits count of JVMs whose start-up a reset has taken out of the data or the window ({late})"
            ));
        }
        warnings
    }

    fn add_file(&self, code: &Code<'_>, path: &Path) -> Result<(), LoadError> {
        let mut bytes = read_file_limited(path, file::MAX_FILE_BYTES)?;
        let mut damage = Vec::new();
        let is_ours = file::is_data(&bytes);
        if !is_ours {
            let mut coverage = Coverage::default();
            damage = load_file(path, &mut coverage)?;
            bytes = file::encode(&coverage);
        }
        let found = file::skim(&bytes).map_err(|error| InputError::new(path.display(), error))?;
        // A file that was copied while its JVM wrote it ends in the middle of a record, and lacks nothing by that.
        if let Some(first) = found.damage.iter().find(|each| matches!(each, Damage::Corrupt { .. })) {
            damage.push(format!(
                "{}: {first}; since hits may be lost, its JVMs do not count as observed",
                path.display()
            ));
        }
        if self.add_hits(code, &found) {
            self.add_blind_spots(code, &found.rest);
            self.add_jacocos_probes(code, &found, !is_ours);
        }
        for inventory in &found.inventories {
            self.add_inventory(code, *inventory);
        }
        let has_hits = !found.hits.is_empty() || !found.rest.exec_classes.is_empty();
        let periods = found.rest.observed.periods;
        let mut fleet = self.fleet.lock();
        fleet.files_without_periods += usize::from(has_hits && periods.is_empty() && damage.is_empty());
        fleet.damage.extend(damage);
        for ((jvm, _), period) in periods {
            fleet.watches.add(jvm, period);
        }
        Ok(())
    }

    /// Returns whether any of the file lies in the window.
    fn add_hits(&self, code: &Code<'_>, found: &Skimmed<'_>) -> bool {
        let sessions = &found.rest.sessions;
        let has_recent = sessions.is_empty() || sessions.values().any(|session| session.end >= self.since);
        let is_recent = |run: &RunId| match sessions.get(run) {
            Some(session) if *run != RunId::default() => session.end >= self.since,
            _ => has_recent,
        };
        for (_, hits) in found.hits.iter().filter(|(run, _)| is_recent(run)) {
            let Some(class) = code.program.find(hits.class).map(|class| self.of(class)) else { continue };
            class.ran.store(true, Relaxed);
            for tag in hits.methods() {
                let first = class.positions.partition_point(|(known, _)| *known < tag);
                for (_, position) in class.positions[first..].iter().take_while(|(known, _)| *known == tag) {
                    class.methods_ran[usize::from(*position)].store(true, Relaxed);
                }
            }
        }
        for (run, loaded) in &found.loaded {
            let Some(class) = code.class_named(loaded.version.name) else { continue };
            let mut notes = self.notes(class);
            notes.has_loaded |= is_recent(run);
            notes.add_version(*loaded);
        }
        has_recent
    }

    fn add_blind_spots(&self, code: &Code<'_>, rest: &Coverage) {
        for class in rest.observed.passed_over.iter().filter_map(|name| code.class_named(*name)) {
            self.notes(class).add_blind("", PASSED_OVER);
        }
        // A method that is measured coarsely still has the probe at its entry.
        for Gap { class, method, reason, .. } in rest.gaps.iter().filter(|gap| gap.kind != GapKind::Coarse) {
            if let Some(class) = code.program.find(class) {
                self.notes(class).add_blind(method, &format!("it was not measured: {reason}"));
            }
        }
    }

    /// In an `.exec` file with a companion, a class that is in both formats has the same hits in both.
    fn add_jacocos_probes(&self, code: &Code<'_>, found: &Skimmed<'_>, is_exec_file: bool) {
        for ((name, id, _), probes) in found.rest.exec_classes.iter().filter(|(_, probes)| probes.any()) {
            let Some(class) = code.program.find(name) else { continue };
            let is_current = *id == exec::class_id(code.program[class].bytes);
            let is_in_companion = || is_exec_file && found.hits.iter().any(|(_, hits)| hits.class == name);
            self.of(class).ran.store(true, Relaxed);
            let mut notes = self.notes(class);
            match &mut notes.probes {
                Some(known) if is_current && known.len() == probes.len() => *known |= probes,
                None if is_current => notes.probes = Some(probes.clone()),
                _ if is_in_companion() => {}
                _ => notes.add_blind("", OTHER_VERSION),
            }
        }
    }

    fn interpret_jacocos_probes(&self, code: &Code<'_>, class: ClassId) {
        let mut notes = self.notes(class);
        let Some(probes) = notes.probes.take() else { return };
        let bodies = Body::read_all(&code.program[class].file).ok();
        let Some(methods) = bodies.and_then(|bodies| read_probes(&bodies, &probes)) else {
            return notes.add_blind("", OTHER_VERSION);
        };
        for (bits, ran) in methods.iter().zip(&self.of(class).methods_ran) {
            ran.fetch_or(bits.as_ref().is_some_and(|bits| !bits.is_empty()), Relaxed);
        }
    }

    fn add_inventory(&self, code: &Code<'_>, inventory: StoredInventory<'_>) {
        if self.fleet.lock().listings.contains_key(&inventory.id) {
            return;
        }
        let mut listing = Listing { same: bitvec![0; self.classes.len()], others: Vec::new() };
        for version in inventory.classes() {
            let Some(class) = code.class_named(version.name) else { continue };
            if version.checksum == code.facts(class).checksum {
                listing.same.set(class.0 as usize, true);
            } else {
                listing.others.push((class, version.checksum));
            }
        }
        listing.others.sort_unstable();
        self.fleet.lock().listings.insert(inventory.id, listing);
    }
}
