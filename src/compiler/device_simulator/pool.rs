//! Pools the shots of a program's copies into one simulation, with its errors and warnings.

use risqc_base::numeric::ratio;
use risqc_base::{Result, refuse};
use risqc_model::estimate::Estimate;
use risqc_model::shots::{Shots, ShotsOrigin};
use risqc_simulators::Method;
use risqc_simulators::diagnostics::Diagnostics;
use risqc_simulators::lattice::LatticeQuality;
use risqc_simulators::simulator::Simulation;
use risqc_simulators::trust::{self, MODEL_CAVEAT};

use super::DeviceSimulator;
use super::copy::CopyShots;
use crate::Program;
use crate::forecast::{Gains, quick_exact_method};
use crate::noise::Noise;

impl DeviceSimulator {
    /// What the copies gave together. They are marked with the least trustworthy of their origins.
    pub(super) fn summarise(&self, program: &Program, drawn: &[CopyShots]) -> Result<Simulation> {
        let (problem, count) = (program.problem(), drawn[0].states.len());
        let worst = drawn.iter().max_by_key(|copy| copy.origin as u8).unwrap_or(&drawn[0]);
        let fewest = drawn.iter().filter_map(|copy| copy.trajectories).min();
        let quality = drawn.iter().filter_map(|copy| copy.quality).reduce(LatticeQuality::beside);
        let mut diagnostics = Diagnostics::default();
        quality.inspect(|quality| quality.report(&mut diagnostics));
        let is_model = worst.origin == ShotsOrigin::Model;
        let is_rough = is_model || quality.is_some_and(|quality| !quality.is_trusted());
        let exact_mean = if is_rough { self.exact_mean(program)? } else { None };
        if is_model {
            self.warn_of_model(program, count > 0, exact_mean.is_none(), &mut diagnostics)?;
        }
        diagnostics.warnings.extend(fewest.filter(|&each| each < count).map(|each| match each {
            1 => format!("the {count} shots come from one trajectory, so they have no standard error"),
            _ => format!("the {count} shots share {each} trajectories, and the standard errors allow for that"),
        }));

        let in_turn =
            (0..count).flat_map(|shot| drawn.iter().map(move |it| it.states[shot].clone()));
        let mut shots =
            Shots::drawn(problem, in_turn.collect()).map(|it| it.with_origin(worst.origin));
        if let Some(shots) = &mut shots {
            program.manifest.describe_circuit(shots);
            shots.trajectories = fewest.map(|each| each * drawn.len());
            shots.provenance.success_bias = is_model.then_some(trust::MODEL_SUCCESS_BIAS);
            shots.warnings = diagnostics.warnings.clone();
        }
        let known: Option<Vec<Estimate>> = drawn.iter().map(|copy| copy.gain).collect();
        let exact = known.iter().flatten().all(|gain| gain.error.is_none())
            && self.chip.is_none()
            && !is_model;
        let gain = match (known.as_deref().and_then(Gains::mean), &shots) {
            (Some(gain), _) if exact => gain.value.into(),
            (Some(gain), _) => gain,
            (None, Some(shots)) => {
                let gain = shots.average(|shot| shot.cost - problem.offset());
                quality.map_or(gain, |quality| quality.widened(gain))
            }
            (None, None) => refuse!("without shots there are no noisy results"; "draw some shots"),
        };
        if let Some(shots) = shots.as_mut().filter(|_| worst.origin != ShotsOrigin::Exact) {
            let sampled = shots.average(|shot| shot.cost).error;
            shots.provenance.error_factor = ratio(gain.error, sampled).filter(|&it| it > 1.0);
        }
        let mut simulation = Simulation::new(problem, worst.method, gain, exact);
        if let Some((method, gain)) = exact_mean {
            simulation = Simulation::new(problem, method, gain.into(), true);
            simulation.sampler = worst.method;
        }
        let note = "its parts fit state vectors, so no network ran; give a bond to insist on one";
        simulation.reason = quality.filter(LatticeQuality::is_whole).map(|_| note.to_owned());
        (simulation.shots, simulation.accuracy) = (shots, diagnostics.accuracy);
        simulation.warnings = diagnostics.warnings;
        Ok(simulation)
    }

    /// Without noise the proved circuit has its ansatz's gain, for which `auto` may have an exact method.
    fn exact_mean(&self, program: &Program) -> Result<Option<(Method, f64)>> {
        if self.chip.is_some() || self.method != Method::Auto {
            return Ok(None);
        }
        let (ansatzes, mut mean) = (program.ansatzes()?, (Method::Auto, 0.0));
        for ansatz in &ansatzes {
            let Some(exact) = quick_exact_method(ansatz) else { return Ok(None) };
            mean = (
                exact.method,
                mean.1 + exact.estimator.mean(ansatz)?.value / ansatzes.len() as f64,
            );
        }
        Ok(Some(mean))
    }

    fn warn_of_model(
        &self,
        program: &Program,
        of_shots: bool,
        of_mean: bool,
        diagnostics: &mut Diagnostics,
    ) -> Result<()> {
        let ansatz = &program.ansatzes()?[0];
        if of_shots {
            diagnostics.warnings.push(MODEL_CAVEAT.to_owned());
            trust::report_sampler(ansatz, diagnostics);
        }
        if of_mean {
            trust::report(Method::Semiclassical, ansatz, diagnostics);
        }
        if !self.idle && self.chip.iter().any(|chip| Noise::check(chip, true).is_ok()) {
            let note = "waiting is left out, so the gain is above the forecast; add `idle=true`";
            diagnostics.warnings.push(note.to_owned());
        }
        Ok(())
    }
}
