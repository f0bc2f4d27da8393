//! The exact mean of one QAOA layer, at any size.
//!
//! After one layer a term sees only the terms that share a qubit with it, and the average over the
//! other spins factorises. It does so spin by spin for a cost of order 2 (`pairs`), element by
//! element for a surface (`elements`), and for any other cost as far as its terms allow (`cone`).
//! Warm and multi-angle circuits go to `tilted_pairs`, or above order 2 to `cone`.

pub(super) mod cone;
mod elements;
mod pairs;
mod tilted_pairs;

use std::borrow::Cow;

use rayon::prelude::*;
use risqc_base::progress::Progress;
use risqc_base::{Result, Runtime, refuse};
use risqc_model::problem::{Hamiltonian, Term};

use crate::ansatz::{Ansatz, Feature};
use crate::diagnostics::Diagnostics;
use crate::estimator::{
    Capability, Estimator, Evaluation, Registration, Request, Suitability, UNSUITED,
};
use crate::timing::Demand;
use crate::warm_start::Tilt;

/// A run that would take longer than this many seconds on one core is refused.
const MAX_SECONDS: f64 = 36_000.0;
/// A closed form that the user has not asked for may take this long.
pub(super) const AFFORDABLE_SECONDS: f64 = 60.0;

pub(super) const METHOD: Registration = Registration {
    title: "the closed form",
    capabilities: &[Capability::Exact, Capability::Gradient, Capability::ErrorBound],
    features: &[Feature::WarmStart, Feature::OwnAngles],
    max_depth: 1,
    limits: &[],
    prepare: |request| {
        let (cost, seconds) = (request.ansatz.cost(), seconds(&request.ansatz));
        if seconds > MAX_SECONDS {
            refuse!(
                "the closed form of these {} terms of order {} would take more than ten hours",
                cost.terms().len(), cost.order();
                "use `method=semiclassical` for an estimate"
            );
        }
        Ok(Box::new(ClosedForm { seconds, request: request.clone() }))
    },
};

/// The one layer of an ansatz.
struct Layer<'a> {
    /// With the coefficients that gamma multiplies.
    terms: Cow<'a, Hamiltonian>,
    gamma: f64,
    betas: Vec<f64>,
    tilts: &'a [Tilt],
}

impl<'a> Layer<'a> {
    fn of(ansatz: &'a Ansatz) -> Self {
        let (layer, angles) = (&ansatz.layers()[0], ansatz.angles());
        let own = |at: usize, term: &Term| layer.own(at, term).coefficient;
        Self {
            terms: match ansatz.has_own_angles() {
                true => Cow::Owned(ansatz.terms().with_coefficients(own)),
                false => Cow::Borrowed(ansatz.terms()),
            },
            gamma: angles.gamma()[0],
            betas: (0..ansatz.qubits())
                .map(|qubit| angles.beta()[0] * layer.mixer(qubit))
                .collect(),
            tilts: ansatz.tilts(),
        }
    }

    fn tilt(&self, qubit: usize) -> Tilt {
        self.tilts.get(qubit).copied().unwrap_or(Tilt::NONE)
    }
}

/// The predicted time of [`gain`]. The count may stop once it passes [`MAX_SECONDS`].
pub(super) fn seconds(ansatz: &Ansatz) -> f64 {
    let is_ordinary = !ansatz.has_own_angles();
    match (ansatz.problem().factored(), ansatz.cost()) {
        (_, cost) if cost.order() <= 2 && is_ordinary => pairs::seconds(cost),
        (_, cost) if cost.order() <= 2 => tilted_pairs::SLOWDOWN * pairs::seconds(cost),
        (Some(surface), _) if is_ordinary => elements::seconds(surface),
        (_, cost) => cone::seconds(cost, MAX_SECONDS),
    }
}

