//! Divide-and-sort (Xiong et al.), and its alternation with a receive beam for several ports.
//!
//! `|sum_j a_j z_j + d|` is the largest of its projections on a direction psi. For a given psi each
//! element takes its best corner alone, and that choice changes only where psi crosses the normal
//! of a hull edge. Sorting those crossings and sweeping psi once visits every candidate.

use std::f64::consts::TAU;

use itertools::Itertools;
use num_complex::Complex64;
use risqc_base::numeric::beats;
use risqc_base::parallel::par_map;
use risqc_base::runtime::checkpoint;

use super::landscape::{Indices, Landscape, inner};

/// An alternation sorts at each step, so it takes only the first of the starts.
const MAX_STARTS: usize = 48;

/// Whether [`one_port`] is sure to find the optimum. With corners of unequal length a
/// dictionary's cost is not a function of the received amplitude alone.
pub(super) fn is_exact(landscape: &Landscape) -> bool {
    let slacks =
        landscape.corners.iter().map(|&corner| landscape.surface.reflection().slack(corner));
    let (least, most) = slacks.minmax().into_option().unwrap_or_default();
    landscape.surface.ports() == 1 && most - least <= 1e-11 * landscape.radius.powi(2)
}

/// Solves a channel with one port.
pub(super) fn one_port(landscape: &Landscape) -> Indices {
    sweep(landscape, &[Complex64::ONE])
}

/// DaS-AM from each start: solves the one port `w^H A`, sets `w` to the received vector, repeats.
pub(super) fn alternate_all(landscape: &Landscape, starts: &[Indices]) -> Vec<Indices> {
    let surface = landscape.surface;
    let alternate = |start: &Indices| {
        let mut best = start.clone();
        loop {
            checkpoint();
            let received = landscape.received(&best);
            let norm = inner(&received, &received).re.sqrt().max(f64::MIN_POSITIVE);
            let next = sweep(landscape, &received.iter().map(|y| y / norm).collect::<Vec<_>>());
            if !beats(surface.cost(&next), surface.cost(&best)) {
                return best;
            }
            best = next;
        }
    };
    par_map(starts.iter().take(MAX_STARTS), alternate)
}

/// The best candidate for the port that a unit `beam` makes.
pub(super) fn sweep(landscape: &Landscape, beam: &[Complex64]) -> Indices {
    let (surface, corners) = (landscape.surface, &landscape.corners);
    let beam: ndarray::Array1<Complex64> = beam.iter().map(|entry| entry.conj()).collect();
    let row = beam.dot(surface.channel());
    let mut crossings = Vec::with_capacity(row.len() * corners.len());
    let edge = |(&from, &to): (&u32, &u32)| {
        (((landscape.point(to) - landscape.point(from)) * -Complex64::I).arg(), to)
    };
    let normals: Vec<(f64, u32)> = corners.iter().circular_tuple_windows().map(edge).collect();
    for (element, phase) in row.iter().map(|gain| gain.arg()).enumerate() {
        let crossing = |&(normal, to): &(f64, u32)| ((phase + normal).rem_euclid(TAU), element, to);
        crossings.extend(normals.iter().map(crossing));
    }
    crossings.sort_by(|a, b| a.0.total_cmp(&b.0));
    // At psi = 0 each element is where its last crossing of the turn leaves it.
    let mut start = vec![0; row.len()];
    crossings.iter().for_each(|&(_, element, to)| start[element] = to);

    let (mut indices, mut best) = (start.clone(), (f64::NEG_INFINITY, 0));
    let mut amplitude = surface.fixed_path().map_or(Complex64::ZERO, |fixed| beam.dot(fixed));
    amplitude += row
        .iter()
        .zip(&start)
        .map(|(gain, &index)| gain * landscape.point(index))
        .sum::<Complex64>();
    // A dictionary's cost takes every |z_j| as 1, so the change in their own powers is taken out.
    let slack = |index| surface.reflection().slack(index);
    let mut own = 0.0;
    for (step, &(_, element, to)) in crossings.iter().enumerate() {
        let (old, new) = (landscape.point(indices[element]), landscape.point(to));
        amplitude += row[element] * (new - old);
        own += surface.own_powers()[element] * (slack(indices[element]) - slack(to));
        indices[element] = to;
        if beats(amplitude.norm_sqr() - own, best.0) {
            best = (amplitude.norm_sqr() - own, step);
        }
    }
    crossings[..=best.1].iter().for_each(|&(_, element, to)| start[element] = to);
    start
}
