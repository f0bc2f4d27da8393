//! The gain of a circuit, without noise and with it, by the best means that is quick.
//!
//! Classical spins miss some of the gain where single terms turn by large angles, as in a sparse
//! circuit. That loss is local. So it is measured on patches of the circuit that a state vector can
//! hold, and made good.

use fixedbitset::FixedBitSet;
use itertools::Itertools;
use rand::RngExt;
use rayon::prelude::*;

use super::circuit::{Logical, Plain, RUNS, Signs, part_of};
use super::exact;
use super::spins::Batch;
use crate::base::numeric::minimise::{Stop, minimise};
use crate::base::numeric::round_to;
use crate::base::runtime::random_stream;
use crate::model::angles::Angles;
use crate::model::problem::{Hamiltonian, Problem, Support, Term};
use crate::simulators::closed_form::ClosedForm;
use crate::simulators::statevector::StateVector;
use crate::{Result, Runtime};

/// Up to these sizes a state vector takes under a second: once, and for every noisy run.
const EXACT_QUBITS: usize = 25;
const NOISY_EXACT_QUBITS: usize = 12;

const PATCH_QUBITS: usize = 12;
const PATCHES: usize = 8;
/// With more terms than this on the average qubit, each is too weak for the spins to miss anything.
const SPARSE_TERMS: usize = 24;

/// The products of spins, over all runs, that a forecast may take.
const WORK: usize = 600_000_000;

/// Each use of the model has its own draws, so that choosing by one earns nothing in another.
const IDEAL_SEED: u64 = 1;
const NOISY_SEED: u64 = 2;
const JUDGING_SEED: u64 = 3;
const TUNING_SEED: u64 = 4;

/// The signs of a batch of noisy runs, by its seed and its number.
pub(crate) type Noisy<'a> = &'a (dyn Fn(u64, u64) -> Signs + Sync);

/// A gain with its standard uncertainty, which includes the model's own.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Estimate {
    pub gain: f64,
    pub error: f64,
}

impl Estimate {
    fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let values = values.into_iter().collect_vec();
        let count = values.len() as f64;
        let gain = values.iter().sum::<f64>() / count;
        let squares: f64 = values.iter().map(|value| (value - gain).powi(2)).sum();
        Self { gain, error: (squares / (count * (count - 1.0))).sqrt() }
    }
}

/// The batches that this share of [`WORK`] pays for.
fn batches(circuit: &Plain, depth: usize, share: f64) -> u64 {
    let affordable = WORK / (RUNS * circuit.work(depth));
    (affordable.clamp(24, 512) as f64 * share).ceil() as u64
}

/// The gain of each run of a batch on classical spins.
fn spin_gains(
    circuit: &Plain,
    angles: &Angles,
    signs: &Signs,
    seed: u64,
    number: u64,
) -> [f64; RUNS] {
    let batch = Batch { circuit, angles, signs };
    batch.gains(&batch.spins(&mut random_stream(seed, number)))
}

fn mean_over(batches: u64, gains: &(dyn Fn(u64) -> Vec<f64> + Sync)) -> Estimate {
    Estimate::of((0..batches).into_par_iter().map(gains).collect::<Vec<_>>().concat())
}

/// The gain on classical spins as they are, for comparing circuits. `effort` is 1 for a forecast's.
pub(crate) fn model_gain(logical: Logical, angles: &Angles, noisy: Noisy, effort: f64) -> Estimate {
    let circuit = logical.plain();
    mean_over(batches(&circuit, angles.depth(), effort), &|number| {
        spin_gains(&circuit, angles, &noisy(JUDGING_SEED, number), JUDGING_SEED, number).into()
    })
}

