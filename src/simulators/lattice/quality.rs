//! The two measured errors of a lattice, and what they mean for a gain.

use itertools::Itertools;
use risqc_base::numeric::ratio;
use risqc_model::estimate::Estimate;
use risqc_model::shots::ShotsOrigin;

use super::divergence::divergence;
use super::network::{Network, ROUNDING};
use super::schedule::Schedule;
use crate::diagnostics::Diagnostics;

/// The bias of a gain, as a share of it, is this times the loss on the average site of a circuit of
/// full strength. A divergence D moves a mean by up to `sqrt(2 D)` standard deviations, so it enters by
/// its root. `benches/lattice.py` checks the error bar that they give against exact gains.
const BIAS_BY_LOSS: f64 = 2.5;
const BIAS_BY_DIVERGENCE: f64 = 1.0;
/// Below this bond a cut discards a leading part of each correlation, and the bias has been seen to
/// reach this times the root of the loss.
pub(super) const FAIR_BOND: usize = 6;
const BIAS_BY_ROOT: f64 = 0.5;
const LARGEST_BIAS: f64 = 0.9;
/// A bias above this share earns a warning.
const TRUSTED_BIAS: f64 = 0.03;
/// Up to this bias its shots are nearer to the circuit's than a model's are.
const USEFUL_BIAS: f64 = 0.15;

/// How accurate the networks of one circuit are.
#[derive(Clone, Copy, Debug, Default)]
pub struct LatticeQuality {
    sites: usize,
    bond: usize,
    cutoff: f64,
    strength: f64,
    typical_gain: f64,
    /// Minus the logarithm of the estimated fidelity.
    pub loss: f64,
    divergence: f64,
    has_loops: bool,
    is_capped: bool,
}

impl LatticeQuality {
    pub(super) fn of(network: &Network, schedule: &Schedule, typical_gain: f64) -> Self {
        Self {
            sites: network.graph.sites(),
            bond: network.largest_bond,
            cutoff: network.truncation.cutoff,
            strength: network.truncation.strength,
            typical_gain,
            loss: network.loss,
            divergence: divergence(network, schedule),
            has_loops: schedule.has_loops(),
            is_capped: network.is_capped,
        }
    }

    /// That of some qubits that are held whole, as one tensor.
    pub fn exact(sites: usize) -> Self {
        Self { sites, bond: 1, ..Self::default() }
    }

    /// That of two separate networks together.
    pub fn beside(self, other: Self) -> Self {
        Self {
            sites: self.sites + other.sites,
            bond: self.bond.max(other.bond),
            cutoff: self.cutoff.max(other.cutoff),
            strength: self.strength.max(other.strength),
            typical_gain: self.typical_gain.max(other.typical_gain),
            loss: self.loss + other.loss,
            divergence: self.divergence + other.divergence,
            has_loops: self.has_loops || other.has_loops,
            is_capped: self.is_capped || other.is_capped,
        }
    }

    /// Whether every part was held whole, so that no network ran.
    pub fn is_whole(&self) -> bool {
        self.strength == 0.0
    }

    pub fn origin(&self) -> ShotsOrigin {
        match self.loss < ROUNDING && !self.has_loops {
            true => ShotsOrigin::Exact,
            false => ShotsOrigin::Truncated,
        }
    }

    /// The shares of the true gain by which truncation and sampling may move it, as standard errors.
    fn biases(&self) -> [f64; 2] {
        let relative = |error: f64| ratio(error, self.sites as f64 * self.strength).unwrap_or(0.0);
        let loss = relative(self.loss);
        let by_root = if self.is_capped && self.bond < FAIR_BOND { BIAS_BY_ROOT } else { 0.0 };
        [
            (BIAS_BY_LOSS * loss).max(by_root * loss.sqrt()),
            BIAS_BY_DIVERGENCE * relative(self.divergence).sqrt(),
        ]
    }

    fn bias(&self) -> f64 {
        let [truncation, sampling] = self.biases();
        truncation.hypot(sampling).min(LARGEST_BIAS)
    }

    pub fn is_trusted(&self) -> bool {
        self.bias() <= TRUSTED_BIAS
    }

    pub fn is_useful(&self) -> bool {
        self.bias() <= USEFUL_BIAS
    }

    /// The gain of the shots, with an error that covers the bias too.
    pub fn widened(&self, gain: Estimate) -> Estimate {
        // Truncation mostly loses gain, and may lose all, so the shots' own gain can be too small a unit.
        let bias = self.bias();
        let unit = (gain.value.abs() / (1.0 - bias.min(0.5))).max(bias * self.typical_gain);
        Estimate::new(gain.value, gain.error.map(|error| error.hypot(bias * unit)))
    }

    pub fn report(&self, Diagnostics { accuracy, warnings, lattice, .. }: &mut Diagnostics) {
        *lattice = Some(*self);
        let Self { bond, loss, divergence, .. } = *self;
        let discarded = (-loss).exp_m1().abs();
        (accuracy.bond, accuracy.discarded_weight) = (Some(bond), Some(discarded));
        accuracy.sampling_divergence = Some(divergence);
        accuracy.cutoff.get_or_insert(self.cutoff);
        if self.is_trusted() {
            return;
        }
        let [truncation, sampling] = self.biases().map(|bias| bias > TRUSTED_BIAS / 2.0);
        let [discarded, divergence] = [discarded, divergence].map(|it| match it < 0.01 {
            true => format!("{it:.0e}"),
            false => format!("{it:.2}"),
        });
        let remedy = if self.is_capped { "raise `bond`" } else { "lower `cutoff`" };
        let causes = [
            (
                truncation,
                format!("at bond {bond} it discarded {discarded} of its weight ({remedy})"),
            ),
            (sampling, format!("loops make its sampler diverge by {divergence} nats")),
        ];
        warnings.push(format!(
            "the gain of the lattice's shots may be off by {:.0}% or more: {}",
            100.0 * self.bias(),
            causes
                .into_iter()
                .filter_map(|(is_cause, cause)| is_cause.then_some(cause))
                .join(", and ")
        ));
    }
}
