//! What a lattice is prepared for, and the search for the least bond that is enough.

use std::sync::Arc;

use risqc_base::numeric::ratio;
use risqc_base::runtime::random_stream;
use risqc_base::{Result, refuse};

use super::graph::BondGraph;
use super::lanes::LANES;
use super::network::{Network, Truncation};
use super::quality::FAIR_BOND;
use super::sampler::{Sampler, Scratch, rough_batch_seconds};
use super::schedule::Schedule;
use super::{Evolution, mean_shots};
use crate::ansatz::Ansatz;
use crate::limits::Limits;
use crate::trajectories::WANTED_TRAJECTORIES;

// These figures were set by hand, and `benches/lattice.py` measures the errors that they give. Those of
// weight are for a circuit of full strength.
const DEFAULT_CUTOFF: f64 = 1e-5;
/// Unless the user gives a bond, these are tried in turn. Each allows a tensor the size that it has
/// with three such bonds, so a site with more bonds gets smaller ones.
const BONDS: [usize; 10] = [4, 6, 8, 12, 16, 24, 32, 48, 64, 96];
/// The time grows about this much from one of those bonds to the next.
const GROWTH: f64 = 3.5;
/// The search stops at this loss for each site, unless the next bond takes no more than this time.
const ENOUGH_LOSS: f64 = 2e-3;
const NEGLIGIBLE_SECONDS: f64 = 0.15;
/// It also stops if a larger bond still has this share of the loss, or at this loss for each site.
const STALLED_SHARE: f64 = 0.88;
const HOPELESS_LOSS: f64 = 0.5;
/// Past this loss for each site the shots are a quarter off. A run that the user has asked for may then
/// take only these times: for its gates once it is hopeless, and in all.
const FUTILE_LOSS: f64 = 0.1;
const FUTILE_SECONDS: [f64; 2] = [10.0, 120.0];
/// The sampler's lag is this over the squared bond, within these limits.
const LAG: f64 = 0.64;
const LAG_LIMITS: [f64; 2] = [0.005, 0.04];
const LEAST_STRENGTH: f64 = 1e-6;

/// A part of the first size is as quick on a state vector, and one of the second is still affordable.
const WHOLE_QUBITS: [usize; 2] = [15, 22];

/// A tensor of this size takes 0.5 GB in each thread of the sampler.
const MOST_ENTRIES: usize = 1 << 21;
/// The time on one core within which a larger bond is chosen, and the time past which the least bond
/// is refused: for a forecast, for a run under `auto`, and for one that the user has asked for.
const FORECAST_SECONDS: [f64; 2] = [3.0, 6.0];
pub(super) const AUTO_SECONDS: [f64; 2] = [40.0, 600.0];
const NAMED_SECONDS: [f64; 2] = [40.0, 3600.0];

#[derive(Clone, Copy)]
pub struct LatticeTask {
    pub limits: Limits,
    shots: usize,
    /// The evolutions that a run should be able to afford.
    trajectories: usize,
    strength: f64,
    /// About the size of the gain that good angles of this strength give.
    pub(super) typical_gain: f64,
    /// The time within which a larger bond is chosen.
    pub seconds: f64,
    most_seconds: f64,
    /// Whether it is refused as soon as it is too entangled, since another method can take over.
    pub may_give_up: bool,
}

impl LatticeTask {
    /// For the gates of an ansatz, however they are routed.
    pub fn new(
        ansatz: &Ansatz,
        limits: Limits,
        shots: usize,
        is_noisy: bool,
        is_named: bool,
    ) -> Self {
        let of_layer = |(layer, gamma): (usize, &f64)| {
            let terms = ansatz.terms_in(layer);
            terms
                .map(|it| (gamma * it.coefficient).powi(2) * it.support.order() as f64)
                .sum::<f64>()
        };
        let squares: f64 = ansatz.angles().gamma().iter().enumerate().map(of_layer).sum();
        let strength = (squares / ansatz.qubits() as f64).clamp(LEAST_STRENGTH, 1.0);
        let typical_gain =
            0.5 * strength.sqrt() * ansatz.qubits() as f64 * ansatz.terms().field_deviation();
        // The gain of higher terms lies in finer correlations, of which a cut loses more.
        let variances = ansatz.terms().field_variances();
        let weighted: f64 =
            variances.iter().zip(1..).map(|(it, order)| it * f64::from(order)).sum();
        let order = ratio(weighted, variances.iter().sum::<f64>()).unwrap_or(0.0).max(2.0);
        let strength = strength * (2.0 / order).powi(2);
        let trajectories = if is_noisy { WANTED_TRAJECTORIES.min(shots) } else { 1 };
        let [seconds, most_seconds] = if is_named { NAMED_SECONDS } else { AUTO_SECONDS };
        Self {
            limits,
            shots,
            trajectories,
            typical_gain,
            strength,
            seconds,
            most_seconds,
            may_give_up: !is_named,
        }
    }

