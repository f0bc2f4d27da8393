//! What makes two commands the same job.

use itertools::Itertools;
use risqc_compiler::Program;
use risqc_files::json::drop_nulls;
use risqc_files::text::hex;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::provider::{Login, Provider, RunOptions};

/// A name that two commands share exactly when they ask for the same job. It starts the job's id.
pub(crate) fn fingerprint(
    provider: Provider,
    login: &Login,
    backend: &str,
    shots: u64,
    programs: &[Program],
    options: &RunOptions,
) -> String {
    let RunOptions { ibm_program, max_seconds, s3, rep_delay, tags, reservation, debias, .. } =
        options;
    let mut settings = vec![json!(ibm_program.unwrap_or_default()), json!(max_seconds), json!(s3)];
    // Each later option counts only if it is given, so that older jobs keep their names.
    let later = [
        rep_delay.map(|seconds| json!({"rep_delay": seconds})),
        (!tags.is_empty()).then(|| json!({"tags": tags.iter().sorted().dedup().collect_vec()})),
        reservation.as_ref().map(|arn| json!({"reservation": arn})),
        debias.then(|| json!("debias")),
        options.decouple.then(|| json!("decouple")),
        options
            .twirl
            .then(|| json!({"twirl": options.randomizations(shots), "seed": options.seed})),
    ];
    settings.extend(later.into_iter().flatten());
    // A channel and its multiples share one program, and differ in the powers that it stands for.
    let meaning = |program: &Program| json!([program.manifest.problem, program.manifest.readout]);
    let digest = |program: &Program| {
        hex(&Sha256::digest(json!([program.text, meaning(program)]).to_string()))
    };
    let (text, meaning) = match programs {
        [only] => (json!(only.text), meaning(only)),
        _ => (json!(programs.iter().map(digest).collect_vec()), json!(null)),
    };
    // One AWS account goes by many profiles and keys, and no change among them may make a new job.
    let place = if provider == Provider::Braket { login.endpoint.clone() } else { login.place() };
    let request = json!([place, backend, shots, settings, text, meaning]);
    let digest = Sha256::digest(request.to_string());
    format!("{provider}-{}", hex(&digest[..6]))
}

/// The same for a loop. Its limits may be raised, so they are no part of its name.
pub(crate) fn loop_fingerprint(
    provider: Provider,
    login: &Login,
    backend: &str,
    shots: u64,
    settings: &Value,
    options: &RunOptions,
) -> String {
    let options = RunOptions { max_seconds: None, ..options.clone() };
    let of_jobs = fingerprint(provider, login, backend, shots, &[], &options);
    let mut whole = json!([of_jobs, settings, options.noisy, options.idle]);
    // An option that a later release adds must not rename a loop that does not use it.
    drop_nulls(&mut whole);
    format!("{provider}-loop-{}", hex(&Sha256::digest(whole.to_string())[..6]))
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;
    use crate::jobs::JobRecord;

    #[test]
    fn a_released_job_keeps_its_name_and_each_later_option_makes_another() {
        let jobs = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/released/0.1/home/jobs");
        for id in ["braket-d2ea93c4040f-1", "ibm-7a3505c1adfa-1", "qcs-042641dc531a-1"] {
            let JobRecord { provider, login, backend, shots, .. } =
                JobRecord::read(&jobs.join(id).join("job.json")).unwrap();
            let programs = [Program::load(jobs.join(id).join("program.txt")).unwrap()];
            let name =
                |run: RunOptions| fingerprint(provider, &login, &backend, shots, &programs, &run);
            let usual = RunOptions::default;
            let tagged = |tags: &[&str]| {
                name(RunOptions { tags: tags.iter().map(|&tag| tag.into()).collect(), ..usual() })
            };
            assert_eq!(name(usual()) + "-1", id);
            assert_eq!(tagged(&["a", "b"]), tagged(&["b", "a", "a"]));
            let names = [
                name(usual()),
                tagged(&["a"]),
                name(RunOptions { rep_delay: Some(0.0), ..usual() }),
                name(RunOptions { reservation: Some("a".into()), ..usual() }),
                name(RunOptions { decouple: true, ..usual() }),
                name(RunOptions { twirl: true, ..usual() }),
                name(RunOptions { twirl: true, seed: 1, ..usual() }),
                name(RunOptions { debias: true, ..usual() }),
            ];
            assert!(names.iter().all_unique());
        }
    }
}
