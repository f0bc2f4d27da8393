//! The three forms of IBM's results. Their shape tells them apart.

use std::io::Read;
use std::iter::zip;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use flate2::read::ZlibDecoder;
use risqc_base::{Error, Result, refuse};
use risqc_compiler::counts::{Counted, Register};
use risqc_files::arrays::npy_bytes;
use serde::Deserialize;
use serde_json::Value;

use crate::provider::http::MAX_REPLY_BYTES;
use crate::provider::service::each_shot;
use crate::provider::{DecodedResult, check_count};

const UNKNOWN_FORM: &str = "it holds no register c in a form that IBM's sampler or executor writes";

/// The outcomes of the register `c` of each of a job's circuits.
pub fn read(result: Value, _: &Value, registers: &[Register]) -> Result<DecodedResult> {
    let lists = ["/results", "/data", "/__value__/pub_results"];
    let Some(circuits) = lists.iter().find_map(|path| result.pointer(path)?.as_array()) else {
        refuse!("{UNKNOWN_FORM}");
    };
    check_count(circuits.len(), registers)?;
    zip(circuits, registers).map(|(circuit, register)| of_circuit(circuit, register)).collect()
}

fn of_circuit(result: &Value, register: &Register) -> Result<Counted> {
    let bits = register.measured.len();
    if let Some(samples) = result.pointer("/data/c/samples") {
        return register.parse(&samples.to_string());
    }
    if let Some(tensor) = result.pointer("/results/c") {
        return from_tensor(tensor, bits);
    }
    match result.pointer("/__value__/data/__value__/fields/c/__value__") {
        Some(array) => from_bit_array(array, bits),
        None => refuse!("{UNKNOWN_FORM}"),
    }
}

fn unpack(encoded: &str) -> Result<Vec<u8>> {
    let compressed = BASE64_STANDARD.decode(encoded).map_err(damaged)?;
    let mut bytes = Vec::new();
    let mut inflated = ZlibDecoder::new(&compressed[..]).take(MAX_REPLY_BYTES as u64);
    inflated.read_to_end(&mut bytes).map(|_| bytes).map_err(damaged)
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::input(format!("its array of shots is damaged: {cause}"))
}

/// The executor's form: one stream of bits, the low bit of a byte first, with no gaps between shots.
fn from_tensor(tensor: &Value, bits: usize) -> Result<Counted> {
    #[derive(Deserialize)]
    struct IbmTensor {
        data: String,
        shape: Vec<usize>,
        dtype: String,
    }
    let IbmTensor { data, shape, dtype } = IbmTensor::deserialize(tensor).map_err(damaged)?;
    let bytes = unpack(&data)?;
    let size = shape.iter().copied().try_fold(1, usize::checked_mul);
    let size = size.filter(|size| size.div_ceil(8) == bytes.len() && shape.last() == Some(&bits));
    let Some(size) = size.filter(|_| dtype == "bool") else {
        refuse!(
            "its {dtype} tensor of shape {shape:?} and {} bytes is not shots of {bits} bits",
            bytes.len()
        );
    };
    Ok(each_shot(size / bits, bits, |shot, bit| {
        let at = shot * bits + bit;
        bytes[at / 8] >> (at % 8) & 1 == 1
    }))
}

/// Qiskit's form: a NumPy file with a row of bytes for each shot, in which the last byte is the lowest.
fn from_bit_array(array: &Value, bits: usize) -> Result<Counted> {
    let file = unpack(array["array"]["__value__"].as_str().unwrap_or_default())?;
    let bytes =
        npy_bytes(&file).ok_or_else(|| damaged("it is not a whole NumPy array of bytes"))?;
    let (shape, width) = (bytes.shape(), bits.div_ceil(8));
    if array["num_bits"] != bits || shape.last() != Some(&width) {
        refuse!("its array of shape {shape:?} is not shots of {bits} bits");
    }
    let rows = bytes.to_shape((bytes.len() / width, width)).map_err(damaged)?;
    Ok(each_shot(rows.nrows(), bits, |shot, bit| {
        rows[[shot, width - 1 - bit / 8]] >> (bit % 8) & 1 == 1
    }))
}

#[cfg(test)]
mod tests {
    use risqc_compiler::device::Dialect;
    use serde_json::json;

    use super::*;

    fn ones(result: &Value) -> Result<Vec<(Vec<usize>, u64)>> {
        let register = Register { dialect: Dialect::Ibm, measured: &[0; 10] };
        let counted = read(result.clone(), &Value::Null, &[register])?.outcomes.remove(0).unwrap();
        let totals = itertools::Itertools::into_grouping_map(counted.into_iter()).sum();
        Ok(totals.into_iter().map(|(state, count)| (state.ones().collect(), count)).collect())
    }

    fn executor(data: &str, shape: Value) -> Value {
        json!({"data": [{"results": {"c": {"data": data, "shape": shape, "dtype": "bool"}}}]})
    }

    #[test]
    fn sampler_and_executor_give_the_same_bits() {
        let sampler = json!({"results": [{"data": {"c": {"samples": ["0x203", "0x203"]}}}]});
        for result in [sampler, executor("eJxj5uMAAAAwABo=", json!([2, 10]))] {
            assert_eq!(ones(&result).unwrap(), [(vec![0, 1, 9], 2)]);
        }
    }

    #[test]
    fn a_tensor_that_does_not_add_up_is_refused() {
        let shapes = [json!([3, 10]), json!([4, 5]), json!([]), json!([u64::MAX, 10])];
        for shape in shapes {
            assert!(ones(&executor("eJxj5uMAAAAwABo=", shape)).is_err());
        }
        for data in ["eJxj5uMA", "not base64", "AAAA"] {
            assert!(ones(&executor(data, json!([2, 10]))).is_err(), "{data}");
        }
    }
}
