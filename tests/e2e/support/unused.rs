//! The findings of `jripple unused`, and acting on them.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::Path;

use jripple_classfile::ClassFile;
use serde_json::Value;

use super::{Sandbox, write_jar};

pub struct Unused(pub Value);

impl Sandbox {
    /// `jripple unused ARGUMENTS`, given as one text.
    pub fn unused(&self, arguments: &str) -> Unused {
        let arguments: Vec<_> =
            ["unused", "--json=-"].into_iter().chain(arguments.split_whitespace()).collect();
        Unused(serde_json::from_str(&self.jripple(&arguments).ok().out).unwrap())
    }
}

fn items(list: &Value) -> &[Value] {
    list.as_array().unwrap()
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

impl Unused {
    fn with(&self, verdict: &str) -> Vec<&Value> {
        items(&self.0["entries"]).iter().filter(|entry| entry["verdict"] == verdict).collect()
    }

    /// The names of the entries that have this verdict, in alphabetical order.
    pub fn names(&self, verdict: &str) -> Vec<&str> {
        let mut names: Vec<_> = self.with(verdict).into_iter().map(|entry| text(&entry["name"])).collect();
        names.sort_unstable();
        names
    }

    /// Each entry as `NAME VERDICT JVMS`, in alphabetical order.
    pub fn summary(&self) -> Vec<String> {
        let line = |entry: &Value| {
            let jvms = entry["observed"]["jvms"].as_u64().unwrap_or(0);
            format!("{} {} {jvms}", text(&entry["name"]), text(&entry["verdict"]))
        };
        let mut lines: Vec<_> = items(&self.0["entries"]).iter().map(line).collect();
        lines.sort_unstable();
        lines
    }

    #[track_caller]
    pub fn entry(&self, name: &str) -> &Value {
        let found = items(&self.0["entries"]).iter().find(|entry| entry["name"] == name);
        found.unwrap_or_else(|| panic!("{name} is not among {:#?}", self.summary()))
    }

    pub fn warns(&self, part: &str) -> bool {
        items(&self.0["warnings"]).iter().any(|warning| text(warning).contains(part))
    }

    /// Copies a jar without the jars, classes and methods that can go as they stand.
    pub fn prune(&self, jar: &Path, copy: &Path) {
        let mut files = BTreeMap::new();
        let mut zip = zip::ZipArchive::new(std::fs::File::open(jar).unwrap()).unwrap();
        for index in 0..zip.len() {
            let (mut file, mut bytes) = (zip.by_index(index).unwrap(), Vec::new());
            file.read_to_end(&mut bytes).unwrap();
            files.insert(file.name().unwrap().into_owned(), bytes);
        }
        let folder = if files.contains_key("BOOT-INF/classes/") { "BOOT-INF/classes/" } else { "" };
        for entry in self.with("removable") {
            if entry["kind"] == "jar" {
                files.remove(text(&entry["place"]).split_once("!/").unwrap().1).unwrap();
            }
            for class in items(&entry["classes"]) {
                files.remove(&format!("{folder}{}.class", text(class))).unwrap();
            }
            for method in items(&entry["methods"]) {
                let bytes = files.get_mut(&format!("{folder}{}.class", text(&method["class"]))).unwrap();
                let mut class = ClassFile::read(bytes).unwrap();
                class
                    .methods
                    .remove(class.find_method(text(&method["name"]), text(&method["descriptor"])).unwrap());
                *bytes = class.write();
            }
        }
        write_jar(copy, files);
    }
}
