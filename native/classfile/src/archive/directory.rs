//! The names and checksums of the classes in a jar or a folder. No class in a jar is unpacked for them.

use std::fs::File;
use std::io::{BufReader, Cursor};
use std::path::{Path, PathBuf};

use percent_encoding::percent_decode_str;
use zip::{CompressionMethod, ZipArchive};

use super::code_source::{Archive, VERSIONS, Window, manifest, unpack};
use super::input::{MAX_CLASS_BYTES, read_file_limited, relative_name};
use super::location::parse_location;

/// Where an archive that holds a whole application has the application's own classes.
const CLASS_FOLDERS: [&str; 2] = ["BOOT-INF/classes/", "WEB-INF/classes/"];
/// A nested archive that is compressed has to be unpacked in memory. A larger one is passed over.
const MAX_INFLATED_BYTES: u64 = 64 << 20;
/// The class path may name any folder, such as a home folder. Listing ends after so many other files.
const MAX_OTHER_FILES: usize = 20_000;

/// What lies at one place of a class path. What cannot be read is missing from it.
#[derive(Debug, PartialEq, Eq)]
pub struct Directory<T> {
    /// For the place itself and each jar right inside it, the classes and the CRC-32 of each.
    pub parts: Vec<Vec<(T, u32)>>,
    /// What its manifest adds to the class path.
    pub linked: Vec<PathBuf>,
}

/// The class that a file of this path holds, with slashes.
fn class_at(path: &str) -> Option<&str> {
    let path = path.strip_suffix(".class")?;
    let path = CLASS_FOLDERS.iter().find_map(|folder| path.strip_prefix(folder)).unwrap_or(path);
    let name = match path.strip_prefix(VERSIONS) {
        Some(versioned) => versioned.split_once('/')?.1,
        None => path,
    };
    (!name.ends_with("-info")).then_some(name)
}

/// A manifest with each attribute on one line. Its writer breaks those that are longer than 72 bytes.
pub fn unfold_manifest(manifest: &str) -> String {
    manifest.replace("\r\n", "\n").replace("\n ", "")
}

/// The entries of `Class-Path` in the manifest of `jar`.
fn linked_by(manifest: &str, jar: &Path) -> Vec<PathBuf> {
    let unfolded = unfold_manifest(manifest);
    let urls = unfolded.lines().find_map(|line| line.strip_prefix("Class-Path:")).unwrap_or_default();
    let beside = |url: &str| jar.with_file_name(&*percent_decode_str(url).decode_utf8_lossy());
    urls.split_whitespace()
        .map(|url| parse_location(url).map_or_else(|| beside(url), |(path, _)| path))
        .collect()
}

fn open_file(path: &Path) -> Option<BufReader<File>> {
    // Opening a pipe or a device could wait for ever.
    path.is_file().then(|| File::open(path).ok())?.map(BufReader::new)
}

impl<T> Directory<T> {
    /// Lists a folder or an archive. `pick` gets the name of each class, and says what to keep of it, if anything.
    pub fn read(path: &Path, pick: impl Fn(&str) -> Option<T>) -> Directory<T> {
        if path.is_dir() {
            return Directory { parts: vec![classes_in_folder(path, &pick)], linked: Vec::new() };
        }
        let archive = open_file(path).and_then(|file| Archive::new(Box::new(file)).ok());
        let Some(mut archive) = archive else { return Directory { parts: Vec::new(), linked: Vec::new() } };
        let mut parts = vec![classes_in_archive(&archive, &pick)];
        let names = archive.file_names_raw().filter_map(|name| std::str::from_utf8(name).ok());
        for name in names.filter(|name| name.ends_with(".jar")).map(String::from).collect::<Vec<_>>() {
            parts.extend(
                open_nested(path, &mut archive, &name).map(|inner| classes_in_archive(&inner, &pick)),
            );
        }
        Directory { parts, linked: linked_by(&manifest(&mut archive), path) }
    }
}

fn open_nested(path: &Path, outer: &mut Archive, name: &str) -> Option<Archive> {
    let entry = outer.get_raw_by_raw_name(name.as_bytes()).ok()?;
    if entry.compression() == CompressionMethod::Stored {
        let window = Window::new(Box::new(open_file(path)?), entry.data_start()?, entry.size()).ok()?;
        return ZipArchive::new(Box::new(window) as _).ok();
    }
    drop(entry);
    Archive::new(Box::new(Cursor::new(unpack(outer, name, MAX_INFLATED_BYTES)?))).ok()
}

