//! Shots from classical spins, at any size.
//!
//! Each run ends with a real z for each qubit, and so with a cost. The costs of many runs have about
//! the law of QAOA's, but rounding z to bits loses much of the gain. So each run's bits are rounded,
//! and then flipped, the least certain first, only until they have that run's own cost. The flips
//! never seek more than the model drew; even so, the bits are a model's and not the circuit's.

use itertools::Itertools;
use rand::{Rng, RngExt};
use rayon::prelude::*;

use super::circuit::{Logical, RUNS};
use super::mean::Noisy;
use super::spins::Batch;
use crate::Runtime;
use crate::base::progress::Progress;
use crate::base::runtime::random_stream;
use crate::model::angles::Angles;
use crate::model::problem::{Hamiltonian, State, state_of_bits};

/// The batches that find the model's own mean, and those of them on which the flips are tried.
const PILOT: u64 = 256;
const TRIAL: u64 = 8;
const PILOT_SEED: u64 = 5;

/// Draws shots whose mean cost is the offset plus `gain`, which should be the best estimate there is.
pub(crate) fn sample(
    logical: Logical,
    angles: &Angles,
    noisy: Noisy,
    gain: f64,
    shots: usize,
    seed: u64,
    runtime: &Runtime,
) -> Vec<State> {
    if shots == 0 {
        return Vec::new();
    }
    let (circuit, walker) = (logical.plain(), Walker::new(logical.cost));
    let draw = |seed: u64, number: u64| {
        let (signs, mut random) = (noisy(seed, number), random_stream(seed, number));
        let batch = Batch { circuit: &circuit, angles, signs: &signs };
        let spins = batch.spins(&mut random);
        (batch.gains(&spins), spins, random)
    };
    let walk = |seed: u64, number: u64, shift: f64| {
        let (gains, spins, mut random) = draw(seed, number);
        let shot = |run: usize| {
            walker.walk(
                &spins.iter().map(|z| z[run]).collect_vec(),
                gains[run] + shift,
                &mut random,
            )
        };
        (0..RUNS).map(shot).collect_vec()
    };
    let mean = |batches: u64, sum: &(dyn Fn(u64) -> f64 + Sync)| {
        (0..batches).into_par_iter().map(sum).collect::<Vec<_>>().iter().sum::<f64>()
            / (batches as usize * RUNS) as f64
    };

    // A run that draws more than its bits can reach falls short, so the others must aim higher.
    let pilot = (2_000_000_000 / (RUNS * circuit.work(angles.depth())))
        .clamp(2 * TRIAL as usize, PILOT as usize);
    let drawn = |batches| mean(batches, &|number| draw(PILOT_SEED, number).0.iter().sum());
    let mut shift = gain - drawn(pilot as u64);
    let wanted = drawn(TRIAL) + shift;
    for _ in 0..3 {
        shift += wanted
            - mean(TRIAL, &|number| {
                walk(PILOT_SEED, number, shift).iter().map(|shot| shot.1).sum()
            });
    }

    let progress = Progress::new(runtime, "shots", shots.div_ceil(RUNS));
    let batch = |number: usize| {
        progress.advance(1);
        walk(seed, 1 << 40 | number as u64, shift).into_iter().map(|shot| shot.0)
    };
    let mut states: Vec<State> =
        (0..shots.div_ceil(RUNS)).into_par_iter().flat_map_iter(batch).collect();
    states.truncate(shots);
    states
}

/// For each qubit, the other qubits and the coefficient of each of its terms. A term with fewer than
/// three others is filled up with a spin that is always 1.
struct Walker(Vec<Vec<([u32; 3], f64)>>);

impl Walker {
    fn new(cost: &Hamiltonian) -> Self {
        let mut lists = vec![Vec::new(); cost.qubits()];
        for term in cost.terms() {
            for qubit in term.support.iter() {
                let mut others = term.support.iter().filter(|&other| other != qubit);
                lists[qubit].push((
                    [(); 3].map(|()| others.next().unwrap_or(cost.qubits()) as u32),
                    term.coefficient,
                ));
            }
        }
        Self(lists)
    }

    /// The state near `z` whose gain is `target` on average, or as near as single flips reach.
    fn walk(&self, z: &[f32], target: f64, random: &mut impl Rng) -> (State, f64) {
        let mut spins =
            z.iter().map(|&z| if z < 0.0 { -1.0 } else { 1.0 }).chain([1.0]).collect_vec();
        let value = |spins: &[f64], &([a, b, c], coefficient): &([u32; 3], f64)| {
            coefficient * spins[a as usize] * spins[b as usize] * spins[c as usize]
        };
        // Each term counts at its lowest qubit.
        let own = |qubit: usize| {
            spins[qubit]
                * self.0[qubit]
                    .iter()
                    .filter(|term| term.0[0] as usize > qubit)
                    .map(|term| value(&spins, term))
                    .sum::<f64>()
        };
        let mut gain: f64 = (0..z.len()).map(own).sum();
        let order =
            (0..z.len()).sorted_by(|&a, &b| z[a].abs().total_cmp(&z[b].abs())).collect_vec();
        let mut unmoved = 0;
        for &qubit in order.iter().cycle() {
            let change = -2.0
                * spins[qubit]
                * self.0[qubit].iter().map(|term| value(&spins, term)).sum::<f64>();
            let needed = (target - gain) / change;
            let helps = needed > 0.0 && needed < 1e12;
            if helps && (needed > 1.0 || random.random_bool(needed)) {
                (spins[qubit], gain) = (-spins[qubit], gain + change);
            }
            unmoved = if helps { 0 } else { unmoved + 1 };
            if helps && needed <= 1.0 || unmoved == z.len() {
                break;
            }
        }
        (state_of_bits(spins[..z.len()].iter().map(|&spin| spin < 0.0)), gain)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::problem::Problem;
    use crate::simulators::signed::Signs;
    use crate::simulators::statevector::StateVector;
    use crate::testing::random_surface;

    #[test]
    fn shots_have_the_exact_mean_and_about_the_exact_spread() {
        for (ports, dictionary, elements, depth) in
            [(4, "learned", 4, 1), (4, "learned", 4, 5), (10, "qpsk", 10, 3), (1, "qpsk", 10, 3)]
        {
            let problem =
                Problem::from(random_surface(ports, elements, dictionary, 2, depth == 3, 7));
            let (cost, runtime) = (problem.hamiltonian().unwrap(), Runtime::default());
            let angles = Angles::auto(&problem, depth, &runtime).unwrap();
            let state = StateVector::evolve(cost, &angles, &runtime).unwrap();
            let gain = state.mean_cost() - cost.offset();
            let moments = |states: Vec<State>| {
                let gains = ndarray::Array1::from_iter(
                    states.iter().map(|state| cost.cost(state) - cost.offset()),
                );
                (gains.mean().unwrap(), gains.std(1.0))
            };
            let logical = Logical { cost, kept: None };
            let (mean, spread) = moments(sample(
                logical,
                &angles,
                &|_, _| Signs::default(),
                gain,
                8000,
                0,
                &runtime,
            ));
            let exact_spread = moments(state.sample(8000, 0)).1;
            assert!(
                (mean / gain - 1.0).abs() < 0.05,
                "{ports} ports, depth {depth}: {mean}, not {gain}"
            );
            assert!(
                (spread / exact_spread - 1.0).abs() < 0.3,
                "{ports} ports, depth {depth}: {spread}, not {exact_spread}"
            );
        }
    }
}
