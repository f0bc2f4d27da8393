//! Unary gRPC calls, made with the same HTTP client as every other request, and so with its
//! proxies, time-outs and care for secrets.

use std::io::Read;

use flate2::read::GzDecoder;
use percent_encoding::percent_decode_str;
use prost::Message;
use reqwest::{Method, Url};

use crate::bridge::provider::Fault;
use crate::bridge::provider::fault::Verdict;
use crate::bridge::provider::http::{Call, Http, MAX_REPLY_BYTES, Reply};

/// gRPC's status codes in order from 1, and what each says about the request.
const FAILURES: [(&str, Verdict); 16] = [
    ("Cancelled", Verdict::Lost),
    ("Unknown", Verdict::Lost),
    ("InvalidArgument", Verdict::Refused),
    ("DeadlineExceeded", Verdict::Lost),
    ("NotFound", Verdict::Missing),
    ("AlreadyExists", Verdict::Lost),
    ("PermissionDenied", Verdict::Unauthorised),
    ("ResourceExhausted", Verdict::Throttled),
    ("FailedPrecondition", Verdict::Conflict),
    ("Aborted", Verdict::Lost),
    ("OutOfRange", Verdict::Refused),
    ("Unimplemented", Verdict::Refused),
    ("Internal", Verdict::Lost),
    ("Unavailable", Verdict::Lost),
    ("DataLoss", Verdict::Lost),
    ("Unauthenticated", Verdict::Unauthorised),
];

/// The call of a method, given as `package.Service/Method`. Its body is one frame: a byte that says
/// whether the message is compressed, the length in four bytes, and the message.
pub(super) fn request(server: &Url, method: &str, message: &impl Message) -> Call {
    let message = message.encode_to_vec();
    let body = [&[0][..], &(message.len() as u32).to_be_bytes(), &message].concat();
    let url = format!("{}/{method}", server.origin().ascii_serialization());
    Call { body, is_grpc: true, ..Call::new(Method::POST, url) }
        .header("content-type", "application/grpc")
        .header("te", "trailers")
        .header("grpc-accept-encoding", "gzip")
}

/// The message of a reply that reports success, and otherwise the fault that it stands for.
pub(super) fn response<T: Message + Default>(http: &Http, reply: &Reply) -> Result<T, Fault> {
    let (name, verdict) = match (reply.header("grpc-status"), reply.status) {
        (Some("0"), _) => return decode(&reply.body),
        (Some(code), _) => {
            let known =
                code.parse::<usize>().ok().and_then(|code| FAILURES.get(code.checked_sub(1)?));
            known.copied().unwrap_or(("Unknown", Verdict::Lost))
        }
        (None, 200) => return Err(Fault::garbled("it ends without a gRPC status")),
        // A proxy has answered in place of the server.
        (None, 401 | 403) => ("without gRPC", Verdict::Unauthorised),
        (None, 404) => ("without gRPC", Verdict::Refused),
        (None, _) => ("without gRPC", Verdict::Lost),
    };
    let detail = match reply.header("grpc-message") {
        Some(text) => percent_decode_str(text).decode_utf8_lossy().into_owned(),
        None => format!("HTTP status {}", reply.status),
    };
    Err(http.fault(verdict, reply, &format!("{name}: {detail}")))
}

fn decode<T: Message + Default>(frame: &[u8]) -> Result<T, Fault> {
    let whole = frame.split_first_chunk().filter(|([_, length @ ..], message): &(&[u8; 5], _)| {
        u32::from_be_bytes(*length) as usize == message.len()
    });
    match whole {
        Some(([0, ..], message)) => T::decode(message).map_err(Fault::garbled),
        Some(([1, ..], compressed)) => {
            let mut message = Vec::new();
            let mut inflated = GzDecoder::new(compressed).take(MAX_REPLY_BYTES as u64 + 1);
            if inflated.read_to_end(&mut message).map_err(Fault::garbled)? > MAX_REPLY_BYTES {
                return Err(Fault::garbled("it does not end"));
            }
            T::decode(&message[..]).map_err(Fault::garbled)
        }
        _ => Err(Fault::garbled("it is not one gRPC message")),
    }
}
