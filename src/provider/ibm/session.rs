//! Signs in to IBM Cloud: the API key goes to IAM alone, and its tokens to everything else.

use std::cell::RefCell;
use std::time::{Duration, SystemTime};

use itertools::Itertools;
use reqwest::Method;
use serde::Deserialize;
use serde_json::json;

use super::account::Account;
use crate::Result;
use crate::error::refuse;
use crate::provider::fault::Verdict;
use crate::provider::http::{Call, Http, Reply, all_pages, escape};
use crate::provider::{Fault, Pace};

/// The share of a token's life after which it is renewed, as in IBM's own client.
const RENEW_AT: f64 = 0.8;

pub(super) struct Session {
    pub http: Http,
    pub account: Account,
    iam_url: String,
    /// The token, and when to renew it: by the wall clock, which runs on while a laptop sleeps.
    token: RefCell<Option<(String, SystemTime)>>,
}

impl Session {
    pub(super) fn new(account: Account, pace: Pace) -> Result<Self> {
        let http = Http::new(pace)?;
        http.conceal(&account.api_key);
        Ok(Self { http, iam_url: account.iam_url()?, account, token: RefCell::default() })
    }

    fn token(&self) -> Result<String, Fault> {
        #[derive(Deserialize)]
        struct Grant {
            access_token: String,
            expires_in: Option<u32>,
        }
        let now = SystemTime::now();
        if let Some((token, _)) = self.token.borrow().as_ref().filter(|token| now < token.1) {
            return Ok(token.clone());
        }
        let form = format!(
            "grant_type={}&apikey={}&response_type=cloud_iam",
            escape("urn:ibm:params:oauth:grant-type:apikey"),
            escape(&self.account.api_key)
        );
        let call = Call::new(Method::POST, self.iam_url.clone())
            .header("accept", "application/json")
            .body("application/x-www-form-urlencoded", form);
        let Grant { access_token, expires_in } = self.http.call(call)?.json()?;
        self.http.conceal(&access_token);
        let life = Duration::from_secs(expires_in.unwrap_or(3600).into()).mul_f64(RENEW_AT);
        self.token.replace(Some((access_token.clone(), now + life)));
        Ok(access_token)
    }

    /// Makes a call once, with a token. One that is turned down is not used again.
    pub(super) fn attempt(&self, call: Call) -> Result<Reply, Fault> {
        let token = self.token().map_err(|fault| fault.before_sending("IBM Cloud"))?;
        let call = call.header("authorization", &format!("Bearer {token}"));
        self.http.call(call.header("accept", "application/json")).inspect_err(|fault| {
            if fault.verdict == Verdict::Unauthorised {
                self.token.take();
            }
        })
    }

    /// The CRN of the account's instance. Among several none is guessed, since plans differ in price.
    pub(super) fn instance(&self) -> Result<String> {
        #[derive(Deserialize)]
        struct Instance {
            crn: String,
            name: String,
            doc: Option<serde_json::Value>,
        }
        let wanted = self.account.instance.as_ref();
        if let Some(crn) = wanted.filter(|instance| instance.starts_with("crn:")) {
            return Ok(crn.clone());
        }
        let url = self.account.search_url()?;
        let all = all_pages(|cursor| {
            let mut query =
                json!({"query": "service_name:quantum-computing", "fields": ["crn", "name", "doc"]});
            cursor.into_iter().for_each(|cursor| query["search_cursor"] = cursor.into());
            let call = Call::new(Method::POST, url.clone()).json(&query);
            let page = || self.attempt(call.clone())?.page::<Instance>("items", "search_cursor");
            let (items, next) = self.http.pace.retry(page)?;
            // This service's last page is the empty one.
            let next = next.filter(|_| !items.is_empty());
            Ok((items, next))
        })
        .map_err(Fault::into_error)?;
        // As in Qiskit, one without an allocation of devices, or in another region, is passed over.
        let is_usable = |Instance { crn, doc, .. }: &Instance| {
            let region = self.account.region.as_deref();
            doc.as_ref().is_none_or(|doc| !doc["extensions"].is_null())
                && region.is_none_or(|region| crn.split(':').nth(5) == Some(region))
        };
        let matching = all
            .iter()
            .filter(|instance| wanted.map_or(is_usable(instance), |name| *name == instance.name));
        let listed = all.iter().map(|instance| format!("{} ({})", instance.crn, instance.name));
        match matching.exactly_one() {
            Ok(instance) => Ok(instance.crn.clone()),
            Err(_) if all.is_empty() => {
                refuse!("the IBM account has no quantum instance"; "create one on IBM Quantum Platform")
            }
            Err(_) => refuse!(
                "the IBM account does not name exactly one of its instances";
                "set QISKIT_IBM_INSTANCE, or save the account, with one of: {}",
                self.http.presentable(&listed.format(", ").to_string())
            ),
        }
    }
}
