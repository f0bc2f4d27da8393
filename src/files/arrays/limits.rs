//! Bounds on the memory and time that reading a file may take. `docs/files.md` lists them for users.
//!
//! A few bytes can claim any size, so each bound is checked before the memory or time is spent.

/// Entries in the matrix that a selector leaves. The array it is cut from may be far larger.
pub(super) const SELECTED_ENTRIES: usize = 1 << 21;

/// Entries in one array. It keeps every byte offset far from overflow.
pub(super) const ARRAY_ENTRIES: u64 = 1 << 48;

/// Nonzero entries, and columns, of a sparse matrix.
pub(super) const SPARSE_ENTRIES: usize = 1 << 21;

/// Axes of one array.
pub(super) const AXES: usize = 32;

/// Structs, cells and lists inside one another.
pub(super) const NESTING: usize = 32;

/// Variables in a file, fields in a struct, or arrays in an archive.
pub(super) const NAMES: usize = 1 << 16;

/// Values that one listing, or one search for the only matrix, looks at.
pub(super) const LISTED_VALUES: usize = 10_000;

/// Arrays, fields and cells in a JSON or Octave text file.
pub(super) const TEXT_VALUES: usize = 1 << 18;

/// Cells, or elements of a struct array, in a v7.3 file, where they can only be opened together.
pub(super) const HDF5_CELLS: usize = 1 << 16;

/// Bytes in one chunk of an HDF5 array, which is unpacked whole.
pub(super) const HDF5_CHUNK_BYTES: usize = 32 << 20;

/// Columns of a text table.
pub(super) const TABLE_COLUMNS: usize = 1 << 18;

/// Lines of titles and comments above a text table, and lines of text below it.
pub(super) const TABLE_MARGIN_LINES: usize = 10_000;

/// Bytes in one name.
pub(super) const NAME_BYTES: usize = 1 << 10;

/// Bytes in the header of a `.npy` array.
pub(super) const NPY_HEADER_BYTES: usize = 1 << 16;

/// Characters in a selector, after the path.
pub(super) const SELECTOR_LENGTH: usize = 1 << 16;

/// Fields, indices and transposes in one selector.
pub(super) const SELECTOR_STEPS: usize = 128;

/// Indices in one list of a selector, with its ranges written out.
pub(super) const LIST_ENTRIES: usize = 1 << 16;

/// Bytes that a file of the given size may unpack to. Fading is noise and hardly compresses; the
/// fixed part is for the arrays of zeros that sit beside it in a workspace.
pub(super) fn unpacked_bytes(file_bytes: u64) -> u64 {
    file_bytes.saturating_mul(32).saturating_add(512 << 20)
}

/// Bytes of headers and indices that may be read from an HDF5 file of the given size. Only links
/// that run in circles come near it.
pub(super) fn hdf5_metadata_bytes(file_bytes: u64) -> u64 {
    file_bytes.saturating_mul(3).saturating_add(16 << 20)
}
