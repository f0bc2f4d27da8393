//! Amazon Braket, over its REST API.
//!
//! A task's `clientToken` makes a repeated request harmless. AWS does not say for how long, so a
//! task also carries the token as a tag, by which an older one is found.

mod aws;
mod devices;
mod hours;
mod results;
mod storage;
mod terms;

use std::time::Duration;

use reqwest::Method;
use risqc_base::{Error, Result, Runtime};
use risqc_compiler::counts::program_set;
use risqc_compiler::manifest::Manifest;
use risqc_compiler::public::Program;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use self::aws::{Aws, AwsApi};
pub(super) use self::results::read;
use self::storage::S3Destination;
use super::fault::FaultKind;
use super::http::{HttpCall, HttpReply, all_pages, escape, printable};
use super::options::variable;
use super::{
    Backend, CallFault, Delivery, DeviceEntry, JobProgress, JobSpec, JobStatus, Login, Replay,
    RunOptions, Service, Ticket,
};

const PROGRAM: &str = "braket.ir.openqasm.program";
const PROGRAM_SET: &str = "braket.ir.openqasm.program_set";
const NO_RESULT: &str = "no result was found in its bucket";
const TAG: &str = "risqc-key";
/// How long a `clientToken` is relied on. AWS publishes no figure, so this is set by hand.
const TOKEN_TRUSTED_FOR: Duration = Duration::from_secs(15 * 60);

pub(super) fn connect(wanted: &Login, runtime: &Runtime) -> Result<Box<dyn Service>> {
    let aws = Aws::connect(wanted, runtime)?;
    let endpoint = aws.custom_url(AwsApi::Braket)?.unwrap_or("amazonaws.com".to_owned());
    Ok(Box::new(Braket { aws, endpoint }))
}

struct Braket {
    aws: Aws,
    endpoint: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct BraketTask {
    status: String,
    failure_reason: Option<String>,
    num_successful_shots: Option<u64>,
    output_s3_bucket: Option<String>,
    output_s3_directory: Option<String>,
    #[serde(default)]
    queue_info: Value,
}

fn schema_header(name: &str) -> Value {
    json!({"name": name, "version": "1"})
}

/// The filters of a search for what belongs to one device.
fn device_filter(arn: &str) -> Value {
    json!([{"name": "deviceArn", "operator": "EQUAL", "values": [arn]}])
}

impl Braket {
    /// The region in an ARN. A simulator's has none.
    fn region_of<'a>(&'a self, arn: &'a str) -> &'a str {
        arn.split(':').nth(3).filter(|region| !region.is_empty()).unwrap_or(self.aws.home_region())
    }

    fn attempt(
        &self,
        region: &str,
        method: Method,
        path: &str,
        body: Option<&Value>,
    ) -> Result<HttpReply, CallFault> {
        let call = HttpCall::new(method, self.aws.url(AwsApi::Braket, region)? + path);
        self.aws.attempt(AwsApi::Braket, region, body.into_iter().fold(call, HttpCall::json))
    }

    /// All pages of a search, each of which has its items under `key`.
    fn search_pages<T: DeserializeOwned>(
        &self,
        region: &str,
        path: &str,
        key: &str,
        filters: Value,
    ) -> Result<Vec<T>, CallFault> {
        all_pages(|token| {
            let mut query = json!({"filters": filters, "maxResults": 100});
            token.into_iter().for_each(|token| query["nextToken"] = token.into());
            self.aws.http.pace.retry(|| {
                self.attempt(region, Method::POST, path, Some(&query))?.page(key, "nextToken")
            })
        })
    }

