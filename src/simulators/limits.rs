//! The limits that a user may put on the methods.

use risqc_base::{Result, refuse};

use super::precision::Precision;

pub(super) const DEFAULT_BOND: usize = 64;

/// `None` leaves a limit to its method.
#[derive(Clone, Copy, Debug, Default)]
pub struct Limits {
    pub precision: Precision,
    pub bond: Option<usize>,
    pub weight: Option<usize>,
    pub cutoff: Option<f64>,
    /// In gigabytes.
    pub memory: Option<f64>,
}

impl Limits {
    pub fn check(&self) -> Result<()> {
        if self.bond == Some(0) {
            refuse!("a tensor network cannot have bond 0"; "give `bond=1` or more; the default of an MPS is {DEFAULT_BOND}");
        }
        if self.weight == Some(0) {
            refuse!("Pauli paths cannot have weight 0"; "give a `weight` of at least the cost's order");
        }
        if let Some(cutoff) = self.cutoff.filter(|cutoff| !(0.0..1.0).contains(cutoff)) {
            refuse!("the cut-off is {cutoff}"; "give a share from 0, which keeps all, to below 1");
        }
        if let Some(memory) = self.memory.filter(|memory| !(memory.is_finite() && *memory > 0.0)) {
            refuse!("the memory budget is {memory}"; "give `memory` in gigabytes, above 0");
        }
        Ok(())
    }

    /// The names of the limits that were given.
    pub(super) fn given(&self) -> impl Iterator<Item = &'static str> {
        let limits = [
            ("precision", self.precision != Precision::Double),
            ("bond", self.bond.is_some()),
            ("weight", self.weight.is_some()),
            ("memory", self.memory.is_some()),
            ("cutoff", self.cutoff.is_some()),
        ];
        limits.into_iter().filter_map(|(name, is_given)| is_given.then_some(name))
    }
}
