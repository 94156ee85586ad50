//! Chooses the fewest probes that tell exactly which stretches and branch edges were entered.
//!
//! A stretch is straight-line code. It ends at a jump, at a join, and where a new source line
//! follows an instruction that can throw, block or exit; so the lines of an entered stretch are
//! lines that ran. Every branch edge is proved by a probe. A stretch needs none of its own when
//! each way into it is sure to be followed through, or when it is sure to reach a branch.
//!
//! All that a probe proves happens within a few instructions of it, none of which can stop the
//! thread. So the proofs also hold for a window between two resets.

use jripple_classfile::{Code, InsnIndex};
use jripple_flow::{BlockId, Cfg, Edge, EdgeKind, MethodThrows};

use crate::map::{Arrival, NONE, Proof, Stretch};

/// Where a probe's instructions go.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Site {
    /// Before this instruction, after its labels.
    Before(InsnIndex),
    /// On the way out of this conditional jump when it is not taken.
    NotTaken(InsnIndex),
    /// On the way out of this conditional jump when it is taken.
    Taken(InsnIndex),
    /// On the way from this switch to that target.
    Case(InsnIndex, InsnIndex),
}

impl Site {
    /// The instruction whose line and handlers the probe shares.
    pub fn index(self) -> InsnIndex {
        let (Site::Before(index) | Site::NotTaken(index) | Site::Taken(index) | Site::Case(index, _)) = self;
        index
    }
}

/// The probes of one method, in code order.
#[derive(Default)]
pub(crate) struct Plan {
    pub stretches: Vec<Stretch>,
    pub proofs: Vec<Proof>,
    pub sites: Vec<Site>,
}

/// How a stretch is entered and left.
#[derive(Clone, Copy, Default)]
struct Node {
    start: u16,
    /// The block that holds its last instruction, if that instruction ends the block.
    exit: Option<BlockId>,
    throws: bool,
    /// Whether it is entered at the method's start, by an exception or by `ret`.
    entered_unseen: bool,
    /// Whether some way in, not a branch edge, comes from a stretch that can throw.
    entered_unsurely: bool,
    ways_in: u32,
    /// One of the ways in: the only one, if there is only one.
    way_in: Option<(u16, Option<u16>)>,
}

impl Node {
    fn only_way_in(&self) -> Option<(u16, Option<u16>)> {
        self.way_in.filter(|_| self.ways_in == 1 && !self.entered_unseen)
    }
}

/// The stretches of a method and the ways between them.
#[derive(Default)]
pub(crate) struct Stretches {
    nodes: Vec<Node>,
    /// The stretch that each block starts in.
    of_block: Vec<u16>,
    /// For each block, whether a jump or an exception leads to it.
    jumped_to: Vec<bool>,
    /// Where each source line starts, and then the end of the code.
    line_starts: Vec<InsnIndex>,
}

impl Stretches {
    /// Replaces them with those of another method.
    pub fn find(&mut self, code: &Code, cfg: &Cfg, throws: &MethodThrows<'_>) {
        let Stretches { nodes, of_block, jumped_to, line_starts } = self;
        jumped_to.clear();
        jumped_to.resize(cfg.blocks().len(), false);
        let handlers = || code.handlers().iter().map(|handler| cfg.block_of(code.position(handler.target)));
        handlers().for_each(|block| jumped_to[block.get()] = true);
        cfg.edges().iter().for_each(|edge| jumped_to[edge.to.get()] |= edge.kind != EdgeKind::FallThrough);
        line_starts.clear();
        code.for_each_line(|start, _| line_starts.push(start));
        line_starts.push(code.end());

        nodes.clear();
        of_block.clear();
        let (mut node, mut line) = (Node { entered_unseen: true, ..Node::default() }, 0);
        for (id, block) in cfg.block_ids().zip(cfg.blocks()) {
            // A block that can only be fallen into, as at the edge of a `try`, continues the stretch before it.
            if id != BlockId::ENTRY
                && (jumped_to[id.get()] || !code[InsnIndex(block.start.0 - 1)].opcode.falls_through())
            {
                nodes.push(Node { exit: Some(BlockId(id.0 - 1)), ..node });
                node = Node { start: block.start.0 as u16, ..Node::default() };
            }
            of_block.push(nodes.len() as u16);
            let mut at = block.start;
            while at < block.end {
                if line_starts[line] == at {
                    line += 1;
                    if node.throws {
                        let way_in = Some((nodes.len() as u16, None));
                        nodes.push(node);
                        node = Node {
                            start: at.0 as u16,
                            entered_unsurely: true,
                            ways_in: 1,
                            way_in,
                            ..Node::default()
                        };
                    }
                }
                let end = line_starts[line].min(block.end);
                node.throws = node.throws || throws.any(at..end);
                at = end;
            }
        }
        nodes.push(Node { exit: cfg.block_ids().next_back(), ..node });
        handlers().for_each(|block| nodes[usize::from(of_block[block.get()])].entered_unseen = true);
        self.connect(cfg);
    }

