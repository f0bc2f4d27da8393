//! Shots from the semiclassical model, at any size.
//!
//! Each run ends with a real z for each qubit, and so with a cost. Those costs have about the spread
//! of QAOA's, but reach the optimum far too often, and rounding z to bits loses much of the gain.
//! QAOA's best shots are close to thermal. So the rounded bits take a few heat-bath sweeps, at the one
//! temperature that gives the shots the wanted mean, and no run may end much above its own cost. That
//! keeps the poor shots that QAOA has, and those of errors. The bits are a model's, not the circuit's.

use std::array::from_fn;

use itertools::Itertools;
use risqc_base::parallel::par_map;
use risqc_base::progress::Progress;
use risqc_base::runtime::{checkpoint, random_stream};
use risqc_model::problem::{State, state_of_bits};

use super::bath::{BathSchedule, HeatBath};
use super::lanes::{PerRun, signed};
use super::spins::{SpinBatch, term_products};
use crate::ansatz::Ansatz;
use crate::estimator::Request;
use crate::signs::{RUNS, Rotations, Signs};

/// The fewest and the most batches that find the temperature, and the products that they may take.
const PILOT_BATCHES: [usize; 2] = [8, 256];
const PILOT_WORK: usize = 6_000_000_000;
const PILOT_SEED: u64 = 5;
/// About the sweeps that each of them takes on the way.
const PILOT_SWEEPS: usize = 24;

/// A batch of runs as they ended.
struct RoundedBatch {
    /// For each qubit, the runs in which it is 1.
    ones: Vec<u64>,
    /// Before rounding, and positive towards the wanted gain.
    gains: [f64; RUNS],
    /// The same after rounding.
    rounded: [f64; RUNS],
    /// The seed and the stream of its sweeps.
    stream: (u64, u64),
}

fn unpacked(ones: &[u64]) -> Vec<PerRun> {
    ones.iter().map(|&ones| signed(1.0, ones)).collect()
}

/// Draws shots whose mean cost is the offset plus `gain`, which should be the best estimate there is.
pub(super) fn sample(request: &Request, ansatz: &Ansatz, gain: f64) -> Vec<State> {
    let (&Request { shots, seed, ref runtime, .. }, angles) = (request, ansatz.angles());
    if shots == 0 {
        return Vec::new();
    }
    let (circuit, no_errors) = (Rotations::of(ansatz), Signs::default());
    let faultless =
        SpinBatch::<f32> { circuit: &circuit, angles, signs: &no_errors, couplings: None };
    // From here on a cost counts in this unit, in which the wanted gain is positive.
    let unit = circuit.unit.copysign(gain);
    let bath = HeatBath::new(&circuit, unit);
    let squares = circuit.cost.iter().map(|term| (term.coefficient / unit).powi(2));
    let (goal, deviation) = (gain / unit, squares.sum::<f64>().sqrt().max(f64::EPSILON));
    let gains = |spins: &[PerRun]| faultless.gains(spins).map(|gain| gain / unit);
    let draw = |seed: u64, number: u64| {
        let signs = request.signs(seed, number);
        let spins =
            SpinBatch { signs: &signs, ..faultless }.spins(&mut random_stream(seed, number));
        let ones = |z: &PerRun| z.iter().positions(|&z| z < 0.0).map(|run| 1 << run).sum::<u64>();
        let ones = spins.iter().map(ones).collect_vec();
        RoundedBatch {
            rounded: gains(&unpacked(&ones)),
            ones,
            gains: gains(&spins),
            stream: (seed, 1 << 41 | number),
        }
    };

    let work =
        RUNS * (term_products(ansatz, angles.depth()) + PILOT_SWEEPS * term_products(ansatz, 1));
    let batches = (PILOT_WORK / work).clamp(PILOT_BATCHES[0], PILOT_BATCHES[1]);
    let pilot: Vec<RoundedBatch> = par_map(0..batches as u64, |number| draw(PILOT_SEED, number));
    let pilot_mean = |each: &(dyn Fn(&RoundedBatch) -> [f64; RUNS] + Sync)| {
        let sums: Vec<f64> = par_map(&pilot, |batch| each(batch).iter().sum());
        sums.iter().sum::<f64>() / (batches * RUNS) as f64
    };
    let drawn = pilot_mean(&|batch| batch.gains);
    let spread = pilot_mean(&|batch| batch.gains.map(|gain| (gain - drawn).powi(2))).sqrt();
    // A gain far below the spread of random bits makes a run's own cost a weak guide, so it binds less.
    let margin = spread.max(f64::EPSILON) * (deviation / goal).max(1.0);
    let settle = |batch: &RoundedBatch, BathSchedule { inverse_temperature, sweeps, slack }| {
        checkpoint();
        let (mut spins, above) = (unpacked(&batch.ones), goal - drawn + slack * margin);
        let mut headroom = from_fn(|run| (batch.gains[run] + above - batch.rounded[run]) as f32);
        let mut random = random_stream(batch.stream.0, batch.stream.1);
        for _ in 0..sweeps {
            bath.sweep(&mut spins, &mut headroom, inverse_temperature as f32, &mut random);
        }
        spins
    };
    let mean = |schedule: BathSchedule| pilot_mean(&|batch| gains(&settle(batch, schedule)));
    // Random bits have no gain, so their mean is the sampling error of the pilot, and is subtracted.
    let pilot_bias = mean(BathSchedule::INFINITELY_HOT);
    let schedule = BathSchedule::reaching(goal, goal / deviation.powi(2), &|schedule| {
        mean(schedule) - pilot_bias
    });

    let progress = Progress::new(runtime, "shots", shots.div_ceil(RUNS));
    let batch = |number: usize| {
        progress.advance(1);
        let spins = settle(&draw(seed, 1 << 40 | number as u64), schedule);
        (0..RUNS).map(move |run| state_of_bits(spins.iter().map(|z| z[run] < 0.0)))
    };
    let mut states: Vec<State> =
        par_map(0..shots.div_ceil(RUNS), batch).into_iter().flatten().collect();
    states.truncate(shots);
    states
}

