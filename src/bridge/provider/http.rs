//! One HTTP exchange at a time, with time-outs, and with secrets kept where they belong.
//!
//! Redirects are not followed, plain HTTP goes only to this machine, and whatever a server says is
//! cleared of every secret in use before anyone sees it. Nothing is retried here.

use std::cell::{OnceCell, RefCell};
use std::net::IpAddr;
use std::time::Duration;

use http_body_util::BodyExt;
use itertools::Itertools;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use reqwest::header::{HeaderMap, HeaderValue};
use reqwest::{Certificate, Client, Method, Url};
use risqc_base::{Error, Result, Runtime, refuse};
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::fault::FaultKind;
use super::{CallFault, JobProgress, JobStatus, Pace};

const USER_AGENT: &str = concat!("risqc/", env!("CARGO_PKG_VERSION"));
pub(super) const MAX_REPLY_BYTES: usize = 1 << 30;
/// A shorter secret is a placeholder for a test server, and hiding it would blot out ordinary words.
const MIN_SECRET_BYTES: usize = 8;
const MAX_MESSAGE_CHARS: usize = 1000;
/// A listing with more pages than this is taken to be going round in circles.
const MAX_PAGES: usize = 1000;
/// A whole reply may take this many time-outs, however steadily it trickles in.
const TIMEOUTS_PER_REPLY: u32 = 60;
const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');

/// Text as one segment of a path, or one value of a query or a form.
pub(super) fn escape(text: &str) -> String {
    utf8_percent_encode(text, RESERVED).to_string()
}

pub(super) fn is_loopback(url: &Url) -> bool {
    let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']);
    host == "localhost" || host.parse::<IpAddr>().is_ok_and(|address| address.is_loopback())
}

/// Parses an address to which a secret may be sent.
pub(super) fn secure_url(text: &str) -> Result<Url> {
    // The text is not echoed until it is known to hold no password.
    let url = match Url::parse(text) {
        Ok(url) if url.has_host() && url.username().is_empty() && url.password().is_none() => url,
        _ => refuse!("a provider's address is not a plain URL"; "write it as https://HOST/PATH"),
    };
    if url.scheme() != "https" && !(url.scheme() == "http" && is_loopback(&url)) {
        refuse!(
            "credentials would travel unencrypted to {}://{}", url.scheme(), url.authority();
            "use https; plain http is for servers on this machine alone"
        );
    }
    Ok(url)
}

/// An address to which paths can be added.
pub(super) fn base_url(text: &str) -> Result<String> {
    Ok(secure_url(text.trim())?.as_str().trim_end_matches('/').to_owned())
}

/// Whether text from a file or a reply can be one label of a host name, and so no other host.
pub(super) fn is_label(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
}

/// A server's text on one line, with no codes that a terminal would obey, and not too long.
pub(super) fn printable(text: &str) -> String {
    let words = text.split(|c: char| c.is_whitespace() || c.is_control());
    words.filter(|word| !word.is_empty()).join(" ").chars().take(MAX_MESSAGE_CHARS).collect()
}

/// An error and its causes, outermost first.
pub(super) fn causes(error: &dyn std::error::Error) -> String {
    let chain = std::iter::successors(Some(error), |error| error.source());
    chain.map(ToString::to_string).dedup().join(": ")
}

/// The items of a page, and the token of the next.
pub(super) type ListingPage<T> = (Vec<T>, Option<String>);

/// Gathers a listing, given a way to get the page with a token.
pub(super) fn all_pages<T>(
    mut page: impl FnMut(Option<&str>) -> Result<ListingPage<T>, CallFault>,
) -> Result<Vec<T>, CallFault> {
    let (mut items, mut token) = (Vec::new(), None);
    for _ in 0..MAX_PAGES {
        // A page may be empty and still not be the last.
        let (found, next) = page(token.as_deref())?;
        items.extend(found);
        match next.filter(|next| !next.is_empty()) {
            None => return Ok(items),
            next if next == token => break,
            next => token = next,
        }
    }
    Err(Error::provider("the provider's listing does not end").into())
}