fn classes_in_archive<T>(archive: &Archive, pick: &impl Fn(&str) -> Option<T>) -> Vec<(T, u32)> {
    let class = |(index, path): (usize, &[u8])| {
        let picked = pick(class_at(std::str::from_utf8(path).ok()?)?)?;
        Some((picked, archive.by_index_data(index).ok()?.crc32()))
    };
    archive.file_names_raw().enumerate().filter_map(class).collect()
}

fn classes_in_folder<T>(folder: &Path, pick: &impl Fn(&str) -> Option<T>) -> Vec<(T, u32)> {
    let may_be_package = |entry: &walkdir::DirEntry| {
        entry.depth() == 0
            || !entry.file_type().is_dir()
            || !entry.file_name().to_string_lossy().contains(['.', '-', ' '])
    };
    let entries =
        walkdir::WalkDir::new(folder).same_file_system(true).into_iter().filter_entry(may_be_package);
    let mut classes = Vec::new();
    let mut other_files = 0;
    for entry in entries.flatten() {
        let path = relative_name(entry.path(), folder);
        match class_at(&path) {
            Some(name) => {
                if let Some(picked) = pick(name)
                    && entry.path().is_file()
                    && let Ok(bytes) = read_file_limited(entry.path(), MAX_CLASS_BYTES)
                {
                    classes.push((picked, crc32fast::hash(&bytes)));
                }
            }
            None if other_files == MAX_OTHER_FILES => break,
            None => other_files += 1,
        }
    }
    classes
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use zip::write::SimpleFileOptions;

    use super::*;

    fn jar(method: CompressionMethod, entries: &[(&str, &[u8])]) -> Vec<u8> {
        let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
        for (name, bytes) in entries {
            zip.start_file(*name, SimpleFileOptions::default().compression_method(method)).unwrap();
            zip.write_all(bytes).unwrap();
        }
        zip.finish().unwrap().into_inner()
    }

    fn listed(path: &Path) -> Vec<Vec<(String, u32)>> {
        Directory::read(path, |name| (name != "Unwanted").then(|| name.to_owned())).parts
    }

    #[test]
    fn a_class_goes_by_the_name_that_a_loader_asks_for() {
        for path in ["a/B.class", "BOOT-INF/classes/a/B.class", "META-INF/versions/11/a/B.class"] {
            assert_eq!(class_at(path), Some("a/B"));
        }
        assert_eq!(["module-info.class", "a/package-info.class", "a/B.txt"].map(class_at), [None; 3]);
    }

    #[test]
    fn a_nested_jar_is_a_part_of_its_own_whether_it_is_stored_or_compressed() {
        let folder = tempfile::tempdir().unwrap();
        let library = jar(CompressionMethod::Deflated, &[("lib/L.class", b"l"), ("Unwanted.class", b"u")]);
        let entries: [(&str, &[u8]); 2] =
            [("WEB-INF/classes/A.class", b"a"), ("WEB-INF/lib/l.jar", &library)];
        for method in [CompressionMethod::Stored, CompressionMethod::Deflated] {
            std::fs::write(folder.path().join("app.war"), jar(method, &entries)).unwrap();
            assert_eq!(
                listed(&folder.path().join("app.war")),
                [[("A".into(), crc32fast::hash(b"a"))], [("lib/L".into(), crc32fast::hash(b"l"))]]
            );
        }
    }

    #[test]
    fn a_folder_has_the_checksums_that_a_jar_would_and_only_packages_are_searched() {
        let folder = tempfile::tempdir().unwrap();
        for package in ["shop", ".git"] {
            std::fs::create_dir(folder.path().join(package)).unwrap();
            std::fs::write(folder.path().join(package).join("A.class"), b"a").unwrap();
        }
        assert_eq!(listed(folder.path()), [[("shop/A".into(), crc32fast::hash(b"a"))]]);
        assert!(listed(&folder.path().join("missing.jar")).is_empty());
    }

    #[test]
    fn a_manifests_class_path_is_unfolded_and_starts_at_its_jar() {
        let manifest = "Main-Class: A\r\nClass-Path: lib/a%20b.jar li\r\n b/c.jar\r\n";
        assert_eq!(
            linked_by(manifest, Path::new("app/a.jar")),
            ["app/lib/a b.jar", "app/lib/c.jar"].map(PathBuf::from)
        );
    }
}
