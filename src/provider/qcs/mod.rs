//! Rigetti Quantum Cloud Services: devices over REST, and jobs over gRPC.
//!
//! A program is translated to an encrypted job, which a gateway then runs. The translation is kept
//! with the request: every attempt must send the same job under its idempotency key, and a result
//! cannot be read without the translation's map from bits to read-out streams.

pub(super) mod results;
mod session;

use std::cell::RefCell;
use std::time::Duration;

use qcs_api_client_grpc::models::controller::controller_job_execution_result::Status as Ending;
use qcs_api_client_grpc::models::controller::{ControllerJobExecutionResult, JobExecutionConfiguration};
use qcs_api_client_grpc::services::controller::controller_client::ControllerClient;
use qcs_api_client_grpc::services::controller::get_controller_job_status_response::Status as Stage;
use qcs_api_client_grpc::services::controller::{
    self as controller, CancelControllerJobsRequest, ExecuteControllerJobRequest,
    GetControllerJobResultsRequest, GetControllerJobStatusRequest,
};
use qcs_api_client_grpc::services::translation::TranslateQuilToEncryptedControllerJobRequest as Translate;
use qcs_api_client_grpc::services::translation::translate_quil_to_encrypted_controller_job_request::NumShots;
use qcs_api_client_grpc::services::translation::translation_client::TranslationClient;
use reqwest::Url;
use serde::Deserialize;
use serde_json::{Value, json};
use tonic::codec::CompressionEncoding;
use tonic::transport::Channel;
use tonic::{Request, Response, Status};

use self::results::Translation;
use self::session::Session;
use super::http::{Http, MAX_REPLY_BYTES, all_pages, escape, printable};
use super::{
    Backend, Delivery, Entry, Fault, JobStatus, Login, Order, Pace, Progress, Replay, Service,
    Tariff, Ticket,
};
use crate::device::Device;
use crate::{Error, Result};

const PROCESSORS: &str = "/v1/quantumProcessors";
/// Translating a large program, or downloading its result, is slow.
const SLOW_CALL_TIMEOUTS: u32 = 10;
/// A passive reset waits for several relaxation times. This is risqc's guess at how many.
const RESET_IN_T1: f64 = 5.0;

pub(super) struct Qcs {
    session: Session,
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

#[derive(Deserialize)]
struct Processor {
    id: String,
}

impl Qcs {
    pub(super) fn connect(wanted: &Login, pace: Pace) -> Result<Self> {
        Ok(Self { session: Session::new(wanted, pace)?, gateway: RefCell::default() })
    }

    /// All pages of a listing, each of which has its items under `key`.
    fn pages<T: for<'a> Deserialize<'a>>(&self, path: &str, key: &str) -> Result<Vec<T>, Fault> {
        all_pages(|token| {
            let query = token.map(|token| format!("?pageToken={}", escape(token)));
            self.session.get(&format!("{path}{}", query.unwrap_or_default()), |reply| {
                reply.page(key, "nextPageToken")
            })
        })
    }

    fn processors(&self) -> Result<Vec<Entry>> {
        let entry = |Processor { id }| {
            let id = printable(&id);
            Entry { name: id.clone(), id, status: "unknown".to_owned(), ..Entry::default() }
        };
        Ok(self
            .pages(PROCESSORS, "quantumProcessors")
            .map_err(Fault::into_error)?
            .into_iter()
            .map(entry)
            .collect())
    }

    /// The best gateway to the hardware itself. One that is not `live` leads to a simulation.
    fn live_gateway(&self, processor: &str) -> Result<Option<String>, Fault> {
        let path = format!("{PROCESSORS}/{}/accessors", escape(processor));
        let accessors: Vec<Accessor> = self.pages(&path, "accessors")?;
        let gateways =
            accessors.into_iter().filter(|way| way.live && way.access_type == "gateway.v1");
        Ok(gateways.min_by_key(|way| way.rank.unwrap_or(i64::MAX)).map(|way| way.url))
    }

    /// QCS publishes no status, so a processor counts as online if it can be reached.
    fn status(&self, processor: &str) -> Result<String, Fault> {
        Ok(if self.live_gateway(processor)?.is_some() { "online" } else { "offline" }.to_owned())
    }

    fn gateway(&self, processor: &str) -> Result<Url, Fault> {
        if let Some((_, url)) = self.gateway.take().filter(|known| known.0 == processor) {
            return Ok(url);
        }
        // The lookup has had its retries, and is no verdict on the call that it held up.
        let found = self.live_gateway(processor).map_err(|fault| fault.error).and_then(|url| {
            let none = || Error::provider(format!("{processor} has no live gateway"));
            self.session.trusted(&url.ok_or_else(none)?)
        });
        found.map_err(Fault::from)
    }

