//! Chooses the layout and every SWAP together, by simulated annealing.
//!
//! A move exchanges two qubits throughout, or adds or removes one SWAP. Either way only two qubits
//! change their paths through the rounds, so a move is scored by following those two.

use itertools::Itertools;
use rand::{Rng, RngExt};
use risqc_base::runtime::{checkpoint, random_stream};

use super::prices::{GatePrices, PruningDesign};
use super::region::Region;
use crate::route::colouring::colours;

/// The moves for each qubit at effort 1, and the steps in which the temperature falls.
const MOVES: f64 = 6000.0;
const STEPS: usize = 100;
/// The first and last temperatures, in units of a typical qubit's strongest term.
const TEMPERATURES: [f64; 2] = [0.2, 0.01];
/// A larger cost gets only as many moves as this number of qubits would.
const MAX_COUNTED_QUBITS: usize = 200;
/// A move takes longer where sites have more couplers than a grid's, so there are fewer moves.
const GRID_DEGREE: f64 = 4.0;
/// Under a budget: the first penalty for a gate, in the units of the temperatures, and the least and
/// most by which one step may multiply it.
const FIRST_PENALTY: f64 = 0.02;
const PENALTY_FACTORS: [f64; 2] = [0.8, 1.25];

/// Where each qubit is before each round, and after the last.
pub(super) struct SwapSchedule<'a> {
    pub region: &'a Region,
    /// For each round and site, the site that it is exchanged with, which may be itself.
    pub partners: Vec<Vec<usize>>,
    /// For each time and site, its qubit.
    pub qubits: Vec<Vec<usize>>,
    /// For each time and qubit, its site.
    pub sites: Vec<Vec<usize>>,
    /// The time at which the qubits are measured.
    last: usize,
    /// For each qubit, the number of the last walk that met it, and the best net worth of its term
    /// with the qubit of that walk.
    best: Vec<(u64, f64)>,
    walks: u64,
}

impl<'a> SwapSchedule<'a> {
    /// Starts with every coupler in turn, by the colours of their edges.
    fn new(region: &'a Region, design: &PruningDesign) -> Self {
        let (size, length) = (region.graph.size(), design.length());
        let identity = (0..size).collect_vec();
        let last = if design.distinct_layers || design.depth % 2 == 1 { length } else { 0 };
        let (partners, places) = (vec![identity.clone(); length], vec![identity; length + 1]);
        let mut schedule = Self {
            region,
            partners,
            qubits: places.clone(),
            sites: places,
            last,
            best: vec![(0, 0.0); size],
            walks: 0,
        };
        if length > 0 {
            let edges = region.graph.edges().collect_vec();
            let colours = colours(size, &edges);
            let period = colours.iter().max().map_or(1, |last| last + 1);
            for (round, (&(a, b), &colour)) in
                (0..length).cartesian_product(edges.iter().zip(&colours))
            {
                if colour == round % period {
                    schedule.toggle(round, a, b, true);
                }
            }
        }
        schedule
    }

    fn exchange(&mut self, u: usize, v: usize, times: std::ops::Range<usize>) {
        for (sites, qubits) in self.sites[times.clone()].iter_mut().zip(&mut self.qubits[times]) {
            qubits.swap(sites[u], sites[v]);
            sites.swap(u, v);
        }
    }

    /// Adds or removes a SWAP, and changes either what follows it or what precedes it.
    fn toggle(&mut self, round: usize, a: usize, b: usize, changes_later: bool) {
        self.partners[round].swap(a, b);
        let times = if changes_later { round + 1..self.sites.len() } else { 0..round + 1 };
        self.exchange(self.qubits[round][a], self.qubits[round][b], times);
    }

    /// Follows qubit `u` through the rounds, and returns the worth of its terms less the cost of its
    /// errors. Whenever it is next to another qubit, `met` gets that qubit and the pair's best net
    /// worth before and after this meeting, and returns what to add to the score.
    #[inline(always)]
    fn walk(
        &mut self,
        u: usize,
        prices: &GatePrices,
        mut met: impl FnMut(usize, f64, f64) -> f64,
    ) -> f64 {
        let (pairs, error_cost, region) = (prices.pairs_of(u), prices.error_costs[u], self.region);
        let mut score = -2.0 * error_cost * region.graph.readout_error(self.sites[self.last][u]);
        let mut came_from = usize::MAX;
        // A pair's best is stale unless it bears this walk's number, so nothing needs clearing.
        self.walks += 1;
        for (time, (sites, qubits)) in self.sites.iter().zip(&self.qubits).enumerate() {
            let site = sites[u];
            let goes_to = self.partners.get(time).map_or(site, |round| round[site]);
            score -= error_cost * prices.repeats * region.idle[site];
            // Without branches, which the random layout would mispredict half of the time.
            for link in &region.links[site] {
                let (v, leaves) = (qubits[link.site], f64::from(link.site == goes_to));
                let is_alone = f64::from((link.site != goes_to) & (link.site != came_from));
                score -= leaves
                    * link.swap_gates
                    * (error_cost * prices.repeats * link.error + prices.budget_penalty / 2.0);
                let worth =
                    f64::from(pairs[v]) - is_alone * link.term_gates * prices.gate(u, v, link);
                let known = self.best[v].1 * f64::from(self.best[v].0 == self.walks);
                let best = if worth > known { worth } else { known };
                self.best[v] = (self.walks, best);
                score += met(v, known, best);
            }
            came_from = site;
        }
        score
    }

