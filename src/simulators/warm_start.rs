//! A start near a known answer, and the one-qubit algebra of its mixer (Egger, Mareček and Woerner,
//! arXiv:2009.10095).
//!
//! Qubit u starts as `Ry(theta)|0>`, where `sin^2(theta / 2)` is its chance of being 1. Its mixer is
//! `exp(-i beta (sin theta X + cos theta Z))`, which leaves that start alone.

use std::f64::consts::{FRAC_PI_2, PI};

use risqc_base::{Error, Result, refuse};
use risqc_model::problem::{Hamiltonian, State, Term, state_of_bits, state_text};
use risqc_model::shots::Shots;
use serde::{Deserialize, Serialize};

use crate::angles::Angles;

/// The default bias flips this many qubits on average. It was chosen so that loops need few shots,
/// which `benches/loops.rs` measures.
const USUAL_FLIPS: f64 = 5.0;
/// The cap on the default bias, which small problems reach.
const LARGEST_USUAL_BIAS: f64 = 0.25;

/// The chance that each qubit starts as 1. With 0.5 for all, the circuit is ordinary QAOA.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Unchecked")]
pub struct WarmStart {
    probabilities: Vec<f64>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    mean_field: bool,
}

#[derive(Deserialize)]
struct Unchecked {
    probabilities: Vec<f64>,
    #[serde(default)]
    mean_field: bool,
}

impl TryFrom<Unchecked> for WarmStart {
    type Error = Error;

    fn try_from(given: Unchecked) -> Result<Self> {
        Ok(Self::new(&given.probabilities, None)?.with_mean_field(given.mean_field))
    }
}

/// Refuses a bias outside its range.
pub fn check_bias(bias: f64) -> Result<()> {
    if !(bias > 0.0 && bias <= 0.5) {
        refuse!("`bias` is {bias}"; "it is the chance that a qubit starts on its other value, above 0 and up to 0.5");
    }
    Ok(())
}

/// The default bias for a number of qubits.
pub fn usual_bias(qubits: usize) -> f64 {
    (USUAL_FLIPS / qubits as f64).min(LARGEST_USUAL_BIAS)
}

impl WarmStart {
    /// Takes a bit, or a chance of being 1, for each qubit.
    ///
    /// Every value is brought to between `bias` and `1 - bias`. Without a bias, only the values 0 and 1
    /// change, by a bias that flips about five qubits.
    pub fn new(values: &[f64], bias: impl Into<Option<f64>>) -> Result<Self> {
        let bias = bias.into();
        bias.into_iter().try_for_each(check_bias)?;
        if let Some(qubit) = values.iter().position(|value| !(0.0..=1.0).contains(value)) {
            refuse!(
                "the warm start has {} for qubit {qubit}", values[qubit];
                "give each qubit a bit, or its chance of being 1; spin +1 is bit 0, and spin -1 is bit 1"
            );
        }
        let regularised = |&value: &f64| {
            let for_bits = if value.fract() == 0.0 { usual_bias(values.len()) } else { 0.0 };
            let least = bias.unwrap_or(for_bits);
            // A tiny bias must not round to a certain 1, which reads back as a bit.
            value.clamp(least, (1.0 - least).min(1.0f64.next_down()))
        };
        Ok(Self { probabilities: values.iter().map(regularised).collect(), mean_field: false })
    }

    /// A start near these bits, written with qubit 0 first, as [`Setting`](risqc_model::setting::Setting) has them.
    pub fn near(bits: &str, bias: impl Into<Option<f64>>) -> Result<Self> {
        let value = |letter: char| match letter {
            '0' | '1' => Ok(f64::from(letter == '1')),
            _ => {
                refuse!("the warm start has {letter:?} among its bits"; "write 0 or 1 for each qubit")
            }
        };
        Self::new(&bits.chars().map(value).collect::<Result<Vec<_>>>()?, bias)
    }

    /// Whether a term that pruning leaves out still acts through its mean field in this start. That
    /// takes only Z rotations, and is a classical calculation.
    pub fn with_mean_field(self, mean_field: bool) -> Self {
        Self { mean_field, ..self }
    }

    /// The chance that each qubit starts as 1.
    pub fn probabilities(&self) -> &[f64] {
        &self.probabilities
    }
}

#[doc(hidden)]
impl WarmStart {
    pub fn near_state(state: &State, bias: f64) -> Result<Self> {
        Self::new(&Vec::from_iter((0..state.len()).map(|qubit| f64::from(state[qubit]))), bias)
    }

    /// Refuses a start that is for another number of qubits.
    pub fn check_fits(&self, qubits: usize) -> Result<()> {
        if self.probabilities.len() != qubits {
            refuse!(
                "the warm start has {} values, and the problem has {qubits} qubits", self.probabilities.len();
                "give `warm_start` one bit for each qubit, with qubit 0 first"
            );
        }
        Ok(())
    }

    pub fn has_mean_field(&self) -> bool {
        self.mean_field
    }

    /// Whether it is `|+..+>`.
    pub fn is_uniform(&self) -> bool {
        self.probabilities.iter().all(|&chance| chance == 0.5)
    }

