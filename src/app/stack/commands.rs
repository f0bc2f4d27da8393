//! The commands that run on a stack: what each writes, and which of its figures are summed up.

use super::{DrawReport, OutputPaths, StackReport, Stackable, run};
use crate::app::command::Context;
use crate::app::commands::*;
use crate::{PowerSummary, ProblemOptions, ProblemSummary, Result, Runtime, Setting};

/// Past this many qubits one simulation uses every core, and several might not fit in memory.
const SMALL_STATE: usize = 20;

fn of_power(summary: &PowerSummary, problem: &ProblemSummary) -> Vec<(&'static str, Option<f64>)> {
    vec![
        ("gain_db", summary.gain_db),
        ("power_db", summary.power_db),
        ("grouping_loss_db", problem.grouping_loss_db),
    ]
}

/// [`solve`] on every draw: a selector has `{i}`, or a source is a [stack](crate::Source::stack).
pub fn solve_stack(options: &SolveOptions, runtime: &Runtime) -> Result<StackReport<SolveReport>> {
    run(options, &mut Context::new(runtime))
}

impl Stackable for SolveOptions {
    fn problem(&mut self) -> &mut ProblemOptions {
        &mut self.problem
    }

    fn files(&mut self) -> OutputPaths<'_> {
        OutputPaths { rows: Some(&mut self.output), figure: Some(&mut self.plot), own: Vec::new() }
    }
}

impl DrawReport for SolveReport {
    fn problem(&self) -> &ProblemSummary {
        &self.problem
    }

    fn warnings(&self) -> &[String] {
        &self.warnings
    }

    fn figures(&self) -> Vec<(&'static str, Option<f64>)> {
        [of_power(&self.levels, &self.problem), vec![("cost", Some(self.cost))]].concat()
    }

    fn setting(&self) -> Option<&Setting> {
        Some(&self.setting)
    }
}

/// [`simulate`] on every draw. The reports keep no shots.
pub fn simulate_stack(
    options: &SimulateOptions,
    runtime: &Runtime,
) -> Result<StackReport<SimulateReport>> {
    run(options, &mut Context::new(runtime))
}

impl Stackable for SimulateOptions {
    fn problem(&mut self) -> &mut ProblemOptions {
        &mut self.problem
    }

    fn files(&mut self) -> OutputPaths<'_> {
        OutputPaths {
            rows: Some(&mut self.output),
            figure: Some(&mut self.plot),
            own: vec![("samples", &mut self.samples)],
        }
    }

    fn device(&self) -> Option<&str> {
        self.device.as_deref()
    }

    fn can_overlap(qubits: usize) -> bool {
        qubits <= SMALL_STATE
    }
}

impl DrawReport for SimulateReport {
    fn problem(&self) -> &ProblemSummary {
        &self.problem
    }

    fn warnings(&self) -> &[String] {
        &self.warnings
    }

    fn figures(&self) -> Vec<(&'static str, Option<f64>)> {
        let ratios =
            vec![("r_m_n", self.r_m_n), ("r_b", self.r_b), ("mean_cost", Some(self.mean_cost))];
        [of_power(&self.levels, &self.problem), ratios].concat()
    }

    fn setting(&self) -> Option<&Setting> {
        Some(&self.setting)
    }

    fn drop_shots(&mut self) {
        self.samples = None;
    }
}

/// [`compile`] on every draw. The name of a file to write must have `{i}` in it.
pub fn compile_stack(
    options: &CompileOptions,
    runtime: &Runtime,
) -> Result<StackReport<CompileReport>> {
    run(options, &mut Context::new(runtime))
}

impl Stackable for CompileOptions {
    fn problem(&mut self) -> &mut ProblemOptions {
        &mut self.problem
    }

    fn files(&mut self) -> OutputPaths<'_> {
        OutputPaths {
            own: vec![("output", &mut self.output), ("plot", &mut self.plot)],
            ..OutputPaths::default()
        }
    }

    fn device(&self) -> Option<&str> {
        Some(&self.device)
    }
}

impl DrawReport for CompileReport {
    fn problem(&self) -> &ProblemSummary {
        &self.problem
    }

    fn warnings(&self) -> &[String] {
        &self.warnings
    }

    fn figures(&self) -> Vec<(&'static str, Option<f64>)> {
        let gates = Some(self.circuit.two_qubit_gates as f64);
        vec![("two_qubit_gates", gates), ("predicted_gain", self.circuit.forecast.predicted_gain)]
    }
}

/// [`hamiltonian`] on every draw. The name of a file to write must have `{i}` in it.
pub fn hamiltonian_stack(
    options: &HamiltonianOptions,
    runtime: &Runtime,
) -> Result<StackReport<HamiltonianReport>> {
    run(options, &mut Context::new(runtime))
}

impl Stackable for HamiltonianOptions {
    fn problem(&mut self) -> &mut ProblemOptions {
        &mut self.problem
    }

    fn files(&mut self) -> OutputPaths<'_> {
        OutputPaths { own: vec![("output", &mut self.output)], ..OutputPaths::default() }
    }
}

impl DrawReport for HamiltonianReport {
    fn problem(&self) -> &ProblemSummary {
        &self.problem
    }

    fn warnings(&self) -> &[String] {
        &self.warnings
    }

    fn figures(&self) -> Vec<(&'static str, Option<f64>)> {
        vec![("offset", Some(self.offset))]
    }
}
