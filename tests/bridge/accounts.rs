//! Each vendor's own variables and files are read, and their secrets go nowhere else.
//!
//! Every command in this suite is also searched for secrets, which the mocks echo in their errors.

use serde_json::json;

use crate::mock::{Fault, SECRET, Step, VENDORS, Vendor, braket, ibm, qcs};
use crate::user::{User, text};

fn list(user: &User) -> String {
    format!("devices --provider {}", user.vendor)
}

#[test]
fn a_missing_account_is_named_with_the_way_to_make_one() {
    for (vendor, way) in VENDORS.into_iter().zip(["QISKIT_IBM_TOKEN", "aws configure", "~/.qcs"]) {
        let mut user = User::new(vendor);
        user.env.retain(|name, _| !name.contains("TOKEN") && !name.contains("KEY"));
        std::fs::remove_file(user.path(".qcs/secrets.toml")).unwrap();
        user.fails(&list(&user), 2, &[way]);
        assert!(user.world().steps.is_empty());
    }
}

#[test]
fn wrong_credentials_are_reported_and_not_shown() {
    for (vendor, word) in VENDORS.into_iter().zip(["could not be found", "signature", "400"]) {
        let mut user = User::new(vendor);
        let wrong = format!("wrong-{SECRET}");
        user.env.extend(
            ["QISKIT_IBM_TOKEN", "AWS_SECRET_ACCESS_KEY"].map(|name| (name, wrong.clone())),
        );
        user.write_qcs_tokens(&qcs::access_token(0), &wrong);
        user.fails(&list(&user), 1, &[word]);
    }
}

