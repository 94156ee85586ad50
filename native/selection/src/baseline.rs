//! What a build keeps between runs, so that each runs only the tests that it must.
//!
//! [`Baseline::prepare`] comes before the tests and [`Baseline::update`] after them. The stored
//! baseline changes only by the rename that ends an update, so a run that is cut short leaves it as it was.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Cursor, Write};
use std::path::{Path, PathBuf};

use jripple_changes::{Build, Program};
use jripple_classfile::archive::{InputError, map_files};
use jripple_coverage::{Condition, Coverage, Digest, Outcome, Runner, file};
use jripple_files::replace_durably;
use serde::{Deserialize, Serialize};
use zip::write::SimpleFileOptions;

use crate::carry::{Carried, carry};
use crate::select::{Selection, select};
use crate::settings::Settings;

/// The version of the format that is written.
pub const VERSION: u32 = 1;

// A baseline is a zip archive with these entries, and with the build's classes under `classes/`.
const INDEX: &str = "baseline.json";
const KEPT: &str = "tests.cov";
const DROPPED: &str = "dropped.cov";

/// What a build tool knows about how the tests run, by name. If any of it changes, all tests run.
pub type RunSettings = BTreeMap<String, String>;

#[derive(Serialize, Deserialize, Default)]
struct Index {
    version: u32,
    #[serde(default)]
    settings: RunSettings,
    #[serde(default)]
    roots: Vec<(PathBuf, u64)>,
    #[serde(default)]
    resources: BTreeMap<String, u64>,
}

/// What a baseline's file holds.
#[derive(Default)]
struct Contents {
    settings: RunSettings,
    build: Build,
    records: Carried,
}

/// Why a baseline cannot be read.
enum Fault {
    Damaged(String),
    Newer(u32),
}

impl Contents {
    fn read(path: &Path) -> Result<Contents, Fault> {
        let damaged = |problem: &dyn std::fmt::Display| Fault::Damaged(problem.to_string());
        let files =
            map_files(path, |_| true, |name, bytes| (name.to_owned(), std::sync::Arc::<[u8]>::from(bytes)));
        let mut files: BTreeMap<_, _> = files.map_err(|error| damaged(&error.problem))?.into_iter().collect();
        let mut take = |name: &str| files.remove(name).ok_or_else(|| damaged(&format!("it lacks {name}")));
        let index = take(INDEX)?;
        let version = serde_json::from_slice::<serde_json::Value>(&index)
            .ok()
            .and_then(|index| index["version"].as_u64());
        if let Some(version) = version.filter(|version| *version > VERSION.into()) {
            return Err(Fault::Newer(version as u32));
        }
        let Index { settings, roots, resources, .. } =
            serde_json::from_slice(&index).map_err(|error| damaged(&error))?;
        let mut records = Carried::default();
        for (name, coverage) in [(KEPT, &mut records.kept), (DROPPED, &mut records.dropped)] {
            let damage = file::decode(&take(name)?, coverage).map_err(|error| damaged(&error))?;
            if let Some(damage) = damage.first() {
                return Err(damaged(damage));
            }
        }
        let classes = files.into_iter().filter_map(|(name, bytes)| {
            Some((name.strip_prefix("classes/")?.strip_suffix(".class")?.to_owned(), bytes))
        });
        let build = Build {
            classes: classes.collect(),
            resources: resources.into_iter().map(|(name, digest)| (name, Digest(digest))).collect(),
            roots: roots.into_iter().map(|(path, digest)| (path, Digest(digest))).collect(),
        };
        Ok(Contents { settings, build, records })
    }

    fn write(&self, path: &Path) -> Result<(), InputError> {
        let index = Index {
            version: VERSION,
            settings: self.settings.clone(),
            roots: self.build.roots.iter().map(|(path, digest)| (path.clone(), digest.0)).collect(),
            resources: self.build.resources.iter().map(|(name, digest)| (name.clone(), digest.0)).collect(),
        };
        replace_durably(path, |out| {
            let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
            let mut add = |name: &str, bytes: &[u8]| -> io::Result<()> {
                archive.start_file(
                    name,
                    SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored),
                )?;
                archive.write_all(bytes)
            };
            add(INDEX, &serde_json::to_vec_pretty(&index)?)?;
            add(KEPT, &file::encode(&self.records.kept))?;
            add(DROPPED, &file::encode(&self.records.dropped))?;
            for (name, bytes) in &self.build.classes {
                add(&format!("classes/{name}.class"), bytes)?;
            }
            out.write_all(&archive.finish()?.into_inner())
        })
    }
}

