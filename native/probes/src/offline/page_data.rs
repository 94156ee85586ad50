//! What a page class carries: a stored format, since instrumented classes outlive a release.

use jripple_classfile::Fingerprint;
use jripple_coverage::file::{WireReader, WireWriter};
use jripple_coverage::{Gap, GapKind};
use jripple_jacoco::ProbeMap;

use crate::map::{Arrival, ClassMap, MethodMap, NONE, Proof, Stretch};
use crate::tables::{PAGE_SIZE, ProbeId};

/// Version 1 ends before the maps of JaCoCo's probes.
const VERSION: u64 = 2;

/// What the probes of one page prove.
#[derive(Debug, PartialEq, Eq)]
pub struct PageData {
    /// The length of the page's table.
    pub slots: u32,
    /// The URL of the original classes.
    pub location: String,
    /// What is not measured exactly.
    pub gaps: Vec<Gap>,
    /// The methods whose probes are in the page.
    pub classes: Vec<ClassMap>,
}

/// Adding one turns `NONE`, the commonest value, into a single byte.
fn put(out: &mut Vec<u8>, values: &[u16]) {
    for value in values {
        out.number(value.wrapping_add(1).into());
    }
}

fn take<const N: usize>(input: &mut WireReader<'_>) -> Option<[u16; N]> {
    let mut values = [0; N];
    for value in &mut values {
        *value = input.number::<u16>()?.wrapping_sub(1);
    }
    Some(values)
}

fn list<T>(
    input: &mut WireReader<'_>,
    mut item: impl FnMut(&mut WireReader<'_>) -> Option<T>,
) -> Option<Vec<T>> {
    (0..input.number::<u32>()?).map(|_| item(input)).collect()
}

impl PageData {
    /// `jacoco` has a map for each of the classes.
    pub(super) fn encode(&self, jacoco: &[ProbeMap]) -> Vec<u8> {
        let mut bytes = Vec::new();
        let out = &mut bytes;
        out.number(VERSION);
        out.number(self.slots.into());
        out.text(&self.location);
        out.number(self.gaps.len() as u64);
        for gap in &self.gaps {
            out.text(&gap.class);
            out.text(&gap.method);
            out.text(&gap.reason);
            out.number((gap.kind == GapKind::Coarse).into());
        }
        out.number(self.classes.len() as u64);
        for class in &self.classes {
            out.text(class.name());
            out.number(class.methods().len() as u64);
            for method in class.methods() {
                encode_method(&method, out);
            }
        }
        out.number(jacoco.len() as u64);
        for map in jacoco {
            map.encode(out);
        }
        bytes
    }

    /// Reads the data, numbering its probes from `first`, the start of a page.
    /// Gives `None` for a later version, or for anything that does not hold together.
    pub fn decode(bytes: &[u8], first: ProbeId) -> Option<PageData> {
        PageData::decode_with_jacoco(bytes, first).map(|(page, _)| page)
    }

    /// Like [`decode`](Self::decode), with the map of JaCoCo's probes for each class. A page may have none.
    pub fn decode_with_jacoco(bytes: &[u8], first: ProbeId) -> Option<(PageData, Vec<ProbeMap>)> {
        let input = &mut WireReader(bytes);
        let version = input.number().filter(|version| (1..=VERSION).contains(version))?;
        let slots = input.number().filter(|slots| *slots <= PAGE_SIZE)?;
        let location = input.text()?.into();
        let gaps = list(input, decode_gap)?;
        let classes = list(input, |input| decode_class(input, first, slots))?;
        let jacoco = if version == 1 { Vec::new() } else { list(input, ProbeMap::decode)? };
        Some((PageData { slots, location, gaps, classes }, jacoco))
    }
}

fn encode_method(method: &MethodMap<'_>, out: &mut Vec<u8>) {
    out.text(method.name);
    out.text(method.descriptor);
    out.hash(method.fingerprint.0);
    put(out, &[method.position, method.first.slot() as u16, method.instructions, method.branches]);
    out.number(method.stretches.len() as u64);
    for stretch in method.stretches {
        put(out, &[stretch.start, stretch.next, stretch.arrival.branch, stretch.arrival.from]);
    }
    out.number(method.proofs.len() as u64);
    for proof in method.proofs {
        put(out, &[proof.stretch, proof.arrival.branch, proof.arrival.from]);
    }
}

fn decode_gap(input: &mut WireReader<'_>) -> Option<Gap> {
    let class = input.text()?.into();
    let method = input.text()?.into();
    let reason = input.text()?.into();
    let kind = if input.number::<u8>()? == 1 { GapKind::Coarse } else { GapKind::Unmeasured };
    Some(Gap { class, method, kind, reason })
}

fn decode_class(input: &mut WireReader<'_>, page: ProbeId, slots: u32) -> Option<ClassMap> {
    let mut class = ClassMap::new(input.text()?.into(), 0);
    for _ in 0..input.number::<u32>()? {
        decode_method(input, page, slots, &mut class)?;
    }
    Some(class)
}

/// Adds the method to `class`.
fn decode_method(input: &mut WireReader<'_>, page: ProbeId, slots: u32, class: &mut ClassMap) -> Option<()> {
    let name = input.text()?;
    let descriptor = input.text()?;
    let fingerprint = Fingerprint(input.hash()?);
    let [position, slot, instructions, branches] = take(input)?;
    let arrival = |branch, from| (branch == NONE || branch < branches).then_some(Arrival { branch, from });
    let stretches = list(input, |input| {
        let [start, next, branch, from] = take(input)?;
        Some(Stretch { start, next, arrival: arrival(branch, from)? })
    })?;
    let proofs = list(input, |input| {
        let [stretch, branch, from] = take(input)?;
        Some(Proof { stretch, arrival: arrival(branch, from)? })
    })?;

    let bounds = stretches.iter().map(|stretch| stretch.start).chain([instructions]);
    let fits_in_page = usize::from(slot) + proofs.len() <= slots as usize;
    if !bounds.is_sorted_by(|a, b| a < b) || !fits_in_page {
        return None;
    }
    class.push(MethodMap {
        name,
        descriptor,
        fingerprint,
        position,
        first: ProbeId(page.0 + u32::from(slot)),
        instructions,
        branches,
        stretches: &stretches,
        proofs: &proofs,
    });
    Some(())
}
