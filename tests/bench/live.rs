//! What the agent costs a server, and memory over time.

use std::process::Command;

use crate::Settings;
use crate::agent::variants;
use crate::measure::{self, Figure, interleaved, table};
use crate::support::*;

pub fn server(settings: &Settings) {
    table("Spring Boot, warmed up: requests a second", &["JDK", "no agent", "JaCoCo", "jripple"]);
    let (sandbox, agents) = (Sandbox::new(), variants());
    for &jdk in &settings.jdks {
        let mut servers = agents
            .each_ref()
            .map(|agent| Live::spawn(sandbox.java(jdk).args(agent).arg("-jar").arg(server_jar())));
        let ports = servers.each_mut().map(Live::line);
        let load = |variant: usize, seconds: u32| {
            let report = sandbox
                .shell(&format!("wrk -t1 -c8 -d{seconds}s http://127.0.0.1:{}/price/12", ports[variant]));
            report
                .split_once("Requests/sec:")
                .unwrap()
                .1
                .split_whitespace()
                .next()
                .unwrap()
                .parse::<f64>()
                .unwrap()
        };
        (0..3).for_each(|variant| _ = load(variant, 45));
        let [none, jacoco, jripple] = interleaved(6 * settings.runs, |variant| load(variant, 1));
        let [jacoco, jripple] = [jacoco, jripple].map(|rates| Figure::ratio(&rates, &none));
        println!("| {} | {:.0} | {jacoco} | {jripple} |", jdk.0, Figure::of(none));
    }
}

pub fn reload(_: &Settings) {
    table(
        "One class loaded and unloaded: resident MB",
        &["agent", "2,500 times", "5,000", "7,500", "10,000"],
    );
    let sandbox = Sandbox::new();
    for (name, agent) in ["none", "JaCoCo", "jripple"].iter().zip(variants()) {
        let heap = [
            "-Xms32m",
            "-Xmx32m",
            "-XX:+AlwaysPreTouch",
            "-XX:TieredStopAtLevel=1",
            "-cp",
            text(&fixture("reload")[0]),
            "fixture.Reload",
        ]
        .map(String::from);
        let run = measure::process(sandbox.java(JDK17).args(agent).args(heap));
        println!(
            "| {name} | {} |",
            run.err
                .lines()
                .map(|line| format!("{:.1}", line.parse::<f64>().unwrap()))
                .collect::<Vec<_>>()
                .join(" | ")
        );
    }
}

pub fn merge(_: &Settings) {
    table("Merging runs of H2", &["files", "ms", "peak MB"]);
    let sandbox = Sandbox::new();
    sandbox.run(JDK17, &[&agent("")], &workloads(), "Workload h2 1").quiet();
    let mut run = sandbox.coverage("jripple.cov");
    let (session, _) = (run.sessions.pop_first().unwrap().1, run.classes.split_off("org/h2/expression"));
    for count in [100, 10_000] {
        for n in 0..count {
            run.sessions = [(jripple_coverage::RunId(n + 1), session.clone())].into();
            sandbox.write(&format!("{count}/{n}.cov"), jripple_coverage::file::encode(&run));
        }
        let merged = measure::process(sandbox.command(Command::new(dist("jripple"))).args([
            "convert",
            &count.to_string(),
            "--destfile",
            "all.cov",
        ]));
        println!("| {count} | {:.0} | {:.1} |", merged.milliseconds, merged.peak_megabytes);
    }
}
