//! The mean of a term as a sum over paths, which is a product of small factors.
//!
//! A qubit has a binary variable for its spin during each cost layer, once in the ket and once in the
//! bra. After its last mixer in the cone the two agree, and are one variable. A diagonal gate is then
//! a factor on the variables of its qubits, and adds none.

use std::f64::consts::SQRT_2;

use num_complex::Complex64;

use crate::angles::Angles;
use crate::signs::Signs;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, strum::VariantArray)]
pub(super) enum Side {
    Ket,
    Bra,
}

/// Under noise each rotation has a `slot` among the [`Signs`], and each measured qubit a `flip`.
/// Without noise they are `None`, so that equal gates on different qubits are equal factors.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Factor {
    /// A term's gate. Its coefficient is held as bits, which can be hashed.
    Phase { layer: usize, side: Side, coefficient: u64, slot: Option<usize> },
    /// On a qubit's variables before and after it. Beta multiplies its weight, which is held as bits too.
    Mixer { layer: usize, side: Side, weight: u64, slot: Option<usize> },
    /// On a qubit's first variable, once for the ket and once for the bra: the amplitudes of a warm
    /// start, over those of `|+>`.
    Start { amplitudes: [u64; 2], slot: Option<usize> },
    /// On a qubit's last variable: the norm of its start state, times Z if it is measured.
    End { is_measured: bool, flip: Option<usize> },
    /// The sum over a whole tree, as a function of the variables of the qubit that it hangs on.
    Branch(usize),
}

/// The angles, and the run whose signs apply.
#[derive(Clone, Copy)]
pub(super) struct Parameters<'a> {
    pub angles: &'a Angles,
    pub signs: &'a Signs,
    pub run: usize,
}

/// A factor that depends only on the parity of its variables.
pub(super) struct ParityTable {
    /// At even and at odd parity.
    pub values: [Complex64; 2],
    /// The place of its angle among the gammas and betas, and the derivatives by that angle.
    pub slopes: Option<(usize, [Complex64; 2])>,
}

impl Factor {
    /// It is `None` for a branch.
    pub(super) fn table(
        self,
        Parameters { angles, signs, run }: Parameters,
    ) -> Option<ParityTable> {
        let sign = |masks: &[u64], at: Option<usize>| match at.and_then(|at| masks.get(at)) {
            Some(runs) if runs >> run & 1 == 1 => -1.0,
            _ => 1.0,
        };
        let direction =
            |side, slot| sign(&signs.rotations, slot) * if side == Side::Ket { -1.0 } else { 1.0 };
        let i = Complex64::I;
        Some(match self {
            Self::Phase { layer, side, coefficient, slot } => {
                let rate = direction(side, slot) * f64::from_bits(coefficient);
                let even = Complex64::cis(rate * angles.gamma()[layer]);
                let slope = i * rate * even;
                ParityTable {
                    values: [even, even.conj()],
                    slopes: Some((layer, [slope, slope.conj()])),
                }
            }
            Self::Mixer { layer, side, weight, slot } => {
                let (turn, weight) = (i * direction(side, slot), f64::from_bits(weight));
                let (sin, cos) = (weight * angles.beta()[layer]).sin_cos();
                let slopes = [(-sin * weight).into(), turn * cos * weight];
                ParityTable {
                    values: [cos.into(), turn * sin],
                    slopes: Some((angles.depth() + layer, slopes)),
                }
            }
            Self::Start { amplitudes, slot } => {
                let mut values = amplitudes.map(|bits| (f64::from_bits(bits) * SQRT_2).into());
                if sign(&signs.rotations, slot) < 0.0 {
                    values.reverse();
                }
                ParityTable { values, slopes: None }
            }
            Self::End { is_measured, flip } => {
                let even = 0.5 * sign(&signs.flips, flip);
                let values = [even, if is_measured { -even } else { even }].map(Complex64::from);
                ParityTable { values, slopes: None }
            }
            Self::Branch(_) => return None,
        })
    }
}

/// Which variables each factor of a product has. Products that differ only in their numbers have the
/// same shape, and so the same contraction.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Shape {
    pub variables: usize,
    /// The first so many variables are not summed over.
    pub open: usize,
    pub scopes: Vec<Vec<usize>>,
}
