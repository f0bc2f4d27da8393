//! Whether a cost is maximised or minimised. No other code knows which sign that means.

/// The direction in which a cost gets better.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sense {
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
}
