//! The lines that tell a result: its power or its cut, its baselines, its ratios and its state.

use risqc_model::solve::decibels;

use super::facts::{Facts, number, shortened};
use crate::{PowerSummary, ProblemSummary, Setting};

/// What is known of a reference cost.
pub fn reference_proof(certified: bool, bound: Option<f64>, problem: &ProblemSummary) -> String {
    let side = if problem.minimize { "least" } else { "most" };
    match bound {
        _ if certified => "optimal".to_owned(),
        Some(bound) => format!("best found; the optimum is at {side} {}", number(bound)),
        None => "best found".to_owned(),
    }
}

fn power(value: f64) -> String {
    number(value) + &decibels(value).map(|level| format!(" ({level:.2} dB)")).unwrap_or_default()
}

/// The paper's ratios, each as it is to be printed.
pub struct Ratios {
    pub r_m: Option<String>,
    pub r_m_n: Option<String>,
    /// With its value, which may pass 1.
    pub r_b: Option<(String, f64)>,
    pub p_alpha: Option<String>,
}

impl Facts {
    /// The power or the cut of a result, which `whose` names, and then the baselines.
    pub fn outcome(
        self,
        found: Option<f64>,
        levels: &PowerSummary,
        setting: &Setting,
        whose: &str,
    ) -> Self {
        let facts = self
            .optional("power", found.map(|found| power(found) + whose))
            .optional(
                "power gain",
                levels.gain_db.map(|gain| format!("{gain:.2} dB over random states")),
            )
            .optional("cut", setting.cut.map(|cut| exactly(cut) + whose));
        let Some(all) = &levels.baselines else { return facts };
        let proof = if all.proved { ", the highest that any states give" } else { "" };
        facts
            .optional(
                "  beam",
                all.has_stored_beam.then_some("the program's own, in each of these"),
            )
            .optional("  no surface", all.no_surface.map(power))
            .line("  random states", power(all.random_states) + ", on average")
            .line("  continuous, rounded", power(all.continuous_rounded))
            .line("  best found", power(all.best_found) + proof)
            .optional(
                "  bound",
                all.bound
                    .filter(|_| !all.proved)
                    .map(|bound| power(bound) + ", which no states pass"),
            )
    }

    pub fn ratios(self, Ratios { r_m, r_m_n, r_b, p_alpha }: Ratios, is_minimized: bool) -> Self {
        let (r_b, value) = r_b.unzip();
        let r_b_meaning = match value > Some(1.0 + 1e-9) {
            _ if is_minimized => "the best shot's power over the reference power; higher is worse",
            true => {
                "past 1 only because the reference is best in a cost that is not the power; see best found"
            }
            false => "the best shot's power over the reference power",
        };
        let r_m_n_meaning = "the mean shot, from 0 for random bits to 1 for the reference";
        let p_alpha_meaning = "the share of shots whose cost reaches `alpha` times the reference";
        self.explained("approximation ratio", r_m, "the mean cost over the reference cost")
            .explained("normalised ratio", r_m_n, r_m_n_meaning)
            .explained("best-shot ratio", r_b, r_b_meaning)
            .explained("success probability", p_alpha, p_alpha_meaning)
    }

    pub fn setting(self, setting: &Setting) -> Self {
        let weights = setting
            .precoder
            .as_ref()
            .map(|all| shortened(all.iter().map(|weight| format!("{weight:.4}"))));
        if let Some(phases) = &setting.phases {
            let indices = setting.indices.as_ref().filter(|_| setting.amplitudes.is_some());
            return self
                .line("phases (rad)", shortened(phases.iter().map(|phase| format!("{phase:.4}"))))
                .optional("indices", indices.map(|indices| shortened(indices.iter())))
                .optional("precoder", weights);
        }
        match (&setting.sides, &setting.variables) {
            (Some([one, other]), _) => self
                .line("one side", shortened(one.iter()))
                .line("other side", shortened(other.iter())),
            (_, Some(all)) => self.line(
                "variables",
                shortened(all.iter().map(|(label, value)| format!("{label}={value}"))),
            ),
            _ => self.optional("precoder", weights).optional(
                "bits (qubit 0 first)",
                setting.bits.as_ref().map(|bits| match bits.get(..200) {
                    Some(start) if start.len() < bits.len() => {
                        format!("{start}... ({} in all)", bits.len())
                    }
                    _ => bits.clone(),
                }),
            ),
        }
    }
}

/// A whole number with all its digits, as optima are published, and any other as [`number`] has it.
pub fn exactly(value: f64) -> String {
    let is_whole =
        (1.0..1e12).contains(&value.abs()) && (value - value.round()).abs() <= 1e-13 * value.abs();
    if is_whole { format!("{value:.0}") } else { number(value) }
}
