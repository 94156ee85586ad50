//! A data file that several processes write at once.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use same_file::Handle;

use super::frame::{self, Item};
use super::read::check_version;
use super::{FormatError, Records, is_data};
use crate::RunId;

/// A data file, open and locked against other writers until this is dropped.
pub struct SharedFile {
    path: PathBuf,
    file: File,
    length: u64,
}

impl SharedFile {
    /// Opens the file, creating it and its folder if need be. Waits for its lock at most `patience`.
    pub fn lock(path: &Path, patience: Duration) -> io::Result<SharedFile> {
        let deadline = Instant::now() + patience;
        let open = || OpenOptions::new().read(true).write(true).create(true).truncate(false).open(path);
        loop {
            let file = match (open(), path.parent()) {
                (Err(error), Some(folder)) if error.kind() == io::ErrorKind::NotFound => {
                    fs::create_dir_all(folder).and_then(|()| open())?
                }
                (outcome, _) => outcome?,
            };
            // Some network file systems have no locks. Checksums still guard each record there.
            let locked = !matches!(file.try_lock(), Err(TryLockError::WouldBlock));
            // The last holder of the lock may have put a new file in this one's place.
            if locked && Handle::from_path(path).ok() == Some(Handle::from_file(file.try_clone()?)?) {
                return Ok(SharedFile { path: path.to_owned(), length: file.metadata()?.len(), file });
            }
            if Instant::now() > deadline {
                return Err(io::Error::new(io::ErrorKind::TimedOut, "another process keeps it locked"));
            }
            std::thread::sleep(Duration::from_millis(1));
        }
    }

    /// The file's size in bytes.
    pub fn size(&self) -> u64 {
        self.length
    }

    /// Fails if the file holds something that records of this version must not be appended to.
    pub fn check(&mut self) -> io::Result<()> {
        let start = self.read(64)?;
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
        let start = self.read(8)?;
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
            self.file.set_len(0)?;
            self.length = 0;
        }
        Ok(())
    }

    /// Appends records whole, or leaves the file as it was.
    pub fn append(&mut self, records: &[u8]) -> io::Result<()> {
        self.file.seek(SeekFrom::Start(self.length))?;
        self.file.write_all(records).inspect_err(|_| _ = self.file.set_len(self.length))?;
        self.length += records.len() as u64;
        Ok(())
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
                Item::Record(record) if record.run != run && record.kind != super::kind::HEADER => {
                    new.extend_from_slice(&old[record.extent]);
                }
                // Damage stays, so that a reader can still report it.
                Item::Damaged(extent) => new.extend_from_slice(&old[extent]),
                _ => {}
            }
        }
        new.extend_from_slice(records);
        self.replace(&new).map(|()| new.len() as u64)
    }

    /// Replaces the contents, in one step that a kill cannot tear where the file can be renamed over.
    pub fn replace(mut self, new: &[u8]) -> io::Result<()> {
        // A device, such as /dev/null, must not be renamed over.
        if !self.file.metadata()?.is_file() {
            return self.append(new);
        }
        let path = fs::canonicalize(&self.path)?;
        let mut temporary = path.clone().into_os_string();
        temporary.push(".tmp");
        let rename = || {
            fs::write(&temporary, new)?;
            fs::set_permissions(&temporary, self.file.metadata()?.permissions())?;
            fs::rename(&temporary, &path)
        };
        match rename().inspect_err(|_| _ = fs::remove_file(&temporary)) {
            // The file is mounted by itself, or its folder is read-only. Shrinking it needs no room.
            Err(_) if new.len() as u64 <= self.length => {
                self.file.rewind()?;
                self.file.write_all(new).and_then(|()| self.file.set_len(new.len() as u64))
            }
            outcome => outcome,
        }
    }
}