/// A request, in a form that can still be signed.
#[derive(Clone)]
pub(super) struct HttpCall {
    pub method: Method,
    pub url: String,
    pub headers: Vec<(String, String)>,
    pub body: Vec<u8>,
    /// The fewest time-outs that the server gets to answer.
    pub min_timeouts: u32,
    /// gRPC needs HTTP/2, and its server may send the headers long before the body.
    pub is_grpc: bool,
}

impl HttpCall {
    pub(super) fn new(method: Method, url: String) -> Self {
        Self { method, url, headers: Vec::new(), body: Vec::new(), min_timeouts: 0, is_grpc: false }
    }

    pub(super) fn header(mut self, name: &str, value: &str) -> Self {
        self.headers.push((name.to_owned(), value.to_owned()));
        self
    }

    pub(super) fn body(self, kind: &str, body: String) -> Self {
        Self { body: body.into_bytes(), ..self.header("content-type", kind) }
    }

    pub(super) fn form(self, fields: &[(&str, &str)]) -> Self {
        let form = fields.iter().map(|(name, value)| format!("{name}={}", escape(value))).join("&");
        self.body("application/x-www-form-urlencoded", form)
    }

    pub(super) fn json(self, body: &Value) -> Self {
        self.body("application/json", body.to_string())
    }
}

/// A whole reply, of any status.
pub(super) struct HttpReply {
    pub status: u16,
    /// With the trailers, if there were any.
    headers: HeaderMap,
    pub body: Vec<u8>,
    host: String,
}

impl HttpReply {
    pub(super) fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    pub(super) fn json<T: DeserializeOwned>(&self) -> Result<T, CallFault> {
        // Serde quotes a value of the wrong type, which in a reply with a token could be a secret.
        serde_json::from_slice(&self.body).map_err(|cause| match cause.to_string() {
            text if text.contains('"') => CallFault::garbled("it has a value of the wrong type"),
            text => CallFault::garbled(text),
        })
    }

    /// A page that has its items and the next token under these keys.
    pub(super) fn page<T: DeserializeOwned>(
        &self,
        items: &str,
        next: &str,
    ) -> Result<ListingPage<T>, CallFault> {
        let mut page: serde_json::Map<String, Value> = self.json()?;
        let items = serde_json::from_value(page.remove(items).unwrap_or_default());
        let next = page.get(next).and_then(Value::as_str).map(str::to_owned);
        let items =
            items.map_err(|_| CallFault::garbled("it is not the listing that was asked for"))?;
        Ok((items, next))
    }

    /// The name of the job that a request has created.
    pub(super) fn id(&self, key: &str) -> Result<String, CallFault> {
        let reply: Value = self.json()?;
        let id = reply[key].as_str().filter(|id| !id.is_empty() && !id.contains(char::is_control));
        id.map(str::to_owned).ok_or_else(|| CallFault::garbled("it names no job"))
    }

    /// The text of an XML element, as S3 and STS write them.
    pub(super) fn element(&self, name: &str) -> Option<&str> {
        let (_, rest) = str::from_utf8(&self.body).ok()?.split_once(&format!("<{name}>"))?;
        Some(rest.split_once(&format!("</{name}>"))?.0)
    }

    /// The server's own description of an error, in any of the shapes that the vendors use.
    fn error_text(&self) -> String {
        let body: Value = serde_json::from_slice(&self.body).unwrap_or_default();
        let inner = [&body["errors"][0], &body["error"]].into_iter().find(|part| part.is_object());
        let field = |names: &[&str]| {
            let mut values = names.iter().map(|name| &inner.unwrap_or(&body)[name]);
            let value = values.find(|value| value.is_string() || value.is_number())?;
            Some(value.as_str().map_or_else(|| value.to_string(), str::to_owned))
        };
        let kind = self.header("x-amzn-errortype").and_then(|kind| kind.split(':').next());
        let code = (kind.or(self.element("Code")).map(str::to_owned))
            .or_else(|| field(&["code", "errorCode", "error"]));
        let message = field(&["message", "Message", "errorMessage", "error_description"])
            .or_else(|| self.element("Message").map(str::to_owned))
            .unwrap_or_else(|| String::from_utf8_lossy(&self.body).into_owned());
        // Braket says here which programs of a set it refused, and why. It counts them from 0.
        let failures = body["programSetValidationFailures"].as_array().into_iter().flatten();
        let reason = |failure: &Value| {
            let errors =
                failure["errors"].as_array().into_iter().flatten().filter_map(Value::as_str);
            let circuit = failure["programIndex"].as_u64().unwrap_or(0).saturating_add(1);
            format!("circuit {circuit} of the task: {}", errors.format(", "))
        };
        let parts = code.into_iter().chain([message, failures.map(reason).join("; ")]);
        parts.filter(|part| !part.trim().is_empty()).join(": ")
    }

