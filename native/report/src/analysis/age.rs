//! What the time of a class file says: one that is older than the run was not recompiled after it.

use std::path::Path;
use std::time::{Duration, SystemTime};

use jripple_coverage::Coverage;

/// The file on disk that holds a class, given the place where the class was found.
pub(super) fn file_at(place: &str) -> &Path {
    let archives = place.match_indices("!/").map(|(end, _)| Path::new(&place[..end]));
    archives.into_iter().find(|archive| archive.is_file()).unwrap_or(Path::new(place))
}

pub(super) fn last_written(file: &Path) -> Option<SystemTime> {
    file.metadata().ok()?.modified().ok()
}

/// Whether a file was last written before the first of the sessions began.
pub(super) fn is_older_than_the_run(file: &Path, coverage: &Coverage) -> bool {
    let start = coverage.sessions.values().map(|session| session.start).min();
    let start = start.and_then(|start| SystemTime::UNIX_EPOCH.checked_add(Duration::from_millis(start)));
    last_written(file).zip(start).is_some_and(|(written, start)| written < start)
}

/// Whether a file was written after the last of the sessions had ended.
pub(super) fn is_newer_than_the_run(file: &Path, coverage: &Coverage) -> bool {
    let end = coverage.sessions.values().map(|session| session.end).max();
    let end = end.and_then(|end| SystemTime::UNIX_EPOCH.checked_add(Duration::from_millis(end)));
    last_written(file).zip(end).is_some_and(|(written, end)| written > end)
}

#[cfg(test)]
mod tests {
    use jripple_coverage::{RunId, Session};

    use super::*;

    #[test]
    fn a_class_in_a_jar_is_as_old_as_the_jar_and_the_first_session_counts() {
        let jar = tempfile::NamedTempFile::new().unwrap();
        let place = format!("{}!/a/B.class", jar.path().display());
        let mut coverage = Coverage::default();
        assert!(!is_older_than_the_run(file_at(&place), &coverage));
        coverage.add_session(RunId(1), Session { start: 1 << 50, ..Session::default() });
        assert!(is_older_than_the_run(file_at(&place), &coverage));
        coverage.add_session(RunId(2), Session { start: 1, ..Session::default() });
        assert!(!is_older_than_the_run(file_at(&place), &coverage));
    }
}
