//! Multi-start local search on a surface.

use ndarray::Array1;
use num_complex::Complex64;
use rand::RngExt;
use rayon::prelude::*;

use super::landscape::{Indices, Landscape, dot};
use crate::Result;
use crate::numeric::spectrum::Spectrum;
use crate::runtime::random_stream;

/// The global phases at which a continuous start is rounded to the dictionary.
const ROUNDINGS: usize = 8;
const LIFTING_STEPS: usize = 200;

/// What one step may change.
#[derive(Clone, Copy)]
pub(super) enum Moves {
    SingleFlip,
    Element,
}

/// The paper's three kinds of start: spectral, unimodular lifting, and `random` random ones.
pub(super) fn starting_points(
    landscape: &Landscape,
    random: usize,
    seed: u64,
) -> Result<Vec<Indices>> {
    let surface = landscape.surface;
    let spectral = Array1::from(Spectrum::of(surface.gram())?.leading_vector());
    let direct = Array1::from(landscape.direct_pulls());
    let unit = |z: Complex64| if z == Complex64::ZERO { Complex64::ONE } else { z / z.norm() };
    let lifted = (0..LIFTING_STEPS)
        .fold(spectral.mapv(unit), |z, _| (surface.gram().dot(&z) + &direct).mapv(unit));
    let mut starts = Vec::new();
    for (guide, step) in itertools::iproduct!([&spectral, &lifted], 0..ROUNDINGS) {
        // Not a simple fraction of a turn, which uniform dictionaries would round alike.
        let turn = Complex64::cis(0.83 * step as f64);
        starts.push(guide.iter().map(|z| landscape.corner_towards(z * turn)).collect());
    }
    starts.extend((0..random).map(|start| {
        let mut random = random_stream(seed, start as u64);
        (0..surface.elements()).map(|_| random.random_range(0..1 << surface.bits())).collect()
    }));
    Ok(starts)
}

/// Takes each start to a local optimum.
pub(super) fn climb_all(landscape: &Landscape, starts: &[Indices], moves: Moves) -> Vec<Indices> {
    starts.par_iter().map(|start| climb(landscape, start.clone(), moves)).collect()
}

fn climb(landscape: &Landscape, mut indices: Indices, moves: Moves) -> Indices {
    let mut pulls = landscape.direct_pulls();
    for (element, &index) in indices.iter().enumerate() {
        landscape.shift(&mut pulls, element, landscape.point(index));
    }
    // Single flips take the best move of all, as in the paper. Elements simply take turns, which
    // finds optima as good for a fraction of the work.
    let mut turns = (0..indices.len()).cycle();
    loop {
        let gain = |element: usize, index: u32| {
            dot(landscape.point(index) - landscape.point(indices[element]), pulls[element])
        };
        let step = match moves {
            Moves::SingleFlip => {
                let flips = itertools::iproduct!(0..indices.len(), 0..landscape.surface.bits());
                let flips = flips.map(|(element, bit)| (element, indices[element] ^ 1 << bit));
                let better = |best: (f64, _), (element, index)| match gain(element, index) {
                    gain if gain > best.0 + landscape.negligible => (gain, Some((element, index))),
                    _ => best,
                };
                flips.fold((0.0, None), better).1
            }
            Moves::Element => (turns.by_ref().take(indices.len()))
                .map(|element| (element, landscape.corner_towards(pulls[element])))
                .find(|&(element, index)| gain(element, index) > landscape.negligible),
        };
        let Some((element, index)) = step else { return indices };
        landscape.shift(
            &mut pulls,
            element,
            landscape.point(index) - landscape.point(indices[element]),
        );
        indices[element] = index;
    }
}
