//! The physical problem: choose a phase for each element so as to maximise `|A z + d|^2`.

use itertools::{Itertools, iproduct};
use ndarray::{Array1, Array2, Axis};
use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::dictionary::Factor;
use super::hamiltonian::MAX_QUBITS;
use super::{Dictionary, Hamiltonian, State, Support, Term};
use crate::error::refuse;
use crate::numeric::spectrum::adjoint;
use crate::{Error, Result};

const MAX_ELEMENTS: usize = 2048;
const MAX_TERMS: usize = 20_000_000;

/// A coupling this far below the size of the columns that make it is rounding noise.
const CANCELLED: f64 = 1e-14;

/// The most spins in a term of a surface's cost.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "u32", into = "u32")]
pub(crate) enum Order {
    /// The surrogate made from the dictionary's linear part.
    Two = 2,
    /// The whole dictionary: the cost is the power if its points lie on the unit circle.
    Four = 4,
}

impl TryFrom<u32> for Order {
    type Error = Error;

    fn try_from(order: u32) -> Result<Self> {
        match order {
            2 => Ok(Self::Two),
            4 => Ok(Self::Four),
            _ => refuse!("there is no cost of order {order}"; "choose order 2 or 4"),
        }
    }
}

impl From<Order> for u32 {
    fn from(order: Order) -> Self {
        order as u32
    }
}

/// A channel with a dictionary.
///
/// Its cost is `offset + sum_{j<k} 2 Re(conj(z_j) R_jk z_k) + sum_j 2 Re(b_j z_j)`, with
/// `R = A^H A`, `b = d^H A` and `offset = tr R + |d|^2`.
#[derive(Clone, Debug)]
pub(crate) struct Surface {
    channel: Array2<Complex64>,
    direct: Option<Array1<Complex64>>,
    dictionary: Dictionary,
    order: Order,
    gram: Array2<Complex64>,
    bias: Array1<Complex64>,
    points: Vec<Complex64>,
    phases: Vec<f64>,
    snapped: Vec<Complex64>,
}

impl Surface {
    /// `channel` is ports by elements, and `direct` has an entry for each port.
    pub(crate) fn new(
        channel: Array2<Complex64>,
        direct: Option<Array1<Complex64>>,
        dictionary: Dictionary,
        order: Order,
    ) -> Result<Self> {
        let (ports, elements) = channel.dim();
        if elements > MAX_ELEMENTS.min(MAX_QUBITS / dictionary.bits()) {
            refuse!(
                "the channel has {elements} elements (columns) and {ports} ports (rows)";
                "the limit is {MAX_ELEMENTS} elements: select fewer, or transpose with .' or .T"
            );
        }
        let path = direct.clone().unwrap_or_else(|| Array1::zeros(ports));
        if path.len() != ports {
            refuse!(
                "the direct path has {} entries, but the channel has {ports} ports",
                path.len()
            );
        }
        if !channel.iter().chain(&path).all(|entry| entry.is_finite()) {
            refuse!("the channel or its direct path holds NaN or infinity"; "remove those entries");
        }
        if channel.iter().all(|entry| *entry == Complex64::ZERO) {
            refuse!(
                "the channel is zero, so no choice of phases changes the power";
                "check the selector: `risqc inspect FILE` shows the scale of each variable"
            );
        }
        let largest = channel.iter().chain(&path).map(|entry| entry.norm()).fold(0.0, f64::max);
        if !(1e-60..=1e60).contains(&largest) {
            refuse!(
                "the channel's largest entry has size {largest:e}";
                "scale it to between 1e-60 and 1e60; that does not change the phases"
            );
        }
        // One memory order, so that sums round alike whichever order the file had.
        let channel = channel.as_standard_layout().into_owned();
        let phases = dictionary.phases(order);
        Ok(Self {
            gram: adjoint(&channel).dot(&channel),
            bias: path.mapv(|entry| entry.conj()).dot(&channel),
            points: dictionary.points(order),
            snapped: phases.iter().map(|&phase| Complex64::cis(phase)).collect(),
            phases,
            channel,
            direct,
            dictionary,
            order,
        })
    }

    /// `A`, ports by elements.
    pub(crate) fn channel(&self) -> &Array2<Complex64> {
        &self.channel
    }

    /// `d`.
    pub(crate) fn direct(&self) -> Option<&Array1<Complex64>> {
        self.direct.as_ref()
    }

    /// `R = A^H A`.
    pub(crate) fn gram(&self) -> &Array2<Complex64> {
        &self.gram
    }

    /// `b = d^H A`, which is zero without a direct path.
    pub(crate) fn bias(&self) -> &Array1<Complex64> {
        &self.bias
    }

    pub(crate) fn dictionary(&self) -> &Dictionary {
        &self.dictionary
    }

    pub(crate) fn order(&self) -> Order {
        self.order
    }

    /// The summands of `z` that the cost uses.
    pub(crate) fn factors(&self) -> Vec<Factor> {
        self.dictionary.factors(self.order)
    }

    /// The `z` that the cost uses, at each dictionary index.
    pub(crate) fn points(&self) -> &[Complex64] {
        &self.points
    }

    pub(crate) fn ports(&self) -> usize {
        self.channel.nrows()
    }

    pub(crate) fn elements(&self) -> usize {
        self.channel.ncols()
    }

    pub(crate) fn bits(&self) -> usize {
        self.dictionary.bits()
    }

    pub(crate) fn qubits(&self) -> usize {
        self.elements() * self.bits()
    }

    /// The mean power under uniformly random phases.
    pub(crate) fn offset(&self) -> f64 {
        self.gram.diag().iter().map(|entry| entry.re).sum::<f64>() + self.direct_power()
    }

