//! How noisy shots are shared among trajectories: shot i comes from trajectory `i % count`.

use risqc_model::problem::State;

/// With fewer, the spread between trajectories would say too little about the error of a mean.
const FEWEST: usize = 32;
/// With this many, the spread between trajectories is a small part of the error of 4096 shots' mean.
pub(crate) const WANTED_TRAJECTORIES: usize = 256;
/// Unless the user sets their number, trajectories take up to this long on one core.
const USUAL_SECONDS: f64 = 60.0;
/// A lattice is approximate anyway, so past the wanted number its trajectories stop at this time.
const LATTICE_SECONDS: f64 = 15.0;

#[derive(Clone, Copy, Debug)]
pub struct Trajectories {
    pub shots: usize,
    /// From 1 to the number of shots.
    pub count: usize,
}

impl Trajectories {
    /// One for each shot, if there is time when each takes so many `seconds`.
    pub fn exact(shots: usize, seconds: f64) -> Self {
        Self { shots, count: ((USUAL_SECONDS / seconds) as usize).max(FEWEST).min(shots) }
    }

    /// The same on a lattice.
    pub fn on_lattice(shots: usize, seconds: f64) -> Self {
        let enough = ((LATTICE_SECONDS / seconds) as usize).max(WANTED_TRAJECTORIES);
        Self { shots, count: Self::exact(shots, seconds).count.min(enough) }
    }

    /// The shots that one trajectory gives.
    pub fn share(self, trajectory: usize) -> usize {
        (self.shots - trajectory).div_ceil(self.count)
    }

    /// Puts the shots of each trajectory in their places.
    pub fn interleaved(self, mut drawn: Vec<Vec<State>>) -> Vec<State> {
        let shot = |at: usize| std::mem::take(&mut drawn[at % self.count][at / self.count]);
        (0..self.shots).map(shot).collect()
    }
}