/// The mean cost after the first layer, without the offset.
pub(super) fn gain(ansatz: &Ansatz, runtime: &Runtime) -> f64 {
    let (gamma, beta) = (ansatz.angles().gamma()[0], ansatz.angles().beta()[0]);
    let is_ordinary = !ansatz.has_own_angles();
    match (ansatz.problem().factored(), ansatz.cost()) {
        (_, cost) if cost.order() <= 2 && is_ordinary => pairs::gain(cost, gamma, beta, runtime),
        (_, cost) if cost.order() <= 2 => {
            tilted_pairs::gain(&Layer::of(ansatz), cost.terms(), runtime)
        }
        (Some(surface), _) if is_ordinary => elements::gain(surface, gamma, beta, runtime),
        (_, cost) => cone::gain(&Layer::of(ansatz), cost, runtime),
    }
}

/// The gain of each piece of the work. They stay in order, so their sum is the same on any threads.
fn gains_of<T: Send>(
    pieces: Vec<T>,
    runtime: &Runtime,
    gain: impl Fn(T) -> f64 + Send + Sync,
) -> Vec<f64> {
    let progress = Progress::new(runtime, "closed form", pieces.len());
    pieces.into_par_iter().map(gain).inspect(|_| progress.advance(1)).collect()
}

struct ClosedForm {
    seconds: f64,
    request: Request,
}

impl Estimator for ClosedForm {
    fn suitability(&self) -> (Suitability, &'static str) {
        match self.seconds <= AFFORDABLE_SECONDS {
            true => (Suitability::Exact, "one layer has an exact mean"),
            false => UNSUITED,
        }
    }

    fn demand(&self) -> Result<Demand> {
        // The differences in gamma and beta take two means each.
        let means = if self.request.wants_gradient() { 5.0 } else { 1.0 };
        Ok(Demand { seconds: means * self.seconds, bytes: 0.0 })
    }

    fn run(&self, ansatz: &Ansatz, _: &mut Diagnostics) -> Result<Evaluation> {
        Ok(Evaluation::new(gain(ansatz, &self.request.runtime), true))
    }
}

#[cfg(test)]
mod tests {
    use itertools::iproduct;
    use risqc_base::testing::assert_close;
    use risqc_model::problem::Problem;
    use risqc_model::testing::{lossy_surface, random_cost, random_surface};

    use super::*;
    use crate::testing::{ansatz_of, random_angles, referee_gain};

    fn assert_exact(problem: &Problem, seed: u64) {
        let ansatz = Ansatz::new(problem, &random_angles(1, seed)).unwrap();
        assert_close(gain(&ansatz, &Runtime::default()), referee_gain(&ansatz), 1e-12);
    }

    #[test]
    fn surfaces_agree_with_the_referee() {
        let kinds = [
            ("learned", 2, 3),
            ("learned", 4, 3),
            ("learned", 4, 1),
            ("8psk", 4, 5),
            ("bpsk", 2, 9),
        ];
        for (seed, ((name, order, elements), direct)) in iproduct!(kinds, [false, true]).enumerate()
        {
            let surface = random_surface(2, elements, name, order, direct, seed as u64);
            assert_exact(&surface.into(), seed as u64);
            assert_exact(&lossy_surface(2, 3, 2 + seed, direct, 1).into(), seed as u64);
        }
    }

    #[test]
    fn a_users_terms_agree_with_the_referee() {
        let orders: [&[usize]; 4] = [&[1], &[1, 2], &[3], &[1, 2, 3, 4]];
        for (seed, (qubits, terms, orders)) in
            iproduct!([1, 4, 11], [3, 12, 70], orders).enumerate()
        {
            assert_exact(&random_cost(qubits, terms, orders, seed as u64).into(), seed as u64);
        }
    }

    #[test]
    fn sparse_terms_of_high_order_are_in_reach_and_dense_ones_are_refused() {
        let one_layer = |cost| ansatz_of(&cost, &random_angles(1, 0));
        assert!(seconds(&one_layer(random_cost(400, 400, &[3, 4], 1))) < 5.0);
        let dense = Request::new(&one_layer(random_cost(60, 5000, &[4], 1)), &Runtime::default());
        assert!((METHOD.prepare)(&dense).is_err_and(|it| it.hint().unwrap().contains("`method=")));
    }
}
