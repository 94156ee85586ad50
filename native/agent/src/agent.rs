//! The agent's life: start, the collector's rounds, detaching, and exit.
//!
//! Probes, pages and the collector thread last as long as the JVM. Options, the data file and the
//! ports belong to one recording, and a JVM that is attached to again gets a new one.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender};
use jni::objects::JObject;
use jni::refs::Global;
use jni::{Env, jni_str};
use jripple_control::Status;
use jripple_probes::Granularity;
use once_cell::sync::OnceCell;
use parking_lot::{Mutex, RwLock};

use crate::collector::{Collector, Ticket};
use crate::jvm::members::call_for_text;
use crate::load::{OfflinePages, Transformer};
use crate::message::Outbox;
use crate::options::Options;
use crate::originals::Originals;
use crate::pages::{JvmTables, Pages};
use crate::per_test::RunningTests;
use crate::recording::{Outlets, Recording};
use crate::server::{Format, Handover, Host};
use crate::survey::Survey;

/// The collector sleeps between rounds, not on the channel of hits, so that a hit never has to wake it.
const ROUND: Duration = Duration::from_millis(50);
/// How long the exiting thread waits for the collector.
const EXIT_PATIENCE: Duration = Duration::from_secs(10);
/// More than the local references that a task takes.
const LOCAL_REFERENCES: usize = 16;

static AGENT: OnceCell<Agent> = OnceCell::new();

