//! `jripple select` and `jripple baseline`.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use jripple_changes::{Build, Program};
use jripple_coverage::{Coverage, Patterns, Runner, Scope};
use jripple_render::printable;
use jripple_selection::baseline::Baseline;
use jripple_selection::{Selection, Settings, add_unchanged_classes, select};

use crate::{data, output};

#[derive(clap::Args)]
pub struct Wishes {
    /// Tests or test classes to select in any case, such as '*IT' or shop.CartTest#usesTheClock
    #[arg(long, value_name = "PATTERNS")]
    always: Vec<String>,
    /// Resources and files whose changes do not count, such as '*git.properties'
    #[arg(long, value_name = "PATTERNS")]
    ignore: Vec<String>,
}

impl Wishes {
    fn settings(&self) -> Result<Settings> {
        Ok(Settings {
            always: patterns(&self.always)?,
            ignored: patterns(&self.ignore)?,
            ..Settings::default()
        })
    }
}

fn patterns(given: &[String]) -> Result<Patterns> {
    crate::inputs::patterns(given, &[]).map(|text| Patterns::new(&text))
}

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
    /// Only tests or test classes that match
    #[arg(long, value_name = "PATTERNS")]
    includes: Vec<String>,
    /// No tests or test classes that match
    #[arg(long, value_name = "PATTERNS")]
    excludes: Vec<String>,
    /// The class path that the tests will get [default: the recorded one]
    #[arg(long, value_name = "CP")]
    classpath: Vec<PathBuf>,
    /// The JDK that they will run on [default: the recorded one]
    #[arg(long, value_name = "HOME")]
    jdk: Option<PathBuf>,
    /// The arguments that their JVM will get, without the class path [default: the recorded ones]
    #[arg(long, value_name = "ARGUMENTS", allow_hyphen_values = true)]
    jvm_args: Option<Vec<String>>,
}

fn explained(selection: &Selection) -> Vec<String> {
    selection
        .selected
        .iter()
        .map(|(test, reason)| format!("{}\t{}", printable(test), printable(reason)))
        .collect()
}

fn summary(selection: &Selection) -> String {
    let (selected, all) = (selection.selected.len(), selection.selected.len() + selection.skipped.len());
    match &selection.everything {
        Some(reason) => format!("all {all} tests are selected: {reason}"),
        None => format!("{selected} of {all} tests are selected"),
    }
}

pub fn run(arguments: Arguments) -> Result<()> {
    let Arguments {
        data,
        before,
        after,
        baseline,
        explain,
        format,
        wishes,
        includes,
        excludes,
        classpath,
        jdk,
        jvm_args,
    } = arguments;
    let (mut before, coverage) = match baseline {
        Some(path) => Baseline::at(&path).read()?,
        None => (Build::read(&jripple_files::class_path(&before))?, data::load(&data)?),
    };
    let mut after = Build::read(&jripple_files::class_path(&after))?;
    ensure!(
        coverage.tests.keys().any(|runner| matches!(runner, Runner::Test(_))),
        "the data has no tests; run them with the agent's option pertest=true"
    );
    ensure!(before.class_count() > 0, "there is no class in --before");
    ensure!(after.class_count() > 0, "there is no class in --after");
    ensure!(jdk.as_ref().is_none_or(|home| home.is_dir()), "--jdk names no folder");
    add_unchanged_classes(&coverage, &mut before, &mut after)?;
    let settings = Settings {
        scope: Scope { includes: patterns(&includes)?, excludes: patterns(&excludes)? },
        class_path: (!classpath.is_empty()).then(|| jripple_files::class_path(&classpath)),
        jdk,
        jvm_arguments: jvm_args,
        ..wishes.settings()?
    };
    let selection = select(&coverage, &Program::new(&before), &Program::new(&after), &settings);
    if let (Some(test), Format::Surefire | Format::Gradle) = (selection.unnamed().next(), format) {
        anyhow::bail!("the selected test {test} has no class and method, which this format needs");
    }
    let lines = match format {
        _ if explain => explained(&selection),
        Format::Names => selection.selected.keys().map(|test| printable(test)).collect(),
        Format::Surefire => {
            Some(selection.for_surefire()).into_iter().filter(|value| !value.is_empty()).collect()
        }
        Format::Gradle => selection.for_gradle(),
        Format::Junit => selection.for_junit_console(),
    };
    if explain || selection.everything.is_some() {
        output::say(summary(&selection));
    }
    output::print(|out| lines.iter().try_for_each(|line| writeln!(out, "{line}")))
}

#[derive(clap::Subcommand)]
pub enum BaselineCommand {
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

pub fn baseline(command: BaselineCommand) -> Result<()> {
    match command {
        BaselineCommand::Prepare { file, classes, setting, explain, wishes } => {
            let pair = |text: &String| {
                text.split_once('=')
                    .map(|(name, value)| (name.into(), value.into()))
                    .with_context(|| format!("--setting takes NAME=VALUE, not '{text}'"))
            };
            let run_settings = setting.iter().map(pair).collect::<Result<_>>()?;
            let selection = Baseline::at(&file).prepare(
                Build::read(&jripple_files::class_path(&classes))?,
                run_settings,
                wishes.settings()?,
            )?;
            if let Some(path) = explain {
                output::save(&path, |out| {
                    explained(&selection).iter().try_for_each(|line| writeln!(out, "{line}"))
                })?;
            }
            output::say(summary(&selection));
            let (classes, tests) = selection.exclusions();
            let is_out = |test: &&String| {
                tests.contains(test.as_str())
                    || test.split(['#', '$']).next().is_some_and(|class| classes.contains(class))
            };
            let mut others = selection.selected.keys().chain(&selection.skipped).filter(|test| !is_out(test));
            output::print(|out| {
                classes
                    .iter()
                    .chain(&tests)
                    .try_for_each(|name| writeln!(out, "skip {}", printable(name)))?;
                others.try_for_each(|name| writeln!(out, "run {}", printable(name)))
            })
        }
        BaselineCommand::Update { file, data, destfile } => {
            let fresh =
                if data.exists() { data::load(std::slice::from_ref(&data))? } else { Coverage::default() };
            let (mut all, warning) = Baseline::at(&file).update(&fresh)?;
            output::warn(warning.as_slice());
            all.merge(fresh);
            if all == Coverage::default() {
                Ok(())
            } else {
                data::save(all, &[], &destfile.unwrap_or(data), data::Saving::Add)
            }
        }
    }
}
