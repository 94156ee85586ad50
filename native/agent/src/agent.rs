//! The agent's life: start, the collector's rounds, detaching, and exit.
//!
//! Probes, pages and the collector thread last as long as the JVM. Options, the data file and the
//! ports belong to one recording, and a JVM that is attached to again gets a new one.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender};
use jni::JNIEnv;
use jni::objects::GlobalRef;
use once_cell::sync::OnceCell;
use parking_lot::{Mutex, RwLock};

use crate::collector::{Collector, Message};
use crate::options::Options;
use crate::pages::Pages;
use crate::recording::{Outlets, Recording};
use crate::surroundings::Surroundings;
use crate::transform::Registry;

/// The collector sleeps between rounds, not on the channel of hits, so that a hit never has to wake it.
const ROUND: Duration = Duration::from_millis(50);
/// How long the exiting thread waits for the collector.
const EXIT_PATIENCE: Duration = Duration::from_secs(10);

static AGENT: OnceCell<Agent> = OnceCell::new();

/// Work for the collector thread. `None` ends the thread.
type Task = Option<Box<dyn FnOnce(&mut JNIEnv<'_>) + Send>>;

pub struct Agent {
    /// The `dev.jripple.agent.Native` object.
    java: GlobalRef,
    pub pages: Arc<Pages>,
    pub registry: Registry,
    pub surroundings: Surroundings,
    messages: Sender<Message>,
    tasks: (Sender<Task>, Receiver<Task>),
    options: RwLock<Option<Arc<Options>>>,
    /// Threads that load classes or hit probes never take this lock.
    state: Mutex<State>,
}

struct State {
    collector: Collector,
    outlets: Option<Outlets>,
}

impl Agent {
    pub fn get() -> Option<&'static Agent> {
        AGENT.get()
    }

    /// Sets up what lasts as long as the JVM.
    pub fn install(java: GlobalRef, pages: Pages) {
        let (messages, inbox) = crossbeam_channel::unbounded();
        let pages = Arc::new(pages);
        let state = Mutex::new(State { collector: Collector::new(inbox, pages.clone()), outlets: None });
        let (tasks, (registry, surroundings, options)) = (crossbeam_channel::unbounded(), Default::default());
        _ = AGENT.set(Agent { java, pages, registry, surroundings, messages, tasks, options, state });
    }

    /// Starts a recording. The error is one line for the user.
    pub fn start(&self, env: &mut JNIEnv<'_>, options: &str, program: String) -> Result<(), String> {
        let options = Options::parse(options)?;
        log::info!("jripple {} starts with {options:?}", env!("CARGO_PKG_VERSION"));
        let mut state = self.state.lock();
        if *self.pages.per_test.get_or_init(|| options.per_test) != options.per_test {
            return Err("option 'pertest' must stay as it was when this JVM was first attached to".into());
        }
        state.outlets = Some(Outlets::open(&options, program)?);
        state.collector.forget_all(env, options.per_test);
        *self.options.write() = Some(Arc::new(options));
        // Between recordings the collector makes no rounds.
        _ = self.tasks.0.send(Some(Box::new(|_| ())));
        Ok(())
    }

    /// The options of the recording, while there is one.
    pub fn options(&self) -> Option<Arc<Options>> {
        self.options.read().clone()
    }

    #[inline]
    pub fn send(&self, message: Message) {
        _ = self.messages.send(message);
    }

    /// Works on the recording, if there is one, on this thread.
    pub fn with_recording<T>(&self, work: impl FnOnce(&mut Recording<'_>) -> T) -> Option<T> {
        let State { collector, outlets } = &mut *self.state.lock();
        Some(work(&mut Recording { collector, outlets: outlets.as_mut()? }))
    }

    /// Lets a thread that is not the JVM's have work done by the collector thread, and waits for it.
    fn delegate<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut JNIEnv<'_>) -> Option<T> + Send + 'static,
    ) -> Option<T> {
        let (result, wait) = crossbeam_channel::bounded(1);
        self.tasks.0.send(Some(Box::new(move |env| _ = result.send(work(env))))).ok()?;
        wait.recv().ok()?
    }

    /// Works on the recording, if there is one, on the collector thread.
    pub fn on_collector<T: Send + 'static>(
        &'static self,
        work: impl FnOnce(&mut JNIEnv<'_>, &mut Recording<'_>) -> T + Send + 'static,
    ) -> Option<T> {
        self.delegate(move |env| self.with_recording(|recording| work(env, recording)))
    }

    /// The collector thread. It ends at exit, because HotSpot would wait 300 ms for a thread that
    /// is still in native code.
    pub fn collect(&self, env: &mut JNIEnv<'_>) {
        let mut due = Instant::now() + ROUND;
        loop {
            let task = if self.options().is_some() {
                self.tasks.1.recv_deadline(due).ok()
            } else {
                self.tasks.1.recv().ok()
            };
            match task {
                Some(Some(task)) => {
                    _ = env.with_local_frame(16, |env| {
                        task(env);
                        jni::errors::Result::Ok(())
                    });
                }
                Some(None) => return,
                None => {}
            }
            if Instant::now() >= due {
                due = Instant::now() + ROUND;
                self.with_recording(|recording| recording.round(env));
            }
        }
    }

    /// Restores the original bytecode, and ends the recording.
    pub fn detach(&'static self) -> Result<(), String> {
        let outcome = self.delegate(|env| {
            let problem = env
                .call_method(&self.java, "detach", "()Ljava/lang/String;", &[])
                .and_then(|value| value.l());
            let problem = problem.inspect_err(|_| _ = env.exception_clear()).ok()?;
            if !problem.is_null() {
                return Some(Err(env.get_string(&problem.into()).ok()?.into()));
            }
            self.finish(env);
            Some(Ok(()))
        });
        outcome.unwrap_or_else(|| Err("the JVM failed to restore its classes".into()))
    }

    /// Runs as the JVM dies: after all shutdown hooks, and on `Runtime.halt` too.
    pub fn exit(&self, env: &JNIEnv<'_>) {
        _ = self.tasks.0.send(None);
        self.finish(env);
    }

    /// After this nothing more is written, so the process may end at any moment.
    fn finish(&self, env: &JNIEnv<'_>) {
        let Some(mut state) = self.state.try_lock_for(EXIT_PATIENCE) else { return };
        *self.options.write() = None;
        if let Some(mut outlets) = state.outlets.take() {
            Recording { collector: &mut state.collector, outlets: &mut outlets }.finish(env);
        }
    }
}
