//! HDF5: MAT-files of version 7.3, and the plain files of h5py and Octave.
//!
//! `hdf5-pure` reads the structure. This module gives it MATLAB's meaning: attributes name each
//! class, cells are references to other objects, and axes are stored in reverse.

mod chunks;
mod dataset;
mod element;
mod guard;

use std::cell::OnceCell;
use std::collections::HashMap;

use hdf5_pure::{AttrValue, Dataset, Datatype, File, Group, Object};
use risqc_base::{Error, Result};

use self::guard::{GuardedFile, guarded};
use super::matlab;
use crate::arrays::storage::{Bytes, FileBytes, Sparse, damaged};
use crate::arrays::value::{Collection, Document, Entries, FileValue, Notation};
use crate::arrays::{limits, quote, shape};

const SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";

/// Whose conventions the file follows, if it is HDF5. That may begin after a block of 512, 1024,
/// 2048, ... bytes, in which MATLAB puts its own header.
pub(super) fn writer(source: &FileBytes, head: &[u8]) -> Option<Notation> {
    let is_signed = |at| source.read_vec(at, SIGNATURE.len()).is_ok_and(|found| found == SIGNATURE);
    let mut starts = [0].into_iter().chain((9..=16).map(|power| 1 << power));
    let is_mat = head.starts_with(b"MATLAB") || head.get(126..128) == Some(b"IM");
    starts.any(is_signed).then_some(if is_mat { Notation::Matlab } else { Notation::NumPy })
}

pub(super) fn open(source: &FileBytes, notation: Notation) -> Result<Document> {
    let size = source.size();
    let file = guarded(|| File::from_source(GuardedFile::new(source)))
        .map_err(|error| error.within(format!("within its {size} bytes")))?;
    let end = file.superblock().eof_address;
    if end > size {
        return Err(damaged(format!(
            "truncated: it should run to byte {end}, but ends at byte {size}"
        )));
    }
    let root = Hdf5Reader { source: source.clone(), notation }.record(children(&file.root())?)?;
    let format = if notation == Notation::Matlab { "MAT v7.3" } else { "HDF5" };
    Ok(Document::new(format, notation, root))
}

/// The members of a group in alphabetical order, without MATLAB's private ones.
fn children(group: &Group) -> Result<Vec<(String, Object)>> {
    let datasets = guarded(|| group.iter_datasets())?;
    let groups = guarded(|| group.iter_groups())?;
    let mut children: Vec<_> = datasets
        .map(|(name, dataset)| (name, Object::Dataset(Box::new(dataset))))
        .chain(groups.map(|(name, group)| (name, Object::Group(group))))
        .filter(|(name, _)| name != "#refs#" && name != "#subsystem#")
        .collect();
    children.sort_by(|a, b| a.0.cmp(&b.0));
    Ok(children)
}

fn child<'a>(children: &'a [(String, Object)], name: &str) -> Option<&'a Object> {
    children.iter().find(|(found, _)| found == name).map(|(_, object)| object)
}

struct Attributes(HashMap<String, AttrValue>);

impl Attributes {
    fn class(&self) -> Option<String> {
        self.0.get("MATLAB_class")?.as_str().map(quote::excerpt)
    }

    fn number(&self, name: &str) -> Option<u64> {
        self.0.get(name)?.as_u64()
    }

    fn is_set(&self, name: &str) -> bool {
        self.number(name).is_some_and(|flag| flag != 0)
    }
}

#[derive(Clone)]
struct Hdf5Reader {
    source: FileBytes,
    notation: Notation,
}

impl Hdf5Reader {
    fn value(&self, object: &Object) -> Result<FileValue> {
        match object {
            Object::Dataset(dataset) => self.dataset(dataset),
            Object::Group(group) => self.group(group),
            _ => Ok(FileValue::other("HDF5 object", None)),
        }
    }

    fn record(&self, children: Vec<(String, Object)>) -> Result<FileValue> {
        let (names, objects): (_, Vec<_>) = children.into_iter().unzip();
        let reader = self.clone();
        FileValue::record(names, move |field| reader.value(&objects[field]))
    }

    fn dataset(&self, dataset: &Dataset) -> Result<FileValue> {
        let attributes = Attributes(guarded(|| dataset.attrs())?);
        let class = attributes.class();
        let notation = if class.is_some() { Notation::Matlab } else { self.notation };
        let lengths = dataset::lengths(dataset, notation)?;
        // An empty array stores its shape in place of its entries.
        if attributes.is_set("MATLAB_empty") || attributes.is_set("OCTAVE_EMPTY_MATRIX") {
            let class = class.as_deref().unwrap_or("double");
            return matlab::numeric(vec![0, 0], class, false, Entries::dense(Vec::new()));
        }
        match class.as_deref() {
            Some(class) if attributes.is_set("MATLAB_object_decode") => Ok(matlab::object(class)),
            Some("char") => Ok(FileValue::other("char", Some(lengths))),
            _ if holds_references(dataset)? => {
                self.referenced(lengths, None, vec![dataset.clone()])
            }
            class => dataset::array(&self.source, dataset, notation, class),
        }
    }

