//! The interface that every provider implements, and the types that it uses.

use std::time::Duration;

use jiff::Timestamp;
use risqc_base::error::{choices, refuse};
use risqc_base::{Error, Result};
use risqc_compiler::Program;
use risqc_compiler::counts::Outcome;
use risqc_compiler::device::Chip;
use risqc_compiler::manifest::Manifest;
use risqc_model::tally::Tally;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use strum::Display;
use uuid::Uuid;

use super::{CallFault, JobPacking, RunOptions};

/// What a raw result holds.
#[derive(Default)]
pub struct DecodedResult {
    /// One for each circuit.
    pub outcomes: Vec<Outcome>,
    /// One for each circuit that a simulator ran.
    pub provenance: Vec<risqc_model::shots::Provenance>,
    pub warnings: Vec<String>,
}

impl FromIterator<Tally> for DecodedResult {
    fn from_iter<I: IntoIterator<Item = Tally>>(circuits: I) -> Self {
        Self { outcomes: circuits.into_iter().map(Ok).collect(), ..Self::default() }
    }
}

/// One provider, through one account.
///
/// Every call but [`send`](Self::send) and [`send_batch`](Self::send_batch) is safe to repeat, and does its own retries.
pub trait Service: Send {
    /// The account in use.
    fn login(&self) -> Result<Login>;

    /// All devices that the account can see.
    fn list(&self, warnings: &mut Vec<String>) -> Result<Vec<DeviceEntry>>;

    /// The provider's own identifier of a device that a person named.
    fn resolve(&self, name: &str) -> Result<String>;

    /// A device as it is now.
    fn describe(&self, backend: &str) -> Result<Backend>;

    /// The options for a job on a device, with what the vendor's variables add to them.
    fn complete(&self, _backend: &str, options: RunOptions) -> Result<RunOptions> {
        Ok(options)
    }

    /// A device as it is now, with the limits, the price and the payer of a job with these options.
    fn offer(&self, backend: &str, _options: &RunOptions) -> Result<Backend> {
        self.describe(backend)
    }

    /// The request for a job. Nothing changes at the provider.
    fn draft(&self, spec: &JobSpec) -> Result<Value>;

    /// Does what must precede sending and costs nothing, and completes the request.
    fn prepare(&self, _spec: &JobSpec, draft: Value) -> Result<Value> {
        Ok(draft)
    }

    /// The region that a job on this device would go to, if that depends on the user's settings.
    fn region(&self, _backend: &str) -> Option<String> {
        None
    }

    /// Makes exactly one attempt to create the job, and gives the provider's name for it.
    fn send(&self, ticket: &Ticket, request: &Value) -> Result<String, CallFault>;

    /// The same for the parts of a [`JobPacking::Batch`], which gives a name for each.
    fn send_batch(&self, _ticket: &Ticket, _requests: &[Value]) -> Result<Vec<String>, CallFault> {
        Err(Error::input("its record is damaged: several parts have one key").into())
    }

    /// What the provider does with a request that it has seen before.
    fn replay(&self) -> Replay;

    /// The jobs that carry the ticket's key, or `None` if the provider cannot be asked.
    fn find(&self, _ticket: &Ticket) -> Result<Option<Vec<String>>> {
        Ok(None)
    }

    /// How far a job has come.
    fn progress(&self, ticket: &Ticket, job: &str) -> Result<JobProgress>;

    /// Whether a job that failed or was cancelled may still have the results of some circuits.
    fn keeps_partial_results(&self, _ticket: &Ticket) -> bool {
        false
    }

    /// The outcome of a completed job, which ran the circuits of these manifests.
    fn fetch(
        &self,
        ticket: &Ticket,
        job: &str,
        request: &Value,
        manifests: &[Manifest],
    ) -> Result<Delivery>;

    /// What a job that has ended was charged, given its raw result if it has one.
    fn usage(&self, _job: &str, _result: Option<&[u8]>) -> Usage {
        Usage::Final(None)
    }

    /// Asks for a job to be cancelled. That it is too late is no error.
    fn cancel(&self, ticket: &Ticket, job: &str) -> Result<()>;

    /// Whether the provider has sessions, which reserve a device between jobs. An account's plan may still exclude them.
    fn has_sessions(&self) -> bool {
        false
    }

    /// Makes one attempt to create a session that lasts at most so long, and gives its name.
    fn open_session(&self, _backend: &str, _max_seconds: u32) -> Result<String> {
        refuse!("the provider has none")
    }

    /// Puts a job's request into a session, or into none.
    fn join_session(&self, _request: &mut Value, _session: Option<&str>) {}

    fn session_state(&self, _session: &str) -> Result<SessionState> {
        Ok(SessionState::default())
    }

    /// Lets a session take no more jobs.
    fn close_session(&self, _session: &str) -> Result<()> {
        Ok(())
    }
}

