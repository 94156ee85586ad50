//! Keeps a baseline free of paths that belong to one machine.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use jripple_classfile::archive::parse_location;
use jripple_coverage::{Condition, Coverage, Dependency, Digest, Input, View};
use rustc_hash::FxHashMap;

use crate::conditions::{ON_CLASS_PATH, RELEASED, dependencies, library_name};

/// How a stored path starts that lies in the checkout, and one in the user's home folder.
const IN_CHECKOUT: &str = "./";
const IN_HOME: &str = "~/";

/// The folders that stored paths start from, on this machine.
pub(super) struct Places {
    checkout: PathBuf,
    home: Option<PathBuf>,
}

impl Places {
    pub fn new(checkout: PathBuf) -> Places {
        Places { checkout, home: std::env::home_dir().filter(|home| home.parent().is_some()) }
    }

    /// The path as it is stored, if it lies in one of the places.
    fn portable(&self, path: &Path) -> Option<String> {
        let inside = |folder: &Path| {
            let real = || path.strip_prefix(folder.canonicalize().ok()?).ok();
            Some(path.strip_prefix(folder).ok().or_else(real)?.to_string_lossy().replace('\\', "/"))
        };
        let in_checkout = inside(&self.checkout).map(|rest| format!("{IN_CHECKOUT}{rest}"));
        in_checkout.or_else(|| Some(format!("{IN_HOME}{}", inside(self.home.as_ref()?)?)))
    }

    /// The opposite of [`portable`](Self::portable).
    fn local(&self, stored: &str) -> Option<String> {
        let (folder, rest) = match stored.strip_prefix(IN_CHECKOUT) {
            Some(rest) => (&self.checkout, rest),
            None => (self.home.as_ref()?, stored.strip_prefix(IN_HOME)?),
        };
        Some(folder.join(rest).components().collect::<PathBuf>().to_string_lossy().into())
    }

    /// Prepares records to be stored.
    pub fn make_portable(&self, coverage: &mut Coverage) {
        rename_paths(coverage, |path| self.portable(path.as_ref()));
        let portable = |url: &String| {
            let (path, _) = parse_location(url).filter(|(_, inner)| inner.is_empty())?;
            self.portable(&path)
        };
        coverage.locations = coverage.locations.iter().filter_map(portable).collect();
    }

    /// Fits stored records to this machine.
    pub fn make_local(&self, coverage: &mut Coverage) {
        rename_paths(coverage, |path| self.local(path));
        let url = |path: String| {
            format!(
                "file:/{}",
                path.replace('\\', "/").trim_start_matches('/').replace('%', "%25").replace('!', "%21")
            )
        };
        let local = |stored: String| self.local(&stored).map_or(stored, url);
        coverage.locations = std::mem::take(&mut coverage.locations).into_iter().map(local).collect();
    }

    /// Makes the libraries of a run independent of where they lay. `listed` are those that the build names
    /// for each run, if it does; `repositories` are where it keeps what it has fetched.
    pub fn detach(&self, coverage: &mut Coverage, listed: Option<&[Dependency]>, repositories: &[PathBuf]) {
        let is_released = |path: &str| {
            let is_artifact =
                [".jar", ".pom"].iter().any(|end| path.ends_with(end)) && !path.contains("SNAPSHOT");
            is_artifact && repositories.iter().any(|repository| Path::new(path).starts_with(repository))
        };
        // Whoever resolves a path looks at each folder above the checkout, and these are always there.
        let is_above = |view, path: &str| view == View::Kind && self.checkout.starts_with(path);
        for record in coverage.tests.values_mut().chain(coverage.shared.values_mut()) {
            record.inputs.retain(|input| !matches!(input, Input::Path(view, path, _) if is_released(path) || is_above(*view, path)));
        }
        if let Some(listed) = listed {
            coverage.conditions.retain(|condition| !matches!(condition, Condition::ClassPath(_)));
            coverage
                .conditions
                .insert(Condition::ClassPath(listed.iter().map(|library| library.path.clone()).collect()));
            coverage.conditions.extend(listed.iter().cloned().map(Condition::Dependency));
        }
        let by_digest: FxHashMap<Digest, &Dependency> =
            listed.into_iter().flatten().map(|library| (library.digest, library)).collect();
        let detached = |found: &Dependency| {
            // The JVM may know a listed library under another name, such as the one without links.
            let same = by_digest.get(&found.digest).copied();
            let path = &same.unwrap_or(found).path;
            let start = if is_released(path) {
                RELEASED
            } else if same.is_some() && self.portable(path.as_ref()).is_none() {
                ON_CLASS_PATH
            } else {
                return path.clone();
            };
            let name = Path::new(library_name(path)).file_name().unwrap_or_default().to_string_lossy();
            format!("{start}{:016x}/{name}", found.digest.0)
        };
        let names: FxHashMap<String, String> =
            dependencies(coverage).map(|found| (found.path.clone(), detached(found))).collect();
        rename_conditions(coverage, |path| names.get(path).cloned());
    }
}

