//! A whole cost layer of order 2 at once, for a *group*: strings that flip the same qubits.
//!
//! Fix the spins of the flipped qubits. The layer then multiplies the group by a phase and by
//! `cos(t_k) - i sin(t_k) Z_k` for every other qubit k, where `t_k` is `2 gamma` times the field
//! of the flipped spins on k. Between `|+>` states that is a plain product, so the circuit's first
//! layer needs no strings of its own, and no truncation.
//!
//! In later layers, each factor is written as a step that removes `Z_k`, a scaling, and a step that
//! adds `Z_k`. With all removals first, no path leaves the weight limit and returns, so the strings
//! that are kept have their exact coefficients. Gate by gate, those paths would be lost.

use itertools::Itertools;
use num_complex::Complex64;
use risqc_base::numeric::walsh::{self, sign};
use risqc_model::problem::Hamiltonian;
use rustc_hash::FxHashMap;

use super::string::{Mask, Overflow, PauliString, Truncator};

/// Groups with more flips than these have too many spin patterns, and go gate by gate.
const MAX_FLIPS_TO_APPLY: usize = 8;
const MAX_FLIPS_TO_AVERAGE: usize = 16;

/// The scaling may magnify rounding by this much. Only near a Clifford angle does it do more.
const MAX_GROWTH: f64 = 1e4;

/// A product of cosines below this is too near underflow to be multiplied by tangents.
const TINY: f64 = 1e-100;

const POWERS_OF_I: [Complex64; 4] =
    [Complex64::ONE, Complex64::I, Complex64::new(-1.0, 0.0), Complex64::new(0.0, -1.0)];

pub(super) struct PairLayer {
    qubits: usize,
    /// `exp(2 i gamma J_uk)` for each u, as the cosines and then the sines. Column `qubits` is for
    /// the field on u.
    turns: Vec<Vec<f64>>,
    flip_symmetric: bool,
}

/// Multiplies two rows of turns, or with `spin` -1 divides them.
fn combine(target: &mut [f64], so_far: &[f64], next: &[f64], spin: f64) {
    let width = target.len() / 2;
    let ((re, im), (a, b), (c, d)) =
        (target.split_at_mut(width), so_far.split_at(width), next.split_at(width));
    let (im, b, d) = (&mut im[..width], &b[..width], &d[..width]);
    for k in 0..width {
        (re[k], im[k]) = (a[k] * c[k] - b[k] * (spin * d[k]), b[k] * c[k] + a[k] * (spin * d[k]));
    }
}

/// Several running products, so that the multiplications overlap.
fn product(factors: &[f64]) -> f64 {
    let (blocks, rest) = factors.as_chunks::<8>();
    let lanes =
        blocks.iter().fold([1.0; 8], |p, block| std::array::from_fn(|at| p[at] * block[at]));
    lanes.iter().chain(rest).product()
}

impl PairLayer {
    pub(super) fn new(cost: &Hamiltonian, gamma: f64) -> Self {
        let (qubits, width) = (cost.qubits(), cost.qubits() + 1);
        let mut turns = vec![[vec![1.0; width], vec![0.0; width]].concat(); qubits];
        for term in cost.terms() {
            let (sin, cos) = (2.0 * gamma * term.coefficient).sin_cos();
            for u in term.support.iter() {
                let k = term.support.iter().find(|&k| k != u).unwrap_or(qubits);
                (turns[u][k], turns[u][width + k]) = (cos, sin);
            }
        }
        Self { qubits, turns, flip_symmetric: cost.is_flip_symmetric() }
    }

    /// Visits the first `count` spin patterns of `flips` with each other qubit's cosine and sine,
    /// and the phase that the fields give.
    fn for_patterns(
        &self,
        flips: &[usize],
        count: usize,
        mut visit: impl FnMut(usize, &[f64], &[f64], Complex64),
    ) {
        let (width, last) = (self.qubits + 1, flips.len() - 1);
        // Row i holds the product over `flips[i..]`, so most patterns redo only a row or two.
        let mut rows = vec![0.0; 2 * width * (last + 2)];
        rows[2 * width * (last + 1)..][..width].fill(1.0);
        for pattern in 0..count {
            for level in (0..=last.min(pattern.trailing_zeros() as usize)).rev() {
                let (target, so_far) = rows[2 * width * level..].split_at_mut(2 * width);
                combine(target, so_far, &self.turns[flips[level]], sign(pattern & 1 << level));
            }
            let (cos, sin) = rows[..2 * width].split_at_mut(width);
            flips.iter().for_each(|&qubit| (cos[qubit], sin[qubit]) = (1.0, 0.0));
            let phase = Complex64::new(cos[self.qubits], -sin[self.qubits]);
            visit(pattern, &cos[..self.qubits], &sin[..self.qubits], phase);
        }
    }

