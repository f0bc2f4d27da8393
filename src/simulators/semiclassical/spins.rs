//! A batch of runs in which each qubit is a classical spin: the discrete truncated Wigner model.
//!
//! A spin starts with x = 1 and y, z = +-1 at random, and a warm start turns it about y. A cost layer turns it about z by
//! `2 gamma dC/dz`, and the mixer about x by `2 beta`. Each run is a lane, with signs of its own.

use std::array::from_fn;

use itertools::izip;
use rand::{Rng, RngExt};
use risqc_base::runtime::checkpoint;
use risqc_model::problem::{MAX_ORDER, Term};

use super::couplings::Couplings;
use super::lanes::{PerRun, Real, add_product, signed, times, turn};
use crate::angles::Angles;
use crate::ansatz::Ansatz;
use crate::signs::{RUNS, Rotations, Signs};

#[inline(always)]
fn qubits_of(term: &Term) -> ([usize; MAX_ORDER], usize) {
    let mut qubits = [0; MAX_ORDER];
    qubits.iter_mut().zip(term.support.iter()).for_each(|(place, qubit)| *place = qubit);
    (qubits, term.support.order())
}

fn total<R: Real>(lanes: PerRun<R>) -> f64 {
    lanes.into_iter().map(Into::into).sum()
}

