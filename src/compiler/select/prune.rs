//! Searches for the terms, the routing and the angles that return the most of the whole cost.
//!
//! There are three kinds of circuit: a few rounds of SWAPs with the terms that then meet, the
//! strongest terms under an ordinary router, and the whole cost. Each kind grows while its screened
//! gain does. The leaders are searched for longer. The semiclassical model screens and tunes them, so
//! the full forecast decides among them, and the unpruned circuit stays unless one is clearly better.
//!
//! The constants were set by hand, and `benches/forecast.py` measures the gain that they give.

use itertools::{Itertools, iproduct};
use risqc_base::numeric::{first_best, highest_first, ratio};
use risqc_base::parallel::try_par_map;
use risqc_base::progress::Progress;
use risqc_base::{ErrorKind, Result, refuse};
use risqc_simulators::angles::{Adjustment, Angles};
use risqc_simulators::ansatz::Ansatz;

use super::candidate::{Candidate, NativeProgram};
use super::effort::TuningBudget;
use super::routed;
use super::target::Target;
use super::unpruned::{best_of, fewest_gates, unpruned};
use crate::forecast::{screening_gain, tuned_exactly, tuned_under_noise};
use crate::route::rounds::{self, PrunedCircuit, PruningDesign, Region};
use crate::route::{Network, Strategy};

/// The rounds of SWAPs in a layer that are tried, in turn, up to this many for each qubit.
const ROUNDS: [usize; 15] = [0, 1, 2, 3, 4, 6, 8, 11, 15, 20, 28, 40, 56, 80, 120];
const ROUNDS_PER_QUBIT: usize = 2;
/// A kind of circuit stops growing after this many steps in a row fail to gain this factor.
const PATIENCE: usize = 2;
const LEAST_PROGRESS: f64 = 1.005;
/// The leaders are annealed again with errors priced at these multiples of the estimate.
const ERROR_PRICES: [f64; 2] = [0.7, 1.3];
/// That annealing is this long over the number of rounds plus 2, since each move takes longer in a
/// long schedule, but no shorter than the second figure.
const REANNEALING_LENGTH: [f64; 2] = [24.0, 0.3];
/// The whole cost is tried once the best pruned circuit keeps this share of its weight.
const NEARLY_WHOLE: f64 = 0.5;
/// The routings of one set of terms that are screened on a calibrated chip, and with what share of
/// a forecast's runs.
const SCREENED_ROUTINGS: usize = 3;
const ROUTING_SHARE: f64 = 0.2;
/// The search for the most terms within a budget stops within one part in this many.
const BUDGET_RESOLUTION: usize = 16;

/// A routing, which can be run at any angles.
enum RoutedTerms {
    Rounds { circuit: Box<PrunedCircuit>, region: usize, design: PruningDesign },
    Networks(Vec<Network>),
}

struct PrunedTrial {
    routing: RoutedTerms,
    program: NativeProgram,
    /// Its screened gain, times the direction.
    gain: f64,
}

struct PruningSearch<'a> {
    whole: &'a Ansatz,
    target: &'a Target,
    budget: Option<usize>,
    regions: Vec<Region>,
    /// 1 if a higher gain is better, and -1 if a lower one is.
    direction: f64,
    /// As in the effort, but only if the angles may be tuned.
    tuning: Option<[TuningBudget; 2]>,
}

pub(super) fn compile(
    whole: &Ansatz,
    target: &Target,
    budget: Option<usize>,
) -> Result<NativeProgram> {
    let (cost, depth) = (whole.cost(), whole.depth());
    let regions = match target.options.strategy {
        Strategy::Auto | Strategy::SwapNetwork | Strategy::Embedding => {
            rounds::regions(&target.task(cost, depth), &target.device, target.basis)
        }
        _ => Vec::new(),
    };
    // Pruning tunes for the mean, and a warm circuit's best mean may be to return its start.
    let may_tune = whole.angles().adjustment == Adjustment::Tuned && whole.warm_start().is_none();
    let tuning = target.effort.tuning.filter(|_| may_tune);
    let unpruned = unpruned(whole, target, budget)?;
    // Typed angles may lower a cost on purpose, as those of tools that minimise do.
    let direction = match (whole.angles().adjustment, unpruned.as_ref().and_then(|it| it.gains)) {
        (Adjustment::Fixed, Some(gains)) => gains.ideal.value.signum(),
        (Adjustment::Fixed, None) => screening_gain(whole, None, ROUTING_SHARE)?.value.signum(),
        _ => whole.problem().sense().merit(1.0),
    };
    let search = PruningSearch { whole, target, budget, regions, direction, tuning };
    let has_couplings =
        |trial: &PrunedTrial| trial.program.two_qubit_gates() > 0 || cost.order() < 2;
    let mut trials = search.trials()?;
    if let Some(budget) = budget.filter(|_| unpruned.is_none() && !trials.iter().any(has_couplings))
    {
        let least = search.one_term_gates()?;
        refuse!("{budget} two-qubit gates are too few for one term in each of {depth} layers"; "give `prune={least}` or more for each copy");
    }
    trials.truncate(target.effort.finalists);
    let progress = Progress::new(&target.runtime, "tuning", trials.len());
    let mut finalists = Vec::new();
    for (place, trial) in trials.into_iter().enumerate() {
        // They are forecast one by one, since each may hold a state vector.
        for program in search.finalists(trial, place == 0)? {
            finalists.push(program.with_gains(target, None)?);
        }
        progress.advance(1);
    }
    best_of(finalists, unpruned, direction)
}

