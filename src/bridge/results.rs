//! From the raw results of a job's parts to the shots of each of its programs.

use std::fs;

use itertools::Itertools;

use super::jobs::StoredJob;
use risqc_base::{Error, Result};
use risqc_compiler::counts::Outcome;
use risqc_compiler::decode;
use risqc_compiler::manifest::Manifest;
use risqc_model::shots::{Shots, ShotsOrigin};
use risqc_simulators::angles::Angles;

/// What one program gave, with one set of angles.
pub struct Measured {
    /// The program's name.
    pub name: String,
    /// What its problem was read from.
    pub source: String,
    pub angles: Option<Angles>,
    /// Its shots, or why it has none.
    pub shots: Result<Shots, String>,
    pub warnings: Vec<String>,
}

/// A circuit's manifest and outcome, with what its provider had to say.
struct CircuitResult {
    manifest: Manifest,
    outcome: Outcome,
    origin: ShotsOrigin,
    warnings: Vec<String>,
}

/// Each circuit of a job that has ended.
fn runs(job: &StoredJob) -> Result<Vec<CircuitResult>> {
    let (record, sources) = (&job.record, job.record.sources());
    let mut runs = Vec::new();
    for (at, part) in record.parts.iter().enumerate() {
        let Some(path) = job.result_file(at) else { continue };
        let (manifests, request) = (job.manifests(at)?, job.request(at)?);
        let reading = fs::read(&path)
            .map_err(|cause| Error::system(cause.to_string()))
            .and_then(|raw| record.provider.read(&raw, &request, &manifests))
            .map_err(|error| {
                error.within(path.display()).and_hint("delete it to fetch it again")
            })?;
        for (&circuit, manifest, outcome) in
            itertools::izip!(&part.circuits, manifests, reading.outcomes)
        {
            if sources[circuit] == Ok(at) {
                runs.push((
                    circuit,
                    CircuitResult {
                        manifest,
                        outcome,
                        origin: reading.origin,
                        warnings: reading.warnings.clone(),
                    },
                ));
            }
        }
    }
    for (circuit, why) in record.missing() {
        let manifest = job.manifest(circuit)?;
        runs.push((
            circuit,
            CircuitResult {
                manifest,
                outcome: Err(why),
                origin: ShotsOrigin::default(),
                warnings: Vec::new(),
            },
        ));
    }
    if runs.len() != record.circuits() {
        return Err(Error::system(format!("a result of job {} is gone from its folder", job.id)));
    }
    Ok(runs.into_iter().sorted_by_key(|(circuit, _)| *circuit).map(|(_, run)| run).collect())
}

pub(super) fn read(job: &StoredJob) -> Result<Vec<Measured>> {
    let record = &job.record;
    let of_program = |(runs, name): (&mut [CircuitResult], &String)| {
        let mut warnings = runs.iter().flat_map(|run| run.warnings.clone()).unique().collect_vec();
        let Manifest { source, angles, copies, .. } = runs[0].manifest.clone();
        let origin =
            runs.iter().find(|run| run.outcome.is_ok()).map(|run| run.origin).unwrap_or_default();
        let problem = runs[0].manifest.problem(&mut warnings)?;
        let (counted, mut failures): (Vec<_>, Vec<_>) = (runs.iter_mut())
            .map(|CircuitResult { manifest, outcome, .. }| {
                outcome
                    .as_mut()
                    .map(|counted| (&*manifest, std::mem::take(counted)))
                    .map_err(|why| why.clone())
            })
            .partition_result();
        let shots = match counted.is_empty() {
            true => Err(failures.remove(0)),
            false => Ok(decode::shots(&problem, counted)?.with_origin(origin)),
        };
        warnings.extend(shots.iter().flat_map(Shots::warnings).cloned());
        let returned = shots.as_ref().ok().map(|shots| shots.count() / copies as u64);
        if let Some(returned) = returned.filter(|&returned| returned != record.shots) {
            let asked = record.shots;
            warnings.push(format!(
                "the provider returned {returned} shots, where {asked} were asked for"
            ));
        }
        Ok(Measured { name: name.clone(), source, angles: Some(angles), shots, warnings })
    };
    runs(job)?.chunks_mut(record.randomizations).zip(record.names()).map(of_program).collect()
}
