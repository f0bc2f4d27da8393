//! The protocol buffers of QCS's translation and controller services, as far as risqc uses them.
//!
//! Rigetti's generated crate takes longer to build than all of the other providers' dependencies.
//! The tests' mock server is built on it, and so checks these declarations. A `oneof` is declared
//! as its separate fields, which is the same on the wire. Messages are stored in the standard JSON
//! form of protocol buffers.

use std::collections::BTreeMap;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// Declares messages whose JSON has camel-case keys and leaves out fields that have their default.
macro_rules! messages {
    ($($(#[$outer:meta])* struct $name:ident { $($(#[$inner:meta])* $field:ident: $type:ty,)* })*) => {$(
        #[derive(Clone, PartialEq, prost::Message, Serialize)]
        $(#[$outer])*
        #[serde(default, rename_all = "camelCase")]
        pub(super) struct $name {
            $($(#[$inner])* #[serde(skip_serializing_if = "is_default")] pub $field: $type,)*
        }
    )*};
}

messages! {
    struct TranslateRequest {
        #[prost(string, tag = 1)] quantum_processor_id: String,
        #[prost(string, tag = 2)] quil_program: String,
        #[prost(uint32, tag = 3)] num_shots_value: u32,
    }
    #[derive(Deserialize)]
    struct TranslateResponse {
        #[prost(message, tag = 1)] job: Option<EncryptedJob>,
        #[prost(message, tag = 2)] metadata: Option<TranslationMetadata>,
    }
    #[derive(Deserialize)]
    struct TranslationMetadata {
        #[prost(btree_map = "string, string", tag = 1)] readout_mappings: BTreeMap<String, String>,
    }
    #[derive(Deserialize)]
    struct EncryptedJob {
        #[prost(bytes, tag = 1)] #[serde(with = "base64_text")] job: Vec<u8>,
        #[prost(message, tag = 2)] encryption: Option<JobEncryption>,
    }
    #[derive(Deserialize)]
    struct JobEncryption {
        #[prost(string, tag = 1)] key_id: String,
        #[prost(bytes, tag = 2)] #[serde(with = "base64_text")] nonce: Vec<u8>,
    }

    struct ExecuteRequest {
        /// The job runs once for each. They are empty, because the program has no parameters.
        #[prost(message, repeated, tag = 3)] execution_configurations: Vec<()>,
        #[prost(message, tag = 5)] idempotency_key: Option<IdempotencyKey>,
        #[prost(string, tag = 101)] quantum_processor_id: String,
        #[prost(message, tag = 201)] encrypted: Option<EncryptedJob>,
    }
    struct IdempotencyKey {
        #[prost(fixed64, tag = 1)] high: u64,
        #[prost(fixed64, tag = 2)] low: u64,
    }
    struct ExecuteResponse {
        #[prost(string, repeated, tag = 1)] job_execution_ids: Vec<String>,
    }
    struct BatchExecuteRequest {
        #[prost(message, repeated, tag = 1)] requests: Vec<ExecuteRequest>,
        #[prost(message, tag = 2)] idempotency_key: Option<IdempotencyKey>,
    }
    struct BatchExecuteResponse {
        #[prost(message, repeated, tag = 1)] responses: Vec<ExecuteResponse>,
    }

    /// Asks for the status, the result or the cancellation of one job: the three have one encoding.
    struct JobRequest {
        #[prost(string, tag = 1)] job_id: String,
        #[prost(string, tag = 101)] quantum_processor_id: String,
    }
    struct StatusResponse {
        #[prost(enumeration = "ControllerStatus", tag = 1)] status: i32,
        #[prost(message, tag = 2)] estimated_job_completion_delay: Option<EstimatedDelay>,
    }
    struct EstimatedDelay {
        #[prost(message, tag = 1)] minimum: Option<WholeSeconds>,
        #[prost(message, tag = 2)] maximum: Option<WholeSeconds>,
    }
    struct WholeSeconds {
        #[prost(int64, tag = 1)] seconds: i64,
    }

    struct ResultsResponse {
        #[prost(message, tag = 1)] result: Option<ExecutionResult>,
    }
    struct ExecutionResult {
        #[prost(btree_map = "string, message", tag = 1)] memory_values: BTreeMap<String, DataValue>,
        #[prost(btree_map = "string, message", tag = 2)]
        readout_values: BTreeMap<String, ReadoutValues>,
        #[prost(enumeration = "ExecutionStatus", tag = 3)] #[serde(serialize_with = "status_name")]
        status: i32,
        #[prost(string, optional, tag = 4)] status_message: Option<String>,
        #[prost(uint64, tag = 5)] #[serde(serialize_with = "decimal_text")]
        execution_duration_microseconds: u64,
    }
    struct ReadoutValues {
        #[prost(message, tag = 1)] integer_values: Option<IntegerReadout>,
        #[prost(message, tag = 2)] complex_values: Option<ComplexReadout>,
    }
    struct IntegerReadout {
        #[prost(int32, repeated, tag = 1)] values: Vec<i32>,
    }
    struct ComplexReadout {
        #[prost(message, repeated, tag = 1)] values: Vec<ComplexSample>,
    }
    struct ComplexSample {
        #[prost(float, tag = 1)] real: f32,
        #[prost(float, tag = 2)] imaginary: f32,
    }
    struct DataValue {
        #[prost(message, tag = 101)] binary: Option<BinaryData>,
        #[prost(message, tag = 102)] integer: Option<IntegerData>,
        #[prost(message, tag = 103)] real: Option<RealData>,
    }
    struct BinaryData {
        #[prost(bytes, tag = 1)] #[serde(with = "base64_text")] data: Vec<u8>,
    }
    struct IntegerData {
        #[prost(int64, repeated, tag = 1)] #[serde(serialize_with = "decimal_texts")] data: Vec<i64>,
    }
    struct RealData {
        #[prost(double, repeated, tag = 1)] data: Vec<f64>,
    }
}

/// Where a job stands.
#[derive(Clone, Copy, Debug, PartialEq, prost::Enumeration, strum::IntoStaticStr)]
#[strum(serialize_all = "SCREAMING_SNAKE_CASE")]
pub(super) enum ControllerStatus {
    Unknown = 0,
    Queued = 1,
    Running = 2,
    Succeeded = 3,
    Failed = 4,
    Canceled = 5,
    PostProcessing = 6,
}

/// How a job ended.
#[derive(Clone, Copy, Debug, PartialEq, prost::Enumeration, strum::IntoStaticStr)]
#[strum(serialize_all = "SCREAMING_SNAKE_CASE")]
pub(super) enum ExecutionStatus {
    Unknown = 0,
    Success = 1,
    ServiceFailure = 2,
    UserFailure = 3,
    UserCancellation = 4,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

fn status_name<S: Serializer>(status: &i32, to: S) -> Result<S::Ok, S::Error> {
    to.serialize_str(ExecutionStatus::try_from(*status).unwrap_or_default().into())
}

/// The JSON form writes 64-bit integers as strings.
fn decimal_text<S: Serializer>(number: &u64, to: S) -> Result<S::Ok, S::Error> {
    to.collect_str(number)
}

fn decimal_texts<S: Serializer>(numbers: &[i64], to: S) -> Result<S::Ok, S::Error> {
    to.collect_seq(numbers.iter().map(i64::to_string))
}

mod base64_text {
    use super::*;

    pub(super) fn serialize<S: Serializer>(bytes: &[u8], to: S) -> Result<S::Ok, S::Error> {
        to.serialize_str(&BASE64_STANDARD.encode(bytes))
    }

    pub(super) fn deserialize<'a, D: Deserializer<'a>>(from: D) -> Result<Vec<u8>, D::Error> {
        BASE64_STANDARD.decode(String::deserialize(from)?).map_err(serde::de::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use prost::Message;
    use qcs_api_client_grpc::models::controller::ControllerJobExecutionResult;
    use qcs_api_client_grpc::services::translation::TranslateQuilToEncryptedControllerJobResponse;
    use serde::de::DeserializeOwned;
    use serde_json::{Value, json};

    use super::*;

    /// Passes JSON through Rigetti's type, over the wire and into ours, which must write it again.
    fn receive<Theirs, Ours>(stored: &Value) -> Ours
    where
        Theirs: Message + Serialize + DeserializeOwned,
        Ours: Message + Serialize + Default,
    {
        let theirs = Theirs::deserialize(stored).unwrap();
        let ours = Ours::decode(&theirs.encode_to_vec()[..]).unwrap();
        assert_eq!([json!(ours), json!(theirs)], [stored.clone(), stored.clone()]);
        ours
    }

    #[test]
    fn stored_messages_have_the_json_of_rigettis_crate() {
        let translation = json!({
            "job": {"job": "+/8=", "encryption": {"keyId": "k", "nonce": "AQ=="}},
            "metadata": {"readoutMappings": {"ro[0]": "q0"}},
        });
        let ours: TranslateResponse =
            receive::<TranslateQuilToEncryptedControllerJobResponse, _>(&translation);
        assert_eq!(TranslateResponse::deserialize(&translation).unwrap(), ours);

        receive::<ControllerJobExecutionResult, ExecutionResult>(&json!({
            "memoryValues": {
                "a": {"binary": {"data": "AAE="}},
                "b": {"integer": {"data": ["-3"]}},
                "c": {"real": {"data": [0.25]}},
            },
            "readoutValues": {
                "q0": {"integerValues": {"values": [0, 1]}},
                "q1": {"complexValues": {"values": [{"real": 0.5, "imaginary": -1.0}, {}]}},
                "q2": {"integerValues": {}},
            },
            "status": "USER_FAILURE",
            "statusMessage": "",
            "executionDurationMicroseconds": "12",
        }));
    }
}
