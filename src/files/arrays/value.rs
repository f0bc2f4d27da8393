//! What every format is read into: a tree of arrays, structs and cells.
//!
//! The tree is lazy. Opening a member reads its header alone, and numbers are fetched only for the
//! entries that a selector asks for. So a slice of a large stack costs little memory, and a
//! variable that we cannot use never gets in the way of its neighbours.

use std::collections::BTreeMap;
use std::rc::Rc;

use num_complex::Complex64;
use risqc_base::{Error, Result, refuse};

use super::{limits, shape};

/// An opened file.
pub(super) struct Document {
    /// The format, as its users call it.
    pub format: &'static str,
    pub notation: Notation,
    pub root: FileValue,
    /// What the reader decided on the user's behalf, such as a skipped header.
    pub notes: Vec<String>,
}

impl Document {
    pub fn new(format: &'static str, notation: Notation, root: FileValue) -> Self {
        Self { format, notation, root, notes: Vec::new() }
    }
}

/// How the owner of a file writes indices. Selectors accept both; we suggest this one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Notation {
    Matlab,
    NumPy,
}

#[derive(Clone)]
pub(super) enum FileValue {
    Array(Array),
    Collection(Collection),
    /// A variable that is listed but cannot be a channel.
    Unusable {
        class: String,
        shape: Option<Vec<usize>>,
        refusal: Option<Error>,
    },
}

/// Which axis runs fastest in storage.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum MemoryOrder {
    ColumnMajor,
    RowMajor,
}

/// Numbers of any type, widened to double precision as they are fetched.
#[derive(Clone)]
pub(super) struct Array {
    pub shape: Vec<usize>,
    pub order: MemoryOrder,
    /// The element type in the owner's words, such as `single` or `float32`.
    pub class: String,
    pub complex: bool,
    /// The header of each column, for a table that has one.
    pub labels: Rc<[String]>,
    pub entries: Entries,
}

impl Array {
    pub fn new(
        shape: Vec<usize>,
        order: MemoryOrder,
        class: impl Into<String>,
        complex: bool,
        entries: Entries,
    ) -> Result<Self> {
        shape::checked_count(&shape)?;
        Ok(Self { shape, order, class: class.into(), complex, labels: Rc::default(), entries })
    }

    pub fn count(&self) -> usize {
        self.shape.iter().product()
    }

    /// Whether it is real text with an even last axis. Text is often given complex numbers as
    /// pairs, with nothing to say so.
    pub fn may_be_pairs(&self) -> bool {
        self.class == "real"
            && self.count() > 0
            && self.shape.last().is_some_and(|last| last % 2 == 0)
    }

    /// Whether it is more than a scalar or a mask, and so could be a channel.
    pub fn is_matrix(&self) -> bool {
        self.count() > 1 && !matches!(self.class.as_str(), "logical" | "bool")
    }
}

/// A request for the entry stored at `position`, to be put at `slot` of the result.
#[derive(Clone, Copy, Debug)]
pub(super) struct EntryRequest {
    pub position: usize,
    pub slot: usize,
}

type Fetch = dyn Fn(&[EntryRequest], &mut [Complex64]) -> Result<()>;

/// Where an array's numbers come from.
#[derive(Clone)]
pub(super) struct Entries(Rc<Fetch>);

impl Entries {
    /// Entries that are read together, as [`Self::fetch`] describes.
    pub fn new(fetch: impl Fn(&[EntryRequest], &mut [Complex64]) -> Result<()> + 'static) -> Self {
        Self(Rc::new(fetch))
    }

    /// Entries that are each found from their position.
    pub fn by_position(entry: impl Fn(usize) -> Result<Complex64> + 'static) -> Self {
        Self::new(move |wanted, values| {
            for request in wanted {
                values[request.slot] = entry(request.position)?;
            }
            Ok(())
        })
    }

    pub fn dense(values: Vec<Complex64>) -> Self {
        Self::by_position(move |position| Ok(values[position]))
    }

    pub fn sparse(nonzero: BTreeMap<usize, Complex64>) -> Self {
        Self::by_position(move |position| Ok(nonzero.get(&position).copied().unwrap_or_default()))
    }

    /// Fills the slots of `values`, which start as zeros. Positions ascend and lie inside the
    /// array, so a compressed stream is read once and forwards.
    pub fn fetch(&self, wanted: &[EntryRequest], values: &mut [Complex64]) -> Result<()> {
        (self.0)(wanted, values)
    }

    /// The entries at some ascending positions.
    pub fn at(&self, positions: &[usize]) -> Result<Vec<Complex64>> {
        let wanted = (0..).zip(positions).map(|(slot, &position)| EntryRequest { position, slot });
        let mut values = vec![Complex64::ZERO; positions.len()];
        self.fetch(&wanted.collect::<Vec<_>>(), &mut values).map(|()| values)
    }

