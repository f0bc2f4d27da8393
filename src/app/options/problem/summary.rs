//! The part of every report that says what the problem was.

use num_complex::Complex64;
use risqc_model::problem::{Problem, Surface};
use risqc_model::solve::grouping_loss;
use serde::Serialize;

/// What a command took the problem to be.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ProblemSummary {
    /// The file or the full selector, and then those of the other hops after their options.
    pub source: String,
    /// The channel's rows, if there is a channel.
    pub ports: Option<usize>,
    /// The channel's columns, if there is a channel.
    pub elements: Option<usize>,
    /// The qubits of one element, or of one group.
    pub bits: Option<usize>,
    /// Whether there is a direct path.
    pub direct: bool,
    /// The order that was asked for, or for a user's own terms the most qubits in one.
    pub order: usize,
    /// All logical qubits.
    pub qubits: usize,
    /// Whether the best cost is the lowest.
    pub minimize: bool,
    /// The coefficients that `indices` count, if the elements have a list of states.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub states: Option<Vec<Complex64>>,
    /// The groups, if elements share their states.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub groups: Option<usize>,
    /// The decibels by which the best power found with free elements passes that with the groups.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub grouping_loss_db: Option<f64>,
    /// How the precoder was fixed, if risqc chose it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub beam: Option<&'static str>,
}

impl ProblemSummary {
    pub(crate) fn new(source: String, problem: &Problem) -> Self {
        let surface = problem.surface();
        let grouped = surface.filter(|surface| surface.elements() < surface.panel_elements());
        Self {
            source,
            ports: surface.map(Surface::ports),
            elements: surface.map(Surface::panel_elements),
            bits: surface.map(Surface::bits),
            direct: surface.is_some_and(|surface| surface.direct().is_some()),
            order: problem.order(),
            qubits: problem.qubits(),
            minimize: problem.is_minimized(),
            states: surface.and_then(|surface| Some(surface.dictionary().states()?.values.clone())),
            groups: grouped.map(Surface::elements),
            grouping_loss_db: grouped.filter(|_| !problem.is_minimized()).and_then(grouping_loss),
            beam: surface
                .and_then(Surface::beam)
                .map(|_| "chosen with the states by a classical search, and then held fixed"),
        }
    }
}
