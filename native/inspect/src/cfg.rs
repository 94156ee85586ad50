//! The control-flow graph.

use jripple_classfile::Operand;
use jripple_flow::{BlockId, Cfg, Edge, EdgeKind};
use jripple_render::picture::{self, Node, Picture, Tone};
use serde_json::json;

use crate::subject::{Subject, View};

/// The name of an edge's kind in JSON: that of its variant, in small letters.
fn kind_name(kind: EdgeKind) -> String {
    match kind {
        EdgeKind::Exception(_) => "exception".into(),
        _ => format!("{kind:?}").to_lowercase(),
    }
}

/// As in `-> B2 true (back) (taken)`.
fn edge_line(to: BlockId, label: &str, is_back: bool, taken: Option<bool>) -> String {
    let back = if is_back { " (back)" } else { "" };
    let outcome = match taken {
        Some(true) => " (taken)",
        Some(false) => " (not taken)",
        None => "",
    };
    // An empty label would leave two spaces before a bracket.
    format!("      -> B{} {label}{back}{outcome}", to.0).replace("  (", " (")
}

impl Subject<'_, '_> {
    fn edge_label(&self, cfg: &Cfg, edge: &Edge) -> String {
        match (edge.kind, self.code[cfg[edge.from].last()].operand) {
            (EdgeKind::Case, Operand::Switch(id)) => {
                let cases = self
                    .code
                    .switch(id)
                    .cases
                    .iter()
                    .filter(|(_, label)| self.code.position(*label) == cfg[edge.to].start);
                format!("case {}", cases.map(|(value, _)| value.to_string()).collect::<Vec<_>>().join(", "))
            }
            (EdgeKind::Exception(rank), _) => {
                let class = self.code.handlers()[usize::from(rank)]
                    .catches
                    .map(|class| self.class.describe_constant(class));
                format!(
                    "catch {}",
                    class.as_deref().and_then(|name| name.rsplit('.').next()).unwrap_or("any")
                )
            }
            (EdgeKind::True, _) => "true".into(),
            (EdgeKind::False, _) => "false".into(),
            (EdgeKind::Default, _) => "default".into(),
            (EdgeKind::Resume, _) => "after the subroutine".into(),
            _ => String::new(),
        }
    }

    /// Whether control passed along an edge; `None` if the data cannot tell.
    ///
    /// The data records only branch edges. Any other edge was not taken if one of its ends did not run.
    /// If both ran it was taken, unless it is an exception's and there are other ways into its handler.
    fn taken(&self, cfg: &Cfg, edge: &Edge) -> Option<bool> {
        let hits = self.hits.as_ref()?;
        let last = cfg[edge.from].last();
        if let Some(branch) = edge.branch {
            return Some(hits.branch(branch.0));
        }
        let is_exception = matches!(edge.kind, EdgeKind::Exception(_));
        let source = if is_exception { cfg[edge.from].start } else { last };
        if !hits.instruction(cfg[edge.to].start) || !hits.instruction(source) {
            return Some(false);
        }
        if is_exception && cfg.edges_in(edge.to).count() != 1 {
            return None;
        }
        Some(true)
    }

    fn coverage(&self, cfg: &Cfg, block: BlockId) -> Option<(&'static str, Tone)> {
        let hits = self.hits.as_ref()?;
        Some(match cfg[block].indexes().filter(|index| hits.instruction(*index)).count() {
            0 => ("missed", Tone::Bad),
            count if count < cfg[block].indexes().count() => ("partly covered", Tone::Partial),
            _ => ("covered", Tone::Good),
        })
    }

    fn block_lines(&self, cfg: &Cfg, block: BlockId, more: &[String]) -> Vec<String> {
        let lines = || cfg[block].indexes().filter_map(|index| self.lines[index.get()]);
        let span = lines().min().zip(lines().max()).map(|(first, last)| {
            if first == last { format!("line {first}") } else { format!("lines {first}-{last}") }
        });
        let heading = [format!("B{}", block.0)]
            .into_iter()
            .chain(span)
            .chain(self.coverage(cfg, block).map(|(word, _)| word.into()))
            .chain(more.iter().cloned());
        let instructions = cfg[block].indexes().map(|index| {
            format!("{:>4}  {}", self.offset(index), self.class.describe_instruction(&self.code, index))
        });
        [heading.collect::<Vec<_>>().join(", ")].into_iter().chain(instructions).collect()
    }

    /// The blocks and edges, with loops and dominators.
    pub fn flow(&self) -> View {
        let cfg = Cfg::new(&self.code);
        let graph = cfg.graph();
        let dominators = graph.dominators();
        let post_dominators = graph.post_dominators();
        let deciders = graph.control_dependence();
        let mut lines = Vec::new();
        let mut blocks = Vec::new();
        let mut edges = Vec::new();
        for block in cfg.block_ids() {
            let above = dominators.immediate(block).map(|other| other.0);
            let below = post_dominators.immediate(block).map(|other| other.0);
            let mut notes = Vec::new();
            if graph.rank(block).is_none() {
                notes.push("dead".into());
            }
            if graph.is_loop_header(block) {
                notes.push("loop header".into());
            }
            if let Some(other) = above {
                notes.push(format!("dominated by B{other}"));
            }
            for (at, line) in self.block_lines(&cfg, block, &notes).iter().enumerate() {
                let indent = if at == 0 { "  " } else { "    " };
                lines.push(format!("{indent}{line}"));
            }
            blocks.push(json!({
                "id": block.0,
                "instructions": cfg[block].indexes().map(|index| self.instruction(index)).collect::<Vec<_>>(),
                "coverage": self.coverage(&cfg, block).map(|(word, _)| word),
                "loopHeader": graph.is_loop_header(block),
                "dominator": above,
                "postDominator": below,
                "controlledBy": deciders[block.get()].iter().map(|other| other.0).collect::<Vec<_>>(),
            }));
            for edge in cfg.edges_out(block) {
                let label = self.edge_label(&cfg, edge);
                let taken = self.taken(&cfg, edge);
                let is_back = graph.is_back_edge(edge.from, edge.to);
                lines.push(edge_line(edge.to, &label, is_back, taken));
                edges.push(json!({
                    "from": edge.from.0,
                    "to": edge.to.0,
                    "kind": kind_name(edge.kind),
                    "label": label,
                    "back": is_back,
                    "taken": taken,
                }));
            }
        }
        self.view(lines, json!({"blocks": blocks, "edges": edges}))
    }

    /// The blocks and edges, coloured by what ran. Edges of exceptions, and those not taken, are dashed.
    pub fn picture(&self) -> Picture {
        let cfg = Cfg::new(&self.code);
        let node = |block: BlockId| Node {
            lines: self.block_lines(&cfg, block, &[]),
            name: format!("B{}", block.0),
            tone: self.coverage(&cfg, block).map_or(Tone::Plain, |(_, tone)| tone),
        };
        let edge = |edge: &Edge| picture::Edge {
            from: edge.from.get(),
            to: edge.to.get(),
            label: self.edge_label(&cfg, edge),
            tone: self
                .taken(&cfg, edge)
                .map_or(Tone::Plain, |taken| if taken { Tone::Good } else { Tone::Bad }),
            dashed: matches!(edge.kind, EdgeKind::Exception(_)) || self.taken(&cfg, edge) == Some(false),
        };
        Picture {
            title: self.name(),
            nodes: cfg.block_ids().map(node).collect(),
            edges: cfg.edges().iter().map(edge).collect(),
            sideways: false,
        }
    }
}
