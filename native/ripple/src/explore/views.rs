//! What commands and the page ask of a session, and the JSON that they get.

use std::collections::BTreeMap;

use jripple_render::picture::Tone;
use jripple_report::ClassSource;
use jripple_report::source::Sources;
use serde::Deserialize;
use serde_json::{Value as Json, json};

use super::{Batch, Error, Key, Mark, Result, Session, Stage, Value, Walk};
use crate::graph::{Direction, Graph, Level, NodeId, Query, verbs};

const MOST_DRAWN: usize = 14;
const MOST_LISTED: usize = 200;

/// One step that a user takes. Names are as [`Graph::find`] takes them.
#[derive(Debug, Clone, Deserialize)]
#[serde(tag = "do", rename_all = "camelCase", deny_unknown_fields)]
#[allow(missing_docs, reason = "as the subcommands of `jripple explore`")]
pub enum Request {
    Mark { mark: Mark, names: Vec<String> },
    Score { name: String, score: f64 },
    Edge { ends: [String; 2], mark: Option<Mark>, score: Option<f64> },
    Stage { stage: Stage },
    Level { level: Level },
    Undo,
    Redo,
}

fn score(value: f64, neutral: f64) -> Result<Option<Value>> {
    if value.abs() <= 1e6 {
        Ok((value != neutral).then_some(Value::Score(value)))
    } else {
        Err(Error::Refused("a score lies between -1000000 and 1000000".into()))
    }
}

impl Request {
    fn label(&self) -> String {
        match self {
            Request::Mark { mark, names } => format!("mark {} as {}", names.join(", "), mark.name()),
            Request::Score { name, .. } => format!("score {name}"),
            Request::Edge { ends: [a, b], .. } => format!("edge between {a} and {b}"),
            Request::Stage { stage } => format!("go on to {}", stage.title()),
            _ => "change the level".into(),
        }
    }

    fn apply(&self, batch: &mut Batch<'_>, graph: &Graph) -> Result<()> {
        let walk = Walk(graph);
        match self {
            Request::Mark { mark, names } => {
                for name in names {
                    match graph.find(name) {
                        // A node that is gone can still lose its mark.
                        Err(_) if *mark == Mark::Blank && batch.mark(name) != Mark::Blank => {
                            batch.set_mark(name, *mark)
                        }
                        node => walk.mark(batch, node?, *mark)?,
                    }
                }
            }
            Request::Score { name, score: points } => {
                batch.set(Key::Score(graph[graph.find(name)?].name.clone()), score(*points, 0.0)?)
            }
            Request::Edge { ends: [a, b], mark, score: factor } => {
                let [a, b] = [graph.find(a)?, graph.find(b)?];
                walk.check_edge([a, b])?;
                if let Some(mark) = mark {
                    walk.mark_edge(batch, [a, b], *mark)?;
                }
                if let Some(factor) = factor {
                    batch.set(Key::edge_score(&graph[a].name, &graph[b].name), score(*factor, 1.0)?);
                }
            }
            Request::Stage { stage } => walk.advance(batch, *stage)?,
            Request::Level { level } => walk.set_level(batch, *level),
            Request::Undo | Request::Redo => {}
        }
        Ok(())
    }
}

impl Session {
    /// Takes a step and saves it. Returns what was done.
    pub fn take(&mut self, request: &Request) -> Result<String> {
        let done = |label: Option<&str>, what: &str| {
            label
                .map(|label| format!("{what}: {label}"))
                .ok_or_else(|| Error::Refused(format!("there is nothing to {what}")))
        };
        self.step(|exploration, graph| match request {
            Request::Undo => done(exploration.undo(), "undo"),
            Request::Redo => done(exploration.redo(), "redo"),
            _ => exploration
                .batch(&request.label(), |batch| request.apply(batch, graph))
                .map(|()| request.label()),
        })
    }

