//! The agent's life: start, the collector's rounds, and exit.

use std::time::Duration;

use crossbeam_channel::Sender;
use jni::JNIEnv;
use once_cell::sync::OnceCell;
use parking_lot::Mutex;

use crate::collector::{Collector, Message};
use crate::destination::Destination;
use crate::options::Options;
use crate::pages::Pages;
use crate::transform::Registry;

/// The collector sleeps between rounds, not on the channel, so that a hit never has to wake it.
pub const ROUND: Duration = Duration::from_millis(100);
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
        let agent = Agent { options, pages, registry: Registry::default(), messages, recording };
        AGENT.try_insert(agent).map_err(|_| "the agent is running already".into())
    }

    #[inline]
    pub fn send(&self, message: Message) {
        _ = self.messages.send(message);
    }

    /// One round of the collector thread.
    pub fn collect(&self, env: &JNIEnv<'_>) {
        let Recording { collector, destination, closed } = &mut *self.recording.lock();
        if *closed {
            return;
        }
        collector.catch_up(env, &self.pages);
        if self.options.dump_on_exit && collector.has_news() {
            destination.update(collector);
        }
    }

    /// Runs as the JVM dies: after all shutdown hooks, and on `Runtime.halt` too.
    pub fn exit(&self, env: &JNIEnv<'_>) {
        let Some(mut recording) = self.recording.try_lock_for(EXIT_PATIENCE) else { return };
        let Recording { collector, destination, closed } = &mut *recording;
        *closed = true;
        if self.options.dump_on_exit {
            collector.catch_up(env, &self.pages);
            destination.update(collector);
        }
    }
}
