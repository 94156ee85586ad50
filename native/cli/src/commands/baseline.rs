//! `jripple baseline`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use jripple_changes::Build;
use jripple_coverage::Coverage;
use jripple_names::outermost_class;
use jripple_render::printable;
use jripple_selection::Selection;
use jripple_selection::baseline::Baseline;

use crate::data::{self, Saving};
use crate::output;
use crate::selecting::{Wishes, explained, summary};

#[derive(clap::Subcommand)]
pub enum Step {
    /// Before the tests: print those to leave out, as lines of `skip CLASS` and `skip CLASS#METHOD`, and `run CLASS#METHOD` for the other known tests
    Prepare {
        /// The baseline, which need not exist yet
        file: PathBuf,
        /// The folders and jars of the build's own classes, in the order of the class path
        #[arg(long, value_name = "CLASSES", required = true)]
        classes: Vec<PathBuf>,
        /// Something else that the tests depend on; if it changes, all of them run
        #[arg(long, value_name = "NAME=VALUE")]
        setting: Vec<String>,
        /// Where to write each selected test with its reason
        #[arg(long, value_name = "FILE")]
        explain: Option<PathBuf>,
        #[command(flatten)]
        wishes: Wishes,
    },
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
}

pub fn run(step: Step) -> Result<()> {
    match step {
        Step::Prepare { file, classes, setting, explain, wishes } => {
            let run_settings = setting.iter().map(|text| name_and_value(text)).collect::<Result<_>>()?;
            let build = Build::read(&jripple_files::class_path(&classes))?;
            let selection = Baseline::at(&file).prepare(build, run_settings, wishes.settings()?)?;
            if let Some(path) = explain {
                output::save(&path, |out| output::write_lines(out, explained(&selection)))?;
            }
            output::say(summary(&selection));
            print_plan(&selection)
        }
        Step::Update { file, data, destfile } => update(&file, &data, destfile.as_deref().unwrap_or(&data)),
    }
}

fn name_and_value(text: &str) -> Result<(String, String)> {
    let (name, value) =
        text.split_once('=').with_context(|| format!("--setting takes NAME=VALUE, not '{text}'"))?;
    Ok((name.into(), value.into()))
}

/// Prints the `skip` and `run` lines that the build plugins read.
fn print_plan(selection: &Selection) -> Result<()> {
    let (classes, tests) = selection.exclusions();
    output::print(|out| {
        for name in classes.iter().chain(&tests) {
            writeln!(out, "skip {}", printable(name))?;
        }
        for test in selection.selected.keys().chain(&selection.skipped) {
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
    let (mut all, warning) = Baseline::at(baseline).update(&fresh)?;
    output::warn(warning.as_slice());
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
        assert_eq!(name_and_value("argLine=-Da=b").unwrap(), ("argLine".into(), "-Da=b".into()));
        assert!(name_and_value("argLine").is_err());
    }
}
