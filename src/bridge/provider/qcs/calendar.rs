//! A processor's calendar of maintenance, which is in the iCalendar format of RFC 5545.
//!
//! Events may be single, or repeat daily or weekly. Any other rule is reported, and not guessed at.

use jiff::civil::{Date, DateTime, Weekday};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Span, Timestamp};

const DAYS: [&str; 7] = ["MO", "TU", "WE", "TH", "FR", "SA", "SU"];
/// How many windows that touch are followed to their end.
const MAX_CHAINED: usize = 32;

/// A result whose error is the line that could not be read.
type LineResult<T> = Result<T, String>;

/// A time as the clocks of its zone show it.
#[derive(Clone)]
struct ZonedTime(DateTime, TimeZone);

#[derive(Default)]
struct CalendarEvent {
    uid: String,
    start: Option<ZonedTime>,
    end: Option<Timestamp>,
    length: Option<SignedDuration>,
    rule: Option<RecurrenceRule>,
    /// The starts that the rule gives, and that do not take place.
    skipped: Vec<Timestamp>,
    /// The start, of another event with this UID, that this one takes the place of.
    replaces: Option<Timestamp>,
    is_cancelled: bool,
}

#[derive(Default)]
struct RecurrenceRule {
    is_weekly: bool,
    interval: i64,
    days: Vec<Weekday>,
    week_start: Option<Weekday>,
    count: Option<usize>,
    until: Option<Timestamp>,
}

/// When the maintenance that is under way ends, if any is.
pub(super) fn busy_until(calendar: &str, now: Timestamp) -> LineResult<Option<Timestamp>> {
    let events = events(calendar)?;
    let end_at = |time: &Timestamp| events.iter().filter_map(|event| event.end_at(*time)).max();
    Ok(std::iter::successors(end_at(&now), end_at).take(MAX_CHAINED).last())
}

fn events(calendar: &str) -> LineResult<Vec<CalendarEvent>> {
    let unfolded = calendar.replace('\r', "").replace("\n ", "").replace("\n\t", "");
    let (mut events, mut inside) = (Vec::<CalendarEvent>::new(), Vec::new());
    for line in unfolded.lines() {
        match (line.split_once(':'), events.last_mut()) {
            (Some(("BEGIN", name)), _) => {
                inside.push(name);
                events.extend((name == "VEVENT").then(CalendarEvent::default));
            }
            (Some(("END", _)), _) => drop(inside.pop()),
            (Some((head, value)), Some(event)) if inside.last() == Some(&"VEVENT") => {
                event.take(head, value).ok_or_else(|| line.to_owned())?
            }
            _ => {}
        }
    }
    let moved: Vec<_> =
        events.iter().filter_map(|it| Some((it.uid.clone(), it.replaces?))).collect();
    for event in events.iter_mut().filter(|event| event.replaces.is_none()) {
        event.skipped.extend(moved.iter().filter(|it| it.0 == event.uid).map(|it| it.1));
    }
    events.retain(|event| !event.is_cancelled);
    Ok(events)
}

impl CalendarEvent {
    /// `None` for a line that bears on the event's times, and cannot be read.
    fn take(&mut self, head: &str, value: &str) -> Option<()> {
        let time = |value| ZonedTime::read(head, value)?.instant();
        match head.split(';').next()? {
            "UID" => self.uid = value.to_owned(),
            "STATUS" => self.is_cancelled = value == "CANCELLED",
            "DTSTART" => self.start = Some(ZonedTime::read(head, value)?),
            "DTEND" => self.end = Some(time(value)?),
            "DURATION" => {
                let days = jiff::SpanRelativeTo::days_are_24_hours();
                self.length = Some(value.parse::<Span>().ok()?.to_duration(days).ok()?)
            }
            "RRULE" => self.rule = Some(RecurrenceRule::read(value)?),
            "EXDATE" => {
                self.skipped.extend(value.split(',').map(time).collect::<Option<Vec<_>>>()?)
            }
            "RECURRENCE-ID" => self.replaces = Some(time(value)?),
            "RDATE" | "EXRULE" => return None,
            _ => {}
        }
        Some(())
    }

    /// The end of its window around a time, if it has one.
    fn end_at(&self, time: Timestamp) -> Option<Timestamp> {
        let start @ ZonedTime(first, zone) = self.start.as_ref()?;
        let length = self
            .length
            .or(self.end.zip(start.instant()).map(|(end, start)| end.duration_since(start)))?;
        let once = RecurrenceRule { interval: 1, count: Some(1), ..RecurrenceRule::default() };
        let rule = self.rule.as_ref().unwrap_or(&once);
        let today = zone.to_datetime(time).date();
        let days = std::iter::successors(Some(first.date()), |day| day.tomorrow().ok());
        (days.take_while(|day| *day <= today).zip(0..))
            .filter(|&(day, passed)| passed == 0 || rule.has(first.date(), day, passed))
            .take(rule.count.unwrap_or(usize::MAX))
            .filter_map(|(day, _)| zone.to_timestamp(day.to_datetime(first.time())).ok())
            .filter(|start| *start <= time && rule.until.is_none_or(|until| *start <= until))
            .filter(|start| !self.skipped.contains(start))
            .filter_map(|start| start.checked_add(length).ok())
            .filter(|end| time < *end)
            .last()
    }
}

