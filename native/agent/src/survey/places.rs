//! The jars and folders that a JVM may take classes from, though it has not yet.

use std::path::{Path, PathBuf};

use jripple_files::has_extension;

const MODULE_PATH: &str = "--module-path=";
/// An unpacked application has `classes` and `lib` in one of these.
const APPLICATION_FOLDERS: [&str; 2] = ["WEB-INF", "BOOT-INF"];

fn is_jar(path: &Path) -> bool {
    has_extension(path, "jar")
}

fn is_module(path: &Path) -> bool {
    is_jar(path) || path.join("module-info.class").is_file()
}

fn entries_of(folder: &Path, is_wanted: fn(&Path) -> bool) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    entries.map(|entry| entry.path()).filter(|path| is_wanted(path)).collect()
}

/// The entries of the class path, and the modules of the module path among the JVM's `arguments`.
pub fn named_at_launch(class_path: &str, arguments: &[String]) -> Vec<PathBuf> {
    let mut places: Vec<PathBuf> = std::env::split_paths(class_path).collect();
    let module_paths = arguments.iter().filter_map(|argument| argument.strip_prefix(MODULE_PATH));
    for entry in module_paths.flat_map(std::env::split_paths) {
        places.extend(if is_module(&entry) { vec![entry] } else { entries_of(&entry, is_module) });
    }
    places.retain(|place| !place.as_os_str().is_empty());
    places
}

/// If `place` is a part of an unpacked web application, all its parts.
pub fn of_the_same_application(place: &Path) -> Vec<PathBuf> {
    let is_application = |folder: &&Path| APPLICATION_FOLDERS.iter().any(|name| folder.ends_with(name));
    let Some(application) = place.ancestors().take(3).find(is_application) else { return Vec::new() };
    [vec![application.join("classes")], entries_of(&application.join("lib"), is_jar)].concat()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn folder_with(jar: &str) -> tempfile::TempDir {
        let folder = tempfile::tempdir().unwrap();
        let jar = folder.path().join(jar);
        std::fs::create_dir_all(jar.parent().unwrap()).unwrap();
        std::fs::write(jar, "").unwrap();
        folder
    }

    #[test]
    fn a_folder_on_the_module_path_stands_for_its_jars() {
        let folder = folder_with("a.jar");
        let arguments = ["-Xmx1g".into(), format!("{MODULE_PATH}{}", folder.path().display())];
        assert_eq!(named_at_launch("app.jar", &arguments), ["app.jar".into(), folder.path().join("a.jar")]);
        assert!(named_at_launch("", &[]).is_empty());
    }

    #[test]
    fn one_part_of_a_web_application_leads_to_the_others() {
        let folder = folder_with("WEB-INF/lib/a.jar");
        let parts = ["WEB-INF/classes", "WEB-INF/lib/a.jar"].map(|part| folder.path().join(part));
        for part in &parts {
            assert_eq!(of_the_same_application(part), parts);
        }
        assert!(of_the_same_application(folder.path()).is_empty());
    }
}
