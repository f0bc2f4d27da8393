//! A compiler and simulator for QAOA on reconfigurable intelligent surfaces.

pub mod arrays;
mod error;
mod files;

pub use error::{Error, ErrorKind, Result};
