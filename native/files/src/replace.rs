//! Writing a file so that a crash leaves either the old one or the new one.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use jripple_classfile::archive::InputError;

const BUFFER_BYTES: usize = 64 << 10;

/// Gives `write` a buffer in front of `out`.
pub fn buffered(out: impl Write, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(BUFFER_BYTES, out);
    write(&mut out)?;
    out.flush()
}

/// Writes a file whole or not at all, and creates its folder.
pub fn replace(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    // A device or a pipe must be written, not replaced.
    if path.metadata().is_ok_and(|found| !found.is_file()) {
        return buffered(File::create(path)?, write);
    }
    through_temporary_file(path, |file| buffered(file, write))
}

/// Like [`replace`], for a file that cannot be made again: it also survives a power cut.
pub fn replace_durably(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), InputError> {
    let fill = |file: &File| {
        buffered(file, write)?;
        file.sync_data()
    };
    through_temporary_file(path, fill)
        .map_err(|error| InputError::new(path.display(), format!("cannot be written ({error})")))
}

fn through_temporary_file(path: &Path, fill: impl FnOnce(&File) -> io::Result<()>) -> io::Result<()> {
    // A link keeps pointing where it does.
    let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    let folder = path.parent().unwrap_or(&path);
    std::fs::create_dir_all(folder)?;
    // Creating it ourselves gives it the usual permissions, and not those of a private file.
    let temporary =
        tempfile::Builder::new().prefix(".jripple").make_in(folder, |path| File::create_new(path))?;
    fill(temporary.as_file())?;
    temporary.persist(&path)?;
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_write_that_fails_leaves_the_old_file_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("new/file");
        replace(&path, |out| out.write_all(b"old")).unwrap();
        let half = |out: &mut dyn Write| out.write_all(b"half").and(Err(io::Error::other("full")));
        assert!(replace_durably(&path, half).unwrap_err().to_string().ends_with("cannot be written (full)"));
        assert_eq!(std::fs::read(&path).unwrap(), b"old");
        assert_eq!(folder.path().join("new").read_dir().unwrap().count(), 1);
    }
}
