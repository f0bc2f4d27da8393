//! Annealing of the receive beam, at a cost in proportion to ports times elements.
//!
//! In a sweep each element in turn takes its best corner for the beam `A z + d + e`, and updates
//! `A z`. The error `e` is noise that dies away. The best states of each generation are copied, and
//! annealed again from less noise.

use itertools::Itertools;
use num_complex::Complex64;
use rand::{Rng, RngExt};
use rand_distr::StandardNormal;
use risqc_base::numeric::{beats, largest_norm};
use risqc_base::parallel::par_map;
use risqc_base::runtime::{checkpoint, random_stream};
use risqc_base::simd::{F32x16, InstructionSet, Kernel, Vector};

use super::landscape::{Indices, Landscape};
use crate::solve::solution::DEFAULT_STARTS;

/// The states that are annealed side by side, one in each lane. The kernel uses no fused
/// multiply-add, so every processor finds the same states.
const LANES: usize = F32x16::LANES;

/// One stage of the search.
struct Generation {
    /// The best states of the last generation that it copies.
    parents: usize,
    /// Its states, as a share of the starts.
    share: f64,
    /// The first noise, relative to that which erases a state.
    noise: f64,
    sweeps: usize,
}

/// These and the constants below were set by hand. `benches/solve.py` checks the states that they find.
const GENERATIONS: [Generation; 4] = [
    Generation { parents: 0, share: 1.0, noise: 1.0, sweeps: 16 },
    Generation { parents: 32, share: 0.25, noise: 0.25, sweeps: 30 },
    Generation { parents: 8, share: 0.125, noise: 0.15, sweeps: 30 },
    Generation { parents: 4, share: 0.125, noise: 0.07, sweeps: 30 },
];

/// The noise of a generation's last sweep, relative to its first.
const COOLING: f64 = 0.1;

/// More ports make a rougher landscape, so sweeps are multiplied: at most by this, and only while
/// ports times elements times the multiple stays within the second figure.
const MAX_SWEEP_FACTOR: f64 = 4.0;
const MAX_SWEEP_WORK: f64 = 3e5;

/// The best few states of each population of up to 256 starts. None has been polished.
pub(super) fn search(landscape: &Landscape, starts: usize, seed: u64) -> Vec<Indices> {
    let annealer = BeamAnnealer::new(landscape);
    let populations = starts.div_ceil(DEFAULT_STARTS).max(1);
    let evolve = |population: usize| {
        let mut best: Vec<(f64, Indices)> = Vec::new();
        for (age, generation) in GENERATIONS.iter().enumerate() {
            let states = (starts / populations) as f64 * generation.share;
            let batches = (states as usize).div_ceil(LANES).max(1);
            let parents = &best[..generation.parents.min(best.len())];
            let run = |batch: usize| {
                let stream = (1 << 40) + (population << 16 | age << 8 | batch);
                let parents = parents.iter().map(|parent| &parent.1).cycle().skip(batch * LANES);
                annealer.run(parents, generation, &mut random_stream(seed, stream as u64))
            };
            let children: Vec<_> = par_map(0..batches, run).into_iter().flatten().collect();
            children.into_iter().for_each(|child| rank(&mut best, child));
        }
        best.into_iter().take(2).map(|found| found.1)
    };
    par_map(0..populations, evolve).into_iter().flatten().collect()
}

/// Puts a state in its place among the best, unless one there is as good but for rounding.
fn rank(best: &mut Vec<(f64, Indices)>, found: (f64, Indices)) {
    let place = best.partition_point(|other| beats(other.0, found.0));
    if best.get(place).is_none_or(|other| beats(found.0, other.0)) {
        best.insert(place, found);
        best.truncate(2 * LANES);
    }
}

/// A complex number in each lane.
type ComplexLanes = [F32x16; 2];

/// The surface in single precision, with its largest column and corner near 1.
struct BeamAnnealer<'a> {
    landscape: &'a Landscape<'a>,
    /// Element by element, an entry for each port.
    columns: Vec<[f32; 2]>,
    own: Vec<f32>,
    direct: Vec<[f32; 2]>,
    corners: Vec<[f32; 2]>,
    /// Half of each corner's level.
    half_levels: Vec<f32>,
    /// The noise on one part of a port that erases a state, for a beam of length 1.
    erasing_noise: f64,
    sweep_factor: f64,
    instructions: InstructionSet,
}

