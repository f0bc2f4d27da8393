//! Which gates a program is written in, given the device and the dialect.

use serde::{Deserialize, Serialize};
use strum::{EnumString, IntoStaticStr, VariantNames};

use super::{Coupler, Device, Quality};
use crate::Result;
use crate::circuit::Kind;
use crate::error::refuse;

/// The language of an emitted program.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    Serialize,
    Deserialize,
    EnumString,
    IntoStaticStr,
    VariantNames,
)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
#[strum(parse_err_ty = crate::Error, parse_err_fn = crate::error::unknown_name::<Self>)]
#[non_exhaustive]
pub enum Dialect {
    /// OpenQASM 3 as an IBM ISA circuit.
    Ibm,
    /// Amazon Braket's OpenQASM 3, in a verbatim box when the device is real.
    Braket,
    /// Native Quil, for Rigetti QCS.
    Quil,
    /// Plain OpenQASM 3.
    Qasm3,
    /// Plain OpenQASM 2.
    Qasm2,
}

/// A device's one-qubit gates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pulses {
    /// `h`, `x`, `rz` and `rx`.
    Textbook,
    /// `rz`, `sx` and `x`.
    Sx,
    /// Those, and `rx` by any angle.
    SxAndRx,
    /// `rz`, and `rx` by `pi/2` or `pi`.
    QuarterRx,
    /// `prx` alone.
    Prx,
    /// `gpi` and `gpi2`.
    Gpi,
}

/// The gates that a program may use.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Basis {
    pub dialect: Dialect,
    pub pulses: Pulses,
    /// `Cz`, `Cx`, `Ecr`, `Iswap` or `Rzz`.
    pub entangler: Kind,
    /// Whether `rzz` may be used beside the entangler, on couplers where it works.
    pub fractional_rzz: bool,
    /// Whether these are a real device's own gates, to be run as written.
    pub native: bool,
}

impl Basis {
    /// Without a `dialect`, takes the device's own. `fractional` allows IBM's `rx` and `rzz`.
    pub(crate) fn choose(
        device: &Device,
        dialect: Option<Dialect>,
        fractional: bool,
    ) -> Result<Self> {
        let dialect = dialect.or(device.dialect).unwrap_or(Dialect::Qasm3);
        if device.gates.is_empty() {
            let pulses = match dialect {
                Dialect::Ibm => Pulses::Sx,
                Dialect::Quil => Pulses::QuarterRx,
                _ => Pulses::Textbook,
            };
            return Ok(Self {
                dialect,
                pulses,
                entangler: Kind::Cz,
                fractional_rzz: false,
                native: false,
            });
        }
        let has =
            |names: &[&str]| names.iter().all(|name| device.gates.iter().any(|gate| gate == name));
        let pulse_sets = [
            (has(&["rz", "sx", "x", "rx"]) && fractional, Pulses::SxAndRx),
            (has(&["rz", "sx", "x"]), Pulses::Sx),
            (has(&["prx"]), Pulses::Prx),
            (has(&["rz", "rx"]), Pulses::QuarterRx),
            (has(&["gpi", "gpi2"]), Pulses::Gpi),
        ];
        let entanglers = [
            ("cz", Kind::Cz),
            ("ecr", Kind::Ecr),
            ("cx", Kind::Cx),
            ("iswap", Kind::Iswap),
            ("zz", Kind::Rzz),
            ("rzz", Kind::Rzz),
        ];
        let found = pulse_sets
            .into_iter()
            .find(|set| set.0)
            .zip(entanglers.into_iter().find(|(name, _)| has(&[name])));
        let Some(((_, pulses), (_, entangler))) = found else {
            refuse!(
                "{} has no usable gate set: its gates are {}", device.name, device.gates.join(", ");
                "one of cz, ecr, cx, iswap and zz is needed, with rz+sx+x, rz+rx, prx or gpi+gpi2; an edge list routes on any graph"
            );
        };
        let basis = Self {
            dialect,
            pulses,
            entangler,
            fractional_rzz: fractional && has(&["rzz"]),
            native: true,
        };
        match dialect {
            Dialect::Qasm3 | Dialect::Qasm2 => {
                Ok(Self { pulses: Pulses::Textbook, native: false, ..basis })
            }
            _ if basis.is_spoken_by(dialect) => Ok(basis),
            _ => {
                let vendors = [Dialect::Ibm, Dialect::Braket, Dialect::Quil]
                    .into_iter()
                    .filter(|&other| basis.is_spoken_by(other));
                let names: Vec<&str> =
                    vendors.chain([Dialect::Qasm3, Dialect::Qasm2]).map(Into::into).collect();
                refuse!(
                    "the {} dialect cannot express the native gates of {}", <&str>::from(dialect), device.name;
                    "use --dialect {}", names.join(" or ")
                )
            }
        }
    }

    fn is_spoken_by(&self, dialect: Dialect) -> bool {
        let is_ibm = matches!(self.pulses, Pulses::Sx | Pulses::SxAndRx);
        match dialect {
            Dialect::Ibm => is_ibm && self.entangler != Kind::Iswap,
            Dialect::Braket => {
                !is_ibm && matches!(self.entangler, Kind::Cz | Kind::Iswap | Kind::Rzz)
            }
            _ => {
                self.pulses == Pulses::QuarterRx && matches!(self.entangler, Kind::Cz | Kind::Iswap)
            }
        }
    }

    /// The quality of an `rzz` by any angle on this coupler, if the program may use one there.
    pub(crate) fn rzz_on(&self, coupler: &Coupler) -> Option<Quality> {
        match self.entangler {
            Kind::Rzz => Some(coupler.gate),
            _ => Some(coupler.rzz.unwrap_or(coupler.gate))
                .filter(|rzz| self.fractional_rzz && rzz.works()),
        }
    }
}
