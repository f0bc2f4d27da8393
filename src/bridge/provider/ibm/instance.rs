//! The instance that pays for a job. Plans differ in price, so risqc never guesses among several.

use std::fmt;

use itertools::Itertools;
use reqwest::Method;
use risqc_base::{Result, refuse};
use serde::Deserialize;
use serde_json::{Value, json};

use super::account::IbmAccount;
use crate::provider::fault::FaultKind;
use crate::provider::http::{HttpCall, all_pages, escape};
use crate::provider::session::Session;

/// An instance. If the account names it by its CRN, it is not looked up and has only that field.
#[derive(Clone, Default, Deserialize)]
pub(super) struct IbmInstance {
    pub crn: String,
    name: Option<String>,
    doc: Option<Value>,
    tags: Option<Vec<String>>,
    service_plan_unique_id: Option<String>,
    /// The name of its plan in lower case, if that has been looked up.
    #[serde(skip)]
    plan: Option<String>,
}

impl fmt::Display for IbmInstance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plan = self.plan.as_ref().map(|plan| format!("plan {plan}"));
        match self.name.iter().chain(&plan).join(", ") {
            known if known.is_empty() => f.write_str(&self.crn),
            known => write!(f, "{} ({known})", self.crn),
        }
    }
}

impl IbmInstance {
    /// The one that the account names, or else the only one that its saved filters leave.
    pub(super) fn choose(session: &Session<IbmAccount>) -> Result<Self> {
        let account = &session.account;
        if let Some(crn) = account.instance.clone().filter(|name| name.starts_with("crn:")) {
            return Ok(Self { crn, ..Self::default() });
        }
        let mut all = search(session)?;
        if all.is_empty() {
            refuse!("the IBM account has no quantum instance"; "create one on IBM Quantum Platform");
        }
        if account.instance.is_none() && !account.plans.is_empty() {
            for instance in all.iter_mut().filter(|instance| instance.passes(account)) {
                instance.plan = instance.look_up_plan(session)?;
            }
        }
        let ranked = all.iter().filter_map(|instance| Some((instance.rank(account)?, instance)));
        let filters = [("plans_preference", &account.plans), ("tags", &account.tags)];
        let filters = filters.iter().filter(|filter| !filter.1.is_empty());
        let filters = filters.map(|(key, words)| format!("{key} {words:?}")).join(" and ");
        let cause = match ranked.min_set_by_key(|ranked| ranked.0)[..] {
            [(_, instance)] => return Ok(instance.clone()),
            [] if account.instance.is_none() && !filters.is_empty() => {
                format!("no instance matches the IBM account's saved {filters}")
            }
            _ => "the IBM account does not name exactly one of its instances".to_owned(),
        };
        refuse!(
            "{cause}";
            "set QISKIT_IBM_INSTANCE, or save the account, with one of: {}",
            session.http.redacted(&all.iter().join(", "))
        )
    }

    /// As in Qiskit, it must have an allocation of devices, the saved region and every saved tag.
    fn passes(&self, IbmAccount { region, tags, .. }: &IbmAccount) -> bool {
        let is_allocated =
            |doc: &Value| ![json!(null), json!([]), json!({})].contains(&doc["extensions"]);
        let has = |tag: &String| self.tags.iter().flatten().any(|own| own.to_lowercase() == *tag);
        self.doc.as_ref().is_none_or(is_allocated)
            && region.as_deref().is_none_or(|region| self.crn.split(':').nth(5) == Some(region))
            && tags.iter().all(has)
    }

    /// Its place in the account's order of preference, unless it is ruled out.
    fn rank(&self, account: &IbmAccount) -> Option<usize> {
        match &account.instance {
            Some(name) => (self.name.as_ref() == Some(name)).then_some(0),
            None if account.plans.is_empty() => self.passes(account).then_some(0),
            None => account.plans.iter().position(|plan| self.plan.as_ref() == Some(plan)),
        }
    }

    fn look_up_plan(&self, session: &Session<IbmAccount>) -> Result<Option<String>> {
        let Some(id) = &self.service_plan_unique_id else { return Ok(None) };
        let url = format!("{}/{}", session.account.catalog_url()?, escape(id));
        match session.retry(HttpCall::new(Method::GET, url), |reply| reply.json::<Value>()) {
            Ok(entry) => {
                Ok(entry["overview_ui"]["en"]["display_name"].as_str().map(str::to_lowercase))
            }
            // The catalogue forbids the entry of a plan that has been archived.
            Err(fault) if fault.is_refusal() || fault.kind == FaultKind::Unauthorised => Ok(None),
            Err(fault) => Err(fault.error),
        }
    }
}

/// All of the account's quantum instances.
fn search(session: &Session<IbmAccount>) -> Result<Vec<IbmInstance>> {
    let url = session.account.search_url()?;
    let fields = ["crn", "service_plan_unique_id", "name", "doc", "tags"];
    let instances = all_pages(|cursor| {
        let mut query = json!({"query": "service_name:quantum-computing", "fields": fields});
        cursor.into_iter().for_each(|cursor| query["search_cursor"] = cursor.into());
        let call = HttpCall::new(Method::POST, url.clone()).json(&query);
        let (items, next) = session.retry(call, |reply| reply.page("items", "search_cursor"))?;
        // This service's last page is the empty one.
        let next = next.filter(|_| !items.is_empty());
        Ok((items, next))
    });
    Ok(instances?)
}
