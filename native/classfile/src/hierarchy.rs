//! Which class extends which, read from a class path and from a JDK.

use std::collections::HashMap;
use std::hash::BuildHasher;
use std::path::{Path, PathBuf};
use std::sync::{Arc, RwLock};

use ristretto_jimage::Image;
use rustc_hash::FxBuildHasher;

use crate::access::Access;
use crate::archive::{InputError, map_classes};
use crate::class::ClassFile;
use crate::error::{Error, Result};
use crate::pool::MemberRef;
use crate::signature::{array_of, element_of};
use crate::text;

const OBJECT: &str = "java/lang/Object";
/// A longer chain of superclasses is taken for a cycle.
const MAX_DEPTH: usize = 1024;

/// The place of one class in the hierarchy.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Supertypes {
    /// Whether the class is an interface.
    pub is_interface: bool,
    /// Its superclass, with slashes.
    pub superclass: Option<String>,
    /// The interfaces that it names.
    pub interfaces: Vec<String>,
}

impl Supertypes {
    /// As `class` declares them.
    pub fn of(class: &ClassFile<'_>) -> Supertypes {
        Supertypes {
            is_interface: class.access.has(Access::INTERFACE),
            superclass: class.super_name().map(Into::into),
            interfaces: class.interface_names().map(Into::into).collect(),
        }
    }
}

/// What the hierarchy knows of one class.
struct Known {
    supertypes: Arc<Supertypes>,
    /// For each field and method, the hash of its name and descriptor, and whether it is protected.
    members: Vec<(u64, bool)>,
}

fn member_hash(name: &[u8], descriptor: &[u8]) -> u64 {
    FxBuildHasher.hash_one((name, descriptor))
}

impl Known {
    fn of(class: &ClassFile<'_>) -> Arc<Known> {
        let text = |index| class.pool.utf8(index).unwrap_or_default();
        let members = class.fields.iter().chain(&class.methods).map(|member| {
            (member_hash(text(member.name), text(member.descriptor)), member.access.has(Access::PROTECTED))
        });
        Arc::new(Known { supertypes: Arc::new(Supertypes::of(class)), members: members.collect() })
    }
}

/// The class library of Java 9 and later.
struct Runtime {
    image: Image,
    /// The modules that hold each package.
    modules: HashMap<String, Vec<String>>,
}

/// The supertypes of a set of classes. Of several classes with one name, the first added counts,
/// and the JDK's comes last. It can be shared between threads.
#[derive(Default)]
pub struct Hierarchy {
    classes: HashMap<String, Arc<Known>>,
    runtime: Option<Runtime>,
    /// The classes that have been looked up in `runtime`, whether or not it has them.
    from_runtime: RwLock<HashMap<String, Option<Arc<Known>>>>,
}

/// The JDK that `JAVA_HOME` names, or else the one whose `java` is on the `PATH`.
pub fn installed_jdk() -> Option<PathBuf> {
    let on_path = || {
        let name = format!("java{}", std::env::consts::EXE_SUFFIX);
        let java = std::env::split_paths(&std::env::var_os("PATH")?)
            .find_map(|at| at.join(&name).canonicalize().ok())?;
        Some(java.parent()?.parent()?.to_owned())
    };
    std::env::var_os("JAVA_HOME").filter(|home| !home.is_empty()).map(PathBuf::from).or_else(on_path)
}

impl Hierarchy {
    /// The classes of the [`installed_jdk`].
    pub fn installed() -> std::result::Result<Hierarchy, InputError> {
        let missing = || InputError::new("JAVA_HOME", "it is not set, and there is no java on the PATH");
        Hierarchy::of_jdk(&installed_jdk().ok_or_else(missing)?)
    }

