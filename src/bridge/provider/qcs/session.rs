//! Calls to QCS over REST and gRPC, with the token of an account.

use std::cell::{Cell, RefCell};

use prost::Message;
use reqwest::{Method, Url};

use super::account::QcsAccount;
use super::grpc;
use crate::provider::fault::FaultKind;
use crate::provider::http::{Http, HttpCall, HttpReply, base_url, is_loopback, secure_url};
use crate::provider::{CallFault, Login, Pace};
use risqc_base::{Error, Result};

pub(super) struct QcsSession {
    pub http: Http,
    pub profile: String,
    pub api_url: String,
    pub grpc_url: Url,
    /// `None` after a failed renewal, so that the next attempt reads the files again. Another
    /// process may have replaced the refresh token meanwhile.
    account: RefCell<Option<QcsAccount>>,
    /// Whether the service has turned down the token, though it has not expired.
    is_stale: Cell<bool>,
}

impl QcsSession {
    pub(super) fn new(wanted: &Login, pace: Pace) -> Result<Self> {
        let account = QcsAccount::load(wanted.name.as_ref())?;
        Ok(Self {
            http: Http::new(pace)?,
            profile: account.profile.clone(),
            api_url: base_url(&account.api_url)?,
            grpc_url: secure_url(&account.grpc_url)?,
            account: RefCell::new(Some(account)),
            is_stale: Cell::new(false),
        })
    }

    fn token(&self) -> Result<String, CallFault> {
        let mut account =
            self.account.take().map_or_else(|| QcsAccount::load(Some(&self.profile)), Ok)?;
        let token = account.access_token(&self.http, self.is_stale.get())?.to_owned();
        self.http.conceal(&token);
        self.account.replace(Some(account));
        self.is_stale.set(false);
        Ok(format!("Bearer {token}"))
    }

    /// Makes a call once with the token, and notes if that was turned down.
    fn with_token<T>(
        &self,
        call: impl FnOnce(String) -> Result<T, CallFault>,
    ) -> Result<T, CallFault> {
        let token = self.token().map_err(|fault| fault.before_sending("QCS"))?;
        call(token).inspect_err(|fault| self.is_stale.set(fault.kind == FaultKind::Unauthorised))
    }

    /// Gets a path of the REST API until `read` accepts the reply.
    pub(super) fn get<T>(
        &self,
        path: &str,
        read: impl Fn(HttpReply) -> Result<T, CallFault>,
    ) -> Result<T, CallFault> {
        self.http.pace.retry(|| read(self.attempt(path)?))
    }

    /// Gets a path of the REST API once.
    pub(super) fn attempt(&self, path: &str) -> Result<HttpReply, CallFault> {
        let call = HttpCall::new(Method::GET, format!("{}{path}", self.api_url));
        self.with_token(|token| self.http.call(call.header("authorization", &token)))
    }

    /// Makes one gRPC call. The server gets at least this many time-outs to answer.
    pub(super) fn rpc<T: Message + Default>(
        &self,
        server: &Url,
        method: &str,
        min_timeouts: u32,
        message: &impl Message,
    ) -> Result<T, CallFault> {
        let call = HttpCall { min_timeouts, ..grpc::request(server, method, message) };
        self.with_token(|token| {
            grpc::response(&self.http, &self.http.exchange(call.header("authorization", &token))?)
        })
    }

    /// A gateway's address, if the token may go there: it must be in the domain of the service that
    /// named it.
    pub(super) fn trusted(&self, gateway: &str) -> Result<Url> {
        let gateway = secure_url(gateway)?;
        if [&secure_url(&self.api_url)?, &self.grpc_url]
            .iter()
            .any(|own| shares_domain(&gateway, own))
        {
            return Ok(gateway);
        }
        let host = gateway.authority();
        Err(Error::provider(format!(
            "the gateway {host} is outside the domain of {}",
            self.api_url
        )))
    }
}

fn shares_domain(a: &Url, b: &Url) -> bool {
    let domain = |url: &Url| match url.domain() {
        _ if is_loopback(url) => None,
        Some(name) => Some(name.rsplit('.').take(2).collect::<Vec<_>>().join(".")),
        None => url.host_str().map(str::to_owned),
    };
    domain(a) == domain(b)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gateway_must_share_the_domain_of_its_service() {
        let beside = |a: &str, b: &str| shares_domain(&a.parse().unwrap(), &b.parse().unwrap());
        let api = "https://api.qcs.rigetti.com";
        assert!(beside("https://a.gateway.qcs.rigetti.com:443", api));
        assert!(beside("http://localhost:1", "http://127.0.0.1:2"));
        for other in
            ["https://rigetti.com.example.com", "https://notrigetti.com", "http://127.0.0.1"]
        {
            assert!(!beside(other, api), "{other}");
        }
    }
}