    fn task(&self, arn: &str) -> Result<BraketTask, CallFault> {
        let path = format!("/quantum-task/{}?additionalAttributeNames=QueueInfo", escape(arn));
        self.aws.http.pace.retry(|| {
            // A new task may be missing for a moment, and Braket's own SDK also asks again.
            let reply = self.attempt(self.region_of(arn), Method::GET, &path, None);
            let retryable = |fault: CallFault| match fault.kind {
                FaultKind::Missing => CallFault { kind: FaultKind::Unreached, ..fault },
                _ => fault,
            };
            reply.map_err(retryable)?.json()
        })
    }
}

impl Service for Braket {
    fn login(&self) -> Result<Login> {
        let (name, instance) = (self.aws.profile.clone(), self.aws.owner()?);
        Ok(Login { name, instance, endpoint: self.endpoint.clone() })
    }

    fn list(&self, warnings: &mut Vec<String>) -> Result<Vec<DeviceEntry>> {
        self.list_devices(warnings)
    }

    fn resolve(&self, name: &str) -> Result<String> {
        self.find_arn(name)
    }

    fn describe(&self, backend: &str) -> Result<Backend> {
        Ok(self.describe_device(backend)?.0)
    }

    fn complete(&self, backend: &str, options: RunOptions) -> Result<RunOptions> {
        Ok(RunOptions { reservation: terms::reservation(backend, options.reservation)?, ..options })
    }

    fn offer(&self, backend: &str, options: &RunOptions) -> Result<Backend> {
        self.offer_device(backend, options)
    }

    fn draft(&self, spec: &JobSpec) -> Result<Value> {
        let arn = &spec.backend.entry.id;
        let S3Destination { bucket, prefix } = match S3Destination::given(spec.options)? {
            Some(given) => given,
            None => S3Destination::default_for(&self.aws, self.region_of(arn))?,
        };
        let program = |it: &Program| json!({"braketSchemaHeader": schema_header(PROGRAM), "source": it.text, "inputs": {}});
        let action = match spec.circuits {
            [only] => program(only),
            all => {
                let programs: Vec<Value> = all.iter().map(program).collect();
                json!({"braketSchemaHeader": schema_header(PROGRAM_SET), "programs": programs})
            }
        };
        let mut request = json!({
            "clientToken": spec.key,
            "deviceArn": arn,
            "shots": spec.shots * spec.circuits.len() as u64,
            "outputS3Bucket": bucket,
            "outputS3KeyPrefix": prefix,
            "tags": terms::tags(spec)?,
            "action": action.to_string(),
        });
        if spec.options.debias {
            let parameters = terms::debias_parameters(spec.circuits[0].parsed.circuit.wires);
            request["deviceParameters"] = parameters.to_string().into();
        }
        if let Some(window) = &spec.options.reservation {
            request["associations"] =
                json!([{"arn": window, "type": "RESERVATION_TIME_WINDOW_ARN"}]);
        }
        Ok(request)
    }

    fn prepare(&self, spec: &JobSpec, draft: Value) -> Result<Value> {
        if S3Destination::given(spec.options)?.is_none() {
            let bucket = draft["outputS3Bucket"].as_str().unwrap_or_default();
            storage::ensure_bucket(&self.aws, self.region_of(&spec.backend.entry.id), bucket)?;
        }
        Ok(draft)
    }

    fn region(&self, backend: &str) -> Option<String> {
        Some(self.region_of(backend).to_owned())
    }

    fn send(&self, ticket: &Ticket, request: &Value) -> Result<String, CallFault> {
        let region = ticket.region.as_deref().unwrap_or(self.region_of(&ticket.backend));
        // Inside a hybrid job, this gives the task the job's priority. It is never stored.
        let mut request = request.clone();
        if let Some(token) = variable("AMZN_BRAKET_JOB_TOKEN") {
            self.aws.http.conceal(&token);
            request["jobToken"] = token.into();
        }
        self.attempt(region, Method::POST, "/quantum-task", Some(&request))?.id("quantumTaskArn")
    }

    fn replay(&self) -> Replay {
        Replay::SafeFor(TOKEN_TRUSTED_FOR)
    }

