//! Circuits, in the one form that routers write, the proof reads and emitters print.
//!
//! A circuit acts on *wires* `0..n`, which start in `|0>`. A compiled program maps each wire to a
//! device qubit. `lower` gives the rotations that a circuit must perform.
//!
//! A gate's angles are two numbers unless its type says otherwise: a routed gate has a `RoutedAngle`, and
//! a gate of a parametric program has two `Affine` sums.

mod angle;
mod listing;
pub mod lower;

use strum::{EnumString, IntoStaticStr};

pub use self::angle::Angle;
pub(crate) use self::angle::{Affine, AngleInput, RoutedAngle};
pub(crate) use self::listing::{ProgramListing, Wait};

risqc_model::problem::index_type! {
    /// A place in a program's classical register, from 0.
    #[derive(serde::Serialize, serde::Deserialize)]
    MeasuredBit(usize)
}

/// What a gate does. Rotations are `exp(-i angle P / 2)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, EnumString, IntoStaticStr)]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
pub enum GateKind {
    H,
    X,
    /// `rx(pi/2)`, up to a global phase.
    Sx,
    Rz,
    Rx,
    /// A rotation by the first angle about `X cos(phase) + Y sin(phase)`; the second is the phase.
    Prx,
    /// `prx(pi, phase)`; its one angle is the phase.
    Gpi,
    /// `prx(pi/2, phase)`; its one angle is the phase.
    Gpi2,
    /// The first wire is the control.
    Cx,
    Cz,
    /// `s` on the first wire and `sx` on the second, then `cx`, then `x` on the first.
    Ecr,
    /// Exchanges `|01>` and `|10>` with a factor `i`.
    Iswap,
    Rzz,
    /// A rotation about `X X`.
    Xx,
    /// `cx` from the second wire and then from the first, which turns parities `(A, B)` into
    /// `(A ^ B, A)`. No device has it, but it is one `iswap` between one-qubit gates.
    Dx,
}

impl GateKind {
    /// Its name on Amazon Braket.
    pub fn braket_name(self) -> &'static str {
        match self {
            Self::Cx => "cnot",
            Self::Rzz => "zz",
            kind => kind.into(),
        }
    }

    pub fn wires(self) -> usize {
        match self {
            Self::Cx | Self::Cz | Self::Ecr | Self::Iswap | Self::Rzz | Self::Xx | Self::Dx => 2,
            _ => 1,
        }
    }

    pub fn angles(self) -> usize {
        match self {
            Self::Prx => 2,
            Self::Rz | Self::Rx | Self::Gpi | Self::Gpi2 | Self::Rzz | Self::Xx => 1,
            _ => 0,
        }
    }
}

/// One gate. Wires and angles that its kind does not use are ignored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gate<P = [f64; 2]> {
    pub kind: GateKind,
    wires: [u16; 2],
    pub angles: P,
}

/// A gate whose angles may depend on inputs.
pub(crate) type AffineGate = Gate<[Affine; 2]>;

impl<A: Angle> Gate<[A; 2]> {
    pub fn one(kind: GateKind, wire: usize, angle: A) -> Self {
        Self::two(kind, wire, wire, angle)
    }

    pub fn two(kind: GateKind, first: usize, second: usize, angle: A) -> Self {
        Self::new(kind, [first, second], [angle, A::default()])
    }
}

impl Gate<RoutedAngle> {
    pub fn without_angle(kind: GateKind, first: usize, second: usize) -> Self {
        Self::new(kind, [first, second], RoutedAngle::None)
    }

    pub fn cx((control, target): (usize, usize)) -> Self {
        Self::without_angle(GateKind::Cx, control, target)
    }

    pub fn rotation(kind: GateKind, wire: usize, angle: RoutedAngle) -> Self {
        Self::new(kind, [wire; 2], angle)
    }
}

impl<P: Clone> Gate<P> {
    /// Wires fit in 16 bits, since a cost's qubits do.
    pub fn new(kind: GateKind, wires: [usize; 2], angles: P) -> Self {
        Self { kind, wires: wires.map(|wire| wire as u16), angles }
    }

    /// The same gate on other wires.
    pub fn moved(&self, wire: impl Fn(usize) -> usize) -> Self {
        Self::new(self.kind, self.wires().map(wire), self.angles.clone())
    }

    /// Both wires; a one-qubit gate gives its wire twice.
    pub fn wires(&self) -> [usize; 2] {
        self.wires.map(usize::from)
    }

    pub fn is_two_qubit(&self) -> bool {
        self.kind.wires() == 2
    }
}

/// Gates in time order, after which wire i is measured into classical bit i.
#[derive(Clone, Debug, Default)]
pub struct Circuit<P = [f64; 2]> {
    pub wires: usize,
    pub gates: Vec<Gate<P>>,
}

impl<P: Clone> Circuit<P> {
    pub fn has(&self, kind: GateKind) -> bool {
        self.gates.iter().any(|gate| gate.kind == kind)
    }

    pub fn two_qubit_gates(&self) -> usize {
        self.gates.iter().filter(|gate| gate.is_two_qubit()).count()
    }

    /// The longest chain of two-qubit gates.
    pub fn two_qubit_depth(&self) -> usize {
        self.duration(|gate| f64::from(gate.is_two_qubit())) as usize
    }

    /// When the last gate ends, if every gate starts as soon as it can.
    pub(crate) fn duration(&self, length: impl Fn(&Gate<P>) -> f64) -> f64 {
        let mut times = vec![0.0f64; self.wires];
        for gate in &self.gates {
            let [a, b] = gate.wires();
            let end = times[a].max(times[b]) + length(gate);
            (times[a], times[b]) = (end, end);
        }
        times.into_iter().fold(0.0, f64::max)
    }

    /// Runs gates of these lengths as late as they can. Gives the time that each wire of each gate
    /// waits after it, and the time from each wire's first gate to the end.
    pub(crate) fn latest_schedule(&self, lengths: &[f64]) -> (Vec<[f64; 2]>, Vec<f64>) {
        let (mut waits, mut needed) = (vec![[0.0; 2]; lengths.len()], vec![0.0f64; self.wires]);
        for (position, gate) in self.gates.iter().enumerate().rev() {
            let [a, b] = gate.wires();
            let end = needed[a].max(needed[b]);
            waits[position] = [end - needed[a], end - needed[b]];
            (needed[a], needed[b]) = (end + lengths[position], end + lengths[position]);
        }
        (waits, needed)
    }
}
