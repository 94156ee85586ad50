//! The data file: what is written comes back, and damage costs only what it touched.

use std::time::Duration;

use jripple_classfile::{Fingerprint, InsnIndex};
use jripple_coverage::file::{self, Damage, FormatError, Records, SharedFile};
use jripple_coverage::{Coverage, Gap, GapKind, MethodBits, MethodKey, RunId, Session};
use rand::prelude::*;

fn sample(seed: u64) -> Coverage {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
    let mut coverage = Coverage::default();
    coverage.add_session(
        RunId(seed),
        Session { name: format!("é{seed}"), start: 5, end: 9, ..Default::default() },
    );
    coverage.locations.insert(format!("file:/{seed}.jar"));
    let kind = [GapKind::Unmeasured, GapKind::Coarse, GapKind::Excluded][seed as usize % 3];
    coverage.gaps.insert(Gap { class: "a/B".into(), method: "m()V".into(), kind, reason: "why".into() });
    for _ in 0..12 {
        let class = random.random_range(0..6);
        let size = random.random_range(1..4u32);
        let mut bits = MethodBits::new(size * 20, size);
        let start = random.random_range(0..size * 20);
        bits.set_instructions(InsnIndex(start)..InsnIndex(start + 1));
        bits.set_branch(random.random_range(0..size));
        let key =
            MethodKey { name: "m".into(), descriptor: "()V".into(), fingerprint: Fingerprint(size.into()) };
        coverage.add_method(&format!("a/C{class}"), key, bits);
    }
    coverage
}

fn decode(bytes: &[u8]) -> (Coverage, Vec<Damage>) {
    let mut coverage = Coverage::default();
    let damage = file::decode(bytes, &mut coverage).unwrap();
    (coverage, damage)
}

fn merged(parts: impl IntoIterator<Item = Coverage>) -> Coverage {
    let mut all = Coverage::default();
    for part in parts {
        all.merge(part);
    }
    all
}

fn entries(coverage: &Coverage) -> usize {
    coverage.sessions.len() + coverage.locations.len() + coverage.gaps.len() + coverage.classes.len()
}

#[test]
fn joined_files_read_as_the_union_in_any_order_and_number() {
    let expected = merged([1, 2, 3].map(sample));
    for seeds in [&[1, 2, 3][..], &[3, 1, 2, 1, 3]] {
        let joined: Vec<u8> = seeds.iter().flat_map(|seed| file::encode(&sample(*seed))).collect();
        assert_eq!(decode(&joined), (expected.clone(), vec![]));
    }
}

#[test]
fn subtracting_leaves_what_only_one_side_has() {
    let mut only_first = sample(1);
    let both = merged([1, 2].map(sample));
    only_first.subtract(&sample(2));
    assert_ne!(only_first.classes, sample(1).classes);
    assert_eq!(merged([only_first, sample(2)]), both);
    let mut none = sample(1);
    none.subtract(&both);
    assert!(none.classes.is_empty());
}

#[test]
fn a_file_cut_at_any_byte_keeps_its_whole_records() {
    let whole = sample(1);
    let bytes = file::encode(&whole);
    let mut boundary = 0;
    let mut records = 0;
    for length in 1..=bytes.len() {
        let (part, damage) = decode(&bytes[..length]);
        if damage.is_empty() {
            (boundary, records) = (length, records + 1);
        } else {
            assert_eq!(damage, [Damage::Torn { offset: boundary }]);
        }
        assert_eq!(entries(&part), records.max(1) - 1);
        assert_eq!(merged([part, whole.clone()]), whole);
    }
    assert_eq!(records, entries(&whole) + 1);
}

#[test]
fn a_flipped_bit_is_reported_and_costs_one_record() {
    let whole = sample(2);
    let bytes = file::encode(&whole);
    for at in 0..bytes.len() {
        let mut damaged = bytes.clone();
        damaged[at] ^= 1 << (at % 8);
        let (part, damage) = decode(&damaged);
        assert!(
            matches!(damage[..], [Damage::Corrupt { offset, length }] if (offset..offset + length).contains(&at)),
            "{at}"
        );
        assert!(entries(&part) + 1 >= entries(&whole));
        assert_eq!(merged([part, whole.clone()]), whole);
    }
}

#[test]
fn other_files_and_later_formats_are_refused() {
    assert_eq!(file::decode(b"PK\x03\x04", &mut Coverage::default()), Err(FormatError::NotData));
    let mut header = file::encode(&Coverage::default());
    let end = header.len() - 4;
    header[end - 1] = 99;
    let checksum = crc32fast::hash(&header[20..end]);
    header[end..].copy_from_slice(&checksum.to_le_bytes());
    assert_eq!(file::decode(&header, &mut Coverage::default()), Err(FormatError::Newer(99)));
}

#[test]
fn writers_that_append_and_compact_at_once_lose_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let path = &folder.path().join("shared.cov");
    let batch = |run: u64, coverage: &Coverage| {
        let mut records = Records::with_header(RunId(run));
        records.coverage(coverage);
        records.into_bytes()
    };
    std::thread::scope(|scope| {
        for run in 1..=8 {
            scope.spawn(move || {
                let mut own = Coverage::default();
                for step in 0..20 {
                    own.merge(sample(run * 100 + step));
                    let mut file = SharedFile::lock(path, Duration::from_secs(60)).unwrap();
                    match step % 5 {
                        3 => _ = file.replace_run(RunId(run), &batch(run, &own)).unwrap(),
                        _ => file.append(&batch(run, &sample(run * 100 + step))).unwrap(),
                    }
                }
            });
        }
    });
    let expected = merged((1..=8).flat_map(|run| (0..20).map(move |step| sample(run * 100 + step))));
    assert_eq!(decode(&std::fs::read(path).unwrap()), (expected, vec![]));
}