/// The gain without noise.
pub(crate) fn ideal_gain(logical: Logical, angles: &Angles) -> Result<Estimate> {
    let (cost, runtime) = (logical.cost, &Runtime::default());
    if let (None, &[gamma], &[beta], ..=2) =
        (logical.kept, angles.gamma(), angles.beta(), cost.order())
    {
        let problem = Problem::from(cost.clone());
        return Ok(Estimate {
            gain: ClosedForm::new(&problem)?.gain(gamma, beta, runtime),
            error: 0.0,
        });
    }
    if cost.qubits() + (angles.depth() / 4).max(1).ilog2() as usize > EXACT_QUBITS {
        return Ok(corrected_gain(logical, angles));
    }
    let state = match logical.kept {
        None => StateVector::evolve(cost, angles, runtime)?,
        Some(kept) => {
            let layers: Vec<Hamiltonian> =
                (0..angles.depth()).map(|layer| part_of(cost, kept.layer(layer))).try_collect()?;
            StateVector::evolve_layers(cost, &layers, angles, runtime)?
        }
    };
    Ok(Estimate { gain: state.mean_cost() - cost.offset(), error: 0.0 })
}

fn corrected_gain(logical: Logical, angles: &Angles) -> Estimate {
    let (circuit, none) = (logical.plain(), Signs::default());
    let spins = mean_over(batches(&circuit, angles.depth(), 1.0), &|number| {
        spin_gains(&circuit, angles, &none, IDEAL_SEED, number).into()
    });
    let places: usize = circuit.terms.iter().map(|term| term.support.order()).sum();
    let factor = if places <= SPARSE_TERMS * circuit.qubits {
        correction(&circuit, logical.terms(), angles)
    } else {
        1.0
    };
    // Against the state vector, these shares cover what the model still misses.
    let bias = (factor - 1.0).abs() / 3.0 + if logical.terms().order() > 2 { 0.08 } else { 0.02 };
    Estimate { gain: factor * spins.gain, error: factor * spins.error.hypot(bias * spins.gain) }
}

/// The exact gain over the spins' gain, on patches that are spread over the circuit.
fn correction(circuit: &Plain, terms: &Hamiltonian, angles: &Angles) -> f64 {
    let terms_on = terms.terms_by_qubit();
    let active = (0..circuit.qubits).filter(|&qubit| !terms_on[qubit].is_empty()).collect_vec();
    let of_patch = |number: usize| {
        let qubits = grow(circuit, &terms_on, active[number * active.len() / PATCHES]);
        Patch::new(circuit, &qubits, angles.depth()).gains(circuit.unit, angles, number as u64)
    };
    let patches: Vec<(f64, Estimate)> = (0..PATCHES).into_par_iter().map(of_patch).collect();
    let [exact, spins, variance] = patches.iter().fold([0.0; 3], |sum, (exact, spins)| {
        [sum[0] + exact, sum[1] + spins.gain, sum[2] + spins.error.powi(2)]
    });
    // Angles that gain nothing leave nothing to take a ratio of.
    if spins.abs() > 10.0 * variance.sqrt() { (exact / spins).clamp(0.5, 2.0) } else { 1.0 }
}

/// The qubits that are most strongly tied to one, ascending.
fn grow(circuit: &Plain, terms_on: &[Vec<usize>], first: usize) -> Vec<usize> {
    let (mut ties, mut qubits, mut next) = (vec![0.0; circuit.qubits], Vec::new(), Some(first));
    while let Some(qubit) = next.filter(|_| qubits.len() < PATCH_QUBITS) {
        qubits.push(qubit);
        for term in terms_on[qubit].iter().map(|&term| &circuit.terms[term]) {
            term.support
                .iter()
                .for_each(|other| ties[other] += (term.coefficient / circuit.unit).powi(2));
        }
        let outside =
            (0..circuit.qubits).filter(|other| ties[*other] > 0.0 && !qubits.contains(other));
        next = crate::base::numeric::first_best(outside, |&other| ties[other]);
    }
    qubits.into_iter().sorted().collect()
}

/// A part of a circuit. The terms that leave it act as a field on each qubit, of random sign.
struct Patch {
    qubits: usize,
    cost: Vec<Term>,
    /// Those inside, and then the fields.
    terms: Vec<Term>,
    layers: Vec<FixedBitSet>,
}

