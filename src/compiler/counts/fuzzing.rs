//! The entry point for the target in `fuzz/`. It panics if the reader breaks a promise.

use risqc_base::ErrorKind;

use super::{BitOrder, Register};
use crate::device::Dialect;

/// Reads a file as the counts of a register of four bits, with and without a stated order.
pub fn read_counts(file: &[u8]) {
    let text = String::from_utf8_lossy(file);
    for order in [None, Some(BitOrder::FirstLeft)] {
        match (Register { order, ..Register::new(Dialect::Ibm, &[0, 1, 2, 3]) }).parse(&text) {
            Ok(counts) => {
                let mut runs = counts.sets.iter().flatten().flat_map(|tally| tally.runs());
                assert!(runs.all(|(state, count)| state.len() == 4 && count > 0));
            }
            Err(error) => assert_eq!(error.kind(), ErrorKind::Input, "{error}"),
        }
    }
}
