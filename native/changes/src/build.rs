//! The classes and resources of one build.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use jripple_classfile::ClassFile;
use jripple_classfile::archive::{InputError, map_classes, map_files};
use jripple_coverage::{Digest, View, is_incidental};

/// What a class path holds, in memory.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Build {
    /// By name, with slashes.
    pub classes: BTreeMap<String, Arc<[u8]>>,
    /// Every other file, and the classes that cannot be compared one by one: those that are damaged,
    /// hidden by another, or that describe a module or a package.
    pub resources: BTreeMap<String, Digest>,
    /// The digest of each of these files by itself. In `resources` those of one name count together.
    pub resource_contents: BTreeSet<Digest>,
    /// The folders and jars that it was read from, each with a digest: of a folder's resources, or of a whole jar.
    pub roots: Vec<(PathBuf, Digest)>,
}

/// One file of a class path.
enum Item {
    Class(String, Arc<[u8]>),
    Resource(Digest),
}

impl Item {
    fn of(path: &str, bytes: &[u8]) -> Item {
        let is_plain_class = path.ends_with(".class") && !path.ends_with("-info.class");
        if is_plain_class && let Ok(class) = ClassFile::read(bytes) {
            return Item::Class(class.name().into(), bytes.into());
        }
        let of_module = if path.ends_with("module-info.class") { module_digest(bytes) } else { None };
        Item::Resource(of_module.unwrap_or_else(|| Digest::of(bytes)))
    }
}

/// The digest of a module's declaration without the versions that a build stamps into it.
fn module_digest(bytes: &[u8]) -> Option<Digest> {
    let directives = ClassFile::read(bytes).ok()?.module_directives().ok()??;
    Some(Digest::of(directives.join("\n")))
}

/// The release of Java that a file under `META-INF/versions` is for.
fn release_of(path: &str) -> Option<u32> {
    path.split_once("META-INF/versions/")?.1.split('/').next()?.parse().ok()
}

/// Whether a file belongs to Git or to jripple, as some do when the classes lie in a project's own folder.
fn is_a_tools(path: &str) -> bool {
    path.ends_with(".cov") || path.split('/').any(|part| [".git", ".jripple"].contains(&part))
}

/// A readable class file in a folder or an archive.
struct FoundClass {
    name: String,
    bytes: Arc<[u8]>,
    /// Whether it lies under `META-INF/versions`.
    is_for_one_release: bool,
}

/// The package with its final slash, or nothing for a class in the unnamed package.
fn package_of(class: &str) -> &str {
    &class[..class.rfind('/').map_or(0, |slash| slash + 1)]
}

/// Whether a class is in `package` or below it. No package counts as below the unnamed one.
fn is_within(class: &str, package: &str) -> bool {
    if package.is_empty() { !class.contains('/') } else { class.starts_with(package) }
}

impl Build {
    /// Reads folders, jars and class files, in the order of the class path.
    pub fn read(paths: &[PathBuf]) -> Result<Build, InputError> {
        let mut build = Build::default();
        for path in paths {
            build.add_path(path)?;
        }
        Ok(build)
    }

    /// Reads only classes, but also those of the archives inside folders and archives.
    /// Also returns a warning for each class file that is damaged.
    pub fn read_classes(paths: &[PathBuf]) -> Result<(Build, Vec<String>), InputError> {
        let mut build = Build::default();
        let mut warnings = Vec::new();
        for path in paths {
            let mut found = map_classes(path, |found| match ClassFile::read(found.bytes) {
                Ok(class) => Ok(FoundClass {
                    name: class.name().into_owned(),
                    bytes: Arc::from(found.bytes),
                    is_for_one_release: found.release().is_some(),
                }),
                Err(error) => Err(format!("{}: {error}", found.place)),
            })?;
            // The first class of a name wins, and that should be the one for all releases.
            found.sort_by_key(|class| class.as_ref().is_ok_and(|class| class.is_for_one_release));
            for class in found {
                match class {
                    Ok(class) if class.name.ends_with("-info") => {}
                    Ok(class) => {
                        build.classes.entry(class.name).or_insert(class.bytes);
                    }
                    Err(warning) => warnings.push(warning),
                }
            }
        }
        Ok((build, warnings))
    }

