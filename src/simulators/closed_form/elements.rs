//! One layer on a surface of any order.
//!
//! The mixer turns an element's `z` into a matrix whose entries, the *moves*, flip at most two of
//! its spins. Given a move of element j and one of element k, every third element l contributes
//! the factor `mean_c exp(2 i gamma Re(conj(z_c) (R_lj dz_j + R_lk dz_k)))`. Over all pairs of
//! moves that mean is one matrix product, so the whole takes `N^3 / 2` small products.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};
use itertools::{Itertools, iproduct};
use num_complex::Complex64;
use risqc_base::Runtime;
use risqc_base::numeric::walsh::sign;
use risqc_model::problem::{Factor, Surface};

use super::gains_of;
use crate::timing::CLOSED_FORM_TRIPLE;

/// The moves of the first element are taken this many at a time, to stay in cache.
const TILE: usize = 144;

/// A move: the entry `<to| z |from>` of the mixed `z`, with that of the mixed `conj(z)`.
#[derive(Clone, Copy)]
struct Transition {
    from: usize,
    to: usize,
    plain: Complex64,
    conjugate: Complex64,
}

/// The moves of the sum of `factors`, sorted by the spins that they flip.
fn moves(surface: &Surface, factors: &[Factor], beta: f64) -> Vec<Transition> {
    let (sin, cos) = (2.0 * beta).sin_cos();
    let size = surface.points().len();
    let entry = |(flips, from): (usize, usize)| {
        let mut holders = factors.iter().filter(|f| flips & !(f.mask as usize) == 0).peekable();
        holders.peek()?;
        let (mut plain, mut conjugate) = (Complex64::ZERO, Complex64::ZERO);
        for factor in holders {
            // Each Z becomes `cos Z + sin Y`, and `Y = i X Z`.
            let staying = factor.mask.count_ones() - flips.count_ones();
            let size = cos.powi(staying as i32) * sign(factor.mask as usize & from);
            let amplitude = Complex64::new(0.0, sin).powu(flips.count_ones()) * size;
            plain += factor.weight * amplitude;
            conjugate += factor.weight.conj() * amplitude;
        }
        Some(Transition { from, to: from ^ flips, plain, conjugate })
    };
    iproduct!(0..size, 0..size).filter_map(entry).collect()
}

pub(super) fn seconds(surface: &Surface) -> f64 {
    let pairs_of_moves = (moves(surface, surface.factors(), 0.0).len() as f64).powi(2) / 2.0;
    let triples = (surface.elements() as f64).powi(3) / 2.0;
    let [state, pair, once] = CLOSED_FORM_TRIPLE;
    triples * (pairs_of_moves * (state * surface.points().len() as f64 + pair) + once)
}

pub(super) fn gain(surface: &Surface, gamma: f64, beta: f64, runtime: &Runtime) -> f64 {
    let layer = SurfaceLayer { surface, gamma };
    let of_levels = moves(surface, &surface.reflection().level_factors, beta);
    let moves = moves(surface, surface.factors(), beta);
    // Reversing both moves conjugates a summand, so the first element needs only half of its moves.
    let forward = moves.iter().copied().filter(|step| step.from <= step.to).collect_vec();
    let elements = 0..surface.elements();
    let pieces =
        iproduct!(elements.clone().array_combinations(), forward.chunks(TILE)).collect_vec();
    let pair_gains = gains_of(pieces, runtime, |(pair, tile)| layer.pair_gain(pair, tile, &moves));
    let alone = |j: usize| {
        layer.mean(j, 2.0 * surface.bias()[j], &moves)
            + layer.mean(j, surface.own_powers()[j].into(), &of_levels)
    };
    pair_gains.into_iter().chain(elements.map(alone)).sum()
}

struct SurfaceLayer<'a> {
    surface: &'a Surface,
    gamma: f64,
}

impl SurfaceLayer<'_> {
    /// `exp(i gamma C)` of the coupling alone, for each point of `mover` and each of `other`.
    fn turns(&self, mover: usize, other: usize) -> Mat<Complex64> {
        let points = self.surface.points();
        let coupling = 2.0 * self.gamma * self.surface.gram()[[other, mover]];
        Mat::from_fn(points.len(), points.len(), |a, c| {
            Complex64::cis((points[c].conj() * coupling * points[a]).re)
        })
    }

    /// The phase that each move of `mover` picks up from each point of `other`.
    fn phases(&self, mover: usize, other: usize, moves: &[Transition]) -> Mat<Complex64> {
        let turns = self.turns(mover, other);
        Mat::from_fn(moves.len(), turns.ncols(), |index, c| {
            turns[(moves[index].to, c)] * turns[(moves[index].from, c)].conj()
        })
    }

    /// The phase that a move picks up from the fixed path and the element's own level.
    fn own_phase(&self, element: usize, step: &Transition) -> Complex64 {
        let change = self.surface.points()[step.to] - self.surface.points()[step.from];
        let levels = &self.surface.reflection().levels;
        let own = self.surface.own_powers()[element] * (levels[step.to] - levels[step.from]);
        Complex64::cis(self.gamma * (2.0 * (self.surface.bias()[element] * change).re + own))
    }

    /// The real part of `weight` times the mean of what `moves` stand for, on element j.
    fn mean(&self, j: usize, weight: Complex64, moves: &[Transition]) -> f64 {
        if weight == Complex64::ZERO || moves.is_empty() {
            return 0.0;
        }
        let size = self.surface.points().len() as f64;
        let mut summands = moves.iter().map(|m| m.plain * self.own_phase(j, m)).collect_vec();
        for other in (0..self.surface.elements()).filter(|&other| other != j) {
            let phases = self.phases(j, other, moves);
            summands.iter_mut().zip(phases.row_iter()).for_each(|(s, row)| *s *= row.sum() / size);
        }
        (weight * summands.iter().sum::<Complex64>()).re / size
    }

    /// What the moves `of_j`, and their reverses, add to the mean of `2 Re(conj(z_j) R_jk z_k)`.
    fn pair_gain(&self, [j, k]: [usize; 2], of_j: &[Transition], of_k: &[Transition]) -> f64 {
        let size = self.surface.points().len() as f64;
        let (coupling, turns) = (self.surface.gram()[[j, k]], self.turns(j, k));
        let twice = |step: &Transition| if step.from == step.to { 1.0 } else { 2.0 };
        let row_weights = of_j.iter().map(|m| self.own_phase(j, m) * twice(m)).collect_vec();
        let column_weights = of_k.iter().map(|m| self.own_phase(k, m)).collect_vec();
        let mut summands = Mat::from_fn(of_j.len(), of_k.len(), |row, column| {
            let (a, b) = (&of_j[row], &of_k[column]);
            let entry = coupling * a.conjugate * b.plain + coupling.conj() * a.plain * b.conjugate;
            let turn = turns[(a.to, b.to)] * turns[(a.from, b.from)].conj();
            entry * turn * row_weights[row] * column_weights[column]
        });
        let mut factors = Mat::zeros(of_j.len(), of_k.len());
        for other in (0..self.surface.elements()).filter(|other| ![j, k].contains(other)) {
            let (by_j, by_k) = (self.phases(j, other, of_j), self.phases(k, other, of_k));
            let mean = Complex64::from(size.recip());
            matmul(&mut factors, Accum::Replace, by_j, by_k.transpose(), mean, Par::Seq);
            for column in 0..of_k.len() {
                let summands = summands.col_as_slice_mut(column).iter_mut();
                summands.zip(factors.col_as_slice(column)).for_each(|(s, factor)| *s *= factor);
            }
        }
        summands.sum().re / (size * size)
    }
}
