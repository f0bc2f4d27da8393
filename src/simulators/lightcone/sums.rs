//! The distinct sums behind a mean, and their evaluation with or without a gradient.

use std::sync::Arc;

use itertools::Itertools;
use num_complex::Complex64;
use risqc_base::Runtime;
use risqc_base::parallel::par_map;
use risqc_base::progress::Progress;

use super::contraction::{Contraction, Tensor};
use super::factor::{Factor, Parameters, ParityTable};

const ENTRY_BYTES: f64 = size_of::<Complex64>() as f64;
/// The slopes of this many sums are held before they are added up.
const WAVE: usize = 256;

pub(super) struct Sum {
    contraction: Arc<Contraction>,
    factors: Vec<Factor>,
    /// The summed coefficients of the terms whose mean it is. It is 0 for a branch.
    pub weight: f64,
    /// One more than that of its highest branch.
    level: usize,
    is_branch: bool,
}

#[derive(Default)]
pub(super) struct Sums {
    pub list: Vec<Sum>,
    /// The sums of each level.
    levels: Vec<Vec<usize>>,
    /// The predicted time of one mean.
    pub seconds: f64,
    /// The entries of all branches together.
    branch_entries: f64,
}

fn parity(setting: usize) -> usize {
    setting.count_ones() as usize % 2
}

impl Sum {
    pub(super) fn new(contraction: Arc<Contraction>, factors: Vec<Factor>) -> Self {
        Self { contraction, factors, weight: 0.0, level: 0, is_branch: false }
    }

    /// All tensors of its contraction. `values` has the sum of each branch.
    fn tensors(&self, values: &[Tensor], parameters: Parameters, keeps_all: bool) -> Vec<Tensor> {
        let tensor = |(factor, rank): (&Factor, &usize)| match (factor, factor.table(parameters)) {
            (_, Some(table)) => {
                (0..1 << rank).map(|setting| table.values[parity(setting)]).collect()
            }
            (&Factor::Branch(sum), _) => values[sum].clone(),
            _ => unreachable!("only a branch has no table"),
        };
        let mut tensors = self.factors.iter().zip(&self.contraction.ranks).map(tensor).collect();
        self.contraction.forwards(&mut tensors, keeps_all);
        tensors
    }
}

impl Sums {
    /// Its branches must have been added before it.
    pub(super) fn add(&mut self, mut sum: Sum) -> usize {
        for (factor, &rank) in sum.factors.iter().zip(&sum.contraction.ranks) {
            if let &Factor::Branch(branch) = factor {
                let branch = &mut self.list[branch];
                sum.level = sum.level.max(branch.level + 1);
                if !std::mem::replace(&mut branch.is_branch, true) {
                    self.branch_entries += (rank as f64).exp2();
                }
            }
        }
        self.levels.resize(self.levels.len().max(sum.level + 1), Vec::new());
        self.levels[sum.level].push(self.list.len());
        self.seconds += sum.contraction.seconds;
        self.list.push(sum);
        self.list.len() - 1
    }

    /// The peak memory on this many threads.
    pub(super) fn bytes(&self, wants_gradient: bool, threads: usize) -> f64 {
        let each = self.list.iter().map(|sum| sum.contraction.entries[usize::from(wants_gradient)]);
        let working: f64 = each.k_largest_by(threads, f64::total_cmp).sum();
        ENTRY_BYTES * (working + 3.0 * self.branch_entries)
    }

    /// The value of each sum that is `wanted`, which must include every branch.
    fn values(
        &self,
        parameters: Parameters,
        wanted: fn(&Sum) -> bool,
        progress: &Progress,
    ) -> Vec<Tensor> {
        let mut values = vec![Vec::new(); self.list.len()];
        for level in &self.levels {
            let level = level.iter().copied().filter(|&sum| wanted(&self.list[sum])).collect_vec();
            let found = par_map(&level, |&sum| {
                let value = self.list[sum].tensors(&values, parameters, false).pop();
                progress.advance(1);
                value.unwrap_or_default()
            });
            level.into_iter().zip(found).for_each(|(sum, value)| values[sum] = value);
        }
        values
    }

    pub(super) fn gain(&self, parameters: Parameters, runtime: &Runtime) -> f64 {
        let progress = Progress::new(runtime, "light cones", self.list.len());
        let values = self.values(parameters, |_| true, &progress);
        self.list.iter().zip(values).map(|(sum, value)| sum.weight * value[0].re).sum()
    }

    /// The gain, and its derivatives by each gamma and then each beta, in reverse mode.
    pub(super) fn gradient(&self, parameters: Parameters, runtime: &Runtime) -> (f64, Vec<f64>) {
        let branches = self.list.iter().filter(|sum| sum.is_branch).count();
        let progress = Progress::new(runtime, "light cones", self.list.len() + branches);
        let values = self.values(parameters, |sum| sum.is_branch, &progress);
        let start = |(sum, value): (&Sum, &Tensor)| vec![sum.weight.into(); value.len().max(1)];
        let mut by_value: Vec<Tensor> = self.list.iter().zip(&values).map(start).collect();
        let (mut gain, mut slopes) = (0.0, vec![0.0; 2 * parameters.angles.depth()]);
        for wave in self.levels.iter().rev().flat_map(|level| level.chunks(WAVE)) {
            let found = par_map(wave, |&at| {
                let sum = &self.list[at];
                let tensors = sum.tensors(&values, parameters, true);
                let by_factor = sum.contraction.backwards(&tensors, by_value[at].clone());
                progress.advance(1);
                (sum.weight * tensors[tensors.len() - 1][0].re, by_factor)
            });
            for (&at, (own_gain, by_factor)) in wave.iter().zip(found) {
                gain += own_gain;
                for (&factor, by_entry) in self.list[at].factors.iter().zip(by_factor) {
                    if let Factor::Branch(branch) = factor {
                        by_value[branch].iter_mut().zip(by_entry).for_each(|(sum, it)| *sum += it);
                    } else if let Some(ParityTable { slopes: Some((angle, own)), .. }) =
                        factor.table(parameters)
                    {
                        let chained =
                            by_entry.iter().enumerate().map(|(at, it)| (it * own[parity(at)]).re);
                        slopes[angle] += chained.sum::<f64>();
                    }
                }
            }
        }
        (gain, slopes)
    }
}
