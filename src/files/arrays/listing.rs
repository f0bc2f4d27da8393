//! What a file holds: every variable with its shape, type and scale, and how to read it.

use std::path::Path;

use risqc_base::Result;
use serde::Serialize;

use super::readings::{Reading, Suggester};
use super::value::{Array, Document, FileValue};
use super::{formats, limits, selector, tree};

/// Elements that are listed of each cell or struct array.
const BREADTH: usize = 64;

/// Entries from which the scale of one array is taken.
const SAMPLES: usize = 1 << 18;

/// Once a file's arrays have given this many samples, each further one gives only a few.
const SAMPLES_IN_FILE: usize = 1 << 23;
const FEW_SAMPLES: usize = 1 << 8;

/// Everything in a file.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Listing {
    /// The path, as it was given.
    pub file: String,
    /// The format, told from the file's bytes.
    pub format: String,
    /// Variables, fields and cells, in the order of the file.
    pub variables: Vec<Variable>,
    /// What the reader decided or left out.
    pub notes: Vec<String>,
}

#[doc(hidden)]
impl Listing {
    /// The listing of a file that offers no arrays.
    pub fn of_notes(file: &Path, format: String, notes: Vec<String>) -> Self {
        Self { file: file.display().to_string(), format, variables: Vec::new(), notes }
    }
}

/// One variable, field or cell.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Variable {
    /// Its name in a selector. It is empty for a file that is a single array.
    pub name: String,
    /// The lengths of its axes, where the file gives them.
    pub shape: Option<Vec<usize>>,
    /// Its type, in the words of the program that wrote it.
    #[serde(rename = "type")]
    pub class: String,
    /// The size of its entries, for numbers.
    pub scale: Option<Scale>,
    /// Why it cannot be read, although it may hold numbers.
    pub problem: Option<String>,
    /// The plausible ways to take a channel from it.
    pub readings: Vec<Reading>,
}

/// The size of an array's entries.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Scale {
    /// The root mean square of the finite entries.
    pub rms: f64,
    /// How many entries are NaN or infinite.
    pub non_finite: usize,
    /// Whether the array was so large that these figures come from a sample of it.
    pub sampled: bool,
}

/// Lists what the file at `path` holds, with a selector to paste for each plausible reading.
pub fn inspect(path: &Path) -> Result<Listing> {
    // Users often paste a whole selector that has just failed, so its steps are dropped.
    let path = path.to_str().map_or(path, |typed| Path::new(selector::split(typed).0));
    let file = path.display().to_string();
    list(&formats::open(path)?, &file).map_err(|error| error.within(&file))
}

pub(super) fn list(document: &Document, file: &str) -> Result<Listing> {
    let Document { format, notation, ref root, ref notes } = *document;
    let (mut variables, mut arrays, mut places) = (Vec::new(), Vec::new(), Vec::new());
    let (mut refusal, mut sampled) = (None, 0);
    let complete = tree::walk(root, "", notation, BREADTH, &mut |name, value| {
        let (mut scale, mut problem) = (None, None);
        match value {
            FileValue::Collection(_) if name.is_empty() => return Ok(()),
            FileValue::Array(array) if array.count() > 0 => {
                let most = if sampled < SAMPLES_IN_FILE { SAMPLES } else { FEW_SAMPLES };
                let samples = array.count().min(most);
                sampled += samples;
                scale = Some(Scale::of(array, samples)?);
                places.push(variables.len());
                arrays.push((name.to_owned(), array.clone()));
            }
            FileValue::Unusable { refusal: Some(why), .. } => {
                problem = Some(why.to_string().replace("\nhint:", ";"));
                refusal.get_or_insert_with(|| tree::at(name, why.clone()));
            }
            _ => {}
        }
        let (name, class) = (name.to_owned(), value.class().to_owned());
        let shape = value.shape().map(<[usize]>::to_vec);
        variables.push(Variable { name, shape, class, scale, problem, readings: Vec::new() });
        Ok(())
    })?;
    if let Some(why) = refusal.filter(|_| arrays.is_empty()) {
        return Err(why);
    }

    let any_matrix = arrays.iter().any(|(_, array)| array.is_matrix());
    let readings = Suggester { path: file, notation }.for_all(&arrays);
    for (place, (_, array), readings) in itertools::izip!(places, &arrays, readings) {
        if array.is_matrix() || !any_matrix {
            variables[place].readings = readings;
        }
    }
    let mut notes = notes.clone();
    if !complete {
        notes.push(format!(
            "the list stops at {BREADTH} elements of each cell or struct array, and at {} values \
             in all; selectors reach the rest",
            limits::LISTED_VALUES
        ));
    }
    Ok(Listing { file: file.to_owned(), format: format.to_owned(), variables, notes })
}

impl Scale {
    fn of(array: &Array, samples: usize) -> Result<Self> {
        // Take one entry from each stretch, at a hashed offset. An even step would keep hitting the
        // same row of a stack.
        let stretch = array.count() / samples;
        let position = |slot: usize| slot * stretch + slot.wrapping_mul(0x9e37_79b1) % stretch;
        let mut values = array.entries.at(&Vec::from_iter((0..samples).map(position)))?;
        values.retain(|value| value.is_finite());
        // Squares of very large or very small entries would leave the range of a double.
        let parts = values.iter().flat_map(|value| [value.re.abs(), value.im.abs()]);
        let peak = parts.clone().fold(f64::MIN_POSITIVE, f64::max);
        let power: f64 = parts.map(|part| (part / peak).powi(2)).sum();
        Ok(Self {
            rms: peak * (power / values.len().max(1) as f64).sqrt(),
            non_finite: samples - values.len(),
            sampled: samples < array.count(),
        })
    }
}
