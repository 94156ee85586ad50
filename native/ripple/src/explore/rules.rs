//! How marks spread.

use std::collections::BTreeSet;

use super::history::stored_mark;
use super::{Batch, Error, Exploration, Key, Mark, Result, Stage, Value};
use crate::graph::{Direction, Graph, Level, Neighbour, NodeId, NodeKind};

/// The rules of an exploration, on one graph.
#[derive(Clone, Copy)]
pub struct Walk<'g>(pub &'g Graph);

impl Walk<'_> {
    /// The mark that shows on a node: its own, or a stronger one of a member.
    pub fn shown(self, state: &Exploration, node: NodeId) -> Mark {
        self.0.parts(node).into_iter().map(|part| state.mark(&self.0[part].name)).max().unwrap_or_default()
    }

    /// The node itself, or at type level its type.
    pub fn at_level(self, state: &Exploration, node: NodeId) -> NodeId {
        if state.level() == Level::Type { self.0.type_of(node) } else { node }
    }

    /// The marked nodes that the graph has.
    pub(super) fn marked(self, state: &Exploration, wanted: impl Fn(Mark) -> bool) -> Vec<NodeId> {
        state.marks().filter(|(_, mark)| wanted(*mark)).filter_map(|(name, _)| self.0.named(name)).collect()
    }

    /// The neighbours in both directions that marks may spread to.
    pub(super) fn neighbours(self, state: &Exploration, node: NodeId, level: Level) -> Vec<Neighbour> {
        let mut found =
            self.0.neighbours(node, Direction::Both, if level == Level::Type { level } else { Level::Both });
        let has_cuts = state.values().range(Key::EdgeMark(String::new(), String::new())..).next().is_some();
        let is_cut = |other: NodeId| {
            has_cuts
                && self
                    .pairs(node, other)
                    .any(|(a, b)| state.mark_at(&Key::edge_mark(a, b)) == Mark::Unchanged)
        };
        found.retain(|found| self.0[found.node].kind != NodeKind::External && !is_cut(found.node));
        found
    }

    /// The names under which a user may have spoken of the edge between two nodes.
    pub(super) fn pairs(&self, a: NodeId, b: NodeId) -> impl Iterator<Item = (&str, &str)> {
        let graph = self.0;
        let type_a = graph.type_of(a);
        let type_b = graph.type_of(b);
        [(a, b), (type_a, b), (a, type_b), (type_a, type_b)]
            .into_iter()
            .map(move |(a, b)| (graph[a].name.as_str(), graph[b].name.as_str()))
    }

    /// A member without a mark counts as decided when its type is.
    fn standing(self, state: &Exploration, node: NodeId) -> Mark {
        match (self.shown(state, node), state.mark(&self.0[self.0.type_of(node)].name)) {
            (Mark::Blank, of_type) if of_type != Mark::Next => of_type,
            (own, _) => own,
        }
    }

    fn spread(self, batch: &mut Batch<'_>, node: NodeId, reopens: bool) {
        for Neighbour { node: other, .. } in self.neighbours(batch, node, batch.level()) {
            let standing = self.standing(batch, other);
            if standing == Mark::Blank || (reopens && standing == Mark::Unchanged) {
                batch.set_mark(&self.0[other].name, Mark::Next);
            }
        }
    }

    /// Takes off the list what nothing puts up any more.
    fn withdraw(self, batch: &mut Batch<'_>) {
        let around = |node| [Level::Type, Level::Both].map(|level| self.neighbours(batch, node, level));
        let wanted: BTreeSet<NodeId> = self
            .marked(batch, Mark::spreads)
            .into_iter()
            .flat_map(around)
            .flatten()
            .map(|found| found.node)
            .collect();
        for node in
            self.marked(batch, |mark| mark == Mark::Next).into_iter().filter(|node| !wanted.contains(node))
        {
            if !batch.values().contains_key(&Key::Origin(self.0[node].name.clone())) {
                batch.set_mark(&self.0[node].name, Mark::Blank);
            }
        }
    }

    /// Puts nodes up as next, for a reason of their own.
    pub fn put_up(self, batch: &mut Batch<'_>, nodes: impl IntoIterator<Item = NodeId>, reason: &str) {
        for name in nodes.into_iter().map(|node| &self.0[node].name) {
            batch.set_mark(name, Mark::Next);
            batch.set(Key::Origin(name.clone()), Some(Value::Text(reason.into())));
        }
    }

    /// Marks a node, and puts up or withdraws its neighbours as the stage has it.
    pub fn mark(self, batch: &mut Batch<'_>, node: NodeId, mark: Mark) -> Result<()> {
        let stage = batch.stage();
        let name = &self.0[node].name;
        if mark >= Mark::Located && mark != stage.goal() {
            return Err(Error::Refused(format!(
                "{} is no mark of {}, which looks for what is {}",
                mark.name(),
                stage.title(),
                stage.goal().name()
            )));
        }
        let old = batch.mark(name);
        // The decision on a type answers for the members of it that were waiting.
        for part in self
            .0
            .parts(node)
            .into_iter()
            .map(|part| &self.0[part].name)
            .filter(|part| *part == name || batch.mark(part) == Mark::Next)
            .collect::<Vec<_>>()
        {
            batch.set_mark(part, Mark::Blank);
            batch.set(Key::Origin(part.clone()), None);
        }
        batch.set_mark(name, mark);
        match mark {
            Mark::Next => self.put_up(batch, [node], "you put it up"),
            Mark::Located => self.clear(batch, |mark| mark == Mark::Next),
            _ if mark.spreads() => self.spread(batch, node, mark == Mark::Changed && old != mark),
            _ => {}
        }
        if old.spreads() && !mark.spreads() {
            self.withdraw(batch);
        }
        Ok(())
    }

    /// Marks the edges between two nodes. `Unchanged` keeps marks from crossing them.
    pub fn mark_edge(self, batch: &mut Batch<'_>, [a, b]: [NodeId; 2], mark: Mark) -> Result<()> {
        self.check_edge([a, b])?;
        batch.set(Key::edge_mark(&self.0[a].name, &self.0[b].name), stored_mark(mark));
        self.withdraw(batch);
        self.catch_up(batch);
        Ok(())
    }

    pub(super) fn check_edge(self, [a, b]: [NodeId; 2]) -> Result<()> {
        let parts = self.0.parts(b);
        let found = self
            .0
            .neighbours(a, Direction::Both, Level::Both)
            .iter()
            .any(|found| parts.contains(&found.node));
        if !found {
            return Err(Error::Refused(format!(
                "there is no edge between {} and {}",
                self.0[a].name, self.0[b].name
            )));
        }
        Ok(())
    }

    fn clear(self, batch: &mut Batch<'_>, unwanted: impl Fn(Mark) -> bool) {
        for name in batch
            .marks()
            .filter(|(_, mark)| unwanted(*mark))
            .map(|(name, _)| name.to_owned())
            .collect::<Vec<_>>()
        {
            batch.set_mark(&name, Mark::Blank);
            batch.set(Key::Origin(name), None);
        }
    }

    /// Goes on to a later stage. What was located is impacted; what is impacted is the first to change.
    pub fn advance(self, batch: &mut Batch<'_>, stage: Stage) -> Result<()> {
        let now = batch.stage();
        let found = self.marked(batch, |mark| mark == batch.stage().goal());
        if stage <= now {
            return Err(Error::Refused(format!("this is {} already; undo goes back", now.title())));
        }
        if found.is_empty() {
            return Err(Error::Refused(format!("nothing is marked as {} yet", now.goal().name())));
        }
        self.clear(batch, |_| true);
        batch.set(Key::Stage, Some(Value::Stage(stage)));
        if stage == Stage::Change {
            self.put_up(batch, found, &format!("it was {}", now.goal().name()));
        } else {
            for node in found {
                batch.set_mark(&self.0[node].name, Mark::Impacted);
            }
            self.catch_up(batch);
        }
        Ok(())
    }

    /// Works at type level or at member level from now on.
    pub fn set_level(self, batch: &mut Batch<'_>, level: Level) {
        batch.set(Key::Level, Some(Value::Level(if level == Level::Type { level } else { Level::Member })));
        // A type that is up only for its edges gives way to the members that have them.
        for node in self.marked(batch, |mark| mark == Mark::Next && level != Level::Type) {
            if !self.0[node].is_member()
                && !batch.values().contains_key(&Key::Origin(self.0[node].name.clone()))
            {
                batch.set_mark(&self.0[node].name, Mark::Blank);
            }
        }
        self.catch_up(batch);
    }

    /// Puts up every blank neighbour of a mark that spreads, unless the search has ended.
    fn catch_up(self, batch: &mut Batch<'_>) {
        if batch.marks().all(|(_, mark)| mark != Mark::Located) {
            for node in self.marked(batch, Mark::spreads) {
                self.spread(batch, node, false);
            }
        }
    }

    /// After a rebuild: a mark follows a method whose parameters changed, and new neighbours come up.
    /// The marks of nodes that are gone stay, in case they come back.
    pub fn follow_rebuild(self, batch: &mut Batch<'_>) {
        let gone: Vec<_> = batch
            .marks()
            .filter(|(name, _)| self.0.named(name).is_none())
            .map(|(name, mark)| (name.to_owned(), mark))
            .collect();
        for (name, mark) in gone {
            let Some(((class, _), (start, _))) = name.split_once('#').zip(name.split_once('(')) else {
                continue;
            };
            let members = self
                .0
                .named(class)
                .map_or(&[][..], |class| self.0.members(class))
                .iter()
                .map(|member| &self.0[*member].name);
            if let [only] = members
                .filter(|other| other.split_once('(').is_some_and(|(own, _)| own == start))
                .collect::<Vec<_>>()[..]
                && batch.mark(only) == Mark::Blank
            {
                for key in [Key::Score, Key::Origin] {
                    batch.set(key(only.clone()), batch.values().get(&key(name.clone())).cloned());
                    batch.set(key(name.clone()), None);
                }
                batch.set_mark(&name, Mark::Blank);
                batch.set_mark(only, mark);
            }
        }
        self.catch_up(batch);
    }
}
