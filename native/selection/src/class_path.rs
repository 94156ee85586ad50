//! How the libraries of the coming run differ from the recorded ones. A library goes by its contents.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use jripple_changes::Build;
use jripple_classfile::archive::file_names;
use jripple_coverage::{Condition, Coverage, Dependency, Digest};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::conditions::{ON_CLASS_PATH, RELEASED, dependencies, libraries_of_classes, library_name};
use crate::settings::Settings;

/// Each change comes with its reason, in words.
#[derive(Default)]
pub(crate) struct ClassPathChange {
    /// The recorded libraries that are gone, have changed, or have a class that another may now hide.
    pub changed: BTreeMap<Digest, String>,
    /// The files and folders that new libraries have.
    pub new_resources: FxHashMap<String, String>,
    /// The digests of the names of their classes, unless such a class was loaded from another library.
    pub new_classes: FxHashMap<Digest, String>,
    /// The first reason of all.
    pub any: Option<String>,
}

/// Whether the build was read from this folder or jar.
pub(crate) fn is_root(path: &Path, build: &Build) -> bool {
    build.roots.iter().any(|(root, _)| root == path || same_file::is_same_file(root, path).unwrap_or(false))
}

/// The libraries among the entries of a class path, as they are now.
pub(crate) fn libraries_on(class_path: &[PathBuf], build: &Build) -> Vec<Dependency> {
    let libraries = class_path.par_iter().filter(|path| path.exists() && !is_root(path, build));
    libraries.map(|path| Dependency::at(path)).collect()
}

/// The fewest libraries that must have moved to turn one order into the other. Of any two that have
/// changed places with each other, one is among them.
fn reordered(recorded: &[Digest], given: &[Digest]) -> Vec<Digest> {
    let old_place = |library: &Digest| recorded.iter().position(|old| old == library);
    let places: Vec<usize> = given.iter().filter_map(old_place).collect();
    // For each library, the longest run of rising places that ends with it.
    let mut runs: Vec<Vec<usize>> = Vec::new();
    for &place in &places {
        let before = runs.iter().filter(|run| run.last() < Some(&place)).max_by_key(|run| run.len());
        runs.push([before.map_or(&[][..], Vec::as_slice), &[place]].concat());
    }
    let stayed = runs.into_iter().max_by_key(Vec::len).unwrap_or_default();
    places.into_iter().filter(|place| !stayed.contains(place)).map(|place| recorded[place]).collect()
}

impl ClassPathChange {
    /// Fails with the reason to run all tests, if a library cannot be judged.
    pub fn find(coverage: &Coverage, after: &Build, settings: &Settings) -> Result<ClassPathChange, String> {
        let given = settings.class_path.as_ref().map(|paths| libraries_on(paths, after));
        let lists: Vec<&Vec<String>> = coverage
            .conditions
            .iter()
            .filter_map(|condition| match condition {
                Condition::ClassPath(paths) => Some(paths),
                _ => None,
            })
            .collect();
        let mut change = ClassPathChange::default();
        let mut arrivals: Vec<(Dependency, String)> = Vec::new();
        for recorded in dependencies(coverage).filter(|found| !settings.ignores_file(&found.path)) {
            let name = library_name(&recorded.path);
            let was_listed = lists.iter().any(|list| list.contains(&recorded.path));
            if let Some(given) = given.as_ref().filter(|_| was_listed) {
                if recorded.digest != Digest::NONE && given.iter().all(|now| now.digest != recorded.digest) {
                    change.add_changed(recorded.digest, format!("the dependency {name} changed or is gone"));
                }
            } else if recorded.path.starts_with(ON_CLASS_PATH) {
                return Err(format!("the baseline does not say where {name} is, and no class path is given"));
            } else if !recorded.path.starts_with(RELEASED) {
                let now = Dependency::at(recorded.path.as_ref());
                if now.digest != recorded.digest {
                    let reason = format!("the dependency {name} changed");
                    change.add_changed(recorded.digest, reason.clone());
                    arrivals.extend((now.digest != Digest::NONE).then_some((now, reason)));
                }
            }
        }
        let given = given.unwrap_or_default();
        arrivals.extend(new_or_moved(coverage, &lists, given));
        arrivals.retain(|(library, _)| !settings.ignores_file(&library.path));
        change.add_arrivals(coverage, arrivals)?;
        Ok(change)
    }

