//! The classes and resources of one build.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use jripple_classfile::ClassFile;
use jripple_classfile::archive::{InputError, map_classes, map_files};
use jripple_coverage::{Digest, is_incidental};

/// What a class path holds, in memory.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Build {
    /// By name, with slashes.
    pub classes: BTreeMap<String, Arc<[u8]>>,
    /// Every other file, and the classes that cannot be compared one by one: those that are damaged,
    /// hidden by another, for one release of Java only, or that describe a module or a package.
    pub resources: BTreeMap<String, Digest>,
    /// The folders and jars that it was read from, each with the digest of its resources.
    pub roots: Vec<(PathBuf, Digest)>,
}

enum Item {
    Class(String, Arc<[u8]>),
    Resource(Digest),
}

impl Item {
    fn of(path: &str, bytes: &[u8]) -> Item {
        let plain = path.ends_with(".class")
            && !path.ends_with("-info.class")
            && !path.contains("META-INF/versions/");
        match plain.then(|| ClassFile::read(bytes)) {
            Some(Ok(class)) => Item::Class(class.name().into(), bytes.into()),
            _ => Item::Resource(Digest::of(bytes)),
        }
    }
}

impl Build {
    /// Reads folders, jars and class files, in the order of the class path.
    pub fn read(paths: &[PathBuf]) -> Result<Build, InputError> {
        let mut build = Build::default();
        paths.iter().try_for_each(|path| build.add_path(path))?;
        Ok(build)
    }

    /// Reads only classes, but also those of the archives inside folders and archives.
    /// Also returns a warning for each class file that is damaged.
    pub fn read_classes(paths: &[PathBuf]) -> Result<(Build, Vec<String>), InputError> {
        let (mut build, mut warnings) = (Build::default(), Vec::new());
        for path in paths {
            let mut found = map_classes(path, |found| match ClassFile::read(found.bytes) {
                Ok(class) => Ok((found.release(), class.name().into_owned(), Arc::from(found.bytes))),
                Err(error) => Err(format!("{}: {error}", found.place)),
            })?;
            found.sort_by_key(|class| class.as_ref().is_ok_and(|(release, ..)| release.is_some()));
            for class in found {
                match class {
                    Ok((_, name, _)) if name.ends_with("-info") => {}
                    Ok((_, name, bytes)) => _ = build.classes.entry(name).or_insert(bytes),
                    Err(warning) => warnings.push(warning),
                }
            }
        }
        Ok((build, warnings))
    }

    /// Adds a folder, a jar or a class file, at the end of the class path.
    pub fn add_path(&mut self, path: &Path) -> Result<(), InputError> {
        let mut resources = Digest::NONE;
        for (name, item) in map_files(
            path,
            |name| !is_incidental(name),
            |name, bytes| (name.to_owned(), Item::of(name, bytes)),
        )? {
            if let (Item::Resource(digest), false) = (&item, name.ends_with(".class")) {
                resources.add(&name, *digest);
            }
            self.add(name, item);
        }
        self.roots.push((std::path::absolute(path).unwrap_or_else(|_| path.into()), resources));
        Ok(())
    }

    /// Adds a class or a resource, by its path in its folder or jar.
    pub fn add_file(&mut self, path: &str, bytes: &[u8]) {
        self.add(path.into(), Item::of(path, bytes));
    }

    fn add(&mut self, path: String, item: Item) {
        let digest = match item {
            Item::Class(name, bytes) => match self.classes.entry(name) {
                Entry::Vacant(place) => {
                    place.insert(bytes);
                    return;
                }
                Entry::Occupied(first) if *first.get() == bytes => return,
                Entry::Occupied(_) => Digest::of(bytes),
            },
            Item::Resource(digest) => digest,
        };
        // Several folders may each have a file of this name, and their order counts.
        let known = self.resources.entry(path).or_default();
        *known = Digest::of([known.0, digest.0].map(u64::to_le_bytes).concat());
    }

    /// Keeps only the classes in the packages that `other` has, and in those below them.
    pub fn retain_packages_of(&mut self, other: &Build) {
        let packages: std::collections::BTreeSet<&str> =
            other.classes.keys().map(|name| &name[..name.rfind('/').map_or(0, |slash| slash + 1)]).collect();
        self.classes.retain(|name, _| {
            packages
                .iter()
                .any(|package| name.starts_with(package) && (!package.is_empty() || !name.contains('/')))
        });
    }

    /// The number of classes.
    pub fn class_count(&self) -> usize {
        self.classes.len()
    }

    /// The resources that one build has and the other lacks, or has with other contents.
    pub fn changed_resources<'a>(&'a self, other: &'a Build) -> impl Iterator<Item = &'a str> {
        let differs =
            self.resources.iter().filter(|(name, digest)| other.resources.get(*name) != Some(digest));
        let added = other.resources.iter().filter(|(name, _)| !self.resources.contains_key(*name));
        differs.chain(added).map(|(name, _)| name.as_str())
    }
}
