//! Reading and writing the data files that a command is given.

use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use jripple_classfile::archive::read_file_limited;
use jripple_coverage::{Coverage, exec, file};
use jripple_report::ClassSource;

use crate::output;

/// Where the agent writes unless told otherwise.
pub const DEFAULT_FILE: &str = "jripple.cov";

fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

/// Merges files of either kind, and those in folders, one at a time. Damage gives warnings.
pub fn load(paths: &[PathBuf]) -> Result<Coverage> {
    let default = [PathBuf::from(DEFAULT_FILE)];
    ensure!(
        !paths.is_empty() || Path::new(DEFAULT_FILE).exists(),
        "there is no {DEFAULT_FILE} here; run a program with -javaagent:jripple.jar, or name a data file"
    );
    let (mut coverage, mut warnings) = (Coverage::default(), Vec::new());
    let progress = output::Progress::new("data files read");
    for path in if paths.is_empty() { &default } else { paths } {
        let mut found = false;
        for entry in walkdir::WalkDir::new(path) {
            let entry = entry.map_err(|error| match (error.path(), error.io_error()) {
                (Some(path), Some(cause)) => anyhow::anyhow!("{}: {cause}", path.display()),
                _ => error.into(),
            })?;
            let file = entry.path();
            let wanted = entry.depth() == 0 || has_extension(file, "cov") || has_extension(file, "exec");
            if wanted && !file.is_dir() {
                let damage = read(file, &mut coverage)?;
                warnings.extend(damage.iter().map(|damage| format!("{}: {damage}", file.display())));
                progress.advance();
                found = true;
            }
        }
        ensure!(found, "{} holds no .cov or .exec file", path.display());
    }
    drop(progress);
    output::warn(&warnings);
    Ok(coverage)
}

fn read(path: &Path, coverage: &mut Coverage) -> Result<Vec<file::Damage>> {
    let (bytes, name) = (read_file_limited(path, file::MAX_FILE_BYTES)?, || path.display().to_string());
    if exec::is_exec(&bytes) {
        return exec::decode(&bytes, coverage).with_context(name);
    }
    if bytes.starts_with(b"PK\x03\x04") || jripple_classfile::ClassFile::is_class(&bytes) {
        bail!("{} holds classes, not coverage data; name it with --classfiles", name());
    }
    file::decode(&bytes, coverage).with_context(name)
}

/// The places that were named, or else those where the runs loaded classes from.
pub fn class_sources(named: &[PathBuf], coverage: &Coverage) -> Vec<ClassSource> {
    match named {
        [] => coverage.locations.iter().cloned().map(ClassSource::Location).collect(),
        paths => paths.iter().cloned().map(ClassSource::Path).collect(),
    }
}

/// Whether data saved under this name is in JaCoCo's format.
pub fn names_exec(path: &Path) -> bool {
    has_extension(path, "exec")
}

/// Fails if the file exists and holds anything but coverage data.
pub fn may_replace(path: &Path) -> Result<()> {
    let mut start = Vec::new();
    if path.is_file() {
        std::fs::File::open(path)
            .and_then(|file| file.take(8).read_to_end(&mut start))
            .with_context(|| path.display().to_string())?;
    }
    ensure!(file::is_data(&start) || exec::is_exec(&start), "{} exists, and is no data file", path.display());
    Ok(())
}

/// Saves data in the format that the file's name asks for.
pub fn save(mut coverage: Coverage, classes: &[ClassSource], path: &Path) -> Result<()> {
    if !names_exec(path) {
        return output::save(path, |out| out.write_all(&file::encode(&coverage)));
    }
    if !coverage.classes.is_empty() {
        jripple_report::exec::to_jacoco(&mut coverage, classes)?;
        ensure!(
            !coverage.exec_classes.is_empty(),
            "JaCoCo's format needs the class files that ran, and none was found; name them with --classfiles"
        );
    }
    if let Some(first) = coverage.classes.keys().next() {
        let (count, first) = (coverage.classes.len(), first.replace('/', "."));
        output::warn(&[format!(
            "left out {count} classes, such as {first}, whose class files are missing or changed, or use jsr"
        )]);
    }
    output::save(path, |out| out.write_all(&exec::encode(&coverage)))
}
