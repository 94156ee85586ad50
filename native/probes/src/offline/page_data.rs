//! What a page class carries: a stored format, since instrumented classes outlive a release.

use jripple_classfile::Fingerprint;
use jripple_coverage::file::{WireReader, WireWriter};
use jripple_coverage::{Gap, GapKind};

use crate::map::{Arrival, NONE, Proof, Stretch};
use crate::{ClassMap, MethodMap, PAGE_SIZE, ProbeId};

const VERSION: u64 = 1;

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
    values.iter().for_each(|value| out.number(value.wrapping_add(1).into()));
}

fn take<const N: usize>(input: &mut WireReader<'_>) -> Option<[u16; N]> {
    let mut values = [0; N];
    values
        .iter_mut()
        .try_for_each(|value| input.number::<u16>().map(|read| *value = read.wrapping_sub(1)))?;
    Some(values)
}

fn list<T>(
    input: &mut WireReader<'_>,
    mut item: impl FnMut(&mut WireReader<'_>) -> Option<T>,
) -> Option<Vec<T>> {
    (0..input.number::<u32>()?).map(|_| item(input)).collect()
}

impl PageData {
    pub(super) fn encode(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        let out = &mut bytes;
        out.number(VERSION);
        out.number(self.slots.into());
        out.text(&self.location);
        out.number(self.gaps.len() as u64);
        for gap in &self.gaps {
            [&gap.class, &gap.method, &gap.reason].into_iter().for_each(|text| out.text(text));
            out.number((gap.kind == GapKind::Coarse).into());
        }
        out.number(self.classes.len() as u64);
        for class in &self.classes {
            out.text(class.name());
            out.number(class.methods().len() as u64);
            class.methods().for_each(|method| encode_method(&method, out));
        }
        bytes
    }

    /// Reads the data, numbering its probes from `first`, the start of a page.
    /// Gives `None` for a later version, or for anything that does not hold together.
    pub fn decode(bytes: &[u8], first: ProbeId) -> Option<PageData> {
        let input = &mut WireReader(bytes);
        input.number::<u64>().filter(|version| *version == VERSION)?;
        let (slots, location) = (input.number().filter(|slots| *slots <= PAGE_SIZE)?, input.text()?.into());
        let gaps = list(input, |input| {
            let (class, method, reason) = (input.text()?.into(), input.text()?.into(), input.text()?.into());
            Some(Gap {
                class,
                method,
                reason,
                kind: if input.number::<u8>()? == 1 { GapKind::Coarse } else { GapKind::Unmeasured },
            })
        })?;
        let classes = list(input, |input| {
            let mut class = ClassMap::new(input.text()?.into(), 0);
            list(input, |input| decode_method(input, first, slots, &mut class)).map(|_| class)
        })?;
        Some(PageData { slots, location, gaps, classes })
    }
}

fn encode_method(method: &MethodMap<'_>, out: &mut Vec<u8>) {
    out.text(method.name);
    out.text(method.descriptor);
    out.hash(method.fingerprint.0);
    put(out, &[method.position, method.first.slot() as u16, method.instructions, method.branches]);
    out.number(method.stretches.len() as u64);
    method.stretches.iter().for_each(|s| put(out, &[s.start, s.next, s.arrival.branch, s.arrival.from]));
    out.number(method.proofs.len() as u64);
    method.proofs.iter().for_each(|p| put(out, &[p.stretch, p.arrival.branch, p.arrival.from]));
}

fn decode_method(input: &mut WireReader<'_>, page: ProbeId, slots: u32, class: &mut ClassMap) -> Option<()> {
    let (name, descriptor, fingerprint) = (input.text()?, input.text()?, Fingerprint(input.hash()?));
    let [position, slot, instructions, branches] = take(input)?;
    let arrival = |branch, from| (branch == NONE || branch < branches).then_some(Arrival { branch, from });
    let stretches = list(input, |input| {
        take(input).and_then(|[start, next, branch, from]| {
            Some(Stretch { start, next, arrival: arrival(branch, from)? })
        })
    })?;
    let proofs = list(input, |input| {
        take(input)
            .and_then(|[stretch, branch, from]| Some(Proof { stretch, arrival: arrival(branch, from)? }))
    })?;
    let ordered =
        stretches.iter().map(|stretch| stretch.start).chain([instructions]).is_sorted_by(|a, b| a < b);
    let (first, stretches, proofs) = (ProbeId(page.0 + u32::from(slot)), &stretches[..], &proofs[..]);
    (ordered && usize::from(slot) + proofs.len() <= slots as usize).then(|| {
        class.push(MethodMap {
            name,
            descriptor,
            fingerprint,
            position,
            first,
            instructions,
            branches,
            stretches,
            proofs,
        })
    })
}
