//! Braket's `results.json`, for a task that is known to be ours.

use itertools::Itertools;
use risqc_base::{Result, refuse};
use risqc_compiler::counts::{Register, program_set};
use risqc_model::problem::{State, state_of_bits};
use risqc_model::tally::Tally;
use serde::Deserialize;
use serde_json::Value;

use crate::provider::{DecodedResult, check_count};

/// The result of one program, or of a program set with one executable in each program.
pub fn read(result: Value, _: &Value, registers: &[Register]) -> Result<DecodedResult> {
    if let [only] = registers {
        return Ok(DecodedResult::from_iter([of_circuit(result, only)?]));
    }
    let executables = program_set::executables(&result)?;
    check_count(executables.len(), registers)?;
    let outcome = |(executable, register)| match executable {
        Ok(result) => of_circuit(result, register).map(Ok),
        Err(reason) => Ok(Err(reason)),
    };
    let outcomes = executables.into_iter().zip(registers).map(outcome).try_collect()?;
    Ok(DecodedResult { outcomes, ..DecodedResult::default() })
}

/// Unlike `decode`, which may have been given the wrong file, this lets a device report more qubits
/// than the program measured.
fn of_circuit(mut result: Value, register: &Register) -> Result<Tally> {
    let Ok(reported) = Vec::<u32>::deserialize(&result["measuredQubits"]) else {
        refuse!("it has no measuredQubits");
    };
    let column = |qubit| reported.iter().position(|other| other == qubit);
    let Some(columns) = register.measured.iter().map(column).collect::<Option<Vec<_>>>() else {
        refuse!("its measuredQubits lack one that the program measures");
    };
    // Braket's own SDK turns to the probabilities when the list of shots is empty.
    if result["measurements"].as_array().is_some_and(Vec::is_empty) {
        result["measurements"] = Value::Null;
    }
    let rows = Register { measured: &reported, ..*register }.structured(&result)?.pooled()?;
    let ours =
        |(row, count): (&State, u64)| (state_of_bits(columns.iter().map(|&at| row[at])), count);
    Ok(rows.runs().map(ours).sorted().collect())
}

#[cfg(test)]
mod tests {
    use risqc_compiler::device::Dialect;
    use serde_json::json;

    use super::*;

    #[test]
    fn columns_may_be_in_any_order_and_more_than_were_asked_for() {
        let result = json!({
            "measuredQubits": [7, 0, 2, 5],
            "measurements": [],
            "measurementProbabilities": {"1100": 0.75, "0110": 0.25},
            "taskMetadata": {"shots": 4},
        });
        let read = |measured| of_circuit(result.clone(), &Register::new(Dialect::Braket, measured));
        let ones = |(state, count): (&State, u64)| (state.ones().collect_vec(), count);
        let counted = read(&[2, 5, 7]).unwrap().runs().map(ones).collect_vec();
        assert_eq!(counted, [(vec![0], 1), (vec![2], 3)]);
        assert!(read(&[2, 3]).is_err());
    }
}
