//! Local minimisation of a smooth function with a known gradient, by L-BFGS.

use std::cell::RefCell;

use argmin::core::{CostFunction, Error, Executor, Gradient};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::LBFGS;

/// The past steps from which L-BFGS estimates the curvature.
const MEMORY: usize = 40;

/// A point with the function's value and gradient there.
#[derive(Clone, Debug)]
pub struct Evaluated {
    pub point: Vec<f64>,
    pub value: f64,
    pub gradient: Vec<f64>,
}

/// When to stop.
#[derive(Clone, Copy)]
pub struct Stop {
    /// The length of a gradient that counts as zero.
    pub gradient: f64,
    /// The most calls of the function.
    pub evaluations: usize,
}

/// Gives the value and the gradient at a point.
type Function<'a> = &'a dyn Fn(&[f64]) -> (f64, Vec<f64>);

/// The lowest point reached from `start`.
pub fn minimise(function: Function, start: Vec<f64>, stop: Stop) -> Evaluated {
    let function: Function = &|point| {
        crate::runtime::checkpoint();
        function(point)
    };
    let (value, gradient) = function(&start);
    let first = Evaluated { point: start.clone(), value, gradient };
    let log = RefCell::new(EvaluationLog {
        latest: first.clone(),
        best: first,
        calls_left: stop.evaluations,
    });
    let solver = LBFGS::new(MoreThuenteLineSearch::new(), MEMORY)
        .with_tolerance_grad(stop.gradient)
        .and_then(|solver| solver.with_tolerance_cost(0.0))
        .expect("the tolerances are not negative");
    // The solver ends with an error when the calls run out or when rounding defeats its line
    // search. Either way the log holds the answer.
    let _ = Executor::new(Logged { function, log: &log }, solver)
        .configure(|state| state.param(start).max_iters(stop.evaluations as u64))
        .run();
    log.into_inner().best
}

struct EvaluationLog {
    latest: Evaluated,
    best: Evaluated,
    calls_left: usize,
}

/// The solver asks for the value and the gradient separately; this computes them once.
struct Logged<'a> {
    function: Function<'a>,
    log: &'a RefCell<EvaluationLog>,
}

impl Logged<'_> {
    fn at(&self, point: &[f64]) -> Result<Evaluated, Error> {
        let mut log = self.log.borrow_mut();
        if log.latest.point != point {
            log.calls_left = log.calls_left.checked_sub(1).ok_or(Error::msg("out of calls"))?;
            let (value, gradient) = (self.function)(point);
            if !value.is_finite() {
                return Err(Error::msg("the function is not finite"));
            }
            log.latest = Evaluated { point: point.to_vec(), value, gradient };
            if value < log.best.value {
                log.best = log.latest.clone();
            }
        }
        Ok(log.latest.clone())
    }
}

impl CostFunction for Logged<'_> {
    type Param = Vec<f64>;
    type Output = f64;
    fn cost(&self, point: &Vec<f64>) -> Result<f64, Error> {
        Ok(self.at(point)?.value)
    }
}

impl Gradient for Logged<'_> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;
    fn gradient(&self, point: &Vec<f64>) -> Result<Vec<f64>, Error> {
        Ok(self.at(point)?.gradient)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_the_bottom_of_rosenbrocks_valley() {
        let valley = |p: &[f64]| {
            let (a, b) = (1.0 - p[0], p[1] - p[0] * p[0]);
            (a * a + 100.0 * b * b, vec![-2.0 * a - 400.0 * b * p[0], 200.0 * b])
        };
        let found = minimise(&valley, vec![-1.2, 1.0], Stop { gradient: 1e-10, evaluations: 200 });
        assert!(found.point.iter().all(|x| (x - 1.0).abs() < 1e-8), "{found:?}");
    }
}
