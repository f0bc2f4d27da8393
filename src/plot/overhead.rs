//! Routing overhead against the size of the problem.

use std::path::Path;

use itertools::Itertools;
use plotters::prelude::*;

use super::{COLOURS, FAINT, FONT};
use crate::Result;
use crate::files::output::Staged;

/// The overhead of one device and strategy at each size.
pub(crate) struct Curve {
    pub device: String,
    pub strategy: &'static str,
    pub points: Vec<(f64, f64)>,
}

pub(crate) fn draw(path: &Path, size_label: &str, curves: &[Curve]) -> Result<Staged> {
    let points = || curves.iter().flat_map(|curve| &curve.points);
    let (least, most) = points().map(|point| point.0).minmax().into_option().unwrap_or((2.0, 3.0));
    let highest = points().map(|point| point.1).fold(1.0, f64::max);
    let devices = curves.iter().map(|curve| &curve.device).unique().collect_vec();
    super::draw(path, (920, 500.max(40 + 22 * curves.len() as u32)), |canvas| {
        let (figure, legend) = canvas.split_horizontally(640);
        let mut chart = ChartBuilder::on(&figure)
            .margin(18)
            .x_label_area_size(46)
            .y_label_area_size(56)
            .build_cartesian_2d(least - 0.5..most + 0.5, 0.0..1.08 * highest)?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(FAINT)
            .x_desc(size_label)
            .y_desc("two-qubit gates / unrouted circuit's")
            .x_labels(((most - least) as usize + 1).min(12))
            .x_label_formatter(&|size| format!("{size:.0}"))
            .label_style((FONT, 16))
            .draw()?;
        for (row, curve) in (0..).zip(curves) {
            let colour =
                COLOURS[devices.iter().position(|&device| *device == curve.device).unwrap_or(0)
                    % COLOURS.len()];
            let marker = |at: (i32, i32)| match curve.strategy {
                "sabre" => Cross::new(at, 4, colour.stroke_width(2)).into_dyn(),
                "swap-network" => TriangleMarker::new(at, 6, colour.filled()).into_dyn(),
                _ => Circle::new(at, 4, colour.filled()).into_dyn(),
            };
            chart.draw_series(LineSeries::new(
                curve.points.iter().copied(),
                colour.stroke_width(2),
            ))?;
            curve
                .points
                .iter()
                .try_for_each(|point| canvas.draw(&marker(chart.backend_coord(point))))?;
            legend.draw(&marker((10, 30 + 22 * row)))?;
            legend.draw(&Text::new(
                format!("{}, {}", curve.device, curve.strategy),
                (24, 24 + 22 * row),
                (FONT, 16),
            ))?;
        }
        Ok(())
    })
}
