//! QCS's translation service and gateway, on the server stubs in Rigetti's own crate.

use std::collections::HashMap;
use std::net::{Shutdown, SocketAddr, TcpStream};
use std::sync::{Arc, Mutex};

use qcs_api_client_grpc::models::controller::controller_job_execution_result::Status as Ending;
use qcs_api_client_grpc::models::controller::readout_values::Values;
use qcs_api_client_grpc::models::controller::*;
use qcs_api_client_grpc::models::translation::QuilTranslationMetadata;
use qcs_api_client_grpc::services::controller::controller_server::{Controller, ControllerServer};
use qcs_api_client_grpc::services::controller::get_controller_job_status_response::Status as Word;
use qcs_api_client_grpc::services::controller::*;
use qcs_api_client_grpc::services::translation::translation_server::{
    Translation, TranslationServer,
};
use qcs_api_client_grpc::services::translation::*;
use serde_json::{Value, json};
use tokio::sync::oneshot;
use tonic::codec::CompressionEncoding;
use tonic::codegen::tokio_stream::StreamExt;
use tonic::transport::server::{Server, TcpIncoming};
use tonic::{Code, Request, Response, Status};

use super::qcs::{PROCESSOR, is_authorised};
use super::{FAILURE, Fault, Job, Shared, Stage, Step, World};

type Reply<T> = Result<Response<T>, Status>;

pub struct GrpcServer {
    pub address: SocketAddr,
    /// Dropping it stops the server.
    _stop: oneshot::Sender<()>,
}

#[derive(Clone)]
struct Service {
    world: Shared,
    /// A handle on each connection, by which it can be cut.
    sockets: Arc<Mutex<HashMap<SocketAddr, TcpStream>>>,
}

impl GrpcServer {
    pub fn start(world: Shared) -> Self {
        let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        listener.set_nonblocking(true).unwrap();
        let (address, (stop, stopped)) = (listener.local_addr().unwrap(), oneshot::channel());
        let service = Service { world, sockets: Arc::default() };
        let serve = async move {
            let sockets = Arc::clone(&service.sockets);
            let listener = TcpIncoming::from(tokio::net::TcpListener::from_std(listener).unwrap());
            let incoming = listener.with_nodelay(Some(true)).map(move |stream| {
                let stream = stream?.into_std()?;
                sockets.lock().unwrap().insert(stream.peer_addr()?, stream.try_clone()?);
                tokio::net::TcpStream::from_std(stream)
            });
            let server =
                Server::builder().add_service(TranslationServer::new(service.clone())).add_service(
                    ControllerServer::new(service).send_compressed(CompressionEncoding::Gzip),
                );
            tokio::select! { _ = server.serve_with_incoming(incoming) => {}, _ = stopped => {} }
        };
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        std::thread::spawn(move || runtime.block_on(serve));
        Self { address, _stop: stop }
    }
}

impl Service {
    /// Admits a call and does its work, under whichever fault is due.
    async fn serve<M: serde::Serialize, T: Default>(
        &self,
        step: Step,
        request: Request<M>,
        work: impl FnOnce(&mut World, M) -> Result<T, Status>,
    ) -> Reply<T> {
        let peer = request.remote_addr().unwrap();
        let token = request.metadata().get("authorization").map(|t| t.to_str().unwrap().to_owned());
        let (token, message) = (token.unwrap_or_default(), request.into_inner());
        let (fault, outcome, retry_after) = {
            let mut world = self.world.lock();
            let fault = world.begin(step);
            let fields = json!(message);
            let targets =
                fields["requests"].as_array().map_or(std::slice::from_ref(&fields), Vec::as_slice);
            let outcome = match targets.iter().all(|it| it["quantumProcessorId"] == PROCESSOR) {
                _ if fault.is_some_and(Fault::prevents_work) => Ok(T::default()),
                _ if !is_authorised(&world, &token) => Err(Status::unauthenticated("bad token")),
                false => Err(Status::not_found("no such processor")),
                true => work(&mut world, message),
            };
            (fault, outcome, world.retry_after)
        };
        match fault {
            Some(Fault::Refuse(status) | Fault::FailAfter(status)) => {
                let code = match status {
                    400 => Code::InvalidArgument,
                    401 => Code::Unauthenticated,
                    409 => Code::FailedPrecondition,
                    429 => Code::ResourceExhausted,
                    503 => Code::Unavailable,
                    _ => Code::Internal,
                };
                let mut refusal = Status::new(code, format!("injected, {token}"));
                refusal.metadata_mut().insert("retry-after", retry_after.into());
                Err(refusal)
            }
            Some(Fault::DropBefore | Fault::DropAfter | Fault::Truncated) => {
                let _ = self.sockets.lock().unwrap()[&peer].shutdown(Shutdown::Both);
                Err(Status::cancelled("this is never heard"))
            }
            Some(Fault::Garbage | Fault::Hollow) => Ok(Response::new(T::default())),
            Some(Fault::Stall) => std::future::pending().await,
            _ => outcome.map(Response::new),
        }
    }
}