impl Patch {
    fn new(circuit: &Plain, qubits: &[usize], depth: usize) -> Self {
        let inside = |term: &Term| {
            let places: Option<Vec<usize>> =
                term.support.iter().map(|qubit| qubits.binary_search(&qubit).ok()).collect();
            Some(Term { support: Support::from_sorted(places?)?, ..*term })
        };
        let own = circuit.terms.iter().positions(|term| inside(term).is_some()).collect_vec();
        let mut squares = vec![0.0; qubits.len()];
        for (_, term) in (0..depth)
            .flat_map(|layer| circuit.layer(layer))
            .filter(|(at, _)| own.binary_search(at).is_err())
        {
            for place in term.support.iter().filter_map(|qubit| qubits.binary_search(&qubit).ok()) {
                squares[place] += term.coefficient.powi(2) / depth as f64;
            }
        }
        let field = |(place, square): (usize, f64)| Term {
            support: Support::from_sorted([place]).unwrap_or_default(),
            coefficient: square.sqrt(),
        };
        let fields = squares.into_iter().enumerate().map(field);
        let terms =
            own.iter().filter_map(|&at| inside(&circuit.terms[at])).chain(fields).collect_vec();
        let mask = |whole: &FixedBitSet| {
            (0..terms.len()).filter(|&at| own.get(at).is_none_or(|&term| whole[term])).collect()
        };
        let layers = circuit.layers.iter().map(mask).collect();
        Self {
            qubits: qubits.len(),
            cost: circuit.cost.iter().filter_map(inside).collect(),
            terms,
            layers,
        }
    }

    /// The exact gain and the spins' gain, under the same fields.
    fn gains(&self, unit: f64, angles: &Angles, number: u64) -> (f64, Estimate) {
        let Self { qubits, ref cost, ref terms, ref layers } = *self;
        let (circuit, mut random) =
            (Plain { qubits, cost, terms, layers, unit }, random_stream(IDEAL_SEED, !number));
        let mut layer = vec![0; terms.len() + qubits];
        layer[terms.len() - qubits..terms.len()].fill_with(|| random.random());
        let signs = Signs { rotations: layer.repeat(angles.depth()), flips: Vec::new() };
        let spins = (0..96).flat_map(|batch| {
            spin_gains(&circuit, angles, &signs, IDEAL_SEED, (number + 1) << 32 | batch)
        });
        (Estimate::of(exact::gains(&circuit, angles, &signs)).gain, Estimate::of(spins))
    }
}

/// The gain with noise: `ideal`, times the share of it that the same runs keep under noise.
pub(crate) fn noisy_gain(
    logical: Logical,
    angles: &Angles,
    noisy: Noisy,
    ideal: Estimate,
) -> Estimate {
    let (circuit, none) = (logical.plain(), Signs::default());
    if circuit.qubits <= NOISY_EXACT_QUBITS {
        let batches = ((1 << 23) / (RUNS << circuit.qubits) / angles.depth()).clamp(6, 32);
        return mean_over(batches as u64, &|number| {
            exact::gains(&circuit, angles, &noisy(NOISY_SEED, number)).collect()
        });
    }
    let both = |number| {
        [&none, &noisy(NOISY_SEED, number)]
            .map(|signs| spin_gains(&circuit, angles, signs, NOISY_SEED, number))
    };
    let runs: Vec<_> =
        (0..batches(&circuit, angles.depth(), 1.0)).into_par_iter().map(both).collect();
    let pairs = || runs.iter().flat_map(|[clean, noisy]| clean.iter().zip(noisy));
    let [clean, noisy] =
        [0, 1].map(|side| Estimate::of(runs.iter().flat_map(|run| run[side])).gain);
    // Written so that angles which gain nothing, and so have no share, do no harm.
    let share = if clean == 0.0 { 0.0 } else { (noisy / clean).clamp(0.0, 1.0) };
    let rest = Estimate::of(pairs().map(|(clean, noisy)| noisy - share * clean));
    let bias = 0.1 * share * (1.0 - share) * ideal.gain;
    Estimate {
        gain: share * ideal.gain + rest.gain,
        error: rest.error.hypot(share * ideal.error).hypot(bias),
    }
}

