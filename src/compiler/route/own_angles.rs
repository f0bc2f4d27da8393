//! Gives a routed circuit the gates of a warm start, and the angles of single terms and qubits.
//!
//! Routers write ordinary QAOA, on wires that start in `|+>`. The wires' labels say which term or
//! qubit each rotation stands for, so one routing serves any start and any angles.
//!
//! Ordinary QAOA drops a CX whose target is still `|+>`. A warm start keeps that saving where it can
//! [defer](risqc_simulators::warm_start::Tilt::deferred_past) the target's start past its first term.

use std::f64::consts::PI;

use itertools::Itertools;
use risqc_base::runtime::interruptible;
use risqc_model::problem::{LogicalQubit, MAX_ORDER, State, Support};
use risqc_simulators::ansatz::Ansatz;

use super::network::{WireLabel, apply, bit_set, invert};
use crate::circuit::{Circuit, Gate, GateKind, RoutedAngle};
use crate::placed::PlacedCircuit;

/// The proof cannot tell a rotation this near a Clifford gate from the gates around it, so no start
/// is deferred where one would arise.
const NEARLY_CLIFFORD: f64 = 1e-6;

type Routed = PlacedCircuit<RoutedAngle>;

/// The qubits whose start cannot wait as long as the circuit makes it.
pub(crate) struct Unstarted(pub Vec<usize>);

/// The circuit of an ansatz, from the routing of its terms.
pub(crate) fn with_own_angles(routed: &Routed, ansatz: &Ansatz) -> Result<Routed, Unstarted> {
    let (wires, lowered) = (routed.circuit.wires, ansatz.lowered());
    let label = |parity: &Vec<_>| bit_set(wires, parity.iter().map(|&LogicalQubit(it)| it));
    let labels = routed.start.iter().map(label).collect_vec();
    let sums = invert(&labels).ok_or(Unstarted(Vec::new()))?;
    let flips = |wire: usize| bit_set(wires, sums.iter().positions(|sum| sum[wire]));
    let mut writer = AngleWriter {
        flips: (0..wires).map(flips).collect(),
        labels,
        starts: lowered.tilts().iter().map(|tilt| Some(tilt.from_plus())).collect(),
        is_fresh: lowered.tilts().iter().map(|it| is_generic(it.from_plus())).collect(),
        first_mixers: vec![ansatz.depth(); wires],
        added_fields: vec![0.0; wires],
        ansatz: &lowered,
        gates: Vec::with_capacity(routed.circuit.gates.len()),
    };
    writer.find_first_mixers(&routed.circuit);
    (0..wires).for_each(|wire| writer.start_if_alone(wire));
    interruptible(&routed.circuit.gates).try_for_each(|gate| writer.write(gate))?;
    writer.check_started(0..wires)?;
    Ok(routed.with(Circuit { wires, gates: writer.gates }))
}

struct AngleWriter<'a> {
    /// Lowered.
    ansatz: &'a Ansatz,
    labels: Vec<WireLabel>,
    /// The logical qubits that an X on each wire flips.
    flips: Vec<WireLabel>,
    /// The RY angle that each qubit still waits for. The list is empty without a warm start.
    starts: Vec<Option<f64>>,
    /// Whether a qubit is still in `|+>`, and may stay so for a while.
    is_fresh: Vec<bool>,
    /// The first layer whose mixer the routing has for each qubit. It leaves out those before its first term.
    first_mixers: Vec<usize>,
    /// What deferred starts add to the first Z rotation of each qubit.
    added_fields: Vec<f64>,
    gates: Vec<Gate<RoutedAngle>>,
}

fn only(set: &WireLabel) -> Option<usize> {
    set.ones().exactly_one().ok()
}

fn is_generic(angle: f64) -> bool {
    (2.0 * angle).sin().abs() > NEARLY_CLIFFORD
}

