//! A level 5 MAT-file of double matrices, which MATLAB, Octave and SciPy all load.

use std::io::{self, Write};

use ndarray::ArrayView2;
use num_complex::Complex64;

const TEXT: u32 = 1;
const INT32: u32 = 5;
const UINT32: u32 = 6;
const DOUBLE: u32 = 9;
const MATRIX: u32 = 14;

const DOUBLE_CLASS: u32 = 6;
const COMPLEX_FLAG: u32 = 0x800;

/// A matrix with no imaginary part is saved as real, as MATLAB would.
pub(super) fn write(
    out: &mut dyn Write,
    variables: &[(&str, ArrayView2<Complex64>)],
) -> io::Result<()> {
    write!(out, "{:116}", "MATLAB 5.0 MAT-file, written by risqc")?;
    out.write_all(b"\0\0\0\0\0\0\0\0\0\x01IM")?;
    for (name, values) in variables {
        let complex = values.iter().any(|value| value.im != 0.0);
        let flags = DOUBLE_CLASS | if complex { COMPLEX_FLAG } else { 0 };
        let shape = [word(values.nrows())?, word(values.ncols())?];
        let part = |of: fn(&Complex64) -> f64| -> Vec<u8> {
            values.t().iter().flat_map(|value| of(value).to_le_bytes()).collect()
        };
        let mut body = Vec::new();
        element(&mut body, UINT32, [flags, 0].map(u32::to_le_bytes).as_flattened())?;
        element(&mut body, INT32, shape.map(u32::to_le_bytes).as_flattened())?;
        element(&mut body, TEXT, name.as_bytes())?;
        element(&mut body, DOUBLE, &part(|value| value.re))?;
        if complex {
            element(&mut body, DOUBLE, &part(|value| value.im))?;
        }
        element(out, MATRIX, &body)?;
    }
    Ok(())
}

fn element(out: &mut dyn Write, tag: u32, body: &[u8]) -> io::Result<()> {
    out.write_all([tag, word(body.len())?].map(u32::to_le_bytes).as_flattened())?;
    out.write_all(body)?;
    out.write_all(&[0; 8][..body.len().next_multiple_of(8) - body.len()])
}

fn word(count: usize) -> io::Result<u32> {
    let too_large = |_| io::Error::other("a variable of 2 GB does not fit in a MAT-file; use .npy");
    i32::try_from(count).map(i32::cast_unsigned).map_err(too_large)
}
