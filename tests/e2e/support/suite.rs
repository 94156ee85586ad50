//! The test suites of real libraries, built from their sources, to edit and to run.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use jripple_coverage::{Coverage, Runner};
use rand::prelude::*;

use super::*;

pub const CODEC: &str = "commons-codec";
pub const LANG: &str = "commons-lang3";

/// The classes that the libraries' own builds run.
const TEST_CLASSES: &str = r"(?!.*(AbstractTest|PerformanceTest|Java15Bug))[^$]*Test";

/// Runs tests on JDK 17 and logs them to `log.txt`, by a launcher that knows nothing of jripple.
pub fn launcher(
    mut java: Command,
    options: &[&str],
    path: &[PathBuf],
    tests: &str,
    pattern: &str,
) -> Command {
    let [_, own, main] = tool("RunSuite");
    java.args(options).args([
        "-cp",
        &class_path(&[path, &[own.into()]].concat()),
        &main,
        "log.txt",
        tests,
        pattern,
    ]);
    java
}

/// The tests and classes in `log.txt` that failed or did not end.
pub fn failures(sandbox: &Sandbox) -> BTreeSet<String> {
    let (mut failed, mut open) = (BTreeSet::new(), Vec::new());
    for (what, name) in sandbox.read("log.txt").lines().filter_map(|line| line.split_once(' ')) {
        if what == "started" {
            open.push(name.to_owned())
        } else {
            _ = open.pop()
        }
        failed.extend((what == "failed").then(|| name.to_owned()));
    }
    failed.extend(open.pop());
    failed
}

pub fn copy_folder(sandbox: &Sandbox, from: &str, to: &str) {
    _ = std::fs::remove_dir_all(sandbox.path(to));
    sandbox.command(Command::new("cp")).args(["-r", from, to]).run().ok();
}

pub struct RealSuite {
    pub sandbox: Sandbox,
    /// Runs the tests.
    pub jdk: Jdk,
    name: &'static str,
    files: Vec<String>,
    sources: Vec<String>,
}

/// One edit that compiles. Its classes are in `after`.
pub struct Edited {
    pub description: String,
    /// The classes whose files differ, with slashes.
    pub changed: Vec<String>,
}

impl RealSuite {
    /// Compiles the library into `before/main`, and its tests into `before/test`.
    pub fn build(name: &'static str) -> RealSuite {
        let mut suite =
            RealSuite { sandbox: Sandbox::new(), jdk: JDK17, name, files: Vec::new(), sources: Vec::new() };
        for (part, jar) in [("main", "sources"), ("test", "tests")] {
            let from = unpacked(&format!("{name}-{jar}"));
            for file in walkdir::WalkDir::new(&from)
                .sort_by_file_name()
                .into_iter()
                .flatten()
                .filter(|file| file.file_type().is_file())
            {
                let (path, bytes) =
                    (text(file.path().strip_prefix(&from).unwrap()), std::fs::read(file.path()).unwrap());
                if !path.ends_with(".java") {
                    suite.sandbox.write(&format!("before/{part}/{path}"), &bytes);
                    suite.sandbox.write(&format!("src/{part}/resources/{path}"), &bytes);
                    continue;
                }
                let source = String::from_utf8(bytes)
                    .unwrap_or_else(|error| error.as_bytes().iter().map(|byte| char::from(*byte)).collect());
                suite.sandbox.write(&format!("src/{part}/java/{path}"), &source);
                if part == "main" {
                    suite.files.push(format!("src/main/java/{path}"));
                    suite.sources.push(source);
                }
            }
        }
        assert!(suite.compile_all("before"));
        suite
    }

    fn path(&self, build: &str) -> Vec<PathBuf> {
        let needs: &[&str] = match self.name {
            CODEC => &["commons-lang3", "suite-commons-io"],
            _ => &[
                "suite-commons-text",
                "suite-easymock",
                "suite-asm",
                "objenesis",
                "byte-buddy",
                "suite-jmh",
                "suite-jsr305",
                "suite-pioneer",
            ],
        };
        let own = ["test", "main"].map(|part| self.sandbox.path(&format!("{build}/{part}")));
        [own.to_vec(), libraries(&["suite-hamcrest", "junit5"]), libraries(needs)].concat()
    }

    fn compile(&self, build: &str, part: &str, files: impl IntoIterator<Item = PathBuf>) -> bool {
        let mut javac = self.sandbox.command(JDK17.tool("javac"));
        javac.args([
            "-J-XX:TieredStopAtLevel=1",
            "-g",
            "-nowarn",
            "-proc:none",
            "-encoding",
            "UTF-8",
            "-cp",
            &class_path(&self.path(build)),
        ]);
        javac.args(["-d", &format!("{build}/{part}")]).args(files).run().status == Some(0)
    }

    fn compile_all(&self, build: &str) -> bool {
        ["main", "test"].into_iter().all(|part| {
            let files = walkdir::WalkDir::new(self.sandbox.path(&format!("src/{part}/java")))
                .sort_by_file_name()
                .into_iter()
                .flatten();
            self.compile(
                build,
                part,
                files.filter(|file| file.file_type().is_file()).map(|file| file.into_path()),
            )
        })
    }

