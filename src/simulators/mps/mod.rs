//! The QAOA state as a matrix product, truncated to a bond cap.
//!
//! Nothing is applied gate by gate, and no qubit is ever swapped. The elements are put in one
//! `order`. A cost layer is cut into a `fan` for each element, and each is multiplied into the
//! `chain` in one sweep, with one truncation at each cut. `measure` gives the mean and shots.
//! Everything is held in the X basis, where a symmetry splits each matrix into blocks.

mod chain;
mod estimator;
mod fan;
mod measure;
mod order;
mod site;

use itertools::Itertools;
use risqc_base::progress::Progress;
use risqc_base::runtime::{describe_bytes, shortfall};
use risqc_base::{Result, Runtime, refuse};
use risqc_model::problem::{Hamiltonian, Term};

use self::chain::{Chain, Loss, MAX_STORED};
pub(super) use self::estimator::METHOD;
use self::fan::Fan;
use self::measure::Mps;
use crate::ansatz::Ansatz;
use crate::linalg::truncation::BondLimits;
use crate::timing::MPS_SITE;
use crate::warm_start::Tilt;

/// Detail in an operator is wasted on a state that the cap is cutting far harder. An operator may
/// lose this share of what the state lost at its worst cut in the sweep before.
const OPERATOR_SHARE: f64 = 0.03;

/// A cost, laid out along a chain.
struct ChainLayout {
    /// The logical qubit at each site.
    order: Vec<usize>,
    /// The cost, on sites.
    cost: Hamiltonian,
    fans: Vec<Fan>,
}

/// Some terms in place of a cost's own, with the qubits numbered by their sites.
fn on_sites(
    order: &[usize],
    cost: &Hamiltonian,
    terms: impl Iterator<Item = Term>,
) -> Result<Hamiltonian> {
    let site_of = (0..order.len()).sorted_by_cached_key(|&site| order[site]).collect_vec();
    let terms = terms.map(|term| {
        (term.support.iter().map(|qubit| site_of[qubit]).collect_vec(), term.coefficient)
    });
    Ok(Hamiltonian::new(cost.qubits(), cost.offset(), terms)?.with_elements(cost.element_bits()))
}

impl ChainLayout {
    fn new(cost: &Hamiltonian) -> Result<Self> {
        let order = order::site_order(cost);
        let cost = on_sites(&order, cost, cost.terms().iter().copied())?;
        Ok(Self { order, fans: fan::fans(&cost), cost })
    }

    /// The largest bond that each cut can reach under the cap, from the left end to the right.
    fn bonds(&self, depth: usize, cap: usize) -> Vec<f64> {
        // Each term that crosses a cut at most doubles its bond in each layer.
        let mut change = vec![0.0; self.order.len() + 1];
        for term in self.cost.terms() {
            let (first, last) = term.support.iter().minmax().into_option().unwrap_or_default();
            change[first + 1] += depth as f64;
            change[last + 1] -= depth as f64;
        }
        let doublings = change.iter().scan(0.0, |sum, step| Some((*sum += step, *sum).1));
        let bond = |(cut, doublings): (usize, f64)| {
            doublings.min(cut.min(self.order.len() - cut) as f64).exp2().min(cap as f64)
        };
        doublings.enumerate().map(bond).collect()
    }

    /// A cap that is sure to discard nothing, if there is one of a practical size.
    fn exact_bond(&self, depth: usize) -> Option<usize> {
        const IMPRACTICAL: usize = 1 << 16;
        let most = self.bonds(depth, IMPRACTICAL).into_iter().fold(1.0, f64::max) as usize;
        (most < IMPRACTICAL).then_some(most)
    }

    /// The most memory that a run can take.
    fn bytes_needed(&self, depth: usize, cap: usize) -> f64 {
        let bonds = self.bonds(depth, cap);
        let sizes = bonds.windows(2).map(|pair| 2.0 * pair[0] * pair[1]);
        let (state, largest) = (sizes.clone().sum::<f64>(), sizes.fold(0.0, f64::max));
        let operator = self.fans.iter().map(Fan::settings).max().unwrap_or(1) as f64;
        let stored =
            if depth > 1 { state + (operator * state / 2.0).min(MAX_STORED as f64) } else { 0.0 };
        // A sweep holds the product at one site twice over, with its carry, its blocks and a solver's matrices.
        16.0 * (state + stored + largest * (4.0 * operator + 12.0))
    }

