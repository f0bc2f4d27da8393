//! The IBM account, from where Qiskit keeps it, and the addresses that follow from it.
//!
//! The API key goes to IAM alone, and IAM's tokens go to everything else.

use std::path::Path;
use std::time::{Duration, SystemTime};

use itertools::Itertools;
use reqwest::Method;
use risqc_base::error::{choices, refuse};
use risqc_base::{Error, Result};
use risqc_files::{json, text};
use serde::Deserialize;
use serde_json::{Map, Value};

use crate::provider::http::{Http, HttpCall, base_url, is_label, secure_url};
use crate::provider::options::variable;
use crate::provider::session::{AccessToken, TokenSource};
use crate::provider::{CallFault, Login};

const CLOUD: &str = "https://cloud.ibm.com";
const API_VARIABLE: &str = "RISQC_IBM_API_URL";
/// The share of a token's life after which it is renewed, as in IBM's own client.
const RENEW_AT: f64 = 0.8;
/// The channels in service, each with the name of its default account.
const CHANNELS: [(&str, &str); 2] =
    [("ibm_quantum_platform", "default-ibm-quantum-platform"), ("ibm_cloud", "default-ibm-cloud")];

/// It holds the API key, and so is neither `Debug` nor `Serialize`.
#[derive(Default)]
pub(super) struct IbmAccount {
    /// Its name in the file. An account from the environment has none.
    pub name: Option<String>,
    api_key: String,
    /// A CRN, or the name of an instance.
    pub instance: Option<String>,
    /// The region in which to look for an instance.
    pub region: Option<String>,
    /// The plans among which to look, the best first, and the tags that the instance must have.
    pub plans: Vec<String>,
    pub tags: Vec<String>,
    cloud: String,
    private: bool,
}

impl IbmAccount {
    /// In Qiskit's order: a named account, the environment, and the file's default.
    pub(super) fn find(wanted: &Login) -> Result<Self> {
        let mut account = match variable("QISKIT_IBM_TOKEN").filter(|_| wanted.name.is_none()) {
            Some(api_key) => Self {
                api_key,
                cloud: variable("QISKIT_IBM_URL").unwrap_or(CLOUD.to_owned()),
                ..Self::default()
            },
            None => {
                let home = dirs::home_dir().unwrap_or_default();
                Self::saved(&home.join(".qiskit").join("qiskit-ibm.json"), wanted.name.as_deref())?
            }
        };
        let named = [wanted.instance.clone(), account.instance, variable("QISKIT_IBM_INSTANCE")];
        let mut names = named.iter().flatten().map(|name| name.trim());
        // To Qiskit, `auto` names no instance.
        account.instance = names.find(|&name| name != "auto").map(str::to_owned);
        account.api_key = account.api_key.trim().to_owned();
        // An address that may not have the key is refused before any job is touched.
        account.iam_url().map(|_| account)
    }

    fn saved(path: &Path, name: Option<&str>) -> Result<Self> {
        let none = || {
            Error::input("there is no IBM Quantum account").with_hint(
                "set QISKIT_IBM_TOKEN and QISKIT_IBM_INSTANCE, or save one with Qiskit's save_account",
            )
        };
        if !path.exists() {
            return Err(none());
        }
        // As a plain value, since a typed error would quote what it found, which may be the key.
        let file: Value =
            json::parse(&text::read(path)?).map_err(|error| error.within(path.display()))?;
        let accounts = file.as_object().ok_or_else(none)?;
        let (name, account) = match name {
            None => default_account(accounts, variable("QISKIT_IBM_CHANNEL")).ok_or_else(none)?,
            Some(name) => accounts.get_key_value(name).ok_or_else(|| {
                Error::input(format!("{} has no account called {name}", path.display()))
                    .with_hint(choices(name, accounts.keys().map(String::as_str)))
            })?,
        };
        let field = |key| account[key].as_str().filter(|text| !text.is_empty()).map(str::to_owned);
        let Some(api_key) = field("token").filter(|_| account["channel"] != "ibm_quantum") else {
            refuse!("the account {name} has no IBM Cloud API key"; "save it again with Qiskit's save_account");
        };
        // A filter that was passed over would let in a plan that the user has ruled out.
        let filter = |key| match Option::<Vec<String>>::deserialize(&account[key]) {
            Ok(words) => Ok(words.iter().flatten().map(|word| word.to_lowercase()).collect()),
            Err(_) => {
                refuse!("the {key} of the account {name} is not a list of names"; "save it again with Qiskit's save_account")
            }
        };
        Ok(Self {
            plans: filter("plans_preference")?,
            tags: filter("tags")?,
            name: Some(name.clone()),
            api_key,
            instance: field("instance"),
            region: field("region"),
            cloud: field("url").unwrap_or(CLOUD.to_owned()),
            private: account["private_endpoint"] == true,
        })
    }

    /// A service of the account's cloud, such as `quantum.cloud.ibm.com`.
    fn service(&self, prefix: &str) -> Result<String> {
        let cloud = secure_url(&self.cloud)?;
        base_url(&format!("{}://{prefix}.{}", cloud.scheme(), cloud.host_str().unwrap_or_default()))
    }

