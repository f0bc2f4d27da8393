//! Where shots come from when the method gives only a mean, and how far they can be trusted.

use risqc_base::Result;
use risqc_base::numeric::ratio;
use risqc_base::options::choice_enum;
use risqc_model::estimate::Estimate;
use risqc_model::shots::{Shots, ShotsOrigin};

use crate::Method;
use crate::choice::{Chosen, check_model_shots, choose_sampler};
use crate::estimator::{Capability, Request};
use crate::lattice::LatticeQuality;
use crate::trust::{MODEL_CAVEAT, MODEL_SUCCESS_BIAS};

/// Shots from a tensor network earn a warning if their gain differs from the method's by more than this share.
const DISCORDANT_SHARE: f64 = 0.2;

choice_enum! {
    /// Where shots come from when the method gives only a mean.
    #[derive(Default)]
    pub enum Sampler {
        /// Under the method `Auto`: an MPS if a bond is given, the lattice if it holds the circuit,
        /// and else the semiclassical model. Under any other method there are then no shots.
        #[default]
        Auto,
        /// A truncated matrix product state, whose shots have a mean of their own.
        Mps,
        /// The semiclassical model, drawn so that the shots have the method's mean.
        Semiclassical,
        /// A tensor network on the graph of the terms, which suits a sparse cost.
        Lattice,
    }
}

impl Sampler {
    /// The method that draws a request's shots, if it is to have any. It gets only the circuit's own terms.
    pub(super) fn prepare(self, request: &Request) -> Option<Result<Chosen>> {
        let request = Request { ansatz: request.ansatz.on_own_terms(), ..request.clone() };
        Some(match self {
            Self::Auto if request.is_named => return None,
            Self::Auto if request.limits.bond.is_none() => choose_sampler(&request),
            Self::Auto if request.ansatz.is_pruned() => Method::Lattice.prepare(&request),
            Self::Auto | Self::Mps => Method::Mps.prepare(&request),
            Self::Semiclassical => check_model_shots(&request.ansatz)
                .and_then(|()| Method::Semiclassical.prepare(&request)),
            Self::Lattice => Method::Lattice.prepare(&Request { is_named: true, ..request }),
        })
    }
}

/// Widens the errors of some shots by their sampler's bias, and gives the warning that they need.
/// `gain` is that of the `method`.
pub(super) fn judge(
    shots: &mut Shots,
    gain: Estimate,
    [method, sampler]: [Method; 2],
    lattice: Option<LatticeQuality>,
) -> Option<String> {
    let sampled = shots.average(|shot| shot.cost).shifted(-shots.problem().offset());
    if shots.origin() == ShotsOrigin::Model {
        let error = sampled.error.map(|error| error.hypot(gain.error_or_zero()));
        shots.provenance.error_factor = ratio(error, sampled.error);
        shots.provenance.success_bias = Some(MODEL_SUCCESS_BIAS);
        return Some(MODEL_CAVEAT.to_owned());
    }
    shots.provenance.error_factor =
        lattice.and_then(|it| ratio(it.widened(sampled).error, sampled.error));
    let (share, miss) = (sampled.value / gain.value, (sampled.value - gain.value).abs());
    let is_discordant =
        (share - 1.0).abs() > DISCORDANT_SHARE && miss > 3.0 * sampled.error_or_zero();
    let (title, method_name) = (sampler.registration()?.title, method.name());
    (method != sampler && is_discordant).then(|| {
        format!(
            "{title}'s shots have {share:.2} times the gain of the {method_name} mean: quote r_m and r_m_n, and not mean_power, r_b or p_alpha, as QAOA's. The best shot does have the figures that are given for it"
        )
    })
}

#[doc(hidden)]
impl Sampler {
    /// Whether there are shots under the method that was asked for, and not only a mean.
    pub fn gives_shots_under(self, method: Method) -> bool {
        self != Self::Auto || method == Method::Auto || method.can(Capability::Shots)
    }
}