fn has_several_jdks(coverage: &Coverage) -> bool {
    let releases = coverage.conditions.iter().filter_map(|condition| match condition {
        Condition::Jdk(_, release) => Some(release),
        _ => None,
    });
    releases.collect::<BTreeSet<_>>().len() > 1
}

/// One stored baseline.
pub struct Baseline {
    path: PathBuf,
    /// What the run that is under way starts from.
    pending: PathBuf,
}

impl Baseline {
    /// The baseline in this file, which need not exist.
    pub fn at(path: &Path) -> Baseline {
        let mut pending = path.as_os_str().to_owned();
        pending.push(".pending");
        Baseline { path: path.into(), pending: pending.into() }
    }

    fn refusal(path: &Path, fault: Fault) -> InputError {
        InputError::new(
            path.display(),
            match fault {
                Fault::Damaged(problem) => format!("not a readable baseline ({problem})"),
                Fault::Newer(version) => format!(
                    "baseline format {version} is newer than the format {VERSION} that this jripple reads; upgrade jripple, or delete the file"
                ),
            },
        )
    }

    /// The classes and the record of the last run.
    pub fn read(&self) -> Result<(Build, Coverage), InputError> {
        let contents = Contents::read(&self.path).map_err(|fault| Self::refusal(&self.path, fault))?;
        Ok((contents.build, contents.records.kept))
    }

    /// What the last run left, and the reason to run every test if this run cannot build on that.
    fn starting_point(&self, run_settings: &RunSettings) -> Result<(Contents, Option<String>), InputError> {
        if !self.path.exists() {
            return Ok((Contents::default(), Some("there is no baseline yet".into())));
        }
        match Contents::read(&self.path) {
            Ok(old) => {
                let mut names = run_settings.keys().chain(old.settings.keys());
                let changed = names.find(|name| run_settings.get(*name) != old.settings.get(*name));
                let reason = changed.map(|name| format!("{name} changed"));
                Ok((old, reason))
            }
            Err(Fault::Damaged(problem)) => {
                Ok((Contents::default(), Some(format!("the baseline is damaged ({problem})"))))
            }
            Err(newer) => Err(Self::refusal(&self.path, newer)),
        }
    }

    /// Selects the tests to run on `build`. Without a usable baseline these are all.
    pub fn prepare(
        &self,
        build: Build,
        run_settings: RunSettings,
        mut settings: Settings,
    ) -> Result<Selection, InputError> {
        let (old, everything) = self.starting_point(&run_settings)?;
        settings.everything = settings.everything.or(everything);
        let (before, after) = rayon::join(|| Program::new(&old.build), || Program::new(&build));
        let selection = select(&old.records.kept, &before, &after, &settings);
        let records = carry(&old.records.kept, &before, &after, &selection);
        drop(after);
        Contents { settings: run_settings, build, records }.write(&self.pending)?;
        Ok(selection)
    }

    /// Takes in what the selected tests recorded. Returns the coverage of the tests that were skipped,
    /// and a warning if the next run cannot build on this one.
    pub fn update(&self, fresh: &Coverage) -> Result<(Coverage, Option<String>), InputError> {
        if !self.pending.exists() {
            return Err(InputError::new(self.path.display(), "no run has been prepared for it"));
        }
        let Contents { settings, build, records } =
            Contents::read(&self.pending).map_err(|fault| Self::refusal(&self.pending, fault))?;
        let (carried, doubtful) = records.complete(fresh, &Program::new(&build));
        let mut all = carried.clone();
        all.merge(fresh.clone());
        // A runner without a recorded pass is selected next time.
        for runner in doubtful.iter().filter(|runner| **runner != Runner::Outside) {
            if let Some(record) = all.tests.get_mut(runner) {
                record.outcome = record.outcome.max(Outcome::Unfinished);
            }
        }
        let mut warning = None;
        if has_several_jdks(&all) {
            warning = Some(
                "the tests ran on another JDK than the baseline's; the next run runs those that were skipped"
                    .into(),
            );
            all = fresh.clone();
        }
        Contents { settings, build, records: Carried { kept: all, dropped: Coverage::default() } }
            .write(&self.path)?;
        _ = std::fs::remove_file(&self.pending);
        Ok((carried, warning))
    }
}
