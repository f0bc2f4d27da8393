//! A figure with its standard error, and the statistics that give one.

use itertools::Itertools;
use risqc_base::numeric::ratio;
use serde::Serialize;

/// A figure and its standard error.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The figure.
    pub value: f64,
    /// Its standard error. There is none if the figure was not sampled, or comes from one shot.
    pub error: Option<f64>,
}

impl From<f64> for Estimate {
    fn from(value: f64) -> Self {
        Self::new(value, None)
    }
}

#[doc(hidden)]
impl Estimate {
    pub fn new(value: f64, error: impl Into<Option<f64>>) -> Self {
        Self { value, error: error.into() }
    }

    /// The mean of independent values.
    pub fn mean_of(values: &[f64]) -> Self {
        Self::of_counted(values.iter().map(|&value| (value, 1)))
    }

    /// The mean of independent values that were each seen some number of times.
    pub fn of_counted(counted: impl Iterator<Item = (f64, u64)> + Clone) -> Self {
        let total: f64 = counted.clone().map(|(_, count)| count as f64).sum();
        let expect = |f: &dyn Fn(f64) -> f64| {
            counted.clone().map(|(value, count)| f(value) * count as f64).sum::<f64>() / total
        };
        let mean = expect(&|value| value);
        let variance = expect(&|value| (value - mean).powi(2));
        Self::new(mean, (total > 1.0).then(|| (variance / (total - 1.0)).sqrt()))
    }

    /// The mean of values of which number i belongs to cluster `i % clusters`. The clusters are
    /// independent, but the values of one need not be, as when shots share a noisy trajectory.
    ///
    /// With few trajectories, it can happen that none has a fault. Their spread then understates the
    /// error. So the error includes one extra cluster, whose mean varies as much as a single value.
    /// The extra term is zero when each cluster has one value.
    pub(crate) fn of_clusters(values: &[f64], clusters: usize) -> Self {
        let (count, independent) = (values.len() as f64, Self::mean_of(values));
        let mean = independent.value;
        let variance = independent.error_or_zero().powi(2) * (count - 1.0);
        let cluster_size = count / clusters as f64;
        let extra = variance * cluster_size * (cluster_size - 1.0);
        let excess = |first| values.iter().skip(first).step_by(clusters).map(|v| v - mean).sum();
        let squares: f64 = (0..clusters).map(excess).map(|sum: f64| sum * sum).sum();
        let error = || ((squares + extra) * clusters as f64 / (clusters - 1) as f64).sqrt() / count;
        Self::new(mean, (clusters > 1).then(error))
    }

    /// The standard error, or 0 if there is none.
    pub fn error_or_zero(self) -> f64 {
        self.error.unwrap_or(0.0)
    }

    pub fn shifted(self, by: f64) -> Self {
        Self { value: self.value + by, ..self }
    }

    /// The figure over an exact one, unless that is zero.
    pub fn over(self, whole: f64) -> Option<Self> {
        Some(Self::new(ratio(self.value, whole)?, ratio(self.error, whole.abs())))
    }
}

/// The standard deviation of the largest of some values when they are drawn again, with replacement.
///
/// No draws are needed: the largest is at most number i of n, in order, with chance `(i/n)^n`.
pub(crate) fn spread_of_largest(counted: &[(f64, u64)]) -> Option<f64> {
    // Each place further down is e times less likely, so later ones are below rounding.
    const PLACES: usize = 64;
    let repeated =
        counted.iter().flat_map(|&(value, count)| (0..count).take(PLACES).map(move |_| value));
    let top = repeated.k_largest_by(PLACES, f64::total_cmp).collect_vec();
    let count: f64 = counted.iter().map(|&(_, count)| count as f64).sum();
    let below = |place: usize| (1.0 - place as f64 / count).powf(count);
    let moment = |power: i32| {
        let shortfalls = top.iter().map(|value| (top[0] - value).powi(power)).enumerate();
        shortfalls
            .map(|(place, shortfall)| (below(place) - below(place + 1)) * shortfall)
            .sum::<f64>()
    };
    (count > 1.0).then(|| (moment(2) - moment(1).powi(2)).max(0.0).sqrt())
}

#[cfg(test)]
mod tests {
    use itertools::iproduct;
    use ndarray::Array1;
    use rand::RngExt;
    use rand_distr::StandardNormal;
    use risqc_base::runtime::random_stream;
    use risqc_base::testing::assert_close;

    use super::*;

    #[test]
    fn repeating_the_shots_of_each_trajectory_does_not_shrink_the_error() {
        let values = [1.0, 4.0, 2.0, 7.0];
        let expected = Array1::from(values.to_vec()).std(1.0) / 2.0;
        assert_close(Estimate::mean_of(&values).error.unwrap(), expected, 1e-14);
        // The extra cluster multiplies the squared error by `1 + (1 - 1 / repeats) / 4`.
        for (repeats, widening) in [(1, 1.0), (5, 1.2f64.sqrt())] {
            let clustered = Estimate::of_clusters(&values.repeat(repeats), 4);
            assert_close(clustered.error.unwrap(), expected * widening, 1e-14);
        }
        assert!(Estimate::of_clusters(&[3.0], 1).error.is_none());
    }

    #[test]
    fn the_error_covers_a_fault_that_few_trajectories_miss() {
        const FAULT: f64 = 0.15;
        let mut random = random_stream(0, 0);
        for clusters in [4, 16, 64] {
            let mut misses = || {
                // A trajectory's mean is 1, or 0 if it has a fault. Each shot adds noise of variance 1.
                let gains = (0..clusters).map(|_| f64::from(!random.random_bool(FAULT)));
                let gains = gains.collect_vec().repeat(4096 / clusters).into_iter();
                let shots = gains.map(|gain| gain + random.sample::<f64, _>(StandardNormal));
                let mean = Estimate::of_clusters(&shots.collect_vec(), clusters);
                (mean.value - (1.0 - FAULT)).abs() > 3.0 * mean.error.unwrap()
            };
            let missed = (0..300).filter(|_| misses()).count();
            assert!(missed <= 6, "{missed} of 300 with {clusters} trajectories");
        }
    }

    #[test]
    fn the_spread_of_the_largest_is_that_of_every_resampling() {
        let values = [2.0f64, 7.0, 3.0, 3.0];
        let resampled = iproduct!(values, values, values, values);
        let best: Array1<f64> = resampled.map(|(a, b, c, d)| a.max(b).max(c).max(d)).collect();
        let spread = spread_of_largest(&[(2.0, 1), (7.0, 1), (3.0, 2)]).unwrap();
        assert_close(spread, best.std(0.0), 1e-14);
    }
}
