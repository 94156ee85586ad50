//! The versions of Gradle that the plugin is tested on.

use std::path::{Path, PathBuf};
use std::process::Command;

use super::*;

/// What Gradle's own start script opens for it.
const OPENED_PACKAGES: [&str; 8] = [
    "java.base/java.lang",
    "java.base/java.lang.invoke",
    "java.base/java.net",
    "java.base/java.nio.charset",
    "java.base/java.util",
    "java.base/java.util.concurrent",
    "java.base/java.util.concurrent.atomic",
    "java.prefs/java.util.prefs",
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Gradle {
    /// The `gradle` on the path, which on Debian is 4.4.
    Oldest,
    /// The program that `JRIPPLE_GRADLE` names, or else Gradle 8 as assembled from its API jar.
    /// It runs with the configuration cache, and fails on any deprecation.
    Current,
}

impl Gradle {
    /// Runs a build in a folder of the sandbox. `arguments` are separated by spaces.
    pub fn run(self, sandbox: &Sandbox, folder: &str, arguments: &str) -> Outcome {
        let mut gradle = match (self, std::env::var_os("JRIPPLE_GRADLE")) {
            (Gradle::Oldest, _) => without_daemon("gradle"),
            (Gradle::Current, Some(program)) => without_daemon(program),
            (Gradle::Current, None) => assembled(),
        };
        if self == Gradle::Current {
            gradle.args(["--configuration-cache", "--warning-mode=fail"]);
        }
        sandbox
            .command(gradle)
            .current_dir(sandbox.path(folder))
            .env("GRADLE_USER_HOME", root().join("target/gradle-home"))
            .arg(own_repository())
            .args(["--console=plain", concat!("-Djripple=", env!("CARGO_PKG_VERSION"))])
            .args(arguments.split(' '))
            .run()
    }
}

fn without_daemon(program: impl AsRef<std::ffi::OsStr>) -> Command {
    let mut gradle = Command::new(program);
    gradle.env("JAVA_HOME", JDK17.home()).env("GRADLE_OPTS", "-XX:TieredStopAtLevel=1").arg("--no-daemon");
    gradle
}

fn assembled() -> Command {
    let home = once("gradle-8", assemble);
    let mut java = JDK17.tool("java");
    java.args(["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"]);
    java.args(OPENED_PACKAGES.map(|package| format!("--add-opens={package}=ALL-UNNAMED")));
    java.args(["-cp", &class_path(&[home.join("launch"), home.join("lib/gradle-launcher-0.jar")]), "Launch"]);
    java.arg("--gradle-user-home").arg(Path::new(env!("CARGO_TARGET_TMPDIR")).join("gradle-8-home"));
    java
}

fn assemble(home: &Path) {
    let source = |name: &str| -> PathBuf { root().join("tests/tools/gradle8").join(name) };
    let jars = libraries(&[
        "gradle-api",
        "gradle-groovy",
        "gradle-groovy-json",
        "gradle-groovy-ant",
        "gradle-groovy-xml",
        "gradle-inject",
        "gradle-ant",
        "kotlin-stdlib",
        "kotlin-reflect",
    ]);
    JDK17.tool("java").arg(source("Assemble.java")).arg(home).args(jars).run().quiet();
    let mut javac = JDK17.tool("javac");
    javac.args(["-proc:none", "-cp"]).arg(home.join("lib/engine.jar"));
    javac.arg("-d").arg(home.join("launch")).arg(source("Launch.java")).run().ok();
}
