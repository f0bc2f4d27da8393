//! Does one run, through the same functions as the commands.

use std::path::Path;

use ndarray::s;
use serde_json::{Value, json};

use super::case::{Case, Channel, Run, Task, for_instance, locate};
use crate::error::refuse;
use crate::files::table::{Row, row_of};
use crate::numeric::ratio;
use crate::problem::{Dictionary, Order, Problem, Source, Surface};
use crate::solve::solve_continuous;
use crate::{
    AngleOptions, AnglesOptions, ChannelOptions, CompileOptions, DictionaryOptions, Error,
    ProblemOptions, Result, Runtime, SimulateOptions, SimulateReport, TargetOptions,
};

const CONTINUOUS_STARTS: usize = 32;

/// The keys of the task's report. `folder` is the plan's.
pub(super) fn perform(run: Run, folder: &Path, runtime: &Runtime) -> Result<Row> {
    let (case, [_, seed]) = (run.case, run.seeds());
    Ok(match case.task {
        Task::Simulate => {
            let surface = surface(run, folder)?;
            let optimum = (case.settings.continuous == Some(true))
                .then(|| runtime.install(|| solve_continuous(&surface, CONTINUOUS_STARTS, seed)))
                .transpose()?;
            let report = crate::simulate(&simulation(run, surface, folder)?, runtime)?;
            let mut row = row_of(&report);
            row.extend(derived(&report, optimum.map(|found| found.power)));
            row
        }
        Task::Compile => {
            let device = locate(case.device.as_deref().unwrap_or_default(), folder);
            let mut options = CompileOptions::new(problem(surface(run, folder)?), device);
            (options.angles, options.target, options.seed) =
                (angles(case, folder), target(case)?, seed);
            row_of(&crate::compile(&options, runtime)?)
        }
        Task::Angles => {
            let (depth, starts) = (case.depth, case.settings.starts);
            let variances = case.settings.variances.clone().unwrap_or_default();
            let options = AnglesOptions { depth, variances, starts, seed, ..Default::default() };
            let report = crate::angles(&options, runtime)?;
            let mut row = Row::from_iter([("value".to_owned(), json!(report.value))]);
            for (layer, (gamma, beta)) in (1..).zip(report.gamma.iter().zip(&report.beta)) {
                row.insert(format!("gamma_{layer}"), json!(gamma));
                row.insert(format!("beta_{layer}"), json!(beta));
            }
            row
        }
        Task::Dictionary => {
            let mut options = DictionaryOptions::new(case.bits.unwrap_or_default());
            (options.starts, options.seed) = (case.settings.starts, seed);
            row_of(&crate::dictionary(&options, runtime)?)
        }
    })
}

/// Ratios that matter only across runs, where `simulate`'s own have different references.
fn derived(report: &SimulateReport, continuous: Option<f64>) -> Row {
    let gain = |cost: f64| cost - report.offset;
    let (anchored, reference) = (report.accuracy.anchored_cost, Some(report.reference_cost));
    let ratios = [
        ("anchored_r_m", ratio(anchored, reference)),
        ("anchored_r_m_n", ratio(anchored.map(gain), reference.map(gain))),
        ("gain_kept", ratio(gain(report.mean_cost), report.compiled.ideal_cost.map(gain))),
        ("continuous_power", continuous),
        ("mean_share", ratio(report.mean_power, continuous)),
        ("best_share", ratio(report.best_power, continuous)),
        ("reference_share", ratio(report.reference_power, continuous)),
    ];
    ratios.into_iter().map(|(key, value)| (key.to_owned(), Value::from(value))).collect()
}

fn problem(surface: Surface) -> ProblemOptions {
    ProblemOptions::new(Source::loaded("the study's channel", surface.into()))
}

fn angles(case: &Case, folder: &Path) -> AngleOptions {
    let source = case.angles.as_deref().map(|name| locate(name, folder));
    AngleOptions { depth: case.depth, source, ..Default::default() }
}

fn target(case: &Case) -> Result<TargetOptions> {
    Ok(TargetOptions {
        strategy: case.asked_strategy.as_deref().unwrap_or("auto").parse()?,
        objective: case.settings.optimize.as_deref().map(str::parse).transpose()?,
        fractional: case.settings.fractional.unwrap_or(true),
        dialect: None,
    })
}

pub(super) fn simulation(run: Run, surface: Surface, folder: &Path) -> Result<SimulateOptions> {
    let (case, settings) = (run.case, &run.case.settings);
    let usual = SimulateOptions::new(problem(surface));
    Ok(SimulateOptions {
        angles: angles(case, folder),
        method: case.asked_method.as_deref().unwrap_or("auto").parse()?,
        shots: settings.shots.unwrap_or(usual.shots),
        bond: case.bond_cap,
        weight: case.weight_limit,
        cutoff: settings.cutoff,
        device: case.device.as_deref().map(|name| locate(name, folder)),
        target: target(case)?,
        noisy: case.noisy.unwrap_or_default(),
        idle: settings.idle.unwrap_or_default(),
        trajectories: settings.trajectories,
        alpha: settings.alpha.unwrap_or(usual.alpha),
        seed: run.seeds()[1],
        ..usual
    })
}

/// How `risqc channel` would be asked for this ensemble.
pub(super) fn drawing(channel: &Channel, elements: usize) -> Result<ChannelOptions> {
    let model = channel.model.as_deref().unwrap_or_default().parse()?;
    let Channel { kappa: kappa_db, antennas, spacing, .. } = *channel;
    Ok(ChannelOptions { kappa_db, antennas, spacing, ..ChannelOptions::new(model, elements) })
}

/// The run's channel, drawn or read, under its dictionary.
pub(super) fn surface(run: Run, folder: &Path) -> Result<Surface> {
    let case = run.case;
    let channel = case.channel.as_ref().ok_or_else(|| Error::internal("the run has no channel"))?;
    let order = Order::try_from(case.order.unwrap_or(2))?;
    let dictionary =
        Dictionary::named(&locate(case.dictionary.as_deref().unwrap_or("learned"), folder))?;

    let fill =
        |selector: &String| Source::from(locate(&for_instance(selector, run.instance), folder));
    let Some(selector) = &channel.selector else {
        let mut drawing = drawing(channel, case.elements.unwrap_or_default())?;
        (drawing.ports, drawing.seed) = (case.ports, run.seeds()[0]);
        return Surface::new(drawing.draw()?, None, dictionary, order);
    };
    let mut options = ProblemOptions::new(fill(selector));
    [options.direct, options.incident, options.precoder] =
        [&channel.direct, &channel.incident, &channel.precoder].map(|hop| hop.as_ref().map(fill));
    let Problem::Factored(whole, _) = options.load(&mut Vec::new())?.0 else {
        refuse!("{selector} is a list of terms, and a study needs channels");
    };
    let (ports, elements) =
        (case.ports.unwrap_or(whole.ports()), case.elements.unwrap_or(whole.elements()));
    if ports > whole.ports() || elements > whole.elements() {
        refuse!(
            "{selector} has {} ports by {} elements, and the plan asks for {ports} by {elements}", whole.ports(), whole.elements();
            "ask for fewer, or transpose with .' or .T"
        );
    }
    let direct = whole.direct().map(|direct| direct.slice(s![..ports]).to_owned());
    Surface::new(
        whole.channel().slice(s![..ports, ..elements]).to_owned(),
        direct,
        dictionary,
        order,
    )
}
