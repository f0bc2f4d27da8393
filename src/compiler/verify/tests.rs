//! The proof must fail on every change that alters what a circuit samples.

use risqc_model::testing::random_surface;
use risqc_simulators::angles::Angles;
use risqc_simulators::testing::random_angles;

use super::*;
use crate::Compiler;
use crate::circuit::MeasuredBit;
use crate::select::{Target, compile};
use crate::testing::{GATE_SETS, decoded_probabilities, random_device};

#[derive(Clone)]
struct Case {
    ansatz: Ansatz,
    target: Target,
    claim: PlacedCircuit,
}

fn cases() -> impl Iterator<Item = Case> {
    GATE_SETS.into_iter().zip(0..).map(|(gates, seed)| {
        let problem = random_surface(2, 2, "8psk", 4, true, seed).into();
        let ansatz = Ansatz::new(&problem, &random_angles(2, seed)).unwrap();
        let compiler = Compiler::new(random_device(8, gates, seed).into());
        let target = compiler.target(ansatz.cost()).unwrap();
        Case { claim: compile(&ansatz, &target).unwrap().placed, ansatz, target }
    })
}

impl Case {
    fn prove(&self, claim: &PlacedCircuit) -> Result<(), Refutation> {
        prove(claim, &self.ansatz, &self.target.device, self.target.basis)
    }

    /// Why the proof fails after a change.
    #[track_caller]
    fn refutation(&self, change: impl FnOnce(&mut Self)) -> Refutation {
        let mut changed = self.clone();
        change(&mut changed);
        changed.prove(&changed.claim).unwrap_err()
    }

    /// Applies `change` at each gate in turn, and counts the refutations. A change that the proof
    /// lets through must have left the distribution as it was.
    fn refutations(&self, change: impl Fn(&mut Vec<Gate>, usize)) -> usize {
        let truth = decoded_probabilities(&self.claim);
        let is_refuted = |&position: &usize| {
            let mut claim = self.claim.clone();
            change(&mut claim.circuit.gates, position);
            let refuted = self.prove(&claim).is_err();
            let is_harmless = || {
                decoded_probabilities(&claim).iter().zip(&truth).all(|(a, b)| (a - b).abs() < 1e-12)
            };
            assert!(refuted || is_harmless(), "a change at gate {position} went unnoticed");
            refuted
        };
        (0..self.claim.circuit.gates.len()).filter(is_refuted).count()
    }
}

#[test]
fn a_dropped_gate_is_caught() {
    for case in cases() {
        let caught = case.refutations(|gates, position| _ = gates.remove(position));
        assert!(caught * 10 >= case.claim.circuit.gates.len() * 9);
    }
}

#[test]
fn a_changed_angle_is_caught() {
    for (case, shift) in cases().zip([1e-7, FRAC_PI_2, 0.3, PI].into_iter().cycle()) {
        let with_angles =
            case.claim.circuit.gates.iter().filter(|gate| gate.kind.angles() > 0).count();
        let caught = case.refutations(|gates, position| gates[position].angles[0] += shift);
        assert!(caught * 10 >= with_angles * 9, "{caught} of {with_angles}");
    }
}

#[test]
fn gates_in_another_order_are_caught() {
    for case in cases() {
        assert!(
            case.refutations(|gates, position| gates.swap(position, position.saturating_sub(1)))
                > 10
        );
    }
}

#[test]
fn exchanged_measured_bits_are_caught() {
    for case in cases() {
        for (a, b) in (0..6).flat_map(|a| (0..a).map(move |b| (a, b))) {
            let exchange = |case: &mut Case| {
                for MeasuredBit(bit) in case.claim.readout.iter_mut().flatten() {
                    if [a, b].contains(bit) {
                        *bit = a + b - *bit;
                    }
                }
            };
            assert!(case.refutation(exchange).contains("read-out"));
        }
    }
}

#[test]
fn a_false_witness_or_another_depth_is_caught() {
    for case in cases() {
        case.refutation(|case| case.claim.start.swap(0, 1));
        let (problem, angles) = (case.ansatz.problem(), case.ansatz.angles());
        let [gamma, beta] = [angles.gamma(), angles.beta()].map(|angles| [angles, &[0.2]].concat());
        let deeper = Ansatz::new(problem, &Angles::new(gamma, beta).unwrap()).unwrap();
        assert!(case.refutation(|case| case.ansatz = deeper).contains("layer 3"));
    }
}

#[test]
fn dead_couplers_dead_qubits_and_foreign_gates_are_caught() {
    for mut case in cases() {
        let position = case.claim.circuit.gates.iter().position(Gate::is_two_qubit).unwrap();
        let foreign =
            case.refutation(|case| case.claim.circuit.gates[position].kind = GateKind::Dx);
        assert!(foreign.contains("cannot run"));
        case.target.device.couplers.iter_mut().for_each(|coupler| coupler.gate.error = Some(1.0));
        assert!(case.prove(&case.claim).unwrap_err().contains("cannot run"));
        case.target.device.qubits.iter_mut().for_each(|qubit| qubit.gate.error = Some(1.0));
        assert!(case.prove(&case.claim).unwrap_err().contains("dead"));
    }
}