    /// All of the score that depends on where two qubits are.
    fn score(&mut self, u: usize, v: usize, prices: &GatePrices) -> f64 {
        self.walk(u, prices, |_, known, best| best - known)
            + self.walk(v, prices, |other, known, best| f64::from(other != u) * (best - known))
    }

    /// The weight of the terms that are worth keeping, and roughly the gates of one pass.
    fn weight_and_gates(&mut self, prices: &GatePrices) -> (f64, f64) {
        let (mut weight, mut gates) = (prices.free_weight, 0.0);
        for u in 0..self.best.len() {
            checkpoint();
            let mut met = Vec::new();
            self.walk(u, prices, |v, known, best| {
                met.extend((known == 0.0 && best > 0.0).then_some(v));
                0.0
            });
            let term_gates =
                self.region.links[self.sites[0][u]].first().map_or(0.0, |link| link.term_gates);
            for v in met {
                let whole = f64::from(prices.pairs_of(u)[v]);
                weight += whole / 2.0;
                gates += if self.best[v].1 < whole { term_gates / 2.0 } else { 0.0 };
            }
        }
        (weight, gates + self.swap_gates())
    }

    /// The pairs of sites that a round exchanges.
    pub(super) fn swaps(&self, round: usize) -> impl Iterator<Item = (usize, usize)> {
        self.partners[round].iter().copied().enumerate().filter(|(a, b)| a < b)
    }

    /// The gates of all SWAPs in one pass.
    pub(super) fn swap_gates(&self) -> f64 {
        let swaps = (0..self.partners.len()).flat_map(|round| self.swaps(round));
        let links =
            swaps.filter_map(|(a, b)| self.region.links[a].iter().find(|link| link.site == b));
        links.map(|link| link.swap_gates).sum()
    }

    fn try_move(&mut self, prices: &GatePrices, temperature: f64, random: &mut impl Rng) {
        checkpoint();
        let (size, length) = (self.best.len(), self.partners.len());
        let a = random.random_range(0..size);
        let threshold = temperature * f64::from(random.random::<f32>().max(1e-12).ln());
        let links = &self.region.links[a];
        // Three moves in four exchange two qubits, and the fourth adds or removes a SWAP.
        if length == 0 || links.is_empty() || random.random_ratio(3, 4) {
            let b = random.random_range(0..size);
            let before = self.score(a, b, prices);
            self.exchange(a, b, 0..length + 1);
            if self.score(a, b, prices) - before < threshold {
                self.exchange(a, b, 0..length + 1);
            }
            return;
        }
        let round = random.random_range(0..length);
        let b = links[random.random_range(0..links.len())].site;
        let later = random.random();
        if self.partners[round][a] == b
            || (self.partners[round][a], self.partners[round][b]) == (a, b)
        {
            let (u, v) = (self.qubits[round][a], self.qubits[round][b]);
            let before = self.score(u, v, prices);
            self.toggle(round, a, b, later);
            if self.score(u, v, prices) - before < threshold {
                self.toggle(round, a, b, later);
            }
        }
    }
}

/// The best schedule found. `prices` ends with the error costs of that schedule.
pub(super) fn anneal<'a>(
    region: &'a Region,
    design: &PruningDesign,
    prices: &mut GatePrices,
) -> SwapSchedule<'a> {
    let (mut schedule, size) = (SwapSchedule::new(region, design), region.graph.size());
    let strongest = |qubit| f64::from(prices.pairs_of(qubit).iter().copied().fold(0.0, f32::max));
    let unit = (0..size).map(strongest).sum::<f64>() / size as f64;
    // On a complete graph each walk is long, and the layout matters little.
    let degree = region.links.iter().map(Vec::len).sum::<usize>() as f64 / size as f64;
    let moves = MOVES * design.effort * size.min(MAX_COUNTED_QUBITS) as f64
        / STEPS as f64
        / (degree / GRID_DEGREE).max(1.0).powi(2);
    let mut random = random_stream(design.seed, 1);
    prices.budget_penalty = if design.budget.is_some() { FIRST_PENALTY * unit } else { 0.0 };
    let mut kept = schedule.weight_and_gates(prices).0;
    for step in 0..STEPS {
        prices.set_kept_weight(kept, design.error_cost_scale);
        let [first, last] = TEMPERATURES;
        let temperature = unit * first * (last / first).powf(step as f64 / (STEPS - 1) as f64);
        (0..moves.ceil() as usize)
            .for_each(|_| schedule.try_move(prices, temperature, &mut random));
        let (weight, gates) = schedule.weight_and_gates(prices);
        // More kept weight raises the cost of an error, which lowers the kept weight. Averaging
        // damps that oscillation.
        kept = (kept + weight) / 2.0;
        if let Some(budget) = design.budget {
            prices.budget_penalty *= (gates * prices.repeats / budget.max(1) as f64)
                .clamp(PENALTY_FACTORS[0], PENALTY_FACTORS[1]);
        }
    }
    schedule
}
