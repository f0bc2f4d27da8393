//! A QCS account in the files that Rigetti's tools keep, and the three ways to get its access token.
//!
//! Rigetti's own crate does the same, but it builds a second TLS back end, a second HTTP client and
//! OpenTelemetry. The tests check that it still reads the secrets file after risqc has written it.

use std::cell::RefCell;
use std::collections::HashMap;
use std::io;
use std::path::PathBuf;
use std::process::Stdio;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use base64::Engine;
use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD};
use reqwest::{Method, Url};
use risqc_base::{Error, Result, refuse};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::provider::CallFault;
use crate::provider::fault::FaultKind;
use crate::provider::http::{Http, HttpCall, base_url, is_loopback, secure_url};
use crate::provider::options::variable;
use crate::provider::session::{AccessToken, TokenSource};

const SET_UP: &str = "put the settings.toml and secrets.toml of your QCS account in ~/.qcs";

// The defaults below are those of Rigetti's `qcs-api-client-common`.
const DEFAULT_NAME: &str = "default";
const API_URL: &str = "https://api.qcs.rigetti.com";
const GRPC_URL: &str = "https://grpc.qcs.rigetti.com";
const ISSUER: &str = "https://auth.qcs.rigetti.com/oauth2/aus8jcovzG0gW2TUG355";
const PUBLIC_CLIENT_ID: &str = "0oa3ykoirzDKpkfzk357";
const COMMAND_SECONDS: u64 = 30;

#[derive(Deserialize)]
struct SettingsFile {
    default_profile_name: Option<String>,
    profiles: Option<HashMap<String, QcsProfile>>,
    auth_servers: Option<HashMap<String, AuthServer>>,
}

#[derive(Default, Deserialize)]
struct QcsProfile {
    api_url: Option<String>,
    grpc_api_url: Option<String>,
    auth_server_name: Option<String>,
    credentials_name: Option<String>,
}

#[derive(Deserialize)]
struct AuthServer {
    client_id: String,
    issuer: String,
}

impl Default for AuthServer {
    fn default() -> Self {
        Self { client_id: PUBLIC_CLIENT_ID.to_owned(), issuer: ISSUER.to_owned() }
    }
}

#[derive(Deserialize)]
struct SecretsFile {
    #[serde(default)]
    credentials: HashMap<String, QcsCredential>,
}

/// One of these is set.
#[derive(Default, Deserialize)]
#[serde(default)]
struct QcsCredential {
    token_payload: OAuthTokens,
    client_credentials: Option<ClientCredentials>,
    externally_managed: Option<TokenCommand>,
}

/// As the secrets file and the issuer's reply both have them. A missing token is empty.
#[derive(Default, Deserialize)]
#[serde(default)]
struct OAuthTokens {
    access_token: String,
    refresh_token: Option<String>,
}

#[derive(Deserialize)]
struct ClientCredentials {
    client_id: String,
    client_secret: String,
}

/// A program that prints an access token.
#[derive(Deserialize)]
struct TokenCommand {
    command: PathBuf,
    #[serde(default)]
    args: Vec<String>,
    timeout_seconds: Option<u64>,
}

pub(super) struct QcsAccount {
    pub profile: String,
    pub api_url: String,
    pub grpc_url: Url,
    auth_server: AuthServer,
    /// `None` after a failed renewal, so that the next attempt reads the files again. Another
    /// process may have replaced the refresh token meanwhile.
    credential: RefCell<Option<QcsCredential>>,
    credentials_name: String,
    secrets_path: PathBuf,
}

impl TokenSource for QcsAccount {
    const REALM: &str = "QCS";

    fn sign_in(&self, http: &Http) -> Result<AccessToken, CallFault> {
        let mut credential = match self.credential.take() {
            Some(known) => known,
            None => Self::load(Some(&self.profile))?.credential.take().unwrap_or_default(),
        };
        // The request that needs the token was not refused, and a later sign-in may pass.
        credential.token_payload = self.renew(http, &credential).map_err(|fault| match fault {
            _ if fault.is_refusal() => CallFault { kind: FaultKind::Unauthorised, ..fault },
            _ => fault,
        })?;
        let token = credential.token();
        self.credential.replace(Some(credential));
        Ok(token)
    }
}

