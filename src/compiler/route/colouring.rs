//! Edge colouring: the fewest rounds in which gates on pairs can run.

use itertools::Itertools;

/// The edge of each colour at one node.
type EdgesByColour = Vec<Option<usize>>;

/// A colour for each edge, such that edges which share a node differ.
///
/// A bipartite graph, as every square or heavy-hex lattice is, gets no more colours than its largest
/// degree (König). Any other may get a few more.
pub(super) fn colours(nodes: usize, edges: &[(usize, usize)]) -> Vec<usize> {
    let mut at: Vec<EdgesByColour> = vec![Vec::new(); nodes];
    let mut colours = vec![0; edges.len()];
    let edge_at =
        |at: &[EdgesByColour], node: usize, colour: usize| at[node].get(colour).copied().flatten();
    let mark =
        |at: &mut [EdgesByColour], (a, b): (usize, usize), colour: usize, edge: Option<usize>| {
            for node in [a, b] {
                let length = at[node].len().max(colour + 1);
                at[node].resize(length, None);
                at[node][colour] = edge;
            }
        };
    for (edge, &(a, b)) in edges.iter().enumerate() {
        let free = |ends: &[usize]| {
            (0..)
                .find(|&colour| ends.iter().all(|&node| edge_at(&at, node, colour).is_none()))
                .unwrap_or(0)
        };
        let (mut colour, other, common) = (free(&[a]), free(&[b]), free(&[a, b]));
        // Exchanging two colours along their path from b frees the first there, unless it ends at a.
        let (mut path, mut node) = (Vec::new(), b);
        while let Some(next) = edge_at(&at, node, [colour, other][path.len() % 2])
            .filter(|_| common > colour.max(other))
        {
            path.push(next);
            node = edges[next].0 + edges[next].1 - node;
        }
        if node == a || path.is_empty() {
            colour = common;
        } else {
            path.iter().for_each(|&edge| mark(&mut at, edges[edge], colours[edge], None));
            for edge in path {
                colours[edge] = colour + other - colours[edge];
                mark(&mut at, edges[edge], colours[edge], Some(edge));
            }
        }
        colours[edge] = colour;
        mark(&mut at, (a, b), colour, Some(edge));
    }
    colours
}

/// The positions of the edges, colour by colour.
pub(super) fn by_colour(nodes: usize, edges: &[(usize, usize)]) -> Vec<usize> {
    let colours = colours(nodes, edges);
    (0..edges.len()).sorted_by_cached_key(|&edge| colours[edge]).collect()
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use risqc_base::runtime::random_stream;

    use super::*;

    #[test]
    fn neighbours_differ_and_a_bipartite_graph_needs_only_its_degree() {
        for seed in 0..200 {
            let (mut random, is_bipartite) = (random_stream(seed, 0), seed % 2 == 0);
            let pairs = (0..40).map(|_| (random.random_range(0..14), random.random_range(0..14)));
            let edges = pairs
                .filter(|&(a, b): &(usize, usize)| a < b && (!is_bipartite || (a + b) % 2 == 1))
                .unique()
                .collect_vec();
            let colours = colours(14, &edges);
            let ends = edges
                .iter()
                .zip(&colours)
                .flat_map(|(&(a, b), &colour)| [(a, colour), (b, colour)])
                .collect_vec();
            assert!(ends.iter().all_unique());
            let degree = ends.iter().counts_by(|end| end.0).into_values().max().unwrap_or(0);
            assert!(!is_bipartite || colours.iter().all(|&colour| colour < degree), "{seed}");
        }
    }
}
