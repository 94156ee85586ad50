//! Which classes get probes.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use jripple_classfile::archive::parse_location;
use jripple_probes::is_page_class;
use parking_lot::Mutex;

use crate::jvm::locale::system_path;
use crate::options::Options;

/// Where a class comes from.
pub struct Origin {
    /// The class of its loader; `None` for the boot loader.
    pub loader: Option<String>,
    /// The URL of its code source.
    pub location: Option<String>,
}

/// The folders and jars whose classes are measured.
#[derive(Debug, Default)]
pub struct Locations {
    /// With none, all are.
    pub included: Vec<PathBuf>,
    pub excluded: Vec<PathBuf>,
    /// By URL, since deciding asks the file system.
    decided: Mutex<HashMap<String, bool>>,
}

/// The file that Java code means by `path`, without links as far as it exists yet.
pub fn real_path(path: &Path) -> PathBuf {
    let path = system_path(path);
    let path = std::path::absolute(&path).unwrap_or(path);
    let resolve = |start: &Path| Some(start.canonicalize().ok()?.join(path.strip_prefix(start).ok()?));
    path.ancestors().find_map(resolve).unwrap_or_else(|| path.clone())
}

impl Locations {
    fn contain(&self, url: &str) -> bool {
        if self.included.is_empty() && self.excluded.is_empty() {
            return true;
        }
        if let Some(known) = self.decided.lock().get(url) {
            return *known;
        }
        let path = parse_location(url).map(|(path, _)| real_path(&path));
        let within = |folders: &[PathBuf]| {
            path.as_ref().is_some_and(|path| folders.iter().any(|folder| path.starts_with(folder)))
        };
        *self
            .decided
            .lock()
            .entry(url.into())
            .or_insert((self.included.is_empty() || within(&self.included)) && !within(&self.excluded))
    }
}

pub enum Verdict {
    Measure,
    Ignore,
    /// Left out for a reason that a report could not tell from the class's name.
    Exclude(&'static str),
}

/// Parts of the names that libraries give to the classes they generate. These classes borrow the
/// code source of the class that they extend, but have no class file to report on.
const GENERATED: [&str; 10] = [
    "$MockitoMock$",
    "$ByteBuddy$",
    "$HibernateProxy",
    "$$EnhancerBy",
    "$$FastClassBy",
    "$$KeyFactoryBy",
    "$$SpringCGLIB$$",
    "$$Lambda",
    "_$$_jvst",
    "_$$_javassist",
];

fn is_generated(name: &str, origin: &Origin) -> bool {
    let simple = name.rsplit('/').next().unwrap_or(name);
    origin.loader.as_deref().is_some_and(|loader| loader.ends_with(".reflect.DelegatingClassLoader"))
        || (simple.starts_with("$Proxy") && origin.location.is_none())
        || (simple.contains('$') && GENERATED.iter().any(|part| simple.contains(part)))
}

fn is_from_the_jdk(origin: &Origin) -> bool {
    // An image made by jlink holds the application's modules too.
    let in_jdk_module = |url: &str| url.starts_with("jrt:/java.") || url.starts_with("jrt:/jdk.");
    origin.loader.as_deref().is_none_or(|loader| loader == "sun.misc.Launcher$ExtClassLoader")
        || origin.location.as_deref().is_some_and(in_jdk_module)
}

/// Classes that the agent or the transformer chain itself runs on.
fn is_machinery(name: &str) -> bool {
    let packages = ["dev/jripple/agent/", "sun/instrument/", "org/jacoco/agent/rt/"];
    name == "dev/jripple/JRipple"
        || is_page_class(name.as_bytes())
        || packages.iter().any(|start| name.starts_with(start))
}

/// Whether a class could be one of a build's own.
pub fn has_class_file(name: &str, origin: &Origin) -> bool {
    !(is_machinery(name) || is_from_the_jdk(origin) || is_generated(name, origin))
}

/// The user's hooks, if they may change a class.
pub fn hooks_for<'o>(options: &'o Options, name: &str, origin: &Origin) -> Option<&'o jripple_hooks::Rules> {
    options.hooks.as_ref().filter(|rules| has_class_file(name, origin) && rules.concern(name))
}

pub fn judge(options: &Options, name: &str, origin: &Origin) -> Verdict {
    if is_machinery(name) || !options.scope.contains(name) || is_generated(name, origin) {
        return Verdict::Ignore;
    }
    let wanted = if is_from_the_jdk(origin) {
        options.boot_classes
    } else {
        origin
            .location
            .as_deref()
            .map_or(options.classes_without_location, |url| options.locations.contain(url))
    };
    match &origin.loader {
        _ if !wanted => Verdict::Ignore,
        Some(loader) if options.excluded_loaders.matches(loader) => {
            Verdict::Exclude("exclclassloader names its loader")
        }
        _ => Verdict::Measure,
    }
}
