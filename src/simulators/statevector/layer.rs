//! A layer's angles as the kernels take them.
//!
//! A quarter turn of the mixer only flips every spin. Such turns are counted and not applied, which
//! keeps the tangent within 1, so that amplitudes neither overflow nor lose digits.

use std::f64::consts::FRAC_PI_2;

use num_complex::Complex64;
use risqc_model::problem::{Hamiltonian, Term};

use super::diagonal::MaskedTerm;
use crate::angles::Angles;

#[derive(Clone, Copy)]
pub(super) struct LayerAngles {
    pub gamma: f64,
    /// Of the mixer's angle without its quarter turns.
    pub tangent: f64,
    /// The cosine of that angle for every qubit.
    pub scale: f64,
    /// Whether the true state is the stored one with every spin flipped, when the cost acts.
    pub flipped: bool,
    quarters: f64,
}

impl LayerAngles {
    pub(super) fn all(angles: &Angles, qubits: usize) -> Vec<Self> {
        let mut layers: Vec<Self> = Vec::new();
        for (gamma, beta) in angles.layers() {
            let quarters = (beta / FRAC_PI_2).round();
            let rest = beta - quarters * FRAC_PI_2;
            let flipped = layers.last().is_some_and(Self::leaves_flipped);
            layers.push(Self {
                gamma,
                tangent: rest.tan(),
                scale: rest.cos().powi(qubits as i32),
                flipped,
                quarters,
            });
        }
        layers
    }

    pub(super) fn leaves_flipped(&self) -> bool {
        self.flipped ^ (self.quarters.rem_euclid(2.0) == 1.0)
    }

    /// What the stored state lacks: the offset's phase, `-i` for each quarter turn of a qubit, and
    /// the inverse of the phase that the mixer gave the idle qubits up to `padded`.
    pub(super) fn global_phase(&self, offset: f64, qubits: usize, padded: usize) -> Complex64 {
        let quarters = (self.quarters * qubits as f64).rem_euclid(4.0);
        let idle = (padded - qubits) as f64 * self.tangent.atan();
        Complex64::cis(-self.gamma * offset) * Complex64::cis(idle - quarters * FRAC_PI_2)
    }
}

/// The terms as masks with mapped coefficients, as they act on a state that may be stored flipped.
pub(super) fn signed_terms<'a>(
    terms: impl IntoIterator<Item = &'a Term>,
    flipped: bool,
    map: impl Fn(f64) -> f64,
) -> Vec<MaskedTerm> {
    let signed = terms.into_iter().map(|term| {
        let negate = flipped && term.support.order() % 2 == 1;
        (
            term.support.mask() as usize,
            map(if negate { -term.coefficient } else { term.coefficient }),
        )
    });
    signed.collect()
}

/// A power of two near the largest coefficient. Costs are measured in it, to stay in the range of
/// single precision.
pub(super) fn cost_unit(cost: &Hamiltonian) -> f64 {
    if cost.terms().is_empty() { 1.0 } else { cost.largest_coefficient().log2().round().exp2() }
}
