//! From the raw results of a job's parts to the shots of each of its programs.

use std::fs;

use itertools::Itertools;

use super::jobs::StoredJob;
use super::tally::Tally;
use crate::compiler::counts::Outcome;
use crate::compiler::manifest::Manifest;
use crate::{Angles, Error, Result};

/// What one program gave, with one set of angles.
pub(crate) struct Measured {
    /// The program's name.
    pub name: String,
    /// What its problem was read from.
    pub source: String,
    pub angles: Option<Angles>,
    /// Its shots, or why it has none.
    pub tally: Result<Tally, String>,
    pub warnings: Vec<String>,
}

/// A circuit's manifest and outcome, with what its provider had to say.
struct Run {
    manifest: Manifest,
    outcome: Outcome,
    warnings: Vec<String>,
}

/// Each circuit of a job that has ended.
fn runs(job: &StoredJob) -> Result<Vec<Run>> {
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
                runs.push((circuit, Run { manifest, outcome, warnings: reading.warnings.clone() }));
            }
        }
    }
    for (circuit, why) in record.missing() {
        let manifest = job.manifest(circuit)?;
        runs.push((circuit, Run { manifest, outcome: Err(why), warnings: Vec::new() }));
    }
    if runs.len() != record.circuits() {
        return Err(Error::system(format!("a result of job {} is gone from its folder", job.id)));
    }
    Ok(runs.into_iter().sorted_by_key(|(circuit, _)| *circuit).map(|(_, run)| run).collect())
}

pub(super) fn read(job: &StoredJob) -> Result<Vec<Measured>> {
    let record = &job.record;
    let of_program = |(runs, name): (&mut [Run], &String)| {
        let mut warnings = runs.iter().flat_map(|run| run.warnings.clone()).unique().collect_vec();
        let Manifest { source, angles, copies, .. } = runs[0].manifest.clone();
        let problem = runs[0].manifest.problem(&mut warnings)?;
        let (counted, mut failures): (Vec<_>, Vec<_>) = (runs.iter_mut())
            .map(|Run { manifest, outcome, .. }| {
                outcome
                    .as_mut()
                    .map(|counted| (&*manifest, std::mem::take(counted)))
                    .map_err(|why| why.clone())
            })
            .partition_result();
        let tally = match counted.is_empty() {
            true => Err(failures.remove(0)),
            false => Ok(Tally::new(&problem, counted, &mut warnings)?),
        };
        let returned = tally.as_ref().ok().map(|tally| tally.shots.count() / copies as u64);
        if let Some(returned) = returned.filter(|&returned| returned != record.shots) {
            let asked = record.shots;
            warnings.push(format!(
                "the provider returned {returned} shots, where {asked} were asked for"
            ));
        }
        Ok(Measured { name: name.clone(), source, angles: Some(angles), tally, warnings })
    };
    runs(job)?.chunks_mut(record.randomizations).zip(record.names()).map(of_program).collect()
}
