//! The shots of the circuits that stand for one program, pooled.

use itertools::Itertools;

use crate::base::error::refuse;
use crate::compiler::counts::Counted;
use crate::compiler::counts::correction::Correction;
use crate::compiler::manifest::Manifest;
use crate::model::shots::{Average, Shots};
use crate::{Problem, Result};

/// The most multiplications that a correction may take: about a minute of one core.
const MAX_WORK: f64 = 2e11;

pub(crate) struct Tally {
    pub shots: Shots,
    /// Their mean cost with the read-out errors undone, if the manifests give those.
    pub corrected: Option<Average>,
}

impl Tally {
    /// There is at least one run. Their circuits differ at most in a twirl.
    pub(crate) fn new(
        problem: &Problem,
        runs: Vec<(&Manifest, Counted)>,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let first = runs[0].0;
        let is_alike = |(other, _): &(&Manifest, _)| {
            (&other.readout, &other.measured) == (&first.readout, &first.measured)
                && other.flipped.iter().all(|&bit| bit < first.measured.len())
        };
        if !runs.iter().all(is_alike) {
            refuse!("the manifests of a program's randomisations do not agree");
        }
        let corrected = corrected(problem, &runs).unwrap_or_else(|why| {
            warnings.push(format!("the mean is not corrected for read-out errors: {why}"));
            None
        });
        // Each twirl inverts bits of its own. All are brought to those of the first, which undoes them.
        let mut pooled = Counted::new();
        for (manifest, mut counted) in runs {
            for (bits, _) in &mut counted {
                manifest.flipped.iter().chain(&first.flipped).for_each(|&bit| bits.toggle(bit));
            }
            pooled.append(&mut counted);
        }
        Ok(Self { shots: first.shots(problem, pooled)?, corrected })
    }
}

fn corrected(problem: &Problem, runs: &[(&Manifest, Counted)]) -> Result<Option<Average>, String> {
    let Manifest { readout, readout_errors: Some(errors), layout, .. } = runs[0].0 else {
        return Ok(None);
    };
    let cost = problem.hamiltonian().map_err(|error| error.cause().to_owned())?;
    let correction = Correction::new(cost, readout, errors)
        .map_err(|bit| format!("qubit {} is misread about as often as not", layout[bit].0))?;
    // Equal outcomes are taken once, and in an order that does not depend on the provider's.
    let distinct = runs.iter().map(|(_, counted)| {
        let sorted = counted.iter().map(|(bits, count)| (bits, *count)).sorted_unstable();
        sorted
            .coalesce(
                |a, b| if a.0 == b.0 { Ok((a.0, a.1.saturating_add(b.1))) } else { Err((a, b)) },
            )
            .collect_vec()
    });
    let distinct = distinct.collect_vec();
    if distinct.iter().map(Vec::len).sum::<usize>() as f64 * correction.work() as f64 > MAX_WORK {
        return Err("that would take too long for so many terms and shots".to_owned());
    }
    let costs = distinct
        .iter()
        .zip(runs)
        .flat_map(|(counted, (it, _))| correction.costs(counted, &it.flipped))
        .collect_vec();
    let total: f64 = costs.iter().map(|&(_, count)| count as f64).sum();
    let expect = |f: &dyn Fn(f64) -> f64| {
        costs.iter().map(|&(cost, count)| f(cost) * (count as f64 / total)).sum::<f64>()
    };
    let mean = expect(&|cost| cost);
    let error =
        (total > 1.0).then(|| (expect(&|cost| (cost - mean).powi(2)) / (total - 1.0)).sqrt());
    Ok(Some(Average { mean, error }).filter(|_| mean.is_finite()))
}