/// Tries each size in turn, for as long as the gain grows.
fn grow(
    sizes: impl Iterator<Item = usize>,
    mut trial: impl FnMut(usize) -> Result<Option<PrunedTrial>>,
) -> Result<Vec<PrunedTrial>> {
    let (mut found, mut best, mut misses) = (Vec::new(), f64::NEG_INFINITY, 0);
    for size in sizes {
        let next = trial(size)?;
        let gain = next.as_ref().map_or(f64::NEG_INFINITY, |next| next.gain);
        (best, misses) =
            (best.max(gain), if gain > LEAST_PROGRESS * best { 0 } else { misses + 1 });
        found.extend(next);
        if misses == PATIENCE {
            break;
        }
    }
    Ok(found)
}

/// Unless the angles are fixed, gamma grows as the field of the kept terms gets weaker.
pub(super) fn rescaled(whole: &Ansatz, ansatz: &Ansatz) -> Ansatz {
    if !ansatz.is_pruned() || ansatz.angles().adjustment == Adjustment::Fixed {
        return ansatz.clone();
    }
    if ansatz.warm_start().is_some() {
        let growth = ratio(whole.start_field(), ansatz.start_field()).unwrap_or(1.0);
        return ansatz.at(ansatz.angles().with_gamma_scaled(growth));
    }
    let (cost, kept) = (ansatz.cost(), ansatz.terms());
    let share_in_a_layer = ansatz.share_kept().1 * cost.variance() / kept.variance();
    let deviation = kept.field_deviation() * share_in_a_layer.sqrt();
    ansatz.at(ansatz.angles().with_gamma_scaled(cost.field_deviation() / deviation))
}

fn best_first(a: &PrunedTrial, b: &PrunedTrial) -> std::cmp::Ordering {
    b.gain.total_cmp(&a.gain)
}

