//! Ties elements together, as the control lines of a real panel do.

use risqc_base::{Result, refuse};
use serde::{Deserialize, Serialize};

/// Which elements of a surface share one state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Grouping {
    /// The panel's rows and columns.
    shape: Option<[usize; 2]>,
    group: GroupShape,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged)]
enum GroupShape {
    Run(usize),
    Tile([usize; 2]),
}

impl Grouping {
    /// Each `length` consecutive elements.
    pub fn runs(length: usize) -> Self {
        Self { shape: None, group: GroupShape::Run(length) }
    }

    /// Each `tile` of a panel of this `shape`. Both are rows and columns, and the elements are
    /// stored row by row.
    pub fn tiles(shape: [usize; 2], tile: [usize; 2]) -> Self {
        Self { shape: Some(shape), group: GroupShape::Tile(tile) }
    }

    #[doc(hidden)]
    pub fn with_shape(self, shape: Option<[usize; 2]>) -> Self {
        Self { shape, ..self }
    }

    #[doc(hidden)]
    pub fn shape(&self) -> Option<[usize; 2]> {
        self.shape
    }

    /// The group of each element. Groups, too, count row by row.
    pub(super) fn groups(&self, elements: usize) -> Result<Vec<usize>> {
        if let Some([rows, columns]) = self.shape
            && rows.checked_mul(columns) != Some(elements)
        {
            refuse!(
                "a panel of {rows} x {columns} does not have the channel's {elements} elements (columns)";
                "mend `shape`, or transpose the channel with .' or .T"
            );
        }
        let divides = |part: usize, whole: usize| part > 0 && whole.is_multiple_of(part);
        match (self.group, self.shape) {
            (GroupShape::Run(length), _) if divides(length, elements) => {
                Ok((0..elements).map(|element| element / length).collect())
            }
            (GroupShape::Run(length), _) => refuse!(
                "groups of {length} do not divide the {elements} elements";
                "the nearest that does is `group={}`", nearest_divisor(length, elements)
            ),
            (GroupShape::Tile([high, wide]), Some([rows, columns])) => {
                if !divides(high, rows) || !divides(wide, columns) {
                    refuse!(
                        "tiles of {high} x {wide} do not divide the panel of {rows} x {columns}";
                        "the nearest that does is `group={}x{}`", nearest_divisor(high, rows), nearest_divisor(wide, columns)
                    );
                }
                let tile = |at: usize| at / columns / high * (columns / wide) + at % columns / wide;
                Ok((0..elements).map(tile).collect())
            }
            (GroupShape::Tile([high, wide]), None) => {
                refuse!("tiles of {high} x {wide} need the panel's rows and columns"; "add `shape`, as in `shape=10x10`")
            }
        }
    }
}

fn nearest_divisor(wanted: usize, whole: usize) -> usize {
    let divisors = (1..=whole).filter(|&part| whole.is_multiple_of(part));
    divisors.min_by_key(|part| part.abs_diff(wanted)).unwrap_or(1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tiles_count_row_by_row() {
        let groups = Grouping::tiles([4, 4], [2, 2]).groups(16).unwrap();
        assert_eq!(groups, [0, 0, 1, 1, 0, 0, 1, 1, 2, 2, 3, 3, 2, 2, 3, 3]);
        assert_eq!(Grouping::tiles([2, 3], [2, 1]).groups(6).unwrap(), [0, 1, 2, 0, 1, 2]);
        assert!(Grouping::runs(0).groups(6).is_err() && Grouping::runs(4).groups(6).is_err());
    }
}
