//! The order in which bits are drawn, and the messages that each draw may need anew.
//!
//! Sites go in depth-first order. A bridge's message is then needed once in each direction, and
//! sampling a tree is exact. A message on a loop is a candidate whenever it is near the next site.

use super::graph::{BondGraph, Leg};

/// A change in a message is taken to shrink by this factor at each bond of a loop that it passes.
/// SWAPs carry correlations far along a chip, so the factor is generous.
const DECAY: f32 = 0.8;
/// Messages on loops are no candidates below this influence, or beyond this number for one draw.
const LEAST_INFLUENCE: f32 = 0.02;
const MOST_CANDIDATES: usize = 256;

/// A message that may be out of date, and how strongly it bears on the next draw.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub leg: Leg,
    /// It is infinite for a bridge, which will not be asked again.
    pub influence: f32,
}

pub(super) struct Schedule {
    /// Each site, with the candidates before its draw, the farthest first.
    pub draws: Vec<(usize, Vec<Candidate>)>,
    /// The message into each site from each later one, the last first.
    pub backwards: Vec<Leg>,
    pub is_on_loop: Vec<bool>,
}

impl Schedule {
    pub(super) fn new(graph: &BondGraph) -> Self {
        let ((order, is_on_loop), legs) = (graph.depth_first(), 2 * graph.bonds().len());
        let mut is_drawn = vec![false; graph.sites()];
        // For each message, the site whose draw last listed it.
        let mut listed_for = vec![None; legs];
        let (mut draws, mut backwards) = (Vec::new(), Vec::new());
        for &site in &order {
            let mut candidates = Vec::<Candidate>::new();
            let (mut head, mut arrival, mut influence) = (site, None, 1.0);
            for next in 0.. {
                for &leg in graph.legs(head).iter().filter(|&&leg| Some(leg) != arrival) {
                    let (source, is_bridge) = (graph.neighbour(leg), !is_on_loop[leg.bond()]);
                    let is_wanted = match is_bridge {
                        true => {
                            is_drawn[source]
                                && listed_for[leg.0].is_none()
                                && listed_for[leg.opposite().0] != Some(site)
                        }
                        false => {
                            influence > LEAST_INFLUENCE
                                && candidates.len() < MOST_CANDIDATES
                                && listed_for[leg.0] != Some(site)
                        }
                    };
                    if is_wanted && source != site {
                        listed_for[leg.0] = Some(site);
                        let influence = if is_bridge { f32::INFINITY } else { influence };
                        candidates.push(Candidate { leg, influence });
                    }
                }
                let Some(&Candidate { leg, influence: own }) = candidates.get(next) else { break };
                (head, arrival) = (graph.neighbour(leg), Some(leg.opposite()));
                influence = (DECAY * own).min(1.0);
            }
            candidates.reverse();
            draws.push((site, candidates));
            let earlier = graph.legs(site).iter().filter(|&&leg| is_drawn[graph.neighbour(leg)]);
            backwards.extend(earlier.map(|leg| leg.opposite()));
            is_drawn[site] = true;
        }
        backwards.reverse();
        Self { draws, backwards, is_on_loop }
    }

    pub(super) fn has_loops(&self) -> bool {
        self.is_on_loop.contains(&true)
    }
}
