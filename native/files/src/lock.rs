//! Keeping other writers from a file, also where the file system has no locks.

use std::fs::{self, File, TryLockError};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

/// A claim that stays this long is taken for that of a process that was killed.
const CLAIM_LIFETIME: Duration = Duration::from_secs(3);
const PAUSE: Duration = Duration::from_millis(1);

/// The kind of error that [`Claim::confirm`] gives. It is worth starting over.
pub const CLAIM_BROKEN: ErrorKind = ErrorKind::ResourceBusy;

/// What came of asking the file system for a lock.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Locking {
    /// The lock is held until the file is closed.
    Held,
    /// Another process has it.
    Taken,
    /// There are no locks, as on some network and container mounts. Take a [`Claim`].
    Unsupported,
}

/// Asks for the lock of an open file, without waiting.
pub fn try_lock(file: &File) -> Locking {
    match file.try_lock() {
        Ok(()) => Locking::Held,
        Err(TryLockError::WouldBlock) => Locking::Taken,
        Err(TryLockError::Error(_)) => Locking::Unsupported,
    }
}

/// Waits a moment for another writer, or fails if the time is up.
pub fn pause_before(deadline: Instant) -> io::Result<()> {
    if Instant::now() > deadline {
        return Err(io::Error::new(ErrorKind::TimedOut, "another process keeps it locked"));
    }
    std::thread::sleep(PAUSE);
    Ok(())
}

/// Stands in for a lock. It is a file beside the one that it guards, which only one process can create.
///
/// Nothing removes the claim of a process that was killed, so an old claim is broken. Its owner may
/// only have been slow, and must therefore [`confirm`](Claim::confirm) it around each change.
pub struct Claim {
    path: PathBuf,
    /// The contents of the file, which no other claim has.
    mark: String,
}

impl Claim {
    /// Waits until `guarded` is free, and claims it.
    pub fn take(guarded: &Path, deadline: Instant) -> io::Result<Claim> {
        Claim::take_breaking_after(guarded, deadline, CLAIM_LIFETIME)
    }

    fn take_breaking_after(guarded: &Path, deadline: Instant, lifetime: Duration) -> io::Result<Claim> {
        let mut path = fs::canonicalize(guarded)?.into_os_string();
        path.push(".claim");
        let path = PathBuf::from(path);
        // Machines that share a folder need not share a clock, so a claim's age is what we have seen of it.
        let mut seen_mark = None;
        let mut seen_since = Instant::now();
        loop {
            match File::create_new(&path) {
                Ok(file) => return Claim::sign(file, path),
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                Err(error) => return Err(error),
            }
            let theirs = fs::read(&path).ok();
            if theirs != seen_mark {
                seen_mark = theirs;
                seen_since = Instant::now();
            } else if seen_since.elapsed() > lifetime {
                _ = fs::remove_file(&path);
                seen_mark = None;
                seen_since = Instant::now();
            }
            pause_before(deadline)?;
        }
    }

    fn sign(mut file: File, path: PathBuf) -> io::Result<Claim> {
        let mark = format!("{:016x}", RandomState::new().hash_one((std::process::id(), SystemTime::now())));
        if let Err(error) = file.write_all(mark.as_bytes()) {
            _ = fs::remove_file(path);
            return Err(error);
        }
        Ok(Claim { path, mark })
    }

    /// A word that no other claim has.
    pub fn mark(&self) -> &str {
        &self.mark
    }

    /// Fails if another process has broken the claim.
    pub fn confirm(&self) -> io::Result<()> {
        if fs::read(&self.path).is_ok_and(|found| found == self.mark.as_bytes()) {
            return Ok(());
        }
        Err(io::Error::new(
            CLAIM_BROKEN,
            "its file system has no locks, and another process took it over; try again",
        ))
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        if self.confirm().is_ok() {
            _ = fs::remove_file(&self.path);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LONG: Duration = Duration::from_secs(600);

    #[test]
    fn a_claim_keeps_others_out_until_it_is_dropped() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("data");
        fs::write(&path, "").unwrap();
        let take = || Claim::take_breaking_after(&path, Instant::now(), LONG);
        let first = take().unwrap();
        assert_eq!(take().err().unwrap().kind(), ErrorKind::TimedOut);
        drop(first);
        drop(take().unwrap());
        assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    }

    #[test]
    fn an_old_claim_is_broken_and_its_owner_finds_out() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let take = || Claim::take_breaking_after(file.path(), Instant::now() + LONG, Duration::ZERO).unwrap();
        let slow = take();
        let next = take();
        assert!(slow.confirm().is_err());
        drop(slow);
        next.confirm().unwrap();
    }
}
