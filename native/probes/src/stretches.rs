//! Divides a method into stretches, and finds the ways between them.
//!
//! A stretch is straight-line code. It ends at a jump, at a join, and where a new source line
//! follows an instruction that can throw, block or exit; so the lines of an entered stretch are
//! lines that ran.

use std::ops::Range;

use jripple_classfile::{Code, InsnIndex};
use jripple_flow::{BlockId, Cfg, Edge, EdgeKind, MethodThrows};

/// An edge into a stretch.
#[derive(Clone, Copy)]
pub(crate) struct WayIn {
    /// The stretch that it comes from.
    pub from: u16,
    /// Its number, if it is a branch edge.
    pub branch: Option<u16>,
}

/// How a stretch is entered and left.
#[derive(Clone, Copy, Default)]
pub(crate) struct Node {
    /// Its first instruction.
    pub start: u16,
    /// The block that holds its last instruction, if that instruction ends the block.
    exit: Option<BlockId>,
    /// Whether a thread that enters it may fail to reach its end.
    pub throws: bool,
    /// Whether it is entered by no edge: at the method's start, by an exception or by `ret`.
    pub entered_unseen: bool,
    /// Whether some way in, not a branch edge, comes from a stretch that can throw.
    pub entered_unsurely: bool,
    ways_in: u32,
    last_way_in: Option<WayIn>,
}

impl Node {
    /// The stretch that starts on a new line, after one that can throw.
    fn after_throwing(previous: u16, start: InsnIndex) -> Node {
        Node {
            start: start.0 as u16,
            entered_unsurely: true,
            ways_in: 1,
            last_way_in: Some(WayIn { from: previous, branch: None }),
            ..Node::default()
        }
    }

    /// A stretch follows from the ones before it, unless a thread can get here without an edge, or can
    /// stop on the way, or has a choice. In the last case its proof is that of the choice too.
    pub fn needs_proof(&self) -> bool {
        self.entered_unseen
            || self.entered_unsurely
            || self.only_way_in().is_some_and(|way| way.branch.is_some())
    }

    pub fn only_way_in(&self) -> Option<WayIn> {
        if self.ways_in == 1 && !self.entered_unseen { self.last_way_in } else { None }
    }
}

/// The stretches of a method, in code order.
#[derive(Default)]
pub(crate) struct Stretches {
    pub nodes: Vec<Node>,
    /// The stretch that each block starts in.
    of_block: Vec<u16>,
    /// For each block, whether a jump or an exception leads to it.
    jumped_to: Vec<bool>,
    /// Where each source line starts, and then the end of the code.
    line_starts: Vec<InsnIndex>,
}

fn handler_blocks(code: &Code, cfg: &Cfg) -> impl Iterator<Item = BlockId> {
    code.handlers().iter().map(|handler| cfg.block_of(code.position(handler.target)))
}

impl Stretches {
    /// Replaces them with those of another method. `is_woven` says that AspectJ has rewritten it.
    pub fn find(&mut self, code: &Code, cfg: &Cfg, throws: &MethodThrows<'_>, is_woven: bool) {
        self.find_jump_targets(code, cfg);
        self.line_starts.clear();
        code.for_each_line(|start, _| self.line_starts.push(start));
        self.line_starts.push(code.end());
        if is_woven {
            self.split_first_line(code);
        }
        self.divide(code, cfg, throws);
        for block in handler_blocks(code, cfg) {
            self.nodes[usize::from(self.of_block[block.get()])].entered_unseen = true;
        }
        self.connect(cfg);
    }

    /// Advice that runs before a method shares its first line. If the advice throws, the line that a person
    /// wrote has not run, so what follows a call counts there as if it were a new line.
    fn split_first_line(&mut self, code: &Code) {
        let place = self.line_starts.partition_point(|start| start.0 == 0);
        let calls = (1..self.line_starts[place].0).filter(|at| code[InsnIndex(at - 1)].opcode.is_invoke());
        self.line_starts.splice(place..place, calls.map(InsnIndex));
    }

