//! Which figures a study has, and the curves in them.

use itertools::Itertools;
use risqc_base::error::choices;
use risqc_model::problem::Dictionary;
use serde_json::Value;

use super::case::{StudyRun, StudyTask};
use super::plan::StudyPlan;
use super::plan::figure::{FigureSpec, varying};
use super::store::StudyStore;
use super::tables::{CaseSummary, StudySummary};
use crate::Result;
use crate::app::plot;
use crate::app::plot::curves::{self, Curve, Panel, Point};

/// The columns that rest on shots, and not on the mean alone.
const SHOT_COLUMNS: [&str; 12] = [
    "r_b",
    "p_alpha",
    "cvar",
    "sampled_cost",
    "best_cost",
    "best_power",
    "mean_power",
    "power_db",
    "gain_db",
    "mean_share",
    "best_share",
    "measured_gain",
];

/// A figure, drawn.
pub(super) struct Drawing {
    pub name: String,
    pub caption: String,
    pub svg: String,
}

impl FigureSpec {
    fn admits(&self, group: &CaseSummary) -> bool {
        self.filter.iter().all(|(axis, wanted)| {
            let value = &group.coordinates[axis];
            wanted.as_array().map_or(wanted == value, |any| any.contains(value))
        })
    }

    /// `None` if no run gives any of the figure's columns.
    fn draw(&self, summary: &StudySummary) -> Result<Option<Drawing>> {
        let groups = summary.groups.iter().filter(|group| self.admits(group)).collect_vec();
        let others = varying(groups.iter().map(|group| &group.coordinates));
        let series = self
            .series
            .iter()
            .chain(&others)
            .filter(|&axis| *axis != self.x)
            .unique()
            .collect_vec();
        let across = groups.iter().map(|group| &group.coordinates[&self.x]).unique().collect_vec();
        let is_numeric = across.iter().all(|value| value.is_number());
        let place = |value: &Value| match is_numeric {
            true => value.as_f64().unwrap_or_default(),
            false => across.iter().position(|&known| known == value).unwrap_or_default() as f64,
        };
        let keyed = |group: &CaseSummary| {
            series.iter().map(|&axis| group.coordinates[axis].clone()).collect_vec()
        };
        let keys = groups.iter().map(|group| keyed(group)).unique().collect_vec();
        let style = |key: &[Value], part: fn(&[Value]) -> &[Value]| {
            keys.iter()
                .map(|key| part(key))
                .unique()
                .position(|known| known == part(key))
                .unwrap_or_default()
        };
        let curve = |key: &Vec<Value>, column: &String| {
            let point = |group: &&CaseSummary| {
                let average = group.metrics.get(column)?.average();
                Some(Point {
                    x: place(&group.coordinates[&self.x]),
                    y: average.value,
                    error: average.error,
                    is_model: group.model > 0 && SHOT_COLUMNS.contains(&column.as_str()),
                })
            };
            let points = groups.iter().filter(|group| keyed(group) == *key).filter_map(point);
            let colour = style(key, |key| &key[..key.len().min(1)]);
            Curve {
                label: series
                    .iter()
                    .zip(key)
                    .filter_map(|(axis, value)| describe(axis, value))
                    .join(", "),
                colour,
                marker: match key.len() {
                    0 | 1 => colour,
                    _ if keys.iter().map(|key| &key[..2]).all_unique() => {
                        style(key, |key| &key[1..2])
                    }
                    _ => style(key, |key| &key[1..]),
                },
                points: points.sorted_by(|a, b| a.x.total_cmp(&b.x)).collect(),
            }
        };
        let panel = |column: &String| Panel {
            x_label: title(&self.x),
            y_label: title(column),
            categories: across.iter().filter(|_| !is_numeric).map(|value| plain(value)).collect(),
            logarithmic: self.log.contains(column),
            curves: keys
                .iter()
                .map(|key| curve(key, column))
                .filter(|curve| !curve.points.is_empty())
                .collect(),
        };
        let panels =
            self.y.iter().map(panel).filter(|panel| !panel.curves.is_empty()).collect_vec();
        let caption = format!("{} Bars are standard errors over the instances.", self.caption);
        let svg = (!panels.is_empty()).then(|| curves::render(&panels)).transpose()?;
        Ok(svg.map(|svg| Drawing {
            name: self.name.clone(),
            caption: caption.trim().to_owned(),
            svg,
        }))
    }
}

