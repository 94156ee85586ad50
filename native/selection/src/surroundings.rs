//! Changes that reach every test, whatever it ran: to the JDK, and to what the JVM reads for itself.

use std::path::{Path, PathBuf};

use jripple_coverage::{Condition, Coverage, Digest};

use crate::settings::Settings;

/// Starts of the names of the properties that the JVM and the test frameworks read once, for all tests,
/// and partly before the agent can see it.
const PROPERTIES_OF_ALL: [&str; 12] = [
    "com.sun.", "file.", "java.", "javax.", "jdk.", "junit.", "line.", "os.", "stdout.", "sun.", "testng.",
    "user.",
];

/// The JDK that a build runs on if nothing says otherwise: that of `JAVA_HOME`, or of `java` on the path.
pub(crate) fn default_jdk() -> Option<PathBuf> {
    if let Some(home) = std::env::var_os("JAVA_HOME").filter(|home| !home.is_empty()) {
        return Some(home.into());
    }
    let launcher = format!("java{}", std::env::consts::EXE_SUFFIX);
    let real = std::env::split_paths(&std::env::var_os("PATH")?)
        .find_map(|folder| folder.join(&launcher).canonicalize().ok())?;
    Some(real.parent()?.parent()?.into())
}

/// What has changed for all tests, if anything.
pub(crate) fn upheaval(coverage: &Coverage, settings: &Settings) -> Option<String> {
    if let Some(reason) = &settings.everything {
        return Some(reason.clone());
    }
    if let Some(blind_spot) = coverage.gaps.iter().find(|gap| gap.is_blind_spot()) {
        return Some(blind_spot.to_string());
    }
    if !coverage.conditions.iter().any(|condition| matches!(condition, Condition::Jdk(..))) {
        return Some("the record does not say which files the tests read".into());
    }
    let mut names = settings.changed_properties.iter().map(|property| &property.name);
    if let Some(name) = names.find(|name| PROPERTIES_OF_ALL.iter().any(|start| name.starts_with(start))) {
        return Some(format!("the property {name} changed"));
    }
    coverage.conditions.iter().find_map(|condition| broken(condition, settings))
}

/// Says how a condition of the recorded run no longer holds, if it does not.
fn broken(condition: &Condition, settings: &Settings) -> Option<String> {
    match condition {
        Condition::Jdk(recorded_home, release) => {
            // A baseline leaves out the home of the default JDK, and of one that the build names.
            let recorded = (!recorded_home.is_empty()).then(|| Path::new(recorded_home).into());
            let home = settings.jdk.clone().or(recorded).or_else(default_jdk);
            (home.map(|home| Digest::of_jdk(&home)) != Some(*release)).then(|| "the JDK changed".into())
        }
        Condition::Arguments(recorded) => {
            let given = settings.jvm_arguments.as_ref()?.iter().flat_map(|text| text.split_whitespace());
            (Digest::of_arguments(given) != *recorded).then(|| "the JVM's arguments changed".into())
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::settings::ChangedProperty;

    #[test]
    fn only_a_property_of_the_jvm_or_of_a_test_framework_reaches_all_tests() {
        let mut coverage = Coverage::default();
        coverage.conditions.insert(Condition::Jdk("/no/such/jdk".into(), Digest::NONE));
        let with = |name: &str| {
            let changed_properties = vec![ChangedProperty { name: name.into(), is_new_or_gone: false }];
            upheaval(&coverage, &Settings { changed_properties, ..Settings::default() })
        };
        assert_eq!(with("user.timezone").unwrap(), "the property user.timezone changed");
        assert_eq!(with("git.commit.id"), None);
    }
}
