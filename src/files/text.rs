//! Turns the bytes of a text file into a string.

use std::path::Path;

use crate::{Error, Result};

/// Reads a text file.
pub(crate) fn read(path: &Path) -> Result<String> {
    std::fs::read_to_string(path)
        .map_err(|cause| Error::input(format!("cannot read {}: {cause}", path.display())))
}
