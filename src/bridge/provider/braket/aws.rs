//! The AWS account, found and used by AWS's own crates: credentials, endpoints and signatures.

use std::cell::{OnceCell, RefCell};
use std::time::{Duration, SystemTime};

use aws_config::ecs::EcsCredentialsProvider;
use aws_config::environment::EnvironmentVariableRegionProvider;
use aws_config::imds::credentials::ImdsCredentialsProvider;
use aws_config::meta::credentials::CredentialsProviderChain;
use aws_config::meta::region::RegionProviderChain;
use aws_config::profile::{ProfileFileCredentialsProvider, ProfileFileRegionProvider};
use aws_config::provider_config::ProviderConfig;
use aws_config::web_identity_token::WebIdentityTokenCredentialsProvider;
use aws_config::{BehaviorVersion, SdkConfig};
use aws_credential_types::Credentials;
use aws_credential_types::provider::ProvideCredentials;
use aws_credential_types::provider::error::CredentialsError;
use aws_sigv4::http_request::{
    PayloadChecksumKind, PercentEncodingMode, SignableBody, SignableRequest, SigningSettings,
    UriPathNormalizationMode, sign,
};
use aws_sigv4::sign::v4;
use aws_smithy_http_client::proxy::ProxyConfig;
use aws_smithy_http_client::tls::rustls_provider::CryptoMode;
use aws_smithy_http_client::{Connector, tls};
use aws_types::service_config::ServiceConfigKey;
use reqwest::{Certificate, Method};
use risqc_base::{Error, Result, Runtime, refuse};
use risqc_files::text::hex;
use sha2::{Digest, Sha256};

use crate::provider::fault::FaultKind;
use crate::provider::http::{Http, HttpCall, HttpReply, base_url, causes, is_label};
use crate::provider::options::variable;
use crate::provider::{CallFault, Login};

/// Credentials are renewed this long before they expire.
const RENEWAL_MARGIN: Duration = Duration::from_secs(120);
/// A credential process may wait for a person.
const CREDENTIAL_TIMEOUTS: u32 = 4;

/// The services in use, by their signing names.
#[derive(Clone, Copy, PartialEq, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub(super) enum AwsApi {
    Braket,
    S3,
    Sts,
}

pub(super) struct Aws {
    pub http: Http,
    pub profile: Option<String>,
    config: SdkConfig,
    credentials: RefCell<Option<Credentials>>,
    account: OnceCell<String>,
}

impl Aws {
    pub(super) fn connect(wanted: &Login, runtime: &Runtime) -> Result<Self> {
        let http = Http::new(runtime)?;
        // As in boto3, the older variable comes first, and keys in the environment outrank the keys
        // of either's profile, but not those of a profile that is given outright.
        let implied = || variable("AWS_DEFAULT_PROFILE").or_else(|| variable("AWS_PROFILE"));
        let (profile, is_outright) = (wanted.name.clone().or_else(implied), wanted.name.is_some());
        let config = http.run(1, load(profile.as_deref(), is_outright))?;
        let profile = profile.filter(|_| is_outright || variable("AWS_ACCESS_KEY_ID").is_none());
        let (credentials, account) = Default::default();
        let mut aws = Self { http, profile, config, credentials, account };
        let bundle = aws.setting(AwsApi::Braket, "AWS_CA_BUNDLE", "ca_bundle");
        aws.http.authorities =
            bundle.filter(|path| !path.is_empty()).map(authorities).transpose()?;
        Ok(aws)
    }

    /// A setting of a service, from a variable or else from the profile.
    fn setting(&self, api: AwsApi, variable: &str, in_profile: &str) -> Option<String> {
        let key = ServiceConfigKey::builder().service_id(<&str>::from(api));
        self.config
            .service_config()?
            .load_config(key.env(variable).profile(in_profile).build().ok()?)
    }

    /// The region for what has none of its own, such as a simulator.
    pub(super) fn home_region(&self) -> &str {
        self.config.region().map_or("us-east-1", AsRef::as_ref)
    }