    /// The likeliest bits.
    pub fn likeliest(&self) -> State {
        state_of_bits(self.probabilities.iter().map(|&chance| chance > 0.5))
    }

    /// The mean chance that a qubit differs from those bits.
    pub fn bias(&self) -> f64 {
        let others = self.probabilities.iter().map(|&chance| chance.min(1.0 - chance));
        others.sum::<f64>() / self.probabilities.len() as f64
    }

    pub fn tilts(&self) -> Vec<Tilt> {
        let tilt = |&chance: &f64| Tilt {
            x: 2.0 * (chance * (1.0 - chance)).sqrt(),
            z: 1.0 - 2.0 * chance,
        };
        self.probabilities.iter().map(tilt).collect()
    }
}

/// Records on some shots the start and the angles of their circuit, which their controls copy.
pub fn describe_circuit(shots: &mut Shots, start: Option<&WarmStart>, angles: &Angles) {
    shots.warm_start = start.map(|start| start.probabilities.clone());
    shots.angles = Some([angles.gamma().to_vec(), angles.beta().to_vec()]);
}

/// What reports say of a warm start.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct WarmStartSummary {
    /// Its likeliest bits, with qubit 0 first.
    pub bits: String,
    /// Their cost, which a shot has to beat to improve on the start.
    pub cost: f64,
    /// The mean chance that a qubit starts on its other value.
    pub bias: f64,
    /// The mean cost of the start itself, before any layer.
    pub mean_cost: f64,
    /// Whether terms that are left out act through their mean field.
    pub mean_field: bool,
}

impl WarmStartSummary {
    #[doc(hidden)]
    pub fn new(start: &WarmStart, cost: &Hamiltonian) -> Self {
        let (bits, tilts) = (start.likeliest(), start.tilts());
        let mean = |term: &Term| {
            term.coefficient * term.support.iter().map(|it| tilts[it].z).product::<f64>()
        };
        Self {
            bits: state_text(&bits),
            cost: cost.cost(&bits),
            bias: start.bias(),
            mean_cost: cost.offset() + cost.terms().iter().map(mean).sum::<f64>(),
            mean_field: start.mean_field,
        }
    }
}

/// One qubit's start as a Bloch vector: `sin theta` and `cos theta`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tilt {
    pub x: f64,
    pub z: f64,
}

/// A warm mixer as `exp(-i outer Z) exp(-i inner X) exp(-i outer Z)`, with the derivatives of those
/// angles by beta.
#[derive(Clone, Copy)]
pub struct EulerMixer {
    pub outer: f64,
    pub inner: f64,
    pub outer_slope: f64,
    pub inner_slope: f64,
}

/// The gate angles of `Rz(field) Ry(start) Rzz(term)` on `|+>`, where the field is the other qubit's.
#[derive(Clone, Copy)]
pub struct DeferredStart {
    pub term: f64,
    pub start: f64,
    pub field: f64,
}

impl Tilt {
    /// `|+>`.
    pub const NONE: Self = Self { x: 1.0, z: 0.0 };

    /// The start that the reverse of its rotation would make from `|+>`.
    pub(crate) fn reversed_if(self, is_reversed: bool) -> Self {
        Self { z: if is_reversed { -self.z } else { self.z }, ..self }
    }

    /// The amplitudes of 0 and of 1.
    pub fn amplitudes(self) -> [f64; 2] {
        let (sin, cos) = (self.x.atan2(self.z) / 2.0).sin_cos();
        [cos, sin]
    }

    /// The angle of the RY gate that makes it from `|+>`.
    pub fn from_plus(self) -> f64 {
        self.x.atan2(self.z) - FRAC_PI_2
    }

    pub fn mixer(self, beta: f64) -> EulerMixer {
        if self.z == 0.0 {
            return EulerMixer { outer: 0.0, inner: beta, outer_slope: 0.0, inner_slope: 1.0 };
        }
        let (sin, cos) = beta.sin_cos();
        let stays = cos.hypot(sin * self.z);
        EulerMixer {
            outer: (sin * self.z).atan2(cos) / 2.0,
            inner: (sin * self.x).atan2(stays),
            outer_slope: self.z / (2.0 * stays * stays),
            inner_slope: cos * self.x / stays,
        }
    }

    /// The same state as this start followed by `Rzz(angle)`, with the start's rotation after the term.
    ///
    /// The term then meets its qubit in `|+>`, where it needs one CX less, as in ordinary QAOA. For each
    /// spin of the other qubit, both orders give one Bloch vector, and the field makes up the phase.
    pub fn deferred_past(self, angle: f64) -> DeferredStart {
        let half_turns = (angle / PI).round();
        let rest = angle - half_turns * PI;
        let (along, across) = (self.x * rest.cos(), self.x * rest.sin());
        let (term, start) = (across.atan2(along.hypot(self.z)), (-self.z).atan2(along));
        let ((sin, cos), (term_sin, term_cos)) = ((start / 2.0).sin_cos(), (term / 2.0).sin_cos());
        let phase = ((cos + sin) * term_sin).atan2((cos - sin) * term_cos);
        DeferredStart {
            term: term + half_turns * PI,
            start: if half_turns.rem_euclid(2.0) == 1.0 { -start } else { start },
            field: rest - 2.0 * phase,
        }
    }
}
