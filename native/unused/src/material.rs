//! The build that is judged: its classes, whose each one is, its jars, and the files that may name code.

use std::path::Path;
use std::sync::Arc;

use jripple_changes::Build;
use jripple_classfile::archive::{Found, InputError, map_classes_and_resources, unfold_manifest};
use jripple_classfile::{ClassFile, PoolIndex, descriptor};
use jripple_coverage::Scope;
use rustc_hash::FxHashMap;

use crate::Inputs;

/// Spring Boot puts its launcher beside an application's own classes.
const LAUNCHER: &str = "org/springframework/boot/loader/";
const LIBRARY_FOLDERS: [&str; 2] = ["BOOT-INF/lib", "WEB-INF/lib"];
/// Files of these kinds name no code, and may be large.
const MUTE_EXTENSIONS: [&str; 18] = [
    "png", "jpg", "jpeg", "gif", "ico", "svg", "webp", "woff", "woff2", "ttf", "eot", "css", "scss", "map",
    "so", "dll", "dylib", "cov",
];

/// Whose a class or a file is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Owner {
    /// The project's. Its classes and methods are listed one by one.
    Project,
    /// A dependency's. Only whole jars are listed.
    Dependency,
    /// The project's, but left out by the scope. It is never listed.
    LeftOut,
    Tests,
}

/// An archive, or a folder of classes.
#[derive(Default)]
pub struct Container {
    pub place: String,
    pub is_archive: bool,
    /// With slashes. Another container may have some of them too.
    pub classes: Vec<String>,
    /// One of its files that a program might look for, if it has any.
    pub resource: Option<String>,
    /// Whether it holds another archive, or a class that must not be listed or cannot be read.
    pub must_stay: bool,
}

/// A file that may name code: a resource, a declaration, or a version of a class that the build does not show.
pub struct Text {
    /// Its path in its container.
    pub name: String,
    pub container: usize,
    pub owner: Owner,
    pub bytes: Arc<[u8]>,
}

#[derive(Default)]
pub struct Material {
    pub name: String,
    pub build: Build,
    /// By the name of each class of the build, its owner and its container.
    pub homes: FxHashMap<String, (Owner, usize)>,
    pub containers: Vec<Container>,
    pub texts: Vec<Text>,
    /// Whether the project declares a module.
    pub is_modular: bool,
    pub warnings: Vec<String>,
}

/// One file of an input.
struct File {
    /// The archive that holds it, from the input on. For a loose file, `None`.
    archive: Option<String>,
    path: String,
    contents: Contents,
}

enum Contents {
    Class {
        name: String,
        bytes: Arc<[u8]>,
        is_for_one_release: bool,
    },
    Resource(Arc<[u8]>),
    /// The names in a manifest, or in the declaration of a module or a package.
    Declaration(Arc<[u8]>),
    Unreadable(String),
    Paperwork,
}

/// Whether a file only describes its jar, so that no program depends on finding it.
fn is_paperwork(path: &str) -> bool {
    let name = file_name(path).to_ascii_uppercase();
    // Elsewhere such a word is the program's own, as in `NoticeService.class` or `templates/notice.html`.
    let is_beside_the_code = !path.ends_with(".class")
        && !path.starts_with("META-INF/services/")
        && (!path.contains('/') || path.starts_with("META-INF/"));
    let is_legal = is_beside_the_code
        && ["LICENSE", "LICENCE", "NOTICE", "COPYRIGHT", "README"].iter().any(|word| name.contains(word));
    is_legal
        || ["DEPENDENCIES", "INDEX.LIST"].contains(&name.as_str())
        || name.starts_with("._")
        || ["META-INF/maven/", "META-INF/native-image/"].iter().any(|folder| path.contains(folder))
}

pub fn file_name(place: &str) -> &str {
    place.rsplit(['/', '\\']).next().unwrap_or(place)
}

