//! One limit on the money or the QPU time of all of a loop's rounds.

use risqc_base::numeric::round_to;
use risqc_base::{Result, refuse};

use crate::provider::{IBM_MAX_SECONDS, Quote};

/// A session is billed by the clock. This is allowed for fetching a round's result and sending the next.
/// It is set by hand.
const TURNAROUND_SECONDS: f64 = 15.0;
/// Without a limit from the user, a session ends after this many times its expected length.
const SESSION_MARGIN: f64 = 2.0;

/// What the attempts so far may have cost, at most.
#[derive(Clone, Copy, Default)]
pub(super) struct Spent {
    pub usd: f64,
    pub seconds: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Budget {
    usd: Option<f64>,
    seconds: Option<u32>,
    pub spent: Spent,
}

impl Budget {
    pub(super) fn new(usd: Option<f64>, seconds: Option<u32>) -> Self {
        Self { usd, seconds, spent: Spent::default() }
    }

    fn seconds_left(&self) -> Option<f64> {
        self.seconds.map(|limit| (f64::from(limit) - self.spent.seconds).max(0.0))
    }

    /// The cap on each of so many rounds.
    pub(super) fn share(&self, rounds: usize) -> Option<u32> {
        self.seconds_left().map(|left| ((left / rounds as f64) as u32).clamp(1, IBM_MAX_SECONDS))
    }

    /// The quote of so many rounds, if they fit.
    pub(super) fn quote(&self, one: &Quote, rounds: usize) -> Result<Quote> {
        let quote = one.times(rounds);
        let advice = |fitting: f64| match fitting as usize {
            _ if self.spent.usd + self.spent.seconds > 0.0 => "raise the limit".to_owned(),
            0 => "take fewer `shots`, or raise the limit".to_owned(),
            fitting => format!("give `rounds={fitting}`, take fewer `shots`, or raise the limit"),
        };
        let these = if rounds == 1 { "one round".to_owned() } else { format!("{rounds} rounds") };
        if let Some(limit) = self.usd {
            let Some((each, all)) = one.cost_usd.zip(quote.cost_usd) else {
                return quote.check_limit(limit).map(|()| quote);
            };
            let left = round_to(limit - self.spent.usd, 6);
            if all > left {
                refuse!("{these} would cost USD {all}, and `max_usd` leaves USD {left}"; "{}", advice(left / each));
            }
        }
        let each = f64::from(one.least_cap.unwrap_or(0));
        if let Some(left) = self.seconds_left().filter(|&left| each * rounds as f64 > left) {
            refuse!(
                "{these} would need a cap of {} s, and `max_seconds` leaves {left:.0} s", each * rounds as f64;
                "{}", advice(left / each)
            );
        }
        Ok(quote)
    }

    /// The longest that a session for so many rounds may last, if one is worth having and fits.
    pub(super) fn session_seconds(&self, one: &Quote, rounds: usize) -> Option<u32> {
        let expected = (one.qpu_seconds? + TURNAROUND_SECONDS) * rounds as f64;
        let longest = self.seconds_left().unwrap_or(f64::INFINITY).min(SESSION_MARGIN * expected);
        (rounds > 1 && longest >= expected).then_some(longest as u32)
    }
}
