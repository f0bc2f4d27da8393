//! Picks the source of a circuit's angles, and rescales them to the instance.

use std::path::Path;

use serde::Serialize;

use super::pack::Pack;
use super::vp::Mixture;
use super::{Angles, DEFAULT_DEPTH, MAX_DEPTH, check_depth, tune};
use crate::error::{choices, refuse};
use crate::files::json::Stored;
use crate::problem::spectrum::leading_share;
use crate::problem::{Hamiltonian, Problem};
use crate::{Error, Result, Runtime};

const RULES: [&str; 4] = ["auto", "vp", "paper", "tuned"];

/// Says where a circuit's angles come from.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct AngleOptions {
    /// The number of layers. The default is 3, or the depth of the angles that are given.
    pub depth: Option<usize>,
    /// `auto` (the default), `vp`, `paper`, `tuned`, or the path of an angle pack.
    pub source: Option<String>,
    /// Cost angles to use as they are.
    pub gamma: Vec<f64>,
    /// Mixer angles to use as they are.
    pub beta: Vec<f64>,
}

/// The angles that a command used.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct AngleSummary {
    /// The number of layers.
    pub depth: usize,
    /// The circuit's cost angles.
    pub gamma: Vec<f64>,
    /// The circuit's mixer angles.
    pub beta: Vec<f64>,
    /// `vp`, `paper`, `tuned`, `file` or `given`.
    pub angle_source: String,
    /// Whether the angles were stretched from a pack of another depth.
    pub extrapolated: bool,
}

impl AngleSummary {
    fn new(angles: &Angles, source: &str, extrapolated: bool) -> Self {
        let (gamma, beta) = (angles.gamma.clone(), angles.beta.clone());
        Self { depth: angles.depth(), gamma, beta, angle_source: source.to_owned(), extrapolated }
    }
}

impl AngleOptions {
    /// Refuses a source that is neither a rule nor a pack.
    pub(crate) fn check_source(named: &str) -> Result<()> {
        let is_rule = RULES.iter().any(|rule| rule.eq_ignore_ascii_case(named));
        if is_rule { Ok(()) } else { read_pack(named).map(drop) }
    }

    /// The time that [`Self::resolve`] takes on one core, roughly. Only tuning counts.
    pub(crate) fn seconds(&self, problem: &Problem) -> Result<f64> {
        let named = self.source.as_deref().unwrap_or("auto").to_lowercase();
        let tunes = named == "tuned" || named == "auto" && needs_tuning(problem)?;
        let each = if problem.hamiltonian()?.order() > 2 { 1.0 } else { 0.15 };
        Ok(if tunes { each * self.depth.unwrap_or(DEFAULT_DEPTH) as f64 } else { 0.0 })
    }

    /// The circuit angles for a problem.
    pub(crate) fn resolve(
        &self,
        problem: &Problem,
        runtime: &Runtime,
        warnings: &mut Vec<String>,
    ) -> Result<(Angles, AngleSummary)> {
        let cost = problem.hamiltonian()?;
        if cost.terms().is_empty() {
            refuse!(
                "the cost has no terms, so every state is equally good";
                "your own cost needs a term with a Z; a channel needs two columns that are not orthogonal, or a direct path"
            );
        }
        if let Some(angles) = self.given(cost)? {
            let summary = AngleSummary::new(&angles, "given", false);
            return Ok((angles, summary));
        }
        let mut depth = self.depth.unwrap_or(DEFAULT_DEPTH);
        check_depth(depth, MAX_DEPTH)?;
        let named = self.source.as_deref().unwrap_or("auto");
        let source = match RULES.into_iter().find(|rule| rule.eq_ignore_ascii_case(named)) {
            Some("auto") if needs_tuning(problem)? => "tuned",
            Some("auto") => "vp",
            Some(rule) => rule,
            None => "file",
        };
        let variances =
            if source == "paper" { factorial_variances(cost) } else { cost.field_variances() };
        let pack = match source {
            "file" => read_pack(named)
                .inspect(|pack| depth = self.depth.unwrap_or(pack.deepest().angles.depth()))?,
            _ => Pack::for_mixture(&Mixture::new(&variances)?, depth, runtime)?,
        };
        let deviation = variances.iter().sum::<f64>().sqrt();
        let mut unit = pack.angles(depth);
        let extrapolated = source != "tuned" && pack.schedule(depth).is_none();
        if extrapolated {
            let deepest = pack.deepest().angles.depth();
            warnings.push(format!(
                "the angles for depth {depth} are extrapolated from the pack of depth {deepest}"
            ));
        }
        if source == "tuned" {
            if problem.factored().is_none() && cost.order() > 2 {
                warnings.push("tuning is unreliable on your own terms of order 3 or 4; compare with --angles vp".into());
            }
            unit = tune::tune(problem, deviation, &unit, runtime)?;
        }
        let angles = unit.with_gamma_scaled(1.0 / deviation);
        let summary = AngleSummary::new(&angles, source, extrapolated);
        Ok((angles, summary))
    }

    fn given(&self, cost: &Hamiltonian) -> Result<Option<Angles>> {
        let Some(angles) = Angles::given(&self.gamma, &self.beta, self.depth)? else {
            return Ok(None);
        };
        if let Some(source) = self.source.as_ref().filter(|source| *source != "auto") {
            refuse!("the angles are given twice: as gamma and beta, and as {source}"; "leave out one");
        }
        let size = cost.terms().iter().map(|term| term.coefficient.abs()).fold(0.0, f64::max);
        if let Some((gamma, beta)) =
            angles.layers().find(|(gamma, beta)| (gamma * size).abs().max(beta.abs()) > 1e6)
        {
            refuse!(
                "gamma {gamma:e} and beta {beta:e} turn a qubit by more than a million radians";
                "useful values of gamma are near {:.1e} for this cost", 0.5 / cost.field_variances().iter().sum::<f64>().sqrt()
            );
        }
        Ok(Some(angles))
    }
}

fn read_pack(named: &str) -> Result<Pack> {
    if !Path::new(named).exists() {
        return Err(Error::input(format!("{named} is neither a source of angles nor a file"))
            .with_hint(choices(named, RULES)));
    }
    Pack::load(Path::new(named))
}

/// The paper's provisional rule `c_q^2 = (q-1)! v_q`, as the variances `q c_q^2` that it amounts to.
/// At order 2 the paper's own table of angles follows the corrected rule.
fn factorial_variances(cost: &Hamiltonian) -> [f64; 4] {
    let [v1, v2, v3, v4] = cost.field_variances();
    if cost.order() <= 2 { [v1, v2, v3, v4] } else { [v1, 2.0 * v2, 6.0 * v3, 24.0 * v4] }
}

/// Whether the channel is too near rank one for angles designed on a spin glass: its largest
/// singular value holds over half its energy, and more than independent entries would give it.
fn needs_tuning(problem: &Problem) -> Result<bool> {
    let Some(surface) = problem.factored() else { return Ok(false) };
    let (ports, elements) = (surface.ports() as f64, surface.elements() as f64);
    // The upper edge of the Marchenko-Pastur law. It passes 1 for the smallest channels.
    let edge = (ports.sqrt() + elements.sqrt()).powi(2) / (ports * elements);
    Ok(leading_share(surface)? > edge.clamp(0.5, 0.9))
}
