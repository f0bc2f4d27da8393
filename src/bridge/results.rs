//! From the raw results of a job's parts to the shots of each of its programs.

use std::collections::BTreeMap;
use std::fs;

use itertools::{Itertools, izip};
use risqc_base::{Error, Result};
use risqc_compiler::counts::Outcome;
use risqc_compiler::decode;
use risqc_compiler::manifest::Manifest;
use risqc_model::shots::{Provenance, Shots};
use risqc_simulators::angles::Angles;

use super::jobs::StoredJob;
use super::provider::DecodedResult;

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
    provenance: Provenance,
    warnings: Vec<String>,
}

/// Each circuit of a job that has ended, in order.
fn circuit_results(job: &StoredJob) -> Result<Vec<CircuitResult>> {
    let (record, sources) = (&job.record, job.record.sources());
    let mut results = BTreeMap::new();
    for (at, part) in record.parts.iter().enumerate() {
        let Some(path) = job.result_file(at) else { continue };
        let (manifests, request) = (job.manifests(at)?, job.request(at)?);
        let DecodedResult { outcomes, provenance, warnings } = fs::read(&path)
            .map_err(|cause| Error::system(cause.to_string()))
            .and_then(|raw| record.provider.read(&raw, &request, &manifests))
            .map_err(|error| {
                error.within(path.display()).and_hint("delete it to fetch it again")
            })?;
        let provenances = provenance.into_iter().chain(std::iter::repeat(Provenance::default()));
        for (&circuit, manifest, outcome, provenance) in
            izip!(&part.circuits, manifests, outcomes, provenances)
        {
            if sources[circuit] == Ok(at) {
                let warnings = warnings.clone();
                results.insert(circuit, CircuitResult { manifest, outcome, provenance, warnings });
            }
        }
    }
    for (circuit, why) in record.missing() {
        let (manifest, (provenance, warnings)) = (job.manifest(circuit)?, Default::default());
        results
            .insert(circuit, CircuitResult { manifest, outcome: Err(why), provenance, warnings });
    }
    if results.len() != record.circuits() {
        return Err(Error::system(format!("a result of job {} is gone from its folder", job.id)));
    }
    Ok(results.into_values().collect())
}

/// Pools the circuits of one program, which was to get `asked` shots.
fn pool(circuits: &mut [CircuitResult], name: &str, asked: u64) -> Result<Measured> {
    let mut warnings = circuits.iter().flat_map(|it| it.warnings.clone()).unique().collect_vec();
    let Manifest { source, angles, copies, .. } = circuits[0].manifest.clone();
    let problem = circuits[0].manifest.problem(&mut warnings)?;
    let shots = match circuits.iter().find(|it| it.outcome.is_ok()).map(|it| it.provenance) {
        None => Err(circuits[0].outcome.clone().err().unwrap_or_default()),
        Some(provenance) => {
            let counted =
                circuits.iter_mut().filter_map(|CircuitResult { manifest, outcome, .. }| {
                    Some((&*manifest, std::mem::take(outcome.as_mut().ok()?)))
                });
            let mut shots = decode::shots(&problem, counted.collect(), false)?;
            shots.provenance = provenance;
            warnings.extend_from_slice(shots.warnings());
            let returned = shots.count() / copies as u64;
            warnings.extend((returned != asked).then(|| {
                format!("the provider returned {returned} shots, where {asked} were asked for")
            }));
            Ok(shots)
        }
    };
    Ok(Measured { name: name.to_owned(), source, angles: Some(angles), shots, warnings })
}

pub(super) fn read(job: &StoredJob) -> Result<Vec<Measured>> {
    let (record, mut results) = (&job.record, circuit_results(job)?);
    let programs = results.chunks_mut(record.randomizations).zip(record.names());
    programs.map(|(circuits, name)| pool(circuits, name, record.shots)).collect()
}
