//! A data file that several processes write at once.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use jripple_files::lock::{Claim, pause_before};
use same_file::Handle;

use super::format::kind;
use super::frame::{self, Item};
use super::read::{FormatError, check_version, is_data};
use super::write::Records;
use crate::model::RunId;

/// Enough of a file's start to hold its header record.
const HEADER_BYTES: u64 = 64;
/// Enough of a file's start to tell what kind of file it is.
const MAGIC_BYTES: u64 = 8;

/// A data file, open and locked against other writers until this is dropped.
pub struct SharedFile {
    path: PathBuf,
    file: File,
    length: u64,
    /// Stands in for the lock where there is none. It comes last, so that the file is closed first.
    claim: Option<Claim>,
}

/// A file that no other writer has.
struct Locked {
    file: File,
    claim: Option<Claim>,
}

fn for_update() -> OpenOptions {
    let mut options = OpenOptions::new();
    options.read(true).write(true).create(true).truncate(false);
    options
}

/// Writes at wherever the file ends at that moment.
fn append_to(path: &Path, bytes: &[u8]) -> io::Result<()> {
    OpenOptions::new().append(true).open(path)?.write_all(bytes)
}

/// Returns `None` while another writer has the file's lock.
#[cfg(not(windows))]
fn try_open_locked(path: &Path, deadline: Instant) -> io::Result<Option<Locked>> {
    use jripple_files::lock::{Locking, try_lock};

    let file = for_update().open(path)?;
    match try_lock(&file) {
        Locking::Taken => Ok(None),
        Locking::Unsupported if file.metadata()?.is_file() => {
            let claim = Claim::take(path, deadline).map_err(|error| match error.kind() {
                io::ErrorKind::TimedOut => error,
                _ => io::Error::other(format!(
                    "its file system has no locks, and no file can be made beside it to stand in for one ({error})"
                )),
            })?;
            // A network file system shows what others have written only to a file that is opened afterwards.
            Ok(Some(Locked { file: for_update().open(path)?, claim: Some(claim) }))
        }
        Locking::Held | Locking::Unsupported => Ok(Some(Locked { file, claim: None })),
    }
}

/// Returns `None` while another writer has the file. A lock on Windows would keep readers out too,
/// so the file is opened in a mode that shares it with everyone but writers.
#[cfg(windows)]
fn try_open_locked(path: &Path, _: Instant) -> io::Result<Option<Locked>> {
    use std::os::windows::fs::OpenOptionsExt;

    const FILE_SHARE_READ: u32 = 1;
    const FILE_SHARE_DELETE: u32 = 4;
    const ERROR_SHARING_VIOLATION: i32 = 32;
    match for_update().share_mode(FILE_SHARE_READ | FILE_SHARE_DELETE).open(path) {
        Err(error) if error.raw_os_error() == Some(ERROR_SHARING_VIOLATION) => Ok(None),
        outcome => outcome.map(|file| Some(Locked { file, claim: None })),
    }
}

impl SharedFile {
    /// Opens the file, creating it and its folder if need be. Waits for its lock at most `patience`.
    pub fn lock(path: &Path, patience: Duration) -> io::Result<SharedFile> {
        let deadline = Instant::now() + patience;
        loop {
            let locked = match (try_open_locked(path, deadline), path.parent()) {
                (Err(error), Some(folder)) if error.kind() == io::ErrorKind::NotFound => {
                    fs::create_dir_all(folder).and_then(|()| try_open_locked(path, deadline))?
                }
                (outcome, _) => outcome?,
            };
            // The last holder of the lock may have put a new file in this one's place.
            if let Some(Locked { file, claim }) = locked
                && Handle::from_path(path).ok() == Some(Handle::from_file(file.try_clone()?)?)
            {
                return Ok(SharedFile { path: path.to_owned(), length: file.metadata()?.len(), file, claim });
            }
            pause_before(deadline)?;
        }
    }

    /// Fails if another writer has taken the file over, which can happen only where there are no locks.
    fn confirm(&self) -> io::Result<()> {
        self.claim.as_ref().map_or(Ok(()), Claim::confirm)
    }

    /// The file's size in bytes.
    pub fn size(&self) -> u64 {
        self.length
    }

    /// Fails if the file holds something that records of this version must not be appended to.
    pub fn check(&mut self) -> io::Result<()> {
        let start = self.read(HEADER_BYTES)?;
        match frame::items(&start).next() {
            Some(Item::Record(header)) => check_version(&header).map_err(io::Error::other),
            _ if is_data(&start) => Ok(()),
            _ => Err(io::Error::other(FormatError::NotData)),
        }
    }

