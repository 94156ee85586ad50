//! What can be done with a recording: rounds, dumps and resets.
//!
//! The data file always holds the hits since the last reset, and those that were dumped *to it*
//! before. Hits that a reset discards or hands to a client leave it.

use std::io;
use std::time::{Duration, Instant};

use crossbeam_channel::Receiver;
use jripple_control::Status;
use jripple_coverage::file::Records;
use jripple_coverage::{RunId, Session};

use crate::clock::{now, random_run};
use crate::collector::{Collector, ProbeTables, Ticket};
use crate::destination::Destination;
use crate::options::{Options, Output, host};
use crate::server::{Handover, Host, Server};

/// How often to see whether the local socket is still there.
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

impl Outlets {
    /// Finds out now what cannot work. The error is one line for the user.
    pub fn open(options: &Options, program: String, agent: &'static dyn Host) -> Result<Outlets, String> {
        if let Some(folder) = &options.class_dump {
            std::fs::create_dir_all(folder)
                .map_err(|error| format!("cannot use classdumpdir {}: {error}", folder.display()))?;
        }
        let server = Server::start(options, agent)?;
        let session = Session {
            name: options.session.clone().unwrap_or_else(|| format!("{}-{}", host(), std::process::id())),
            start: now(),
            end: now(),
            includes: options.scope.includes.as_str().into(),
            excludes: options.scope.excludes.as_str().into(),
        };
        let destination = match options.output {
            Output::File => Some(Destination::open(options, session.clone())?),
            Output::TcpServer | Output::None => None,
        };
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

/// A recording, while one thread works on it.
pub struct Recording<'a> {
    pub collector: &'a mut Collector,
    pub outlets: &'a mut Outlets,
    pub tables: &'a mut dyn ProbeTables,
}

impl Recording<'_> {
    /// Calls `write` if there is a data file that follows the hits by itself.
    fn keep_up(&mut self, write: impl FnOnce(&mut Destination, &mut Collector)) {
        if self.outlets.automatic
            && let Some(destination) = &mut self.outlets.destination
        {
            write(destination, self.collector);
        }
    }

    /// What the collector thread does twenty times a second.
    pub fn round(&mut self) {
        // The sweep calls the JVM, and so waits out a garbage collection. What has arrived need not.
        self.collector.drain();
        self.keep_up(Destination::write_news);
        self.collector.catch_up(self.tables);
        self.keep_up(Destination::write_news);
        if self.outlets.mended.elapsed() > MEND_INTERVAL {
            self.outlets.mended = Instant::now();
            self.outlets.server.mend();
        }
    }

    pub fn finish(&mut self) {
        self.collector.catch_up(self.tables);
        self.collector.abandon_tests(self.tables);
        self.collector.dismiss_watchers();
        self.keep_up(Destination::write_last);
    }

    pub fn status(&self) -> Status {
        let Outlets { program, destination, server, .. } = &self.outlets;
        let destfile = destination.as_ref().map(|destination| destination.path.display().to_string());
        let address = server.tcp.map(|address| address.to_string());
        Status {
            program: program.clone(),
            destfile: destfile.unwrap_or_default(),
            address: address.unwrap_or_default(),
        }
    }

    pub fn session_name(&self) -> &str {
        &self.outlets.session.name
    }

    pub fn rename_session(&mut self, name: String) {
        if let Some(destination) = &mut self.outlets.destination {
            destination.rename_session(&name);
        }
        self.outlets.session.name = name;
    }

    /// A data file with every hit since the last reset.
    pub fn snapshot(&mut self) -> Vec<u8> {
        self.collector.catch_up(self.tables);
        let mut records = Records::with_header(RunId::default());
        records.session(random_run(), &Session { end: now(), ..self.outlets.session.clone() });
        self.collector.write_window(&mut records);
        records.into_bytes()
    }

    /// A snapshot and a reset, with no hit between them. The hits stay here until they are settled.
    pub fn hand_over(&mut self) -> Handover {
        let data = self.snapshot();
        Handover { data, ticket: self.start_window() }
    }

    fn start_window(&mut self) -> Ticket {
        self.keep_up(Destination::write_news);
        self.outlets.session.start = now();
        self.collector.set_aside(self.tables)
    }

    /// Forgets hits that were handed over, or takes them back if they did not arrive.
    pub fn settle(&mut self, ticket: Ticket, arrived: bool) {
        if arrived {
            self.forget(ticket);
        } else {
            self.collector.take_back(ticket);
        }
    }

    fn forget(&mut self, ticket: Ticket) {
        self.collector.discard(ticket);
        self.keep_up(Destination::rewrite);
    }

    pub fn reset(&mut self) {
        self.collector.catch_up(self.tables);
        let ticket = self.start_window();
        self.forget(ticket);
    }

    /// Writes the hits to the data file, where no reset takes them from. If that fails, nothing is reset.
    pub fn dump(&mut self, reset: bool) -> io::Result<()> {
        self.collector.catch_up(self.tables);
        let Some(destination) = &mut self.outlets.destination else {
            return Err(io::Error::other("the agent's option 'output' is not 'file'"));
        };
        self.collector.keep_window();
        destination.dump(self.collector)?;
        if reset {
            let ticket = self.start_window();
            self.collector.discard(ticket);
        }
        Ok(())
    }

    /// Each method that starts to run from now on.
    pub fn watch(&mut self) -> Receiver<[String; 3]> {
        self.collector.catch_up(self.tables);
        self.collector.watch()
    }
}
