//! The table of `risqc compile`.

use super::facts::{Facts, Product, Show, duration, measured, number, pruning, success};
use crate::{CircuitSummary, CompileReport};

const FRACTIONAL: &str =
    "Qiskit's backend rejects them without use_fractional_gates=True; `no_fractional` avoids them";

fn inputs(names: &[String]) -> String {
    let listed = match names {
        [] => "none".to_owned(),
        [first, _, _, _, .., _, last] => format!("{first} to {last}"),
        _ => names.join(", "),
    };
    format!("{listed}; the angles above only chose the circuit")
}

fn runner_up(circuit: &CircuitSummary) -> Option<String> {
    let gain =
        circuit.runner_up_gain.map(|gain| format!(" and a predicted gain of {}", number(gain)));
    Some(format!(
        "{}, with {} two-qubit gates{}",
        circuit.runner_up?,
        circuit.runner_up_gates?,
        gain.unwrap_or_default()
    ))
}

impl Show for CompileReport {
    fn product(&self) -> Option<Product<'_>> {
        Some(Product::Program(&self.compiled))
    }

    fn text(&self) -> String {
        let (circuit, forecast) = (&self.circuit, &self.circuit.forecast);
        let written = self.program.as_ref().zip(self.manifest.as_ref());
        Facts::default()
            .problem(&self.problem)
            .angles(&self.angles)
            .optional("inputs", self.parametric.then(|| inputs(&self.inputs)))
            .line("device", format!("{}, in the {} dialect", circuit.device, circuit.dialect))
            .line(
                "strategy",
                format!(
                    "{} ({}), best by {}",
                    circuit.strategy, circuit.construction, circuit.objective
                ),
            )
            .line(
                "two-qubit gates",
                format!("{}, at depth {}", circuit.two_qubit_gates, circuit.two_qubit_depth),
            )
            .optional("came second", runner_up(circuit))
            .optional(
                "pruned",
                circuit.pruned.then(|| {
                    pruning([circuit.couplings_kept, circuit.couplings], circuit.weight_kept)
                }),
            )
            .optional(
                "angles then",
                circuit.angles_adjusted.map(|how| format!("{how} for this circuit")),
            )
            .optional(
                "copies",
                (circuit.copies > 1)
                    .then(|| format!("{}, on {} qubits in all", circuit.copies, circuit.qubits)),
            )
            .line("swaps", circuit.swaps)
            .optional("fractional gates", self.needs_fractional_backend.then_some(FRACTIONAL))
            .optional(
                "decoupled",
                self.decoupled.then_some(
                    "yes; the forecast has the errors of the pulses, and not their benefit",
                ),
            )
            .optional(
                "twirled",
                self.twirled.then_some("with one draw; pool the shots of many values of `seed`"),
            )
            .optional(
                "overhead",
                circuit
                    .overhead
                    .map(|overhead| format!("{overhead:.2} times the unrouted circuit")),
            )
            .optional("one shot takes", duration(forecast))
            .optional("error-free probability", success(forecast))
            .forecast(forecast)
            .optional(
                "gain without noise",
                measured(forecast.ideal_gain, forecast.ideal_gain_error),
            )
            .line(
                "proof",
                match (circuit.pruned, self.parametric) {
                    (true, true) => "passed, for the terms that are kept and for all angles",
                    (true, false) => "passed, for the terms that are kept",
                    (false, true) => "passed, for all angles",
                    (false, false) => "passed",
                },
            )
            .line(
                "written",
                written.map_or("nothing; add `output=FILE`".to_owned(), |(program, manifest)| {
                    format!("{program}, {manifest}")
                }),
            )
            .text()
    }

    fn warnings(&mut self) -> &mut [String] {
        &mut self.warnings
    }
}
