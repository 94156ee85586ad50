//! What a build keeps between runs, so that each runs only the tests that it must.
//!
//! [`Baseline::prepare`] comes before the tests and [`Baseline::update`] after them. The stored
//! baseline changes only by the rename that ends an update, so a run that is cut short leaves it as it was.

mod carry;
mod contents;
mod places;
mod tally;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use jripple_changes::{Build, Program};
use jripple_classfile::archive::InputError;
use jripple_coverage::{Condition, Coverage, Digest, Entries, Input, Runner, View};
use jripple_names::Patterns;

use carry::{Carried, carry, join_versions_of_work};
use contents::{Contents, Facts, Fault, Plan};
pub use contents::{Named, VERSION};
pub use tally::Tally;

use crate::class_path::libraries_on;
use crate::link::link_and_find_stores;
use crate::select::{Selection, select};
use crate::settings::{ChangedProperty, Settings};
use crate::surroundings::default_jdk;

/// The folder in a project that holds its baselines.
const FOLDER: &str = ".jripple";

/// What a build tool knows about how the tests run.
#[derive(Default)]
pub struct Run {
    /// If any of these changes, all tests run.
    pub settings: Named,
    /// System properties. A change to one selects the tests that read it.
    pub properties: Named,
    /// The top folder of the checkout, if that is above the project's own.
    pub checkout: Option<PathBuf>,
    /// The folders in which the build tool keeps the jars that it has fetched.
    pub repositories: Vec<PathBuf>,
}

/// The outcome of [`Baseline::update`].
pub struct Updated {
    /// The coverage of the tests that were skipped.
    pub carried: Coverage,
    /// What the run came to.
    pub tally: Tally,
    /// Why the next run cannot build on this one.
    pub warning: Option<String>,
}

/// One stored baseline.
pub struct Baseline {
    path: PathBuf,
    /// What the run that is under way starts from.
    pending: PathBuf,
    /// The folder that holds `.jripple`, or else the working folder.
    project: PathBuf,
}

impl Baseline {
    /// The baseline in this file, which need not exist.
    pub fn at(path: &Path) -> Baseline {
        let mut pending = path.as_os_str().to_owned();
        pending.push(".pending");
        let absolute = std::path::absolute(path).unwrap_or_else(|_| path.into());
        let around = absolute.parent().filter(|folder| folder.ends_with(FOLDER)).and_then(Path::parent);
        let project = around.map_or_else(|| std::env::current_dir().unwrap_or_default(), PathBuf::from);
        Baseline { path: path.into(), pending: pending.into(), project }
    }

    fn contents_of(&self, path: &Path) -> Result<Contents, InputError> {
        Contents::read(path, &self.project).map_err(|fault| fault.into_error(path))
    }

    /// The classes and the linked records of the last run.
    pub fn read(&self) -> Result<(Build, Coverage), InputError> {
        let contents = self.contents_of(&self.path)?;
        Ok((contents.build, contents.records.kept))
    }

    /// What the last run left, and the reason to run every test if this run cannot build on that.
    fn starting_point(&self, settings: &Named) -> Result<(Contents, Option<String>), InputError> {
        if !self.path.exists() {
            return Ok((Contents::default(), Some("there is no baseline yet".into())));
        }
        match Contents::read(&self.path, &self.project) {
            Ok(old) => {
                let reason = differing_names(&old.facts.settings, settings)
                    .next()
                    .map(|name| format!("{name} changed"));
                Ok((old, reason))
            }
            Err(Fault::Damaged(problem)) => {
                Ok((Contents::default(), Some(format!("the baseline is damaged ({problem})"))))
            }
            Err(newer) => Err(newer.into_error(&self.path)),
        }
    }

    /// Selects the tests to run on `build`. Without a usable baseline these are all.
    pub fn prepare(&self, build: Build, run: Run, mut settings: Settings) -> Result<Selection, InputError> {
        let (old, everything) = self.starting_point(&run.settings)?;
        settings.everything = settings.everything.or(everything);
        for name in differing_names(&old.facts.properties, &run.properties) {
            let is_new_or_gone =
                !(old.facts.properties.contains_key(name) && run.properties.contains_key(name));
            settings.changed_properties.push(ChangedProperty { name: name.clone(), is_new_or_gone });
        }
        let (before, after) = rayon::join(|| Program::new(&old.build), || Program::new(&build));
        let selection = select(&old.records.kept, &before, &after, &settings);
        let records = carry(&old.records.kept, &before, &after, &selection);
        drop(after);

        let plan = Plan {
            reasons: selection.selected.clone(),
            class_path: settings.class_path,
            repositories: run.repositories,
            jdk: settings.jdk,
            roots: build.roots.iter().map(|(path, digest)| (path.clone(), digest.0)).collect(),
        };
        let is_checkout = |folder: &Path| {
            run.checkout.as_ref().is_some_and(|top| same_file::is_same_file(top, folder).unwrap_or(false))
        };
        let facts = Facts {
            depth: self.project.ancestors().position(is_checkout).unwrap_or(0),
            settings: run.settings,
            properties: run.properties,
            elsewhere: selection.elsewhere.clone(),
            plan: Some(plan),
        };
        Contents { facts, build, records }.write(&self.pending, &self.project)?;
        Ok(selection)
    }

