//! What can be done with a recording: rounds, dumps and resets.
//!
//! The data file always holds the hits since the last reset, and those that were dumped *to it*
//! before. Hits that a reset discards or hands to a client leave it.

use std::io;
use std::time::{Duration, Instant};

use crossbeam_channel::Receiver;
use jripple_control::Status;
use jripple_coverage::file::Records;
use jripple_coverage::{Coverage, RunId, Session, companion, exec};

use crate::clock::{now, random_run};
use crate::collector::{Collector, ProbeTables, Ticket};
use crate::destination::Destination;
use crate::exec_destination::ExecDestination;
use crate::options::{Options, Output, host};
use crate::server::{Format, Handover, Host, Server};

/// How often to see whether the local socket is still there.
const MEND_INTERVAL: Duration = Duration::from_secs(5);

/// The kind of error of a dump that has nowhere to go.
pub const NO_OUTLET: io::ErrorKind = io::ErrorKind::NotConnected;

/// Where a recording's data goes.
pub struct Outlets {
    program: String,
    /// Its start is that of the recording, or of the last reset.
    session: Session,
    /// With an `.exec` file, this is its companion.
    destination: Option<Destination>,
    exec: Option<ExecDestination>,
    /// Whether dumps and the hits at exit go to those who are connected in JaCoCo's protocol.
    sends_to_peers: bool,
    /// Whether the file follows the hits without being asked.
    automatic: bool,
    server: Server,
    mended: Instant,
}

fn open_files(
    options: &Options,
    session: &Session,
) -> io::Result<(Option<Destination>, Option<ExecDestination>)> {
    let Options { destfile, append, dump_on_exit, .. } = options;
    if options.output != Output::File {
        return Ok((None, None));
    }
    if !options.writes_exec() {
        return Ok((Some(Destination::open(destfile, *append, session.clone())?), None));
    }
    let exec = ExecDestination::open(destfile, *append, *dump_on_exit, session.clone())?;
    // The file may be all that can be written in its folder. Only the records of tests cannot do without more.
    match Destination::open(&companion::path_of(destfile), true, session.clone()) {
        Err(error) if options.per_test => Err(error),
        companion => Ok((companion.ok(), Some(exec))),
    }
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
        let (destination, exec) = open_files(options, &session)
            .map_err(|error| format!("cannot use destfile {}: {error}", options.destfile.display()))?;
        Ok(Outlets {
            program,
            session,
            destination,
            exec,
            sends_to_peers: matches!(options.output, Output::TcpServer | Output::TcpClient),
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

    /// The same for a data file in JaCoCo's format.
    fn keep_exec_up(&mut self, write: impl FnOnce(&mut ExecDestination, &mut Collector)) {
        if self.outlets.automatic
            && let Some(exec) = &mut self.outlets.exec
        {
            write(exec, self.collector);
        }
    }

    /// What the collector thread does twenty times a second.
    pub fn round(&mut self) {
        // The sweep calls the JVM, and so waits out a garbage collection. What has arrived need not.
        self.collector.drain();
        self.keep_up(Destination::write_news);
        self.collector.catch_up(self.tables);
        self.keep_up(Destination::write_news);
        self.keep_exec_up(ExecDestination::write_news);
        self.collector.tidy();
        if self.outlets.mended.elapsed() > MEND_INTERVAL {
            self.outlets.mended = Instant::now();
            self.outlets.server.mend();
        }
    }

    pub fn finish(&mut self) {
        self.collector.catch_up_with_survey(self.tables);
        self.collector.abandon_tests(self.tables);
        self.collector.dismiss_watchers();
        self.keep_up(Destination::write_last);
        self.keep_exec_up(ExecDestination::write_last);
        if self.outlets.automatic {
            _ = self.send_to_peers();
        }
    }

    fn send_to_peers(&mut self) -> io::Result<()> {
        if !self.outlets.sends_to_peers {
            return Err(io::Error::new(NO_OUTLET, "the agent's option 'output' is not 'file'"));
        }
        if self.outlets.server.peers.are_absent() {
            return Err(io::Error::new(
                NO_OUTLET,
                "the agent's option 'output' is not 'file', and no client is connected",
            ));
        }
        let data = self.encode_window(Format::JaCoCo);
        self.outlets.server.peers.send(&data)
    }

    pub fn status(&self) -> Status {
        let Outlets { program, destination, exec, server, .. } = &self.outlets;
        let path = exec
            .as_ref()
            .map(|exec| &exec.path)
            .or(destination.as_ref().map(|destination| &destination.path));
        let destfile = path.map(|path| path.display().to_string());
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
        let now = now();
        if let Some(destination) = &mut self.outlets.destination {
            destination.rename_session(&name, now);
        }
        if let Some(exec) = &mut self.outlets.exec {
            exec.rename_session(&name, now);
        }
        self.outlets.session.name = name;
    }

    /// A data file with every hit since the last reset.
    pub fn snapshot(&mut self, format: Format) -> Vec<u8> {
        self.collector.catch_up_with_survey(self.tables);
        self.encode_window(format)
    }

    fn encode_window(&mut self, format: Format) -> Vec<u8> {
        let session = Session { end: now(), ..self.outlets.session.clone() };
        if format == Format::JaCoCo {
            let mut hits = Coverage::default();
            hits.add_session(RunId::default(), session);
            self.collector.translate_window(&mut hits);
            return exec::encode(&hits);
        }
        let mut records = Records::with_header(RunId::default());
        records.session(random_run(), &session);
        self.collector.write_window(&mut records);
        records.into_bytes()
    }

    /// A snapshot and a reset, with no hit between them. The hits stay here until they are settled.
    pub fn hand_over(&mut self, format: Format) -> Handover {
        let data = self.snapshot(format);
        if format == Format::JaCoCo && !self.collector.knows_lines() {
            // The data has no hits, so none leave. No window ever has this ticket.
            return Handover { data, ticket: Ticket::default() };
        }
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
        self.keep_exec_up(ExecDestination::write_last);
    }

    pub fn reset(&mut self) {
        self.collector.catch_up(self.tables);
        let ticket = self.start_window();
        self.forget(ticket);
    }

    /// Writes the hits to the data file, where no reset takes them from, or else sends them to JaCoCo's
    /// clients. If that fails, nothing is reset.
    pub fn dump(&mut self, reset: bool) -> io::Result<()> {
        self.collector.catch_up_with_survey(self.tables);
        if let Some(exec) = &mut self.outlets.exec {
            exec.dump(self.collector)?;
        }
        if let Some(destination) = &mut self.outlets.destination {
            self.collector.keep_window();
            destination.dump(self.collector)?;
        } else if self.outlets.exec.is_none() {
            self.send_to_peers()?;
        }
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