    /// Builds `after` from sources in which every statement has moved to another line.
    pub fn reformat(&self) {
        let write = |change: fn(&str) -> String| {
            self.files
                .iter()
                .zip(&self.sources)
                .for_each(|(file, source)| _ = self.sandbox.write(file, change(source)))
        };
        write(|source| {
            let spread = |line: &str| {
                line.replace(") {\n", ")\n{ // moved\n\n")
                    .replace(", final ", ",\nfinal ")
                    .replace(" @param ", " @param the ")
            };
            source
                .split_inclusive('\n')
                .map(|line| if line.contains("//") { line.into() } else { spread(line) })
                .collect()
        });
        copy_folder(&self.sandbox, "before", "after");
        assert!(self.compile_all("after"));
        write(str::to_owned);
    }

    /// Builds `after` with the edit of this number, which always is the same one.
    pub fn edit(&self, number: usize) -> Edited {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(number as u64);
        for attempt in 0.. {
            let Some(edit) = edits::edit(&self.sources, number + attempt / 8, &mut random) else { continue };
            let file = &self.files[edit.file];
            copy_folder(&self.sandbox, "before", "after");
            // Constants are copied into the classes that use them.
            let path = self.sandbox.write(file, &edit.text);
            let built = self.compile("after", "main", [path])
                && (edit.kind != "other static value" || self.compile_all("after"));
            self.sandbox.write(file, &self.sources[edit.file]);
            let [before, after] = ["before", "after"].map(|build| read_classes(&self.sandbox.path(build)));
            let differing = after.iter().filter(|(name, bytes)| before.get(*name) != Some(bytes));
            let changed: Vec<String> =
                differing.map(|(name, _)| name["main/".len()..].trim_end_matches(".class").into()).collect();
            if built && !changed.is_empty() {
                return Edited {
                    description: format!(
                        "{} in {}:{}",
                        edit.kind,
                        file.rsplit('/').next().unwrap(),
                        edit.line
                    ),
                    changed,
                };
            }
        }
        unreachable!()
    }

    pub fn command(&self, build: &str, agent: Option<&str>, classes: Option<&str>) -> Command {
        let opens = ["lang", "lang.reflect", "util"]
            .map(|package| format!("--add-opens=java.base/java.{package}=ALL-UNNAMED"));
        let options: Vec<&str> = opens.iter().map(String::as_str).chain(["-Xmx2g"]).chain(agent).collect();
        launcher(
            self.sandbox.java(self.jdk),
            &options,
            &self.path(build),
            &format!("{build}/test"),
            classes.unwrap_or(TEST_CLASSES),
        )
    }

    /// The agent as the build plugins set it up.
    pub fn recorder(&self) -> String {
        agent(&format!("pertest=true,append=false,incllocations={}", self.sandbox.path("before").display()))
    }

    /// Runs tests for at most `limit`, and returns those that failed or hung.
    pub fn run(&self, mut command: Command, limit: Duration) -> BTreeSet<String> {
        let (mut child, start) =
            (command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap(), Instant::now());
        while child.try_wait().unwrap().is_none() && start.elapsed() < limit {
            std::thread::sleep(Duration::from_millis(10));
        }
        _ = child.kill();
        child.wait().unwrap();
        failures(&self.sandbox)
    }

    pub fn select_command(&self) -> Command {
        let mut jripple = self.sandbox.command(Command::new(dist("jripple")));
        jripple.args(["select", "--before=before/test:before/main", "--after=after/test:after/main"]);
        jripple.args(["--includes=*Test", "--excludes=*AbstractTest:*PerformanceTest:*Java15Bug*"]);
        jripple
    }

    pub fn select(&self) -> BTreeSet<String> {
        self.select_command().run().ok().out.lines().map(Into::into).collect()
    }
}

/// Those of `failed` that were not selected. A class's failure needs one of its tests.
pub fn missed(failed: &BTreeSet<String>, selected: &BTreeSet<String>) -> Vec<String> {
    let is_selected = |name: &&String| {
        selected.contains(*name) || selected.iter().any(|test| test.starts_with(&format!("{name}#")))
    };
    failed.iter().filter(|name| !is_selected(name)).cloned().collect()
}

/// What selection by class file picks from the same record: the tests that ran any code of a class
/// whose file differs, themselves or in the set-up of their class.
pub fn by_class_file(coverage: &Coverage, changed: &[String]) -> BTreeSet<String> {
    let methods = changed.iter().flat_map(|class| {
        coverage.classes.get(class).into_iter().flat_map(|methods| methods.keys()).map(|key| key.id(class))
    });
    let methods: Vec<_> = methods.collect();
    let touches = |runner: &Runner| {
        coverage.tests.get(runner).is_some_and(|record| methods.iter().any(|id| record.hits.contains_key(id)))
    };
    let tests = coverage
        .tests
        .keys()
        .filter_map(|runner| if let Runner::Test(name) = runner { Some(name) } else { None });
    let class = |test: &str| Runner::Class(test.split('#').next().unwrap().into());
    tests
        .filter(|name| [Runner::Test((*name).clone()), class(name), Runner::Outside].iter().any(touches))
        .cloned()
        .collect()
}
