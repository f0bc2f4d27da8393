//! The settings that only one provider takes, as options and as variables of the environment.

use serde::Serialize;
use strum::{Display, EnumString, VariantNames};

use super::Provider;
use crate::Result;
use crate::error::refuse;

/// IBM's ceiling on the QPU time of one job.
const IBM_MAX_SECONDS: u32 = 10_800;

/// The program that runs a circuit at IBM.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Display, EnumString, VariantNames,
)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
#[strum(parse_err_ty = crate::Error, parse_err_fn = crate::error::unknown_name::<Self>)]
#[non_exhaustive]
pub enum IbmProgram {
    /// Deprecated by IBM, but documented to take OpenQASM 3.
    #[default]
    Sampler,
    /// Its successor.
    Executor,
}

/// How to run, where providers differ. One that is set for another provider is refused.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// `ibm`: the program. The default is the sampler.
    pub ibm_program: Option<IbmProgram>,
    /// `ibm`: the QPU time after which IBM stops the job.
    pub max_seconds: Option<u32>,
    /// `braket`: where results go, as `s3://BUCKET/PREFIX`. The default is Braket's own bucket.
    pub s3: Option<String>,
    /// `local`: whether to simulate the device's noise.
    pub noisy: bool,
    /// `local`: whether waiting qubits relax too.
    pub idle: bool,
    /// `local`: seeds the shots.
    pub seed: u64,
}

impl RunOptions {
    pub(crate) fn check(&self, provider: Provider) -> Result<()> {
        let owners = [
            ("--program", self.ibm_program.is_some(), Provider::Ibm),
            ("--max-seconds", self.max_seconds.is_some(), Provider::Ibm),
            ("--s3", self.s3.is_some(), Provider::Braket),
            ("--noisy", self.noisy, Provider::Local),
            ("--idle", self.idle, Provider::Local),
        ];
        if let Some((name, _, owner)) = owners.iter().find(|of| of.1 && of.2 != provider) {
            refuse!("{name} is for the {owner} provider, not for {provider}"; "leave it out, or add --provider {owner}");
        }
        if self.idle && !self.noisy {
            refuse!("--idle is a part of the noise"; "add --noisy");
        }
        if let Some(seconds) = self.max_seconds.filter(|cap| !(1..=IBM_MAX_SECONDS).contains(cap)) {
            refuse!("a job cannot be capped at {seconds} s"; "IBM takes 1 to {IBM_MAX_SECONDS}");
        }
        Ok(())
    }
}

/// A variable of the environment that is set and not empty.
pub(super) fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.trim().is_empty())
}
