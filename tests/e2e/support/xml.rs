//! Reads JaCoCo's XML, whoever wrote it.

use std::collections::BTreeMap;
use std::fmt::Debug;

use roxmltree::{Document, Node, ParsingOptions};

use super::root;

/// Missed and covered, by the counter's type.
pub type Counters = BTreeMap<String, (u32, u32)>;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Line {
    pub mi: u32,
    pub ci: u32,
    pub mb: u32,
    pub cb: u32,
}

#[derive(Debug, Default, PartialEq, Eq)]
pub struct Report {
    pub totals: Counters,
    pub packages: BTreeMap<String, Counters>,
    pub classes: BTreeMap<String, Counters>,
    /// By `class.name(descriptor)`, with the first line.
    pub methods: BTreeMap<String, (Option<u32>, Counters)>,
    /// By `package/File.java`.
    pub lines: BTreeMap<String, BTreeMap<u32, Line>>,
}

fn number(node: Node<'_, '_>, name: &str) -> u32 {
    node.attribute(name).unwrap().parse().unwrap()
}

fn children<'a, 'i>(node: Node<'a, 'i>, name: &'static str) -> impl Iterator<Item = Node<'a, 'i>> {
    node.children().filter(move |child| child.has_tag_name(name))
}

fn counters(node: Node<'_, '_>) -> Counters {
    children(node, "counter")
        .map(|c| (c.attribute("type").unwrap().into(), (number(c, "missed"), number(c, "covered"))))
        .collect()
}

pub fn differences<T: PartialEq + Debug>(
    ours: &BTreeMap<String, T>,
    theirs: &BTreeMap<String, T>,
) -> Vec<String> {
    let keys = ours.keys().chain(theirs.keys().filter(|key| !ours.contains_key(*key)));
    let differing = keys.filter(|key| ours.get(*key) != theirs.get(*key));
    differing
        .map(|key| format!("{key}\n  found    {:?}\n  expected {:?}", ours.get(key), theirs.get(key)))
        .collect()
}

impl Report {
    pub fn parse(text: &str) -> Report {
        let document =
            Document::parse_with_options(text, ParsingOptions { allow_dtd: true, ..Default::default() })
                .unwrap();
        let name = |node: Node<'_, '_>| node.attribute("name").unwrap().to_owned();
        let mut report = Report { totals: counters(document.root_element()), ..Default::default() };
        for package in children(document.root_element(), "package") {
            report.packages.insert(name(package), counters(package));
            for class in children(package, "class") {
                report.classes.insert(name(class), counters(class));
                for method in children(class, "method") {
                    let key =
                        format!("{}.{}{}", name(class), name(method), method.attribute("desc").unwrap());
                    report.methods.insert(
                        key,
                        (method.attribute("line").map(|_| number(method, "line")), counters(method)),
                    );
                }
            }
            for file in children(package, "sourcefile") {
                let line = |l| {
                    (
                        number(l, "nr"),
                        Line {
                            mi: number(l, "mi"),
                            ci: number(l, "ci"),
                            mb: number(l, "mb"),
                            cb: number(l, "cb"),
                        },
                    )
                };
                report.lines.insert(
                    format!("{}/{}", name(package), name(file)),
                    children(file, "line").map(line).collect(),
                );
            }
        }
        report
    }

    /// Insists on the same counters for each method, class, line and package.
    #[track_caller]
    pub fn assert_same(&self, expected: &Report) {
        let levels = [
            differences(&self.methods, &expected.methods),
            differences(&self.classes, &expected.classes),
            differences(&self.lines, &expected.lines),
            differences(&self.packages, &expected.packages),
        ];
        if let Some(found) = levels.iter().find(|found| !found.is_empty()) {
            panic!("{} differences:\n{}", found.len(), found[..found.len().min(40)].join("\n"));
        }
        assert!(self.totals == expected.totals && self.totals["INSTRUCTION"].1 > 0);
    }

    /// Whether the one method whose key starts like this ran.
    #[track_caller]
    pub fn ran(&self, method: &str) -> bool {
        let found: Vec<_> = self.methods.iter().filter(|(key, _)| key.starts_with(method)).collect();
        assert_eq!(found.len(), 1, "{method}: {found:?}");
        found[0].1.1["METHOD"].1 == 1
    }

    /// Checks each line of a fixture that ends in `// ran` or `// missed`.
    #[track_caller]
    pub fn check_comments(&self, fixture: &str, class: &str) {
        let file = format!("fixture/{class}.java");
        let source =
            std::fs::read_to_string(root().join("tests/fixtures").join(fixture).join(&file)).unwrap();
        let marked: Vec<_> = (1..)
            .zip(source.lines())
            .filter(|(_, l)| l.ends_with("// ran") || l.ends_with("// missed"))
            .collect();
        assert!(!marked.is_empty());
        for (number, line) in marked {
            assert_eq!(
                self.lines[&file][&number].ci > 0,
                line.ends_with("// ran"),
                "{file}:{number}: {line}"
            );
        }
    }
}
