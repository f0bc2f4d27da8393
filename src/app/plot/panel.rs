//! The panel, with each element in the colour of its state.

use std::f64::consts::TAU;

use itertools::Itertools;
use num_complex::Complex64;
use plotters::prelude::*;
use risqc_base::refuse;
use risqc_model::problem::states::describe;
use risqc_model::problem::{Problem, Surface};
use risqc_model::setting::Setting;

use super::FONT;
use crate::Result;

const MAX_ELEMENTS: usize = 1 << 16;

/// The longer side of the panel, and the space above it and beside it, in pixels.
const SIDE: usize = 640;
const TOP: usize = 50;
const LEGEND: usize = 250;

/// The most states that the legend lists. Past that it shows this many even phases.
const LISTED: usize = 8;

/// The surface, if it can be drawn.
pub(crate) fn drawable(problem: &Problem) -> Result<&Surface> {
    match problem.surface() {
        Some(surface) if surface.panel_elements() <= MAX_ELEMENTS => Ok(surface),
        Some(surface) => {
            refuse!("{} elements are too many to draw", surface.panel_elements(); "the limit for `plot` is {MAX_ELEMENTS}")
        }
        None => refuse!("a cost without a channel has no panel to draw"; "leave out `plot`"),
    }
}

/// The hue is the phase, and a weaker reflection is darker.
fn colour(state: Complex64) -> HSLColor {
    HSLColor((state.arg() / TAU + 0.58).rem_euclid(1.0), 0.7, 0.15 + 0.42 * state.norm().min(1.0))
}

pub(crate) fn render(problem: &Problem, setting: &Setting) -> Result<String> {
    let surface = drawable(problem)?;
    let elements = surface.panel_elements();
    let shape = surface.panel().and_then(|panel| panel.grouping.shape());
    let wrapped = if elements <= 32 { elements } else { (elements - 1).isqrt() + 1 };
    let [rows, columns] = shape.unwrap_or([elements.div_ceil(wrapped), wrapped]);
    let caption = match shape {
        Some(_) => format!("The panel of {rows} x {columns} elements"),
        None => format!("{elements} elements in their order, {columns} to a line"),
    };
    let amplitude = |element: usize| setting.amplitudes.as_ref().map_or(1.0, |all| all[element]);
    let states = setting
        .phases
        .iter()
        .flatten()
        .enumerate()
        .map(|(element, &phase)| Complex64::from_polar(amplitude(element), phase));
    let listed = surface
        .dictionary()
        .states()
        .filter(|states| states.values.len() <= LISTED && setting.indices.is_some());
    let legend: Vec<(Complex64, String)> = match listed {
        Some(states) => states
            .values
            .iter()
            .enumerate()
            .map(|(place, &state)| (state, format!("{place}: {}", describe(state))))
            .collect(),
        None => {
            let used =
                states.clone().unique_by(|&state| describe(state)).take(LISTED + 1).collect_vec();
            let even = (0..LISTED).map(|step| Complex64::cis(TAU * step as f64 / LISTED as f64));
            let shown = if used.len() <= LISTED { used } else { even.collect() };
            let degrees =
                |state: Complex64| (state.arg().to_degrees().round() as i32).rem_euclid(360);
            shown
                .into_iter()
                .sorted_by_key(|&state| degrees(state))
                .map(|state| (state, format!("{} degrees", degrees(state))))
                .collect()
        }
    };
    let cell = (SIDE / rows.max(columns)).clamp(1, 64);
    let (width, gap) = ((columns * cell).max(200), usize::from(cell > 5));
    let square = |left: usize, top: usize, side: usize, state| {
        Rectangle::new(
            [(left as i32, top as i32), ((left + side) as i32, (top + side) as i32)],
            colour(state).filled(),
        )
    };
    let size = (width + 40 + LEGEND, TOP + 20 + (rows * cell).max(28 * legend.len()));
    super::render((size.0 as u32, size.1 as u32), |canvas| {
        canvas.draw(&Text::new(caption, (20, 16), (FONT, 18)))?;
        for (element, state) in states.enumerate() {
            canvas.draw(&square(
                20 + element % columns * cell,
                TOP + element / columns * cell,
                cell - gap,
                state,
            ))?;
        }
        for (place, (state, label)) in legend.into_iter().enumerate() {
            canvas.draw(&square(width + 44, TOP + 28 * place, 20, state))?;
            canvas.draw(&Text::new(
                label,
                (width as i32 + 72, (TOP + 28 * place) as i32 + 3),
                (FONT, 16),
            ))?;
        }
        Ok(())
    })
}
