//! Touchstone files of versions 1 and 2, as network analysers and field solvers write them.

use std::path::Path;

use num_complex::Complex64;
use risqc_base::numeric::phasor::from_degrees;
use risqc_base::{Result, refuse};

use crate::arrays::{from_decibels, quote};
use crate::rows::real;
use crate::text;

const MAX_PORTS: usize = 64;
const OHMS: f64 = 50.0;

/// Frequencies this close, relative to their size, are the same.
const SAME: f64 = 1e-9;

/// The ports that a Touchstone file's name declares. Version 2 declares them inside.
pub(super) fn ports_of(name: &str) -> Option<usize> {
    let extension = Path::new(name).extension()?.to_str()?.to_lowercase();
    if extension == "ts" {
        Some(1)
    } else {
        extension.strip_prefix('s')?.strip_suffix('p')?.parse().ok()
    }
}

fn hertz(frequency: f64) -> String {
    let units = [(1e9, "GHz"), (1e6, "MHz"), (1e3, "kHz")];
    let (size, unit) = units.into_iter().find(|unit| frequency >= unit.0).unwrap_or((1.0, "Hz"));
    format!("{} {unit}", (frequency / size * 1e9).round() / 1e9)
}

/// The reflection of each file at one frequency.
pub(super) fn read(
    names: &[&str],
    frequency: Option<f64>,
    notes: &mut Vec<String>,
) -> Result<Vec<Complex64>> {
    let (mut states, mut wanted, mut usual) = (Vec::new(), frequency, None);
    for &name in names {
        let Some(ports) = ports_of(name) else {
            refuse!("{name} stands among Touchstone files, and is none"; "give one file that ends in .s1p for each state");
        };
        let sweep = FrequencySweep::parse(&text::read(Path::new(name))?, ports)
            .map_err(|error| error.within(name))?;
        if frequency.is_none() && sweep.points.len() > 1 {
            refuse!("{name} has points from {}", sweep.range(); "say which with `frequency`, in hertz");
        }
        let (state, note) = sweep
            .at(*wanted.get_or_insert(sweep.points[0].0))
            .map_err(|error| error.within(name))?;
        let others = (sweep.ports > 1).then(|| {
            format!(
                "a Touchstone file has {} ports, and its S11 is taken as the reflection",
                sweep.ports
            )
        });
        let (first, ohms) = *usual.get_or_insert((name, sweep.ohms));
        let unlike = (ohms != sweep.ohms).then(|| {
            format!("{name} refers to {} ohms and {first} to {ohms}, and their reflections are taken as they stand", sweep.ohms)
        });
        notes.extend(note.into_iter().chain(others).chain(unlike));
        states.push(state);
    }
    Ok(states)
}

/// S11 against frequency.
pub(crate) struct FrequencySweep {
    ports: usize,
    /// The reference impedance.
    ohms: f64,
    /// At least one, by rising frequency in hertz.
    points: Vec<(f64, Complex64)>,
}

/// What the line that begins with `#` says. The standard's defaults are gigahertz, MA and 50 ohms.
struct OptionLine {
    unit: f64,
    ohms: f64,
    join: fn(f64, f64) -> Complex64,
}

impl OptionLine {
    fn parse(line: usize, words: &str) -> Result<Self> {
        let mut options = Self { unit: 1e9, ohms: OHMS, join: from_degrees };
        for word in words.split_whitespace() {
            match word.to_lowercase().as_str() {
                "hz" => options.unit = 1.0,
                "khz" => options.unit = 1e3,
                "mhz" => options.unit = 1e6,
                "ghz" => options.unit = 1e9,
                "thz" => options.unit = 1e12,
                "ma" => options.join = from_degrees,
                "db" => options.join = |level, degrees| from_degrees(from_decibels(level), degrees),
                "ri" => options.join = Complex64::new,
                "y" | "z" | "g" | "h" => {
                    refuse!("line {line}: it holds {word} parameters"; "export S parameters")
                }
                "s" | "r" => {}
                other => match real(other) {
                    Some(ohms) => options.ohms = ohms,
                    None => refuse!(
                        "line {line}: {:?} is no unit or format", quote::excerpt(word);
                        "the line reads as in # GHz S MA R 50"
                    ),
                },
            }
        }
        Ok(options)
    }
}