    fn find(&self, ticket: &Ticket) -> Result<Option<Vec<String>>> {
        let region = ticket.region.as_deref().unwrap_or(self.region_of(&ticket.backend));
        let filter = device_filter(&ticket.backend);
        let tasks: Vec<Value> =
            self.search_pages(region, "/quantum-tasks", "quantumTasks", filter)?;
        let ours = tasks.iter().filter(|task| task["tags"][TAG] == json!(ticket.key));
        let arns = ours.filter_map(|task| task["quantumTaskArn"].as_str());
        Ok(Some(arns.map(str::to_owned).collect()))
    }

    fn progress(&self, _: &Ticket, job: &str) -> Result<JobProgress> {
        let task = self.task(job)?;
        let status = match &*task.status {
            "CREATED" | "QUEUED" => JobStatus::Queued,
            "RUNNING" => JobStatus::Running,
            "CANCELLING" => JobStatus::Cancelling,
            "COMPLETED" => JobStatus::Completed,
            "FAILED" => JobStatus::Failed,
            "CANCELLED" => JobStatus::Cancelled,
            _ => JobStatus::Unknown,
        };
        let position = task.queue_info["position"].as_str().filter(|&position| position != "None");
        let delay = task.queue_info["message"].as_str().filter(|_| status == JobStatus::Queued);
        let reason = task.failure_reason.or(delay.map(str::to_owned));
        Ok(JobProgress {
            queue_position: position.map(printable),
            ..self.aws.http.progress(status, &task.status, reason)
        })
    }

    /// A program set that is cut short still has the circuits that ran, and bills them. Its count of
    /// successful shots is documented only for a completed task, so only its files can tell.
    fn keeps_partial_results(&self, ticket: &Ticket) -> bool {
        ticket.circuits > 1
    }

    fn fetch(&self, ticket: &Ticket, job: &str, _: &Value, _: &[Manifest]) -> Result<Delivery> {
        let task = self.task(job)?;
        let is_cut_short = task.status != "COMPLETED";
        let Some((bucket, folder)) = task.output_s3_bucket.zip(task.output_s3_directory) else {
            return match is_cut_short {
                true => Ok(Delivery::Failure(NO_RESULT.to_owned())),
                false => Err(Error::provider("the task does not say where its result is")),
            };
        };
        let region = self.region_of(job);
        let key = |path: &str| format!("{folder}/{path}");
        if ticket.circuits == 1 {
            let raw = storage::download(&self.aws, region, &bucket, &key("results.json"), Ok)?;
            return Ok(Delivery::Result(raw));
        }
        let parse = |raw: Vec<u8>| match serde_json::from_slice::<Value>(&raw) {
            Ok(file) if file.as_object().is_some_and(|keys| !keys.is_empty()) => Ok(file),
            _ => Err(CallFault::garbled("it is not a result")),
        };
        let download =
            |path: &str| storage::download(&self.aws, region, &bucket, &key(path), parse);
        // S3 denies access to a missing file if the user may not list the bucket.
        let is_absent = |fault: &CallFault| match fault.kind {
            FaultKind::Unauthorised => task.num_successful_shots.is_none_or(|shots| shots == 0),
            kind => kind == FaultKind::Missing,
        };
        let mut file = |path: &str| match download(path) {
            Ok(file) => Ok(Some(file)),
            Err(fault) if is_cut_short && is_absent(&fault) => Ok(None),
            Err(fault) => Err(fault.error),
        };
        let Some(mut set) = file("results.json")? else {
            return Ok(Delivery::Failure(NO_RESULT.to_owned()));
        };
        program_set::gather(&mut set, &mut file)?;
        program_set::reword_failures(&mut set, |reason| self.aws.http.redacted(reason));
        Ok(Delivery::Result(set.to_string().into_bytes()))
    }

    fn cancel(&self, _: &Ticket, job: &str) -> Result<()> {
        let path = format!("/quantum-task/{}/cancel", escape(job));
        let body = json!({"clientToken": uuid::Uuid::new_v4()});
        let cancel = || self.attempt(self.region_of(job), Method::PUT, &path, Some(&body));
        CallFault::unless_too_late(self.aws.http.pace.retry(cancel))
    }
}