    /// `Retry-After`, which is a number of seconds or a date.
    fn retry_after(&self) -> Option<Duration> {
        let text = self.header("retry-after")?.trim();
        let time = |text| jiff::fmt::rfc2822::DateTimeParser::new().parse_timestamp(text).ok();
        let seconds = text.parse().ok().and_then(|s| Duration::try_from_secs_f64(s).ok());
        seconds.or_else(|| {
            let now = self.header("date").and_then(time).unwrap_or_else(jiff::Timestamp::now);
            time(text)?.duration_since(now).try_into().ok()
        })
    }
}

/// Runs requests from synchronous code.
pub(super) struct Http {
    pub pace: Pace,
    runtime: Option<tokio::runtime::Runtime>,
    /// Indexed by whether it uses TLS, and then by whether it is for gRPC. Each is made on first use.
    clients: [[OnceCell<Client>; 2]; 2],
    secrets: RefCell<Vec<String>>,
    /// The authorities to trust in place of the system's, if the user has named any.
    pub authorities: Option<Vec<Certificate>>,
}

impl Drop for Http {
    fn drop(&mut self) {
        // A name lookup that has timed out still holds a thread, which is not worth waiting for.
        self.runtime.take().into_iter().for_each(tokio::runtime::Runtime::shutdown_background);
    }
}

