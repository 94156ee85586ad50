//! What `select` and `baseline` share: the options that overrule a selection, and the words that explain one.

use anyhow::Result;
use jripple_render::printable;
use jripple_selection::{Selection, Settings};

use crate::patterns;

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
    pub fn settings(&self) -> Result<Settings> {
        Ok(Settings {
            always: patterns::parse(&self.always)?,
            ignored: patterns::parse(&self.ignore)?,
            ..Settings::default()
        })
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
    let selected = selection.selected.len();
    let all = selected + selection.skipped.len();
    match &selection.everything {
        Some(reason) => format!("all {all} tests are selected: {reason}"),
        None => format!("{selected} of {all} tests are selected"),
    }
}
