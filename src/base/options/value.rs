//! What a user gives for an option, and its conversion to the field's type.
//!
//! Text converts to every type, because the command line has nothing else. An error says what a
//! valid value looks like, and the caller adds the option's name.

use std::any::Any;
use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use itertools::Itertools;

use crate::{Error, Result};

/// A value as a front end has it.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub enum Value {
    Switch(bool),
    Whole(i128),
    Real(f64),
    Text(String),
    /// A name that need not be Unicode.
    Path(PathBuf),
    List(Vec<Value>),
    /// An object in memory, with the label that messages use for it.
    ///
    /// A field that can hold the object takes it. A field that holds a name takes only the label,
    /// and the command asks its context for the object that was given for that option.
    Object(String, Arc<dyn Any + Send + Sync>),
}

/// The type of an option.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
#[allow(missing_docs)]
pub enum Kind {
    Switch,
    Whole,
    Real,
    #[default]
    Text,
    Path,
    Choice(&'static [&'static str]),
    /// A word or a whole number.
    Count,
    /// A list of numbers. As text, it has commas between them.
    Reals,
    /// A list of names, written in the same way.
    Names,
    /// Lists of numbers, given one by one.
    Rows,
    /// A list of files.
    Paths,
    /// A list of texts, given one by one.
    Repeated,
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Switch(on) => on.fmt(f),
            Self::Whole(number) => number.fmt(f),
            Self::Real(number) => number.fmt(f),
            Self::Text(text) => write!(f, "{text:?}"),
            Self::Path(path) => path.display().fmt(f),
            Self::List(values) => write!(f, "[{}]", values.iter().format(", ")),
            Self::Object(label, _) => f.write_str(label),
        }
    }
}

impl Value {
    /// An object in memory, with the label that messages use for it.
    pub fn object(label: impl Into<String>, object: impl Any + Send + Sync) -> Self {
        Self::Object(label.into(), Arc::new(object))
    }

    /// The object, if this is an object of type `T`.
    pub fn as_object<T: Any>(&self) -> Option<&T> {
        if let Self::Object(_, object) = self { object.downcast_ref() } else { None }
    }

    /// The entries of a list, or else the value alone.
    pub fn entries(self) -> Vec<Self> {
        if let Self::List(values) = self { values } else { vec![self] }
    }

    /// Like [`Self::entries`], but text is split at its commas.
    fn split_at_commas(self) -> Vec<Self> {
        match self {
            Self::Text(text) => text.split(',').map(|part| Self::Text(part.into())).collect(),
            other => other.entries(),
        }
    }
}

fn expected(what: &str) -> Error {
    Error::input(format!("give {what}"))
}

/// The type of one value.
pub trait Scalar: Sized {
    const KIND: Kind;

    fn read(value: Value) -> Result<Self>;

    /// How it would be typed, if it is worth showing as a default.
    fn typed(&self) -> Option<String> {
        None
    }
}

/// A field, as a front end sees it.
pub trait Slot {
    fn kind(&self) -> Kind;
    fn text(&self) -> Option<String>;
    fn set(&mut self, value: Value) -> Result<()>;
}

fn read_one<T: Scalar>(value: Value) -> Result<T> {
    match value {
        Value::List(mut values) if values.len() == 1 => T::read(values.remove(0)),
        value => T::read(value),
    }
}

impl<T: Scalar> Slot for T {
    fn kind(&self) -> Kind {
        T::KIND
    }

    fn text(&self) -> Option<String> {
        self.typed()
    }

    fn set(&mut self, value: Value) -> Result<()> {
        read_one(value).map(|read| *self = read)
    }
}

impl<T: Scalar> Slot for Option<T> {
    fn kind(&self) -> Kind {
        T::KIND
    }

    fn text(&self) -> Option<String> {
        self.as_ref()?.typed()
    }

    fn set(&mut self, value: Value) -> Result<()> {
        read_one(value).map(|read| *self = Some(read))
    }
}

impl<T: Scalar> Slot for Vec<T> {
    fn kind(&self) -> Kind {
        match T::KIND {
            Kind::Real => Kind::Reals,
            Kind::Path => Kind::Paths,
            _ => Kind::Names,
        }
    }

    fn text(&self) -> Option<String> {
        (!self.is_empty()).then(|| self.iter().filter_map(T::typed).join(","))
    }

    fn set(&mut self, value: Value) -> Result<()> {
        value.split_at_commas().into_iter().map(T::read).try_collect().map(|read| *self = read)
    }
}

impl Slot for Vec<Vec<f64>> {
    fn kind(&self) -> Kind {
        Kind::Rows
    }

    fn text(&self) -> Option<String> {
        None
    }

    fn set(&mut self, value: Value) -> Result<()> {
        let row = |row: Value| row.split_at_commas().into_iter().map(f64::read).try_collect();
        value.entries().into_iter().map(row).try_collect().map(|read| *self = read)
    }
}

impl Scalar for bool {
    const KIND: Kind = Kind::Switch;

    fn read(value: Value) -> Result<Self> {
        if let Value::Switch(on) = value { Ok(on) } else { Err(expected("true or false")) }
    }
}

macro_rules! wholes {
    ($($type:ty),*) => {$(
        impl Scalar for $type {
            const KIND: Kind = Kind::Whole;

            fn read(value: Value) -> Result<Self> {
                let whole = match value {
                    Value::Whole(number) => Some(number),
                    Value::Real(number) if number.fract() == 0.0 => Some(number as i128),
                    Value::Text(text) => text.trim().parse().ok(),
                    _ => None,
                };
                match whole.map(Self::try_from) {
                    Some(Ok(number)) => Ok(number),
                    _ if whole > Some(0) => Err(expected(&format!("at most {}", Self::MAX))),
                    _ => Err(expected("a whole number from 0")),
                }
            }

            fn typed(&self) -> Option<String> {
                Some(self.to_string())
            }
        }
    )*};
}
wholes!(u32, u64, usize);

impl Scalar for f64 {
    const KIND: Kind = Kind::Real;

    fn read(value: Value) -> Result<Self> {
        match value {
            Value::Real(number) => Some(number),
            Value::Whole(number) => Some(number as Self),
            Value::Text(text) => text.trim().parse().ok(),
            _ => None,
        }
        .ok_or_else(|| expected("a number"))
    }

    fn typed(&self) -> Option<String> {
        Some(self.to_string())
    }
}

impl Scalar for String {
    const KIND: Kind = Kind::Text;

    fn read(value: Value) -> Result<Self> {
        match value {
            Value::Text(text) | Value::Object(text, _) => Ok(text),
            Value::Whole(_) | Value::Real(_) => Ok(value.to_string()),
            _ => Err(expected("text")),
        }
    }

    fn typed(&self) -> Option<String> {
        Some(self.clone())
    }
}

impl Scalar for PathBuf {
    const KIND: Kind = Kind::Path;

    fn read(value: Value) -> Result<Self> {
        match value {
            Value::Path(path) => Ok(path),
            Value::Text(text) | Value::Object(text, _) => Ok(text.into()),
            _ => Err(expected("the name of a file")),
        }
    }
}
