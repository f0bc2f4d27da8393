//! The services that run programs, behind one interface.
//!
//! A `Service` speaks one vendor's protocol and keeps no state between processes; what must
//! survive is the business of `jobs`. `work` checks circuits against a live device, `packing` shares
//! them among the provider's jobs, and `quote` prices those.
//! `fault` decides what may be tried again, `http` carries the three remote providers, and `session`
//! keeps the tokens of two of them.

// The providers share their types, and a build without some providers leaves parts unused.
#![cfg_attr(not(all(feature = "ibm", feature = "braket", feature = "qcs")), allow(dead_code))]

mod fault;
#[cfg(feature = "remote")]
mod http;
mod options;
mod packing;
mod quote;
mod service;
#[cfg(feature = "remote")]
mod session;
mod work;

use risqc_base::options::choice_enum;
use risqc_base::{Error, Result, Runtime, refuse};
use risqc_compiler::counts::{Outcome, Register};
use risqc_compiler::device::{Device, Dialect};
use risqc_compiler::manifest::Manifest;
use serde::{Deserialize, Serialize};
use serde_json::Value;

pub(crate) use self::fault::{CallFault, FaultKind, Pace, Retries};
pub(crate) use self::local::{IDEAL, Local};
pub(crate) use self::options::IBM_MAX_SECONDS;
pub use self::options::{IbmProgram, RunOptions};
pub(crate) use self::packing::{JobLimits, JobPacking, PlannedPart};
pub use self::quote::Quote;
pub(crate) use self::quote::mock_caveat;
pub(crate) use self::service::{
    Backend, DecodedResult, Delivery, JobProgress, JobSpec, Replay, Service, Tariff, Ticket, Usage,
};
pub use self::service::{DeviceEntry, JobStatus, Login};
pub(crate) use self::work::Workload;

/// Declares each provider: its module, the cargo feature that has it, and the dialect that it takes.
///
/// The module has `connect(login, runtime)`, which gives a [`Service`], and `read(result, request,
/// registers)`, which needs neither an account nor a network.
macro_rules! providers {
    ($($name:ident in $module:ident if $feature:literal takes $dialect:ident: $doc:literal,)*) => {
        mod local;
        $(#[cfg(feature = $feature)] mod $module;)*

        choice_enum! {
            /// Who runs a program.
            #[derive(Default, Serialize, Deserialize, strum::Display)]
            #[serde(rename_all = "lowercase")]
            pub enum Provider {
                /// risqc's own simulator. It is free, and needs no account.
                #[default]
                Local,
                $(#[doc = $doc] $name,)*
            }
        }

        #[doc(hidden)]
        impl Provider {
            /// The one dialect that it takes, or `None` if it takes any.
            pub fn dialect(self) -> Option<Dialect> {
                match self {
                    Self::Local => None,
                    $(Self::$name => Some(Dialect::$dialect),)*
                }
            }

            fn client(self) -> Result<(Connect, Read)> {
                match self {
                    Self::Local => Ok((local::connect, local::read)),
                    $(#[cfg(feature = $feature)] Self::$name => Ok(($module::connect, $module::read)),)*
                    #[allow(unreachable_patterns)]
                    _ => refuse!(
                        "this build of risqc leaves out the {self} provider";
                        "build it with the cargo feature {self}"
                    ),
                }
            }
        }
    };
}

providers! {
    Ibm in ibm if "ibm" takes Ibm: "IBM Quantum Platform.",
    Braket in braket if "braket" takes Braket: "Amazon Braket.",
    Qcs in qcs if "qcs" takes Quil: "Rigetti Quantum Cloud Services.",
}

type Connect = fn(&Login, &Runtime) -> Result<Box<dyn Service>>;
type Read = fn(Value, &Value, &[Register]) -> Result<DecodedResult>;

impl Provider {
    /// One of its devices as it is calibrated now, through the vendor's default account.
    pub fn device(self, name: &str, runtime: &Runtime) -> Result<Device> {
        if self == Self::Local {
            return Device::named(name);
        }
        let service = self.connect(&Login::default(), runtime)?;
        let backend = service.describe(&service.resolve(name)?)?;
        Ok(Device::from(backend.calibration()?.clone())
            .known_as(name, Vec::from_iter(backend.entry.caveat())))
    }

    /// Whether this name is that of a mock, which checks a job and returns random bits.
    pub(crate) fn names_a_mock(self, backend: &str) -> bool {
        self == Self::Ibm && backend.starts_with("mock_")
    }

    /// Finds the user's account, taking what `wanted` leaves open from the vendor's defaults.
    #[doc(hidden)]
    pub fn connect(self, wanted: &Login, runtime: &Runtime) -> Result<Box<dyn Service>> {
        self.client()?.0(wanted, runtime)
    }

    /// What a raw result holds for the circuits of these manifests.
    #[doc(hidden)]
    pub fn read(
        self,
        raw: &[u8],
        request: &Value,
        manifests: &[Manifest],
    ) -> Result<DecodedResult> {
        let text = str::from_utf8(raw).map_err(|_| Error::input("it is not text"))?;
        let registers: Vec<_> = manifests.iter().map(Manifest::register).collect();
        let mut reading = self.client()?.1(risqc_files::json::parse(text)?, request, &registers)?;
        check_count(reading.outcomes.len(), &registers)?;
        let is_empty =
            |outcome: &Outcome| outcome.as_ref().is_ok_and(|counted| counted.count() == 0);
        if reading.outcomes.iter().all(is_empty) {
            refuse!("it holds no shots");
        }
        for outcome in reading.outcomes.iter_mut().filter(|outcome| is_empty(outcome)) {
            *outcome = Err("the provider returned no shots".to_owned());
        }
        Ok(reading)
    }
}

/// Results are matched to circuits by position, so their numbers must be equal.
fn check_count(found: usize, registers: &[Register]) -> Result<()> {
    if found != registers.len() {
        refuse!("it holds the results of {found} circuits, where {} were sent", registers.len());
    }
    Ok(())
}

/// The device that the user named: a provider's as it is now, written `PROVIDER:NAME` or as a
/// Braket ARN, or any that [`Device::named`] knows.
pub fn device_named(typed: &str, runtime: &Runtime) -> Result<Device> {
    let live = match typed.split_once(':') {
        Some(("arn", _)) => Some((Provider::Braket, typed)),
        Some((provider, name)) => provider.parse().ok().map(|provider| (provider, name)),
        None => None,
    };
    let (provider, name) = live.unwrap_or((Provider::Local, typed));
    Ok(provider.device(name, runtime)?.known_as(typed, Vec::new()))
}
