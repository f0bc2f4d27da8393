//! What a search for angles maximises, and which estimators a problem can afford for that.
//!
//! An objective takes angles at unit variance, and gives the gain for each qubit in those units. The
//! unit of a minimised cost is negative, so every search maximises.

use std::f64::consts::PI;
use std::sync::Arc;

use itertools::Itertools;
use risqc_base::parallel::try_par_map;
use risqc_base::{Error, Result, Runtime};
use risqc_model::problem::{Hamiltonian, Problem};

use crate::angles::Angles;
use crate::ansatz::Ansatz;
use crate::choice::{Chosen, choose_estimate, choose_exact};
use crate::estimator::{Capability, Request, Runs, Suitability};
use crate::subproblem::{local_model, parts};
use crate::timing::Demand;

/// The draws are part of the method, not of the user's seed: a cost has one set of tuned angles.
const SEARCH_SEED: u64 = 0;
const RANKING_SEED: u64 = 100;
/// The runs of a stochastic estimator are limited so that one depth can afford this many gradients.
const GRADIENTS: f64 = 40.0;
const FEWEST_RUNS: usize = 128;
/// Ranking takes few evaluations, so it affords this many times the runs.
const RANKING_RUNS: f64 = 8.0;
/// A method that is affordable at this depth takes time in proportion to the depth, and so serves at any.
const ANY_DEPTH: usize = 20;

/// How much work the choice of angles may take. Times are for one layer, on one core.
///
/// The figures were set by hand, and `benches/tuning.py` checks the angles that they give.
#[derive(Clone, Copy)]
pub(super) struct TuningEffort {
    /// The search at one depth, and again its final climb.
    pub seconds: f64,
    /// The slowest exact gradient that is used to search, and to rank.
    exact_seconds: [f64; 2],
    /// The qubits in a local model that is searched on. One that ranks has three more.
    local_qubits: usize,
    /// The most runs of a stochastic estimator in a search.
    runs: usize,
}

impl TuningEffort {
    pub(super) const QUICK: Self =
        Self { seconds: 0.04, exact_seconds: [4e-4, 0.1], local_qubits: 11, runs: 256 };
    pub(super) const THOROUGH: Self =
        Self { seconds: 0.6, exact_seconds: [2e-3, 0.4], local_qubits: 13, runs: 768 };
    /// For each of many problems, whose sampling errors average out.
    pub(super) const SHARED: Self =
        Self { seconds: 2.0, exact_seconds: [2e-3, 0.02], local_qubits: 11, runs: 128 };
}

/// A weighted sum of the gains of some circuits, which all take the same angles.
#[derive(Clone)]
pub(super) struct GainObjective {
    summands: Vec<Summand>,
    /// What a report calls it.
    pub name: &'static str,
    pub is_exact: bool,
    /// The time of a gradient, for each layer and once more.
    seconds: f64,
    /// The least change of a beta that leaves the gain as it is.
    pub beta_period: f64,
}

#[derive(Clone)]
struct Summand {
    circuit: Arc<Chosen>,
    /// The deviation of the field, with the sign of the problem's sense.
    unit: f64,
    weight: f64,
}

impl GainObjective {
    /// The summed gain of at least one circuit, over `qubits`.
    pub(super) fn new(circuits: Vec<Chosen>, unit: f64, qubits: usize) -> Result<Self> {
        let per_layer =
            |it: &Chosen| Ok(it.estimator.demand()?.seconds / (it.ansatz.depth() + 1) as f64);
        let is_symmetric = circuits.iter().all(|it| it.ansatz.is_flip_symmetric());
        let weight = (qubits as f64).recip();
        let summand = |circuit| Summand { circuit: Arc::new(circuit), unit, weight };
        Ok(Self {
            name: circuits[0].title,
            is_exact: circuits.iter().all(|it| it.method.can(Capability::Exact)),
            seconds: circuits.iter().map(per_layer).sum::<Result<_>>()?,
            beta_period: if is_symmetric { PI / 2.0 } else { PI },
            summands: circuits.into_iter().map(summand).collect(),
        })
    }

