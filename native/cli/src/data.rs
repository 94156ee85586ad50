//! Reading and writing the data files that a command is given.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use jripple_coverage::file::SharedFile;
use jripple_coverage::{Coverage, Runner, add_file, exec, file};
use jripple_files::has_extension;
use jripple_report::ClassSource;

use crate::output::{self, Reader};

/// Where the agent writes unless told otherwise.
pub const DEFAULT_FILE: &str = "jripple.cov";

const LOCK_PATIENCE: std::time::Duration = std::time::Duration::from_secs(30);

/// Merges files of either kind, and those in folders, one at a time. Damage gives warnings.
pub fn load(paths: &[PathBuf]) -> Result<Coverage> {
    let (coverage, warnings) = load_with_warnings(paths)?;
    output::warn(&warnings);
    Ok(coverage)
}

/// The data files that were named, or else the default one.
pub fn named_or_default(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    ensure!(
        !paths.is_empty() || Path::new(DEFAULT_FILE).exists(),
        "there is no {DEFAULT_FILE} here; run a program with -javaagent:jripple.jar, or name a data file"
    );
    Ok(if paths.is_empty() { vec![DEFAULT_FILE.into()] } else { paths.to_vec() })
}

/// Like [`load`], but leaves the warnings to the caller.
pub fn load_with_warnings(paths: &[PathBuf]) -> Result<(Coverage, Vec<String>)> {
    let mut coverage = Coverage::default();
    let mut warnings = Vec::new();
    let progress = output::Progress::new("data files read");
    for path in &named_or_default(paths)? {
        warnings.extend(jripple_coverage::load(path, &mut coverage, || progress.advance())?);
    }
    Ok((coverage, warnings))
}

/// What to say when a command needs the records of single tests, and the data has none.
pub const NO_TESTS: &str = "the data has no tests; run them with the agent's option pertest=true";

/// Fails unless the data has the record of a test. That of a test class's set-up is not enough.
pub fn require_tests(coverage: &Coverage) -> Result<()> {
    ensure!(coverage.tests.keys().any(|runner| matches!(runner, Runner::Test(_))), NO_TESTS);
    Ok(())
}

/// The places that were named, or else those where the runs loaded classes from.
pub fn class_sources(named: &[PathBuf], coverage: &Coverage) -> Vec<ClassSource> {
    match named {
        [] => coverage.locations.iter().cloned().map(ClassSource::Location).collect(),
        paths => paths.iter().cloned().map(ClassSource::Path).collect(),
    }
}

/// How [`save`] treats what it finds and what it cannot translate.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Saving {
    /// Drop what the file holds.
    Replace,
    /// Add to what the file holds.
    Add,
    /// Add, and fail rather than leave anything out: there is no other copy.
    AddAll,
    /// Drop what the file holds, and fail rather than leave anything new out.
    ReplaceWithAll,
}

impl Saving {
    fn keeps_the_old(self) -> bool {
        matches!(self, Saving::Add | Saving::AddAll)
    }

    fn may_leave_out(self) -> bool {
        matches!(self, Saving::Add | Saving::Replace)
    }
}

/// Saves data in the format that the file's name asks for. With `classfiles`, JaCoCo's data is
/// translated to ours. The file is locked meanwhile, since JVMs and other commands may write it too.
pub fn save(coverage: Coverage, classfiles: &[PathBuf], path: &Path, saving: Saving) -> Result<()> {
    if path == Path::new("-") {
        let translated = in_jacocos_form(&coverage);
        let bytes = encode(coverage, &translated, classfiles, path, saving)?;
        let reader = output::deliver(|out| out.write_all(&bytes))?;
        ensure!(reader == Reader::There || saving.may_leave_out(), "nothing reads standard output");
        return Ok(());
    }
    let existed = path.exists();
    let saved = update_file(coverage, classfiles, path, saving);
    // Locking creates the file, and a failure should not leave an empty one behind.
    if saved.is_err() && !existed && path.metadata().is_ok_and(|file| file.len() == 0) {
        _ = std::fs::remove_file(path);
    }
    saved
}

fn in_jacocos_form(coverage: &Coverage) -> HashSet<String> {
    coverage.exec_classes.keys().map(|(name, ..)| name.clone()).collect()
}

fn update_file(mut coverage: Coverage, classfiles: &[PathBuf], path: &Path, saving: Saving) -> Result<()> {
    let failed = || format!("cannot write {}", path.display());
    let mut file = SharedFile::lock(path, LOCK_PATIENCE).with_context(failed)?;
    file.check_replaceable().with_context(|| format!("{} exists", path.display()))?;
    let translated = in_jacocos_form(&coverage);
    if saving.keeps_the_old() {
        output::warn(&add_file(&file.contents()?, path, &mut coverage)?);
    }
    file.replace(&encode(coverage, &translated, classfiles, path, saving)?).with_context(failed)
}

/// `translated` are the classes that came in both formats, from an `.exec` file and its companion.
fn encode(
    mut coverage: Coverage,
    translated: &HashSet<String>,
    classfiles: &[PathBuf],
    path: &Path,
    saving: Saving,
) -> Result<Vec<u8>> {
    let classes = class_sources(classfiles, &coverage);
    if !has_extension(path, "exec") {
        if !classfiles.is_empty() {
            jripple_report::exec::from_jacoco(&mut coverage, &classes)?;
        }
        return Ok(file::encode(&coverage));
    }
    if !coverage.entered.is_empty() {
        const CAUSE: &str = "JaCoCo's format cannot hold data of granularity=method";
        ensure!(saving.may_leave_out() && !coverage.has_only_methods(), "{CAUSE}; write a .cov file instead");
        output::warn(&[format!("{CAUSE}, so that is left out")]);
    }
    if !coverage.classes.is_empty() {
        jripple_report::exec::to_jacoco(&mut coverage, &classes)?;
        coverage.classes.retain(|name, _| !translated.contains(name));
        ensure!(
            !coverage.exec_classes.is_empty(),
            "JaCoCo's format needs the class files that ran, and none was found; name them with --classfiles"
        );
    }
    // The classes that are still in our form could not be translated.
    if let Some(first) = coverage.classes.keys().next() {
        let count = coverage.classes.len();
        let first = first.replace('/', ".");
        let which = format!("{count} classes, such as {first}, whose class files are missing or changed");
        ensure!(saving.may_leave_out(), "JaCoCo's format cannot hold {which}; dump to a .cov file instead");
        output::warn(&[format!("left out {which}")]);
    }
    Ok(exec::encode(&coverage))
}
