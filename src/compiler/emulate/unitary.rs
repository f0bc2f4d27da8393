//! The matrices of native gates.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2, PI};

use num_complex::Complex64;
use risqc_simulators::lattice::PairMatrix;

use crate::circuit::{Gate, GateKind};

const O: Complex64 = Complex64::ZERO;
const L: Complex64 = Complex64::ONE;
const I: Complex64 = Complex64::I;

/// A matrix on one wire, by rows.
pub(super) type OneQubitMatrix = [[Complex64; 2]; 2];

pub(super) const PAULIS: [OneQubitMatrix; 4] = [
    [[L, O], [O, L]],
    [[O, L], [L, O]],
    [[O, Complex64::new(0.0, -1.0)], [I, O]],
    [[L, O], [O, Complex64::new(-1.0, 0.0)]],
];

/// A matrix on a pair of wires, by rows. The first wire is the low bit of an index.
#[derive(Clone, Copy, Debug)]
pub(super) struct TwoQubitMatrix(pub PairMatrix);

/// A turn by `angle` about `X cos(phase) + Y sin(phase)`.
fn pulse(angle: f64, phase: f64) -> OneQubitMatrix {
    let (stay, flip) = (Complex64::from((angle / 2.0).cos()), -I * (angle / 2.0).sin());
    [[stay, flip * Complex64::cis(-phase)], [flip * Complex64::cis(phase), stay]]
}

impl TwoQubitMatrix {
    pub(super) fn identity() -> Self {
        Self::diagonal([L; 4])
    }

    fn diagonal(entries: [Complex64; 4]) -> Self {
        Self::moving([0, 1, 2, 3], entries)
    }

    /// Takes basis state i to `factors[i]` times basis state `targets[i]`.
    fn moving(targets: [usize; 4], factors: [Complex64; 4]) -> Self {
        Self::from_fn(|row, column| if targets[column] == row { factors[column] } else { O })
    }

    fn from_fn(entry: impl Fn(usize, usize) -> Complex64) -> Self {
        Self(std::array::from_fn(|row| std::array::from_fn(|column| entry(row, column))))
    }

    /// `matrix` on the first wire (side 0) or on the second.
    pub(super) fn on_side(matrix: OneQubitMatrix, side: usize) -> Self {
        let other = 2 >> side;
        Self::from_fn(
            |r, c| if (r ^ c) & other == 0 { matrix[r >> side & 1][c >> side & 1] } else { O },
        )
    }

    /// A gate, up to a global phase, whose first wire is on `side`.
    pub(super) fn of(gate: &Gate, side: usize) -> Self {
        let [angle, phase] = gate.angles;
        let (back, forth) = (Complex64::cis(-angle / 2.0), Complex64::cis(angle / 2.0));
        let first = |matrix| Self::on_side(matrix, 0);
        let cx = Self::moving([0, 3, 2, 1], [L; 4]);
        let matrix = match gate.kind {
            GateKind::H => {
                first([[L, L], [L, -L]].map(|row| row.map(|entry| entry * FRAC_1_SQRT_2)))
            }
            GateKind::X => first(PAULIS[1]),
            GateKind::Sx => first(pulse(FRAC_PI_2, 0.0)),
            GateKind::Rz => first([[back, O], [O, forth]]),
            GateKind::Rx => first(pulse(angle, 0.0)),
            GateKind::Prx => first(pulse(angle, phase)),
            GateKind::Gpi => first(pulse(PI, angle)),
            GateKind::Gpi2 => first(pulse(FRAC_PI_2, angle)),
            GateKind::Cx => cx,
            GateKind::Cz => Self::diagonal([L, L, L, -L]),
            GateKind::Ecr => {
                let before = first([[L, O], [O, I]]).then(Self::on_side(pulse(FRAC_PI_2, 0.0), 1));
                before.then(cx).then(first(PAULIS[1]))
            }
            GateKind::Iswap => Self::moving([0, 2, 1, 3], [L, I, I, L]),
            GateKind::Rzz => Self::diagonal([back, forth, forth, back]),
            GateKind::Xx => Self::from_fn(|row, column| match row ^ column {
                0 => forth.re.into(),
                3 => -I * forth.im,
                _ => O,
            }),
            GateKind::Dx => cx.swapped().then(cx),
        };
        if side == 0 { matrix } else { matrix.swapped() }
    }

    fn swapped(self) -> Self {
        const SWAP: [usize; 4] = [0, 2, 1, 3];
        Self::from_fn(|row, column| self.0[SWAP[row]][SWAP[column]])
    }

    /// This, and after it `next`.
    pub(super) fn then(self, next: Self) -> Self {
        Self::from_fn(|row, column| (0..4).map(|at| next.0[row][at] * self.0[at][column]).sum())
    }

    /// The squared norm that it leaves a state with this density matrix.
    pub(super) fn weight(self, density: &PairMatrix) -> f64 {
        let image = Self(*density).then(self);
        let entries = image.0.as_flattened().iter().zip(self.0.as_flattened());
        entries.map(|(a, b)| (a * b.conj()).re).sum()
    }
}
