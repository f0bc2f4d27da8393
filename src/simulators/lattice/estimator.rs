//! The lattice as a simulation method for an ansatz.

use std::sync::OnceLock;

use itertools::Itertools;
use rand::RngExt;
use risqc_base::Result;
use risqc_base::parallel::par_map;
use risqc_base::progress::Progress;
use risqc_base::runtime::random_stream;
use risqc_model::problem::{State, Term};
use risqc_model::shots::ShotsOrigin;

use super::gates::{evolve, graph_of};
use super::task::AUTO_SECONDS;
use super::{Lattice, LatticeTask, Network, mean_gain, mean_shots};
use crate::angles::MAX_DEPTH;
use crate::ansatz::{Ansatz, Feature};
use crate::diagnostics::Diagnostics;
use crate::estimator::{
    Capability, Estimator, Evaluation, Registration, Request, Suitability, UNSUITED,
};
use crate::precision::Precision;
use crate::signs::{RUNS, Signs};
use crate::statevector::StateVector;
use crate::timing::Demand;
use crate::trajectories::Trajectories;

/// About what the usual bonds take.
const USUAL_BYTES: f64 = 5e8;

pub const METHOD: Registration = Registration {
    title: "the lattice",
    capabilities: &[Capability::Shots, Capability::ErrorBound],
    features: Feature::ALL,
    max_depth: MAX_DEPTH,
    limits: &["bond", "cutoff"],
    prepare: |request| {
        Ok(Box::new(LatticeEstimator { request: request.clone(), state: OnceLock::new() }))
    },
};

struct LatticeEstimator {
    request: Request,
    /// At the request's own angles.
    state: OnceLock<Result<SplitState>>,
}

/// An ansatz whose small parts are held whole, and whose other parts are on one lattice.
struct SplitState {
    /// Each with its qubits. The lattice has no gate on those.
    whole_parts: Vec<(Vec<usize>, Ansatz)>,
    lattice: Lattice,
}

impl SplitState {
    fn new(ansatz: &Ansatz, task: LatticeTask, whole_qubits: usize) -> Result<Self> {
        let mut whole_parts = if whole_qubits > 1 { ansatz.parts()? } else { Vec::new() };
        whole_parts.retain(|(qubits, _)| qubits.len() <= whole_qubits);
        let mut is_whole = State::with_capacity(ansatz.qubits());
        is_whole.extend(whole_parts.iter().flat_map(|(qubits, _)| qubits.iter().copied()));
        let own = ansatz.on_own_terms();
        let layer = |layer: usize| {
            let is_left = |(at, term): &(usize, &Term)| {
                ansatz.layers()[layer].has(*at) && !is_whole[term.support.split_last().1]
            };
            own.cost().terms().iter().enumerate().filter(is_left).map(|(at, _)| at).collect()
        };
        let rest = own.pruned(&Vec::from_iter((0..ansatz.depth()).map(layer)));
        let circuit = &|network: &mut Network| evolve(network, &rest, &Signs::default(), 0);
        Ok(Self { whole_parts, lattice: Lattice::new(graph_of(&rest), circuit, task)? })
    }

    fn ideal_shots(&self, shots: usize, request: &Request) -> Result<Vec<State>> {
        let Request { seed, ref runtime, .. } = *request;
        // The lattice's shots use the first streams of the seed.
        let (mut states, mut seeds) =
            (self.lattice.ideal_shots(shots, seed, runtime), random_stream(seed, !0));
        for (qubits, part) in &self.whole_parts {
            let whole = StateVector::evolve(part, Precision::Double, &runtime.quiet())?;
            for (state, own) in states.iter_mut().zip(whole.sample(shots, seeds.random())) {
                qubits.iter().enumerate().for_each(|(place, &qubit)| state.set(qubit, own[place]));
            }
        }
        Ok(states)
    }
}

