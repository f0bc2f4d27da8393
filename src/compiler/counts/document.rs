//! A file of results in JSON, or as Python prints it, with its lists of shots kept compact.
//!
//! A JSON value takes about a kilobyte for a shot of twelve bits. So a long list of shots is taken
//! out of the tree as it is parsed, and a marker is left in its place.

use std::fmt;
use std::io::Read;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value, json};

/// The key of a marker, whose value is a place in [`Document::lists`].
const MARKER: &str = "risqc:shots";

/// A list is taken out if it begins with this many shots.
const LONG: usize = 16;

pub struct Document {
    pub root: Value,
    pub(super) lists: Vec<ShotList>,
}

/// Shots as they were written.
#[derive(Default)]
pub(super) struct ShotList {
    /// Whether they are rows of bits, which are kept as strings of their digits, or strings.
    pub is_rows: bool,
    pub distinct: IndexSet<Box<str>, FxBuildHasher>,
    /// The place of each shot among the distinct ones.
    pub order: Vec<u32>,
}

impl ShotList {
    fn push(&mut self, shot: &str) {
        let place = match self.distinct.get_index_of(shot) {
            Some(place) => place,
            None => self.distinct.insert_full(shot.into()).0,
        };
        self.order.push(place as u32);
    }
}

/// The list that a value marks, if it is a marker.
pub(super) fn marked<'a>(value: &Value, lists: &'a [ShotList]) -> Option<&'a ShotList> {
    lists.get(usize::try_from(value.get(MARKER)?.as_u64()?).ok()?)
}

impl Document {
    pub fn from_json(reader: impl Read) -> serde_json::Result<Self> {
        let (mut parser, mut lists) = (serde_json::Deserializer::from_reader(reader), Vec::new());
        let root = Compacting(&mut lists).deserialize(&mut parser)?;
        parser.end().map(|()| Self { root, lists })
    }

    /// A list or a dictionary as Python prints it.
    pub fn from_python(text: &str) -> Option<Self> {
        let json = without_types(text).replace('\'', "\"");
        let json = json.replace("np.True_", "True").replace("np.False_", "False");
        Self::from_json(json.replace("True", "true").replace("False", "false").as_bytes()).ok()
    }
}

/// A text without the types that Python prints around values, as in `Counter({np.str_('01'): 3})`.
pub(super) fn without_types(text: &str) -> String {
    let (mut plain, mut is_type) = (String::with_capacity(text.len()), Vec::new());
    for character in text.chars() {
        match character {
            '(' => {
                let before =
                    plain.trim_end_matches(|c: char| c.is_alphanumeric() || "._".contains(c));
                let name = &plain[before.len()..];
                let is_known = name.starts_with("np.") || ["Counter", "array"].contains(&name);
                is_type.push(is_known);
                if is_known { plain.truncate(before.len()) } else { plain.push('(') }
            }
            ')' if is_type.pop() == Some(true) => {}
            other => plain.push(other),
        }
    }
    plain
}

/// The digit of a bit in a row.
pub(super) fn digit(cell: &Value) -> Option<char> {
    let number = cell.as_bool().map(f64::from).or(cell.as_f64())?;
    [(0.0, '0'), (1.0, '1')].into_iter().find(|bit| bit.0 == number).map(|bit| bit.1)
}

fn is_outcome(text: &str) -> bool {
    text.starts_with("0x") || !text.is_empty() && text.chars().all(|c| "01 _".contains(c))
}

/// The first items of a list as a list of shots, if they are all of one kind.
fn as_shots(items: &[Value]) -> Option<ShotList> {
    let mut list = ShotList { is_rows: items.first()?.is_array(), ..ShotList::default() };
    for item in items {
        match list.is_rows {
            true => list.push(&item.as_array()?.iter().map(digit).collect::<Option<String>>()?),
            false => list.push(item.as_str().filter(|text| is_outcome(text))?),
        }
    }
    Some(list)
}

/// Parses any value, and moves its long lists of shots to the vector.
struct Compacting<'a>(&'a mut Vec<ShotList>);

impl<'de> DeserializeSeed<'de> for Compacting<'_> {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, parser: D) -> Result<Value, D::Error> {
        parser.deserialize_any(self)
    }
}

/// Defines the methods of a visitor for JSON's scalars, which all go through one function.
macro_rules! visit_scalars {
    ($take:expr; $($method:ident($kind:ty)),*) => {$(
        fn $method<E: de::Error>(self, value: $kind) -> Result<Self::Value, E> {
            Ok($take(Value::from(value)))
        }
    )*};
}

impl<'de> Visitor<'de> for Compacting<'_> {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a JSON value")
    }

    visit_scalars!(std::convert::identity; visit_bool(bool), visit_i64(i64), visit_u64(u64), visit_f64(f64), visit_str(&str));

    fn visit_unit<E: de::Error>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut rest: A) -> Result<Value, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = rest.next_element_seed(Compacting(self.0))? {
            items.push(item);
            let Some(mut list) = (items.len() == LONG).then(|| as_shots(&items)).flatten() else {
                continue;
            };
            let mut text = String::new();
            while rest
                .next_element_seed(ShotText { text: &mut text, is_row: list.is_rows })?
                .is_some()
            {
                list.push(&text);
            }
            self.0.push(list);
            return Ok(json!({MARKER: self.0.len() - 1}));
        }
        Ok(Value::Array(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut rest: A) -> Result<Value, A::Error> {
        let mut entries = Map::new();
        while let Some(mut key) = rest.next_key::<String>()? {
            // An outcome that is listed twice counts twice. Spaces mean nothing in it, and keep it apart.
            if is_outcome(&key) && entries.contains_key(&key) {
                let spelled = |bit| if entries.len() >> bit & 1 == 1 { '\t' } else { ' ' };
                key.extend((0..usize::BITS - entries.len().leading_zeros()).map(spelled));
            }
            entries.insert(key, rest.next_value_seed(Compacting(self.0))?);
        }
        Ok(Value::Object(entries))
    }
}

/// Parses one more shot of a list into a buffer.
struct ShotText<'a> {
    text: &'a mut String,
    is_row: bool,
}

impl<'de> DeserializeSeed<'de> for ShotText<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, parser: D) -> Result<(), D::Error> {
        self.text.clear();
        if self.is_row { parser.deserialize_seq(self) } else { parser.deserialize_str(self) }
    }
}

impl<'de> Visitor<'de> for ShotText<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a shot like those before it")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<(), E> {
        self.text.push_str(text);
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut row: A) -> Result<(), A::Error> {
        while let Some(bit) = row.next_element_seed(Bit)? {
            self.text.push(bit.ok_or_else(|| de::Error::custom("a bit is neither 0 nor 1"))?);
        }
        Ok(())
    }
}

/// Parses one cell of a row into its digit, if it is a bit.
struct Bit;

impl<'de> DeserializeSeed<'de> for Bit {
    type Value = Option<char>;

    fn deserialize<D: Deserializer<'de>>(self, parser: D) -> Result<Option<char>, D::Error> {
        parser.deserialize_any(self)
    }
}

impl Visitor<'_> for Bit {
    type Value = Option<char>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a bit")
    }

    visit_scalars!(|cell| digit(&cell); visit_bool(bool), visit_i64(i64), visit_u64(u64), visit_f64(f64));
}