    /// Adds a folder, a jar or a class file, at the end of the class path.
    pub fn add_path(&mut self, path: &Path) -> Result<(), InputError> {
        let mut resources = Digest::NONE;
        let mut files = map_files(
            path,
            |name| !is_a_tools(name),
            |name, bytes| (name.to_owned(), Item::of(name, bytes)),
        )?;
        // The first class of a name wins. That should be the one for all releases, or else for the latest.
        files.sort_by_key(|(name, _)| release_of(name).map(std::cmp::Reverse));
        for (name, item) in files {
            if let Item::Resource(digest) = &item
                && !name.ends_with(".class")
                && !is_incidental(&name)
            {
                resources.add(&name, *digest);
            }
            self.add(name, item);
        }
        let digest = if path.is_dir() { resources } else { View::Contents.digest(path) };
        self.roots.push((std::path::absolute(path).unwrap_or_else(|_| path.into()), digest));
        Ok(())
    }

    /// Adds a class or a resource, by its path in its folder or jar.
    pub fn add_file(&mut self, path: &str, bytes: &[u8]) {
        let item = if release_of(path).is_some() {
            Item::Resource(Digest::of(bytes))
        } else {
            Item::of(path, bytes)
        };
        self.add(path.into(), item);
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
        self.resource_contents.insert(digest);
        // Several folders may each have a file of this name, and their order counts.
        let known = self.resources.entry(path).or_default();
        *known = Digest::of([known.0, digest.0].map(u64::to_le_bytes).concat());
    }

    /// Keeps only the classes in the packages that `other` has, and in those below them.
    pub fn retain_packages_of(&mut self, other: &Build) {
        let packages: BTreeSet<&str> = other.classes.keys().map(|name| package_of(name)).collect();
        self.classes.retain(|name, _| packages.iter().any(|package| is_within(name, package)));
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::{build_of, empty_class};

    fn with_files(files: &[(&str, &str)]) -> Build {
        let mut build = Build::default();
        for (path, text) in files {
            build.add_file(path, text.as_bytes());
        }
        build
    }

    #[test]
    fn a_class_goes_by_its_own_name_wherever_its_file_lies() {
        let mut build = Build::default();
        build.add_file("BOOT-INF/classes/shop/Cart.class", &empty_class("shop/Cart").write());
        assert_eq!(Vec::from_iter(build.classes.keys()), ["shop/Cart"]);
        assert!(build.resources.is_empty());
    }

    #[test]
    fn a_class_that_cannot_be_compared_is_a_resource() {
        let mut build = with_files(&[("shop/Damaged.class", "not a class")]);
        build.add_file("shop/package-info.class", &empty_class("shop/package-info").write());
        build.add_file("META-INF/versions/11/shop/Cart.class", &empty_class("shop/Cart").write());
        assert_eq!(build.class_count(), 0);
        assert_eq!(build.resources.len(), 3);
    }

    #[test]
    fn a_hidden_class_is_a_resource_unless_it_equals_the_first() {
        let first = empty_class("shop/Cart").write();
        let mut build = build_of(&[empty_class("shop/Cart"), empty_class("shop/Cart")]);
        assert!(build.resources.is_empty());

        let other = ClassFile::new(49, "shop/Cart", "shop/Basket").unwrap();
        build.add_file("shop/Cart.class", &other.write());
        assert_eq!(*build.classes["shop/Cart"], *first);
        assert_eq!(Vec::from_iter(build.resources.keys()), ["shop/Cart.class"]);
    }

    #[test]
    fn a_resource_changes_when_it_is_edited_removed_or_added() {
        let before = with_files(&[("edited", "1"), ("kept", "1"), ("removed", "1")]);
        let after = with_files(&[("added", "1"), ("edited", "2"), ("kept", "1")]);
        assert_eq!(Vec::from_iter(before.changed_resources(&after)), ["edited", "removed", "added"]);
    }

    #[test]
    fn the_order_of_resources_with_one_name_counts() {
        let before = with_files(&[("rates", "1"), ("rates", "2")]);
        let after = with_files(&[("rates", "2"), ("rates", "1")]);
        assert_eq!(Vec::from_iter(before.changed_resources(&after)), ["rates"]);
    }

    #[test]
    fn a_package_retains_those_below_it_unless_it_is_the_unnamed_one() {
        let mut build = build_of(&["Tool", "shop/Item", "shop/tax/Rates", "shopping/List"].map(empty_class));
        build.retain_packages_of(&build_of(&["Main", "shop/Cart"].map(empty_class)));
        assert_eq!(Vec::from_iter(build.classes.keys()), ["Tool", "shop/Item", "shop/tax/Rates"]);
    }
}