impl AngleWriter<'_> {
    fn is_warm(&self) -> bool {
        !self.starts.is_empty()
    }

    fn find_first_mixers(&mut self, circuit: &Circuit<RoutedAngle>) {
        let mut flips = self.flips.clone();
        for gate in &circuit.gates {
            let [a, b] = gate.wires();
            if gate.kind == GateKind::Cx {
                apply(&mut flips, (b, a));
            } else if let (RoutedAngle::Mixer { first, .. }, Some(qubit)) =
                (gate.angles, only(&flips[a]))
            {
                self.first_mixers[qubit] = self.first_mixers[qubit].min(first.into());
            }
        }
    }

    fn check_started(&self, qubits: impl Iterator<Item = usize>) -> Result<(), Unstarted> {
        let waiting =
            qubits.filter(|&it| self.starts.get(it).is_some_and(Option::is_some)).collect_vec();
        if waiting.is_empty() { Ok(()) } else { Err(Unstarted(waiting)) }
    }

    /// Starts the qubit on a wire, if a rotation there acts on it alone. To flip `|+>` changes nothing.
    fn start_if_alone(&mut self, wire: usize) {
        let Some(qubit) = only(&self.labels[wire]).filter(|_| self.is_warm()) else { return };
        let may_flip_others = self.starts[qubit].is_some_and(is_generic);
        let is_alone = self.flips[wire]
            .ones()
            .all(|other| other == qubit || may_flip_others && self.is_fresh[other]);
        if let Some(angle) = self.starts[qubit].take_if(|_| is_alone) {
            self.is_fresh[qubit] = false;
            self.gates.push(Gate::rotation(GateKind::Prx, wire, RoutedAngle::Fixed(angle)));
            (0..self.first_mixers[qubit]).for_each(|layer| self.mix(wire, qubit, layer));
        }
    }

    /// The gate angle of a lowered term.
    fn angle(&self, layer: usize, position: usize) -> f64 {
        2.0 * self.ansatz.angles().gamma()[layer] * self.coefficient(layer, position)
    }

    fn coefficient(&self, layer: usize, position: usize) -> f64 {
        self.ansatz.layers()[layer]
            .own(position, &self.ansatz.terms().terms()[position])
            .coefficient
    }

    /// A qubit's field and its mixer, in a warm circuit.
    fn mix(&mut self, wire: usize, qubit: usize, layer: usize) {
        let field = self.angle(layer, qubit) + std::mem::take(&mut self.added_fields[qubit]);
        let mixer = 2.0 * self.ansatz.layers()[layer].mixer(qubit);
        self.gates.push(Gate::rotation(GateKind::Rz, wire, RoutedAngle::Pinned(field)));
        self.gates.push(Gate::rotation(GateKind::Rx, wire, RoutedAngle::Fixed(mixer)));
    }

    fn write(&mut self, gate: &Gate<RoutedAngle>) -> Result<(), Unstarted> {
        let [wire, target] = gate.wires();
        match gate.angles {
            RoutedAngle::Term { layer, .. } => self.term(wire, layer.into())?,
            RoutedAngle::Mixer { first, last, .. } => {
                let qubit = only(&self.flips[wire]).ok_or(Unstarted(Vec::new()))?;
                self.check_started([qubit].into_iter())?;
                if self.is_warm() {
                    (first..=last).for_each(|layer| self.mix(wire, qubit, layer.into()));
                } else {
                    let weight = self.ansatz.layers()[usize::from(first)].mixer(qubit);
                    self.gates.push(Gate::rotation(
                        gate.kind,
                        wire,
                        RoutedAngle::Mixer { first, last, weight },
                    ));
                }
            }
            _ => {
                apply(&mut self.labels, (wire, target));
                apply(&mut self.flips, (target, wire));
                self.gates.push(*gate);
                [wire, target].into_iter().for_each(|wire| self.start_if_alone(wire));
            }
        }
        Ok(())
    }

    fn term(&mut self, wire: usize, layer: usize) -> Result<(), Unstarted> {
        let support = Support::from_sorted(self.labels[wire].ones().take(MAX_ORDER + 1));
        let found = support.and_then(|on| Some((on, self.ansatz.terms().position(on)?)));
        let (support, position) = found.ok_or(Unstarted(Vec::new()))?;
        let angle = match self.check_started(support.iter()) {
            // A warm circuit has each field together with its mixer.
            _ if self.is_warm() && support.order() == 1 => return Ok(()),
            Ok(()) if self.is_warm() => RoutedAngle::Fixed(self.angle(layer, position)),
            Ok(()) => RoutedAngle::term(layer, self.coefficient(layer, position)),
            Err(Unstarted(waiting)) => {
                let (&[qubit], Some([a, b]), 0) = (&waiting[..], support.pair(), layer) else {
                    return Err(Unstarted(waiting));
                };
                let deferred =
                    self.ansatz.tilts()[qubit].deferred_past(self.angle(layer, position));
                if !self.is_fresh[qubit] || !is_generic(deferred.term) {
                    return Err(Unstarted(waiting));
                }
                (self.starts[qubit], self.is_fresh[qubit]) = (Some(deferred.start), false);
                self.added_fields[a + b - qubit] += deferred.field;
                RoutedAngle::Fixed(deferred.term)
            }
        };
        self.gates.push(Gate::rotation(GateKind::Rz, wire, angle));
        Ok(())
    }
}

/// A warm circuit with every qubit inverted whose bit is 1, so that these bits are measured as zeros.
///
/// This is the noise-directed remapping of Maciejewski et al. (arXiv:2404.01412). The X gates at the
/// start act on `|+>`, and cost no pulse.
pub(crate) fn remapped(mut circuit: Routed, bits: &State) -> Routed {
    let is_odd =
        |parity: &Vec<LogicalQubit>| parity.iter().filter(|it| bits[it.0]).count() % 2 == 1;
    let mut is_inverted = circuit.start.iter().map(is_odd).collect_vec();
    let inverted = |is_inverted: &[bool]| is_inverted.iter().positions(|&it| it).collect_vec();
    let flip = |wire| Gate::rotation(GateKind::Rx, wire, RoutedAngle::Fixed(PI));
    let flips = inverted(&is_inverted).into_iter().map(flip);
    for gate in &mut circuit.circuit.gates {
        let [wire, target] = gate.wires();
        match (gate.kind, &mut gate.angles) {
            (GateKind::Cx, _) => is_inverted[target] ^= is_inverted[wire],
            (
                GateKind::Rz | GateKind::Prx,
                RoutedAngle::Fixed(angle) | RoutedAngle::Pinned(angle),
            ) if is_inverted[wire] => *angle = -*angle,
            _ => {}
        }
    }
    circuit.circuit.gates.splice(..0, flips);
    Routed { flipped: inverted(&is_inverted), ..circuit }
}
