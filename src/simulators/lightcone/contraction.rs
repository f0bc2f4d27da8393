//! Sums a product of factors by bucket elimination, forwards for its value and backwards for slopes.
//!
//! A tensor has an entry for each setting of its variables, with its first variable as the lowest bit.

use std::array::from_fn;

use itertools::Itertools;
use num_complex::Complex64;
use risqc_base::runtime::checkpoint;

use super::factor::Shape;
use crate::timing::{CONE_PRODUCT, CONE_STEP};

pub(super) type Tensor = Vec<Complex64>;

/// The settings of the lowest variables of a step, whose places are looked up in a table.
const BLOCK_BITS: usize = 3;
/// A step looks for an interrupt after this many blocks.
const CHECKED_BLOCKS: usize = 1 << 20;

/// Multiplies two tensors, and perhaps sums the product over its first variable.
struct Step {
    inputs: [usize; 2],
    /// 1 if it sums, and else 0.
    summed: usize,
    /// The number of the product's variables.
    width: usize,
    /// For each setting of the lowest variables, its place in each input.
    block: [[usize; 2]; 1 << BLOCK_BITS],
    /// How the places move from one block to the next, by the higher variable that turns to 1.
    carries: Vec<[usize; 2]>,
}

impl Step {
    fn new(inputs: [usize; 2], scopes: [&[usize]; 2], product: &[usize], summed: usize) -> Self {
        let stride = |bit: usize, input: usize| {
            let place =
                scopes[input].iter().position(|variable| Some(variable) == product.get(bit));
            place.map_or(0, |place| 1usize << place)
        };
        let in_block = |setting: usize| {
            from_fn(|input| {
                (0..BLOCK_BITS).map(|bit| (setting >> bit & 1) * stride(bit, input)).sum()
            })
        };
        let carry = |bit: usize| {
            from_fn(|input| {
                stride(bit, input).wrapping_sub((BLOCK_BITS..bit).map(|it| stride(it, input)).sum())
            })
        };
        let carries = (BLOCK_BITS..=product.len().max(BLOCK_BITS)).map(carry).collect();
        Self { inputs, summed, width: product.len(), block: from_fn(in_block), carries }
    }

    fn result_size(&self) -> usize {
        1 << (self.width - self.summed)
    }

    /// Visits each setting with its places in the result and in the two inputs.
    #[inline(always)]
    fn for_each(&self, mut visit: impl FnMut(usize, usize, usize)) {
        let (block, mut base) = (&self.block[..1 << self.width.min(BLOCK_BITS)], [0usize; 2]);
        for number in 0..1usize << self.width.saturating_sub(BLOCK_BITS) {
            for (setting, [a, b]) in (number << BLOCK_BITS..).zip(block) {
                visit(setting >> self.summed, base[0] + a, base[1] + b);
            }
            let carry = self.carries[number.trailing_ones() as usize];
            base = from_fn(|input| base[input].wrapping_add(carry[input]));
            if number % CHECKED_BLOCKS == CHECKED_BLOCKS - 1 {
                checkpoint();
            }
        }
    }
}

/// The steps for one shape. Tensors are numbered: the factors, the number 1, and each step's result.
pub(super) struct Contraction {
    /// The number of each factor's variables.
    pub ranks: Vec<usize>,
    steps: Vec<Step>,
    pub seconds: f64,
    /// The most entries that a sum holds at once, and all that its slopes need.
    pub entries: [f64; 2],
}

impl Contraction {
    /// `order` lists the variables that are summed.
    pub(super) fn new(shape: &Shape, order: &[usize]) -> Self {
        let mut turn = vec![0; shape.variables];
        order
            .iter()
            .copied()
            .chain(0..shape.open)
            .zip(0..)
            .for_each(|(variable, at)| turn[variable] = at);
        // From here on a variable is named by its turn, and a tensor waits in the bucket of its first.
        let renamed =
            |scope: &Vec<usize>| scope.iter().map(|&variable| turn[variable]).collect_vec();
        let mut scopes = shape.scopes.iter().map(renamed).chain([Vec::new()]).collect_vec();
        let (one, last) = (shape.scopes.len(), order.len());
        let bucket_of =
            |scope: &[usize]| scope.iter().copied().min().map_or(last, |it| it.min(last));
        let mut buckets = vec![Vec::new(); last + 1];
        (0..one).for_each(|factor| buckets[bucket_of(&scopes[factor])].push(factor));

        let (mut steps, mut held, mut entries) = (Vec::<Step>::new(), 0.0, [0.0f64; 2]);
        for variable in 0..=last {
            let mut bucket = std::mem::take(&mut buckets[variable]);
            bucket.sort_by_key(|&tensor| std::cmp::Reverse(scopes[tensor].len()));
            loop {
                let inputs = [(); 2].map(|()| bucket.pop().unwrap_or(one));
                let mut product = inputs.map(|input| &scopes[input][..]).concat();
                product.sort_unstable();
                product.dedup();
                let summed = usize::from(bucket.is_empty() && variable < last);
                let step = Step::new(inputs, inputs.map(|it| &scopes[it][..]), &product, summed);
                let size = step.result_size() as f64;
                entries = [entries[0].max(held + size), entries[1] + 2.0 * size];
                let made = inputs.iter().filter(|&&input| input > one);
                held += size - made.map(|&input| (scopes[input].len() as f64).exp2()).sum::<f64>();
                steps.push(step);
                let (result, scope) = (scopes.len(), product.split_off(summed));
                let (next, is_done) = (bucket_of(&scope), bucket.is_empty());
                let place = bucket.partition_point(|&other| scopes[other].len() >= scope.len());
                scopes.push(scope);
                if is_done {
                    buckets[next].push(result);
                    break;
                }
                bucket.insert(place, result);
            }
        }
        let seconds =
            steps.iter().map(|it| CONE_STEP + CONE_PRODUCT * (it.width as f64).exp2()).sum();
        Self { ranks: shape.scopes.iter().map(Vec::len).collect(), steps, seconds, entries }
    }

    /// Appends each step's result to the factors. The last is the sum. Unless `keeps_all`, a tensor
    /// is emptied once it has been used.
    pub(super) fn forwards(&self, tensors: &mut Vec<Tensor>, keeps_all: bool) {
        checkpoint();
        let one = tensors.len();
        tensors.push(vec![Complex64::ONE]);
        for step in &self.steps {
            let [first, second] = step.inputs.map(|input| &tensors[input][..]);
            let mut result = vec![Complex64::ZERO; step.result_size()];
            step.for_each(|at, a, b| result[at] += first[a] * second[b]);
            for input in step.inputs.into_iter().filter(|&input| !keeps_all && input != one) {
                tensors[input] = Vec::new();
            }
            tensors.push(result);
        }
    }

    /// The derivative of some total by each entry of each factor, given those by the sum's entries.
    pub(super) fn backwards(&self, tensors: &[Tensor], by_sum: Tensor) -> Vec<Tensor> {
        let mut slopes = vec![Vec::new(); tensors.len() - 1];
        slopes.push(by_sum);
        for step in self.steps.iter().rev() {
            let by_result = slopes.pop().unwrap_or_default();
            let [first, second] = step.inputs.map(|input| &tensors[input][..]);
            let [mut by_first, mut by_second] =
                [first, second].map(|it| vec![Complex64::ZERO; it.len()]);
            step.for_each(|at, a, b| {
                by_first[a] += by_result[at] * second[b];
                by_second[b] += by_result[at] * first[a];
            });
            (slopes[step.inputs[0]], slopes[step.inputs[1]]) = (by_first, by_second);
        }
        slopes
    }
}
