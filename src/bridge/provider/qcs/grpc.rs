//! Unary gRPC calls, made with the same HTTP client as every other request, and so with its
//! proxies, time-outs and care for secrets.

use std::io::Read;

use flate2::read::GzDecoder;
use percent_encoding::percent_decode_str;
use prost::Message;
use reqwest::{Method, Url};

use crate::provider::CallFault;
use crate::provider::fault::FaultKind;
use crate::provider::http::{Http, HttpCall, HttpReply, MAX_REPLY_BYTES};
use crate::provider::session::{Session, TokenSource};

/// gRPC's status codes in order from 1, and what each says about the request.
const FAILURES: [(&str, FaultKind); 16] = [
    ("Cancelled", FaultKind::Lost),
    ("Unknown", FaultKind::Lost),
    ("InvalidArgument", FaultKind::Refused),
    ("DeadlineExceeded", FaultKind::Lost),
    ("NotFound", FaultKind::Missing),
    ("AlreadyExists", FaultKind::Lost),
    ("PermissionDenied", FaultKind::Unauthorised),
    ("ResourceExhausted", FaultKind::Throttled),
    ("FailedPrecondition", FaultKind::Conflict),
    ("Aborted", FaultKind::Lost),
    ("OutOfRange", FaultKind::Refused),
    ("Unimplemented", FaultKind::Unsupported),
    ("Internal", FaultKind::Lost),
    ("Unavailable", FaultKind::Lost),
    ("DataLoss", FaultKind::Lost),
    ("Unauthenticated", FaultKind::Unauthorised),
];

/// Calls a method, given as `package.Service/Method`, once. The server gets at least this many
/// time-outs to answer.
pub(super) fn call<T: Message + Default>(
    session: &Session<impl TokenSource>,
    server: &Url,
    method: &str,
    min_timeouts: u32,
    message: &impl Message,
) -> Result<T, CallFault> {
    let message = message.encode_to_vec();
    // A frame has a byte that says whether it is compressed, the length in four bytes, and the message.
    let body = [&[0][..], &(message.len() as u32).to_be_bytes(), &message].concat();
    let url = format!("{}/{method}", server.origin().ascii_serialization());
    let call = HttpCall { body, min_timeouts, is_grpc: true, ..HttpCall::new(Method::POST, url) }
        .header("content-type", "application/grpc")
        .header("te", "trailers")
        .header("grpc-accept-encoding", "gzip");
    session.with_token(call, |call| response(&session.http, &session.http.exchange(call)?))
}

/// The message of a reply that reports success, and otherwise the fault that it stands for.
fn response<T: Message + Default>(http: &Http, reply: &HttpReply) -> Result<T, CallFault> {
    let (name, kind) = match (reply.header("grpc-status"), reply.status) {
        (Some("0"), _) => return decode(&reply.body),
        (Some(code), _) => {
            let known =
                code.parse::<usize>().ok().and_then(|code| FAILURES.get(code.checked_sub(1)?));
            known.copied().unwrap_or(("Unknown", FaultKind::Lost))
        }
        (None, 200) => return Err(CallFault::garbled("it ends without a gRPC status")),
        // A proxy has answered in place of the server.
        (None, 401 | 403) => ("without gRPC", FaultKind::Unauthorised),
        (None, 404) => ("without gRPC", FaultKind::Unsupported),
        (None, _) => ("without gRPC", FaultKind::Lost),
    };
    let detail = match reply.header("grpc-message") {
        Some(text) => percent_decode_str(text).decode_utf8_lossy().into_owned(),
        None => format!("HTTP status {}", reply.status),
    };
    Err(http.fault(kind, reply, &format!("{name}: {detail}")))
}

fn decode<T: Message + Default>(frame: &[u8]) -> Result<T, CallFault> {
    let whole = frame.split_first_chunk().filter(|([_, length @ ..], message): &(&[u8; 5], _)| {
        u32::from_be_bytes(*length) as usize == message.len()
    });
    match whole {
        Some(([0, ..], message)) => T::decode(message).map_err(CallFault::garbled),
        Some(([1, ..], compressed)) => {
            let mut message = Vec::new();
            let mut inflated = GzDecoder::new(compressed).take(MAX_REPLY_BYTES as u64 + 1);
            if inflated.read_to_end(&mut message).map_err(CallFault::garbled)? > MAX_REPLY_BYTES {
                return Err(CallFault::garbled("it does not end"));
            }
            T::decode(&message[..]).map_err(CallFault::garbled)
        }
        _ => Err(CallFault::garbled("it is not one gRPC message")),
    }
}
