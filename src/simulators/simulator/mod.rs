//! One type for all methods: it takes a problem once, and then any number of angles.
//!
//! `auto` chooses the methods, `methods` runs them and has them judge themselves, and `demand`
//! foresees their time and memory.

mod auto;

mod demand;
mod methods;
mod settings;
mod simulation;

use std::cell::OnceCell;

use num_complex::Complex64;

use self::auto::Choice;
use crate::simulators::signed::{self, Logical, Signs};

pub(crate) use self::demand::Demand;
use self::methods::{Evaluation, Outcome, check_state_fits};
pub(crate) use self::settings::Settings;
pub use self::settings::{Method, Sampler};
pub use self::simulation::{Accuracy, Gradient, Simulation};
use super::prediction;
use super::statevector::{Precision, StateVector};
use crate::base::error::refuse;
use crate::model::angles::{Angles, MAX_DEPTH, check_depth, vp};
use crate::model::problem::Problem;
use crate::model::shots::Shots;
use crate::{Error, Result, Runtime};

/// Simulates QAOA on one problem.
///
/// ```
/// use risqc::{Angles, Hamiltonian, Simulator};
///
/// // One layer on Z0 Z1 has the mean sin(2 gamma) sin(4 beta).
/// let simulator = Simulator::new(Hamiltonian::new(2, 0.0, [([0, 1], 1.0)])?);
/// let gradient = simulator.gradient(&Angles::new(vec![0.3], vec![0.2])?)?;
/// assert!((gradient.mean_cost - 0.6f64.sin() * 0.8f64.sin()).abs() < 1e-12);
/// assert!((gradient.by_gamma[0] - 2.0 * 0.6f64.cos() * 0.8f64.sin()).abs() < 1e-12);
/// # Ok::<(), risqc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Simulator {
    problem: Problem,
    settings: Settings,
    runtime: Runtime,
}

impl Simulator {
    /// A simulator that chooses its method by [`Method::Auto`].
    pub fn new(problem: impl Into<Problem>) -> Self {
        Self { problem: problem.into(), settings: Settings::default(), runtime: Runtime::default() }
    }

    /// Uses this method.
    pub fn with_method(mut self, method: Method) -> Self {
        self.settings.method = method;
        self
    }

    /// Holds a state vector in this precision.
    pub fn with_precision(mut self, precision: Precision) -> Self {
        self.settings.precision = precision;
        self
    }

    /// Draws shots this way where the method gives only a mean.
    pub fn with_sampler(mut self, sampler: Sampler) -> Self {
        self.settings.sampler = sampler;
        self
    }

    /// Caps the bond of an MPS.
    pub fn with_bond(mut self, bond: usize) -> Self {
        self.settings.bond = Some(bond);
        self
    }

    /// Caps the qubits in a Pauli string.
    pub fn with_weight(mut self, weight: usize) -> Self {
        self.settings.weight = Some(weight);
        self
    }

    /// Sets what an MPS or Pauli paths may discard; 0 keeps all.
    pub fn with_cutoff(mut self, cutoff: f64) -> Self {
        self.settings.cutoff = Some(cutoff);
        self
    }

    /// Caps the memory of Pauli strings.
    pub fn with_memory(mut self, gigabytes: f64) -> Self {
        self.settings.memory = Some(gigabytes);
        self
    }

    /// Runs on these threads.
    pub fn with_runtime(self, runtime: &Runtime) -> Self {
        Self { runtime: runtime.clone(), ..self }
    }

    pub(crate) fn with_settings(self, settings: Settings) -> Self {
        Self { settings, ..self }
    }

    /// The problem.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The method that was asked for.
    pub fn method(&self) -> Method {
        self.settings.method
    }

    /// Refuses what no angles could mend.
    pub(crate) fn check(&self, shots: usize) -> Result<()> {
        self.settings.check(shots)?;
        let cost = self.problem.hamiltonian()?;
        if self.settings.method == Method::Statevector {
            check_state_fits(cost, self.settings.precision)
        } else {
            Ok(())
        }
    }

