//! Dominators and searches agree with their definitions, on random graphs.

use std::collections::BTreeSet;

use jripple_flow::{BlockId, Direction, Graph};
use rand::prelude::*;

type Edges = Vec<(BlockId, BlockId)>;

/// What can be reached from `start`, itself included, without entering `avoided`.
fn reach(edges: &Edges, start: BlockId, avoided: Option<BlockId>) -> BTreeSet<BlockId> {
    let mut reached: BTreeSet<_> = Some(start).filter(|start| Some(*start) != avoided).into_iter().collect();
    while let Some((_, to)) = edges
        .iter()
        .find(|(from, to)| reached.contains(from) && !reached.contains(to) && Some(*to) != avoided)
    {
        reached.insert(*to);
    }
    reached
}

fn graphs() -> impl Iterator<Item = (Graph, Edges)> {
    (0..600).map(|seed| {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
        let size = random.random_range(1..14);
        let edges: Edges = (0..random.random_range(0..2 * size + 1))
            .map(|_| [(); 2].map(|()| BlockId(random.random_range(0..size))).into())
            .collect();
        let exits = (0..size).map(BlockId).filter(|block| edges.iter().all(|(from, _)| from != block));
        (Graph::new(size as usize, edges.clone(), exits), edges)
    })
}

#[test]
fn a_dominator_lies_on_every_path_from_the_start() {
    for (graph, edges) in graphs() {
        let dominators = graph.dominators();
        let live = reach(&edges, BlockId::ENTRY, None);
        let dominates = |a, b| live.contains(&b) && !reach(&edges, BlockId::ENTRY, Some(a)).contains(&b);
        for b in graph.blocks() {
            assert!(
                graph.blocks().all(|a| dominators.dominates(a, b) == dominates(a, b)),
                "{b:?} in {edges:?}"
            );
            let strict: Vec<_> = graph.blocks().filter(|a| *a != b && dominates(*a, b)).collect();
            assert_eq!(
                dominators.immediate(b),
                strict.iter().copied().find(|a| strict.iter().all(|other| dominates(*other, *a)))
            );
        }
    }
}

#[test]
fn a_post_dominator_lies_on_every_path_to_an_exit_and_control_depends_on_where_that_ends() {
    let mut checked = 0;
    for (graph, edges) in graphs() {
        let leaves =
            |from, avoided| reach(&edges, from, avoided).iter().any(|block| graph.exits().contains(block));
        let after = graph.post_dominators();
        let deciders = graph.control_dependence();
        assert!(graph.blocks().all(|block| after.dominates(block, block)));
        if graph.blocks().all(|block| leaves(block, None)) {
            let follows = |a, b| !leaves(b, Some(a));
            for a in graph.blocks() {
                assert!(graph.blocks().all(|b| after.dominates(a, b) == follows(a, b)), "{a:?} in {edges:?}");
                let decides = |b: &BlockId| {
                    graph.successors(*b).iter().any(|next| follows(a, *next)) && (a == *b || !follows(a, *b))
                };
                assert_eq!(
                    deciders[a.get()],
                    graph.blocks().filter(decides).collect::<Vec<_>>(),
                    "{a:?} in {edges:?}"
                );
            }
            checked += 1;
        }
    }
    assert!(checked > 200);
}

#[test]
fn searches_find_what_paths_reach() {
    for (graph, edges) in graphs() {
        let reversed: Edges = edges.iter().map(|(from, to)| (*to, *from)).collect();
        let beyond = |edges: &Edges, start| {
            edges
                .iter()
                .filter(|(from, _)| *from == start)
                .flat_map(|(_, to)| reach(edges, *to, None))
                .collect::<BTreeSet<_>>()
        };
        for a in graph.blocks() {
            assert_eq!(graph.search(Direction::Forward).from(a), beyond(&edges, a));
            assert_eq!(graph.search(Direction::Backward).from(a), beyond(&reversed, a));
            assert_eq!(graph.is_in_loop(a), beyond(&edges, a).contains(&a));
            assert!(
                graph.rank(a).is_none()
                    || !graph.search(Direction::Forward).without_back_edges().from(a).contains(&a)
            );
            assert!(!graph.is_loop_header(a) || (graph.is_in_loop(a) && graph.is_join(a)));
            for b in graph.blocks().filter(|b| *b != a) {
                let cut: Edges = edges.iter().copied().filter(|(from, _)| *from != b).collect();
                assert_eq!(
                    graph.search(Direction::Forward).until(|block| block == b).from(a),
                    beyond(&cut, a)
                );
                assert_eq!(graph.between(a, b), &reach(&edges, a, None) & &reach(&reversed, b, None));
            }
        }
    }
}
