//! Finds the blocks that a matrix falls into, so that work on its zeros can be left out.
//!
//! A cost with only even terms keeps the parity of the bits in the X basis. Each tensor is then
//! exactly zero unless the parities of its indices agree, and products keep those zeros. The blocks
//! are read from the zeros themselves, so bonds need no parity labels. A cost without the symmetry
//! has one block.

use faer::MatRef;
use num_complex::Complex64;

/// Rows and columns, both ascending, that have no other entry in common with the rest.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct MatrixBlock {
    pub rows: Vec<usize>,
    pub columns: Vec<usize>,
}

/// The smallest blocks, less rows and columns of zeros. There is always at least one.
pub(crate) fn blocks(matrix: MatRef<Complex64>) -> Vec<MatrixBlock> {
    let (rows, columns) = matrix.shape();
    let whole = || vec![MatrixBlock { rows: (0..rows).collect(), columns: (0..columns).collect() }];
    // Each row is labelled by one row of its block, and each column by its first row with an entry.
    let (mut labels, mut anchors) = (vec![None; rows], Vec::with_capacity(columns));
    for column in matrix.col_iter() {
        let (mut anchor, mut label, mut filled) = (None, None, 0);
        for (row, _) in column.iter().enumerate().filter(|(_, entry)| **entry != Complex64::ZERO) {
            filled += 1;
            if anchor.is_none() {
                (anchor, label) = (Some(row), labels[row].or(Some(row)));
            }
            match labels[row] {
                None => labels[row] = label,
                other if other == label => {}
                other => labels.iter_mut().filter(|l| **l == other).for_each(|l| *l = label),
            }
        }
        if filled == rows {
            return whole();
        }
        anchors.push(anchor);
    }
    let mut blocks: Vec<MatrixBlock> = (0..rows).map(|_| MatrixBlock::default()).collect();
    for (row, label) in labels.iter().enumerate() {
        label.iter().for_each(|&label| blocks[label].rows.push(row));
    }
    for (column, anchor) in anchors.into_iter().enumerate() {
        anchor.and_then(|row| labels[row]).iter().for_each(|&at| blocks[at].columns.push(column));
    }
    blocks.retain(|block| !block.rows.is_empty());
    if blocks.is_empty() { whole() } else { blocks }
}

impl MatrixBlock {
    /// The columns in which these rows of `matrix` have an entry.
    pub(crate) fn reached_from(rows: &[usize], matrix: MatRef<Complex64>) -> Self {
        let is_reached = |&at: &usize| rows.iter().any(|&row| matrix[(row, at)] != Complex64::ZERO);
        Self { rows: rows.to_vec(), columns: (0..matrix.ncols()).filter(is_reached).collect() }
    }
}

#[cfg(test)]
mod tests {
    use faer::Mat;

    use super::*;

    fn of(pattern: &[&str]) -> Vec<(Vec<usize>, Vec<usize>)> {
        let entry = |row: usize, at: usize| f64::from(pattern[row].as_bytes()[at] == b'x').into();
        let matrix = Mat::from_fn(pattern.len(), pattern[0].len(), entry);
        blocks(matrix.as_ref()).into_iter().map(|block| (block.rows, block.columns)).collect()
    }

    #[test]
    fn a_late_column_joins_blocks_and_zeros_belong_to_none() {
        let found = of(&["x...x", ".x...", ".....", "..x.x", ".x..."]);
        assert_eq!(found, [(vec![0, 3], vec![0, 2, 4]), (vec![1, 4], vec![1])]);
        for whole in [["x.", "xx"], ["..", ".."]] {
            assert_eq!(of(&whole), [(vec![0, 1], vec![0, 1])]);
        }
    }
}
