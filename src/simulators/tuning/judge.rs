//! The ways to tell how good some angles are, and which of them a problem can afford.
//!
//! A judge takes angles at unit variance and gives the gain for each qubit in those units. Its time
//! is computed and not measured, so the choices that rest on it repeat.

use std::f64::consts::PI;
use std::sync::Arc;

use itertools::izip;
use rayon::prelude::*;

use super::miniature::{active_qubits, is_sparse, miniature, parts};
use crate::model::angles::Angles;
use crate::model::angles::semiclassical::{BATCH, Model};
use crate::model::problem::{Hamiltonian, Problem};
use crate::simulators::closed_form::ClosedForm;
use crate::simulators::statevector::StateVector;
use crate::{Result, Runtime};

/// The draws are part of the method, not of the user's seed: a cost has one set of tuned angles.
const TRAINING_SEED: u64 = 0;
const CHECKING_SEED: u64 = 100;

/// How much work the choice of angles may take. Times are for one layer, on one core.
#[derive(Clone, Copy)]
pub(super) struct Effort {
    /// The search at one depth, and again its check.
    pub seconds: f64,
    /// The slowest gradient of the exact state that is searched on, and that is checked against.
    exact: [f64; 2],
    /// The qubits in a miniature.
    miniature: usize,
    /// The batches of semiclassical draws in a search.
    batches: usize,
}

impl Effort {
    pub(super) const QUICK: Self =
        Self { seconds: 0.04, exact: [4e-4, 0.1], miniature: 11, batches: 2 };
    pub(super) const THOROUGH: Self =
        Self { seconds: 0.6, exact: [2e-3, 0.4], miniature: 13, batches: 6 };
    /// For each of many problems, whose noise averages out.
    pub(super) const SHARED: Self =
        Self { seconds: 2.0, exact: [2e-3, 0.02], miniature: 11, batches: 1 };
}

#[derive(Clone)]
enum Kind<'a> {
    /// The exact states of costs at unit variance, which have this many qubits between them.
    States(Vec<Hamiltonian>, usize),
    Model(Arc<Model<'a>>),
    OneLayer(ClosedForm<'a>),
    /// The mean of the judges of several problems.
    Mean(Vec<Judge<'a>>),
}

#[derive(Clone)]
pub(super) struct Judge<'a> {
    kind: Kind<'a>,
    /// What a report calls it.
    pub name: &'static str,
    pub is_exact: bool,
    /// The time of a gradient, for each layer and once more.
    seconds: f64,
    /// The least change of a beta that leaves the gain as it is.
    pub beta_period: f64,
    deviation: f64,
    qubits: f64,
    runtime: Runtime,
}

/// The judges of one problem.
pub(super) struct Panel<'a> {
    /// Quick enough for a wide search.
    pub scout: Judge<'a>,
    /// Has the last word. If it is no better than the scout, it has other draws, so that fitting
    /// the scout's earns nothing.
    referee: Judge<'a>,
    closed_form: Option<Judge<'a>>,
}

fn state_seconds(costs: &[Hamiltonian]) -> f64 {
    let each = |cost: &Hamiltonian| {
        let is_halved = cost.is_flip_symmetric() && cost.qubits() > 15;
        let amplitudes = f64::from(1 << (cost.qubits() - usize::from(is_halved)));
        2e-8 * amplitudes + 2e-7 * cost.terms().len() as f64 + 1e-5
    };
    costs.iter().map(each).sum()
}

