//! A QCS result: a stream of values for each read-out, and the translation's map from bits to them.
//!
//! Both are stored in the JSON form of their protocol buffers.

use itertools::Itertools;
use risqc_base::{Error, Result, refuse};
use risqc_compiler::counts::Register;
use risqc_model::problem::state_of_bits;
use serde::Deserialize;
use serde_json::Value;

use super::messages::{EncryptedJob, TranslateResponse};
use crate::provider::DecodedResult;

/// A translation that can be run and read.
pub(super) struct Translation {
    pub job: EncryptedJob,
    /// The stream of each bit of `ro`.
    streams: Vec<String>,
}

impl Translation {
    /// Refuses one that has no job, or no stream for one of the first `bits`.
    pub(super) fn read(stored: &Value, bits: usize) -> Result<Self> {
        let Ok(TranslateResponse { job: Some(job), metadata }) =
            TranslateResponse::deserialize(stored)
        else {
            refuse!("the translation holds no job");
        };
        let mappings = metadata.unwrap_or_default().readout_mappings;
        let stream = |bit| {
            // Quil lets the first bit go without its index.
            let bare = || mappings.get("ro").filter(|_| bit == 0);
            let stream = mappings.get(&format!("ro[{bit}]")).or_else(bare).cloned();
            stream
                .ok_or_else(|| Error::input(format!("the translation does not read out ro[{bit}]")))
        };
        Ok(Self { job, streams: (0..bits).map(stream).try_collect()? })
    }
}

pub fn read(result: Value, request: &Value, registers: &[Register]) -> Result<DecodedResult> {
    let Translation { streams, .. } =
        Translation::read(&request["translation"], registers[0].measured.len())?;
    let column = |stream: &String| {
        let values = &result["readoutValues"][stream]["integerValues"]["values"];
        match Vec::<u8>::deserialize(values) {
            Ok(column) if column.iter().all(|&bit| bit <= 1) => Ok(column),
            _ => refuse!("its stream {stream:?} is missing, or not of 0 and 1"),
        }
    };
    let columns: Vec<Vec<u8>> = streams.iter().map(column).try_collect()?;
    let Ok(shots) = columns.iter().map(|column| column.len()).all_equal_value() else {
        refuse!("its streams differ in their numbers of shots");
    };
    let shot = |shot: usize| (state_of_bits(columns.iter().map(|column| column[shot] == 1)), 1);
    let counted = (0..shots).map(shot).collect();
    Ok(DecodedResult::from_iter([counted]))
}