/// What other threads ask of the collector thread.
enum Task {
    Run(Box<dyn FnOnce(&mut Env<'_>) + Send>),
    /// A recording has started. Without one the thread makes no rounds.
    WakeUp,
    End,
}

pub struct Agent {
    /// The `dev.jripple.agent.Native` object.
    java: Arc<Global<JObject<'static>>>,
    pub outbox: Outbox,
    pub transformer: Transformer,
    pub offline_pages: OfflinePages,
    task_sender: Sender<Task>,
    task_receiver: Receiver<Task>,
    options: RwLock<Option<Arc<Options>>>,
    /// Threads that load classes or hit probes never take this lock, and no Java code runs under it
    /// while tests are recorded. So a static initialiser may wait for it.
    state: Mutex<State>,
}

struct State {
    collector: Collector,
    /// `None` between recordings.
    outlets: Option<Outlets>,
    /// That of the first recording. Classes keep their probes from one to the next.
    granularity: Option<Granularity>,
}

impl Agent {
    pub fn get() -> Option<&'static Agent> {
        AGENT.get()
    }

    /// Sets up what lasts as long as the JVM.
    pub fn install(java: Arc<Global<JObject<'static>>>, pages: Pages, java_version: u16) {
        let (outbox, messages) = Outbox::channel();
        let (task_sender, task_receiver) = crossbeam_channel::unbounded();
        _ = AGENT.set(Agent {
            java,
            transformer: Transformer::new(pages, outbox.clone()),
            outbox,
            offline_pages: OfflinePages::default(),
            task_sender,
            task_receiver,
            options: RwLock::default(),
            state: Mutex::new(State {
                collector: Collector::new(messages, Originals::new(java_version)),
                outlets: None,
                granularity: None,
            }),
        });
    }

    /// Starts a recording. The error is one line for the user.
    pub fn start(&'static self, env: &mut Env<'_>, options: &str, program: String) -> Result<(), String> {
        let options = Options::parse(options)?;
        log::info!("jripple {} starts with {options:?}", env!("CARGO_PKG_VERSION"));
        let pages = &self.transformer.pages;
        let mut state = self.state.lock();
        if pages.per_test.get().is_some_and(|settled| *settled != options.per_test) {
            return Err("option 'pertest' must stay as it was when this JVM was first attached to".into());
        }
        if state.granularity.is_some_and(|settled| settled != options.granularity) {
            return Err("option 'granularity' must stay as it was when this JVM was first attached to".into());
        }
        state.outlets = Some(Outlets::open(&options, program, self)?);
        // Nothing can fail from here on, so a start that failed has left nothing behind.
        _ = pages.per_test.set(options.per_test);
        state.granularity = Some(options.granularity);
        state.collector.set_granularity(options.granularity);
        let tests = options.per_test.then(RunningTests::default);
        state.collector.start_recording(&mut JvmTables { pages, env }, tests);
        *self.options.write() = Some(Arc::new(options));
        _ = self.task_sender.send(Task::WakeUp);
        Ok(())
    }

    /// Starts to list the code of a JVM that was launched with the agent, beginning with `places`. An agent that
    /// comes later has missed the start-up, and so cannot tell what is unused.
    pub fn survey(&self, places: impl FnOnce() -> Vec<PathBuf>) {
        let options = self.options().filter(|options| options.takes_inventory());
        if let Some(survey) =
            options.and_then(|options| Survey::start(places(), options, self.outbox.clone()))
        {
            self.state.lock().collector.observe(survey);
        }
    }

    /// The options of the recording, while there is one.
    pub fn options(&self) -> Option<Arc<Options>> {
        self.options.read().clone()
    }

    /// Works on the recording, if there is one, on this thread.
    pub fn with_recording<T>(
        &self,
        env: &mut Env<'_>,
        work: impl FnOnce(&mut Recording<'_>) -> T,
    ) -> Option<T> {
        let State { collector, outlets, .. } = &mut *self.state.lock();
        let tables = &mut JvmTables { pages: &self.transformer.pages, env };
        Some(work(&mut Recording { collector, outlets: outlets.as_mut()?, tables }))
    }

    /// Lets a thread that is not the JVM's have work done by the collector thread, and waits for it.
    fn delegate<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Env<'_>) -> Option<T> + Send + 'static,
    ) -> Option<T> {
        let (result_sender, result) = crossbeam_channel::bounded(1);
        let task = Task::Run(Box::new(move |env| _ = result_sender.send(work(env))));
        self.task_sender.send(task).ok()?;
        result.recv().ok()?
    }

    /// Works on the recording, if there is one, on the collector thread.
    fn on_collector<T: Send + 'static>(
        &'static self,
        work: impl FnOnce(&mut Recording<'_>) -> T + Send + 'static,
    ) -> Option<T> {
        self.delegate(move |env| self.with_recording(env, work))
    }

    /// The collector thread. It ends at exit, because HotSpot would wait 300 ms for a thread that
    /// is still in native code.
    pub fn collect(&self, env: &mut Env<'_>) {
        let mut next_round = Instant::now() + ROUND;
        loop {
            let task = if self.options().is_some() {
                self.task_receiver.recv_deadline(next_round).ok()
            } else {
                self.task_receiver.recv().ok()
            };
            match task {
                Some(Task::Run(work)) => {
                    // This thread never returns to Java, so nothing else would free its local references.
                    _ = env.with_local_frame(LOCAL_REFERENCES, |env| {
                        work(env);
                        jni::errors::Result::Ok(())
                    });
                }
                Some(Task::End) => return,
                Some(Task::WakeUp) | None => {}
            }
            if Instant::now() >= next_round {
                next_round = Instant::now() + ROUND;
                self.with_recording(env, |recording| recording.round());
            }
        }
    }

    /// Has Java restore the original bytecode, and ends the recording. `None` if the JVM failed.
    fn detach_on_collector(&self, env: &mut Env<'_>) -> Option<Result<(), String>> {
        if let Some(problem) = call_for_text(env, &self.java, jni_str!("detach")).ok()? {
            return Some(Err(problem));
        }
        self.finish(env);
        Some(Ok(()))
    }

    /// Runs as the JVM dies: after all shutdown hooks, and on `Runtime.halt` too.
    pub fn exit(&self, env: &mut Env<'_>) {
        _ = self.task_sender.send(Task::End);
        self.finish(env);
    }

    /// After this nothing more is written, so the process may end at any moment.
    fn finish(&self, env: &mut Env<'_>) {
        let Some(mut state) = self.state.try_lock_for(EXIT_PATIENCE) else { return };
        *self.options.write() = None;
        if let Some(mut outlets) = state.outlets.take() {
            let tables = &mut JvmTables { pages: &self.transformer.pages, env };
            Recording { collector: &mut state.collector, outlets: &mut outlets, tables }.finish();
        }
    }
}

/// The server's threads are not the JVM's, so the collector thread does the work for them.
impl Host for Agent {
    fn options(&self) -> Option<Arc<Options>> {
        Agent::options(self)
    }

    fn status(&'static self) -> Option<Status> {
        self.on_collector(|recording| recording.status())
    }

    fn snapshot(&'static self, format: Format) -> Option<Vec<u8>> {
        self.on_collector(move |recording| recording.snapshot(format))
    }

    fn hand_over(&'static self, format: Format) -> Option<Handover> {
        self.on_collector(move |recording| recording.hand_over(format))
    }

    fn settle(&'static self, ticket: Ticket, arrived: bool) {
        self.on_collector(move |recording| recording.settle(ticket, arrived));
    }

    fn watch(&'static self) -> Option<(Status, Receiver<[String; 3]>)> {
        self.on_collector(|recording| (recording.status(), recording.watch()))
    }

    fn detach(&'static self) -> Result<(), String> {
        let outcome = self.delegate(|env| self.detach_on_collector(env));
        outcome.unwrap_or_else(|| Err("the JVM failed to restore its classes".into()))
    }
}
