//! Finds out which code this JVM has, whether it runs or not. `jripple unused` needs to know that.
//!
//! Listing jars takes time, so a thread of its own does it. Neither the program nor the collector's writes
//! wait for it. Its findings go to the collector like any other message.

mod places;
mod stock;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender};
use jripple_coverage::{ClassVersion, Digest, Inventory, MethodTag};
use jripple_probes::ClassMap;

pub use places::named_at_launch;
use stock::Stock;

use crate::message::{Message, Outbox};
use crate::options::Options;

/// How long a dump or the exit waits for the survey. What is not listed by then counts as not observed.
const PATIENCE: Duration = Duration::from_secs(1);

/// A class that has loaded, and is measured.
pub struct Sighting {
    pub map: Arc<ClassMap>,
    /// The CRC-32 of its bytes.
    pub checksum: u32,
    /// The URL of its code source.
    pub location: Option<String>,
}

/// What the data file is to say.
#[derive(Default)]
pub struct Findings {
    pub inventories: Vec<Listed>,
    pub loaded: Vec<(ClassVersion, Vec<MethodTag>)>,
}

pub struct Listed {
    pub id: Digest,
    pub inventory: Arc<Inventory>,
    /// Since when the JVM has had it, in milliseconds since 1970. Zero stands for its launch.
    pub since: u64,
}

enum Task {
    Note(Vec<Sighting>),
    /// Answer once all earlier tasks are done.
    Answer(Sender<()>),
}

/// The way to the thread, which ends when this is dropped.
pub struct Survey(Sender<Task>);

impl Survey {
    /// Starts with `places`. Gives `None` if the system has no thread to spare.
    pub fn start(places: Vec<PathBuf>, options: Arc<Options>, outbox: Outbox) -> Option<Survey> {
        let (sender, tasks) = crossbeam_channel::unbounded();
        let work = move || survey(Stock::new(options), places, &tasks, &outbox);
        std::thread::Builder::new().name("jripple survey".into()).spawn(work).ok()?;
        Some(Survey(sender))
    }

    pub fn note(&self, sightings: Vec<Sighting>) {
        _ = self.0.send(Task::Note(sightings));
    }

    /// Returns once the findings of all that was noted are on their way, or patience has run out.
    pub fn wait(&self) {
        let (waiting, answer) = crossbeam_channel::bounded(1);
        _ = self.0.send(Task::Answer(waiting));
        _ = answer.recv_timeout(PATIENCE);
    }
}

/// Findings go out only when no task is waiting. An inventory alone would say that none of its classes has loaded.
fn survey(mut stock: Stock, places: Vec<PathBuf>, tasks: &Receiver<Task>, outbox: &Outbox) {
    for place in places {
        stock.list_from_launch(place);
    }
    let mut woken_by = None;
    loop {
        let mut waiting = Vec::new();
        for task in woken_by.into_iter().chain(tasks.try_iter()) {
            match task {
                Task::Note(sightings) => {
                    for sighting in sightings {
                        stock.note(sighting);
                    }
                }
                Task::Answer(asker) => waiting.push(asker),
            }
        }
        outbox.send(Message::Findings(Box::new(stock.take_findings())));
        for asker in waiting {
            _ = asker.send(());
        }
        let Ok(task) = tasks.recv() else { return };
        woken_by = Some(task);
    }
}
