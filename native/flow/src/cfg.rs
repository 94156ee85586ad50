//! The control-flow graph.

use std::ops::Range;

use jripple_classfile::{Code, ConstantPool, InsnIndex, Opcode, Operand};

use crate::branches::{BranchId, for_each_branch_target};
use crate::graph::{BlockId, Graph};

/// Instructions that are entered only at the first, jump only at the last, and share their handlers.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Block {
    /// The first instruction.
    pub start: InsnIndex,
    /// The position after the last instruction.
    pub end: InsnIndex,
    edges: Range<u32>,
}

impl Block {
    /// The last instruction.
    #[inline]
    pub fn last(&self) -> InsnIndex {
        InsnIndex(self.end.0 - 1)
    }

    /// The positions of the block's instructions.
    #[inline]
    pub fn indexes(&self) -> impl DoubleEndedIterator<Item = InsnIndex> + use<> {
        (self.start.0..self.end.0).map(InsnIndex)
    }
}

/// Why control passes along an edge.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum EdgeKind {
    /// The block ends without a jump.
    FallThrough,
    /// `goto` or `jsr`.
    Jump,
    /// A conditional jump is taken.
    True,
    /// A conditional jump is not taken.
    False,
    /// A switch goes to one of its cases.
    Case,
    /// A switch goes to its default, or to a case that shares the default's code.
    Default,
    /// From a `jsr` to the instruction after it, where the subroutine's `ret` comes back.
    Resume,
    /// An exception reaches the handler of this rank in the exception table.
    Exception(u16),
}

/// A way from one block to another.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Edge {
    /// The block that is left.
    pub from: BlockId,
    /// The block that is entered.
    pub to: BlockId,
    /// Why.
    pub kind: EdgeKind,
    /// Its number, if it leaves a conditional jump or a switch.
    pub branch: Option<BranchId>,
}

/// The basic blocks of a method and the edges between them.
#[derive(Debug, Clone, Default)]
pub struct Cfg {
    blocks: Vec<Block>,
    edges: Vec<Edge>,
    block_of: Vec<BlockId>,
    branches: u32,
    /// One bit an instruction: whether it starts a block.
    leaders: Vec<u64>,
}

impl Cfg {
    /// The whole graph. Every block in a protected range has an edge to the handler.
    pub fn new(code: &Code) -> Cfg {
        Cfg::build(code, &[], |_| true)
    }

    /// The same blocks, without the exception edges, whose number can be quadratic.
    pub fn without_exceptions(code: &Code) -> Cfg {
        let mut cfg = Cfg::default();
        cfg.rebuild_without_exceptions(code);
        cfg
    }

    /// Like [`without_exceptions`](Self::without_exceptions), in the memory of this graph.
    // This serves the agent's workspace, which reuses one graph's memory for every method.
    #[doc(hidden)]
    pub fn rebuild_without_exceptions(&mut self, code: &Code) {
        self.rebuild(code, &[], |_| false);
    }

    /// The graph in which an exception leaves a block only at its end: in a protected range each
    /// instruction that can throw ends its block, and only these blocks have exception edges.
    pub fn split_at_exceptions(code: &Code, pool: &ConstantPool<'_>) -> Cfg {
        let protected = |index: InsnIndex| code.handlers().iter().any(|handler| handler.covers(code, index));
        let throwing =
            code.iter().filter(|(index, instruction)| instruction.can_throw(pool) && protected(*index));
        let leaders: Vec<_> = throwing.map(|(index, _)| index.next()).collect();
        Cfg::build(code, &leaders, |block| code[block.last()].can_throw(pool))
    }

    fn build(code: &Code, leaders: &[InsnIndex], throws: impl Fn(&Block) -> bool) -> Cfg {
        let mut cfg = Cfg::default();
        cfg.rebuild(code, leaders, throws);
        cfg
    }

