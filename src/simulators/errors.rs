//! Standard errors of the figures that are taken from shots.

use itertools::Itertools;

use crate::model::shots::Average;

/// The mean of `values`, of which number i comes from run `i % runs`. The runs are independent,
/// but the shots of one need not be, as when they share a trajectory.
pub(crate) fn average_over(values: &[f64], runs: usize) -> Option<Average> {
    let count = values.len() as f64;
    let mean = (!values.is_empty()).then(|| values.iter().sum::<f64>() / count)?;
    let excess = |run: usize| values.iter().skip(run).step_by(runs).map(|v| v - mean).sum::<f64>();
    let squares: f64 = (0..runs).map(|run| excess(run).powi(2)).sum();
    let error = (runs > 1).then(|| (squares * runs as f64 / (runs - 1) as f64).sqrt() / count);
    Some(Average { mean, error })
}

/// The standard deviation of the largest of `values` when they are drawn again, with replacement.
///
/// No draws are needed: the largest is at most number i of n, in order, with chance `(i/n)^n`.
pub(crate) fn spread_of_best(values: &[f64]) -> Option<f64> {
    // Each place further down is e times less likely.
    let top = values.iter().copied().k_largest_by(64, f64::total_cmp).collect_vec();
    let count = values.len() as f64;
    let below = |place: usize| (1.0 - place as f64 / count).powf(count);
    let moment = |power: i32| {
        let shortfalls = top.iter().map(|value| (top[0] - value).powi(power)).enumerate();
        shortfalls
            .map(|(place, shortfall)| (below(place) - below(place + 1)) * shortfall)
            .sum::<f64>()
    };
    (values.len() > 1).then(|| (moment(2) - moment(1).powi(2)).max(0.0).sqrt())
}

#[cfg(test)]
mod tests {
    use itertools::iproduct;
    use ndarray::Array1;

    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn repeating_the_shots_of_each_run_does_not_shrink_the_error() {
        let values = [1.0, 4.0, 2.0, 7.0];
        let expected = Array1::from(values.to_vec()).std(1.0) / 2.0;
        for repeats in [1, 5] {
            assert_close(
                average_over(&values.repeat(repeats), 4).unwrap().error.unwrap(),
                expected,
                1e-14,
            );
        }
        assert!(average_over(&[], 0).is_none() && average_over(&[3.0], 1).unwrap().error.is_none());
    }

    #[test]
    fn the_spread_of_the_best_is_that_of_every_resampling() {
        let values = [2.0f64, 7.0, 3.0];
        let best: Array1<f64> =
            iproduct!(values, values, values).map(|(a, b, c)| a.max(b).max(c)).collect();
        assert_close(spread_of_best(&values).unwrap(), best.std(0.0), 1e-14);
    }
}