/// The angles near `start` at which the spins gain the most under this noise.
pub(crate) fn tune(logical: Logical, start: &Angles, noisy: Noisy, effort: f64) -> Result<Angles> {
    let (circuit, depth) = (logical.plain(), start.depth());
    // Larger problems average over their own spins.
    let count = (effort * 1500.0 / circuit.qubits as f64).clamp(4.0, 64.0) as u64;
    let signs: Vec<Signs> = (0..count).map(|number| noisy(TUNING_SEED, number)).collect();
    let unit = logical.terms().field_deviation();
    let angles = |point: &[f64]| {
        Ok(Angles::new(point[..depth].to_vec(), point[depth..].to_vec())?
            .with_gamma_scaled(unit.recip()))
    };
    let loss = |point: &[f64]| {
        let Ok::<_, crate::Error>(angles) = angles(point) else {
            return (f64::NAN, point.to_vec());
        };
        let of_batch = |(number, signs)| {
            Batch { circuit: &circuit, angles: &angles, signs }
                .differentiate(&mut random_stream(TUNING_SEED, number as u64))
        };
        let parts: Vec<_> = signs.par_iter().enumerate().map(of_batch).collect();
        let scale = -1.0 / (unit * (circuit.qubits * RUNS * signs.len()) as f64);
        let slope = |at: usize| {
            scale * parts.iter().map(|part| part.1[at]).sum::<f64>()
                / if at < depth { unit } else { 1.0 }
        };
        (scale * parts.iter().map(|part| part.0).sum::<f64>(), (0..2 * depth).map(slope).collect())
    };
    let start = start.with_gamma_scaled(unit);
    let stop = Stop { gradient: 3e-3, evaluations: (8.0 + 16.0 * effort) as usize };
    let found = minimise(&loss, [start.gamma(), start.beta()].concat(), stop);
    angles(&found.point.iter().map(|&angle| round_to(angle, 3)).collect_vec())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simulators::signed::Kept;
    use crate::testing::{assert_close, random_cost, referee_mean};

    #[test]
    fn a_run_without_signs_is_the_referees() {
        let cost = random_cost(6, 20, &[1, 2, 3, 4], 2);
        let angles = Angles::new(vec![0.2, 0.3], vec![0.5, 0.2]).unwrap();
        let circuit = Logical { cost: &cost, kept: None }.plain();
        let gain = exact::gains(&circuit, &angles, &Signs::default()).next().unwrap();
        assert_close(gain + cost.offset(), referee_mean(&cost, &angles), 1e-12);
    }

    #[test]
    fn patches_make_good_what_spins_miss_on_a_sparse_circuit() {
        let mut misses = [0.0; 2];
        for (seed, kept) in [(1, 26), (2, 45), (3, 80)] {
            let cost = random_cost(20, 150, &[2], seed);
            let strongest = (0..cost.terms().len()).k_largest_by(kept, |&a, &b| {
                cost.terms()[a].coefficient.abs().total_cmp(&cost.terms()[b].coefficient.abs())
            });
            let kept = Kept::new(&cost, &vec![strongest.collect(); 3]).unwrap();
            let logical = Logical { cost: &cost, kept: Some(&kept) };
            let angles = Angles::new(vec![0.33, 0.57, 0.64], vec![0.55, 0.37, 0.21])
                .unwrap()
                .with_gamma_scaled(kept.terms.field_deviation().recip());
            let (exact, corrected) =
                (ideal_gain(logical, &angles).unwrap().gain, corrected_gain(logical, &angles));
            let bare = model_gain(logical, &angles, &|_, _| Signs::default(), 1.0).gain;
            println!("exact {exact}, spins {bare}, corrected {corrected:?}");
            misses = [misses[0] + (bare - exact).abs(), misses[1] + (corrected.gain - exact).abs()];
            assert!(
                (corrected.gain - exact).abs() < (0.05 * exact).min(2.0 * corrected.error),
                "{corrected:?}, not {exact}"
            );
        }
        assert!(misses[1] < misses[0], "{misses:?}");
    }
}
