//! Pauli twirling: a random Pauli string before each two-qubit gate, undone after it, and a random X
//! before each measurement, undone in software. Over many draws, coherent errors become Pauli noise
//! and the read-out error becomes symmetric (Wallman and Emerson, arXiv:1512.01098).
//!
//! The Paulis are merged into the gates that are there. A Z is a frame change. An X is carried along
//! the wire until a pulse can take it in, and costs a pulse only where the wire has none.

use std::collections::VecDeque;
use std::f64::consts::{FRAC_PI_2, PI};
use std::mem::{replace, swap, take};

use itertools::Itertools;
use rand::RngExt;
use risqc_base::runtime::random_stream;
use risqc_base::{Result, refuse};

use super::Program;
use crate::circuit::{Affine, AffineGate, Angle, Circuit, GateKind};
use crate::manifest::Manifest;
use crate::native::{Pulses, principal};

/// Whether a Pauli string has an X and a Z on each wire of a gate.
#[derive(Clone, Copy)]
struct Paulis {
    x: [bool; 2],
    z: [bool; 2],
}

impl Paulis {
    /// Any string, or for a rotation that is no Clifford gate one that commutes with it.
    fn draw(gate: &AffineGate, random: &mut impl rand::Rng) -> Self {
        let Self { mut x, mut z } = Self { x: random.random(), z: random.random() };
        match gate.kind {
            _ if gate.angles[0].fixed() == Some(FRAC_PI_2) => {}
            GateKind::Rzz => x[1] = x[0],
            GateKind::Xx => z[1] = z[0],
            _ => {}
        }
        Self { x, z }
    }

    /// What it is on the other side of the gate.
    fn through(self, kind: GateKind) -> Self {
        let Self { x: [xa, xb], z: [za, zb] } = self;
        match kind {
            GateKind::Cz => Self { z: [za ^ xb, zb ^ xa], ..self },
            GateKind::Cx => Self { x: [xa, xb ^ xa], z: [za ^ zb, zb] },
            GateKind::Ecr => Self { x: [xa, xb ^ zb], z: [za ^ xa, zb] }.through(GateKind::Cx),
            GateKind::Iswap => Self { x: [xb, xa], z: [zb ^ xa ^ xb, za ^ xa ^ xb] },
            GateKind::Rzz => Self { z: [za ^ xa ^ xb, zb ^ xa ^ xb], ..self },
            GateKind::Xx => Self { x: [xa ^ za ^ zb, xb ^ za ^ zb], ..self },
            _ => self,
        }
    }
}

struct Wire {
    pulses: Pulses<Affine>,
    /// Whether the qubit now differs by an X from that of the given circuit.
    flipped: bool,
    /// Whether it is to, at each two-qubit gate that is left and then at the measurement.
    wanted: VecDeque<bool>,
    /// The phase of the given circuit's last pulse. Only changes of phase are rotations.
    phase: Affine,
    /// The Z rotation of the given circuit since its last pulse.
    turned: Affine,
}

impl Wire {
    /// A Z rotation of the given circuit.
    fn turn(&mut self, angle: &Affine) {
        self.turned = take(&mut self.turned).plus(1.0, angle);
        self.pulses.turn(if self.flipped { -1.0 } else { 1.0 }, angle);
    }

    fn z_if(&mut self, condition: bool) {
        self.pulses.turn(f64::from(condition), &PI.into());
    }

    /// Notes that the wire is now as its next gate wants it, and says whether that takes an X.
    fn arrive(&mut self) -> bool {
        replace(&mut self.flipped, self.wanted[0]) != self.flipped
    }

    fn pulse(&mut self, kind: GateKind, angle: Affine, phase: &Affine, out: &mut Vec<AffineGate>) {
        let change = replace(&mut self.phase, phase.clone()).plus(-1.0, phase);
        self.turn(&change);
        let is_half_turn = angle.fixed().map(f64::abs) == Some(PI);
        let quarters = take(&mut self.turned).fixed().map(|angle| angle / FRAC_PI_2);
        // An X would cancel a half turn, which may be the mixer at beta = pi/2. The term before it
        // would then merge with the next, or be dropped at the measurement, and the proof needs to
        // see each term. So after a term the half turn is kept, and a later pulse applies the X.
        if is_half_turn
            && quarters.is_none_or(|quarters| (quarters - quarters.round()).abs() > 1e-10)
        {
            return self.pulses.pulse(kind, angle, out);
        }
        match (self.arrive(), angle.fixed().map(f64::abs)) {
            (false, _) => self.pulses.pulse(kind, angle, out),
            (true, Some(PI)) => {}
            (true, Some(FRAC_PI_2)) => {
                self.z_if(true);
                self.pulses.pulse(kind, angle, out);
                self.z_if(true);
            }
            (true, _) => self.pulses.pulse(kind, principal(angle.shifted(PI)), out),
        }
    }

