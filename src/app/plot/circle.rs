//! A dictionary's points on the unit circle, with the linear images that order 2 sees.

use std::f64::consts::TAU;

use num_complex::Complex64;
use plotters::prelude::*;
use risqc_model::problem::{Dictionary, Order};

use super::{COLOURS, FAINT, FONT};
use crate::Result;

const CENTRE: (f64, f64) = (290.0, 340.0);
const REACH: f64 = 250.0;

pub(crate) fn render(dictionary: &Dictionary) -> Result<String> {
    let (points, images) = (dictionary.points(Order::Four), dictionary.points(Order::Two));
    let radius = REACH / images.iter().map(|z| z.norm()).fold(1.08, f64::max);
    let pixel = |z: Complex64| {
        ((CENTRE.0 + radius * z.re).round() as i32, (CENTRE.1 - radius * z.im).round() as i32)
    };
    let (filled, hollow) = (COLOURS[0].filled(), COLOURS[1].stroke_width(2));
    super::render((580, 610), |canvas| {
        canvas.draw(&Circle::new(pixel(Complex64::ZERO), radius, FAINT.stroke_width(2)))?;
        for step in 0..points.len() {
            let tick = [1.0, 1.07].map(|length| {
                pixel(Complex64::from_polar(length, TAU * step as f64 / points.len() as f64))
            });
            canvas.draw(&PathElement::new(tick, BLACK))?;
        }
        images.iter().try_for_each(|&z| canvas.draw(&Circle::new(pixel(z), 4, hollow)))?;
        points.iter().try_for_each(|&z| canvas.draw(&Circle::new(pixel(z), 5, filled)))?;
        let entries = [
            (filled, format!("the {} points at order 4; ticks are evenly spaced", points.len())),
            (hollow, "their linear parts, used at order 2".to_owned()),
        ];
        for ((style, label), top) in entries.into_iter().zip([22, 46]) {
            canvas.draw(&Circle::new((28, top + 6), 5, style))?;
            canvas.draw(&Text::new(label, (44, top), (FONT, 18)))?;
        }
        Ok(())
    })
}
