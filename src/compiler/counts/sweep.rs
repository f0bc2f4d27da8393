//! Counts that hold many runs of one program, as a sweep over its angles gives them.

use risqc_base::Result;
use serde_json::Value;

use super::{Outcome, Register, program_set};

/// The runs, with any shape of parameters flattened row by row.
pub struct SweepCounts {
    pub sets: Vec<Outcome>,
    /// Whether the provider took them for different circuits.
    pub of_several_circuits: bool,
}

impl Register<'_> {
    /// `None` if the value is one set of counts.
    pub fn sweep(&self, value: &Value) -> Result<Option<SweepCounts>> {
        if program_set::is_one(value) {
            let outcome = |executable| match executable {
                Ok(result) => self.structured(&result).map(Ok),
                Err(reason) => Ok(Err(format!("it failed: {reason}"))),
            };
            let sets =
                program_set::executables(value)?.into_iter().map(outcome).collect::<Result<_>>()?;
            let of_several_circuits = value[program_set::PROGRAMS].get(1).is_some();
            return Ok(Some(SweepCounts { sets, of_several_circuits }));
        }
        if let Some((key, inner)) = self.unwrapped(value)? {
            let lists_circuits = key == "results" && inner.get(1).is_some();
            let mark = |it: SweepCounts| SweepCounts {
                of_several_circuits: it.of_several_circuits || lists_circuits,
                ..it
            };
            return Ok(self.sweep(inner)?.map(mark));
        }
        let items = value.as_array().map_or(&[][..], Vec::as_slice);
        match items {
            [only @ Value::Object(_)] => return self.sweep(only),
            [Value::Object(_), ..] => {}
            // A row of numbers is a shot, and a row of anything more is a set of shots.
            [row, ..]
                if matches!(row[0], Value::Array(_) | Value::String(_) | Value::Object(_)) => {}
            _ => return Ok(None),
        }
        let mut all = SweepCounts { sets: Vec::new(), of_several_circuits: false };
        for item in items {
            let number = all.sets.len() + 1;
            let within = |error: risqc_base::Error| error.within(format_args!("set {number}"));
            match self.sweep(item).map_err(within)? {
                Some(inner) => {
                    all.sets.extend(inner.sets);
                    all.of_several_circuits |= inner.of_several_circuits;
                }
                None => all.sets.push(Ok(self.structured(item).map_err(within)?)),
            }
        }
        Ok(Some(all))
    }
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;
    use risqc_model::problem::state_text;
    use serde_json::json;

    use super::*;
    use crate::device::Dialect;

    const REGISTER: Register = Register { dialect: Dialect::Ibm, measured: &[4, 7] };

    fn read(value: &Value) -> Result<Option<String>> {
        let set = |outcome: Outcome| match outcome {
            Ok(counted) => {
                counted.iter().map(|(bits, n)| format!("{n}x{}", state_text(bits))).join("+")
            }
            Err(reason) => reason,
        };
        Ok(REGISTER.sweep(value)?.map(|sweep| sweep.sets.into_iter().map(set).join(", ")))
    }

    fn forms() -> [Value; 6] {
        let executable = |index, row| json!({"inputsIndex": index, "measuredQubits": [7, 4], "measurements": [row]});
        [
            json!([{"01": 1}, {"10": 1}]),
            json!([[[1, 0]], [[0, 1]]]),
            json!([[["01"]], [["10"]]]),
            json!({"results": [{"data": {"c": {"samples": [["0x1"], ["0x2"]], "num_bits": 2}}}]}),
            json!({"results": [{"counts": {"0x1": 1}}, {"counts": {"0x2": 1}}]}),
            json!({"programResults": [{"executableResults": [executable(1, [1, 0]), executable(0, [0, 1])]}]}),
        ]
    }

    #[test]
    fn every_form_keeps_its_sets_apart_and_in_order() {
        for form in forms() {
            assert_eq!(read(&form).unwrap().unwrap(), "1x10, 1x01", "{form}");
        }
        for plain in [json!({"01": 1}), json!([{"01": 1}]), json!([[1, 0], [0, 1]]), json!(["01"])]
        {
            assert_eq!(read(&plain).unwrap(), None, "{plain}");
        }
        assert!(read(&json!([{"01": 1}, {"1": 1}])).unwrap_err().cause().starts_with("set 2"));
        assert!(read(&json!({"samples": [["0x1"]], "num_bits": 3})).is_err());
    }

    #[test]
    fn a_program_set_may_have_failures_and_probabilities() {
        let shares = json!({"measuredQubits": [4, 7], "measurementProbabilities": {"10": 1.0}});
        let failure = json!({"failureMetadata": {"failureReason": "too warm"}});
        let mut set = json!({"programResults": ["p/0/results.json"], "taskMetadata": "about.json"});
        let mut files = |path: &str| {
            Ok(match path {
                "about.json" => Some(json!({"requestedShots": 30})),
                "p/0/results.json" => Some(json!({"executableResults": ["e/0", "e/1", "e/2"]})),
                "p/0/e/0" => Some(shares.clone()),
                "p/0/e/1" => Some(failure.clone()),
                _ => None,
            })
        };
        assert!(read(&set).is_err());
        program_set::gather(&mut set, &mut files).unwrap();
        let expected = "10x10, it failed: too warm, it failed: it did not run";
        assert_eq!(read(&set).unwrap().unwrap(), expected);
    }

    #[test]
    fn a_damaged_sweep_is_refused_or_fits_the_register() {
        for text in forms()
            .iter()
            .flat_map(|form| risqc_base::testing::damaged(&form.to_string()).collect_vec())
        {
            let Ok(value) = serde_json::from_str(&text) else { continue };
            match REGISTER.sweep(&value) {
                Ok(sweep) => {
                    let mut shots = sweep.into_iter().flat_map(|it| it.sets).flatten().flatten();
                    assert!(shots.all(|(bits, _)| bits.len() == 2), "{text}");
                }
                Err(error) => assert_eq!(error.kind(), risqc_base::ErrorKind::Input, "{text}"),
            }
        }
    }
}