impl RecurrenceRule {
    fn read(text: &str) -> Option<Self> {
        let weekday = |name: &str| {
            Weekday::from_monday_zero_offset(DAYS.iter().position(|day| *day == name)? as i8).ok()
        };
        let mut rule = Self { interval: 1, ..Self::default() };
        for part in text.split_terminator(';') {
            match part.split_once('=')? {
                ("FREQ", unit @ ("DAILY" | "WEEKLY")) => rule.is_weekly = unit == "WEEKLY",
                ("INTERVAL", number) => rule.interval = number.parse().ok().filter(|&n| n > 0)?,
                ("COUNT", number) => rule.count = Some(number.parse().ok()?),
                ("UNTIL", time) => rule.until = Some(ZonedTime::read("", time)?.instant()?),
                ("BYDAY", days) => {
                    rule.days = days.split(',').map(weekday).collect::<Option<_>>()?
                }
                ("WKST", day) => rule.week_start = Some(weekday(day)?),
                _ => return None,
            }
        }
        Some(rule)
    }

    /// Whether it gives a day, which comes so many after the first.
    fn has(&self, first: Date, day: Date, passed: i64) -> bool {
        let is_listed = match &self.days[..] {
            [] => !self.is_weekly || day.weekday() == first.weekday(),
            days => days.contains(&day.weekday()),
        };
        let into_week = first.weekday().since(self.week_start.unwrap_or(Weekday::Monday));
        let periods = if self.is_weekly { (passed + i64::from(into_week)) / 7 } else { passed };
        is_listed && periods % self.interval == 0
    }
}

impl ZonedTime {
    /// A time that names no zone is taken to be in UTC.
    fn read(head: &str, value: &str) -> Option<Self> {
        let named = head.split(';').find_map(|parameter| parameter.strip_prefix("TZID="));
        let zone = named.map_or(Some(TimeZone::UTC), |name| zone(name.trim_matches('"')))?;
        Some(Self(value.trim_end_matches('Z').parse().ok()?, zone))
    }

    fn instant(&self) -> Option<Timestamp> {
        self.1.to_timestamp(self.0).ok()
    }
}

/// From the system's database. The name comes from a server, and must not lead out of that folder.
fn zone(name: &str) -> Option<TimeZone> {
    if ["UTC", "Etc/UTC"].contains(&name) {
        return Some(TimeZone::UTC);
    }
    let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || "/_+-".contains(c));
    let rules = is_plain.then(|| std::fs::read(format!("/usr/share/zoneinfo/{name}")).ok())??;
    TimeZone::tzif(name, &rules).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// For a day and a time of December 2026, whose 7th is a Monday.
    fn until(events: &[&str], now: &str) -> String {
        let events = events.iter().map(|it| format!("BEGIN:VEVENT\r\n{it}\r\nEND:VEVENT\r\n"));
        let text = format!("BEGIN:VCALENDAR\r\n{}END:VCALENDAR\r\n", events.collect::<String>());
        match busy_until(&text, format!("2026-12-{now}Z").parse().unwrap()) {
            Ok(end) => end.map_or("free".into(), |end| end.strftime("%dT%H:%M").to_string()),
            Err(line) => line,
        }
    }

    #[test]
    fn windows_repeat_end_move_and_join() {
        let first = "UID:a\nDTSTART:20261207T220000Z\nDTEND:20261208T020000Z";
        let with = |more: &str, now| until(&[&format!("{first}\n{more}")], now);
        assert_eq!([with("", "07T22:00"), with("", "08T02:00")], ["08T02:00", "free"]);
        assert_eq!([with("", "07T21:59"), with("", "08T23:00")], ["free"; 2]);
        let fortnightly = "RRULE:FREQ=WEEKLY;INTERVAL=2;\n BYDAY=MO,WE";
        let seen =
            ["10T01:00", "14T23:00", "21T23:00", "22T23:00"].map(|now| with(fortnightly, now));
        assert_eq!(seen, ["10T02:00", "free", "22T02:00", "free"]);
        for end in ["COUNT=3", "UNTIL=20261209T220000Z", "COUNT=4\nEXDATE:20261210T220000Z"] {
            let seen =
                ["09T23:00", "10T23:00"].map(|now| with(&format!("RRULE:FREQ=DAILY;{end}"), now));
            assert_eq!(seen, ["10T02:00", "free"], "{end}");
        }
        let daily = format!("{first}\nRRULE:FREQ=DAILY");
        let moved =
            "UID:a\nRECURRENCE-ID:20261209T220000Z\nDTSTART:20261209T020000Z\nDURATION:PT3H";
        assert_eq!(
            ["09T01:00", "09T23:00"].map(|now| until(&[&daily, moved], now)),
            ["09T05:00", "free"]
        );
        assert_eq!(with("STATUS:CANCELLED", "07T23:00"), "free");
        assert_eq!(with("RRULE:FREQ=MONTHLY", "07T23:00"), "RRULE:FREQ=MONTHLY");
    }

    #[test]
    fn a_window_keeps_its_local_hour_when_the_clocks_change() {
        let line = "DTSTART;TZID=America/Los_Angeles:20260701T040000";
        let found = until(&[&format!("{line}\nDURATION:PT1H\nRRULE:FREQ=DAILY")], "07T12:30");
        assert_eq!(found, if zone("America/Los_Angeles").is_some() { "07T13:00" } else { line });
        assert!(zone("../zoneinfo/UTC").is_none());
    }
}