impl QcsAccount {
    pub(super) fn load(profile: Option<&String>) -> Result<Self> {
        let (settings, _): (SettingsFile, _) =
            read_file("QCS_SETTINGS_FILE_PATH", "settings.toml").map_err(unusable)?;
        let (mut secrets, secrets_path): (SecretsFile, _) =
            read_file("QCS_SECRETS_FILE_PATH", "secrets.toml").map_err(unusable)?;
        let or_default = |name: Option<String>| name.unwrap_or(DEFAULT_NAME.to_owned());
        let name = profile.cloned().or_else(|| variable("QCS_PROFILE_NAME"));
        let name = or_default(name.or(settings.default_profile_name));
        let profile = section(settings.profiles, "profile", &name)?;
        let auth_server_name = or_default(profile.auth_server_name);
        let credentials_name = or_default(profile.credentials_name);
        let credential = secrets.credentials.remove(&credentials_name).unwrap_or_default();
        let api_url = variable("QCS_SETTINGS_APPLICATIONS_API_URL").or(profile.api_url);
        let grpc_url = variable("QCS_SETTINGS_APPLICATIONS_GRPC_URL").or(profile.grpc_api_url);
        Ok(Self {
            profile: name,
            auth_server: section(settings.auth_servers, "auth server", &auth_server_name)?,
            api_url: base_url(api_url.as_deref().unwrap_or(API_URL))?,
            grpc_url: secure_url(grpc_url.as_deref().unwrap_or(GRPC_URL))?,
            credential: RefCell::new(Some(credential)),
            credentials_name,
            secrets_path,
        })
    }

    /// The access token in the secrets file, which may have expired.
    pub(super) fn saved_token(&self) -> Option<AccessToken> {
        self.credential.borrow().as_ref().map(QcsCredential::token)
    }

    /// A gateway's address, if the token may go there: it must be in the domain of the service that
    /// named it.
    pub(super) fn trusted(&self, gateway: &str) -> Result<Url> {
        let (gateway, api) = (secure_url(gateway)?, &self.api_url);
        if shares_domain(&gateway, &secure_url(api)?) || shares_domain(&gateway, &self.grpc_url) {
            return Ok(gateway);
        }
        let host = gateway.authority();
        Err(Error::provider(format!("the gateway {host} is outside the domain of {api}")))
    }

    fn renew(&self, http: &Http, credential: &QcsCredential) -> Result<OAuthTokens, CallFault> {
        if let Some(command) = &credential.externally_managed {
            return Ok(OAuthTokens { access_token: command.run(http)?, refresh_token: None });
        }
        if let Some(ClientCredentials { client_id, client_secret }) = &credential.client_credentials
        {
            let basic = BASE64_STANDARD.encode(format!("{client_id}:{client_secret}"));
            http.conceal(client_secret);
            http.conceal(&basic);
            let call = self.token_call(http)?.header("authorization", &format!("Basic {basic}"));
            return request_tokens(http, call.form(&[("grant_type", "client_credentials")]));
        }
        let refresh_token = credential.token_payload.refresh_token.as_deref();
        let Some(refresh_token) = refresh_token.filter(|token| !token.is_empty()) else {
            let cause = "the QCS profile has no valid token, and none to renew it with";
            return Err(Error::input(cause).with_hint(SET_UP).into());
        };
        http.conceal(refresh_token);
        let call = self.token_call(http)?.form(&[
            ("grant_type", "refresh_token"),
            ("client_id", &self.auth_server.client_id),
            ("refresh_token", refresh_token),
        ]);
        let mut tokens = request_tokens(http, call)?;
        let refresh_token = tokens.refresh_token.get_or_insert_with(|| refresh_token.to_owned());
        // A secrets file that cannot be written does not spoil the new token.
        let _ = self.save(&tokens.access_token, refresh_token);
        Ok(tokens)
    }

    /// A request to the token endpoint, which OpenID Connect discovery finds.
    fn token_call(&self, http: &Http) -> Result<HttpCall, CallFault> {
        #[derive(Deserialize)]
        struct OpenIdConfiguration {
            issuer: String,
            token_endpoint: String,
        }
        let issuer = base_url(&self.auth_server.issuer)?;
        let call = HttpCall::new(Method::GET, format!("{issuer}/.well-known/openid-configuration"));
        let found: OpenIdConfiguration =
            http.call(call.header("accept", "application/json"))?.json()?;
        if base_url(&found.issuer).ok().as_ref() != Some(&issuer) {
            let cause = format!("{issuer} names another issuer");
            return Err(CallFault::new(FaultKind::Unauthorised, cause));
        }
        Ok(HttpCall::new(Method::POST, found.token_endpoint))
    }

