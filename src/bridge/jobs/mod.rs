//! Jobs that outlive the process that sent them.
//!
//! `store` keeps each job in a `folder` that survives a kill or a power cut, and `record` is what it
//! knows of the job. `tracker` sends, polls and cancels a whole job, and `sender` does so for each
//! `part` of it, without ever paying twice. `docs/providers.md` gives the rules.

mod fingerprint;
mod folder;
mod part;
mod record;
mod sender;
mod store;
mod summary;
mod tracker;

pub(crate) use self::fingerprint::{fingerprint, loop_fingerprint};
pub(crate) use self::folder::{StoredJob, failure, store};
pub(crate) use self::part::JobPart;
pub(crate) use self::record::{JobRecord, MAX_CIRCUITS};
pub(crate) use self::store::JobStore;
pub use self::summary::JobSummary;
pub(crate) use self::tracker::Tracker;
use crate::provider::Quote;

/// The person or script on whose behalf a job is sent and followed.
///
/// A closure from `&Quote` to `bool` is one.
pub trait Supervisor {
    /// Whether to pay for this job. Nothing is recorded or sent before it says yes.
    fn approve(&mut self, quote: &Quote) -> bool;

    /// Is shown the job between polls, and says whether to go on. The job runs on either way.
    fn keep_waiting(&mut self, _job: &JobSummary) -> bool {
        true
    }
}

impl<F: FnMut(&Quote) -> bool> Supervisor for F {
    fn approve(&mut self, quote: &Quote) -> bool {
        self(quote)
    }
}
