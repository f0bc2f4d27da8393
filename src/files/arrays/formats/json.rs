//! JSON: nested lists of numbers, alone or in objects.
//!
//! A complex number is a string such as `"1+2j"` or an object with `real` and `imag`, and such an
//! object may also hold two whole arrays. Lists are folded into flat arrays as they are parsed,
//! since a `serde_json::Value` would take many times the memory.

use std::cell::Cell;
use std::fmt;

use num_complex::Complex64;
use risqc_base::{Error, Result};
use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};

use super::number::{self, Number};
use crate::arrays::value::{
    self, Array, Collection, Document, Entries, FileValue, MemoryOrder, Notation,
};
use crate::arrays::{quote, shape};

/// Whether `text` is JSON, as against a table with a title in brackets.
pub(super) fn begins(text: &str) -> bool {
    let text = text.trim_start();
    let after_bracket = text.strip_prefix('[').map(str::trim_start);
    let is_title = |rest: &str| {
        let words = ["null", "true", "false", "NaN", "Infinity"];
        rest.starts_with(char::is_alphabetic) && !words.iter().any(|word| rest.starts_with(word))
    };
    text.starts_with('{') || after_bracket.is_some_and(|rest| !is_title(rest))
}

pub(super) fn parse(text: &str) -> Result<Document> {
    let mut reader = serde_json::Deserializer::from_str(text);
    let node = JsonReader { depth: 0, values: &Cell::new(0) }.deserialize(&mut reader);
    let node = node.and_then(|node| reader.end().map(|()| node)).map_err(|cause| {
        if cause.is_data() {
            return Error::input(cause.to_string()).with_hint("save the channel alone");
        }
        Error::input(format!("not valid JSON: {cause}")).with_hint(
            "JSON has no NaN, comments or bare complex numbers; write a matrix as \
             {\"real\": [[1, 2]], \"imag\": [[3, 4]]} or as [[\"1+3j\", \"2+4j\"]]",
        )
    })?;
    Ok(Document::new("JSON", Notation::NumPy, node.into_value()?))
}

/// A parsed value that may still become part of a larger array.
enum JsonNode {
    Number(Number),
    Null,
    Text(String),
    Block(NumberBlock),
    Done(FileValue),
}

/// Numbers in row-major order.
struct NumberBlock {
    shape: Vec<usize>,
    values: Vec<Complex64>,
    complex: bool,
}

impl JsonNode {
    fn into_value(self) -> Result<FileValue> {
        let NumberBlock { shape, values, complex } = match self {
            Self::Number(Number { value, complex }) => {
                NumberBlock { shape: Vec::new(), values: vec![value], complex }
            }
            Self::Block(block) => block,
            Self::Null => return Ok(FileValue::other("null", None)),
            Self::Text(_) => return Ok(FileValue::other("text", None)),
            Self::Done(value) => return Ok(value),
        };
        let class = if complex { "complex" } else { "real" };
        let entries = Entries::dense(values);
        Array::new(shape, MemoryOrder::RowMajor, class, complex, entries).map(FileValue::Array)
    }

    fn refusal(&self) -> Option<&Error> {
        let Self::Done(FileValue::Unusable { refusal, .. }) = self else { return None };
        refusal.as_ref()
    }

    fn describe(&self) -> String {
        match self {
            Self::Number(_) | Self::Null => "a number".to_owned(),
            Self::Text(text) => format!("the text `{text}`"),
            Self::Block(block) => format!("a list of {} numbers", shape::describe(&block.shape)),
            Self::Done(value) => format!("a {}", value.class()),
        }
    }
}

impl NumberBlock {
    /// Adds an item along the first axis, or hands it back if it does not fit.
    fn push(&mut self, item: JsonNode) -> Result<(), JsonNode> {
        let is_first = self.shape[0] == 0;
        match item {
            JsonNode::Number(number) if self.shape.len() == 1 => {
                self.values.push(number.value);
                self.complex |= number.complex;
            }
            JsonNode::Null => return self.push(JsonNode::Number(Number::MISSING)),
            JsonNode::Block(inner) if is_first => {
                *self = inner;
                self.shape.insert(0, 0);
            }
            JsonNode::Block(inner) if self.shape[1..] == inner.shape => {
                self.values.extend(inner.values);
                self.complex |= inner.complex;
            }
            misfit => return Err(misfit),
        }
        self.shape[0] += 1;
        Ok(())
    }

