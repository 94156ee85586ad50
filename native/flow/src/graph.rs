//! Paths and loops, in a method's blocks or in those of its SSA form.

use std::collections::BTreeSet;

/// A basic block. Blocks are numbered in code order, and the method starts in block zero.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct BlockId(pub u32);

impl BlockId {
    /// The block where the method starts.
    pub const ENTRY: BlockId = BlockId(0);

    /// The block as a slice index.
    #[inline]
    pub fn get(self) -> usize {
        self.0 as usize
    }
}

/// Which way a search follows edges.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    /// The way that control flows.
    Forward,
    /// Against it.
    Backward,
}

/// Blocks and which follows which. Control starts in [`BlockId::ENTRY`].
#[derive(Debug, Clone)]
pub struct Graph {
    successors: Vec<Vec<BlockId>>,
    predecessors: Vec<Vec<BlockId>>,
    exits: Vec<BlockId>,
    /// The blocks that can be reached, in reverse postorder.
    order: Vec<BlockId>,
    /// Each block's place in `order`.
    ranks: Vec<Option<u32>>,
}

impl Graph {
    /// A graph of `blocks` blocks. `exits` are those in which control may leave the method.
    ///
    /// # Panics
    /// If an edge names a block that does not exist.
    pub fn new(
        blocks: usize,
        edges: impl IntoIterator<Item = (BlockId, BlockId)>,
        exits: impl IntoIterator<Item = BlockId>,
    ) -> Graph {
        let mut edges: Vec<_> = edges.into_iter().collect();
        edges.sort_unstable();
        edges.dedup();
        let mut successors = vec![Vec::new(); blocks];
        let mut predecessors = vec![Vec::new(); blocks];
        for (from, to) in edges {
            successors[from.get()].push(to);
            predecessors[to.get()].push(from);
        }
        let order = reverse_postorder(&successors);
        let mut ranks = vec![None; blocks];
        for (block, rank) in order.iter().zip(0..) {
            ranks[block.get()] = Some(rank);
        }
        Graph { successors, predecessors, exits: exits.into_iter().collect(), order, ranks }
    }

    /// All blocks.
    pub fn blocks(&self) -> impl DoubleEndedIterator<Item = BlockId> + ExactSizeIterator + use<> {
        (0..self.successors.len() as u32).map(BlockId)
    }

    /// The distinct blocks that follow one, ascending.
    pub fn successors(&self, block: BlockId) -> &[BlockId] {
        &self.successors[block.get()]
    }

    /// The distinct blocks that lead to one, ascending.
    pub fn predecessors(&self, block: BlockId) -> &[BlockId] {
        &self.predecessors[block.get()]
    }

    /// The blocks in which control may leave the method.
    pub fn exits(&self) -> &[BlockId] {
        &self.exits
    }

    /// The blocks that can be reached, each before its successors except along back edges.
    pub fn reverse_postorder(&self) -> &[BlockId] {
        &self.order
    }

    /// A block's place in [`reverse_postorder`](Self::reverse_postorder), unless it is dead.
    pub fn rank(&self, block: BlockId) -> Option<u32> {
        self.ranks[block.get()]
    }

    /// Whether control can go on in more than one block.
    pub fn is_branch(&self, block: BlockId) -> bool {
        self.successors(block).len() > 1
    }

    /// Whether control can come from more than one place. The method's start is one.
    pub fn is_join(&self, block: BlockId) -> bool {
        self.predecessors(block).len() + usize::from(block == BlockId::ENTRY) > 1
    }

    /// Whether there is this edge, and it closes a loop. Without these edges live code has no cycle.
    pub fn is_back_edge(&self, from: BlockId, to: BlockId) -> bool {
        self.rank(to).is_some()
            && self.rank(to) <= self.rank(from)
            && self.successors(from).binary_search(&to).is_ok()
    }

    /// Whether a back edge leads to the block.
    pub fn is_loop_header(&self, block: BlockId) -> bool {
        self.predecessors(block).iter().any(|from| self.is_back_edge(*from, block))
    }

    /// Whether the block can run again after it has run.
    pub fn is_in_loop(&self, block: BlockId) -> bool {
        self.search(Direction::Forward).from(block).contains(&block)
    }

    /// Starts a question about what can be reached.
    pub fn search(&self, direction: Direction) -> Search<'_> {
        Search { graph: self, direction, back_edges: true, stop: Box::new(|_| false) }
    }

    /// The blocks on any path from `from` to `to`, both included; none if there is no path.
    pub fn between(&self, from: BlockId, to: BlockId) -> BTreeSet<BlockId> {
        let mut after = self.search(Direction::Forward).from(from);
        let mut before = self.search(Direction::Backward).from(to);
        after.insert(from);
        before.insert(to);
        &after & &before
    }
}

/// A question about what can be reached.
pub struct Search<'g> {
    graph: &'g Graph,
    direction: Direction,
    back_edges: bool,
    stop: Box<dyn Fn(BlockId) -> bool + 'g>,
}

impl<'g> Search<'g> {
    /// Stays within one round of every loop.
    pub fn without_back_edges(self) -> Self {
        Search { back_edges: false, ..self }
    }

    /// Reaches the blocks that `stop` accepts, but does not go on from them.
    pub fn until(self, stop: impl Fn(BlockId) -> bool + 'g) -> Self {
        Search { stop: Box::new(stop), ..self }
    }

    /// The blocks that are one or more edges away from `start`.
    pub fn from(&self, start: BlockId) -> BTreeSet<BlockId> {
        let graph = self.graph;
        let mut reached = BTreeSet::new();
        let mut pending = vec![start];
        while let Some(block) = pending.pop() {
            let forward = self.direction == Direction::Forward;
            for &next in if forward { graph.successors(block) } else { graph.predecessors(block) } {
                let (from, to) = if forward { (block, next) } else { (next, block) };
                if (self.back_edges || !graph.is_back_edge(from, to))
                    && reached.insert(next)
                    && !(self.stop)(next)
                {
                    pending.push(next);
                }
            }
        }
        reached
    }
}

fn reverse_postorder(successors: &[Vec<BlockId>]) -> Vec<BlockId> {
    let Some(first) = successors.first() else { return Vec::new() };
    let mut seen = vec![false; successors.len()];
    let mut order = Vec::with_capacity(successors.len());
    // Taking successors from the last keeps the order close to that of the code.
    let mut path = vec![(BlockId::ENTRY, first.iter().rev())];
    seen[0] = true;
    while let Some((block, rest)) = path.last_mut() {
        match rest.find(|next| !std::mem::replace(&mut seen[next.get()], true)) {
            Some(next) => path.push((*next, successors[next.get()].iter().rev())),
            None => {
                order.push(*block);
                path.pop();
            }
        }
    }
    order.reverse();
    order
}
