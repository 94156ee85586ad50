//! An exploration in a file, with the graph that it is about.
//!
//! Each step locks the file, takes in what others have saved and any rebuild, and replaces the file
//! in one rename. So a crash loses at most the step under way, and commands and a page can take turns.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use jripple_changes::{Build, Program};
use jripple_classfile::archive::{InputError, read_file_limited};
use jripple_coverage::{Coverage, Digest};
use jripple_files::lock::{Claim, Locking, pause_before, try_lock};
use jripple_files::replace_durably;
use serde::{Deserialize, Serialize};

use super::{Error, Exploration, Result, Walk};
use crate::graph::{Graph, Level, NodeId, TestIndex};

/// The version of the format that is written.
const VERSION: u32 = 1;
const MAX_FILE_BYTES: u64 = 256 << 20;
const LOCK_PATIENCE: Duration = Duration::from_secs(30);

/// What an exploration reads. Relative paths start in the working folder.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Inputs {
    /// Folders and jars.
    pub classes: Vec<PathBuf>,
    /// Folders and jars of sources; with none, the usual places.
    pub sources: Vec<PathBuf>,
    /// Data files, or folders of them, of runs with `pertest=true`.
    pub data: Vec<PathBuf>,
}

/// Where concept location starts.
pub enum Start {
    /// At each `main` method.
    Main,
    /// At the nodes that [`Graph::search`] finds.
    Search(String),
    /// At the nodes with these names.
    At(Vec<String>),
    /// At the code that the first run entered and the second did not.
    Difference(Box<[Coverage; 2]>),
}

#[derive(Serialize, Deserialize)]
struct Saved<E> {
    version: u32,
    inputs: Inputs,
    /// Of the classes, when the marks were last brought in line with them.
    stamp: u64,
    exploration: E,
}

/// An open exploration.
pub struct Session {
    path: PathBuf,
    pub(super) inputs: Inputs,
    pub(super) graph: Graph,
    pub(super) tests: TestIndex,
    pub(super) exploration: Exploration,
    /// Of the classes behind `graph`, and of the data behind `tests`.
    stamps: [Option<Digest>; 2],
    /// Of the classes as the file has it, and of the file itself.
    saved_stamp: Digest,
    file_digest: Digest,
    /// What could not be read, and was done without.
    pub warnings: Vec<String>,
}

/// Changes when a file under any of the paths does.
fn stamp(paths: &[PathBuf], is_data: fn(&Path) -> bool) -> Digest {
    let mut stamp = Digest::NONE;
    for entry in paths
        .iter()
        .flat_map(|path| {
            walkdir::WalkDir::new(path)
                .follow_links(true)
                .into_iter()
                .filter_entry(|entry| entry.file_name() != ".jripple")
        })
        .flatten()
    {
        let is_read = entry.depth() == 0
            || is_data(entry.path())
            || entry.file_name().to_str().is_some_and(|name| {
                name.ends_with(".class") || jripple_classfile::archive::is_archive_name(name)
            });
        if let Some(found) = entry.metadata().ok().filter(|found| is_read && found.is_file()) {
            stamp.add(
                &entry.path().to_string_lossy(),
                Digest::of(format!("{} {:?}", found.len(), found.modified().ok())),
            );
        }
    }
    stamp
}

fn beside(path: &Path, extension: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(extension);
    name.into()
}

impl Session {
    fn blank(path: &Path, inputs: Inputs) -> Session {
        Session {
            path: path.into(),
            inputs,
            graph: Graph::default(),
            tests: TestIndex::default(),
            exploration: Exploration::default(),
            stamps: [None; 2],
            saved_stamp: Digest::default(),
            file_digest: Digest::default(),
            warnings: Vec::new(),
        }
    }

    fn fault(&self, problem: impl ToString) -> Error {
        InputError::new(self.path.display(), problem).into()
    }

