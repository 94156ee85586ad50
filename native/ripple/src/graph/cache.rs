//! A graph as bytes, so that a command need not read every class again. It is only a cache: bytes
//! from another release, or for other classes, are refused.

use jripple_coverage::Digest;
use jripple_coverage::file::{WireReader, WireWriter};

use super::{EdgeKind, Graph, Link, Node, NodeId, NodeKind};

const KINDS: [NodeKind; 6] = [
    NodeKind::Type,
    NodeKind::LocalType,
    NodeKind::External,
    NodeKind::Method,
    NodeKind::Field,
    NodeKind::Package,
];

fn seal(stamp: Digest, body: &[u8]) -> u64 {
    Digest::of(format!("{} {} {}", env!("CARGO_PKG_VERSION"), stamp.0, Digest::of(body).0)).0
}

fn optional(id: Option<NodeId>) -> u64 {
    id.map_or(0, |id| u64::from(id.0) + 1)
}

fn read_optional(input: &mut WireReader<'_>) -> Option<Option<NodeId>> {
    Some(input.number::<u32>()?.checked_sub(1).map(NodeId))
}

impl Graph {
    /// `stamp` stands for the classes that it was made from.
    pub(crate) fn to_bytes(&self, stamp: Digest) -> Vec<u8> {
        let mut out = Vec::new();
        out.number(self.entries.len() as u64);
        for entry in &self.entries {
            out.number(entry.as_ref().map_or(KINDS.len(), |entry| entry.node.kind as usize) as u64);
            let Some(super::Entry { node, uses, .. }) = entry else { continue };
            out.text(&node.name);
            out.text(node.source_file.as_deref().unwrap_or_default());
            let (first, last) =
                node.lines.map_or((0, 0), |(first, last)| (u64::from(first) + 1, last.into()));
            out.number(optional(node.parent));
            out.number(first);
            out.number(last);
            out.number(uses.len() as u64);
            for link in uses {
                out.number(link.node.0.into());
                out.number(link.kind as u64);
                out.number(optional(link.receiver));
                out.number(link.count.into());
            }
        }
        out.number(self.mains.len() as u64);
        for main in &self.mains {
            out.number(main.0.into());
        }
        for (key, node) in &self.code {
            out.hash(key.0);
            out.number(node.0.into());
        }
        out.hash(seal(stamp, &out));
        out
    }

    pub(crate) fn from_bytes(bytes: &[u8], stamp: Digest) -> Option<Graph> {
        let (body, _) = bytes
            .split_last_chunk()
            .filter(|(body, hash)| u64::from_le_bytes(**hash) == seal(stamp, body))?;
        let input = &mut WireReader(body);
        let mut graph = Graph::default();
        for _ in 0..input.number::<u32>()? {
            let Some(&kind) = KINDS.get(input.number::<usize>()?) else {
                graph.entries.push(None);
                continue;
            };
            let name = input.text()?.into();
            let source_file = Some(input.text()?).filter(|file| !file.is_empty()).map(Into::into);
            let parent = read_optional(input)?;
            let lines = input.number::<u32>()?.checked_sub(1).map(|first| first as u16).zip(input.number());
            let id = graph.push(Node { name, kind, parent, source_file, lines });
            let count = input.number::<usize>()?;
            let uses = &mut graph.entry_mut(id)?.uses;
            uses.reserve_exact(count.min(body.len()));
            for _ in 0..count {
                uses.push(Link {
                    node: NodeId(input.number()?),
                    kind: *EdgeKind::ALL.get(input.number::<usize>()?)?,
                    receiver: read_optional(input)?,
                    count: input.number()?,
                });
            }
        }
        graph.mains =
            (0..input.number::<u32>()?).map(|_| input.number().map(NodeId)).collect::<Option<_>>()?;
        while !input.0.is_empty() {
            graph.code.push((Digest(input.hash()?), NodeId(input.number()?)));
        }
        graph.link_back();
        Some(graph)
    }
}
