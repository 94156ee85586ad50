//! `jripple check`.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Result, bail, ensure};
use jripple_render::printable;
use jripple_report::check::{Bound, Rule};

use crate::config::Config;
use crate::inputs::{Detail, Inputs};
use crate::{output, patterns};

#[derive(clap::Args)]
#[command(after_help = "\
A RULE is [ELEMENT:]COUNTER[.VALUE]=LIMIT.
  ELEMENT  bundle (the default), package, sourcefile, class, method
  COUNTER  instruction, branch, line, complexity, method, class
  VALUE    coveredratio (the default), missedratio, coveredcount, missedcount, totalcount

Examples: --min line=80%   --min package:branch=0.5   --max method:complexity.totalcount=20
Without --min, --max and --rules, the rules are those of jripple.toml.")]
pub struct Arguments {
    /// A floor
    #[arg(long, value_name = "RULE", value_parser = |text: &str| Rule::parse(text, Bound::Minimum))]
    min: Vec<Rule>,
    /// A ceiling
    #[arg(long, value_name = "RULE", value_parser = |text: &str| Rule::parse(text, Bound::Maximum))]
    max: Vec<Rule>,
    /// A file of rules, in the form of jripple.toml
    #[arg(long, value_name = "FILE")]
    rules: Option<PathBuf>,
    #[command(flatten)]
    inputs: Inputs,
}

/// A rule with a minimum and a maximum is two rules here, and is warned of once.
fn warn_of_unmatched_patterns(rules: &[Rule]) {
    let mut seen = BTreeSet::new();
    for Rule { scope, element, .. } in rules {
        let element = format!("{element:?}").to_lowercase();
        if seen.insert((scope.includes.as_str(), scope.excludes.as_str(), element.clone())) {
            patterns::warn_of_unmatched_in(scope, &format!("{element} that its rule could apply to"));
        }
    }
}

pub fn run(Arguments { min, max, rules, inputs }: Arguments) -> Result<ExitCode> {
    let config = inputs.config()?;
    let from_file = match rules {
        Some(path) => Config::load(Some(&path))?.rules,
        None => Vec::new(),
    };
    let given = [min, max, from_file].concat();
    let rules = if given.is_empty() { config.rules } else { given };
    ensure!(
        !rules.is_empty(),
        "there is no rule to check; give one, such as --min line=80%, or put a [[rule]] in jripple.toml"
    );
    let report = inputs.analyze(&inputs.coverage(&config.report)?, &config.report, Detail::Counters)?;
    if report.has_only_methods()
        && let Some(rule) = rules.iter().find(|rule| !rule.counter().follows_from_entries())
    {
        let counter = rule.counter().name().to_lowercase();
        bail!(
            "the data is of granularity=method, so a rule on '{counter}' cannot be checked; only 'method' and 'class' can"
        );
    }
    let violations: Vec<_> = rules.iter().flat_map(|rule| rule.violations(&report)).collect();
    warn_of_unmatched_patterns(&rules);
    if violations.is_empty() {
        output::print_lines(["All coverage rules are met."])?;
        return Ok(ExitCode::SUCCESS);
    }
    let lines =
        violations.iter().map(|violation| format!("Rule violated for {}", printable(&violation.to_string())));
    output::print_lines(lines)?;
    Ok(ExitCode::FAILURE)
}
