//! IBM's results: the sampler's, as JSON or as Qiskit encodes them, and the executor's.

use std::iter::zip;

use risqc_base::{Result, refuse};
use risqc_compiler::counts::Register;
use serde_json::Value;

use crate::provider::{DecodedResult, check_count};

const UNKNOWN_FORM: &str = "it holds no register c in a form that IBM's sampler or executor writes";

/// The outcomes of the register `c` of each of a job's circuits.
pub fn read(result: Value, _: &Value, registers: &[Register]) -> Result<DecodedResult> {
    let lists = ["/results", "/data", "/__value__/pub_results"];
    let Some(circuits) = lists.iter().find_map(|path| result.pointer(path)?.as_array()) else {
        refuse!("{UNKNOWN_FORM}");
    };
    check_count(circuits.len(), registers)?;
    let read_one = |(circuit, register): (&Value, &Register)| {
        let holders = ["/data", "/results", "/__value__/data/__value__/fields"];
        let mut holders = holders.iter().filter_map(|path| circuit.pointer(path));
        match holders.find(|holder| holder.get("c").is_some()) {
            Some(holder) => register.structured(holder)?.pooled(),
            None => refuse!("{UNKNOWN_FORM}"),
        }
    };
    zip(circuits, registers).map(read_one).collect()
}

#[cfg(test)]
mod tests {
    use risqc_compiler::device::Dialect;
    use serde_json::json;

    use super::*;

    fn ones(result: &Value) -> Result<Vec<(Vec<usize>, u64)>> {
        let register = Register::new(Dialect::Ibm, &[0; 10]);
        let counted = read(result.clone(), &Value::Null, &[register])?.outcomes.remove(0).unwrap();
        let totals = counted.totals();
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
        for data in ["eJxj5uMA", "not base64", "AAAAAAAA"] {
            assert!(ones(&executor(data, json!([2, 10]))).is_err(), "{data}");
        }
    }
}
