//! The discrete truncated Wigner model, in which each qubit is a classical vector.
//!
//! A vector starts with x = 1 and y, z = +-1 at random. A cost layer turns it about z by
//! `2 gamma dC/dz`, and the mixer about x by `2 beta`.

use ndarray::{Array1, Array2, Axis, Zip};
use num_complex::Complex64;
use rand::{Rng, RngExt};

use super::{BATCH, Links};
use crate::angles::Angles;
use crate::problem::Hamiltonian;

/// A value for each qubit (row) in each draw (column).
type Spins = Array2<f64>;

pub(super) struct SpinModel<'a> {
    pub cost: Cost<'a>,
    pub qubits: usize,
}

/// The cost, extended linearly in each spin to real values.
pub(super) enum Cost<'a> {
    /// A surface whose `z` is linear in its spins.
    Linear(Links<'a>),
    Terms(&'a Hamiltonian),
}

/// The vectors as one cost layer leaves them, and the field that turned them.
struct Snapshot {
    vectors: [Spins; 3],
    field: Spins,
}

impl SpinModel<'_> {
    /// The final gain of each draw of one batch.
    pub(super) fn gains(&self, random: &mut impl Rng, angles: &Angles) -> Vec<f64> {
        self.cost.evaluate(&self.evolve(random, angles, drop)).0.to_vec()
    }

    /// The final z of one batch.
    fn evolve(
        &self,
        random: &mut impl Rng,
        angles: &Angles,
        mut record: impl FnMut(Snapshot),
    ) -> Spins {
        let shape = (self.qubits, BATCH);
        let mut signs =
            || Spins::from_shape_simple_fn(shape, || if random.random() { 1.0 } else { -1.0 });
        let [mut x, mut y, mut z] = [Spins::ones(shape), signs(), signs()];
        for (gamma, beta) in angles.layers() {
            let field = self.cost.evaluate(&z).1;
            turn_by_field(&mut x, &mut y, &field, 2.0 * gamma);
            record(Snapshot { vectors: [x.clone(), y.clone(), z.clone()], field });
            turn(&mut y, &mut z, 2.0 * beta);
        }
        z
    }

    /// The summed gain of one batch with its gradient, by running the layers backwards.
    pub(super) fn differentiate(&self, random: &mut impl Rng, angles: &Angles) -> (f64, Vec<f64>) {
        let mut history = Vec::new();
        let (gains, mut by_z) =
            self.cost.evaluate(&self.evolve(random, angles, |snapshot| history.push(snapshot)));
        let (mut by_x, mut by_y) = (Spins::zeros(by_z.dim()), Spins::zeros(by_z.dim()));
        let mut gradient = vec![0.0; 2 * angles.depth()];
        for (layer, ((gamma, beta), snapshot)) in angles.layers().zip(history).enumerate().rev() {
            let Snapshot { vectors: [x, y, z], field } = snapshot;
            turn(&mut by_y, &mut by_z, -2.0 * beta);
            gradient[angles.depth() + layer] = 2.0 * (&by_z * &y - &by_y * &z).sum();
            let by_turn = &by_y * &x - &by_x * &y;
            gradient[layer] = 2.0 * (&by_turn * &field).sum();
            if layer > 0 {
                turn_by_field(&mut by_x, &mut by_y, &field, -2.0 * gamma);
                by_z.scaled_add(2.0 * gamma, &self.cost.field_slope(&z, &by_turn));
            }
        }
        (gains.sum(), gradient)
    }
}

fn turn(first: &mut Spins, second: &mut Spins, angle: f64) {
    let (sin, cos) = angle.sin_cos();
    Zip::from(first)
        .and(second)
        .for_each(|a, b| (*a, *b) = (*a * cos - *b * sin, *a * sin + *b * cos));
}

fn turn_by_field(first: &mut Spins, second: &mut Spins, field: &Spins, scale: f64) {
    Zip::from(first).and(second).and(field).for_each(|a, b, field| {
        let (sin, cos) = (scale * field).sin_cos();
        (*a, *b) = (*a * cos - *b * sin, *a * sin + *b * cos);
    });
}

impl Cost<'_> {
    /// The gain of each draw, and the field `dC/dz` on each spin.
    fn evaluate(&self, spins: &Spins) -> (Array1<f64>, Spins) {
        let mut field = Spins::zeros(spins.dim());
        let gains = match self {
            Self::Linear(links) => evaluate_linear(links, spins, &mut field),
            Self::Terms(cost) => {
                let mut gains = Array1::zeros(BATCH);
                for term in cost.terms() {
                    Zip::from(&mut gains)
                        .and(&product(spins, term.support.iter()))
                        .for_each(|g, p| *g += term.coefficient * p);
                    for qubit in term.support.iter() {
                        let others =
                            product(spins, term.support.iter().filter(|&other| other != qubit));
                        field
                            .row_mut(qubit)
                            .scaled_add(term.coefficient, &ndarray::aview1(&others));
                    }
                }
                gains
            }
        };
        (gains, field)
    }

    /// The derivative of the field along `direction`. The field is at most cubic, so a central
    /// difference is right to ten digits.
    fn field_slope(&self, spins: &Spins, direction: &Spins) -> Spins {
        let step = 1e-5 / direction.iter().fold(1e-300, |largest, value| value.abs().max(largest));
        let at = |step: f64| self.evaluate(&(spins + direction * step)).1;
        (at(step) - at(-step)) / (2.0 * step)
    }
}

fn product(spins: &Spins, qubits: impl Iterator<Item = usize>) -> [f64; BATCH] {
    let mut product = [1.0; BATCH];
    for qubit in qubits {
        Zip::from(&mut product).and(spins.row(qubit)).for_each(|product, spin| *product *= spin);
    }
    product
}

fn evaluate_linear(links: &Links, spins: &Spins, field: &mut Spins) -> Array1<f64> {
    let (factors, bits) = (links.surface.factors(), links.surface.bits());
    let weights = |element: usize| {
        factors
            .iter()
            .map(move |factor| (element * bits + factor.mask.ilog2() as usize, factor.weight))
    };
    let mut points = Array2::<Complex64>::zeros((links.surface.elements(), BATCH));
    for (element, mut row) in points.outer_iter_mut().enumerate() {
        for (qubit, weight) in weights(element) {
            Zip::from(&mut row)
                .and(spins.row(qubit))
                .for_each(|point, spin| *point += weight * spin);
        }
    }
    let bias = links.bias.view().insert_axis(Axis(1));
    let pulls = links.couplings.dot(&points) + bias;
    for (element, pull) in pulls.outer_iter().enumerate() {
        for (qubit, weight) in weights(element) {
            Zip::from(field.row_mut(qubit))
                .and(pull)
                .for_each(|field, pull| *field = 2.0 * (weight.conj() * pull).re);
        }
    }
    Zip::from(&points)
        .and(&(pulls + bias))
        .map_collect(|z, pull| (z.conj() * pull).re)
        .sum_axis(Axis(0))
}