/// The name of a qubit's stream says nothing of the bit that it fills.
fn stream(qubit: u32) -> String {
    format!("q{qubit}_classified")
}

fn no_job() -> Status {
    Status::not_found("no such job")
}

fn run(world: &World, translated: &Value) -> Result<super::Run, Status> {
    let shots = translated["numShotsValue"].as_u64().unwrap_or(0) as usize;
    let program = translated["quilProgram"].as_str().unwrap_or_default();
    world.chip.run(program, shots).map_err(Status::invalid_argument)
}

/// Queues the request that has this place among those under one key.
fn execute(
    world: &mut World,
    message: ExecuteControllerJobRequest,
    key: Option<Uuid>,
    place: usize,
) -> Result<ExecuteControllerJobResponse, Status> {
    let key = key.map(|key| uuid::Uuid::from_u64_pair(key.high, key.low));
    let (Some(execute_controller_job_request::Job::Encrypted(job)), 1, Some(4) | None) =
        (message.job, message.execution_configurations.len(), key.map(|key| key.get_version_num()))
    else {
        return Err(Status::invalid_argument("the request breaks the protocol"));
    };
    let request: Value = serde_json::from_slice(&job.job).unwrap();
    let (runs, is_idempotent) = (vec![run(world, &request)?], key.is_some());
    let key = format!("{}/{place}", key.unwrap_or_default());
    let job = Job {
        id: "execution-".into(),
        key,
        request,
        runs,
        stage: Stage::Queued,
        has_started: false,
    };
    let id = world.create(job, is_idempotent).map_err(Status::invalid_argument)?;
    Ok(ExecuteControllerJobResponse { job_execution_ids: vec![id] })
}

#[tonic::async_trait]
impl Translation for Service {
    async fn translate_quil_to_encrypted_controller_job(
        &self,
        request: Request<TranslateQuilToEncryptedControllerJobRequest>,
    ) -> Reply<TranslateQuilToEncryptedControllerJobResponse> {
        let work = |world: &mut World, message| {
            // No two translations are alike, so a key cannot be reused with a fresh one.
            let mut job = json!(message);
            job["nonce"] = world.steps.len().into();
            let measured = run(world, &job)?.measured.into_iter().enumerate();
            let readout_mappings =
                measured.map(|(bit, q)| (format!("ro[{bit}]"), stream(q))).collect();
            Ok(TranslateQuilToEncryptedControllerJobResponse {
                job: Some(EncryptedControllerJob { job: job.to_string().into(), encryption: None }),
                metadata: Some(QuilTranslationMetadata { readout_mappings }),
            })
        };
        self.serve(Step::Prepare, request, work).await
    }

    async fn get_quantum_processor_quil_calibration_program(
        &self,
        _: Request<GetQuantumProcessorQuilCalibrationProgramRequest>,
    ) -> Reply<QuantumProcessorQuilCalibrationProgram> {
        Err(Status::unimplemented("native Quil needs no calibrations"))
    }
}

