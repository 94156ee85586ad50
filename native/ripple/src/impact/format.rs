//! An impact as text, Markdown, JSON, a picture, and a section of the HTML report.

use std::collections::{BTreeMap, BTreeSet};

use jripple_render::picture::{Edge, Node, Picture, Tone};
use jripple_render::{Section, Table, markdown_escaped, printable};

use super::model::{Changed, Dependent, Impact};

const MOST_TESTS: usize = 5;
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

    fn listed_tests(&self) -> String {
        let names: Vec<_> = self.tests.iter().take(MOST_TESTS).map(|test| short(test)).collect();
        match self.tests.len() - names.len() {
            0 if names.is_empty() => "none".into(),
            0 => names.join(", "),
            more => format!("{} and {more} more", names.join(", ")),
        }
    }
}

impl Dependent {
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

    fn summary(&self) -> String {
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

    /// Each with at most `most` rows.
    fn tables(&self, most: usize) -> Vec<Table> {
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
                "What depends on it",
                &["Name", "Score", "Why"],
                self.dependents
                    .iter()
                    .map(|each| vec![each.name.clone(), format!("{:.2}", each.score), each.why()])
                    .collect(),
            ),
        ];
        tables.into_iter().filter(|table| !table.rows.is_empty()).collect()
    }

    /// For a terminal, with at most `most` entries in each list.
    pub fn text(&self, most: usize) -> String {
        let mut lines = vec![self.summary()];
        for Table { title, columns, rows, more } in self.tables(most) {
            lines.extend([String::new(), title]);
            for row in rows {
                lines.push(match (columns[1], &row[..]) {
                    ("Score", [name, score, why]) => format!("  {score}  {name}  ({why})"),
                    (_, [name, how, place, ..]) => format!("  {name}  ({how})  {place}"),
                    _ => format!("  {}", row.join("  ")),
                });
                lines.extend(row.get(3).map(|tests| format!("      tests: {tests}")));
            }
            if more > 0 {
                lines.push(format!("  and {more} more"));
            }
        }
        lines.iter().map(|line| printable(line.trim_end()) + "\n").collect()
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
            .dependents
            .iter()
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
        Section {
            title: "What the change touches".into(),
            summary: self.summary(),
            svg,
            tables: self.tables(most),
        }
    }
}
