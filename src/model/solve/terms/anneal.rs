//! Simulated annealing of sixteen states at once.

use rand::seq::SliceRandom;
use rand::{Rng, RngExt};
use risqc_base::runtime::checkpoint;
use risqc_base::simd::{F32x16, InstructionSet, Kernel, Vector};

use super::graph::{SpinGraph, SpinTerms, sweep_work};
use crate::problem::{State, state_of_bits};

/// The states that are annealed side by side, one in each lane. The kernel uses no fused
/// multiply-add, so every processor finds the same states.
const LANES: usize = F32x16::LANES;

/// The exponential variates from which each step takes a run of sixteen, at a random place.
const VARIATES: usize = 1 << 12;

/// The first and last temperature, in units of the field that a strongly and a weakly coupled spin
/// feel in a random state. Spin glasses freeze near 1 if dense, and near 0.6 if sparse.
const HOT: f64 = 0.7;
const COLD: f64 = 0.15;

/// Couplings that all together stay below this share of the last temperature are left out.
const NEGLIGIBLE_SHARE: f64 = 0.2;

pub(super) struct SpinAnnealer {
    /// Scaled so that the first temperature is 1.
    nodes: Vec<SpinTerms<f32>>,
    last_temperature: f64,
    instructions: InstructionSet,
}

impl SpinAnnealer {
    pub(super) fn new(graph: &SpinGraph) -> Self {
        let felt = |node: &SpinTerms<f64>| node.couplings().map(|c| c * c).sum::<f64>().sqrt();
        let mut fields: Vec<f64> = graph.nodes.iter().map(felt).filter(|&f| f > 0.0).collect();
        fields.sort_by(f64::total_cmp);
        let decile = |tenths: usize| fields.get(fields.len() * tenths / 10).map_or(1.0, |&f| f);
        let hot = HOT * decile(8);
        let cold = (COLD * decile(2)).max(1e-12 * hot);
        let most_terms = graph.nodes.iter().map(|node| node.pairs.len() + node.higher.len()).max();
        let weakest = NEGLIGIBLE_SHARE * cold / (most_terms.unwrap_or(0) as f64).sqrt();
        let nodes = graph.nodes.iter().map(|node| SpinTerms {
            field: (node.field / hot).clamp(-1e25, 1e25) as f32,
            pairs: narrowed(&node.pairs, weakest, hot),
            higher: narrowed(&node.higher, weakest, hot),
        });
        Self {
            nodes: nodes.collect(),
            last_temperature: cold / hot,
            instructions: InstructionSet::chosen(),
        }
    }

    pub(super) fn sweep_work(&self) -> f64 {
        sweep_work(&self.nodes)
    }

    /// Cools random states over that many sweeps.
    pub(super) fn run(&self, sweeps: usize, random: &mut impl Rng) -> Vec<State> {
        let count = self.nodes.len();
        let quantile = |k| -((k as f32 + 0.5) / (VARIATES + LANES) as f32).ln();
        let mut variates: Vec<f32> = (0..VARIATES + LANES).map(quantile).collect();
        variates.shuffle(random);
        let signs = |bits: u32| F32x16::from_fn(|lane| 1.0 - 2.0 * (bits >> lane & 1) as f32);
        let mut spins: Vec<F32x16> = (0..count).map(|_| signs(random.random())).collect();
        spins.push(F32x16::splat(1.0));
        // The last sweeps are at zero, and leave little for the polish in double precision.
        for sweep in 0..sweeps + 3 {
            checkpoint();
            let cooled = self.last_temperature.powf(sweep as f64 / sweeps as f64);
            let (temperature, seed) = (if sweep < sweeps { cooled } else { 0.0 }, random.random());
            let (nodes, temperature) = (&self.nodes[..], temperature as f32);
            let kernel = MetropolisSweep {
                nodes,
                spins: &mut spins,
                temperature,
                variates: &variates,
                seed,
            };
            self.instructions.run::<F32x16>(kernel);
        }
        let state =
            |lane: usize| state_of_bits(spins[..count].iter().map(|spin| spin.0[lane] < 0.0));
        (0..LANES).map(state).collect()
    }
}

fn narrowed<S: Copy>(terms: &[(S, f64)], weakest: f64, unit: f64) -> Vec<(S, f32)> {
    let kept = terms.iter().filter(|term| term.1.abs() > weakest);
    kept.map(|&(spins, c)| (spins, (c / unit).clamp(-1e25, 1e25) as f32)).collect()
}

/// Metropolis: each spin in turn flips if that loses less than the temperature times a variate.
struct MetropolisSweep<'a> {
    nodes: &'a [SpinTerms<f32>],
    spins: &'a mut [F32x16],
    temperature: f32,
    variates: &'a [f32],
    seed: u64,
}

impl Kernel for MetropolisSweep<'_> {
    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { nodes, spins, temperature, variates, mut seed } = self;
        let (zero, half) = (V::splat(0.0), V::splat(0.5 * temperature));
        for (spin, node) in nodes.iter().enumerate() {
            // Two sums, so that one addition need not wait for the last.
            let (mut local_field, mut more) = (V::splat(node.field), zero);
            let (twos, rest) = node.pairs.as_chunks();
            for &[(a, by_a), (b, by_b)] in twos {
                local_field = local_field + V::load(spins[a as usize]) * V::splat(by_a);
                more = more + V::load(spins[b as usize]) * V::splat(by_b);
            }
            if let Some(&(other, by)) = rest.first() {
                local_field = local_field + V::load(spins[other as usize]) * V::splat(by);
            }
            for &([a, b, c], by) in &node.higher {
                let two = V::load(spins[a as usize]) * V::load(spins[b as usize]);
                more = more + two * (V::load(spins[c as usize]) * V::splat(by));
            }
            // Knuth's linear congruence, whose high bits are good enough to pick a place.
            seed = seed.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            let drawn = variates[(seed >> (64 - VARIATES.ilog2())) as usize..].first_chunk();
            let allowed = V::load(F32x16(*drawn.expect("a run follows every place"))) * half;
            let now = V::load(spins[spin]);
            spins[spin] = allowed.if_above(now * (local_field + more), zero - now, now).store();
        }
    }
}
