//! Which files are inputs of the tests, and which are their own outputs, the JDK's or a build tool's.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use crate::jvm::locale::system_path;

/// Parts of the paths of files that build tools make anew for every run.
const RUNNERS_FILES: [&str; 7] = [
    "/surefire/surefire",
    "/surefire-reports",
    "/failsafe-reports",
    "/build/tmp/",
    "/build/test-results",
    "/workerMain/",
    "/.jripple/",
];

/// Where devices and the kernel's own files are. On Windows, `C:\dev` is a folder like any other.
const KERNELS_FOLDERS: &[&str] = if cfg!(windows) { &[] } else { &["/proc", "/sys", "/dev"] };

/// The file that Java code means by `path`.
pub fn absolute(path: impl AsRef<Path>) -> PathBuf {
    let path = system_path(path);
    std::path::absolute(&path).map_or(path, |path| path.components().collect())
}

/// Nothing here reads a file.
#[derive(Default)]
pub struct Files {
    working_folder: PathBuf,
    /// The JDK, and the kernel's files.
    systems: Vec<PathBuf>,
    /// The temporary folder under each of its names. On macOS `/var/folders` is really `/private/var/folders`.
    temporary: Vec<PathBuf>,
    /// Where the tests work, which counts even inside one of those.
    wanted: Vec<PathBuf>,
    /// The files and folders that the program has made or overwritten, which are its outputs.
    written: HashSet<PathBuf>,
}

impl Files {
    pub fn note_places(&mut self, jdk: Vec<PathBuf>, temporary: Vec<PathBuf>, working_folder: PathBuf) {
        self.systems = KERNELS_FOLDERS.iter().map(PathBuf::from).chain(jdk).collect();
        self.temporary = temporary;
        // A checkout in the temporary folder has more in it than the module whose tests run.
        let is_in_temporary =
            |folder: &&Path| self.temporary.iter().any(|name| folder.parent() == Some(name));
        let checkout = working_folder.ancestors().find(is_in_temporary).unwrap_or(&working_folder);
        self.want(checkout);
        self.working_folder = working_folder;
    }

    /// The path, and the same under each other name of the temporary folder.
    fn names_of(&self, path: &Path) -> Vec<PathBuf> {
        let inside = self.temporary.iter().find_map(|name| path.strip_prefix(name).ok());
        match inside {
            Some(inside) => self.temporary.iter().map(|name| name.join(inside)).collect(),
            None => vec![path.into()],
        }
    }

    /// Makes the files in a folder count as inputs.
    pub fn want(&mut self, folder: &Path) {
        self.wanted.extend(self.names_of(folder));
    }

    /// Returns whether that is news.
    pub fn note_written(&mut self, path: &Path) -> bool {
        let is_news = !self.written.contains(path);
        self.written.extend(self.names_of(path));
        is_news
    }

    pub fn is_written(&self, path: &Path) -> bool {
        path.ancestors().any(|above| self.written.contains(above))
    }

    /// Whether it is a file of the build tool, and not the jar of a plugin with such a name. The folders
    /// that hold the checkout itself may have any name.
    pub fn is_runners(&self, path: &Path) -> bool {
        let common = self.working_folder.ancestors().find_map(|above| path.strip_prefix(above).ok());
        let text = format!("/{}", common.unwrap_or(path).to_string_lossy().replace('\\', "/"));
        RUNNERS_FILES.iter().any(|part| text.contains(part)) && !text.contains("/org/apache/maven/")
    }

    /// Of an ignored and a wanted folder that both hold the path, the inner one decides.
    fn is_ignored(&self, path: &Path, ignored: &[PathBuf]) -> bool {
        let depth_of_innermost = |folders: &[PathBuf]| {
            let holding = folders.iter().filter(|folder| path.starts_with(folder));
            holding.map(|folder| folder.as_os_str().len()).max()
        };
        depth_of_innermost(ignored) > depth_of_innermost(&self.wanted)
    }

    /// Whether the path is one that tests make for themselves. It may still be a link to an input.
    pub fn is_scratch(&self, path: &Path) -> bool {
        self.is_ignored(path, &self.temporary) || self.is_written(path) || self.is_runners(path)
    }

    pub fn is_input(&self, path: &Path) -> bool {
        !self.is_ignored(path, &self.systems) && !self.is_scratch(path)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn working_in(folder: &str) -> Files {
        let mut files = Files::default();
        files.note_places(
            vec!["/tmp/work/jdk".into()],
            vec!["/tmp".into(), "/real/tmp".into()],
            folder.into(),
        );
        files
    }

    #[test]
    fn the_innermost_folder_decides_whether_a_file_is_an_input() {
        let files = working_in("/tmp/work/module");
        let paths = [
            "/etc/hosts",
            "/tmp/scratch",
            "/tmp/work/other/data",
            "/tmp/work/jdk/release",
            "/real/tmp/work/data",
        ];
        assert_eq!(paths.map(|path| files.is_input(path.as_ref())), [true, false, true, false, true]);
    }

    #[test]
    fn nothing_in_a_folder_that_the_program_made_is_an_input() {
        let mut files = working_in("/work");
        files.note_written("/work/out".as_ref());
        assert!(!files.is_input("/work/out/log".as_ref()) && files.is_input("/work/in".as_ref()));
    }

    #[test]
    fn a_checkout_may_lie_in_a_folder_with_the_name_of_a_build_tools() {
        let files = working_in("/ci/build/tmp/shop/module");
        assert!(files.is_input("/ci/build/tmp/shop/data".as_ref()));
        assert!(!files.is_input("/ci/build/tmp/shop/module/build/tmp/test/work".as_ref()));
    }
}
