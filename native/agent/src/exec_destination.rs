//! Keeps a data file in JaCoCo's format up to date.
//!
//! JaCoCo refuses a file with an unfinished block, which a kill in the middle of an append would leave. So
//! each write replaces the file in one step. This JVM's part of it is one session and its classes.

use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use jripple_classfile::archive::CodeSource;
use jripple_coverage::file::{self, Damage, SharedFile};
use jripple_coverage::{Coverage, RunId, Session, companion, exec};
use jripple_jacoco::ProbeMap;

use crate::clock::now;
use crate::collector::Collector;
use crate::destination::{BACK_OFF, PATIENCE, cannot_write, warn_of_failure};
use crate::warn::warn;

/// The least time between two writes that nobody asked for.
const MIN_PAUSE: Duration = Duration::from_millis(150);
/// The pause is at least this many times as long as the last write took.
const PAUSE_PER_WRITE: u32 = 5;

pub struct ExecDestination {
    pub path: PathBuf,
    session: Session,
    /// Whether the program has dumped under the session's present name.
    dumped: bool,
    /// The blocks that the next write replaces. Those of a dump stay.
    own_part: Vec<u8>,
    /// The collector's revision that the file has.
    written: Option<u64>,
    next_write: Instant,
    warned: bool,
}

/// What the file holds, in JaCoCo's format. Its companion is left with only what belongs to that.
fn take_stock(file: &mut SharedFile, path: &Path, append: bool) -> io::Result<Vec<u8>> {
    file.check_replaceable()?;
    let mut old = if append { file.contents()? } else { Vec::new() };
    let beside = companion::path_of(path);
    if !old.is_empty() && !exec::is_exec(&old) {
        return move_to_companion(&old, &beside);
    }
    let mut theirs = Coverage::default();
    match exec::decode(&old, &mut theirs).map_err(io::Error::other)?.pop() {
        Some(damage @ Damage::Torn { offset }) => {
            warn(format_args!("{}: {damage}", path.display()));
            old.truncate(offset);
        }
        Some(Damage::Corrupt { offset, .. }) => {
            return Err(io::Error::other(format!("it is damaged at offset {offset}")));
        }
        None => {}
    }
    if beside.is_file() {
        let mut companion = SharedFile::lock(&beside, PATIENCE)?;
        if !companion::belongs_to(&file::sessions(&companion.contents()?), &theirs) {
            companion.clear()?;
        }
    }
    Ok(old)
}

/// Earlier releases wrote jripple's format whatever the name. Such data becomes the companion, whole, and
/// is translated as far as its class files are still there.
fn move_to_companion(old: &[u8], beside: &Path) -> io::Result<Vec<u8>> {
    let mut ours = Coverage::default();
    file::decode(old, &mut ours).map_err(io::Error::other)?;
    let mut companion = SharedFile::lock(beside, PATIENCE)?;
    companion.check_replaceable()?;
    companion.replace(old)?;
    for mut source in ours.locations.clone().iter().filter_map(|url| CodeSource::open(url)) {
        for name in source.class_names() {
            let Some(hits) = ours.classes.get(&name) else { continue };
            let Some(map) = source.read(&name, 0).and_then(|bytes| ProbeMap::of(&bytes).ok()) else {
                continue;
            };
            let fired =
                map.fired(|id| hits.iter().find(|(key, _)| key.id(&name) == id).map(|(_, bits)| bits));
            if let Some(probes) = fired {
                ours.add_exec_class(name, map.id(), &probes);
            }
        }
    }
    Ok(exec::encode(&ours))
}

/// `all` without the first occurrence of `part`. Others may have added to the file, or rewritten it.
fn without(mut all: Vec<u8>, part: &[u8]) -> Vec<u8> {
    if let Some(start) = memchr::memmem::find(&all, part) {
        all.drain(start..start + part.len());
    }
    all
}