    fn read(&mut self, limit: u64) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.file.rewind()?;
        (&self.file).take(limit.min(self.length)).read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    /// Fails unless the file is empty or holds coverage data, ours or JaCoCo's.
    pub fn check_replaceable(&mut self) -> io::Result<()> {
        let start = self.read(MAGIC_BYTES)?;
        if is_data(&start) || crate::exec::is_exec(&start) {
            Ok(())
        } else {
            Err(io::Error::other(FormatError::NotData))
        }
    }

    /// Empties a file of coverage data.
    pub fn clear(&mut self) -> io::Result<()> {
        self.check_replaceable()?;
        if self.length > 0 {
            self.confirm()?;
            self.file.set_len(0)?;
            self.length = 0;
        }
        Ok(())
    }

    /// Appends records whole, or leaves the file as it was.
    pub fn append(&mut self, records: &[u8]) -> io::Result<()> {
        if self.claim.is_some() {
            return self.append_under_claim(records);
        }
        self.write_at_end(records)
    }

    fn write_at_end(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.file.seek(SeekFrom::Start(self.length))?;
        let outcome = self.file.write_all(bytes);
        self.settle(outcome, bytes)
    }

    /// A write that stalls for long enough loses the claim. It must then not land on what others have
    /// added since, and must be reported, as the file may have been replaced.
    fn append_under_claim(&mut self, records: &[u8]) -> io::Result<()> {
        self.confirm()?;
        let outcome = append_to(&self.path, records);
        self.confirm()?;
        self.settle(outcome, records)
    }

    /// Counts bytes that were added, or takes back the part that was.
    fn settle(&mut self, outcome: io::Result<()>, added: &[u8]) -> io::Result<()> {
        match outcome {
            Ok(()) => self.length += added.len() as u64,
            Err(_) => _ = self.file.set_len(self.length),
        }
        outcome
    }

    /// All that the file holds.
    pub fn contents(&mut self) -> io::Result<Vec<u8>> {
        self.read(u64::MAX)
    }

    /// Replaces all records of `run` by `records`. Returns the new size.
    pub fn replace_run(mut self, run: RunId, records: &[u8]) -> io::Result<u64> {
        let old = self.contents()?;
        let mut new = Records::with_header(run).into_bytes();
        for item in frame::items(&old) {
            match item {
                Item::Record(record) if record.run != run && record.kind != kind::HEADER => {
                    new.extend_from_slice(&old[record.extent]);
                }
                // Damage stays, so that a reader can still report it.
                Item::Damaged(extent) => new.extend_from_slice(&old[extent]),
                _ => {}
            }
        }
        new.extend_from_slice(records);
        self.replace(&new)?;
        Ok(new.len() as u64)
    }

    /// Replaces the contents, in one step that a kill cannot tear where the file can be renamed over.
    pub fn replace(mut self, new: &[u8]) -> io::Result<()> {
        // A device, such as /dev/null, must not be renamed over.
        if !self.file.metadata()?.is_file() {
            return self.append(new);
        }
        let path = fs::canonicalize(&self.path)?;
        let mut temporary = path.clone().into_os_string();
        temporary.push(self.claim.as_ref().map_or(".tmp".into(), |claim| format!(".{}.tmp", claim.mark())));
        self.confirm()?;
        let prepared = fs::write(&temporary, new)
            .and_then(|()| fs::set_permissions(&temporary, self.file.metadata()?.permissions()));
        let outcome = match prepared {
            _ if let Err(broken) = self.confirm() => Err(broken),
            Ok(()) if fs::rename(&temporary, &path).is_ok() => return self.rescue_late_records(),
            // The file is mounted by itself, or this Windows cannot rename over a file that is open.
            Ok(()) => self.overwrite(new),
            // The folder is read-only, or the disk is full. Shrinking the file needs no room.
            Err(_) if new.len() as u64 <= self.length => self.overwrite(new),
            Err(error) => Err(error),
        };
        _ = fs::remove_file(&temporary);
        outcome
    }

    /// If the claim was lost during the rename, others may have added to the file that is now gone.
    fn rescue_late_records(&mut self) -> io::Result<()> {
        if self.confirm().is_ok() {
            return Ok(());
        }
        let mut late = Vec::new();
        self.file.seek(SeekFrom::Start(self.length))?;
        self.file.read_to_end(&mut late)?;
        append_to(&self.path, &late)
    }

    /// Writes the part that makes the file grow first, so that a full disk leaves the old contents.
    fn overwrite(&mut self, new: &[u8]) -> io::Result<()> {
        let (start, growth) = new.split_at(new.len().min(self.length as usize));
        self.write_at_end(growth)?;
        self.file.rewind()?;
        self.file.write_all(start)?;
        self.file.set_len(new.len() as u64)
    }
}
