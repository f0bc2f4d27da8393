//! The shots that a noiseless loop needs to reach the optimum, beside a product state's loop and plain
//! QAOA, and the time to polish many shots.
//!
//! `cargo bench --bench loops` prints both.

use std::time::Instant;

use itertools::{Itertools, iproduct};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use risqc::ndarray::Array2;
use risqc::{
    Angles, Complex64, Dictionary, Hamiltonian, Loop, PolishShots, Problem, Result, Round, Runtime,
    Shots, Simulator, Surface,
};

const INSTANCES: u64 = 40;
const RUNS_EACH: u64 = 5;
const SHOTS: usize = 8;
const BIASES: [f64; 6] = [0.1, 0.15, 0.2, 0.25, 0.3, 0.35];

type Family = fn(usize, &mut ChaCha8Rng) -> Result<Problem>;

fn spin_glass(qubits: usize, random: &mut ChaCha8Rng) -> Result<Problem> {
    let pairs =
        (0..qubits).array_combinations::<2>().map(|pair| (pair, random.sample(StandardNormal)));
    Ok(Hamiltonian::new(qubits, 0.0, pairs)?.into())
}

fn qpsk_surface(qubits: usize, random: &mut ChaCha8Rng) -> Result<Problem> {
    let entry = |_| Complex64::new(random.sample(StandardNormal), random.sample(StandardNormal));
    Ok(Surface::new(
        Array2::from_shape_fn((qubits / 2, qubits / 2), entry),
        Dictionary::named("qpsk")?,
    )?
    .into())
}

fn independent_bits(
    problem: &Problem,
    shots: usize,
    seed: u64,
    chance: impl Fn(usize) -> f64,
) -> Result<Shots> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let bit = |(_, qubit)| u8::from(random.random::<f64>() < chance(qubit));
    Shots::new(problem, Array2::from_shape_fn((shots, problem.qubits()), bit).view())
}

struct Instance {
    problem: Problem,
    optimum: f64,
    /// The angles of plain QAOA, which are also those of a loop's first round.
    angles: Angles,
}

impl Instance {
    fn new(problem: Problem) -> Result<Self> {
        let runtime = &Runtime::default();
        Ok(Self {
            optimum: problem.solve(runtime)?.cost,
            angles: Angles::auto(&problem, 1, runtime)?,
            problem,
        })
    }

    fn is_reached(&self, cost: f64) -> bool {
        cost >= self.optimum - 1e-9 * self.optimum.abs()
    }

    /// The shots up to the end of the round that reaches the optimum. Later rounds are not simulated.
    fn shots_of(&self, settings: Loop, sample: impl Fn(&Round) -> Result<Shots>) -> Result<u64> {
        let mut found: Option<Shots> = None;
        let run = settings.with_shots(SHOTS).run(|round| {
            let shots = found.clone().map_or_else(|| sample(round), Ok)?;
            found = Some(shots.clone()).filter(|it| it.costs().any(|cost| self.is_reached(cost)));
            Ok(shots)
        })?;
        Ok(if self.is_reached(run.best_cost) { run.shots_to_best } else { u64::MAX })
    }

    fn product(&self, bias: f64, seed: u64) -> Result<u64> {
        let settings =
            Loop::new(self.problem.clone()).with_rounds(500).with_bias(bias).with_seed(seed);
        self.shots_of(settings, |round| {
            let chance =
                |qubit: usize| round.start.as_ref().map_or(0.5, |it| it.probabilities()[qubit]);
            independent_bits(round.problem, SHOTS, round.seed, chance)
        })
    }

    fn warm(&self, seed: u64) -> Result<u64> {
        self.shots_of(Loop::new(self.problem.clone()).with_rounds(40).with_seed(seed), |round| {
            if round.start.is_none() {
                return Simulator::new(self.problem.clone()).sample(
                    &self.angles,
                    SHOTS,
                    round.seed,
                );
            }
            let ansatz = round.ansatz(1, &Runtime::default())?;
            Simulator::of(&ansatz).sample(ansatz.angles(), SHOTS, round.seed)
        })
    }

    /// Plain QAOA needs no loop: the chance of a shot at the optimum gives the round that first has one.
    fn plain(&self, seed: u64) -> Result<u64> {
        let shots = Simulator::new(self.problem.clone()).sample(&self.angles, 50_000, seed)?;
        let chance = shots.costs().filter(|&cost| self.is_reached(cost)).count() as f64 / 50_000.0;
        let rounds = ChaCha8Rng::seed_from_u64(seed).random::<f64>().ln()
            / (SHOTS as f64 * (-chance).ln_1p());
        Ok((rounds.abs().ceil() as u64).saturating_mul(SHOTS as u64))
    }
}

fn median(instances: &[Instance], run: impl Fn(&Instance, u64) -> Result<u64>) -> Result<u64> {
    let runs = iproduct!(instances, 0..RUNS_EACH)
        .zip(0..)
        .map(|((instance, _), seed)| run(instance, seed));
    let sorted = runs.collect::<Result<Vec<_>>>()?.into_iter().sorted().collect_vec();
    Ok(sorted[sorted.len() / 2])
}

fn main() -> Result<()> {
    let problem = spin_glass(100, &mut ChaCha8Rng::seed_from_u64(0))?;
    let (shots, one_thread) =
        (independent_bits(&problem, 100_000, 0, |_| 0.5)?, Runtime::default().with_threads(1));
    let start = Instant::now();
    one_thread.install(|| shots.polished_best(PolishShots::All))?;
    println!(
        "Polishing 100,000 random shots of a 100-qubit spin glass: {:.2} s\n",
        start.elapsed().as_secs_f64()
    );

    println!(
        "| Cost | Qubits | Product state (its best bias) | Plain QAOA | Warm loop |\n|---|---|---|---|---|"
    );
    let families: [(&str, Family); 2] =
        [("Spin glass", spin_glass), ("QPSK surface", qpsk_surface)];
    for ((name, family), qubits) in iproduct!(families, [14, 16, 18, 20]) {
        let instance = |seed| Instance::new(family(qubits, &mut ChaCha8Rng::seed_from_u64(seed))?);
        let instances: Vec<_> = (0..INSTANCES).map(instance).try_collect()?;
        let product = |bias| Ok((median(&instances, |it, seed| it.product(bias, seed))?, bias));
        let products = BIASES.into_iter().map(product).collect::<Result<Vec<_>>>()?;
        let (product, bias) = products.into_iter().min_by_key(|it| it.0).unwrap_or_default();
        let (plain, warm) =
            (median(&instances, Instance::plain)?, median(&instances, Instance::warm)?);
        println!("| {name} | {qubits} | {product} ({bias}) | {plain} | {warm} |");
    }
    Ok(())
}
