//! `jripple check`.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Result, ensure};
use jripple_render::printable;
use jripple_report::check::{Bound, Rule};

use crate::config::Config;
use crate::inputs::Inputs;
use crate::output;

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

pub fn run(Arguments { min, max, rules, inputs }: Arguments) -> Result<ExitCode> {
    let mut config = inputs.config()?;
    let from_file = rules.map(|path| Config::load(Some(&path))).transpose()?.unwrap_or_default().rules;
    let rules =
        Some([min, max, from_file].concat()).filter(|given| !given.is_empty()).unwrap_or(config.rules);
    ensure!(
        !rules.is_empty(),
        "there is no rule to check; give one, such as --min line=80%, or put a [[rule]] in jripple.toml"
    );
    let report = inputs.analyze(&mut config.report, false)?;
    let violations: Vec<_> = rules.iter().flat_map(|rule| rule.violations(&report)).collect();
    // The status must tell even if nobody reads the output.
    _ = output::print(|out| match violations.as_slice() {
        [] => writeln!(out, "All coverage rules are met."),
        all => all.iter().try_for_each(|violation| {
            writeln!(out, "Rule violated for {}", printable(&violation.to_string()))
        }),
    });
    Ok(ExitCode::from(u8::from(!violations.is_empty())))
}