/// Draws all that can be drawn, and warns of a column that no run has.
pub(super) fn draw(
    plan: &StudyPlan,
    summary: &StudySummary,
    store: &StudyStore,
    warnings: &mut Vec<String>,
) -> Result<Vec<Drawing>> {
    let mut drawings = Vec::new();
    for figure in &plan.figures {
        let unknown = figure.y.iter().filter(|&column| !summary.columns.contains(column));
        for column in unknown.filter(|_| summary.metrics().next().is_some()) {
            let known = choices(column, summary.metrics().map(String::as_str));
            warnings.push(format!(
                "figure {:?} names {column:?}, which is no column; {known}",
                figure.name
            ));
        }
        drawings.extend(figure.draw(summary)?);
    }
    for (case, _) in plan.cases.iter().filter(|_| plan.task == StudyTask::Dictionary) {
        let found =
            store.read(StudyRun { case, instance: 0 }).map(|record| Value::Object(record.result));
        if let Some(dictionary) =
            found.and_then(|result| serde_json::from_value::<Dictionary>(result).ok())
        {
            drawings.push(Drawing {
                name: format!("circle-{}", dictionary.bits()),
                caption: format!("The first instance's dictionary at M = {}.", dictionary.bits()),
                svg: plot::circle::render(&dictionary)?,
            });
        }
    }
    Ok(drawings)
}

pub(super) fn plain(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Null => "-".to_owned(),
        other => other.to_string(),
    }
}

/// One coordinate in a legend.
fn describe(axis: &str, value: &Value) -> Option<String> {
    Some(match (axis, value) {
        (_, Value::Null) => return None,
        ("noisy", Value::Bool(noisy)) => if *noisy { "noisy" } else { "ideal" }.to_owned(),
        ("angles", Value::String(source)) => format!("{source} angles"),
        (_, Value::String(name)) => name.clone(),
        ("elements", _) => format!("N = {value}"),
        ("ports", _) => format!("K = {value}"),
        ("depth", _) => format!("p = {value}"),
        ("bits", _) => format!("M = {value}"),
        _ => format!("{} {value}", axis.split('_').next().unwrap_or(axis)),
    })
}

/// A column's name on an axis.
fn title(column: &str) -> String {
    let [b, m, p, alpha, ten] = ["b", "m", "p", "\u{3b1}", "10"].map(plot::subscript);
    match column {
        "depth" => "depth p".into(),
        "elements" => "elements N".into(),
        "ports" => "ports K".into(),
        "bits" => "bits M".into(),
        "r_b" => format!("best-shot ratio r{b}"),
        "r_m" => format!("mean ratio r{m}"),
        "r_m_n" => format!("share of the possible gain r{m}{}", plot::superscript("n")),
        "anchored_r_m" => format!("mean ratio r{m}, anchored"),
        "anchored_r_m_n" => "share of the possible gain, anchored".into(),
        "p_alpha" => format!("success probability P{alpha}"),
        "value" => format!("V{p} at unit variance"),
        "mean_share" => "mean shot / continuous optimum".into(),
        "best_share" => "best shot / continuous optimum".into(),
        "reference_share" => "cost's optimum / continuous optimum".into(),
        "gain_kept" => "share of the ideal gain kept".into(),
        "log10_success" => format!("log{ten} of the chance of a clean shot"),
        "gap_rms" => "gap RMS (rad)".into(),
        _ => column.replace("two_qubit", "two-qubit").replace('_', " "),
    }
}
