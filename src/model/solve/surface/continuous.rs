//! The best unrestricted phases, with an upper bound that is proved by duality.
//!
//! A direct path is treated as one more element, so the power is `|A z|^2` with `|z_j| = 1`. For any
//! positive `y` it is at most `(sum y) lambda_max(A diag(1/y) A^H)`, a matrix of ports by ports. The
//! tightest `y` comes from the semidefinite relaxation, which is solved by the same ascent on unit
//! vectors in place of phases.

use ndarray::{Array1, Array2, Axis, concatenate};
use num_complex::Complex64;
use risqc_base::Result;
use risqc_base::numeric::spectrum::Spectrum;
use risqc_base::numeric::{first_best, squared_norm};
use risqc_base::parallel::par_map;
use risqc_base::runtime::{checkpoint, random_stream};

use super::landscape::{Landscape, dot, inner};
use crate::problem::ensembles::gaussian;
use crate::problem::spectrum::smaller_gram;
use crate::problem::{Surface, wrap_phase};

const MAX_SWEEPS: usize = 2000;
const MAX_STARTS: usize = 64;

/// The relative gap at which the phases count as proven optimal.
const CERTIFIED_GAP: f64 = 1e-9;

/// The sweeps behind the bound that comes with a search, and the most ports for which it is quick.
const BOUND_SWEEPS: usize = 24;
const BOUND_PORTS: usize = 128;

/// The work behind the baseline of rounded phases.
const BASELINE_STARTS: u64 = 3;
const BASELINE_SWEEPS: usize = 24;

pub struct ContinuousSolution {
    pub phases: Vec<f64>,
    pub power: f64,
    /// No phases whatever give more power than this.
    pub upper_bound: f64,
    pub certified: bool,
}

pub fn solve_continuous(surface: &Surface, starts: usize, seed: u64) -> Result<ContinuousSolution> {
    let paths = PropagationPaths::of_phases(&surface.with_few_ports());
    let relaxed = paths.relaxed(MAX_SWEEPS, seed);
    let rounded = |start: usize| {
        let projection = gaussian((relaxed.ncols(), 1), &mut random_stream(seed, start as u64 + 1));
        paths.ascend(relaxed.dot(&projection), MAX_SWEEPS)
    };
    let found = par_map(0..starts.clamp(1, MAX_STARTS), rounded);
    let best = first_best(&found, |z| paths.multipliers(z).sum()).unwrap_or(&found[0]);

    let z = anchored(surface, best);
    let power = surface.power_at(&z);
    let upper_bound = paths.dual_bound(best)?.min(paths.dual_bound(&relaxed)?);
    let phases = z.iter().map(|z| wrap_phase(z.arg())).collect();
    Ok(ContinuousSolution {
        phases,
        power,
        upper_bound,
        certified: upper_bound <= power * (1.0 + CERTIFIED_GAP),
    })
}

/// The direct path has phase 0. Without one, the first element has.
fn anchored(surface: &Surface, found: &Array2<Complex64>) -> Array1<Complex64> {
    let anchor = found[[if surface.direct().is_some() { found.nrows() - 1 } else { 0 }, 0]].conj();
    found.iter().take(surface.elements()).map(|z| z * anchor).collect()
}

/// The usual baseline: good unrestricted phases, each then moved to the state that is nearest in phase.
pub(in crate::solve) fn rounded(surface: &Surface, seed: u64) -> Vec<u32> {
    let paths = PropagationPaths::of_phases(&surface.with_few_ports());
    let climb = |start: u64| {
        paths.ascend(
            gaussian((paths.own.len(), 1), &mut random_stream(seed, start)),
            BASELINE_SWEEPS,
        )
    };
    let found = par_map(0..BASELINE_STARTS, climb);
    let best = first_best(&found, |z| paths.multipliers(z).sum()).unwrap_or(&found[0]);
    // A state that reflects nothing has no phase to be near.
    let turns: Vec<Complex64> =
        surface.reflection().deployed.iter().map(|z| z / z.norm().max(1e-300)).collect();
    let nearest =
        |z: &Complex64| first_best(0..turns.len(), |&at| dot(turns[at], *z)).unwrap_or(0) as u32;
    anchored(surface, best).iter().map(nearest).collect()
}

