//! Reading records, and recovering what damage has spared.

use std::time::Duration;

use jripple_classfile::Fingerprint;

use super::format::{GAP_KINDS, VERSION, kind};
use super::frame::{self, Item, MARKER, Record};
use super::observation;
use super::per_test::{read_condition, read_input};
use super::wire::WireReader;
use crate::{
    Coverage, Digest, Gap, MethodBits, MethodId, MethodKey, Outcome, Runner, Session, TestRecord, Work,
};

/// Why nothing can be read from a file.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum FormatError {
    /// It holds no record at all.
    #[error("not a jripple data file")]
    NotData,
    /// A later release wrote it.
    #[error("data format {0} is newer than the format {VERSION} that this jripple reads; upgrade jripple")]
    Newer(u64),
}

/// A part of a file that was skipped.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Damage {
    /// The writer was stopped in the middle of the last record.
    #[error("skipped an unfinished last record at offset {offset}")]
    Torn {
        /// Where the record starts.
        offset: usize,
    },
    /// Bytes that fail their checksum.
    #[error("skipped {length} damaged bytes at offset {offset}")]
    Corrupt {
        /// Where they start.
        offset: usize,
        /// How many there are.
        length: usize,
    },
}

/// Whether `start`, the first bytes of a file, are those of a data file. An empty file is one.
pub fn is_data(start: &[u8]) -> bool {
    start.iter().zip(MARKER).all(|(a, b)| *a == b)
}

/// Adds the contents of a data file to `coverage`, and returns what had to be skipped.
pub fn decode(bytes: &[u8], coverage: &mut Coverage) -> Result<Vec<Damage>, FormatError> {
    read_all(bytes, coverage, read_record)
}

/// Gives each sound record to `read`. A period vouches that no hit is missing, so those of a
/// file with damage inside are left out. A file that is only cut short keeps them: they follow their hits.
pub(super) fn read_all<'a>(
    bytes: &'a [u8],
    coverage: &mut Coverage,
    mut read: impl FnMut(&Record<'a>, &mut Coverage) -> Option<()>,
) -> Result<Vec<Damage>, FormatError> {
    let mut periods = Coverage::default();
    let mut damage = Vec::new();
    let mut recognized = is_data(bytes);
    for item in frame::items(bytes) {
        match item {
            Item::Record(record) => {
                recognized = true;
                check_version(&record)?;
                let into = if record.kind == kind::PERIOD { &mut periods } else { &mut *coverage };
                if read(&record, into).is_none() {
                    damage.push(Damage::Corrupt { offset: record.extent.start, length: record.extent.len() });
                }
            }
            Item::Damaged(extent) => {
                damage.push(Damage::Corrupt { offset: extent.start, length: extent.len() })
            }
            Item::Torn(offset) => damage.push(Damage::Torn { offset }),
        }
    }
    if !damage.iter().any(|each| matches!(each, Damage::Corrupt { .. })) {
        coverage.merge(periods);
    }
    if recognized { Ok(damage) } else { Err(FormatError::NotData) }
}

/// Only the sessions of a data file, which takes far less time than reading all of it.
pub fn sessions(bytes: &[u8]) -> Coverage {
    let mut coverage = Coverage::default();
    for item in frame::items(bytes) {
        if let Item::Record(record) = item
            && record.kind == kind::SESSION
        {
            read_record(&record, &mut coverage);
        }
    }
    coverage
}

pub(super) fn check_version(record: &Record<'_>) -> Result<(), FormatError> {
    let mut input = WireReader(record.payload);
    match (record.kind, input.bytes(), input.number()) {
        (kind::HEADER, _, Some(version)) if version > VERSION => Err(FormatError::Newer(version)),
        _ => Ok(()),
    }
}

pub(super) fn read_record(record: &Record<'_>, coverage: &mut Coverage) -> Option<()> {
    let input = &mut WireReader(record.payload);
    match record.kind {
        kind::HEADER => {}
        kind::SESSION => coverage.add_session(record.run, read_session(input)?),
        kind::LOCATION => {
            coverage.locations.insert(input.text()?.into());
        }
        kind::GAP => {
            coverage.gaps.insert(read_gap(input)?);
        }
        kind::CLASS => read_class(input, coverage)?,
        kind::TEST => {
            let (runner, test) = read_test(input)?;
            coverage.tests.entry(runner).or_default().merge(test);
        }
        kind::WORK => {
            let work = Work::from_parts(input.number()?, input.text()?.into(), Digest(input.hash()?))?;
            let record = read_test_record(input)?;
            coverage.shared.entry(work).or_default().merge(record);
        }
        kind::CONDITIONS => {
            while !input.0.is_empty() {
                coverage.conditions.insert(read_condition(input)?);
            }
        }
        kind::EXEC_CLASS => {
            let name = input.text()?.into();
            let id = input.hash()?;
            coverage.add_exec_class(name, id, input.bits()?);
        }
        kind::ENTERED => {
            let class = input.text()?;
            while !input.0.is_empty() {
                coverage.add_entered(class, read_key(input)?);
            }
        }
        other => observation::read(other, input, &mut coverage.observed)?,
    }
    Some(())
}

fn read_session(input: &mut WireReader<'_>) -> Option<Session> {
    Some(Session {
        name: input.text()?.into(),
        start: input.number()?,
        end: input.number()?,
        includes: input.text()?.into(),
        excludes: input.text()?.into(),
    })
}

fn read_gap(input: &mut WireReader<'_>) -> Option<Gap> {
    Some(Gap {
        class: input.text()?.into(),
        method: input.text()?.into(),
        kind: *GAP_KINDS.get(input.number::<usize>()?)?,
        reason: input.text()?.into(),
    })
}

fn read_class(input: &mut WireReader<'_>, coverage: &mut Coverage) -> Option<()> {
    let class = input.text()?;
    while !input.0.is_empty() {
        coverage.add_method(class, read_key(input)?, read_bits(input)?);
    }
    Some(())
}

fn read_key(input: &mut WireReader<'_>) -> Option<MethodKey> {
    Some(MethodKey {
        name: input.text()?.into(),
        descriptor: input.text()?.into(),
        fingerprint: Fingerprint(input.hash()?),
    })
}

fn read_bits(input: &mut WireReader<'_>) -> Option<MethodBits> {
    let instructions = input.number::<u16>()?;
    let branches = input.number::<u16>()?;
    MethodBits::from_bytes(instructions.into(), branches.into(), input.bytes()?)
}

fn read_test(input: &mut WireReader<'_>) -> Option<(Runner, TestRecord)> {
    let runner = match (input.number::<u8>()?, input.text()?.to_owned()) {
        (0, _) => Runner::Outside,
        (1, name) => Runner::Class(name),
        (2, name) => Runner::Test(name),
        _ => return None,
    };
    Some((runner, read_test_record(input)?))
}

fn read_test_record(input: &mut WireReader<'_>) -> Option<TestRecord> {
    let outcome = *Outcome::ALL.get(input.number::<usize>()?)?;
    let duration = Duration::from_micros(input.number()?);
    let inputs = (0..input.number::<u32>()?).map(|_| read_input(input)).collect::<Option<_>>()?;
    let mut record = TestRecord { outcome, duration, inputs, hits: Default::default() };
    while !input.0.is_empty() {
        record.hits.insert(MethodId(input.hash()?), read_bits(input)?);
    }
    Some(record)
}
