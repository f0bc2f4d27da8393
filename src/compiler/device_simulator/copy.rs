//! Runs one copy of a program's circuit, by the best way that reaches it.
//!
//! In order, these are the emitted gates on state vectors, the same gates on a lattice, and the
//! logical circuit under the gates' Pauli errors. The last runs on a lattice of its own if it is
//! sparse, and else in the semiclassical model.

use risqc_base::Result;
use risqc_model::estimate::Estimate;
use risqc_model::problem::State;
use risqc_model::shots::ShotsOrigin;
use risqc_simulators::Method;
use risqc_simulators::ansatz::Ansatz;
use risqc_simulators::choice::{check_model_shots, choose_sampler};
use risqc_simulators::diagnostics::Diagnostics;
use risqc_simulators::estimator::{Evaluation, Request, Suitability};
use risqc_simulators::lattice::{LatticeQuality, LatticeTask, mean_gain, mean_shots};
use risqc_simulators::trajectories::Trajectories;
use risqc_simulators::trust;

use super::DeviceSimulator;
use crate::emulate::{CircuitSimulator, check_fits};
use crate::forecast::{Gains, pauli_errors};
use crate::noise::Noise;
use crate::placed::PlacedCircuit;

/// The shots of one copy.
pub(super) struct CopyShots {
    /// Of the logical qubits. Shot i comes from trajectory `i % trajectories`.
    pub states: Vec<State>,
    pub method: Method,
    pub origin: ShotsOrigin,
    pub trajectories: Option<usize>,
    pub quality: Option<LatticeQuality>,
    /// The gain, where the mean of these shots is not the best estimate of it.
    pub gain: Option<Estimate>,
}

pub(super) struct CopyRun<'a> {
    pub simulator: &'a DeviceSimulator,
    pub copy: &'a PlacedCircuit,
    pub ansatz: &'a Ansatz,
    pub noise: Option<Noise<'a>>,
    pub shots: usize,
    /// Their number under noise, if it is settled.
    pub trajectories: Option<usize>,
    pub seed: u64,
}

impl CopyRun<'_> {
    pub(super) fn draw(&self, is_exact: bool) -> Result<CopyShots> {
        let DeviceSimulator { method, limits, .. } = *self.simulator;
        if method == Method::Semiclassical {
            check_model_shots(self.ansatz)?;
            return self.by_logical_circuit();
        }
        let gates = || CircuitSimulator::new(&self.copy.circuit, self.noise.as_ref());
        if is_exact {
            return Ok(self.by_gates(&gates(), Method::Statevector));
        }
        // A loop takes no shots from a model, so its gates run on the lattice however rough that is.
        let is_asked_for =
            method == Method::Lattice || limits.bond.is_some() || self.simulator.is_in_loop;
        let task = LatticeTask::new(
            self.ansatz,
            limits,
            self.drawn_shots(),
            self.noise.is_some(),
            is_asked_for,
        );
        let gates = gates();
        let largest_part = gates.largest_part();
        let has_model = check_model_shots(self.ansatz).is_ok();
        // Gates that the lattice holds only roughly give way to whatever is known to do better.
        let is_enough = |quality: LatticeQuality| {
            let has_rival = || {
                has_model && trust::suits_the_model(self.ansatz) || self.suits_a_logical_lattice()
            };
            quality.is_trusted()
                || quality.is_useful() && (self.simulator.trajectories.is_some() || !has_rival())
        };
        match gates.on_lattices(task) {
            Ok(lattices) if is_asked_for || is_enough(lattices.quality()) => {
                Ok(self.by_gates(&lattices, Method::Lattice))
            }
            Err(refusal) if is_asked_for => Err(refusal),
            // A number of trajectories asks for the gates themselves.
            _ if self.simulator.trajectories.is_some() => {
                check_fits(largest_part).and_then(|()| self.draw(true))
            }
            _ => self.by_logical_circuit(),
        }
    }

    /// Without noise the mean does not rest on the user's shots alone.
    fn drawn_shots(&self) -> usize {
        self.shots.max(if self.noise.is_some() { 0 } else { mean_shots(self.ansatz.qubits()) })
    }

    fn by_gates(&self, gates: &CircuitSimulator, method: Method) -> CopyShots {
        let Self { simulator, copy, ansatz, shots, seed, .. } = *self;
        let (runtime, mut quality) = (&simulator.runtime, gates.quality());
        let (states, gain, trajectories) = if self.noise.is_some() {
            let given = self.trajectories.map(|it| Trajectories { shots, count: it.min(shots) });
            let runs =
                given.unwrap_or_else(|| gates.usual_trajectories(shots, simulator.is_in_loop));
            let bits;
            (bits, quality) = gates.sample(runs, seed, runtime);
            (copy.logical_states(bits), None, Some(runs.count))
        } else {
            let (states, gain) = gates.logical_run(copy, ansatz.cost(), shots, seed, runtime);
            (states, Some(gain), None)
        };
        let (origin, quality) = (quality.origin(), (method == Method::Lattice).then_some(quality));
        CopyShots { states, method, origin, trajectories, quality, gain }
    }

    fn logical_request(&self) -> Result<Request> {
        let Self { simulator, copy, ansatz, seed, .. } = *self;
        let errors =
            self.noise.as_ref().map(|noise| pauli_errors(copy, ansatz, noise)).transpose()?;
        let request = Request::new(&ansatz.on_own_terms(), &simulator.runtime);
        Ok(Request { shots: self.drawn_shots(), seed, errors, limits: simulator.limits, ..request })
    }

    fn suits_a_logical_lattice(&self) -> bool {
        let lattice = self.logical_request().and_then(|request| Method::Lattice.prepare(&request));
        lattice.is_ok_and(|it| it.estimator.suitability().0 == Suitability::Good)
    }

    fn by_logical_circuit(&self) -> Result<CopyShots> {
        let (Self { simulator, copy, ansatz, .. }, request) = (self, self.logical_request()?);
        let chosen = match simulator.method {
            Method::Semiclassical => Method::Semiclassical.prepare(&request)?,
            _ => choose_sampler(&request)?,
        };
        let (own, method) = (&request.ansatz, chosen.method);
        let expected =
            |ansatz| Ok(Gains::new(copy, ansatz, request.errors.clone(), None)?.expected());
        let goal = (method == Method::Semiclassical).then(|| expected(own)).transpose()?;
        let diagnostics = &mut Diagnostics::default();
        let Evaluation { mut states, origin, trajectories, .. } =
            chosen.estimator.sample(own, goal.map_or(0.0, |goal| goal.value), diagnostics)?;
        let gain = match diagnostics.lattice {
            None if ansatz.is_pruned() => Some(expected(ansatz)?),
            Some(quality) if self.noise.is_none() => {
                Some(quality.widened(mean_gain(ansatz.cost(), &states)))
            }
            _ => goal,
        };
        states.truncate(self.shots);
        let trajectories = trajectories.or(self.noise.as_ref().map(|_| self.shots));
        Ok(CopyShots { states, method, origin, trajectories, quality: diagnostics.lattice, gain })
    }
}
