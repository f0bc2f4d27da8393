//! IBM's arrays of bits in base 64: Qiskit's `BitArray` and NumPy arrays as `RuntimeEncoder` saves
//! them, and the Executor's tensors.

use std::io::Read;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use flate2::read::ZlibDecoder;
use risqc_base::{Error, Result, refuse};
use risqc_files::arrays::npy_bytes;
use risqc_model::problem::state_of_bits;
use risqc_model::tally::Tally;
use serde::Deserialize;
use serde_json::Value;

use super::{BitOrder, Register};

/// The most bytes that one array may unpack to.
const MAX_BYTES: u64 = 1 << 30;

/// The most sets in one array. Sets without shots take no bytes, so the size does not bound them.
const MAX_SETS: usize = 1 << 20;

/// The shots of an array whose last two axes are the shots and their bits.
pub(super) struct PackedShots {
    /// A set for each entry of the other axes, row by row.
    pub sets: Vec<Tally>,
    pub has_other_axes: bool,
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::input(format!("its array of shots is damaged: {cause}"))
}

fn decoded(encoded: &Value) -> Result<Vec<u8>> {
    let text = encoded.as_str().ok_or_else(|| damaged("it is not text in base 64"))?;
    BASE64_STANDARD.decode(text).map_err(damaged)
}

fn inflated(compressed: &[u8]) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    ZlibDecoder::new(compressed).take(MAX_BYTES + 1).read_to_end(&mut bytes).map_err(damaged)?;
    if bytes.len() as u64 > MAX_BYTES {
        refuse!("its array of shots is past the limit of {} MiB", MAX_BYTES >> 20; "decode the shots in parts");
    }
    Ok(bytes)
}

impl Register<'_> {
    /// `None` if the value is none of these arrays.
    pub(super) fn packed(&self, value: &Value) -> Result<Option<PackedShots>> {
        let inner = &value["__value__"];
        match value["__type__"].as_str() {
            Some("BitArray") => self.bit_array(inner).map(Some),
            Some("ndarray") if inner.is_string() => self.numpy_rows(inner).map(Some),
            None if value["data"].is_string() && value["dtype"].is_string() => {
                self.tensor(value).map(Some)
            }
            _ => Ok(None),
        }
    }

    /// A NumPy file with a row of bytes for each shot, in which the last byte is the lowest.
    fn bit_array(&self, array: &Value) -> Result<PackedShots> {
        self.check_own_order("a BitArray", BitOrder::FirstRight)?;
        let file = inflated(&decoded(&array["array"]["__value__"])?)?;
        let bytes = npy_bytes(&file).ok_or_else(|| damaged("it is no NumPy array of bytes"))?;
        let (bits, width) = (self.measured.len(), self.measured.len().div_ceil(8));
        self.check_width(array["num_bits"].as_u64())?;
        if bytes.shape().last() != Some(&width) {
            refuse!("its array of shape {:?} is not shots of {bits} bits", bytes.shape());
        }
        let rows = bytes.to_shape((bytes.len() / width, width)).map_err(damaged)?;
        self.split(bytes.shape(), |shot, bit| {
            rows[[shot, width - 1 - bit / 8]] >> (bit % 8) & 1 == 1
        })
    }

    /// A NumPy file with a truth value or a byte for each bit.
    fn numpy_rows(&self, encoded: &Value) -> Result<PackedShots> {
        let file = inflated(&decoded(encoded)?)?;
        let bytes = npy_bytes(&file).filter(|bytes| bytes.iter().all(|&byte| byte < 2));
        let Some(bytes) = bytes else {
            refuse!("its NumPy array does not hold 0 and 1 with the type bool or uint8"; "save shots with one of those types");
        };
        let bits = self.measured.len();
        self.check_width(Some(bytes.shape().last().map_or(0, |&width| width as u64)))?;
        let rows = bytes.to_shape((bytes.len() / bits, bits)).map_err(damaged)?;
        self.split(bytes.shape(), |shot, bit| rows[[shot, self.column_of(bit)]] == 1)
    }

    /// One stream of bits, the low bit of a byte first, with no gaps between shots.
    fn tensor(&self, tensor: &Value) -> Result<PackedShots> {
        self.check_own_order("an Executor's tensor", BitOrder::FirstLeft)?;
        let shape = Vec::<usize>::deserialize(&tensor["shape"]).map_err(damaged)?;
        let (bits, dtype) = (self.measured.len(), &tensor["dtype"]);
        let size =
            shape.iter().copied().try_fold(1, usize::checked_mul).map(|size| size.div_ceil(8));
        // The first version of the format is not compressed.
        let raw = decoded(&tensor["data"])?;
        let bytes = match inflated(&raw) {
            Ok(bytes) if Some(bytes.len()) == size => bytes,
            _ if Some(raw.len()) == size => raw,
            other => other?,
        };
        if Some(bytes.len()) != size || shape.last() != Some(&bits) || dtype != "bool" {
            refuse!(
                "its {dtype} tensor of shape {shape:?} and {} bytes is not shots of {bits} bits",
                bytes.len()
            );
        }
        self.split(&shape, |shot, bit| {
            let at = shot * bits + bit;
            bytes[at / 8] >> (at % 8) & 1 == 1
        })
    }

    /// Cuts an array of this shape into its sets, given the value of each bit of each shot.
    fn split(&self, shape: &[usize], is_set: impl Fn(usize, usize) -> bool) -> Result<PackedShots> {
        let (others, shots) = match shape {
            [others @ .., shots, _] => (others, *shots),
            _ => (&[][..], 1),
        };
        let sets = others.iter().copied().try_fold(1, usize::checked_mul);
        let Some(sets) = sets.filter(|&sets| sets <= MAX_SETS) else {
            refuse!("its array of shape {shape:?} has too many sets"; "the limit is {MAX_SETS}");
        };
        let state = |shot| state_of_bits((0..self.measured.len()).map(|bit| is_set(shot, bit)));
        let set = |set: usize| (set * shots..).take(shots).map(|shot| (state(shot), 1)).collect();
        Ok(PackedShots { sets: (0..sets).map(set).collect(), has_other_axes: !others.is_empty() })
    }
}
