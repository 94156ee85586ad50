//! Single classes of a folder or a jar, by name.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use zip::{CompressionMethod, ZipArchive};

use super::input::{
    MAX_ARCHIVE_BYTES, MAX_CLASS_BYTES, MAX_NESTING, files_in, read_file_limited, read_limited, relative_name,
};
use super::location::parse_location;

pub(super) const VERSIONS: &str = "META-INF/versions/";
/// The first release of Java that looks into a multi-release jar.
const JAVA_9: u16 = 9;

pub(super) trait Input: Read + Seek + Send {}

impl<T: Read + Seek + Send> Input for T {}

pub(super) type Archive = ZipArchive<Box<dyn Input>>;

/// The place that a class loader takes classes from. An archive stays open until this is dropped, and
/// only the entries that are asked for are read.
pub struct CodeSource {
    path: PathBuf,
    /// `None` for a folder.
    archive: Option<Archive>,
    /// The folder within the archive that holds the classes. It is empty or ends in a slash.
    prefix: String,
    is_multi_release: bool,
}

/// A part of another input: an archive that is stored in an archive, as Spring Boot's libraries are.
pub(super) struct Window {
    input: Box<dyn Input>,
    start: u64,
    length: u64,
    position: u64,
}

impl Window {
    pub fn new(input: Box<dyn Input>, start: u64, length: u64) -> io::Result<Window> {
        let mut window = Window { input, start, length, position: 0 };
        window.rewind()?;
        Ok(window)
    }
}

impl Read for Window {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = (&mut self.input).take(self.length.saturating_sub(self.position)).read(buffer)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for Window {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => self.length.checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        self.input.seek(SeekFrom::Start(self.start.saturating_add(self.position)))?;
        Ok(self.position)
    }
}

pub(super) fn unpack(archive: &mut Archive, name: &str, limit: u64) -> Option<Vec<u8>> {
    let entry = archive.get_by_raw_name(name.as_bytes()).ok()?;
    let size = entry.size();
    read_limited(entry, size, limit).ok()
}

/// Empty if there is none.
pub(super) fn manifest(archive: &mut Archive) -> String {
    String::from_utf8_lossy(&unpack(archive, "META-INF/MANIFEST.MF", MAX_CLASS_BYTES).unwrap_or_default())
        .into()
}

fn nested(mut archive: Archive, name: &str) -> Option<Archive> {
    let entry = archive.get_raw_by_raw_name(name.as_bytes()).ok()?;
    let (start, length) = (entry.data_start(), entry.size());
    let stored_at = start.filter(|_| entry.compression() == CompressionMethod::Stored);
    drop(entry);
    let input: Box<dyn Input> = match stored_at {
        Some(start) => Box::new(Window::new(archive.into_inner(), start, length).ok()?),
        None => Box::new(Cursor::new(unpack(&mut archive, name, MAX_ARCHIVE_BYTES)?)),
    };
    ZipArchive::new(input).ok()
}

impl CodeSource {
    /// `None` if the URL names no folder or archive that can be read.
    pub fn open(url: &str) -> Option<CodeSource> {
        let (path, inside) = parse_location(url)?;
        if path.is_dir() {
            return Some(CodeSource { path, archive: None, prefix: String::new(), is_multi_release: false });
        }
        // Opening a pipe or a device could wait for ever.
        if !path.is_file() || inside.len() > MAX_NESTING {
            return None;
        }
        let file: Box<dyn Input> = Box::new(BufReader::new(File::open(&path).ok()?));
        let mut archive = ZipArchive::new(file).ok()?;
        let mut prefix = String::new();
        for name in inside {
            if !name.ends_with('/') && archive.index_for_name_raw(name.as_bytes()).is_some() {
                archive = nested(archive, &name)?;
            } else {
                prefix = format!("{}/", name.trim_end_matches('/'));
            }
        }
        let is_flag = |line: &str| line.trim().eq_ignore_ascii_case("Multi-Release: true");
        let is_multi_release = manifest(&mut archive).lines().any(is_flag);
        Some(CodeSource { path, archive: Some(archive), prefix, is_multi_release })
    }

    /// The folder, or the outermost archive.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The file on disk that holds a class, whose name has slashes.
    pub fn file_of(&self, class: &str) -> PathBuf {
        if self.archive.is_some() { self.path.clone() } else { self.path.join(format!("{class}.class")) }
    }

