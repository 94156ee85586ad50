use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Arc, LazyLock, Mutex, OnceLock};

use super::{JDK17, JDK25, Jdk, Run, class_path, libraries, library, root, text};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Compiler {
    Javac(Jdk),
    JavacForJava8,
    Ecj,
    Kotlinc,
}

/// Makes a folder under `target` once in this process, however many tests ask.
/// Processes that run at once each need their own `JRIPPLE_SCRATCH`.
pub fn once(name: &str, make: impl FnOnce(&Path)) -> PathBuf {
    static MADE: LazyLock<Mutex<HashMap<String, Arc<OnceLock<()>>>>> = LazyLock::new(Mutex::default);
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR"))
        .join(std::env::var("JRIPPLE_SCRATCH").unwrap_or_default())
        .join(name);
    let made = MADE.lock().unwrap().entry(name.into()).or_default().clone();
    made.get_or_init(|| {
        _ = std::fs::remove_dir_all(&folder);
        std::fs::create_dir_all(&folder).unwrap();
        make(&folder);
    });
    folder
}

pub fn kotlinc() -> Command {
    let parts = ["compiler", "stdlib", "reflect", "script-runtime", "daemon", "build-tools"];
    let mut jars = parts.map(|part| library(&format!("kotlin-{part}"))).to_vec();
    jars.extend(libraries(&["kotlinx-coroutines", "jetbrains-annotations"]));
    let mut command = JDK17.tool("java");
    command.args([
        "-XX:TieredStopAtLevel=1",
        "-cp",
        &class_path(&jars),
        "org.jetbrains.kotlin.cli.jvm.K2JVMCompiler",
    ]);
    command.args(["-no-stdlib", "-no-reflect", "-nowarn", "-jvm-target", "17"]);
    command
}

/// The classes of `tests/fixtures/NAME`, followed by the libraries that they need.
pub fn compiled(name: &str, compiler: Compiler, needs: &[&str]) -> Vec<PathBuf> {
    let needs = libraries(needs);
    let classes = once(&format!("{name}-{compiler:?}").replace(['(', ')'], ""), |classes| {
        let mut command = match compiler {
            Compiler::Javac(jdk) => jdk.tool("javac"),
            Compiler::JavacForJava8 => JDK17.tool("javac"),
            Compiler::Ecj => JDK25.tool("java"),
            Compiler::Kotlinc => kotlinc(),
        };
        match compiler {
            Compiler::Javac(_) => _ = command.args(["-g", "-encoding", "UTF-8", "-proc:none"]),
            Compiler::JavacForJava8 => _ = command.args(["-g", "-encoding", "UTF-8", "--release", "8"]),
            Compiler::Ecj => {
                _ = command.arg("-jar").arg(library("ecj")).args(["-g", "-17", "-nowarn", "-proc:none"])
            }
            Compiler::Kotlinc => {
                let plugins = [("serializ", "kotlin-serialize-plugin"), ("compose", "kotlin-compose-plugin")];
                let wanted =
                    plugins.iter().filter(|(runtime, _)| needs.iter().any(|jar| text(jar).contains(runtime)));
                command.args(wanted.map(|(_, plugin)| format!("-Xplugin={}", library(plugin).display())));
            }
        }
        if !needs.is_empty() {
            command.args(["-cp", &class_path(&needs)]);
        }
        let files =
            walkdir::WalkDir::new(root().join("tests/fixtures").join(name)).into_iter().map(Result::unwrap);
        let sources = files
            .map(|file| file.into_path())
            .filter(|file| file.extension().is_some_and(|e| e == "java" || e == "kt"));
        command.arg("-d").arg(classes).args(sources).run().ok();
    });
    [vec![classes], needs].concat()
}

/// A fixture that needs no library, compiled by javac 17.
pub fn fixture(name: &str) -> Vec<PathBuf> {
    compiled(name, Compiler::Javac(JDK17), &[])
}

/// A fixture that needs no library, and runs on every JDK.
pub fn for_java_8(name: &str) -> Vec<PathBuf> {
    compiled(name, Compiler::JavacForJava8, &[])
}

/// The programs that drive real libraries.
pub fn workloads() -> Vec<PathBuf> {
    compiled(
        "workloads",
        Compiler::Javac(JDK17),
        &[
            "h2",
            "rhino",
            "ecj",
            "xz",
            "commons-math3",
            "jackson-core",
            "commons-compress",
            "suite-commons-io",
        ],
    )
}

/// The JVM's arguments that run a program of `tests/tools`, on JDK 25.
pub fn tool(name: &str) -> [String; 3] {
    let source = root().join(format!("tests/tools/{name}.java"));
    let classes = once(name, |classes| {
        _ = JDK25
            .tool("javac")
            .arg("-cp")
            .arg(class_path(&libraries(&["jacoco-cli", "junit5", "suite-asm"])))
            .args(if name == "RunSuite" { &["--release", "17"][..] } else { &[] })
            .arg("-d")
            .arg(classes)
            .arg(source)
            .run()
            .ok()
    });
    ["-cp".into(), class_path(&[classes]), name.into()]
}
