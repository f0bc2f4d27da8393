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
mod session;

use std::cell::RefCell;
use std::time::Duration;

use prost::Message;
use reqwest::Url;
use serde::Deserialize;
use serde_json::{Value, json};

use self::messages::{
    BatchExecuteRequest, BatchExecuteResponse, ControllerStatus, EstimatedDelay, ExecuteRequest,
    ExecuteResponse, ExecutionResult, ExecutionStatus, IdempotencyKey, JobRequest, ResultsResponse,
    StatusResponse, TranslateRequest, TranslateResponse,
};
use self::results::Translation;
use self::session::QcsSession;
use super::fault::FaultKind;
use super::http::{all_pages, escape, printable};
use super::{
    Backend, CallFault, DecodedResult, Delivery, DeviceEntry, JobPacking, JobProgress, JobSpec,
    JobStatus, Login, Pace, Replay, RunOptions, Service, Tariff, Terms, Ticket, Usage,
};
use risqc_base::Runtime;
use risqc_base::{Error, Result};
use risqc_compiler::counts::Register;
use risqc_compiler::device::Chip;
use risqc_compiler::manifest::Manifest;

const PROCESSORS: &str = "/v1/quantumProcessors";
const TRANSLATE: &str = "services.translation.Translation/TranslateQuilToEncryptedControllerJob";
/// Translating a large program, or downloading its result, is slow.
const SLOW_CALL_TIMEOUTS: u32 = 10;
/// A passive reset waits for several relaxation times. This is risqc's guess at how many.
const RESET_IN_T1: f64 = 5.0;

pub(super) fn connect(wanted: &Login, runtime: &Runtime) -> Result<Box<dyn Service>> {
    let session = QcsSession::new(wanted, Pace::from_env(runtime)?)?;
    Ok(Box::new(Qcs { session, gateway: RefCell::default() }))
}

pub(super) fn read(
    result: Value,
    request: &Value,
    registers: &[Register],
) -> Result<DecodedResult> {
    super::check_count(1, registers)?;
    Ok(DecodedResult::from_iter([results::read(result, request, &registers[0])?]))
}

struct Qcs {
    session: QcsSession,
    /// The last processor's gateway, until a call to it fails.
    gateway: RefCell<Option<(String, Url)>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Accessor {
    access_type: String,
    live: bool,
    rank: Option<i64>,
    url: String,
}

/// How an account reaches a processor.
enum ProcessorAccess {
    /// Through the best gateway to the hardware itself.
    Gateway(String),
    /// It has no gateway, so the service that translates is asked to run the job too.
    Direct,
    /// Its gateways all lead to simulations.
    Closed,
}

#[derive(Deserialize)]
struct Processor {
    id: String,
}

impl Qcs {
    /// All pages of a listing, each of which has its items under `key`.
    fn pages<T: for<'a> Deserialize<'a>>(
        &self,
        path: &str,
        key: &str,
    ) -> Result<Vec<T>, CallFault> {
        all_pages(|token| {
            let query = token.map(|token| format!("?pageToken={}", escape(token)));
            self.session.get(&format!("{path}{}", query.unwrap_or_default()), |reply| {
                reply.page(key, "nextPageToken")
            })
        })
    }

    fn processors(&self) -> Result<Vec<DeviceEntry>> {
        let entry = |Processor { id }| {
            let id = printable(&id);
            DeviceEntry {
                name: id.clone(),
                id,
                status: "unknown".to_owned(),
                ..DeviceEntry::default()
            }
        };
        Ok(self
            .pages(PROCESSORS, "quantumProcessors")
            .map_err(CallFault::into_error)?
            .into_iter()
            .map(entry)
            .collect())
    }

    fn access(&self, processor: &str) -> Result<ProcessorAccess, CallFault> {
        let path = format!("{PROCESSORS}/{}/accessors", escape(processor));
        let mut gateways: Vec<Accessor> = self.pages(&path, "accessors")?;
        gateways.retain(|way| way.access_type == "gateway.v1");
        let best = gateways.into_iter().min_by_key(|way| (!way.live, way.rank.unwrap_or(i64::MAX)));
        Ok(match best {
            Some(Accessor { live: true, url, .. }) => ProcessorAccess::Gateway(url),
            Some(_) => ProcessorAccess::Closed,
            None => ProcessorAccess::Direct,
        })
    }

    /// A processor counts as online if a gateway leads to it.
    fn entry(&self, processor: &str) -> Result<DeviceEntry, CallFault> {
        let (status, reason) = match self.access(processor)? {
            ProcessorAccess::Gateway(_) => ("online", None),
            ProcessorAccess::Closed => ("offline", None),
            ProcessorAccess::Direct => (
                "unknown",
                Some("the account has no gateway to it, so jobs go to the gRPC address"),
            ),
        };
        let (id, name) = (processor.to_owned(), processor.to_owned());
        let reason = reason.map(str::to_owned);
        let mut entry =
            DeviceEntry { id, name, status: status.to_owned(), reason, ..DeviceEntry::default() };
        if !entry.is_closed() {
            self.apply_maintenance(&mut entry);
        }
        Ok(entry)
    }

