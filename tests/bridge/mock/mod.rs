//! A mock provider: the state behind it, and the faults that it can be made to suffer.

pub mod braket;
mod chip;
mod grpc;
mod http;
pub mod ibm;
pub mod qcs;
mod sigv4;

use std::collections::HashMap;
use std::process::Child;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde_json::Value;

pub use self::chip::{Chip, Run};
use self::grpc::GrpcServer;
use self::http::HttpServer;

/// Every secret that a mock knows or issues has this in it, so that a leak can be searched for.
pub const SECRET: &str = "s3cr3t";

#[derive(Clone, Copy, Debug, PartialEq, strum::Display)]
#[strum(serialize_all = "lowercase")]
pub enum Vendor {
    Ibm,
    Braket,
    Qcs,
}

pub const VENDORS: [Vendor; 3] = [Vendor::Ibm, Vendor::Braket, Vendor::Qcs];

/// What a request is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Step {
    SignIn,
    Devices,
    Device,
    /// What the account may still spend.
    Allowance,
    /// Braket's bucket, or QCS's translation.
    Prepare,
    Create,
    Search,
    Status,
    Result,
    /// What a job was charged.
    Usage,
    Cancel,
    /// Opening, reading or closing one of IBM's sessions.
    Session,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fault {
    /// This HTTP status, or its gRPC counterpart, without doing the work.
    Refuse(u16),
    /// This status, after doing the work.
    FailAfter(u16),
    DropBefore,
    DropAfter,
    Truncated,
    /// Success, with a body that is not JSON.
    Garbage,
    /// Success, with a body that has no fields.
    Hollow,
    /// The work is done, and no reply ever comes.
    Stall,
    /// A listing shows nothing, though there is something to show.
    EmptyPage,
    UnknownStatus,
    KillBefore,
    KillAfter,
    /// From here on, the client cannot write a byte to any file.
    FullDisk,
}

