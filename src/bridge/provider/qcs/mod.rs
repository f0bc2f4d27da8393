//! Rigetti Quantum Cloud Services: devices over REST, and jobs over gRPC.
//!
//! A program is translated to an encrypted job, which a gateway then runs. The translation is kept
//! with the request: every attempt must send the same job under its idempotency key, and a result
//! cannot be read without the translation's map from bits to read-out streams.

mod account;
mod calendar;
mod grpc;
mod messages;
mod results;

use std::cell::RefCell;
use std::time::Duration;

use prost::Message;
use reqwest::{Method, Url};
use risqc_base::{Error, Result, Runtime};
use risqc_compiler::device::Chip;
use risqc_compiler::manifest::Manifest;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use self::account::QcsAccount;
use self::messages::{
    BatchExecuteRequest, BatchExecuteResponse, ControllerStatus, EstimatedDelay, ExecuteRequest,
    ExecuteResponse, ExecutionResult, ExecutionStatus, IdempotencyKey, JobRequest, ResultsResponse,
    StatusResponse, TranslateRequest, TranslateResponse,
};
use self::results::Translation;
pub(super) use self::results::read;
use super::fault::FaultKind;
use super::http::{HttpCall, all_pages, escape, printable};
use super::session::Session;
use super::{
    Backend, CallFault, Delivery, DeviceEntry, JobPacking, JobProgress, JobSpec, JobStatus, Login,
    Replay, Service, Tariff, Ticket, Usage,
};

const PROCESSORS: &str = "/v1/quantumProcessors";
const TRANSLATE: &str = "services.translation.Translation/TranslateQuilToEncryptedControllerJob";
/// Translating a large program, or downloading its result, is slow.
const SLOW_CALL_TIMEOUTS: u32 = 10;
/// A passive reset waits for several relaxation times. This is risqc's guess at how many.
const RESET_IN_T1: f64 = 5.0;

pub(super) fn connect(wanted: &Login, runtime: &Runtime) -> Result<Box<dyn Service>> {
    let account = QcsAccount::load(wanted.name.as_ref())?;
    let saved = account.saved_token();
    let session = Session::new(account, saved, runtime)?;
    Ok(Box::new(Qcs { session, gateway: RefCell::default() }))
}

struct Qcs {
    session: Session<QcsAccount>,
    /// The last processor's gateway, until a call to it fails.
    gateway: RefCell<Option<(String, Url)>>,
}

/// A way to reach a processor.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Accessor {
    access_type: String,
    /// Whether it leads to the hardware itself, and not to a simulation.
    live: bool,
    rank: Option<i64>,
    url: String,
}

#[derive(Deserialize)]
struct Processor {
    id: String,
}

impl Qcs {
    /// The call that gets a path of the REST API.
    fn get(&self, path: &str) -> HttpCall {
        HttpCall::new(Method::GET, format!("{}{path}", self.session.account.api_url))
    }

    /// All pages of a listing, each of which has its items under `key`.
    fn pages<T: DeserializeOwned>(&self, path: &str, key: &str) -> Result<Vec<T>, CallFault> {
        all_pages(|token| {
            let query = token.map(|token| format!("?pageToken={}", escape(token)));
            let call = self.get(&format!("{path}{}", query.unwrap_or_default()));
            self.session.retry(call, |reply| reply.page(key, "nextPageToken"))
        })
    }

    fn processors(&self) -> Result<Vec<DeviceEntry>> {
        let listed: Vec<Processor> = self.pages(PROCESSORS, "quantumProcessors")?;
        Ok(listed.iter().map(|it| DeviceEntry::new(&printable(&it.id), "unknown")).collect())
    }

    /// The account's best gateway to a processor. If it has none, the service that translates is
    /// asked to run the job too.
    fn best_gateway(&self, processor: &str) -> Result<Option<Accessor>> {
        let path = format!("{PROCESSORS}/{}/accessors", escape(processor));
        let mut gateways: Vec<Accessor> = self.pages(&path, "accessors")?;
        gateways.retain(|way| way.access_type == "gateway.v1");
        Ok(gateways.into_iter().min_by_key(|way| (!way.live, way.rank.unwrap_or(i64::MAX))))
    }

