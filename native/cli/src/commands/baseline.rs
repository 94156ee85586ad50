//! `jripple baseline`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use jripple_changes::Build;
use jripple_coverage::Coverage;
use jripple_names::outermost_class;
use jripple_render::printable;
use jripple_selection::baseline::{Baseline, Named, Run, Updated};
use jripple_selection::{Selection, Settings};

use crate::data::{self, Saving};
use crate::output;
use crate::selecting::{Wishes, explained, summary, warn_of_unmatched_patterns};

#[derive(clap::Args)]
pub struct Preparing {
    /// The baseline, which need not exist yet
    file: PathBuf,
    /// The folders and jars of the build's own classes, in the order of the class path
    #[arg(long, value_name = "CLASSES", required = true)]
    classes: Vec<PathBuf>,
    /// Something else that the tests depend on; if it changes, all of them run
    #[arg(long, value_name = "NAME=VALUE")]
    setting: Vec<String>,
    /// A system property of the tests; if it changes, those that read it run
    #[arg(long, value_name = "NAME=VALUE")]
    property: Vec<String>,
    /// The top folder of the checkout, which stored paths start from [default: the project's folder]
    #[arg(long, value_name = "FOLDER")]
    checkout: Option<PathBuf>,
    /// A folder in which the build tool keeps the jars that it has fetched
    #[arg(long, value_name = "FOLDER")]
    repository: Vec<PathBuf>,
    /// Where to write each selected test with its reason
    #[arg(long, value_name = "FILE")]
    explain: Option<PathBuf>,
    #[command(flatten)]
    wishes: Wishes,
}

#[derive(clap::Subcommand)]
pub enum Step {
    /// Before the tests: print those to leave out, as lines of `skip CLASS` and `skip CLASS#METHOD`, and `run CLASS#METHOD` for the other known tests
    Prepare(Box<Preparing>),
    /// After the tests, passed or failed: store their records, and make the data that of a full run
    Update {
        /// The baseline
        file: PathBuf,
        /// The data that the tests wrote, if any ran
        data: PathBuf,
        /// The data file to add the coverage of all tests to [default: DATA]
        #[arg(long, value_name = "FILE")]
        destfile: Option<PathBuf>,
    },
    /// After a run in shards: join the baselines that they have left
    Merge {
        /// The baseline to write
        file: PathBuf,
        /// The shards' baselines
        #[arg(required = true)]
        shards: Vec<PathBuf>,
    },
}

pub fn run(step: Step) -> Result<()> {
    match step {
        Step::Prepare(arguments) => prepare(*arguments),
        Step::Update { file, data, destfile } => update(&file, &data, destfile.as_deref().unwrap_or(&data)),
        Step::Merge { file, shards } => merge(&file, &shards),
    }
}

fn prepare(arguments: Preparing) -> Result<()> {
    let run = Run {
        settings: named_values("setting", &arguments.setting)?,
        properties: named_values("property", &arguments.property)?,
        checkout: arguments.checkout,
        repositories: arguments.repository.iter().map(std::path::absolute).collect::<Result<_, _>>()?,
    };
    let settings = Settings { scope_is_a_guess: true, ..arguments.wishes.settings()? };
    let build = Build::read(&jripple_files::class_path(&arguments.classes))?;
    let selection = Baseline::at(&arguments.file).prepare(build, run, settings.clone())?;
    // Without records there is no telling which files the tests use.
    if selection.everything.is_none() {
        warn_of_unmatched_patterns(&settings);
    }
    if let Some(path) = arguments.explain {
        output::save(&path, |out| output::write_lines(out, explained(&selection)))?;
    }
    output::say(summary(&selection));
    print_plan(&selection)
}

fn merge(baseline: &Path, shards: &[PathBuf]) -> Result<()> {
    let not_run = Baseline::at(baseline).merge(shards)?;
    let Some(first) = not_run.first() else { return Ok(()) };
    bail!(
        "{} selected tests ran in none of these shards, such as {}; a shard is missing, or the shards did not select the same tests. The merged baseline has them run next time",
        not_run.len(),
        printable(first)
    )
}

fn named_values(option: &str, texts: &[String]) -> Result<Named> {
    texts.iter().map(|text| name_and_value(option, text)).collect()
}

fn name_and_value(option: &str, text: &str) -> Result<(String, String)> {
    let (name, value) =
        text.split_once('=').with_context(|| format!("--{option} takes NAME=VALUE, not '{text}'"))?;
    Ok((name.into(), value.into()))
}

/// Prints the `skip` and `run` lines that the build plugins read.
fn print_plan(selection: &Selection) -> Result<()> {
    let (classes, tests) = selection.exclusions();
    output::print(|out| {
        for name in classes.iter().chain(&tests) {
            writeln!(out, "skip {}", printable(name))?;
        }
        for test in selection.selected.keys().chain(selection.left_out()) {
            let is_left_out = tests.contains(test.as_str()) || classes.contains(outermost_class(test));
            if !is_left_out {
                writeln!(out, "run {}", printable(test))?;
            }
        }
        Ok(())
    })
}

fn update(baseline: &Path, data_file: &Path, destfile: &Path) -> Result<()> {
    let fresh = if data_file.exists() { data::load(&[data_file.to_owned()])? } else { Coverage::default() };
    let Updated { carried: mut all, tally, warning } = Baseline::at(baseline).update(&fresh)?;
    output::warn(warning.as_slice());
    output::say(printable(&tally.to_string()));
    all.merge(fresh);
    if all == Coverage::default() {
        return Ok(());
    }
    data::save(all, &[], destfile, Saving::Add)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_setting_is_split_at_its_first_equals_sign() {
        assert_eq!(name_and_value("setting", "argLine=-Da=b").unwrap(), ("argLine".into(), "-Da=b".into()));
        assert!(name_and_value("setting", "argLine").is_err());
    }
}
