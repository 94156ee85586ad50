//! An impact as tables, and these as Markdown, JSON, a picture, and a section of the HTML report.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use jripple_names::class_of_test;
use jripple_render::picture::{Edge, Node, Picture, Tone};
use jripple_render::{Section, Table, markdown_escaped};

use super::model::{Changed, Dependent, Impact, Standing};

pub(super) const DEPENDENTS: &str = "What depends on it";

const MOST_TEST_CLASSES: usize = 5;
const MOST_DRAWN_CHANGES: usize = 12;
const MOST_DRAWN_DEPENDENTS: usize = 14;

fn short(name: &str) -> &str {
    let class = &name[..name.find(['#', ' ']).unwrap_or(name.len())];
    &name[class.rfind('.').map_or(0, |dot| dot + 1)..]
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

impl Changed {
    /// As in `shop/Cart.java:3, 7-9`.
    fn place(&self, lines: &BTreeSet<u16>) -> String {
        let lines = Vec::from_iter(lines);
        let run = |run: &[&u16]| {
            if run.len() == 1 { run[0].to_string() } else { format!("{}-{}", run[0], run[run.len() - 1]) }
        };
        let runs: Vec<_> = lines.chunk_by(|a, b| **a + 1 == **b).map(run).collect();
        [self.file.clone().unwrap_or_default(), runs.join(", ")]
            .into_iter()
            .filter(|part| !part.is_empty())
            .collect::<Vec<_>>()
            .join(":")
    }

    /// As in `CartTest (12 tests), TillTest#opens`. The class with the most tests comes first.
    fn listed_tests(&self) -> String {
        let mut by_class: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
        for test in &self.tests {
            by_class.entry(class_of_test(test).trim_end_matches(" (set-up)")).or_default().push(test);
        }
        let mut classes = Vec::from_iter(by_class);
        classes.sort_by_key(|(_, tests)| Reverse(tests.len()));
        let (shown, rest) = classes.split_at(classes.len().min(MOST_TEST_CLASSES));
        let group = |(class, tests): &(&str, Vec<&str>)| match tests[..] {
            [only] => short(only).to_owned(),
            _ => format!("{} ({} tests)", short(class), tests.len()),
        };
        let listed = shown.iter().map(group).collect::<Vec<_>>().join(", ");
        match rest.iter().map(|(_, tests)| tests.len()).sum() {
            0 if shown.is_empty() => "none".into(),
            0 => listed,
            more => format!("{listed}, and {} in other classes", counted(more, "test")),
        }
    }
}

impl Dependent {
    /// Whether it only adds to a count, and has no row.
    fn is_folded(&self) -> bool {
        matches!(self.standing, Standing::Test | Standing::NotRun)
    }

    /// As in `calls Cart#total(), which reads Cart#items`.
    fn why(&self) -> String {
        self.path
            .iter()
            .map(|step| format!("{} {}", step.verb, short(&step.to)))
            .collect::<Vec<_>>()
            .join(", which ")
    }
}

impl Impact {
    /// The changes with new code that no test reaches.
    pub fn untested(&self) -> impl Iterator<Item = &Changed> {
        self.changes.iter().filter(|changed| changed.untested == Some(true))
    }

    pub(super) fn summary(&self) -> String {
        let Some(first) = self.changes.first() else { return "No code has changed.".into() };
        let tests: BTreeSet<_> = self.changes.iter().flat_map(|changed| &changed.tests).collect();
        let parts = [
            Some(counted(self.changes.len(), "change")),
            Some(counted(self.dependents.len(), "dependent")),
            self.per_test.then(|| format!("reached by {}", counted(tests.len(), "test"))),
            first.untested.map(|_| format!("{} with code that no test reaches", self.untested().count())),
        ];
        parts.into_iter().flatten().collect::<Vec<_>>().join(", ") + "."
    }

    /// Lists every dependent from now on, whatever the tests ran.
    pub fn unfold(&mut self) {
        for dependent in self.dependents.iter_mut().filter(|dependent| dependent.is_folded()) {
            dependent.standing = Standing::Possible;
        }
    }

    fn listed_dependents(&self) -> impl Iterator<Item = &Dependent> {
        self.dependents.iter().filter(|dependent| !dependent.is_folded())
    }

    /// What stands for the dependents that are not listed, after an "and".
    pub(super) fn folded(&self) -> Vec<String> {
        let count = |standing| self.dependents.iter().filter(|each| each.standing == standing).count();
        let notes = [
            (count(Standing::Test), "of the tests above"),
            (count(Standing::NotRun), "that the recorded tests do not show to lead to the change"),
        ];
        notes
            .into_iter()
            .filter(|(count, _)| *count > 0)
            .map(|(count, what)| format!("{count} {what}"))
            .collect()
    }

    /// Each with at most `most` rows.
    pub(super) fn tables(&self, most: usize) -> Vec<Table> {
        let table = |title: &str, columns: &[&'static str], mut rows: Vec<Vec<String>>| {
            let more = rows.len().saturating_sub(most);
            rows.truncate(most);
            Table { title: title.into(), columns: columns.into(), rows, more }
        };
        let change = |changed: &Changed| {
            let cells = [
                changed.name.clone(),
                Vec::from_iter(changed.how.iter().copied()).join(", "),
                changed.place(&changed.lines),
            ];
            cells.into_iter().chain(self.per_test.then(|| changed.listed_tests())).collect()
        };
        let tables = [
            table(
                "Changed code that no test reaches",
                &["Name", "Where"],
                self.untested()
                    .map(|changed| vec![changed.name.clone(), changed.place(&changed.untested_lines)])
                    .collect(),
            ),
            table(
                "Changed",
                &["Name", "How", "Where", "Tests"][..3 + usize::from(self.per_test)],
                self.changes.iter().map(change).collect(),
            ),
            table(
                DEPENDENTS,
                &["Name", "Score", "Why"],
                self.listed_dependents()
                    .map(|each| vec![each.name.clone(), format!("{:.2}", each.score), each.why()])
                    .collect(),
            ),
        ];
        let has_content = |table: &Table| {
            !table.rows.is_empty() || (table.title == DEPENDENTS && !self.dependents.is_empty())
        };
        tables.into_iter().filter(has_content).collect()
    }

    /// For a comment on a pull request.
    pub fn markdown(&self, most: usize) -> String {
        let mut text = format!("### Impact\n\n{}\n", self.summary());
        for Table { title, columns, rows, more } in self.tables(most) {
            text += &format!(
                "\n#### {title}\n\n| {} |\n{}|\n",
                columns.join(" | "),
                "|---".repeat(columns.len())
            );
            for row in &rows {
                let cells: Vec<_> = row.iter().map(|cell| markdown_escaped(cell)).collect();
                text += &format!("| {} |\n", cells.join(" | "));
            }
            if more > 0 {
                text += &format!("\nAnd {more} more.\n");
            }
            if title == DEPENDENTS {
                text.extend(self.folded().iter().map(|note| format!("\nAnd {note}.\n")));
            }
        }
        text
    }

    /// All of it.
    pub fn json(&self) -> serde_json::Value {
        let mut json = serde_json::json!(self);
        json["version"] = 1.into();
        json
    }

    /// The changes, red where no test reaches them, and the strongest dependents with their paths.
    pub fn picture(&self) -> Picture {
        let mut picture = Picture { title: "Impact".into(), sideways: true, ..Picture::default() };
        let mut places = BTreeMap::new();
        let mut place = |picture: &mut Picture, name: &str| {
            *places.entry(name.to_owned()).or_insert_with(|| {
                let is_within = |changed: &&Changed| {
                    name.strip_prefix(&changed.name)
                        .is_some_and(|rest| rest.is_empty() || rest.starts_with('#'))
                };
                let (note, tone) = match self.changes.iter().rfind(is_within).map(|changed| changed.untested)
                {
                    None => (None, Tone::Plain),
                    Some(Some(true)) => (Some("changed, not all tested"), Tone::Bad),
                    Some(_) => (Some("changed"), Tone::Focus),
                };
                picture.nodes.push(Node {
                    lines: [short(name)].into_iter().chain(note).map(Into::into).collect(),
                    name: name.into(),
                    tone,
                });
                picture.nodes.len() - 1
            })
        };
        let steps: BTreeSet<_> = self
            .listed_dependents()
            .take(MOST_DRAWN_DEPENDENTS)
            .flat_map(|each| &each.path)
            .map(|step| (&step.from, &step.to, step.verb))
            .collect();
        for (from, to, verb) in steps {
            let from = place(&mut picture, from);
            let to = place(&mut picture, to);
            picture.edges.push(Edge { from, to, label: verb.into(), ..Edge::default() });
        }
        for changed in self.untested().chain(&self.changes).take(MOST_DRAWN_CHANGES) {
            place(&mut picture, &changed.name);
        }
        picture
    }

    /// For the front page of the HTML report.
    pub fn section(&self, most: usize) -> Section {
        let svg = (!self.changes.is_empty()).then(|| self.picture().svg().ok()).flatten();
        let mut tables = self.tables(most);
        if let Some(table) = tables.iter_mut().find(|table| table.title == DEPENDENTS) {
            table.more = self.dependents.len() - table.rows.len();
        }
        Section { title: "What the change touches".into(), summary: self.summary(), svg, tables }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tests_are_grouped_by_class_and_the_largest_group_comes_first() {
        let listed = |tests: &[&str]| {
            Changed { tests: tests.iter().map(|test| test.to_string()).collect(), ..Changed::default() }
                .listed_tests()
        };
        assert_eq!(listed(&[]), "none");
        assert_eq!(listed(&["a.A#x", "a.B#x", "a.B#y", "a.B (set-up)"]), "B (3 tests), A#x");
        assert_eq!(
            listed(&["A#x", "B#x", "C#x", "D#x", "E#x", "F#x", "G#x"]),
            "A#x, B#x, C#x, D#x, E#x, and 2 tests in other classes"
        );
    }
}