    /// The size of the parts that are held whole, as one tensor: at first, and where the lattice holds
    /// them badly. A user who sets a limit gets the network on every part.
    pub fn whole_qubits(&self) -> [usize; 2] {
        if self.limits.bond.is_some() || self.limits.cutoff.is_some() {
            [1; 2]
        } else {
            WHOLE_QUBITS
        }
    }

    /// The quick mean of a forecast.
    pub fn for_mean(ansatz: &Ansatz) -> Self {
        let ([seconds, most_seconds], shots) = (FORECAST_SECONDS, mean_shots(ansatz.qubits()));
        Self { seconds, most_seconds, ..Self::new(ansatz, Limits::default(), shots, false, false) }
    }

    /// The loss on a network's average site, for the strength of the circuit.
    fn relative_loss(&self, network: &Network) -> f64 {
        network.loss / network.graph.sites() as f64 / self.strength
    }

    fn truncation(&self, graph: &BondGraph, bond: usize) -> Truncation {
        let cap = |site: usize| match graph.legs(site).len() {
            legs @ 4.. if self.limits.bond.is_none() => {
                ((bond as f64).powf(3.0 / legs as f64).round() as usize).max(2)
            }
            _ => bond,
        };
        Truncation {
            caps: graph.bonds().iter().map(|&[a, b]| cap(a).min(cap(b))).collect(),
            cutoff: self.limits.cutoff.unwrap_or(DEFAULT_CUTOFF * self.strength),
            lag: ((LAG / (bond as f64).powi(2)).clamp(LAG_LIMITS[0], LAG_LIMITS[1])
                * self.strength.sqrt()) as f32,
            strength: self.strength,
            most_entries: MOST_ENTRIES,
            most_seconds: self.most_seconds / self.trajectories as f64,
            most_loss: HOPELESS_LOSS * self.strength * graph.sites() as f64,
            seconds_past_loss: if self.may_give_up { 0.0 } else { FUTILE_SECONDS[0] },
        }
    }

    /// The circuit's state at the bond that the user gave, or else at the least that is enough. It
    /// comes with the predicted time of one batch of shots.
    pub(super) fn best_network(
        &self,
        graph: &Arc<BondGraph>,
        schedule: &Schedule,
        circuit: Evolution,
    ) -> Result<(Network, f64)> {
        let seconds = |(network, each): &(Network, f64)| {
            let batches = self.shots.div_ceil(LANES) + self.trajectories;
            network.seconds * self.trajectories as f64 + each * batches as f64
        };
        let run = |bond: usize| {
            let mut network = Network::new(graph, &self.truncation(graph, bond).into());
            circuit(&mut network);
            let is_futile = self.relative_loss(&network) > FUTILE_LOSS;
            let limit = if is_futile {
                FUTILE_SECONDS[1].min(self.most_seconds)
            } else {
                self.most_seconds
            };
            // Even one batch can take minutes, so it is drawn only if a rough count allows all of them.
            let each = rough_batch_seconds(&network, schedule);
            let mut run = (network, each);
            if run.0.is_abandoned || seconds(&run) > limit {
                return Err(run.0.loss);
            }
            let sampler = Sampler::new(&run.0, schedule);
            run.1 = sampler.draw(&mut random_stream(0, 0), &mut Scratch::default()).seconds;
            if seconds(&run) > limit { Err(run.0.loss) } else { Ok(run) }
        };
        let first = self.limits.bond.unwrap_or(BONDS[0]);
        let mut best = run(first).or_else(|loss| {
            refuse!(
                "this circuit is too entangled for a lattice of bond {first}: it has discarded {:.2} of its weight, and would take too much time or memory", (-loss).exp_m1().abs();
                "lower `bond`, draw fewer `shots`, or leave out `bond` and `method`"
            )
        })?;
        for &bond in BONDS[1..].iter().filter(|_| self.limits.bond.is_none()) {
            let (loss, next_seconds) = (self.relative_loss(&best.0), GROWTH * seconds(&best));
            let is_needed = best.0.is_capped && (loss > ENOUGH_LOSS || bond <= FAIR_BOND);
            let is_free =
                (best.0.is_capped || schedule.has_loops()) && next_seconds <= NEGLIGIBLE_SECONDS;
            let is_tried = is_free || is_needed && next_seconds <= self.seconds;
            let Some(larger) = is_tried.then(|| run(bond).ok()).flatten() else { break };
            best = larger;
            // A site with many bonds does not get a larger one at every step.
            let new_loss = self.relative_loss(&best.0);
            if new_loss > STALLED_SHARE * loss && new_loss != loss && loss > ENOUGH_LOSS {
                break;
            }
        }
        Ok(best)
    }
}