impl ExecDestination {
    /// Prepares the file and its companion. With `automatic` the session is in the file from the start.
    pub fn open(path: &Path, append: bool, automatic: bool, session: Session) -> io::Result<ExecDestination> {
        let path = std::path::absolute(path)?;
        let mut file = SharedFile::lock(&path, PATIENCE)?;
        let mut contents = take_stock(&mut file, &path, append)?;
        let mut start = Coverage::default();
        if automatic {
            start.add_session(RunId::default(), session.clone());
        }
        let own_part = exec::encode(&start);
        contents.extend(&own_part);
        file.replace(&contents)?;
        Ok(ExecDestination {
            path,
            session,
            dumped: false,
            // A bare header is like any other in the file.
            own_part: if automatic { own_part } else { Vec::new() },
            written: None,
            next_write: Instant::now(),
            warned: false,
        })
    }

    /// After a dump, a new name starts a new session at the time `now`.
    pub fn rename_session(&mut self, name: &str, now: u64) {
        if self.session.name != name && self.dumped {
            self.dumped = false;
            self.session.start = now;
        }
        self.session.name = name.into();
    }

    /// Writes if the hits have changed, and the last write is long enough ago.
    pub fn write_news(&mut self, collector: &mut Collector) {
        if Instant::now() >= self.next_write && self.written != Some(collector.revision()) {
            self.write_last(collector);
        }
    }

    /// Writes in any case, and warns the first time that fails.
    pub fn write_last(&mut self, collector: &mut Collector) {
        // A claim that was broken is taken anew by the second attempt.
        let outcome = self.write(collector).or_else(|error| match error.kind() {
            jripple_files::lock::CLAIM_BROKEN => self.write(collector),
            _ => Err(error),
        });
        if let Err(error) = outcome
            && !std::mem::replace(&mut self.warned, true)
        {
            warn_of_failure(&self.path, &error);
        }
    }

    /// Writes because the program asks. As with JaCoCo, each dump stays in the file as a session of its own.
    pub fn dump(&mut self, collector: &mut Collector) -> io::Result<()> {
        self.write(collector).map_err(|error| cannot_write(&self.path, &error))?;
        self.dumped = true;
        self.own_part.clear();
        Ok(())
    }

    fn write(&mut self, collector: &mut Collector) -> io::Result<()> {
        self.next_write = Instant::now() + BACK_OFF;
        let mut file = SharedFile::lock(&self.path, PATIENCE)?;
        let started = Instant::now();
        let mut hits = Coverage::default();
        hits.add_session(RunId::default(), Session { end: now(), ..self.session.clone() });
        collector.translate_window(&mut hits);
        collector.translate_aside(&mut hits);
        let own_part = exec::encode(&hits);

        let mut contents = without(file.contents()?, &self.own_part);
        if !contents.is_empty() && !exec::is_exec(&contents) {
            return Err(io::Error::other("it is no longer in JaCoCo's format"));
        }
        contents.extend(&own_part);
        file.replace(&contents)?;
        self.own_part = own_part;
        self.written = Some(collector.revision());
        self.next_write = Instant::now() + MIN_PAUSE.max(started.elapsed() * PAUSE_PER_WRITE);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn open(path: &Path, start: u64) -> io::Result<ExecDestination> {
        ExecDestination::open(path, true, true, Session { start, ..Session::default() })
    }

    fn starts(path: &Path) -> Vec<u64> {
        let mut coverage = Coverage::default();
        assert_eq!(exec::decode(&std::fs::read(path).unwrap(), &mut coverage), Ok(Vec::new()));
        let mut starts: Vec<u64> = coverage.sessions.values().map(|session| session.start).collect();
        starts.sort_unstable();
        starts
    }

    #[test]
    fn only_the_own_part_is_taken_out() {
        assert_eq!(without(b"theirs ours later".into(), b"ours "), b"theirs later");
        assert_eq!(without(b"merged".into(), b"ours "), b"merged");
        assert_eq!(without(b"theirs".into(), b""), b"theirs");
    }

    #[test]
    fn an_unfinished_block_is_cut_off_and_other_damage_is_refused() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("jacoco.exec");
        open(&path, 1).unwrap();
        let sound = std::fs::read(&path).unwrap();
        std::fs::write(&path, [&sound[..], &[exec::CLASS, 0]].concat()).unwrap();
        open(&path, 2).unwrap();
        assert_eq!(starts(&path), [1, 2]);
        std::fs::write(&path, [&sound[..], b"text"].concat()).unwrap();
        assert!(open(&path, 3).err().unwrap().to_string().starts_with("it is damaged"));
    }
}
