//! The exact mean of one QAOA layer, at any size.
//!
//! After one layer a term sees only the terms that share a qubit with it, and the average over the
//! other spins factorises. It does so spin by spin for a cost of order 2 (`pairs`), element by
//! element for a surface (`elements`), and for any other cost as far as its terms allow (`cone`).

pub(super) mod cone;
mod elements;
mod pairs;

use crate::ansatz::Ansatz;
use crate::diagnostics::Diagnostics;
use crate::estimator::{Capability, Estimator, Outcome, Registration, Request, Suitability};
use crate::timing::Demand;
use risqc_base::error::refuse;
use risqc_base::{Result, Runtime};
use risqc_model::problem::Problem;

/// A run that would take longer than this many seconds on one core is refused.
const MAX_SECONDS: f64 = 36_000.0;
/// A closed form that the user has not asked for may take this long.
pub(super) const AFFORDABLE_SECONDS: f64 = 60.0;

pub(super) const METHOD: Registration = Registration {
    title: "the closed form",
    capabilities: &[Capability::Exact, Capability::Gradient, Capability::ErrorBound],
    features: &[],
    max_depth: 1,
    limits: &[],
    prepare: |request| {
        let form = ClosedForm::new(request.ansatz.problem())?;
        Ok(Box::new(ClosedFormEstimator { form, request: request.clone() }))
    },
};

/// The formula that suits a problem.
pub(crate) struct ClosedForm {
    problem: Problem,
    seconds: f64,
}

impl ClosedForm {
    /// Refuses a problem whose closed form is out of reach.
    pub fn new(problem: &Problem) -> Result<Self> {
        let cost = problem.hamiltonian()?;
        let seconds = match problem.factored() {
            _ if cost.order() <= 2 => pairs::seconds(cost),
            Some(surface) => elements::seconds(surface),
            None => cone::seconds(cost, MAX_SECONDS),
        };
        if seconds > MAX_SECONDS {
            refuse!(
                "the closed form of these {} terms of order {} would take more than ten hours",
                cost.terms().len(), cost.order();
                "use `method=semiclassical` for an estimate"
            );
        }
        Ok(Self { problem: problem.clone(), seconds })
    }

    /// The predicted time of [`Self::gain`].
    pub fn seconds(&self) -> f64 {
        self.seconds
    }

    /// The mean cost after one layer, without the offset.
    pub fn gain(&self, gamma: f64, beta: f64, runtime: &Runtime) -> f64 {
        let cost = self.problem.hamiltonian().expect("the constructor has expanded the terms");
        match self.problem.factored() {
            _ if cost.order() <= 2 => pairs::gain(cost, gamma, beta, runtime),
            Some(surface) => elements::gain(surface, gamma, beta, runtime),
            None => cone::gain(cost, gamma, beta, runtime),
        }
    }
}

struct ClosedFormEstimator {
    form: ClosedForm,
    request: Request,
}

impl Estimator for ClosedFormEstimator {
    fn suitability(&self) -> (Suitability, &'static str) {
        let is_quick = self.form.seconds <= AFFORDABLE_SECONDS;
        let suitability = if is_quick { Suitability::Exact } else { Suitability::Unsuited };
        (suitability, "one layer has an exact mean")
    }

    fn demand(&self) -> Result<Demand> {
        // The differences in gamma and beta take two means each.
        let means = if self.request.wants_gradient() { 5.0 } else { 1.0 };
        Ok(Demand { seconds: means * self.form.seconds, bytes: 0.0 })
    }

    fn run(&self, ansatz: &Ansatz, _: &mut Diagnostics) -> Result<Outcome> {
        let (gamma, beta) = (ansatz.angles().gamma()[0], ansatz.angles().beta()[0]);
        Ok(Outcome::new(self.form.gain(gamma, beta, &self.request.runtime), true))
    }
}

const TASK: &str = "closed form";

#[cfg(test)]
mod tests {
    use itertools::iproduct;

    use super::*;
    use crate::testing::{random_angles, referee_mean};
    use risqc_base::testing::assert_close;
    use risqc_model::testing::{lossy_surface, random_cost, random_surface};

    fn assert_exact(problem: &Problem, seed: u64) {
        let (cost, angles) = (problem.hamiltonian().unwrap(), random_angles(1, seed));
        let form = ClosedForm::new(problem).unwrap();
        let gain = form.gain(angles.gamma()[0], angles.beta()[0], &Runtime::default());
        assert_close(cost.offset() + gain, referee_mean(cost, &angles), 1e-12);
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
        let sparse = Problem::from(random_cost(400, 400, &[3, 4], 1));
        assert!(ClosedForm::new(&sparse).unwrap().seconds() < 5.0);
        let dense = Problem::from(random_cost(60, 5000, &[4], 1));
        assert!(
            ClosedForm::new(&dense).is_err_and(|error| error.hint().unwrap().contains("`method="))
        );
    }
}
