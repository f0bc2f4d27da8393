//! The discrete truncated Wigner model of QAOA.
//!
//! Each qubit is a classical vector that starts with x = 1 and y, z = +-1 at random. A cost layer
//! turns it about z by `2 gamma dC/dz`, and the mixer about x by `2 beta`. The mean of `C(z)` over
//! many draws estimates the mean cost. The model sees the instance's own couplings, low rank
//! included, at a price that is polynomial in the size. It is an approximation with no error bound.

use ndarray::{Array1, Array2, Axis, Zip};
use num_complex::Complex64;
use rand::RngExt;
use rayon::prelude::*;

use super::Angles;
use crate::Result;
use crate::problem::{Hamiltonian, Problem, Surface};
use crate::runtime::random_stream;

/// Draws are processed this many at a time, as the columns of one matrix.
pub(crate) const BATCH: usize = 128;

/// A value for each qubit (row) in each draw (column).
type Spins = Array2<f64>;

/// The model of one problem, with the draws that one seed gives.
pub(crate) struct Model<'a> {
    cost: Cost<'a>,
    qubits: usize,
    batches: usize,
    seed: u64,
}

/// The cost, extended linearly in each spin to real values.
enum Cost<'a> {
    /// A surface, and its `R` without the diagonal.
    Factored(&'a Surface, Array2<Complex64>),
    Terms(&'a Hamiltonian),
}

/// The vectors as one cost layer leaves them, and the field that turned them.
struct Snapshot {
    vectors: [Spins; 3],
    field: Spins,
}

impl<'a> Model<'a> {
    /// Takes `batches` times [`BATCH`] draws.
    pub(crate) fn new(problem: &'a Problem, batches: usize, seed: u64) -> Result<Self> {
        let cost = match problem.factored() {
            Some(surface) => {
                let mut couplings = surface.gram().clone();
                couplings.diag_mut().fill(Complex64::ZERO);
                Cost::Factored(surface, couplings)
            }
            None => Cost::Terms(problem.hamiltonian()?),
        };
        Ok(Self { cost, qubits: problem.qubits(), batches, seed })
    }

    /// The final cost of every draw, without the offset.
    pub(crate) fn gains(&self, angles: &Angles) -> Vec<f64> {
        let batch = |index| self.cost.evaluate(&self.evolve(index, angles, drop)).0.to_vec();
        (0..self.batches).into_par_iter().flat_map_iter(batch).collect()
    }

    /// The mean of [`Self::gains`], and its derivatives by each gamma and then each beta.
    pub(super) fn gain_and_gradient(&self, angles: &Angles) -> (f64, Vec<f64>) {
        let parts: Vec<_> = (0..self.batches)
            .into_par_iter()
            .map(|index| self.differentiate(index, angles))
            .collect();
        let draws = (self.batches * BATCH) as f64;
        let slope = |index: usize| parts.iter().map(|part| part.1[index]).sum::<f64>() / draws;
        (
            parts.iter().map(|part| part.0).sum::<f64>() / draws,
            (0..2 * angles.depth()).map(slope).collect(),
        )
    }

    /// The final z of one batch.
    fn evolve(&self, batch: usize, angles: &Angles, mut record: impl FnMut(Snapshot)) -> Spins {
        let mut random = random_stream(self.seed, batch as u64);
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
    fn differentiate(&self, batch: usize, angles: &Angles) -> (f64, Vec<f64>) {
        let mut history = Vec::new();
        let (gains, mut by_z) =
            self.cost.evaluate(&self.evolve(batch, angles, |snapshot| history.push(snapshot)));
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
            Self::Factored(surface, couplings) => {
                evaluate_factored(surface, couplings, spins, &mut field)
            }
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

fn evaluate_factored(
    surface: &Surface,
    couplings: &Array2<Complex64>,
    spins: &Spins,
    field: &mut Spins,
) -> Array1<f64> {
    let (factors, bits) = (surface.factors(), surface.bits());
    let qubits = |element: usize, mask: u32| {
        (0..bits).filter(move |m| mask >> m & 1 == 1).map(move |m| element * bits + m)
    };
    let mut points = Array2::<Complex64>::zeros((surface.elements(), BATCH));
    for (element, mut row) in points.outer_iter_mut().enumerate() {
        for factor in &factors {
            let signs = product(spins, qubits(element, factor.mask));
            Zip::from(&mut row).and(&signs).for_each(|point, sign| *point += factor.weight * sign);
        }
    }
    let bias = surface.bias().mapv(|b| b.conj()).insert_axis(Axis(1));
    let pulls = couplings.dot(&points) + &bias;
    for (element, pull) in pulls.outer_iter().enumerate() {
        for factor in &factors {
            for qubit in qubits(element, factor.mask) {
                let others =
                    product(spins, qubits(element, factor.mask).filter(|&other| other != qubit));
                Zip::from(field.row_mut(qubit)).and(pull).and(&others).for_each(
                    |field, pull, others| {
                        *field += 2.0 * (factor.weight.conj() * pull).re * others;
                    },
                );
            }
        }
    }
    Zip::from(&points)
        .and(&(pulls + bias))
        .map_collect(|z, pull| (z.conj() * pull).re)
        .sum_axis(Axis(0))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, random_angles, random_cost, random_surface, referee_mean};

    #[test]
    fn the_factored_cost_evolves_as_its_terms_do() {
        for order in [2, 4] {
            let factored = Problem::from(random_surface(2, 3, "learned", order, true, 1));
            let terms = Problem::from(factored.hamiltonian().unwrap().clone());
            let angles = random_angles(2, 1).with_gamma_scaled(0.3);
            let gains = |problem| Model::new(problem, 1, 0).unwrap().gains(&angles);
            gains(&factored)
                .into_iter()
                .zip(gains(&terms))
                .for_each(|(a, b)| assert_close(a, b, 1e-9));
        }
    }

    #[test]
    fn one_layer_on_pairs_is_exact() {
        let cost = random_cost(8, 20, &[1, 2], 4);
        let angles = Angles::new(vec![0.3], vec![0.4]).unwrap();
        let gains = Array1::from(Model::new(&cost.clone().into(), 2000, 0).unwrap().gains(&angles));
        let error = gains.std(1.0) / (gains.len() as f64).sqrt();
        let exact = referee_mean(&cost, &angles) - cost.offset();
        assert!((gains.mean().unwrap() - exact).abs() < 4.0 * error && error < 0.01 * exact);
    }

    #[test]
    fn the_gradient_equals_finite_differences() {
        let problem = Problem::from(random_surface(3, 3, "learned", 4, true, 2));
        let model = Model::new(&problem, 2, 0).unwrap();
        let point = random_angles(3, 2).with_gamma_scaled(0.2).to_point();
        for (index, slope) in
            model.gain_and_gradient(&Angles::from_point(&point)).1.into_iter().enumerate()
        {
            let at = |step: f64| {
                let mut moved = point.clone();
                moved[index] += step;
                Array1::from(model.gains(&Angles::from_point(&moved))).mean().unwrap()
            };
            assert_close(slope, (at(1e-6) - at(-1e-6)) / 2e-6, 1e-6);
        }
    }
}
