//! What `select` and `baseline` share: the options that describe the coming run, and the words that explain one.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use jripple_render::printable;
use jripple_selection::{Selection, Settings, Shard};

use crate::patterns;

#[derive(clap::Args)]
pub struct Wishes {
    /// Tests or test classes to select in any case, such as '*IT' or shop.CartTest#usesTheClock
    #[arg(long, value_name = "PATTERNS")]
    always: Vec<String>,
    /// Resources and files whose changes do not count, such as '*.log'
    #[arg(long, value_name = "PATTERNS")]
    ignore: Vec<String>,
    /// Only tests or test classes that match
    #[arg(long, value_name = "PATTERNS")]
    includes: Vec<String>,
    /// No tests or test classes that match
    #[arg(long, value_name = "PATTERNS")]
    excludes: Vec<String>,
    /// Of N machines that split the selected tests by their duration, this is number K
    #[arg(long, value_name = "K/N")]
    shard: Option<Shard>,
    /// The class path that the tests will get [default: the recorded one]
    #[arg(long, value_name = "CP")]
    classpath: Vec<PathBuf>,
    /// The JDK that they will run on [default: the recorded one]
    #[arg(long, value_name = "HOME")]
    jdk: Option<PathBuf>,
}

impl Wishes {
    pub fn settings(&self) -> Result<Settings> {
        ensure!(self.jdk.as_ref().is_none_or(|home| home.is_dir()), "--jdk names no folder");
        let absolute = |path: PathBuf| std::path::absolute(&path).unwrap_or(path);
        let class_path = jripple_files::class_path(&self.classpath).into_iter().map(absolute).collect();
        Ok(Settings {
            always: patterns::parse(&self.always),
            ignored: patterns::parse(&self.ignore),
            scope: patterns::scope(&self.includes, &self.excludes),
            shard: self.shard,
            class_path: (!self.classpath.is_empty()).then_some(class_path),
            jdk: self.jdk.clone(),
            ..Settings::default()
        })
    }
}

/// Call it after a selection with these settings.
pub fn warn_of_unmatched_patterns(settings: &Settings) {
    patterns::warn_of_unmatched(&settings.always, "always", "test");
    patterns::warn_of_unmatched(&settings.ignored, "ignore", "resource, and no file that a test has used");
    // A plugin's guess has several patterns for each that the user wrote.
    if !settings.scope_is_a_guess {
        patterns::warn_of_unmatched_in(&settings.scope, "test");
    }
}

/// A line for each selected test, with its reason after a tab.
pub fn explained(selection: &Selection) -> Vec<String> {
    selection
        .selected
        .iter()
        .map(|(test, reason)| format!("{}\t{}", printable(test), printable(reason)))
        .collect()
}

pub fn summary(selection: &Selection) -> String {
    let here = selection.selected.len();
    let selected = here + selection.elsewhere.len();
    let all = selected + selection.skipped.len();
    let share = if selected == here { String::new() } else { format!(", and this shard has {here}") };
    match &selection.everything {
        Some(reason) => format!("all {all} tests are selected{share}: {reason}"),
        None => format!("{selected} of {all} tests are selected{share}"),
    }
}
