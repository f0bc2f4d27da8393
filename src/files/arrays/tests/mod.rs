//! Compares what is read entry by entry, which the command line cannot show.
//!
//! Files from other programs are tested in `tests/interop`.

mod damage;
mod json;
mod mat;
mod pairing;
mod samples;
mod selectors;
mod tables;
mod text;
mod writing;

use ndarray::{Array2, array};
use num_complex::Complex64;
use risqc_base::{ErrorKind, Result};
use tempfile::TempDir;

use super::select::Selected;
use super::{Listing, Pairing, inspect, read_matrix};

const fn c(real: f64, imaginary: f64) -> Complex64 {
    Complex64::new(real, imaginary)
}

/// Neither square nor symmetric, so that no transpose or conjugate goes unseen.
fn channel() -> Array2<Complex64> {
    array![[c(1.5, 2.0), c(-3.0, 0.25), c(5e-7, -6.0)], [c(7.0, -8.5), c(0.0, 1.0), c(-2.5, -4.0)]]
}

fn real<const N: usize>(rows: &[[f64; N]]) -> Array2<Complex64> {
    ndarray::arr2(rows).mapv(Complex64::from)
}

/// A file in a folder of its own. It has no extension, since formats go by their bytes.
struct Sample {
    path: String,
    _folder: TempDir,
}

impl Sample {
    fn new(contents: impl AsRef<[u8]>) -> Self {
        Self::named("sample", contents)
    }

    fn named(name: &str, contents: impl AsRef<[u8]>) -> Self {
        let folder = TempDir::new().unwrap();
        let path = folder.path().join(name).to_str().unwrap().to_owned();
        std::fs::write(&path, contents).unwrap();
        Self { path, _folder: folder }
    }

    fn selector(&self, steps: &str) -> String {
        super::tree::selector_for(&self.path, steps)
    }

    fn read(&self, steps: &str) -> Result<Selected> {
        read_matrix(&self.selector(steps), &Pairing::default())
    }

    #[track_caller]
    fn values(&self, steps: &str) -> Array2<Complex64> {
        self.read(steps).unwrap_or_else(|error| panic!("{steps}: {error}")).values
    }

    fn list(&self) -> Result<Listing> {
        inspect(self.path.as_ref())
    }
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(outcome: Result<T>, words: &str) {
    let error = outcome.expect_err(words);
    assert_eq!(error.kind(), ErrorKind::Input);
    assert!(error.to_string().contains(words), "`{words}` is not in: {error}");
}
