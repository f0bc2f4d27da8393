//! The QCS account, read and renewed by Rigetti's own crate, and calls over REST and gRPC with it.

use std::cell::{Cell, RefCell};

use qcs_api_client_common::configuration::{
    ClientConfiguration, DiscoveryError, LoadError, TokenError,
};
use reqwest::{Method, Url};
use tonic::metadata::MetadataValue;
use tonic::transport::{Channel, ClientTlsConfig, Endpoint};
use tonic::{Code, Request, Response, Status};

use crate::bridge::provider::fault::Verdict;
use crate::bridge::provider::http::{
    Call, Http, Reply, USER_AGENT, base_url, causes, is_loopback, secure_url,
};
use crate::bridge::provider::{Fault, Login, Pace};
use crate::{Error, Result};

const SET_UP: &str = "put the settings.toml and secrets.toml of your QCS account in ~/.qcs";
/// Rigetti's crate gives each of the two requests of a renewal ten seconds.
const RENEWAL_TIMEOUTS: u32 = 2;

pub(super) struct Session {
    pub http: Http,
    pub profile: String,
    pub api_url: String,
    pub grpc_url: Url,
    /// `None` after a failed renewal, when Rigetti's crate would wait for ever on the next.
    config: RefCell<Option<ClientConfiguration>>,
    /// Whether the service has turned down the token, though it has not expired.
    is_stale: Cell<bool>,
}

fn load(profile: Option<&String>) -> Result<ClientConfiguration> {
    // Neither of these falls back to a login in a browser.
    let loaded = profile.map_or_else(ClientConfiguration::load_default, |name| {
        ClientConfiguration::load_profile(name.clone())
    });
    loaded.map_err(|cause| {
        match cause {
            // The parser's message quotes the line at fault, which may hold a token.
            LoadError::Load(_) => Error::input("the QCS settings or secrets file is not valid"),
            _ => Error::input(format!("there is no usable QCS account: {cause}")),
        }
        .with_hint(SET_UP)
    })
}

impl Session {
    pub(super) fn new(wanted: &Login, pace: Pace) -> Result<Self> {
        // Rigetti's crates bring two of rustls's back ends, and with two it picks neither. An
        // application that has chosen already keeps its choice.
        let _ = rustls::crypto::aws_lc_rs::default_provider().install_default();
        let config = load(wanted.name.as_ref())?;
        Ok(Self {
            http: Http::new(pace)?,
            profile: config.profile().to_owned(),
            api_url: base_url(config.api_url())?,
            grpc_url: secure_url(config.grpc_api_url())?,
            config: RefCell::new(Some(config)),
            is_stale: Cell::new(false),
        })
    }

    fn token(&self) -> Result<String, Fault> {
        let config = self.config.take().map_or_else(|| load(Some(&self.profile)), Ok)?;
        let current = async {
            match self.is_stale.get() {
                true => config.refresh().await?.access_token().cloned(),
                false => config.get_bearer_access_token().await,
            }
        };
        let token = match self.http.run(RENEWAL_TIMEOUTS, current)? {
            // A secrets file that cannot be written does not spoil the new token.
            Err(TokenError::Write { oauth_session, .. }) => oauth_session.access_token().cloned(),
            token => token,
        };
        let token = token.map_err(|cause| self.not_renewed(&cause))?.secret().to_owned();
        self.http.conceal(&token);
        self.config.replace(Some(config));
        self.is_stale.set(false);
        Ok(format!("Bearer {token}"))
    }

    fn not_renewed(&self, cause: &TokenError) -> Fault {
        let verdict = match cause {
            TokenError::Fetch(cause) | TokenError::Discovery(DiscoveryError::Fetch(cause)) => {
                match cause.status().map(|status| status.as_u16()) {
                    Some(429) => Verdict::Throttled,
                    Some(400..500) => Verdict::Unauthorised,
                    _ => Verdict::Unreached,
                }
            }
            TokenError::NoCredentials | TokenError::NoRefreshToken => {
                let cause = "the QCS profile has no valid token, and none to renew it with";
                return Error::input(cause).with_hint(SET_UP).into();
            }
            _ => Verdict::Unauthorised,
        };
        // Its own text alone: a deeper cause may quote the reply, and so a token.
        Fault::new(verdict, self.http.presentable(&cause.to_string()))
    }

    /// Makes a call once with the token, and notes if that was turned down.
    fn with_token<T>(&self, call: impl FnOnce(String) -> Result<T, Fault>) -> Result<T, Fault> {
        let token = self.token().map_err(|fault| fault.before_sending("QCS"))?;
        call(token).inspect_err(|fault| self.is_stale.set(fault.verdict == Verdict::Unauthorised))
    }