impl<'a> BeamAnnealer<'a> {
    fn new(landscape: &'a Landscape) -> Self {
        let (surface, radius) = (landscape.surface, landscape.radius);
        let (ports, elements) = (surface.ports() as f64, surface.elements() as f64);
        let length = surface.own_powers().iter().copied().fold(0.0, f64::max).sqrt();
        let narrow = |x: f64| if x.abs() < 1e-15 { 0.0 } else { x as f32 };
        let parts = |z: Complex64| [narrow(z.re), narrow(z.im)];
        // Past this, a stronger direct path changes no element's choice in single precision.
        let strongest = surface.fixed_path().map_or(0.0, largest_norm);
        let unit = (length * radius).max(1e-14 * strongest);
        let direct =
            |port| surface.fixed_path().map_or([0.0; 2], |direct| parts(direct[port] / unit));
        let corner = |&corner| parts(landscape.point(corner) / radius);
        let levels = &surface.reflection().levels;
        let half_level = |&corner: &u32| narrow(0.5 * levels[corner as usize] / radius.powi(2));
        let ports_per_element = (ports / elements).min(1.0);
        Self {
            landscape,
            columns: landscape.columns.iter().map(|a| parts(a / length)).collect(),
            own: surface.own_powers().iter().map(|own| narrow(own / length.powi(2))).collect(),
            direct: (0..surface.ports()).map(direct).collect(),
            corners: landscape.corners.iter().map(corner).collect(),
            half_levels: landscape.corners.iter().map(half_level).collect(),
            // Basins differ by about the square root of `ports_per_element`, and noise counts squared.
            erasing_noise: 0.5 * ports_per_element.powf(0.25) / ports.sqrt(),
            sweep_factor: (ports / 16.0)
                .min(MAX_SWEEP_WORK / (ports * elements))
                .clamp(1.0, MAX_SWEEP_FACTOR),
            instructions: InstructionSet::chosen(),
        }
    }

    /// Anneals sixteen parents, or without any as many random beams. Gives each state with its cost.
    fn run<'p>(
        &self,
        parents: impl Iterator<Item = &'p Indices>,
        generation: &Generation,
        random: &mut impl Rng,
    ) -> Vec<(f64, Indices)> {
        let mut batch = BeamBatch::new(self, &parents.take(LANES).collect_vec(), random);
        let sweeps = (generation.sweeps as f64 * self.sweep_factor) as usize;
        // The last sweeps have no error, and so only climb.
        for sweep in 0..sweeps + 3 {
            checkpoint();
            let mut error = vec![[F32x16::ZERO; 2]; batch.received.len()];
            if sweep < sweeps {
                let cooled = COOLING.powf(sweep as f64 / sweeps as f64);
                let noise = F32x16::splat((self.erasing_noise * generation.noise * cooled) as f32);
                let power =
                    batch.received.as_flattened().iter().fold(F32x16::ZERO, |sum, &y| sum + y * y);
                let noise = noise * F32x16::from_fn(|lane| power.0[lane].sqrt());
                for error in error.as_flattened_mut() {
                    *error = noise * F32x16::from_fn(|_| random.sample(StandardNormal));
                }
            }
            batch.shift(&error, 1.0);
            match self.half_levels.iter().any(|&half_level| half_level != 0.0) {
                true => self.instructions.run::<F32x16>(CornerSweep::<true>(self, &mut batch)),
                false => self.instructions.run::<F32x16>(CornerSweep::<false>(self, &mut batch)),
            }
            batch.shift(&error, -1.0);
        }
        let scored = |lane: usize| {
            let corner = |place: &F32x16| self.landscape.corners[place.0[lane] as usize];
            let indices: Indices = batch.places.iter().map(corner).collect();
            (self.landscape.surface.cost(&indices), indices)
        };
        (0..LANES).map(scored).collect()
    }
}

/// Gives each element in turn its best corner.
struct CornerSweep<'a, const HAS_LEVELS: bool>(&'a BeamAnnealer<'a>, &'a mut BeamBatch);

