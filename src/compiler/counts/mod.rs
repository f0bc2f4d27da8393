//! Reads measured bits in the forms that each SDK and service gives them.
//!
//! A file is a `table`, or a `document` whose `tree` holds counts, lists of shots or `packed` arrays.
//! Every form ends in a [`Tally`] for each set of shots, in which bit i of a state is `c[i]`.

pub(crate) mod correction;
mod document;
mod file;
#[cfg(feature = "fuzzing")]
pub mod fuzzing;
mod packed;
pub mod program_set;
mod register;
mod table;
#[cfg(test)]
mod tests;
mod tree;

use risqc_base::{Result, refuse};
use risqc_model::tally::Tally;

pub use self::register::{BitOrder, Register};

/// What one of several circuits gave, or why it gave nothing.
pub type Outcome = Result<Tally, String>;

const EXAMPLE: &str = r#"counts look like {"0110": 17, "1011": 4}; the results of IBM's and Braket's SDKs are read too"#;

/// The runs of one program that a result holds.
#[derive(Default)]
pub struct Counts {
    /// The sets of shots, with any shape of parameters flattened row by row.
    pub sets: Vec<Outcome>,
    /// Whether they came as a list of sets, which may have just one.
    pub is_sweep: bool,
    /// Whether the provider took them for different circuits.
    pub of_several_circuits: bool,
    /// Whether the provider flipped bits at random before it measured them. That has been undone.
    pub was_flipped: bool,
    /// What was skipped or guessed.
    pub notes: Vec<String>,
}

impl From<Tally> for Counts {
    fn from(only: Tally) -> Self {
        Self { sets: vec![Ok(only)], ..Self::default() }
    }
}

impl Counts {
    /// All its sets as one.
    pub fn pooled(mut self) -> Result<Tally> {
        if self.of_several_circuits {
            refuse!("it holds the results of {} circuits", self.sets.len(); "keep those of this program alone");
        }
        let mut sets = self.sets.drain(..).map(|set| set.map_err(risqc_base::Error::input));
        let mut all = sets.next().transpose()?.unwrap_or_default();
        for set in sets {
            all.add_images(&set?, |state| [state.clone()]);
        }
        Ok(all)
    }
}
