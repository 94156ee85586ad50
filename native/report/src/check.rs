//! Rules that coverage must meet.

use std::fmt;
use std::str::FromStr;

use jripple_coverage::Scope;

use crate::{Counter, CounterKind, Counters, Report};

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
    let found = known.iter().find(|(name, _)| name.eq_ignore_ascii_case(text.trim()));
    let names = || known.iter().map(|(name, _)| name.to_lowercase()).collect::<Vec<_>>().join(", ");
    found.map(|(_, value)| *value).ok_or_else(|| format!("unknown {what} '{text}'; there are {}", names()))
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

/// A fraction, so that 80% of 5 lines is exactly 4.
#[derive(Debug, Clone, Copy)]
struct Fraction(u64, u64);

impl Fraction {
    /// Reads `12`, `0.8` or `80%`.
    fn parse(text: &str) -> Option<Fraction> {
        let (number, scale) =
            text.trim().strip_suffix('%').map_or((text.trim(), 1), |number| (number.trim_end(), 100));
        let (whole, decimals) = number.split_once('.').unwrap_or((number, ""));
        let digits = format!("{whole}{decimals}");
        let sound = digits.bytes().all(|byte| byte.is_ascii_digit());
        Some(Fraction(
            digits.parse().ok().filter(|_| sound)?,
            10u64.checked_pow(decimals.len() as u32)?.checked_mul(scale)?,
        ))
    }

    fn exceeds(self, other: Fraction) -> bool {
        u128::from(self.0) * u128::from(other.1) > u128::from(other.0) * u128::from(self.1)
    }

    /// With at most two decimals, rounded the given way.
    fn show(self, as_percent: bool, round_up: bool) -> String {
        let scaled = u128::from(self.0) * if as_percent { 10_000 } else { 100 };
        let hundredths = if round_up { scaled.div_ceil(self.1.into()) } else { scaled / u128::from(self.1) };
        let number = format!("{}.{:02}", hundredths / 100, hundredths % 100);
        format!("{}{}", number.trim_end_matches('0').trim_end_matches('.'), if as_percent { "%" } else { "" })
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
        Fraction(part.into(), if self.is_ratio() { counter.total().into() } else { 1 })
    }
}

impl Rule {
    /// A rule on the whole report. `limit` is a count, or a ratio such as `0.8` or `80%`.
    pub fn new(counter: CounterKind, value: Value, bound: Bound, limit: &str) -> Result<Rule, String> {
        let number = Fraction::parse(limit)
            .ok_or_else(|| format!("'{limit}' is not a number such as 12, 0.8 or 80%"))?;
        if value.is_ratio() && number.exceeds(Fraction(1, 1)) {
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

    /// Where the report breaks the rule. An element without code breaks none, nor does a ratio of 0/0.
    pub fn violations<'a>(&'a self, report: &Report) -> Vec<Violation<'a>> {
        let elements = elements(report, self.element).into_iter();
        let broken = elements.filter(|(name, counters)| {
            let actual = self.value.of(counters[self.counter]);
            let beyond = if self.bound == Bound::Minimum {
                self.limit.exceeds(actual)
            } else {
                actual.exceeds(self.limit)
            };
            beyond && counters[CounterKind::Instruction].total() > 0 && self.scope.contains(name)
        });
        broken
            .map(|(name, counters)| Violation { rule: self, name, counter: counters[self.counter] })
            .collect()
    }
}

fn elements(report: &Report, element: Element) -> Vec<(String, Counters)> {
    let name = |class: &crate::Class| class.name.replace(['/', '$'], ".");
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
            let methods =
                report.classes().flat_map(|class| class.methods.iter().map(move |method| (class, method)));
            methods
                .map(|(class, method)| {
                    (format!("{}.{}", name(class), method.java_name(class)), method.counters)
                })
                .collect()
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
        let (element, figure) = (ELEMENTS[element as usize].0, VALUES[value as usize].0);
        let (ratio, ceiling) = (value.is_ratio(), bound == Bound::Maximum);
        // Rounded away from the limit, so that the two figures never look equal.
        let actual = value.of(self.counter);
        write!(
            f,
            "{element} {}: {} {figure} is {}",
            self.name,
            counter.name().to_lowercase(),
            actual.show(ratio, ceiling)
        )?;
        if ratio {
            write!(f, " ({} of {})", actual.0, actual.1)?;
        }
        write!(
            f,
            ", {} of {}",
            if ceiling { "above the maximum" } else { "below the minimum" },
            limit.show(ratio, !ceiling)
        )
    }
}