    /// Replaces the secrets file in one step, and keeps its comments, permissions and links.
    fn save(&self, access_token: &str, refresh_token: &str) -> io::Result<()> {
        let path = self.secrets_path.canonicalize()?;
        let permissions = path.metadata()?.permissions();
        let read_only = variable("QCS_SECRETS_READ_ONLY").unwrap_or_default().to_lowercase();
        if permissions.readonly() || ["true", "yes", "1"].contains(&&*read_only) {
            return Ok(());
        }
        let mut secrets: toml_edit::DocumentMut =
            std::fs::read_to_string(&path)?.parse().map_err(io::Error::other)?;
        let tokens = ["credentials", &self.credentials_name, "token_payload"]
            .into_iter()
            .try_fold(secrets.as_item_mut(), |table, key| table.get_mut(key))
            .filter(|tokens| tokens.is_table_like())
            .ok_or(io::ErrorKind::NotFound)?;
        tokens["access_token"] = access_token.into();
        tokens["refresh_token"] = refresh_token.into();
        tokens["updated_at"] = jiff::Timestamp::now().to_string().into();
        risqc_files::output::replace(&path, secrets.to_string().as_bytes(), Some(permissions))
    }
}

impl QcsCredential {
    /// A token whose expiry cannot be read is renewed before each call.
    fn token(&self) -> AccessToken {
        let secret = self.token_payload.access_token.clone();
        AccessToken { renew_at: expiry(&secret).unwrap_or(UNIX_EPOCH), secret }
    }
}

impl TokenCommand {
    fn run(&self, http: &Http) -> Result<String, CallFault> {
        let seconds = self.timeout_seconds.unwrap_or(COMMAND_SECONDS);
        let mut command = tokio::process::Command::new(&self.command);
        command.args(&self.args).stdin(Stdio::null()).kill_on_drop(true);
        let ended = http.block_on(async {
            tokio::time::timeout(Duration::from_secs(seconds), command.output()).await
        });
        let cause = match ended {
            Err(_) => format!("gave no token within {seconds} s"),
            Ok(Err(cause)) => format!("cannot be run: {cause}"),
            Ok(Ok(output)) if !output.status.success() => {
                let complaint = String::from_utf8_lossy(&output.stderr);
                format!("failed with {}: {complaint}", output.status)
            }
            Ok(Ok(output)) => match str::from_utf8(&output.stdout).map(str::trim) {
                Ok("") | Err(_) => "printed no token".to_owned(),
                Ok(token) => return Ok(token.to_owned()),
            },
        };
        let cause = http.redacted(&format!("{} {cause}", self.command.display()));
        Err(CallFault::new(FaultKind::Unauthorised, cause))
    }
}

fn unusable(error: Error) -> Error {
    error.within("there is no usable QCS account").with_hint(SET_UP)
}

/// Reads the file that a variable names, or else the one of this name in `~/.qcs`.
fn read_file<T: DeserializeOwned>(path_variable: &str, name: &str) -> Result<(T, PathBuf)> {
    let path = match variable(path_variable).as_deref().map(shellexpand::env) {
        Some(Ok(path)) => PathBuf::from(&*path),
        Some(Err(cause)) => refuse!("{path_variable} cannot be expanded: {cause}"),
        None => dirs::home_dir().unwrap_or("~".into()).join(".qcs").join(name),
    };
    match toml::from_str(&risqc_files::text::read(&path)?) {
        Ok(contents) => Ok((contents, path)),
        // The parser's message quotes the line at fault, which may hold a token.
        Err(_) => refuse!("{} is not valid", path.display()),
    }
}

/// The section of this name. A file with no section of the kind has one by default.
fn section<T: Default>(all: Option<HashMap<String, T>>, kind: &str, name: &str) -> Result<T> {
    let mut all = all.unwrap_or_else(|| [(DEFAULT_NAME.to_owned(), T::default())].into());
    let absent = || unusable(Error::input(format!("the settings have no {kind} {name:?}")));
    all.remove(name).ok_or_else(absent)
}

fn request_tokens(http: &Http, call: HttpCall) -> Result<OAuthTokens, CallFault> {
    let tokens: OAuthTokens = http.call(call)?.json()?;
    match tokens.access_token.is_empty() {
        true => Err(CallFault::garbled("it holds no access token")),
        false => Ok(tokens),
    }
}

/// When a JSON Web Token expires. Its signature is the service's concern.
fn expiry(token: &str) -> Option<SystemTime> {
    let claims = BASE64_URL_SAFE_NO_PAD.decode(token.split('.').nth(1)?).ok()?;
    let seconds = serde_json::from_slice::<Value>(&claims).ok()?["exp"].as_f64()?;
    UNIX_EPOCH.checked_add(Duration::try_from_secs_f64(seconds).ok()?)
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