impl LatticeEstimator {
    fn build(&self, ansatz: &Ansatz) -> Result<SplitState> {
        let Request { limits, shots, is_named, needs, .. } = self.request;
        let (shots, is_noisy) =
            (shots.max(mean_shots(ansatz.qubits())), self.request.errors.is_some());
        let task = match needs.contains(&Capability::ErrorBound) {
            true => LatticeTask::for_mean(ansatz),
            false => LatticeTask::new(ansatz, limits, shots, is_noisy, is_named),
        };
        // The signs of noisy runs are those of the whole ansatz, so it is not split for them.
        let [whole, affordable] = if is_noisy { [1; 2] } else { task.whole_qubits() };
        let state = SplitState::new(ansatz, task, whole);
        let is_poor = !state.as_ref().is_ok_and(|state| state.lattice.quality.is_trusted());
        let is_between = |part: &(Vec<usize>, _)| (whole + 1..=affordable).contains(&part.0.len());
        match is_poor && ansatz.terms().connected_parts().iter().any(is_between) {
            true => SplitState::new(ansatz, task, affordable),
            false => state,
        }
    }

    fn own_state(&self) -> Result<&SplitState> {
        self.state.get_or_init(|| self.build(&self.request.ansatz)).as_ref().map_err(Clone::clone)
    }

    /// The shots under the request's errors.
    fn noisy_shots(&self, lattice: &Lattice, ansatz: &Ansatz, runs: Trajectories) -> Vec<State> {
        let Request { seed, ref runtime, .. } = self.request;
        let batches = (0..runs.count.div_ceil(RUNS) as u64).map(|it| self.request.signs(seed, it));
        let (batches, progress) =
            (batches.collect_vec(), Progress::new(runtime, "trajectories", runs.count));
        let trajectory = |number: usize| {
            let (signs, run) = (&batches[number / RUNS], number % RUNS);
            let circuit = &|network: &mut Network| evolve(network, ansatz, signs, run);
            let (mut states, _) =
                lattice.trajectory(circuit, runs.share(number), (seed, number as u64));
            for qubit in (0..ansatz.qubits()).filter(|&qubit| signs.flip(qubit) >> run & 1 == 1) {
                states.iter_mut().for_each(|state| state.toggle(qubit));
            }
            progress.advance(1);
            states
        };
        runs.interleaved(par_map(0..runs.count, trajectory))
    }

    fn draw(
        &self,
        ansatz: &Ansatz,
        shots: usize,
        diagnostics: &mut Diagnostics,
    ) -> Result<Evaluation> {
        let is_own = ansatz.angles() == self.request.ansatz.angles();
        let state = if is_own { self.own_state()? } else { &self.build(ansatz)? };
        let lattice = &state.lattice;
        lattice.quality.report(diagnostics);
        let runs = self
            .request
            .errors
            .as_ref()
            .map(|_| Trajectories::on_lattice(shots, lattice.trajectory_seconds()));
        let (mut states, origin) = match runs {
            // The errors have relaxation as its Pauli twirl, so such shots are never called exact.
            Some(runs) => (self.noisy_shots(lattice, ansatz, runs), ShotsOrigin::Truncated),
            None => (state.ideal_shots(shots, &self.request)?, lattice.quality.origin()),
        };
        let gain = lattice.quality.widened(mean_gain(ansatz.cost(), &states));
        states.truncate(self.request.shots);
        let trajectories = runs.map(|runs| runs.count);
        Ok(Evaluation { states, origin, trajectories, ..Evaluation::new(gain, false) })
    }
}

impl Estimator for LatticeEstimator {
    fn suitability(&self) -> (Suitability, &'static str) {
        let is_sparse = self.request.ansatz.terms().is_sparse();
        match is_sparse.then(|| self.own_state().ok()).flatten().map(|it| it.lattice.quality) {
            Some(quality) if quality.is_trusted() => {
                (Suitability::Good, "the lattice holds this sparse circuit well")
            }
            Some(quality) if quality.is_useful() => {
                (Suitability::Fair, "the lattice holds this sparse circuit roughly")
            }
            _ => UNSUITED,
        }
    }

    fn demand(&self) -> Result<Demand> {
        Ok(Demand { seconds: AUTO_SECONDS[0], bytes: USUAL_BYTES })
    }

    fn run(&self, ansatz: &Ansatz, diagnostics: &mut Diagnostics) -> Result<Evaluation> {
        self.draw(ansatz, self.request.shots.max(mean_shots(ansatz.qubits())), diagnostics)
    }

    fn sample(&self, ansatz: &Ansatz, _: f64, diagnostics: &mut Diagnostics) -> Result<Evaluation> {
        self.draw(ansatz, self.request.shots, diagnostics)
    }
}
