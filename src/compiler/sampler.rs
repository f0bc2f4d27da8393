//! Shots of one copy of a compiled circuit: gate by gate where that is quick, and else by the model.

use super::copy::Placed;
use super::device::Chip;
use super::emulate::{self, CircuitSimulator};
use super::forecast::Frames;
use super::manifest::read_out;
use super::noise::Noise;
use super::route::invert;
use crate::model::angles::Angles;
use crate::model::problem::{Hamiltonian, State, Term, state_of_bits};
use crate::simulators::signed::{self, Estimate, Logical, Noisy, Signs};
use crate::{Error, Result, Runtime};

/// Past this size a minute gives too few exact trajectories to beat the model.
const TRAJECTORY_QUBITS: usize = 22;

/// What every result of the model is given with.
pub(crate) const MODEL_CAVEAT: &str = "these shots come from a model and not from the circuit's state: Pauli errors are carried through \
the gates, and the logical circuit runs on classical spins. Their mean is good to about a tenth of the gain and their spread to a third; \
the best shot and p_alpha are only indications";

/// Whether a circuit of this size is run by the model, unless its user says otherwise.
pub(crate) fn needs_model(wires: usize, is_noisy: bool) -> bool {
    is_noisy && wires > TRAJECTORY_QUBITS || emulate::check_fits(wires).is_err()
}

pub(crate) struct Sampler<'a> {
    pub cost: &'a Hamiltonian,
    pub angles: &'a Angles,
    /// The chip whose noise acts, and whether qubits also relax while they wait.
    pub noise: Option<(&'a Chip, bool)>,
    pub by_model: bool,
    pub trajectories: Option<usize>,
    pub runtime: &'a Runtime,
}

pub(crate) struct Drawn {
    /// Of the logical qubits. Shot i comes from trajectory `i % trajectories`.
    pub states: Vec<State>,
    /// The logical qubits that a twirled read-out gives as their opposites.
    inverted: State,
    pub ideal: Estimate,
    /// The gain that the model's shots were drawn to have.
    pub modelled: Option<Estimate>,
    pub trajectories: Option<usize>,
}

impl Sampler<'_> {
    /// The shots of each copy.
    pub(crate) fn draw(&self, copies: &[Placed], shots: usize, seed: u64) -> Result<Vec<Drawn>> {
        let of_copy = |(copy, number): (&Placed, u64)| {
            let seed = seed.wrapping_add(number << 48);
            let noise =
                self.noise.map(|(chip, idle)| Noise::new(chip, &copy.qubits, idle)).transpose()?;
            let draw = if self.by_model { Self::on_spins } else { Self::gate_by_gate };
            draw(self, copy, noise.as_ref(), shots, seed)
        };
        copies.iter().zip(0..).map(of_copy).collect()
    }

    fn on_spins(
        &self,
        copy: &Placed,
        noise: Option<&Noise>,
        shots: usize,
        seed: u64,
    ) -> Result<Drawn> {
        let (logical, angles) =
            (Logical { cost: self.cost, kept: copy.kept.as_ref() }, self.angles);
        let frames =
            noise.map(|noise| Frames::new(copy.claim(), self.cost, angles, noise)).transpose()?;
        let noisy: Noisy = &|seed, batch| {
            frames.as_ref().map_or_else(Signs::default, |frames| frames.signs(seed, batch))
        };
        let ideal = signed::ideal_gain(logical, angles)?;
        let gain = if frames.is_some() {
            signed::noisy_gain(logical, angles, noisy, ideal)
        } else {
            ideal
        };
        let states = signed::sample(logical, angles, noisy, gain.gain, shots, seed, self.runtime);
        Ok(Drawn {
            states,
            inverted: inverted(copy),
            ideal,
            modelled: Some(gain),
            trajectories: frames.map(|_| shots),
        })
    }

    fn gate_by_gate(
        &self,
        copy: &Placed,
        noise: Option<&Noise>,
        shots: usize,
        seed: u64,
    ) -> Result<Drawn> {
        let faultless = CircuitSimulator::new(&copy.circuit, None)?;
        let distribution = faultless.faultless(self.runtime);
        let ideal = Estimate {
            gain: gain_from_parities(self.cost, copy, &distribution.parity_means()),
            error: 0.0,
        };
        let (bits, trajectories) = match noise {
            None => (faultless.sample_from(distribution, shots, seed), None),
            Some(noise) => {
                drop(distribution);
                let noisy = CircuitSimulator::new(&copy.circuit, Some(noise))?;
                let trajectories =
                    self.trajectories.unwrap_or(noisy.usual_trajectories(shots)).min(shots);
                (noisy.sample(shots, trajectories, seed, self.runtime), Some(trajectories))
            }
        };
        let inverted = inverted(copy);
        Ok(Drawn {
            states: bits.iter().map(|bits| &read_out(&copy.readout, bits) ^ &inverted).collect(),
            inverted,
            ideal,
            modelled: None,
            trajectories,
        })
    }
}

fn inverted(copy: &Placed) -> State {
    state_of_bits((0..copy.readout.len()).map(|qubit| copy.claim().is_inverted(qubit)))
}

/// The gain, from the mean of every parity of the wires.
fn gain_from_parities(cost: &Hamiltonian, copy: &Placed, means: &[f64]) -> f64 {
    let inverted = inverted(copy);
    let of_term = |term: &Term| {
        let wires = term.support.iter().flat_map(|qubit| &copy.readout[qubit]);
        let is_inverted = term.support.iter().fold(false, |odd, qubit| odd ^ inverted[qubit]);
        let sign = if is_inverted { -1.0 } else { 1.0 };
        sign * term.coefficient * means[wires.fold(0, |mask, wire| mask ^ 1 << wire)]
    };
    cost.terms().iter().map(of_term).sum()
}

/// The bits that a chip would have measured, for the shots of all copies of a program.
pub(crate) fn measured_bits(readout: &[Vec<usize>], drawn: &[Drawn]) -> Result<Vec<State>> {
    let set = |members: &mut dyn Iterator<Item = usize>| {
        let mut set = State::with_capacity(readout.len());
        set.extend(members);
        set
    };
    let rows: Vec<State> = readout.iter().map(|bits| set(&mut bits.iter().copied())).collect();
    let inverse =
        invert(&rows).ok_or_else(|| Error::input("the manifest's read-out map loses a qubit"))?;
    let parities: Vec<Vec<usize>> = inverse.iter().map(|qubits| qubits.ones().collect()).collect();
    let size = readout.len() / drawn.len();
    let shot = |shot: usize| {
        let mut ones = drawn.iter().enumerate().flat_map(|(copy, drawn)| {
            drawn.states[shot]
                .symmetric_difference(&drawn.inverted)
                .map(move |qubit| copy * size + qubit)
        });
        read_out(&parities, &set(&mut ones))
    };
    Ok((0..drawn[0].states.len()).map(shot).collect())
}
