//! Which class extends which, read from a class path and from a JDK.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, RwLock};

use ristretto_jimage::Image;

use crate::archive::{InputError, map_classes};
use crate::{Access, ClassFile, Error, Result, element_of, text};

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
    classes: HashMap<String, Arc<Supertypes>>,
    runtime: Option<Runtime>,
    from_runtime: RwLock<HashMap<String, Option<Arc<Supertypes>>>>,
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
        if let Some(jar) =
            ["lib/rt.jar", "jre/lib/rt.jar"].map(|at| home.join(at)).iter().find(|jar| jar.exists())
        {
            return hierarchy.add_path(jar).map(|()| hierarchy);
        }
        let image = Image::from_file(&home.join("lib/modules"))
            .map_err(|error| InputError::new(home.display(), format!("not a readable JDK ({error})")))?;
        let mut modules: HashMap<String, Vec<String>> = HashMap::new();
        for resource in image.iter().flatten().filter(|resource| resource.extension() == "class") {
            if modules
                .get(resource.parent())
                .is_none_or(|known| known.iter().all(|name| name != resource.module()))
            {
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
        self.classes.entry(class.name().into()).or_insert_with(|| Arc::new(Supertypes::of(class)));
    }

    /// Adds the classes of a folder or an archive. Those that cannot be read are left out.
    pub fn add_path(&mut self, path: &Path) -> std::result::Result<(), InputError> {
        let mut found = map_classes(path, |found| {
            let class = ClassFile::read(found.bytes).ok()?;
            Some((found.release(), class.name().into_owned(), Arc::new(Supertypes::of(&class))))
        })?;
        found.sort_by_key(|class| class.as_ref().map(|(release, ..)| release.is_some()));
        for (_, name, supertypes) in found.into_iter().flatten() {
            self.classes.entry(name).or_insert(supertypes);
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
        let from_runtime = || {
            let known = self.from_runtime.read().ok()?.get(name).cloned();
            known.unwrap_or_else(|| {
                let read = |bytes: Vec<u8>| Some(Arc::new(Supertypes::of(&ClassFile::read(&bytes).ok()?)));
                let found = self.runtime_class(name).and_then(read);
                self.from_runtime.write().ok()?.insert(name.into(), found.clone());
                found
            })
        };
        self.classes.get(name).cloned().or_else(from_runtime).ok_or_else(|| Error::MissingClass(name.into()))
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

impl Lineage<'_> {
    fn get(&self, name: &str) -> Result<Arc<Supertypes>> {
        if name == self.name { Ok(self.own.clone()) } else { self.hierarchy.get(name) }
    }

    /// Whether a class, named with slashes, is an interface.
    pub fn is_interface(&self, name: &str) -> Result<bool> {
        self.get(name).map(|found| found.is_interface)
    }

    /// The class and its superclasses below `Object`, as far as they can be found.
    fn chain(&self, name: &[u8]) -> (Vec<String>, Result<()>) {
        let (mut chain, mut next) = (Vec::new(), Some(text::decode(name).into_owned()));
        while let Some(name) = next.filter(|name| name != OBJECT) {
            let found = self.get(&name);
            chain.push(name);
            next = match found {
                Ok(_) if chain.len() > MAX_DEPTH => {
                    return (chain, Err(Error::InvalidCode("a class extends itself")));
                }
                Ok(supertypes) => supertypes.superclass.clone(),
                Err(error) => return (chain, Err(error)),
            };
        }
        (chain, Ok(()))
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
                let ((chain, whole), to) = (self.chain(from), text::decode(to));
                if chain.iter().any(|name| *name == to) || self.get(&to)?.is_interface {
                    return Ok(true);
                }
                whole.map(|()| false)
            }
        }
    }

    /// The nearest class or array that both may be used as.
    pub fn common_superclass(&self, a: &[u8], b: &[u8]) -> Result<Vec<u8>> {
        if a == b {
            return Ok(a.to_vec());
        }
        if let (Some(a), Some(b)) = (element_of(a), element_of(b)) {
            return Ok(crate::array_of(&self.common_superclass(a, b)?));
        }
        if [a, b].iter().any(|name| name.starts_with(b"[") || *name == OBJECT.as_bytes()) {
            return Ok(OBJECT.into());
        }
        let ((of_a, whole_a), (of_b, whole_b)) = (self.chain(a), self.chain(b));
        match of_a.iter().find(|name| of_b.contains(name)) {
            Some(common) => Ok(text::encode(common).into_owned()),
            None => whole_a.and(whole_b).map(|()| OBJECT.into()),
        }
    }
}
