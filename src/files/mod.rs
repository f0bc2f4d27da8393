//! Reads and writes the user's files: `arrays` has channels, `costs` has graphs, QUBOs and Ising
//! models, and `states` has reflection coefficients.
//!
//! The other modules are what all readers and writers share: text decoding, rows of cells, versioned
//! JSON, CSV reports, and writes that leave either a whole file or none.

pub(crate) mod arrays;
pub(crate) mod costs;
#[cfg(feature = "fuzzing")]
pub mod fuzzing;
pub(crate) mod json;
pub(crate) mod output;
pub(crate) mod rows;
pub(crate) mod states;
pub(crate) mod table;
pub(crate) mod text;
