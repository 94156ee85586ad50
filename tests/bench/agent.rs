//! What the agent costs the program.

use std::path::PathBuf;

use crate::Settings;
use crate::measure::{self, Figure, Measured, geometric_mean, interleaved, table};
use crate::support::*;

/// Each workload with the rounds that warm it up; as many again are then timed.
const WORKLOADS: [(&str, usize); 6] =
    [("h2", 25), ("rhino", 25), ("ecj", 15), ("xz", 15), ("math", 15), ("jackson", 20)];

fn chosen(settings: &Settings) -> impl Iterator<Item = (&'static str, usize)> {
    WORKLOADS.into_iter().filter(|(name, _)| settings.wants(name))
}

/// No agent, JaCoCo and jripple.
pub fn variants() -> [Option<String>; 3] {
    [None, Some(jacoco_agent("append=false")), Some(agent("append=false"))]
}

fn java(
    sandbox: &Sandbox,
    jdk: Jdk,
    agent: &Option<String>,
    classes: &[PathBuf],
    arguments: &[&str],
) -> Measured {
    measure::process(sandbox.java(jdk).args(agent).args(["-cp", &class_path(classes)]).args(arguments))
}

pub fn hello(settings: &Settings) {
    table("Hello world", &["JDK", "no agent, ms", "empty agent, ms", "JaCoCo / empty", "jripple / empty"]);
    let (sandbox, classes) = (Sandbox::new(), fixture("hello"));
    let mut empty = read_classes(&classes[0]);
    empty.insert("META-INF/MANIFEST.MF".into(), "Premain-Class: fixture.Hello\n".into());
    write_jar(&sandbox.path("empty.jar"), empty);
    let [none, jacoco, jripple] = variants();
    let agents = [none, Some("-javaagent:empty.jar".into()), jacoco, jripple];
    for &jdk in &settings.jdks {
        let runs = interleaved(8 * settings.runs, |variant| {
            java(&sandbox, jdk, &agents[variant], &classes, &["fixture.Hello"])
        });
        let [none, empty, jacoco, jripple] = runs.map(|runs| Figure::time(&runs));
        println!("| {} | {none:.0} | {empty:.0} | {} | {} |", jdk.0, jacoco.over(empty), jripple.over(empty));
    }
}

fn workload(settings: &Settings, jdk: Jdk, name: &str, rounds: usize, threads: usize) -> [Vec<Measured>; 3] {
    let (sandbox, agents) = (Sandbox::new(), variants());
    let (classes, sources) = (workloads(), unpacked("commons-codec-sources"));
    let arguments = [
        "-Dtimes",
        &format!("-DtwoThreads={}", threads == 2),
        "fixture.Workload",
        name,
        &rounds.to_string(),
        text(&sources),
    ];
    interleaved(settings.runs, |variant| java(&sandbox, jdk, &agents[variant], &classes, &arguments))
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

pub fn cold_row(jdk: Jdk, name: &str, runs: &[Vec<Measured>; 3]) {
    let [none, jacoco, jripple] = runs.each_ref().map(|runs| Figure::time(runs));
    let memory = runs.each_ref().map(|runs| Figure::memory(runs).median);
    let share = (jripple.median - none.median) / (jacoco.median - none.median);
    print!("| {} | {name} | {none:.0} | {} | {} | {share:.2} ", jdk.0, jacoco.over(none), jripple.over(none));
    println!("| {:.0} | {:.0} |", memory[1] - memory[0], memory[2] - memory[0]);
}

pub fn cold(settings: &Settings) {
    table("Start-up and one round, whole process", &COLD_COLUMNS);
    for &jdk in &settings.jdks {
        for (name, _) in chosen(settings) {
            cold_row(jdk, name, &workload(settings, jdk, name, 1, 1));
        }
    }
}

pub fn warm(settings: &Settings) {
    warmed_up(settings, 1);
}

pub fn threads(settings: &Settings) {
    warmed_up(settings, 2);
}

fn warmed_up(settings: &Settings, threads: usize) {
    table(
        if threads == 1 { "Warmed up" } else { "Warmed up, on two threads" },
        &["JDK", "program", "no agent, ms", "JaCoCo", "jripple"],
    );
    for &jdk in &settings.jdks {
        let (mut theirs, mut ours) = (Vec::new(), Vec::new());
        for (name, rounds) in chosen(settings) {
            // Other load on the machine only ever adds time, so a run's fastest round is its truest.
            let round = |run: &Measured| {
                run.err
                    .lines()
                    .skip(rounds)
                    .map(|line| line.parse::<f64>().unwrap() / 1e6)
                    .fold(f64::MAX, f64::min)
            };
            let [none, jacoco, jripple] = workload(settings, jdk, name, 2 * rounds, threads)
                .map(|runs| Figure::of(runs.iter().map(round)));
            println!("| {} | {name} | {none:.0} | {} | {} |", jdk.0, jacoco.over(none), jripple.over(none));
            theirs.push(jacoco.over(none).median);
            ours.push(jripple.over(none).median);
        }
        println!(
            "| {} | **geometric mean** | | **{:.2}** | **{:.2}** |",
            jdk.0,
            geometric_mean(&theirs),
            geometric_mean(&ours)
        );
    }
}