impl<const HAS_LEVELS: bool> Kernel for CornerSweep<'_, HAS_LEVELS> {
    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self(annealer, BeamBatch { z, places, received }) = self;
        let received = &mut received[..];
        for (element, &own) in annealer.own.iter().enumerate() {
            let column = &annealer.columns[element * received.len()..][..received.len()];
            let now = [V::load(z[element][0]), V::load(z[element][1])];
            let [mut re, mut im] = [V::splat(-own) * now[0], V::splat(-own) * now[1]];
            for (port, a) in column.iter().enumerate() {
                let (a_re, a_im) = (V::splat(a[0]), V::splat(a[1]));
                let (y_re, y_im) = (V::load(received[port][0]), V::load(received[port][1]));
                re = re + (a_re * y_re + a_im * y_im);
                im = im + (a_re * y_im - a_im * y_re);
            }
            let (mut highest, mut chosen) = (V::splat(f32::MIN), now);
            let (mut place, mut number) = (V::splat(0.0), 0.0f32);
            for (corner, half_level) in annealer.corners.iter().zip(&annealer.half_levels) {
                let (x, y) = (V::splat(corner[0]), V::splat(corner[1]));
                let reach = x * re + y * im;
                let reach = if HAS_LEVELS { reach + V::splat(own * half_level) } else { reach };
                chosen =
                    [reach.if_above(highest, x, chosen[0]), reach.if_above(highest, y, chosen[1])];
                place = reach.if_above(highest, V::splat(number), place);
                highest = reach.if_above(highest, reach, highest);
                number += 1.0;
            }
            add_column(received, column, [chosen[0] - now[0], chosen[1] - now[1]]);
            (z[element], places[element]) = ([chosen[0].store(), chosen[1].store()], place.store());
        }
    }
}

/// Sixteen states, and `A z + d` for each.
struct BeamBatch {
    z: Vec<ComplexLanes>,
    /// Each element's place in the list of corners.
    places: Vec<F32x16>,
    received: Vec<ComplexLanes>,
}

impl BeamBatch {
    fn new(annealer: &BeamAnnealer, parents: &[&Indices], random: &mut impl Rng) -> Self {
        let (corners, elements) = (&annealer.landscape.corners, annealer.own.len());
        let mut place_of = vec![0; annealer.landscape.surface.points().len()];
        corners.iter().enumerate().for_each(|(place, &corner)| place_of[corner as usize] = place);
        let mut batch = Self {
            z: Vec::with_capacity(elements),
            places: Vec::with_capacity(elements),
            received: annealer.direct.iter().map(|d| d.map(F32x16::splat)).collect(),
        };
        for (element, column) in annealer.columns.chunks_exact(annealer.direct.len()).enumerate() {
            let drawn = random.random::<u128>().to_le_bytes();
            let places: [usize; LANES] = std::array::from_fn(|lane| match parents.get(lane) {
                Some(parent) => place_of[parent[element] as usize],
                None => (usize::from(drawn[lane]) * corners.len()) >> 8,
            });
            let z = [0, 1].map(|part| F32x16::from_fn(|lane| annealer.corners[places[lane]][part]));
            add_column(&mut batch.received, column, z);
            batch.z.push(z);
            batch.places.push(F32x16::from_fn(|lane| places[lane] as u16 as f32));
        }
        batch
    }

    fn shift(&mut self, error: &[ComplexLanes], sign: f32) {
        let parts = self.received.as_flattened_mut().iter_mut().zip(error.as_flattened());
        parts.for_each(|(y, &error)| *y = *y + F32x16::splat(sign) * error);
    }
}

#[inline(always)]
fn add_column<V: Vector>(received: &mut [ComplexLanes], column: &[[f32; 2]], [re, im]: [V; 2]) {
    for (port, y) in received.iter_mut().enumerate() {
        let (a_re, a_im) = (V::splat(column[port][0]), V::splat(column[port][1]));
        y[0] = (V::load(y[0]) + (a_re * re - a_im * im)).store();
        y[1] = (V::load(y[1]) + (a_re * im + a_im * re)).store();
    }
}