    fn iam_url(&self) -> Result<String> {
        let prefix = if self.private { "private.iam" } else { "iam" };
        let root =
            variable("IAM_URL").map_or_else(|| self.service(prefix), |url| base_url(&url))?;
        Ok(format!("{}/identity/token", root.trim_end_matches("/identity/token")))
    }

    /// A service that tells of instances, unless this variable names another address for it.
    fn directory(&self, replacement: &str, prefix: &str, path: &str) -> Result<String> {
        match variable(replacement) {
            Some(url) => base_url(&url),
            // The token may then be another service's, and is not for IBM's.
            None if variable(API_VARIABLE).is_some() => {
                refuse!("the IBM account names no instance by its CRN"; "set QISKIT_IBM_INSTANCE to one")
            }
            None => Ok(self.service(prefix)? + path),
        }
    }

    /// Where instances are looked up by name.
    pub(super) fn search_url(&self) -> Result<String> {
        let root = self.directory("GLOBAL_SEARCH_URL", "api.global-search-tagging", "")?;
        Ok(format!("{root}/v3/resources/search?limit=100"))
    }

    /// Where the names of plans are looked up.
    pub(super) fn catalog_url(&self) -> Result<String> {
        self.directory("GLOBAL_CATALOG_URL", "globalcatalog", "/api/v1")
    }

    pub(super) fn api_url(&self, crn: &str) -> Result<String> {
        variable(API_VARIABLE).map_or_else(|| self.regional_url(crn), |url| base_url(&url))
    }

    fn regional_url(&self, crn: &str) -> Result<String> {
        let prefix = match crn.split(':').nth(5).filter(|region| is_label(region)) {
            None => {
                refuse!("the instance's CRN names no region"; "copy it whole from IBM's Instances page")
            }
            Some(region) if self.private => format!("private.{region}.quantum"),
            Some("us-east") => "quantum".to_owned(),
            Some(region) => format!("{region}.quantum"),
        };
        Ok(self.service(&prefix)? + "/api/v1")
    }
}

impl TokenSource for IbmAccount {
    const REALM: &str = "IBM Cloud";

    fn sign_in(&self, http: &Http) -> Result<AccessToken, CallFault> {
        #[derive(Deserialize)]
        struct IamGrant {
            access_token: String,
            expires_in: Option<u32>,
        }
        http.conceal(&self.api_key);
        let call = HttpCall::new(Method::POST, self.iam_url()?).form(&[
            ("grant_type", "urn:ibm:params:oauth:grant-type:apikey"),
            ("apikey", &self.api_key),
            ("response_type", "cloud_iam"),
        ]);
        let now = SystemTime::now();
        let grant: IamGrant = http.call(call.header("accept", "application/json"))?.json()?;
        let life = Duration::from_secs(grant.expires_in.unwrap_or(3600).into());
        Ok(AccessToken { secret: grant.access_token, renew_at: now + life.mul_f64(RENEW_AT) })
    }
}

/// The flagged account, else the default of the channel, else its last, else another's default.
fn default_account(
    accounts: &Map<String, Value>,
    channel: Option<String>,
) -> Option<(&String, &Value)> {
    let channel = channel.as_deref().unwrap_or(CHANNELS[0].0);
    let is_current = |account: &Value| CHANNELS.iter().any(|known| account["channel"] == known.0);
    let usable = accounts.iter().filter(|(_, account)| is_current(account)).collect_vec();
    usable.into_iter().max_by_key(|(name, account)| {
        let is_default = CHANNELS.iter().any(|known| known.1 == *name);
        (account["is_default_account"] == true, account["channel"] == channel, is_default)
    })
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn the_region_comes_from_the_crn_and_cannot_name_another_host() {
        let url = |region: &str, private| {
            let account = IbmAccount { cloud: CLOUD.to_owned(), private, ..IbmAccount::default() };
            account
                .regional_url(&format!("crn:v1:bluemix:public:quantum-computing:{region}:a/1:2::"))
        };
        assert_eq!(url("us-east", false).unwrap(), "https://quantum.cloud.ibm.com/api/v1");
        assert_eq!(url("eu-de", false).unwrap(), "https://eu-de.quantum.cloud.ibm.com/api/v1");
        assert_eq!(
            url("us-east", true).unwrap(),
            "https://private.us-east.quantum.cloud.ibm.com/api/v1"
        );
        assert!(url("example.com/", false).is_err() && url("", false).is_err());
    }

    #[test]
    fn saved_accounts_rank_as_in_qiskit() {
        let mut file = json!({
            "retired": {"channel": "ibm_quantum", "is_default_account": true},
            "flagged": {"channel": "ibm_cloud", "is_default_account": true},
            "default-ibm-quantum-platform": {"channel": "ibm_quantum_platform"},
            "other": {"channel": "ibm_quantum_platform"},
            "default-ibm-cloud": {"channel": "ibm_cloud"},
        });
        let accounts = file.as_object_mut().unwrap();
        let ranked = std::iter::from_fn(|| {
            let name = default_account(accounts, None)?.0.clone();
            accounts.remove(&name).map(|_| name)
        });
        let expected = ["flagged", "default-ibm-quantum-platform", "other", "default-ibm-cloud"];
        assert_eq!(ranked.collect_vec(), expected);
    }
}
