//! Measures the sampler's own error, which comes from loops.
//!
//! Each of some shots has the probability q with which it was drawn, and the probability p that an
//! exact contraction of the network gives it. The mean of `ln(q / p)` is the Kullback-Leibler
//! divergence. Where the whole network is too wide to contract, a patch of it stands for the rest.

use itertools::Itertools;
use num_complex::Complex64;
use risqc_base::parallel::par_map;
use risqc_base::runtime::{checkpoint, random_stream};
use risqc_model::problem::State;

use super::graph::BondGraph;
use super::lanes::LANES;
use super::network::Network;
use super::sampler::{DrawnBatch, Sampler, Scratch};
use super::schedule::Schedule;
use super::tensor::Tensor;
use crate::linalg::matrix::product;

/// The fewest and the most batches of shots that are checked, and the multiplications that they may
/// take. The fewest give a small divergence to about a fifth.
const BATCHES: [u64; 2] = [4, 32];
const PRODUCTS_IN_ALL: f64 = 4e7;
/// A contraction's own overhead takes as long as this many multiplications.
const STEP_PRODUCTS: f64 = 3000.0;
/// The most sites in a patch, and the most multiplications for one of its amplitudes.
const MOST_SITES: usize = 160;
const MOST_PRODUCTS: f64 = 3e7;

/// The divergence of the shots from the network's own distribution, in nats.
pub(super) fn divergence(network: &Network, schedule: &Schedule) -> f64 {
    let graph = &*network.graph;
    let is_on_loop =
        |site: &usize| graph.legs(*site).iter().any(|it| schedule.is_on_loop[it.bond()]);
    let on_loops = (0..graph.sites()).filter(is_on_loop).collect_vec();
    // The largest tensor lies where the state is most entangled, so its patch errs on the safe side.
    let centre = on_loops.iter().max_by_key(|&&site| network.tensors[site].entries.len());
    let Some(&centre) = centre else { return 0.0 };
    let outward = graph.outward_from(centre).into_iter().map(|leg| graph.neighbour(leg));
    let mut sites = [centre].into_iter().chain(outward).take(MOST_SITES).collect_vec();
    loop {
        let patch = network.restricted(&sites);
        if let Some((order, products)) = contraction_order(&patch) {
            let covered = sites.iter().filter(|site| is_on_loop(site)).count();
            let batches = (PRODUCTS_IN_ALL / products) as u64 / LANES as u64;
            let own = measured(&patch, &order, batches.clamp(BATCHES[0], BATCHES[1]));
            return own * on_loops.len() as f64 / covered as f64;
        }
        sites.truncate(sites.len() * 4 / 5);
    }
}

fn measured(network: &Network, order: &[[usize; 2]], batches: u64) -> f64 {
    let schedule = Schedule::new(&network.graph);
    let sampler = Sampler::new(network, &schedule);
    let log_ratios = |batch: u64| {
        let DrawnBatch { states, log_chances, .. } =
            sampler.draw(&mut random_stream(0, batch), &mut Scratch::default());
        let ratio = |(state, drawn)| log_probability(network, order, state) - drawn;
        states.iter().zip(log_chances).map(ratio).collect_vec()
    };
    let log_ratios = par_map(0..batches, log_ratios).concat();
    let mean = |of: &dyn Fn(f64) -> f64| {
        log_ratios.iter().map(|&ratio| of(ratio)).sum::<f64>() / log_ratios.len() as f64
    };
    // The network's norm is unknown, and the mean of `p / q` estimates it.
    let largest = log_ratios.iter().copied().fold(f64::MIN, f64::max);
    (mean(&|ratio| (ratio - largest).exp()).ln() - mean(&|ratio| ratio - largest)).max(0.0)
}

/// The bonds that two tensors leave open when they are contracted.
fn open_bonds(first: &[usize], second: &[usize]) -> Vec<usize> {
    let only = |own: &[usize], other: &[usize]| {
        own.iter().copied().filter(|bond| !other.contains(bond)).collect_vec()
    };
    [only(first, second), only(second, first)].concat()
}

fn bonds_of(graph: &BondGraph, site: usize) -> Vec<usize> {
    graph.legs(site).iter().map(|leg| leg.bond()).collect()
}

/// Pairs of sites, of which the second is contracted into the first. Each step takes the pair
/// that grows least. They come with their multiplications, unless those are too many.
fn contraction_order(network: &Network) -> Option<(Vec<[usize; 2]>, f64)> {
    let graph = &*network.graph;
    let mut bonds = (0..graph.sites()).map(|site| bonds_of(graph, site)).collect_vec();
    let size = |bonds: &[usize]| -> f64 {
        bonds.iter().map(|&bond| network.schmidt_values[bond].len() as f64).product()
    };
    let (mut pairs, mut order, mut products) = (graph.bonds().to_vec(), Vec::new(), 0.0);
    loop {
        let growth = |&[a, b]: &[usize; 2]| {
            size(&open_bonds(&bonds[a], &bonds[b])) - size(&bonds[a]) - size(&bonds[b])
        };
        let best = pairs.iter().map(growth).position_min_by(f64::total_cmp);
        let Some([kept, gone]) = best.map(|at| pairs[at]) else { return Some((order, products)) };
        let open = open_bonds(&bonds[kept], &bonds[gone]);
        products += STEP_PRODUCTS + (size(&open) * size(&bonds[kept]) * size(&bonds[gone])).sqrt();
        if products > MOST_PRODUCTS {
            return None;
        }
        bonds[kept] = open;
        order.push([kept, gone]);
        pairs.as_flattened_mut().iter_mut().filter(|end| **end == gone).for_each(|end| *end = kept);
        pairs.retain(|[a, b]| a != b);
    }
}

/// The logarithm of a state's squared amplitude in a connected network.
fn log_probability(network: &Network, order: &[[usize; 2]], state: &State) -> f64 {
    checkpoint();
    let graph = &*network.graph;
    let projected = |site: usize| {
        let Tensor { shape, entries } = &network.tensors[site];
        let entries = entries.iter().skip(state[site].into()).step_by(2).copied().collect();
        (Tensor { shape: shape[1..].to_vec(), entries }, bonds_of(graph, site))
    };
    let (mut tensors, mut log_scale) = ((0..graph.sites()).map(projected).collect_vec(), 0.0);
    let length = |bond: usize| network.schmidt_values[bond].len();
    for &[kept, gone] in order {
        let (own, other) = (&tensors[kept], &tensors[gone]);
        let shared = own.1.iter().copied().filter(|bond| other.1.contains(bond)).collect_vec();
        let [mut left, right] = [own, other].map(|(tensor, bonds)| {
            let axis = |bond: &usize| bonds.iter().position(|other| other == bond);
            tensor.as_matrix(&shared.iter().filter_map(axis).collect_vec())
        });
        for (mut index, column) in left.entries.chunks_mut(left.rows).enumerate() {
            let mut value = 1.0;
            for &bond in &shared {
                value *= network.schmidt_values[bond][index % length(bond)];
                index /= length(bond);
            }
            column.iter_mut().for_each(|entry: &mut Complex64| *entry /= value);
        }
        let mut joined = product(left.view(), right.view().transpose());
        let weight = joined.squared_norm().max(f64::MIN_POSITIVE);
        joined.scale(weight.sqrt().recip());
        log_scale += weight.ln();
        let bonds = open_bonds(&own.1, &other.1);
        let shape = bonds.iter().map(|&bond| length(bond)).collect();
        tensors[kept] = (Tensor { shape, entries: joined.entries }, bonds);
    }
    log_scale
}
