//! A part of a stored array, described but not yet read.

use ndarray::{Array2, ShapeBuilder};
use num_complex::Complex64;
use risqc_base::{Error, Result, refuse};

use super::indexing::PositionMap;
use super::value::{Array, Entries, EntryRequest, MemoryOrder};
use super::{limits, shape};

#[derive(Clone)]
pub(super) struct View {
    array: Array,
    shape: Vec<usize>,
    picks: Vec<PositionMap>,
    /// Applied to each entry in turn: conjugates, and real or imaginary parts.
    maps: Vec<fn(Complex64) -> Complex64>,
}

impl View {
    pub fn of(array: Array) -> Self {
        Self { shape: array.shape.clone(), array, picks: Vec::new(), maps: Vec::new() }
    }

    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    pub fn is_complex(&self) -> bool {
        self.array.complex
    }

    pub fn pick(&mut self, pick: PositionMap) -> Result<()> {
        self.shape = pick.shape();
        self.picks.push(pick);
        shape::checked_count(&self.shape).map(drop)
    }

    pub fn conjugate(&mut self) {
        self.maps.push(|value| value.conj());
    }

    pub fn keep_part(&mut self, imaginary: bool) {
        self.maps.push(if imaginary { |value| value.im.into() } else { |value| value.re.into() });
        self.array.complex = false;
        self.array.labels = Default::default();
    }

    /// Drops axes of length 1, down to two. No entry changes its position.
    pub fn squeeze(&mut self) {
        self.shape = shape::squeezed(&self.shape);
    }

    /// Reverses the axes, which leaves a single axis as it is.
    pub fn transpose(&mut self) -> Result<()> {
        self.pick(PositionMap::permutation(&self.shape, (0..self.shape.len()).rev()))
    }

    /// The header of each column, if this is a part of a table that has one.
    pub fn labels(&self) -> Option<Vec<&str>> {
        let labels = &self.array.labels;
        let (&columns, rest) = self.shape.split_last()?;
        let rows: usize = rest.iter().product();
        let label = |column| labels[self.origin(column * rows)[1]].as_str();
        let fits = rows > 0 && !labels.is_empty() && columns <= limits::SELECTED_ENTRIES;
        fits.then(|| (0..columns).map(label).collect())
    }

    /// The index, on each axis of the stored array, of the entry at a column-major position.
    pub fn origin(&self, position: usize) -> Vec<usize> {
        shape::unravel(self.source_of(position), &self.array.shape)
    }

    fn source_of(&self, position: usize) -> usize {
        self.picks.iter().rev().fold(position, |position, pick| pick.source_of(position))
    }

    pub fn entries(&mut self) -> &mut Entries {
        &mut self.array.entries
    }

    /// Where each entry is stored, column by column. A view that is too large to read has none.
    pub fn positions(&self) -> impl Iterator<Item = usize> {
        let count =
            Some(self.shape.iter().product()).filter(|&count| count <= limits::SELECTED_ENTRIES);
        let stored = &self.array.shape;
        let reversed: Vec<usize> = stored.iter().rev().copied().collect();
        let row_major = PositionMap::permutation(&reversed, (0..stored.len()).rev());
        (0..count.unwrap_or(0)).map(move |slot| match self.array.order {
            MemoryOrder::ColumnMajor => self.source_of(slot),
            MemoryOrder::RowMajor => row_major.source_of(self.source_of(slot)),
        })
    }

    /// Reads a view of at most two axes. One axis gives a row.
    pub fn read(&self) -> Result<Array2<Complex64>> {
        let count: usize = self.shape.iter().product();
        let shown = shape::describe(&self.shape);
        if count == 0 {
            refuse!("the selection is empty ({shown})"; "check the variable and its ranges");
        } else if count > limits::SELECTED_ENTRIES {
            refuse!(
                "a {shown} matrix is past the limit of {} entries", limits::SELECTED_ENTRIES;
                "select the part that is one channel"
            );
        }
        let wanted =
            self.positions().enumerate().map(|(slot, position)| EntryRequest { position, slot });
        let mut wanted: Vec<EntryRequest> = wanted.collect();
        wanted.sort_unstable_by_key(|entry| entry.position);

        let mut values = vec![Complex64::ZERO; count];
        self.array.entries.fetch(&wanted, &mut values)?;
        for map in &self.maps {
            values.iter_mut().for_each(|value| *value = map(*value));
        }
        let columns = self.shape.last().copied().unwrap_or(1);
        Array2::from_shape_vec((count / columns, columns).f(), values)
            .map_err(|cause| Error::internal(cause.to_string()))
    }
}
