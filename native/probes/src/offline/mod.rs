//! Instrumenting ahead of time, for places that forbid `-javaagent`.
//!
//! Probes are the same, but their page classes are generated beside the classes, one or more to a
//! package. Each carries what its probes prove, and hands that to the runtime when it is first used.

mod page_class;
mod page_data;

use std::collections::BTreeMap;

use jripple_classfile::ClassFile;
use jripple_classfile::archive::{Files, InputError};
use jripple_coverage::{Gap, GapKind};
use jripple_jacoco::ProbeMap;
use xxhash_rust::xxh3::Xxh3;

use crate::map::ClassMap;
use crate::rewrite::{Refusal, has_probes, instrument};
use crate::tables::{PAGE_PREFIX, ProbeId, Sequential, Tables};
pub use page_data::PageData;

/// The probes of one package.
struct PackageTables {
    /// How the names of its page classes start. It has a hash, since a package may be split over jars.
    stem: String,
    numbers: Sequential,
}

impl Tables for PackageTables {
    fn reserve(&mut self, method: usize, count: u32) -> Option<ProbeId> {
        self.numbers.reserve(method, count)
    }

    fn page_class(&self, page: u32) -> String {
        format!("{}{page:x}", self.stem)
    }
}

/// What instrumenting did.
#[derive(Debug, Default)]
pub struct Summary {
    /// The classes that got probes.
    pub classes: usize,
    /// What will not be measured exactly.
    pub gaps: Vec<Gap>,
}

/// Adds probes to those of `classes` that `wanted` accepts, and adds their page classes.
/// `place` names them in errors; `location` is the URL of the originals.
pub fn instrument_all(
    place: &str,
    location: &str,
    classes: &mut Files,
    wanted: impl Fn(&str) -> bool,
    summary: &mut Summary,
) -> Result<(), InputError> {
    for (package, members) in group_by_package(place, classes, wanted)? {
        let mut hash = Xxh3::new();
        hash.update(package.folder.as_bytes());
        for member in &members {
            hash.update(&classes[&member.file]);
        }
        let mut tables = PackageTables {
            stem: format!("{}{PAGE_PREFIX}{:016x}", package.name, hash.digest()),
            numbers: Sequential::default(),
        };
        let mut maps = Vec::new();
        let mut jacoco = BTreeMap::new();
        let mut gaps = Vec::new();
        for Member { file, name } in members {
            match instrument(&classes[&file], &mut tables) {
                Ok(rewritten) => {
                    jacoco.insert(name, ProbeMap::of(&classes[&file]).ok());
                    if let Some(bytes) = rewritten.bytes {
                        summary.classes += 1;
                        classes.insert(file, bytes);
                    }
                    maps.push(rewritten.map);
                    gaps.extend(rewritten.gaps);
                }
                Err(refusal) => gaps.push(Gap {
                    class: name,
                    method: String::new(),
                    kind: GapKind::Unmeasured,
                    reason: refusal.to_string(),
                }),
            }
        }
        for (page, data) in split_into_pages(&maps, &gaps, location) {
            let name = tables.page_class(page);
            let file = format!("{}{}.class", package.folder, &name[package.name.len()..]);
            let maps: Option<Vec<_>> =
                data.classes.iter().map(|class| jacoco[class.name()].clone()).collect();
            let encoded = data.encode(&maps.unwrap_or_default());
            let bytes = page_class::generate(&name, data.slots, &encoded)
                .map_err(|error| fault(place, &file, error))?;
            classes.insert(file, bytes);
        }
        summary.gaps.extend(gaps);
    }
    Ok(())
}

/// A package within one folder of an archive. Both end in a slash, unless they are empty.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Package {
    folder: String,
    name: String,
}

/// A class of a [`Package`].
struct Member {
    file: String,
    name: String,
}

fn fault(place: &str, file: &str, problem: impl std::fmt::Display) -> InputError {
    InputError::new(format!("{place}: {file}"), problem)
}

fn up_to_last_slash(path: &str) -> String {
    path[..path.rfind('/').map_or(0, |slash| slash + 1)].into()
}

/// Fails if any class, wanted or not, is damaged or has probes already.
fn group_by_package(
    place: &str,
    classes: &Files,
    wanted: impl Fn(&str) -> bool,
) -> Result<BTreeMap<Package, Vec<Member>>, InputError> {
    let mut packages: BTreeMap<Package, Vec<Member>> = BTreeMap::new();
    for (file, bytes) in classes {
        let name = ClassFile::read(bytes).map_err(|error| fault(place, file, error))?.name().into_owned();
        if has_probes(bytes) {
            return Err(fault(place, file, Refusal::AlreadyInstrumented));
        }
        if wanted(&name) {
            let package = Package { folder: up_to_last_slash(file), name: up_to_last_slash(&name) };
            packages.entry(package).or_default().push(Member { file: file.clone(), name });
        }
    }
    Ok(packages)
}

fn split_into_pages(maps: &[ClassMap], gaps: &[Gap], location: &str) -> BTreeMap<u32, PageData> {
    let mut pages = BTreeMap::new();
    for map in maps {
        for methods in map.methods().collect::<Vec<_>>().chunk_by(|a, b| a.first.page() == b.first.page()) {
            let blank =
                || PageData { slots: 0, location: location.into(), gaps: gaps.to_vec(), classes: Vec::new() };
            let page = pages.entry(methods[0].first.page()).or_insert_with(blank);
            let mut part = ClassMap::new(map.name().into(), methods.len());
            for method in methods {
                part.push(*method);
                page.slots = method.first.slot() + method.proofs.len() as u32;
            }
            page.classes.push(part);
        }
    }
    pages
}
