//! The payloads of the records that hold [`Observations`].

use super::format::kind;
use super::wire::{WireReader, WireWriter};
use crate::{ClassVersion, Digest, MethodTag, Observations, Period, RunId};

const HASH_BYTES: usize = 8;
const WORD_BYTES: usize = 4;
const VERSION_BYTES: usize = HASH_BYTES + WORD_BYTES;

fn version_from(bytes: &[u8]) -> Option<ClassVersion> {
    let (name, checksum) = bytes.split_first_chunk()?;
    let checksum = u32::from_le_bytes(*checksum.first_chunk()?);
    Some(ClassVersion { name: Digest(u64::from_le_bytes(*name)), checksum })
}

/// An inventory whose classes have not been read yet.
#[derive(Clone, Copy)]
pub struct StoredInventory<'a> {
    /// What periods know it by.
    pub id: Digest,
    classes: &'a [u8],
}

impl<'a> StoredInventory<'a> {
    pub(super) fn read(input: &mut WireReader<'a>) -> Option<Self> {
        let (id, classes) = (Digest(input.hash()?), input.bytes()?);
        classes.len().is_multiple_of(VERSION_BYTES).then_some(StoredInventory { id, classes })
    }

    /// Its classes.
    pub fn classes(self) -> impl Iterator<Item = ClassVersion> {
        self.classes.chunks(VERSION_BYTES).filter_map(version_from)
    }
}

/// A class that has loaded, and whose methods have not been read yet.
#[derive(Clone, Copy)]
pub struct StoredClass<'a> {
    /// Which one it is.
    pub version: ClassVersion,
    methods: &'a [[u8; WORD_BYTES]],
}

impl<'a> StoredClass<'a> {
    pub(super) fn read(input: &mut WireReader<'a>) -> Option<Self> {
        let version = version_from(input.0.split_off(..VERSION_BYTES)?)?;
        let (methods, rest) = input.bytes()?.as_chunks();
        rest.is_empty().then_some(StoredClass { version, methods })
    }

    /// Its methods that got probes.
    pub fn methods(self) -> impl Iterator<Item = MethodTag> {
        self.methods.iter().map(|bytes| MethodTag(u32::from_le_bytes(*bytes)))
    }
}

pub(super) fn write_loaded<'a>(
    class: ClassVersion,
    methods: impl IntoIterator<Item = &'a MethodTag>,
    out: &mut Vec<u8>,
) {
    out.hash(class.name.0);
    out.extend(class.checksum.to_le_bytes());
    out.bytes(&methods.into_iter().flat_map(|tag| tag.0.to_le_bytes()).collect::<Vec<_>>());
}

pub(super) fn write_period(jvm: RunId, period: &Period, out: &mut Vec<u8>) {
    out.hash(jvm.0);
    out.number(period.start);
    out.number(period.end);
    out.number(period.from_launch.into());
    for (id, since) in &period.inventories {
        out.hash(id.0);
        out.number(*since);
    }
}

fn read_period(input: &mut WireReader<'_>) -> Option<(RunId, Period)> {
    let jvm = RunId(input.hash()?);
    let (start, end, from_launch) = (input.number()?, input.number()?, input.number::<u8>()? != 0);
    let mut period = Period { start, end, from_launch, ..Period::default() };
    while !input.0.is_empty() {
        period.inventories.insert(Digest(input.hash()?), input.number()?);
    }
    Some((jvm, period))
}

/// Gives `None` for a bad payload, and for a record of any other kind.
pub(super) fn read(kind: u8, input: &mut WireReader<'_>, into: &mut Observations) -> Option<()> {
    match kind {
        kind::INVENTORY => {
            let stored = StoredInventory::read(input)?;
            into.inventories.entry(stored.id).or_insert_with(|| stored.classes().collect());
        }
        kind::LOADED => {
            while !input.0.is_empty() {
                let class = StoredClass::read(input)?;
                into.loaded.entry(class.version).or_default().extend(class.methods());
            }
        }
        kind::PASSED_OVER => {
            while !input.0.is_empty() {
                into.passed_over.insert(Digest(input.hash()?));
            }
        }
        kind::PERIOD => {
            let (jvm, period) = read_period(input)?;
            into.add_period(jvm, period);
        }
        _ => return None,
    }
    Some(())
}