impl Fault {
    fn prevents_work(self) -> bool {
        matches!(self, Self::Refuse(_) | Self::DropBefore | Self::KillBefore)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stage {
    Queued,
    Running,
    Completed,
    Failed,
    Cancelled,
}

/// Why the mocks' jobs fail, when they do.
pub const FAILURE: &str = "the fridge warmed up";

pub struct Job {
    pub id: String,
    /// Its idempotency key or tag.
    pub key: String,
    pub request: Value,
    /// One for each circuit.
    pub runs: Vec<Run>,
    pub stage: Stage,
    pub has_started: bool,
}

type Saboteur = Box<dyn FnMut(Step) -> Option<Fault> + Send>;

/// All that a mock knows. Tests read it and change it.
pub struct World {
    pub chip: Chip,
    /// Every job that was ever paid for.
    pub jobs: Vec<Job>,
    /// The requests so far.
    pub steps: Vec<Step>,
    /// Chooses the fault, if any, of each request.
    pub saboteur: Saboteur,
    /// Each poll takes a job one stage nearer to this.
    pub destiny: Stage,
    /// The circuits that fail, counted from 0 over all jobs in the order of their arrival.
    pub doomed: Vec<usize>,
    /// The searches that will still miss a job.
    pub search_lag: usize,
    /// Whether an idempotency key is still known.
    pub remembers_keys: bool,
    /// Whether QCS's gateway lacks the call that queues several jobs.
    pub lacks_batches: bool,
    /// The number of tokens that have been issued.
    pub tokens: usize,
    pub token_seconds: u64,
    /// The `Retry-After` of a 429. A request that comes sooner is counted in `impatient`.
    pub retry_after: u64,
    pub impatient: usize,
    not_before: Option<std::time::Instant>,
    /// Where QCS says that its gateway is, if the account has one.
    pub gateway: Option<String>,
    /// Keys to add to the replies that have these names, or to replace in them.
    pub patches: HashMap<&'static str, Value>,
    pub buckets: Vec<String>,
    /// IBM's sessions, each as its details. `None` for a plan that has none.
    pub sessions: Option<Vec<Value>>,
    /// The processes that the test has started, the latest last.
    pub clients: Vec<Child>,
    fault: Option<Fault>,
}

impl World {
    /// Notes a request, and picks its fault. A fault of the client itself strikes at once.
    fn begin(&mut self, step: Step) -> Option<Fault> {
        let now = std::time::Instant::now();
        self.impatient += usize::from(self.not_before.take().is_some_and(|time| now < time));
        self.steps.push(step);
        self.fault = (self.saboteur)(step);
        match (self.fault, self.clients.last_mut()) {
            (Some(Fault::KillBefore | Fault::KillAfter), Some(client)) => client.kill().unwrap(),
            (Some(Fault::FullDisk), Some(client)) => fill_disk(client),
            (Some(Fault::Refuse(429)), _) => {
                self.not_before = Some(now + std::time::Duration::from_secs(self.retry_after));
            }
            _ => {}
        }
        self.fault
    }

    /// Creates a job, unless the provider honours keys and knows this one.
    fn create(&mut self, mut job: Job, is_idempotent: bool) -> Result<String, String> {
        let honours = is_idempotent && self.remembers_keys;
        match self.jobs.iter().find(|known| honours && known.key == job.key) {
            Some(known) if known.request == job.request => Ok(known.id.clone()),
            Some(_) => Err("this key belongs to another request".to_owned()),
            None => {
                let id = format!("{}{}", job.id, self.jobs.len());
                for (run, number) in job.runs.iter_mut().zip(self.runs().count()..) {
                    run.is_doomed = self.doomed.contains(&number);
                }
                self.jobs.push(Job { id: id.clone(), ..job });
                Ok(id)
            }
        }
    }

    /// Every circuit that was ever taken.
    pub fn runs(&self) -> impl Iterator<Item = &Run> {
        self.jobs.iter().flat_map(|job| &job.runs)
    }

    fn job(&mut self, id: &str) -> Option<&mut Job> {
        self.jobs.iter_mut().find(|job| job.id == id)
    }

    /// Moves a job on. Its stage is `None` if it is to be given a name that nobody knows.
    fn poll(&mut self, id: &str) -> Option<Option<Stage>> {
        let (destiny, fault) = (self.destiny, self.fault);
        let job = self.job(id)?;
        job.stage = match job.stage {
            Stage::Queued if destiny != Stage::Queued => Stage::Running,
            Stage::Running if job.runs.iter().any(|run| run.is_doomed) => Stage::Failed,
            Stage::Running => destiny,
            stage => stage,
        };
        job.has_started |= job.stage == Stage::Running;
        Some(Some(job.stage).filter(|_| fault != Some(Fault::UnknownStatus)))
    }

    /// Whether it was in time.
    fn cancel(&mut self, id: &str) -> Option<bool> {
        let job = self.job(id)?;
        let is_waiting = job.stage == Stage::Queued;
        job.stage = if is_waiting { Stage::Cancelled } else { job.stage };
        Some(is_waiting)
    }

    /// The jobs that a search shows.
    fn visible(&mut self) -> &[Job] {
        let is_hidden = self.search_lag > 0 || self.fault == Some(Fault::EmptyPage);
        self.search_lag = self.search_lag.saturating_sub(1);
        if is_hidden { &[] } else { &self.jobs }
    }

    fn patched(&self, name: &str, mut reply: Value) -> Value {
        fn merge(old: &mut Value, new: &Value) {
            match new.as_object() {
                Some(keys) => keys.iter().for_each(|(key, new)| merge(&mut old[key], new)),
                None => *old = new.clone(),
            }
        }
        self.patches.get(name).into_iter().for_each(|patch| merge(&mut reply, patch));
        reply
    }

    pub fn count(&self, step: Step) -> usize {
        self.steps.iter().filter(|&&seen| seen == step).count()
    }

    /// Makes the next requests for a step suffer these faults, in turn.
    pub fn inject(&mut self, target: Step, faults: &[Fault]) {
        let mut faults = Vec::from(faults).into_iter();
        self.saboteur = Box::new(move |step| (step == target).then(|| faults.next()).flatten());
    }
}

/// Whether [`Fault::FullDisk`] works here.
pub const CAN_FILL_DISK: bool = cfg!(target_os = "linux");

#[cfg(target_os = "linux")]
fn fill_disk(client: &mut Child) {
    if client.try_wait().unwrap().is_none() {
        let (pid, none) = (client.id() as i32, libc::rlimit { rlim_cur: 0, rlim_max: 0 });
        // SAFETY: the limit outlives the call, and the process is our child and not yet reaped.
        unsafe { libc::prlimit(pid, libc::RLIMIT_FSIZE, &none, std::ptr::null_mut()) };
    }
}

#[cfg(not(target_os = "linux"))]
fn fill_disk(_: &mut Child) {}

#[derive(Clone)]
pub struct Shared(Arc<Mutex<World>>);

impl Shared {
    pub fn lock(&self) -> MutexGuard<'_, World> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A provider's servers, which stop when it is dropped.
pub struct Mock {
    pub world: Shared,
    pub url: String,
    pub grpc_url: String,
    _servers: (HttpServer, Option<GrpcServer>),
}

impl Mock {
    pub fn start(vendor: Vendor) -> Self {
        let world = Shared(Arc::new(Mutex::new(World {
            chip: Chip::new(vendor),
            jobs: Vec::new(),
            steps: Vec::new(),
            saboteur: Box::new(|_| None),
            destiny: Stage::Completed,
            doomed: Vec::new(),
            search_lag: 0,
            remembers_keys: true,
            lacks_batches: false,
            tokens: 0,
            token_seconds: 3600,
            retry_after: 0,
            impatient: 0,
            not_before: None,
            gateway: None,
            patches: HashMap::new(),
            buckets: vec![braket::OWN_BUCKET.to_owned()],
            sessions: Some(Vec::new()),
            clients: Vec::new(),
            fault: None,
        })));
        let router = match vendor {
            Vendor::Ibm => ibm::route,
            Vendor::Braket => braket::route,
            Vendor::Qcs => qcs::route,
        };
        let http = HttpServer::start(world.clone(), router);
        let grpc = (vendor == Vendor::Qcs).then(|| GrpcServer::start(world.clone()));
        let url = format!("http://{}", http.address);
        let grpc_url = grpc.as_ref().map_or(url.clone(), |grpc| format!("http://{}", grpc.address));
        world.lock().gateway = Some(grpc_url.clone());
        Self { world, url, grpc_url, _servers: (http, grpc) }
    }
}
