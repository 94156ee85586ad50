//! The file of a baseline. `docs/data-format.md` describes it.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Cursor, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use jripple_changes::{Build, Program};
use jripple_classfile::archive::{InputError, map_files};
use jripple_coverage::{Coverage, Digest, file};
use jripple_files::replace_durably;
use jripple_names::Patterns;
use serde::{Deserialize, Serialize};
use zip::write::SimpleFileOptions;

use super::carry::Carried;
use super::places::Places;
use crate::link::link;

/// The version of the format that is written.
pub const VERSION: u32 = 2;

// A baseline is a zip archive with these entries, and with the build's classes under `classes/`.
const INDEX: &str = "baseline.json";
const KEPT: &str = "tests.cov";
const DROPPED: &str = "dropped.cov";

/// Values by name. A build tool passes hashes, since the values may be secret.
pub type Named = BTreeMap<String, String>;

/// What the index says of the run.
#[derive(Serialize, Deserialize, Default, Clone)]
#[serde(default)]
pub(super) struct Facts {
    pub settings: Named,
    pub properties: Named,
    /// How many folders the top of the checkout lies above the project's own.
    pub depth: usize,
    /// The selected tests that were left to other shards.
    pub elsewhere: BTreeSet<String>,
    /// Only while the tests run.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub plan: Option<Plan>,
}

/// What the step before the tests tells the step after them. It has paths of this machine.
#[derive(Serialize, Deserialize, Default, Clone)]
pub(super) struct Plan {
    /// Why each test was selected.
    pub reasons: Named,
    pub class_path: Option<Vec<PathBuf>>,
    pub repositories: Vec<PathBuf>,
    pub jdk: Option<PathBuf>,
    pub roots: Vec<(PathBuf, u64)>,
}

#[derive(Serialize, Deserialize)]
struct Index {
    version: u32,
    #[serde(flatten)]
    facts: Facts,
    #[serde(default)]
    resources: BTreeMap<String, u64>,
    #[serde(default)]
    resource_contents: BTreeSet<u64>,
    /// Only format 1 has them here.
    #[serde(default, skip_serializing)]
    roots: Vec<(PathBuf, u64)>,
}

/// What a baseline's file holds, with paths that are those of this machine.
#[derive(Default)]
pub(super) struct Contents {
    pub facts: Facts,
    pub build: Build,
    pub records: Carried,
}

/// Why a baseline cannot be read.
pub(super) enum Fault {
    Damaged(String),
    Newer(u64),
}

impl Fault {
    fn damaged(problem: impl ToString) -> Fault {
        Fault::Damaged(problem.to_string())
    }

    pub fn into_error(self, path: &Path) -> InputError {
        let problem = match self {
            Fault::Damaged(problem) => format!("not a readable baseline ({problem})"),
            Fault::Newer(version) => format!(
                "baseline format {version} is newer than the format {VERSION} that this jripple reads; upgrade jripple, or delete the file"
            ),
        };
        InputError::new(path.display(), problem)
    }
}

fn decode(bytes: &[u8]) -> Result<Coverage, Fault> {
    let mut coverage = Coverage::default();
    match file::decode(bytes, &mut coverage).map_err(Fault::damaged)?.first() {
        Some(damage) => Err(Fault::damaged(damage)),
        None => Ok(coverage),
    }
}

impl Facts {
    /// `project` is the folder of the project that the baseline belongs to.
    pub fn places(&self, project: &Path) -> Places {
        Places::new(project.ancestors().nth(self.depth).unwrap_or(project).into())
    }
}

impl Contents {
    pub fn read(path: &Path, project: &Path) -> Result<Contents, Fault> {
        let files = map_files(path, |_| true, |name, bytes| (name.to_owned(), Arc::<[u8]>::from(bytes)));
        let mut files: BTreeMap<_, _> =
            files.map_err(|error| Fault::damaged(error.problem))?.into_iter().collect();
        let mut take =
            |name: &str| files.remove(name).ok_or_else(|| Fault::damaged(format!("it lacks {name}")));
        let index: serde_json::Value = serde_json::from_slice(&take(INDEX)?).map_err(Fault::damaged)?;
        if let Some(version) = index["version"].as_u64().filter(|version| *version > VERSION.into()) {
            return Err(Fault::Newer(version));
        }
        let index: Index = serde_json::from_value(index).map_err(Fault::damaged)?;
        let mut records = Carried { kept: decode(&take(KEPT)?)?, dropped: decode(&take(DROPPED)?)? };
        let classes = files.into_iter().filter_map(|(name, bytes)| {
            Some((name.strip_prefix("classes/")?.strip_suffix(".class")?.to_owned(), bytes))
        });
        let roots = index.facts.plan.as_ref().map_or(&index.roots, |plan| &plan.roots);
        let build = Build {
            classes: classes.collect(),
            resources: index.resources.into_iter().map(|(name, digest)| (name, Digest(digest))).collect(),
            resource_contents: index.resource_contents.into_iter().map(Digest).collect(),
            roots: roots.iter().map(|(path, digest)| (path.clone(), Digest(*digest))).collect(),
        };
        index.facts.places(project).make_local(&mut records.kept);
        if index.version == 1 {
            link_format_1(&mut records.kept, &build);
        }
        Ok(Contents { facts: index.facts, build, records })
    }

    pub fn write(mut self, path: &Path, project: &Path) -> Result<(), InputError> {
        self.facts.places(project).make_portable(&mut self.records.kept);
        let index = Index {
            version: VERSION,
            facts: self.facts,
            resources: self.build.resources.iter().map(|(name, digest)| (name.clone(), digest.0)).collect(),
            resource_contents: self.build.resource_contents.iter().map(|digest| digest.0).collect(),
            roots: Vec::new(),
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

/// Format 1 held the records as the agent wrote them. It did not keep the digests of single resources,
/// so whether a record fits them cannot be checked. It did, when it was stored.
fn link_format_1(coverage: &mut Coverage, build: &Build) {
    link(coverage, &Program::new(build), build, &Patterns::new("*"));
}