    /// The first `count` entries in storage order.
    pub fn first(&self, count: usize) -> Result<Vec<Complex64>> {
        const BATCH: usize = 1 << 20;
        let mut values = Vec::with_capacity(count);
        for start in (0..count).step_by(BATCH) {
            values.extend(self.at(&Vec::from_iter(start..count.min(start + BATCH)))?);
        }
        Ok(values)
    }
}

/// A cell array, a struct array, or the named variables of a file.
#[derive(Clone)]
pub(super) struct Collection {
    pub shape: Vec<usize>,
    /// The field names of a struct; `None` for a cell array.
    pub fields: Option<Rc<[String]>>,
    open: Rc<dyn Fn(usize) -> Result<FileValue>>,
}

impl Collection {
    /// `open` counts members with the field running fastest, then elements in column-major order.
    pub fn new(
        shape: Vec<usize>,
        fields: Option<Vec<String>>,
        open: impl Fn(usize) -> Result<FileValue> + 'static,
    ) -> Result<Self> {
        let names = fields.as_ref().map_or(1, Vec::len);
        check_names(names)?;
        shape::checked_count(&[shape::checked_count(&shape)?, names])?;
        Ok(Self { shape, fields: fields.map(Rc::from), open: Rc::new(open) })
    }

    pub fn count(&self) -> usize {
        self.shape.iter().product()
    }

    /// Members in each element.
    pub fn width(&self) -> usize {
        self.fields.as_ref().map_or(1, |names| names.len())
    }

    /// One field of one element. The field is 0 for a cell.
    pub fn member(&self, element: usize, field: usize) -> Result<FileValue> {
        (self.open)(element * self.width() + field)
    }

    /// The contents of one cell, or one struct of a struct array.
    pub fn element(&self, element: usize) -> Result<FileValue> {
        let Some(fields) = &self.fields else { return self.member(element, 0) };
        let structs = self.clone();
        FileValue::record(fields.to_vec(), move |field| structs.member(element, field))
    }
}

impl FileValue {
    /// A single struct, or the variables of a file.
    pub fn record(
        names: Vec<String>,
        open: impl Fn(usize) -> Result<FileValue> + 'static,
    ) -> Result<Self> {
        Collection::new(Vec::new(), Some(names), open).map(Self::Collection)
    }

    /// The type and shape, as in `16x4 double complex` or `1x3 cell`.
    pub fn describe(&self) -> String {
        match self.shape() {
            Some(lengths) => format!("{} {}", shape::describe(lengths), self.class()),
            None => self.class().to_owned(),
        }
    }

    pub fn shape(&self) -> Option<&[usize]> {
        match self {
            Self::Array(Array { shape, .. }) | Self::Collection(Collection { shape, .. }) => {
                Some(shape)
            }
            Self::Unusable { shape, .. } => shape.as_deref(),
        }
    }

    pub fn class(&self) -> &str {
        match self {
            Self::Array(Array { class, .. }) | Self::Unusable { class, .. } => class,
            Self::Collection(Collection { fields: Some(_), .. }) => "struct",
            Self::Collection(Collection { fields: None, .. }) => "cell",
        }
    }

    /// Something that holds no numbers, such as text.
    pub fn other(class: impl Into<String>, shape: Option<Vec<usize>>) -> Self {
        Self::Unusable { class: class.into(), shape, refusal: None }
    }

    /// Something that may hold numbers, but that we will not read.
    pub fn refused(class: impl Into<String>, shape: Option<Vec<usize>>, why: Error) -> Self {
        Self::Unusable { class: class.into(), shape, refusal: Some(why) }
    }
}

/// Refuses more variables or fields than the limit allows.
pub(super) fn check_names(count: usize) -> Result<()> {
    if count > limits::NAMES {
        refuse!(
            "it has more variables or fields than the limit of {}", limits::NAMES;
            "save the channel in a file of its own"
        );
    }
    Ok(())
}

/// Refuses a member that lies deeper than the limit allows.
pub(super) fn check_nesting(depth: usize) -> Result<()> {
    if depth > limits::NESTING {
        refuse!(
            "the nesting is deeper than the limit of {} levels", limits::NESTING;
            "save the channel as a variable of its own"
        );
    }
    Ok(())
}

/// Refuses more values than the limit allows in a text file, where all are read at once.
pub(super) fn check_text_values(count: usize) -> Result<()> {
    if count > limits::TEXT_VALUES {
        refuse!(
            "it has more arrays, fields and cells than the limit of {}", limits::TEXT_VALUES;
            "save the channel alone, or in a .mat or .npz file"
        );
    }
    Ok(())
}
