//! The file in jripple's format that an agent keeps beside an `.exec` file.
//!
//! JaCoCo's format has no room for the lines that threw, for the records of tests, or for where the classes
//! came from. The companion holds all of that, and is read whenever its `.exec` file is.

use std::path::{Path, PathBuf};

use crate::model::Coverage;

/// The path of an `.exec` file's companion. No search for data files finds it by that name.
pub fn path_of(exec: &Path) -> PathBuf {
    let mut path = if exec.is_symlink() { exec.canonicalize().unwrap_or(exec.into()) } else { exec.into() }
        .into_os_string();
    path.push(".jripple");
    path.into()
}

/// Whether a companion holds the runs of this `.exec` file, and not those of one that was deleted or
/// replaced. An agent writes the same start of its session to both.
pub fn belongs_to(companion: &Coverage, exec: &Coverage) -> bool {
    let first = companion.sessions.values().map(|session| session.start).min();
    exec.sessions.values().any(|session| Some(session.start) == first)
}

/// Both together, with each session once.
pub(crate) fn join(mut exec: Coverage, companion: Coverage) -> Coverage {
    let own = companion.sessions.values();
    exec.sessions
        .retain(|_, session| !own.clone().any(|own| own.start == session.start && own.name == session.name));
    exec.merge(companion);
    exec
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{RunId, Session};

    fn started_at(run: u64, starts: &[u64]) -> Coverage {
        let session = |start: &u64| (RunId(run + start), Session { start: *start, ..Session::default() });
        Coverage { sessions: starts.iter().map(session).collect(), ..Coverage::default() }
    }

    #[test]
    fn a_companion_with_a_run_from_before_the_file_is_left_over() {
        assert!(belongs_to(&started_at(0, &[2, 3]), &started_at(10, &[1, 2])));
        assert!(!belongs_to(&started_at(0, &[1, 2]), &started_at(10, &[2])));
        assert!(!belongs_to(&Coverage::default(), &Coverage::default()));
    }

    #[test]
    fn a_session_that_both_have_counts_once() {
        assert_eq!(join(started_at(10, &[1, 2]), started_at(0, &[2])).sessions.len(), 2);
    }
}
