//! Writes a warm circuit with X mixers alone, which is the form that methods and gates take.
//!
//! A warm mixer is an X rotation between two Z rotations. Those commute with the cost, and join the
//! fields of the layers on either side. The last one comes just before the measurement, and is left out.

use std::sync::Arc;

use itertools::{Itertools, izip};
use ndarray::Array2;
use risqc_model::problem::{Support, Term};

use super::{Ansatz, Layer, OwnAngles, Start};
use crate::angles::Angles;
use crate::warm_start::{EulerMixer, Tilt};

/// The derivatives of a mean by the angle `a` of each `exp(-i a P)`, layer by layer.
pub struct RotationSlopes {
    /// By the positions in [`Ansatz::terms`].
    pub terms: Vec<Vec<f64>>,
    pub mixers: Vec<Vec<f64>>,
    /// By the Z rotation of each qubit, if there are mean fields.
    pub fields: Vec<Vec<f64>>,
}

fn is_field(term: &Term) -> bool {
    term.support.order() == 1
}

#[doc(hidden)]
impl Ansatz {
    /// The same circuit with X mixers. The first of its terms are a field on each qubit, in their order.
    /// An ansatz without a warm start stays as it is.
    pub fn lowered(&self) -> Self {
        let Start::Warm(start) = &self.start else { return self.clone() };
        let (tilts, qubits) = (start.tilts(), self.qubits());
        // Single precision needs coefficients that are about as large as the cost's.
        let unit = Some(self.cost().field_deviation()).filter(|&it| it > 0.0).unwrap_or(1.0);
        let terms = self.terms().with_every_field(unit);
        let fields = self.terms().terms().partition_point(is_field);
        let mut earlier = vec![0.0; qubits];
        let lower = |(number, (layer, gamma)): (usize, (&Layer, &f64))| {
            let mixers = self.euler_mixers(number, &tilts);
            let field = |(own, mixer, earlier): (f64, &EulerMixer, &mut f64)| {
                gamma * own + mixer.outer + std::mem::replace(earlier, mixer.outer)
            };
            let couplings = self.terms().terms().iter().enumerate().skip(fields);
            let couplings = couplings.map(|(at, term)| gamma * layer.own(at, term).coefficient);
            let angles =
                izip!(self.fields(number), &mixers, &mut earlier).map(field).chain(couplings);
            let is_kept = |&at: &usize| at < qubits || layer.has(at - qubits + fields);
            Layer {
                terms: layer
                    .terms
                    .as_ref()
                    .map(|_| (0..terms.terms().len()).filter(is_kept).collect()),
                own: Some(Arc::new(OwnAngles {
                    coefficients: angles.map(|angle| angle * unit).collect(),
                    mixers: mixers.iter().map(|mixer| mixer.inner).collect(),
                })),
            }
        };
        let layers = self.layers.iter().zip(self.angles.gamma()).enumerate().map(lower).collect();
        Self {
            problem: self.problem.clone(),
            start: Start::Product(tilts.into()),
            layers,
            kept: Some(terms.into()),
            angles: Angles::ones(self.depth()).with_gamma_scaled(unit.recip()),
        }
    }

    fn euler_mixers(&self, layer: usize, tilts: &[Tilt]) -> Vec<EulerMixer> {
        let beta = |qubit| self.angles.beta()[layer] * self.layers[layer].mixer(qubit);
        tilts.iter().enumerate().map(|(qubit, tilt)| tilt.mixer(beta(qubit))).collect()
    }

    /// What a layer's gamma multiplies for the Z rotation of each qubit.
    pub(crate) fn fields(&self, layer: usize) -> Vec<f64> {
        let mut fields = self.mean_fields(layer);
        for term in self.terms_in(layer).take_while(is_field) {
            fields[term.support.split_last().1] += term.coefficient;
        }
        fields
    }

    /// The field on each qubit that stands for the terms which a layer lacks. It is 0 unless the warm
    /// start asks for it.
    fn mean_fields(&self, layer: usize) -> Vec<f64> {
        let mut fields = vec![0.0; self.qubits()];
        let start = self.warm_start().filter(|start| start.has_mean_field());
        let Some(tilts) = start.map(|start| start.tilts()) else { return fields };
        let is_kept =
            |on: Support| self.terms().position(on).is_some_and(|at| self.layers[layer].has(at));
        for term in self.cost().terms().iter().filter(|term| !is_kept(term.support)) {
            for qubit in term.support.iter() {
                let others = term.support.iter().filter(|&other| other != qubit);
                fields[qubit] += term.coefficient * others.map(|it| tilts[it].z).product::<f64>();
            }
        }
        fields
    }

