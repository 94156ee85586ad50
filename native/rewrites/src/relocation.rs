//! Reads the names that a relocator has changed as they were.

use std::collections::{BTreeSet, HashMap, HashSet};

use jripple_classfile::{ClassFile, PoolIndex, descriptor, text};

/// The start of the names of some packages, after and before they were moved. Each is empty or ends in a slash.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Move {
    new: String,
    old: String,
}

/// How a class was relocated. The default is not at all.
#[derive(Debug, Default)]
pub(crate) struct Relocation {
    moves: BTreeSet<Move>,
    /// The texts in the relocated class's pool that have changed, as the original has them.
    pub texts: HashMap<PoolIndex, String>,
}

fn texts<'c>(class: &'c ClassFile<'_>) -> impl Iterator<Item = (PoolIndex, &'c [u8])> {
    let indexes = (1..class.pool.count()).map(|index| PoolIndex(index as u16));
    indexes.filter_map(|index| Some((index, class.pool.utf8(index).ok()?)))
}

/// The classes that a class names, by themselves or in descriptors.
fn named_classes(class: &ClassFile<'_>) -> BTreeSet<String> {
    let mut names: BTreeSet<&[u8]> =
        class.pool.class_names().filter(|name| !name.starts_with(b"[")).collect();
    let is_descriptor = |text: &[u8]| matches!(text, [b'(', ..] | [b'[' | b'L', .., b';']);
    for (_, text) in texts(class).filter(|(_, text)| is_descriptor(text) && !text.contains(&b'<')) {
        descriptor::for_each_class(text, |name| _ = names.insert(name));
    }
    names.into_iter().map(|name| text::decode(name).into_owned()).collect()
}

/// How many parts two names have in common at their ends.
fn common_parts(a: &str, b: &str) -> usize {
    a.rsplit('/').zip(b.rsplit('/')).take_while(|(a, b)| a == b).count()
}

fn without_last(name: &str, parts: usize) -> String {
    let kept = name.split('/').count() - parts;
    name.split_inclusive('/').take(kept).collect()
}

impl Move {
    /// Moves back each name in `text`, be it written with slashes or with dots.
    fn undo(&self, text: &str) -> String {
        let dotted = |name: &str| name.replace('/', ".");
        text.replace(&self.new, &self.old).replace(&dotted(&self.new), &dotted(&self.old))
    }
}

impl Relocation {
    /// A class has moved if only the copy names it, and only the original names one with the same simple name.
    pub fn between(original: &ClassFile<'_>, copy: &ClassFile<'_>) -> Relocation {
        let (before, after) = (named_classes(original), named_classes(copy));
        let gone: Vec<&String> = before.difference(&after).collect();
        let mut relocation = Relocation::default();
        for new in after.difference(&before) {
            let Some(old) = gone.iter().max_by_key(|old| common_parts(old, new)) else { break };
            // A package that has lost its start keeps one part, so that there is something to look for.
            let common = common_parts(old, new).min(new.split('/').count() - 1);
            if common > 0 {
                relocation
                    .moves
                    .insert(Move { new: without_last(new, common), old: without_last(old, common) });
            }
        }
        if !relocation.moves.is_empty() {
            relocation.find_texts(original, copy);
        }
        relocation
    }

    fn find_texts(&mut self, original: &ClassFile<'_>, copy: &ClassFile<'_>) {
        let known: HashSet<_> = texts(original).map(|(_, bytes)| text::decode(bytes)).collect();
        let mut longest_first = Vec::from_iter(&self.moves);
        longest_first.sort_by_key(|each| std::cmp::Reverse(each.new.len()));
        for (index, bytes) in texts(copy) {
            let text = text::decode(bytes);
            if known.contains(&text) {
                continue;
            }
            let by_one = longest_first.iter().map(|each| each.undo(&text));
            let by_all = longest_first.iter().fold(text.to_string(), |text, each| each.undo(&text));
            if let Some(old) = by_one.chain([by_all]).find(|old| known.contains(old.as_str())) {
                self.texts.insert(index, old);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn class_with(class: &str, texts: &[&str]) -> ClassFile<'static> {
        let mut file = ClassFile::new(52, "app/Main", "java/lang/Object").unwrap();
        file.pool.intern_class(class.as_bytes()).unwrap();
        for text in texts {
            file.pool.intern_utf8(text.as_bytes()).unwrap();
        }
        file
    }

    #[test]
    fn names_descriptors_and_strings_are_moved_back() {
        let original = class_with("org/lib/Tool", &["(Lorg/lib/Tool;Lcom/x/Y;)V", "org.lib.Other", "a.txt"]);
        let copy = class_with("app/in/lib/Tool", &["(Lapp/in/lib/Tool;Lz/Y;)V", "app.in.lib.Other", "b.txt"]);
        let relocation = Relocation::between(&original, &copy);
        let texts = BTreeSet::from_iter(relocation.texts.values().map(String::as_str));
        assert_eq!(Vec::from_iter(texts), ["(Lorg/lib/Tool;Lcom/x/Y;)V", "org.lib.Other", "org/lib/Tool"]);
    }

    #[test]
    fn a_prefix_is_a_move_and_another_class_is_none() {
        let relocation = |name| Relocation::between(&class_with("org/lib/Tool", &[]), &class_with(name, &[]));
        assert_eq!(relocation("shaded/org/lib/Tool").texts.len(), 1);
        assert!(relocation("org/lib/Other").texts.is_empty());
    }
}
