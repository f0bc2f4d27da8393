//! How to compile.

use super::angles::AngleOptions;
use crate::base::options::{Field, options};
use crate::compiler::select::{Freedom, Settings};
use crate::{
    AngleSummary, Angles, Compiler, Copies, Device, Dialect, Objective, Prune, Runtime, Strategy,
};

options! {
    /// How to compile, for whichever device.
    #[derive(Clone, Copy, Debug)]
    pub struct TargetOptions {
        /// How to route; auto keeps the best of those that apply.
        pub strategy: Strategy; axis("strategies"),
        /// What chooses among the circuits.
        pub objective: Option<Objective> => "gain on a calibrated device, else gates"; name("optimize"),
        /// The program's language.
        pub dialect: Option<Dialect> => "the device's own, and qasm3 for families",
        /// IBM's fractional gates, rx and rzz, are used unless this turns them off.
        pub fractional: bool = true; name("no_fractional").negated(),
        /// Make each measured bit one logical qubit, for a few more gates.
        pub plain_readout: bool,
        /// Leave out terms for the highest gain on the whole cost: auto, or the most two-qubit gates in all.
        /// Angles that are typed stay, and others are fitted to the terms that are kept.
        pub prune: Option<Prune>; value("auto|GATES"),
        /// Copies side by side in one program, whose shots are pooled: a number, or max.
        pub copies: Option<Copies> => "1"; value("N|max"),
        /// Multiplies every error rate of the calibration.
        pub noise_scale: Option<f64> => "1"; value("X"),
    }
}

impl Default for TargetOptions {
    fn default() -> Self {
        Self::blank()
    }
}

impl TargetOptions {
    pub(crate) fn settings(self) -> Settings {
        let Self {
            strategy,
            objective,
            dialect,
            fractional,
            plain_readout,
            prune,
            copies,
            noise_scale,
        } = self;
        let copies = copies.unwrap_or(Copies::Count(1));
        Settings {
            strategy,
            objective,
            dialect,
            fractional,
            plain_readout,
            prune,
            copies,
            noise_scale,
            ..Settings::default()
        }
    }

    pub(crate) fn compiler(
        self,
        device: Device,
        angles: &AngleOptions,
        seed: u64,
        runtime: &Runtime,
    ) -> Compiler {
        let freedom = match angles.source.as_deref() {
            _ if !angles.gamma.is_empty() => Freedom::Fixed,
            None | Some("auto" | "tuned") => Freedom::Tuned,
            Some(_) => Freedom::Rescaled,
        };
        Compiler::new(device)
            .with_settings(Settings { freedom, ..self.settings() })
            .with_seed(seed)
            .with_runtime(runtime)
    }
}

/// The summary of the chosen angles, with those that the circuit has in the end.
pub(crate) fn as_compiled(mut summary: AngleSummary, angles: &Angles) -> AngleSummary {
    (summary.gamma, summary.beta) = (angles.gamma().to_vec(), angles.beta().to_vec());
    summary
}