    /// The mean of at least one objective.
    fn mean_of(all: &[&Self]) -> Self {
        let share = |it: &Summand| Summand { weight: it.weight / all.len() as f64, ..it.clone() };
        Self {
            summands: all.iter().flat_map(|each| &each.summands).map(share).collect(),
            name: all[0].name,
            is_exact: all.iter().all(|each| each.is_exact),
            seconds: all.iter().map(|each| each.seconds).sum(),
            beta_period: all.iter().map(|each| each.beta_period).fold(0.0, f64::max),
        }
    }

    /// The time of one gradient.
    pub(super) fn seconds(&self, depth: usize) -> f64 {
        self.seconds * (depth + 1) as f64
    }

    pub(super) fn gain(&self, angles: &Angles) -> Result<f64> {
        let gain = |Summand { circuit, unit, weight }: &Summand| {
            let ansatz = circuit.ansatz.at(angles.with_gamma_scaled(unit.recip()));
            Ok(circuit.estimator.mean(&ansatz)?.value / unit * weight)
        };
        Ok(try_par_map(&self.summands, gain)?.iter().sum())
    }

    /// The gain, and its derivatives by each gamma and then each beta.
    pub(super) fn gradient(&self, angles: &Angles) -> Result<(f64, Vec<f64>)> {
        let gradient = |Summand { circuit, unit, weight }: &Summand| {
            let ansatz = circuit.ansatz.at(angles.with_gamma_scaled(unit.recip()));
            let (gain, slopes) = circuit.estimator.gradient(&ansatz)?;
            let slopes = Angles::from_point(&slopes).with_gamma_scaled(unit.recip()).to_point();
            Ok((gain / unit * weight, slopes.iter().map(|it| it / unit * weight).collect_vec()))
        };
        let all = try_par_map(&self.summands, gradient)?;
        let slope = |index: usize| all.iter().map(|each| each.1[index]).sum();
        Ok((all.iter().map(|each| each.0).sum(), (0..2 * angles.depth()).map(slope).collect()))
    }
}

/// The objectives of one search.
pub(super) struct Objectives {
    /// Quick enough for the optimiser to follow from many starts.
    pub coarse: GainObjective,
    /// The most accurate one that fits the time, which picks among the optimiser's results. If it is
    /// the same model, it has other draws, so that fitting the coarse one's draws earns nothing.
    accurate: GainObjective,
    /// If `accurate` is not exact: an exact one for each depth from 1, as far as there is time.
    shallow: Vec<GainObjective>,
    pub effort: TuningEffort,
}

/// One problem, to be tuned up to some depth.
struct TunedProblem<'a> {
    problem: &'a Problem,
    unit: f64,
    effort: TuningEffort,
    runtime: Runtime,
}