/// Where a session stands.
#[derive(Default)]
pub struct SessionState {
    /// Whether it takes jobs.
    pub is_open: bool,
    /// The time that it has been billed for, if the provider tells that.
    pub seconds: Option<f64>,
}

/// Which account, in terms that are no secret.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Login {
    /// The saved account or profile.
    pub name: Option<String>,
    /// IBM's instance by its CRN, or what AWS credentials reveal of their owner.
    pub instance: Option<String>,
    /// The service's address. It is compared, and never taken from a record to be called.
    pub endpoint: String,
}

impl Login {
    pub fn named(name: Option<&String>) -> Self {
        Self { name: name.cloned(), ..Self::default() }
    }

    /// Equal for two logins that see the same jobs.
    pub fn place(&self) -> String {
        let owner = self.instance.as_ref().or(self.name.as_ref());
        format!("{} at {}", owner.map_or("the default account", String::as_str), self.endpoint)
    }
}

/// A device in a provider's list.
#[derive(Clone, Debug, Default)]
pub struct DeviceEntry {
    /// The provider's own name or ARN.
    pub id: String,
    /// Its name in a manifest or a device file.
    pub name: String,
    /// The provider's word, in lower case.
    pub status: String,
    /// Why it has that status, and for how long.
    pub reason: Option<String>,
    /// When it next runs jobs, if it keeps hours and is outside them.
    pub next_window: Option<Timestamp>,
    /// The jobs that wait for it.
    pub queue: Option<u64>,
    pub qubits: Option<usize>,
}

impl DeviceEntry {
    /// A device whose name is its id.
    pub(crate) fn new(id: &str, status: &str) -> Self {
        Self { id: id.into(), name: id.into(), status: status.to_lowercase(), ..Self::default() }
    }

    /// Whether it will run no job. A paused device keeps its queue.
    pub(crate) fn is_closed(&self) -> bool {
        matches!(&*self.status, "offline" | "retired")
    }

    /// What keeps it from being online, if anything does.
    pub(crate) fn caveat(&self) -> Option<String> {
        let Self { name, status, reason, .. } = self;
        let reason = reason.as_ref().map(|reason| format!(": {reason}")).unwrap_or_default();
        match &**status {
            "online" => None,
            "unknown" => Some(format!("the status of {name} is unknown{reason}")),
            _ => Some(format!("{name} is {status}{reason}")),
        }
    }

    /// The device that was meant, with case, punctuation and the maker's name all optional.
    pub fn pick<'a>(entries: &'a [Self], typed: &str) -> Result<&'a Self> {
        let squash = |name: &str| name.replace(|c: char| !c.is_alphanumeric(), "").to_lowercase();
        let forms = |name: &str| {
            [squash(name), squash(name.split_once('_').map_or(name, |(_maker, rest)| rest))]
        };
        let is_meant = |entry: &&Self| {
            forms(&entry.name).contains(&squash(typed)) || forms(typed)[1] == squash(&entry.name)
        };
        let exact = entries.iter().find(|entry| entry.id == typed);
        let near = || entries.iter().filter(is_meant).min_by_key(|entry| entry.is_closed());
        exact.or_else(near).ok_or_else(|| {
            let open = entries.iter().filter(|entry| entry.status != "retired");
            let error = Error::input(format!("the account has no device called {typed}"));
            match open.map(|entry| &*entry.name).collect::<Vec<_>>() {
                names if names.is_empty() => error.with_hint("it has access to none at all"),
                names => error.with_hint(choices(typed, names)),
            }
        })
    }
}

/// A device as it is now, with the terms on which the account gets it.
#[derive(Default)]
pub struct Backend {
    pub entry: DeviceEntry,
    /// Its qubits, gates and calibration. A simulator has none.
    pub device: Option<Chip>,
    /// Whether it runs programs that name its qubits.
    pub takes_physical: bool,
    /// The gates that the provider can compile, if it lists them.
    pub portable_gates: Option<Vec<String>>,
    /// Whether the device only checks the job, and returns random bits.
    pub is_mock: bool,
    /// The fewest and the most shots of a circuit.
    pub shots: [u64; 2],
    pub packing: JobPacking,
    pub tariff: Tariff,
    /// The account, plan or reservation that pays.
    pub payer: Option<String>,
    /// What the payer may still spend, where the provider has a limit and tells of it.
    pub allowance_usd: Option<f64>,
    pub allowance_seconds: Option<f64>,
    pub allowance_resource_units: Option<f64>,
    pub warnings: Vec<String>,
}

impl Backend {
    /// A device that runs programs as they are laid out, with up to so many shots.
    pub(crate) fn new(entry: DeviceEntry, max_shots: u64, tariff: Tariff) -> Self {
        Self { entry, takes_physical: true, shots: [1, max_shots], tariff, ..Self::default() }
    }

