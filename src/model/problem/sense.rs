//! Whether a cost is maximised or minimised. No other code knows which sign that means.

use risqc_base::numeric::{beats, reaches};

/// The direction in which a cost gets better.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Sense {
    #[default]
    Maximize,
    Minimize,
}

impl Sense {
    /// A cost, a gain or a power as a number of which more is better. It is its own inverse.
    pub fn merit(self, value: f64) -> f64 {
        match self {
            Self::Maximize => value,
            Self::Minimize => -value,
        }
    }

    /// Whether `value` is better than `other` by more than rounding.
    pub fn beats(self, value: f64, other: f64) -> bool {
        beats(self.merit(value), self.merit(other))
    }

    /// Whether `value` is at least as good as `threshold`, give or take rounding.
    pub fn reaches(self, value: f64, threshold: f64) -> bool {
        reaches(self.merit(value), self.merit(threshold))
    }
}
