//! Checks an AWS signature from its specification, without AWS's crates.

use hmac::{Hmac, KeyInit, Mac};
use itertools::Itertools;
use sha2::{Digest, Sha256};

use super::http::Request;

pub const ACCESS_KEY: &str = "AKIDMOCK";
pub const SECRET_KEY: &str = "s3cr3t/key";
pub const SESSION_TOKEN: &str = "s3cr3t-session";

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).join("")
}

fn mac(key: Vec<u8>, text: &str) -> Vec<u8> {
    let mac = Hmac::<Sha256>::new_from_slice(&key).unwrap();
    mac.chain_update(text).finalize().into_bytes().to_vec()
}

/// The region for which a request to `service` is validly signed.
pub fn signed_region(request: &Request, service: &str) -> Option<String> {
    let fields = request.header("authorization").strip_prefix("AWS4-HMAC-SHA256 ")?;
    let field = |name| fields.split(", ").find_map(|field| field.strip_prefix(name));
    let scope = field("Credential=")?.strip_prefix(ACCESS_KEY)?.strip_prefix('/')?;
    let (names, time) = (field("SignedHeaders=")?, request.header("x-amz-date"));
    let (day, region, named, "aws4_request") = scope.split('/').collect_tuple()? else {
        return None;
    };
    let payload = hex(&Sha256::digest(&request.body));
    // S3 signs a path as it is sent, and every other service encodes it once more.
    let path =
        if service == "s3" { request.path.clone() } else { request.path.replace('%', "%25") };
    let query = request.query.split('&').sorted().join("&");
    let headers =
        names.split(';').map(|name| format!("{name}:{}\n", request.header(name))).join("");
    let canonical = [&request.method, &path, &query, &headers, names, &payload].join("\n");
    let text = ["AWS4-HMAC-SHA256", time, scope, &hex(&Sha256::digest(canonical))].join("\n");
    let key = scope.split('/').fold(format!("AWS4{SECRET_KEY}").into_bytes(), mac);
    let is_valid = field("Signature=")? == hex(&mac(key, &text))
        && named == service
        && time.starts_with(day)
        && names.contains("host")
        && request.header("x-amz-security-token") == SESSION_TOKEN
        && (service != "s3" || request.header("x-amz-content-sha256") == payload);
    is_valid.then(|| region.to_owned())
}
