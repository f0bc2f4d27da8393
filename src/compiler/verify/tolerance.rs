//! How near an angle must be to count, and what a failed check gives.

use std::f64::consts::FRAC_PI_2;

use risqc_model::problem::Hamiltonian;

use crate::circuit::{Angle, AngleInput};

/// How far a gate's angle may be from the one that it stands for, in radians.
pub(super) const TOLERANCE: f64 = 1e-9;

/// Why a circuit is not what it claims to be.
pub(crate) type Refutation = String;

/// Measures angles that depend on inputs. A beta counts at one radian, and a gamma at the value
/// that turns the strongest term as far; for larger values the tolerance grows in proportion.
#[derive(Clone, Copy)]
pub(super) struct AngleTolerance {
    strongest: f64,
}

impl AngleTolerance {
    pub(super) fn new(cost: &Hamiltonian) -> Self {
        Self { strongest: cost.largest_coefficient().max(f64::MIN_POSITIVE) }
    }

    /// The quarter turns that an angle is, if it is within `tolerance` of a whole number of them
    /// whatever the inputs.
    pub(super) fn quarter_turns(self, angle: &impl Angle, tolerance: f64) -> Option<usize> {
        let reach = |&(input, slope): &(AngleInput, f64)| match input {
            AngleInput::Beta(_) => slope.abs(),
            AngleInput::Gamma(_) => slope.abs() / self.strongest,
        };
        let turns = (angle.constant() / FRAC_PI_2).round();
        let distance = (angle.constant() - turns * FRAC_PI_2).abs()
            + angle.slopes().iter().map(reach).sum::<f64>();
        (distance <= tolerance).then(|| turns.rem_euclid(4.0) as usize)
    }
}
