//! Writes matrices and phases for the user's own scripts.
//!
//! Only numbers and names of our own go into these files, so no text needs escaping.

mod mat;
mod npy;

use std::io::{self, Write};
use std::path::Path;

use itertools::Itertools;
use ndarray::{Array1, Array2, Axis};
use num_complex::Complex64;
use serde_json::json;

use crate::Result;
use crate::error::refuse;
use crate::files::{json, output};

#[derive(Clone, Copy)]
enum Format {
    Mat,
    Npy,
    Csv,
    Json,
}

impl Format {
    fn of(path: &Path) -> Result<Self> {
        match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("mat") => Ok(Self::Mat),
            Some("npy") => Ok(Self::Npy),
            Some("csv") => Ok(Self::Csv),
            Some("json") => Ok(Self::Json),
            _ => refuse!(
                "cannot tell which format to write from the name {}", path.display();
                "end the name with .mat, .npy, .csv or .json"
            ),
        }
    }
}

/// Refuses a name with an unknown extension, so that a long run is not lost at its end.
pub(crate) fn check_output_format(path: &Path) -> Result<()> {
    Format::of(path).map(drop)
}

/// Writes a matrix without losing a bit. `name` is its variable in a MAT-file.
pub(crate) fn write_matrix(path: &Path, name: &str, values: &Array2<Complex64>) -> Result<()> {
    let format = Format::of(path)?;
    output::write(path, |out| match format {
        Format::Mat => mat::write(out, &[(name, values.view())]),
        Format::Npy => {
            npy::write_header(out, "'<c16'", values.shape())?;
            let mut parts = values.iter().flat_map(|value| [value.re, value.im]);
            parts.try_for_each(|part| out.write_all(&part.to_le_bytes()))
        }
        // MATLAB and Octave read `j` as well as `i`, and NumPy reads only `j`.
        Format::Csv => values.rows().into_iter().try_for_each(|row| {
            let cell = |value: &Complex64| format!("{:?}{:+?}j", value.re, value.im);
            writeln!(out, "{}", row.iter().map(cell).format(","))
        }),
        Format::Json => {
            let part = |of: fn(&Complex64) -> f64| {
                values.rows().into_iter().map(|row| row.iter().map(of).collect_vec()).collect_vec()
            };
            json::write(out, &json!({ "real": part(|at| at.re), "imag": part(|at| at.im) }))
        }
    })
}

/// Writes each element's phase in radians and its index in the dictionary, which counts from 0.
/// Every format calls them `phases` and `indices`. Continuous phases have no indices.
pub(crate) fn write_phases(path: &Path, phases: &[f64], indices: Option<&[u32]>) -> Result<()> {
    let format = Format::of(path)?;
    let index = |element: usize| indices.and_then(|indices| indices.get(element)).copied();
    output::write(path, |out: &mut dyn Write| -> io::Result<()> {
        match format {
            Format::Mat => {
                let row = |values: Vec<f64>| {
                    Array1::from(values).mapv(Complex64::from).insert_axis(Axis(0))
                };
                let indices =
                    indices.map(|indices| row(indices.iter().copied().map(f64::from).collect()));
                let phases = row(phases.to_vec());
                let indices = indices.iter().map(|indices| ("indices", indices.view()));
                mat::write(
                    out,
                    &[("phases", phases.view())].into_iter().chain(indices).collect_vec(),
                )
            }
            Format::Npy => {
                let more = if indices.is_some() { ", ('indices', '<i8')" } else { "" };
                npy::write_header(out, &format!("[('phases', '<f8'){more}]"), &[phases.len()])?;
                phases.iter().enumerate().try_for_each(|(element, phase)| {
                    out.write_all(&phase.to_le_bytes())?;
                    index(element)
                        .map_or(Ok(()), |index| out.write_all(&i64::from(index).to_le_bytes()))
                })
            }
            Format::Csv => {
                writeln!(out, "phases{}", if indices.is_some() { ",indices" } else { "" })?;
                phases.iter().enumerate().try_for_each(|(element, phase)| match index(element) {
                    Some(index) => writeln!(out, "{phase:?},{index}"),
                    None => writeln!(out, "{phase:?}"),
                })
            }
            Format::Json => json::write(out, &json!({ "phases": phases, "indices": indices })),
        }
    })
}