    /// Pauses a processor that is under maintenance. A job does not depend on the answer, so there
    /// is one attempt and a failure is ignored.
    fn apply_maintenance(&self, entry: &mut DeviceEntry) {
        let reply = self.session.attempt(&format!("/v1/calendars/{}", escape(&entry.id)));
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

    fn gateway(&self, processor: &str) -> Result<Url, CallFault> {
        if let Some((_, url)) = self.gateway.take().filter(|known| known.0 == processor) {
            return Ok(url);
        }
        // The lookup has had its own retries, and its failure must not count as the call's.
        Ok(match self.access(processor).map_err(CallFault::into_error)? {
            ProcessorAccess::Gateway(url) => self.session.trusted(&url)?,
            ProcessorAccess::Direct => self.session.grpc_url.clone(),
            ProcessorAccess::Closed => {
                return Err(Error::provider(format!("{processor} has no live gateway")).into());
            }
        })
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
        let reply = self.session.rpc(&url, &method, min_timeouts, message)?;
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
        let lacks_statuses = matches!(refusal.kind, FaultKind::Refused | FaultKind::Unauthorised);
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
        let QcsSession { profile, api_url, .. } = &self.session;
        Ok(Login { name: Some(profile.clone()), instance: None, endpoint: api_url.clone() })
    }

    fn list(&self, warnings: &mut Vec<String>) -> Result<Vec<DeviceEntry>> {
        let mut entries = self.processors()?;
        for entry in &mut entries {
            match self.entry(&entry.id) {
                Ok(found) => *entry = found,
                Err(fault) => warnings.push(format!("{}: {}", entry.id, fault.error.cause())),
            }
        }
        Ok(entries)
    }

    fn resolve(&self, name: &str) -> Result<String> {
        Ok(DeviceEntry::pick(&self.processors()?, name)?.id.clone())
    }

    fn describe(&self, backend: &str) -> Result<Backend> {
        let path = format!("{PROCESSORS}/{}/instructionSetArchitecture", escape(backend));
        let device = self
            .session
            .get(&path, |reply| {
                let device = Chip::from_qcs(&String::from_utf8_lossy(&reply.body));
                device.map_err(|error| CallFault::garbled(error.cause()))
            })
            .map_err(CallFault::into_error)?;
        let longest = device.qubits.iter().filter_map(|qubit| qubit.t1).reduce(f64::max);
        let terms = format!(
            "Rigetti bills QPU time by contract and gives no estimate; this one is rough, and counts a reset of {RESET_IN_T1} T1 for each shot"
        );
        let qubits = Some(device.qubits.len());
        Ok(Backend {
            device: Some(Chip { name: backend.to_owned(), ..device }),
            entry: DeviceEntry { qubits, ..self.entry(backend).map_err(CallFault::into_error)? },
            takes_physical: true,
            shots: [1, u32::MAX.into()],
            tariff: Tariff { usd: None, seconds: longest.map(|t1| [0.0, RESET_IN_T1 * t1]), terms },
        })
    }

    fn offer(&self, backend: &str, _: &RunOptions) -> Result<(Backend, Terms)> {
        let payer = Some(format!("the QCS account of the profile {}", self.session.profile));
        Ok((
            self.describe(backend)?,
            Terms { payer, packing: JobPacking::Batch, ..Terms::default() },
        ))
    }

    fn draft(&self, spec: &JobSpec) -> Result<Value> {
        Ok(json!({"translate": translation_request(spec), "idempotencyKey": spec.key}))
    }

    fn prepare(&self, spec: &JobSpec, mut draft: Value) -> Result<Value> {
        let (session, bits) = (&self.session, spec.circuits[0].parsed.operands.len());
        draft["translation"] = session
            .http
            .pace
            .retry(|| {
                let message = translation_request(spec);
                let reply: TranslateResponse =
                    session.rpc(&session.grpc_url, TRANSLATE, SLOW_CALL_TIMEOUTS, &message)?;
                // Without a stream for every bit, the shots would be paid for and unreadable.
                let stored = json!(reply);
                Translation::read(&stored, bits)
                    .map(|_| stored)
                    .map_err(|flaw| CallFault::garbled(flaw.cause()))
            })
            .map_err(CallFault::into_error)?;
        Ok(draft)
    }

    fn send(&self, ticket: &Ticket, request: &Value) -> Result<String, CallFault> {
        let message = ExecuteRequest {
            idempotency_key: idempotency_key(ticket),
            ..execution(ticket, request)?
        };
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
            asked => asked.map_err(CallFault::into_error)?,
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
        let result = self.result(ticket, job).map_err(CallFault::into_error)?;
        if result.status() != ExecutionStatus::Success {
            return Ok(Delivery::Failure(self.reason(&result)));
        }
        let raw = serde_json::to_vec(&result)
            .map_err(CallFault::garbled)
            .map_err(CallFault::into_error)?;
        Ok(Delivery::Result(raw))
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
