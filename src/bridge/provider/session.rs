//! Calls with the bearer token of an account, as IBM and QCS take them.

use std::cell::RefCell;
use std::time::SystemTime;

use risqc_base::{Result, Runtime};

use super::CallFault;
use super::fault::FaultKind;
use super::http::{Http, HttpCall, HttpReply};

pub(super) struct AccessToken {
    pub secret: String,
    /// By the wall clock, which runs on while a laptop sleeps.
    pub renew_at: SystemTime,
}

/// An account that can get access tokens.
pub(super) trait TokenSource {
    /// What the message of a failed sign-in calls the service.
    const REALM: &str;

    /// Makes one attempt to get a new token.
    fn sign_in(&self, http: &Http) -> Result<AccessToken, CallFault>;
}

/// Keeps an account's token until it is due for renewal or the service turns it down.
pub(super) struct Session<A> {
    pub http: Http,
    pub account: A,
    token: RefCell<Option<AccessToken>>,
}

impl<A: TokenSource> Session<A> {
    /// `saved` is a token from the account's files, which may spare the first sign-in.
    pub(super) fn new(account: A, saved: Option<AccessToken>, runtime: &Runtime) -> Result<Self> {
        Ok(Self { http: Http::new(runtime)?, account, token: RefCell::new(saved) })
    }

    /// Adds the token to a call, and has `send` make that call once.
    pub(super) fn with_token<T>(
        &self,
        call: HttpCall,
        send: impl FnOnce(HttpCall) -> Result<T, CallFault>,
    ) -> Result<T, CallFault> {
        let token = match self.token.take().filter(|token| SystemTime::now() < token.renew_at) {
            Some(token) => token,
            None => self.account.sign_in(&self.http).map_err(|it| it.before_sending(A::REALM))?,
        };
        self.http.conceal(&token.secret);
        let outcome = send(call.header("authorization", &format!("Bearer {}", token.secret)));
        if !outcome.as_ref().is_err_and(|fault| fault.kind == FaultKind::Unauthorised) {
            self.token.replace(Some(token));
        }
        outcome
    }

    /// Makes a REST call once.
    pub(super) fn attempt(&self, call: HttpCall) -> Result<HttpReply, CallFault> {
        self.with_token(call.header("accept", "application/json"), |call| self.http.call(call))
    }

    /// Repeats a REST call that is safe to repeat, until `read` accepts the reply.
    pub(super) fn retry<T>(
        &self,
        call: HttpCall,
        read: impl Fn(HttpReply) -> Result<T, CallFault>,
    ) -> Result<T, CallFault> {
        self.http.pace.retry(|| read(self.attempt(call.clone())?))
    }
}
