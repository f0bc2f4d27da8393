//! The size of a compiled circuit, as reports give it.

use risqc_model::problem::Term;
use risqc_simulators::angles::Angles;
use risqc_simulators::ansatz::Ansatz;
use serde::Serialize;

use super::circuit::lower;
use super::forecast::Forecast;
use super::select::{NativeProgram, Objective, Target};

/// A state is nearly a product if fewer than this share of its qubits are entangled. A qubit counts
/// as entangled once its couplings have turned it by this angle, as the root of a sum of squares.
const ENTANGLED_SHARE: f64 = 1.0 / 3.0;
const ENTANGLING_ANGLE: f64 = 0.05;

/// The size of a compiled circuit.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CircuitSummary {
    /// The device, as it was named.
    pub device: String,
    /// The program's language.
    pub dialect: &'static str,
    /// The strategy that was kept.
    pub strategy: &'static str,
    /// The construction within that strategy.
    pub construction: &'static str,
    /// What chose among the circuits.
    pub objective: &'static str,
    /// The device qubits in use.
    pub qubits: usize,
    /// All native gates.
    pub gates: usize,
    /// The native two-qubit gates.
    pub two_qubit_gates: usize,
    /// The longest chain of those.
    pub two_qubit_depth: usize,
    /// SWAPs, alone or merged with a rotation.
    pub swaps: usize,
    /// The two-qubit gates of the textbook circuit of the whole cost, with no routing.
    pub unrouted_gates: usize,
    /// `two_qubit_gates / unrouted_gates`, if any term needs two qubits.
    pub overhead: Option<f64>,
    /// Always true: a circuit that fails its proof is an error.
    pub verified: bool,
    /// What the calibration predicts.
    #[serde(flatten)]
    pub forecast: Forecast,
    /// The terms in a layer; where layers or copies differ, their mean.
    pub terms_kept: usize,
    /// Their share of the cost's squared coefficients.
    pub weight_kept: f64,
    /// The terms on two qubits or more in a layer; where layers or copies differ, their mean.
    pub couplings_kept: usize,
    /// Those of the whole cost.
    pub couplings: usize,
    /// Whether any term is left out.
    pub pruned: bool,
    /// What pruning did to the angles that it was given: `rescaled` or `tuned`.
    pub angles_adjusted: Option<&'static str>,
    /// The copies side by side. Sizes are of all together, and gains are their mean.
    pub copies: usize,
    /// The strategy of the circuit that came second.
    pub runner_up: Option<&'static str>,
    /// Its native two-qubit gates.
    pub runner_up_gates: Option<usize>,
    /// Its predicted gain, if that decided.
    pub runner_up_gain: Option<f64>,
    /// The warning for a circuit that pruning has left nearly without entanglement.
    #[serde(skip)]
    #[doc(hidden)]
    pub caveat: Option<String>,
}

#[doc(hidden)]
impl CircuitSummary {
    pub fn new(device: &str, program: &NativeProgram, target: &Target, given: &Angles) -> Self {
        let (copies, (terms, weight_kept), second) =
            (program.ansatzes.len(), program.share_kept(), program.runner_up);
        let circuit = &program.placed.circuit;
        let two_qubit_gates = circuit.two_qubit_gates();
        let unrouted_gates = copies * lower::unrouted_gates(program.ansatz());
        let objective =
            if target.options.prune.is_some() { Objective::Gain } else { target.objective };
        let in_layers =
            |it: &Ansatz| (0..it.depth()).map(|layer| couplings(it.terms_in(layer))).sum::<usize>();
        let in_all_layers: usize = program.ansatzes.iter().map(in_layers).sum();
        let kept = (in_all_layers as f64 / (copies * given.depth()) as f64).round() as usize;
        let (couplings_kept, couplings) = (
            kept.max(in_all_layers.min(1)),
            couplings(program.ansatz().cost().terms().iter().copied()),
        );
        Self {
            device: device.to_owned(),
            dialect: target.basis.dialect.into(),
            strategy: program.routing.strategy.into(),
            construction: program.routing.construction,
            objective: objective.into(),
            qubits: circuit.wires,
            gates: circuit.gates.len(),
            two_qubit_gates,
            two_qubit_depth: circuit.two_qubit_depth(),
            swaps: program.routing.swaps,
            unrouted_gates,
            overhead: (unrouted_gates > 0).then(|| two_qubit_gates as f64 / unrouted_gates as f64),
            verified: true,
            forecast: target.forecast(program),
            terms_kept: terms.round() as usize,
            weight_kept,
            couplings_kept,
            couplings,
            caveat: product_caveat(program.ansatz(), couplings_kept, couplings),
            pruned: program.is_pruned(),
            angles_adjusted: (program.angles() != given).then(|| given.adjustment.into()),
            copies,
            runner_up: second.map(|second| second.strategy.into()),
            runner_up_gates: second.map(|second| second.two_qubit_gates),
            runner_up_gain: second.and_then(|second| second.predicted_gain),
        }
    }
}

fn couplings(terms: impl Iterator<Item = Term>) -> usize {
    terms.filter(|term| term.support.order() > 1).count()
}

fn product_caveat(ansatz: &Ansatz, kept: usize, all: usize) -> Option<String> {
    let mut turns = vec![0.0; ansatz.qubits()];
    for (layer, gamma) in ansatz.angles().gamma().iter().enumerate() {
        for term in ansatz.terms_in(layer).filter(|term| term.support.order() > 1) {
            term.support
                .iter()
                .for_each(|qubit| turns[qubit] += (gamma * term.coefficient).powi(2));
        }
    }
    let entangled = turns.iter().filter(|&&turn| turn > ENTANGLING_ANGLE.powi(2)).count();
    let active = ansatz.cost().active_count();
    (ansatz.is_pruned() && (entangled as f64) < ENTANGLED_SHARE * active as f64).then(|| {
        let nearly = if kept > 0 { "nearly " } else { "" };
        format!(
            "the pruned circuit is {nearly}a product state: it keeps {kept} of {all} couplings, which entangle {entangled} of {active} qubits. Its gain says little or nothing about QAOA"
        )
    })
}
