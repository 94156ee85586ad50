//! The inventories that have been taken, and which of their classes have loaded.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use jripple_classfile::archive::{Directory, parse_location};
use jripple_coverage::{ClassVersion, Digest, Inventory, MethodTag};

use super::{Findings, Listed, Sighting, places};
use crate::clock::now;
use crate::locations::real_path;
use crate::options::Options;
use crate::origin::is_machinery;
use crate::originals::last_change;

const AT_LAUNCH: u64 = 0;

/// A jar or a folder that has been listed.
struct Place {
    inventories: Vec<Arc<Inventory>>,
    listed: SystemTime,
}

impl Place {
    fn has(&self, class: ClassVersion) -> bool {
        self.versions_of(class.name).any(|listed| listed == class)
    }

    fn versions_of(&self, name: Digest) -> impl Iterator<Item = ClassVersion> {
        self.inventories.iter().flat_map(move |inventory| inventory.versions_of(name)).copied()
    }
}

pub struct Stock {
    options: Arc<Options>,
    launched: SystemTime,
    /// By their paths without links.
    places: HashMap<PathBuf, Place>,
    /// For the URL of each code source, the path of its place, if it has one.
    paths: HashMap<String, Option<PathBuf>>,
    /// The listed classes that have loaded, as they were then. A program may load one again and again.
    noted: HashSet<ClassVersion>,
    findings: Findings,
}

impl Stock {
    pub fn new(options: Arc<Options>) -> Stock {
        Stock {
            options,
            launched: SystemTime::now(),
            places: HashMap::new(),
            paths: HashMap::new(),
            noted: HashSet::new(),
            findings: Findings::default(),
        }
    }

    pub fn take_findings(&mut self) -> Findings {
        std::mem::take(&mut self.findings)
    }

    pub fn list_from_launch(&mut self, path: PathBuf) {
        self.list(vec![path], AT_LAUNCH);
    }

    /// Lists those of `pending` that are new and measured, and what their manifests add.
    fn list(&mut self, mut pending: Vec<PathBuf>, since: u64) {
        while let Some(path) = pending.pop() {
            let path = real_path(&path);
            if !self.places.contains_key(&path) && self.options.locations.contain_path(&path) {
                let (place, linked) = self.read(&path);
                self.keep(path, place, since);
                pending.extend(linked);
            }
        }
    }

    fn read(&self, path: &Path) -> (Place, Vec<PathBuf>) {
        let listed = SystemTime::now();
        let is_measured = |name: &str| !is_machinery(name) && self.options.scope.contains(name);
        let Directory { parts, linked } =
            Directory::read(path, |name| is_measured(name).then(|| Digest::of(name)));
        let inventory = |classes: Vec<(Digest, u32)>| {
            Arc::new(classes.into_iter().map(|(name, checksum)| ClassVersion { name, checksum }).collect())
        };
        let inventories = parts.into_iter().filter(|classes| !classes.is_empty()).map(inventory).collect();
        (Place { inventories, listed }, linked)
    }

    fn keep(&mut self, path: PathBuf, place: Place, since: u64) {
        for inventory in &place.inventories {
            self.findings.inventories.push(Listed {
                id: inventory.id(),
                inventory: inventory.clone(),
                since,
            });
        }
        self.places.insert(path, place);
    }

    fn versions_of(&self, name: Digest) -> Vec<ClassVersion> {
        self.places.values().flat_map(|place| place.versions_of(name)).collect()
    }

    /// A class that another tool has rewritten as it loaded counts as the class file that is listed.
    pub fn note(&mut self, Sighting { map, checksum, location }: Sighting) {
        let class = ClassVersion { name: Digest::of(map.name()), checksum };
        let place = location.and_then(|url| self.place_of(url, map.name(), class));
        let versions = match place.and_then(|path| self.places.get(&path)) {
            Some(place) if place.has(class) => vec![class],
            Some(place) => place.versions_of(class.name).collect(),
            None => self.versions_of(class.name),
        };
        if versions.is_empty() || !self.noted.insert(class) {
            return;
        }
        for version in versions {
            let methods = map.methods().map(|method| MethodTag::of(method.name, method.descriptor));
            self.findings.loaded.push((version, methods.collect()));
        }
    }