    /// Takes in what the selected tests recorded.
    pub fn update(&self, recorded: &Coverage) -> Result<Updated, InputError> {
        if !self.pending.exists() {
            return Err(InputError::new(self.path.display(), "no run has been prepared for it"));
        }
        let Contents { mut facts, build, records } = self.contents_of(&self.pending)?;
        let plan = facts.plan.take().unwrap_or_default();
        let program = Program::new(&build);
        let mut fresh = recorded.clone();
        let stores = link_and_find_stores(&mut fresh, &program, &build, &Patterns::default());
        restate_environment(&mut fresh);
        forget_home_of_jdk(&mut fresh, plan.jdk.as_deref());

        let tally = Tally::of(&records.kept, &fresh, &plan.reasons, facts.elsewhere.len());
        let carried = records.complete(&fresh, &stores, &program);
        drop(program);
        let mut warning = None;
        let mut all = carried.clone();
        if jdks_of(&carried).union(&jdks_of(&fresh)).count() > 1 {
            warning = Some(
                "the tests ran on another JDK than the baseline's; the next run runs those that were skipped"
                    .into(),
            );
            all = Coverage::default();
        }
        if !fresh.tests.is_empty() {
            all.conditions
                .retain(|condition| !matches!(condition, Condition::ClassPath(_) | Condition::Jdk(..)));
        }
        all.merge(fresh);
        let listed = plan.class_path.map(|paths| libraries_on(&paths, &build));
        facts.places(&self.project).detach(&mut all, listed.as_deref(), &plan.repositories);
        self.store(facts, build, all)?;
        _ = std::fs::remove_file(&self.pending);
        Ok(Updated { carried, tally, warning })
    }

    fn store(&self, facts: Facts, build: Build, mut kept: Coverage) -> Result<(), InputError> {
        join_versions_of_work(&mut kept);
        let records = Carried { kept, dropped: Coverage::default() };
        Contents { facts, build, records }.write(&self.path, &self.project)
    }

    /// Replaces this baseline by the union of those that the shards of one run have left. Returns the
    /// tests that every one of them left to another, which therefore have not run.
    pub fn merge(&self, shards: &[PathBuf]) -> Result<BTreeSet<String>, InputError> {
        let [first, others @ ..] = shards else {
            return Err(InputError::new(self.path.display(), "there is nothing to merge"));
        };
        let Contents { mut facts, build, records: Carried { mut kept, .. } } = self.contents_of(first)?;
        let mut left_by_all = std::mem::take(&mut facts.elsewhere);
        for path in others {
            let mut other = self.contents_of(path)?;
            if other.build.classes != build.classes || other.facts.settings != facts.settings {
                let problem = format!("it comes from other classes or settings than {}", first.display());
                return Err(InputError::new(path.display(), problem));
            }
            doubt_what_differs(&mut other, &build, &facts);
            left_by_all.retain(|test| other.facts.elsewhere.contains(test));
            kept.merge(other.records.kept);
        }
        left_by_all.retain(|test| !kept.tests.contains_key(&Runner::Test(test.clone())));
        self.store(facts, build, kept)?;
        Ok(left_by_all)
    }
}

fn differing_names<'n>(old: &'n Named, new: &'n Named) -> impl Iterator<Item = &'n String> {
    let names: BTreeSet<&String> = old.keys().chain(new.keys()).collect();
    names.into_iter().filter(|name| old.get(*name) != new.get(*name))
}

/// Each machine stamps its own build. The merged baseline has the resources and properties of the first
/// shard, so a test of another shard that read a different one cannot be vouched for.
fn doubt_what_differs(other: &mut Contents, build: &Build, facts: &Facts) {
    let resources: BTreeSet<&str> = build.changed_resources(&other.build).collect();
    let properties: BTreeSet<&String> = differing_names(&facts.properties, &other.facts.properties).collect();
    let differs = |input: &Input| match input {
        Input::Resource(View::Contents, name) => resources.contains(name.as_str()),
        Input::Properties(Entries::One(name)) => properties.contains(name),
        _ => false,
    };
    let kept = &mut other.records.kept;
    for record in kept.tests.values_mut().chain(kept.shared.values_mut()) {
        if record.inputs.iter().any(differs) {
            record.inputs.insert(Input::Doubt("it read something that differed between the shards".into()));
        }
    }
}

/// The next selection sees the environment of the build tool, and not that of the tests' JVM. What the
/// tool adds to it is one of the run's settings.
fn restate_environment(coverage: &mut Coverage) {
    for record in coverage.tests.values_mut().chain(coverage.shared.values_mut()) {
        let restated = |input| match input {
            Input::Environment(entries, _) => {
                let digest = entries.of_environment();
                Input::Environment(entries, digest)
            }
            other => other,
        };
        record.inputs = std::mem::take(&mut record.inputs).into_iter().map(restated).collect();
    }
}

/// The home is needed only to find a JDK that the build does not name and that is not the default one.
fn forget_home_of_jdk(coverage: &mut Coverage, named: Option<&Path>) {
    let default = default_jdk().map(|home| Digest::of_jdk(&home));
    let without_home = |condition| match condition {
        Condition::Jdk(_, release) if named.is_some() || default == Some(release) => {
            Condition::Jdk(String::new(), release)
        }
        other => other,
    };
    coverage.conditions = std::mem::take(&mut coverage.conditions).into_iter().map(without_home).collect();
}

fn jdks_of(coverage: &Coverage) -> BTreeSet<Digest> {
    let release = |condition: &Condition| {
        if let Condition::Jdk(_, release) = condition { Some(*release) } else { None }
    };
    coverage.conditions.iter().filter_map(release).collect()
}