    /// Refuses a run that may not fit in the memory that is free now.
    fn check_fits(&self, depth: usize, cap: usize) -> Result<()> {
        let needed = self.bytes_needed(depth, cap);
        let Some(available) = shortfall(needed) else { return Ok(()) };
        let fitting = (0..24).map(|bits| 1 << bits);
        let fitting = fitting.take_while(|&cap| self.bytes_needed(depth, cap) <= available);
        refuse!(
            "an MPS of bond {cap} on {} qubits needs up to {} of memory, and {} is available",
            self.order.len(), describe_bytes(needed), describe_bytes(available);
            "use `method=mps` with `bond={}` or less, or `method=semiclassical`",
            fitting.last().unwrap_or(1)
        );
    }

    /// The predicted time of a run.
    fn seconds(&self, depth: usize, cap: usize) -> f64 {
        let bonds = self.bonds(depth, cap);
        let [once, square, cube] = MPS_SITE;
        let step = |bond: &f64| once + square * bond.powi(2) + cube * bond.powi(3);
        depth as f64 * self.fans.iter().flat_map(|fan| &bonds[fan.span()]).map(step).sum::<f64>()
    }

    /// Runs the QAOA circuit.
    fn evolve(&self, ansatz: &Ansatz, limits: BondLimits, runtime: &Runtime) -> Result<Mps<'_>> {
        let sweep: usize = self.fans.iter().map(|fan| fan.span().len()).sum();
        let progress = Progress::new(runtime, "matrix product state", sweep * ansatz.depth());
        let tilt = |&qubit: &usize| ansatz.tilts().get(qubit).copied().unwrap_or(Tilt::NONE);
        let mut chain = Chain::new(self.order.iter().map(tilt));
        let (mut bond, mut loss, mut last_cut) = (1, Loss::default(), 0.0);
        for (layer, (gamma, beta)) in ansatz.angles().layers().enumerate() {
            let own = || on_sites(&self.order, &self.cost, ansatz.terms_in(layer));
            let own = ansatz.has_own_angles().then(own).transpose()?.map(|terms| fan::fans(&terms));
            for fan in own.as_ref().unwrap_or(&self.fans) {
                let (operator, trimmed) =
                    fan.exponential(gamma, limits.cutoff.max(OPERATOR_SHARE * last_cut));
                let cut = chain.multiply(&operator, limits, layer > 0);
                last_cut = if cut.lossy { cut.worst_cut } else { 0.0 };
                loss.add(trimmed);
                loss.add(cut);
                bond = bond.max(chain.bond());
                progress.advance(fan.span().len());
            }
            chain.mix(self.order.iter().map(|&qubit| beta * ansatz.layers()[layer].mixer(qubit)));
        }
        Ok(Mps { layout: self, sites: chain.into_sites(), bond, loss })
    }
}

#[cfg(test)]
mod tests {
    use itertools::iproduct;
    use num_complex::Complex64;
    use risqc_base::testing::assert_close;
    use risqc_model::testing::{cost_table, random_cost, random_surface};

    use super::site::SiteTensor;
    use super::*;
    use crate::angles::Angles;
    use crate::linalg::matrix::DenseMatrix;
    use crate::testing::{ansatz_of, assert_distribution, assert_gain, cost_of, random_angles};

    fn costs() -> Vec<Hamiltonian> {
        let kinds =
            [("learned", 2, 2), ("learned", 4, 2), ("8psk", 4, 4), ("qpsk", 2, 6), ("fan7", 2, 2)];
        let surfaces = iproduct!(kinds, [false, true]).map(|((name, order, elements), direct)| {
            cost_of(random_surface(2, elements, name, order, direct, 3))
        });
        let orders: [&[usize]; 3] = [&[1], &[1, 2], &[1, 2, 3, 4]];
        let lists = iproduct!([1, 2, 7, 13], [4, 40], orders);
        surfaces
            .chain(lists.map(|(qubits, terms, orders)| random_cost(qubits, terms, orders, 2)))
            .collect()
    }

