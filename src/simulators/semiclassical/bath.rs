//! Heat-bath sweeps over a batch of bit strings, and the temperature at which they have a given mean.

use std::array::from_fn;

use itertools::izip;
use rand::{Rng, RngExt};

use super::lanes::{PerRun, add_product, times};
use crate::signs::{RUNS, Rotations};

/// Each stage has its sweeps, its slack, and the share of the gain that it may miss before the next
/// stage is tried.
/// The first gave the spread and the tail nearest the state vector's on surfaces of 20 to 25 qubits,
/// in `benches/sampler.py`.
const STAGES: [(usize, f64, f64); 3] = [(3, 0.45, 0.04), (8, 0.75, 0.08), (32, f64::INFINITY, 0.0)];
const DOUBLINGS: usize = 12;
const REFINEMENTS: usize = 16;
/// The share of the wanted gain that is near enough, or too little progress to go on for.
const TOLERANCE: f64 = 0.002;

/// The temperature and the number of the sweeps, and the limit on what they may gain.
#[derive(Clone, Copy)]
pub(super) struct BathSchedule {
    pub inverse_temperature: f64,
    pub sweeps: usize,
    /// By how much a run may pass its own cost, in standard deviations of the runs' costs.
    pub slack: f64,
}

impl BathSchedule {
    pub(super) const INFINITELY_HOT: Self =
        Self { inverse_temperature: 0.0, sweeps: STAGES[0].0, slack: f64::INFINITY };

    /// The one whose `mean` is `goal`, or else the nearest that was seen. The mean is at most 0 at
    /// infinite temperature, and the goal is not below that. The search begins at the inverse
    /// temperature `guess`.
    pub(super) fn reaching(goal: f64, guess: f64, mean: &dyn Fn(Self) -> f64) -> Self {
        let mut nearest = (goal, Self::INFINITELY_HOT);
        for (sweeps, slack, shortfall) in STAGES.into_iter().filter(|_| goal > 0.0) {
            let mut at = |inverse_temperature: f64| {
                let schedule = Self { inverse_temperature, sweeps, slack };
                let excess = mean(schedule) - goal;
                if excess.abs() < nearest.0 {
                    nearest = (excess.abs(), schedule);
                }
                (inverse_temperature, excess)
            };
            let (mut hot, mut cold) = ((0.0, -goal), at(guess));
            for _ in 0..DOUBLINGS {
                // Near a mean of 0 a finite pilot moves in steps, so a lack of progress means nothing.
                let has_stalled = cold.1 - hot.1 < TOLERANCE * goal && cold.1 > -0.8 * goal;
                if cold.1 >= 0.0 || has_stalled {
                    break;
                }
                (hot, cold) = (cold, at(2.0 * cold.0));
            }
            if cold.1 >= 0.0 {
                // False position, with the Illinois rule: an end that stays twice counts half.
                let mut was_hot = false;
                for _ in 0..REFINEMENTS {
                    let next = at(hot.0 + (cold.0 - hot.0) * hot.1 / (hot.1 - cold.1));
                    let is_hot = next.1 < 0.0;
                    let (moved, kept) =
                        if is_hot { (&mut hot, &mut cold) } else { (&mut cold, &mut hot) };
                    *moved = next;
                    if std::mem::replace(&mut was_hot, is_hot) == is_hot {
                        kept.1 /= 2.0;
                    }
                    if next.1.abs() < TOLERANCE * goal {
                        break;
                    }
                }
                break;
            }
            if nearest.0 < shortfall * goal {
                break;
            }
        }
        nearest.1
    }
}

/// For each qubit, the other qubits and the coefficient of each of its terms, in some unit.
pub(super) struct HeatBath(Vec<Vec<([u32; 3], f32)>>);

/// Fills up a term with fewer than three other qubits.
const NONE: u32 = u32::MAX;

impl HeatBath {
    pub(super) fn new(circuit: &Rotations, unit: f64) -> Self {
        let mut lists = vec![Vec::new(); circuit.qubits];
        for term in circuit.cost {
            for qubit in term.support.iter() {
                let mut others = term.support.iter().filter(|&other| other != qubit);
                let others = from_fn(|_| others.next().map_or(NONE, |other| other as u32));
                lists[qubit].push((others, (term.coefficient / unit) as f32));
            }
        }
        Self(lists)
    }

    /// Draws each spin in turn with the weight `exp(inverse_temperature * cost)`, given the others.
    /// A run's cost does not rise by more than its `headroom`, which is kept up to date. Where that is
    /// negative, any flip that brings it nearer to zero is made.
    pub(super) fn sweep(
        &self,
        spins: &mut [PerRun],
        headroom: &mut PerRun,
        inverse_temperature: f32,
        random: &mut impl Rng,
    ) {
        for (qubit, terms) in self.0.iter().enumerate() {
            let mut field = [0.0; RUNS];
            for &(others, coefficient) in terms {
                let (spin, weight) =
                    (|which: usize| &spins[others[which] as usize], [coefficient; RUNS]);
                match others {
                    [NONE, ..] => add_product(&mut field, &weight, &[1.0; RUNS]),
                    [_, NONE, _] => add_product(&mut field, &weight, spin(0)),
                    [_, _, NONE] => add_product(&mut field, &times(&weight, spin(0)), spin(1)),
                    _ => {
                        add_product(&mut field, &times(&weight, spin(0)), &times(spin(1), spin(2)))
                    }
                }
            }
            for (spin, field, headroom) in izip!(&mut spins[qubit], field, &mut *headroom) {
                let rise = -2.0 * *spin * field;
                let chance = (1.0 + (-inverse_temperature * rise).exp()).recip();
                let is_drawn = random.random::<f32>() < chance && rise <= headroom.max(0.0);
                if is_drawn || 2.0 * *headroom < rise && rise < 0.0 {
                    (*spin, *headroom) = (-*spin, *headroom - rise);
                }
            }
        }
    }
}