    /// Refuses a depth that the method cannot run, in its own words, before any angles are tuned.
    pub(crate) fn check_depth(&self, depth: usize) -> Result<()> {
        let most = match self.settings.method {
            Method::ClosedForm => 1,
            Method::Vp => vp::MAX_DEPTH,
            _ => MAX_DEPTH,
        };
        check_depth(depth, MAX_DEPTH)?;
        if depth > most {
            self.expectation(&Angles::from_point(&vec![0.0; 2 * depth]))?;
        }
        Ok(())
    }

    pub(crate) fn demand(&self, depth: usize, shots: usize) -> Result<Demand> {
        demand::of(&self.problem, &self.settings, depth, shots)
    }

    fn choose(&self, angles: &Angles, shots: usize) -> Result<Choice> {
        self.settings.check(shots)?;
        angles.check_scale(self.problem.hamiltonian()?)?;
        auto::choose(&self.problem, &self.settings, angles.depth(), shots > 0)
    }

    /// The mean and some shots, with all that the methods can say of their own accuracy.
    pub fn run(&self, angles: &Angles, shots: usize, seed: u64) -> Result<Simulation> {
        self.runtime.install(|| self.evaluate(angles, shots, seed, true))
    }

    /// The mean cost. Past the state vector it may be an estimate, which [`Self::run`] judges.
    pub fn expectation(&self, angles: &Angles) -> Result<f64> {
        Ok(self.problem.offset()
            + self.runtime.install(|| self.evaluate(angles, 0, 0, false))?.gain)
    }

    /// Measures every qubit, `shots` times.
    pub fn sample(&self, angles: &Angles, shots: usize, seed: u64) -> Result<Shots> {
        self.check_sampling(shots)?;
        let simulation = self.runtime.install(|| self.evaluate(angles, shots, seed, false))?;
        simulation.shots.ok_or_else(|| Error::internal("the method drew no shots"))
    }

    pub(crate) fn check_sampling(&self, shots: usize) -> Result<()> {
        if !self.settings.has_shots() {
            return Err(lacks(
                self.settings.method,
                "shots",
                "`method=auto`, statevector or mps, or add `sampler=semiclassical`",
            ));
        }
        if shots == 0 {
            refuse!("cannot draw 0 shots"; "give 1 or more");
        }
        Ok(())
    }

    /// The amplitudes, with qubit 0 as the lowest bit of an index. The phase is that of the
    /// layers `exp(-i beta sum X) exp(-i gamma C)` on `|+..+>`, with the offset in `C`.
    pub fn statevector(&self, angles: &Angles) -> Result<Vec<Complex64>> {
        if !matches!(self.settings.method, Method::Auto | Method::Statevector) {
            return Err(lacks(self.settings.method, "amplitudes", "`method=statevector`"));
        }
        let cost = self.problem.hamiltonian()?;
        angles.check_scale(cost)?;
        self.runtime.install(|| {
            StateVector::evolve_in(self.settings.precision, cost, angles, &self.runtime)?
                .amplitudes(cost.offset())
        })
    }

    /// The derivatives of [`Self::expectation`]: exact for the state vector and the semiclassical
    /// model, and by differences, to about nine digits, for the closed form.
    pub fn gradient(&self, angles: &Angles) -> Result<Gradient> {
        let (problem, cost) = (&self.problem, self.problem.hamiltonian()?);
        let method = self.runtime.install(|| self.choose(angles, 0))?.method;
        let (mean_cost, mut by_gamma) = self.runtime.install(|| match method {
            Method::Statevector => {
                check_state_fits(cost, self.settings.precision)?;
                let state =
                    StateVector::evolve_in(self.settings.precision, cost, angles, &self.runtime)?;
                Ok((state.mean_cost(), state.gradient(cost, &self.runtime)?))
            }
            Method::Semiclassical => {
                let (gain, slopes) =
                    prediction::semiclassical(problem, angles, 0, 0)?.gain_and_gradient(angles);
                Ok((cost.offset() + gain, slopes))
            }
            Method::ClosedForm => Ok((self.expectation(angles)?, self.differences(angles)?)),
            method => {
                Err(lacks(method, "gradient", "`method=statevector`, closed-form or semiclassical"))
            }
        })?;
        let by_beta = by_gamma.split_off(angles.depth());
        Ok(Gradient { mean_cost, exact: method != Method::Semiclassical, by_gamma, by_beta })
    }

