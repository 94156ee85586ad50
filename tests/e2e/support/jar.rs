use std::collections::BTreeMap;
use std::io::{Cursor, Write};
use std::path::{Path, PathBuf};

use jripple_classfile::archive::map_classes;
use zip::CompressionMethod;
use zip::write::SimpleFileOptions;

use super::compile::once;
use super::library;

/// The class files in a folder or jar, by their path in it. There must be one, or a loop over them would check nothing.
pub fn read_classes(path: &Path) -> BTreeMap<String, Vec<u8>> {
    let prefix = path.to_str().unwrap().len();
    let entry = |place: &str| place[prefix..].trim_start_matches(['!', '/']).to_owned();
    let classes = map_classes(path, |found| (entry(found.place), found.bytes.to_vec())).unwrap();
    assert!(!classes.is_empty(), "there is no class in {}", path.display());
    classes.into_iter().collect()
}

/// Without the versions for later Javas, which JaCoCo's reporter refuses.
pub fn base_classes(path: &Path) -> BTreeMap<String, Vec<u8>> {
    read_classes(path).into_iter().filter(|(name, _)| !name.starts_with("META-INF")).collect()
}

fn zip(
    entries: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<[u8]>)>,
    method: CompressionMethod,
) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in entries {
        zip.start_file(name.as_ref(), SimpleFileOptions::default().compression_method(method)).unwrap();
        zip.write_all(bytes.as_ref()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// A zip file without compression. A name that ends in a slash is a folder.
pub fn zip_bytes(entries: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<[u8]>)>) -> Vec<u8> {
    zip(entries, CompressionMethod::Stored)
}

pub fn write_jar(path: &Path, entries: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<[u8]>)>) {
    std::fs::write(path, zip_bytes(entries)).unwrap();
}

pub fn write_deflated_jar(
    path: &Path,
    entries: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<[u8]>)>,
) {
    std::fs::write(path, zip(entries, CompressionMethod::Deflated)).unwrap();
}

/// A library, unpacked into a folder.
pub fn unpacked(name: &str) -> PathBuf {
    once(name, |folder| {
        zip::ZipArchive::new(std::fs::File::open(library(name)).unwrap()).unwrap().extract(folder).unwrap()
    })
}
