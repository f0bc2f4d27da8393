//! The file beside a program that says what its bits mean.

use std::path::{Path, PathBuf};

use flate2::Crc;
use serde::{Deserialize, Serialize};

use super::circuit::{Angle, Circuit};
use super::copy::{self, Placed};
use super::counts::{Counted, Register};
use super::verify::Claim;
use crate::Result;
use crate::base::error::refuse;
use crate::compiler::device::{DeviceQubit, Dialect};
use crate::files::json::{self, Stored};
use crate::files::text;
use crate::model::angles::Angles;
use crate::model::problem::{Hamiltonian, Support};
use crate::model::problem::{Problem, ProblemRecord, State};
use crate::model::shots::Shots;
use crate::simulators::signed::Kept;
use itertools::Itertools;

/// All that decoding needs; `docs/formats.md` describes each key.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Manifest {
    pub program_crc32: u32,
    pub dialect: Dialect,
    pub device: String,
    pub calibration_date: Option<String>,
    #[serde(flatten)]
    pub angles: Angles,
    /// Whether gamma and beta are inputs. `angles` are then those that the circuit was chosen with.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub parametric: bool,
    /// The device qubit that each classical bit measures.
    pub layout: Vec<DeviceQubit>,
    /// The number by which the program names that qubit.
    pub measured: Vec<u32>,
    /// The logical qubits whose parity each of those qubits starts with.
    pub start: Vec<Vec<usize>>,
    /// The classical bits whose parity is each logical qubit.
    pub readout: Vec<Vec<usize>>,
    /// The classical bits that a twirled program inverts, in ascending order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub flipped: Vec<usize>,
    /// The copies side by side. Qubit u of copy c is logical qubit `c * qubits + u`.
    #[serde(default = "one", skip_serializing_if = "is_one")]
    pub copies: usize,
    /// In a pruned program, the qubits of each term of each layer.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub kept: Option<Vec<Vec<Vec<usize>>>>,
    /// For each classical bit, the calibration's chances of reading 1 for 0 and 0 for 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub readout_errors: Option<Vec<[f64; 2]>>,
    pub source: String,
    pub problem: ProblemRecord,
}

impl Stored for Manifest {
    const FORMAT: &'static str = "risqc-manifest";
    const VERSION: u32 = 3;

    /// A reader of version 1 decodes a pruned program rightly, and knows of no copies. One of
    /// version 2 knows of no inputs and no flipped bits.
    fn version(&self) -> u32 {
        match self.copies {
            _ if self.parametric || !self.flipped.is_empty() => 3,
            1 if self.problem.version() == 1 => 1,
            _ => 2,
        }
    }
}

fn one() -> usize {
    1
}

fn is_one(count: &usize) -> bool {
    *count == 1
}

/// Each layer's terms over all copies, as a manifest lists them.
pub(crate) fn list_kept(
    cost: &Hamiltonian,
    depth: usize,
    copies: &[Option<Kept>],
) -> Vec<Vec<Vec<usize>>> {
    let of_copy = |layer: usize, copy: usize| {
        let terms = copies[copy]
            .as_ref()
            .map_or_else(|| cost.terms().iter().collect_vec(), |kept| kept.layer(layer).collect());
        terms.into_iter().map(move |term| {
            term.support.iter().map(|qubit| copy * cost.qubits() + qubit).collect()
        })
    };
    (0..depth)
        .map(|layer| (0..copies.len()).flat_map(|copy| of_copy(layer, copy)).collect())
        .collect()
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

    /// The problem, if the read-out map fits it.
    pub(crate) fn problem(&self, warnings: &mut Vec<String>) -> Result<Problem> {
        let problem = self.problem.clone().into_problem(warnings)?;
        let qubits = problem.qubits().saturating_mul(self.copies);
        if qubits == 0
            || self.readout.len() != qubits
            || self.measured.len() != qubits
            || self.layout.len() != qubits
            || self.readout.iter().flatten().chain(&self.flipped).any(|&bit| bit >= qubits)
            || !self.flipped.is_sorted_by(|a, b| a < b)
        {
            refuse!("the manifest's read-out map does not fit its {qubits} qubits"; "compile again");
        }
        let are_chances = |errors: &Vec<[f64; 2]>| {
            errors.len() == qubits && errors.iter().flatten().all(|p| (0.0..=1.0).contains(p))
        };
        if !self.readout_errors.as_ref().is_none_or(are_chances) {
            refuse!("the manifest's read-out errors are not two chances for each of its {qubits} bits"; "compile again");
        }
        Ok(problem)
    }

    pub(crate) fn register(&self) -> Register<'_> {
        Register { dialect: self.dialect, measured: &self.measured }
    }

    /// The copies of the program's circuit, each with the terms that it is said to have.
    pub(crate) fn split<A: Angle>(
        &self,
        circuit: &Circuit<[A; 2]>,
        cost: &Hamiltonian,
    ) -> Result<Vec<Placed<A>>> {
        let size = cost.qubits();
        let of_copy = |copy: usize| {
            let Some(layers) = &self.kept else { return Some(None) };
            let is_own = |term: &&Vec<usize>| term.iter().all(|qubit| qubit / size == copy);
            let supports = |layer: &Vec<Vec<usize>>| {
                layer
                    .iter()
                    .filter(is_own)
                    .map(|term| Support::from_sorted(term.iter().map(|qubit| qubit % size)))
                    .collect()
            };
            let layers: Vec<Vec<Support>> = layers.iter().map(supports).collect::<Option<_>>()?;
            Kept::of_supports(cost, &layers)
                .filter(|_| layers.len() == self.angles.depth())
                .map(Some)
        };
        let Some(kept) = (0..self.copies).map(of_copy).collect::<Option<Vec<_>>>() else {
            refuse!("the manifest's kept terms are not those of its cost and layers"; "compile again");
        };
        copy::split(
            Claim {
                circuit,
                qubits: &self.layout,
                witness: &self.start,
                readout: &self.readout,
                flipped: &self.flipped,
                kept: None,
            },
            &kept,
        )
    }

    /// The logical states that measured bits stand for, scored on [`Self::problem`]. Copies are pooled.
    pub(crate) fn shots(&self, problem: &Problem, mut counted: Counted) -> Result<Shots> {
        for (bits, _) in &mut counted {
            self.flipped.iter().for_each(|&bit| bits.toggle(bit));
        }
        let maps = self.readout.chunks(problem.qubits()).collect_vec();
        let total = counted.iter().try_fold(0u64, |total, (_, count)| {
            total.checked_add(count.checked_mul(maps.len() as u64)?)
        });
        if total.is_none() {
            refuse!("it holds more shots than can be counted");
        }
        let logical = counted
            .iter()
            .flat_map(|(bits, count)| maps.iter().map(|map| (read_out(map, bits), *count)));
        let qubits = |map: &&[Vec<usize>]| {
            map.iter().flatten().map(|&bit| self.layout[bit].0).sorted().dedup().collect()
        };
        match Shots::counted(problem, logical.collect()) {
            Some(shots) => Ok(shots.of_copies(maps.iter().map(qubits).collect())),
            None => refuse!("it holds no shots"; r#"counts look like {{"0110": 17, "1011": 4}}"#),
        }
    }
}