    /// The items that were pushed, each on its own again.
    fn items(&self) -> impl Iterator<Item = JsonNode> {
        let (shape, complex) = (&self.shape[1..], self.complex);
        let size: usize = shape.iter().product();
        (0..self.shape[0]).map(move |item| {
            let values = self.values[item * size..][..size].to_vec();
            JsonNode::Block(Self { shape: shape.to_vec(), values, complex })
        })
    }
}

#[derive(Clone, Copy)]
struct JsonReader<'a> {
    depth: usize,
    /// How many values have been kept so far.
    values: &'a Cell<usize>,
}

impl JsonReader<'_> {
    fn inner<E: de::Error>(self) -> Result<Self, E> {
        lift(value::check_nesting(self.depth + 1))?;
        Ok(Self { depth: self.depth + 1, ..self })
    }

    fn keep<E: de::Error>(self, node: JsonNode) -> Result<FileValue, E> {
        self.values.set(self.values.get() + 1);
        lift(value::check_text_values(self.values.get()).and_then(|()| node.into_value()))
    }
}

/// Passes one of our errors through serde, which adds the line and column.
fn lift<T, E: de::Error>(result: Result<T>) -> Result<T, E> {
    result.map_err(|error| E::custom(error.cause()))
}

impl<'de> DeserializeSeed<'de> for JsonReader<'_> {
    type Value = JsonNode;

    fn deserialize<D: de::Deserializer<'de>>(self, reader: D) -> Result<JsonNode, D::Error> {
        reader.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for JsonReader<'_> {
    type Value = JsonNode;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("any JSON value")
    }

    fn visit_unit<E>(self) -> Result<JsonNode, E> {
        Ok(JsonNode::Null)
    }

    fn visit_bool<E>(self, _: bool) -> Result<JsonNode, E> {
        Ok(JsonNode::Done(FileValue::other("bool", None)))
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<JsonNode, E> {
        self.visit_f64(value as f64)
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<JsonNode, E> {
        self.visit_f64(value as f64)
    }

    fn visit_f64<E>(self, value: f64) -> Result<JsonNode, E> {
        Ok(JsonNode::Number(Number::real(value)))
    }

    fn visit_str<E>(self, text: &str) -> Result<JsonNode, E> {
        // A bare `1,5` might be a decimal, a pair or a list.
        let number = number::parse(text).filter(|number| number.complex || !text.contains(','));
        Ok(number.map_or_else(|| JsonNode::Text(quote::excerpt(text)), JsonNode::Number))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<JsonNode, A::Error> {
        let inner = self.inner()?;
        let mut block = NumberBlock { shape: vec![0], values: Vec::new(), complex: false };
        let misfit = loop {
            match list.next_element_seed(inner)?.map(|item| block.push(item)) {
                Some(Ok(())) => {}
                Some(Err(misfit)) => break misfit,
                None => return Ok(JsonNode::Block(block)),
            }
        };
        // Whole matrices and objects may differ from one another. The rows of a matrix may not.
        let is_not_numeric =
            matches!(misfit, JsonNode::Text(_) | JsonNode::Done(FileValue::Unusable { .. }));
        if block.shape.len() <= 2 && (block.shape[0] > 0 || is_not_numeric) {
            let mut has_numbers = block.shape[0] > 0 || misfit.refusal().is_some();
            while let Some(item) = list.next_element_seed(inner)? {
                has_numbers |= matches!(item, JsonNode::Number(_) | JsonNode::Block(_));
            }
            return Ok(JsonNode::Done(if has_numbers {
                ragged(&block, misfit)
            } else {
                FileValue::other("text", None)
            }));
        }
        let items = block.items().chain([misfit]).map(|item| self.keep(item));
        let mut items = items.collect::<Result<Vec<_>, _>>()?;
        while let Some(item) = list.next_element_seed(inner)? {
            items.push(self.keep(item)?);
        }
        let cells = Collection::new(vec![items.len()], None, move |at| Ok(items[at].clone()));
        lift(cells).map(|cells| JsonNode::Done(FileValue::Collection(cells)))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<JsonNode, A::Error> {
        let (mut names, mut nodes) = (Vec::<String>::new(), Vec::new());
        while let Some(name) = object.next_key()? {
            names.push(name);
            lift(value::check_names(names.len()))?;
            nodes.push(object.next_value_seed(self.inner()?)?);
        }
        if let Some(joined) = join_parts(&names, &mut nodes) {
            return Ok(joined);
        }
        // pandas keys rows and columns by number, and does not say which of the two is outside.
        let counts = names.iter().enumerate().all(|(at, name)| name.parse() == Ok(at));
        if counts && matches!(nodes.first(), Some(JsonNode::Number(_))) {
            let why =
                Error::input("its entries are keyed by number, so rows and columns are unclear")
                    .with_hint("in pandas, write it with to_json(orient=\"values\")");
            return Ok(JsonNode::Done(FileValue::refused("keyed entries", None, why)));
        }
        let values =
            nodes.into_iter().map(|node| self.keep(node)).collect::<Result<Vec<_>, _>>()?;
        lift(FileValue::record(names, move |at| Ok(values[at].clone()))).map(JsonNode::Done)
    }
}

/// Refuses a list at the item that does not match those before it.
fn ragged(before: &NumberBlock, misfit: JsonNode) -> FileValue {
    let place = format!("item [{}]", before.shape[0]);
    let why = match (misfit.refusal(), before.items().next()) {
        (Some(why), _) => why.clone().within(place),
        (_, Some(first)) if before.shape.len() > 1 => Error::input(format!(
            "{place} is {}, but item [0] is {}",
            misfit.describe(),
            first.describe()
        ))
        .with_hint("give every row the same length"),
        _ => Error::input(format!("{place} is {}, not a number", misfit.describe()))
            .with_hint("write numbers as 1.5, \"1+2j\" or {\"real\": 1, \"imag\": 2}"),
    };
    FileValue::refused("list", None, why)
}

/// Joins an object that is exactly a real and an imaginary part.
fn join_parts(names: &[String], nodes: &mut Vec<JsonNode>) -> Option<JsonNode> {
    let place = |known: &[&str]| {
        names.iter().position(|name| known.iter().any(|known| name.eq_ignore_ascii_case(known)))
    };
    let places = [place(&["real", "re"])?, place(&["imag", "im", "imaginary"])?];
    if names.len() != 2 {
        return None;
    }
    match nodes.get_disjoint_mut(places).ok()? {
        [JsonNode::Number(real), JsonNode::Number(imaginary)]
            if !real.complex && !imaginary.complex =>
        {
            Some(JsonNode::Number(Number::complex(real.value.re, imaginary.value.re)))
        }
        [JsonNode::Null, JsonNode::Null | JsonNode::Number(_)]
        | [JsonNode::Number(_), JsonNode::Null] => Some(JsonNode::Number(Number::MISSING)),
        [JsonNode::Block(real), JsonNode::Block(imaginary)]
            if !real.complex && !imaginary.complex =>
        {
            if real.shape != imaginary.shape {
                let [real, imaginary] = [real, imaginary].map(|part| shape::describe(&part.shape));
                let cause =
                    format!("its real part is {real}, but its imaginary part is {imaginary}");
                let why = Error::input(cause).with_hint("give both parts the same shape");
                return Some(JsonNode::Done(FileValue::refused("complex", None, why)));
            }
            real.values
                .iter_mut()
                .zip(&imaginary.values)
                .for_each(|(value, part)| value.im = part.re);
            real.complex = true;
            Some(nodes.swap_remove(places[0]))
        }
        _ => None,
    }
}
