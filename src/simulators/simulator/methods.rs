//! Runs one method, and has it say how far it can be trusted.

use std::cell::OnceCell;

use super::settings::{Method, Settings};
use super::simulation::Accuracy;
use crate::base::error::refuse;
use crate::model::angles::Angles;
use crate::model::problem::{Hamiltonian, Problem, State};

use crate::model::shots::Average;
use crate::simulators::closed_form::ClosedForm;
use crate::simulators::statevector::{Precision, StateVector};
use crate::simulators::{mps, pauli, prediction};
use crate::{Error, Result, Runtime};

const DEFAULT_MPS_CUTOFF: f64 = 1e-6;

/// A closed form that is only a check on another method may take this long.
pub(super) const CHECK_SECONDS: f64 = 60.0;

/// A gain that is off by more than this share earns a warning.
const POOR: f64 = 0.1;

/// What a method found.
pub(super) struct Outcome {
    /// The mean cost less the offset.
    pub gain: Average,
    pub exact: bool,
    pub states: Vec<State>,
}

impl Outcome {
    fn mean_alone(gain: f64, exact: bool) -> Self {
        Self { gain: Average { mean: gain, error: None }, exact, states: Vec::new() }
    }
}

/// One circuit, and what the methods that run it have to say.
pub(super) struct Evaluation<'a> {
    pub problem: &'a Problem,
    pub cost: &'a Hamiltonian,
    pub angles: &'a Angles,
    pub settings: &'a Settings,
    pub shots: usize,
    pub seed: u64,
    /// Whether an approximate method also measures its own error, which takes time.
    pub judged: bool,
    pub runtime: &'a Runtime,
    pub accuracy: Accuracy,
    pub warnings: Vec<String>,
    /// A one-layer circuit and its exact gain, if that is within reach and not zero.
    pub trial: OnceCell<Option<(Angles, f64)>>,
}

/// Refuses a state vector that cannot fit, and names what would.
pub(super) fn check_state_fits(cost: &Hamiltonian, precision: Precision) -> Result<()> {
    precision.check_fits(cost.qubits(), cost.is_flip_symmetric()).map_err(|error| {
        let smaller = error.hint().unwrap_or_default().to_owned();
        error.with_hint(format!(
            "use `method=mps` for shots, `method=closed-form` for the exact mean at depth 1, or \
             `method=auto`. For a state vector, {smaller}"
        ))
    })
}