    fn group(&self, group: &Group) -> Result<FileValue> {
        let attributes = Attributes(guarded(|| group.attrs())?);
        let (class, children) = (attributes.class(), children(group)?);
        if let Some(rows) = attributes.number("MATLAB_sparse") {
            return self.sparse(rows as usize, class.as_deref() == Some("logical"), &children);
        }
        if attributes.is_set("OCTAVE_NEW_FORMAT") {
            return self.octave(&children);
        }
        match class.as_deref() {
            None => self.record(children),
            Some("function_handle") => Ok(FileValue::other("function handle", None)),
            Some(class) if attributes.is_set("MATLAB_object_decode") => Ok(matlab::object(class)),
            Some(_) => self.structure(children),
        }
    }

    /// In a struct array, every field is an array of references with no class of its own.
    fn structure(&self, children: Vec<(String, Object)>) -> Result<FileValue> {
        let mut fields = Vec::new();
        for (_, object) in &children {
            match object {
                Object::Dataset(field)
                    if holds_references(field)?
                        && Attributes(guarded(|| field.attrs())?).class().is_none() =>
                {
                    fields.push(Dataset::clone(field));
                }
                _ => return self.record(children),
            }
        }
        let Some(first) = fields.first() else { return self.record(children) };
        let lengths = dataset::lengths(first, Notation::Matlab)?;
        self.referenced(lengths, Some(children.into_iter().map(|(name, _)| name).collect()), fields)
    }

    /// A cell array, from one array of references, or a struct array, from one for each field.
    fn referenced(
        &self,
        lengths: Vec<usize>,
        names: Option<Vec<String>>,
        fields: Vec<Dataset>,
    ) -> Result<FileValue> {
        let count = shape::checked_count(&lengths)?;
        if count > limits::HDF5_CELLS {
            let cause = format!("it has more than the limit of {} elements", limits::HDF5_CELLS);
            let why = Error::input(cause).with_hint("save the channel alone, or use -v7");
            let class = if names.is_some() { "struct" } else { "cell" };
            return Ok(FileValue::refused(class, Some(lengths), why));
        }
        let reader = self.clone();
        let targets: Vec<_> = fields.iter().map(|_| OnceCell::new()).collect();
        let open = move |index: usize| {
            let (element, field) = (index / fields.len(), index % fields.len());
            let targets = targets[field].get_or_init(|| {
                dataset::check_whole(&reader.source, &fields[field])?;
                guarded(|| fields[field].dereference())
            });
            match targets.as_ref().map_err(Error::clone)? {
                targets if targets.len() == count => reader.value(&targets[element]),
                _ => Err(damaged("the fields of the struct array differ in size")),
            }
        };
        Collection::new(lengths, names, open).map(FileValue::Collection)
    }

    fn sparse(
        &self,
        rows: usize,
        logical: bool,
        children: &[(String, Object)],
    ) -> Result<FileValue> {
        let part = |name| match child(children, name).map(|object| self.value(object)) {
            Some(Ok(FileValue::Array(array))) => Ok(Some(array)),
            Some(Err(error)) => Err(error),
            _ => Ok(None),
        };
        let column_starts =
            part("jc")?.ok_or_else(|| damaged("the sparse matrix has no columns"))?;
        let columns = column_starts.count().saturating_sub(1);
        let class = if logical { "logical" } else { "sparse" };
        // A matrix of zeros has neither of these.
        let (Some(row_indices), Some(stored)) = (part("ir")?, part("data")?) else {
            let zeros = Entries::by_position(|_| Ok(0.0.into()));
            return matlab::numeric(vec![rows, columns], class, false, zeros);
        };
        let complex = stored.complex;
        let sparse = Sparse { rows, columns, row_indices, column_starts, stored };
        let entries = Entries::new(move |wanted, values| sparse.fetch(wanted, values));
        matlab::numeric(vec![rows, columns], class, complex, entries)
    }

    /// Octave wraps each variable in a group of its `type` and its `value`.
    fn octave(&self, children: &[(String, Object)]) -> Result<FileValue> {
        let (Some(Object::Dataset(kind)), Some(value)) =
            (child(children, "type"), child(children, "value"))
        else {
            return Err(damaged("the Octave variable has no type or no value"));
        };
        dataset::check_whole(&self.source, kind)?;
        let kind = matlab::name(&guarded(|| kind.read_raw())?);
        let is_full = matches!(value, Object::Dataset(_))
            && (kind.ends_with("matrix") || kind.ends_with("scalar"));
        if is_full || kind == "scalar struct" {
            return Self { notation: Notation::Matlab, ..self.clone() }.value(value);
        } else if kind.ends_with("string") {
            return Ok(FileValue::other("char", None));
        }
        let kind = quote::excerpt(&kind);
        let why = Error::input(format!("risqc reads no {kind} from Octave's HDF5 format"));
        Ok(FileValue::refused(kind, None, why.with_hint("save it again with save -v7")))
    }
}

fn holds_references(dataset: &Dataset) -> Result<bool> {
    Ok(matches!(guarded(|| dataset.datatype())?, Datatype::Reference { .. }))
}
