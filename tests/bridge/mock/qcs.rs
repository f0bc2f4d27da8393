//! QCS's token issuer and REST API. Its jobs are in `grpc`.

use base64::Engine;
use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD};
use itertools::Itertools;
use serde_json::{Value, json};

use super::http::{Handler, Outcome, Request, Response};
use super::{Chip, SECRET, Step, World};

pub const PROCESSOR: &str = "Testbed-1";
pub const CLIENT_ID: &str = "mock-client";

/// The refresh token that came with the access token of this number.
pub fn refresh_token(number: usize) -> String {
    format!("{SECRET}-refresh-{number}")
}

/// A JSON Web Token, whose expiry the client reads. Number 0 has expired.
pub fn access_token(number: usize) -> String {
    let expiry = if number == 0 { 1 } else { 1u64 << 34 };
    let parts = [json!({"alg": "RS256"}), json!({"exp": expiry, "sub": number})];
    let [header, claims] = parts.map(|part| BASE64_URL_SAFE_NO_PAD.encode(part.to_string()));
    format!("{header}.{claims}.{SECRET}00")
}

pub fn is_authorised(world: &World, header: &str) -> bool {
    (1..=world.tokens).any(|number| header == format!("Bearer {}", access_token(number)))
}

pub fn route(request: &Request) -> Option<(Step, Handler)> {
    Some(match (&*request.method, &request.segments()[..]) {
        ("GET", ["auth", ".well-known", "openid-configuration"]) => (Step::SignIn, discovery),
        ("POST", ["auth", "token"]) => (Step::SignIn, token),
        ("GET", ["v1", "quantumProcessors"]) => (Step::Devices, processors),
        ("GET", ["v1", "quantumProcessors", _, "accessors"]) => (Step::Device, accessors),
        ("GET", ["v1", "quantumProcessors", PROCESSOR, "instructionSetArchitecture"]) => {
            (Step::Device, architecture)
        }
        ("GET", ["v1", "calendars", _]) => (Step::Device, calendar),
        _ => return None,
    })
}

fn discovery(_: &mut World, request: &Request) -> Outcome {
    let issuer = format!("http://{}/auth", request.header("host"));
    let [token, other] = ["token", "other"].map(|path| format!("{issuer}/{path}"));
    let document = json!({
        "issuer": issuer, "token_endpoint": token, "authorization_endpoint": other, "jwks_uri": other,
    });
    Ok(Response::json(200, document))
}

/// Rotates the refresh token. Older ones stay valid, as they do in an issuer's grace period.
fn token(world: &mut World, request: &Request) -> Outcome {
    let is_known = (0..=world.tokens).any(|n| request.form("refresh_token") == refresh_token(n));
    let basic = format!("Basic {}", BASE64_STANDARD.encode(format!("machine:{SECRET}")));
    let is_granted = match &*request.form("grant_type") {
        "refresh_token" => is_known && request.form("client_id") == CLIENT_ID,
        "client_credentials" => request.header("authorization") == basic,
        _ => false,
    };
    if !is_granted {
        return Err(Response::json(400, json!({"error": "invalid_grant"})));
    }
    world.tokens += 1;
    let (access, refresh) = (access_token(world.tokens), refresh_token(world.tokens));
    Ok(Response::json(200, json!({"access_token": access, "refresh_token": refresh})))
}

fn admit(world: &World, request: &Request) -> Result<(), Response> {
    let refusal = || Response::json(401, json!({"code": "unauthorized", "message": "bad token"}));
    is_authorised(world, request.header("authorization")).then_some(()).ok_or_else(refusal)
}

/// Three pages, of which the second is empty.
fn processors(world: &mut World, request: &Request) -> Outcome {
    admit(world, request)?;
    let page = match request.parameter("pageToken").as_deref() {
        None => json!({"quantumProcessors": [{"id": "Aspen-9"}], "nextPageToken": "a+b=&"}),
        Some("a+b=&") => json!({"quantumProcessors": [], "nextPageToken": "c"}),
        Some(_) => json!({"quantumProcessors": [{"id": PROCESSOR}], "nextPageToken": ""}),
    };
    Ok(Response::json(200, page))
}

/// Only one of these leads to the hardware, and the others to a server that speaks no gRPC.
fn accessors(world: &mut World, request: &Request) -> Outcome {
    admit(world, request)?;
    let is_live = world.chip.is_online && request.segment(2) == PROCESSOR;
    let wrong = format!("http://{}", request.header("host"));
    if world.gateway.is_none() {
        return Ok(Response::json(200, json!({"accessors": []})));
    }
    let accessors = json!([
        {"accessType": "gateway.v1", "live": false, "rank": 0, "url": wrong},
        {"accessType": "direct.v1", "live": is_live, "rank": 0, "url": wrong},
        {"accessType": "gateway.v1", "live": is_live, "url": wrong},
        {"accessType": "gateway.v1", "live": is_live, "rank": 5, "url": world.gateway},
    ]);
    Ok(Response::json(200, json!({"accessors": accessors})))
}

fn calendar(world: &mut World, request: &Request) -> Outcome {
    admit(world, request)?;
    Ok(Response::json(200, world.patched("calendar", json!({}))))
}

fn architecture(world: &mut World, request: &Request) -> Outcome {
    admit(world, request)?;
    let site = |nodes: &[u32], name: &str, value: f64| json!({"node_ids": nodes, "characteristics": [{"name": name, "value": value}]});
    let on_each = |operation: &str, name: &str, value: f64| -> Value {
        let sites = world.chip.qubits.clone().map(|qubit| site(&[qubit], name, value));
        json!({"name": operation, "sites": sites.collect_vec()})
    };
    let pair =
        |(a, b, works)| site(&[a, b], "fCZ", if works { 1.0 - Chip::PAIR_ERROR } else { 0.5 });
    let cz = json!({"name": "CZ", "sites": world.chip.couplers().map(pair).collect_vec()});
    let architecture = json!({
        "name": PROCESSOR,
        "architecture": {"family": "Unheard-of"},
        "instructions": [on_each("RX", "f", 1.0), on_each("RZ", "f", 1.0), on_each("MEASURE", "fRO", 1.0), cz],
        "benchmarks": [on_each("FreeInversionRecovery", "T1", 4e-5)],
    });
    Ok(Response::json(200, architecture))
}