#[tonic::async_trait]
impl Controller for Service {
    async fn execute_controller_job(
        &self,
        request: Request<ExecuteControllerJobRequest>,
    ) -> Reply<ExecuteControllerJobResponse> {
        let work = |world: &mut World, message: ExecuteControllerJobRequest| {
            let key = message.idempotency_key;
            execute(world, message, key, 0)
        };
        self.serve(Step::Create, request, work).await
    }

    async fn batch_execute_controller_jobs(
        &self,
        request: Request<BatchExecuteControllerJobsRequest>,
    ) -> Reply<BatchExecuteControllerJobsResponse> {
        if self.world.lock().lacks_batches {
            return Err(Status::unimplemented("no such method"));
        }
        // Only the batch's own key counts.
        let work = |world: &mut World, batch: BatchExecuteControllerJobsRequest| {
            let each = |(place, message)| execute(world, message, batch.idempotency_key, place);
            let responses =
                batch.requests.into_iter().enumerate().map(each).collect::<Result<_, _>>()?;
            Ok(BatchExecuteControllerJobsResponse { responses })
        };
        self.serve(Step::Create, request, work).await
    }

    async fn get_controller_job_status(
        &self,
        request: Request<GetControllerJobStatusRequest>,
    ) -> Reply<GetControllerJobStatusResponse> {
        let work = |world: &mut World, message: GetControllerJobStatusRequest| {
            let status = match world.poll(&message.job_id).ok_or_else(no_job)? {
                Some(Stage::Queued) => Word::Queued.into(),
                Some(Stage::Running) => Word::PostProcessing.into(),
                Some(Stage::Completed) => Word::Succeeded.into(),
                Some(Stage::Failed) => Word::Failed.into(),
                Some(Stage::Cancelled) => Word::Canceled.into(),
                None => 99,
            };
            let delay = json!({"minimum": "130s", "maximum": "250s"});
            let estimated_job_completion_delay = serde_json::from_value(delay).unwrap();
            Ok(GetControllerJobStatusResponse { status, estimated_job_completion_delay })
        };
        self.serve(Step::Status, request, work).await
    }

    async fn get_controller_job_results(
        &self,
        request: Request<GetControllerJobResultsRequest>,
    ) -> Reply<GetControllerJobResultsResponse> {
        let work = |world: &mut World, message: GetControllerJobResultsRequest| {
            let Job { runs, stage, .. } =
                world.job(&message.job_execution_id).ok_or_else(no_job)?;
            let run = &runs[0];
            let column = |(bit, &qubit): (usize, &u32)| {
                let values = run.shots.iter().map(|shot| shot[bit].into()).collect();
                let values = Some(Values::IntegerValues(IntegerReadoutValues { values }));
                (stream(qubit), ReadoutValues { values })
            };
            let mut result = ControllerJobExecutionResult::default();
            if *stage == Stage::Completed {
                result.set_status(Ending::Success);
                result.execution_duration_microseconds = 3_000_000;
                result.readout_values = run.measured.iter().enumerate().map(column).collect();
            } else if *stage == Stage::Cancelled {
                result.set_status(Ending::UserCancellation);
            } else {
                result.set_status(Ending::ServiceFailure);
                result.status_message = Some(FAILURE.to_owned());
            }
            Ok(GetControllerJobResultsResponse { result: Some(result) })
        };
        self.serve(Step::Result, request, work).await
    }

    /// Succeeds whether or not it was in time.
    async fn cancel_controller_jobs(
        &self,
        request: Request<CancelControllerJobsRequest>,
    ) -> Reply<CancelControllerJobsResponse> {
        let work = |world: &mut World, message: CancelControllerJobsRequest| {
            world
                .cancel(&message.job_ids[0])
                .map(|_| CancelControllerJobsResponse {})
                .ok_or_else(no_job)
        };
        self.serve(Step::Cancel, request, work).await
    }
}
