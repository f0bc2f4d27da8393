//! Truncated Wigner models of QAOA: classical equations of motion, averaged over random starts.
//!
//! They see the instance's own couplings, low rank included, at a price that is polynomial in the
//! size, and have no error bound. `spins` makes each qubit classical. That fails where `z` holds
//! products of an element's spins, since an optimiser drives those past their physical range. There
//! `elements` keeps each element's quantum state whole.

mod elements;
mod links;
mod spins;

use rayon::prelude::*;

pub(crate) use self::links::BATCH;
use self::links::Links;
use self::spins::{Cost, SpinModel};
use super::Angles;
use crate::Result;
use crate::base::runtime::random_stream;
use crate::model::problem::{Problem, Surface};

/// The model of one problem, with the draws that one seed gives.
pub(crate) struct Model<'a> {
    kind: Kind<'a>,
    batches: usize,
    seed: u64,
}

enum Kind<'a> {
    Spins(SpinModel<'a>),
    Elements(Links<'a>),
}

impl<'a> Model<'a> {
    /// Takes `batches` times [`BATCH`] draws.
    pub(crate) fn new(problem: &'a Problem, batches: usize, seed: u64) -> Result<Self> {
        let is_linear = |surface: &Surface| {
            let element = surface.reflection();
            element.factors.iter().all(|f| f.mask.is_power_of_two())
                && element.level_factors.is_empty()
        };
        let spins =
            |cost| Kind::Spins(SpinModel { cost, qubits: problem.qubits(), diagonal: None });
        let kind = match problem.factored() {
            Some(surface) if is_linear(surface) => spins(Cost::Linear(Links::new(surface))),
            Some(surface) => Kind::Elements(Links::new(surface)),
            None => spins(Cost::of_terms(problem.hamiltonian()?)),
        };
        Ok(Self { kind, batches, seed })
    }

    /// The products that one layer of one draw takes, roughly.
    pub(crate) fn work(&self) -> usize {
        match &self.kind {
            Kind::Elements(links) => links.work(24 << links.surface.bits()),
            Kind::Spins(SpinModel { cost, qubits, .. }) => match cost {
                Cost::Linear(links) => links.work(8 * links.surface.bits()),
                Cost::Pairs(..) => qubits * (qubits / 6 + 8),
                Cost::Terms(cost) => 8 * (cost.terms().len() + qubits),
            },
        }
    }

    /// The model for a search. A classical z can pass 1, and a search would use that to satisfy a
    /// squared constraint better than any state does. This model charges for that.
    pub(crate) fn guarded(mut self) -> Self {
        if let Kind::Spins(model) = &mut self.kind {
            model.diagonal = model.cost.lost_diagonal();
        }
        self
    }

    pub(crate) fn with_batches(self, batches: usize) -> Self {
        Self { batches, ..self }
    }

    /// The final cost of every draw, without the offset.
    pub(crate) fn gains(&self, angles: &Angles) -> Vec<f64> {
        let batch = |index: usize| {
            let random = &mut random_stream(self.seed, index as u64);
            match &self.kind {
                Kind::Spins(model) => model.gains(random, angles),
                Kind::Elements(links) => elements::gains(links, random, angles),
            }
        };
        (0..self.batches).into_par_iter().flat_map_iter(batch).collect()
    }

    /// The mean of [`Self::gains`], and its derivatives by each gamma and then each beta.
    pub(crate) fn gain_and_gradient(&self, angles: &Angles) -> (f64, Vec<f64>) {
        let batch = |index: usize| {
            let random = &mut random_stream(self.seed, index as u64);
            match &self.kind {
                Kind::Spins(model) => model.differentiate(random, angles),
                Kind::Elements(links) => elements::differentiate(links, random, angles),
            }
        };
        let parts: Vec<_> = (0..self.batches).into_par_iter().map(batch).collect();
        let draws = (self.batches * BATCH) as f64;
        let slope = |index: usize| parts.iter().map(|part| part.1[index]).sum::<f64>() / draws;
        (
            parts.iter().map(|part| part.0).sum::<f64>() / draws,
            (0..2 * angles.depth()).map(slope).collect(),
        )
    }
}

#[cfg(test)]
mod tests {
    use ndarray::{Array1, Array2};
    use num_complex::Complex64;

    use super::*;
    use crate::model::problem::{Dictionary, Order};
    use crate::testing::{
        assert_close, lossy_surface, random_angles, random_cost, random_surface, referee_mean,
    };

    #[test]
    fn the_factored_cost_evolves_as_its_terms_do() {
        for (dictionary, order) in [("learned", 2), ("fan3", 4)] {
            // One surface has few enough ports for its couplings to be factored.
            let factored =
                Problem::from(random_surface(2, 7 - order as usize, dictionary, order, true, 1));
            let terms = Problem::from(factored.hamiltonian().unwrap().clone());
            let angles = random_angles(2, 1).with_gamma_scaled(0.3);
            let gains = |problem| Model::new(problem, 1, 0).unwrap().gains(&angles);
            gains(&factored)
                .into_iter()
                .zip(gains(&terms))
                .for_each(|(a, b)| assert_close(a, b, 1e-9));
        }
    }

    #[track_caller]
    fn assert_exact(problem: &Problem, angles: &Angles, batches: usize) {
        let gains = Array1::from(Model::new(problem, batches, 0).unwrap().gains(angles));
        let (mean, error) = (gains.mean().unwrap(), gains.std(1.0) / (gains.len() as f64).sqrt());
        let exact = referee_mean(problem.hamiltonian().unwrap(), angles) - problem.offset();
        assert!(
            (mean - exact).abs() < 4.0 * error && error < 0.01 * exact,
            "{mean} +- {error}, not {exact}"
        );
    }

    #[test]
    fn one_layer_on_sparse_pairs_is_exact() {
        assert_exact(
            &random_cost(8, 20, &[1, 2], 4).into(),
            &Angles::new(vec![0.3], vec![0.4]).unwrap(),
            2000,
        );
    }

    #[test]
    fn elements_that_feel_only_a_direct_path_are_exact_at_any_depth() {
        let direct = Array1::from(vec![Complex64::new(0.3, -0.8), Complex64::new(1.0, 0.2)]);
        let lossy = lossy_surface(1, 2, 4, false, 0).dictionary().clone();
        for (dictionary, batches) in [(Dictionary::named("learned").unwrap(), 200), (lossy, 400)] {
            let direct = Some(direct.clone());
            let surface =
                Surface::from_parts(Array2::eye(2), direct, dictionary, Order::Four).unwrap();
            let angles = Angles::new(vec![0.3, 0.5, 0.6], vec![0.5, 0.3, 0.2]).unwrap();
            assert_exact(&surface.into(), &angles, batches);
        }
    }

    #[test]
    fn the_gradient_equals_finite_differences() {
        let surface = |order| Problem::from(random_surface(3, 3, "learned", order, true, 2));
        let narrow = Problem::from(random_surface(1, 3, "8psk", 4, true, 2));
        let terms = |orders| Problem::from(random_cost(7, 30, orders, 1));
        let lossy = Problem::from(lossy_surface(2, 3, 4, true, 2));
        for problem in [surface(2), surface(4), narrow, lossy, terms(&[1, 2]), terms(&[1, 2, 3, 4])]
        {
            let model = Model::new(&problem, 2, 0).unwrap().guarded();
            let point = random_angles(3, 2).with_gamma_scaled(0.05).to_point();
            let slopes = model.gain_and_gradient(&Angles::from_point(&point)).1;
            for (index, slope) in slopes.into_iter().enumerate() {
                let at = |step: f64| {
                    let mut moved = point.clone();
                    moved[index] += step;
                    Array1::from(model.gains(&Angles::from_point(&moved))).mean().unwrap()
                };
                assert_close(slope, (at(1e-6) - at(-1e-6)) / 2e-6, 1e-6);
            }
        }
    }
}
