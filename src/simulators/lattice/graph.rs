//! The pairs of wires that a circuit's gates join: the graph of the tensor network.

use itertools::Itertools;

/// One end of a bond. It also names the message that flows along the bond into that end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Leg(pub usize);

impl Leg {
    pub(super) fn bond(self) -> usize {
        self.0 / 2
    }

    pub(super) fn opposite(self) -> Self {
        Self(self.0 ^ 1)
    }
}

/// A site for each wire, and a bond for each pair of wires that has a gate.
#[derive(Debug)]
pub struct BondGraph {
    /// In ascending order, each with its lower site first.
    bonds: Vec<[usize; 2]>,
    legs: Vec<Vec<Leg>>,
}

impl BondGraph {
    /// A pair may come many times, in either order.
    pub fn new(sites: usize, pairs: impl IntoIterator<Item = [usize; 2]>) -> Self {
        let mut bonds = Vec::from_iter(pairs.into_iter().map(|[a, b]| [a.min(b), a.max(b)]));
        bonds.sort_unstable();
        bonds.dedup();
        let mut legs = vec![Vec::new(); sites];
        bonds.as_flattened().iter().enumerate().for_each(|(leg, &site)| legs[site].push(Leg(leg)));
        Self { bonds, legs }
    }

    pub(super) fn sites(&self) -> usize {
        self.legs.len()
    }

    pub(super) fn bonds(&self) -> &[[usize; 2]] {
        &self.bonds
    }

    /// A site's tensor has its qubit as axis 0, and then an axis for each of these.
    pub(super) fn legs(&self, site: usize) -> &[Leg] {
        &self.legs[site]
    }

    pub(super) fn site_of(&self, leg: Leg) -> usize {
        self.bonds[leg.bond()][leg.0 % 2]
    }

    pub(super) fn neighbour(&self, leg: Leg) -> usize {
        self.site_of(leg.opposite())
    }

    pub(super) fn axis_of(&self, leg: Leg) -> usize {
        1 + self.legs[self.site_of(leg)].partition_point(|other| other.0 < leg.0)
    }

    /// The leg of the first site that leads to the second.
    pub(super) fn leg_between(&self, [site, other]: [usize; 2]) -> Leg {
        let leg = self.legs[site].iter().find(|&&leg| self.neighbour(leg) == other);
        *leg.expect("the graph was made from the circuit's gates")
    }

    pub(super) fn most_legs(&self) -> usize {
        self.legs.iter().map(Vec::len).max().unwrap_or(0)
    }

    /// The legs by which a breadth-first walk from `start` first leaves for each other site.
    pub(super) fn outward_from(&self, start: usize) -> Vec<Leg> {
        let mut is_seen = vec![false; self.sites()];
        let (mut walk, mut site) = (Vec::new(), start);
        is_seen[start] = true;
        for next in 0.. {
            let is_new = |leg: &&Leg| !std::mem::replace(&mut is_seen[self.neighbour(**leg)], true);
            walk.extend(self.legs[site].iter().filter(is_new));
            let Some(&leg) = walk.get(next) else { break };
            site = self.neighbour(leg);
        }
        walk
    }

    /// The sites in depth-first order, and for each bond whether it lies on a loop.
    pub(super) fn depth_first(&self) -> (Vec<usize>, Vec<bool>) {
        const UNSEEN: usize = usize::MAX;
        let (mut order, mut is_on_loop) = (Vec::new(), vec![true; self.bonds.len()]);
        // Tarjan's rule: a bond is a bridge if nothing below it leads back to an earlier site.
        let (mut turn, mut earliest) = (vec![UNSEEN; self.sites()], vec![UNSEEN; self.sites()]);
        for root in (0..self.sites()).sorted_by_key(|&site| self.legs[site].len()) {
            let mut path = Vec::from_iter((turn[root] == UNSEEN).then_some((root, None, 0)));
            while let Some((site, entered, tried)) = path.pop() {
                if tried == 0 {
                    (turn[site], earliest[site]) = (order.len(), order.len());
                    order.push(site);
                }
                if let Some(&leg) = self.legs[site].get(tried) {
                    path.push((site, entered, tried + 1));
                    let next = self.neighbour(leg);
                    if turn[next] == UNSEEN {
                        path.push((next, Some(leg.opposite()), 0));
                    } else if Some(leg) != entered {
                        earliest[site] = earliest[site].min(turn[next]);
                    }
                } else if let Some(leg) = entered {
                    let parent = self.neighbour(leg);
                    earliest[parent] = earliest[parent].min(earliest[site]);
                    is_on_loop[leg.bond()] = earliest[site] <= turn[parent];
                }
            }
        }
        (order, is_on_loop)
    }
}

#[test]
fn only_the_bonds_of_loops_are_on_loops() {
    // Two triangles on a path, a pendant site and a lone one.
    let pairs = [[0, 1], [1, 2], [2, 0], [2, 3], [3, 4], [4, 5], [5, 3], [5, 6], [1, 0]];
    let graph = BondGraph::new(8, pairs);
    let (order, is_on_loop) = graph.depth_first();
    let bridges = graph.bonds().iter().zip(is_on_loop).filter(|bond| !bond.1).map(|bond| *bond.0);
    assert_eq!(bridges.collect_vec(), [[2, 3], [5, 6]]);
    assert!(order.into_iter().sorted().eq(0..8));
    assert_eq!(graph.outward_from(6).len(), 6);
}
