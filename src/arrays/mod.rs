//! Numeric arrays in the files that researchers keep.