#[test]
fn a_damaged_file_of_secrets_is_not_quoted() {
    let files = [
        (".qiskit/qiskit-ibm.json", format!(r#"{{"lab": {{"token": {SECRET}}}}}"#)),
        (".aws/credentials", format!("[default]\naws_secret_access_key {SECRET}\n")),
        (
            ".qcs/secrets.toml",
            format!("[credentials.lab.token_payload]\naccess_token = {SECRET}'\n"),
        ),
    ];
    for (vendor, (name, contents)) in VENDORS.into_iter().zip(files) {
        let mut user = User::new(vendor);
        user.env.retain(|name, _| !name.contains("TOKEN") && !name.contains("KEY"));
        user.write(name, contents);
        user.fails(&list(&user), 2, &["error"]);
    }
}

#[test]
fn qiskits_saved_accounts_are_used_and_remembered_by_their_jobs() {
    let mut user = User::with_program(Vendor::Ibm);
    user.env.retain(|name, _| !name.starts_with("QISKIT"));
    let account = |key: &str, instance: Option<&str>| json!({"channel": "ibm_quantum_platform", "token": key, "instance": instance});
    let accounts = json!({
        "default-ibm-quantum-platform": account("revoked", Some(ibm::CRN)),
        "by-crn": account(ibm::API_KEY, Some(ibm::CRN)),
        "by-name": account(ibm::API_KEY, Some("lab")),
        "vague": account(ibm::API_KEY, None),
        "regional": {"channel": "ibm_cloud", "token": ibm::API_KEY, "instance": "auto", "region": "eu-de"},
    });
    user.write(".qiskit/qiskit-ibm.json", accounts);
    user.fails(&list(&user), 1, &["cannot sign in to IBM Cloud"]);
    user.fails(&user.submit("--yes --account by_crn"), 2, &["did you mean by-crn"]);
    user.fails(&user.submit("--yes --account vague"), 2, &[ibm::CRN, "(paid)"]);
    let job = user.json(&user.submit("--yes --account by-name"));
    for same in ["by-crn", "regional"] {
        assert_eq!(user.json(&user.submit(&format!("--yes --account {same}")))["id"], job["id"]);
    }
    assert_eq!(user.json(&format!("jobs result {} --wait", text(&job["id"])))["shots"], 4096);

    user.env.remove("GLOBAL_SEARCH_URL");
    user.fails(&user.submit("--yes --account vague"), 2, &["QISKIT_IBM_INSTANCE"]);
}

#[test]
fn saved_plans_and_tags_rule_instances_out() {
    let mut user = User::with_program(Vendor::Ibm);
    user.env.retain(|name, _| !name.starts_with("QISKIT"));
    let save = |mut account: serde_json::Value| {
        (account["channel"], account["token"]) = ("ibm_cloud".into(), ibm::API_KEY.into());
        user.write(".qiskit/qiskit-ibm.json", json!({"mine": account}));
    };
    for filters in [
        json!({"tags": ["Team", "RIS"]}),
        json!({"plans_preference": ["premium", "Open", "pay-as-you-go"]}),
        json!({"plans_preference": ["pay-as-you-go", "open"], "region": "eu-de"}),
        // As in Qiskit, an instance that is named is not filtered.
        json!({"plans_preference": ["premium"], "instance": "lab"}),
    ] {
        save(filters);
        let quote = user.json(&user.submit("--dry-run"));
        assert!([ibm::CRN, "(lab", "mine"].iter().all(|part| text(&quote["payer"]).contains(part)));
    }
    for (filters, cause) in [
        (json!({"plans_preference": ["premium"], "region": "eu-de"}), "no instance matches"),
        (json!({"tags": ["other"], "region": "eu-de"}), "no instance matches"),
        (json!({"tags": ["ris"], "plans_preference": ["pay-as-you-go"]}), "no instance matches"),
        (json!({"tags": ["team"]}), "exactly one"),
        (json!({"tags": "ris", "region": "eu-de"}), "not a list"),
    ] {
        save(filters);
        user.fails(&user.submit("--yes"), 2, &[cause]);
    }
    assert_eq!(user.world().count(Step::Create), 0);
}

#[test]
fn aws_profiles_rank_as_in_boto3() {
    let mut user = User::with_program(Vendor::Braket);
    let profile = |name: &str, secret: &str| {
        let (key, token) = (braket::ACCESS_KEY, braket::SESSION_TOKEN);
        format!(
            "[{name}]\naws_access_key_id = {key}\naws_secret_access_key = {secret}\naws_session_token = {token}\n"
        )
    };
    let others = profile("default", "another-accounts") + &profile("home", "another-accounts");
    user.write(".aws/credentials", others + &profile("lab", braket::SECRET_KEY));
    let payer = |user: &User, more: &str| {
        user.json(&user.submit(&format!("--dry-run {more}")))["payer"].clone()
    };
    let through_lab = "AWS account 123456789012, through the profile lab";

    user.env.insert("AWS_DEFAULT_PROFILE", "home".into());
    assert_eq!(payer(&user, ""), "AWS account 123456789012");
    user.env.retain(|name, _| !name.contains("TOKEN") && !name.contains("KEY"));
    assert_eq!(payer(&user, "--account lab"), through_lab);
    user.env.insert("AWS_DEFAULT_PROFILE", "lab".into());
    assert_eq!(payer(&user, ""), through_lab);
    user.env.insert("AWS_PROFILE", "home".into());
    assert_eq!(payer(&user, ""), through_lab);

    user.env.insert("AWS_CA_BUNDLE", "ris.qasm".into());
    user.fails(&list(&user), 2, &["AWS_CA_BUNDLE", "no certificates"]);
}

#[test]
fn an_aws_profile_gives_keys_and_endpoints() {
    let mut user = User::with_program(Vendor::Braket);
    let keys = format!(
        "[lab]\naws_access_key_id = {}\naws_secret_access_key = {}\naws_session_token = {}\n",
        braket::ACCESS_KEY,
        braket::SECRET_KEY,
        braket::SESSION_TOKEN
    );
    user.write(".aws/credentials", keys);
    let services = format!("[services mock]\nbraket =\n  endpoint_url = {}\n", user.mock.url);
    let elsewhere = user.env.remove("AWS_ENDPOINT_URL").unwrap() + "/elsewhere";
    let profile = format!("[profile lab]\nendpoint_url = {elsewhere}\nservices = mock\n");
    user.write(".aws/config", profile + &services);
    user.env.insert("AWS_SECRET_ACCESS_KEY", "another-accounts".into());
    // A profile that is named outright outranks the environment's keys.
    let job = user.json(&user.submit("--yes --account lab"));
    assert_eq!(user.json(&format!("jobs status {}", text(&job["id"])))["status"], "running");

    user.env.retain(|name, _| !name.contains("TOKEN") && !name.contains("KEY"));
    user.env.insert("AWS_PROFILE", "lab".into());
    assert_eq!(user.json(&user.submit("--yes"))["id"], job["id"]);
}

#[test]
fn another_way_into_an_aws_account_makes_no_second_job() {
    let mut user = User::with_program(Vendor::Braket);
    let job = user.json(&user.submit("--yes"));
    // A profile that holds no keys leaves them to the container's role.
    user.env.retain(|name, _| !name.contains("TOKEN") && !name.contains("KEY"));
    user.write(".aws/config", "[profile lab]\nregion = eu-north-1\n");
    user.env.insert("AWS_CONTAINER_CREDENTIALS_FULL_URI", format!("{}/role", user.mock.url));
    assert_eq!(user.json(&user.submit("--yes --account lab"))["id"], job["id"]);
    assert_eq!(user.world().jobs.len(), 1);
}

#[test]
fn ibm_tokens_are_reused_until_they_age_or_are_turned_down() {
    let sign_ins = |prepare: fn(&mut crate::mock::World)| {
        let user = User::with_program(Vendor::Ibm);
        prepare(&mut user.world());
        user.json(&user.submit("--yes --wait --shots 10"));
        let world = user.world();
        (world.count(Step::SignIn), world.steps.len())
    };
    assert_eq!(sign_ins(|_| ()).0, 1);
    assert_eq!(sign_ins(|world| world.inject(Step::Status, &[Fault::Refuse(401)])).0, 2);
    let (count, requests) = sign_ins(|world| world.token_seconds = 0);
    assert_eq!(2 * count, requests);
}

#[test]
fn renewed_qcs_tokens_go_back_to_rigettis_file() {
    let mut user = User::new(Vendor::Qcs);
    user.json(&list(&user));
    user.json(&list(&user));
    let saved = user.read(".qcs/secrets.toml");
    assert!(saved.contains(&qcs::refresh_token(1)) && user.world().tokens == 1);

    user.env.insert("QCS_SECRETS_READ_ONLY", "true".into());
    user.world().inject(Step::Devices, &[Fault::Refuse(401)]);
    user.json(&list(&user));
    assert!(user.read(".qcs/secrets.toml") == saved && user.world().tokens == 2);
}

#[test]
fn a_renewal_keeps_the_rest_of_the_qcs_secrets_file_for_rigettis_tools() {
    use qcs_api_client_common::configuration::secrets::{Credential, Secrets};
    use std::os::unix::fs::PermissionsExt;

    let user = User::new(Vendor::Qcs);
    let (link, file) = (user.path(".qcs/secrets.toml"), user.path("kept.toml"));
    let other = "# The other lab\n[credentials.other.token_payload]\nrefresh_token = 'x'\n";
    user.write("kept.toml", user.read(".qcs/secrets.toml") + other);
    std::fs::set_permissions(&file, PermissionsExt::from_mode(0o640)).unwrap();
    std::fs::remove_file(&link).unwrap();
    std::os::unix::fs::symlink(&file, &link).unwrap();
    user.json(&list(&user));

    assert!(link.is_symlink() && user.read("kept.toml").ends_with(other));
    assert_eq!(file.metadata().unwrap().permissions().mode() & 0o777, 0o640);
    let secrets = Secrets::load_from_path(&link).unwrap();
    let Credential::TokenPayload(tokens) = &secrets.credentials["lab"] else { panic!() };
    assert_eq!(tokens.access_token, Some(qcs::access_token(1).into()));
    assert!(tokens.updated_at.is_some());
}

#[test]
fn a_qcs_token_may_come_from_client_credentials_or_from_a_program() {
    let user = User::new(Vendor::Qcs);
    let write = |text: String| user.write(".qcs/secrets.toml", format!("[credentials.lab.{text}"));
    write(format!("client_credentials]\nclient_id = 'machine'\nclient_secret = '{SECRET}'"));
    user.json(&list(&user));
    write(format!("externally_managed]\ncommand = 'echo'\nargs = ['{}']", qcs::access_token(1)));
    user.json(&list(&user));
    assert!(user.world().tokens == 1 && !user.read(".qcs/secrets.toml").contains("token_payload"));

    write("externally_managed]\ncommand = 'false'".to_owned());
    user.fails(&list(&user), 1, &["cannot sign in to QCS", "false failed"]);
    write("externally_managed]\ncommand = 'sleep'\nargs = ['9']\ntimeout_seconds = 0".to_owned());
    user.fails(&list(&user), 1, &["no token within 0 s"]);
}

#[test]
fn a_redirect_is_not_followed() {
    for (vendor, step) in [(Vendor::Ibm, Step::SignIn), (Vendor::Braket, Step::Device)] {
        let user = User::with_program(vendor);
        user.world().inject(step, &[Fault::Refuse(307); 100]);
        let backend = if vendor == Vendor::Ibm { ibm::DEVICE } else { braket::ARN };
        user.fails(&user.submit(&format!("--yes --backend {backend}")), 1, &["307"]);
        // The mock would note a request for the new address as another step.
        assert!(user.world().steps.iter().all(|&seen| seen == step));
    }
}
