//! The coverage of one class file.

use std::borrow::Cow;
use std::sync::atomic::Ordering;

use jripple_classfile::archive::Found;
use jripple_classfile::{Access, ClassFile, Code, Fingerprint, Fingerprinter, Member, Result};
use jripple_coverage::{ClassHits, MethodBits, MethodId, MethodKey};

use super::inline::{self, InlinedLine};
use super::{Analysis, method};
use crate::exec::{self, Imported};
use crate::filter::{self, ClassFacts, Effects, Subject};
use crate::source::LineSet;
use crate::{Class, Method};

pub(super) struct Analyzed {
    pub class: Class,
    /// False if it is here only for the inline functions that it ran.
    pub wanted: bool,
    pub place: String,
    /// The Java release that it is for, in a multi-release jar.
    pub release: Option<u16>,
    /// How many of its methods the data has hits for, less those whose hits are for other code.
    pub fit: i32,
    pub inlined: Vec<InlinedLine>,
    pub warning: Option<String>,
}

/// What the data says about one method.
#[derive(Default)]
struct Record<'a> {
    bits: Option<Cow<'a, MethodBits>>,
    ran_as_other_code: bool,
    id: Option<MethodId>,
}

/// Which lines of a source file count.
struct LineRules {
    excluded: LineSet,
    changed: Option<LineSet>,
}

impl Analysis<'_> {
    pub(super) fn class(&self, found: &Found<'_>) -> Result<Option<Analyzed>> {
        self.settings.progress.fetch_add(1, Ordering::Relaxed);
        let class = ClassFile::read(found.bytes)?;
        let name = class.name().into_owned();
        if class.access.has(Access::MODULE) || name.ends_with("/package-info") {
            return Ok(None);
        }
        let facts = ClassFacts::new(&class)?;
        // A class that is left out may still have run an inline function of one that is not.
        let wanted = self.wants(&name) && !self.is_excluded(&facts.annotations);
        if !wanted && (facts.smap.is_none() || !self.coverage.has_hits(&name)) {
            return Ok(None);
        }
        if jripple_probes::uses_pages(&class) {
            return Err(jripple_classfile::Error::InvalidCode(
                "it has jripple's probes; report on the original class",
            ));
        }
        let bodies = exec::read_bodies(&class)?;
        let (records, warning) = self.records(&class, found.bytes, &bodies)?;
        let source_file = class.source_file().map(Cow::into_owned);
        let rules = self.line_rules(&name, source_file.as_deref());

        let (mut methods, mut inlined, mut fit) = (Vec::new(), Vec::new(), 0);
        for ((member, code), record) in class.methods.iter().zip(&bodies).zip(&records) {
            let Some(code) = code else { continue };
            let (subject, bits) = (Subject::new(&facts, member, code)?, record.bits.as_deref());
            let changed = record.ran_as_other_code && bits.is_none();
            fit += i32::from(bits.is_some()) - i32::from(changed);
            inline::collect(&subject, bits, &mut inlined);
            if wanted && !self.is_excluded(&subject.annotations) {
                let effects = self.effects(&subject, &rules);
                let entered_by = record.id.and_then(|id| self.entered_by.get(&id));
                let runners = entered_by
                    .map(|runners| method::runners_by_line(&subject, &effects, runners))
                    .unwrap_or_default();
                let counted = method::count(&subject, &effects, bits, self.settings.decisions);
                methods.extend(counted.map(|method| Method { changed, runners, ..method }));
            }
        }
        let class = Class::new(name, jripple_names::class_name(&class), source_file, methods);
        let warning =
            warning.map(|why| format!("{} {why}, so that data is not used", class.name.replace('/', ".")));
        Ok(Some(Analyzed {
            class,
            wanted,
            place: found.place.to_owned(),
            release: found.release(),
            fit,
            inlined,
            warning,
        }))
    }

    fn is_excluded(&self, annotations: &[Cow<'_, str>]) -> bool {
        let patterns = &self.settings.excluded_annotations;
        annotations.iter().any(|name| {
            patterns.matches(name)
                || name.rsplit(['/', '$']).next().is_some_and(|simple| patterns.matches(simple))
        })
    }

    /// One record for each method, and why JaCoCo's data for the class is of no use, if so.
    fn records(
        &self,
        class: &ClassFile<'_>,
        bytes: &[u8],
        bodies: &exec::Bodies,
    ) -> Result<(Vec<Record<'_>>, Option<&'static str>)> {
        let mut records: Vec<_> = bodies.iter().map(|_| Record::default()).collect();
        if let Some(hits) = self.coverage.classes.get(&*class.name()) {
            let mut fingerprinter = Fingerprinter::new(class)?;
            for ((member, code), record) in class.methods.iter().zip(bodies).zip(&mut records) {
                if let Some(code) = code {
                    *record = look_up(hits, &mut fingerprinter, class, member, code)?;
                }
            }
        }
        match exec::import(self.coverage, &class.name(), bytes, bodies) {
            Imported::Nothing => {}
            Imported::Unusable(why) => return Ok((records, Some(why))),
            Imported::Bits(imported) => {
                for (record, bits) in records.iter_mut().zip(imported) {
                    match (&mut record.bits, bits.filter(|bits| !bits.is_empty())) {
                        (Some(ours), Some(theirs)) => ours.to_mut().union(&theirs),
                        (ours @ None, theirs) => *ours = theirs.map(Cow::Owned),
                        (Some(_), None) => {}
                    }
                }
            }
        }
        Ok((records, None))
    }

    fn line_rules(&self, class: &str, file: Option<&str>) -> LineRules {
        let package = class.rsplit_once('/').map_or("", |(package, _)| package);
        let source = file.and_then(|file| self.settings.sources.find(package, file));
        let changed = |changes: &crate::source::Changes| {
            file.map(|file| changes.lines_of(package, file, source.as_deref())).unwrap_or_default()
        };
        LineRules {
            changed: self.settings.changes.as_ref().map(changed),
            excluded: source.as_ref().map(|source| source.excluded.clone()).unwrap_or_default(),
        }
    }

    fn effects(&self, method: &Subject<'_>, rules: &LineRules) -> Effects {
        let mut effects = Effects::new(method.len());
        if !self.settings.unfiltered {
            filter::apply(method, &mut effects);
        }
        if rules.changed.is_some() || !rules.excluded.is_empty() {
            let within =
                |set: &LineSet, line: Option<u16>| line.is_some_and(|line| set.contains(line.into()));
            for (at, line) in method.lines.iter().enumerate() {
                if within(&rules.excluded, *line)
                    || rules.changed.as_ref().is_some_and(|changed| !within(changed, *line))
                {
                    effects.ignore_one(at);
                }
            }
        }
        effects
    }
}

fn look_up<'a>(
    hits: &'a ClassHits,
    fingerprinter: &mut Fingerprinter,
    class: &ClassFile<'_>,
    member: &Member<'_>,
    code: &Code,
) -> Result<Record<'a>> {
    let name = fingerprinter.stable_name(member, &class.pool)?.into_owned();
    let mut key = MethodKey {
        name,
        descriptor: class.pool.text(member.descriptor)?.into(),
        fingerprint: Fingerprint(0),
    };
    if !hits
        .range(&key..)
        .next()
        .is_some_and(|(other, _)| other.name == key.name && other.descriptor == key.descriptor)
    {
        return Ok(Record::default());
    }
    key.fingerprint = fingerprinter.method(code, &class.pool)?;
    let bits = hits.get(&key).map(Cow::Borrowed);
    Ok(Record { ran_as_other_code: bits.is_none(), bits, id: Some(key.id(&class.name())) })
}