    fn find_jump_targets(&mut self, code: &Code, cfg: &Cfg) {
        self.jumped_to.clear();
        self.jumped_to.resize(cfg.blocks().len(), false);
        for block in handler_blocks(code, cfg) {
            self.jumped_to[block.get()] = true;
        }
        for edge in cfg.edges() {
            self.jumped_to[edge.to.get()] |= edge.kind != EdgeKind::FallThrough;
        }
    }

    fn divide(&mut self, code: &Code, cfg: &Cfg, throws: &MethodThrows<'_>) {
        let Stretches { nodes, of_block, jumped_to, line_starts } = self;
        nodes.clear();
        of_block.clear();
        let mut current = Node { entered_unseen: true, ..Node::default() };
        let mut next_line = 0;
        for (id, block) in cfg.block_ids().zip(cfg.blocks()) {
            // A block that can only be fallen into, as at the edge of a `try`, continues the stretch before it.
            let continues = id == BlockId::ENTRY
                || (!jumped_to[id.get()] && code[InsnIndex(block.start.0 - 1)].opcode.falls_through());
            if !continues {
                nodes.push(Node { exit: Some(BlockId(id.0 - 1)), ..current });
                current = Node { start: block.start.0 as u16, ..Node::default() };
            }
            of_block.push(nodes.len() as u16);
            let mut at = block.start;
            while at < block.end {
                if line_starts[next_line] == at {
                    next_line += 1;
                    if current.throws {
                        let previous = nodes.len() as u16;
                        nodes.push(current);
                        current = Node::after_throwing(previous, at);
                    }
                }
                let end = line_starts[next_line].min(block.end);
                current.throws = current.throws || throws.any(at..end);
                at = end;
            }
        }
        nodes.push(Node { exit: cfg.block_ids().next_back(), ..current });
    }

    fn connect(&mut self, cfg: &Cfg) {
        for from in 0..self.nodes.len() {
            let throws = self.nodes[from].throws;
            for edge in self.edges_out(cfg, from) {
                let to = &mut self.nodes[usize::from(self.of_block[edge.to.get()])];
                to.ways_in += 1;
                to.last_way_in = Some(WayIn { from: from as u16, branch: edge.branch.map(|id| id.0 as u16) });
                to.entered_unseen |= edge.kind == EdgeKind::Resume;
                to.entered_unsurely |= throws && edge.branch.is_none();
            }
        }
    }

    /// None for a stretch that ends in the middle of a block.
    pub fn edges_out<'c>(&self, cfg: &'c Cfg, stretch: usize) -> &'c [Edge] {
        self.nodes[stretch].exit.map_or(&[], |block| cfg.edges_out(block))
    }

    /// The stretch that an edge leads to.
    pub fn target_of(&self, edge: &Edge) -> u16 {
        self.of_block[edge.to.get()]
    }

    /// The stretch that is sure to follow, if there is one.
    pub fn sure_successor(&self, cfg: &Cfg, stretch: usize) -> Option<u16> {
        let edge = self.edges_out(cfg, stretch).first()?;
        (edge.branch.is_none() && !self.nodes[stretch].throws).then(|| self.target_of(edge))
    }

    /// The instructions of a stretch.
    pub fn extent(&self, stretch: usize, code: &Code) -> Range<InsnIndex> {
        let start = |node: &Node| InsnIndex(node.start.into());
        start(&self.nodes[stretch])..self.nodes.get(stretch + 1).map_or(code.end(), start)
    }

    /// Whether what a thread does right after a stretch shows that it came from there: it takes a branch
    /// edge, or goes on to the next line.
    pub fn is_followed_only_by_its_own(&self, cfg: &Cfg, stretch: usize) -> bool {
        self.nodes[stretch].exit.is_none()
            || self.edges_out(cfg, stretch).first().is_some_and(|edge| edge.branch.is_some())
    }

    /// Whether a thread that enters the stretch is sure to take one of the branch edges at its end.
    pub fn is_sure_to_branch(&self, cfg: &Cfg, stretch: usize) -> bool {
        let ends_in_branch = self.edges_out(cfg, stretch).first().is_some_and(|edge| edge.branch.is_some());
        ends_in_branch && !self.nodes[stretch].throws
    }
}