    /// The place that a class came from. It is listed now if it is new, or has been deployed anew.
    fn place_of(&mut self, url: String, name: &str, class: ClassVersion) -> Option<PathBuf> {
        let locate = |url: &String| Some(real_path(&parse_location(url)?.0));
        let path = self.paths.entry(url).or_insert_with_key(locate).clone()?;
        let has_changed_since = |time: SystemTime| {
            let file = if path.is_dir() { path.join(format!("{name}.class")) } else { path.clone() };
            last_change(&file).is_some_and(|changed| changed > time)
        };
        match self.places.get(&path) {
            None => {
                let since = if has_changed_since(self.launched) { now() } else { AT_LAUNCH };
                self.list([places::of_the_same_application(&path), vec![path.clone()]].concat(), since);
            }
            Some(place) if !place.has(class) && has_changed_since(place.listed) => {
                self.list_anew(&path, class)
            }
            Some(_) => {}
        }
        Some(path)
    }

    /// A JVM goes on reading a jar that has been replaced. Only a class from the new one shows that it has that.
    fn list_anew(&mut self, path: &Path, class: ClassVersion) {
        let (new, _) = self.read(path);
        if new.has(class) {
            self.keep(path.into(), new, now());
        } else if let Some(old) = self.places.get_mut(path) {
            old.listed = new.listed;
        }
    }
}

#[cfg(all(test, unix))]
mod tests {
    use std::time::Duration;

    use jripple_probes::{Sequential, instrument};

    use super::*;
    use crate::testing::class_with;

    struct Folder(tempfile::TempDir);

    impl Folder {
        fn with(classes: &[&str]) -> Folder {
            let folder = Folder(tempfile::tempdir().unwrap());
            for name in classes {
                folder.write(name, "run");
            }
            folder
        }

        /// Writes a class with one method, and returns what the agent sees when it loads.
        fn write(&self, name: &str, method: &str) -> Sighting {
            let bytes = class_with(name, &[(method, "()V")]);
            std::fs::write(self.0.path().join(format!("{name}.class")), &bytes).unwrap();
            Sighting {
                map: Arc::new(instrument(&bytes, &mut Sequential::default()).unwrap().map),
                checksum: crc32fast::hash(&bytes),
                location: Some(format!("file:{}/", self.0.path().display())),
            }
        }
    }

    fn stock(options: &str) -> Stock {
        Stock::new(Arc::new(Options::parse(options).unwrap()))
    }

    /// The times of files come from a coarse clock.
    fn let_the_clock_tick() {
        std::thread::sleep(Duration::from_millis(30));
    }

    #[test]
    fn an_inventory_has_only_what_the_options_would_measure() {
        let folder = Folder::with(&["A", "B"]);
        let count = |options: &str| {
            let mut stock = stock(options);
            stock.list_from_launch(folder.0.path().into());
            stock.take_findings().inventories.iter().map(|each| each.inventory.classes().len()).sum::<usize>()
        };
        let elsewhere = format!("excllocations={}", folder.0.path().display());
        assert_eq!([count(""), count("excludes=B"), count(&elsewhere)], [2, 1, 0]);
    }

    #[test]
    fn a_place_that_is_deployed_anew_is_listed_again_and_counts_from_then() {
        let folder = Folder::with(&[]);
        let first = folder.write("A", "old");
        let mut stock = stock("");
        stock.note(first);
        let_the_clock_tick();
        stock.note(folder.write("A", "new"));
        let Findings { inventories, loaded, .. } = stock.take_findings();
        assert_eq!(Vec::from_iter(inventories.iter().map(|each| each.since == AT_LAUNCH)), [true, false]);
        assert_eq!(loaded[1], (inventories[1].inventory.classes()[0], vec![MethodTag::of("new", "()V")]));
    }

    #[test]
    fn a_file_that_is_replaced_under_the_jvm_is_not_taken_for_its_code() {
        let folder = Folder::with(&["A"]);
        let mut stock = stock("");
        stock.list_from_launch(folder.0.path().into());
        let_the_clock_tick();
        let rewritten = folder.write("A", "woven");
        folder.write("A", "next");
        stock.note(rewritten);
        assert_eq!(stock.take_findings().inventories.len(), 1);
    }
}
