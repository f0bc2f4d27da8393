//! A batch of runs in which each qubit is a classical spin: the discrete truncated Wigner model.
//!
//! A spin starts with x = 1 and y, z = +-1 at random. A cost layer turns it about z by
//! `2 gamma dC/dz`, and the mixer about x by `2 beta`. Each run is a lane in single precision, with
//! signs of its own.

use std::array::from_fn;
use std::f32::consts::{PI, TAU};

use itertools::izip;
use rand::{Rng, RngExt};

use super::couplings::{Couplings, PerRun};
use crate::angles::Angles;
use crate::ansatz::Ansatz;
use crate::signs::{RUNS, Rotations, Signs};
use risqc_base::runtime::checkpoint;
use risqc_model::problem::{MAX_ORDER, Term};

const ZERO: PerRun = [0.0; RUNS];

/// `value` in each lane, negated in those of `mask`.
#[inline(always)]
pub(super) fn signed(value: f32, mask: u64) -> PerRun {
    let mut lanes = [value; RUNS];
    if mask != 0 {
        for (half, bits) in lanes.chunks_exact_mut(32).zip([mask as u32, (mask >> 32) as u32]) {
            for (lane, entry) in half.iter_mut().enumerate() {
                *entry = if bits & (1 << lane) == 0 { value } else { -value };
            }
        }
    }
    lanes
}

#[inline(always)]
pub(super) fn times(a: &PerRun, b: &PerRun) -> PerRun {
    let mut product = *a;
    product.iter_mut().zip(b).for_each(|(a, b)| *a *= b);
    product
}

#[inline(always)]
pub(super) fn add_product(sum: &mut PerRun, a: &PerRun, b: &PerRun) {
    for lane in 0..RUNS {
        sum[lane] += a[lane] * b[lane];
    }
}

/// Turns each pair `(a, b)` by `rate * angle`. The library's sine would not use vector instructions.
#[inline(always)]
fn turn(a: &mut PerRun, b: &mut PerRun, angle: &PerRun, rate: f32) {
    // Adding and then subtracting this rounds a small number to an integer.
    const ROUNDER: f32 = 1.5 * (1 << 23) as f32;
    for lane in 0..RUNS {
        let turns = angle[lane] * (rate / TAU);
        let half = PI * (turns - ((turns + ROUNDER) - ROUNDER));
        let h = half * half;
        let s = half
            * (1.0
                + h * (-1.0 / 6.0
                    + h * (1.0 / 120.0 + h * (-1.0 / 5040.0 + h * (1.0 / 362_880.0)))));
        let c = 1.0
            + h * (-0.5
                + h * (1.0 / 24.0
                    + h * (-1.0 / 720.0 + h * (1.0 / 40_320.0 + h * (-1.0 / 3_628_800.0)))));
        let (cos, sin) = (c * c - s * s, 2.0 * s * c);
        (a[lane], b[lane]) = (a[lane] * cos - b[lane] * sin, a[lane] * sin + b[lane] * cos);
    }
}

#[inline(always)]
fn qubits_of(term: &Term) -> ([usize; MAX_ORDER], usize) {
    let mut qubits = [0; MAX_ORDER];
    qubits.iter_mut().zip(term.support.iter()).for_each(|(place, qubit)| *place = qubit);
    (qubits, term.support.order())
}

/// Adds a term's derivative by each of its spins to that spin's field.
#[inline(always)]
fn add_field(field: &mut [PerRun], z: &[PerRun], qubits: &[usize], weight: &PerRun) {
    match *qubits {
        [a] => add_product(&mut field[a], weight, &[1.0; RUNS]),
        [a, b] => {
            add_product(&mut field[a], weight, &z[b]);
            add_product(&mut field[b], weight, &z[a]);
        }
        [a, b, ref rest @ ..] => {
            let first = times(weight, &times(&z[a], &z[b]));
            let second = rest.iter().fold(*weight, |product, &qubit| times(&product, &z[qubit]));
            add_product(&mut field[a], &second, &z[b]);
            add_product(&mut field[b], &second, &z[a]);
            if let [c, d] = *rest {
                add_product(&mut field[c], &first, &z[d]);
                add_product(&mut field[d], &first, &z[c]);
            } else {
                add_product(&mut field[rest[0]], &first, &[1.0; RUNS]);
            }
        }
        [] => {}
    }
}