impl<'a> Panel<'a> {
    /// `deviation` is that of the field on the qubits that have terms.
    pub(super) fn new(
        problem: &'a Problem,
        deviation: f64,
        effort: Effort,
        runtime: &Runtime,
    ) -> Result<Self> {
        let cost = problem.hamiltonian()?;
        let active = active_qubits(cost);
        let beta_period = if cost.is_flip_symmetric() { PI / 2.0 } else { PI };
        let judge = |kind, name, is_exact, seconds| Judge {
            kind,
            name,
            is_exact,
            seconds,
            beta_period,
            deviation,
            qubits: active as f64,
            runtime: runtime.quiet(),
        };
        let exact = parts(cost, deviation, 26)?.map(|parts| {
            let seconds = state_seconds(&parts);
            judge(Kind::States(parts, active), "the exact state", true, seconds)
        });
        // Classical spins are too low on sparse costs, and a search drives products of three or four
        // of them past their physical range.
        let suits_spins = problem.factored().is_some() || cost.order() <= 2 && !is_sparse(cost);
        let estimate = |seed: u64, is_check: bool| -> Result<Judge<'a>> {
            if suits_spins {
                let model = Model::new(problem, 0, seed)?.guarded();
                let each = 2e-9 * (BATCH * model.work()) as f64;
                let affordable = ((effort.seconds / 40.0 / each) as usize).clamp(1, effort.batches);
                let batches = if is_check { 8 * affordable } else { affordable };
                let kind = Kind::Model(model.with_batches(batches).into());
                return Ok(judge(kind, "the semiclassical model", false, each * batches as f64));
            }
            let (size, count) = match is_check {
                true => (effort.miniature + 3, 4),
                false => (effort.miniature, 3),
            };
            let costs: Vec<_> = (seed..seed + count)
                .map(|seed| miniature(cost, size, seed))
                .collect::<Result<_>>()?;
            let (seconds, qubits) = (state_seconds(&costs), costs.iter().map(|c| c.qubits()).sum());
            Ok(judge(Kind::States(costs, qubits), "miniatures of the cost", false, seconds))
        };
        let [scout, referee] = effort.exact.map(|most| exact.clone().filter(|j| j.seconds <= most));
        let scout = scout.map_or_else(|| estimate(TRAINING_SEED, false), Ok)?;
        let referee = referee.map_or_else(|| estimate(CHECKING_SEED, true), Ok)?;
        let form = (!referee.is_exact).then(|| ClosedForm::new(problem).ok()).flatten();
        let closed_form = form
            .map(|form| judge(Kind::OneLayer(form), "the closed form", true, 8.0 * form.seconds()))
            .filter(|judge| judge.seconds <= effort.exact[1]);
        Ok(Self { scout, referee, closed_form })
    }

    /// One panel for at least one problem. The search sees only the first `scouts` of them.
    pub(super) fn joined(panels: &[Self], scouts: usize) -> Self {
        let mean = |judges: Vec<Judge<'a>>| Judge {
            is_exact: judges.iter().all(|judge| judge.is_exact),
            seconds: judges.iter().map(|judge| judge.seconds).sum(),
            beta_period: judges.iter().map(|judge| judge.beta_period).fold(0.0, f64::max),
            runtime: judges[0].runtime.clone(),
            name: judges[0].name,
            deviation: 1.0,
            qubits: 1.0,
            kind: Kind::Mean(judges),
        };
        let closed_forms: Option<Vec<_>> =
            panels.iter().map(|panel| panel.closed_form.clone()).collect();
        Self {
            scout: mean(panels.iter().take(scouts).map(|panel| panel.scout.clone()).collect()),
            referee: mean(panels.iter().map(|panel| panel.referee.clone()).collect()),
            closed_form: closed_forms.map(mean),
        }
    }

    pub(super) fn referee(&self, depth: usize) -> &Judge<'a> {
        self.closed_form.as_ref().filter(|_| depth == 1).unwrap_or(&self.referee)
    }
}

impl Judge<'_> {
    /// The time of one gradient.
    pub(super) fn seconds(&self, depth: usize) -> f64 {
        self.seconds * (depth + 1) as f64
    }

    pub(super) fn gain(&self, unit: &Angles) -> Result<f64> {
        let angles = unit.with_gamma_scaled(self.deviation.recip());
        let gain = match &self.kind {
            Kind::States(costs, qubits) => {
                let mean = |cost| Ok(StateVector::evolve(cost, unit, &self.runtime)?.mean_cost());
                return Ok(costs.iter().map(mean).sum::<Result<f64>>()? / *qubits as f64);
            }
            Kind::Model(model) => {
                let gains = model.gains(&angles);
                gains.iter().sum::<f64>() / gains.len() as f64
            }
            Kind::OneLayer(form) => form.gain(angles.gamma()[0], angles.beta()[0], &self.runtime),
            Kind::Mean(judges) => {
                let gains: Vec<f64> =
                    judges.par_iter().map(|judge| judge.gain(unit)).collect::<Result<_>>()?;
                gains.iter().sum::<f64>() / gains.len() as f64
            }
        };
        Ok(gain / self.deviation / self.qubits)
    }

    /// The gain, and its derivatives by each gamma and then each beta.
    pub(super) fn gradient(&self, unit: &Angles) -> Result<(f64, Vec<f64>)> {
        match &self.kind {
            Kind::States(costs, qubits) => {
                let (mut gain, mut slopes) = (0.0, vec![0.0; 2 * unit.depth()]);
                for cost in costs {
                    let state = StateVector::evolve(cost, unit, &self.runtime)?;
                    gain += state.mean_cost() / *qubits as f64;
                    for (sum, slope) in izip!(&mut slopes, state.gradient(cost, &self.runtime)?) {
                        *sum += slope / *qubits as f64;
                    }
                }
                Ok((gain, slopes))
            }
            Kind::Model(model) => {
                let per = self.deviation.recip();
                let (gain, slopes) = model.gain_and_gradient(&unit.with_gamma_scaled(per));
                let slopes = Angles::from_point(&slopes).with_gamma_scaled(per).to_point();
                let scaled = |value: f64| value * per / self.qubits;
                Ok((scaled(gain), slopes.into_iter().map(scaled).collect()))
            }
            Kind::Mean(judges) => {
                let all: Vec<_> =
                    judges.par_iter().map(|judge| judge.gradient(unit)).collect::<Result<_>>()?;
                let count = all.len() as f64;
                let slope = |at: usize| all.iter().map(|one| one.1[at]).sum::<f64>() / count;
                let gain = all.iter().map(|one| one.0).sum::<f64>() / count;
                Ok((gain, (0..2 * unit.depth()).map(slope).collect()))
            }
            Kind::OneLayer(_) => {
                const STEP: f64 = 1e-4;
                let [gamma, beta] = [unit.gamma()[0], unit.beta()[0]];
                let at = |a: f64, b: f64| self.gain(&Angles::from_point(&[gamma + a, beta + b]));
                let slope = |a: f64, b: f64| Ok((at(a, b)? - at(-a, -b)?) / (2.0 * STEP));
                let slopes: Result<_> = [slope(STEP, 0.0), slope(0.0, STEP)].into_iter().collect();
                Ok((at(0.0, 0.0)?, slopes?))
            }
        }
    }
}
