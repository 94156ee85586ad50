//! `jripple select`.

use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use jripple_changes::{Build, Program};
use jripple_render::printable;
use jripple_selection::baseline::Baseline;
use jripple_selection::{Selection, Settings, add_unchanged_classes, link, select};

use crate::selecting::{Wishes, explained, summary, warn_of_unmatched_patterns};
use crate::{data, output};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// One pkg.Class#method a line
    Names,
    /// The value of Maven's -Dtest
    Surefire,
    /// Arguments for a Gradle test task, one a line
    Gradle,
    /// An argument file for the JUnit Platform's console
    Junit,
}

#[derive(clap::Args)]
pub struct Arguments {
    /// The data of a run with pertest=true [default: jripple.cov]
    data: Vec<PathBuf>,
    /// The folders and jars that the run was made with, those of the tests too
    #[arg(long, value_name = "CLASSES", required_unless_present = "baseline")]
    before: Vec<PathBuf>,
    /// The same, as they are now
    #[arg(long, value_name = "CLASSES", required = true)]
    after: Vec<PathBuf>,
    /// A baseline that a build has stored, in place of the data and --before
    #[arg(long, value_name = "FILE", conflicts_with_all = ["data", "before"])]
    baseline: Option<PathBuf>,
    /// Give each test's reason
    #[arg(long, conflicts_with = "format")]
    explain: bool,
    /// What to print
    #[arg(long, value_enum, default_value = "names")]
    format: Format,
    #[command(flatten)]
    wishes: Wishes,
    /// The arguments that the tests' JVM will get, without the class path [default: the recorded ones]
    #[arg(long, value_name = "ARGUMENTS", allow_hyphen_values = true)]
    jvm_args: Option<Vec<String>>,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let Arguments { data, before, after, baseline, explain, format, wishes, jvm_args } = arguments;
    let is_linked = baseline.is_some();
    let (mut before, mut coverage) = match baseline {
        Some(path) => Baseline::at(&path).read()?,
        None => (Build::read(&jripple_files::class_path(&before))?, data::load(&data)?),
    };
    let mut after = Build::read(&jripple_files::class_path(&after))?;
    data::require_tests(&coverage)?;
    ensure!(before.class_count() > 0, "there is no class in --before");
    ensure!(after.class_count() > 0, "there is no class in --after");
    add_unchanged_classes(&coverage, &mut before, &mut after)?;
    let settings = Settings { jvm_arguments: jvm_args, ..wishes.settings()? };
    let before = Program::new(&before);
    if !is_linked {
        link(&mut coverage, &before, &after, &settings.ignored);
    }
    let selection = select(&coverage, &before, &Program::new(&after), &settings);
    warn_of_unmatched_patterns(&settings);
    if matches!(format, Format::Surefire | Format::Gradle)
        && let Some(test) = selection.unnamed().next()
    {
        bail!("the selected test {test} has no class and method, which this format needs");
    }
    let lines = if explain { explained(&selection) } else { formatted(&selection, format) };
    if explain || selection.everything.is_some() {
        output::say(summary(&selection));
    }
    output::print_lines(lines)
}

fn formatted(selection: &Selection, format: Format) -> Vec<String> {
    match format {
        Format::Names => selection.selected.keys().map(|test| printable(test)).collect(),
        Format::Surefire => {
            let value = selection.for_surefire();
            if value.is_empty() { Vec::new() } else { vec![value] }
        }
        Format::Gradle => selection.for_gradle(),
        Format::Junit => selection.for_junit_console(),
    }
}
