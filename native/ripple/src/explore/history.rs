//! Marks and scores, with undo, redo and listeners.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Mark, Stage};
use crate::graph::Level;

/// Older steps can no longer be undone.
const MOST_STEPS: usize = 1000;

/// Something that has a value. Nodes go by name, so that values outlast a rebuild.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Key {
    /// The stage.
    Stage,
    /// The level that the user works at.
    Level,
    /// A node's mark.
    Mark(String),
    /// What the user adds to a node's score.
    Score(String),
    /// Why a node is next, if that is not for its neighbours.
    Origin(String),
    /// The mark of the edges between two nodes, the lesser name first. `Unchanged` keeps marks from crossing.
    EdgeMark(String, String),
    /// The factor by which the edges between two nodes count in scores.
    EdgeScore(String, String),
}

/// What a [`Key`] stands for.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[allow(missing_docs, reason = "the keys say it")]
pub enum Value {
    Stage(Stage),
    Level(Level),
    Mark(Mark),
    Score(f64),
    Text(String),
}

/// That one value changed. `None` is no value: a blank mark, or no score.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[allow(missing_docs, reason = "the names say it")]
pub struct Edit {
    pub key: Key,
    pub old: Option<Value>,
    pub new: Option<Value>,
}

/// One step: all that a batch changed. An undo is reported as the opposite edits.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Event {
    /// What the user did.
    pub label: String,
    /// Each key once.
    pub edits: Vec<Edit>,
}

impl Event {
    fn reversed(&self) -> Event {
        Event {
            label: self.label.clone(),
            edits: self
                .edits
                .iter()
                .map(|edit| Edit { key: edit.key.clone(), old: edit.new.clone(), new: edit.old.clone() })
                .collect(),
        }
    }
}

type Listener = Box<dyn FnMut(&Event) + Send>;

/// The state of one exploration.
#[derive(Default, Serialize, Deserialize)]
pub struct Exploration {
    #[serde(with = "pairs")]
    values: BTreeMap<Key, Value>,
    undo: Vec<Event>,
    redo: Vec<Event>,
    #[serde(skip)]
    listeners: Vec<Listener>,
    /// The number of events so far.
    #[serde(skip)]
    changes: u64,
}

/// JSON has only texts as keys.
mod pairs {
    use super::{BTreeMap, Deserialize, Key, Value};

    pub fn serialize<S: serde::Serializer>(values: &BTreeMap<Key, Value>, out: S) -> Result<S::Ok, S::Error> {
        out.collect_seq(values)
    }

    pub fn deserialize<'de, D: serde::Deserializer<'de>>(input: D) -> Result<BTreeMap<Key, Value>, D::Error> {
        Vec::deserialize(input).map(BTreeMap::from_iter)
    }
}

/// Changes that make one step.
pub struct Batch<'e> {
    exploration: &'e mut Exploration,
    /// What each key that was set held before.
    old: BTreeMap<Key, Option<Value>>,
}

impl Batch<'_> {
    /// Sets a value, or with `None` removes it.
    pub fn set(&mut self, key: Key, value: Option<Value>) {
        let old = self.exploration.put(key.clone(), value);
        self.old.entry(key).or_insert(old);
    }

    /// Sets a node's mark and nothing else. [`Walk::mark`](super::Walk::mark) also follows the rules.
    pub fn set_mark(&mut self, name: &str, mark: Mark) {
        self.set(Key::Mark(name.into()), stored_mark(mark));
    }
}

/// A blank mark is stored as no value at all.
pub(super) fn stored_mark(mark: Mark) -> Option<Value> {
    if mark == Mark::Blank { None } else { Some(Value::Mark(mark)) }
}

impl std::ops::Deref for Batch<'_> {
    type Target = Exploration;

    fn deref(&self) -> &Exploration {
        self.exploration
    }
}

impl Exploration {
    fn put(&mut self, key: Key, value: Option<Value>) -> Option<Value> {
        match value {
            Some(value) => self.values.insert(key, value),
            None => self.values.remove(&key),
        }
    }

    /// Calls `listener` once after each step, undo and redo.
    pub fn subscribe(&mut self, listener: impl FnMut(&Event) + Send + 'static) {
        self.listeners.push(Box::new(listener));
    }

    /// Takes on what another process has saved, and keeps the listeners.
    pub(super) fn replace(&mut self, other: Exploration) {
        *self = Exploration { listeners: std::mem::take(&mut self.listeners), ..other };
    }

