//! Searches for the terms, the routing and the angles that return the most of the whole cost.
//!
//! There are three kinds of circuit: a few rounds of SWAPs with the terms that then meet, the
//! strongest terms under an ordinary router, and the whole cost. Each kind grows while its gain on
//! classical spins does. The leaders are searched for longer, and the forecast decides among them.

use std::sync::Arc;

use itertools::{Itertools, iproduct};
use rayon::prelude::*;

use super::candidate::NativeProgram;
use super::candidate::{Candidate, Routing};
use super::routed::{self, best_by_merit, none_left};
use super::settings::Freedom;
use super::target::Target;
use crate::base::error::refuse;
use crate::base::progress::Progress;
use crate::compiler::circuit::lower::{Layers, weight};
use crate::compiler::forecast::with_noise;
use crate::compiler::route::rounds::{self, Pruned, PruningDesign, Region};
use crate::compiler::route::{Network, Strategy};
use crate::model::angles::Angles;
use crate::model::problem::Hamiltonian;
use crate::simulators::signed::{self, Kept, Logical};
use crate::{ErrorKind, Result};

/// The rounds of SWAPs in a layer that are tried, in turn.
const ROUNDS: [usize; 15] = [0, 1, 2, 3, 4, 6, 8, 11, 15, 20, 28, 40, 56, 80, 120];
/// The prices of an error that the leading designs are tried with, as multiples of the estimate.
const CAUTIONS: [f64; 2] = [0.7, 1.3];
const LEADERS: usize = 2;
const FINALISTS: usize = 3;
/// Above this size, an ordinary router has not been seen to match the rounds on pair terms.
const ROUTED_QUBITS: usize = 32;
/// The whole cost is tried once the best pruned circuit keeps this share of its weight.
const NEARLY_WHOLE: f64 = 0.5;

/// A circuit without its angles.
enum Shape {
    Rounds { circuit: Pruned, region: usize, design: PruningDesign },
    Routed(Vec<Network>, Option<Kept>),
}

#[derive(Clone)]
struct Trial {
    shape: Arc<Shape>,
    program: NativeProgram,
    /// On classical spins.
    gain: f64,
}

struct Search<'a> {
    cost: &'a Hamiltonian,
    angles: &'a Angles,
    target: &'a Target,
    budget: Option<usize>,
    seed: u64,
    regions: Vec<Region>,
}

pub(super) fn compile(
    cost: &Hamiltonian,
    angles: &Angles,
    target: &Target,
    budget: Option<usize>,
    seed: u64,
) -> Result<NativeProgram> {
    let has_rounds = matches!(
        target.settings.strategy,
        Strategy::Auto | Strategy::SwapNetwork | Strategy::Embedding
    );
    let regions =
        || rounds::regions(&target.task(cost, angles.depth(), seed), &target.device, target.basis);
    let regions = if has_rounds { regions() } else { Vec::new() };
    let search = Search { cost, angles, target, budget, seed, regions };
    let needs_gates =
        |trial: &Trial| trial.program.circuit.two_qubit_gates() > 0 || cost.order() < 2;
    let trials = search.trials()?;
    if let Some(budget) = budget.filter(|_| !trials.iter().any(needs_gates)) {
        let least = search.one_term_gates()?;
        refuse!("{budget} two-qubit gates are too few for one term in each of {} layers", angles.depth(); "give `prune={least}` or more for each copy");
    }
    let finalists =
        trials.iter().take(if target.settings.rough { 1 } else { FINALISTS }).collect_vec();
    let progress = Progress::new(&target.runtime, "tuning", finalists.len());
    let polish = |trial: &Trial| {
        let tuned = if target.settings.rough {
            None
        } else {
            search.judged(trial.shape.clone(), &trial.program.angles, 2.0)?
        };
        let program = tuned
            .map_or_else(|| trial.program.clone(), |tuned| tuned.program)
            .with_gains(cost, target, None);
        progress.advance(1);
        program
    };
    // One by one, since each may hold a state vector.
    best_by_merit(finalists.into_iter().map(polish).try_collect()?).ok_or_else(none_left)
}

/// Steps on until two in a row bring nothing.
fn climb(
    steps: impl Iterator<Item = usize>,
    mut trial: impl FnMut(usize) -> Result<Option<Trial>>,
) -> Result<Vec<Trial>> {
    let (mut found, mut best, mut misses) = (Vec::new(), f64::NEG_INFINITY, 0);
    for step in steps {
        let next = trial(step)?;
        let gain = next.as_ref().map_or(f64::NEG_INFINITY, |next| next.gain);
        (best, misses) = (best.max(gain), if gain > 1.005 * best { 0 } else { misses + 1 });
        found.extend(next);
        if misses == 2 {
            break;
        }
    }
    Ok(found)
}