    /// The classes of the JDK or JRE in `home`.
    pub fn of_jdk(home: &Path) -> std::result::Result<Hierarchy, InputError> {
        let mut hierarchy = Hierarchy::default();
        let old_libraries = ["lib/rt.jar", "jre/lib/rt.jar"].map(|at| home.join(at));
        if let Some(jar) = old_libraries.iter().find(|jar| jar.exists()) {
            hierarchy.add_path(jar)?;
            return Ok(hierarchy);
        }
        let image = Image::from_file(&home.join("lib/modules"))
            .map_err(|error| InputError::new(home.display(), format!("not a readable JDK ({error})")))?;
        let mut modules: HashMap<String, Vec<String>> = HashMap::new();
        for resource in image.iter().flatten().filter(|resource| resource.extension() == "class") {
            let known = modules.get(resource.parent());
            if known.is_none_or(|known| known.iter().all(|name| name != resource.module())) {
                modules.entry(resource.parent().into()).or_default().push(resource.module().into());
            }
        }
        hierarchy.runtime = Some(Runtime { image, modules });
        match hierarchy.get(OBJECT) {
            Ok(_) => Ok(hierarchy),
            Err(_) => Err(InputError::new(home.display(), "its classes are compressed; name a full JDK")),
        }
    }

    /// Adds one class.
    pub fn add(&mut self, class: &ClassFile<'_>) {
        self.classes.entry(class.name().into()).or_insert_with(|| Known::of(class));
    }

    /// Adds the classes of a folder or an archive. Those that cannot be read are left out.
    pub fn add_path(&mut self, path: &Path) -> std::result::Result<(), InputError> {
        let mut found = map_classes(path, |found| {
            let class = ClassFile::read(found.bytes).ok()?;
            Some((found.release(), class.name().into_owned(), Known::of(&class)))
        })?;
        // In a multi-release jar, the base version of a class counts.
        found.sort_by_key(|class| class.as_ref().map(|(release, ..)| release.is_some()));
        for (_, name, known) in found.into_iter().flatten() {
            self.classes.entry(name).or_insert(known);
        }
        Ok(())
    }

    /// The class file of one of the JDK's classes.
    pub fn runtime_class(&self, name: &str) -> Option<Vec<u8>> {
        let Runtime { image, modules } = self.runtime.as_ref()?;
        let mut modules = modules.get(name.rsplit_once('/')?.0)?.iter();
        modules.find_map(|module| {
            Some(image.get_resource(&format!("/{module}/{name}.class")).ok()?.data().to_vec())
        })
    }

    /// The supertypes of a class, or [`Error::MissingClass`].
    pub fn get(&self, name: &str) -> Result<Arc<Supertypes>> {
        self.known(name).map(|known| known.supertypes.clone())
    }

    fn known(&self, name: &str) -> Result<Arc<Known>> {
        let found = self.classes.get(name).cloned().or_else(|| self.known_in_runtime(name));
        found.ok_or_else(|| Error::MissingClass(name.into()))
    }

    fn known_in_runtime(&self, name: &str) -> Option<Arc<Known>> {
        if let Some(known) = self.from_runtime.read().ok()?.get(name) {
            return known.clone();
        }
        let read = |bytes: Vec<u8>| Some(Known::of(&ClassFile::read(&bytes).ok()?));
        let found = self.runtime_class(name).and_then(read);
        self.from_runtime.write().ok()?.insert(name.into(), found.clone());
        found
    }

    /// The hierarchy as the code of `class` sees it: with that class in it.
    pub fn around(&self, class: &ClassFile<'_>) -> Lineage<'_> {
        Lineage { hierarchy: self, name: class.name().into(), own: Arc::new(Supertypes::of(class)) }
    }
}

/// The verifier's questions about types (JVMS 4.10.1.2). Names are those of a `CONSTANT_Class`.
#[derive(Clone)]
pub struct Lineage<'h> {
    hierarchy: &'h Hierarchy,
    name: String,
    own: Arc<Supertypes>,
}

/// A class and its superclasses below `Object`, as far as they can be found.
struct Chain {
    names: Vec<String>,
    /// Why the chain stops short of `Object`, if it does.
    gap: Option<Error>,
}

fn package_of(class: &str) -> &str {
    class.rsplit_once('/').map_or("", |(package, _)| package)
}

