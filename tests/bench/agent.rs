//! What the agent costs the program.

use std::path::PathBuf;
use std::process::Command;

use crate::Settings;
use crate::measure::{self, Figure, Measured, geometric_mean, interleaved, table, times};
use crate::support::*;

/// Each workload with the rounds that warm it up. The JIT compilers need most of a minute for ecj.
const WORKLOADS: [(&str, usize); 8] = [
    ("h2", 25),
    ("rhino", 25),
    ("ecj", 100),
    ("xz", 15),
    ("bzip2", 15),
    ("math", 20),
    ("jackson", 20),
    ("kotlin", 30),
];
const TIMED_ROUNDS: usize = 11;
/// A share below this is noise, and would drag a geometric mean to zero.
const LEAST_SHARE: f64 = 0.05;

pub fn chosen(settings: &Settings) -> impl Iterator<Item = (&'static str, usize)> {
    WORKLOADS.into_iter().filter(|(name, _)| settings.wants(name))
}

/// No agent, JaCoCo and jripple.
pub fn variants() -> [Option<String>; 3] {
    [None, Some(jacoco_agent("append=false")), Some(agent("append=false"))]
}

/// A JVM for each of the [`variants`], with these further arguments.
fn commands(sandbox: &Sandbox, jdk: Jdk, arguments: &[String]) -> [Command; 3] {
    variants().map(|agent| {
        let mut java = sandbox.java(jdk);
        java.args(agent).args(arguments);
        java
    })
}

/// The class path of all workloads.
pub fn all_workloads() -> Vec<PathBuf> {
    let needs = [workloads(), libraries(&["kotlin-stdlib", "kotlinx-coroutines"])].concat();
    let kotlin = once("workloads-kotlin", |classes| {
        let sources = root().join("tests/fixtures/workloads-kotlin");
        kotlinc().args(["-cp", &class_path(&needs), "-d"]).arg(classes).arg(sources).run().ok();
    });
    [needs, vec![kotlin]].concat()
}

fn workload(name: &str, rounds: usize) -> Vec<String> {
    workload_on(&all_workloads(), name, rounds)
}

pub fn workload_on(classes: &[PathBuf], name: &str, rounds: usize) -> Vec<String> {
    let (classes, sources) = (class_path(classes), unpacked("commons-codec-sources"));
    ["-cp", &classes, "fixture.Workload", name, &rounds.to_string(), text(&sources)].map(String::from).into()
}

/// The JVM's argument for an agent that does nothing.
fn empty_agent(sandbox: &Sandbox) -> String {
    let mut files = read_classes(&fixture("empty-agent")[0]);
    files.insert("META-INF/MANIFEST.MF".into(), "Premain-Class: fixture.EmptyAgent\n".into());
    write_deflated_jar(&sandbox.path("empty.jar"), files);
    "-javaagent:empty.jar".into()
}

pub fn hello(settings: &Settings) {
    table("Hello world", &["JDK", "no agent, ms", "empty agent, ms", "JaCoCo / empty", "jripple / empty"]);
    let (sandbox, classes) = (Sandbox::new(), class_path(&fixture("hello")));
    let [none, jacoco, jripple] = variants();
    let agents = [none, Some(empty_agent(&sandbox)), jacoco, jripple];
    for &jdk in &settings.jdks {
        let runs: [_; 4] = interleaved(20 * settings.runs, |variant| {
            measure::process(sandbox.java(jdk).args(&agents[variant]).args([
                "-cp",
                &classes,
                "fixture.Hello",
            ]))
        });
        let [none, empty] = [0, 1].map(|variant| Figure::time(&runs[variant]));
        let [jacoco, jripple] = [2, 3].map(|variant| Figure::ratio(&times(&runs[variant]), &times(&runs[1])));
        println!("| {} | {none:.0} | {empty:.0} | {jacoco} | {jripple} |", jdk.0);
    }
}

pub const COLD_COLUMNS: [&str; 8] = [
    "JDK",
    "program",
    "no agent, ms",
    "JaCoCo",
    "jripple",
    "added time, jripple / JaCoCo",
    "JaCoCo, added MB",
    "jripple, added MB",
];

