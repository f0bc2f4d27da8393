//! Finds the shots in a parsed result, under whatever an SDK has wrapped around them.

use itertools::Itertools;
use risqc_base::{Error, Result, refuse};
use risqc_files::arrays::quote::{excerpt, listed};
use risqc_model::problem::{State, state_of_bits};
use risqc_model::tally::Tally;
use serde_json::{Map, Value};

use super::document::{ShotList, digit, marked};
use super::{BitOrder, Counts, EXAMPLE, Outcome, Register, program_set};
use crate::device::Dialect;

/// The keys under which SDKs and services put counts.
const WRAPPERS: [&str; 11] = [
    "__value__",
    "pub_results",
    "counts",
    "measurement_counts",
    "measurementCounts",
    "results",
    "data",
    "fields",
    "c",
    "ro",
    "samples",
];

/// IBM's Executor puts this in front of a register's name, for the bits that it flipped.
const FLIPS: &str = "measurement_flips.";

impl Register<'_> {
    /// Counts or shots that are already parsed.
    pub fn structured(&self, value: &Value) -> Result<Counts> {
        self.walk(value, &[])
    }

    /// `lists` has the lists of shots that markers in the value stand for.
    pub(super) fn walk(&self, value: &Value, lists: &[ShotList]) -> Result<Counts> {
        if let Some(list) = marked(value, lists) {
            return self.listed(list).map(Counts::from);
        } else if let Some(packed) = self.packed(value)? {
            let sets = packed.sets.into_iter().map(Ok).collect();
            return Ok(Counts { sets, is_sweep: packed.has_other_axes, ..Counts::default() });
        }
        match value {
            _ if program_set::is_one(value) => self.program_set(value, lists),
            _ if value.get("measuredQubits").is_some() => {
                self.braket_result(value, lists).map(Counts::from)
            }
            _ if value["__type__"] == "EstimatorPubResult" || value.get("evs").is_some() => {
                refuse!("it is an Estimator's result, which has no shots"; "run the program with a Sampler")
            }
            Value::Object(entries) => self.object(entries, lists),
            Value::Array(items) => self.list(items, lists),
            _ => refuse!("{} is not a set of counts", excerpt(&value.to_string()); "{EXAMPLE}"),
        }
    }

    /// Counts by their outcomes, or a wrapper.
    fn object(&self, entries: &Map<String, Value>, lists: &[ShotList]) -> Result<Counts> {
        // Hexadecimal shots do not show their width.
        self.check_width(entries.get("num_bits").and_then(Value::as_u64))?;
        let mut flipped = entries.keys().filter_map(|key| key.strip_prefix(FLIPS));
        if let Some(absent) = flipped.find(|name| !entries.contains_key(*name)) {
            refuse!("it has the flips of a register {:?}, and not its shots", excerpt(absent));
        }
        let mut registers = entries.iter().filter(|(key, _)| !key.starts_with(FLIPS));
        let wrapped = WRAPPERS.into_iter().find_map(|key| entries.get_key_value(key));
        // A circuit's only register may have been given another name, such as `meas`.
        let is_shots = |(_, value): &(_, &Value)| value.is_object() || value.is_array();
        let Some((key, inner)) = wrapped.or(registers.clone().exactly_one().ok().filter(is_shots))
        else {
            if registers.any(|entry| is_shots(&entry)) {
                let keys = listed(entries.keys().map(String::as_str));
                refuse!("it has no register c among {keys}"; "{EXAMPLE}");
            }
            let entry = |(bits, count): (&String, &Value)| {
                self.entry(bits, count.to_string().trim_matches('"'))
            };
            return entries.iter().map(entry).collect::<Result<Tally>>().map(Counts::from);
        };
        let mut counts = self.walk(inner, lists)?;
        counts.of_several_circuits |= ["results", "pub_results"].contains(&key.as_str())
            && inner.get(1).is_some()
            && counts.is_sweep;
        if let Some(flips) = entries.get(&format!("{FLIPS}{key}")) {
            let within = |error: Error| error.within(format_args!("{FLIPS}{key}"));
            self.undo_flips(&mut counts, flips, lists).map_err(within)?;
        }
        Ok(counts)
    }

    /// A list of shots, or of sets of them.
    fn list(&self, items: &[Value], lists: &[ShotList]) -> Result<Counts> {
        match items {
            [only @ Value::Object(_)] if marked(only, lists).is_none() => {
                return self.walk(only, lists);
            }
            [Value::Object(_), ..] => {}
            // A row of numbers is a shot, and a row of anything more is a set of shots.
            [row, ..]
                if matches!(row[0], Value::Array(_) | Value::String(_) | Value::Object(_)) => {}
            shots => {
                let tally = shots.iter().map(|shot| Ok((self.shot(shot)?, 1)));
                return tally.collect::<Result<Tally>>().map(Counts::from);
            }
        }
        let mut all = Counts { is_sweep: true, ..Counts::default() };
        for item in items {
            let number = all.sets.len() + 1;
            let inner =
                self.walk(item, lists).map_err(|it| it.within(format_args!("set {number}")))?;
            all.sets.extend(inner.sets);
            all.was_flipped |= inner.was_flipped;
            // Each entry of an Executor's result is a circuit of its own.
            all.of_several_circuits |= inner.of_several_circuits || item["results"].is_object();
        }
        Ok(all)
    }

    fn listed(&self, list: &ShotList) -> Result<Tally> {
        let (mut tally, mut places) = (Tally::default(), Vec::new());
        for &written in &list.order {
            // The distinct shots are numbered as they first come.
            match places.get(written as usize) {
                Some(&place) => tally.repeat(place, 1),
                None => {
                    let text = &list.distinct[written as usize];
                    let state = if list.is_rows { self.row(text)? } else { self.outcome(text)? };
                    places.extend(tally.add(state, 1));
                }
            }
        }
        Ok(tally)
    }

    /// One shot: a string, or a row of bits.
    fn shot(&self, shot: &Value) -> Result<State> {
        let digits =
            shot.as_array().and_then(|row| row.iter().map(digit).collect::<Option<String>>());
        match (shot.as_str(), digits) {
            (Some(text), _) => self.outcome(text),
            (_, Some(digits)) => self.row(&digits),
            _ => {
                refuse!("{} is not a shot", excerpt(&shot.to_string()); "give a bit string, or a row of 0 and 1")
            }
        }
    }

    /// Inverts the bits that the Executor flipped before it measured them. As in NumPy, one row of
    /// flips stands for all the shots of a set, and one set of flips for all sets.
    fn undo_flips(&self, counts: &mut Counts, flips: &Value, lists: &[ShotList]) -> Result<()> {
        let flips = match flips.get(0).and_then(digit) {
            Some(_) => Counts::from(Tally::from_iter([(self.shot(flips)?, 1)])),
            None => self.walk(flips, lists)?,
        };
        let (given, sets) = (flips.sets.len(), counts.sets.len());
        if given != 1 && given != sets {
            refuse!("there are {given} sets of flips for {sets} sets of shots");
        }
        for (shots, flips) in
            counts.sets.iter_mut().flatten().zip(flips.sets.iter().flatten().cycle())
        {
            let is_listed = |tally: &Tally| tally.runs().all(|(_, count)| count == 1);
            *shots = match flips.runs().exactly_one() {
                Ok((only, _)) => shots.mapped(|state| state ^ only),
                _ if flips.count() == shots.count() && is_listed(flips) && is_listed(shots) => {
                    shots
                        .runs()
                        .zip(flips.runs())
                        .map(|(shot, flip)| (shot.0 ^ flip.0, 1))
                        .collect()
                }
                _ => {
                    refuse!("there are {} rows of flips for {} shots", flips.count(), shots.count())
                }
            };
        }
        counts.was_flipped = true;
        Ok(())
    }

    fn program_set(&self, result: &Value, lists: &[ShotList]) -> Result<Counts> {
        let outcome = |executable| match executable {
            Ok(result) => self.walk(&result, lists)?.pooled().map(Ok),
            Err(reason) => Ok(Err(format!("it failed: {reason}"))),
        };
        let sets: Vec<Outcome> =
            program_set::executables(result)?.into_iter().map(outcome).collect::<Result<_>>()?;
        let of_several_circuits = result[program_set::PROGRAMS].get(1).is_some();
        Ok(Counts { sets, is_sweep: true, of_several_circuits, ..Counts::default() })
    }

    /// Braket's `results.json`, whose columns follow `measuredQubits` and not the register.
    fn braket_result(&self, result: &Value, lists: &[ShotList]) -> Result<Tally> {
        self.check_own_order("a result with measuredQubits", BitOrder::FirstLeft)?;
        let labels = result["measuredQubits"].as_array().map_or(&[][..], Vec::as_slice);
        let column = |&qubit: &u32| labels.iter().position(|label| *label == qubit);
        let columns: Option<Vec<usize>> = self.measured.iter().map(column).collect();
        let Some(columns) = columns.filter(|_| labels.len() == self.measured.len()) else {
            refuse!(
                "the result measured qubits {}, and the program measures {}", excerpt(&result["measuredQubits"].to_string()), excerpt(&format!("{:?}", self.measured));
                "use the result of this very program"
            );
        };
        let leftmost = Register { dialect: Dialect::Braket, ..*self };
        let counted: Tally = match (
            &result["measurements"],
            result["measurementProbabilities"].as_object(),
            result["taskMetadata"]["shots"].as_f64(),
        ) {
            (rows @ (Value::Array(_) | Value::Object(_)), ..) => {
                leftmost.walk(rows, lists)?.pooled()?
            }
            (_, Some(shares), Some(shots)) => {
                let count = |share: &Value| {
                    share
                        .as_f64()
                        .map_or(share.to_string(), |share| (share * shots).round().to_string())
                };
                shares
                    .iter()
                    .map(|(bits, share)| leftmost.entry(bits, &count(share)))
                    .collect::<Result<_>>()?
            }
            _ => refuse!(
                "the result has neither measurements, nor measurementProbabilities with a number of shots"
            ),
        };
        Ok(counted.mapped(|row| state_of_bits(columns.iter().map(|&column| row[column]))))
    }
}