    /// Starts an exploration in a new file. With `replace`, one that is there already is lost.
    pub fn start(path: &Path, inputs: Inputs, start: Start, level: Level, replace: bool) -> Result<Session> {
        let mut session = Session::blank(path, inputs);
        if path.exists() && !replace {
            return Err(
                session.fault("an exploration is under way there; go on with it, or start over with --force")
            );
        }
        session.load_inputs()?;
        let graph = &session.graph;
        let lack = match &start {
            Start::Main => "no class has a main method; start with --search or --at".into(),
            Start::Search(text) => format!(
                "no name matches '{text}'{}",
                jripple_names::suggestions(text, graph.nodes().map(|(_, node)| node.name.as_str()))
            ),
            Start::At(_) => "no name was given".into(),
            Start::Difference(_) => {
                "the first run entered no code of these classes that the second did not".to_owned()
            }
        };
        let (nodes, reason): (Vec<NodeId>, String) = match start {
            Start::Main => (graph.main_methods().into(), "a program starts here".into()),
            Start::Search(text) => (graph.search(&text), format!("its name matches '{text}'")),
            Start::At(names) => (
                names.iter().map(|name| graph.find(name)).collect::<std::result::Result<_, _>>()?,
                "you named it".into(),
            ),
            Start::Difference(runs) => {
                let [mut with, without] = *runs;
                with.subtract(&without);
                (
                    graph.entered(&with).into_iter().collect(),
                    "only the one run entered some of its code".into(),
                )
            }
        };
        if nodes.is_empty() {
            return Err(Error::Refused(format!("there is nothing to start from: {lack}")));
        }
        session.exploration.batch("start", |batch| {
            Walk(graph).set_level(batch, level);
            Walk(graph).put_up(batch, nodes, &reason);
            Ok::<_, Error>(())
        })?;
        session.exploration.forget_history();
        let _lock = session.lock()?;
        session.save()?;
        Ok(session)
    }

    /// Opens a saved exploration.
    pub fn open(path: &Path) -> Result<Session> {
        let mut session = Session::blank(path, Inputs::default());
        if !path.exists() {
            return Err(
                session.fault("there is no exploration; begin one with `jripple explore start CLASSES`")
            );
        }
        session.step(|_, _| Ok(()))?;
        Ok(session)
    }

    /// The graph of the classes as they were at the last step.
    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    /// The marks and scores as they were at the last step.
    pub fn exploration(&self) -> &Exploration {
        &self.exploration
    }

    /// Changes whenever the classes or the data do.
    pub fn inputs_revision(&self) -> Digest {
        Digest::of(format!("{:?}", self.stamps))
    }

    /// Changes whenever the marks, the classes or the data do.
    pub fn revision(&self) -> Digest {
        Digest::of(format!("{:?} {:?}", self.file_digest, self.stamps))
    }

    /// Runs `work` on the latest state, and saves what it changes.
    pub fn step<T>(&mut self, work: impl FnOnce(&mut Exploration, &Graph) -> Result<T>) -> Result<T> {
        let (_lock, claim) = self.lock()?;
        self.load()?;
        self.load_inputs()?;
        let graph = &self.graph;
        let is_rebuilt = Some(self.saved_stamp) != self.stamps[0];
        if is_rebuilt {
            self.exploration.batch("follow the rebuild", |batch| {
                Walk(graph).follow_rebuild(batch);
                Ok::<_, Error>(())
            })?;
        }
        let before = self.exploration.changes();
        let outcome = work(&mut self.exploration, graph);
        if is_rebuilt || self.exploration.changes() != before {
            // If saving fails, the next step starts from the file again.
            self.file_digest = Digest::NONE;
            claim.as_ref().map_or(Ok(()), Claim::confirm).map_err(|error| self.fault(error))?;
            self.save()?;
        }
        outcome
    }

