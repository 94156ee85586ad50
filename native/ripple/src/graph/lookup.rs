//! Finding nodes by the names that people type.

use jripple_names::{split_parameters, suggestions};

use super::{Graph, NodeId, NodeKind};

const MOST_LISTED: usize = 12;

/// A name that stands for no node, or for several. The message lists the near matches.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct LookupError(String);

fn is_separator(byte: u8) -> bool {
    b".#$/".contains(&byte)
}

/// Whether `short` is the last parts of `name`, whichever separators each has.
fn is_end_of(short: &str, name: &str) -> bool {
    let Some(start) = name.len().checked_sub(short.len()) else { return false };
    let same = name
        .bytes()
        .skip(start)
        .zip(short.bytes())
        .all(|(a, b)| a == b || (is_separator(a) && is_separator(b)));
    same && (start == 0 || is_separator(name.as_bytes()[start - 1]))
}

impl Graph {
    /// The one node that a name stands for: `shop.Cart`, `Cart`, `Cart#add`, `Cart.add(int)` or `add`.
    pub fn find(&self, name: &str) -> Result<NodeId, LookupError> {
        let (short, parameters) = split_parameters(name.trim());
        let fits = |candidate: &str| {
            let (own, own_parameters) = split_parameters(candidate);
            is_end_of(short, own)
                && (parameters.is_empty() || own_parameters.replace(' ', "") == parameters.replace(' ', ""))
        };
        let mut found: Vec<NodeId> = self.named(name).map_or_else(
            || self.nodes().filter(|(_, node)| fits(&node.name)).map(|(id, _)| id).collect(),
            |id| vec![id],
        );
        if found.iter().any(|id| self[*id].kind != NodeKind::External) {
            found.retain(|id| self[*id].kind != NodeKind::External);
        }
        match found[..] {
            [only] => Ok(only),
            [] => Err(LookupError(format!(
                "there is no type or member {name}{}",
                suggestions(name, self.nodes().map(|(_, node)| node.name.as_str()))
            ))),
            _ => {
                let listed: String =
                    found.iter().take(MOST_LISTED).map(|id| format!("\n  {}", self[*id].name)).collect();
                let more = match found.len().saturating_sub(MOST_LISTED) {
                    0 => String::new(),
                    more => format!("\n  and {more} more"),
                };
                Err(LookupError(format!("{name} could be any of{listed}{more}")))
            }
        }
    }

    /// The nodes whose names, without the package, hold every word of `text` in any case. A member's
    /// own name must hold one of them.
    pub fn search(&self, text: &str) -> Vec<NodeId> {
        let words: Vec<String> = text
            .split(|c: char| c.is_whitespace() || c == '#' || c == '.')
            .filter(|word| !word.is_empty())
            .map(str::to_lowercase)
            .collect();
        let fits = |name: &str| {
            let name = split_parameters(name).0.to_lowercase();
            let own = name.rsplit(['#', '.']).next().unwrap_or_default();
            words.iter().all(|word| name.contains(word.as_str()))
                && words.iter().any(|word| own.contains(word.as_str()))
        };
        self.nodes()
            .filter(|(_, node)| node.kind != NodeKind::External && fits(&node.name))
            .map(|(id, _)| id)
            .collect()
    }
}