impl TunedProblem<'_> {
    fn request(&self, problem: &Problem, depth: usize) -> Result<Request> {
        let ansatz = Ansatz::new(problem, &Angles::zeros(depth))?;
        let request = Request::new(&ansatz, &self.runtime);
        Ok(Request { needs: &[Capability::Gradient], is_for_search: true, ..request })
    }

    /// Each problem with an exact method, if together they take under `seconds` for each layer.
    fn exactly(&self, problems: &[Problem], depth: usize, seconds: f64) -> Option<Vec<Chosen>> {
        let mut budget = Demand { seconds: seconds * (depth + 1) as f64, bytes: f64::INFINITY };
        let exact = |problem: &Problem| {
            let chosen = choose_exact(&Request { budget, ..self.request(problem, depth).ok()? })?;
            budget.seconds -= chosen.estimator.demand().ok()?.seconds;
            (budget.seconds >= 0.0).then_some(chosen)
        };
        problems.iter().map(exact).collect()
    }

    /// An approximate objective, for the search or for ranking.
    fn estimated(&self, depth: usize, is_ranking: bool) -> Result<GainObjective> {
        let (cost, effort) = (self.problem.hamiltonian()?, self.effort);
        let seconds = effort.seconds / GRADIENTS * (depth + 1) as f64;
        let runs = Runs { seconds, fewest: FEWEST_RUNS, most: effort.runs };
        let (seed, runs, local_qubits, local_models) = match is_ranking {
            true => (RANKING_SEED, runs.scaled(RANKING_RUNS), effort.local_qubits + 3, 4),
            false => (SEARCH_SEED, runs, effort.local_qubits, 3),
        };
        let chosen =
            choose_estimate(&Request { seed, runs, ..self.request(self.problem, depth)? })?;
        if chosen.estimator.suitability().0 <= Suitability::Fair {
            return GainObjective::new(vec![chosen], self.unit, cost.active_count());
        }
        let model = |seed| local_model(cost, local_qubits, seed).map(Problem::from);
        let models: Vec<Problem> = (seed..seed + local_models).map(model).try_collect()?;
        let circuits = self.exactly(&models, ANY_DEPTH, f64::INFINITY);
        let circuits = circuits.ok_or_else(|| Error::internal("no method takes a subproblem"))?;
        let qubits = models.iter().map(Problem::qubits).sum();
        let objective = GainObjective::new(circuits, self.unit.signum(), qubits)?;
        Ok(GainObjective { name: "subproblems of the cost", is_exact: false, ..objective })
    }
}

impl Objectives {
    /// The cost must have terms.
    pub(super) fn new(
        problem: &Problem,
        depth: usize,
        effort: TuningEffort,
        runtime: &Runtime,
    ) -> Result<Self> {
        let cost = problem.hamiltonian()?;
        let unit = problem.sense().merit(cost.active_deviation());
        let tuned = TunedProblem { problem, unit, effort, runtime: runtime.quiet() };
        // Methods for few layers are asked apart, so that the work at one depth does not depend on
        // the last depth.
        let parts = parts(cost).into_iter().map(Hamiltonian::into).collect_vec();
        let exact = |problems: &[Problem], depth: usize, seconds: f64| {
            let circuits = tuned.exactly(problems, depth, seconds)?;
            GainObjective::new(circuits, unit, cost.active_count()).ok()
        };
        let [to_search, to_rank] = effort.exact_seconds;
        let coarse = exact(&parts, ANY_DEPTH, to_search)
            .map_or_else(|| tuned.estimated(depth.max(2), false), Ok)?;
        let accurate = exact(&parts, ANY_DEPTH, to_rank)
            .map_or_else(|| tuned.estimated(depth.max(2), true), Ok)?;
        let depths = (1..=depth).take_while(|_| !accurate.is_exact);
        let shallow =
            depths.map_while(|depth| exact(std::slice::from_ref(problem), depth, to_rank));
        Ok(Self { shallow: shallow.collect(), coarse, accurate, effort })
    }

    /// The means over at least one problem. The optimiser follows only the first `searched` of them.
    pub(super) fn mean_of(all: &[Self], searched: usize) -> Self {
        let coarse = all.iter().take(searched).map(|each| &each.coarse).collect_vec();
        let shallow = |at: usize| {
            let each: Option<Vec<_>> = all.iter().map(|each| each.shallow.get(at)).collect();
            each.map(|each| GainObjective::mean_of(&each))
        };
        Self {
            coarse: GainObjective::mean_of(&coarse),
            accurate: GainObjective::mean_of(&all.iter().map(|each| &each.accurate).collect_vec()),
            shallow: (0..).map_while(shallow).collect(),
            effort: all[0].effort,
        }
    }

    pub(super) fn accurate(&self, depth: usize) -> &GainObjective {
        self.shallow.get(depth - 1).unwrap_or(&self.accurate)
    }
}
