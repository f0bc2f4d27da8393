//! The runs of a batch, each with signs of its own, on a small and plain state vector.

use num_complex::Complex64;
use risqc_base::numeric::walsh;
use risqc_base::runtime::checkpoint;
use risqc_model::problem::Term;

use crate::angles::Angles;
use crate::signs::{RUNS, Rotations, Signs};

/// The value of a sum of terms on each basis state.
fn table(qubits: usize, terms: impl Iterator<Item = (Term, bool)>) -> Vec<f64> {
    let mut values = vec![0.0; 1 << qubits];
    for (term, is_reversed) in terms {
        values[term.support.mask() as usize] +=
            if is_reversed { -term.coefficient } else { term.coefficient };
    }
    walsh::transform(&mut values);
    values
}

/// Applies `exp(-i beta X)` on one bit of the index, given the sine and the cosine of beta.
#[inline]
pub(crate) fn mix(state: &mut [Complex64], bit: usize, (sin, cos): (f64, f64)) {
    let mixed =
        |own: Complex64, other: Complex64| own * cos + Complex64::new(other.im, -other.re) * sin;
    for block in state.chunks_exact_mut(2 << bit) {
        let (clear, set) = block.split_at_mut(1 << bit);
        clear.iter_mut().zip(set).for_each(|(a, b)| (*a, *b) = (mixed(*a, *b), mixed(*b, *a)));
    }
}

/// The exact gain of the runs of a batch, one after another.
pub fn gains<'a>(
    circuit: &'a Rotations,
    angles: &'a Angles,
    signs: &'a Signs,
) -> impl Iterator<Item = f64> {
    let costs = table(circuit.qubits, circuit.cost.iter().map(|&term| (term, false)));
    (0..RUNS).map(move |run| {
        checkpoint();
        let is_set = |mask: u64| mask >> run & 1 == 1;
        let mut state = vec![Complex64::ONE];
        for qubit in 0..circuit.qubits {
            let factors = signs.tilt(circuit, qubit, run).amplitudes();
            state =
                factors.iter().flat_map(|factor| state.iter().map(move |it| it * factor)).collect();
        }
        for (layer, (gamma, beta)) in angles.layers().enumerate() {
            let terms = circuit
                .layer(layer)
                .map(|(at, term)| (term, is_set(signs.term(circuit, layer, at))));
            state
                .iter_mut()
                .zip(table(circuit.qubits, terms))
                .for_each(|(a, cost)| *a *= Complex64::cis(-gamma * cost));
            for qubit in 0..circuit.qubits {
                let is_reversed = is_set(signs.mixer(circuit, layer, qubit));
                let beta = beta * circuit.layers[layer].mixer(qubit);
                mix(&mut state, qubit, if is_reversed { -beta } else { beta }.sin_cos());
            }
        }
        let flips: usize =
            (0..circuit.qubits).map(|qubit| usize::from(is_set(signs.flip(qubit))) << qubit).sum();
        let weighted = state
            .iter()
            .enumerate()
            .map(|(index, amplitude)| amplitude.norm_sqr() * costs[index ^ flips]);
        weighted.sum()
    })
}

#[cfg(test)]
mod tests {
    use risqc_model::testing::random_cost;

    use super::*;
    use crate::testing::{ansatz_of, assert_gain};

    #[test]
    fn a_run_without_signs_is_the_referees() {
        let cost = random_cost(6, 20, &[1, 2, 3, 4], 2);
        let angles = Angles::new(vec![0.2, 0.3], vec![0.5, 0.2]).unwrap();
        let (ansatz, signs) = (ansatz_of(&cost, &angles), Signs::default());
        let gain = gains(&Rotations::of(&ansatz), &angles, &signs).next().unwrap();
        assert_gain(gain, &cost, &angles, 1e-12);
    }
}