impl Evaluation<'_> {
    /// The mean by any method but the MPS, with shots if it has them.
    pub(super) fn run(&mut self, method: Method) -> Result<Outcome> {
        match method {
            Method::Statevector => self.state_vector(),

            Method::Pauli => self.pauli(),
            Method::ClosedForm => self.closed_form(),
            Method::Semiclassical => self.semiclassical(),
            Method::Vp => self.spin_glass(),
            Method::Auto | Method::Mps => Err(Error::internal("no method was chosen")),
        }
    }

    fn state_vector(&self) -> Result<Outcome> {
        check_state_fits(self.cost, self.settings.precision)?;
        let state =
            StateVector::evolve_in(self.settings.precision, self.cost, self.angles, self.runtime)?;
        let states = state.sample(self.shots, self.seed);
        Ok(Outcome { states, ..Outcome::mean_alone(state.mean_cost() - self.cost.offset(), true) })
    }

    fn closed_form(&self) -> Result<Outcome> {
        let (&[gamma], &[beta]) = (self.angles.gamma(), self.angles.beta()) else {
            refuse!(
                "the closed form is for one layer, and the depth is {}", self.angles.depth();
                "give `depth=1`, or use `method=auto`, semiclassical, pauli or mps"
            );
        };
        Ok(Outcome::mean_alone(
            ClosedForm::new(self.problem)?.gain(gamma, beta, self.runtime),
            true,
        ))
    }

    /// What `estimate` gives for one layer, over the exact gain. `own` is what it gave for the
    /// whole circuit.
    fn one_layer_share(
        &self,
        own: f64,
        estimate: impl FnOnce(&Angles) -> Result<f64>,
    ) -> Result<Option<f64>> {
        if self.judged && self.trial.get().is_none() {
            let layer = prediction::trial_layer(self.cost, self.angles, self.runtime)?;
            let form = ClosedForm::new(self.problem).ok().filter(|f| f.seconds() <= CHECK_SECONDS);
            let exact = form.map(|form| form.gain(layer.gamma()[0], layer.beta()[0], self.runtime));
            let size: f64 = self.cost.terms().iter().map(|term| term.coefficient.abs()).sum();
            self.trial.get_or_init(|| Some(layer).zip(exact.filter(|g| g.abs() > 1e-9 * size)));
        }
        let Some(Some((layer, exact))) = self.trial.get() else { return Ok(None) };
        Ok(Some(if layer == self.angles { own } else { estimate(layer)? } / exact))
    }

    /// Records a share, and warns if it is poor.
    fn judge(&mut self, share: Option<f64>, subject: &str, advice: &str) {
        self.accuracy.p1_share = share;
        if let Some(share) = share.filter(|share| (share - 1.0).abs() > POOR) {
            self.warnings.push(format!(
                "{subject} recovers {share:.2} of the exact gain at depth 1, so its figures are biased; {advice}"
            ));
        }
    }

    pub(super) fn mps(&mut self, bond: usize, cutoff: Option<f64>) -> Result<Outcome> {
        let (runtime, layout) = (self.runtime, mps::Layout::new(self.cost)?);
        layout.check_fits(self.angles.depth(), bond)?;
        let limits = mps::Limits { bond, cutoff: cutoff.unwrap_or(DEFAULT_MPS_CUTOFF) };
        let state = layout.evolve(self.angles, limits, runtime);
        let (gain, exact, discarded) =
            (state.gain(runtime), state.is_exact(), state.discarded_weight());
        let states = state.sample(self.shots, self.seed, runtime);
        let advice = if state.bond() == bond { "raise `bond`" } else { "lower `cutoff`" };
        self.accuracy.bond = Some(state.bond());
        self.accuracy.discarded_weight = Some(discarded);
        self.accuracy.cutoff.get_or_insert(limits.cutoff);
        drop(state);

        if exact && self.angles.depth() > 1 {
            return Ok(Outcome { states, ..Outcome::mean_alone(gain, exact) });
        }
        let again = |layer: &Angles| Ok(layout.evolve(layer, limits, runtime).gain(runtime));
        let (share, warned) = (self.one_layer_share(gain, again)?, self.warnings.len());
        self.judge(share, &format!("an MPS of bond {bond}"), advice);
        // Later layers entangle more, so a good first layer does not vouch for them.
        let vouched = share.is_some() && self.angles.depth() == 1;
        if discarded > POOR && !vouched && self.warnings.len() == warned {
            self.warnings.push(format!(
                "the MPS discarded {discarded:.2} of its weight, so its figures may be biased; {advice} and compare"
            ));
        }
        Ok(Outcome { states, ..Outcome::mean_alone(gain, exact) })
    }

    fn pauli(&mut self) -> Result<Outcome> {
        let plan = pauli::Plan::new(self.cost, self.angles.depth(), self.settings.pauli_limits())?;
        let paths = plan.run(self.angles, self.runtime)?;
        let change = paths.lower_gain.map(|lower| paths.gain - lower);
        self.accuracy.weight = Some(paths.weight);
        self.accuracy.cutoff = Some(paths.cutoff);
        self.accuracy.strings = Some(paths.strings);
        self.accuracy.dropped_weight = Some(paths.dropped);
        self.accuracy.weight_change = change;
        if paths.cutoff_raised {
            self.warnings.push(format!(
                "the cut-off was raised to {:.1e} to stay within the memory budget; raise `memory`",
                paths.cutoff
            ));
        }
        let advice = "raise `weight`, lower `cutoff`, or compare with `method=semiclassical`";
        match change.map(|change| (change / paths.gain).abs()) {
            Some(step) if step > POOR && step.is_finite() => self.warnings.push(format!(
                "the gain changed by {:.0}% from weight {} to {}, so it has not converged; {advice}",
                100.0 * step, paths.weight - 1, paths.weight
            )),
            _ if paths.dropped > POOR => self.warnings.push(format!(
                "the Pauli paths dropped {:.2} of the cost's weight, so the mean may be biased; {advice}",
                paths.dropped
            )),
            _ => {}
        }
        // At order 2 one layer is always exact, and would vouch for nothing.
        if self.cost.order() > 2 && !paths.exact {
            let share = self.one_layer_share(paths.gain, |layer| plan.gain(layer, self.runtime))?;
            self.judge(share, &format!("a sum of paths up to weight {}", paths.weight), advice);
        }
        Ok(Outcome::mean_alone(paths.gain, paths.exact))
    }

    fn semiclassical(&mut self) -> Result<Outcome> {
        let Self { shots, seed, .. } = *self;
        let draws = if self.settings.method == Method::Auto { 0 } else { shots };
        let estimate =
            |angles: &Angles| prediction::semiclassical_gain(self.problem, angles, draws, seed);
        let (gain, draws) = estimate(self.angles)?;
        self.accuracy.draws = Some(draws);
        let share = self.one_layer_share(gain.mean, |layer| Ok(estimate(layer)?.0.mean))?;
        self.judge(share, "the semiclassical model", "compare with `method=mps`");
        Ok(Outcome { gain, exact: false, states: Vec::new() })
    }

    fn spin_glass(&mut self) -> Result<Outcome> {
        let predict = |angles: &Angles| prediction::spin_glass_gain(self.cost, angles);
        let gain = predict(self.angles).map_err(|error| {
            let limit = error.hint().unwrap_or_default().to_owned();
            error.with_hint(format!("{limit}; `method=semiclassical` has no such limit"))
        })?;
        let share = self.one_layer_share(gain, predict)?;
        let rho = share.map(f64::recip).filter(|rho| rho.is_finite());
        self.accuracy.rho = rho;
        self.accuracy.anchored_cost = rho.map(|rho| self.cost.offset() + rho * gain);
        self.judge(
            share,
            "the spin glass",
            "take the anchored cost, or use `method=semiclassical`",
        );
        Ok(Outcome::mean_alone(gain, false))
    }
}