    /// A processor counts as online if a gateway leads to it.
    fn entry(&self, processor: &str) -> Result<DeviceEntry> {
        let mut entry = match self.best_gateway(processor)? {
            Some(Accessor { live: true, .. }) => DeviceEntry::new(processor, "online"),
            Some(_) => return Ok(DeviceEntry::new(processor, "offline")),
            None => {
                let reason = "the account has no gateway to it, so jobs go to the gRPC address";
                DeviceEntry {
                    reason: Some(reason.into()),
                    ..DeviceEntry::new(processor, "unknown")
                }
            }
        };
        self.apply_maintenance(&mut entry);
        Ok(entry)
    }

    /// Pauses a processor that is under maintenance. A job does not depend on the answer, so there
    /// is one attempt and a failure is ignored.
    fn apply_maintenance(&self, entry: &mut DeviceEntry) {
        let reply = self.session.attempt(self.get(&format!("/v1/calendars/{}", escape(&entry.id))));
        let Ok(calendars) = reply.and_then(|reply| reply.json::<Value>()) else { return };
        let text = calendars["maintenanceICal"].as_str().unwrap_or_default();
        let notice = match calendar::busy_until(text, jiff::Timestamp::now()) {
            Ok(None) => return,
            Ok(Some(end)) => {
                (entry.status, entry.next_window) = ("paused".to_owned(), Some(end));
                format!("maintenance, until {end:.0}")
            }
            Err(line) => format!("its calendar of maintenance cannot be read at {line}"),
        };
        let earlier = entry.reason.take().map(|reason| format!("; {reason}")).unwrap_or_default();
        entry.reason = Some(self.session.http.redacted(&(notice + &earlier)));
    }

    /// A failed lookup has had its own retries, and says nothing about the call that needed it.
    fn gateway(&self, processor: &str) -> Result<Url> {
        if let Some((_, url)) = self.gateway.take().filter(|known| known.0 == processor) {
            return Ok(url);
        }
        match self.best_gateway(processor)? {
            Some(Accessor { live: true, url, .. }) => self.session.account.trusted(&url),
            Some(_) => Err(Error::provider(format!("{processor} has no live gateway"))),
            None => Ok(self.session.account.grpc_url.clone()),
        }
    }

    /// Makes one call to a processor's controller.
    fn control<T: Message + Default>(
        &self,
        ticket: &Ticket,
        method: &str,
        min_timeouts: u32,
        message: &impl Message,
    ) -> Result<T, CallFault> {
        let url = self.gateway(&ticket.backend)?;
        let method = format!("services.controller.Controller/{method}");
        let reply = grpc::call(&self.session, &url, &method, min_timeouts, message)?;
        self.gateway.replace(Some((ticket.backend.clone(), url)));
        Ok(reply)
    }

    fn result(&self, ticket: &Ticket, job: &str) -> Result<ExecutionResult, CallFault> {
        let message = job_request(ticket, job);
        self.session.http.pace.retry(|| {
            let reply: ResultsResponse =
                self.control(ticket, "GetControllerJobResults", SLOW_CALL_TIMEOUTS, &message)?;
            let decided = reply.result.filter(|result| result.status() != ExecutionStatus::Unknown);
            decided.ok_or_else(|| CallFault::garbled("it holds no known outcome"))
        })
    }

    /// Where a job stands whose status was refused. Rigetti's own SDK asks only for results, which
    /// come once the job has ended, so a gateway may well offer nothing else.
    fn progress_by_result(
        &self,
        ticket: &Ticket,
        job: &str,
        refusal: CallFault,
    ) -> Result<JobProgress> {
        // A job that is wrongly called failed would be paid for again. So a failure is believed only
        // if it was the call that was refused, and nothing was said of the job.
        let lacks_statuses = matches!(
            refusal.kind,
            FaultKind::Refused | FaultKind::Unsupported | FaultKind::Unauthorised
        );
        let Ok(result) = self.result(ticket, job) else { return Err(refusal.error) };
        let status = match result.status() {
            ExecutionStatus::Success => return Ok(JobStatus::Completed.into()),
            _ if !lacks_statuses => return Err(refusal.error),
            ExecutionStatus::UserCancellation => JobStatus::Cancelled,
            _ => JobStatus::Failed,
        };
        Ok(self.session.http.progress(status, result.status().into(), Some(self.reason(&result))))
    }

