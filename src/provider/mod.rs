//! The services that run programs, behind one interface.
//!
//! A [`Service`] speaks one vendor's protocol and keeps no state between processes; what must
//! survive is the business of `jobs`. `quote` checks a program against a live device and prices it,
//! `fault` decides what may be tried again, and `http` carries the three remote providers.

// The vocabulary is shared, and each provider uses a part of it.
#![cfg_attr(not(all(feature = "ibm", feature = "braket", feature = "qcs")), allow(dead_code))]

#[cfg(feature = "braket")]
mod braket;
mod fault;
#[cfg(feature = "remote")]
mod http;
#[cfg(feature = "ibm")]
mod ibm;
mod local;
mod options;
#[cfg(feature = "qcs")]
mod qcs;
mod quote;
mod service;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use strum::{Display, EnumString, VariantNames};

pub(crate) use self::fault::{Fault, Pace, Retries};
pub(crate) use self::local::IDEAL;
pub use self::options::{IbmProgram, RunOptions};
pub use self::quote::Quote;
pub use self::service::JobStatus;
pub(crate) use self::service::{
    Backend, Counted, Delivery, Entry, Login, Order, Progress, Replay, Service, Tariff, Ticket,
};
use crate::counts::Register;
use crate::device::{Device, DeviceChoice, Dialect};
use crate::error::refuse;
use crate::{Error, Result, Runtime};

/// Who runs a program.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    Serialize,
    Deserialize,
    Display,
    EnumString,
    VariantNames,
)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
#[strum(parse_err_ty = crate::Error, parse_err_fn = crate::error::unknown_name::<Self>)]
#[non_exhaustive]
pub enum Provider {
    /// risqc's own simulator. It is free, and needs no account.
    #[default]
    Local,
    /// IBM Quantum Platform.
    Ibm,
    /// Amazon Braket.
    Braket,
    /// Rigetti Quantum Cloud Services.
    Qcs,
}

impl Provider {
    /// The one dialect that it takes, if it is particular.
    pub(crate) fn dialect(self) -> Option<Dialect> {
        match self {
            Self::Local => None,
            Self::Ibm => Some(Dialect::Ibm),
            Self::Braket => Some(Dialect::Braket),
            Self::Qcs => Some(Dialect::Quil),
        }
    }

    /// Finds the user's account, taking what `wanted` leaves open from the vendor's defaults.
    #[cfg_attr(not(feature = "remote"), allow(unused_variables))]
    pub(crate) fn connect(self, wanted: &Login, runtime: &Runtime) -> Result<Box<dyn Service>> {
        Ok(match self {
            Self::Local => Box::new(local::Local::new(runtime)),
            #[cfg(feature = "ibm")]
            Self::Ibm => Box::new(ibm::Ibm::connect(wanted, Pace::from_env(runtime)?)?),
            #[cfg(feature = "braket")]
            Self::Braket => Box::new(braket::Braket::connect(wanted, Pace::from_env(runtime)?)?),
            #[cfg(feature = "qcs")]
            Self::Qcs => Box::new(qcs::Qcs::connect(wanted, Pace::from_env(runtime)?)?),
            #[allow(unreachable_patterns)]
            _ => return Err(self.left_out()),
        })
    }

    /// The outcomes in a raw result. This needs neither an account nor a network.
    #[cfg_attr(not(feature = "qcs"), allow(unused_variables))]
    pub(crate) fn read(
        self,
        raw: &[u8],
        request: &Value,
        register: &Register,
        warnings: &mut Vec<String>,
    ) -> Result<Counted> {
        let text = str::from_utf8(raw).map_err(|_| Error::input("it is not text"))?;
        let result: Value = crate::files::json::parse(text)?;
        let counted = match self {
            Self::Local => local::read(&result, register, warnings)?,
            #[cfg(feature = "ibm")]
            Self::Ibm => ibm::results::read(&result, register)?,
            #[cfg(feature = "braket")]
            Self::Braket => braket::results::read(result, register)?,
            #[cfg(feature = "qcs")]
            Self::Qcs => qcs::results::read(result, request, register)?,
            #[allow(unreachable_patterns)]
            _ => return Err(self.left_out()),
        };
        if counted.iter().all(|(_, count)| *count == 0) {
            refuse!("it holds no shots");
        }
        Ok(counted)
    }

    fn left_out(self) -> Error {
        Error::input(format!("this build of risqc leaves out the {self} provider"))
            .with_hint(format!("build it with --features {self}"))
    }
}

/// The device that the user named: a provider's as it is now, written `PROVIDER:NAME` or as a
/// Braket ARN, or any that [`DeviceChoice::named`] knows.
pub(crate) fn device_named(typed: &str, warnings: &mut Vec<String>) -> Result<DeviceChoice> {
    let live = match typed.split_once(':') {
        Some(("arn", _)) => Some((Provider::Braket, typed)),
        Some((provider, name)) => provider.parse().ok().map(|provider| (provider, name)),
        None => None,
    };
    let Some((provider, name)) = live else { return DeviceChoice::named(typed, warnings) };
    if provider == Provider::Local {
        return DeviceChoice::named(name, warnings);
    }
    let service = provider.connect(&Login::default(), &Runtime::default())?;
    let backend = service.describe(&service.resolve(name)?)?;
    warnings.extend(backend.entry.caveat());
    Ok(DeviceChoice::Fixed(Box::new(backend.calibration()?.clone())))
}

impl Backend {
    /// Its qubits and gates, which a simulator does not have.
    pub(crate) fn calibration(&self) -> Result<&Device> {
        let Some(device) = &self.device else {
            refuse!(
                "{} publishes no gates and couplers to compile for", self.entry.name;
                "for a simulator, compile with --device all-to-all and the provider's --dialect"
            );
        };
        Ok(device)
    }
}