impl PruningSearch<'_> {
    /// All circuits that were tried, the best first.
    fn trials(&self) -> Result<Vec<PrunedTrial>> {
        let (cost, mut trials) = (self.whole.cost(), self.rounds_of_swaps()?);
        let is_small = cost.qubits() <= self.target.effort.routed_qubits;
        let may_route = self.target.options.strategy != Strategy::Embedding;
        if trials.is_empty() || (cost.order() > 2 || is_small) && may_route {
            trials.extend(self.strongest_terms()?);
        }
        trials.sort_by(best_first);
        if is_small || trials.first().is_none_or(|best| best.program.share_kept().1 > NEARLY_WHOLE)
        {
            // On a tie, prefer the unpruned circuit.
            trials.splice(..0, self.routed(self.whole)?);
            trials.sort_by(best_first);
        }
        Ok(trials)
    }

    /// More and more rounds on each region, and then the leaders again for longer.
    fn rounds_of_swaps(&self) -> Result<Vec<PrunedTrial>> {
        let (Target { effort, seed, runtime, .. }, depth) = (self.target, self.whole.depth());
        let needs_no_swaps =
            self.target.options.strategy == Strategy::Embedding || self.target.graph.is_complete();
        let most = if needs_no_swaps { 0 } else { ROUNDS_PER_QUBIT * self.whole.qubits() };
        let may_go_on = depth > 1 && most > 0 && effort.tries_new_terms;
        let kinds = [false].into_iter().chain(may_go_on.then_some(true));
        let series = iproduct!(0..self.regions.len(), kinds).collect_vec();
        let reannealings = effort.reannealed * ERROR_PRICES.len();
        let progress = Progress::new(runtime, "pruning", series.len() + reannealings);
        let grow_series = |&(region, distinct_layers): &(usize, bool)| {
            let design = |rounds| PruningDesign {
                depth,
                rounds,
                distinct_layers,
                error_cost_scale: 1.0,
                budget: self.budget,
                effort: effort.annealing_length,
                seed: *seed,
            };
            let sizes =
                ROUNDS.into_iter().skip(distinct_layers.into()).step_by(effort.rounds_stride);
            let sizes = sizes.take_while(|&rounds| rounds <= most);
            let found = grow(sizes, |rounds| self.in_rounds(region, design(rounds), None));
            progress.advance(1);
            found
        };
        let grown = try_par_map(&series, grow_series)?;
        let mut trials = grown.into_iter().flatten().sorted_by(best_first).collect_vec();

        let reanneal = |(trial, error_cost_scale): (&PrunedTrial, f64)| {
            let RoutedTerms::Rounds { region, design, .. } = trial.routing else {
                return Ok(None);
            };
            let [length, least] = REANNEALING_LENGTH;
            let effort = (length / (design.length() + 2) as f64).max(least);
            let tuned = self.tuning.map(|_| trial.program.angles());
            let found =
                self.in_rounds(region, PruningDesign { error_cost_scale, effort, ..design }, tuned);
            progress.advance(1);
            found
        };
        let leaders = iproduct!(trials.iter().take(effort.reannealed), ERROR_PRICES).collect_vec();
        let longer = try_par_map(leaders, reanneal)?;
        trials.extend(longer.into_iter().flatten());
        Ok(trials)
    }

    fn in_rounds(
        &self,
        region: usize,
        design: PruningDesign,
        start: Option<&Angles>,
    ) -> Result<Option<PrunedTrial>> {
        let Some(circuit) = rounds::prune(self.whole, &self.regions[region], &design) else {
            return Ok(None);
        };
        let start = start.map_or_else(
            || rescaled(self.whole, &circuit.ansatz),
            |it| circuit.ansatz.at(it.clone()),
        );
        self.screened(RoutedTerms::Rounds { circuit: circuit.into(), region, design }, &start)
    }

    /// The number of terms that need gates, and a maker of the ansatz with the strongest few of
    /// them. It also has every term that needs no gate.
    fn by_strength(&self) -> (usize, impl Fn(usize) -> Ansatz) {
        let (terms, unit) = (self.whole.cost().terms(), self.whole.cost().field_deviation());
        // A term's gates grow with its order. Single precision hides the last bits of a coefficient,
        // which the channel's scale changes.
        let strength = |at: usize| {
            (terms[at].coefficient / unit).powi(2) as f32 / terms[at].support.order() as f32
        };
        let (ranking, free): (Vec<_>, Vec<_>) =
            highest_first(0..terms.len(), |&at| strength(at).into())
                .partition(|&at| terms[at].support.order() > 1);
        let count = ranking.len();
        let layer = move |kept: usize| [&ranking[..kept.min(count)], &free].concat();
        (count, move |kept| self.whole.pruned(&vec![layer(kept); self.whole.depth()]))
    }

    /// Half as many again of the strongest terms each time, and then as many as the budget pays for.
    fn strongest_terms(&self) -> Result<Vec<PrunedTrial>> {
        let (all, strongest) = self.by_strength();
        // The most terms that are known to fit the budget, and the fewest that are known not to.
        let (mut fits, mut too_many) = (0, None);
        let fewest = self.whole.qubits().div_ceil(2);
        let counts = std::iter::successors(Some(fewest), |count| Some((count * 3).div_ceil(2)));
        let mut trials = grow(counts.take_while(|&count| count < all), |count| {
            let trial = if too_many.is_none() { self.routed(&strongest(count))? } else { None };
            match trial {
                Some(_) => fits = count,
                None => too_many = too_many.or(Some(count)),
            }
            Ok(trial)
        })?;
        let mut too_many = too_many.or((fits == 0).then_some(all)).unwrap_or(fits);
        while self.budget.is_some() && too_many > fits + 1 + fits / BUDGET_RESOLUTION {
            let middle = (fits + too_many) / 2;
            let trial = self.routed(&strongest(middle))?;
            *if trial.is_some() { &mut fits } else { &mut too_many } = middle;
            trials.extend(trial);
        }
        Ok(trials)
    }

    /// An ansatz under the ordinary routers; `None` if they or the budget cannot take it.
    fn routed(&self, ansatz: &Ansatz) -> Result<Option<PrunedTrial>> {
        if self.budget.is_some_and(|budget| fewest_gates(ansatz) > budget) {
            return Ok(None);
        }
        match routed::networks(ansatz, self.target) {
            Ok(networks) => {
                self.screened(RoutedTerms::Networks(networks), &rescaled(self.whole, ansatz))
            }
            Err(refusal) if refusal.kind() == ErrorKind::Input => Ok(None),
            Err(failure) => Err(failure),
        }
    }

    /// The gates of the strongest term alone.
    fn one_term_gates(&self) -> Result<usize> {
        let ansatz = self.by_strength().1(1);
        let candidates =
            routed::ranked(&routed::networks(&ansatz, self.target)?, &ansatz, self.target)?;
        Ok(candidates.iter().map(|candidate| candidate.two_qubit_gates).min().unwrap_or(0).max(1))
    }

    /// The proved circuit of a routing at the angles of its ansatz, if it is within the budget.
    fn build(&self, routing: &RoutedTerms, ansatz: &Ansatz) -> Result<Option<NativeProgram>> {
        let target = self.target;
        let candidates = match routing {
            RoutedTerms::Rounds { circuit, .. } => {
                let mut routing = circuit.routing;
                if routing.swaps == 0 && target.options.strategy != Strategy::SwapNetwork {
                    routing.strategy = Strategy::Embedding;
                }
                vec![Candidate::new(&circuit.routed, routing, ansatz, target)?]
            }
            RoutedTerms::Networks(networks) => routed::ranked(networks, ansatz, target)?,
        };
        let fits = |gates: usize| self.budget.is_none_or(|budget| gates <= budget);
        let affordable = candidates.into_iter().filter(|candidate| fits(candidate.two_qubit_gates));
        let leaders = affordable
            .unique_by(|candidate| <&str>::from(candidate.routing.strategy))
            .take(if target.device.is_calibrated() { SCREENED_ROUTINGS } else { 1 });
        let mut programs: Vec<_> = leaders.map(|it| it.finish(ansatz, target)).try_collect()?;
        programs.retain(|program| fits(program.two_qubit_gates()));
        if programs.len() < 2 {
            return Ok(programs.pop());
        }
        let gains: Vec<f64> = programs
            .iter()
            .map(|it| it.screened(target, ROUTING_SHARE).map(|gain| gain * self.direction))
            .try_collect()?;
        Ok(first_best(programs.into_iter().zip(gains), |found| found.1).map(|found| found.0))
    }

    /// The same routing at angles that are tuned for its noise, if there is a budget for that.
    fn tuned(
        &self,
        routing: &RoutedTerms,
        program: NativeProgram,
        budget: Option<TuningBudget>,
    ) -> Result<NativeProgram> {
        let Some(TuningBudget { spins, gradients }) = budget else { return Ok(program) };
        let ansatz = program.ansatz();
        let angles = tuned_under_noise(ansatz, program.errors(self.target)?, spins, gradients)?;
        Ok(self.build(routing, &ansatz.at(angles))?.unwrap_or(program))
    }

    /// A leading routing at the model's best angles. The model may have led those astray, so it also
    /// comes at exactly tuned angles, or if those are too slow to find, at the incoming ones.
    fn finalists(
        &self,
        PrunedTrial { routing, program, .. }: PrunedTrial,
        is_first: bool,
    ) -> Result<Vec<NativeProgram>> {
        let Some([_, budget]) = self.tuning else { return Ok(vec![program]) };
        let incoming = rescaled(self.whole, &program.ansatz().at(self.whole.angles().clone()));
        let tuned = self.tuned(&routing, program, Some(budget))?;
        let starts = [tuned.angles(), incoming.angles()];
        let other = match tuned_exactly(&incoming, &starts, budget.gradients)? {
            Some(angles) => self.build(&routing, &incoming.at(angles))?,
            None if is_first || incoming.terms().order() > 2 => self.build(&routing, &incoming)?,
            None => None,
        };
        Ok([tuned].into_iter().chain(other).collect())
    }

    /// Builds a circuit, tunes it briefly, and screens it.
    fn screened(&self, routing: RoutedTerms, start: &Ansatz) -> Result<Option<PrunedTrial>> {
        let Some(program) = self.build(&routing, start)? else { return Ok(None) };
        let program = self.tuned(&routing, program, self.tuning.map(|[first, _]| first))?;
        let gain =
            self.direction * program.screened(self.target, self.target.effort.screening_share)?;
        Ok(Some(PrunedTrial { routing, program, gain }))
    }
}
