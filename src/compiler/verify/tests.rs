//! The proof must fail on every change that alters what a circuit samples.

use super::*;
use crate::device::Device;
use crate::select::{NativeProgram, Target, TargetOptions, compile};
use crate::testing::{GATE_SETS, decoded_probabilities, random_device};
use risqc_model::problem::{Hamiltonian, Problem};
use risqc_model::testing::random_surface;
use risqc_simulators::angles::Angles;
use risqc_simulators::testing::{ansatz_of, random_angles};

struct Case {
    cost: Hamiltonian,
    angles: Angles,
    target: Target,
    program: NativeProgram,
}

fn cases() -> impl Iterator<Item = Case> {
    GATE_SETS.into_iter().zip(0..).map(|(gates, seed)| {
        let cost = Problem::from(random_surface(2, 2, "8psk", 4, true, seed))
            .hamiltonian()
            .unwrap()
            .clone();
        let (angles, device) =
            (random_angles(2, seed), Device::from(random_device(8, gates, seed)));
        let target = Target::new(&device, &cost, TargetOptions::default(), false).unwrap();
        Case {
            program: compile(&ansatz_of(&cost, &angles), &target).unwrap(),
            cost,
            angles,
            target,
        }
    })
}

impl Case {
    fn prove(&self, claim: Claim) -> Result<(), Refutation> {
        prove(claim, &ansatz_of(&self.cost, &self.angles), &self.target.device, self.target.basis)
    }

    /// Applies `change` at each gate in turn, and counts the refutations. A change that the proof
    /// lets through must have left the distribution as it was.
    fn refutations(&self, change: impl Fn(&mut Vec<Gate>, usize)) -> usize {
        let NativeProgram { circuit: original, readout, .. } = &self.program;
        let truth = decoded_probabilities(original, readout);
        let is_refuted = |&position: &usize| {
            let mut circuit = original.clone();
            change(&mut circuit.gates, position);
            let refuted = self.prove(Claim { circuit: &circuit, ..self.program.claim() }).is_err();
            let is_harmless = || {
                decoded_probabilities(&circuit, readout)
                    .iter()
                    .zip(&truth)
                    .all(|(a, b)| (a - b).abs() < 1e-12)
            };
            assert!(refuted || is_harmless(), "a change at gate {position} went unnoticed");
            refuted
        };
        (0..original.gates.len()).filter(is_refuted).count()
    }
}

#[test]
fn a_dropped_gate_is_caught() {
    for case in cases() {
        let caught = case.refutations(|gates, position| _ = gates.remove(position));
        assert!(caught * 10 >= case.program.circuit.gates.len() * 9);
    }
}

#[test]
fn a_changed_angle_is_caught() {
    for (case, shift) in cases().zip([1e-7, FRAC_PI_2, 0.3, PI].into_iter().cycle()) {
        let with_angles =
            case.program.circuit.gates.iter().filter(|gate| gate.kind.angles() > 0).count();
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
            let exchange = |bit: &MeasuredBit| {
                [(a, b), (b, a)]
                    .iter()
                    .find(|pair| pair.0 == bit.0)
                    .map_or(*bit, |pair| MeasuredBit(pair.1))
            };
            let readout: Vec<Vec<MeasuredBit>> = case
                .program
                .readout
                .iter()
                .map(|bits| bits.iter().map(exchange).collect())
                .collect();
            assert!(
                case.prove(Claim { readout: &readout, ..case.program.claim() })
                    .unwrap_err()
                    .contains("read-out")
            );
        }
    }
}

#[test]
fn a_false_witness_or_another_depth_is_caught() {
    for mut case in cases() {
        let mut witness = case.program.start.clone();
        witness.swap(0, 1);
        assert!(case.prove(Claim { witness: &witness, ..case.program.claim() }).is_err());
        let [gamma, beta] =
            [case.angles.gamma(), case.angles.beta()].map(|angles| [angles, &[0.2]].concat());
        case.angles = Angles::new(gamma, beta).unwrap();
        assert!(case.prove(case.program.claim()).unwrap_err().contains("layer 3"));
    }
}

#[test]
fn dead_couplers_dead_qubits_and_foreign_gates_are_caught() {
    for mut case in cases() {
        let mut circuit = case.program.circuit.clone();
        let position = circuit.gates.iter().position(Gate::is_two_qubit).unwrap();
        circuit.gates[position].kind = Kind::Dx;
        assert!(
            case.prove(Claim { circuit: &circuit, ..case.program.claim() })
                .unwrap_err()
                .contains("cannot run")
        );
        for coupler in &mut case.target.device.couplers {
            coupler.gate.error = Some(1.0);
        }
        assert!(case.prove(case.program.claim()).unwrap_err().contains("cannot run"));
        case.target.device.qubits.iter_mut().for_each(|qubit| qubit.gate.error = Some(1.0));
        assert!(case.prove(case.program.claim()).unwrap_err().contains("dead"));
    }
}
