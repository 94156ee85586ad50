//! What the analyses of all classes share.

use std::borrow::Cow;
use std::collections::{BTreeSet, HashMap, HashSet};

use jripple_classfile::ClassFile;
use jripple_coverage::{Coverage, Gap, GapKind, MethodBits, MethodId, Scope};

use crate::source::Generated;
use crate::{ClassSource, Refinements, Settings};

/// What one runner (a test, a test class or the code between them) ran of one method.
pub(super) struct RunnerHits<'a> {
    /// A position in `Report::runners`.
    pub runner: u32,
    pub bits: &'a MethodBits,
}

/// The data and the settings, with the look-up tables that are built from them once.
pub(super) struct Context<'a> {
    pub coverage: &'a Coverage,
    pub settings: &'a Settings,
    pub refinements: &'a Refinements,
    /// Set if generated classes are left out.
    generated: Option<Generated>,
    /// The names of the classes that ran, by their names without the package.
    ran_by_simple_name: HashMap<&'a str, Vec<&'a str>>,
    /// What each run was told to measure.
    agent_scopes: Vec<Scope>,
    excluded_by_agent: HashSet<&'a str>,
    /// Who entered each method. It is empty unless `Settings::decisions` is set.
    pub entered_by: HashMap<MethodId, Vec<RunnerHits<'a>>>,
}

impl<'a> Context<'a> {
    pub fn new(
        coverage: &'a Coverage,
        settings: &'a Settings,
        refinements: &'a Refinements,
        classes: &[ClassSource],
    ) -> Self {
        let scopes: BTreeSet<_> =
            coverage.sessions.values().map(|session| (&session.includes, &session.excludes)).collect();
        let excluded = coverage.gaps.iter().filter(|gap| gap.kind == GapKind::Excluded);
        let mut ran_by_simple_name: HashMap<_, Vec<_>> = HashMap::new();
        for name in coverage.classes.keys() {
            ran_by_simple_name.entry(simple_name(name)).or_default().push(name.as_str());
        }
        Context {
            coverage,
            settings,
            refinements,
            generated: refinements.excludes_generated.then(|| Generated::beside(classes)),
            ran_by_simple_name,
            agent_scopes: scopes
                .into_iter()
                .map(|(includes, excludes)| Scope::new(includes, excludes))
                .collect(),
            excluded_by_agent: excluded.map(|gap| gap.class.as_str()).collect(),
            entered_by: if settings.decisions { runners_by_method(coverage) } else { HashMap::new() },
        }
    }

    /// Whether the class of this name belongs in the report. A class that no run was told to measure
    /// does not: its coverage is unknown, rather than 0%.
    pub fn wants(&self, name: &str) -> bool {
        // All scopes are tried, so that their patterns learn which of them match anything.
        let scopes_with_it = self.agent_scopes.iter().filter(|scope| scope.contains(name)).count();
        let in_agent_scope = self.agent_scopes.is_empty() || scopes_with_it > 0;
        let measured =
            self.coverage.has_hits(name) || (in_agent_scope && !self.excluded_by_agent.contains(name));
        self.settings.scope.contains(name) && measured
    }

    /// Whether a class is left out because an annotation processor has generated its source file.
    pub fn excludes_as_generated(&self, class: &ClassFile<'_>) -> bool {
        let (Some(generated), Some(file)) = (&self.generated, class.source_file()) else { return false };
        let name = class.name();
        generated.has(name.rsplit_once('/').map_or("", |(package, _)| package), &file, &self.settings.sources)
    }

    /// The classes that ran in other packages under the same simple name, as a relocated copy would.
    pub fn ran_in_other_packages(&self, class: &str) -> impl Iterator<Item = &'a str> {
        let namesakes = self.ran_by_simple_name.get(simple_name(class));
        namesakes.into_iter().flatten().copied().filter(move |name| *name != class)
    }

    /// Whether the agent could not measure a method exactly.
    pub fn has_gap(&self, class: &str, name: &str, descriptor: &str) -> bool {
        if self.coverage.gaps.is_empty() {
            return false;
        }
        let first = Gap { class: class.into(), ..Gap::blind_spot("") };
        let mut gaps = self.coverage.gaps.range(first..).take_while(|gap| gap.class == class);
        gaps.any(|gap| gap.method.strip_prefix(name) == Some(descriptor))
    }

    /// The `includes` patterns of the runs that fit no class that ran, and none that [`wants`](Self::wants) has seen.
    pub fn unmatched_agent_includes(&self) -> BTreeSet<&str> {
        let mut unmatched = BTreeSet::new();
        for Scope { includes, .. } in &self.agent_scopes {
            for class in self.coverage.classes.keys().chain(self.coverage.entered.keys()) {
                includes.matches(class);
            }
            unmatched.extend(includes.unmatched());
        }
        unmatched
    }

    /// Whether the settings leave out a class or a method that has these annotations.
    pub fn excludes(&self, annotations: &[Cow<'_, str>]) -> bool {
        let patterns = &self.settings.excluded_annotations;
        let is_excluded = |name: &&Cow<'_, str>| {
            patterns.matches(name)
                || name.rsplit(['/', '$']).next().is_some_and(|simple| patterns.matches(simple))
        };
        // All are tried, so that the patterns learn which of them match anything.
        annotations.iter().filter(is_excluded).count() > 0
    }
}

fn simple_name(class: &str) -> &str {
    class.rsplit('/').next().unwrap_or(class)
}

fn runners_by_method(coverage: &Coverage) -> HashMap<MethodId, Vec<RunnerHits<'_>>> {
    let mut by_method: HashMap<_, Vec<_>> = HashMap::new();
    for (runner, record) in (0..).zip(coverage.tests.values()) {
        for (id, bits) in &record.hits {
            by_method.entry(*id).or_default().push(RunnerHits { runner, bits });
        }
    }
    by_method
}
