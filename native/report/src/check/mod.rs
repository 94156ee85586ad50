//! Rules that coverage must meet.

mod fraction;

use std::fmt;
use std::str::FromStr;

use jripple_coverage::Scope;

use crate::{Class, Counter, CounterKind, Counters, Report};
use fraction::{Fraction, Notation, Rounding};

/// What a rule is applied to, one by one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[allow(missing_docs, reason = "the type says it")]
pub enum Element {
    /// The whole report.
    #[default]
    Bundle,
    Package,
    SourceFile,
    Class,
    Method,
}

/// The figure that is taken from a counter.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[allow(missing_docs, reason = "the type says it")]
pub enum Value {
    #[default]
    CoveredRatio,
    MissedRatio,
    CoveredCount,
    MissedCount,
    TotalCount,
}

/// The name of each element, in the order of the variants.
const ELEMENTS: [(&str, Element); 5] = {
    use Element::*;
    [
        ("bundle", Bundle),
        ("package", Package),
        ("sourcefile", SourceFile),
        ("class", Class),
        ("method", Method),
    ]
};

/// The name of each value, in the order of the variants.
const VALUES: [(&str, Value); 5] = {
    use Value::*;
    [
        ("coveredratio", CoveredRatio),
        ("missedratio", MissedRatio),
        ("coveredcount", CoveredCount),
        ("missedcount", MissedCount),
        ("totalcount", TotalCount),
    ]
};

fn by_name<T: Copy>(text: &str, what: &str, known: &[(&str, T)]) -> Result<T, String> {
    if let Some((_, value)) = known.iter().find(|(name, _)| name.eq_ignore_ascii_case(text.trim())) {
        return Ok(*value);
    }
    let names: Vec<_> = known.iter().map(|(name, _)| name.to_lowercase()).collect();
    Err(format!("unknown {what} '{text}'; there are {}", names.join(", ")))
}

impl FromStr for Element {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        by_name(text, "element", &ELEMENTS)
    }
}

impl FromStr for Value {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        by_name(text, "value", &VALUES)
    }
}

impl FromStr for CounterKind {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        by_name(text, "counter", &CounterKind::ALL.map(|kind| (kind.name(), kind)))
    }
}

/// Whether a limit is a floor or a ceiling.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs, reason = "the type says it")]
pub enum Bound {
    Minimum,
    Maximum,
}

/// One limit on one figure of each element in scope.
#[derive(Debug, Clone)]
pub struct Rule {
    /// What it is applied to.
    pub element: Element,
    /// Which of those, by name.
    pub scope: Scope,
    counter: CounterKind,
    value: Value,
    bound: Bound,
    limit: Fraction,
}

impl Value {
    fn is_ratio(self) -> bool {
        matches!(self, Value::CoveredRatio | Value::MissedRatio)
    }

    fn of(self, counter: Counter) -> Fraction {
        let part = match self {
            Value::CoveredRatio | Value::CoveredCount => counter.covered,
            Value::MissedRatio | Value::MissedCount => counter.missed,
            Value::TotalCount => counter.total(),
        };
        let whole = if self.is_ratio() { counter.total() } else { 1 };
        Fraction { numerator: part.into(), denominator: whole.into() }
    }
}

impl Rule {
    /// A rule on the whole report. `limit` is a count, or a ratio such as `0.8` or `80%`.
    pub fn new(counter: CounterKind, value: Value, bound: Bound, limit: &str) -> Result<Rule, String> {
        let number = Fraction::parse(limit)
            .ok_or_else(|| format!("'{limit}' is not a number such as 12, 0.8 or 80%"))?;
        if value.is_ratio() && number.exceeds(Fraction::ONE) {
            return Err(format!("the ratio '{limit}' is above 1; write 0.8 or 80%"));
        }
        if !value.is_ratio() && limit.contains('%') {
            return Err(format!("'{limit}' is a ratio, but the rule is on a count"));
        }
        Ok(Rule { element: Element::Bundle, scope: Scope::default(), counter, value, bound, limit: number })
    }

    /// Reads `[ELEMENT:]COUNTER[.VALUE]=LIMIT`.
    pub fn parse(text: &str, bound: Bound) -> Result<Rule, String> {
        let (figure, limit) =
            text.split_once('=').ok_or("expected [ELEMENT:]COUNTER[.VALUE]=LIMIT, such as line=80%")?;
        let (element, figure) = figure.split_once(':').unwrap_or(("bundle", figure));
        let (counter, value) = figure.split_once('.').unwrap_or((figure, "coveredratio"));
        Ok(Rule { element: element.parse()?, ..Rule::new(counter.parse()?, value.parse()?, bound, limit)? })
    }

