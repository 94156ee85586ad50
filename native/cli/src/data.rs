//! Reading the data files that a command is given.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use jripple_classfile::archive::read_file_limited;
use jripple_coverage::{Coverage, file};

use crate::output;

/// Where the agent writes unless told otherwise.
pub const DEFAULT_FILE: &str = "jripple.cov";

/// Merges the files, one at a time. Damage gives warnings.
pub fn load(paths: &[PathBuf]) -> Result<Coverage> {
    let default = [PathBuf::from(DEFAULT_FILE)];
    ensure!(
        !paths.is_empty() || Path::new(DEFAULT_FILE).exists(),
        "there is no {DEFAULT_FILE} here; run a program with -javaagent:jripple.jar, or name a data file"
    );
    let (mut coverage, mut warnings) = (Coverage::default(), Vec::new());
    for path in if paths.is_empty() { &default } else { paths } {
        let bytes = read_file_limited(path, file::MAX_FILE_BYTES)?;
        let damage = file::decode(&bytes, &mut coverage).with_context(|| path.display().to_string())?;
        warnings.extend(damage.iter().map(|damage| format!("{}: {damage}", path.display())));
    }
    output::warn(&warnings);
    Ok(coverage)
}
