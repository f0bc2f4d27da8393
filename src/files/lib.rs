//! Reads and writes the user's files: `arrays` has channels, `costs` has graphs, QUBOs and Ising
//! models, and `states` has reflection coefficients.
//!
//! The other modules are what all readers and writers share: text decoding, rows of cells, versioned
//! JSON, CSV reports, and writes that leave either a whole file or none.

pub mod arrays;
pub mod costs;
#[cfg(feature = "fuzzing")]
pub mod fuzzing;
pub mod json;
pub mod output;
pub mod rows;
pub mod states;
pub mod table;
pub mod text;