    /// The address that the user's variables or profile give a service in place of its own.
    pub(super) fn custom_url(&self, api: AwsApi) -> Result<Option<String>> {
        let setting = |variable, in_profile| self.setting(api, variable, in_profile);
        let ignore =
            setting("AWS_IGNORE_CONFIGURED_ENDPOINT_URLS", "ignore_configured_endpoint_urls");
        if ignore.is_some_and(|value| value.eq_ignore_ascii_case("true")) {
            return Ok(None);
        }
        let own = setting("AWS_ENDPOINT_URL", "endpoint_url");
        own.as_deref().or(self.config.endpoint_url()).map(base_url).transpose()
    }

    pub(super) fn url(&self, api: AwsApi, region: &str) -> Result<String> {
        if !is_label(region) {
            refuse!("{region:?} is not an AWS region"; "a region looks like us-east-1");
        }
        let name: &str = api.into();
        Ok(self.custom_url(api)?.unwrap_or(format!("https://{name}.{region}.amazonaws.com")))
    }

    /// The number of the account that the credentials belong to, by AWS's own word.
    pub(super) fn account(&self, region: &str) -> Result<&str> {
        if let Some(account) = self.account.get() {
            return Ok(account);
        }
        let call = HttpCall::new(Method::POST, self.url(AwsApi::Sts, region)? + "/")
            .form(&[("Action", "GetCallerIdentity"), ("Version", "2011-06-15")]);
        let account = self.http.pace.retry(|| {
            let reply = self.attempt(AwsApi::Sts, region, call.clone())?;
            let account = reply.element("Account").filter(|account| is_label(account));
            account.map(str::to_owned).ok_or_else(|| CallFault::garbled("it names no account"))
        })?;
        Ok(self.account.get_or_init(|| account))
    }

    /// Who is billed, in words.
    pub(super) fn payer(&self, region: &str) -> Result<String> {
        // Credentials that are meant for another service than Braket are not shown to AWS for this.
        let may_ask =
            self.custom_url(AwsApi::Braket)?.is_none() || self.custom_url(AwsApi::Sts)?.is_some();
        let account = match may_ask.then(|| self.account(region)) {
            Some(Ok(number)) => Some(format!("account {number}")),
            _ => self.owner()?.filter(|owner| owner.starts_with("account")),
        };
        let account =
            account.map_or("an AWS account of unknown number".to_owned(), |it| format!("AWS {it}"));
        let profile = self.profile.as_ref().map(|name| format!(", through the profile {name}"));
        Ok(account + &profile.unwrap_or_default())
    }

    /// The account's number, or else a digest of a lasting key's id. Temporary keys change too often.
    pub(super) fn owner(&self) -> Result<Option<String>> {
        let credentials = self.http.pace.retry(|| self.credentials())?;
        let digest = Sha256::digest(credentials.access_key_id());
        let key =
            credentials.session_token().is_none().then(|| format!("key {}", hex(&digest[..6])));
        Ok(credentials.account_id().map(|id| format!("account {}", id.as_str())).or(key))
    }

    fn credentials(&self) -> Result<Credentials, CallFault> {
        let soon = SystemTime::now() + RENEWAL_MARGIN;
        let is_fresh = |known: &Credentials| known.expiry().is_none_or(|end| end > soon);
        let credentials = match self.credentials.take().filter(is_fresh) {
            Some(known) => known,
            None => self.sign_in().map_err(|fault| fault.before_sending("AWS"))?,
        };
        self.http.conceal(credentials.secret_access_key());
        self.http.conceal(credentials.session_token().unwrap_or_default());
        self.credentials.replace(Some(credentials.clone()));
        Ok(credentials)
    }

    fn sign_in(&self) -> Result<Credentials, CallFault> {
        let absent = || {
            Error::input("there are no AWS credentials").with_hint(
                "run `aws configure` or `aws sso login`, or set AWS_PROFILE or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY",
            )
        };
        let provider = self.config.credentials_provider().ok_or_else(absent)?;
        let provided = self.http.run(CREDENTIAL_TIMEOUTS, provider.provide_credentials())?;
        provided.map_err(|cause| {
            let text = self.http.redacted(&causes(&cause));
            match cause {
                CredentialsError::CredentialsNotLoaded(_) => absent().into(),
                CredentialsError::InvalidConfiguration(_) => Error::input(text).into(),
                _ => CallFault::new(FaultKind::Unauthorised, text),
            }
        })
    }