/// Adds a term's derivative by each of its spins to that spin's field.
#[inline(always)]
fn add_field<R: Real>(
    field: &mut [PerRun<R>],
    z: &[PerRun<R>],
    qubits: &[usize],
    weight: &PerRun<R>,
) {
    match *qubits {
        [a] => add_product(&mut field[a], weight, &R::in_each_run(1.0)),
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
                add_product(&mut field[rest[0]], &first, &R::in_each_run(1.0));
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
pub(super) struct SpinBatch<'a, R> {
    pub circuit: &'a Rotations<'a>,
    pub angles: &'a Angles,
    pub signs: &'a Signs,
    /// The cost as a matrix, if every layer of every run has all of it.
    pub couplings: Option<&'a Couplings<R>>,
}

/// The spins as one cost layer leaves them, and the field that turned them.
struct Snapshot<R> {
    spins: [Vec<PerRun<R>>; 3],
    field: Vec<PerRun<R>>,
}

impl<R: Real> SpinBatch<'_, R> {
    fn coefficient(&self, term: &Term) -> R {
        R::of(term.coefficient / self.circuit.unit)
    }

    /// The angle by which a unit of field turns a spin.
    fn rate(&self, gamma: f64) -> R {
        R::of(2.0 * gamma * self.circuit.unit)
    }

    /// Each term of a layer, with its coefficient in each run.
    fn each_term(&self, layer: usize, mut visit: impl FnMut(&[usize], &PerRun<R>)) {
        for (position, term) in self.circuit.layer(layer) {
            let (qubits, order) = qubits_of(&term);
            let reversed = self.signs.term(self.circuit, layer, position);
            visit(&qubits[..order], &signed(self.coefficient(&term), reversed));
        }
    }

    /// The derivative of a layer's cost by each spin.
    fn field(&self, layer: usize, z: &[PerRun<R>]) -> Vec<PerRun<R>> {
        let Some(couplings) = self.couplings else {
            let mut field = vec![[R::zero(); RUNS]; z.len()];
            self.each_term(layer, |on, weight| add_field(&mut field, z, on, weight));
            return field;
        };
        let mut field = couplings.multiply(z);
        izip!(&mut field, &couplings.fields).for_each(|(field, &h)| *field = field.map(|f| f + h));
        field
    }

    /// The penalty on each run, with its weights, if there is one and it worsens the batch's gain.
    fn penalty(&self, z: &[PerRun<R>]) -> Option<(PerRun<R>, &[f64])> {
        let (weights, sense) = self.couplings?.penalty.as_ref()?;
        let mut penalty = [R::zero(); RUNS];
        for (z, &weight) in izip!(z, weights) {
            add_product(&mut penalty, &R::in_each_run(weight), &z.map(|z| z * z - R::one()));
        }
        (sense.merit(total(penalty)) < 0.0).then_some((penalty, weights))
    }

    fn mixer(&self, layer: usize, qubit: usize) -> PerRun<R> {
        signed(
            R::of(self.circuit.layers[layer].mixer(qubit)),
            self.signs.mixer(self.circuit, layer, qubit),
        )
    }

    /// The final z of each qubit, as it is read out.
    pub(super) fn spins(&self, random: &mut impl Rng) -> Vec<PerRun<R>> {
        self.evolve(random, None)
    }

    fn evolve(
        &self,
        random: &mut impl Rng,
        mut history: Option<&mut Vec<Snapshot<R>>>,
    ) -> Vec<PerRun<R>> {
        let qubits = self.circuit.qubits;
        let mut coins =
            || (0..qubits).map(|_| signed(R::one(), random.random())).collect::<Vec<_>>();
        let [mut x, mut y, mut z] = [vec![R::in_each_run(1.0); qubits], coins(), coins()];
        for (qubit, tilt) in self.circuit.tilts.iter().enumerate() {
            let angle = signed(R::of(tilt.from_plus()), self.signs.start(self.circuit, qubit));
            turn(&mut z[qubit], &mut x[qubit], &angle, R::one());
        }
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
                turn(&mut y[qubit], &mut z[qubit], &self.mixer(layer, qubit), R::of(2.0 * beta));
            }
        }
        self.read_out(&mut z);
        z
    }

    fn read_out(&self, rows: &mut [PerRun<R>]) {
        for (qubit, row) in rows.iter_mut().enumerate() {
            *row = times(row, &signed(R::one(), self.signs.flip(qubit)));
        }
    }

    /// The cost of each run's spins, without the offset.
    pub(super) fn gains(&self, z: &[PerRun<R>]) -> [f64; RUNS] {
        let mut gains = [0.0; RUNS];
        let mut add =
            |part: PerRun<R>| izip!(&mut gains, part).for_each(|(gain, part)| *gain += part.into());
        match self.couplings {
            Some(couplings) => {
                for (z, field, &h) in izip!(z, couplings.multiply(z), &couplings.fields) {
                    add(times(z, &field.map(|field| field * R::of(0.5) + h)));
                }
                self.penalty(z).into_iter().for_each(|(penalty, _)| add(penalty));
            }
            None => self.add_terms(z, add),
        }
        gains.map(|gain| gain * self.circuit.unit)
    }

    /// Gives `add` the values of the cost's terms, some at a time.
    fn add_terms(&self, z: &[PerRun<R>], mut add: impl FnMut(PerRun<R>)) {
        // Terms are sorted, so those that differ in their last qubit alone share the other factors.
        let stem = |term: &Term| term.support.split_last().0;
        for terms in self.circuit.cost.chunk_by(|a, b| stem(a) == stem(b)) {
            let mut sum = [R::zero(); RUNS];
            for term in terms {
                let last = &z[term.support.split_last().1];
                add_product(&mut sum, &[self.coefficient(term); RUNS], last);
            }
            add(stem(&terms[0]).iter().fold(sum, |product, qubit| times(&product, &z[qubit])));
        }
    }

    /// The derivative of the measured gain by each final spin.
    fn gain_slopes(&self, z: &[PerRun<R>]) -> Vec<PerRun<R>> {
        if self.couplings.is_some() {
            let (mut slopes, penalty) = (self.field(0, z), self.penalty(z));
            for (slope, z, weight) in izip!(&mut slopes, z, penalty.map_or(&[][..], |it| it.1)) {
                add_product(slope, &R::in_each_run(2.0 * weight), z);
            }
            return slopes;
        }
        let mut slopes = vec![[R::zero(); RUNS]; z.len()];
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
        let [mut by_x, mut by_y, mut by_z] = [
            vec![[R::zero(); RUNS]; qubits],
            vec![[R::zero(); RUNS]; qubits],
            self.gain_slopes(&last),
        ];
        self.read_out(&mut by_z);

        let cross = |a: &PerRun<R>, b: &PerRun<R>, c: &PerRun<R>, d: &PerRun<R>| -> PerRun<R> {
            from_fn(|lane| a[lane] * b[lane] - c[lane] * d[lane])
        };
        let mut slopes = vec![0.0; 2 * depth];
        for (layer, ((gamma, beta), snapshot)) in
            self.angles.layers().zip(history).enumerate().rev()
        {
            let (Snapshot { spins: [x, y, z], field }, rate) = (snapshot, self.rate(gamma));
            let (mut by_beta, mut by_gamma, mut by_field) =
                ([R::zero(); RUNS], [R::zero(); RUNS], Vec::with_capacity(qubits));
            for u in 0..qubits {
                let mixer = self.mixer(layer, u);
                turn(&mut by_y[u], &mut by_z[u], &mixer, R::of(-2.0 * beta));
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
                    .for_each(|(sum, part)| add_product(sum, &part, &R::in_each_run(1.0)));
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
    use risqc_base::runtime::random_stream;
    use risqc_model::testing::random_cost;

    use super::*;
    use crate::testing::{ansatz_of, assert_all_close, differences, random_angles};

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
            let batch =
                SpinBatch::<f32> { circuit: &circuit, angles, signs: &signs, couplings: None };
            batch.differentiate(&mut random_stream(2, 0))
        };
        let angles = Angles::new(vec![0.08, 0.13], vec![0.5, 0.3]).unwrap();
        let slopes = Vec::from_iter(run(&angles).1.iter().map(|slope| slope / 64.0));
        assert_all_close(&slopes, &differences(&angles, 1e-3, |at| run(at).0 / 64.0), 1e-2);
    }
}
