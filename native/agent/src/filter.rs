//! Which classes get probes.

use jripple_probes::PAGE_PREFIX;

use crate::options::Options;

/// Where a class comes from.
pub struct Origin {
    /// The class of its loader; `None` for the boot loader.
    pub loader: Option<String>,
    /// The URL of its code source.
    pub location: Option<String>,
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
    ["dev/jripple/agent/", PAGE_PREFIX, "sun/instrument/", "org/jacoco/agent/rt/"]
        .iter()
        .any(|start| name.starts_with(start))
}

pub fn judge(options: &Options, name: &str, origin: &Origin) -> Verdict {
    if is_machinery(name) || !options.scope.contains(name) || is_generated(name, origin) {
        return Verdict::Ignore;
    }
    let wanted = if is_from_the_jdk(origin) {
        options.boot_classes
    } else {
        origin.location.is_some() || options.classes_without_location
    };
    match &origin.loader {
        _ if !wanted => Verdict::Ignore,
        Some(loader) if options.excluded_loaders.matches(loader) => {
            Verdict::Exclude("exclclassloader names its loader")
        }
        _ => Verdict::Measure,
    }
}
