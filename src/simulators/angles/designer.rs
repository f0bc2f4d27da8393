//! Maximises `V_p` over the angles, one depth after another.

use rand::RngExt;
use risqc_base::numeric::minimise::{Stop, minimise};
use risqc_base::numeric::{first_best, round_to};
use risqc_base::parallel::par_map;
use risqc_base::runtime::random_stream;
use risqc_base::{Result, Runtime};

use super::pack::{DesignedAngles, Pack};
use super::vp::{self, Mixture};
use super::{Angles, check_depth};

/// Each layer triples the time, and this depth takes about ten minutes.
pub(crate) const MAX_DEPTH: usize = 18;

/// Past this depth the angles lie on smooth curves, and only the interpolated start is refined.
const MULTI_START_DEPTH: usize = 8;

pub const DEFAULT_STARTS: usize = 8;

/// A random start changes each angle by up to this share. It was set by hand, and the test against
/// the published values checks it.
const START_SPREAD: f64 = 0.4;

/// Designs every depth up to `depth`. Each starts from the one before, stretched by a layer, and
/// from `starts - 1` random changes of that.
pub fn design(
    mixture: Mixture,
    depth: usize,
    starts: usize,
    seed: u64,
    runtime: &Runtime,
) -> Result<Pack> {
    check_depth(depth, MAX_DEPTH)?;
    let mut schedules: Vec<DesignedAngles> = Vec::new();
    for layers in 1..=depth {
        let guess = first_guess(&schedules);
        let attempt = |start: usize| {
            let mut random = random_stream(seed, (layers << 32 | start) as u64);
            let spread = if start == 0 { 0.0 } else { START_SPREAD };
            let point =
                guess.iter().map(|angle| angle * (1.0 + spread * random.random_range(-1.0..1.0)));
            maximise_from(&mixture, point.collect())
        };
        let starts = if layers <= MULTI_START_DEPTH { starts.max(1) } else { 1 };
        let found = par_map(0..starts, attempt);
        // Symmetric copies of the optimum tie with it, and the first start is the smooth one.
        schedules.extend(first_best(found, |schedule| round_to(schedule.value, 7)));
        runtime.report("designing angles", 3usize.pow(layers as u32), 3usize.pow(depth as u32));
    }
    Ok(Pack::new(mixture, schedules))
}

/// Continues the trend of the last two depths.
fn first_guess(shallower: &[DesignedAngles]) -> Vec<f64> {
    let stretched =
        |schedule: &DesignedAngles| schedule.angles.stretched(shallower.len() + 1).to_point();
    match shallower {
        // The optimum of one layer on pairs is gamma = 1/2 and beta = pi/8.
        [] => vec![0.5, 0.4],
        [_, _, _, .., older, last] => stretched(last)
            .iter()
            .zip(stretched(older))
            .map(|(last, older)| 1.5 * last - 0.5 * older)
            .collect(),
        [.., last] => stretched(last),
    }
}

fn maximise_from(mixture: &Mixture, start: Vec<f64>) -> DesignedAngles {
    let loss = |point: &[f64]| {
        let (value, gradient) = vp::value_and_gradient(mixture, &Angles::from_point(point));
        (-value, gradient.iter().map(|slope| -slope).collect())
    };
    let gradient = if start.len() <= 2 * MULTI_START_DEPTH { 1e-8 } else { 1e-5 };
    let found = minimise(&loss, start, Stop { gradient, evaluations: 300 });
    DesignedAngles { value: -found.value, angles: Angles::from_point(&found.point) }
}

#[cfg(test)]
pub(super) mod tests {
    use risqc_base::testing::assert_close;

    use super::*;

    /// `sqrt(q / 2)` times the best value for pure q = 2, 3 and 4, by depth, from Basso, Farhi,
    /// Marwaha, Villalonga and Zhou, arXiv:2110.14206.
    pub(in crate::angles) const PUBLISHED: [&[f64]; 3] = [
        &[
            0.3033, 0.4075, 0.4726, 0.5157, 0.5476, 0.5721, 0.5915, 0.6073, 0.6203, 0.6314, 0.6408,
            0.649, 0.6561, 0.6623, 0.6679, 0.6729, 0.6773,
        ],
        &[0.2706, 0.3718, 0.4352, 0.4792, 0.5124, 0.5385, 0.5597, 0.5773],
        &[0.2517, 0.348, 0.4086, 0.4511, 0.4835, 0.5091, 0.5301, 0.5475],
    ];

    #[test]
    fn reaches_the_published_values() {
        for (q, published) in (2..=4).zip(PUBLISHED) {
            let mut variances = [0.0; 4];
            variances[q - 1] = 1.0;
            let depth = published.len().min(10);
            let pack = design(Mixture::new(&variances).unwrap(), depth, 2, 0, &Runtime::default())
                .unwrap();
            for layers in 1..=depth {
                let value = pack.schedule(layers).unwrap().value;
                assert_close(value * (q as f64 / 2.0).sqrt(), published[layers - 1], 1e-4);
            }
        }
    }

    #[test]
    fn one_layer_has_its_known_optimum() {
        let pack = design(Mixture::PAIRS, 1, DEFAULT_STARTS, 0, &Runtime::default()).unwrap();
        let angles = &pack.deepest().angles;
        assert_close(angles.gamma()[0], 0.5, 1e-7);
        assert_close(angles.beta()[0], std::f64::consts::FRAC_PI_8, 1e-7);
    }
}
