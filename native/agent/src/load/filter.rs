//! Which classes get probes.

use crate::options::Options;
use crate::origin::{Origin, has_class_file, is_from_the_jdk, is_generated, is_machinery};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Measure,
    Ignore,
    /// Left out for a reason that a report could not tell from the class's name.
    Exclude(&'static str),
}

/// The user's hooks, if they may change a class.
pub fn hooks_for<'o>(options: &'o Options, name: &str, origin: &Origin) -> Option<&'o jripple_hooks::Rules> {
    options.hooks.as_ref().filter(|rules| has_class_file(name, origin) && rules.concern(name))
}

pub fn judge(options: &Options, name: &str, origin: &Origin) -> Verdict {
    if is_machinery(name) || !options.scope.contains(name) || is_generated(name, origin) {
        return Verdict::Ignore;
    }
    let wanted = match &origin.location {
        _ if is_from_the_jdk(origin) => options.boot_classes,
        Some(url) => options.locations.contain(url),
        None => options.classes_without_location,
    };
    if !wanted {
        return Verdict::Ignore;
    }
    if origin.loader.as_ref().is_some_and(|loader| options.excluded_loaders.matches(loader)) {
        return Verdict::Exclude("exclclassloader names its loader");
    }
    Verdict::Measure
}

#[cfg(test)]
mod tests {
    use super::*;

    fn verdict(options: &str, name: &str, loader: Option<&str>, location: Option<&str>) -> Verdict {
        let origin = Origin {
            loader: loader.map(Into::into),
            location: location.map(Into::into),
            is_redefinition: false,
        };
        judge(&Options::parse(options).unwrap(), name, &origin)
    }

    const LOADER: Option<&str> = Some("app.Loader");
    const JAR: Option<&str> = Some("file:/a.jar");

    #[test]
    fn the_jdk_and_classes_without_a_location_are_measured_only_when_asked_for() {
        assert_eq!(verdict("", "a/B", LOADER, JAR), Verdict::Measure);
        assert_eq!(verdict("", "java/sql/Date", LOADER, Some("jrt:/java.sql")), Verdict::Ignore);
        assert_eq!(verdict("inclbootstrapclasses=true", "java/util/Date", None, None), Verdict::Measure);
        assert_eq!(verdict("", "a/B", LOADER, None), Verdict::Ignore);
        assert_eq!(verdict("inclnolocationclasses=true", "a/B", LOADER, None), Verdict::Measure);
    }

    #[test]
    fn generated_classes_and_the_agents_own_never_are() {
        let query = "org/apache/spark/sql/catalyst/expressions/GeneratedClass$SpecificPredicate";
        for name in [query, "a/B$MockitoMock$1", "dev/jripple/agent/Agent", "java/lang/JRipple$0000"] {
            assert_eq!(verdict("includes=*", name, LOADER, JAR), Verdict::Ignore, "{name}");
        }
    }

    #[test]
    fn a_class_that_its_loader_excludes_leaves_a_reason() {
        assert!(matches!(verdict("exclclassloader=app.*", "a/B", LOADER, JAR), Verdict::Exclude(_)));
    }
}
