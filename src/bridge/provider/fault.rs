//! Failed calls, sorted by what they say about the provider's state, and when to try again.

use std::time::Duration;

use risqc_base::{Error, Result, Runtime, refuse};
use uuid::Uuid;

use super::options::variable;

/// The longest `Retry-After` that is waited out. A longer one ends the command.
const LONGEST_PAUSE: Duration = Duration::from_secs(120);

/// What a failed call says about its request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FaultKind {
    /// It was turned down, and would be again.
    Refused,
    /// The server does not have the call at all.
    Unsupported,
    /// It names something that does not exist.
    Missing,
    /// It came too late, or it clashes with the account's state.
    Conflict,
    /// Its credentials were turned down. Fresh ones may pass.
    Unauthorised,
    /// It was turned down for now.
    Throttled,
    /// It never left this machine.
    Unreached,
    /// It never left this machine, and trying again at once will not help.
    Blocked,
    /// It may or may not have been carried out.
    Lost,
}

/// One failed attempt.
#[derive(Debug)]
pub struct CallFault {
    pub kind: FaultKind,
    /// The wait that the provider asked for.
    pub retry_after: Option<Duration>,
    pub error: Error,
}

impl CallFault {
    pub fn new(kind: FaultKind, cause: impl Into<String>) -> Self {
        Self { kind, retry_after: None, error: Error::provider(cause) }
    }

    /// A reply that came, and cannot be used.
    pub(crate) fn garbled(cause: impl std::fmt::Display) -> Self {
        Self::new(FaultKind::Lost, format!("the provider's reply cannot be read: {cause}"))
    }

    /// A failure to sign in, restated for the request that it kept from being sent.
    pub(crate) fn before_sending(self, realm: &str) -> Self {
        let kind = match self.kind {
            FaultKind::Lost => FaultKind::Unreached,
            _ if self.is_refusal() => FaultKind::Blocked,
            kind => kind,
        };
        Self { kind, ..self }.within(format!("cannot sign in to {realm}"))
    }

    pub fn within(self, place: impl std::fmt::Display) -> Self {
        Self { error: self.error.within(place), ..self }
    }

    pub fn and_hint(self, hint: &str) -> Self {
        Self { error: self.error.and_hint(hint), ..self }
    }

    /// The outcome of a cancellation, for which coming too late is no error.
    pub(crate) fn unless_too_late<T>(outcome: Result<T, Self>) -> Result<()> {
        match outcome {
            Err(fault) if fault.kind != FaultKind::Conflict => Err(fault.error),
            _ => Ok(()),
        }
    }

    pub(crate) fn may_have_acted(&self) -> bool {
        self.kind == FaultKind::Lost
    }

    /// Whether the provider rejected the request itself, and not its credentials or its timing.
    pub(crate) fn is_refusal(&self) -> bool {
        matches!(
            self.kind,
            FaultKind::Refused | FaultKind::Unsupported | FaultKind::Missing | FaultKind::Conflict
        )
    }
}

/// A local error keeps the request from being sent, and says nothing about the request.
impl From<Error> for CallFault {
    fn from(error: Error) -> Self {
        Self { kind: FaultKind::Blocked, retry_after: None, error }
    }
}

/// The error to report once there will be no other attempt. It forgets whether the provider may have
/// acted, so the fault of a request that creates a job must reach the sender unconverted.
#[doc(hidden)]
impl From<CallFault> for Error {
    fn from(fault: CallFault) -> Self {
        fault.error
    }
}

/// The two durations of which every pause and time-out is a multiple.
#[derive(Clone, Debug)]
pub(crate) struct Pace {
    /// The unit of the pauses between retries, searches and polls.
    pub pause: Duration,
    /// The longest silence of a server.
    pub timeout: Duration,
    /// Every pause is taken through this, so that an interrupt ends it.
    pub runtime: Runtime,
}

impl Pace {
    pub(crate) fn from_env(runtime: &Runtime) -> Result<Self> {
        let seconds = |name: &str, default: f64| {
            let given = variable(name).map_or(Ok(default), |text| text.trim().parse());
            match given {
                Ok(seconds @ 1e-4..=3600.0) => Ok(Duration::from_secs_f64(seconds)),
                _ => {
                    refuse!("{name} is not a usable time"; "give 0.0001 to 3600 seconds; the default is {default}")
                }
            }
        };
        Ok(Self {
            pause: seconds("RISQC_PAUSE_SECONDS", 1.0)?,
            timeout: seconds("RISQC_TIMEOUT_SECONDS", 30.0)?,
            runtime: runtime.clone(),
        })
    }

