//! Keeps the data file up to date.

use std::io;
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use jripple_coverage::file::{Records, SharedFile};
use jripple_coverage::{RunId, Session};

use crate::collector::Collector;
use crate::options::Options;
use crate::warn::warn;

/// How long to wait for other JVMs that write the same file.
const PATIENCE: Duration = Duration::from_secs(5);
/// Less than this is never worth compacting.
const MIN_COMPACTION_BYTES: usize = 256 << 10;

pub struct Destination {
    path: PathBuf,
    run: RunId,
    session: Session,
    /// The file's size after our last write. If it is smaller now, our records may be gone.
    size: u64,
    /// What we have appended, and the amount at which to see whether it can be said in less.
    written: usize,
    compact_at: usize,
    warned: bool,
}

fn now() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_millis() as u64)
}

impl Destination {
    /// Prepares the file, so that a path that cannot work is found at start-up.
    pub fn open(options: &Options) -> Result<Destination, String> {
        let run = RunId(
            std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), (std::process::id(), now())) | 1,
        );
        let prepare = || {
            let path = std::path::absolute(&options.destfile)?;
            let mut file = SharedFile::lock(&path, PATIENCE)?;
            if options.append { file.check() } else { file.clear() }.map(|()| path)
        };
        let path = prepare()
            .map_err(|error| format!("cannot use destfile {}: {error}", options.destfile.display()))?;
        let session = Session {
            name: options
                .session
                .clone()
                .unwrap_or_else(|| format!("{}-{:08x}", std::process::id(), run.0 >> 32)),
            start: now(),
            end: now(),
            includes: options.scope.includes.as_str().into(),
            excludes: options.scope.excludes.as_str().into(),
        };
        Ok(Destination {
            path,
            run,
            session,
            size: u64::MAX,
            written: 0,
            compact_at: MIN_COMPACTION_BYTES,
            warned: false,
        })
    }

    /// Writes what is new. After a failure it stays new, and the next call tries again.
    pub fn update(&mut self, collector: &mut Collector) {
        match self.append(collector) {
            Ok(()) => collector.mark_written(),
            Err(error) if !std::mem::replace(&mut self.warned, true) => {
                warn(format_args!(
                    "cannot write {}: {error}; measuring goes on, and writing will be tried again",
                    self.path.display()
                ));
            }
            Err(error) => log::debug!("cannot write {}: {error}", self.path.display()),
        }
    }

    fn append(&mut self, collector: &Collector) -> io::Result<()> {
        let mut file = SharedFile::lock(&self.path, PATIENCE)?;
        self.session.end = now();
        let records = self.records(collector, file.size() == 0, file.size() < self.size);
        file.append(&records)?;
        self.size = file.size();
        self.written += records.len();
        if self.written > self.compact_at {
            let whole = self.records(collector, false, true);
            if self.written > 2 * whole.len() && file.replace_run(self.run, &whole).is_ok() {
                self.size = whole.len() as u64;
                self.written = whole.len();
            }
            self.compact_at = MIN_COMPACTION_BYTES.max(2 * self.written);
        }
        Ok(())
    }

    fn records(&self, collector: &Collector, header: bool, everything: bool) -> Vec<u8> {
        let mut records = if header { Records::with_header(self.run) } else { Records::new(self.run) };
        records.session(self.run, &self.session);
        if everything {
            collector.write_all(&mut records)
        } else {
            collector.write_news(&mut records)
        }
        records.into_bytes()
    }
}
