//! One warm layer without any entangling gate, whose qubits are independent and so cost nothing to sample.

use itertools::izip;
use num_complex::Complex64;
use risqc_base::{Result, Runtime};
use risqc_model::problem::Problem;

use crate::angles::Angles;
use crate::ansatz::Ansatz;
use crate::warm_start::{Tilt, WarmStart};

/// What is left of a circuit without its entangling gates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum OneQubitGates {
    /// The start alone.
    Start,
    /// The cost's own fields, and the mixers.
    Fields,
    /// The same, with each coupling as its mean field.
    MeanFields,
}

pub(super) struct ProductCircuit {
    /// One layer of the cost's fields.
    fields: Ansatz,
    /// At unit field.
    angles: Angles,
}

impl ProductCircuit {
    pub(super) fn new(problem: &Problem, runtime: &Runtime) -> Result<Self> {
        let whole = Ansatz::new(problem, &Angles::zeros(1))?;
        let fields = whole.cost().terms().partition_point(|term| term.support.order() == 1);
        Ok(Self {
            fields: whole.pruned(&[(0..fields).collect()]),
            angles: Angles::of_spin_glass(1, runtime)?,
        })
    }

    pub(super) fn has_fields(&self) -> bool {
        !self.fields.terms().terms().is_empty()
    }

    /// The chance that each qubit is measured as 1, at the default angles.
    pub(super) fn chances(
        &self,
        start: Option<WarmStart>,
        gates: OneQubitGates,
    ) -> Result<Vec<f64>> {
        let start =
            start.map_or_else(|| WarmStart::new(&vec![0.5; self.fields.qubits()], None), Ok)?;
        if gates == OneQubitGates::Start {
            return Ok(start.probabilities().to_vec());
        }
        let ansatz = self
            .fields
            .with_warm_start(&start.clone().with_mean_field(gates == OneQubitGates::MeanFields))?;
        let (angles, fields) = (self.angles.for_start_of(&ansatz), ansatz.fields(0));
        let (gamma, beta) = (angles.gamma()[0], angles.beta()[0]);
        let chance = |(tilt, field): (Tilt, f64)| {
            let ([clear, set], mixer) = (tilt.amplitudes(), tilt.mixer(beta));
            let (turn, (sin, cos)) =
                (Complex64::cis(gamma * field + mixer.outer), mixer.inner.sin_cos());
            (turn * set * cos - Complex64::I * turn.conj() * clear * sin).norm_sqr()
        };
        Ok(izip!(start.tilts(), fields).map(chance).collect())
    }
}
