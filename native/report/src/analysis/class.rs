//! The coverage of one class file.

use jripple_classfile::archive::Found;
use jripple_classfile::{Access, ClassFile, Code, Fingerprint, Fingerprinter, Member, Result};
use jripple_coverage::{ClassHits, MethodBits, MethodKey};

use super::{Analysis, method};
use crate::{Class, Method};

pub(super) struct Analyzed {
    pub class: Class,
    pub place: String,
    /// The Java release that it is for, in a multi-release jar.
    pub release: Option<u16>,
    /// How many of its methods the data has hits for, less those whose hits are for other code.
    pub fit: i32,
}

/// What the data says about one method.
enum Record<'a> {
    NeverRan,
    Ran(&'a MethodBits),
    RanAsOtherCode,
}

impl Analysis<'_> {
    pub(super) fn class(&self, found: &Found<'_>) -> Result<Option<Analyzed>> {
        let class = ClassFile::read(found.bytes)?;
        let name = class.name().into_owned();
        if class.access.has(Access::MODULE) || name.ends_with("/package-info") || !self.wants(&name) {
            return Ok(None);
        }
        let mut recorded = match self.coverage.classes.get(&name) {
            Some(hits) => Some((hits, Fingerprinter::new(&class)?)),
            None => None,
        };
        let (mut methods, mut fit) = (Vec::new(), 0);
        for member in &class.methods {
            let Some(code) = Code::read_outline(&class, member)? else { continue };
            let record = match &mut recorded {
                Some((hits, fingerprinter)) => look_up(hits, fingerprinter, &class, member, &code)?,
                None => Record::NeverRan,
            };
            let (bits, changed) = match record {
                Record::NeverRan => (None, false),
                Record::Ran(bits) => (Some(bits), false),
                Record::RanAsOtherCode => (None, true),
            };
            fit += i32::from(bits.is_some()) - i32::from(changed);
            if let Some((counters, lines)) = method::count(&code, bits) {
                let (name, descriptor) =
                    (class.pool.text(member.name)?.into(), class.pool.text(member.descriptor)?.into());
                methods.push(Method { name, descriptor, counters, lines, changed });
            }
        }
        let class = Class::new(name, class.source_file().map(Into::into), methods);
        Ok(Some(Analyzed { class, place: found.place.to_owned(), release: found.release(), fit }))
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
        return Ok(Record::NeverRan);
    }
    key.fingerprint = fingerprinter.method(code, &class.pool)?;
    Ok(hits.get(&key).map_or(Record::RanAsOtherCode, Record::Ran))
}