    /// The root mean square of the field that turns a qubit in the start state, over the layers and over the
    /// qubits that have one. It sets the scale of gamma.
    pub fn start_field(&self) -> f64 {
        let spins =
            self.warm_start().map_or(vec![Tilt::NONE; self.qubits()], |start| start.tilts());
        let mut squares = vec![0.0; self.qubits()];
        for layer in 0..self.depth() {
            let mut means = self.mean_fields(layer);
            for term in self.terms_in(layer) {
                for qubit in term.support.iter() {
                    let others = term.support.iter().filter(|&other| other != qubit);
                    let mean: f64 = others.map(|other| spins[other].z).product();
                    means[qubit] += term.coefficient * mean;
                    squares[qubit] += term.coefficient.powi(2) * (1.0 - mean * mean);
                }
            }
            izip!(&mut squares, means).for_each(|(square, mean)| *square += mean * mean);
        }
        let turned = squares.iter().filter(|&&square| square > 0.0).count().max(1);
        (squares.iter().sum::<f64>() / (turned * self.depth()) as f64).sqrt()
    }

    /// The Z rotation of each qubit after the last layer, which only amplitudes can show.
    pub(crate) fn last_turns(&self) -> Vec<f64> {
        let tilts = self.warm_start().map(|start| start.tilts()).unwrap_or_default();
        self.euler_mixers(self.depth() - 1, &tilts).iter().map(|mixer| mixer.outer).collect()
    }

    /// The slopes of a warm circuit, from those of its lowered form.
    pub(crate) fn raised(&self, lowered: &RotationSlopes) -> RotationSlopes {
        let (tilts, qubits) =
            (self.warm_start().map(|it| it.tilts()).unwrap_or_default(), self.qubits());
        let of_terms = |slopes: &Vec<f64>| {
            let fields = self.terms().terms().iter().take_while(|term| is_field(term));
            let fields = fields.map(|term| slopes[term.support.split_last().1]);
            fields.chain(slopes[qubits..].iter().copied()).collect()
        };
        let of_mixers = |layer: usize| {
            let slope = |(qubit, mixer): (usize, EulerMixer)| {
                let outer: f64 = lowered.terms[layer..].iter().take(2).map(|it| it[qubit]).sum();
                outer * mixer.outer_slope + lowered.mixers[layer][qubit] * mixer.inner_slope
            };
            self.euler_mixers(layer, &tilts).into_iter().enumerate().map(slope).collect()
        };
        RotationSlopes {
            terms: lowered.terms.iter().map(of_terms).collect(),
            mixers: (0..self.depth()).map(of_mixers).collect(),
            fields: lowered.terms.iter().map(|slopes| slopes[..qubits].to_vec()).collect(),
        }
    }
}

impl RotationSlopes {
    /// The derivatives by each entry of a multi-angle circuit's two tables.
    pub(crate) fn by_own_angle(&self, ansatz: &Ansatz) -> (Array2<f64>, Array2<f64>) {
        let (terms, angles) = (ansatz.terms().terms(), ansatz.angles());
        let by_term = |(layer, at): (usize, usize)| {
            self.terms[layer][at] * angles.gamma()[layer] * terms[at].coefficient
        };
        let by_qubit =
            |(layer, qubit): (usize, usize)| self.mixers[layer][qubit] * angles.beta()[layer];
        (
            Array2::from_shape_fn((ansatz.depth(), terms.len()), by_term),
            Array2::from_shape_fn((ansatz.depth(), ansatz.qubits()), by_qubit),
        )
    }

    /// The derivatives by each gamma and then each beta.
    pub(crate) fn by_layer(&self, ansatz: &Ansatz) -> Vec<f64> {
        let by_gamma = |(number, layer): (usize, &Layer)| {
            let terms = izip!(0.., ansatz.terms().terms(), &self.terms[number]);
            let own = terms.filter(|(at, ..)| layer.has(*at));
            let own = own.map(|(at, term, slope)| layer.own(at, term).coefficient * slope);
            let fields =
                izip!(ansatz.mean_fields(number), self.fields.get(number).into_iter().flatten());
            own.chain(fields.map(|(field, slope)| field * slope)).sum::<f64>()
        };
        let by_beta = |(layer, slopes): (&Layer, &Vec<f64>)| {
            slopes.iter().enumerate().map(|(qubit, slope)| layer.mixer(qubit) * slope).sum::<f64>()
        };
        let layers = ansatz.layers().iter();
        let by_beta = layers.clone().zip(&self.mixers).map(by_beta);
        layers.enumerate().map(by_gamma).chain(by_beta).collect_vec()
    }
}
