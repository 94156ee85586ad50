//! Dominators, post-dominators and control dependence.

use crate::{BlockId, Graph};

/// The dominator or post-dominator tree of a [`Graph`].
#[derive(Debug, Clone)]
pub struct Dominators {
    parents: Vec<Option<BlockId>>,
    subtrees: Vec<Subtree>,
}

/// A block and all that it dominates, which are neighbours when the tree is listed in preorder.
#[derive(Debug, Clone, Copy, Default)]
struct Subtree {
    start: u32,
    /// Zero for a block outside the tree.
    size: u32,
}

/// The immediate dominator of each live block, by the iteration of Cooper, Harvey and Kennedy.
/// Blocks go by their rank in reverse postorder, and the root is its own parent.
fn parent_ranks(graph: &Graph) -> Vec<u32> {
    const UNKNOWN: u32 = u32::MAX;
    let order = graph.reverse_postorder();
    let mut parent = vec![UNKNOWN; order.len()];
    if let Some(root) = parent.first_mut() {
        *root = 0;
    }
    let mut changed = true;
    while changed {
        changed = false;
        for (rank, block) in order.iter().enumerate().skip(1) {
            let live = graph.predecessors(*block).iter().filter_map(|from| graph.rank(*from));
            let known = live.filter(|from| parent[*from as usize] != UNKNOWN);
            let found = known.reduce(|a, b| common_ancestor(&parent, a, b)).unwrap_or(UNKNOWN);
            changed |= parent[rank] != found;
            parent[rank] = found;
        }
    }
    parent
}

fn common_ancestor(parent: &[u32], mut a: u32, mut b: u32) -> u32 {
    while a != b {
        if a > b {
            a = parent[a as usize];
        } else {
            b = parent[b as usize];
        }
    }
    a
}

impl Dominators {
    fn of(graph: &Graph) -> Dominators {
        let order = graph.reverse_postorder();
        let parent = parent_ranks(graph);
        let mut sizes = vec![1; order.len()];
        for rank in (1..order.len()).rev() {
            sizes[parent[rank] as usize] += sizes[rank];
        }
        let mut next_child = vec![1; order.len()];
        let blocks = graph.blocks().len();
        let mut tree = Dominators { parents: vec![None; blocks], subtrees: vec![Subtree::default(); blocks] };
        for (rank, block) in order.iter().enumerate() {
            let mut start = 0;
            if rank > 0 {
                let above = parent[rank] as usize;
                start = next_child[above];
                next_child[above] += sizes[rank];
                tree.parents[block.get()] = Some(order[above]);
            }
            tree.subtrees[block.get()] = Subtree { start, size: sizes[rank] };
            next_child[rank] = start + 1;
        }
        tree
    }

    /// The nearest other block that dominates this one.
    pub fn immediate(&self, block: BlockId) -> Option<BlockId> {
        self.parents[block.get()]
    }

    /// Whether every path to `block` passes `dominator`; for post-dominators, every path from it.
    /// A block dominates itself. Dead blocks have no dominators.
    pub fn dominates(&self, dominator: BlockId, block: BlockId) -> bool {
        let outer = self.subtrees[dominator.get()];
        let inner = self.subtrees[block.get()];
        inner.size > 0 && (outer.start..outer.start + outer.size).contains(&inner.start)
    }
}

impl Graph {
    /// Which blocks lie on every path from the method's start to another.
    pub fn dominators(&self) -> Dominators {
        Dominators::of(self)
    }

    /// Which blocks lie on every path from another to an exit. A loop that never ends is taken to
    /// have an exit in its last block.
    pub fn post_dominators(&self) -> Dominators {
        // In the reversed graph block zero stands for the way out, and all others move up by one.
        let up = |block: BlockId| BlockId(block.0 + 1);
        let mut edges = Vec::new();
        let mut leaves = vec![false; self.blocks().len()];
        let exits = self.exits().iter().map(|exit| (*exit, true));
        let others = self.blocks().rev().map(|block| (block, false));
        for (start, is_exit) in exits.chain(others) {
            if is_exit || !leaves[start.get()] {
                edges.push((BlockId::ENTRY, up(start)));
            }
            let mut pending = vec![start];
            while let Some(block) = pending.pop() {
                if !std::mem::replace(&mut leaves[block.get()], true) {
                    edges.extend(self.predecessors(block).iter().map(|from| (up(block), up(*from))));
                    pending.extend(self.predecessors(block));
                }
            }
        }
        let Dominators { parents, subtrees } = Dominators::of(&Graph::new(leaves.len() + 1, edges, []));
        let down = |parent: &Option<BlockId>| parent.and_then(|parent| parent.0.checked_sub(1)).map(BlockId);
        Dominators { parents: parents[1..].iter().map(down).collect(), subtrees: subtrees[1..].to_vec() }
    }

    /// For each block, the blocks whose way out decides whether it runs, ascending.
    pub fn control_dependence(&self) -> Vec<Vec<BlockId>> {
        let after = self.post_dominators();
        let mut deciders = vec![Vec::new(); self.blocks().len()];
        for from in self.blocks() {
            for to in self.successors(from) {
                let upwards = std::iter::successors(Some(*to), |block| after.immediate(*block));
                for block in upwards.take_while(|block| Some(*block) != after.immediate(from)) {
                    if deciders[block.get()].last() == Some(&from) {
                        break;
                    }
                    deciders[block.get()].push(from);
                }
            }
        }
        deciders
    }
}
