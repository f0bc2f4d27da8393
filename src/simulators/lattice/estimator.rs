//! The lattice as a simulation method for an ansatz. Its graph is then that of the terms.

use std::array::from_fn;
use std::f64::consts::FRAC_1_SQRT_2;
use std::sync::OnceLock;

use itertools::Itertools;
use num_complex::Complex64;
use risqc_base::Result;
use risqc_base::parallel::par_map;
use risqc_base::progress::Progress;
use risqc_model::problem::{State, Term};
use risqc_model::shots::ShotsOrigin;

use super::task::AUTO_SECONDS;
use super::{BondGraph, Lattice, LatticeTask, Network, PairMatrix, mean_gain, mean_shots};
use crate::angles::MAX_DEPTH;
use crate::ansatz::{Ansatz, Feature};
use crate::diagnostics::Diagnostics;
use crate::estimator::{
    Capability, Estimator, Evaluation, Registration, Request, Suitability, UNSUITED,
};
use crate::signs::{RUNS, Rotations, Signs};
use crate::timing::Demand;
use crate::trajectories::Trajectories;

/// About what the usual bonds take.
const USUAL_BYTES: f64 = 5e8;

pub const METHOD: Registration = Registration {
    title: "the lattice",
    capabilities: &[Capability::Shots, Capability::ErrorBound],
    features: &[Feature::Pruned, Feature::UnlikeLayers],
    max_depth: MAX_DEPTH,
    limits: &["bond", "cutoff"],
    prepare: |request| {
        Ok(Box::new(LatticeEstimator { request: request.clone(), lattice: OnceLock::new() }))
    },
};

struct LatticeEstimator {
    request: Request,
    /// At the request's own angles.
    lattice: OnceLock<Result<Lattice>>,
}

/// The neighbouring pairs of a term's qubits, along which a ladder of CX gates gathers its parity.
fn ladder(term: &Term) -> impl Iterator<Item = [usize; 2]> + use<> {
    term.support.iter().tuple_windows().map(|(a, b)| [a, b])
}

/// Applies `exp(-i angle Z..Z)` on a term's qubits.
fn turn(network: &mut Network, term: &Term, angle: f64) {
    let phase = |bits: usize| Complex64::cis(if bits.count_ones() == 1 { angle } else { -angle });
    let diagonal = |row: usize, column: usize| phase(row) * f64::from(row == column);
    let pairs = ladder(term).collect_vec();
    let Some((&last, gathering)) = pairs.split_last() else {
        return network
            .rotate(term.support.split_last().1, from_fn(|r| from_fn(|c| diagonal(r, c))));
    };
    let cx: PairMatrix =
        [0, 3, 2, 1].map(|from| from_fn(|column| f64::from(column == from).into()));
    gathering.iter().for_each(|&pair| network.apply(pair, &cx));
    network.apply(last, &from_fn(|row| from_fn(|column| diagonal(row, column))));
    gathering.iter().rev().for_each(|&pair| network.apply(pair, &cx));
}

/// Applies an ansatz with the signs of one run of a batch.
fn evolve(network: &mut Network, ansatz: &Ansatz, signs: &Signs, run: usize) {
    let circuit = &Rotations::of(ansatz);
    let signed = |angle: f64, runs: u64| if runs >> run & 1 == 1 { -angle } else { angle };
    let hadamard = [[1.0, 1.0], [1.0, -1.0]].map(|row| row.map(|it| (it * FRAC_1_SQRT_2).into()));
    (0..circuit.qubits).for_each(|qubit| network.rotate(qubit, hadamard));
    for (layer, (gamma, beta)) in ansatz.angles().layers().enumerate() {
        for (at, term) in circuit.layer(layer) {
            turn(network, term, signed(gamma * term.coefficient, signs.term(circuit, layer, at)));
        }
        for qubit in 0..circuit.qubits {
            let (sin, cos) = signed(beta, signs.mixer(circuit, layer, qubit)).sin_cos();
            let (stay, flip) = (cos.into(), Complex64::new(0.0, -sin));
            network.rotate(qubit, [[stay, flip], [flip, stay]]);
        }
    }
}

impl LatticeEstimator {
    fn build(&self, ansatz: &Ansatz) -> Result<Lattice> {
        let Request { limits, shots, is_named, needs, .. } = self.request;
        let (shots, is_noisy) =
            (shots.max(mean_shots(ansatz.qubits())), self.request.errors.is_some());
        let task = match needs.contains(&Capability::ErrorBound) {
            true => LatticeTask::for_mean(ansatz),
            false => LatticeTask::new(ansatz, limits, shots, is_noisy, is_named),
        };
        let graph = BondGraph::new(ansatz.qubits(), ansatz.terms().terms().iter().flat_map(ladder));
        Lattice::new(graph, &|network| evolve(network, ansatz, &Signs::default(), 0), task)
    }

    fn own_lattice(&self) -> Result<&Lattice> {
        self.lattice.get_or_init(|| self.build(&self.request.ansatz)).as_ref().map_err(Clone::clone)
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
        let Request { seed, ref runtime, ref errors, .. } = self.request;
        let is_own = ansatz.angles() == self.request.ansatz.angles();
        let lattice = if is_own { self.own_lattice()? } else { &self.build(ansatz)? };
        lattice.quality.report(diagnostics);
        let runs =
            errors.as_ref().map(|_| Trajectories::on_lattice(shots, lattice.trajectory_seconds()));
        let (mut states, origin) = match runs {
            // The errors have relaxation as its Pauli twirl, so such shots are never called exact.
            Some(runs) => (self.noisy_shots(lattice, ansatz, runs), ShotsOrigin::Truncated),
            None => (lattice.ideal_shots(shots, seed, runtime), lattice.quality.origin()),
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
        match is_sparse.then(|| self.own_lattice().ok()).flatten().map(|lattice| lattice.quality) {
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
