//! Keeps the data file up to date.

use std::io;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use jripple_coverage::file::{Records, SharedFile};
use jripple_coverage::{RunId, Session};
use jripple_files::lock::CLAIM_BROKEN;

use crate::clock::{now, random_run};
use crate::collector::Collector;
use crate::options::Options;
use crate::warn::warn;

/// How long to wait for other JVMs that write the same file.
const PATIENCE: Duration = Duration::from_secs(5);
/// How long to leave a file alone that could not be written.
const BACK_OFF: Duration = Duration::from_secs(1);
/// Less than this is never worth compacting.
const MIN_COMPACTION_BYTES: usize = 256 << 10;

pub struct Destination {
    pub path: PathBuf,
    run: RunId,
    session: Session,
    /// Whether the program has dumped under the session's present name.
    dumped: bool,
    /// Sessions that were renamed after a dump, and have yet to be written under their old names.
    closed_sessions: Vec<Session>,
    /// The file's size after our last write. If it is smaller now, our records may be gone.
    size: u64,
    /// What we have appended, and the amount at which to see whether it can be said in less.
    written: usize,
    compact_at: usize,
    /// Whether the file holds hits that a reset has taken away.
    stale: bool,
    /// When the last write failed, if it did.
    failed: Option<Instant>,
    warned: bool,
}

/// Returns the file's absolute path.
fn prepare(options: &Options) -> io::Result<PathBuf> {
    let path = std::path::absolute(&options.destfile)?;
    let mut file = SharedFile::lock(&path, PATIENCE)?;
    if options.append {
        file.check()?;
    } else {
        file.clear()?;
    }
    Ok(path)
}

impl Destination {
    /// Prepares the file, so that a path that cannot work is found at start-up.
    pub fn open(options: &Options, session: Session) -> Result<Destination, String> {
        Ok(Destination {
            path: prepare(options)
                .map_err(|error| format!("cannot use destfile {}: {error}", options.destfile.display()))?,
            run: random_run(),
            session,
            dumped: false,
            closed_sessions: Vec::new(),
            size: u64::MAX,
            written: 0,
            compact_at: MIN_COMPACTION_BYTES,
            stale: false,
            failed: None,
            warned: false,
        })
    }

    pub fn rename_session(&mut self, name: &str) {
        if self.session.name != name && self.dumped {
            self.dumped = false;
            self.closed_sessions.push(self.session.clone());
            self.session.start = now();
        }
        self.session.name = name.into();
    }

    /// Writes if there is something to write, so that an idle JVM does not.
    pub fn write_news(&mut self, collector: &mut Collector) {
        let is_due = match self.failed {
            Some(failed) => failed.elapsed() > BACK_OFF,
            None => collector.has_news(),
        };
        if is_due {
            self.write_last(collector);
        }
    }

    /// Writes in any case, and warns the first time that fails.
    pub fn write_last(&mut self, collector: &mut Collector) {
        let mut outcome = self.write(collector);
        if outcome.as_ref().is_err_and(|error| error.kind() == CLAIM_BROKEN) {
            outcome = self.write(collector);
        }
        match outcome {
            Err(error) if !self.warned => {
                self.warned = true;
                warn(format_args!(
                    "cannot write {}: {error}; measuring goes on, and writing will be tried again",
                    self.path.display()
                ));
            }
            outcome => log::trace!("writing {}: {outcome:?}", self.path.display()),
        }
    }

    /// Takes out the hits that the collector no longer has.
    pub fn rewrite(&mut self, collector: &mut Collector) {
        self.stale = true;
        self.write_last(collector);
    }

    /// Writes because the program asks, and leaves a failure to the program.
    pub fn dump(&mut self, collector: &mut Collector) -> io::Result<()> {
        self.dumped = true;
        self.write(collector)
            .map_err(|error| io::Error::other(format!("cannot write {}: {error}", self.path.display())))
    }

    fn write(&mut self, collector: &mut Collector) -> io::Result<()> {
        let outcome = self.append(collector);
        collector.mark_written();
        self.failed = outcome.is_err().then(Instant::now);
        outcome
    }

    fn append(&mut self, collector: &Collector) -> io::Result<()> {
        let mut file = SharedFile::lock(&self.path, PATIENCE)?;
        self.session.end = now();
        let mut records =
            if file.size() == 0 { Records::with_header(self.run) } else { Records::new(self.run) };
        self.write_sessions(&mut records);
        let may_lack_earlier_records = file.size() < self.size || self.failed.is_some();
        if may_lack_earlier_records {
            collector.write_all(&mut records);
        } else {
            collector.write_news(&mut records);
        }
        let records = records.into_bytes();
        file.append(&records)?;
        self.closed_sessions.clear();
        self.size = file.size();
        self.written += records.len();
        if self.stale || self.written > self.compact_at {
            self.compact(file, collector)?;
        }
        Ok(())
    }

    /// Replaces this run's records by one full set, if they are stale or that saves at least half.
    fn compact(&mut self, file: SharedFile, collector: &Collector) -> io::Result<()> {
        let mut records = Records::new(self.run);
        self.write_sessions(&mut records);
        collector.write_all(&mut records);
        let whole = records.into_bytes();
        if self.stale || self.written > 2 * whole.len() {
            self.size = file.replace_run(self.run, &whole)?;
            self.written = whole.len();
            self.stale = false;
        }
        self.compact_at = MIN_COMPACTION_BYTES.max(2 * self.written);
        Ok(())
    }

    fn write_sessions(&self, records: &mut Records) {
        for session in &self.closed_sessions {
            records.session(random_run(), session);
        }
        records.session(self.run, &self.session);
    }
}
