//! Matches coverage data to class files.

mod age;
mod callers;
mod class;
mod context;
mod copies;
mod expression;
mod inline;
mod method;
mod namesakes;
mod record;
mod warnings;
mod wording;

use jripple_classfile::archive::{Found, InputError};
use jripple_coverage::Coverage;

use crate::{Class, ClassSource, Refinements, Report, RunnerSummary, Settings};
use class::{Analyzed, Role};
use context::Context;

/// Counts the coverage of the classes in `sources`. A class file or a recorded location that cannot
/// be read gives a warning; a path that cannot be read is an error.
pub fn analyze(
    coverage: &Coverage,
    sources: &[ClassSource],
    settings: &Settings,
) -> Result<Report, InputError> {
    analyze_with(coverage, sources, settings, &Refinements::default())
}

/// Like [`analyze`], with further wishes.
pub fn analyze_with(
    coverage: &Coverage,
    sources: &[ClassSource],
    settings: &Settings,
    refinements: &Refinements,
) -> Result<Report, InputError> {
    let context = Context::new(coverage, settings, refinements, sources);
    let (found, warnings) = analyze_classes(&context, sources)?;
    let Some(extended) = copies::with_hits_of_copies(coverage, &found) else {
        return Ok(assemble(&context, sources, found, warnings));
    };
    // That is rare, so it is simply done again.
    let context = Context::new(&extended, settings, refinements, sources);
    let (found, warnings) = analyze_classes(&context, sources)?;
    Ok(assemble(&context, sources, found, warnings))
}

fn assemble(
    context: &Context<'_>,
    sources: &[ClassSource],
    found: Vec<Analyzed>,
    mut warnings: Vec<String>,
) -> Report {
    let Context { coverage, settings, refinements, .. } = context;
    if found.is_empty() {
        return Report { found_classes: false, ..Report::new(Vec::new(), Vec::new(), warnings, settings) };
    }
    let chosen = namesakes::choose(found, refinements.release, &mut warnings);
    warnings.extend(chosen.iter().filter_map(|analyzed| analyzed.warning.clone()));
    let is_shown = |class: &Class| settings.changes.is_none() || !class.methods.is_empty();
    let shown: Vec<_> =
        chosen.iter().filter(|analyzed| analyzed.wanted && is_shown(&analyzed.class)).collect();
    warnings.extend(warnings::about(context, &shown));
    let mut classes = credit_inline_functions(context, sources, chosen, &mut warnings);
    classes.retain(is_shown);
    if coverage.has_only_methods() {
        classes = classes.into_iter().map(Class::without_lines).collect();
    } else {
        warnings.extend(warnings::about_entered_methods(coverage, &classes));
    }
    warnings.extend(settings.sources.take_warnings());
    let runners = coverage.tests.iter().map(|(runner, record)| RunnerSummary {
        runner: runner.clone(),
        outcome: record.outcome,
        duration: record.duration,
    });
    Report {
        runners: runners.collect(),
        ..Report::new(coverage.sessions.values().cloned().collect(), classes, warnings, settings)
    }
}

/// Returns the classes, and warnings about what could not be read.
fn analyze_classes(
    context: &Context<'_>,
    sources: &[ClassSource],
) -> Result<(Vec<Analyzed>, Vec<String>), InputError> {
    let analyze_class = |found: Found<'_>| {
        class::analyze(context, &found, Role::Reported).map_err(|error| InputError::new(found.place, error))
    };
    let mut classes = Vec::new();
    let mut warnings = Vec::new();
    for source in sources {
        let outcomes = match source.map(analyze_class) {
            Ok(outcomes) => outcomes,
            Err(error) if matches!(source, ClassSource::Location(_)) => {
                warnings.push(format!("classes were loaded from {error}; name them with --classfiles"));
                continue;
            }
            Err(error) => return Err(error),
        };
        for outcome in outcomes {
            match outcome {
                Ok(Some(class)) => classes.push(class),
                Ok(None) => {}
                Err(error) => warnings.push(format!("left out {error}")),
            }
        }
    }
    warnings.dedup();
    Ok((classes, warnings))
}

/// Returns the classes that are wanted in the report.
fn credit_inline_functions(
    context: &Context<'_>,
    sources: &[ClassSource],
    mut classes: Vec<Analyzed>,
    warnings: &mut Vec<String>,
) -> Vec<Class> {
    let mut credits = inline::Credits::default();
    if !context.settings.unfiltered {
        credits.add(callers::inlined_elsewhere(context, sources, &classes, warnings));
        for analyzed in &mut classes {
            credits.add(std::mem::take(&mut analyzed.inlined));
        }
    }
    let wanted = classes.into_iter().filter(|analyzed| analyzed.wanted);
    wanted.map(|analyzed| credits.apply(analyzed.class)).collect()
}
