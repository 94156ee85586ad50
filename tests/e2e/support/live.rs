//! A program that keeps running while a test talks to it.

use std::io::{BufRead, BufReader, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use super::compile::once;
use super::{Compiler, JDK17, Jdk, Run, Sandbox, class_path, compiled, library, own_repository, root};

/// Only a hang takes this long.
const PATIENCE: Duration = Duration::from_secs(120);

/// Killed when dropped.
pub struct Live {
    child: Child,
    lines: Receiver<String>,
    err: std::fs::File,
    pub pid: String,
}

impl Live {
    pub fn spawn(command: &mut Command) -> Live {
        let err = tempfile::tempfile().unwrap();
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(err.try_clone().unwrap())
            .spawn()
            .unwrap();
        let ((sender, lines), out) = (channel(), BufReader::new(child.stdout.take().unwrap()));
        std::thread::spawn(move || out.lines().map_while(Result::ok).try_for_each(|line| sender.send(line)));
        Live { pid: child.id().to_string(), child, lines, err }
    }

    /// Starts `fixture.Live`, and waits until it is ready.
    pub fn start(sandbox: &Sandbox, jdk: Jdk, options: &[&str]) -> Live {
        let path = class_path(&[Live::classes(), library("byte-buddy-agent")]);
        let mut live =
            Live::spawn(sandbox.java(jdk).args(options).args(["-cp", &path, "fixture.Live", "secret"]));
        assert_eq!(live.line(), "ready");
        live
    }

    pub fn classes() -> PathBuf {
        compiled("live", Compiler::Javac(JDK17), &["jripple", "byte-buddy-agent"]).remove(0)
    }

    #[track_caller]
    pub fn line(&mut self) -> String {
        self.lines.recv_timeout(PATIENCE).unwrap_or_else(|error| panic!("{error}: {}", self.err()))
    }

    #[track_caller]
    pub fn ask(&mut self, line: &str) -> String {
        writeln!(self.child.stdin.as_ref().unwrap(), "{line}").unwrap();
        self.line()
    }

    /// Gives commands, separated by commas, that must all succeed.
    #[track_caller]
    pub fn tell(&mut self, commands: &str) {
        commands.split(", ").for_each(|command| assert_eq!(self.ask(command), "done", "{command}"));
    }

    pub fn err(&self) -> String {
        let (mut file, mut text) = (
            std::fs::File::open(format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(&self.err)))
                .unwrap(),
            String::new(),
        );
        file.rewind().and_then(|()| file.read_to_string(&mut text)).unwrap();
        text
    }

    pub fn is_running(&mut self) -> bool {
        self.child.try_wait().unwrap().is_none()
    }

    /// Sends SIGKILL, and returns the lines that were not read yet.
    pub fn kill(&mut self) -> Vec<String> {
        _ = self.child.kill();
        self.child.wait().unwrap();
        self.lines.iter().collect()
    }

    /// Ends the input, insists on a clean exit, and returns standard error.
    pub fn finish(mut self) -> String {
        drop(self.child.stdin.take());
        assert!(self.child.wait().unwrap().success(), "{}", self.err());
        self.err()
    }
}

impl Drop for Live {
    fn drop(&mut self) {
        self.kill();
    }
}

#[track_caller]
pub fn eventually(mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < PATIENCE, "it never came about");
        std::thread::sleep(Duration::from_millis(20));
    }
}

pub fn copy_project(name: &str, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    Command::new("cp").arg("-R").arg(root().join("tests/projects").join(name).join(".")).arg(to).run().ok();
}

/// A Spring Boot application in one jar.
pub fn server_jar() -> PathBuf {
    let build = |folder: &Path| {
        copy_project("server", folder);
        let mut maven = Command::new("mvn");
        maven.current_dir(folder).env("JAVA_HOME", JDK17.home()).env("MAVEN_OPTS", "-XX:TieredStopAtLevel=1");
        maven.args(["--batch-mode", "--quiet", &own_repository(), "package"]).run().ok();
    };
    once("server", build).join("target/server.jar")
}

impl Sandbox {
    /// The methods of a class that ran, by name. A file that is being written may end in mid-record.
    pub fn methods(&self, file: &str, class: &str) -> Vec<String> {
        let mut coverage = jripple_coverage::Coverage::default();
        let damage =
            jripple_coverage::file::decode(&std::fs::read(self.path(file)).unwrap(), &mut coverage).unwrap();
        assert!(matches!(damage[..], [] | [jripple_coverage::file::Damage::Torn { .. }]));
        coverage.classes.remove(class).unwrap_or_default().into_keys().map(|key| key.name).collect()
    }

    /// The methods of `fixture.Features` that ran, as one text.
    pub fn features(&self, file: &str) -> String {
        self.methods(file, "fixture/Features").join(" ")
    }
}