    #[test]
    fn the_bond_that_half_the_qubits_fill_is_exact() {
        let runtime = Runtime::default();
        for (seed, cost) in costs().iter().enumerate() {
            let (layout, angles) =
                (ChainLayout::new(cost).unwrap(), random_angles(1 + seed % 3, seed as u64));
            let limits = BondLimits { bond: 1 << (cost.qubits() / 2), cutoff: 0.0 };
            let state = layout.evolve(&ansatz_of(cost, &angles), limits, &runtime).unwrap();
            assert!(!state.loss.lossy && state.bond <= limits.bond, "case {seed}");
            assert_gain(state.gain(&runtime), cost, &angles, 1e-11);
        }
    }

    #[test]
    fn shots_follow_the_referees_distribution_in_logical_order() {
        let (cost, angles) = (random_cost(9, 14, &[1, 2, 3], 5), random_angles(2, 6));
        let (layout, runtime) = (ChainLayout::new(&cost).unwrap(), Runtime::default());
        assert!(!layout.order.is_sorted());
        let state = layout.evolve(&ansatz_of(&cost, &angles), BondLimits::NONE, &runtime).unwrap();
        assert_distribution(&state.sample(200_000, 1, &runtime), &cost, &angles);
    }

    /// The amplitudes of a state, by site index.
    fn amplitudes(state: &Mps) -> Vec<Complex64> {
        let join = |so_far: DenseMatrix, site: &SiteTensor| site.after(so_far.view()).0;
        let mut held = state.sites.iter().fold(DenseMatrix::identity(1), join);
        risqc_base::numeric::walsh::transform(&mut held.entries);
        held.scale((held.entries.len() as f64).sqrt().recip());
        held.entries
    }

    #[test]
    fn a_truncated_state_reports_its_own_mean_and_nearly_its_infidelity() {
        let cost = &cost_of(random_surface(8, 8, "qpsk", 2, true, 1));
        let runtime = Runtime::default();
        let angles = Angles::new(vec![0.38, 0.66], vec![0.5, 0.27]).unwrap();
        let angles = angles.with_gamma_scaled(cost.field_deviation().recip());
        let layout = ChainLayout::new(cost).unwrap();
        let (whole, costs) = (
            layout.evolve(&ansatz_of(cost, &angles), BondLimits::NONE, &runtime).unwrap(),
            cost_table(&layout.cost),
        );
        for bond in [4, 8, 16] {
            let state = layout
                .evolve(&ansatz_of(cost, &angles), BondLimits { bond, cutoff: 1e-9 }, &runtime)
                .unwrap();
            assert!(state.loss.lossy && state.bond == bond);
            let held = amplitudes(&state);
            let mean: f64 = held.iter().zip(&costs).map(|(a, cost)| a.norm_sqr() * cost).sum();
            assert_close(cost.offset() + state.gain(&runtime), mean, 1e-12);
            let overlap: Complex64 =
                held.iter().zip(amplitudes(&whole)).map(|(a, b)| a.conj() * b).sum();
            let ratio = state.loss.discarded() / (1.0 - overlap.norm_sqr());
            assert!((0.5..1.5).contains(&ratio), "bond {bond}: {ratio}");
        }
    }

    #[test]
    fn an_even_cost_keeps_its_blocks_through_every_layer() {
        let (angles, limits) = (random_angles(2, 1), BondLimits { bond: 12, cutoff: 1e-9 });
        for (direct, expected) in [(false, 2), (true, 1)] {
            let cost = cost_of(random_surface(4, 5, "learned", 2, direct, 1));
            let layout = ChainLayout::new(&cost).unwrap();
            let state =
                layout.evolve(&ansatz_of(&cost, &angles), limits, &Runtime::default()).unwrap();
            assert!(
                state.sites[8..17]
                    .iter()
                    .all(|s| crate::linalg::blocks::blocks(s.tall()).len() == expected)
            );
        }
    }

    #[test]
    fn memory_counts_the_cap_and_the_terms_that_cross_each_cut() {
        let line = Hamiltonian::new(200, 0.0, (1..200).map(|u| ([u - 1, u], 1.0))).unwrap();
        assert!(ChainLayout::new(&line).unwrap().check_fits(3, 1 << 30).is_ok());
        let dense = ChainLayout::new(&random_cost(200, 5000, &[2], 1)).unwrap();
        assert!(dense.check_fits(1, 64).is_ok());
        assert!(dense.check_fits(1, 1 << 30).unwrap_err().hint().unwrap().contains("`bond="));
    }
}
