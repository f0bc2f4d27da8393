//! Shots of one copy of a compiled circuit: gate by gate where that is quick, and else by the model.

use super::circuit::MeasuredBit;
use super::copy::Placed;
use super::decode::read_out;
use super::device::Chip;
use super::emulate::{self, CircuitSimulator};
use super::forecast::{Gains, pauli_errors};
use super::noise::Noise;
use super::route::invert;
use risqc_base::{Error, Result, Runtime};
use risqc_model::problem::{Hamiltonian, State, Term, state_of_bits};
use risqc_simulators::Method;
use risqc_simulators::ansatz::Ansatz;
use risqc_simulators::diagnostics::Diagnostics;
use risqc_simulators::estimator::Request;

/// Past this size a minute gives too few exact trajectories to beat the model.
const TRAJECTORY_QUBITS: usize = 22;

/// Whether a circuit of this size is run by the model, unless its user says otherwise.
pub(super) fn needs_model(wires: usize, is_noisy: bool) -> bool {
    is_noisy && wires > TRAJECTORY_QUBITS || emulate::check_fits(wires).is_err()
}

pub(super) struct CopySampler<'a> {
    /// The chip whose noise acts, and whether qubits also relax while they wait.
    pub noise: Option<(&'a Chip, bool)>,
    pub by_model: bool,
    pub trajectories: Option<usize>,
    pub shots: usize,
    pub runtime: &'a Runtime,
}

pub(super) struct CopyShots {
    /// Of the logical qubits. Shot i comes from trajectory `i % trajectories`.
    pub states: Vec<State>,
    /// The logical qubits that a twirled read-out gives as their opposites.
    inverted: State,
    /// Only the model predicts a gain under noise, which its shots were drawn to have.
    pub gains: Gains,
    pub trajectories: Option<usize>,
}

impl CopySampler<'_> {
    /// The shots of each copy.
    pub(super) fn draw(&self, copies: &[(Placed, Ansatz)], seed: u64) -> Result<Vec<CopyShots>> {
        let of_copy = |((copy, ansatz), number): (&(Placed, Ansatz), u64)| {
            let noise =
                self.noise.map(|(chip, idle)| Noise::new(chip, &copy.qubits, idle)).transpose()?;
            let draw = if self.by_model { Self::by_the_model } else { Self::gate_by_gate };
            draw(self, copy, ansatz, noise.as_ref(), seed.wrapping_add(number << 48))
        };
        copies.iter().zip(0..).map(of_copy).collect()
    }

    fn by_the_model(
        &self,
        copy: &Placed,
        ansatz: &Ansatz,
        noise: Option<&Noise>,
        seed: u64,
    ) -> Result<CopyShots> {
        let errors = noise.map(|noise| pauli_errors(copy.claim(), ansatz, noise)).transpose()?;
        let gains = Gains::under(ansatz, errors.clone(), None)?;
        let request =
            Request { shots: self.shots, seed, errors, ..Request::new(ansatz, self.runtime) };
        let (model, gain) = (Method::Semiclassical.prepare(&request)?, gains.expected().value);
        let states = model.estimator.sample(ansatz, gain, &mut Diagnostics::default())?.states;
        Ok(CopyShots {
            states,
            inverted: inverted(copy),
            gains,
            trajectories: noise.map(|_| self.shots),
        })
    }

    fn gate_by_gate(
        &self,
        copy: &Placed,
        ansatz: &Ansatz,
        noise: Option<&Noise>,
        seed: u64,
    ) -> Result<CopyShots> {
        let (faultless, shots) = (CircuitSimulator::new(&copy.circuit, None)?, self.shots);
        let distribution = faultless.faultless(self.runtime);
        let ideal = gain_from_parities(ansatz.cost(), copy, &distribution.parity_means()).into();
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
        let states = bits.iter().map(|bits| &read_out(&copy.readout, bits) ^ &inverted).collect();
        Ok(CopyShots { states, inverted, gains: Gains { ideal, predicted: None }, trajectories })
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
        sign * term.coefficient * means[wires.fold(0, |mask, wire| mask ^ 1 << wire.0)]
    };
    cost.terms().iter().map(of_term).sum()
}

/// The bits that a chip would have measured, for the shots of all copies of a program.
pub(super) fn measured_bits(
    readout: &[Vec<MeasuredBit>],
    drawn: &[CopyShots],
) -> Result<Vec<State>> {
    let set = |members: &mut dyn Iterator<Item = usize>| {
        let mut set = State::with_capacity(readout.len());
        set.extend(members);
        set
    };
    let rows: Vec<State> =
        readout.iter().map(|bits| set(&mut bits.iter().map(|bit| bit.0))).collect();
    let inverse =
        invert(&rows).ok_or_else(|| Error::input("the manifest's read-out map loses a qubit"))?;

    let size = readout.len() / drawn.len();
    let shot = |shot: usize| {
        let mut ones = drawn.iter().enumerate().flat_map(|(copy, drawn)| {
            drawn.states[shot]
                .symmetric_difference(&drawn.inverted)
                .map(move |qubit| copy * size + qubit)
        });
        let logical = set(&mut ones);
        state_of_bits(inverse.iter().map(|qubits| qubits.intersection_count(&logical) % 2 == 1))
    };
    Ok((0..drawn[0].states.len()).map(shot).collect())
}
