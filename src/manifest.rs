//! The file beside a program that says what its bits mean.

use std::path::{Path, PathBuf};

use flate2::Crc;
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::angles::Angles;
use crate::device::{Dialect, PhysicalQubit};
use crate::error::refuse;
use crate::files::json::{self, Stored};
use crate::files::text;
use crate::problem::{ProblemRecord, State};

/// All that decoding needs; `docs/formats.md` describes each key.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Manifest {
    pub program_crc32: u32,
    pub dialect: Dialect,
    pub device: String,
    pub calibration_date: Option<String>,
    #[serde(flatten)]
    pub angles: Angles,
    /// The device qubit that each classical bit measures.
    pub layout: Vec<PhysicalQubit>,
    /// The number by which the program names that qubit.
    pub measured: Vec<u32>,
    /// The logical qubits whose parity each of those qubits starts with.
    pub start: Vec<Vec<usize>>,
    /// The classical bits whose parity is each logical qubit.
    pub readout: Vec<Vec<usize>>,
    pub source: String,
    pub problem: ProblemRecord,
}

impl Stored for Manifest {
    const FORMAT: &'static str = "risqc-manifest";
    const VERSION: u32 = 1;
}

/// The logical state whose qubits are these parities of the measured bits.
pub(crate) fn read_out(parities: &[Vec<usize>], bits: &State) -> State {
    let is_odd = |&qubit: &usize| parities[qubit].iter().fold(false, |odd, &bit| odd ^ bits[bit]);
    let mut state = State::with_capacity(parities.len());
    state.extend((0..parities.len()).filter(is_odd));
    state
}

impl Manifest {
    /// `ris.qasm` has its manifest in `ris.manifest.json`.
    pub(crate) fn path_beside(program: &Path) -> PathBuf {
        program.with_extension("manifest.json")
    }

    /// A checksum that line ends and indentation do not change.
    pub(crate) fn checksum(program: &str) -> u32 {
        let mut crc = Crc::new();
        for chunk in program.as_bytes().chunks(1 << 16) {
            crc.update(
                &chunk
                    .iter()
                    .copied()
                    .filter(|byte| !byte.is_ascii_whitespace())
                    .collect::<Vec<_>>(),
            );
        }
        crc.sum()
    }

    /// Reads the manifest of a program and checks that they belong together. `path` may also be
    /// the manifest itself.
    pub(crate) fn find(path: &Path) -> Result<Self> {
        let contents = text::read(path)?;
        if json::format_of(&contents).is_some() {
            return Self::from_json(&contents).map_err(|error| error.within(path.display()));
        }
        Self::beside(path, &contents).map_err(|error| {
            error.and_hint("name the program first and the counts second; after an edit on purpose, name the manifest in the program's place")
        })
    }

    /// Reads the manifest beside the program at `path`, and checks it against that program's text.
    pub(crate) fn beside(path: &Path, contents: &str) -> Result<Self> {
        let beside = Self::path_beside(path);
        if !beside.exists() {
            refuse!(
                "{} has no manifest: {} is missing", path.display(), beside.display();
                "keep the two files that compile wrote together"
            );
        }
        let manifest = Self::load(&beside)?;
        if manifest.program_crc32 != Self::checksum(contents) {
            refuse!(
                "{} is not the program that {} was written for", path.display(), beside.display();
                "compile again"
            );
        }
        Ok(manifest)
    }

    /// Refuses a read-out map that does not fit a cost of this size.
    pub(crate) fn check_size(&self, qubits: usize) -> Result<()> {
        if self.readout.len() != qubits
            || self.measured.len() != qubits
            || self.layout.len() != qubits
            || self.readout.iter().flatten().any(|&bit| bit >= qubits)
        {
            refuse!("the manifest's read-out map does not fit its {qubits} qubits"; "compile again");
        }
        Ok(())
    }

    /// The logical state that measured bits stand for.
    pub(crate) fn logical(&self, bits: &State) -> State {
        read_out(&self.readout, bits)
    }
}