/// The cells under [`COLD_COLUMNS`], from the runs of the three [`variants`].
pub fn cold_row(jdk: Jdk, name: &str, runs: [&[Measured]; 3]) -> String {
    let [_, jacoco, jripple] = runs.map(|each| Figure::ratio(&times(each), &times(runs[0])));
    let [bare, theirs, ours] = runs.map(|runs| Figure::memory(runs).median);
    let (none, share) = (Figure::time(runs[0]), (jripple.median - 1.0) / (jacoco.median - 1.0));
    let share = if jacoco.median > 1.0 { format!("{share:.2}") } else { "JaCoCo adds none".into() };
    let memory = format!("{:.0} | {:.0}", theirs - bare, ours - bare);
    format!("| {} | {name} | {none:.0} | {jacoco} | {jripple} | {share} | {memory} |", jdk.0)
}

pub fn cold(settings: &Settings) {
    table(
        "Start-up and one round, whole process",
        &[&COLD_COLUMNS[..], &["empty agent", "by method / empty agent"]].concat(),
    );
    let mut programs: Vec<_> = chosen(settings).map(|(name, _)| (name, workload(name, 1))).collect();
    if settings.wants("spring-boot") {
        programs.push(("spring-boot", ["-jar", text(&server_jar()), "and-stop"].map(String::from).into()));
    }
    for &jdk in &settings.jdks {
        let mut shares = Vec::new();
        for (name, arguments) in &programs {
            let sandbox = Sandbox::new();
            let further = [empty_agent(&sandbox), agent("append=false,granularity=method")].map(Some);
            let agents = [&variants()[..], &further].concat();
            let runs: [_; 5] = interleaved(3 * settings.runs, |variant| {
                measure::process(sandbox.java(jdk).args(&agents[variant]).args(arguments))
            });
            let [none, jacoco, jripple, empty, by_method] = runs.each_ref().map(Vec::as_slice);
            println!(
                "{} {} | {} |",
                cold_row(jdk, name, [none, jacoco, jripple]),
                Figure::ratio(&times(empty), &times(none)),
                Figure::ratio(&times(by_method), &times(empty))
            );
            let [jacoco, jripple] =
                [1, 2].map(|variant| Figure::ratio(&times(&runs[variant]), &times(&runs[0])).median);
            shares.push(((jripple - 1.0) / (jacoco - 1.0)).max(LEAST_SHARE));
        }
        println!("| {} | **geometric mean** | | | | **{:.2}** | | | | |", jdk.0, geometric_mean(&shares));
    }
}

pub fn warm(settings: &Settings) {
    warmed_up(settings, "Warmed up", false);
}

pub fn threads(settings: &Settings) {
    warmed_up(settings, "Warmed up, on two threads", true);
}

/// Starts a JVM for each variant, and has them take turns round by round. Gives the milliseconds of
/// a round without an agent, and the ratios of JaCoCo and of jripple to it.
fn side_by_side(jdk: Jdk, name: &str, warm_up: usize, two_threads: bool) -> [f64; 3] {
    let (sandbox, rounds) = (Sandbox::new(), warm_up + TIMED_ROUNDS);
    let options = vec!["-Dpaced=true".into(), format!("-DtwoThreads={two_threads}")];
    let arguments = [options, workload(name, rounds + 1)].concat();
    let mut jvms = commands(&sandbox, jdk, &arguments).map(|mut java| Live::spawn(&mut java));
    let all: [_; 3] = interleaved(rounds, |variant| jvms[variant].ask("").parse::<f64>().unwrap() / 1e6);
    let [none, jacoco, jripple] = all.each_ref().map(|rounds| &rounds[warm_up..]);
    [Figure::of(none.to_vec()), Figure::ratio(jacoco, none), Figure::ratio(jripple, none)]
        .map(|figure| figure.median)
}

fn warmed_up(settings: &Settings, title: &str, two_threads: bool) {
    table(title, &["JDK", "program", "no agent, ms", "JaCoCo", "jripple"]);
    for &jdk in &settings.jdks {
        let (mut theirs, mut ours) = (Vec::new(), Vec::new());
        for (name, warm_up) in chosen(settings) {
            // No two JVMs compile a program alike, so it takes several.
            let runs: Vec<_> =
                (0..settings.runs).map(|_| side_by_side(jdk, name, warm_up, two_threads)).collect();
            let [none, jacoco, jripple] = [0, 1, 2].map(|at| Figure::of(runs.iter().map(|run| run[at])));
            println!("| {} | {name} | {none:.0} | {jacoco} | {jripple} |", jdk.0);
            theirs.push(jacoco.median);
            ours.push(jripple.median);
        }
        let (theirs, ours) = (geometric_mean(&theirs), geometric_mean(&ours));
        println!("| {} | **geometric mean** | | **{theirs:.2}** | **{ours:.2}** |", jdk.0);
    }
}
