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
use jripple_flow::{BlockId, Cfg, Edge, EdgeKind};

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
pub(crate) struct Stretches<'a> {
    cfg: &'a Cfg,
    nodes: Vec<Node>,
    /// The stretch that each block starts in.
    of_block: Vec<u16>,
}

impl<'a> Stretches<'a> {
    pub fn new(code: &Code, cfg: &'a Cfg, throws: &[bool]) -> Self {
        // A block that can only be fallen into, as at the edge of a `try`, continues the stretch before it.
        let mut continues = vec![true; cfg.blocks().len()];
        let handlers = || code.handlers().iter().map(|handler| cfg.block_of(code.position(handler.target)));
        let jumped_to =
            cfg.edges().iter().filter(|edge| edge.kind != EdgeKind::FallThrough).map(|edge| edge.to);
        handlers().chain(jumped_to).for_each(|block| continues[block.get()] = false);

        let lines = code.line_of_each_instruction();
        let mut nodes = Vec::with_capacity(cfg.blocks().len() + code.lines.len());
        let mut of_block = Vec::with_capacity(cfg.blocks().len());
        let mut node = Node { entered_unseen: true, ..Node::default() };
        for (id, block) in cfg.block_ids().zip(cfg.blocks()) {
            let fallen_into =
                id != BlockId::ENTRY && code[InsnIndex(block.start.0 - 1)].opcode.falls_through();
            if id != BlockId::ENTRY && !(continues[id.get()] && fallen_into) {
                nodes.push(Node { exit: Some(BlockId(id.0 - 1)), ..node });
                node = Node { start: block.start.0 as u16, ..Node::default() };
            }
            of_block.push(nodes.len() as u16);
            for at in block.start.get()..block.end.get() {
                if node.throws && lines[at] != lines[at - 1] {
                    let way_in = Some((nodes.len() as u16, None));
                    nodes.push(node);
                    node = Node {
                        start: at as u16,
                        entered_unsurely: true,
                        ways_in: 1,
                        way_in,
                        ..Node::default()
                    };
                }
                node.throws |= throws[at];
            }
        }
        nodes.push(Node { exit: cfg.block_ids().next_back(), ..node });

        let mut stretches = Stretches { cfg, nodes, of_block };
        handlers().for_each(|block| {
            stretches.nodes[usize::from(stretches.of_block[block.get()])].entered_unseen = true
        });
        stretches.connect();
        stretches
    }

    fn connect(&mut self) {
        for from in 0..self.nodes.len() {
            let throws = self.nodes[from].throws;
            for edge in self.edges_out(from) {
                let to = &mut self.nodes[usize::from(self.of_block[edge.to.get()])];
                to.ways_in += 1;
                to.way_in = Some((from as u16, edge.branch.map(|branch| branch.0 as u16)));
                to.entered_unseen |= edge.kind == EdgeKind::Resume;
                to.entered_unsurely |= throws && edge.branch.is_none();
            }
        }
    }

    fn edges_out(&self, stretch: usize) -> &'a [Edge] {
        self.nodes[stretch].exit.map_or(&[], |block| self.cfg.edges_out(block))
    }

    /// The stretch that is sure to follow.
    fn next(&self, stretch: usize) -> u16 {
        match self.edges_out(stretch).first() {
            Some(edge) if edge.branch.is_none() && !self.nodes[stretch].throws => {
                self.of_block[edge.to.get()]
            }
            _ => NONE,
        }
    }

    /// The exact plan. With `probe_entry` the method's first instruction gets a probe in any case.
    pub fn exact(&self, probe_entry: bool) -> Plan {
        let reaches_branch = |stretch: usize| {
            let branches = self.edges_out(stretch).first().is_some_and(|edge| edge.branch.is_some());
            branches && !self.nodes[stretch].throws && !(probe_entry && stretch == 0)
        };
        let arrival = |from: u16, branch: u16| Arrival {
            branch,
            from: if reaches_branch(from.into()) { from } else { NONE },
        };
        let mut plan = Plan::with_capacity(self.nodes.len());
        for (index, node) in self.nodes.iter().enumerate() {
            let own = match node.only_way_in() {
                Some((from, Some(branch))) => arrival(from, branch),
                _ => Arrival::UNKNOWN,
            };
            plan.stretches.push(Stretch { start: node.start, next: self.next(index), arrival: own });
            if (node.entered_unseen || node.entered_unsurely || own.branch != NONE) && !reaches_branch(index)
            {
                plan.add(Site::Before(InsnIndex(node.start.into())), index as u16, own);
            }
            for edge in self.edges_out(index) {
                let to = self.of_block[edge.to.get()];
                let Some(branch) =
                    edge.branch.filter(|_| self.nodes[usize::from(to)].only_way_in().is_none())
                else {
                    continue;
                };
                let at = self.cfg[edge.from].last();
                let site = match edge.kind {
                    EdgeKind::False => Site::NotTaken(at),
                    EdgeKind::True => Site::Taken(at),
                    _ => Site::Case(at, self.cfg[edge.to].start),
                };
                plan.add(site, to, arrival(index as u16, branch.0 as u16));
            }
        }
        plan
    }

    /// A plan with about `budget` probes, for a method that has no room for the exact one. Each
    /// probe also proves the chain of only ways in before it, so straight-line code that runs to its
    /// end still comes out right.
    pub fn coarse(&self, budget: usize) -> Plan {
        let mut plan = Plan::with_capacity(self.nodes.len());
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
        plan
    }
}

impl Plan {
    fn with_capacity(stretches: usize) -> Plan {
        let probes = stretches + stretches / 2;
        Plan {
            stretches: Vec::with_capacity(stretches),
            proofs: Vec::with_capacity(probes),
            sites: Vec::with_capacity(probes),
        }
    }

    fn add(&mut self, site: Site, stretch: u16, arrival: Arrival) {
        self.sites.push(site);
        self.proofs.push(Proof { stretch, arrival });
    }
}
