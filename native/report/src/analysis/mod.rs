//! Matches coverage data to class files.

mod class;
mod expression;
mod inline;
mod method;
mod wording;

use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use jripple_classfile::archive::InputError;
use jripple_coverage::{Coverage, GapKind, MethodBits, MethodId, Patterns, Scope};

use crate::source::{Changes, Sources};
use crate::{Class, ClassSource, Report, RunnerSummary};
use class::Analyzed;

/// What goes into a report.
#[derive(Debug, Default)]
pub struct Settings {
    /// The report's title.
    pub name: String,
    /// The classes to report on.
    pub scope: Scope,
    /// Classes and methods with one of these annotations are left out. A pattern may match the
    /// annotation's full name or its simple name.
    pub excluded_annotations: Patterns,
    /// Whether to count the code that compilers generate, too.
    pub unfiltered: bool,
    /// Where to find sources. Their comments can leave lines out.
    pub sources: Sources,
    /// Count only these lines.
    pub changes: Option<Changes>,
    /// Whether to keep each decision, say which of its branches were missed, and list the tests of each line.
    pub decisions: bool,
    /// Counts the class files as they are read.
    pub progress: Arc<AtomicU64>,
}

struct Analysis<'a> {
    coverage: &'a Coverage,
    settings: &'a Settings,
    /// What each run was told to measure.
    agent_scopes: Vec<Scope>,
    excluded_by_agent: HashSet<&'a str>,
    /// For each method, who entered it, by position in the data's tests.
    entered_by: HashMap<MethodId, Vec<(u32, &'a MethodBits)>>,
}

/// Counts the coverage of the classes in `sources`. A class file or a recorded location that cannot
/// be read gives a warning; a path that cannot be read is an error.
pub fn analyze(
    coverage: &Coverage,
    sources: &[ClassSource],
    settings: &Settings,
) -> Result<Report, InputError> {
    let scopes: BTreeSet<_> =
        coverage.sessions.values().map(|session| (&session.includes, &session.excludes)).collect();
    let excluded = coverage.gaps.iter().filter(|gap| gap.kind == GapKind::Excluded);
    let mut entered_by: HashMap<_, Vec<_>> = HashMap::new();
    for (runner, record) in (0..).zip(coverage.tests.values()).filter(|_| settings.decisions) {
        record.hits.iter().for_each(|(id, bits)| entered_by.entry(*id).or_default().push((runner, bits)));
    }
    let analysis = Analysis {
        entered_by,
        coverage,
        settings,
        agent_scopes: scopes.into_iter().map(|(includes, excludes)| Scope::new(includes, excludes)).collect(),
        excluded_by_agent: excluded.map(|gap| gap.class.as_str()).collect(),
    };
    let (mut found, mut warnings) = (Vec::new(), Vec::new());
    for source in sources {
        let outcomes = match source
            .map(|class| analysis.class(&class).map_err(|error| InputError::new(class.place, error)))
        {
            Err(error) if matches!(source, ClassSource::Location(_)) => {
                warnings.push(format!("classes were loaded from {error}; name them with --classfiles"));
                continue;
            }
            outcomes => outcomes?,
        };
        for outcome in outcomes {
            match outcome {
                Ok(class) => found.extend(class),
                Err(error) => warnings.push(format!("left out {error}")),
            }
        }
    }
    warnings.dedup();
    if found.is_empty() {
        return Ok(Report {
            found_classes: false,
            ..Report::new(Vec::new(), Vec::new(), warnings, settings)
        });
    }
    let chosen = choose_among_namesakes(found, &mut warnings);
    warnings.extend(chosen.iter().filter_map(|analyzed| analyzed.warning.clone()));
    let mut classes = inline::credit_inline_functions(chosen, settings);
    if settings.changes.is_some() {
        classes.retain(|class| !class.methods.is_empty());
    }
    analysis.warn_about_gaps(&classes, &mut warnings);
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

impl Analysis<'_> {
    /// A class that no run was told to measure has no coverage to show, not 0%.
    fn wants(&self, name: &str) -> bool {
        let in_agent_scope =
            self.agent_scopes.is_empty() || self.agent_scopes.iter().any(|scope| scope.contains(name));
        let measured =
            self.coverage.has_hits(name) || (in_agent_scope && !self.excluded_by_agent.contains(name));
        measured && self.settings.scope.contains(name)
    }

    /// `classes` is ordered by name.
    fn warn_about_gaps(&self, classes: &[Class], warnings: &mut Vec<String>) {
        let reported = |name: &str| classes.binary_search_by(|class| class.name.as_str().cmp(name)).is_ok();
        let gaps =
            self.coverage.gaps.iter().filter(|gap| gap.kind != GapKind::Excluded && reported(&gap.class));
        warnings.extend(gaps.map(ToString::to_string));
        for class in classes {
            let changed: Vec<&str> =
                class.methods.iter().filter(|m| m.changed).map(|m| m.name.as_str()).collect();
            if !changed.is_empty() {
                let (class, methods) = (class.name.replace('/', "."), changed.join(", "));
                warnings.push(format!(
                    "{class} has changed since the run; these methods count as missed: {methods}"
                ));
            }
        }
    }
}

/// Of several classes with one name, keeps the one that the data fits best; failing that the one
/// for the oldest Java, and then the first. The result is ordered by name.
fn choose_among_namesakes(mut found: Vec<Analyzed>, warnings: &mut Vec<String>) -> Vec<Analyzed> {
    found.sort_by(|a, b| {
        a.class.name.cmp(&b.class.name).then(b.fit.cmp(&a.fit)).then(a.release.cmp(&b.release))
    });
    found.dedup_by(|other, kept| {
        let namesake = other.class.name == kept.class.name;
        if namesake && other.release == kept.release && other.class != kept.class {
            let name = kept.class.name.replace('/', ".");
            warnings.push(format!(
                "there are different classes named {name}; using {}, not {}",
                kept.place, other.place
            ));
        }
        namesake
    });
    found
}