/// All that a class file names, as lines of text. For a module, that is its directives.
fn names_in(class: &[u8]) -> Arc<[u8]> {
    let Ok(class) = ClassFile::read(class) else { return [].into() };
    if let Ok(Some(directives)) = class.module_directives() {
        return directives[1..].join("\n").as_bytes().into();
    }
    let mut names = Vec::new();
    for text in texts_of(&class) {
        names.push(text);
        descriptor::for_each_class(text, |name| names.push(name));
    }
    names.join(&b'\n').into()
}

/// The texts in a constant pool.
pub fn texts_of<'c>(class: &'c ClassFile<'_>) -> impl Iterator<Item = &'c [u8]> {
    (1..class.pool.count()).filter_map(|index| class.pool.utf8(PoolIndex(index as u16)).ok())
}

impl File {
    fn of(input: &str, found: &Found<'_>) -> File {
        let inside = found.place.strip_prefix(input).unwrap_or(found.place).replace('\\', "/");
        let (archive, path) = match inside.rsplit_once("!/") {
            Some((archive, path)) => (Some(archive.to_owned()), path),
            None => (None, inside.trim_start_matches('/')),
        };
        let is_mute = |(_, extension): (&str, &str)| MUTE_EXTENSIONS.contains(&extension);
        let contents = if is_paperwork(path) {
            Contents::Paperwork
        } else if path.ends_with("META-INF/MANIFEST.MF") {
            let unfolded = unfold_manifest(&String::from_utf8_lossy(found.bytes));
            Contents::Declaration(unfolded.as_bytes().into())
        } else if path.ends_with("-info.class") {
            Contents::Declaration(names_in(found.bytes))
        } else if found.place.ends_with(".class") || path.is_empty() {
            match ClassFile::read(found.bytes) {
                Ok(class) => Contents::Class {
                    name: class.name().into(),
                    bytes: found.bytes.into(),
                    is_for_one_release: found.release().is_some(),
                },
                Err(error) => Contents::Unreadable(format!("{}: {error}", found.place)),
            }
        } else {
            Contents::Resource(if path.rsplit_once('.').is_some_and(is_mute) {
                [].into()
            } else {
                found.bytes.into()
            })
        };
        File { archive, path: path.into(), contents }
    }

    /// Whose it is by its place, in an input of `given`.
    fn owner(&self, given: Owner) -> Owner {
        let is_library = |archive: &String| {
            archive.contains("!/") || LIBRARY_FOLDERS.iter().any(|folder| archive.contains(folder))
        };
        if given == Owner::Project && self.archive.as_ref().is_some_and(is_library) {
            Owner::Dependency
        } else {
            given
        }
    }
}

/// Whose a class is that lies in a place of `owner`.
fn owner_of_class(name: &str, owner: Owner, scope: &Scope) -> Owner {
    let (is_included, is_excluded) = (scope.includes.matches(name), scope.excludes.matches(name));
    match owner {
        Owner::Tests => Owner::Tests,
        _ if is_excluded => Owner::LeftOut,
        _ if is_included => Owner::Project,
        Owner::Project if name.starts_with(LAUNCHER) || !scope.includes.is_empty() => Owner::Dependency,
        _ => owner,
    }
}

impl Material {
    pub fn read(inputs: &Inputs) -> Result<Material, InputError> {
        let first = inputs.classes.first().map(|path| path.canonicalize().unwrap_or(path.clone()));
        let name = first.as_deref().and_then(Path::file_name).unwrap_or_default().to_string_lossy();
        let mut material = Material { name: name.into(), ..Material::default() };
        let given = [
            (&inputs.classes, Owner::Project),
            (&inputs.dependencies, Owner::Dependency),
            (&inputs.test_classes, Owner::Tests),
        ];
        for (paths, owner) in given {
            for path in paths {
                material.add(path, owner, &inputs.scope)?;
            }
        }
        Ok(material)
    }

    fn add(&mut self, input: &Path, given: Owner, scope: &Scope) -> Result<(), InputError> {
        let place = input.to_string_lossy();
        let mut files = map_classes_and_resources(input, |found| File::of(&place, &found))?;
        // The first class of a name wins, and that should be the one for all releases.
        files.sort_by_key(|file| matches!(file.contents, Contents::Class { is_for_one_release: true, .. }));
        for file in files {
            if let Some((outer, _)) = file.archive.as_ref().and_then(|archive| archive.rsplit_once("!/")) {
                let outer = self.container(&place, Some(outer));
                self.containers[outer].must_stay = true;
            }
            let container = self.container(&place, file.archive.as_deref());
            self.containers[container].must_stay |= given == Owner::Tests;
            self.add_file(container, file.owner(given), file, scope);
        }
        Ok(())
    }