/// The products of spins in one run on a list of terms, roughly.
pub(super) fn term_products(ansatz: &Ansatz, depth: usize) -> usize {
    // Turning a spin by its field and by its mixer takes as long as this many products.
    const EACH_SPIN: usize = 40;
    let products = |terms: &[Term]| terms.iter().map(|it| it.support.order().pow(2)).sum::<usize>();
    let layer = products(ansatz.terms().terms()) + EACH_SPIN * ansatz.qubits();
    depth * layer + products(ansatz.cost().terms()) / 2
}

/// One batch of runs of one circuit.
#[derive(Clone, Copy)]
pub(super) struct SpinBatch<'a> {
    pub circuit: &'a Rotations<'a>,
    pub angles: &'a Angles,
    pub signs: &'a Signs,
    /// The cost as a matrix, if every layer of every run has all of it.
    pub couplings: Option<&'a Couplings>,
}

/// The spins as one cost layer leaves them, and the field that turned them.
struct Snapshot {
    spins: [Vec<PerRun>; 3],
    field: Vec<PerRun>,
}

impl SpinBatch<'_> {
    fn coefficient(&self, term: &Term) -> f32 {
        (term.coefficient / self.circuit.unit) as f32
    }

    /// The angle by which a unit of field turns a spin.
    fn rate(&self, gamma: f64) -> f32 {
        (2.0 * gamma * self.circuit.unit) as f32
    }

    /// Each term of a layer, with its coefficient in each run.
    fn each_term(&self, layer: usize, mut visit: impl FnMut(&[usize], &PerRun)) {
        for (position, term) in self.circuit.layer(layer) {
            let (qubits, order) = qubits_of(term);
            let reversed = self.signs.term(self.circuit, layer, position);
            visit(&qubits[..order], &signed(self.coefficient(term), reversed));
        }
    }

    /// The derivative of a layer's cost by each spin.
    fn field(&self, layer: usize, z: &[PerRun]) -> Vec<PerRun> {
        let Some(couplings) = self.couplings else {
            let mut field = vec![ZERO; z.len()];
            self.each_term(layer, |on, weight| add_field(&mut field, z, on, weight));
            return field;
        };
        let mut field = couplings.multiply(z);
        izip!(&mut field, &couplings.fields).for_each(|(field, h)| *field = field.map(|f| f + h));
        field
    }

    /// The penalty on each run, with its weights, if there is one and it worsens the batch's gain.
    fn penalty(&self, z: &[PerRun]) -> Option<(PerRun, &[f32])> {
        let (weights, sense) = self.couplings?.penalty.as_ref()?;
        let mut penalty = ZERO;
        for (z, &weight) in izip!(z, weights) {
            add_product(&mut penalty, &[weight; RUNS], &z.map(|z| z * z - 1.0));
        }
        (sense.merit(penalty.iter().sum::<f32>().into()) < 0.0).then_some((penalty, weights))
    }

    fn mixer(&self, layer: usize, qubit: usize) -> PerRun {
        signed(1.0, self.signs.mixer(self.circuit, layer, qubit))
    }

    /// The final z of each qubit, as it is read out.
    pub(super) fn spins(&self, random: &mut impl Rng) -> Vec<PerRun> {
        self.evolve(random, None)
    }

    fn evolve(
        &self,
        random: &mut impl Rng,
        mut history: Option<&mut Vec<Snapshot>>,
    ) -> Vec<PerRun> {
        let qubits = self.circuit.qubits;
        let mut coins = || (0..qubits).map(|_| signed(1.0, random.random())).collect::<Vec<_>>();
        let [mut x, mut y, mut z] = [vec![[1.0; RUNS]; qubits], coins(), coins()];
        for (layer, (gamma, beta)) in self.angles.layers().enumerate() {
            checkpoint();
            let field = self.field(layer, &z);
            for qubit in 0..qubits {
                turn(&mut x[qubit], &mut y[qubit], &field[qubit], self.rate(gamma));
            }
            if let Some(history) = &mut history {
                history.push(Snapshot { spins: [x.clone(), y.clone(), z.clone()], field });
            }
            for qubit in 0..qubits {
                turn(&mut y[qubit], &mut z[qubit], &self.mixer(layer, qubit), 2.0 * beta as f32);
            }
        }
        self.read_out(&mut z);
        z
    }

    fn read_out(&self, rows: &mut [PerRun]) {
        for (qubit, row) in rows.iter_mut().enumerate() {
            *row = times(row, &signed(1.0, self.signs.flip(qubit)));
        }
    }

    /// The cost of each run's spins, without the offset.
    pub(super) fn gains(&self, z: &[PerRun]) -> [f64; RUNS] {
        let mut gains = [0.0; RUNS];
        let mut add = |part: PerRun| {
            izip!(&mut gains, part).for_each(|(gain, part)| *gain += f64::from(part))
        };
        match self.couplings {
            Some(couplings) => {
                for (z, field, h) in izip!(z, couplings.multiply(z), &couplings.fields) {
                    add(times(z, &field.map(|field| field / 2.0 + h)));
                }
                self.penalty(z).into_iter().for_each(|(penalty, _)| add(penalty));
            }
            None => self.add_terms(z, add),
        }
        gains.map(|gain| gain * self.circuit.unit)
    }

    /// Gives `add` the values of the cost's terms, some at a time.
    fn add_terms(&self, z: &[PerRun], mut add: impl FnMut(PerRun)) {
        // Terms are sorted, so those that differ in their last qubit alone share the other factors.
        let stem = |term: &Term| {
            let (mut qubits, order) = qubits_of(term);
            (std::mem::take(&mut qubits[order - 1]), qubits, order)
        };
        let shares_stem = |a: &Term, b: &Term| {
            let ((_, first, order), (_, second, other)) = (stem(a), stem(b));
            order == other && first == second
        };
        for terms in self.circuit.cost.chunk_by(shares_stem) {
            let mut sum = ZERO;
            for term in terms {
                add_product(&mut sum, &[self.coefficient(term); RUNS], &z[stem(term).0]);
            }
            let (_, qubits, order) = stem(&terms[0]);
            add(qubits[..order - 1].iter().fold(sum, |product, &qubit| times(&product, &z[qubit])));
        }
    }

    /// The derivative of the measured gain by each final spin.
    fn gain_slopes(&self, z: &[PerRun]) -> Vec<PerRun> {
        if self.couplings.is_some() {
            let (mut slopes, penalty) = (self.field(0, z), self.penalty(z));
            for (slope, z, weight) in izip!(&mut slopes, z, penalty.map_or(&[][..], |it| it.1)) {
                add_product(slope, &[2.0 * weight; RUNS], z);
            }
            return slopes;
        }
        let mut slopes = vec![ZERO; z.len()];
        for term in self.circuit.cost {
            let (on, order) = qubits_of(term);
            add_field(&mut slopes, z, &on[..order], &[self.coefficient(term); RUNS]);
        }
        slopes
    }

    /// The gain summed over the runs, and its derivatives by each gamma and then each beta.
    pub(super) fn differentiate(&self, random: &mut impl Rng) -> (f64, Vec<f64>) {
        let (Rotations { qubits, unit, .. }, depth) = (*self.circuit, self.angles.depth());
        let mut history = Vec::new();
        let last = self.evolve(random, Some(&mut history));
        let [mut by_x, mut by_y, mut by_z] =
            [vec![ZERO; qubits], vec![ZERO; qubits], self.gain_slopes(&last)];
        self.read_out(&mut by_z);

        let total = |lanes: PerRun| lanes.into_iter().map(f64::from).sum::<f64>();
        let cross = |a: &PerRun, b: &PerRun, c: &PerRun, d: &PerRun| -> PerRun {
            from_fn(|lane| a[lane] * b[lane] - c[lane] * d[lane])
        };
        let mut slopes = vec![0.0; 2 * depth];
        for (layer, ((gamma, beta), snapshot)) in
            self.angles.layers().zip(history).enumerate().rev()
        {
            let (Snapshot { spins: [x, y, z], field }, rate) = (snapshot, self.rate(gamma));
            let (mut by_beta, mut by_gamma, mut by_field) =
                (ZERO, ZERO, Vec::with_capacity(qubits));
            for u in 0..qubits {
                let mixer = self.mixer(layer, u);
                turn(&mut by_y[u], &mut by_z[u], &mixer, -2.0 * beta as f32);
                add_product(&mut by_beta, &mixer, &cross(&by_z[u], &y[u], &by_y[u], &z[u]));
                let by_turn = cross(&by_y[u], &x[u], &by_x[u], &y[u]);
                add_product(&mut by_gamma, &by_turn, &field[u]);
                by_field.push(times(&by_turn, &[rate; RUNS]));
                turn(&mut by_x[u], &mut by_y[u], &field[u], -rate);
            }
            (slopes[layer], slopes[depth + layer]) =
                (2.0 * unit * unit * total(by_gamma), 2.0 * unit * total(by_beta));
            if layer == 0 {
                break;
            }
            if let Some(couplings) = self.couplings {
                izip!(&mut by_z, couplings.multiply(&by_field))
                    .for_each(|(sum, part)| add_product(sum, &part, &[1.0; RUNS]));
                continue;
            }
            // A spin's field is the product of the term's other spins.
            self.each_term(layer, |on, weight| {
                for (place, &qubit) in on.iter().enumerate() {
                    let others: [usize; MAX_ORDER] = from_fn(|at| on[(place + 1 + at) % on.len()]);
                    add_field(
                        &mut by_z,
                        &z,
                        &others[..on.len() - 1],
                        &times(weight, &by_field[qubit]),
                    );
                }
            });
        }
        (self.gains(&last).iter().sum(), slopes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{ansatz_of, assert_all_close, differences, random_angles};
    use risqc_base::runtime::random_stream;
    use risqc_model::testing::random_cost;

    #[test]
    fn the_gradient_is_the_slope_of_the_same_runs() {
        let cost = random_cost(7, 24, &[1, 2, 3, 4], 3);
        let ansatz = ansatz_of(&cost, &random_angles(2, 0));
        let (circuit, mut random) = (Rotations::of(&ansatz), random_stream(1, 0));
        let mut rare = |count: usize| {
            (0..count)
                .map(|_| random.random::<u64>() & random.random::<u64>() & random.random::<u64>())
                .collect()
        };
        let signs = Signs { rotations: rare(2 * (cost.terms().len() + 7)), flips: rare(7) };
        let run = |angles: &Angles| {
            let batch = SpinBatch { circuit: &circuit, angles, signs: &signs, couplings: None };
            batch.differentiate(&mut random_stream(2, 0))
        };
        let angles = Angles::new(vec![0.08, 0.13], vec![0.5, 0.3]).unwrap();
        let slopes = Vec::from_iter(run(&angles).1.iter().map(|slope| slope / 64.0));
        assert_all_close(&slopes, &differences(&angles, 1e-3, |at| run(at).0 / 64.0), 1e-2);
    }
}
