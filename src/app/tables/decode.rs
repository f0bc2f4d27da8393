//! The table of `risqc decode`.

use super::facts::{Facts, Product, Show, columns, list, number, with_error};
use super::scoring::describe;
use crate::{DecodeReport, Decoded, ProgramResult};

/// A row for each of several results, without the columns that none has.
pub(super) fn each(results: &[ProgramResult]) -> String {
    let header = [
        "result",
        "program",
        "gamma",
        "beta",
        "shots",
        "mean cost",
        "corrected",
        "r_m_n",
        "r_b",
        "error",
    ];
    let is_sweep = results.windows(2).any(|pair| pair[0].program == pair[1].program);
    let row = |(place, each): (usize, &ProgramResult)| {
        let of = |figure: fn(&Decoded) -> Option<String>| each.result.as_ref().and_then(figure);
        let angles = |angles: &Option<Vec<f64>>| angles.as_deref().filter(|_| is_sweep).map(list);
        [
            Some(place.to_string()),
            Some(each.program.clone()),
            angles(&each.gamma),
            angles(&each.beta),
            of(|it| Some(it.shots.to_string())),
            of(|it| Some(with_error(it.mean_cost, it.mean_cost_error))),
            of(|it| Some(with_error(it.corrected_mean_cost?, it.corrected_mean_cost_error))),
            of(|it| it.r_m_n.map(number)),
            of(|it| it.r_b.map(number)),
            each.error.clone(),
        ]
    };
    let rows: Vec<_> = results.iter().enumerate().map(row).collect();
    let filled =
        Vec::from_iter((0..header.len()).filter(|&at| rows.iter().any(|row| row[at].is_some())));
    let cells = |row: &[Option<String>; 10]| {
        Vec::from_iter(filled.iter().map(|&at| row[at].clone().unwrap_or_default()))
    };
    let header = header.map(|name| Some(name.to_owned()));
    columns(&Vec::from_iter([&header].into_iter().chain(&rows).map(cells)))
}

/// The shots of each result.
pub(super) fn shots_of_each(results: &[ProgramResult]) -> Option<Product<'_>> {
    let shots = results.iter().map(|each| each.result.as_ref().map(|result| &result.samples));
    (!results.is_empty()).then(|| Product::EachShots(shots.collect()))
}

impl Show for DecodeReport {
    fn product(&self) -> Option<Product<'_>> {
        shots_of_each(&self.results).or(Some(Product::Shots(&self.result.samples)))
    }

    fn text(&self) -> String {
        match self.results.len() {
            0 | 1 => describe(Facts::default(), &self.result).text(),
            _ => {
                Facts::default().problem(&self.result.problem).text() + "\n" + &each(&self.results)
            }
        }
    }

    fn warnings(&mut self) -> &mut [String] {
        &mut self.warnings
    }
}
