//! An HTTP server that can misbehave at the level of the socket.
//!
//! It takes one connection at a time, so requests take effect in the order in which they were sent.

use std::collections::HashMap;
use std::io::{Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use percent_encoding::percent_decode_str;
use serde_json::{Value, json};

use super::{Fault, Shared, Step, World};

pub struct Request {
    pub method: String,
    /// As it was sent.
    pub path: String,
    pub query: String,
    headers: HashMap<String, String>,
    pub body: Vec<u8>,
}

pub fn decode(text: &str) -> String {
    percent_decode_str(text).decode_utf8_lossy().into_owned()
}

fn field(pairs: &str, name: &str) -> Option<String> {
    pairs.split('&').find_map(|pair| pair.strip_prefix(name)?.strip_prefix('=')).map(decode)
}

impl Request {
    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", String::as_str)
    }

    pub fn parameter(&self, name: &str) -> Option<String> {
        field(&self.query, name)
    }

    pub fn form(&self, name: &str) -> String {
        let is_form = self.header("content-type").starts_with("application/x-www-form-urlencoded");
        field(&String::from_utf8_lossy(&self.body), name).filter(|_| is_form).unwrap_or_default()
    }

    pub fn json(&self) -> Value {
        let is_json = self.header("content-type") == "application/json";
        serde_json::from_slice(&self.body).ok().filter(|_| is_json).unwrap_or_default()
    }

    pub fn segments(&self) -> Vec<&str> {
        self.path.split('/').skip(1).collect()
    }

    /// The decoded segment of the path at this place.
    pub fn segment(&self, place: usize) -> String {
        decode(self.segments()[place])
    }

    fn read(stream: &mut TcpStream) -> Option<Self> {
        let (mut bytes, mut chunk) = (Vec::new(), [0; 1 << 14]);
        loop {
            let count = stream.read(&mut chunk).ok().filter(|&count| count > 0)?;
            bytes.extend(&chunk[..count]);
            let mut headers = [httparse::EMPTY_HEADER; 32];
            let mut head = httparse::Request::new(&mut headers);
            let httparse::Status::Complete(start) = head.parse(&bytes).ok()? else { continue };
            let entry = |header: &httparse::Header| {
                (header.name.to_lowercase(), String::from_utf8_lossy(header.value).into_owned())
            };
            let headers: HashMap<_, _> = head.headers.iter().map(entry).collect();
            let length = headers.get("content-length").map_or(Ok(0), |length| length.parse());
            if bytes.len() - start >= length.ok()? {
                let (path, query) = head.path?.split_once('?').unwrap_or((head.path?, ""));
                let (method, body) = (head.method?.to_owned(), bytes[start..].to_vec());
                return Some(Self {
                    method,
                    path: path.into(),
                    query: query.into(),
                    headers,
                    body,
                });
            }
        }
    }
}

pub struct Response {
    status: u16,
    headers: String,
    body: String,
}

impl Response {
    pub fn text(status: u16, body: impl ToString) -> Self {
        Self { status, headers: String::new(), body: body.to_string() }
    }

    /// Every object also gets a field that no client knows.
    pub fn json(status: u16, mut body: Value) -> Self {
        body["addedNextYear"] = json!({"nested": [1, null]});
        Self::text(status, body).header("content-type", "application/json")
    }

    pub fn header(mut self, name: &str, value: impl std::fmt::Display) -> Self {
        self.headers += &format!("{name}: {value}\r\n");
        self
    }
}

/// An error is a response too, which lets a handler leave early with `?`.
pub type Outcome = Result<Response, Response>;
pub type Handler = fn(&mut World, &Request) -> Outcome;
pub type Router = fn(&Request) -> Option<(Step, Handler)>;

pub struct HttpServer {
    pub address: SocketAddr,
    is_stopped: Arc<AtomicBool>,
}

impl HttpServer {
    pub fn start(world: Shared, router: Router) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server = Self { address: listener.local_addr().unwrap(), is_stopped: Arc::default() };
        let is_stopped = Arc::clone(&server.is_stopped);
        std::thread::spawn(move || {
            let streams = listener.incoming().take_while(|_| !is_stopped.load(Ordering::SeqCst));
            // Stalled connections stay open until the end.
            streams.flatten().filter_map(|stream| serve(stream, &world, router)).collect::<Vec<_>>()
        });
        server
    }
}

impl Drop for HttpServer {
    fn drop(&mut self) {
        self.is_stopped.store(true, Ordering::SeqCst);
        let _ = TcpStream::connect(self.address);
    }
}

/// Answers one request, and gives back a connection that is to be left hanging.
fn serve(mut stream: TcpStream, world: &Shared, router: Router) -> Option<TcpStream> {
    let request = Request::read(&mut stream)?;
    let unknown: Handler = |_, request| Err(Response::text(404, format!("no {}", request.path)));
    let (step, handler) = router(&request).unwrap_or((Step::Devices, unknown));
    let mut world = world.lock();
    let fault = world.begin(step);
    let mut response = match fault.is_some_and(Fault::prevents_work) {
        true => Response::text(500, ""),
        false => handler(&mut world, &request).unwrap_or_else(|refusal| refusal),
    };
    match fault {
        Some(Fault::Refuse(status) | Fault::FailAfter(status)) => {
            // A careless server echoes the request, credentials and all.
            let credentials = ["authorization", "x-amz-security-token"].map(|h| request.header(h));
            let echo = format!("\u{1b}[2Jinjected, {credentials:?} {}", request.form("apikey"));
            response = Response::json(status, json!({"message": echo}))
                .header("retry-after", world.retry_after)
                .header("location", format!("http://{}/moved", request.header("host")));
        }
        Some(Fault::Garbage) => response = Response::text(200, "<html>Welcome to the hotel"),
        Some(Fault::Hollow) => response = Response::text(200, "{}"),
        Some(Fault::DropBefore | Fault::DropAfter | Fault::KillBefore | Fault::KillAfter) => {
            return None;
        }
        Some(Fault::Stall) => return Some(stream),
        _ => {}
    }
    drop(world);
    let Response { status, headers, body } = response;
    let sent = if fault == Some(Fault::Truncated) { body.len() / 2 } else { body.len() };
    let head = format!(
        "HTTP/1.1 {status} Mock\r\nconnection: close\r\ncontent-length: {}\r\n{headers}\r\n",
        body.len()
    );
    let _ = stream.write_all(&[head.as_bytes(), &body.as_bytes()[..sent]].concat());
    None
}
