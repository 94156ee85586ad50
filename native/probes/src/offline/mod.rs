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
use xxhash_rust::xxh3::Xxh3;

use crate::tables::PAGE_PREFIX;
use crate::{ClassMap, ProbeId, Refusal, Sequential, Tables, instrument};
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
    let fail =
        |file: &str, problem: &dyn std::fmt::Display| InputError::new(format!("{place}: {file}"), problem);
    // By the folder in the archive and the package, each with its final slash.
    let mut packages: BTreeMap<(String, String), Vec<(String, String)>> = BTreeMap::new();
    let head = |path: &str| path[..path.rfind('/').map_or(0, |slash| slash + 1)].to_owned();
    for (file, bytes) in classes.iter() {
        let name = ClassFile::read(bytes).map_err(|error| fail(file, &error))?.name().into_owned();
        if crate::has_probes(bytes) {
            return Err(fail(file, &Refusal::AlreadyInstrumented));
        }
        if wanted(&name) {
            packages.entry((head(file), head(&name))).or_default().push((file.clone(), name));
        }
    }
    for ((folder, package), members) in packages {
        let mut hash = Xxh3::new();
        hash.update(folder.as_bytes());
        members.iter().for_each(|(file, _)| hash.update(&classes[file]));
        let mut tables = PackageTables {
            stem: format!("{package}{PAGE_PREFIX}{:016x}", hash.digest()),
            numbers: Sequential::default(),
        };
        let (mut maps, mut gaps) = (Vec::new(), Vec::new());
        for (file, name) in members {
            match instrument(&classes[&file], &mut tables) {
                Ok(rewritten) => {
                    summary.classes += usize::from(rewritten.bytes.is_some());
                    classes.extend(rewritten.bytes.map(|bytes| (file, bytes)));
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
            let file = format!("{folder}{}.class", &name[package.len()..]);
            let bytes = page_class::generate(&name, &data).map_err(|error| fail(&file, &error))?;
            classes.insert(file, bytes);
        }
        summary.gaps.extend(gaps);
    }
    Ok(())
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
