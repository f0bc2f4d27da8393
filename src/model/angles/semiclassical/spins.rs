//! The discrete truncated Wigner model, in which each qubit is a classical vector.
//!
//! A vector starts with x = 1 and y, z = +-1 at random. A cost layer turns it about z by
//! `2 gamma dC/dz`, and the mixer about x by `2 beta`.

use itertools::{Itertools, izip};
use ndarray::{Array1, Array2, Axis, Zip};
use num_complex::Complex64;
use rand::{Rng, RngExt};

use super::links::{BATCH, Links};
use crate::base::numeric::phasor::cis;
use crate::model::angles::Angles;
use crate::model::problem::Hamiltonian;

/// A value for each qubit (row) in each draw (column).
type Spins = Array2<f64>;

/// At 1 the excess of `z^2` earns nothing in a squared constraint. It also marks angles at which the
/// model fails, so a search is steered away from it.
const EXCESS_PENALTY: f64 = 1.5;

pub(super) struct SpinModel<'a> {
    pub cost: Cost<'a>,
    pub qubits: usize,
    /// Weights for `z^2 - 1`, which for a qubit is zero. Where their sum would lower the gain, it does.
    pub diagonal: Option<Array1<f64>>,
}

/// The cost, extended linearly in each spin to real values.
pub(super) enum Cost<'a> {
    /// A surface whose `z` is linear in its spins.
    Linear(Links<'a>),
    /// The symmetric couplings and the fields of a dense cost of order 2.
    Pairs(Array2<f64>, Array1<f64>),
    Terms(&'a Hamiltonian),
}

impl SpinModel<'_> {
    /// The final gain of each draw of one batch.
    pub(super) fn gains(&self, random: &mut impl Rng, angles: &Angles) -> Vec<f64> {
        self.measure(&self.evolve(random, angles, drop)[2]).0.to_vec()
    }

    /// The gain of each draw, and its derivative by each z.
    fn measure(&self, z: &Spins) -> (Array1<f64>, Spins) {
        let (mut gains, mut slopes) = self.cost.evaluate(z);
        let Some(diagonal) = &self.diagonal else { return (gains, slopes) };
        let excess = diagonal.dot(&z.mapv(|z| z * z - 1.0));
        if excess.sum() < 0.0 {
            gains.scaled_add(EXCESS_PENALTY, &excess);
            slopes.scaled_add(2.0 * EXCESS_PENALTY, &(z * &diagonal.view().insert_axis(Axis(1))));
        }
        (gains, slopes)
    }

    /// The final vectors of one batch. `record` is given each layer's field.
    fn evolve(
        &self,
        random: &mut impl Rng,
        angles: &Angles,
        mut record: impl FnMut(Spins),
    ) -> [Spins; 3] {
        let [mut x, mut y, mut z] = [(); 3].map(|()| Spins::ones((self.qubits, BATCH)));
        for signs in [&mut y, &mut z].into_iter().flat_map(|part| flat(part).chunks_exact_mut(64)) {
            let bits: u64 = random.random();
            for (bit, sign) in signs.iter_mut().enumerate() {
                *sign = f64::from_bits(sign.to_bits() | bits >> bit << 63);
            }
        }
        for (gamma, beta) in angles.layers() {
            let mut field = self.cost.evaluate(&z).1;
            let vectors = [&mut x, &mut y, &mut z].map(flat);
            advance(vectors, flat(&mut field), 2.0 * gamma, cis(2.0 * beta));
            record(field);
        }
        [x, y, z]
    }

    /// The summed gain of one batch with its gradient, by running the layers backwards.
    pub(super) fn differentiate(&self, random: &mut impl Rng, angles: &Angles) -> (f64, Vec<f64>) {
        let mut fields = Vec::new();
        let [mut x, mut y, mut z] = self.evolve(random, angles, |field| fields.push(field));
        let (gains, mut by_z) = self.measure(&z);
        let [mut by_x, mut by_y, mut by_turn] = [(); 3].map(|()| Spins::zeros(z.dim()));
        let mut gradient = vec![0.0; 2 * angles.depth()];
        for (layer, ((gamma, beta), mut field)) in angles.layers().zip(fields).enumerate().rev() {
            gradient[angles.depth() + layer] = 2.0 * (dot(&by_z, &y) - dot(&by_y, &z));
            for (y, z) in [(&mut y, &mut z), (&mut by_y, &mut by_z)] {
                let back = cis(-2.0 * beta);
                izip!(flat(y), flat(z)).for_each(|(y, z)| turn(y, z, back));
            }
            Zip::from(&mut by_turn)
                .and(&by_y)
                .and(&x)
                .and(&by_x)
                .and(&y)
                .for_each(|by_turn, by_y, x, by_x, y| *by_turn = by_y * x - by_x * y);
            gradient[layer] = 2.0 * dot(&by_turn, &field);
            if layer > 0 {
                let planes = [&mut x, &mut y, &mut by_x, &mut by_y].map(flat);
                turn_both(planes, flat(&mut field), -2.0 * gamma);
                by_z.scaled_add(2.0 * gamma, &self.cost.field_slope(&z, &by_turn));
            }
        }
        (gains.sum(), gradient)
    }
}

fn flat(spins: &mut Spins) -> &mut [f64] {
    spins.as_slice_mut().expect("spins are stored row by row")
}

fn dot(first: &Spins, second: &Spins) -> f64 {
    izip!(first.rows(), second.rows()).map(|(first, second)| first.dot(&second)).sum()
}

#[inline(always)]
fn turn(first: &mut f64, second: &mut f64, by: Complex64) {
    (*first, *second) = (*first * by.re - *second * by.im, *first * by.im + *second * by.re);
}

