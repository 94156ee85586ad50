//! Truncated and mutated class files give an error with an offset, never a panic.

use jripple_classfile::{ClassFile, Error};
use jripple_probes::{Sequential, instrument};
use rand::prelude::*;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use crate::support::*;

fn samples() -> Vec<Vec<u8>> {
    let places = [
        fixture("stepping").remove(0),
        fixture("annotated").remove(0),
        fixture("locks").remove(0),
        library("junit3"),
    ];
    places.iter().flat_map(|place| read_classes(place).into_values()).collect()
}

#[test]
fn a_class_cut_at_any_byte_is_refused_with_an_offset() {
    for bytes in samples().iter().take(25) {
        for length in 0..bytes.len() {
            match ClassFile::read(&bytes[..length]) {
                Err(Error::Malformed { offset, .. }) => assert!(offset <= length),
                other => panic!("cut at {length}: {:?}", other.map(drop)),
            }
        }
    }
}

#[test]
fn a_mutated_class_is_refused_or_rewritten_to_a_readable_one() {
    let samples = samples();
    let mutate = |seed: &u64| {
        let mut random = ChaCha8Rng::seed_from_u64(*seed);
        let mut bytes = samples.choose(&mut random).unwrap().clone();
        for _ in 0..random.random_range(1..4) {
            // Mostly in the second half, where the code is.
            let at = random.random_range(0..bytes.len()).max(random.random_range(0..bytes.len()));
            bytes[at] = *[0, 0xff, random.random(), bytes[at].wrapping_add(1), bytes[at].wrapping_sub(1)]
                .choose(&mut random)
                .unwrap();
        }
        let Ok(rewritten) = instrument(&bytes, &mut Sequential::default()) else { return false };
        rewritten.bytes.iter().for_each(|new| assert!(ClassFile::read(new).is_ok(), "seed {seed}"));
        for method in rewritten.map.methods() {
            let mut bits = method.empty_bits();
            (method.probes().start.0..method.probes().end.0)
                .for_each(|id| _ = method.mark(jripple_probes::ProbeId(id), &mut bits));
            assert!(!bits.is_empty(), "seed {seed}");
        }
        true
    };
    let accepted = (0..200_000u64).into_par_iter().filter(mutate).count();
    assert!((20_000..180_000).contains(&accepted), "{accepted}");
}