#[cfg(test)]
mod tests {
    use ndarray::Array1;
    use risqc_base::Runtime;
    use risqc_model::problem::{Hamiltonian, Problem};
    use risqc_model::testing::{random_cost, random_surface};

    use super::*;
    use crate::angles::Angles;
    use crate::statevector::StateVector;
    use crate::testing::ansatz_of;

    const SHOTS: usize = 8000;

    /// The exact gain, and the gains of the model's shots and of the state vector's.
    fn both(cost: &Hamiltonian, angles: &Angles) -> (f64, [Array1<f64>; 2]) {
        let runtime = Runtime::default();
        let ansatz = ansatz_of(cost, angles);
        let state = StateVector::evolve(&ansatz, Default::default(), &runtime).unwrap();
        let (gain, request) =
            (state.gain(), Request { shots: SHOTS, ..Request::new(&ansatz, &runtime) });
        let drawn = sample(&request, &ansatz, gain);
        let gains = |states: Vec<State>| states.iter().map(|state| cost.gain(state)).collect();
        (gain, [drawn, state.sample(SHOTS, 0)].map(gains))
    }

    #[test]
    fn shots_have_the_exact_mean_and_about_the_exact_spread_and_tail() {
        for (ports, dictionary, elements, depth) in
            [(4, "learned", 4, 1), (4, "learned", 4, 5), (10, "qpsk", 10, 3), (1, "qpsk", 10, 3)]
        {
            let problem =
                Problem::from(random_surface(ports, elements, dictionary, 2, depth == 3, 7));
            let angles = Angles::auto(&problem, depth, &Runtime::default()).unwrap();
            let (gain, [drawn, exact]) = both(problem.hamiltonian().unwrap(), &angles);
            let level = exact
                .iter()
                .copied()
                .k_largest_by(SHOTS / 100, f64::total_cmp)
                .next_back()
                .unwrap();
            let above = |gains: &Array1<f64>| {
                gains.iter().filter(|&&gain| gain > level - 1e-9).count() as f64
            };
            let ratios = [
                drawn.mean().unwrap() / gain,
                drawn.std(1.0) / exact.std(1.0),
                above(&drawn) / above(&exact),
            ];
            let limits = [0.95..1.05, 0.7..1.3, 0.4..2.5];
            assert!(
                ratios.iter().zip(limits).all(|(ratio, limits)| limits.contains(ratio)),
                "{ports} ports, depth {depth}: {ratios:?}"
            );
        }
    }

    #[test]
    fn shots_have_a_gain_of_any_sign_and_size_at_any_order() {
        for (seed, orders) in (0..).zip([&[1][..], &[2], &[3], &[4], &[1, 2, 3, 4]]) {
            let cost = random_cost(10, 25, orders, seed);
            for gamma in [-0.4, 0.0, 0.01, 0.4] {
                let angles = Angles::new(vec![gamma / cost.field_deviation()], vec![0.3]).unwrap();
                let (gain, [drawn, exact]) = both(&cost, &angles);
                let (mean, error) = (drawn.mean().unwrap(), exact.std(1.0) / (SHOTS as f64).sqrt());
                assert!(
                    (mean - gain).abs() < 5.0 * error,
                    "{orders:?} at {gamma}: {mean}, not {gain}"
                );
            }
        }
    }
}