    /// Signs a call and sends it once. Credentials that are turned down are fetched anew next time.
    pub(super) fn exchange(
        &self,
        api: AwsApi,
        region: &str,
        call: HttpCall,
    ) -> Result<HttpReply, CallFault> {
        let reply = self.http.exchange(signed(call, api, region, self.credentials()?)?)?;
        if matches!(reply.status, 401 | 403) {
            self.credentials.take();
        }
        Ok(reply)
    }

    /// The same, for a call of which only success is of use.
    pub(super) fn attempt(
        &self,
        api: AwsApi,
        region: &str,
        call: HttpCall,
    ) -> Result<HttpReply, CallFault> {
        self.http.success(self.exchange(api, region, call)?)
    }
}

fn authorities(path: String) -> Result<Vec<Certificate>> {
    let read = risqc_files::text::read(path.as_ref()).and_then(|text| {
        let found =
            Certificate::from_pem_bundle(text.as_bytes()).ok().filter(|all| !all.is_empty());
        found.ok_or_else(|| Error::input(format!("{path} holds no certificates in PEM form")))
    });
    read.map_err(|error| error.within("AWS_CA_BUNDLE, or the profile's ca_bundle"))
}

async fn load(profile: Option<&str>, is_outright: bool) -> SdkConfig {
    // The usual chain would end by asking the instance metadata service, which costs seconds elsewhere.
    let saved = profile
        .into_iter()
        .fold(ProfileFileRegionProvider::builder(), |saved, name| saved.profile_name(name));
    let regions = RegionProviderChain::first_try(EnvironmentVariableRegionProvider::new());
    let region = regions.or_else(saved.build()).or_else("us-east-1").region().await;
    // This is the SDK's default client, but with ring for its TLS back end, as risqc's own client has.
    let client =
        aws_smithy_http_client::Builder::new().build_with_connector_fn(|settings, parts| {
            let mut connector = Connector::builder()
                .tls_provider(tls::Provider::Rustls(CryptoMode::Ring))
                .proxy_config(ProxyConfig::from_env());
            connector.set_connector_settings(settings.cloned());
            connector.set_sleep_impl(parts.and_then(|parts| parts.sleep_impl()));
            connector.build()
        });
    let loader = aws_config::defaults(BehaviorVersion::latest())
        .region(region.clone())
        .http_client(client.clone());
    let Some(name) = profile else { return loader.load().await };
    if !is_outright {
        return loader.profile_name(name).load().await;
    }
    let settings = ProviderConfig::without_region().with_region(region).with_http_client(client);
    // The usual chain without the environment's keys: a profile may hold only a region.
    let saved = ProfileFileCredentialsProvider::builder().configure(&settings).profile_name(name);
    let chain = CredentialsProviderChain::first_try("Profile", saved.build())
        .or_else(
            "WebIdentity",
            WebIdentityTokenCredentialsProvider::builder().configure(&settings).build(),
        )
        .or_else("Container", EcsCredentialsProvider::builder().configure(&settings).build())
        .or_else("Instance", ImdsCredentialsProvider::builder().configure(&settings).build());
    loader.profile_name(name).credentials_provider(chain).load().await
}

fn signed(
    mut call: HttpCall,
    api: AwsApi,
    region: &str,
    credentials: Credentials,
) -> Result<HttpCall> {
    let unsigned = |cause: &dyn std::error::Error| {
        Error::input(format!("cannot sign a request to AWS: {cause}"))
    };
    let mut settings = SigningSettings::default();
    if api == AwsApi::S3 {
        settings.percent_encoding_mode = PercentEncodingMode::Single;
        settings.uri_path_normalization_mode = UriPathNormalizationMode::Disabled;
        settings.payload_checksum_kind = PayloadChecksumKind::XAmzSha256;
    }
    let identity = credentials.into();
    let params = v4::SigningParams::builder().identity(&identity).region(region).name(api.into());
    let params = params.time(SystemTime::now()).settings(settings).build();
    let params = params.map_err(|cause| unsigned(&cause))?.into();
    let headers = call.headers.iter().map(|(name, value)| (&**name, &**value));
    let body = SignableBody::Bytes(&call.body);
    let signature = SignableRequest::new(call.method.as_str(), &call.url, headers, body)
        .and_then(|request| sign(request, &params))
        .map_err(|cause| unsigned(&cause))?;
    let added =
        signature.output().headers().map(|(name, value)| (name.to_owned(), value.to_owned()));
    call.headers.extend(added);
    Ok(call)
}
