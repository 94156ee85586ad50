//! Keeps a data file in jripple's format up to date.

use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use jripple_coverage::file::{Records, SharedFile};
use jripple_coverage::{RunId, Session};
use jripple_files::lock::CLAIM_BROKEN;

use crate::clock::{now, random_run};
use crate::collector::Collector;
use crate::warn::warn;

/// How long to wait for other JVMs that write the same file.
pub const PATIENCE: Duration = Duration::from_secs(5);
/// How long to leave a file alone that could not be written.
pub const BACK_OFF: Duration = Duration::from_secs(1);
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
fn prepare(path: &Path, append: bool) -> io::Result<PathBuf> {
    let path = std::path::absolute(path)?;
    let mut file = SharedFile::lock(&path, PATIENCE)?;
    if append {
        file.check()?;
    } else {
        file.clear()?;
    }
    Ok(path)
}

pub fn cannot_write(path: &Path, error: &io::Error) -> io::Error {
    io::Error::other(format!("cannot write {}: {error}", path.display()))
}

pub fn warn_of_failure(path: &Path, error: &io::Error) {
    warn(format_args!("{}; measuring goes on, and writing will be tried again", cannot_write(path, error)));
}

impl Destination {
    /// Prepares the file, so that a path that cannot work is found at start-up.
    pub fn open(path: &Path, append: bool, session: Session) -> io::Result<Destination> {
        Ok(Destination {
            path: prepare(path, append)?,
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

    /// After a dump, a new name starts a new session at the time `now`.
    pub fn rename_session(&mut self, name: &str, now: u64) {
        if self.session.name != name && self.dumped {
            self.dumped = false;
            self.closed_sessions.push(self.session.clone());
            self.session.start = now;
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
                warn_of_failure(&self.path, &error);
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
        self.write(collector).map_err(|error| cannot_write(&self.path, &error))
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