    fn pass(&mut self, gate: &AffineGate, out: &mut Vec<AffineGate>) {
        let ([angle, phase], zero) = (&gate.angles, &Affine::default());
        match gate.kind {
            GateKind::Rz => self.turn(angle),
            GateKind::X => self.pulse(GateKind::X, PI.into(), zero, out),
            GateKind::Sx => self.pulse(GateKind::Sx, FRAC_PI_2.into(), zero, out),
            GateKind::Gpi => self.pulse(GateKind::X, PI.into(), angle, out),
            GateKind::Gpi2 => self.pulse(GateKind::Sx, FRAC_PI_2.into(), angle, out),
            GateKind::H => {
                self.turned = Affine::default();
                let was_flipped = replace(&mut self.flipped, self.wanted[0]);
                self.z_if(self.flipped);
                self.pulses.pulse(GateKind::H, Affine::default(), out);
                self.z_if(was_flipped);
            }
            _ => self.pulse(GateKind::Rx, angle.clone(), phase, out),
        }
    }

    /// Spends a pulse on the X, if no other took it in.
    fn finish(&mut self, out: &mut Vec<AffineGate>) {
        if self.arrive() {
            self.pulses.pulse(GateKind::X, PI.into(), out);
        }
        self.wanted.pop_front();
    }
}

impl Program {
    /// One random twirl of the two-qubit gates and the read-out, with a manifest that undoes it.
    ///
    /// Twirling acts in the mean over draws, so run many seeds and pool their shots.
    pub fn twirled(&self, seed: u64) -> Result<Self> {
        if self.is_decoupled() {
            refuse!(
                "{} is decoupled, and twirling would upset its timing", self.name();
                "compile without `decouple`, and ask for it together with `twirl`"
            );
        }
        let Circuit { wires: size, gates: given } = &self.listing().circuit;
        let (one_qubit, mut random) = (self.one_qubit_gates(), random_stream(seed, 0));
        let new = |wire| Wire {
            pulses: Pulses::new(wire, one_qubit),
            flipped: false,
            wanted: VecDeque::new(),
            phase: Affine::default(),
            turned: Affine::default(),
        };
        let (mut wires, mut drawn) = ((0..*size).map(new).collect_vec(), VecDeque::new());
        for gate in given.iter().filter(|gate| gate.is_two_qubit()) {
            let paulis = Paulis::draw(gate, &mut random);
            (0..2).for_each(|side| wires[gate.wires()[side]].wanted.push_back(paulis.x[side]));
            drawn.push_back(paulis);
        }
        wires.iter_mut().for_each(|wire| wire.wanted.push_back(random.random()));

        let mut gates = Vec::with_capacity(2 * given.len());
        for gate in given {
            let Some(before) = drawn.pop_front_if(|_| gate.is_two_qubit()) else {
                wires[gate.wires()[0]].pass(gate, &mut gates);
                continue;
            };
            let mut pair =
                wires.get_disjoint_mut(gate.wires()).expect("a gate has two different wires");
            for (wire, z) in pair.iter_mut().zip(before.z) {
                wire.finish(&mut gates);
                wire.z_if(z);
                wire.pulses.flush(&mut gates);
            }
            gates.push(gate.clone());
            if let (GateKind::Iswap, [a, b]) = (gate.kind, &mut pair) {
                swap(&mut a.phase, &mut b.phase);
                swap(&mut a.turned, &mut b.turned);
                swap(&mut a.pulses.virtual_z, &mut b.pulses.virtual_z);
            }
            let after = before.through(gate.kind);
            for (side, wire) in pair.into_iter().enumerate() {
                wire.flipped = after.x[side];
                wire.z_if(after.z[side]);
            }
        }
        wires.iter_mut().for_each(|wire| wire.finish(&mut gates));

        let is_flipped = |&bit: &usize| wires[bit].flipped != self.manifest.flipped.contains(&bit);
        let manifest =
            Manifest { flipped: (0..*size).filter(is_flipped).collect(), ..self.manifest.clone() };
        self.rewritten(gates, Vec::new(), manifest, "twirled")
    }
}