/// A cost that no state can pass, if one is quick to find.
///
/// The gain is convex in each `z_j`, so on the disc that holds the points it is largest at the rim.
pub(super) fn cost_bound(landscape: &Landscape) -> Result<Option<f64>> {
    let surface = landscape.surface;
    if surface.ports() > BOUND_PORTS {
        return Ok(None);
    }
    let paths = PropagationPaths::new(surface, landscape.radius, surface.fixed_path());
    let power = paths.dual_bound(&paths.relaxed(BOUND_SWEEPS, 0))?;
    // The first corner lies on the rim.
    Ok(Some(power + surface.reflection().slack(landscape.corners[0]) * surface.own_powers().sum()))
}

/// A row for each element and for the direct path, with an entry for each port.
struct PropagationPaths {
    rows: Array2<Complex64>,
    own: Vec<f64>,
}

impl PropagationPaths {
    fn of_phases(surface: &Surface) -> Self {
        Self::new(surface, 1.0, surface.direct())
    }

    /// For elements whose reflection has that `amplitude`.
    fn new(surface: &Surface, amplitude: f64, direct: Option<&Array1<Complex64>>) -> Self {
        let reflected = surface.channel().t().mapv(|a| a * amplitude);
        let direct = direct.map(|direct| direct.view().insert_axis(Axis(0)));
        let rows: Vec<_> = [Some(reflected.view()), direct].into_iter().flatten().collect();
        let rows = concatenate(Axis(0), &rows).expect("the direct path has an entry for each port");
        let rows = rows.as_standard_layout().into_owned();
        let own = rows.outer_iter().map(squared_norm).collect();
        Self { rows, own }
    }

    fn relaxed(&self, sweeps: usize, seed: u64) -> Array2<Complex64> {
        // An optimum of the relaxation has rank at most sqrt(n), and at most that of the channel.
        let (size, ports) = self.rows.dim();
        self.ascend(
            gaussian((size, size.isqrt().min(ports) + 1), &mut random_stream(seed, 0)),
            sweeps,
        )
    }

    /// Turns each path's vector in turn into the unit vector along its local field, until none moves.
    fn ascend(&self, mut vectors: Array2<Complex64>, sweeps: usize) -> Array2<Complex64> {
        for mut vector in vectors.outer_iter_mut() {
            let length = squared_norm(&vector).sqrt();
            vector /= Complex64::from(length);
        }
        let ports = self.rows.ncols();
        let rows = self.rows.as_slice().expect("the rows are in order").chunks_exact(ports);
        let mut received: Vec<Complex64> = vectors.t().dot(&self.rows).iter().copied().collect();
        let mut field = vec![Complex64::ZERO; vectors.ncols()];
        for _ in 0..sweeps {
            checkpoint();
            let mut moved: f64 = 0.0;
            for (j, (row, own)) in rows.clone().zip(&self.own).enumerate() {
                for (part, received) in received.chunks_exact(ports).enumerate() {
                    field[part] = inner(row, received) - vectors[[j, part]] * own;
                }
                let length = squared_norm(&field).sqrt();
                // A smaller field is only the rounding error of subtracting the path's own part.
                if length <= 1e-14 * own {
                    continue;
                }
                for (part, received) in received.chunks_exact_mut(ports).enumerate() {
                    let unit = field[part] * length.recip();
                    let change = unit - std::mem::replace(&mut vectors[[j, part]], unit);
                    received.iter_mut().zip(row).for_each(|(y, a)| *y += a * change);
                    moved = moved.max(change.norm_sqr());
                }
            }
            if moved < 1e-20 {
                break;
            }
        }
        vectors
    }

    /// The `y` that makes `vectors` stationary, if they are. Its sum is then their value.
    fn multipliers(&self, vectors: &Array2<Complex64>) -> Array1<f64> {
        let fields = self.rows.mapv(|a| a.conj()).dot(&self.rows.t().dot(vectors));
        fields.mapv(|field| field.norm_sqr()).sum_axis(Axis(1)).mapv(f64::sqrt)
    }

    fn dual_bound(&self, vectors: &Array2<Complex64>) -> Result<f64> {
        let (mut y, mut weighted) = (self.multipliers(vectors), self.rows.clone());
        for ((y, &own), mut row) in y.iter_mut().zip(&self.own).zip(weighted.outer_iter_mut()) {
            *y = y.max(own).max(f64::MIN_POSITIVE);
            row *= Complex64::from(y.sqrt().recip());
        }
        let largest = Spectrum::of(&smaller_gram(&weighted))?.largest();
        // The last factor covers the rounding of the eigenvalue.
        Ok(y.sum() * largest * (1.0 + 64.0 * y.len() as f64 * f64::EPSILON))
    }
}