    fn reason(&self, result: &ExecutionResult) -> String {
        let reason = format!("{}: {}", <&str>::from(result.status()), result.status_message());
        self.session.http.redacted(reason.trim_end_matches([':', ' ']))
    }
}

/// The expected delay in whole minutes, so that the text does not change at every poll.
fn expected_delay(delay: &EstimatedDelay) -> Option<String> {
    let (least, most) = (delay.minimum.as_ref()?.seconds, delay.maximum.as_ref()?.seconds);
    Some(format!("QCS expects it to end in {} to {} min", least / 60, most.saturating_add(59) / 60))
}

fn translation_request(spec: &JobSpec) -> TranslateRequest {
    TranslateRequest {
        quantum_processor_id: spec.backend.entry.id.clone(),
        quil_program: spec.circuits[0].text.clone(),
        num_shots_value: spec.shots as u32,
    }
}

/// The execution of a stored request, with no idempotency key.
fn execution(ticket: &Ticket, request: &Value) -> Result<ExecuteRequest> {
    Ok(ExecuteRequest {
        execution_configurations: vec![()],
        idempotency_key: None,
        quantum_processor_id: ticket.backend.clone(),
        encrypted: Some(Translation::read(&request["translation"], 0)?.job),
    })
}

fn job_request(ticket: &Ticket, job: &str) -> JobRequest {
    JobRequest { job_id: job.to_owned(), quantum_processor_id: ticket.backend.clone() }
}

fn idempotency_key(ticket: &Ticket) -> Option<IdempotencyKey> {
    let (high, low) = ticket.key.as_u64_pair();
    Some(IdempotencyKey { high, low })
}

fn execution_id(reply: ExecuteResponse) -> Result<String, CallFault> {
    let id = reply.job_execution_ids.into_iter().find(|id| !id.is_empty());
    id.ok_or_else(|| CallFault::garbled("it names no job"))
}

impl Service for Qcs {
    fn login(&self) -> Result<Login> {
        let QcsAccount { profile, api_url, .. } = &self.session.account;
        Ok(Login { name: Some(profile.clone()), instance: None, endpoint: api_url.clone() })
    }

    fn list(&self, warnings: &mut Vec<String>) -> Result<Vec<DeviceEntry>> {
        let mut entries = self.processors()?;
        for entry in &mut entries {
            match self.entry(&entry.id) {
                Ok(found) => *entry = found,
                Err(error) => warnings.push(format!("{}: {}", entry.id, error.cause())),
            }
        }
        Ok(entries)
    }

    fn resolve(&self, name: &str) -> Result<String> {
        Ok(DeviceEntry::pick(&self.processors()?, name)?.id.clone())
    }

    fn describe(&self, backend: &str) -> Result<Backend> {
        let path = format!("{PROCESSORS}/{}/instructionSetArchitecture", escape(backend));
        let device = self.session.retry(self.get(&path), |reply| {
            let device = Chip::from_qcs(&String::from_utf8_lossy(&reply.body));
            device.map_err(|error| CallFault::garbled(error.cause()))
        })?;
        let longest = device.qubits.iter().filter_map(|qubit| qubit.t1).reduce(f64::max);
        let terms = format!(
            "Rigetti bills QPU time by contract and gives no estimate; this one is rough, and counts a reset of {RESET_IN_T1} T1 for each shot"
        );
        let tariff =
            Tariff { usd: None, seconds: longest.map(|t1| [0.0, RESET_IN_T1 * t1]), terms };
        let entry = DeviceEntry { qubits: Some(device.qubits.len()), ..self.entry(backend)? };
        Ok(Backend {
            device: Some(Chip { name: backend.to_owned(), ..device }),
            packing: JobPacking::Batch,
            payer: Some(format!("the QCS account of the profile {}", self.session.account.profile)),
            ..Backend::new(entry, u32::MAX.into(), tariff)
        })
    }

    fn draft(&self, spec: &JobSpec) -> Result<Value> {
        Ok(json!({"translate": translation_request(spec), "idempotencyKey": spec.key}))
    }

