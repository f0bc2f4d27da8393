//! The dense linear algebra that the tensor networks share.

pub(crate) mod blocks;
pub(crate) mod matrix;
pub(crate) mod truncation;
