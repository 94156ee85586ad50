//! From jripple's facts to JaCoCo's bits, without the class file at hand.

use jripple_classfile::{ClassFile, Fingerprinter, InsnIndex, Result};
use jripple_coverage::exec::class_id;
use jripple_coverage::file::{WireReader, WireWriter};
use jripple_coverage::{ExecProbes, MethodBits, MethodId, MethodKey};

use crate::body::Body;
use crate::layout::Layout;

/// Marks a [`Fact`] as one about a branch edge.
const BRANCH: u32 = 1;
/// Marks a [`Fact`] that must hold together with the next one.
const AND_NEXT: u32 = 2;
const FLAG_BITS: u32 = 2;

/// That an instruction was entered, or a branch edge taken. An agent keeps millions, so it is one number.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct Fact(u32);

impl Fact {
    fn entered(instruction: InsnIndex) -> Fact {
        Fact(instruction.0 << FLAG_BITS)
    }

    fn taken(branch: u32) -> Fact {
        Fact(branch << FLAG_BITS | BRANCH)
    }

    fn holds(self, bits: &MethodBits) -> bool {
        let number = self.0 >> FLAG_BITS;
        if self.0 & BRANCH != 0 { bits.branch(number) } else { bits.instruction(InsnIndex(number)) }
    }
}

/// What makes each of JaCoCo's probes in one class count as fired.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ProbeMap {
    id: u64,
    /// The methods that have code, each with its number of facts.
    methods: Vec<(MethodId, u32)>,
    /// One for each probe, in JaCoCo's order. A probe in a subroutine has one more for each call that
    /// leads there.
    facts: Vec<Fact>,
}

impl ProbeMap {
    /// The map of a class file.
    pub fn of(bytes: &[u8]) -> Result<ProbeMap> {
        let class = ClassFile::read(bytes)?;
        let mut fingerprinter = Fingerprinter::new(&class)?;
        let mut map = ProbeMap { id: class_id(bytes), methods: Vec::new(), facts: Vec::new() };
        for (method, body) in class.methods.iter().zip(Body::read_all(&class)?) {
            let Some(body) = body else { continue };
            let before = map.facts.len();
            for exit in Layout::of(&body).probes {
                map.facts.extend(body.calls(exit.from).map(|call| Fact(Fact::entered(call).0 | AND_NEXT)));
                map.facts.push(match exit.branch {
                    Some(branch) => Fact::taken(body.branch_origin(branch)),
                    None => Fact::entered(body.origin(exit.from)),
                });
            }
            let key = MethodKey::of(&class, method, body.original(), &mut fingerprinter)?;
            map.methods.push((key.id(&class.name()), (map.facts.len() - before) as u32));
        }
        map.facts.shrink_to_fit();
        Ok(map)
    }

    /// JaCoCo's id for the class file.
    pub fn id(&self) -> u64 {
        self.id
    }

    /// The probes that make JaCoCo show as much of the hits as it can, and no more. `None` if `hits`
    /// has nothing for any of the class's methods.
    pub fn fired<'b>(&self, hits: impl Fn(MethodId) -> Option<&'b MethodBits>) -> Option<ExecProbes> {
        let mut probes = ExecProbes::with_capacity(self.facts.len());
        let mut has_hits = false;
        let mut rest = &self.facts[..];
        for (method, count) in &self.methods {
            let bits = hits(*method);
            has_hits |= bits.is_some();
            for facts in rest.split_off(..*count as usize)?.split_inclusive(|fact| fact.0 & AND_NEXT == 0) {
                probes.push(bits.is_some_and(|bits| facts.iter().all(|fact| fact.holds(bits))));
            }
        }
        has_hits.then_some(probes)
    }

    /// Appends the map to `out`. Classes that were instrumented ahead of time store this form.
    pub fn encode(&self, out: &mut Vec<u8>) {
        out.hash(self.id);
        out.number(self.methods.len() as u64);
        for (method, count) in &self.methods {
            out.hash(method.0);
            out.number((*count).into());
        }
        for fact in &self.facts {
            out.number(fact.0.into());
        }
    }

    /// Reads what [`encode`](Self::encode) wrote.
    pub fn decode(input: &mut WireReader<'_>) -> Option<ProbeMap> {
        let mut map = ProbeMap { id: input.hash()?, methods: Vec::new(), facts: Vec::new() };
        for _ in 0..input.number::<u32>()? {
            map.methods.push((MethodId(input.hash()?), input.number()?));
        }
        for _ in 0..map.methods.iter().map(|(_, count)| u64::from(*count)).sum() {
            map.facts.push(Fact(input.number()?));
        }
        Some(map)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A method with two probes, of which the second is in a subroutine that instruction 1 calls.
    fn map() -> ProbeMap {
        let call = Fact(Fact::entered(InsnIndex(1)).0 | AND_NEXT);
        let facts = vec![Fact::taken(0), call, Fact::entered(InsnIndex(2))];
        ProbeMap { id: 7, methods: vec![(MethodId(1), 3)], facts }
    }

    #[test]
    fn a_probe_fires_when_all_its_facts_hold() {
        let mut bits = MethodBits::new(3, 1);
        bits.set_branch(0);
        bits.set_instructions(InsnIndex(2)..InsnIndex(3));
        assert_eq!(Vec::from_iter(map().fired(|_| Some(&bits)).unwrap()), [true, false]);
        bits.set_instructions(InsnIndex(1)..InsnIndex(2));
        assert_eq!(Vec::from_iter(map().fired(|_| Some(&bits)).unwrap()), [true, true]);
        assert_eq!(map().fired(|_| None), None);
    }

    #[test]
    fn it_is_read_as_it_was_written_or_not_at_all() {
        let mut bytes = Vec::new();
        map().encode(&mut bytes);
        assert_eq!(ProbeMap::decode(&mut WireReader(&bytes)), Some(map()));
        assert_eq!(ProbeMap::decode(&mut WireReader(&bytes[..bytes.len() - 1])), None);
    }
}