    /// Keeps others from the exploration until the result is dropped.
    fn lock(&self) -> Result<(File, Option<Claim>)> {
        let path = beside(&self.path, ".lock");
        let deadline = Instant::now() + LOCK_PATIENCE;
        let lock = || {
            let absolute = std::path::absolute(&path)?;
            std::fs::create_dir_all(absolute.parent().unwrap_or(&absolute))?;
            let file = File::create(&path)?;
            loop {
                match try_lock(&file) {
                    Locking::Held => return Ok((file, None)),
                    Locking::Unsupported => return Ok((file, Some(Claim::take(&path, deadline)?))),
                    Locking::Taken => pause_before(deadline)?,
                }
            }
        };
        lock().map_err(|error: std::io::Error| self.fault(error))
    }

    fn load(&mut self) -> Result<()> {
        #[derive(Deserialize)]
        struct Head {
            version: u32,
        }
        let bytes = read_file_limited(&self.path, MAX_FILE_BYTES)?;
        if Digest::of(&bytes) == self.file_digest {
            return Ok(());
        }
        let (text, _) = jripple_report::source::decode(&bytes, None);
        let saved = serde_json::from_str::<Saved<Exploration>>(&text);
        let version = match &saved {
            Ok(saved) => Some(saved.version),
            Err(_) => serde_json::from_str::<Head>(&text).ok().map(|head| head.version),
        };
        if let Some(version) = version
            && version > VERSION
        {
            return Err(self.fault(format!(
                "exploration format {version} is newer than the format {VERSION} that this jripple reads; upgrade jripple"
            )));
        }
        let Saved { inputs, stamp, exploration, .. } =
            saved.map_err(|error| self.fault(format!("not a readable exploration ({error})")))?;
        self.inputs = inputs;
        self.saved_stamp = Digest(stamp);
        self.file_digest = Digest::of(&bytes);
        self.exploration.replace(exploration);
        Ok(())
    }

    fn save(&mut self) -> Result<()> {
        let stamp = self.stamps[0].unwrap_or_default();
        let saved = Saved {
            version: VERSION,
            inputs: self.inputs.clone(),
            stamp: stamp.0,
            exploration: &self.exploration,
        };
        let bytes = serde_json::to_vec(&saved).map_err(|error| self.fault(error))?;
        replace_durably(&self.path, |out| out.write_all(&bytes))?;
        self.saved_stamp = stamp;
        self.file_digest = Digest::of(&bytes);
        Ok(())
    }

    fn read_graph(&mut self, stamp: Digest) -> Result<Graph> {
        let cache = beside(&self.path, ".graph");
        if let Some(graph) = std::fs::read(&cache).ok().and_then(|bytes| Graph::from_bytes(&bytes, stamp)) {
            return Ok(graph);
        }
        let (build, warnings) = Build::read_classes(&self.inputs.classes)?;
        if build.class_count() == 0 {
            return Err(Error::Refused("there is no class to explore; build the project".into()));
        }
        self.warnings.extend(warnings);
        let mut graph = Graph::of(&Program::new(&build));
        graph.remove_external();
        _ = replace_durably(&cache, |out| out.write_all(&graph.to_bytes(stamp)));
        Ok(graph)
    }

    fn load_inputs(&mut self) -> Result<()> {
        let stamps = [
            Some(stamp(&self.inputs.classes, |_| false)),
            Some(stamp(&self.inputs.data, jripple_coverage::is_data_file_name)),
        ];
        if stamps == self.stamps {
            return Ok(());
        }
        if stamps[0] != self.stamps[0] {
            self.graph = match self.read_graph(stamps[0].unwrap_or_default()) {
                // A build is under way, and has cleaned up.
                Err(_) if self.stamps[0].is_some() => return Ok(()),
                outcome => outcome?,
            };
        }
        let mut coverage = Coverage::default();
        for path in &self.inputs.data {
            match jripple_coverage::load(path, &mut coverage, || ()) {
                Ok(damage) => self.warnings.extend(damage),
                Err(error) => self.warnings.push(format!("tests do not count in scores: {error}")),
            }
        }
        self.tests = TestIndex::new(&self.graph, &coverage);
        self.stamps = stamps;
        Ok(())
    }
}