    fn direct_power(&self) -> f64 {
        self.direct.iter().flatten().map(|entry| entry.norm_sqr()).sum()
    }

    /// Each element's dictionary index in a state.
    pub(crate) fn indices(&self, state: &State) -> Vec<u32> {
        let mut indices = vec![0; self.elements()];
        state.ones().for_each(|qubit| indices[qubit / self.bits()] |= 1 << (qubit % self.bits()));
        indices
    }

    /// The inverse of [`Self::indices`].
    pub(crate) fn state(&self, indices: &[u32]) -> State {
        let is_set = |qubit: &usize| indices[qubit / self.bits()] >> (qubit % self.bits()) & 1 == 1;
        let mut state = State::with_capacity(self.qubits());
        state.extend((0..self.qubits()).filter(is_set));
        state
    }

    /// The deployed phase of each element.
    pub(crate) fn phases(&self, indices: &[u32]) -> Vec<f64> {
        indices.iter().map(|&index| self.phases[index as usize]).collect()
    }

    /// `A z + d`.
    pub(crate) fn received(&self, z: &Array1<Complex64>) -> Array1<Complex64> {
        let reflected = self.channel.dot(z);
        self.direct.iter().fold(reflected, |sum, direct| sum + direct)
    }

    /// `|A z + d|^2`.
    pub(crate) fn power_at(&self, z: &Array1<Complex64>) -> f64 {
        self.received(z).iter().map(|entry| entry.norm_sqr()).sum()
    }

    /// The power with each element's point snapped to the unit circle.
    pub(crate) fn power(&self, indices: &[u32]) -> f64 {
        self.power_at(&indices.iter().map(|&index| self.snapped[index as usize]).collect())
    }

    /// The cost, which is the power with each element's own `|z_j|^2` taken as 1.
    pub(crate) fn cost(&self, indices: &[u32]) -> f64 {
        let z: Array1<Complex64> =
            indices.iter().map(|&index| self.points[index as usize]).collect();
        let own = self.gram.diag().into_iter().zip(&z).map(|(r, z)| r.re * (1.0 - z.norm_sqr()));
        self.power_at(&z) + own.sum::<f64>()
    }

    /// Multiplies the cost out into Z-terms.
    pub(super) fn expand(&self) -> Result<Hamiltonian> {
        let (factors, elements, bits) = (self.factors(), self.elements(), self.bits());
        let count = factors.len().pow(2) * elements * (elements - 1) / 2;
        if count > MAX_TERMS {
            refuse!(
                "{elements} elements give {count} terms, and the limit is {MAX_TERMS}";
                "select fewer elements, a smaller dictionary or order 2, or use `risqc solve`"
            );
        }
        let spins = |element: usize, factor: &Factor| {
            let mask = factor.mask;
            (0..bits).filter(move |bit| mask >> bit & 1 == 1).map(move |bit| element * bits + bit)
        };
        let norms =
            self.channel.map_axis(Axis(0), |c| c.iter().map(|a| a.norm_sqr()).sum::<f64>().sqrt());
        let mut terms = Vec::with_capacity(count);
        let mut add = |support: Option<Support>, product: Complex64, size: f64| {
            let kept = support.filter(|_| product.re.abs() > CANCELLED * size);
            terms.extend(kept.map(|support| Term { support, coefficient: 2.0 * product.re }));
        };
        for (j, f) in iproduct!(0..elements, &factors) {
            let size = f.weight.norm() * norms[j] * self.direct_power().sqrt();
            add(Support::from_sorted(spins(j, f)), self.bias[j] * f.weight, size);
        }
        for [j, k] in (0..elements).array_combinations() {
            for (f, g) in iproduct!(&factors, &factors) {
                let weight = f.weight.conj() * g.weight;
                let support = Support::from_sorted(spins(j, f).chain(spins(k, g)));
                add(support, weight * self.gram[[j, k]], weight.norm() * norms[j] * norms[k]);
            }
        }
        Ok(Hamiltonian::from_terms(self.qubits(), self.offset(), terms)?.with_elements(bits))
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::runtime::random_stream;
    use crate::testing::{assert_close, random_surface};

    #[test]
    fn terms_factored_cost_and_power_agree() {
        let mut random = random_stream(1, 0);
        let cases = [("learned", 2), ("learned", 4), ("8psk", 4), ("qpsk", 2), ("fan7", 2)];
        for ((name, order), direct) in iproduct!(cases, [false, true]) {
            let surface = random_surface(2, 4, name, order, direct, 7);
            let terms = surface.expand().unwrap();
            for _ in 0..20 {
                let indices =
                    (0..4).map(|_| random.random_range(0..1 << surface.bits())).collect_vec();
                let state = surface.state(&indices);
                assert_eq!(surface.indices(&state), indices);
                assert_close(terms.cost(&state), surface.cost(&indices), 1e-12);
                if order == 4 || name == "qpsk" {
                    assert_close(surface.power(&indices), surface.cost(&indices), 1e-11);
                }
            }
        }
    }

    #[test]
    fn only_rounding_noise_is_dropped() {
        // A real channel couples I to I and Q to Q, at any scale.
        for scale in [1.0, 1e-9] {
            let channel =
                ndarray::array![[0.3, 0.7, 1e-20]].mapv(|a: f64| Complex64::from(a * scale));
            let fan = Dictionary::named("fan2").unwrap();
            let surface = Surface::new(channel, None, fan, Order::Two).unwrap();
            assert_eq!(surface.expand().unwrap().terms().len(), 6);
        }
    }
}
