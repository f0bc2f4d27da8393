//! A table with a row for each state, whose header says what the columns are.

use itertools::Itertools;
use num_complex::Complex64;
use risqc_base::numeric::phasor::from_degrees;
use risqc_base::{Result, refuse};

use super::{MAX_STATES, may_be_radians, typed};
use crate::arrays::{from_decibels, number, quote, words};
use crate::rows::{TextRow, TextRows};

const HEADERS: &str =
    "head the columns amplitude or amplitude_db, and phase_deg or phase_rad; or re and im";

const AMPLITUDES: [&str; 8] =
    ["amplitude", "amplitudes", "amp", "ampl", "magnitude", "mag", "abs", "modulus"];

/// What a column holds, according to its header.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Quantity {
    Amplitude,
    Decibels,
    /// Decibels lost, which are positive.
    Loss,
    Degrees,
    Radians,
    /// A phase without a unit.
    Angle,
    Real,
    Imaginary,
    Frequency,
}

fn quantity(header: &str) -> Option<Quantity> {
    let words = words(header);
    let has = |known: &[&str]| words.iter().any(|word| known.contains(&word.as_str()));
    let is_decibels = has(&["db", "decibel", "decibels"]);
    Some(match () {
        () if has(&["deg", "degs", "degree", "degrees"]) || header.contains('\u{b0}') => {
            Quantity::Degrees
        }
        () if has(&["rad", "rads", "radian", "radians"]) => Quantity::Radians,
        () if has(&["phase", "phases", "angle", "ang", "arg", "theta", "phi"]) => Quantity::Angle,
        () if is_decibels && has(&["loss", "attenuation"]) => Quantity::Loss,
        () if is_decibels => Quantity::Decibels,
        () if has(&["re", "real"]) => Quantity::Real,
        () if has(&["im", "imag", "imaginary"]) => Quantity::Imaginary,
        () if has(&AMPLITUDES) || header.starts_with('|') => Quantity::Amplitude,
        () if has(&["frequency", "freq", "hz", "mhz", "ghz"]) => Quantity::Frequency,
        () => return None,
    })
}

fn is_state(cell: &str) -> bool {
    cell.contains('@') || number::parse(cell).is_some()
}

pub fn parse(text: &str, notes: &mut Vec<String>) -> Result<Vec<Complex64>> {
    let rows = TextRows::new(text);
    let is_data = |row: &TextRow| {
        2 * row.cells.iter().filter(|cell| is_state(cell)).count() >= row.cells.len().min(3)
            || row.cells.last().is_some_and(|cell| is_state(cell)) && row.cells.len() <= 3
    };
    let names_columns = |row: &TextRow| {
        !row.cells.iter().any(|cell| is_state(cell))
            && row.cells.iter().any(|cell| quantity(cell).is_some())
    };
    // Whatever stands above the header is a title. `savetxt` writes the header as a comment.
    let header = rows.iter().take(MAX_STATES).filter(names_columns).last().or_else(|| {
        let first = rows.iter().next()?;
        rows.comments()
            .take_while(|row| row.line < first.line)
            .filter(|row| names_columns(row) && row.cells.len() == first.cells.len())
            .last()
    });
    let body = header.as_ref().map_or(rows, |header| rows.below(header));
    if let Some(TextRow { line, .. }) = rows.iter().next()
        && header.as_ref().is_some_and(|header| line < header.line)
    {
        notes.push(format!("skipped the text above the header of the states, from line {line}"));
    }
    let body = body
        .iter()
        .skip_while(|row| header.is_none() && !is_data(row))
        .take(MAX_STATES + 1)
        .collect_vec();
    if body.len() > MAX_STATES {
        refuse!("it has more than {MAX_STATES} rows, which is the limit on states");
    }
    let is_complex = |column: usize| {
        let mut numbers = body.iter().filter_map(|row| number::parse(row.cells.get(column)?));
        numbers.any(|number| number.complex)
    };
    match (header, &body[..]) {
        (_, []) => refuse!("it holds no states"; "{HEADERS}"),
        (Some(header), _) if !(0..header.cells.len()).any(is_complex) => {
            by_header(&header, &body, notes)
        }
        (_, [only]) => typed(&only.cells),
        (_, [first, ..]) => {
            let column = if first.cells.len() == 1 {
                Some(0)
            } else {
                (0..first.cells.len()).filter(|&at| is_complex(at)).exactly_one().ok()
            };
            let Some(column) = column else {
                refuse!("the unit of its {} columns is ambiguous, since no header names them", first.cells.len(); "{HEADERS}");
            };
            let cell = |row: &TextRow| {
                let (width, usual) = (row.cells.len(), first.cells.len());
                if width != usual {
                    let cause =
                        format!("it has {width} cells, where line {} has {usual}", first.line);
                    return Err(row.error(cause));
                }
                Ok(match row.real(column) {
                    // Beside complex numbers, a real one is a coefficient too, and not an angle.
                    Ok(value) if is_complex(column) => format!("{value}+0j"),
                    _ => row.cells[column].to_owned(),
                })
            };
            typed(&body.iter().map(cell).collect::<Result<Vec<_>>>()?)
        }
    }
}

