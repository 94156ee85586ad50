//! `jripple tests`.

use std::collections::BTreeSet;

use anyhow::{Context, Result, ensure};
use jripple_coverage::{Coverage, Runner};
use jripple_names::MemberName;
use jripple_render::printable;
use jripple_report::{Class, Report};
use jripple_selection::suite::Suite;

use crate::inputs::Inputs;
use crate::output;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("question"), after_help = "For what a test covers, use `jripple report --test NAME`.")]
pub struct Arguments {
    /// The tests that cover a line (Cart.java:42, shop.Cart:42), a method (shop.Cart#add) or a class
    #[arg(long, value_name = "CODE", group = "question")]
    covering: Option<String>,
    /// Tests that could all be left out without losing coverage
    #[arg(long, group = "question")]
    redundant: bool,
    /// All tests, in the order that reaches coverage soonest, with the share reached
    #[arg(long, group = "question")]
    order: bool,
    #[command(flatten)]
    inputs: Inputs,
}

pub fn run(Arguments { covering, redundant, order, inputs }: Arguments) -> Result<()> {
    let config = &mut inputs.config()?.report;
    let (coverage, scope) = (inputs.coverage(config)?, inputs.scope(config)?);
    ensure!(
        coverage.tests.keys().any(|runner| matches!(runner, Runner::Test(_))),
        "the data has no tests; run them with the agent's option pertest=true"
    );
    let lines = match covering {
        Some(code) => tests_covering(&inputs.analyze_data(&coverage, config, true)?, &code)?,
        None if redundant => Suite::new(&coverage, &scope).redundant().into_iter().map(Into::into).collect(),
        None if order => ordered(&Suite::new(&coverage, &scope)),
        None => listing(&coverage),
    };
    output::print(|out| lines.iter().try_for_each(|line| writeln!(out, "{}", printable(line))))
}

fn listing(coverage: &Coverage) -> Vec<String> {
    let tests = coverage.tests.iter().filter(|(runner, _)| matches!(runner, Runner::Test(_)));
    tests
        .map(|(test, record)| {
            format!("{:<10} {:>9.1} ms  {test}", record.outcome.name(), record.duration.as_secs_f64() * 1e3)
        })
        .collect()
}

fn ordered(suite: &Suite<'_>) -> Vec<String> {
    let steps = suite.order();
    let (total, mut reached) = (steps.iter().map(|step| step.gain).sum::<u64>().max(1), 0);
    let line = |step: &jripple_selection::suite::Step<'_>| {
        reached += step.gain;
        format!("{:>5.1}%  {}", (reached * 1000 / total) as f64 / 10.0, step.test)
    };
    steps.iter().map(line).collect()
}

/// Whether `name` is the class or its source file, with or without the package.
fn is_named(class: &Class, name: &str) -> bool {
    let file = class.source_file.as_ref().map(|file| format!("{}/{file}", class.package()));
    let ends_in =
        |path: &str, tail: &str| format!("/{}", path.trim_start_matches('/')).ends_with(&format!("/{tail}"));
    ends_in(&class.name, &name.replace('.', "/"))
        || file.is_some_and(|file| {
            ends_in(&file, name) || (name.contains('/') && ends_in(name, file.trim_start_matches('/')))
        })
}

fn tests_covering(report: &Report, code: &str) -> Result<Vec<String>> {
    let (name, line) = match code.rsplit_once(':') {
        Some((name, line)) => {
            (name, Some(line.parse::<u32>().with_context(|| format!("'{line}' is no line number"))?))
        }
        None => (code, None),
    };
    let MemberName { class: name, member: method, parameters } = MemberName::parse(name);
    ensure!(parameters.is_empty(), "{code} has no code");
    let classes: Vec<_> = report.classes().filter(|class| is_named(class, name)).collect();
    ensure!(!classes.is_empty(), "there is no class or source file named {name}");
    let packages: BTreeSet<_> = classes.iter().map(|class| class.package().replace('/', ".")).collect();
    ensure!(packages.len() == 1, "{name} is in several packages: {}", Vec::from_iter(packages).join(", "));

    let methods = classes
        .iter()
        .flat_map(|class| &class.methods)
        .filter(|each| method.is_none_or(|name| each.name == name));
    let methods: Vec<_> =
        methods.filter(|each| line.is_none_or(|line| each.lines.at(line).is_some())).collect();
    ensure!(!methods.is_empty(), "{code} has no code");
    let runners = methods
        .iter()
        .flat_map(|method| &method.runners)
        .filter(|(at, _)| line.is_none_or(|line| line == *at));
    let found: BTreeSet<u32> = runners.flat_map(|(_, runners)| runners.iter().copied()).collect();
    Ok(found.into_iter().map(|runner| report.runners[runner as usize].runner.to_string()).collect())
}