    /// Repeats a call that is safe to repeat, until it succeeds or is not worth another try.
    pub(crate) fn retry<T>(
        &self,
        mut call: impl FnMut() -> Result<T, CallFault>,
    ) -> Result<T, CallFault> {
        let mut retries = Retries::new(self);
        loop {
            match call() {
                Ok(done) => return Ok(done),
                Err(fault) => retries.wait(fault)?,
            }
        }
    }
}

/// Counts the failures of one call, and backs off exponentially between its attempts.
pub(crate) struct Retries {
    pace: Pace,
    failures: u32,
    renewals: u32,
}

impl Retries {
    pub fn new(pace: &Pace) -> Self {
        Self { pace: pace.clone(), failures: 0, renewals: 0 }
    }

    /// Sleeps until the next attempt is due, or gives the fault back if there is to be none.
    pub fn wait(&mut self, fault: CallFault) -> Result<(), CallFault> {
        // Random, so that processes that failed together do not return together.
        let jitter = f64::from(Uuid::new_v4().as_bytes()[0]) / 1024.0;
        match self.next(&fault) {
            Some(pause) if pause <= LONGEST_PAUSE || fault.retry_after.is_none() => {
                let slept = self.pace.runtime.sleep(pause.mul_f64(1.0 + jitter));
                slept.map_err(|error| CallFault { error, ..fault })
            }
            Some(pause) => {
                let hint = format!("the provider asks for a pause of {} s", pause.as_secs());
                Err(fault.and_hint(&hint))
            }
            None => Err(fault),
        }
    }

    fn next(&mut self, fault: &CallFault) -> Option<Duration> {
        let (count, limit) = match fault.kind {
            FaultKind::Refused
            | FaultKind::Unsupported
            | FaultKind::Missing
            | FaultKind::Conflict
            | FaultKind::Blocked => {
                return None;
            }
            FaultKind::Unauthorised => (&mut self.renewals, 2),
            // These pauses add up to over a minute, which is the window of IBM's limit on jobs.
            FaultKind::Throttled => (&mut self.failures, 7),
            FaultKind::Unreached | FaultKind::Lost => (&mut self.failures, 5),
        };
        *count += 1;
        let backoff = self.pace.pause * (1 << (*count).min(limit)) / 4;
        (*count <= limit).then(|| backoff.max(fault.retry_after.unwrap_or_default()))
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicBool, Ordering};

    use super::*;

    fn pace(runtime: Runtime) -> Pace {
        Pace { pause: Duration::from_secs(1), timeout: Duration::from_secs(30), runtime }
    }

    fn pauses(kind: FaultKind, retry_after: Option<u64>) -> Vec<f64> {
        let retry_after = retry_after.map(Duration::from_secs);
        let fault = CallFault { retry_after, ..CallFault::new(kind, "") };
        let mut retries = Retries::new(&pace(Runtime::default()));
        std::iter::from_fn(|| retries.next(&fault)).map(|pause| pause.as_secs_f64()).collect()
    }

    #[test]
    fn pauses_double_and_end_and_are_never_shorter_than_asked() {
        assert_eq!(pauses(FaultKind::Lost, None), [0.5, 1.0, 2.0, 4.0, 8.0]);
        assert_eq!(pauses(FaultKind::Lost, Some(3)), [3.0, 3.0, 3.0, 4.0, 8.0]);
        assert!(pauses(FaultKind::Throttled, None).iter().sum::<f64>() > 60.0);
        assert_eq!(pauses(FaultKind::Unauthorised, None).len(), 2);
        assert!(pauses(FaultKind::Conflict, Some(1)).is_empty());
    }

    #[test]
    fn an_interrupt_ends_the_retries_and_the_request_stays_unconfirmed() {
        let flag = Arc::new(AtomicBool::new(false));
        let mut attempts = 0;
        let attempt = || -> Result<(), CallFault> {
            attempts += 1;
            flag.store(true, Ordering::Relaxed);
            Err(CallFault::new(FaultKind::Lost, "silence"))
        };
        let fault =
            pace(Runtime::default().with_interrupt(flag.clone())).retry(attempt).unwrap_err();
        assert_eq!((attempts, fault.error.kind()), (1, risqc_base::ErrorKind::Interrupted));
        assert!(fault.may_have_acted());
    }

    #[test]
    fn a_very_long_retry_after_ends_the_call_and_is_reported() {
        let retry_after = Some(Duration::from_secs(u64::MAX));
        let fault = CallFault { retry_after, ..CallFault::new(FaultKind::Throttled, "busy") };
        let error = Retries::new(&pace(Runtime::default())).wait(fault).unwrap_err().error;
        assert!(error.hint().unwrap().contains("asks for a pause"));
    }
}