    /// The counter that it is about.
    pub fn counter(&self) -> CounterKind {
        self.counter
    }

    /// Where the report breaks the rule. An element without code breaks none, nor does a ratio of 0/0.
    pub fn violations<'a>(&'a self, report: &Report) -> Vec<Violation<'a>> {
        let mut violations = Vec::new();
        for (name, counters) in elements(report, self.element) {
            let counter = counters[self.counter];
            // The scope comes first, so that it learns which of its patterns match anything.
            if self.scope.contains(&name) && counters.has_code() && self.is_broken_by(counter) {
                violations.push(Violation { rule: self, name, counter });
            }
        }
        violations
    }

    fn is_broken_by(&self, counter: Counter) -> bool {
        let actual = self.value.of(counter);
        match self.bound {
            Bound::Minimum => self.limit.exceeds(actual),
            Bound::Maximum => actual.exceeds(self.limit),
        }
    }
}

/// The name and the counters of each element of this kind.
fn elements(report: &Report, element: Element) -> Vec<(String, Counters)> {
    let name = |class: &Class| class.name.replace(['/', '$'], ".");
    match element {
        Element::Bundle => vec![(report.name.clone(), report.counters)],
        Element::Package => {
            report.packages.iter().map(|package| (package.java_name(), package.counters)).collect()
        }
        Element::SourceFile => report
            .source_files()
            .map(|(package, file)| (package.path_of(&file.name), file.counters))
            .collect(),
        Element::Class => report.classes().map(|class| (name(class), class.counters)).collect(),
        Element::Method => {
            let mut methods = Vec::new();
            for class in report.classes() {
                for method in &class.methods {
                    methods.push((format!("{}.{}", name(class), method.java_name(class)), method.counters));
                }
            }
            methods
        }
    }
}

/// An element that breaks a rule.
#[derive(Debug)]
pub struct Violation<'a> {
    rule: &'a Rule,
    name: String,
    counter: Counter,
}

impl fmt::Display for Violation<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Rule { element, counter, value, bound, limit, .. } = *self.rule;
        let (element, _) = ELEMENTS[element as usize];
        let (figure, _) = VALUES[value as usize];
        let counter = counter.name().to_lowercase();
        let notation = if value.is_ratio() { Notation::Percent } else { Notation::Number };
        // The two figures are rounded away from each other, so that they never look equal.
        let (relation, actual_rounding, limit_rounding) = match bound {
            Bound::Minimum => ("below the minimum", Rounding::Down, Rounding::Up),
            Bound::Maximum => ("above the maximum", Rounding::Up, Rounding::Down),
        };
        let actual = value.of(self.counter);
        write!(
            f,
            "{element} {}: {counter} {figure} is {}",
            self.name,
            actual.show(notation, actual_rounding)
        )?;
        if value.is_ratio() {
            write!(f, " ({} of {})", actual.numerator, actual.denominator)?;
        }
        write!(f, ", {relation} of {}", limit.show(notation, limit_rounding))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::example;

    fn violations(rule: &str, bound: Bound) -> Vec<String> {
        Rule::parse(rule, bound)
            .unwrap()
            .violations(&example::report())
            .iter()
            .map(Violation::to_string)
            .collect()
    }

    #[test]
    fn a_figure_at_the_limit_passes() {
        assert!(violations("branch=50%", Bound::Minimum).is_empty());
        assert!(violations("branch=50%", Bound::Maximum).is_empty());
    }

    #[test]
    fn a_violation_names_its_element_and_never_looks_like_its_limit() {
        assert_eq!(
            violations("class:line=0.33334", Bound::Minimum),
            ["class shop.Cart: line coveredratio is 33.33% (1 of 3), below the minimum of 33.34%"]
        );
        assert_eq!(
            violations("method:line.missedcount=1", Bound::Maximum),
            ["method shop.Cart.add(int): line missedcount is 2, above the maximum of 1"]
        );
    }

    #[test]
    fn a_limit_must_suit_its_figure() {
        let error = |rule| Rule::parse(rule, Bound::Minimum).unwrap_err();
        assert_eq!(error("line=80"), "the ratio '80' is above 1; write 0.8 or 80%");
        assert_eq!(error("line.missedcount=5%"), "'5%' is a ratio, but the rule is on a count");
    }
}
