//! Angle packs: designed angles at unit variance, as files hold them.

use risqc_files::json::Stored;
use serde::{Deserialize, Serialize};

use super::Angles;
use super::vp::Mixture;

/// The angles of one depth at unit variance, and their gain for each qubit. On the spin glass that
/// is `V_p`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DesignedAngles {
    #[serde(default)]
    pub value: f64,
    #[serde(flatten)]
    pub angles: Angles,
}

/// The schedules of one mixture.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Pack {
    #[serde(default = "pairs")]
    pub variances: Mixture,
    #[serde(flatten)]
    deepest: DesignedAngles,
    #[serde(default)]
    shallower: Vec<DesignedAngles>,
}

fn pairs() -> Mixture {
    Mixture::PAIRS
}

impl Stored for Pack {
    const FORMAT: &'static str = "risqc-angles";
    const VERSION: u32 = 1;
}

impl Pack {
    /// Takes at least one schedule, the deepest last.
    pub fn new(variances: Mixture, mut schedules: Vec<DesignedAngles>) -> Self {
        let deepest = schedules.pop().expect("a pack has at least one depth");
        Self { variances, deepest, shallower: schedules }
    }

    pub fn deepest(&self) -> &DesignedAngles {
        &self.deepest
    }

    pub fn schedule(&self, depth: usize) -> Option<&DesignedAngles> {
        self.shallower
            .iter()
            .chain([&self.deepest])
            .find(|schedule| schedule.angles.depth() == depth)
    }

    /// The angles of this depth, or else the deepest ones stretched to it.
    pub fn angles(&self, depth: usize) -> Angles {
        self.schedule(depth)
            .map_or_else(|| self.deepest.angles.stretched(depth), |found| found.angles.clone())
    }
}
