//! What the release's files hold.

use std::collections::BTreeSet;
use std::path::Path;
use std::process::Command;

use crate::support::*;
use crate::{PROCESSORS, native, release};

const VERSION: &str = env!("CARGO_PKG_VERSION");

fn native_files(jar: &str) -> BTreeSet<String> {
    let listing = Command::new("unzip").arg("-Z1").arg(release(jar)).run().quiet();
    let paths = listing.lines().filter_map(|line| line.strip_prefix("dev/jripple/native/"));
    paths.filter(|path| !path.is_empty() && !path.ends_with('/')).map(String::from).collect()
}

/// Each of `paths`, once for every processor.
fn for_processors(paths: &[&str]) -> BTreeSet<String> {
    paths.iter().flat_map(|path| PROCESSORS.map(|processor| path.replace('*', processor))).collect()
}

fn read(path: impl AsRef<Path>) -> Vec<u8> {
    std::fs::read(path).unwrap()
}

#[test]
fn the_jars_hold_every_platform_within_their_sizes() {
    let libraries = for_processors(&[
        "linux-*/libjripple_agent.so",
        "linux-musl-*/libjripple_agent.so",
        "macos-*/libjripple_agent.dylib",
        "windows-*/jripple_agent.dll",
    ]);
    let commands = for_processors(&["linux-*/jripple", "macos-*/jripple", "windows-*/jripple.exe"]);
    assert_eq!(native_files("jripple.jar"), &libraries | &commands);
    assert_eq!(native_files("jripple-agent.jar"), libraries);
    assert!(read(release("jripple.jar")).len() <= 32_000_000);
    assert!(read(release("jripple-agent.jar")).len() < 8_000_000);
}

#[test]
fn the_jars_carry_the_licences_of_what_they_link() {
    for jar in ["jripple.jar", "jripple-agent.jar"] {
        let mut unzip = Command::new("unzip");
        let notices = unzip.arg("-p").arg(release(jar)).arg("META-INF/THIRD-PARTY-NOTICES.txt").run().quiet();
        assert!(["\njni v", "\nmusl\n", "\nmingw-w64\n"].iter().all(|part| notices.contains(part)), "{jar}");
    }
}

#[test]
fn the_plugins_carry_the_whole_jar() {
    let published = |name: &str| release(&format!("maven/dev/jripple/{name}/{VERSION}/{name}-{VERSION}.jar"));
    let whole = read(release("jripple.jar"));
    assert!(read(published("jripple")) == whole);
    let sandbox = Sandbox::new();
    for plugin in ["dev.jripple.gradle.plugin", "jripple-maven-plugin"] {
        sandbox.command(Command::new("unzip")).arg("-qo").arg(published(plugin)).run().quiet();
    }
    assert!(read(sandbox.path("dev/jripple/gradle/agent.bin")) == whole);
    assert!(sandbox.read("META-INF/maven/plugin.xml").contains("<artifactId>jripple</artifactId>"));
}

#[test]
fn maven_4_takes_the_plugin_from_the_releases_repository() {
    let sandbox = Sandbox::new();
    copy_project("plain", &sandbox.path(""));
    let repository = format!(
        "<pluginRepositories><pluginRepository><id>release</id><url>file://{}</url></pluginRepository>\
         </pluginRepositories></project>",
        release("maven").display()
    );
    sandbox.edit("pom.xml", "</project>", &repository);
    let local = Path::new(env!("CARGO_TARGET_TMPDIR")).join("maven-4-repository");
    _ = std::fs::remove_dir_all(local.join("dev/jripple"));
    let goal = |name: &str| format!("dev.jripple:jripple-maven-plugin:{VERSION}:{name}");
    let mut maven = sandbox.command(Command::new(runtime("maven-4").join("bin/mvn")));
    maven.args(["--batch-mode", &format!("-Dmaven.repo.local={}", local.display())]);
    let said = maven.args([&goal("prepare-agent"), "test", &goal("report")]).run().ok().out;
    assert!(said.contains("plain/Sign.java  2/3  66.6%"), "{said}");
}

#[test]
fn each_platform_has_an_archive_with_its_command() {
    for platform in for_processors(&["linux-*", "macos-*", "windows-*"]) {
        let sandbox = Sandbox::new();
        let name = format!("jripple-{VERSION}-{platform}");
        let (unpack, extension, command) = match platform.starts_with("windows") {
            true => (["unzip", "-q"], "zip", "jripple.exe"),
            false => (["tar", "-xzf"], "tar.gz", "jripple"),
        };
        let archive = release(&format!("{name}.{extension}"));
        sandbox.command(Command::new(unpack[0])).arg(unpack[1]).arg(archive).run().quiet();
        let packed = read(sandbox.path(&format!("{name}/{command}")));
        assert!(packed == read(native(&format!("{platform}/{command}"))), "{platform}");
    }
}

#[test]
fn the_checksums_cover_every_file() {
    let checked =
        Command::new("sha256sum").args(["--check", "SHA256SUMS"]).current_dir(release("")).run().quiet();
    let files =
        walkdir::WalkDir::new(release("")).into_iter().flatten().filter(|entry| entry.path().is_file());
    assert_eq!(checked.lines().count() + 1, files.count());
}

#[test]
fn the_agent_alone_measures_and_sends_commands_to_the_whole_jar() {
    let sandbox = Sandbox::new();
    let jar = release("jripple-agent.jar");
    sandbox.run(JDK25, &[&format!("-javaagent:{}", jar.display())], &for_java_8("jvms"), "Greeter").quiet();
    assert_eq!(sandbox.methods("jripple.cov", "fixture/Greeter"), ["greet", "main"]);
    sandbox
        .java(JDK25)
        .arg("-jar")
        .arg(jar)
        .arg("report")
        .run()
        .refused(&["the commands are in jripple.jar"]);
}

#[test]
fn the_demo_runs_on_the_release() {
    let shown = Command::new(root().join("scripts/demo")).arg(release("jripple.jar")).run().ok().out;
    assert!(
        shown.contains("-jar dist/release/jripple.jar report") && shown.contains("Parser.java"),
        "{shown}"
    );
}