    /// The class file that the release `java` would load from here.
    pub fn read(&mut self, class: &str, java: u16) -> Option<Vec<u8>> {
        // The name may be one that the JVM has yet to check.
        if class.split(['/', '\\']).any(|part| part.is_empty() || part == "..") {
            return None;
        }
        let file = self.file_of(class);
        let Some(archive) = &mut self.archive else {
            return file.is_file().then(|| read_file_limited(&file, MAX_CLASS_BYTES).ok())?;
        };
        let newest = if self.is_multi_release { java } else { 0 };
        let versions = (JAVA_9..=newest).rev().map(|release| format!("{VERSIONS}{release}/"));
        let mut folders = versions.chain([self.prefix.clone()]);
        folders.find_map(|folder| unpack(archive, &format!("{folder}{class}.class"), MAX_CLASS_BYTES))
    }

    /// The names of the classes, as their files tell them.
    pub fn class_names(&self) -> Vec<String> {
        let files: Vec<String> = match &self.archive {
            Some(archive) => {
                archive.file_names_raw().map(|name| String::from_utf8_lossy(name).into_owned()).collect()
            }
            None => {
                files_in(&self.path).iter().flatten().map(|file| relative_name(file, &self.path)).collect()
            }
        };
        let classes = files.iter().filter_map(|file| file.strip_prefix(&self.prefix)?.strip_suffix(".class"));
        classes.filter(|class| !class.starts_with(VERSIONS)).map(str::to_owned).collect()
    }

    /// The CRC-32 of each entry of an archive, which needs no entry to be read. `None` for a folder.
    pub fn checksums(&self) -> Option<Vec<u32>> {
        let archive = self.archive.as_ref()?;
        Some(
            (0..archive.len()).filter_map(|index| Some(archive.by_index_data(index).ok()?.crc32())).collect(),
        )
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use zip::write::SimpleFileOptions;

    use super::*;

    fn zip(method: CompressionMethod, entries: &[(&str, &[u8])]) -> Vec<u8> {
        let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
        for (name, bytes) in entries {
            writer.start_file(*name, SimpleFileOptions::default().compression_method(method)).unwrap();
            writer.write_all(bytes).unwrap();
        }
        writer.finish().unwrap().into_inner()
    }

    fn open(bytes: &[u8], inside: &str) -> CodeSource {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        CodeSource::open(&format!("jar:file:{}!/{inside}", file.path().display())).unwrap()
    }

    #[test]
    fn classes_are_found_in_a_folder_of_an_archive_and_in_a_nested_archive() {
        let library = zip(CompressionMethod::Deflated, &[("a/B.class", b"library")]);
        for method in [CompressionMethod::Stored, CompressionMethod::Deflated] {
            let boot = zip(method, &[("classes/a/B.class", b"own"), ("lib/x.jar", &library)]);
            assert_eq!(open(&boot, "classes!/").read("a/B", 17).unwrap(), b"own");
            assert_eq!(open(&boot, "classes!/").class_names(), ["a/B"]);
            assert_eq!(open(&boot, "lib/x.jar!/").read("a/B", 17).unwrap(), b"library");
        }
    }

    #[test]
    fn a_version_counts_only_if_the_manifest_says_so() {
        let read = |manifest: &[u8], java| {
            let entries = [
                ("META-INF/MANIFEST.MF", manifest),
                ("B.class", b"8"),
                ("META-INF/versions/11/B.class", b"11"),
            ];
            open(&zip(CompressionMethod::Stored, &entries), "").read("B", java).unwrap()
        };
        assert_eq!(read(b"Multi-Release: true\r\n", 17), b"11");
        assert_eq!(read(b"Multi-Release: true\r\n", 9), b"8");
        assert_eq!(read(b"", 17), b"8");
    }

    #[test]
    fn a_name_cannot_lead_out_of_a_folder() {
        let folder = tempfile::tempdir().unwrap();
        std::fs::create_dir(folder.path().join("in")).unwrap();
        std::fs::write(folder.path().join("B.class"), "outside").unwrap();
        let mut source = CodeSource::open(&format!("file:{}/in/", folder.path().display())).unwrap();
        assert_eq!(source.read("../B", 17), None);
    }
}