    /// Its qubits and gates, which a simulator does not have.
    pub fn calibration(&self) -> Result<&Chip> {
        let Some(device) = &self.device else {
            refuse!(
                "{} publishes no gates and couplers to compile for", self.entry.name;
                "for a simulator, compile with `device=all-to-all` and the provider's `dialect`"
            );
        };
        Ok(device)
    }
}

/// How a job is billed. Each pair is the amount for each of the provider's jobs, then for each shot.
#[derive(Clone, Debug, Default)]
pub struct Tariff {
    pub usd: Option<[f64; 2]>,
    /// The QPU's time, apart from the circuit's own.
    pub seconds: Option<[f64; 2]>,
    /// The tariff in a sentence, which also says how far it can be trusted.
    pub terms: String,
}

impl Tariff {
    pub(crate) fn free(terms: &str) -> Self {
        Self { usd: Some([0.0; 2]), seconds: None, terms: terms.to_owned() }
    }
}

/// What a job that has ended was charged.
pub enum Usage {
    /// The QPU's seconds, if the provider tells them.
    Final(Option<f64>),
    /// It is worth asking again later.
    Pending,
}

/// What one job of the provider's is to do.
pub struct JobSpec<'a> {
    /// At least one, and several only if the provider's [`JobPacking`] allows.
    pub circuits: &'a [Program],
    pub backend: &'a Backend,
    /// The shots of each circuit.
    pub shots: u64,
    pub key: Uuid,
    /// Its share of the cap on QPU time in `options`.
    pub max_seconds: Option<u32>,
    pub options: &'a RunOptions,
}

/// What identifies a job before the provider has named it.
#[derive(Clone, Debug)]
pub struct Ticket {
    pub backend: String,
    /// Where it is sent, and so where it must be looked for, whatever the settings are by then.
    pub region: Option<String>,
    /// The idempotency key, from which the tag is made too.
    pub key: Uuid,
    /// The number of circuits that it runs.
    pub circuits: usize,
}

/// What a provider does with a request that it has seen before.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Replay {
    /// It makes a second job.
    Duplicates,
    /// It returns the first job, if that is no older than this.
    SafeFor(Duration),
}

/// Where a job stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, Display)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum JobStatus {
    /// It is recorded here, and the provider certainly does not have it.
    Unsent,
    /// It may have reached the provider, but no reply said so.
    Unconfirmed,
    /// It waits for the device.
    Queued,
    /// It is running, or its results are being prepared.
    Running,
    /// The provider is cancelling it.
    Cancelling,
    /// It has a result, though some of several circuits may have failed.
    Completed,
    /// The provider refused it, or it ended without a result.
    Failed,
    /// It was cancelled.
    Cancelled,
    /// The provider's word for it is new to this release.
    Unknown,
}

impl JobStatus {
    /// Whether it can no longer change.
    pub fn is_final(self) -> bool {
        matches!(self, Self::Completed | Self::Failed | Self::Cancelled)
    }
}

/// What a provider reports of a job.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct JobProgress {
    pub status: JobStatus,
    /// The provider's own word.
    pub provider_status: Option<String>,
    /// The provider's own reason for a failure, or what it says of a wait.
    pub reason: Option<String>,
    pub queue_position: Option<String>,
}

impl Default for JobProgress {
    fn default() -> Self {
        JobStatus::Unsent.into()
    }
}

impl From<JobStatus> for JobProgress {
    fn from(status: JobStatus) -> Self {
        Self { status, provider_status: None, reason: None, queue_position: None }
    }
}

/// What a job that the provider called complete turns out to hold.
pub enum Delivery {
    /// The result, as it came.
    Result(Vec<u8>),
    /// The reason why there is none.
    Failure(String),
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_device_is_found_by_any_reasonable_name_and_by_no_other() {
        let entry = |id, name: &str, status| DeviceEntry {
            name: name.into(),
            ..DeviceEntry::new(id, status)
        };
        let entries = [
            entry("old", "iqm_garnet", "retired"),
            entry("new", "iqm_garnet", "online"),
            entry("forte", "ionq_forte_1", "online"),
            entry("Ankaa-3", "Ankaa-3", "online"),
        ];
        let picked = |typed| DeviceEntry::pick(&entries, typed).map(|entry| &*entry.id).ok();
        assert_eq!(["Garnet", "iqm_garnet", "old"].map(picked), ["new", "new", "old"].map(Some));
        assert_eq!(["Forte-1", "rigetti_ankaa_3"].map(picked), ["forte", "Ankaa-3"].map(Some));
        assert_eq!(["ionq_forte_enterprise_1", "Ankaa-2", "1", ""].map(picked), [None; 4]);
    }
}