/// Gives each path the name that `rename` has for it, if any.
fn rename_paths(coverage: &mut Coverage, rename: impl Fn(&str) -> Option<String>) {
    let mut known: FxHashMap<String, Option<String>> = FxHashMap::default();
    for record in coverage.tests.values_mut().chain(coverage.shared.values_mut()) {
        let renamed = |input| match input {
            Input::Path(view, path, seen) => {
                let new = known.entry(path.clone()).or_insert_with(|| rename(&path));
                Input::Path(view, new.clone().unwrap_or(path), seen)
            }
            other => other,
        };
        record.inputs = std::mem::take(&mut record.inputs).into_iter().map(renamed).collect();
    }
    rename_conditions(coverage, rename);
}

fn rename_conditions(coverage: &mut Coverage, rename: impl Fn(&str) -> Option<String>) {
    let new_name = |path: String| rename(&path).unwrap_or(path);
    let sources: FxHashMap<Digest, Digest> = dependencies(coverage)
        .map(|found| (Digest::of(&found.path), Digest::of(new_name(found.path.clone()))))
        .collect();
    let renamed = |condition| match condition {
        Condition::Jdk(home, release) => Condition::Jdk(new_name(home), release),
        Condition::ClassPath(paths) => Condition::ClassPath(paths.into_iter().map(new_name).collect()),
        Condition::Dependency(found) => {
            Condition::Dependency(Dependency { path: new_name(found.path), ..found })
        }
        Condition::Class { name, source, bytes } => {
            Condition::Class { name, source: *sources.get(&source).unwrap_or(&source), bytes }
        }
        other => other,
    };
    coverage.conditions =
        std::mem::take(&mut coverage.conditions).into_iter().map(renamed).collect::<BTreeSet<_>>();
}

#[cfg(test)]
mod tests {
    use jripple_coverage::Runner;

    use super::*;

    fn places(checkout: &str, home: &str) -> Places {
        Places { checkout: checkout.into(), home: Some(home.into()) }
    }

    fn reading(paths: &[&str]) -> Coverage {
        let mut coverage = Coverage::default();
        let inputs = paths.iter().map(|path| Input::Path(View::Contents, path.to_string(), Digest(5)));
        coverage.tests.entry(Runner::Outside).or_default().inputs.extend(inputs);
        coverage
    }

    #[test]
    fn files_in_the_checkout_and_at_home_follow_these_to_another_machine() {
        let mut coverage = reading(&["/home/a/shop/data", "/home/a/.settings", "/etc/hosts"]);
        places("/home/a/shop", "/home/a").make_portable(&mut coverage);
        assert_eq!(coverage, reading(&["./data", "~/.settings", "/etc/hosts"]));
        places("/ci/7", "/runner").make_local(&mut coverage);
        assert_eq!(coverage, reading(&["/ci/7/data", "/runner/.settings", "/etc/hosts"]));
    }

    #[test]
    fn a_jar_goes_by_its_contents_unless_only_its_path_can_show_a_change() {
        let jar = |path: &str, digest| Dependency {
            path: path.into(),
            digest: Digest(digest),
            resources: Digest::NONE,
        };
        let mut coverage = Coverage::default();
        let unlisted = [jar("/m2/runner-1.jar", 1), jar("/m2/agent-SNAPSHOT.jar", 2)];
        coverage.conditions.extend(unlisted.map(Condition::Dependency));
        places("/shop", "/home").detach(&mut coverage, Some(&[jar("/opt/db.jar", 3)]), &["/m2".into()]);
        let paths = Vec::from_iter(dependencies(&coverage).map(|found| found.path.as_str()));
        assert_eq!(
            paths,
            [
                "/m2/agent-SNAPSHOT.jar",
                "classpath:0000000000000003/db.jar",
                "released:0000000000000001/runner-1.jar"
            ]
        );
    }
}