    /// Central differences of fourth order, for one layer.
    fn differences(&self, angles: &Angles) -> Result<Vec<f64>> {
        const STEP: f64 = 5e-4;
        let unit = self.problem.hamiltonian()?.field_deviation().max(f64::MIN_POSITIVE).recip();
        let slope = |[by_gamma, by_beta]: [f64; 2]| {
            let at = |steps: f64| {
                let (gamma, beta) =
                    (angles.gamma()[0] + steps * by_gamma, angles.beta()[0] + steps * by_beta);
                Ok::<_, Error>(
                    self.evaluate(&Angles::new(vec![gamma], vec![beta])?, 0, 0, false)?.gain,
                )
            };
            Ok((8.0 * (at(1.0)? - at(-1.0)?) - (at(2.0)? - at(-2.0)?))
                / (12.0 * (by_gamma + by_beta)))
        };
        [[STEP * unit, 0.0], [0.0, STEP]].into_iter().map(slope).collect()
    }

    fn evaluate(
        &self,
        angles: &Angles,
        shots: usize,
        seed: u64,
        judged: bool,
    ) -> Result<Simulation> {
        let Choice { method, mps, reason } = self.choose(angles, shots)?;
        let Self { problem, settings, runtime } = self;
        let mut evaluation = Evaluation {
            problem,
            cost: problem.hamiltonian()?,
            angles,
            settings,
            shots,
            seed,
            judged,
            runtime,
            accuracy: Accuracy::default(),
            warnings: Vec::new(),
            trial: OnceCell::new(),
        };
        let Outcome { gain, exact, states } = match mps {
            None => evaluation.run(method)?,
            Some((bond, cutoff)) if method == Method::Mps => evaluation.mps(bond, cutoff)?,
            Some((bond, cutoff)) => {
                let mean = evaluation.run(method)?;
                Outcome { states: evaluation.mps(bond, cutoff)?.states, ..mean }
            }
        };
        if !gain.mean.is_finite() {
            return Err(Error::internal(format!("the mean cost came out as {}", gain.mean)));
        }
        let by_spins = states.is_empty() && shots > 0 && settings.has_shots();
        let (sampler, states) = if by_spins {
            evaluation.warnings.push(SPIN_CAVEAT.to_owned());
            let logical = Logical { cost: evaluation.cost, kept: None };
            (
                Method::Semiclassical,
                signed::sample(
                    logical,
                    angles,
                    &|_, _| Signs::default(),
                    gain.mean,
                    shots,
                    seed,
                    runtime,
                ),
            )
        } else {
            (if mps.is_some() { Method::Mps } else { method }, states)
        };
        let (Evaluation { accuracy, mut warnings, .. }, shots) =
            (evaluation, Shots::drawn(problem, states));
        warnings.extend(settings.unused(&[method, sampler]));
        let share = shots.as_ref().map(|shots| (shots.mean_cost() - problem.offset()) / gain.mean);
        if let Some(share) =
            share.filter(|share| method != sampler && !by_spins && (share - 1.0).abs() > 0.2)
        {
            warnings.push(format!(
"the MPS's shots have {share:.2} times the gain of the {} mean: quote r_m and r_m_n, and not mean_power, r_b or p_alpha, as QAOA's. The best shot does have the figures that are given for it",
<&str>::from(method)
));
        }
        let (gain, gain_error) = (gain.mean, gain.error);
        Ok(Simulation {
            gain,
            gain_error,
            exact,
            method,
            sampler,
            reason,
            accuracy,
            shots,
            warnings,
        })
    }
}

const SPIN_CAVEAT: &str = "the shots come from classical spins, drawn to have this mean. Where that can be checked, their \
spread is good to a third, p_alpha to a factor of 2, and the share of the very best shots to a factor of 10, \
so r_b is only an indication of QAOA's. The best shot does have the figures that are given for it";

fn lacks(method: Method, what: &str, others: &str) -> Error {
    Error::input(format!("the {} method gives no {what}", <&str>::from(method)))
        .with_hint(format!("use {others}"))
}