    fn connect(&mut self, cfg: &Cfg) {
        for from in 0..self.nodes.len() {
            let throws = self.nodes[from].throws;
            for edge in self.edges_out(cfg, from) {
                let to = &mut self.nodes[usize::from(self.of_block[edge.to.get()])];
                to.ways_in += 1;
                to.way_in = Some((from as u16, edge.branch.map(|branch| branch.0 as u16)));
                to.entered_unseen |= edge.kind == EdgeKind::Resume;
                to.entered_unsurely |= throws && edge.branch.is_none();
            }
        }
    }

    fn edges_out<'c>(&self, cfg: &'c Cfg, stretch: usize) -> &'c [Edge] {
        self.nodes[stretch].exit.map_or(&[], |block| cfg.edges_out(block))
    }

    /// The stretch that is sure to follow.
    fn next(&self, cfg: &Cfg, stretch: usize) -> u16 {
        match self.edges_out(cfg, stretch).first() {
            Some(edge) if edge.branch.is_none() && !self.nodes[stretch].throws => {
                self.of_block[edge.to.get()]
            }
            _ => NONE,
        }
    }

    /// The exact plan. With `probe_entry` the method's first instruction gets a probe in any case.
    pub fn exact(&self, cfg: &Cfg, probe_entry: bool, plan: &mut Plan) {
        let reaches_branch = |stretch: usize| {
            let branches = self.edges_out(cfg, stretch).first().is_some_and(|edge| edge.branch.is_some());
            branches && !self.nodes[stretch].throws && !(probe_entry && stretch == 0)
        };
        let arrival = |from: u16, branch: u16| Arrival {
            branch,
            from: if reaches_branch(from.into()) { from } else { NONE },
        };
        plan.clear();
        for (index, node) in self.nodes.iter().enumerate() {
            let own = match node.only_way_in() {
                Some((from, Some(branch))) => arrival(from, branch),
                _ => Arrival::UNKNOWN,
            };
            plan.stretches.push(Stretch { start: node.start, next: self.next(cfg, index), arrival: own });
            if (node.entered_unseen || node.entered_unsurely || own.branch != NONE) && !reaches_branch(index)
            {
                plan.add(Site::Before(InsnIndex(node.start.into())), index as u16, own);
            }
            for edge in self.edges_out(cfg, index) {
                let to = self.of_block[edge.to.get()];
                let Some(branch) =
                    edge.branch.filter(|_| self.nodes[usize::from(to)].only_way_in().is_none())
                else {
                    continue;
                };
                let at = cfg[edge.from].last();
                let site = match edge.kind {
                    EdgeKind::False => Site::NotTaken(at),
                    EdgeKind::True => Site::Taken(at),
                    _ => Site::Case(at, cfg[edge.to].start),
                };
                plan.add(site, to, arrival(index as u16, branch.0 as u16));
            }
        }
    }

    /// A plan with about `budget` probes, for a method that has no room for the exact one. Each
    /// probe also proves the chain of only ways in before it, so straight-line code that runs to its
    /// end still comes out right.
    pub fn coarse(&self, budget: usize, plan: &mut Plan) {
        plan.clear();
        let stride = self.nodes.len().div_ceil(budget);
        let last = self.nodes.len() - 1;
        for (index, node) in self.nodes.iter().enumerate() {
            let way_in = node.only_way_in();
            let arrival = way_in
                .map_or(Arrival::UNKNOWN, |(from, branch)| Arrival { branch: branch.unwrap_or(NONE), from });
            plan.stretches.push(Stretch { start: node.start, next: NONE, arrival });
            if index == 0 || (budget > 1 && (last - index).is_multiple_of(stride)) {
                plan.add(Site::Before(InsnIndex(node.start.into())), index as u16, arrival);
            }
        }
    }
}

impl Plan {
    fn clear(&mut self) {
        self.stretches.clear();
        self.proofs.clear();
        self.sites.clear();
    }

    fn add(&mut self, site: Site, stretch: u16, arrival: Arrival) {
        self.sites.push(site);
        self.proofs.push(Proof { stretch, arrival });
    }
}
