//! The choice of a method, and the limits of those that truncate.

use strum::{EnumString, IntoStaticStr, VariantNames};

use crate::Result;
use crate::base::error::refuse;
use crate::base::runtime::available_memory;
use crate::simulators::pauli;
use crate::simulators::statevector::Precision;

pub(super) const DEFAULT_BOND: usize = 64;
const DEFAULT_GIGABYTES: f64 = 4.0;
const MAX_SHOTS: usize = 10_000_000;

/// A way to simulate. `docs/simulators.md` says how far each can be trusted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, EnumString, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "kebab-case", ascii_case_insensitive)]
#[strum(parse_err_ty = crate::Error, parse_err_fn = crate::base::error::unknown_name::<Self>)]
#[non_exhaustive]
pub enum Method {
    /// An exact method if one fits, and otherwise the best estimate.
    #[default]
    Auto,
    /// The exact state.
    Statevector,
    /// A matrix product state, with a cap on its bond.
    Mps,
    /// The mean by Pauli paths, with a limit on their weight.
    Pauli,
    /// The exact mean of one layer.
    ClosedForm,
    /// The mean of a model in which each qubit is a classical vector.
    Semiclassical,
    /// The mean on an infinite spin glass with the same field variances.
    Vp,
}

crate::base::options::choice!(Method);
crate::base::options::fields!(Method);

/// Where shots come from when the method gives only a mean.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, EnumString, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "kebab-case", ascii_case_insensitive)]
#[strum(parse_err_ty = crate::Error, parse_err_fn = crate::base::error::unknown_name::<Self>)]
#[non_exhaustive]
pub enum Sampler {
    /// Classical spins under [`Method::Auto`], or an MPS if a bond is given; else no shots.
    #[default]
    Auto,
    /// A truncated matrix product state, whose shots have a mean of their own.
    Mps,
    /// Classical spins, drawn so that the shots have the method's mean.
    Semiclassical,
}

crate::base::options::choice!(Sampler);
crate::base::options::fields!(Sampler);

/// How to simulate. `None` leaves a limit to its method.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Settings {
    pub method: Method,
    pub sampler: Sampler,
    pub precision: Precision,
    pub bond: Option<usize>,
    pub weight: Option<usize>,
    pub cutoff: Option<f64>,
    pub memory: Option<f64>,
}

impl Settings {
    /// Whether they can give shots, and not only a mean.
    pub(crate) fn has_shots(&self) -> bool {
        matches!(self.method, Method::Auto | Method::Statevector | Method::Mps)
            || self.sampler != Sampler::Auto
    }

    pub(crate) fn check(&self, shots: usize) -> Result<()> {
        if shots > MAX_SHOTS {
            refuse!("cannot draw {shots} shots"; "the limit is {MAX_SHOTS}");
        }
        if self.bond == Some(0) {
            refuse!("an MPS cannot have bond 0"; "give `bond=1` or more; the default is {DEFAULT_BOND}");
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

    pub(super) fn pauli_limits(&self) -> pauli::Limits {
        let Self { weight, cutoff, memory, .. } = *self;
        // The rest is for the tables of the work in hand.
        let bytes = (1e9 * memory.unwrap_or(DEFAULT_GIGABYTES)).min(0.7 * available_memory());
        pauli::Limits { weight, cutoff, bytes }
    }

    /// A warning for each limit that none of the methods which ran has read.
    pub(crate) fn unused(&self, ran: &[Method]) -> Vec<String> {
        let (mps, pauli) = (ran.contains(&Method::Mps), ran.contains(&Method::Pauli));
        let limits = [
            (
                "precision",
                self.precision != Precision::Double && !ran.contains(&Method::Statevector),
            ),
            (
                "sampler",
                self.sampler != Sampler::Auto
                    && matches!(ran[0], Method::Statevector | Method::Mps),
            ),
            ("bond", self.bond.is_some() && !mps),
            ("weight", self.weight.is_some() && !pauli),
            ("memory", self.memory.is_some() && !pauli),
            ("cutoff", self.cutoff.is_some() && !mps && !pauli),
        ];
        let unused = limits.into_iter().filter(|(_, unused)| *unused);
        unused
            .map(|(name, _)| {
                format!("`{name}` has no effect on the {} method", <&str>::from(ran[0]))
            })
            .collect()
    }
}
