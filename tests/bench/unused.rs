//! `jripple unused` on 20,000 classes and the data of a fleet.

use std::process::Command;

use jripple_coverage::{Period, RunId, file};

use crate::Settings;
use crate::measure::{self, Figure, interleaved, table};
use crate::support::*;

const FILE_COUNTS: [u64; 2] = [100, 1000];
const HOUR: u64 = 60 * 60 * 1000;

/// Each file is the data of a real run of H2, Rhino or ecj, as that of a JVM of its own.
fn write_fleet(sandbox: &Sandbox) -> usize {
    let path = [vec![sandbox.path("classes.jar")], workloads()].concat();
    let runs = ["h2", "rhino", "ecj"].map(|program| {
        sandbox
            .java(JDK17)
            .arg(agent("append=false"))
            .args(crate::agent::workload_on(&path, program, 1))
            .run()
            .ok();
        sandbox.coverage("jripple.cov")
    });
    let mut bytes = 0;
    for (number, run) in (1..=FILE_COUNTS[1]).zip(runs.iter().cycle()) {
        let mut run = run.clone();
        let (_, session) = run.sessions.pop_first().unwrap();
        let (_, period) = run.observed.periods.pop_first().unwrap();
        run.add_session(RunId(number), session);
        run.observed.add_period(RunId(number), Period { start: period.end - number * HOUR, ..period });
        let data = file::encode(&run);
        bytes += data.len();
        for count in FILE_COUNTS.into_iter().filter(|count| number <= *count) {
            sandbox.write(&format!("{count}/{number}.cov"), &data);
        }
    }
    bytes / FILE_COUNTS[1] as usize
}

pub fn fleet(settings: &Settings) {
    let sandbox = Sandbox::new();
    let classes = crate::report::classes().into_iter().filter(|(name, _)| !name.ends_with("-info.class"));
    write_deflated_jar(&sandbox.path("classes.jar"), classes.take(20_000));
    let megabytes = write_fleet(&sandbox) as f64 / 1e6;
    let runs: [_; 2] = interleaved(settings.runs, |variant| {
        let mut unused = sandbox.command(Command::new(dist("jripple")));
        measure::process(unused.args([
            "unused",
            &FILE_COUNTS[variant].to_string(),
            "--classfiles=classes.jar",
            "--json=unused.json",
        ]))
    });
    table("Unused code among 20,000 classes, whole process", &["data files", "MB each", "ms", "peak MB"]);
    for (count, runs) in FILE_COUNTS.iter().zip(&runs) {
        println!(
            "| {count} | {megabytes:.1} | {:.0} | {:.0} |",
            Figure::time(runs),
            Figure::memory(runs).median
        );
    }
}
