//! Touchstone files of versions 1 and 2, as network analysers and field solvers write them.

mod header;
mod parse;

use std::path::Path;

use num_complex::Complex64;
use risqc_base::{Result, refuse};

pub(crate) use self::header::is_touchstone_line;
use crate::text;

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

/// Whether a file is named as one of version 1. Other programs use the `.ts` of version 2 too.
pub(crate) fn has_touchstone_extension(path: &Path) -> bool {
    let is_version_2 = path.extension().is_some_and(|it| it.eq_ignore_ascii_case("ts"));
    !is_version_2 && ports_of(&path.to_string_lossy()).is_some()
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
        notes.extend(sweep.notes.iter().map(|note| format!("{name}: {note}")));
        notes.extend(note.into_iter().chain(others).chain(unlike));
        states.push(state);
    }
    Ok(states)
}

/// S11 against frequency.
pub(crate) struct FrequencySweep {
    ports: usize,
    /// The reference impedance of port 1.
    ohms: f64,
    /// At least one, by rising frequency in hertz.
    points: Vec<(f64, Complex64)>,
    /// What was skipped, or does not agree.
    notes: Vec<String>,
}

impl FrequencySweep {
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