    /// Makes one call to a processor's controller.
    fn control<M, T>(
        &self,
        ticket: &Ticket,
        timeouts: u32,
        message: M,
        method: impl AsyncFnOnce(ControllerClient<Channel>, Request<M>) -> Result<Response<T>, Status>,
    ) -> Result<T, Fault> {
        let url = self.gateway(&ticket.backend)?;
        let reply = self.session.rpc(&url, timeouts, message, async |channel, request| {
            let client = ControllerClient::new(channel)
                .max_decoding_message_size(MAX_REPLY_BYTES)
                .accept_compressed(CompressionEncoding::Gzip);
            method(client, request).await
        })?;
        self.gateway.replace(Some((ticket.backend.clone(), url)));
        Ok(reply)
    }

    fn result(&self, ticket: &Ticket, job: &str) -> Result<ControllerJobExecutionResult, Fault> {
        use controller::get_controller_job_results_request::Target;
        let target = Some(Target::QuantumProcessorId(ticket.backend.clone()));
        let message = GetControllerJobResultsRequest { job_execution_id: job.to_owned(), target };
        self.session.http.pace.retry(|| {
            let reply =
                self.control(ticket, SLOW_CALL_TIMEOUTS, message.clone(), async |mut to, it| {
                    to.get_controller_job_results(it).await
                })?;
            let is_decided =
                |result: &ControllerJobExecutionResult| result.status() != Ending::Unknown;
            reply
                .result
                .filter(is_decided)
                .ok_or_else(|| Fault::garbled("it holds no known outcome"))
        })
    }

    fn reason(&self, result: &ControllerJobExecutionResult) -> String {
        let reason = format!("{}: {}", result.status().as_str_name(), result.status_message());
        self.session.http.presentable(reason.trim_end_matches([':', ' ']))
    }
}

fn translation_request(order: &Order) -> Translate {
    Translate {
        quantum_processor_id: order.backend.entry.id.clone(),
        quil_program: order.program.text.clone(),
        num_shots: Some(NumShots::NumShotsValue(order.shots as u32)),
        options: None,
    }
}

impl Service for Qcs {
    fn login(&self) -> Result<Login> {
        let Session { profile, api_url, .. } = &self.session;
        Ok(Login { name: Some(profile.clone()), instance: None, endpoint: api_url.clone() })
    }

    fn list(&self, warnings: &mut Vec<String>) -> Result<Vec<Entry>> {
        let mut entries = self.processors()?;
        for entry in &mut entries {
            match self.status(&entry.id) {
                Ok(status) => entry.status = status,
                Err(fault) => warnings.push(format!("{}: {}", entry.id, fault.error.cause())),
            }
        }
        Ok(entries)
    }

    fn resolve(&self, name: &str) -> Result<String> {
        Ok(Entry::pick(&self.processors()?, name)?.id.clone())
    }

    fn describe(&self, backend: &str) -> Result<Backend> {
        let path = format!("{PROCESSORS}/{}/instructionSetArchitecture", escape(backend));
        let device = self
            .session
            .get(&path, |reply| {
                let device = Device::from_qcs(&String::from_utf8_lossy(&reply.body));
                device.map_err(|error| Fault::garbled(error.cause()))
            })
            .map_err(Fault::into_error)?;
        let longest = device.qubits.iter().filter_map(|qubit| qubit.t1).reduce(f64::max);
        let terms = format!(
            "Rigetti bills QPU time by contract and gives no estimate; this one is rough, and counts a reset of {RESET_IN_T1} T1 for each shot"
        );
        let (id, name) = (backend.to_owned(), backend.to_owned());
        let (status, qubits) =
            (self.status(backend).map_err(Fault::into_error)?, Some(device.qubits.len()));
        Ok(Backend {
            device: Some(Device { name: name.clone(), ..device }),
            entry: Entry { id, name, status, queue: None, qubits },
            takes_physical: true,
            shots: [1, u32::MAX.into()],
            tariff: Tariff { usd: None, seconds: longest.map(|t1| [0.0, RESET_IN_T1 * t1]), terms },
        })
    }

    fn draft(&self, order: &Order) -> Result<Value> {
        Ok(json!({"translate": translation_request(order), "idempotencyKey": order.key}))
    }