    /// The exact mean of a group in `exp(-i gamma C) |+>`, unless it has too many flips.
    pub(super) fn mean<const W: usize>(&self, group: &[PauliString<W>]) -> Option<f64> {
        let (x, flips) = (group[0].x, group[0].x.qubits().collect_vec());
        if flips.len() > MAX_FLIPS_TO_AVERAGE {
            return None;
        }
        let describe = |string: &PauliString<W>| {
            let (ys, zs) = (string.z.gather(&flips), string.z.without(x));
            let power = ys.count_ones() as usize + 3 * zs.count();
            (ys, zs, POWERS_OF_I[power % 4] * string.coefficient)
        };
        let strings = group.iter().map(describe).collect_vec();
        // Flipping all of the flipped spins conjugates a summand, so the last one stays +1.
        let (patterns, mut total) = (1 << (flips.len() - 1), 0.0);
        self.for_patterns(&flips, patterns, |pattern, cos, sin, phase| {
            let all = product(cos);
            let factor = |zs: Mask<W>| match all.abs() < TINY {
                true => {
                    (0..cos.len()).map(|k| if zs.contains(k) { sin[k] } else { cos[k] }).product()
                }
                false => {
                    let (top, bottom) =
                        zs.qubits().fold((all, 1.0), |p, k| (p.0 * sin[k], p.1 * cos[k]));
                    top / bottom
                }
            };
            let summands = strings.iter().map(|&(ys, zs, c)| c * (sign(ys & pattern) * factor(zs)));
            total += (phase * summands.sum::<Complex64>()).re;
        });
        Some(total / patterns as f64)
    }

    /// Takes a group through the layer. It returns false, having done nothing, for one that should
    /// go gate by gate.
    pub(super) fn apply<const W: usize>(
        &self,
        group: &[PauliString<W>],
        truncator: &mut Truncator<W>,
    ) -> Result<bool, Overflow> {
        let (x, flips) = (group[0].x, group[0].x.qubits().collect_vec());
        let Some(factors) = (flips.len() <= MAX_FLIPS_TO_APPLY).then(|| self.factors(&flips))
        else {
            return Ok(false);
        };
        let growth =
            |s: &PauliString<W>| s.z.qubits().map(|k| factors.steepest[k].hypot(1.0)).product();
        if factors.common.iter().any(|common| common.norm() < TINY)
            || group.iter().map(growth).any(|growth: f64| growth > MAX_GROWTH)
        {
            return Ok(false);
        }
        let patterns = factors.common.len();
        let mut rows =
            PatternRows { patterns, zs: Vec::new(), values: Vec::new(), index: Default::default() };
        for string in group {
            let (row, ys) = (rows.find(string.z.without(x)), string.z.gather(&flips));
            rows.values[row * patterns + ys] +=
                POWERS_OF_I[ys.count_ones() as usize % 4] * string.coefficient;
        }
        rows.values.chunks_exact_mut(patterns).for_each(walsh::transform);
        rows.remove_zs(&factors, truncator)?;
        rows.scale(&factors);
        rows.add_zs(&factors, truncator.weight - flips.len(), truncator)?;
        for (&zs, values) in rows.zs.iter().zip(rows.values.chunks_exact_mut(patterns)) {
            walsh::transform(values);
            for (ys, value) in values.iter().enumerate() {
                let count = ys.count_ones() as usize;
                if !(self.flip_symmetric && (count + zs.count()) % 2 == 1) {
                    let coefficient = (value * POWERS_OF_I[3 * count % 4]).re / patterns as f64;
                    truncator.offer(x, zs.scatter(ys, &flips), coefficient);
                }
            }
        }
        Ok(true)
    }

    fn factors(&self, flips: &[usize]) -> PatternFactors {
        let patterns = 1 << flips.len();
        let (mut common, mut tangents) = (Vec::new(), vec![0.0; self.qubits * patterns]);
        self.for_patterns(flips, patterns, |pattern, cos, sin, phase| {
            common.push(phase * product(cos));
            (0..self.qubits).for_each(|k| tangents[k * patterns + pattern] = sin[k] / cos[k]);
        });
        let steepest = |of_k: &[f64]| of_k.iter().fold(0.0, |most, t| t.abs().max(most));
        PatternFactors {
            steepest: tangents.chunks(patterns).map(steepest).collect(),
            common,
            tangents,
        }
    }
}