impl Lineage<'_> {
    fn get(&self, name: &str) -> Result<Arc<Supertypes>> {
        if name == self.name { Ok(self.own.clone()) } else { self.hierarchy.get(name) }
    }

    /// Whether a class, named with slashes, is an interface.
    pub fn is_interface(&self, name: &str) -> Result<bool> {
        self.get(name).map(|found| found.is_interface)
    }

    fn chain(&self, name: &[u8]) -> Chain {
        let mut names = Vec::new();
        let mut next = Some(text::decode(name).into_owned());
        while let Some(name) = next
            && name != OBJECT
        {
            let found = self.get(&name);
            names.push(name);
            next = match found {
                Ok(_) if names.len() > MAX_DEPTH => {
                    return Chain { names, gap: Some(Error::InvalidCode("a class extends itself")) };
                }
                Ok(supertypes) => supertypes.superclass.clone(),
                Err(error) => return Chain { names, gap: Some(error) },
            };
        }
        Chain { names, gap: None }
    }

    /// Whether a value of type `from` may be used as a `to`. Like the JVM's verifier, it lets any
    /// class pass for an interface.
    pub fn is_assignable(&self, from: &[u8], to: &[u8]) -> Result<bool> {
        if from == to || to == OBJECT.as_bytes() {
            return Ok(true);
        }
        match (from.starts_with(b"["), to.starts_with(b"[")) {
            (true, true) => match (element_of(from), element_of(to)) {
                (Some(from), Some(to)) => self.is_assignable(from, to),
                _ => Ok(false),
            },
            (true, false) => Ok(to == b"java/lang/Cloneable" || to == b"java/io/Serializable"),
            (false, true) => Ok(false),
            (false, false) => {
                let chain = self.chain(from);
                let to = text::decode(to);
                if chain.names.iter().any(|name| *name == to) || self.get(&to)?.is_interface {
                    return Ok(true);
                }
                match chain.gap {
                    Some(error) => Err(error),
                    None => Ok(false),
                }
            }
        }
    }

    /// Whether a member is named through a superclass, and is a protected one of another package.
    /// The class may then use it only on its own instances (JVMS 4.10.1.8).
    pub fn is_protected_from_it(&self, member: &MemberRef<'_>) -> Result<bool> {
        let owner = text::decode(member.owner);
        if owner == self.name || owner.starts_with('[') {
            return Ok(false);
        }
        let Chain { mut names, gap } = self.chain(&text::encode(&self.name));
        if gap.is_none() {
            names.push(OBJECT.into());
        }
        let Some(first) = names.iter().position(|name| *name == owner) else {
            return gap.map_or(Ok(false), Err);
        };
        let wanted = member_hash(member.name, member.descriptor);
        for class in &names[first..] {
            let known = self.hierarchy.known(class)?;
            if let Some((_, is_protected)) = known.members.iter().find(|(hash, _)| *hash == wanted) {
                return Ok(*is_protected && package_of(class) != package_of(&self.name));
            }
        }
        Ok(false)
    }

    /// The nearest class or array that both may be used as.
    pub fn common_superclass(&self, a: &[u8], b: &[u8]) -> Result<Vec<u8>> {
        if a == b {
            return Ok(a.to_vec());
        }
        if let (Some(a), Some(b)) = (element_of(a), element_of(b)) {
            return Ok(array_of(&self.common_superclass(a, b)?));
        }
        if [a, b].iter().any(|name| name.starts_with(b"[") || *name == OBJECT.as_bytes()) {
            return Ok(OBJECT.into());
        }
        let of_a = self.chain(a);
        let of_b = self.chain(b);
        if let Some(common) = of_a.names.iter().find(|name| of_b.names.contains(name)) {
            return Ok(text::encode(common).into_owned());
        }
        match of_a.gap.or(of_b.gap) {
            Some(error) => Err(error),
            None => Ok(OBJECT.into()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn classes_meet_in_their_nearest_superclass_unless_one_is_missing() {
        let class = |name, superclass| ClassFile::new(52, name, superclass).unwrap();
        let mut hierarchy = Hierarchy::default();
        hierarchy.add(&class("Animal", OBJECT));
        hierarchy.add(&class("Cat", "Animal"));
        let lineage = hierarchy.around(&class("Dog", "Animal"));
        assert_eq!(lineage.common_superclass(b"Cat", b"Dog").unwrap(), b"Animal");
        assert_eq!(lineage.common_superclass(b"[LCat;", b"[LDog;").unwrap(), b"[LAnimal;");
        assert_eq!(lineage.common_superclass(b"Cat", b"Fish"), Err(Error::MissingClass("Fish".into())));
        assert_eq!(lineage.is_assignable(b"Dog", b"Animal"), Ok(true));
        assert_eq!(lineage.is_assignable(b"Animal", b"Dog"), Ok(false));
    }
}
