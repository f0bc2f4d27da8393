//! The matrix product state, and how a diagonal operator is multiplied into it.

use std::mem::replace;

use super::site::{SiteTensor, extend};
use crate::linalg::matrix::{DenseMatrix, product};
use crate::linalg::truncation::{BondLimits, KeptBasis, dominant_basis};
use crate::warm_start::Tilt;

/// The sweep back is left out if it would have to store more entries than this: 2 GB.
pub(super) const MAX_STORED: usize = 125_000_000;

/// A function of the spins on a run of sites, as a matrix product.
pub(super) struct DiagonalOperator {
    pub start: usize,
    pub sites: Vec<SiteTensor>,
}

/// A normalised state. The sites on either side of `centre` are isometries that point away from it.
pub(super) struct Chain {
    sites: Vec<SiteTensor>,
    centre: usize,
}

/// What truncation has cost.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Loss {
    /// The logarithm of the share of the squared norm that was kept.
    log_kept: f64,
    /// The largest share discarded at one cut.
    pub worst_cut: f64,
    pub lossy: bool,
}

impl Loss {
    pub(super) fn note(&mut self, basis: &KeptBasis) {
        self.worst_cut = self.worst_cut.max(basis.discarded);
        self.lossy |= basis.lossy;
    }

    pub(super) fn add(&mut self, other: Self) {
        self.log_kept += other.log_kept;
        self.worst_cut = self.worst_cut.max(other.worst_cut);
        self.lossy |= other.lossy;
    }

    /// One minus the product of the shares kept.
    pub(super) fn discarded(&self) -> f64 {
        if self.lossy { (-self.log_kept.exp_m1()).max(self.worst_cut) } else { 0.0 }
    }
}

impl Chain {
    /// A product state.
    pub(super) fn new(tilts: impl Iterator<Item = Tilt>) -> Self {
        let site = |tilt: Tilt| {
            let (sin, cos) = (tilt.from_plus() / 2.0).sin_cos();
            SiteTensor(DenseMatrix::from_fn(2, 1, |bit, _| [cos, -sin][bit].into()))
        };
        Self { sites: tilts.map(site).collect(), centre: 0 }
    }

    pub(super) fn bond(&self) -> usize {
        self.sites.iter().map(SiteTensor::right).max().unwrap_or(1)
    }

    pub(super) fn mix(&mut self, betas: impl Iterator<Item = f64>) {
        self.sites.iter_mut().zip(betas).for_each(|(site, beta)| site.mix(beta));
    }

    /// The sites, with the centre on the first.
    pub(super) fn into_sites(mut self) -> Vec<SiteTensor> {
        self.move_centre(0);
        self.sites
    }

    fn move_centre(&mut self, target: usize) {
        let shift = |from: &SiteTensor, to: &SiteTensor| {
            let basis = dominant_basis(from.tall(), BondLimits::NONE).columns;
            let rest = product(basis.view().adjoint(), from.tall());
            (SiteTensor(basis), to.after(rest.view()))
        };
        for at in self.centre..target {
            (self.sites[at], self.sites[at + 1]) = shift(&self.sites[at], &self.sites[at + 1]);
        }
        for at in (target..self.centre).rev() {
            let (from, to) = shift(&self.sites[at + 1].mirrored(), &self.sites[at].mirrored());
            (self.sites[at + 1], self.sites[at]) = (from.mirrored(), to.mirrored());
        }
        self.centre = target;
    }

    /// Multiplies by a unitary whose sites are right isometries.
    ///
    /// The product is never formed. A sweep to the right chooses each new basis from the reduced
    /// density matrix, in which the operator's bond values count as orthonormal. That is exact
    /// while the controls are unentangled. With `refine`, a sweep back then fits each site to the
    /// true product. The last sites are always contracted exactly from the right, so no bond is
    /// ever larger than the qubits on its right can fill.
    pub(super) fn multiply(
        &mut self,
        operator: &DiagonalOperator,
        limits: BondLimits,
        refine: bool,
    ) -> Loss {
        self.move_centre(operator.start);
        let factors = &operator.sites;
        let sites = &mut self.sites[operator.start..][..factors.len()];
        let meeting = meeting_site(factors, sites, limits.bond);
        let stored = factors.iter().zip(&*sites).map(|(f, site)| f.left() * site.left().pow(2));
        let refine = refine && stored.sum::<usize>() <= MAX_STORED;
        let keep = |from: &DenseMatrix, extended: &DenseMatrix, loss: &mut Loss| {
            let basis = dominant_basis(from.view(), limits);
            loss.note(&basis);
            (product(basis.columns.view().adjoint(), extended.view()), SiteTensor(basis.columns))
        };

        let (mut loss, mut earlier) = (Loss::default(), Vec::new());
        let mut from_left = DenseMatrix::identity(sites[0].left());
        for (factor, site) in factors.iter().zip(&mut *sites).take(meeting) {
            let extended = extend(&from_left, factor, site);
            let (carry, chosen) = keep(&extended, &extended, &mut loss);
            let before = (replace(&mut from_left, carry), replace(site, chosen));
            earlier.extend(refine.then_some(before));
        }
        if !loss.lossy {
            earlier.clear();
        }
        let centre = meeting - earlier.len();
        let mut from_right = DenseMatrix::identity(sites[sites.len() - 1].right());
        for at in (centre..sites.len()).rev() {
            let extended = extend(&from_right, &factors[at].mirrored(), &sites[at].mirrored());
            if at > meeting {
                sites[at] = SiteTensor(DenseMatrix::identity(extended.rows)).mirrored();
                from_right = extended;
                continue;
            }
            let mut site = SiteTensor(product(extended.view(), from_left.view().transpose()));
            if let Some(before) = earlier.pop() {
                (from_left, sites[at - 1]) = before;
                (from_right, site) = keep(&site.0, &extended, &mut loss);
            }
            sites[at] = site.mirrored();
        }
        let kept = sites[centre].0.squared_norm().max(f64::MIN_POSITIVE);
        sites[centre].0.scale(kept.sqrt().recip());
        self.centre = operator.start + centre;
        Loss { log_kept: kept.min(1.0).ln(), ..loss }
    }
}

/// The first site whose right bond can list every state of the sites after it, within the cap and
/// with no more values than the product has there.
fn meeting_site(operator: &[SiteTensor], state: &[SiteTensor], cap: usize) -> usize {
    let last = state.len() - 1;
    let sizes = std::iter::successors(Some(state[last].right()), |size| size.checked_mul(2));
    let listed = (0..=last).rev().zip(sizes).take_while(|&(_, size)| size <= cap);
    let compact = listed.filter(|&(at, size)| size <= operator[at].right() * state[at].right());
    compact.last().map_or(last, |(at, _)| at)
}
