//! Where build tools keep sources, given where they keep classes.

use std::path::{Component, Path, PathBuf};

/// The folders of a project that hold sources, at any depth.
const USUAL_FOLDERS: [&str; 4] =
    ["src", "target/generated-sources", "target/generated-test-sources", "build/generated"];
/// How far above its classes a project's folder may lie, as with `build/classes/java/main`.
const PROJECT_DEPTH: usize = 4;

/// The folders and jars that may hold the sources of the classes at these paths, the likeliest first.
/// They need not exist.
pub(super) fn usual_places(classes: &[PathBuf]) -> Vec<PathBuf> {
    let projects = classes.iter().filter_map(|path| project_of(path));
    let mut places = Vec::new();
    for project in projects.chain([Path::new(".")]) {
        places.extend(USUAL_FOLDERS.map(|folder| project.join(folder)));
    }
    for path in classes {
        places.extend(source_jars(path));
    }
    places
}

/// The nearest folder above `classes` that has a `src` folder.
fn project_of(classes: &Path) -> Option<&Path> {
    let project = classes.ancestors().take(PROJECT_DEPTH + 1).find(|folder| folder.join("src").is_dir())?;
    // `/usr/src` is nobody's project.
    let names = project.components().filter(|part| matches!(part, Component::Normal(_)));
    if names.eq(Path::new("usr").components()) { None } else { Some(project) }
}

/// Maven keeps `x-sources.jar` beside `x.jar`. Gradle's cache keeps it in a sibling folder.
fn source_jars(jar: &Path) -> Vec<PathBuf> {
    if !jar.is_file() {
        return Vec::new();
    }
    let Some(stem) = jar.file_stem() else { return Vec::new() };
    let Some(folder) = jar.parent() else { return Vec::new() };
    let name = format!("{}-sources.jar", stem.to_string_lossy());
    let mut jars = Vec::new();
    let in_gradle_cache = jar.components().any(|part| part.as_os_str() == "files-2.1");
    if in_gradle_cache
        && let Some(version) = folder.parent()
        && let Ok(siblings) = version.read_dir()
    {
        jars.extend(siblings.flatten().map(|sibling| sibling.path().join(&name)));
    }
    jars.push(folder.join(&name));
    jars
}
