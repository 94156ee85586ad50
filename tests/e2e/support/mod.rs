//! What the tests and the benchmark share.

#![allow(dead_code, unused_imports, reason = "each user takes a part")]

pub mod app;
pub mod assemble;
mod compile;
mod edits;
mod gradle;
mod jar;
mod live;
mod process;
mod project;
pub mod suite;
mod unused;
pub mod xml;

use std::path::{Path, PathBuf};
use std::process::Command;

pub use compile::{Compiler, compiled, fixture, for_java_8, kotlinc, once, tool, workloads};
pub use gradle::Gradle;
pub use jar::{base_classes, read_classes, unpacked, write_deflated_jar, write_jar, zip_bytes};
use jripple_coverage::Coverage;
pub use live::{Live, copy_project, eventually, server_jar};
pub use process::{Outcome, Run};
pub use project::SHOP;
pub use unused::Unused;

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

fn required(path: PathBuf) -> PathBuf {
    assert!(path.exists(), "{} is missing; run the tests with scripts/test", path.display());
    path
}

/// `JRIPPLE_DIST` names another build to test or measure.
pub fn dist(name: &str) -> PathBuf {
    required(std::env::var_os("JRIPPLE_DIST").map_or(root().join("dist"), PathBuf::from).join(name))
}

pub fn library(name: &str) -> PathBuf {
    if name == "jripple" {
        dist("jripple.jar")
    } else {
        required(root().join(format!("target/libraries/{name}.jar")))
    }
}

/// Something that `scripts/lib/runtimes.sh` has fetched.
pub fn runtime(name: &str) -> PathBuf {
    required(root().join("target/runtimes").join(name))
}

/// The argument that gives Maven or Gradle the tests' own repository, in place of the user's.
/// `scripts/test` installs the plugins there.
pub fn own_repository() -> String {
    format!("-Dmaven.repo.local={}", root().join("target/maven-repository").display())
}

/// The smoke test, as `scripts/smoke --kit` has compiled it.
pub fn smoke_kit() -> PathBuf {
    required(root().join("target/smoke"))
}

/// Real jars that need no other.
pub const SELF_CONTAINED: [&str; 5] =
    ["commons-lang3", "commons-math3", "jackson-core", "rhino", "scala-library"];

/// One of the crates' examples, which `cargo test` has built.
pub fn example(name: &str) -> Command {
    let mut command = Command::new(required(
        std::env::current_exe().unwrap().ancestors().nth(2).unwrap().join("examples").join(name),
    ));
    command.env("JAVA_HOME", JDK17.home());
    command
}

pub fn libraries(names: &[&str]) -> Vec<PathBuf> {
    names.iter().map(|name| library(name)).collect()
}

pub fn class_path(entries: &[PathBuf]) -> String {
    std::env::join_paths(entries).unwrap().into_string().unwrap()
}

pub fn text(path: &Path) -> &str {
    path.to_str().unwrap()
}

/// The JVM's argument for our agent.
pub fn agent(options: &str) -> String {
    format!(
        "-javaagent:{}{}{options}",
        dist("jripple.jar").display(),
        if options.is_empty() { "" } else { "=" }
    )
}

pub fn jacoco_agent(options: &str) -> String {
    format!("-javaagent:{}={options}", library("jacoco-agent").display())
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Jdk(pub u32);

/// These three may be runtimes without a compiler.
pub const JDK8: Jdk = Jdk(8);
pub const JDK11: Jdk = Jdk(11);
pub const JDK21: Jdk = Jdk(21);

pub const JDK17: Jdk = Jdk(17);
pub const JDK25: Jdk = Jdk(25);
pub const JDKS: [Jdk; 2] = [JDK17, JDK25];
pub const ALL_JDKS: [Jdk; 5] = [JDK8, JDK11, JDK17, JDK21, JDK25];

impl Jdk {
    pub fn home(self) -> PathBuf {
        let variable = format!("JDK{}", self.0);
        std::env::var_os(&variable)
            .unwrap_or_else(|| panic!("{variable} is not set; run the tests with scripts/test"))
            .into()
    }

    pub fn tool(self, name: &str) -> Command {
        Command::new(self.home().join("bin").join(name))
    }
}

/// A scratch folder that commands run in.
pub struct Sandbox(tempfile::TempDir);

impl Sandbox {
    pub fn new() -> Sandbox {
        Sandbox(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, bytes).unwrap();
        path
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub fn command(&self, mut command: Command) -> Command {
        command.current_dir(self.0.path()).env("JRIPPLE_CACHE", root().join("target/native-cache"));
        command
    }

    pub fn java(&self, jdk: Jdk) -> Command {
        self.command(jdk.tool("java"))
    }

    pub fn jripple(&self, arguments: &[&str]) -> Outcome {
        self.command(Command::new(dist("jripple"))).args(arguments).run()
    }

    /// Compiles sources, each given with the name of its file, into a folder. They see what is there already.
    pub fn javac(&self, folder: &str, libraries: &[PathBuf], sources: &[(&str, &str)]) {
        let files: Vec<_> =
            sources.iter().map(|(name, text)| self.write(&format!("src/{folder}/{name}"), text)).collect();
        let path = class_path(&[&[self.path(folder)], libraries].concat());
        let mut javac = self.command(JDK17.tool("javac"));
        javac.args(["-J-XX:TieredStopAtLevel=1", "-g", "-d", folder, "-cp", &path]).args(files).run().ok();
    }

    /// Runs `fixture.MAIN ARGUMENTS`, given as one text.
    pub fn run(&self, jdk: Jdk, options: &[&str], classes: &[PathBuf], main: &str) -> Outcome {
        self.java(jdk)
            .args(options)
            .args(["-cp", &class_path(classes)])
            .args(format!("fixture.{main}").split(' '))
            .run()
    }

    /// Runs a program without the agent and with it, and insists that it cannot tell.
    pub fn run_unchanged(&self, jdk: Jdk, options: &[&str], classes: &[PathBuf], main: &str) -> Outcome {
        let plain = self.run(jdk, options, classes, main);
        let measured = self.run(jdk, &[&[agent("append=false").as_str()], options].concat(), classes, main);
        assert_eq!(measured, plain, "{main} on {jdk:?}");
        measured
    }

    pub fn coverage(&self, name: &str) -> Coverage {
        let mut coverage = Coverage::default();
        let damage =
            jripple_coverage::file::decode(&std::fs::read(self.path(name)).unwrap(), &mut coverage).unwrap();
        assert_eq!(damage, []);
        coverage
    }

    /// `jacococli ARGUMENTS`.
    pub fn jacoco(&self, arguments: &[&str]) -> Outcome {
        self.java(JDK17)
            .args(["-XX:TieredStopAtLevel=1", "-jar"])
            .arg(library("jacoco-cli"))
            .args(arguments)
            .run()
            .ok()
    }

    /// JaCoCo's own report on an exec file.
    pub fn jacoco_report(&self, exec: &str, classes: &str) -> xml::Report {
        self.jacoco(&[
            "report",
            exec,
            "--classfiles",
            classes,
            "--xml",
            "jacoco.xml",
            "--csv",
            "jacoco.csv",
            "--name",
            "all",
        ]);
        xml::Report::parse(&self.read("jacoco.xml"))
    }

    /// `jripple report ARGUMENTS`, as XML.
    pub fn report(&self, arguments: &[&str]) -> xml::Report {
        xml::Report::parse(&self.jripple(&[&["report", "--xml", "-"], arguments].concat()).ok().out)
    }
}
