//! What every reader and writer shares: text decoding, versioned JSON, and writes that leave
//! either a whole file or none.

pub(crate) mod arrays;
pub(crate) mod costs;
#[cfg(feature = "fuzzing")]
pub mod fuzzing;
pub(crate) mod json;
pub(crate) mod output;
mod rows;
pub(crate) mod states;
pub(crate) mod table;
pub(crate) mod text;