    fn prepare(&self, order: &Order, mut draft: Value) -> Result<Value> {
        let (session, bits) = (&self.session, order.program.listing.operands.len());
        draft["translation"] = session
            .http
            .pace
            .retry(|| {
                let message = translation_request(order);
                let reply = session.rpc(
                    &session.grpc_url,
                    SLOW_CALL_TIMEOUTS,
                    message,
                    async |to, it| {
                        let mut client = TranslationClient::new(to)
                            .max_decoding_message_size(MAX_REPLY_BYTES)
                            .accept_compressed(CompressionEncoding::Gzip);
                        client.translate_quil_to_encrypted_controller_job(it).await
                    },
                )?;
                // Without a stream for every bit, the shots would be paid for and unreadable.
                let stored = json!(reply);
                Translation::read(&stored, bits)
                    .map(|_| stored)
                    .map_err(|flaw| Fault::garbled(flaw.cause()))
            })
            .map_err(Fault::into_error)?;
        Ok(draft)
    }

    fn send(&self, ticket: &Ticket, request: &Value) -> Result<String, Fault> {
        use controller::execute_controller_job_request::{Job, Target};
        let job = Translation::read(&request["translation"], 0)?.job;
        let (timeouts, (high, low)) = (Http::allowance(job.job.len()), ticket.key.as_u64_pair());
        let message = ExecuteControllerJobRequest {
            execution_configurations: vec![JobExecutionConfiguration::default()],
            options: None,
            idempotency_key: Some(controller::Uuid { high, low }),
            job: Some(Job::Encrypted(job)),
            target: Some(Target::QuantumProcessorId(ticket.backend.clone())),
        };
        let reply = self.control(ticket, timeouts, message, async |mut to, it| {
            to.execute_controller_job(it).await
        })?;
        let id = reply.job_execution_ids.into_iter().find(|id| !id.is_empty());
        id.ok_or_else(|| Fault::garbled("it names no job"))
    }

    /// By Rigetti's protocol, a key lasts for as long as its job runs or waits to be collected.
    /// How long a result waits is not published.
    fn replay(&self) -> Replay {
        Replay::SafeFor(Duration::from_secs(12 * 3600))
    }

    fn progress(&self, ticket: &Ticket, job: &str) -> Result<Progress> {
        use controller::get_controller_job_status_request::Target;
        let target = Some(Target::QuantumProcessorId(ticket.backend.clone()));
        let message = GetControllerJobStatusRequest { job_id: job.to_owned(), target };
        let asked = self.session.http.pace.retry(|| {
            self.control(ticket, 1, message.clone(), async |mut to, it| {
                to.get_controller_job_status(it).await
            })
        });
        let has_succeeded =
            || self.result(ticket, job).is_ok_and(|result| result.status() == Ending::Success);
        let reply = match asked {
            // Rigetti's own SDK asks only for results, so a gateway may well offer nothing else.
            // Only success is believed: a job that is wrongly called failed would be paid for again.
            Err(fault) if fault.is_refusal() && has_succeeded() => {
                return Ok(JobStatus::Completed.into());
            }
            asked => asked.map_err(Fault::into_error)?,
        };
        let status = match reply.status() {
            Stage::Queued => JobStatus::Queued,
            Stage::Running | Stage::PostProcessing => JobStatus::Running,
            Stage::Succeeded => JobStatus::Completed,
            Stage::Failed => JobStatus::Failed,
            Stage::Canceled => JobStatus::Cancelled,
            Stage::Unknown => JobStatus::Unknown,
        };
        let reason = match (status == JobStatus::Failed).then(|| self.result(ticket, job)) {
            None => None,
            Some(Ok(result)) => Some(self.reason(&result)),
            Some(Err(fault)) if fault.is_refusal() => Some(fault.error.cause().to_owned()),
            Some(Err(fault)) => return Err(fault.error),
        };
        Ok(self.session.http.progress(status, reply.status().as_str_name(), reason))
    }

    fn fetch(&self, ticket: &Ticket, job: &str, _: &Value) -> Result<Delivery> {
        let result = self.result(ticket, job).map_err(Fault::into_error)?;
        if result.status() != Ending::Success {
            return Ok(Delivery::Failure(self.reason(&result)));
        }
        let raw = serde_json::to_vec(&result).map_err(Fault::garbled).map_err(Fault::into_error)?;
        Ok(Delivery::Result(raw))
    }

    fn cancel(&self, ticket: &Ticket, job: &str) -> Result<()> {
        use controller::cancel_controller_jobs_request::Target;
        let target = Some(Target::QuantumProcessorId(ticket.backend.clone()));
        let message = CancelControllerJobsRequest { job_ids: vec![job.to_owned()], target };
        Fault::unless_too_late(self.session.http.pace.retry(|| {
            self.control(ticket, 1, message.clone(), async |mut to, it| {
                to.cancel_controller_jobs(it).await
            })
        }))
    }
}