    fn prepare(&self, spec: &JobSpec, mut draft: Value) -> Result<Value> {
        let (server, message) = (&self.session.account.grpc_url, translation_request(spec));
        draft["translation"] = self.session.http.pace.retry(|| {
            let reply: TranslateResponse =
                grpc::call(&self.session, server, TRANSLATE, SLOW_CALL_TIMEOUTS, &message)?;
            let (stored, bits) = (json!(reply), spec.circuits[0].parsed.operands.len());
            // Without a stream for every bit, the shots would be paid for and unreadable.
            Translation::read(&stored, bits).map_err(|flaw| CallFault::garbled(flaw.cause()))?;
            Ok(stored)
        })?;
        Ok(draft)
    }

    fn send(&self, ticket: &Ticket, request: &Value) -> Result<String, CallFault> {
        let mut message = execution(ticket, request)?;
        message.idempotency_key = idempotency_key(ticket);
        execution_id(self.control(ticket, "ExecuteControllerJob", 1, &message)?)
    }

    fn send_batch(&self, ticket: &Ticket, stored: &[Value]) -> Result<Vec<String>, CallFault> {
        let requests =
            stored.iter().map(|request| execution(ticket, request)).collect::<Result<_>>()?;
        let message = BatchExecuteRequest { requests, idempotency_key: idempotency_key(ticket) };
        let reply: BatchExecuteResponse =
            self.control(ticket, "BatchExecuteControllerJobs", 1, &message)?;
        if reply.responses.len() != stored.len() {
            return Err(CallFault::garbled("it does not name a job for each circuit"));
        }
        reply.responses.into_iter().map(execution_id).collect()
    }

    /// By Rigetti's protocol, a key lasts for as long as its job runs or waits to be collected.
    /// How long a result waits is not published.
    fn replay(&self) -> Replay {
        Replay::SafeFor(Duration::from_secs(12 * 3600))
    }

    fn progress(&self, ticket: &Ticket, job: &str) -> Result<JobProgress> {
        let message = job_request(ticket, job);
        let ask = || self.control::<StatusResponse>(ticket, "GetControllerJobStatus", 1, &message);
        let reply = match self.session.http.pace.retry(ask) {
            Err(fault) if fault.is_refusal() || fault.kind == FaultKind::Unauthorised => {
                return self.progress_by_result(ticket, job, fault);
            }
            asked => asked?,
        };
        let status = match reply.status() {
            ControllerStatus::Queued => JobStatus::Queued,
            ControllerStatus::Running | ControllerStatus::PostProcessing => JobStatus::Running,
            ControllerStatus::Succeeded => JobStatus::Completed,
            ControllerStatus::Failed => JobStatus::Failed,
            ControllerStatus::Canceled => JobStatus::Cancelled,
            ControllerStatus::Unknown => JobStatus::Unknown,
        };
        let reason = match (status == JobStatus::Failed).then(|| self.result(ticket, job)) {
            None if status.is_final() => None,
            None => reply.estimated_job_completion_delay.as_ref().and_then(expected_delay),
            Some(Ok(result)) => Some(self.reason(&result)),
            Some(Err(fault)) if fault.is_refusal() => Some(fault.error.cause().to_owned()),
            Some(Err(fault)) => return Err(fault.error),
        };
        Ok(self.session.http.progress(status, reply.status().into(), reason))
    }

    fn fetch(&self, ticket: &Ticket, job: &str, _: &Value, _: &[Manifest]) -> Result<Delivery> {
        let result = self.result(ticket, job)?;
        if result.status() != ExecutionStatus::Success {
            return Ok(Delivery::Failure(self.reason(&result)));
        }
        Ok(Delivery::Result(serde_json::to_vec(&result).map_err(CallFault::garbled)?))
    }

    fn usage(&self, _: &str, result: Option<&[u8]>) -> Usage {
        let result = result.and_then(|raw| serde_json::from_slice::<Value>(raw).ok());
        let held = result.and_then(|result| {
            result["executionDurationMicroseconds"].as_str()?.parse::<u64>().ok()
        });
        Usage::Final(held.map(|microseconds| microseconds as f64 / 1e6))
    }

    fn cancel(&self, ticket: &Ticket, job: &str) -> Result<()> {
        let message = job_request(ticket, job);
        let cancel = || self.control::<()>(ticket, "CancelControllerJobs", 1, &message);
        CallFault::unless_too_late(self.session.http.pace.retry(cancel))
    }
}
