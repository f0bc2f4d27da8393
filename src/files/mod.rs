//! What every reader and writer shares: text decoding, versioned JSON, and writes that leave
//! either a whole file or none.

pub(crate) mod json;
pub(crate) mod output;
pub(crate) mod table;
pub(crate) mod text;
