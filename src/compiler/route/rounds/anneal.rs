//! Chooses the layout and every SWAP together, by simulated annealing.
//!
//! A move exchanges two qubits throughout, or adds or removes one SWAP. Either way only two qubits
//! change their ways through the rounds, so a move is judged by walking those two.

use itertools::Itertools;
use rand::{Rng, RngExt};

use super::prices::{Design, Prices};
use super::region::Region;
use crate::base::runtime::{checkpoint, random_stream};
use crate::compiler::route::colouring::colours;

/// The moves for each qubit at effort 1, and the steps in which the temperature falls.
const MOVES: f64 = 6000.0;
const STEPS: usize = 100;
/// The first and last temperatures, in units of a typical qubit's strongest term.
const TEMPERATURES: [f64; 2] = [0.2, 0.01];

/// Where each qubit is before each round, and after the last.
pub(super) struct Schedule<'a> {
    region: &'a Region,
    /// For each round and site, the site that it is exchanged with, which may be itself.
    pub partners: Vec<Vec<usize>>,
    /// For each time and site, its qubit.
    pub qubits: Vec<Vec<usize>>,
    /// For each time and qubit, its site.
    pub sites: Vec<Vec<usize>>,
    /// The time at which the qubits are measured.
    last: usize,
    /// For each qubit, the last walk that met it, and the best that meeting it brought there.
    best: Vec<(u64, f64)>,
    walks: u64,
}

impl<'a> Schedule<'a> {
    /// Starts with every coupler in turn, by the colours of their edges.
    fn new(region: &'a Region, design: &Design) -> Self {
        let (size, length) = (region.graph.size(), design.length());
        let identity = (0..size).collect_vec();
        let last = if design.onward || design.depth % 2 == 1 { length } else { 0 };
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

    /// Follows one qubit, and gives what its way brings, less what it costs. At each meeting `met`
    /// gets the other qubit and the pair's best worth before and after it, and says what that adds.
    #[inline(always)]
    fn walk(
        &mut self,
        u: usize,
        prices: &Prices,
        mut met: impl FnMut(usize, f64, f64) -> f64,
    ) -> f64 {
        let (pairs, stake, region) = (prices.pairs_of(u), prices.stakes[u], self.region);
        let mut score = -2.0 * stake * region.readout[self.sites[self.last][u]];
        let mut came_from = usize::MAX;
        // A pair's best is stale unless it bears this walk's number, so nothing needs clearing.
        self.walks += 1;
        for (time, (sites, qubits)) in self.sites.iter().zip(&self.qubits).enumerate() {
            let site = sites[u];
            let goes_to = self.partners.get(time).map_or(site, |round| round[site]);
            score -= stake * prices.repeats * region.idle[site];
            // Without branches, which the random layout would mispredict half of the time.
            for link in &region.links[site] {
                let (v, leaves) = (qubits[link.site], f64::from(link.site == goes_to));
                let is_alone = f64::from((link.site != goes_to) & (link.site != came_from));
                score -= leaves
                    * link.swap_gates
                    * (stake * prices.repeats * link.error + prices.toll / 2.0);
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
    fn score(&mut self, u: usize, v: usize, prices: &Prices) -> f64 {
        self.walk(u, prices, |_, known, best| best - known)
            + self.walk(v, prices, |other, known, best| f64::from(other != u) * (best - known))
    }

    /// The weight of the terms that are worth keeping, and roughly the gates of one pass.
    fn census(&mut self, prices: &Prices) -> (f64, f64) {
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

    /// The gates of all SWAPs in one pass.
    pub(super) fn swap_gates(&self) -> f64 {
        let of_site = |(site, &partner): (usize, &usize)| {
            self.region.links[site]
                .iter()
                .find(|link| link.site == partner)
                .map_or(0.0, |link| link.swap_gates / 2.0)
        };
        self.partners.iter().flat_map(|round| round.iter().enumerate()).map(of_site).sum()
    }

    fn try_move(&mut self, prices: &Prices, temperature: f64, random: &mut impl Rng) {
        checkpoint();
        let (size, length) = (self.best.len(), self.partners.len());
        let (a, threshold) = (
            random.random_range(0..size),
            temperature * f64::from(random.random::<f32>().max(1e-12).ln()),
        );
        let links = &self.region.links[a];
        if length == 0 || links.is_empty() || random.random_ratio(3, 4) {
            let b = random.random_range(0..size);
            let before = self.score(a, b, prices);
            self.exchange(a, b, 0..length + 1);
            if self.score(a, b, prices) - before < threshold {
                self.exchange(a, b, 0..length + 1);
            }
            return;
        }
        let (round, b, later) = (
            random.random_range(0..length),
            links[random.random_range(0..links.len())].site,
            random.random(),
        );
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

/// The best schedule found. `prices` ends with the stakes of that schedule.
pub(super) fn anneal<'a>(region: &'a Region, design: &Design, prices: &mut Prices) -> Schedule<'a> {
    let (mut schedule, size) = (Schedule::new(region, design), region.graph.size());
    let strongest = |qubit| f64::from(prices.pairs_of(qubit).iter().copied().fold(0.0, f32::max));
    let unit = (0..size).map(strongest).sum::<f64>() / size as f64;
    // On a complete graph each walk is long, and the layout matters little.
    let degree = region.links.iter().map(Vec::len).sum::<usize>() as f64 / size as f64;
    let moves = MOVES * design.effort * size.min(200) as f64
        / STEPS as f64
        / (degree / 4.0).max(1.0).powi(2);
    let mut random = random_stream(design.seed, 1);
    prices.toll = if design.budget.is_some() { 0.02 * unit } else { 0.0 };
    let mut kept = schedule.census(prices).0;
    for step in 0..STEPS {
        prices.expect(kept, design.caution);
        let [first, last] = TEMPERATURES;
        let temperature = unit * first * (last / first).powf(step as f64 / (STEPS - 1) as f64);
        (0..moves.ceil() as usize)
            .for_each(|_| schedule.try_move(prices, temperature, &mut random));
        let (weight, gates) = schedule.census(prices);
        // Half steps, since dearer gates keep less weight, which makes them cheaper again.
        kept = (kept + weight) / 2.0;
        if let Some(budget) = design.budget {
            prices.toll *= (gates * prices.repeats / budget.max(1) as f64).clamp(0.8, 1.25);
        }
    }
    schedule
}