impl Search<'_> {
    /// All circuits that were tried, the best first.
    fn trials(&self) -> Result<Vec<Trial>> {
        let (cost, settings, depth) = (self.cost, self.target.settings, self.angles.depth());
        let by_gain = |a: &Trial, b: &Trial| b.gain.total_cmp(&a.gain);
        let most = if settings.strategy == Strategy::Embedding || self.target.graph.is_complete() {
            0
        } else {
            2 * cost.qubits()
        };
        let onwards =
            &[false, true][..if depth > 1 && most > 0 && !settings.rough { 2 } else { 1 }];
        let chains = iproduct!(0..self.regions.len(), onwards).collect_vec();
        let progress =
            Progress::new(&self.target.runtime, "pruning", chains.len() + LEADERS * CAUTIONS.len());
        let chain = |&(region, &onward): &(usize, &bool)| {
            let effort = if settings.rough { 0.08 } else { 0.2 };
            let design = |rounds| PruningDesign {
                depth,
                rounds,
                distinct_layers: onward,
                error_cost_scale: 1.0,
                budget: self.budget,
                effort,
                seed: self.seed,
            };
            let steps =
                ROUNDS.into_iter().skip(onward.into()).step_by(1 + usize::from(settings.rough));
            let found = climb(steps.take_while(|&rounds| rounds <= most), |rounds| {
                self.in_rounds(region, design(rounds), None)
            });
            progress.advance(1);
            found
        };
        let mut trials = chains.par_iter().map(chain).collect::<Result<Vec<_>>>()?.concat();
        trials.sort_by(by_gain);

        let again = |(trial, caution): (&Trial, f64)| {
            let Shape::Rounds { region, design, .. } = *trial.shape else { return Ok(None) };
            // Long schedules take longer for each move.
            let effort = (24.0 / (design.length() + 2) as f64).max(0.3);
            let found = self.in_rounds(
                region,
                PruningDesign { error_cost_scale: caution, effort, ..design },
                Some(&trial.program.angles),
            );
            progress.advance(1);
            found
        };
        let leaders =
            iproduct!(trials.iter().take(if settings.rough { 0 } else { LEADERS }), CAUTIONS)
                .collect_vec();
        let longer: Vec<Option<Trial>> =
            leaders.into_par_iter().map(again).collect::<Result<_>>()?;
        trials.extend(longer.into_iter().flatten());

        let is_small = cost.qubits() <= ROUTED_QUBITS && !settings.rough;
        if trials.is_empty()
            || (cost.order() > 2 || is_small) && settings.strategy != Strategy::Embedding
        {
            trials.extend(self.strongest_terms()?);
        }
        trials.sort_by(by_gain);
        if is_small
            || trials.first().is_none_or(|best| best.program.share_kept(cost).1 > NEARLY_WHOLE)
        {
            // Ahead of its equals: nothing is left out for nothing.
            trials.splice(..0, self.routed(None)?);
            trials.sort_by(by_gain);
        }
        Ok(trials)
    }

    fn in_rounds(
        &self,
        region: usize,
        design: PruningDesign,
        start: Option<&Angles>,
    ) -> Result<Option<Trial>> {
        let Some(circuit) = rounds::prune(self.cost, &self.regions[region], &design)? else {
            return Ok(None);
        };
        let start = start
            .filter(|_| self.target.settings.freedom == Freedom::Tuned)
            .cloned()
            .unwrap_or_else(|| self.start(Some(&circuit.kept)));
        self.judged(Arc::new(Shape::Rounds { circuit, region, design }), &start, 0.4)
    }

    /// The positions of the terms that need gates, the strongest first, and of those that need none.
    fn by_strength(&self) -> (Vec<usize>, Vec<usize>) {
        let (terms, unit) = (self.cost.terms(), self.cost.field_deviation());
        // Rounded, so that the last bits of a channel leave no trace. A term's gates grow with its order.
        let strength = |at: usize| {
            (terms[at].coefficient / unit).powi(2) as f32 / terms[at].support.order() as f32
        };
        (0..terms.len())
            .sorted_by(|&a, &b| strength(b).total_cmp(&strength(a)))
            .partition(|&at| terms[at].support.order() > 1)
    }

    /// More and more of the strongest terms, and then as many as the budget pays for.
    fn strongest_terms(&self) -> Result<Vec<Trial>> {
        let (ranking, free) = self.by_strength();
        let first = |count: usize| {
            let terms = [&ranking[..count], &free].concat();
            self.routed(Some(Kept::new(self.cost, &vec![terms; self.angles.depth()])?))
        };
        let counts = std::iter::successors(Some(self.cost.qubits().div_ceil(2)), |count| {
            Some((count * 3).div_ceil(2))
        });
        let (mut fits, mut passes) = (0, None);
        let mut trials = climb(counts.take_while(|&count| count < ranking.len()), |count| {
            let trial = if passes.is_none() { first(count)? } else { None };
            if trial.is_some() {
                fits = count
            } else {
                passes = passes.or(Some(count))
            }
            Ok(trial)
        })?;
        let mut passes = passes.or((fits == 0).then_some(ranking.len())).unwrap_or(fits);
        while self.budget.is_some() && passes > fits + 1 + fits / 16 {
            let middle = (fits + passes) / 2;
            let trial = first(middle)?;
            if trial.is_some() {
                fits = middle
            } else {
                passes = middle
            }
            trials.extend(trial);
        }
        Ok(trials)
    }

    /// These terms or all, under the ordinary routers; `None` if they cannot take them.
    fn routed(&self, kept: Option<Kept>) -> Result<Option<Trial>> {
        let (terms, start) =
            (Logical { cost: self.cost, kept: kept.as_ref() }.terms(), self.start(kept.as_ref()));
        let gated = terms.terms().iter().filter(|term| term.support.order() > 1).count();
        // Each rotation needs a parity of its own, and a gate makes at most two.
        if self.budget.is_some_and(|budget| {
            (gated.saturating_sub(terms.qubits()) * start.depth()) / 2 > budget
        }) {
            return Ok(None);
        }
        match routed::networks(terms, &start, self.target, self.target.settings.strategy, self.seed)
        {
            Ok(networks) => self.judged(Arc::new(Shape::Routed(networks, kept)), &start, 0.4),
            Err(refusal) if refusal.kind() == ErrorKind::Input => Ok(None),
            Err(failure) => Err(failure),
        }
    }

    /// The gates of the strongest term alone.
    fn one_term_gates(&self) -> Result<usize> {
        let kept = Kept::new(
            self.cost,
            &vec![self.by_strength().0.into_iter().take(1).collect(); self.angles.depth()],
        )?;
        let networks = routed::networks(
            &kept.terms,
            self.angles,
            self.target,
            self.target.settings.strategy,
            self.seed,
        )?;
        let candidates =
            routed::ranked(&networks, &Layers::new(&kept.terms, self.angles), self.target)?;
        Ok(candidates.iter().map(|candidate| candidate.two_qubit_gates).min().unwrap_or(0).max(1))
    }

    /// The given angles, with gamma as the kept terms would have had it by the same rule.
    fn start(&self, kept: Option<&Kept>) -> Angles {
        let Some(kept) = kept.filter(|_| self.target.settings.freedom != Freedom::Fixed) else {
            return self.angles.clone();
        };
        let deviation = kept.terms.field_deviation() * (kept.size().1 / weight(&kept.terms)).sqrt();
        self.angles.with_gamma_scaled(self.cost.field_deviation() / deviation)
    }

    /// The proved circuit of a shape at some angles, if it is within the budget.
    fn build(&self, shape: &Shape, angles: &Angles) -> Result<Option<NativeProgram>> {
        let (cost, target) = (self.cost, self.target);
        let (candidates, kept) = match shape {
            Shape::Rounds { circuit, .. } => {
                let strategy =
                    if circuit.swaps == 0 && target.settings.strategy != Strategy::SwapNetwork {
                        Strategy::Embedding
                    } else {
                        Strategy::SwapNetwork
                    };
                let routing = Routing { strategy, construction: "rounds", swaps: circuit.swaps };
                let is_whole = circuit.kept.size().0 == cost.terms().len() as f64;
                (
                    vec![Candidate::new(
                        circuit.routed(),
                        circuit.qubits.clone(),
                        routing,
                        angles,
                        target,
                    )?],
                    Some(&circuit.kept).filter(|_| !is_whole),
                )
            }
            Shape::Routed(networks, kept) => {
                let terms = Logical { cost, kept: kept.as_ref() }.terms();
                (routed::ranked(networks, &Layers::new(terms, angles), target)?, kept.as_ref())
            }
        };
        let fits = |gates: usize| self.budget.is_none_or(|budget| gates <= budget);
        let affordable = candidates.into_iter().filter(|candidate| fits(candidate.two_qubit_gates));
        let leaders = affordable
            .unique_by(|candidate| <&str>::from(candidate.routing.strategy))
            .take(if target.device.is_calibrated() { 3 } else { 1 });
        let mut programs: Vec<NativeProgram> = leaders
            .map(|candidate| candidate.finish(Logical { cost, kept }, angles, target))
            .try_collect()?;
        programs.retain(|program| fits(program.circuit.two_qubit_gates()));
        if programs.len() < 2 {
            return Ok(programs.pop());
        }
        let gains: Vec<f64> =
            programs.iter().map(|program| program.model_gain(cost, target, 0.2)).try_collect()?;
        Ok(crate::base::numeric::first_best(programs.into_iter().zip(gains), |found| found.1.abs())
            .map(|found| found.0))
    }

    /// Builds a shape, tunes its angles if they are free, and finds its gain.
    fn judged(&self, shape: Arc<Shape>, start: &Angles, effort: f64) -> Result<Option<Trial>> {
        let (cost, target) = (self.cost, self.target);
        let Some(mut program) = self.build(&shape, start)? else { return Ok(None) };
        if target.settings.freedom == Freedom::Tuned && !target.settings.rough {
            let claim = program.claim();
            let tune = |noisy: signed::Noisy| {
                signed::tune(Logical { cost, kept: claim.kept }, start, noisy, effort)
            };
            let tuned = with_noise(claim, cost, start, &target.device, tune)??;
            program = self.build(&shape, &tuned)?.unwrap_or(program);
        }
        let gain =
            program.model_gain(cost, target, if target.settings.rough { 0.1 } else { 0.5 })?.abs();
        Ok(Some(Trial { shape, program, gain }))
    }
}