    /// Makes all that `work` changes one step. If it fails, or changes nothing, there is no step.
    pub fn batch<T, E>(
        &mut self,
        label: &str,
        work: impl FnOnce(&mut Batch<'_>) -> Result<T, E>,
    ) -> Result<T, E> {
        let mut batch = Batch { exploration: self, old: BTreeMap::new() };
        let outcome = work(&mut batch);
        let edits =
            batch.old.into_iter().map(|(key, old)| Edit { new: self.values.get(&key).cloned(), key, old });
        let event = Event { label: label.into(), edits: edits.filter(|edit| edit.old != edit.new).collect() };
        if outcome.is_err() {
            for edit in event.edits {
                self.put(edit.key, edit.old);
            }
        } else if !event.edits.is_empty() {
            self.announce(&event);
            self.redo.clear();
            self.undo.push(event);
            self.undo.drain(..self.undo.len().saturating_sub(MOST_STEPS));
        }
        outcome
    }

    fn play(&mut self, event: &Event) {
        for edit in &event.edits {
            self.put(edit.key.clone(), edit.new.clone());
        }
        self.announce(event);
    }

    fn announce(&mut self, event: &Event) {
        self.changes += 1;
        for listener in &mut self.listeners {
            listener(event);
        }
    }

    pub(super) fn changes(&self) -> u64 {
        self.changes
    }

    pub(super) fn forget_history(&mut self) {
        self.undo.clear();
        self.redo.clear();
    }

    /// Takes back the last step, and returns its label.
    pub fn undo(&mut self) -> Option<&str> {
        let event = self.undo.pop()?;
        self.play(&event.reversed());
        self.redo.push(event);
        self.labels()[1]
    }

    /// Takes again the step that was last taken back, and returns its label.
    pub fn redo(&mut self) -> Option<&str> {
        let event = self.redo.pop()?;
        self.play(&event);
        self.undo.push(event);
        self.labels()[0]
    }

    /// What [`undo`](Self::undo) and [`redo`](Self::redo) would do.
    pub fn labels(&self) -> [Option<&str>; 2] {
        [&self.undo, &self.redo].map(|steps| steps.last().map(|event| event.label.as_str()))
    }

    /// Every value.
    pub fn values(&self) -> &BTreeMap<Key, Value> {
        &self.values
    }

    /// The stage.
    pub fn stage(&self) -> Stage {
        if let Some(Value::Stage(stage)) = self.values.get(&Key::Stage) { *stage } else { Stage::default() }
    }

    /// [`Level::Type`] or [`Level::Member`].
    pub fn level(&self) -> Level {
        if let Some(Value::Level(level)) = self.values.get(&Key::Level) { *level } else { Level::Type }
    }

    /// The mark under a key.
    pub fn mark_at(&self, key: &Key) -> Mark {
        if let Some(Value::Mark(mark)) = self.values.get(key) { *mark } else { Mark::Blank }
    }

    /// A node's own mark.
    pub fn mark(&self, name: &str) -> Mark {
        self.mark_at(&Key::Mark(name.into()))
    }

    /// The score under a key.
    pub fn score_at(&self, key: &Key) -> Option<f64> {
        if let Some(Value::Score(score)) = self.values.get(key) { Some(*score) } else { None }
    }

    /// The nodes that are not blank, by name.
    pub fn marks(&self) -> impl Iterator<Item = (&str, Mark)> {
        self.values.iter().filter_map(|pair| {
            if let (Key::Mark(name), Value::Mark(mark)) = pair { Some((name.as_str(), *mark)) } else { None }
        })
    }
}

impl Key {
    /// The key of the mark between two nodes, in either order.
    pub fn edge_mark(a: &str, b: &str) -> Key {
        Key::EdgeMark(a.min(b).into(), a.max(b).into())
    }

    /// The key of the score between two nodes, in either order.
    pub fn edge_score(a: &str, b: &str) -> Key {
        Key::EdgeScore(a.min(b).into(), a.max(b).into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_batch_is_one_step_and_one_event_and_a_failed_one_is_none() {
        let mut exploration = Exploration::default();
        let (sender, events) = std::sync::mpsc::channel();
        exploration.subscribe(move |event| sender.send(event.edits.len()).unwrap());
        let work = |batch: &mut Batch<'_>, outcome: Result<(), ()>| {
            batch.set_mark("a", Mark::Next);
            batch.set_mark("a", Mark::Located);
            batch.set(Key::edge_mark("b", "a"), Some(Value::Mark(Mark::Unchanged)));
            batch.set(Key::edge_score("a", "b"), Some(Value::Score(2.0)));
            outcome
        };
        assert_eq!(exploration.batch("fails", |batch| work(batch, Err(()))), Err(()));
        assert!(exploration.values().is_empty());
        for label in ["first", "changes nothing"] {
            exploration.batch(label, |batch| work(batch, Ok(()))).unwrap();
        }
        let full = exploration.values().clone();
        assert_eq!(
            (exploration.undo().map(String::from), exploration.undo().is_none(), exploration.values().len()),
            (Some("first".into()), true, 0)
        );
        assert_eq!(exploration.redo(), Some("first"));
        assert_eq!(
            (exploration.values(), exploration.mark_at(&Key::edge_mark("a", "b"))),
            (&full, Mark::Unchanged)
        );
        assert_eq!(events.try_iter().collect::<Vec<_>>(), [3, 3, 3]);

        exploration.undo();
        exploration.batch("other", |batch| work(batch, Ok(()))).unwrap();
        assert_eq!(exploration.labels(), [Some("other"), None]);
    }
}
