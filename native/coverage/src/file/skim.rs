//! Reads which methods ran and what was observed, and copies nothing that is large.
//!
//! It serves a reader that takes in thousands of files and has no use for lines or branches.

use super::format::kind;
use super::frame::Record;
use super::observation::{StoredClass, StoredInventory};
use super::read::{Damage, FormatError, read_all, read_record};
use super::wire::WireReader;
use crate::{Coverage, MethodTag, RunId};

/// Methods of one class that ran.
pub struct StoredHits<'a> {
    /// The class, with slashes.
    pub class: &'a str,
    methods: &'a [u8],
    has_bits: bool,
}

impl StoredHits<'_> {
    /// Each method with whether any of its bits is set. `None` at the end, and for a bad payload.
    fn next(&self, input: &mut WireReader<'_>) -> Option<(MethodTag, bool)> {
        let tag = MethodTag::of(input.bytes()?, input.bytes()?);
        let _fingerprint = input.hash()?;
        if !self.has_bits {
            return Some((tag, true));
        }
        let _size: (u16, u16) = (input.number()?, input.number()?);
        Some((tag, input.bytes()?.iter().any(|byte| *byte != 0)))
    }

    /// The methods, in whatever version they ran.
    pub fn methods(&self) -> impl Iterator<Item = MethodTag> {
        let mut input = WireReader(self.methods);
        std::iter::from_fn(move || self.next(&mut input)).filter_map(|(tag, ran)| ran.then_some(tag))
    }
}

/// What [`skim`] finds in one file. A run of zero stands for any of the file's sessions.
#[derive(Default)]
pub struct Skimmed<'a> {
    /// The hits, each with its run.
    pub hits: Vec<(RunId, StoredHits<'a>)>,
    /// The classes that loaded, each with its run.
    pub loaded: Vec<(RunId, StoredClass<'a>)>,
    /// The inventories.
    pub inventories: Vec<StoredInventory<'a>>,
    /// The sessions, gaps and periods, the classes that were passed over, and JaCoCo's data.
    pub rest: Coverage,
    /// What had to be skipped.
    pub damage: Vec<Damage>,
}

/// Like [`decode`](super::decode), without the records of tests.
pub fn skim(bytes: &[u8]) -> Result<Skimmed<'_>, FormatError> {
    let mut found = Skimmed::default();
    let mut rest = Coverage::default();
    found.damage = read_all(bytes, &mut rest, |record, rest| take(record, &mut found, rest))?;
    Ok(Skimmed { rest, ..found })
}

fn take<'a>(record: &Record<'a>, found: &mut Skimmed<'a>, rest: &mut Coverage) -> Option<()> {
    let input = &mut WireReader(record.payload);
    match record.kind {
        kind::CLASS | kind::ENTERED => {
            let (class, has_bits) = (input.text()?, record.kind == kind::CLASS);
            found.hits.push((record.run, StoredHits { class, methods: input.0, has_bits }));
        }
        kind::LOADED => {
            while !input.0.is_empty() {
                found.loaded.push((record.run, StoredClass::read(input)?));
            }
        }
        kind::INVENTORY => found.inventories.push(StoredInventory::read(input)?),
        kind::LOCATION | kind::TEST | kind::WORK | kind::CONDITIONS => {}
        _ => read_record(record, rest)?,
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use jripple_classfile::{Fingerprint, InsnIndex};

    use super::super::{decode, encode};
    use super::*;
    use crate::{ClassVersion, Digest, Inventory, MethodBits, MethodKey, Period};

    const CART: ClassVersion = ClassVersion { name: Digest(7), checksum: 9 };

    fn sample() -> Coverage {
        let key = |name: &str| MethodKey {
            name: name.into(),
            descriptor: "()V".into(),
            fingerprint: Fingerprint(1),
        };
        let mut bits = MethodBits::new(2, 0);
        let mut coverage = Coverage::default();
        coverage.add_method("Cart", key("idle"), bits.clone());
        bits.set_instructions(InsnIndex(0)..InsnIndex(1));
        coverage.add_method("Cart", key("add"), bits);
        coverage.add_entered("Cart", key("clear"));
        let inventory = Inventory::from_iter([CART]);
        let period =
            Period { start: 1, end: 2, from_launch: true, inventories: [(inventory.id(), 1)].into() };
        coverage.observed.add_period(RunId(3), period);
        coverage.observed.inventories.insert(inventory.id(), inventory);
        coverage.observed.loaded.insert(CART, [MethodTag(5), MethodTag(6)].into());
        coverage.observed.passed_over.insert(Digest(8));
        coverage
    }

    fn decoded(bytes: &[u8]) -> Coverage {
        let mut coverage = Coverage::default();
        decode(bytes, &mut coverage).unwrap();
        coverage
    }

    #[test]
    fn observations_and_entered_methods_come_back_as_they_were_written() {
        assert_eq!(decoded(&encode(&sample())), sample());
    }

    #[test]
    fn skimming_finds_the_methods_with_a_hit_and_all_that_was_observed() {
        let bytes = encode(&sample());
        let found = skim(&bytes).unwrap();
        let ran: Vec<_> = found.hits.iter().flat_map(|(_, hits)| hits.methods()).collect();
        assert_eq!(ran, ["add", "clear"].map(|name| MethodTag::of(name, "()V")));
        assert_eq!(Vec::from_iter(found.inventories[0].classes()), [CART]);
        assert_eq!(Vec::from_iter(found.loaded[0].1.methods()), [MethodTag(5), MethodTag(6)]);
        assert_eq!(found.rest.observed.periods, sample().observed.periods);
    }

    #[test]
    fn a_file_that_is_cut_short_has_no_period_whose_hits_it_lacks() {
        let bytes = encode(&sample());
        for length in 0..bytes.len() {
            assert!(decoded(&bytes[..length]).observed.periods.is_empty(), "{length}");
        }
    }

    #[test]
    fn a_damaged_file_has_no_period_since_hits_may_be_lost() {
        let mut bytes = encode(&sample());
        let name = memchr::memmem::find(&bytes, b"add").unwrap();
        bytes[name] ^= 1;
        assert!(decoded(&bytes).observed.periods.is_empty());
        assert!(skim(&bytes).unwrap().rest.observed.periods.is_empty());
    }
}
