//! `jripple tests`.

use std::collections::BTreeSet;

use anyhow::{Context, Result, ensure};
use jripple_coverage::{Coverage, Runner};
use jripple_names::MemberName;
use jripple_render::printable;
use jripple_report::Report;
use jripple_selection::suite::Suite;

use crate::inputs::{Detail, Inputs};
use crate::{data, output, patterns};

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
    let config = &inputs.config()?.report;
    let coverage = inputs.coverage(config)?;
    let scope = inputs.scope(config);
    data::require_tests(&coverage)?;
    let lines = match covering {
        Some(code) => tests_covering(&inputs.analyze(&coverage, config, Detail::Decisions)?, &code)?,
        None if redundant => Suite::new(&coverage, &scope).redundant().into_iter().map(Into::into).collect(),
        None if order => ordered(&Suite::new(&coverage, &scope)),
        None => listing(&coverage),
    };
    if redundant || order {
        patterns::warn_of_unmatched_in(&scope, "class that ran");
    }
    output::print_lines(lines.iter().map(|line| printable(line)))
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
    let total = steps.iter().map(|step| step.gain).sum::<u64>().max(1);
    let mut reached = 0;
    let mut lines = Vec::new();
    for step in &steps {
        reached += step.gain;
        // It is rounded down, so that 100% means all.
        let percent = (reached * 1000 / total) as f64 / 10.0;
        lines.push(format!("{percent:>5.1}%  {}", step.test));
    }
    lines
}

/// The code that `--covering` names.
#[derive(Debug, PartialEq)]
struct Place<'a> {
    /// A class or a source file, with or without its package.
    name: &'a str,
    method: Option<&'a str>,
    line: Option<u32>,
}

impl<'a> Place<'a> {
    fn parse(code: &'a str) -> Result<Place<'a>> {
        let (name, line) = match code.rsplit_once(':') {
            Some((name, line)) => {
                (name, Some(line.parse().with_context(|| format!("'{line}' is no line number"))?))
            }
            None => (code, None),
        };
        let MemberName { class, member, parameters } = MemberName::parse(name);
        ensure!(parameters.is_empty(), "{code} has no code");
        Ok(Place { name: class, method: member, line })
    }

    /// Whether it names this class or its source file. The class and its package are written with slashes.
    fn is_in(&self, class: &str, package: &str, source_file: Option<&str>) -> bool {
        if ends_in(class, &self.name.replace('.', "/")) {
            return true;
        }
        let Some(file) = source_file else { return false };
        let file = format!("{package}/{file}");
        // The name may also be longer than the file's, as `src/main/java/shop/Cart.java` is.
        ends_in(&file, self.name)
            || (self.name.contains('/') && ends_in(self.name, file.trim_start_matches('/')))
    }
}

/// Whether the last parts of `path` are those of `tail`.
fn ends_in(path: &str, tail: &str) -> bool {
    format!("/{}", path.trim_start_matches('/')).ends_with(&format!("/{tail}"))
}

fn tests_covering(report: &Report, code: &str) -> Result<Vec<String>> {
    let place = Place::parse(code)?;
    let name = place.name;
    let classes: Vec<_> = report
        .classes()
        .filter(|class| place.is_in(&class.name, class.package(), class.source_file.as_deref()))
        .collect();
    ensure!(!classes.is_empty(), "there is no class or source file named {name}");
    let packages: BTreeSet<_> = classes.iter().map(|class| class.package().replace('/', ".")).collect();
    ensure!(packages.len() == 1, "{name} is in several packages: {}", Vec::from_iter(packages).join(", "));

    let methods: Vec<_> = classes
        .iter()
        .flat_map(|class| &class.methods)
        .filter(|method| place.method.is_none_or(|name| method.name == name))
        .filter(|method| place.line.is_none_or(|line| method.lines.at(line).is_some()))
        .collect();
    ensure!(!methods.is_empty(), "{code} has no code");
    let mut found = BTreeSet::<u32>::new();
    for (line, runners) in methods.iter().flat_map(|method| &method.runners) {
        if place.line.is_none_or(|wanted| wanted == *line) {
            found.extend(runners.iter().copied());
        }
    }
    Ok(found.into_iter().map(|runner| report.runners[runner as usize].runner.to_string()).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn code_is_a_line_a_method_or_a_class() {
        let parse = |code| Place::parse(code).unwrap();
        assert_eq!(parse("Cart.java:42"), Place { name: "Cart.java", method: None, line: Some(42) });
        assert_eq!(parse("shop.Cart#add"), Place { name: "shop.Cart", method: Some("add"), line: None });
        assert_eq!(parse("Cart"), Place { name: "Cart", method: None, line: None });
    }

    #[test]
    fn parameters_and_lines_that_are_no_numbers_are_refused() {
        let complaint = |code| Place::parse(code).unwrap_err().to_string();
        assert_eq!(complaint("Cart:top"), "'top' is no line number");
        assert_eq!(complaint("Cart#add(int)"), "Cart#add(int) has no code");
    }

    #[test]
    fn a_name_matches_whole_parts_of_the_class_or_its_file() {
        let names_cart = |code| Place::parse(code).unwrap().is_in("shop/Cart", "shop", Some("Cart.java"));
        for code in ["Cart", "shop.Cart", "Cart.java", "shop/Cart.java", "src/main/java/shop/Cart.java"] {
            assert!(names_cart(code), "{code}");
        }
        for code in ["art", "art.java", "till.Cart", "till/Cart.java"] {
            assert!(!names_cart(code), "{code}");
        }
    }
}