/// One layer: a turn about z by `rate` times the field, and then the mixer's about x.
fn advance([x, y, z]: [&mut [f64]; 3], field: &[f64], rate: f64, mixer: Complex64) {
    for (x, y, z, field) in izip!(x, y, z, field) {
        turn(x, y, cis(rate * field));
        turn(y, z, mixer);
    }
}

fn turn_both([x, y, by_x, by_y]: [&mut [f64]; 4], field: &[f64], rate: f64) {
    for (x, y, by_x, by_y, field) in izip!(x, y, by_x, by_y, field) {
        let by = cis(rate * field);
        turn(x, y, by);
        turn(by_x, by_y, by);
    }
}

impl<'a> Cost<'a> {
    /// Takes terms as a matrix where one product of matrices is quicker than a pass over them.
    pub(super) fn of_terms(cost: &'a Hamiltonian) -> Self {
        let qubits = cost.qubits();
        if cost.order() > 2 || 32 * cost.terms().len() < qubits * qubits {
            return Self::Terms(cost);
        }
        let (mut couplings, mut fields) = (Array2::zeros((qubits, qubits)), Array1::zeros(qubits));
        for term in cost.terms() {
            match term.support.pair() {
                Some([u, v]) => {
                    (couplings[[u, v]], couplings[[v, u]]) = (term.coefficient, term.coefficient);
                }
                None => term.support.iter().for_each(|qubit| fields[qubit] = term.coefficient),
            }
        }
        Self::Pairs(couplings, fields)
    }

    /// The diagonal that dense couplings `J` of low rank have lost, as a squared constraint's have.
    /// It is that of `J^3` over the typical squared eigenvalue, and near zero for a spin glass.
    pub(super) fn lost_diagonal(&self) -> Option<Array1<f64>> {
        let Self::Pairs(couplings, _) = self else { return None };
        let largest = couplings.iter().map(|entry| entry.abs()).reduce(f64::max);
        let largest = largest.filter(|&largest| largest > 0.0)?;
        let mut completed = couplings / largest;
        // The estimate is too small by the share of each mode that is on the diagonal, so it is
        // repeated on the completed matrix.
        for _ in 0..2 {
            let squared = completed.dot(&completed);
            let typical = dot(&squared, &squared) / squared.diag().sum();
            let diagonal = (&squared * &completed).sum_axis(Axis(1)) / typical;
            completed.diag_mut().assign(&diagonal);
        }
        Some(&completed.diag() * (largest / 2.0))
    }

    /// The gain of each draw, and the field `dC/dz` on each spin.
    fn evaluate(&self, spins: &Spins) -> (Array1<f64>, Spins) {
        match self {
            Self::Linear(links) => {
                let points = linear_points(links, spins);
                let mut pulls = links.couple(points.view());
                let mut gains = Array1::zeros(BATCH);
                for (points, pulls, bias) in izip!(points.rows(), pulls.rows_mut(), &links.bias) {
                    Zip::from(&mut gains).and(points).and(pulls).for_each(|gain, z, pull| {
                        *pull += bias;
                        *gain += (z.conj() * (*pull + bias)).re;
                    });
                }
                (gains, linear_field(links, &pulls))
            }
            Self::Pairs(couplings, fields) => {
                let fields = fields.view().insert_axis(Axis(1));
                let field = couplings.dot(spins) + fields;
                (0.5 * ((&field + &fields) * spins).sum_axis(Axis(0)), field)
            }
            Self::Terms(cost) => {
                let (mut gains, mut field) = (Array1::zeros(BATCH), Spins::zeros(spins.dim()));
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
                (gains, field)
            }
        }
    }

    /// The derivative of the field along `direction`.
    fn field_slope(&self, spins: &Spins, direction: &Spins) -> Spins {
        match self {
            Self::Linear(links) => {
                linear_field(links, &links.couple(linear_points(links, direction).view()))
            }
            Self::Pairs(couplings, _) => couplings.dot(direction),
            // The field is at most cubic, so a central difference is right to ten digits.
            Self::Terms(_) => {
                let largest = direction.iter().fold(1e-300, |most, value| value.abs().max(most));
                let step = 1e-5 / largest;
                let at = |step: f64| self.evaluate(&(spins + direction * step)).1;
                (at(step) - at(-step)) / (2.0 * step)
            }
        }
    }
}

fn product(spins: &Spins, qubits: impl Iterator<Item = usize>) -> [f64; BATCH] {
    let mut product = [1.0; BATCH];
    for qubit in qubits {
        Zip::from(&mut product).and(spins.row(qubit)).for_each(|product, spin| *product *= spin);
    }
    product
}

/// Each qubit that `z` depends on, with its element and its weight.
fn weights(links: &Links) -> impl Iterator<Item = (usize, usize, Complex64)> + use<> {
    let bits = links.surface.bits();
    (0..links.surface.elements()).cartesian_product(links.surface.factors()).map(
        move |(element, factor)| {
            (element * bits + factor.mask.ilog2() as usize, element, factor.weight)
        },
    )
}

fn linear_points(links: &Links, spins: &Spins) -> Array2<Complex64> {
    let mut points = Array2::zeros((links.surface.elements(), BATCH));
    for (qubit, element, weight) in weights(links) {
        points.row_mut(element).zip_mut_with(&spins.row(qubit), |z, spin| *z += weight * spin);
    }
    points
}

fn linear_field(links: &Links, pulls: &Array2<Complex64>) -> Spins {
    let mut field = Spins::zeros((links.surface.qubits(), BATCH));
    for (qubit, element, weight) in weights(links) {
        let twice = 2.0 * weight.conj();
        field.row_mut(qubit).zip_mut_with(&pulls.row(element), |f, pull| *f = (twice * pull).re);
    }
    field
}
