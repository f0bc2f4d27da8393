//! `risqc angles`: designs or evaluates angles on the infinite spin glass.

use std::path::PathBuf;

use serde::{Serialize, Serializer};

use crate::angles::pack::{Pack, Schedule};
use crate::angles::vp::{self, Mixture};
use crate::angles::{Angles, DEFAULT_DEPTH, designer};
use crate::files::json::Stored;
use crate::files::output::check_writable;
use crate::{Result, Runtime};

/// The options of [`angles`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct AnglesOptions {
    /// The number of layers. The default is 3, or the depth of the angles that are given.
    pub depth: Option<usize>,
    /// `v_1` to `v_4`, which are scaled to sum to 1. The default is pure order 2.
    pub variances: Vec<f64>,
    /// Cost angles at unit variance, to evaluate instead of designing.
    pub gamma: Vec<f64>,
    /// Mixer angles, to evaluate instead of designing.
    pub beta: Vec<f64>,
    /// The starts of the optimiser at each depth.
    pub starts: Option<usize>,
    /// Seeds the starts.
    pub seed: u64,
    /// Where to write the angle pack.
    pub output: Option<PathBuf>,
}

/// The result of [`angles`]. It serialises as an angle pack, which also holds the shallower depths.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AnglesReport {
    /// The mixture, summing to 1.
    pub variances: [f64; 4],
    /// `V_p`: the gain per qubit at unit variance.
    pub value: f64,
    /// The cost angles at unit variance.
    pub gamma: Vec<f64>,
    /// The mixer angles.
    pub beta: Vec<f64>,
    pack: Pack,
}

impl Serialize for AnglesReport {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.pack.tagged().serialize(serializer)
    }
}

/// Designs the angles that maximise `V_p`, or evaluates given ones.
pub fn angles(options: &AnglesOptions, runtime: &Runtime) -> Result<AnglesReport> {
    let mixture = if options.variances.is_empty() {
        Mixture::PAIRS
    } else {
        Mixture::new(&options.variances)?
    };
    let given = Angles::given(&options.gamma, &options.beta, options.depth)?;
    let starts = super::checked_starts(options.starts, designer::DEFAULT_STARTS)?;
    options.output.iter().try_for_each(|path| check_writable(path))?;
    let pack = runtime.install(|| match given {
        Some(angles) => {
            Ok(Pack::new(mixture, vec![Schedule { value: vp::value(&mixture, &angles)?, angles }]))
        }
        None => designer::design(
            mixture,
            options.depth.unwrap_or(DEFAULT_DEPTH),
            starts,
            options.seed,
            runtime,
        ),
    })?;
    options.output.iter().try_for_each(|path| pack.save(path))?;
    let Schedule { value, angles } = pack.deepest().clone();
    let (gamma, beta) = (angles.gamma().to_vec(), angles.beta().to_vec());
    Ok(AnglesReport { variances: mixture.variances(), value, gamma, beta, pack })
}