fn by_header(
    header: &TextRow,
    body: &[TextRow],
    notes: &mut Vec<String>,
) -> Result<Vec<Complex64>> {
    use Quantity::*;
    if let Some(row) = body.iter().find(|row| row.cells.len() > header.cells.len()) {
        let (width, named) = (row.cells.len(), header.cells.len());
        return Err(row.error(format!("it has {width} cells, and the header {named}")));
    }
    let kinds = header.cells.iter().map(|cell| quantity(cell)).collect_vec();
    if let Some(twice) =
        (0..kinds.len()).filter(|&at| kinds[at].is_some()).duplicates_by(|&at| kinds[at]).next()
    {
        return Err(header
            .error(format!("{} is the second column of its kind", header.shown(twice)))
            .with_hint("give each state a row"));
    }
    // Of several forms of one quantity, the first that is listed here is read.
    let column = |wanted: &[Quantity]| -> Result<Option<(Quantity, Vec<f64>)>> {
        let found = wanted
            .iter()
            .find_map(|&kind| Some((kind, kinds.iter().position(|&own| own == Some(kind))?)));
        found
            .map(|(kind, at)| Ok((kind, body.iter().map(|row| row.real(at)).try_collect()?)))
            .transpose()
    };
    if column(&[Frequency])?.is_some_and(|(_, values)| !values.iter().all_equal()) {
        refuse!("it has rows for several frequencies"; "keep those of one, or give a Touchstone file for each state");
    }
    if let Some(((_, re), (_, im))) = column(&[Real])?.zip(column(&[Imaginary])?) {
        return Ok(re.into_iter().zip(im).map(|(re, im)| Complex64::new(re, im)).collect());
    }
    let degrees = match column(&[Degrees, Radians, Angle])? {
        None => return Err(header.error("no column holds the phases").with_hint(HEADERS)),
        Some((Radians, angles)) => {
            notes.extend(angles.iter().find(|angle| angle.abs() > 2.0 * std::f64::consts::TAU).map(|angle| {
                format!("the states' phases are headed as radians, and {angle} is over two turns; for degrees, head them phase_deg")
            }));
            angles.into_iter().map(f64::to_degrees).collect()
        }
        Some((Angle, angles)) if may_be_radians(angles.iter().copied()) => {
            return Err(header
                .error("the unit of the phases is ambiguous: they may be degrees or radians")
                .with_hint(HEADERS));
        }
        Some((kind, angles)) => {
            notes.extend((kind == Angle).then(|| {
                "the states' phases have no unit, and are read as degrees since some pass 2 pi"
                    .to_owned()
            }));
            angles
        }
    };
    let amplitudes = match column(&[Amplitude, Decibels, Loss])? {
        Some((Amplitude, sizes)) => match sizes.iter().position(|&size| size < 0.0) {
            Some(row) => {
                return Err(body[row]
                    .error("the unit of the amplitudes is ambiguous: this one is negative")
                    .with_hint(HEADERS));
            }
            None => sizes,
        },
        Some((Loss, losses)) => losses.into_iter().map(|loss| from_decibels(-loss.abs())).collect(),
        Some((_, levels)) => levels.into_iter().map(from_decibels).collect(),
        None => {
            // Amplitudes under a name that means nothing here must not be taken as 1.
            let has_fraction = |at: &usize| {
                kinds[*at].is_none()
                    && body.iter().any(|row| row.real(*at).is_ok_and(|value| value.fract() != 0.0))
            };
            if let Some(unknown) = (0..kinds.len()).find(has_fraction) {
                let cause = format!(
                    "the unit of the column {} is ambiguous, and no other holds the amplitudes",
                    header.shown(unknown)
                );
                return Err(header.error(cause).with_hint(HEADERS));
            }
            vec![1.0; body.len()]
        }
    };
    let unread = header.cells.iter().filter(|name| quantity(name).is_none() && !name.is_empty());
    let ignored = unread.map(|name| quote::excerpt(name)).join(", ");
    if !ignored.is_empty() {
        notes.push(format!(
            "the states are numbered by their rows, from 0; these columns are not read: {ignored}"
        ));
    }
    let polar = amplitudes.into_iter().zip(degrees);
    Ok(polar.map(|(amplitude, degrees)| from_degrees(amplitude, degrees)).collect())
}
