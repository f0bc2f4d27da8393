//! The proven optimum of a surface's cost.
//!
//! The search runs over hull corners only, fixes the dictionary's rotations when there is no fixed
//! path, and skips a branch when a bound shows that it cannot win. The bound on the couplings among
//! the remaining elements is their own optimum, found first (Russian doll search).

use ndarray::Array2;
use num_complex::Complex64;
use risqc_base::runtime::checkpoint;
use risqc_base::{Result, refuse};

use super::landscape::{Indices, Landscape, dot};

/// The base-2 logarithms of the corner combinations that take milliseconds, and up to minutes.
const QUICK_BITS: f64 = 30.0;
const FEASIBLE_BITS: f64 = 50.0;

fn bits_per_element(landscape: &Landscape) -> f64 {
    (landscape.corners.len().max(2) as f64).log2()
}

fn most_elements(landscape: &Landscape, bits: f64) -> usize {
    (bits / bits_per_element(landscape)) as usize
}

pub(super) fn is_quick(landscape: &Landscape) -> bool {
    landscape.surface.elements() <= most_elements(landscape, QUICK_BITS)
}

pub(super) fn check_feasible(landscape: &Landscape) -> Result<()> {
    let (elements, most) = (landscape.surface.elements(), most_elements(landscape, FEASIBLE_BITS));
    if elements > most {
        refuse!(
            "exhaustive search over {elements} elements has 2^{:.0} candidates", elements as f64 * bits_per_element(landscape);
            "the limit with this dictionary is {most} elements; use `solver=heuristic`"
        );
    }
    Ok(())
}

/// The optimum. `incumbent` is returned if nothing beats it.
pub(super) fn search(landscape: &Landscape, incumbent: Indices) -> Indices {
    let elements = incumbent.len();
    let mut tree = BranchAndBound {
        landscape,
        influence: landscape.surface.gram().mapv(|r| r.conj()),
        corners: landscape.corners.iter().map(|&corner| landscape.point(corner)).collect(),
        tail_optima: vec![0.0; elements + 1],
        fields: vec![vec![Complex64::ZERO; elements]; elements + 1],
        path: incumbent.clone(),
        best: incumbent.clone(),
        best_gain: 0.0,
    };
    let distinct = rotation_classes(&tree.corners);
    for first in (1..elements).rev() {
        tree.fields[first].fill(Complex64::ZERO);
        tree.best_gain = f64::NEG_INFINITY;
        tree.branch(first, distinct, 0.0);
        tree.tail_optima[first] = tree.best_gain + landscape.negligible;
    }
    let surface = landscape.surface;
    tree.fields[0] = surface.bias().iter().map(|bias| bias.conj()).collect();
    tree.best_gain = surface.cost(&incumbent) - surface.offset() + 1e-13 * surface.offset();
    tree.best = incumbent;
    tree.branch(0, if surface.fixed_path().is_some() { tree.corners.len() } else { distinct }, 0.0);
    tree.best
}

/// The fewest leading corners from which rotations that preserve the hull give all the others.
fn rotation_classes(corners: &[Complex64]) -> usize {
    let count = corners.len();
    let is_symmetry = |&step: &usize| {
        let turn = Complex64::cis(std::f64::consts::TAU * step as f64 / count as f64);
        let maps = |k: usize| {
            (corners[k] * turn - corners[(k + step) % count]).norm() <= 1e-14 * corners[0].norm()
        };
        count.is_multiple_of(step) && (0..count).all(maps)
    };
    (1..count).find(is_symmetry).unwrap_or(count)
}

struct BranchAndBound<'a> {
    landscape: &'a Landscape<'a>,
    /// Row j holds what a unit `z_j` adds to the field on each other element.
    influence: Array2<Complex64>,
    corners: Vec<Complex64>,
    /// The most that the couplings and levels of the elements from j on can give.
    tail_optima: Vec<f64>,
    /// Row j holds the local fields that the elements before j cause.
    fields: Vec<Vec<Complex64>>,
    path: Indices,
    best: Indices,
    best_gain: f64,
}

impl BranchAndBound<'_> {
    /// Tries the first `choices` corners for `element`, given the `gain` of the earlier ones.
    fn branch(&mut self, element: usize, choices: usize, gain: f64) {
        let next = element + 1;
        checkpoint();
        for choice in 0..choices {
            let point = self.corners[choice];
            let corner = self.landscape.corners[choice];
            let gain = gain
                + 2.0 * self.landscape.half_cost(element, corner, self.fields[element][element]);
            let mut bound = gain + self.tail_optima[next];
            for later in next..self.path.len() {
                let field = self.fields[element][later] + self.influence[[element, later]] * point;
                self.fields[next][later] = field;
                bound += 2.0
                    * self
                        .corners
                        .iter()
                        .map(|&corner| dot(corner, field))
                        .fold(f64::MIN, f64::max);
            }
            // The margin covers the rounding that the tail's own bound allows for.
            if bound <= self.best_gain + 2.0 * self.landscape.negligible {
                continue;
            }
            self.path[element] = corner;
            if next == self.path.len() {
                self.best_gain = gain;
                self.best.clone_from(&self.path);
            } else {
                self.branch(next, self.corners.len(), gain);
            }
        }
    }
}
