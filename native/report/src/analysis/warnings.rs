//! What a reader must know to trust a report's figures.

use jripple_coverage::{Coverage, GapKind};
use jripple_rewrites::tools;

use super::age::{file_at, is_older_than_the_run};
use super::class::Analyzed;
use super::context::Context;
use crate::{Class, CounterKind, Method};

/// The warnings about `classes`, which are ordered by name.
pub(super) fn about(context: &Context<'_>, classes: &[&Analyzed]) -> Vec<String> {
    // The classes of such a pattern are missing in silence.
    let patterns = context.unmatched_agent_includes().into_iter();
    let mut warnings: Vec<String> = patterns
        .map(|pattern| format!("the agent's includes pattern '{pattern}' matches no class that was loaded"))
        .collect();

    let is_reported =
        |name: &str| classes.binary_search_by(|each| each.class.name.as_str().cmp(name)).is_ok();
    let gaps =
        context.coverage.gaps.iter().filter(|gap| gap.kind != GapKind::Excluded && is_reported(&gap.class));
    warnings.extend(gaps.map(ToString::to_string));
    warnings.extend(classes.iter().filter_map(|analyzed| about_other_code(context.coverage, analyzed)));
    warnings
}

/// Says so if some methods count as covered only by data of `granularity=method`.
pub(super) fn about_entered_methods(coverage: &Coverage, classes: &[Class]) -> Option<String> {
    let is_only_entered = |method: &&Method| {
        method.counters[CounterKind::Method].covered > method.counters[CounterKind::Instruction].covered
    };
    let concerned = classes.iter().filter(|class| coverage.entered.contains_key(&class.name));
    let count = concerned.flat_map(|class| &class.methods).filter(is_only_entered).count();
    (count > 0).then(|| {
        format!("some data is of granularity=method, which knows no lines; methods that count as covered while all their lines count as missed: {count}")
    })
}

/// Names the methods that ran as other code, with the cause as far as there is evidence for it.
fn about_other_code(coverage: &Coverage, analyzed: &Analyzed) -> Option<String> {
    let changed = analyzed.class.methods.iter().filter(|method| method.changed);
    let methods = changed.map(|method| method.name.as_str()).collect::<Vec<_>>().join(", ");
    if methods.is_empty() {
        return None;
    }
    let class = &analyzed.class.name;
    let with_bits = coverage.classes.get(class).into_iter().flat_map(|methods| methods.keys());
    let ran = with_bits.chain(coverage.entered.get(class).into_iter().flatten());
    let tool = ran.filter_map(|key| tools::maker_of(&key.name)).next();
    let cause = cause(is_older_than_the_run(file_at(&analyzed.place), coverage), tool);
    Some(format!(
        "{} {cause}; these methods count as missed: {methods}",
        analyzed.class.name.replace('/', ".")
    ))
}

/// `tool` is the one whose methods ran in the class.
fn cause(is_older_than_the_run: bool, tool: Option<&str>) -> String {
    const REMEDY: &str = "keep the classes that ran where they were, or save them with the agent's option \
                          classdumpdir and report on those";
    match (is_older_than_the_run, tool) {
        (false, None) => "has changed since the run".into(),
        (false, Some(tool)) => {
            format!("has changed since the run, or ran as {tool} rewrote it and could not be traced back")
        }
        (true, Some(tool)) => {
            format!(
                "ran as {tool} rewrote it, and that copy is gone or could not be traced back to this class; {REMEDY}"
            )
        }
        (true, None) => format!(
            "is not the class that ran, which came from another build or was rewritten by a tool; {REMEDY}"
        ),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_class_file_that_is_older_than_the_run_has_not_changed_since() {
        assert_eq!(cause(false, None), "has changed since the run");
        assert!(!cause(true, None).contains("changed"));
        assert!(cause(true, Some("AspectJ")).starts_with("ran as AspectJ rewrote it"));
    }
}
