//! The coverage of one class file.

use std::borrow::Cow;
use std::sync::atomic::Ordering;

use jripple_classfile::archive::Found;
use jripple_classfile::{Access, ClassFile, Error, Result};
use jripple_coverage::MethodId;
use jripple_jacoco::Body;

use super::context::Context;
use super::copies::Suspect;
use super::inline::{self, InlinedLine};
use super::method;
use super::record::{ClassRecord, Record};
use crate::filter::{self, ClassFacts, Effects, Subject};
use crate::source::LineSet;
use crate::{Branch, Class, Counter, CounterKind, Method, Settings};

/// What is said of a branch that is not known to have been taken, in a method that was not measured exactly.
const UNKNOWN_BRANCH: &str = "unknown: the method could not be measured exactly";
/// kotlinc gives each inline function a variable whose name starts like this.
const INLINE_MARK: &[u8] = b"$i$f$";

/// A counted class, with what is needed to choose among classes of one name and to credit inline functions.
pub(super) struct Analyzed {
    pub class: Class,
    /// False if it is here only for the inline functions that it ran.
    pub wanted: bool,
    /// Where its class file was found, for messages.
    pub place: String,
    /// The Java release that it is for, in a multi-release jar.
    pub release: Option<u16>,
    /// How many of its methods the data has hits for, less those whose hits are for other code.
    pub fit: i32,
    /// Its methods that have hits in jripple's own data.
    pub ran: Vec<RanMethod>,
    pub inlined: Vec<InlinedLine>,
    /// Whether it may declare inline functions of Kotlin.
    pub has_inline_functions: bool,
    /// Set if what ran may be a rewritten copy of it.
    pub suspect: Option<Suspect>,
    pub warning: Option<String>,
}

/// A method with hits.
pub(super) struct RanMethod {
    pub id: MethodId,
    pub name: String,
    pub descriptor: String,
}

/// Why a class file is looked at.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Reported,
    /// Only for the inline functions that it ran.
    Caller,
}

/// Counts one class file. Gives `None` if the report has no use for it.
pub(super) fn analyze(context: &Context<'_>, found: &Found<'_>, role: Role) -> Result<Option<Analyzed>> {
    context.settings.progress.fetch_add(1, Ordering::Relaxed);
    let class = ClassFile::read(found.bytes)?;
    let name = class.name().into_owned();
    if class.access.has(Access::MODULE) || name.ends_with("/package-info") {
        return Ok(None);
    }
    let facts = ClassFacts::new(&class)?;
    // A class that is left out may still have run an inline function of one that is not.
    let wanted = role == Role::Reported
        && context.wants(&name)
        && !context.excludes(&facts.annotations)
        && !context.excludes_as_generated(&class);
    if !wanted && (facts.smap.is_none() || !context.coverage.has_hits(&name)) {
        return Ok(None);
    }
    if jripple_probes::uses_pages(&class) {
        return Err(Error::InvalidCode("it has jripple's probes; report on the original class"));
    }
    let bodies = Body::read_all(&class)?;
    let records = ClassRecord::find(context.coverage, &class, found.bytes, &bodies)?;
    let source_file = class.source_file().map(Cow::into_owned);
    let rules = LineRules::new(context.settings, &name, source_file.as_deref());

    let mut methods = Vec::new();
    let mut inlined = Vec::new();
    let mut fit = 0;
    let mut ran = Vec::new();
    for ((member, body), record) in class.methods.iter().zip(&bodies).zip(&records.methods) {
        let Some(body) = body else { continue };
        let subject = Subject::new(&facts, member, body.counted())?;
        if record.bits.is_some() {
            fit += 1;
            let (name, descriptor) = class.name_of(member);
            ran.extend(record.id.map(|id| RanMethod {
                id,
                name: name.into(),
                descriptor: descriptor.into(),
            }));
        } else if record.is_entered {
            fit += 1;
        } else if record.has_changed() {
            fit -= 1;
        }
        inline::collect(&subject, record.bits.as_deref(), &mut inlined);
        if wanted
            && !context.excludes(&subject.annotations)
            && !context.refinements.excluded_methods.matches(&name, &subject.name, &subject.descriptor)
            && let Some(method) = analyze_method(context, &subject, body, record, &rules)
        {
            methods.push(method);
        }
    }
    let warning = records
        .import_problem
        .map(|why| format!("{} {why}, so that data is not used", name.replace('/', ".")));
    let same_name = records.has_other_hits.then_some(name.as_str());
    let ran_as: Vec<String> =
        same_name.into_iter().chain(context.ran_in_other_packages(&name)).map(String::from).collect();
    let is_suspect = wanted && !ran_as.is_empty() && found.release().is_none();
    Ok(Some(Analyzed {
        suspect: is_suspect.then(|| Suspect { bytes: found.bytes.to_vec(), ran_as }),
        has_inline_functions: facts.is_kotlin && memchr::memmem::find(found.bytes, INLINE_MARK).is_some(),
        class: Class::new(name, jripple_names::class_name(&class), source_file, methods),
        wanted,
        place: found.place.to_owned(),
        release: found.release(),
        fit,
        ran,
        inlined,
        warning,
    }))
}