    /// The stage, the `most` highest nodes that are next, and the other marks.
    pub fn status(&self, most: usize) -> Json {
        let state = &self.exploration;
        let walk = Walk(&self.graph);
        let (next, count) = walk.next(state, &self.tests, most);
        let mut marked = BTreeMap::new();
        let mut gone = Vec::new();
        for (name, mark) in state.marks() {
            match self.graph.named(name).map(|node| walk.at_level(state, node)) {
                None => gone.push(json!({"name": name, "mark": mark})),
                Some(node) if mark != Mark::Next => {
                    let strongest = marked.entry(&self.graph[node].name).or_insert(mark);
                    *strongest = mark.max(*strongest);
                }
                Some(_) => {}
            }
        }
        let mut marked: Vec<_> = marked.into_iter().collect();
        marked.sort_by_key(|(_, mark)| std::cmp::Reverse(*mark));
        let [undo, redo] = state.labels();
        json!({
            "version": 1, "revision": self.revision().0.to_string(), "stage": state.stage(), "level": state.level(), "goal": state.stage().goal(),
            "next": next, "nextCount": count, "gone": gone, "undo": undo, "redo": redo,
            "marked": marked.into_iter().map(|(name, mark)| json!({"name": name, "mark": mark})).collect::<Json>(),
        })
    }

    fn brief(&self, node: NodeId) -> Json {
        json!({"name": self.graph[node].name, "mark": Walk(&self.graph).shown(&self.exploration, node)})
    }

    /// The nodes that a search finds, with their marks.
    pub fn search(&self, text: &str) -> Json {
        self.graph.search(text).into_iter().take(MOST_LISTED).map(|node| self.brief(node)).collect()
    }

    /// A node's mark, members, neighbours and tests.
    pub fn describe(&self, node: NodeId) -> Json {
        let graph = &self.graph;
        let mut json = self.brief(node);
        for (key, direction) in [("users", Direction::In), ("uses", Direction::Out)] {
            let neighbours =
                graph.neighbours(node, direction, self.neighbour_level()).into_iter().take(MOST_LISTED);
            json[key] = neighbours
                .map(|found| {
                    let mut brief = self.brief(found.node);
                    brief["edges"] = verbs(&found.edges).into();
                    brief
                })
                .collect();
        }
        json["members"] = graph.members(node).iter().map(|member| self.brief(*member)).collect();
        json["parent"] = json!(graph[node].parent.map(|parent| &graph[parent].name));
        json["lines"] = json!(graph[node].lines);
        json["tests"] = json!(self.tests.of(graph, node));
        json
    }

    fn neighbour_level(&self) -> Level {
        if self.exploration.level() == Level::Type { Level::Type } else { Level::Both }
    }

    /// A node's closest neighbours as SVG, and how many more there are.
    pub fn neighbourhood(&self, node: NodeId) -> (String, usize) {
        let mut reach =
            Query { direction: Direction::Both, level: self.neighbour_level(), depth: 1, kinds: Vec::new() }
                .around(&self.graph, node);
        let dropped = reach.keep_strongest(MOST_DRAWN);
        let style = |node| match Walk(&self.graph).shown(&self.exploration, node) {
            Mark::Blank => (Tone::Plain, None),
            mark => {
                let tone = match mark {
                    Mark::Unchanged => Tone::Good,
                    Mark::Located | Mark::Impacted | Mark::Changed => Tone::Bad,
                    _ => Tone::Partial,
                };
                (tone, Some(mark.name().to_owned()))
            }
        };
        (reach.picture(style).svg().unwrap_or_default(), dropped)
    }

    /// Where the sources are now.
    pub fn sources(&self) -> Result<Sources> {
        let mut sources = Sources::default();
        for path in &self.inputs.sources {
            sources.add(path)?;
        }
        if self.inputs.sources.is_empty() {
            sources.add_usual_places(
                &self.inputs.classes.iter().cloned().map(ClassSource::Path).collect::<Vec<_>>(),
            );
        }
        Ok(sources)
    }

    /// The name and the text of a node's source file, if it can be found.
    pub fn source(&self, sources: &Sources, node: NodeId) -> Option<(String, String)> {
        let file = self.graph.outwards(node).find_map(|id| self.graph[id].source_file.as_ref())?;
        let source = sources.find(&self.graph[node].package().replace('.', "/"), file)?;
        Some((source.path().unwrap_or(file).into(), source.read().ok()?.0))
    }
}
