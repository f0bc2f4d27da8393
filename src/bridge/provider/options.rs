//! The settings that not every provider takes, as options and as variables of the environment.

use itertools::Itertools;
use risqc_base::options::{choice_enum, options};
use risqc_base::{Result, refuse};
use serde::Serialize;

use super::Provider;

/// IBM's ceiling on the QPU time of one job.
pub(crate) const IBM_MAX_SECONDS: u32 = 10_800;

/// The most twirled circuits for a program by default. It is set by hand.
const USUAL_RANDOMIZATIONS: u64 = 16;

choice_enum! {
    /// The program that runs a circuit at IBM.
    #[derive(Default, Serialize, strum::Display)]
    #[serde(rename_all = "lowercase")]
    pub enum IbmProgram {
        /// Deprecated by IBM, but documented to take OpenQASM 3.
        #[default]
        Sampler,
        /// Its successor.
        Executor,
    }
}

options! {
    /// How to run, where providers differ. One that is set for another provider is refused.
    #[derive(Clone, Debug, Default)]
    pub struct RunOptions {
        /// Put echo pulses into the long waits of each qubit, by the device's timing as it is now.
        pub decouple: bool,
        /// Twirl the two-qubit gates and the read-out with random Paulis, and pool the shots.
        pub twirl: bool,
        /// The random circuits that `twirl` shares each program's shots among.
        pub randomizations: Option<usize> => "8 to 16"; value("N"),
        /// ibm: the program that runs the circuit.
        pub ibm_program: Option<IbmProgram> => "sampler"; name("program"),
        /// ibm: stop the job after this much QPU time. A job that may need more is not sent.
        pub max_seconds: Option<u32>; value("SECONDS"),
        /// ibm: the pause between shots, which is most of the time that is billed.
        pub rep_delay: Option<f64> => "the device's own"; value("SECONDS"),
        /// ibm, braket: a label for the job, which Braket reads as KEY=VALUE; may be repeated.
        pub tags: Vec<String>; name("tag").value("TAG").repeated(),
        /// braket: run within this reservation.
        pub reservation: Option<String>; value("ARN"),
        /// braket: have IonQ average over variants of the circuit, against systematic errors.
        pub debias: bool,
        /// braket: where results go.
        pub s3: Option<String> => "Braket's own bucket"; value("s3://BUCKET/PREFIX"),
        /// local: simulate the noise of the device.
        pub noisy: bool,
        /// local: with `noisy`, let waiting qubits relax too.
        pub idle: bool,
        /// local: multiplies every error rate of the device.
        pub noise_scale: Option<f64> => "1"; value("X"),
        /// Seeds the twirl, and the shots of the local provider.
        pub seed: u64,
    }
}

#[doc(hidden)]
impl RunOptions {
    /// Whether even the local simulator needs a device's calibration.
    pub fn needs_device(&self) -> bool {
        self.noisy || self.decouple
    }

    /// The number of twirled circuits that share these shots. The default divides them if it can.
    pub(crate) fn randomizations(&self, shots: u64) -> usize {
        let most = USUAL_RANDOMIZATIONS.min(shots);
        let usual =
            (USUAL_RANDOMIZATIONS / 2..=most).rev().find(|&count| shots.is_multiple_of(count));
        if self.twirl { self.randomizations.unwrap_or(usual.unwrap_or(most) as usize) } else { 1 }
    }

    pub fn check(&self, provider: Provider) -> Result<()> {
        use Provider::{Braket, Ibm, Local};
        let owners: [(&str, bool, &[Provider]); _] = [
            ("`program`", self.ibm_program.is_some(), &[Ibm]),
            ("`max_seconds`", self.max_seconds.is_some(), &[Ibm]),
            ("`rep_delay`", self.rep_delay.is_some(), &[Ibm]),
            ("`tag`", !self.tags.is_empty(), &[Ibm, Braket]),
            ("`reservation`", self.reservation.is_some(), &[Braket]),
            ("`debias`", self.debias, &[Braket]),
            ("`s3`", self.s3.is_some(), &[Braket]),
            ("`noisy`", self.noisy, &[Local]),
            ("`idle`", self.idle, &[Local]),
            ("`noise_scale`", self.noise_scale.is_some(), &[Local]),
        ];
        if let Some((name, _, owners)) = owners.iter().find(|of| of.1 && !of.2.contains(&provider))
        {
            refuse!(
                "{name} is for the {} provider, not for {provider}", owners.iter().format(" or ");
                "leave it out, or add `provider={}`", owners[0]
            );
        }
        if let Some(delay) = self.rep_delay.filter(|delay| !(0.0..f64::INFINITY).contains(delay)) {
            refuse!("shots cannot be {delay} s apart"; "give `rep_delay` in seconds, such as 0.00025");
        }
        if let Some(tag) =
            self.tags.iter().find(|tag| tag.trim().is_empty() || tag.contains(char::is_control))
        {
            refuse!("{tag:?} cannot be a `tag`"; "give a line of text that is not empty");
        }
        if self.noise_scale.is_some() && !self.noisy {
            refuse!("`noise_scale` scales the noise"; "add `noisy=true`");
        }
        match self.randomizations {
            Some(_) if !self.twirl => {
                refuse!("`randomizations` is a part of twirling"; "add `twirl=true`")
            }
            Some(0) => refuse!("`randomizations` is 0"; "give 1 or more"),
            _ => {}
        }
        if self.idle && !self.noisy {
            refuse!("`idle` is a part of the noise"; "add `noisy=true`");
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
