//! The hours in which a device runs tasks on demand.

use jiff::Timestamp;
use jiff::civil::Time;
use serde::Deserialize;
use serde_json::Value;

const DAY: i64 = 24 * 3600;
const DAYS: [&str; 7] =
    ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];
/// The index in `DAYS` of 1 January 1970.
const EPOCH_DAY: i64 = 3;

/// A window in UTC. It belongs to the day on which it starts, and includes its last second.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct ExecutionWindow {
    execution_day: String,
    window_start_hour: Time,
    window_end_hour: Time,
}

impl ExecutionWindow {
    /// The days of the week that have it, from Monday as 0.
    fn days(&self) -> Option<std::ops::Range<i64>> {
        match &*self.execution_day {
            "Everyday" => Some(0..7),
            "Weekdays" => Some(0..5),
            "Weekend" => Some(5..7),
            day => DAYS.iter().zip(0..).find(|known| *known.0 == day).map(|(_, at)| at..at + 1),
        }
    }
}

/// The start of the next of a device's `executionWindows`, unless one is open or they cannot be read.
pub(super) fn next_window(windows: &Value, now: Timestamp) -> Option<Timestamp> {
    let (now, mut starts) = (now.as_second(), Vec::new());
    let today = now.div_euclid(DAY);
    for window in Vec::<ExecutionWindow>::deserialize(windows).ok()? {
        let [from, to] = [window.window_start_hour, window.window_end_hour]
            .map(|time| time.duration_since(Time::midnight()).as_secs());
        let days = window.days()?;
        for day in
            (today - 1..=today + 7).filter(|day| days.contains(&(day + EPOCH_DAY).rem_euclid(7)))
        {
            let start = day * DAY + from;
            if start > now {
                starts.push(start);
            } else if now <= start + (to - from).rem_euclid(DAY) {
                return None;
            }
        }
    }
    Timestamp::from_second(starts.into_iter().min()?).ok()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn the_next_window_may_be_days_away_and_one_may_pass_midnight() {
        let next = |day: &str, from: &str, to: &str, now: &str| {
            let windows =
                json!([{"executionDay": day, "windowStartHour": from, "windowEndHour": to}]);
            let next = next_window(&windows, format!("2026-12-{now}Z").parse().unwrap());
            next.map_or("open".to_owned(), |start| start.to_string())
        };
        // The 25th is a Friday.
        let office = |now| next("Weekdays", "03:15:00", "15:29:59", now);
        assert_eq!(office("25T03:14:59"), "2026-12-25T03:15:00Z");
        assert_eq!([office("25T03:15:00"), office("25T15:29:59")], ["open"; 2]);
        assert_eq!(office("25T15:30:00"), "2026-12-28T03:15:00Z");
        let night = |now| next("Friday", "22:00", "02:00", now);
        assert_eq!(night("26T01:00:00"), "open");
        assert_eq!(night("25T01:00:00"), "2026-12-25T22:00:00Z");
        assert_eq!(night("26T03:00:00"), "2027-01-01T22:00:00Z");
        assert_eq!(next("Weekend", "09:00", "10:00", "21T00:00:00"), "2026-12-26T09:00:00Z");
        assert_eq!(next("Holidays", "09:00", "10:00", "21T00:00:00"), "open");
    }
}
