//! Where a class comes from, and what that says about it.

use jripple_probes::is_page_class;

#[derive(Default)]
pub struct Origin {
    /// The class of its loader; `None` for the boot loader.
    pub loader: Option<String>,
    /// The URL of its code source.
    pub location: Option<String>,
    /// Whether its bytes replace those of a loaded class, as when a debugger swaps in an edit.
    pub is_redefinition: bool,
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

/// Spark compiles each query to classes of this name, which get the code source of its compiler.
const SPARK_QUERY: &str = "org/apache/spark/sql/catalyst/expressions/GeneratedClass";

pub fn is_generated(name: &str, origin: &Origin) -> bool {
    let simple = name.rsplit('/').next().unwrap_or(name);
    let is_accessor =
        origin.loader.as_deref().is_some_and(|loader| loader.ends_with(".reflect.DelegatingClassLoader"));
    let is_proxy = simple.starts_with("$Proxy") && origin.location.is_none();
    let is_query =
        name.strip_prefix(SPARK_QUERY).is_some_and(|rest| rest.is_empty() || rest.starts_with('$'));
    is_accessor
        || is_proxy
        || is_query
        || (simple.contains('$') && GENERATED.iter().any(|part| simple.contains(part)))
}

pub fn is_from_the_jdk(origin: &Origin) -> bool {
    // An image made by jlink holds the application's modules too.
    let in_jdk_module = |url: &str| url.starts_with("jrt:/java.") || url.starts_with("jrt:/jdk.");
    origin.loader.as_deref().is_none_or(|loader| loader == "sun.misc.Launcher$ExtClassLoader")
        || origin.location.as_deref().is_some_and(in_jdk_module)
}

/// Classes that the agent or the transformer chain itself runs on.
pub fn is_machinery(name: &str) -> bool {
    let packages = ["dev/jripple/agent/", "sun/instrument/", "org/jacoco/agent/rt/"];
    name == "dev/jripple/JRipple"
        || is_page_class(name.as_bytes())
        || packages.iter().any(|start| name.starts_with(start))
}

/// Whether a class could be one of a build's own.
pub fn has_class_file(name: &str, origin: &Origin) -> bool {
    !(is_machinery(name) || is_from_the_jdk(origin) || is_generated(name, origin))
}
