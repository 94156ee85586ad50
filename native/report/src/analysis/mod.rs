//! Matches coverage data to class files.

mod class;
mod context;
mod expression;
mod inline;
mod method;
mod namesakes;
mod record;
mod wording;

use jripple_classfile::archive::{Found, InputError};
use jripple_coverage::{Coverage, GapKind};

use crate::{Class, ClassSource, Report, RunnerSummary, Settings};
use class::Analyzed;
use context::Context;

/// Counts the coverage of the classes in `sources`. A class file or a recorded location that cannot
/// be read gives a warning; a path that cannot be read is an error.
pub fn analyze(
    coverage: &Coverage,
    sources: &[ClassSource],
    settings: &Settings,
) -> Result<Report, InputError> {
    analyze_for_release(coverage, sources, settings, None)
}

/// Like [`analyze`]. Of the versions of a class in a multi-release jar, it counts the one that this
/// release of Java would load. Without a release, the one that the data fits best counts.
pub fn analyze_for_release(
    coverage: &Coverage,
    sources: &[ClassSource],
    settings: &Settings,
    release: Option<u16>,
) -> Result<Report, InputError> {
    let context = Context::new(coverage, settings);
    let mut warnings = Vec::new();
    let found = analyze_classes(&context, sources, &mut warnings)?;
    warnings.dedup();
    if found.is_empty() {
        return Ok(Report {
            found_classes: false,
            ..Report::new(Vec::new(), Vec::new(), warnings, settings)
        });
    }
    let chosen = namesakes::choose(found, release, &mut warnings);
    warnings.extend(chosen.iter().filter_map(|analyzed| analyzed.warning.clone()));
    let mut classes = credit_inline_functions(chosen, settings);
    if settings.changes.is_some() {
        classes.retain(|class| !class.methods.is_empty());
    }
    warn_about_agent_patterns(&context, &mut warnings);
    warn_about_gaps(coverage, &classes, &mut warnings);
    warn_about_changed_methods(&classes, &mut warnings);
    warnings.extend(settings.sources.take_warnings());
    let runners = coverage.tests.iter().map(|(runner, record)| RunnerSummary {
        runner: runner.clone(),
        outcome: record.outcome,
        duration: record.duration,
    });
    Ok(Report {
        runners: runners.collect(),
        ..Report::new(coverage.sessions.values().cloned().collect(), classes, warnings, settings)
    })
}

fn analyze_classes(
    context: &Context<'_>,
    sources: &[ClassSource],
    warnings: &mut Vec<String>,
) -> Result<Vec<Analyzed>, InputError> {
    let analyze_class = |found: Found<'_>| {
        class::analyze(context, &found).map_err(|error| InputError::new(found.place, error))
    };
    let mut classes = Vec::new();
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
    Ok(classes)
}

/// Returns the classes that are wanted in the report.
fn credit_inline_functions(mut classes: Vec<Analyzed>, settings: &Settings) -> Vec<Class> {
    let mut credits = inline::Credits::default();
    if !settings.unfiltered {
        for analyzed in &mut classes {
            credits.add(std::mem::take(&mut analyzed.inlined));
        }
    }
    let wanted = classes.into_iter().filter(|analyzed| analyzed.wanted);
    wanted.map(|analyzed| credits.apply(analyzed.class)).collect()
}

/// Repeats what the agent said it could not measure in `classes`, which are ordered by name.
fn warn_about_gaps(coverage: &Coverage, classes: &[Class], warnings: &mut Vec<String>) {
    let is_reported = |name: &str| classes.binary_search_by(|class| class.name.as_str().cmp(name)).is_ok();
    for gap in &coverage.gaps {
        if gap.kind != GapKind::Excluded && is_reported(&gap.class) {
            warnings.push(gap.to_string());
        }
    }
}

fn warn_about_changed_methods(classes: &[Class], warnings: &mut Vec<String>) {
    for class in classes {
        let changed = class.methods.iter().filter(|method| method.changed);
        let names: Vec<&str> = changed.map(|method| method.name.as_str()).collect();
        if !names.is_empty() {
            let class = class.name.replace('/', ".");
            let methods = names.join(", ");
            warnings
                .push(format!("{class} has changed since the run; these methods count as missed: {methods}"));
        }
    }
}

/// Names the agent's `includes` patterns that no class fits, since their classes are missing in silence.
fn warn_about_agent_patterns(context: &Context<'_>, warnings: &mut Vec<String>) {
    for pattern in context.unmatched_agent_includes() {
        warnings.push(format!("the agent's includes pattern '{pattern}' matches no class that was loaded"));
    }
}