impl Http {
    pub(super) fn new(runtime: &Runtime) -> Result<Self> {
        let pace = Pace::from_env(runtime)?;
        // reqwest takes the process's TLS back end. An application that has chosen one keeps it.
        #[allow(
            deprecated,
            reason = "ring has no post-quantum key exchange, but builds far faster"
        )]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        let runtime = runtime.map_err(|cause| Error::system(format!("no network: {cause}")))?;
        let (clients, secrets) = Default::default();
        Ok(Self { pace, runtime: Some(runtime), clients, secrets, authorities: None })
    }

    /// Runs asynchronous work for at most this many time-outs.
    pub(super) fn run<T>(
        &self,
        timeouts: u32,
        work: impl Future<Output = T>,
    ) -> Result<T, CallFault> {
        self.block_on(within(self.pace.timeout * timeouts, work))
    }

    /// Runs asynchronous work that has a time limit of its own.
    pub(super) fn block_on<T>(&self, work: impl Future<Output = T>) -> T {
        self.runtime.as_ref().expect("only dropping takes the runtime").block_on(work)
    }

    /// Makes sure that no message will show this text.
    pub(super) fn conceal(&self, secret: &str) {
        let mut secrets = self.secrets.borrow_mut();
        if secret.len() >= MIN_SECRET_BYTES && !secrets.iter().any(|known| known == secret) {
            secrets.extend([secret.to_owned(), escape(secret)]);
        }
    }

    /// A server's words, printable and without any secret.
    pub(super) fn redacted(&self, text: &str) -> String {
        let hide = |text: String, secret: &String| text.replace(secret, "[secret]");
        printable(&self.secrets.borrow().iter().fold(text.to_owned(), hide))
    }

    /// A job's status, with the provider's words for it redacted.
    pub(super) fn progress(
        &self,
        status: JobStatus,
        word: &str,
        reason: Option<String>,
    ) -> JobProgress {
        let reason = reason.map(|reason| self.redacted(&reason));
        JobProgress { provider_status: Some(printable(word)), reason, ..status.into() }
    }

    fn client(&self, url: &Url, is_grpc: bool) -> Result<&Client> {
        let is_tls = url.scheme() == "https";
        let cell = &self.clients[usize::from(is_tls)][usize::from(is_grpc)];
        if let Some(client) = cell.get() {
            return Ok(client);
        }

        let builder = Client::builder()
            .user_agent(USER_AGENT)
            .redirect(reqwest::redirect::Policy::none())
            .retry(reqwest::retry::never())
            .connect_timeout(self.pace.timeout / 2)
            // On a connection that the server has since closed, a job would be in doubt for nothing.
            .pool_max_idle_per_host(0);
        let builder = if is_grpc {
            builder.http2_prior_knowledge().http2_adaptive_window(true)
        } else {
            builder
        };
        let builder = match &self.authorities {
            _ if !is_tls => builder.no_proxy().tls_certs_only([]),
            Some(authorities) => builder.tls_certs_only(authorities.clone()),
            None => builder,
        };
        let client = builder.build().map_err(|cause| Error::system(causes(&cause)))?;
        Ok(cell.get_or_init(|| client))
    }

    /// Sends a request once, and reads the whole reply whatever its status.
    pub(super) fn exchange(&self, call: HttpCall) -> Result<HttpReply, CallFault> {
        let url = secure_url(&call.url)?;
        let (host, timeout) = (url.authority().to_owned(), self.pace.timeout);
        // The server gets one more time-out for each megabyte that it has to take.
        let allowance =
            call.min_timeouts.max(1 + call.body.len().div_ceil(1 << 20).min(100) as u32);
        let longest_gap = if call.is_grpc { timeout * allowance } else { timeout };
        let mut request = self.client(&url, call.is_grpc)?.request(call.method.clone(), url);
        for (name, value) in call.headers {
            let mut value = HeaderValue::from_str(&value).map_err(|_| {
                Error::input(format!("the {name} header has a forbidden character"))
            })?;
            value.set_sensitive(name == "authorization");
            request = request.header(name, value);
        }
        if matches!(call.method, Method::POST | Method::PUT | Method::PATCH) {
            request = request.header("content-length", call.body.len()).body(call.body);
        }
        let broken = |cause: reqwest::Error| {
            let kind = if cause.is_connect() { FaultKind::Unreached } else { FaultKind::Lost };
            CallFault::new(kind, self.redacted(&causes(&cause.without_url())))
        };
        let exchange = async {
            let response = within(timeout * allowance, request.send()).await?.map_err(broken)?;
            let (status, mut headers) = (response.status().as_u16(), response.headers().clone());
            let (mut frames, mut body) = (reqwest::Body::from(response), Vec::new());
            while let Some(frame) = within(longest_gap, frames.frame()).await? {
                match frame.map_err(broken)?.into_data() {
                    Ok(chunk) => body.extend_from_slice(&chunk),
                    Err(frame) => headers.extend(frame.into_trailers().unwrap_or_default()),
                }
                if body.len() > MAX_REPLY_BYTES {
                    return Err(CallFault::garbled("it does not end"));
                }
            }
            Ok(HttpReply { status, headers, body, host: host.clone() })
        };
        let reply = self.run(allowance + TIMEOUTS_PER_REPLY, exchange).flatten();
        reply.map_err(|fault| fault.within(&host))
    }

    /// The reply if it reports success, and otherwise the fault that it stands for.
    pub(super) fn success(&self, reply: HttpReply) -> Result<HttpReply, CallFault> {
        let kind = match reply.status {
            200..300 => return Ok(reply),
            401 | 403 => FaultKind::Unauthorised,
            404 => FaultKind::Missing,
            409 => FaultKind::Conflict,
            429 => FaultKind::Throttled,
            // A gateway may send these after the service behind it has done the work.
            408 | 499.. => FaultKind::Lost,
            400.. => FaultKind::Refused,
            _ => FaultKind::Lost,
        };
        Err(self.fault(kind, &reply, &format!("{}: {}", reply.status, reply.error_text())))
    }

    /// The fault of a reply that reports a failure in these words.
    pub(super) fn fault(&self, kind: FaultKind, reply: &HttpReply, answer: &str) -> CallFault {
        let cause = self.redacted(&format!("{} answered {answer}", reply.host));
        let error = Error::provider(cause.trim_end_matches(':'));
        CallFault { kind, retry_after: reply.retry_after(), error }
    }

    /// Sends a request once, and gives the reply if it reports success.
    pub(super) fn call(&self, call: HttpCall) -> Result<HttpReply, CallFault> {
        self.success(self.exchange(call)?)
    }
}

