//! Signs in to IBM Cloud: the API key goes to IAM alone, and its tokens to everything else.

use std::cell::RefCell;
use std::time::{Duration, SystemTime};

use reqwest::Method;
use serde::Deserialize;

use super::account::IbmAccount;
use crate::provider::fault::FaultKind;
use crate::provider::http::{Http, HttpCall, HttpReply};
use crate::provider::{CallFault, Pace};
use risqc_base::Result;

/// The share of a token's life after which it is renewed, as in IBM's own client.
const RENEW_AT: f64 = 0.8;

pub(super) struct IbmSession {
    pub http: Http,
    pub account: IbmAccount,
    iam_url: String,
    /// The token, and when to renew it: by the wall clock, which runs on while a laptop sleeps.
    token: RefCell<Option<(String, SystemTime)>>,
}

impl IbmSession {
    pub(super) fn new(account: IbmAccount, pace: Pace) -> Result<Self> {
        let http = Http::new(pace)?;
        http.conceal(&account.api_key);
        Ok(Self { http, iam_url: account.iam_url()?, account, token: RefCell::default() })
    }

    fn token(&self) -> Result<String, CallFault> {
        #[derive(Deserialize)]
        struct IamGrant {
            access_token: String,
            expires_in: Option<u32>,
        }
        let now = SystemTime::now();
        if let Some((token, _)) = self.token.borrow().as_ref().filter(|token| now < token.1) {
            return Ok(token.clone());
        }
        let call = HttpCall::new(Method::POST, self.iam_url.clone())
            .header("accept", "application/json")
            .form(&[
                ("grant_type", "urn:ibm:params:oauth:grant-type:apikey"),
                ("apikey", &self.account.api_key),
                ("response_type", "cloud_iam"),
            ]);
        let IamGrant { access_token, expires_in } = self.http.call(call)?.json()?;
        self.http.conceal(&access_token);
        let life = Duration::from_secs(expires_in.unwrap_or(3600).into()).mul_f64(RENEW_AT);
        self.token.replace(Some((access_token.clone(), now + life)));
        Ok(access_token)
    }

    /// Makes a call once, with a token. One that is turned down is not used again.
    pub(super) fn attempt(&self, call: HttpCall) -> Result<HttpReply, CallFault> {
        let token = self.token().map_err(|fault| fault.before_sending("IBM Cloud"))?;
        let call = call.header("authorization", &format!("Bearer {token}"));
        self.http.call(call.header("accept", "application/json")).inspect_err(|fault| {
            if fault.kind == FaultKind::Unauthorised {
                self.token.take();
            }
        })
    }
}
