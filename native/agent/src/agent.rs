//! The agent's life: start, the collector's rounds, and exit.

use std::time::Duration;

use crossbeam_channel::Sender;
use jni::JNIEnv;
use once_cell::sync::OnceCell;
use parking_lot::{Condvar, Mutex, MutexGuard};

use crate::collector::{Collector, Message};
use crate::destination::Destination;
use crate::options::Options;
use crate::pages::Pages;
use crate::transform::Registry;

/// The collector sleeps between rounds, not on the channel, so that a hit never has to wake it.
const ROUND: Duration = Duration::from_millis(100);
/// How long the exiting thread waits for a round to end.
const EXIT_PATIENCE: Duration = Duration::from_secs(10);

static AGENT: OnceCell<Agent> = OnceCell::new();

pub struct Agent {
    pub options: Options,
    pub pages: Pages,
    pub registry: Registry,
    messages: Sender<Message>,
    /// Held by the collector thread during a round. Threads that load classes or hit probes never take it.
    recording: Mutex<Recording>,
    exiting: Condvar,
}

struct Recording {
    collector: Collector,
    destination: Destination,
    /// Set at exit, after which the process may end in the middle of a write.
    closed: bool,
}

impl Agent {
    pub fn get() -> Option<&'static Agent> {
        AGENT.get()
    }

    /// The error is one line for the user.
    pub fn start(options: &str, pages: Pages) -> Result<&'static Agent, String> {
        let options = Options::parse(options)?;
        if let Some(folder) = &options.class_dump {
            std::fs::create_dir_all(folder)
                .map_err(|error| format!("cannot use classdumpdir {}: {error}", folder.display()))?;
        }
        let destination = Destination::open(&options)?;
        let (messages, inbox) = crossbeam_channel::unbounded();
        let recording =
            Mutex::new(Recording { collector: Collector::new(inbox), destination, closed: false });
        log::info!("jripple {} starts with {options:?}", env!("CARGO_PKG_VERSION"));
        let agent = Agent {
            options,
            pages,
            registry: Registry::default(),
            messages,
            recording,
            exiting: Condvar::new(),
        };
        AGENT.try_insert(agent).map_err(|_| "the agent is running already".into())
    }

    #[inline]
    pub fn send(&self, message: Message) {
        _ = self.messages.send(message);
    }

    /// The collector thread. It ends at exit, because HotSpot would wait 300 ms for a thread that
    /// is still in native code.
    pub fn collect(&self, env: &JNIEnv<'_>) {
        let mut recording = self.recording.lock();
        while !recording.closed {
            self.exiting.wait_for(&mut recording, ROUND);
            let Recording { collector, destination, closed: false } = &mut *recording else { break };
            collector.catch_up(env, &self.pages);
            if self.options.dump_on_exit && collector.has_news() {
                destination.update(collector);
            }
        }
    }

    /// Runs as the JVM dies: after all shutdown hooks, and on `Runtime.halt` too.
    pub fn exit(&self, env: &JNIEnv<'_>) {
        let Some(mut recording) = self.recording.try_lock_for(EXIT_PATIENCE) else { return };
        recording.closed = true;
        self.exiting.notify_all();
        MutexGuard::bump(&mut recording);
        let Recording { collector, destination, .. } = &mut *recording;
        if self.options.dump_on_exit {
            collector.catch_up(env, &self.pages);
            destination.update(collector);
        }
    }
}