async fn within<T>(limit: Duration, work: impl Future<Output = T>) -> Result<T, CallFault> {
    tokio::time::timeout(limit, work).await.map_err(|_| {
        CallFault::new(FaultKind::Lost, format!("no reply within {} s", limit.as_secs_f64()))
            .and_hint("RISQC_TIMEOUT_SECONDS allows longer")
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn reply(headers: &[(&'static str, &str)], body: &str) -> HttpReply {
        let header = |(name, value): &(&str, &str)| (name.parse().unwrap(), value.parse().unwrap());
        let headers = headers.iter().map(header).collect();
        HttpReply { status: 400, headers, body: body.into(), host: "host".into() }
    }

    #[test]
    fn secrets_go_over_tls_or_stay_on_this_machine() {
        for url in
            ["https://example.com/v1", "http://127.0.0.1:9", "http://[::1]:9/", "http://localhost"]
        {
            assert!(secure_url(url).is_ok(), "{url}");
        }
        for url in
            ["http://example.com", "http://127.0.0.1.example.com", "ftp://localhost", "host:80"]
        {
            assert!(secure_url(url).is_err(), "{url}");
        }
        assert!(
            !secure_url("https://me:hunter2@example.com").unwrap_err().cause().contains("hunter2")
        );
    }

    #[test]
    fn clients_for_tls_can_be_built() {
        let http = Http::new(&Runtime::default()).unwrap();
        for is_grpc in [false, true] {
            http.client(&"https://localhost".parse().unwrap(), is_grpc).unwrap();
        }
    }

    #[test]
    fn each_vendors_error_is_put_in_its_own_words() {
        let aws = [("x-amzn-errortype", "ValidationException:http://internal/")];
        let cases = [
            (reply(&[], r#"{"errors": [{"code": 1517, "message": "no"}]}"#), "1517: no"),
            (reply(&[], r#"{"error": {"code": "x", "message": "no"}}"#), "x: no"),
            (reply(&[], r#"{"errorCode": "BXNIM0415E", "errorMessage": "no"}"#), "BXNIM0415E: no"),
            (reply(&aws, r#"{"message": "no"}"#), "ValidationException: no"),
            (
                reply(&[], "<Error><Code>NoSuchKey</Code><Message>no</Message></Error>"),
                "NoSuchKey: no",
            ),
            (reply(&[], "Bad Gateway"), "Bad Gateway"),
        ];
        cases.iter().for_each(|(reply, expected)| assert_eq!(reply.error_text(), *expected));
    }

    #[test]
    fn retry_after_is_seconds_or_a_date_by_the_servers_clock() {
        let date = ("date", "Mon, 21 Dec 2026 10:00:00 GMT");
        let after = |text| reply(&[date, ("retry-after", text)], "").retry_after();
        assert_eq!(after("7"), Some(Duration::from_secs(7)));
        assert_eq!(after("Mon, 21 Dec 2026 10:01:30 GMT"), Some(Duration::from_secs(90)));
        assert_eq!(["-1", "soon", "Mon, 21 Dec 2026 09:00:00 GMT"].map(after), [None; 3]);
    }

    #[test]
    fn a_listing_passes_empty_pages_and_cannot_loop() {
        let pages = |token: Option<&str>| match token {
            None => Ok((vec![], Some("a".to_owned()))),
            Some("a") => Ok((vec![1], Some("b".to_owned()))),
            Some(_) => Ok((vec![2], Some(String::new()))),
        };
        assert_eq!(all_pages(pages).unwrap(), [1, 2]);
        assert!(all_pages(|_| Ok((vec![1], Some("again".to_owned())))).is_err());
    }
}
