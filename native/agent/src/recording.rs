//! What can be done with a recording: rounds, dumps and resets.
//!
//! The data file always holds the hits since the last reset, and those that were dumped *to it*
//! before. Hits that a reset discards or hands to a client leave it.

use std::io;
use std::time::{Duration, Instant, SystemTime};

use crossbeam_channel::Receiver;
use jni::JNIEnv;
use jripple_control::Status;
use jripple_coverage::file::Records;
use jripple_coverage::{RunId, Session};

use crate::collector::{Collector, Ticket};
use crate::destination::Destination;
use crate::options::{Options, Output};
use crate::server::Server;

const MEND_INTERVAL: Duration = Duration::from_secs(5);

/// Where a recording's data goes.
pub struct Outlets {
    program: String,
    /// Its start is that of the recording, or of the last reset.
    session: Session,
    destination: Option<Destination>,
    /// Whether the file follows the hits without being asked.
    automatic: bool,
    server: Server,
    mended: Instant,
}

pub fn now() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_millis() as u64)
}

pub fn random_run() -> RunId {
    RunId(std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), (std::process::id(), now())) | 1)
}

impl Outlets {
    /// Finds out now what cannot work. The error is one line for the user.
    pub fn open(options: &Options, program: String) -> Result<Outlets, String> {
        if let Some(folder) = &options.class_dump {
            std::fs::create_dir_all(folder)
                .map_err(|error| format!("cannot use classdumpdir {}: {error}", folder.display()))?;
        }
        let server = Server::start(options)?;
        let session = Session {
            name: options
                .session
                .clone()
                .unwrap_or_else(|| format!("{}-{}", crate::options::host(), std::process::id())),
            start: now(),
            end: now(),
            includes: options.scope.includes.as_str().into(),
            excludes: options.scope.excludes.as_str().into(),
        };
        let destination = (options.output == Output::File)
            .then(|| Destination::open(options, session.clone()))
            .transpose()?;
        Ok(Outlets {
            program,
            session,
            destination,
            automatic: options.dump_on_exit,
            server,
            mended: Instant::now(),
        })
    }
}

pub struct Recording<'a> {
    pub collector: &'a mut Collector,
    pub outlets: &'a mut Outlets,
}

impl Recording<'_> {
    fn keep_up(&mut self, write: impl FnOnce(&mut Destination, &mut Collector)) {
        if let (Some(destination), true) = (&mut self.outlets.destination, self.outlets.automatic) {
            write(destination, self.collector);
        }
    }

    pub fn round(&mut self, env: &JNIEnv<'_>) {
        // The sweep calls the JVM, and so waits out a garbage collection. What has arrived need not.
        self.collector.drain();
        self.keep_up(Destination::write_news);
        self.collector.catch_up(env);
        self.keep_up(Destination::write_news);
        if self.outlets.mended.elapsed() > MEND_INTERVAL {
            self.outlets.mended = Instant::now();
            self.outlets.server.mend();
        }
    }

    pub fn finish(&mut self, env: &JNIEnv<'_>) {
        self.collector.catch_up(env);
        self.collector.abandon_tests(env);
        self.collector.dismiss_watchers();
        self.keep_up(Destination::write_last);
    }

    pub fn status(&self) -> Status {
        let Outlets { program, destination, server, .. } = &self.outlets;
        let destfile = destination.as_ref().map(|destination| destination.path.display().to_string());
        Status {
            program: program.clone(),
            destfile: destfile.unwrap_or_default(),
            address: server.tcp.map(|a| a.to_string()).unwrap_or_default(),
        }
    }

    pub fn session_name(&self) -> &str {
        &self.outlets.session.name
    }

    pub fn rename_session(&mut self, name: String) {
        self.outlets.destination.iter_mut().for_each(|destination| destination.rename_session(&name));
        self.outlets.session.name = name;
    }

    /// A data file with every hit since the last reset.
    pub fn snapshot(&mut self, env: &JNIEnv<'_>) -> Vec<u8> {
        self.collector.catch_up(env);
        let mut records = Records::with_header(RunId::default());
        records.session(random_run(), &Session { end: now(), ..self.outlets.session.clone() });
        self.collector.write_window(&mut records);
        records.into_bytes()
    }

    /// A snapshot and a reset, with no hit between them. The hits stay here until they are settled.
    pub fn hand_over(&mut self, env: &mut JNIEnv<'_>) -> (Vec<u8>, Ticket) {
        (self.snapshot(env), self.start_anew(env))
    }

    fn start_anew(&mut self, env: &mut JNIEnv<'_>) -> Ticket {
        self.keep_up(Destination::write_news);
        self.outlets.session.start = now();
        self.collector.set_aside(env)
    }

    /// Forgets hits that were handed over, or takes them back if they did not arrive.
    pub fn settle(&mut self, ticket: Ticket, arrived: bool) {
        self.collector.settle(ticket, arrived);
        if arrived {
            self.keep_up(Destination::rewrite);
        }
    }

    pub fn reset(&mut self, env: &mut JNIEnv<'_>) {
        self.collector.catch_up(env);
        let ticket = self.start_anew(env);
        self.settle(ticket, true);
    }

    /// Writes the hits to the data file, where no reset takes them from. If that fails, nothing is reset.
    pub fn dump(&mut self, env: &mut JNIEnv<'_>, reset: bool) -> io::Result<()> {
        self.collector.catch_up(env);
        let destination = self
            .outlets
            .destination
            .as_mut()
            .ok_or_else(|| io::Error::other("the agent's option 'output' is not 'file'"))?;
        self.collector.keep_window();
        destination.dump(self.collector)?;
        if reset {
            let ticket = self.start_anew(env);
            self.collector.settle(ticket, true);
        }
        Ok(())
    }

    /// Each method that starts to run from now on.
    pub fn watch(&mut self, env: &JNIEnv<'_>) -> Receiver<[String; 3]> {
        self.collector.catch_up(env);
        self.collector.watch()
    }
}
