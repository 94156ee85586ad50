use std::io::{Read, Seek};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

/// Only a hang takes this long.
const TIME_LIMIT: Duration = Duration::from_secs(420);

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Outcome {
    pub status: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Outcome {
    #[track_caller]
    pub fn ok(self) -> Outcome {
        assert_eq!(self.status, Some(0), "\n{}\n{}", self.out, self.err);
        self
    }

    /// Insists on success and on nothing on standard error, and returns standard output.
    #[track_caller]
    pub fn quiet(self) -> String {
        assert_eq!(self.err, "");
        self.ok().out
    }

    /// Insists on status 2, no result, and a message with all of `parts`.
    #[track_caller]
    pub fn refused(self, parts: &[&str]) -> Outcome {
        assert_eq!((self.status, self.out.as_str()), (Some(2), ""), "{}", self.err);
        assert!(parts.iter().all(|part| self.err.contains(part)), "{parts:?} not in: {}", self.err);
        self
    }
}

pub trait Run {
    fn run(&mut self) -> Outcome;
}

impl Run for Command {
    fn run(&mut self) -> Outcome {
        let [mut out, mut err] = [(); 2].map(|()| tempfile::tempfile().unwrap());
        self.stdin(Stdio::null()).stdout(out.try_clone().unwrap()).stderr(err.try_clone().unwrap());
        let mut child = self.spawn().unwrap_or_else(|error| panic!("cannot run {self:?}: {error}"));
        let start = Instant::now();
        let status = loop {
            match child.try_wait().unwrap() {
                Some(status) => break status.code(),
                None if start.elapsed() > TIME_LIMIT => {
                    _ = child.kill();
                    panic!("{self:?} hangs");
                }
                None => std::thread::sleep(Duration::from_millis(5)),
            }
        };
        let [out, err] = [&mut out, &mut err].map(|file| {
            let mut bytes = Vec::new();
            file.rewind().and_then(|()| file.read_to_end(&mut bytes)).unwrap();
            String::from_utf8_lossy(&bytes).into_owned()
        });
        Outcome { status, out, err }
    }
}
