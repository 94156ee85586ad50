//! Dominators, post-dominators and control dependence.

use crate::{BlockId, Graph};

/// The dominator or post-dominator tree of a [`Graph`].
#[derive(Debug, Clone)]
pub struct Dominators {
    parents: Vec<Option<BlockId>>,
    /// Where each block's subtree starts in preorder, and its size; zero for a block outside the tree.
    subtrees: Vec<(u32, u32)>,
}

impl Dominators {
    /// The iteration of Cooper, Harvey and Kennedy, on places in reverse postorder.
    fn of(graph: &Graph) -> Dominators {
        const UNKNOWN: u32 = u32::MAX;
        let order = graph.reverse_postorder();
        let mut parent = vec![UNKNOWN; order.len()];
        parent.iter_mut().take(1).for_each(|root| *root = 0);
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (rank, block) in order.iter().enumerate().skip(1) {
                let meet = |mut a: u32, mut b: u32| {
                    while a != b {
                        (a, b) = (parent[a.max(b) as usize], a.min(b));
                    }
                    a
                };
                let known = graph.predecessors(*block).iter().filter_map(|from| graph.rank(*from));
                let found =
                    known.filter(|from| parent[*from as usize] != UNKNOWN).reduce(meet).unwrap_or(UNKNOWN);
                changed |= std::mem::replace(&mut parent[rank], found) != found;
            }
        }
        let (mut sizes, mut next_child) = (vec![1; order.len()], vec![1; order.len()]);
        (1..order.len()).rev().for_each(|rank| sizes[parent[rank] as usize] += sizes[rank]);
        let blocks = graph.blocks().len();
        let mut tree = Dominators { parents: vec![None; blocks], subtrees: vec![(0, 0); blocks] };
        for (rank, block) in order.iter().enumerate() {
            let (above, mut start) = (parent[rank] as usize, 0);
            if rank > 0 {
                start = next_child[above];
                next_child[above] += sizes[rank];
                tree.parents[block.get()] = Some(order[above]);
            }
            (tree.subtrees[block.get()], next_child[rank]) = ((start, sizes[rank]), start + 1);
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
        let ((start, size), (place, own_size)) = (self.subtrees[dominator.get()], self.subtrees[block.get()]);
        own_size > 0 && (start..start + size).contains(&place)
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
        let (mut edges, mut leaves) = (Vec::new(), vec![false; self.blocks().len()]);
        for (start, is_exit) in self
            .exits()
            .iter()
            .map(|exit| (*exit, true))
            .chain(self.blocks().rev().map(|block| (block, false)))
        {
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
        let (after, mut deciders) = (self.post_dominators(), vec![Vec::new(); self.blocks().len()]);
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
