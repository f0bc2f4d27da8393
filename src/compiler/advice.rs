//! Tries a device with other strategies, depths and sizes, to say which run is worth its price.

use risqc_base::{Error, ErrorKind, Result};
use risqc_model::estimate::Estimate;
use risqc_model::problem::Problem;
use risqc_simulators::angles::{Adjustment, Angles};
use risqc_simulators::ansatz::Ansatz;
use risqc_simulators::warm_start::WarmStart;
use serde::Serialize;

use super::route::Strategy;
use super::select::{Prune, SearchEffort, TargetOptions};
use super::{CircuitSummary, Compiler};

/// The depths that advice tries in turn. A deeper one must gain this factor to be advised, so that
/// the scatter of a quick forecast adds no layers.
const DEPTHS: [usize; 7] = [1, 2, 3, 4, 6, 8, 12];
const WORTHWHILE: f64 = 1.02;

/// The run that a short search expects the most of on a device.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Advice {
    /// Its number of layers.
    pub advised_depth: Option<usize>,
    /// Whether it leaves out terms.
    pub advised_prune: Option<bool>,
    /// Its predicted gain. `compile` searches for longer, and usually finds a little more.
    pub advised_gain: Option<f64>,
    /// Where real chips say that it would fall.
    pub advised_gain_range: Option<[f64; 2]>,
    /// The shots that would show that gain.
    pub advised_shots: Option<u64>,
}

/// A proved circuit that was compiled only to be compared.
pub struct TrialCircuit {
    /// The lowest is the best.
    pub rank: [f64; 3],
    pub summary: CircuitSummary,
    pub angles: Angles,
    pub ideal: Option<Estimate>,
}

impl Compiler {
    /// Finds the depth, and whether to prune, that would gain the most on a calibrated device.
    pub fn advise(&self, problem: &Problem) -> Result<Advice> {
        let options = TargetOptions {
            strategy: Strategy::Auto,
            objective: None,
            prune: Some(Prune::Auto),
            copies: None,
            ..self.options
        };
        let compiler = Self { options, adjustment: Some(Adjustment::Rescaled), ..self.clone() };
        compiler.target(problem.hamiltonian()?)?;
        let merit = |gain: Option<f64>, factor: f64| Some(problem.sense().merit(gain? * factor));
        let (mut best, mut best_gain) = (None, None);
        for depth in DEPTHS {
            let ansatz = Ansatz::new(problem, &Angles::auto(problem, depth, &self.runtime)?)?;
            let Some(circuit) = compiler.quick_trial(&ansatz)? else { break };
            if merit(circuit.forecast.predicted_gain, 1.0) <= merit(best_gain, WORTHWHILE) {
                break;
            }
            (best, best_gain) = (Some(ansatz), circuit.forecast.predicted_gain);
        }
        // The figures that a user is given do not rest on the model that compared the depths.
        let compiler = Self { effort: SearchEffort::ADVISED, ..compiler };
        let trial = best.map(|ansatz| compiler.trial(&ansatz, None)).transpose()?;
        let Some(Ok(TrialCircuit { summary, angles, .. })) = trial else {
            return Ok(Advice::default());
        };
        Ok(Advice {
            advised_depth: Some(angles.depth()),
            advised_prune: Some(summary.pruned),
            advised_gain: summary.forecast.predicted_gain,
            advised_gain_range: summary.forecast.predicted_gain_range,
            advised_shots: summary.forecast.shots_needed,
        })
    }

    /// The inner error says why the device or the strategy cannot apply; the outer one is a failure.
    /// `ideal` is the gain of the ansatz without noise, if that is known.
    #[doc(hidden)]
    pub fn trial(
        &self,
        ansatz: &Ansatz,
        ideal: Option<Estimate>,
    ) -> Result<Result<TrialCircuit, Error>> {
        let compile = || {
            let mut target = self.target(ansatz.cost())?;
            target.ideal = ideal;
            let (program, summary) = self.circuit(ansatz, &target)?;
            let (rank, angles) = (target.rank_of(&program), program.angles().clone());
            Ok(TrialCircuit {
                rank,
                summary,
                angles,
                ideal: program.gains.map(|gains| gains.ideal),
            })
        };
        match self.runtime.install(compile) {
            Err(failure) if failure.kind() != ErrorKind::Input => Err(failure),
            outcome => Ok(outcome),
        }
    }

    fn quick_trial(&self, ansatz: &Ansatz) -> Result<Option<CircuitSummary>> {
        let quick = Self { effort: SearchEffort::QUICK, ..self.clone() };
        Ok(quick.trial(ansatz, None)?.ok().map(|trial| trial.summary))
    }

    /// The circuit of the leading elements, with gamma as their weaker fields would have it.
    #[doc(hidden)]
    pub fn trial_of_first(
        &self,
        elements: usize,
        ansatz: &Ansatz,
    ) -> Result<Option<CircuitSummary>> {
        let cost = ansatz.cost();
        let part = cost.prefix(elements * cost.element_bits());
        if part.terms().is_empty() {
            return Ok(None);
        }
        let angles =
            ansatz.angles().with_gamma_scaled(cost.field_deviation() / part.field_deviation());
        let Ok(part) = Ansatz::new(&ansatz.problem().with_terms(part), &angles) else {
            return Ok(None);
        };
        let leading = |start: &WarmStart| {
            WarmStart::new(&start.probabilities()[..part.qubits()], None)
                .map(|it| it.with_mean_field(start.has_mean_field()))
        };
        match ansatz.warm_start().map(leading).transpose()? {
            Some(start) => self.quick_trial(&part.with_warm_start(&start)?),
            None => self.quick_trial(&part),
        }
    }

    /// The most leading elements that would not return noise, where all of them would.
    #[doc(hidden)]
    pub fn useful_elements(&self, ansatz: &Ansatz) -> Result<usize> {
        let (mut useful, mut tried, mut noisy) =
            (0, 1, ansatz.qubits() / ansatz.cost().element_bits());
        while noisy > tried + 1 {
            // Small sizes are quick to try, so the search doubles before it halves.
            let elements = (2 * tried).min((tried + noisy) / 2);
            match self.trial_of_first(elements, ansatz)?.and_then(|it| it.forecast.returns_noise) {
                Some(true) => noisy = elements,
                Some(false) => (useful, tried) = (elements, elements),
                None => tried = elements,
            }
        }
        Ok(useful)
    }
}