/// Gives `None` if no instruction of the method counts.
fn analyze_method(
    context: &Context<'_>,
    subject: &Subject<'_>,
    body: &Body,
    record: &Record<'_>,
    rules: &LineRules,
) -> Option<Method> {
    let mut effects = Effects::new(subject.len());
    if !context.settings.unfiltered {
        filter::apply(subject, &mut effects);
    }
    rules.apply(subject, &mut effects);

    let mut method = method::count(subject, body, &effects, record.bits.as_deref(), context.settings)?;
    if record.is_entered {
        method.counters[CounterKind::Method] = Counter::one(true);
    }
    let has_gap = context.has_gap(&subject.class.file.name(), &subject.name, &subject.descriptor);
    method.changed = record.has_changed() && !has_gap;
    if has_gap {
        let branches = method.decisions.iter_mut().flat_map(|decision| &mut decision.branches);
        for branch in branches.filter(|branch| **branch != Branch::Taken) {
            *branch = Branch::Missed(UNKNOWN_BRANCH.into());
        }
    }
    if let Some(runners) = record.id.and_then(|id| context.entered_by.get(&id)) {
        method.runners = method::runners_by_line(subject, body, &effects, runners);
    }
    Some(method)
}

/// Which lines of a source file count.
struct LineRules {
    /// The lines that the source's comments leave out.
    excluded: LineSet,
    /// The only lines that count, if the report is about a diff.
    changed: Option<LineSet>,
}

impl LineRules {
    fn new(settings: &Settings, class: &str, file: Option<&str>) -> LineRules {
        let package = class.rsplit_once('/').map_or("", |(package, _)| package);
        let source = file.and_then(|file| settings.sources.find(package, file));
        let changed = settings.changes.as_ref().map(|changes| match file {
            Some(file) => changes.lines_of(package, file, source.as_deref()),
            None => LineSet::default(),
        });
        let excluded = source.map(|source| source.excluded.clone()).unwrap_or_default();
        LineRules { excluded, changed }
    }

    /// Ignores the instructions on the lines that do not count.
    fn apply(&self, method: &Subject<'_>, effects: &mut Effects) {
        if self.changed.is_none() && self.excluded.is_empty() {
            return;
        }
        for (at, line) in method.lines.iter().enumerate() {
            if !self.counts(*line) {
                effects.ignore_one(at);
            }
        }
    }

    fn counts(&self, line: Option<u16>) -> bool {
        let is_in = |set: &LineSet| line.is_some_and(|line| set.contains(line.into()));
        !is_in(&self.excluded) && self.changed.as_ref().is_none_or(is_in)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn with_a_diff_only_changed_lines_count_that_no_comment_leaves_out() {
        let rules =
            LineRules { excluded: LineSet::from_iter([3..=3]), changed: Some(LineSet::from_iter([2..=4])) };
        let counted: Vec<u16> = (1..=5).filter(|line| rules.counts(Some(*line))).collect();
        assert_eq!(counted, [2, 4]);
        assert!(!rules.counts(None));
        assert!(LineRules { changed: None, ..rules }.counts(None));
    }
}