    fn container(&mut self, input: &str, archive: Option<&str>) -> usize {
        let inside = archive.unwrap_or_default();
        let is_it = |known: &Container| known.place.strip_prefix(input) == Some(inside);
        self.containers.iter().rposition(is_it).unwrap_or_else(|| {
            let place = format!("{input}{inside}");
            self.containers.push(Container { place, is_archive: archive.is_some(), ..Container::default() });
            self.containers.len() - 1
        })
    }

    fn add_file(&mut self, container: usize, owner: Owner, File { path, contents, .. }: File, scope: &Scope) {
        let home = &mut self.containers[container];
        match contents {
            Contents::Class { name, bytes, .. } => {
                let owner = owner_of_class(&name, owner, scope);
                home.must_stay |= owner == Owner::LeftOut;
                home.classes.push(name.clone());
                match self.build.classes.get(&name) {
                    Some(first) if *first == bytes => {}
                    Some(_) => {
                        self.texts.push(Text { name: path, container, owner, bytes: names_in(&bytes) })
                    }
                    None => {
                        self.homes.insert(name.clone(), (owner, container));
                        self.build.classes.insert(name, bytes);
                    }
                }
            }
            Contents::Resource(bytes) => {
                home.resource.get_or_insert_with(|| path.clone());
                self.texts.push(Text { name: path, container, owner, bytes });
            }
            Contents::Declaration(bytes) => {
                self.is_modular |= owner == Owner::Project && path.ends_with("module-info.class");
                self.texts.push(Text { name: path, container, owner, bytes });
            }
            Contents::Unreadable(problem) => {
                home.must_stay = true;
                self.warnings
                    .push(format!("what this class refers to is unknown, as it cannot be read: {problem}"));
            }
            Contents::Paperwork => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn owner_at(place: &str) -> Owner {
        File::of("app", &Found { place, bytes: b"" }).owner(Owner::Project)
    }

    #[test]
    fn a_jar_in_an_archive_or_in_a_web_applications_folder_is_a_dependency() {
        for place in ["app!/BOOT-INF/classes/a.txt", "app/a.txt", "app/libs/shop.jar!/a.txt"] {
            assert_eq!(owner_at(place), Owner::Project, "{place}");
        }
        for place in ["app!/BOOT-INF/lib/x.jar!/a.txt", "app/WEB-INF/lib/x.jar!/a.txt"] {
            assert_eq!(owner_at(place), Owner::Dependency, "{place}");
        }
    }

    #[test]
    fn the_scope_says_which_classes_are_the_projects_wherever_they_lie() {
        let scope = Scope::new("shop.*", "shop.Kept");
        assert_eq!(owner_of_class("shop/Cart", Owner::Dependency, &scope), Owner::Project);
        assert_eq!(owner_of_class("shaded/Json", Owner::Project, &scope), Owner::Dependency);
        assert_eq!(owner_of_class("shop/Kept", Owner::Project, &scope), Owner::LeftOut);
        assert_eq!(owner_of_class("shop/CartTest", Owner::Tests, &scope), Owner::Tests);
    }

    #[test]
    fn licences_and_the_builds_own_files_are_no_resources() {
        assert!(["META-INF/License.txt", "META-INF/maven/a/b/pom.xml"].into_iter().all(is_paperwork));
        assert!(!is_paperwork("META-INF/services/java.sql.Driver"));
    }

    #[test]
    fn a_class_or_a_template_is_no_paperwork_whatever_its_name() {
        for path in [
            "shop/NoticeService.class",
            "License.class",
            "templates/notice.html",
            "META-INF/services/shop.License",
        ] {
            assert!(!is_paperwork(path), "{path}");
        }
    }
}
