//! Writing a file so that a crash leaves either the old one or the new one.

use std::fs::File;
use std::io;
use std::path::Path;

use jripple_classfile::archive::InputError;

pub fn write_whole(path: &Path, write: impl FnOnce(&mut File) -> io::Result<()>) -> Result<(), InputError> {
    let save = || {
        let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        let folder = path.parent().unwrap_or(&path);
        std::fs::create_dir_all(folder)?;
        let mut file =
            tempfile::Builder::new().prefix(".jripple").make_in(folder, |path| File::create_new(path))?;
        write(file.as_file_mut())?;
        file.as_file().sync_data()?;
        file.persist(&path).map(drop).map_err(|failure| failure.error)
    };
    save().map_err(|error| InputError::new(path.display(), format!("cannot be written ({error})")))
}
