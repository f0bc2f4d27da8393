//! The conditional value at risk as what angles are tuned for (Barkoutsos et al., arXiv:1907.04769).
//!
//! It is the mean cost of the best share of the shots, and needs their whole distribution. So it is
//! taken from a state vector, state by state from the best one down.

use itertools::Itertools;
use risqc_base::numeric::walsh;
use risqc_base::{Result, Runtime};

use crate::Method;
use crate::ansatz::Ansatz;
use crate::choice::Chosen;
use crate::diagnostics::Diagnostics;
use crate::estimator::{Estimator, Evaluation, Request};
use crate::precision::Precision;
use crate::statevector::StateVector;
use crate::timing::Demand;

/// The largest state whose costs are ranked. Their table takes 270 MB.
pub(super) const MAX_QUBITS: usize = 25;
/// Only so many of the best states are kept. Any probability that is still missing counts as the last one's.
const RANKED_STATES: usize = 1 << 21;

struct CvarEstimator {
    /// Indices and gains, the best first.
    ranked: Vec<(usize, f64)>,
    share: f64,
    demand: Demand,
    runtime: Runtime,
}

/// An estimator whose "mean" is the CVaR less the offset.
pub(super) fn prepare(ansatz: &Ansatz, share: f64, runtime: &Runtime) -> Result<Chosen> {
    let whole = Method::Statevector.prepare(&Request::new(ansatz, runtime))?;
    let (demand, sense) = (whole.estimator.demand()?, ansatz.problem().sense());
    let mut gains = vec![0.0; 1 << ansatz.qubits()];
    ansatz
        .cost()
        .terms()
        .iter()
        .for_each(|term| gains[term.support.mask() as usize] = term.coefficient);
    walsh::transform(&mut gains);
    let by_merit =
        |a: &(usize, f64), b: &(usize, f64)| sense.merit(b.1).total_cmp(&sense.merit(a.1));
    let ranked =
        gains.into_iter().enumerate().k_smallest_relaxed_by(RANKED_STATES, by_merit).collect();
    let estimator = Box::new(CvarEstimator { ranked, share, demand, runtime: runtime.quiet() });
    Ok(Chosen { estimator, ..whole })
}

impl Estimator for CvarEstimator {
    fn demand(&self) -> Result<Demand> {
        Ok(self.demand)
    }

    fn run(&self, ansatz: &Ansatz, _: &mut Diagnostics) -> Result<Evaluation> {
        let state = StateVector::evolve(&ansatz.lowered(), Precision::Double, &self.runtime)?;
        let (mut left, mut sum, mut last) = (self.share, 0.0, 0.0);
        for &(index, gain) in &self.ranked {
            let taken = state.probability(index).min(left);
            (left, sum, last) = (left - taken, sum + taken * gain, gain);
            if left <= 0.0 {
                break;
            }
        }
        Ok(Evaluation::new((sum + left * last) / self.share, true))
    }
}