    fn add_changed(&mut self, library: Digest, reason: String) {
        self.any.get_or_insert_with(|| reason.clone());
        self.changed.entry(library).or_insert(reason);
    }

    fn add_arrivals(
        &mut self,
        coverage: &Coverage,
        arrivals: Vec<(Dependency, String)>,
    ) -> Result<(), String> {
        let mut loaded_from: FxHashMap<Digest, Vec<Digest>> = FxHashMap::default();
        if !arrivals.is_empty() {
            for (class, library) in libraries_of_classes(coverage) {
                loaded_from.entry(class).or_default().push(library);
            }
        }
        for (library, reason) in arrivals {
            self.any.get_or_insert_with(|| reason.clone());
            // A class path may name a file that is no archive, such as a POM.
            let is_archive = Path::new(&library.path).is_dir() || library.path.ends_with(".jar");
            let names = match file_names(library.path.as_ref()) {
                Err(_) if is_archive => return Err(format!("{reason}, and cannot be read")),
                names => names.unwrap_or_default(),
            };
            for name in names {
                if let Some(class) = class_in(&name).map(Digest::of) {
                    match loaded_from.get(&class) {
                        Some(others) => {
                            for &other in others.iter().filter(|other| **other != library.digest) {
                                self.add_changed(other, reason.clone());
                            }
                        }
                        None => self.new_classes.extend([(class, reason.clone())]),
                    }
                }
                let folders = name.match_indices('/').map(|(at, _)| &name[..at]);
                for path in folders.chain([name.as_str()]) {
                    if !self.new_resources.contains_key(path) {
                        self.new_resources.insert(path.into(), reason.clone());
                    }
                }
            }
        }
        Ok(())
    }
}

/// The name of the class in a file of a jar or a folder, whichever release of Java it is for.
pub(crate) fn class_in(file: &str) -> Option<&str> {
    let for_one_release = file.strip_prefix("META-INF/versions/").and_then(|rest| rest.split_once('/'));
    for_one_release.map_or(file, |(_, rest)| rest).strip_suffix(".class")
}

/// The given libraries that the record lacks, or has in another order, each with the reason.
fn new_or_moved(
    coverage: &Coverage,
    lists: &[&Vec<String>],
    given: Vec<Dependency>,
) -> Vec<(Dependency, String)> {
    let recorded: FxHashMap<&str, Digest> =
        dependencies(coverage).map(|found| (found.path.as_str(), found.digest)).collect();
    let given_order: Vec<Digest> = given.iter().map(|library| library.digest).collect();
    let mut listed = FxHashSet::default();
    let mut moved = BTreeSet::new();
    for list in lists {
        let order: Vec<Digest> =
            list.iter().filter_map(|path| recorded.get(path.as_str())).copied().collect();
        moved.extend(reordered(&order, &given_order));
        listed.extend(order);
    }
    let with_reason = |library: Dependency| {
        let how = if !listed.contains(&library.digest) {
            "is new"
        } else if moved.contains(&library.digest) {
            "has moved on the class path"
        } else {
            return None;
        };
        let reason = format!("the dependency {} {how}", library_name(&library.path));
        Some((library, reason))
    };
    given.into_iter().filter_map(with_reason).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn libraries_that_come_and_go_leave_the_order_of_the_others_alone() {
        let order = |recorded: &[u64], given: &[u64]| {
            let digests = |numbers: &[u64]| Vec::from_iter(numbers.iter().copied().map(Digest));
            reordered(&digests(recorded), &digests(given))
        };
        assert_eq!(order(&[1, 2, 3], &[9, 1, 3]), []);
        assert_eq!(order(&[1, 2, 3], &[1, 3, 2]), [Digest(3)]);
        assert_eq!(order(&[1, 2, 3, 4], &[2, 3, 4, 1]), [Digest(1)]);
    }

    #[test]
    fn a_class_for_one_release_has_its_usual_name() {
        assert_eq!(class_in("META-INF/versions/11/shop/Cart.class"), Some("shop/Cart"));
        assert_eq!(class_in("shop/rates.txt"), None);
    }
}
