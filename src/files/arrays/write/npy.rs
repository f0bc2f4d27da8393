//! The header of a `.npy` file, version 1.

use std::io::{self, Write};

/// `descr` is the element type as a Python literal. The entries follow in row-major order.
pub(super) fn write_header(out: &mut dyn Write, descr: &str, shape: &[usize]) -> io::Result<()> {
    const PREFIX_BYTES: usize = 10;
    let shape: String = shape.iter().map(|length| format!("{length}, ")).collect();
    let header = format!("{{'descr': {descr}, 'fortran_order': False, 'shape': ({shape}), }}");
    // Spaces and a line end bring the entries to a multiple of 64 bytes.
    let length = (PREFIX_BYTES + header.len() + 1).next_multiple_of(64) - PREFIX_BYTES;
    out.write_all(b"\x93NUMPY\x01\x00")?;
    out.write_all(&(length as u16).to_le_bytes())?;
    writeln!(out, "{header:0$}", length - 1)
}