/// The layer for each spin pattern, as `common` times the product of `1 - i tangent_k Z_k`.
struct PatternFactors {
    common: Vec<Complex64>,
    tangents: Vec<f64>,
    /// For each qubit, the largest tangent over the patterns.
    steepest: Vec<f64>,
}

impl PatternFactors {
    fn tangents(&self, qubit: usize) -> &[f64] {
        &self.tangents[qubit * self.common.len()..][..self.common.len()]
    }
}

/// A group as a value for each set of Zs (row) and each spin pattern of its flips.
struct PatternRows<const W: usize> {
    patterns: usize,
    zs: Vec<Mask<W>>,
    values: Vec<Complex64>,
    index: FxHashMap<Mask<W>, usize>,
}

impl<const W: usize> PatternRows<W> {
    /// Makes the row if it is new.
    fn find(&mut self, zs: Mask<W>) -> usize {
        *self.index.entry(zs).or_insert_with(|| {
            self.zs.push(zs);
            self.values.resize(self.zs.len() * self.patterns, Complex64::ZERO);
            self.zs.len() - 1
        })
    }

    /// Adds `-i tangent Z_k` times a row to the row that this makes of it.
    fn branch(&mut self, row: usize, qubit: usize, factors: &PatternFactors) {
        let target = self.find(self.zs[row].toggled(qubit));
        for (pattern, tangent) in factors.tangents(qubit).iter().enumerate() {
            let value = self.values[row * self.patterns + pattern] * tangent;
            self.values[target * self.patterns + pattern] += Complex64::new(value.im, -value.re);
        }
    }

    fn remove_zs(
        &mut self,
        factors: &PatternFactors,
        truncator: &Truncator<W>,
    ) -> Result<(), Overflow> {
        let present = self.zs.iter().fold(Mask::EMPTY, |all, &zs| all | zs);
        for qubit in present.qubits().filter(|&qubit| factors.steepest[qubit] > 0.0) {
            for row in 0..self.zs.len() {
                if self.zs[row].contains(qubit) {
                    self.branch(row, qubit, factors);
                }
            }
            truncator.check_capacity(self.values.len())?;
        }
        Ok(())
    }

    fn scale(&mut self, factors: &PatternFactors) {
        for (zs, values) in self.zs.iter().zip(self.values.chunks_exact_mut(self.patterns)) {
            values.iter_mut().zip(&factors.common).for_each(|(value, common)| *value *= common);
            for tangents in zs.qubits().map(|qubit| factors.tangents(qubit)) {
                values.iter_mut().zip(tangents).for_each(|(value, t)| *value *= 1.0 + t * t);
            }
        }
    }

    /// Gives no row more than `most` Zs.
    fn add_zs(
        &mut self,
        factors: &PatternFactors,
        most: usize,
        truncator: &mut Truncator<W>,
    ) -> Result<(), Overflow> {
        let steepest = &factors.steepest;
        let mut coupled = (0..steepest.len()).filter(|&k| steepest[k] > 0.0).collect_vec();
        let reach = Mask::of(coupled.iter().copied());
        let full = |zs: &Mask<W>| zs.count() >= most;
        if most > 0 {
            coupled.sort_by(|&a, &b| steepest[b].total_cmp(&steepest[a]));
            // A tangent above 1 makes a small row larger, so the cut-off allows for those to come.
            let mut growth: f64 = coupled.iter().map(|&k| steepest[k].max(1.0)).product();
            let (mut open, mut listed) = (Vec::new(), 0);
            for qubit in coupled {
                open.extend((listed..self.zs.len()).filter(|&row| !full(&self.zs[row])));
                listed = self.zs.len();
                growth /= steepest[qubit].max(1.0);
                for &row in &open {
                    let values = self.values[row * self.patterns..][..self.patterns].iter();
                    let size = || values.map(Complex64::norm_sqr).fold(0.0, f64::max).sqrt();
                    if !self.zs[row].contains(qubit)
                        && truncator.passes(size() * steepest[qubit] * growth)
                    {
                        self.branch(row, qubit, factors);
                    }
                }
                truncator.check_capacity(self.values.len())?;
            }
        }
        truncator.lossy |= self.zs.iter().any(|zs| full(zs) && reach.without(*zs) != Mask::EMPTY);
        Ok(())
    }
}
