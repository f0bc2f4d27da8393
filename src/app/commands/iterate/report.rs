//! What `iterate` returns.

use std::fs::File;
use std::path::PathBuf;

use serde::Serialize;

use crate::{Angles, Control, Decoded, DryRun, JobSummary, LoopControl, Program, RoundResult};

/// The result of [`iterate`](crate::iterate()). A loop is either run or not, so there will be no third kind.
#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub enum IterateReport {
    /// What the loop gave.
    Loop(Box<LoopReport>),
    /// What all its rounds would cost, and the request of the first.
    DryRun(Box<DryRun>),
}

/// What a loop gave. Only `polished` has had classical help.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct LoopReport {
    /// The shots of all rounds together. Its best shot is that with the best cost.
    #[serde(flatten)]
    pub result: Decoded,
    /// The best shot's gain over that of the reference.
    pub best_ratio: Option<f64>,
    /// All shots up to the end of the round that found the best one.
    pub shots_to_best: u64,
    /// How each round's shots became the next start.
    pub update: &'static str,
    /// Whether the terms that pruning left out acted through their mean field, which is classical help.
    /// `controls.product` then has that too.
    pub mean_field: bool,
    /// The start of the first round, if one was given.
    pub warm_start: Option<crate::WarmStartSummary>,
    /// The device, as it was named.
    pub device: Option<String>,
    /// Whether its noise was simulated.
    pub noisy: bool,
    /// Each round in turn.
    pub rounds: Vec<RoundReport>,
    /// What needs no quantum computer, and whether the loop beat that.
    pub controls: LoopComparison,
    /// On a provider, the loop's name in the job store.
    pub id: Option<String>,
    /// Whether an earlier command began it.
    pub resumed: bool,
    /// The provider's names for its sessions.
    pub sessions: Vec<String>,
    /// The quoted price of the jobs that gave its shots.
    pub cost_usd: Option<f64>,
    /// Their quoted QPU time. A session is billed for the time between them too.
    pub qpu_seconds: Option<f64>,
    /// The files that were written.
    pub written: Vec<String>,
    /// Things that the user should know.
    pub warnings: Vec<String>,
    #[serde(skip)]
    pub(super) receipt: Option<PathBuf>,
}

/// One round.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct RoundReport {
    /// What its shots gave.
    #[serde(flatten)]
    pub result: RoundResult,
    /// Its circuit, unless an earlier command made that.
    #[serde(flatten)]
    pub circuit: Option<RoundCircuit>,
    /// On a provider, its job.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub job: Option<JobSummary>,
}

/// The circuit of one round.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct RoundCircuit {
    /// Its cost angles.
    pub gamma: Vec<f64>,
    /// Its mixer angles.
    pub beta: Vec<f64>,
    /// If it was compiled, its native two-qubit gates.
    pub two_qubit_gates: Option<usize>,
    /// The terms on two qubits or more that it kept in a layer.
    pub couplings_kept: Option<usize>,
    /// Whether it has the routing of an earlier round.
    pub reused: bool,
}

impl RoundCircuit {
    pub(super) fn of_angles(angles: &Angles) -> Self {
        let (gamma, beta) = (angles.gamma().to_vec(), angles.beta().to_vec());
        Self { gamma, beta, two_qubit_gates: None, couplings_kept: None, reused: false }
    }

    pub(super) fn of_program(program: &Program, reused: bool) -> Self {
        let (two_qubit_gates, couplings_kept) =
            program.summary().map(|it| (it.two_qubit_gates, it.couplings_kept)).unzip();
        Self { two_qubit_gates, couplings_kept, reused, ..Self::of_angles(program.angles()) }
    }
}

/// A loop's controls.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct LoopComparison {
    /// As many uniformly random shots.
    pub random: ControlReport,
    /// The same loop with no entangling gate, at its own best bias.
    pub product: ControlReport,
    /// The same again, with each coupling replaced by its mean field in the start.
    pub mean_field: ControlReport,
    /// Whether the loop beat all three, each with a `p_value` of 0.05 or less.
    pub beaten: bool,
    /// The same in one sentence.
    pub verdict: String,
}

/// One of a loop's controls.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ControlReport {
    /// The middle one of its runs.
    #[serde(flatten)]
    pub run: LoopControl,
    /// The gain of its best shot over that of the reference.
    pub best_ratio: Option<f64>,
    /// Of random shots, their mean cost.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mean_cost: Option<f64>,
    /// The share of them that succeed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub p_alpha: Option<f64>,
    /// What the same polishing makes of them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub polished: Option<crate::Polished>,
}

impl ControlReport {
    pub(super) fn new(run: LoopControl, result: &Decoded, shots: Option<Control>) -> Self {
        let (mean_cost, p_alpha) = shots.as_ref().map(|it| (it.mean_cost, it.p_alpha)).unzip();
        let polished = shots.and_then(|shots| shots.polished);
        Self { best_ratio: result.gain_ratio(run.best_cost), run, mean_cost, p_alpha, polished }
    }
}

impl LoopReport {
    /// Notes that it has reached the user. Call it after printing or saving the report.
    ///
    /// Until then the same options return to this loop on a provider, so that a caller that dies with
    /// the result in hand does not pay for another.
    pub fn mark_collected(&self) {
        // If the receipt cannot be written, the same command returns to this loop and pays nothing.
        self.receipt.iter().for_each(|path| _ = File::create(path));
    }
}