    #[inline]
    fn rebuild(&mut self, code: &Code, leaders: &[InsnIndex], throws: impl Fn(&Block) -> bool) {
        self.split_into_blocks(code, leaders);
        let Cfg { blocks, edges, block_of, .. } = self;
        let mut branches = 0;
        edges.clear();
        edges.reserve(2 * blocks.len() - blocks.len().min(2));
        for (from, block) in blocks.iter_mut().enumerate() {
            let first = edges.len() as u32;
            let mut add = |target: InsnIndex, kind, branch| {
                // Control may run off the end of dead code.
                if let Some(&to) = block_of.get(target.get()) {
                    edges.push(Edge { from: BlockId(from as u32), to, kind, branch });
                }
            };
            let last = &code[block.last()];
            match (last.opcode, last.operand) {
                (Opcode::Goto | Opcode::Jsr, Operand::Target(label)) => {
                    add(code.position(label), EdgeKind::Jump, None);
                    if last.opcode == Opcode::Jsr {
                        add(block.end, EdgeKind::Resume, None);
                    }
                }
                (opcode, Operand::Target(_) | Operand::Switch(_)) => {
                    use EdgeKind::*;
                    let (mut kind, others) = if opcode.is_switch() { (Default, Case) } else { (False, True) };
                    for_each_branch_target(code, block.last(), |target| {
                        add(target, kind, Some(BranchId(branches)));
                        kind = others;
                        branches += 1;
                    });
                }
                (opcode, _) if opcode.falls_through() => add(block.end, EdgeKind::FallThrough, None),
                _ => {}
            }
            if throws(block) {
                for (rank, handler) in
                    code.handlers().iter().enumerate().filter(|(_, h)| h.covers(code, block.start))
                {
                    add(code.position(handler.target), EdgeKind::Exception(rank as u16), None);
                }
            }
            block.edges = first..edges.len() as u32;
        }
        self.branches = branches;
    }

    fn split_into_blocks(&mut self, code: &Code, leaders: &[InsnIndex]) {
        let Cfg { blocks, block_of, leaders: bits, .. } = self;
        bits.clear();
        bits.resize(code.end().get() / 64 + 1, 0);
        let mut lead = |index: InsnIndex| bits[index.get() / 64] |= 1 << (index.0 % 64);
        lead(code.end());
        for leader in leaders {
            lead(*leader);
        }
        for index in code.transfers().iter() {
            code.for_each_target(&code[*index], &mut lead);
            lead(index.next());
        }
        for handler in code.handlers() {
            lead(code.position(handler.start));
            lead(code.position(handler.end));
            lead(code.position(handler.target));
        }
        // Each leader but the first ends a block.
        bits[0] &= !1;
        blocks.clear();
        block_of.clear();
        block_of.reserve(code.end().get());
        for (word, mut bits) in (0..).zip(bits.iter().copied()) {
            while bits != 0 {
                let start = InsnIndex(block_of.len() as u32);
                let end = InsnIndex(64 * word + bits.trailing_zeros());
                block_of.resize(end.get(), BlockId(blocks.len() as u32));
                blocks.push(Block { start, end, edges: 0..0 });
                bits &= bits - 1;
            }
        }
    }

    /// The blocks, in code order.
    #[inline]
    pub fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    /// The id of each block.
    pub fn block_ids(&self) -> impl DoubleEndedIterator<Item = BlockId> + use<> {
        (0..self.blocks.len() as u32).map(BlockId)
    }

    /// All edges, ordered by the block that they leave.
    #[inline]
    pub fn edges(&self) -> &[Edge] {
        &self.edges
    }

    /// The edges that leave a block, exception edges last.
    #[inline]
    pub fn edges_out(&self, block: BlockId) -> &[Edge] {
        let range = &self[block].edges;
        &self.edges[range.start as usize..range.end as usize]
    }

    /// The edges that enter a block. For many such questions, make the [`graph`](Self::graph).
    pub fn edges_in(&self, block: BlockId) -> impl Iterator<Item = &Edge> {
        self.edges.iter().filter(move |edge| edge.to == block)
    }

    /// The edges that lead from one block straight to another.
    pub fn edges_between(&self, from: BlockId, to: BlockId) -> impl Iterator<Item = &Edge> {
        self.edges_out(from).iter().filter(move |edge| edge.to == to)
    }

    /// The blocks and edges, for questions about paths, loops and dominance.
    pub fn graph(&self) -> Graph {
        let goes_on = |block: BlockId| {
            self.edges_out(block).first().is_some_and(|edge| !matches!(edge.kind, EdgeKind::Exception(_)))
        };
        let exits = self.block_ids().filter(|block| !goes_on(*block));
        Graph::new(self.blocks.len(), self.edges.iter().map(|edge| (edge.from, edge.to)), exits)
    }

    /// The block that holds an instruction.
    #[inline]
    pub fn block_of(&self, index: InsnIndex) -> BlockId {
        self.block_of[index.get()]
    }

    /// The number of branch edges.
    pub fn branch_count(&self) -> u32 {
        self.branches
    }
}

impl std::ops::Index<BlockId> for Cfg {
    type Output = Block;

    #[inline]
    fn index(&self, block: BlockId) -> &Block {
        &self.blocks[block.get()]
    }
}