    /// Gets a path of the REST API until `read` accepts the reply.
    pub(super) fn get<T>(
        &self,
        path: &str,
        read: impl Fn(Reply) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        self.http.pace.retry(|| read(self.attempt(path)?))
    }

    /// Gets a path of the REST API once.
    pub(super) fn attempt(&self, path: &str) -> Result<Reply, Fault> {
        let call = Call::new(Method::GET, format!("{}{path}", self.api_url));
        self.with_token(|token| self.http.call(call.header("authorization", &token)))
    }

    /// Makes one gRPC call, on a connection of its own, for at most this many time-outs.
    pub(super) fn rpc<M, T>(
        &self,
        url: &Url,
        timeouts: u32,
        message: M,
        method: impl AsyncFnOnce(Channel, Request<M>) -> Result<Response<T>, Status>,
    ) -> Result<T, Fault> {
        self.with_token(|token| {
            let mut token = MetadataValue::try_from(token)
                .map_err(|_| Error::input("the QCS token has a forbidden character"))?;
            token.set_sensitive(true);
            let mut request = Request::new(message);
            request.metadata_mut().insert("authorization", token);
            let channel = self.http.run(1, self.channel(url)).flatten().map_err(|fault| Fault {
                verdict: Verdict::Unreached,
                error: fault.error.within(url.authority()),
                ..fault
            })?;
            let reply = self.http.run(timeouts, method(channel, request))?;
            reply.map(Response::into_inner).map_err(|status| self.fault(url, &status))
        })
    }

    async fn channel(&self, url: &Url) -> Result<Channel, Fault> {
        let unreached =
            |cause: &dyn std::error::Error| Fault::new(Verdict::Unreached, causes(cause));
        let endpoint = Endpoint::from_shared(url.to_string())
            .and_then(|endpoint| endpoint.user_agent(USER_AGENT))
            .and_then(|endpoint| match url.scheme() {
                "https" => endpoint.tls_config(ClientTlsConfig::new().with_enabled_roots()),
                _ => Ok(endpoint),
            });
        let endpoint = endpoint.map_err(|cause| unreached(&cause))?.http2_adaptive_window(true);
        let proxies = ["HTTPS_PROXY", "https_proxy", "HTTP_PROXY", "http_proxy"];
        // Rigetti's channel knows proxies. A direct one connects now, so that a failure to is known
        // to have sent nothing.
        match !is_loopback(url) && proxies.iter().any(|name| std::env::var_os(name).is_some()) {
            true => {
                qcs_api_client_grpc::tonic::get_channel_with_endpoint(&endpoint).map_err(|_| {
                    Fault::new(Verdict::Unreached, "the proxy in the environment is not usable")
                })
            }
            false => endpoint.connect().await.map_err(|cause| unreached(&cause)),
        }
    }

    fn fault(&self, url: &Url, status: &Status) -> Fault {
        // A status with a source was made on this side, from a broken connection.
        let source = std::error::Error::source(status);
        let verdict = match status.code() {
            _ if source.is_some() => Verdict::Lost,
            Code::Unauthenticated | Code::PermissionDenied => Verdict::Unauthorised,
            Code::ResourceExhausted => Verdict::Throttled,
            Code::NotFound => Verdict::Missing,
            Code::FailedPrecondition => Verdict::Conflict,
            Code::InvalidArgument | Code::OutOfRange | Code::Unimplemented => Verdict::Refused,
            _ => Verdict::Lost,
        };
        let detail = source.map_or_else(|| status.message().to_owned(), causes);
        let cause = format!("{} answered {:?}: {detail}", url.authority(), status.code());
        let seconds =
            status.metadata().get("retry-after").and_then(|s| s.to_str().ok()?.parse().ok());
        let retry_after = seconds.map(std::time::Duration::from_secs);
        Fault { retry_after, ..Fault::new(verdict, self.http.presentable(&cause)) }
    }

    /// A gateway's address, if the token may go there: it must be in the domain of the service that
    /// named it.
    pub(super) fn trusted(&self, gateway: &str) -> Result<Url> {
        let gateway = secure_url(gateway)?;
        if [&secure_url(&self.api_url)?, &self.grpc_url].iter().any(|own| is_beside(&gateway, own))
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

fn is_beside(a: &Url, b: &Url) -> bool {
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
        let beside = |a: &str, b: &str| is_beside(&a.parse().unwrap(), &b.parse().unwrap());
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
