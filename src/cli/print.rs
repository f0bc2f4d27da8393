//! Prints a report: as JSON for a script, or as a short table for a person.

use std::cell::RefCell;
use std::fmt::Display;
use std::io::{self, BufWriter, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::{AngleSummary, ProblemSummary, Setting};
use anyhow::Context;
use itertools::Itertools;
use serde::Serialize;

use super::progress::ProgressBars;

/// A report that a person can read.
pub trait Show: Serialize {
    fn text(&self) -> String;

    fn warnings(&self) -> &[String] {
        &[]
    }
}

/// A report in both of its forms.
#[derive(Default)]
pub struct Reply {
    /// What `--json` prints.
    pub json: String,
    /// The table.
    pub text: String,
    /// What goes to stderr.
    pub warnings: Vec<String>,
}

pub struct Printer {
    destination: Destination,
    interrupt: Option<Arc<AtomicBool>>,
    pub bars: ProgressBars,
}

enum Destination {
    Streams { json: bool },
    Memory(RefCell<Reply>),
}

impl Printer {
    pub fn to_streams(json: bool) -> Self {
        Self {
            destination: Destination::Streams { json },
            interrupt: None,
            bars: ProgressBars::default(),
        }
    }

    pub fn to_memory(interrupt: Option<Arc<AtomicBool>>) -> Self {
        Self {
            destination: Destination::Memory(RefCell::default()),
            interrupt,
            bars: ProgressBars::default(),
        }
    }

    /// Whether the caller has stopped waiting for a report.
    pub fn is_abandoned(&self) -> bool {
        self.interrupt.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed))
    }

    pub fn into_reply(self) -> Reply {
        match self.destination {
            Destination::Memory(reply) => reply.into_inner(),
            Destination::Streams { .. } => Reply::default(),
        }
    }

    pub fn show(&self, report: &impl Show) -> anyhow::Result<()> {
        self.show_as(report, Show::text)
    }

    /// Like [`Self::show`], with another text in place of the table.
    pub fn show_as<R: Show>(&self, report: &R, text: impl Fn(&R) -> String) -> anyhow::Result<()> {
        self.bars.clear();
        anyhow::ensure!(!self.is_abandoned(), crate::Error::interrupted());
        let json = match &self.destination {
            Destination::Streams { json } => *json,
            Destination::Memory(reply) => {
                let (json, warnings) = (serde_json::to_string(report)?, report.warnings().to_vec());
                reply.replace(Reply { json, text: text(report), warnings });
                return Ok(());
            }
        };
        for warning in report.warnings() {
            let _ = writeln!(io::stderr(), "warning: {warning}");
        }
        let mut out = BufWriter::new(io::stdout().lock());
        let written = match json {
            true => serde_json::to_writer(&mut out, report)
                .map_err(io::Error::from)
                .and_then(|()| writeln!(out)),
            false => write!(out, "{}", text(report)),
        };
        written.and_then(|()| out.flush()).context("cannot write the result")
    }
}

/// Labelled lines.
#[derive(Default)]
pub struct Facts(Vec<[String; 2]>);

impl Facts {
    pub fn line(mut self, label: &str, value: impl Display) -> Self {
        self.0.push([label.to_owned(), value.to_string()]);
        self
    }

    /// A line that is left out when there is no value.
    pub fn optional(self, label: &str, value: Option<impl Display>) -> Self {
        value.into_iter().fold(self, |facts, value| facts.line(label, value))
    }

    pub fn problem(self, problem: &ProblemSummary) -> Self {
        let cost = format!("order {} on {} qubits", problem.order, problem.qubits);
        let (Some(ports), Some(elements)) = (problem.ports, problem.elements) else {
            return self.line("problem", &problem.source).line("cost", cost);
        };
        let direct = if problem.direct { ", with a direct path" } else { "" };
        let ports = if ports == 1 { "1 port".to_owned() } else { format!("{ports} ports") };
        self.line("problem", &problem.source)
            .line("channel", format!("{ports} x {elements} elements{direct}"))
            .line("cost", cost)
    }

    pub fn angles(self, angles: &AngleSummary) -> Self {
        let stretched = if angles.extrapolated { ", extrapolated" } else { "" };
        self.line("angles", format!("{}{stretched}, depth {}", angles.angle_source, angles.depth))
            .line("gamma", list(&angles.gamma))
            .line("beta", list(&angles.beta))
    }

    pub fn setting(self, setting: &Setting) -> Self {
        match &setting.phases {
            Some(phases) => self
                .line("phases (rad)", phases.iter().map(|phase| format!("{phase:.4}")).join(" ")),
            None => self.optional("bits (qubit 0 first)", setting.bits.as_ref()),
        }
    }

    pub fn text(self) -> String {
        columns(&self.0)
    }
}

/// Rows of cells, aligned to the left. One long cell does not widen its whole column.
pub fn columns<R: AsRef<[String]>>(rows: &[R]) -> String {
    let width = |column: usize| {
        rows.iter().map(|row| row.as_ref()[column].chars().count().min(48)).max().unwrap_or(0)
    };
    let widths = (0..rows.first().map_or(0, |row| row.as_ref().len())).map(width).collect_vec();
    let line = |row: &R| {
        let pad = |(cell, &width): (&String, &usize)| format!("{cell:width$}");
        row.as_ref().iter().zip(&widths).map(pad).join("  ").trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

/// Five significant digits, at any scale.
pub fn number(value: f64) -> String {
    match value.abs() {
        0.0 => "0".to_owned(),
        size @ 1e-3..1e5 => format!("{value:.*}", (4.0 - size.log10().floor()) as usize),
        _ => format!("{value:.4e}"),
    }
}

pub fn list(values: &[f64]) -> String {
    values.iter().copied().map(number).join(",")
}
