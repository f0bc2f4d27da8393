//! From measured bits to the shots of the logical qubits.

use itertools::Itertools;
use risqc_base::{Result, refuse};
use risqc_model::estimate::Estimate;
use risqc_model::problem::Problem;
use risqc_model::shots::Shots;
use risqc_model::tally::Tally;

use super::circuit::MeasuredBit;
use super::counts::correction::Correction;
use super::manifest::Manifest;
use super::placed::{read_out, toggled};

/// The most multiplications that a correction may take: about a minute of one core.
const MAX_WORK: f64 = 2e11;

/// Pools the counts of at least one circuit, and those of its copies. The circuits differ at most in
/// a twirl. If their manifests give the read-out errors, the mean is also corrected for those.
///
/// `was_flipped` says that the provider flipped bits of its own choice before it measured them.
pub fn shots(problem: &Problem, runs: Vec<(&Manifest, Tally)>, was_flipped: bool) -> Result<Shots> {
    let first = runs[0].0;
    let is_alike = |(other, _): &(&Manifest, _)| {
        (&other.readout, &other.measured) == (&first.readout, &first.measured)
            && other.flipped.iter().all(|&bit| bit < first.measured.len())
    };
    if !runs.iter().all(is_alike) {
        refuse!("the manifests of a program's randomisations do not agree");
    }
    let maps = first.readout.chunks(problem.qubits()).collect_vec();
    let total: u128 = runs.iter().map(|(_, tally)| tally.count()).sum();
    if total * maps.len() as u128 > u64::MAX.into() {
        refuse!("it holds more shots than can be counted");
    }
    let corrected = corrected(problem, &runs, was_flipped);
    let mut logical = Tally::default();
    for (manifest, counted) in runs {
        logical.add_images(&counted, |bits| {
            let bits = toggled(bits.clone(), &manifest.flipped);
            maps.iter().map(move |map| read_out(map, &bits))
        });
    }
    let Some(mut shots) = Shots::counted(problem, logical) else {
        refuse!("it holds no shots"; r#"counts look like {{"0110": 17, "1011": 4}}"#);
    };
    first.describe_circuit(&mut shots);
    match corrected {
        Ok(mean) => shots.corrected_mean_cost = mean,
        Err(why) => {
            shots.warnings.push(format!("the mean is not corrected for read-out errors: {why}"))
        }
    }
    let qubits = |map: &&[Vec<MeasuredBit>]| {
        map.iter().flatten().map(|bit| first.layout[bit.0].0).sorted().dedup().collect()
    };
    Ok(shots.of_copies(maps.iter().map(qubits).collect()))
}

fn corrected(
    problem: &Problem,
    runs: &[(&Manifest, Tally)],
    was_flipped: bool,
) -> Result<Option<Estimate>, String> {
    let Manifest { readout, readout_errors: Some(errors), layout, .. } = runs[0].0 else {
        return Ok(None);
    };
    if was_flipped {
        return Err(
            "the correction depends on whether a 0 or a 1 was measured, and the provider flipped bits before measuring"
                .to_owned(),
        );
    }
    let cost = problem.hamiltonian().map_err(|error| error.cause().to_owned())?;
    let correction = Correction::new(cost, readout, errors)
        .map_err(|bit| format!("qubit {} is misread about as often as not", layout[bit].0))?;
    // Equal outcomes are taken once, and in an order that does not depend on the provider's.
    let distinct = runs.iter().map(|(_, tally)| tally.totals()).collect_vec();
    if distinct.iter().map(Vec::len).sum::<usize>() as f64 * correction.work() as f64 > MAX_WORK {
        return Err("that would take too long for so many terms and shots".to_owned());
    }
    let costs = distinct
        .iter()
        .zip(runs)
        .flat_map(|(counted, (it, _))| correction.costs(counted, &it.flipped))
        .collect_vec();
    Ok(Some(Estimate::of_counted(costs.iter().copied())).filter(|mean| mean.value.is_finite()))
}
