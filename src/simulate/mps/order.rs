//! Orders the elements along the chain so that strong couplings cross few cuts.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::numeric::{beats, first_best};
use crate::problem::Hamiltonian;

/// The most steps spent on improving the first order.
const MAX_WORK: usize = 200_000_000;
const MAX_ROUNDS: usize = 8;

/// For each element, the others that it is coupled to, with the summed squares of the coefficients.
struct Couplings(Vec<Vec<(usize, f64)>>);

/// The logical qubit at each site. Elements stay whole, since their couplings have low rank.
pub(super) fn site_order(cost: &Hamiltonian) -> Vec<usize> {
    let (bits, couplings) = (cost.element_bits(), Couplings::of(cost));
    let mut order = couplings.grown_order();
    let work = order.len() * (order.len() + couplings.0.iter().map(Vec::len).sum::<usize>());
    for element in (0..(MAX_WORK / work).min(MAX_ROUNDS)).flat_map(|_| 0..couplings.0.len()) {
        couplings.reinsert(&mut order, element);
    }
    let qubits = order.into_iter().flat_map(|element| element * bits..(element + 1) * bits);
    qubits.filter(|&qubit| qubit < cost.qubits()).collect()
}

impl Couplings {
    fn of(cost: &Hamiltonian) -> Self {
        let mut weights = FxHashMap::<[usize; 2], f64>::default();
        for term in cost.terms() {
            let elements = term.support.iter().map(|qubit| qubit / cost.element_bits()).dedup();
            for pair in elements.array_combinations() {
                *weights.entry(pair).or_default() += term.coefficient.powi(2);
            }
        }
        let mut lists = vec![Vec::new(); cost.qubits().div_ceil(cost.element_bits())];
        for ([j, k], weight) in weights.into_iter().sorted_by_key(|&(pair, _)| pair) {
            lists[j].push((k, weight));
            lists[k].push((j, weight));
        }
        Self(lists)
    }

    /// Appends, each time, the element that leaves the lightest cut behind it.
    fn grown_order(&self) -> Vec<usize> {
        let total = |list: &Vec<(usize, f64)>| list.iter().map(|(_, weight)| weight).sum::<f64>();
        let mut relief = self.0.iter().map(|list| -total(list)).collect_vec();
        let (mut waiting, mut order) = ((0..self.0.len()).collect_vec(), Vec::new());
        while let Some(next) = first_best(0..waiting.len(), |&at| relief[waiting[at]]) {
            let element = waiting.remove(next);
            self.0[element].iter().for_each(|&(other, weight)| relief[other] += 2.0 * weight);
            order.push(element);
        }
        order
    }

    /// Moves one element to where the sum of weight times distance is least.
    fn reinsert(&self, order: &mut Vec<usize>, element: usize) {
        let Some(old) = order.iter().position(|&other| other == element) else { return };
        order.remove(old);
        let mut place = vec![0; self.0.len()];
        order.iter().enumerate().for_each(|(at, &other)| place[other] = at);
        let mut own = vec![0.0; self.0.len()];
        self.0[element].iter().for_each(|&(other, weight)| own[other] = weight);

        // The change in the sum as the element passes each of the others, from the left end.
        let (mut behind, mut ahead) = (0.0, own.iter().sum::<f64>());
        let mut sums: Vec<f64> =
            vec![(1..).zip(&*order).map(|(far, &other)| far as f64 * own[other]).sum()];
        for (at, &passed) in order.iter().enumerate() {
            let others = self.0[passed].iter().filter(|&&(other, _)| other != element);
            let stretch: f64 = others.map(|&(o, w)| if place[o] > at { w } else { -w }).sum();
            ahead -= own[passed];
            sums.push(sums[at] + stretch + behind - ahead);
            behind += own[passed];
        }
        let best = first_best(0..sums.len(), |&at| -sums[at]).unwrap_or(old);
        order.insert(if beats(-sums[best], -sums[old]) { best } else { old }, element);
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use rand::seq::SliceRandom;

    use super::*;
    use crate::runtime::random_stream;

    #[test]
    fn a_shuffled_line_is_straightened() {
        let mut random = random_stream(1, 0);
        let mut line = (0..60).collect_vec();
        line.shuffle(&mut random);
        let links = line.windows(2).map(|pair| (pair, random.random_range(0.9..1.1)));
        let order = site_order(&Hamiltonian::from_listed(60, 0.0, links).unwrap());
        assert!(order == line || order.iter().rev().eq(&line));
    }
}
