//! The best unrestricted phases, with an upper bound that is proved by duality.
//!
//! A direct path is treated as one more element, so the power is `z^H R z` with `|z_j| = 1`. For any
//! real `y` it is at most `sum y + n lambda_max(R - diag y)`. The tightest `y` comes from the
//! semidefinite relaxation, which is solved by the same ascent on unit vectors in place of phases.

use ndarray::{Array1, Array2, Axis, concatenate};
use num_complex::Complex64;
use rayon::prelude::*;

use crate::Result;
use crate::numeric::first_best;
use crate::numeric::spectrum::{Spectrum, adjoint};
use crate::problem::ensembles::gaussian;
use crate::problem::{Surface, wrap_phase};
use crate::runtime::random_stream;

const MAX_SWEEPS: usize = 2000;
const MAX_STARTS: usize = 64;

/// The relative gap at which the phases count as proven optimal.
const CERTIFIED_GAP: f64 = 1e-9;

pub(crate) struct ContinuousSolution {
    pub phases: Vec<f64>,
    pub power: f64,
    /// No phases whatever give more power than this.
    pub upper_bound: f64,
    pub certified: bool,
}

pub(crate) fn solve_continuous(
    surface: &Surface,
    starts: usize,
    seed: u64,
) -> Result<ContinuousSolution> {
    let direct = surface.direct().map(|direct| direct.view().insert_axis(Axis(1)));
    let columns: Vec<_> = [Some(surface.channel().view()), direct].into_iter().flatten().collect();
    let paths = concatenate(Axis(1), &columns).expect("the direct path has an entry for each port");
    let gram = adjoint(&paths).dot(&paths);
    let size = gram.nrows();

    // An optimum of the relaxation has rank at most sqrt(n), and at most that of R.
    let rank = size.isqrt().min(surface.ports()) + 1;
    let relaxed = ascend(&gram, gaussian((size, rank), &mut random_stream(seed, 0)));
    let rounded = |start: usize| {
        let projection = gaussian((rank, 1), &mut random_stream(seed, start as u64 + 1));
        ascend(&gram, relaxed.dot(&projection))
    };
    let found: Vec<_> = (0..starts.clamp(1, MAX_STARTS)).into_par_iter().map(rounded).collect();
    let best = first_best(&found, |z| multipliers(&gram, z).sum()).unwrap_or(&found[0]);

    // The direct path has phase 0. Without one, the first element has.
    let anchor = best[[if surface.direct().is_some() { size - 1 } else { 0 }, 0]].conj();
    let z: Array1<Complex64> = best.iter().take(surface.elements()).map(|z| z * anchor).collect();
    let power = surface.power_at(&z);
    let upper_bound = dual_bound(&gram, best)?.min(dual_bound(&gram, &relaxed)?);
    let phases = z.iter().map(|z| wrap_phase(z.arg())).collect();
    Ok(ContinuousSolution {
        phases,
        power,
        upper_bound,
        certified: upper_bound <= power * (1.0 + CERTIFIED_GAP),
    })
}

/// Turns each row in turn into the unit vector along the pull of the others, until none moves.
fn ascend(gram: &Array2<Complex64>, mut rows: Array2<Complex64>) -> Array2<Complex64> {
    let length =
        |row: &Array1<Complex64>| row.iter().map(|entry| entry.norm_sqr()).sum::<f64>().sqrt();
    for mut row in rows.outer_iter_mut() {
        row /= Complex64::from(length(&row.to_owned()));
    }
    let mut columns = rows.t().as_standard_layout().into_owned();
    for _ in 0..MAX_SWEEPS {
        crate::runtime::checkpoint();
        let mut moved: f64 = 0.0;
        for (j, couplings) in gram.outer_iter().enumerate() {
            let pull = columns.dot(&couplings) - &columns.column(j) * couplings[j];
            if length(&pull) > 0.0 {
                let unit = &pull / length(&pull);
                moved = moved.max(length(&(&unit - &columns.column(j))));
                columns.column_mut(j).assign(&unit);
            }
        }
        if moved < 1e-10 {
            break;
        }
    }
    columns.reversed_axes()
}

/// The `y` that makes `rows` stationary. Its sum is their value.
fn multipliers(gram: &Array2<Complex64>, rows: &Array2<Complex64>) -> Array1<f64> {
    (gram.dot(rows) * rows.mapv(|entry| entry.conj())).mapv(|product| product.re).sum_axis(Axis(1))
}

fn dual_bound(gram: &Array2<Complex64>, rows: &Array2<Complex64>) -> Result<f64> {
    let y = multipliers(gram, rows);
    let excess = Spectrum::of(&(gram - Array2::from_diag(&y.mapv(Complex64::from))))?.largest();
    let size = y.len() as f64;
    // The last factor covers the rounding of the eigenvalue.
    Ok((y.sum() + size * excess) * (1.0 + 64.0 * size * f64::EPSILON))
}
