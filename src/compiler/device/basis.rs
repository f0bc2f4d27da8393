//! Which gates a program is written in, given the device and the dialect.

use itertools::Itertools;
use risqc_base::options::choice_enum;
use risqc_base::{Result, refuse};
use serde::{Deserialize, Serialize};

use super::{Calibration, Chip, Coupler};
use crate::circuit::GateKind;

choice_enum! {
    /// The language of an emitted program.
    #[derive(Serialize, Deserialize)]
    #[serde(rename_all = "lowercase")]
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
}

/// A device's one-qubit gates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OneQubitGates {
    /// `h`, `x`, `rz` and `rx`.
    Textbook,
    /// `rz`, `sx` and `x`.
    Sx,
    /// Those, and `rx` by any angle.
    SxAndRx,
    /// `rz`, and `rx` by `pi/2` or `pi`.
    QuarterRx,
    /// `rz`, and `prx` by `pi/2` or `pi` about X.
    QuarterPrx,
    /// `prx` alone.
    Prx,
    /// `gpi` and `gpi2`.
    Gpi,
}

/// The gates that a program may use.
#[derive(Clone, Copy, Debug)]
pub struct Basis {
    pub dialect: Dialect,
    pub one_qubit: OneQubitGates,
    /// `Cz`, `Cx`, `Ecr`, `Iswap`, `Rzz` or `Xx`.
    pub entangler: GateKind,
    /// Whether a term may be one gate: an entangler by any angle, or `rzz` on couplers where it works.
    pub fractional_rzz: bool,
    /// Whether these are a real device's own gates, to be run as written.
    pub native: bool,
}

impl Basis {
    /// Without a `dialect`, takes the device's own. `fractional` allows IBM's `rx` and `rzz`.
    pub fn choose(device: &Chip, dialect: Option<Dialect>, fractional: bool) -> Result<Self> {
        let dialect = dialect.or(device.dialect).unwrap_or(Dialect::Qasm3);
        if device.gates.is_empty() {
            let one_qubit = match dialect {
                Dialect::Ibm => OneQubitGates::Sx,
                Dialect::Quil => OneQubitGates::QuarterRx,
                _ => OneQubitGates::Textbook,
            };
            // Every gate device on Braket takes `cnot`, and IonQ's take no `cz`.
            let entangler = if dialect == Dialect::Braket { GateKind::Cx } else { GateKind::Cz };
            return Ok(Self {
                dialect,
                one_qubit,
                entangler,
                fractional_rzz: false,
                native: false,
            });
        }
        let has = |names: &[&str]| names.iter().all(|name| device.has_gate(name));
        let pulse_sets = [
            (has(&["rz", "sx", "x", "rx"]) && fractional, OneQubitGates::SxAndRx),
            (has(&["rz", "sx", "x"]), OneQubitGates::Sx),
            (has(&["prx", "rz", "xx"]), OneQubitGates::QuarterPrx),
            (has(&["prx"]), OneQubitGates::Prx),
            (has(&["rz", "rx"]), OneQubitGates::QuarterRx),
            (has(&["gpi", "gpi2"]), OneQubitGates::Gpi),
        ];
        let entanglers = [
            ("cz", GateKind::Cz),
            ("ecr", GateKind::Ecr),
            ("cx", GateKind::Cx),
            ("iswap", GateKind::Iswap),
            ("zz", GateKind::Rzz),
            ("rzz", GateKind::Rzz),
            ("xx", GateKind::Xx),
        ];
        let found = pulse_sets
            .into_iter()
            .find(|set| set.0)
            .zip(entanglers.into_iter().find(|(name, _)| has(&[name])))
            // Z rotations do not pass through `xx`, so they cannot be left to the phases of pulses.
            .filter(|found| found.1.1 != GateKind::Xx || has(&["rz"]));
        let Some(((_, one_qubit), (_, entangler))) = found else {
            refuse!(
                "{} has no usable gate set: its gates are {}", device.name, device.gates.join(", ");
                "one of cz, ecr, cx, iswap and zz is needed, with rz+sx+x, rz+rx, prx or gpi+gpi2, or else xx with prx+rz; an edge list routes on any graph"
            );
        };
        let basis = Self {
            dialect,
            one_qubit,
            entangler,
            fractional_rzz: matches!(entangler, GateKind::Rzz | GateKind::Xx)
                || fractional && has(&["rzz"]),
            native: true,
        };
        let is_textbook =
            |dialect| matches!(dialect, Dialect::Qasm3 | Dialect::Qasm2) && !device.keep_gates;
        match dialect {
            _ if is_textbook(dialect) => {
                let entangler = if entangler == GateKind::Xx { GateKind::Rzz } else { entangler };
                Ok(Self { one_qubit: OneQubitGates::Textbook, entangler, native: false, ..basis })
            }
            _ if basis.is_spoken_by(dialect) => Ok(basis),
            _ => {
                let all =
                    [Dialect::Ibm, Dialect::Braket, Dialect::Quil, Dialect::Qasm3, Dialect::Qasm2];
                let usable = all
                    .into_iter()
                    .filter(|&other| is_textbook(other) || basis.is_spoken_by(other));
                refuse!(
                    "the {} dialect cannot express the native gates of {}", <&str>::from(dialect), device.name;
                    "use {}", usable.map(|other| format!("`dialect={}`", <&str>::from(other))).join(" or ")
                )
            }
        }
    }

    fn is_spoken_by(&self, dialect: Dialect) -> bool {
        let is_ibm = matches!(self.one_qubit, OneQubitGates::Sx | OneQubitGates::SxAndRx);
        match dialect {
            Dialect::Ibm => is_ibm && !matches!(self.entangler, GateKind::Iswap | GateKind::Xx),
            Dialect::Qasm3 | Dialect::Qasm2 => {
                (is_ibm || self.one_qubit == OneQubitGates::QuarterRx)
                    && self.entangler != GateKind::Xx
            }
            Dialect::Braket => {
                !is_ibm
                    && matches!(
                        self.entangler,
                        GateKind::Cz | GateKind::Iswap | GateKind::Rzz | GateKind::Xx
                    )
            }
            Dialect::Quil => {
                self.one_qubit == OneQubitGates::QuarterRx
                    && matches!(self.entangler, GateKind::Cz | GateKind::Iswap)
            }
        }
    }

    /// The calibration of an `rzz` by any angle on this coupler, if the program may use one there.
    pub(crate) fn rzz_on(&self, coupler: &Coupler) -> Option<Calibration> {
        let calibration = match self.entangler {
            GateKind::Rzz | GateKind::Xx => coupler.gate,
            _ => coupler.rzz.unwrap_or(coupler.gate),
        };
        Some(calibration).filter(|rzz| self.fractional_rzz && rzz.works())
    }

    /// Whether the program is for any of Braket's devices, whose provider compiles it again.
    pub(crate) fn is_portable(&self) -> bool {
        self.dialect == Dialect::Braket && !self.native
    }

    /// The gates of a parametric program, which must be valid at any angle. That rules out two-qubit
    /// rotations, which take only 0 to pi/2. IBM's `rx` is dropped too, since alone it saves too little
    /// to be worth requiring a backend with fractional gates.
    pub fn parametric(self) -> Self {
        let is_fractional = self.one_qubit == OneQubitGates::SxAndRx;
        let one_qubit = if is_fractional { OneQubitGates::Sx } else { self.one_qubit };
        Self { one_qubit, fractional_rzz: false, ..self }
    }
}
