//! Orders the elements along the chain so that strong couplings cross few cuts.

use std::iter::repeat;

use itertools::Itertools;
use rand::seq::SliceRandom;
use risqc_base::numeric::{beats, first_best};
use risqc_base::runtime::{checkpoint, random_stream};
use risqc_model::problem::Hamiltonian;
use rustc_hash::FxHashMap;

/// The most steps spent on improving the first order.
const MAX_WORK: usize = 200_000_000;
const MAX_ROUNDS: usize = 8;

/// The most steps spent on shuffled starts. They are worth their time: cuts that are lighter by 2%
/// recover up to 4% more of the gain.
const RESTART_WORK: usize = 10_000_000;
const MAX_RESTARTS: usize = 64;

/// For each element, the others that it is coupled to, with the summed squares of the coefficients.
struct ElementCouplings(Vec<Vec<(usize, f64)>>);

/// The logical qubit at each site. Elements stay whole, since their couplings have low rank.
pub(super) fn site_order(cost: &Hamiltonian) -> Vec<usize> {
    let (bits, couplings) = (cost.element_bits(), ElementCouplings::of(cost));
    let grown = couplings.grown_order();
    let work = grown.len() * (grown.len() + couplings.0.iter().map(Vec::len).sum::<usize>());
    let rounds = (MAX_WORK / work).min(MAX_ROUNDS);
    let shuffled = (0..(RESTART_WORK / MAX_ROUNDS / work).min(MAX_RESTARTS)).map(|start| {
        let mut order = (0..couplings.0.len()).collect_vec();
        order.shuffle(&mut random_stream(0, start as u64));
        order
    });
    let orders = [grown].into_iter().chain(shuffled).map(|order| couplings.settled(order, rounds));
    let order = first_best(orders, |order| -couplings.stretch(order)).unwrap_or_default();
    let qubits = order.into_iter().flat_map(|element| element * bits..(element + 1) * bits);
    qubits.filter(|&qubit| qubit < cost.qubits()).collect()
}

impl ElementCouplings {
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
        let mut cut_decrease = self.0.iter().map(|list| -total(list)).collect_vec();
        let (mut waiting, mut order) = ((0..self.0.len()).collect_vec(), Vec::new());
        while let Some(next) = first_best(0..waiting.len(), |&at| cut_decrease[waiting[at]]) {
            let element = waiting.remove(next);
            self.0[element].iter().for_each(|&(other, weight)| cut_decrease[other] += 2.0 * weight);
            order.push(element);
        }
        order
    }

    /// The sum of weight times distance, which is also that of the weights across all cuts.
    fn stretch(&self, order: &[usize]) -> f64 {
        let place = (0..order.len()).sorted_by_cached_key(|&at| order[at]).collect_vec();
        let links = self.0.iter().zip(&place).flat_map(|(list, &at)| list.iter().zip(repeat(at)));
        links.map(|(&(other, weight), at)| weight * place[other].saturating_sub(at) as f64).sum()
    }

    /// Moves each element in turn, until a round moves none.
    fn settled(&self, mut order: Vec<usize>, rounds: usize) -> Vec<usize> {
        for _ in 0..rounds {
            let before = order.clone();
            (0..order.len()).for_each(|element| self.reinsert(&mut order, element));
            if order == before {
                break;
            }
        }
        order
    }

    /// Moves one element to where the stretch is least.
    fn reinsert(&self, order: &mut Vec<usize>, element: usize) {
        checkpoint();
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
    use risqc_base::testing::assert_close;
    use risqc_model::testing::random_cost;

    use super::*;

    #[test]
    fn no_order_of_a_few_elements_has_lighter_cuts() {
        for seed in 0..10 {
            let cost = random_cost(8, 40, &[2], seed);
            let across_cuts = |order: Vec<usize>| {
                let weight = |term: &risqc_model::problem::Term| {
                    let places = order.iter().positions(|&q| term.support.iter().contains(&q));
                    let (first, last) = places.collect_tuple().unwrap();
                    term.coefficient.powi(2) * (last - first) as f64
                };
                cost.terms().iter().map(weight).sum::<f64>()
            };
            let least = (0..8).permutations(8).map(across_cuts).fold(f64::MAX, f64::min);
            assert_close(across_cuts(site_order(&cost)), least, 1e-12);
        }
    }

    #[test]
    fn a_shuffled_line_is_straightened() {
        let mut random = random_stream(1, 0);
        let mut line = (0..60).collect_vec();
        line.shuffle(&mut random);
        let links = line.windows(2).map(|pair| (pair, random.random_range(0.9..1.1)));
        let order = site_order(&Hamiltonian::new(60, 0.0, links).unwrap());
        assert!(order == line || order.iter().rev().eq(&line));
    }
}
