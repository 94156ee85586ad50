//! Test selection on real suites: whether it is safe, how much it saves, and what it costs.

use std::collections::BTreeSet;
use std::time::Duration;

use crate::Settings;
use crate::agent::{COLD_COLUMNS, cold_row};
use crate::measure::{self, Figure, interleaved, table, times};
use crate::support::suite::*;
use crate::support::*;

/// Each suite with its edits, and the time after which a run counts as hung.
const SUITES: [(&str, usize, u64); 2] = [(CODEC, 95, 90), (LANG, 7, 500)];

fn suites(settings: &Settings) -> impl Iterator<Item = (&'static str, usize, Duration)> {
    let wanted = SUITES.into_iter().filter(|(name, ..)| settings.wants(name));
    wanted.map(|(name, edits, limit)| (name, edits, Duration::from_secs(limit)))
}

/// The tests that fail after an edit. That does not depend on jripple and takes hours in all, so it is kept.
fn truth(suite: &RealSuite, name: &str, edit: &Edited, limit: Duration) -> BTreeSet<String> {
    let file = root().join("target/selection-truth").join(name).join(&edit.description);
    if !file.exists() {
        let failed = suite.run(suite.command("after", None, None), limit);
        std::fs::create_dir_all(file.parent().unwrap()).unwrap();
        std::fs::write(&file, Vec::from_iter(failed).join("\n")).unwrap();
    }
    std::fs::read_to_string(file).unwrap().lines().map(Into::into).collect()
}

pub fn safety(settings: &Settings) {
    let mut rows = Vec::new();
    for (name, edits, limit) in suites(settings) {
        let suite = RealSuite::build(name);
        suite.run(suite.command("before", Some(&suite.recorder()), None), limit);
        let coverage = suite.sandbox.coverage("jripple.cov");
        copy_folder(&suite.sandbox, "before", "after");
        let in_any_case = suite.select();
        suite.reformat();
        let reformatted = suite.select().difference(&in_any_case).count();
        let (mut ours, mut theirs, mut failing, mut skipped, mut skipped_alone) = (0, 0, 0, 0, 0);
        for number in 0..edits {
            let edit = suite.edit(number);
            let (selected, by_class) =
                (suite.select(), &by_class_file(&coverage, &edit.changed) | &in_any_case);
            let failed = truth(&suite, name, &edit, limit);
            let missed = missed(&failed, &selected);
            // A test that passes when its class runs alone depends on time, chance or other tests.
            let classes: Vec<_> = missed
                .iter()
                .map(|test| format!("\\Q{}\\E", test.split(['#', '$']).next().unwrap()))
                .collect::<BTreeSet<_>>()
                .into_iter()
                .collect();
            let alone = if missed.is_empty() {
                BTreeSet::new()
            } else {
                suite.run(suite.command("after", None, Some(&classes.join("|"))), limit)
            };
            let again = missed.iter().filter(|test| alone.contains(*test)).count();
            eprintln!(
                "{name} {number}, {}: {} selected, {} by class, {} fail, skipped {missed:?}, {again} of them fail again",
                edit.description,
                selected.len(),
                by_class.len(),
                failed.len()
            );
            (ours, theirs, failing) =
                (ours + selected.len(), theirs + by_class.len(), failing + failed.len());
            (skipped, skipped_alone) = (skipped + missed.len(), skipped_alone + again);
        }
        let tests = coverage
            .tests
            .keys()
            .filter(|runner| matches!(runner, jripple_coverage::Runner::Test(_)))
            .count();
        let mean = |sum: usize| sum as f64 / edits as f64;
        rows.push(format!(
            "| {name} | {tests} | {edits} | {failing} | {skipped} | {skipped_alone} | {:.1} | {:.1} | {:.2} | {} | {reformatted} |",
            mean(ours), mean(theirs), ours as f64 / theirs as f64, in_any_case.len()
        ));
    }
    let columns = [
        "suite",
        "tests",
        "edits",
        "failures",
        "of them skipped",
        "and failing again",
        "selected, mean",
        "by class file, mean",
        "ratio",
        "selected without an edit",
        "more after reformatting",
    ];
    table("Test selection", &columns);
    rows.iter().for_each(|row| println!("{row}"));
}

pub fn cost(settings: &Settings) {
    table(
        "A real test suite",
        &[&COLD_COLUMNS[..], &["pertest=true", "select, ms", "select / suite"]].concat(),
    );
    for (name, _, _) in suites(settings) {
        let mut suite = RealSuite::build(name);
        let own = format!("append=false,includes=org.apache.commons.{}.*", &name["commons-".len()..]);
        let agents = [
            None,
            Some(jacoco_agent(&own)),
            Some(agent(&format!("{own},destfile=plain.cov"))),
            Some(suite.recorder()),
        ];
        for &jdk in &settings.jdks {
            suite.jdk = jdk;
            let [none, jacoco, plain, recording] = interleaved(settings.runs, |variant| {
                measure::process(&suite.command("before", agents[variant].as_deref(), None))
            });
            let select = Figure::of((0..9).map(|number| {
                suite.edit(2 * number);
                measure::process(&suite.select_command()).milliseconds
            }));
            println!(
                "{} {} | {select:.0} | {:.1}% |",
                cold_row(jdk, name, [&none, &jacoco, &plain]),
                Figure::ratio(&times(&recording), &times(&none)),
                100.0 * select.median / Figure::time(&none).median
            );
        }
    }
}
