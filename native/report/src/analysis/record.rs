//! Finds each method of a class file in the coverage data, be it jripple's or JaCoCo's.

use std::borrow::Cow;
use std::collections::BTreeSet;

use jripple_classfile::{ClassFile, Fingerprint, Fingerprinter, Member, Result};
use jripple_coverage::{ClassHits, Coverage, MethodBits, MethodId, MethodKey};
use jripple_jacoco::Body;

use crate::exec::{self, Imported};

/// What the data says about one method.
#[derive(Default)]
pub(super) struct Record<'a> {
    /// The facts about its counted code.
    pub bits: Option<Cow<'a, MethodBits>>,
    /// Whether the data has a method of this name and descriptor, but only with another fingerprint.
    ran_as_other_code: bool,
    /// Whether data of `granularity=method` has it.
    pub is_entered: bool,
    pub id: Option<MethodId>,
}

impl Record<'_> {
    /// Whether the method ran, but has been recompiled to other code since.
    pub fn has_changed(&self) -> bool {
        self.ran_as_other_code && self.bits.is_none() && !self.is_entered
    }

    fn add(&mut self, imported: MethodBits) {
        match &mut self.bits {
            Some(bits) => bits.to_mut().union(&imported),
            None => self.bits = Some(Cow::Owned(imported)),
        }
    }
}

/// What the data says about one class.
pub(super) struct ClassRecord<'a> {
    /// One record for each method, in the order of the class file.
    pub methods: Vec<Record<'a>>,
    /// Why JaCoCo's data for the class cannot be used, if it cannot.
    pub import_problem: Option<&'static str>,
    /// Whether the data has hits under the class's name that are for other code.
    pub has_other_hits: bool,
}

impl<'a> ClassRecord<'a> {
    pub fn find(
        coverage: &'a Coverage,
        class: &ClassFile<'_>,
        bytes: &[u8],
        bodies: &exec::Bodies,
    ) -> Result<Self> {
        let mut methods: Vec<_> = bodies.iter().map(|_| Record::default()).collect();
        let (hits, entered) = (coverage.classes.get(&*class.name()), coverage.entered.get(&*class.name()));
        if hits.is_some() || entered.is_some() {
            let mut fingerprinter = Fingerprinter::new(class)?;
            for ((member, body), record) in class.methods.iter().zip(bodies).zip(&mut methods) {
                if let Some(body) = body {
                    *record = look_up(hits, entered, &mut fingerprinter, class, member, body)?;
                }
            }
        }
        let own_hits = methods.iter().filter(|record| record.bits.is_some()).count();
        let has_other_hits = hits.is_some_and(|hits| hits.len() > own_hits);
        let mut import_problem = None;
        match exec::import(coverage, &class.name(), bytes, bodies) {
            Imported::Nothing => {}
            // An agent that writes JaCoCo's format has the same hits in ours, where each method is judged alone.
            Imported::Unusable(_) if hits.is_some() => {}
            Imported::Unusable(why) => import_problem = Some(why),
            Imported::Bits(imported) => {
                for (record, bits) in methods.iter_mut().zip(imported) {
                    if let Some(bits) = bits
                        && !bits.is_empty()
                    {
                        record.add(bits);
                    }
                }
            }
        }
        Ok(ClassRecord { methods, import_problem, has_other_hits })
    }
}

fn look_up<'a>(
    hits: Option<&'a ClassHits>,
    entered: Option<&BTreeSet<MethodKey>>,
    fingerprinter: &mut Fingerprinter,
    class: &ClassFile<'_>,
    member: &Member<'_>,
    body: &Body,
) -> Result<Record<'a>> {
    // A fingerprint is costly, so it is taken only if some version of the method ran. With the lowest
    // fingerprint, the key sorts just before all those versions.
    let mut key = MethodKey {
        name: fingerprinter.stable_name(member, &class.pool)?.into_owned(),
        descriptor: class.pool.text(member.descriptor)?.into(),
        fingerprint: Fingerprint(0),
    };
    let next_with_bits = hits.and_then(|hits| hits.range(&key..).next()).map(|(other, _)| other);
    let next_entered = entered.and_then(|entered| entered.range(&key..).next());
    let is_a_version = |other: &MethodKey| other.name == key.name && other.descriptor == key.descriptor;
    if !next_with_bits.into_iter().chain(next_entered).any(is_a_version) {
        return Ok(Record::default());
    }
    key.fingerprint = fingerprinter.method(body.original(), &class.pool)?;
    let bits = hits.and_then(|hits| hits.get(&key)).map(|bits| body.spread(bits));
    let is_entered = entered.is_some_and(|entered| entered.contains(&key));
    Ok(Record { ran_as_other_code: bits.is_none(), bits, is_entered, id: Some(key.id(&class.name())) })
}