impl FrequencySweep {
    pub fn parse(text: &str, mut ports: usize) -> Result<Self> {
        let (mut options, mut points, mut record) =
            (None, Vec::<(f64, Complex64)>::new(), Vec::new());
        let (mut is_triangle, mut is_data, mut start) = (false, true, 0);
        for (line, content) in
            (1..).zip(text.lines().map(|line| line.split('!').next().unwrap_or(line).trim()))
        {
            if let Some(words) = content.strip_prefix('#') {
                // The standard says to ignore every option line after the first.
                options = options.map_or_else(|| OptionLine::parse(line, words), Ok).map(Some)?;
            } else if let Some((keyword, value)) =
                content.strip_prefix('[').and_then(|rest| rest.split_once(']'))
            {
                let keyword = keyword.to_lowercase();
                is_data = keyword == "network data";
                match keyword.as_str() {
                    "number of ports" => ports = value.trim().parse().unwrap_or(0),
                    "matrix format" => is_triangle = !value.trim().eq_ignore_ascii_case("full"),
                    _ => {}
                }
            } else if is_data && !content.is_empty() {
                let Some(OptionLine { unit, ohms, join }) = options else {
                    refuse!("line {line}: the unit is ambiguous, since no line such as # GHz S MA R 50 comes before the data"; "add that line");
                };
                if !(1..=MAX_PORTS).contains(&ports) {
                    refuse!("it has {ports} ports"; "the limit is 1 to {MAX_PORTS}");
                }
                let length = 1 + if is_triangle { ports * (ports + 1) } else { 2 * ports * ports };
                start = if record.is_empty() { line } else { start };
                // Commas are decimal marks, unless the line has no other separator.
                let words = content
                    .split([' ', '\t', ';'])
                    .map(|word| word.trim_matches(','))
                    .filter(|word| !word.is_empty());
                let words: Vec<&str> = if words.clone().count() > 1 {
                    words.collect()
                } else {
                    content.split(',').collect()
                };
                for word in words {
                    let Some(value) = real(word) else {
                        refuse!("line {line}: {:?} is not a finite number", quote::excerpt(word))
                    };
                    record.push(value);
                }
                let Some(frequency) = record.first().map(|first| first * unit) else { continue };
                if points.last().is_some_and(|last| frequency <= last.0) {
                    // That is how the noise figures of a two-port begin.
                    if ports == 2 && record.len() == 5 {
                        return Ok(Self { ports, ohms, points });
                    }
                    refuse!("line {start}: the frequency does not rise");
                } else if record.len() > length || ports == 1 && record.len() < length {
                    refuse!(
                        "line {start} has {} numbers, where a file of {ports} ports has {length} for each frequency",
                        record.len()
                    );
                } else if record.len() == length {
                    points.push((frequency, join(record[1], record[2])));
                    record.clear();
                }
            }
        }
        if points.is_empty() || !record.is_empty() {
            refuse!("it has no data, or ends inside those of one frequency"; "if the file was cut short, copy it again");
        }
        Ok(Self { ports, ohms: options.map_or(OHMS, |options| options.ohms), points })
    }

    fn range(&self) -> String {
        format!("{} to {}", hertz(self.points[0].0), hertz(self.points[self.points.len() - 1].0))
    }

    /// The reflection, and a note if it lies between two points.
    ///
    /// Amplitude and phase are interpolated apart. Near its resonance an element's phase turns fast,
    /// and a straight line between two coefficients would pass too near to zero.
    pub fn at(&self, frequency: f64) -> Result<(Complex64, Option<String>)> {
        let next = self.points.partition_point(|point| point.0 < frequency * (1.0 - SAME));
        match (next.checked_sub(1).map(|last| self.points[last]), self.points.get(next)) {
            (_, Some(&(at, value))) if at <= frequency * (1.0 + SAME) => Ok((value, None)),
            (Some((low, first)), Some(&(high, second))) => {
                let share = (frequency - low) / (high - low);
                let turn = (second * first.conj()).arg();
                let phase = if first == Complex64::ZERO {
                    second.arg()
                } else {
                    first.arg() + share * turn
                };
                let note = format!(
                    "{} lies between the points at {} and {}, so the states' amplitudes and phases are interpolated",
                    hertz(frequency),
                    hertz(low),
                    hertz(high)
                );
                let amplitude = first.norm() + share * (second.norm() - first.norm());
                Ok((Complex64::from_polar(amplitude, phase), Some(note)))
            }
            _ => refuse!(
                "the frequency {} is outside its range of {}", hertz(frequency), self.range();
                "`frequency` is in hertz, as in 3.5e9, unless it has a unit, as in 3.5GHz"
            ),
        }
    }
}
