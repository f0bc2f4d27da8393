//! Draws shots from a network bit by bit, each bit from its marginal under belief propagation.
//!
//! After a bit is drawn, the messages out of its site are out of date, and so in turn are those
//! that they feed. A message is computed again only when the change in its inputs could matter to
//! the next bit. On a tree this is exact. `divergence` measures what loops cost.

use std::sync::Arc;

use itertools::Itertools;
use rand::{Rng, RngExt};
use risqc_base::runtime::checkpoint;
use risqc_base::simd::{F32x16, InstructionSet, Vector};
use risqc_model::problem::State;

use super::graph::Leg;
use super::lanes::{Factorise, LANES, Marginalise, Scratch, Triangle, ZERO};
use super::network::Network;
use super::schedule::{Candidate, Schedule};
use super::tensor::places;
use crate::timing::LATTICE_MESSAGE;

/// The share of its trace that a message may lose, where the network is approximate anyway.
const TOLERANCE: f32 = 5e-4;
/// The same where it is exact, which is near the rounding of single precision.
const FINEST_TOLERANCE: f32 = 1e-5;

struct Message {
    matrix: Triangle,
    /// `None` if the matrix is that of the Schmidt values, which the tensors include already.
    factor: Option<Triangle>,
}

/// A network that is ready to be measured.
pub(super) struct Sampler<'a> {
    network: &'a Network,
    schedule: &'a Schedule,
    tensors: Vec<Vec<[f32; 2]>>,
    /// The message into each leg before any bit is drawn.
    start: Vec<Arc<Message>>,
    tolerance: f32,
    instructions: InstructionSet,
}

/// A shot for each lane.
pub(super) struct DrawnBatch {
    pub states: Vec<State>,
    /// The logarithm of the probability with which each was drawn.
    pub log_chances: [f64; LANES],
    /// The predicted time that they took.
    pub seconds: f64,
}

/// What the shots of one batch know so far.
struct Beliefs<'a> {
    sampler: &'a Sampler<'a>,
    messages: Vec<Arc<Message>>,
    /// How much the inputs of each message have changed since it was computed.
    lag: Vec<f32>,
    bits: Vec<Option<F32x16>>,
    scratch: &'a mut Scratch,
    seconds: f64,
}

impl<'a> Sampler<'a> {
    pub(super) fn new(network: &'a Network, schedule: &'a Schedule) -> Self {
        let single = |entry: &num_complex::Complex64| [entry.re as f32, entry.im as f32];
        let tensors = network.tensors.iter().map(|it| it.entries.iter().map(single).collect());
        let of_values = |values: &Vec<f64>| {
            let mut entries = vec![ZERO; values.len().pow(2)];
            for (entry, value) in entries.iter_mut().step_by(values.len() + 1).zip(values) {
                entry[0] = F32x16::splat(value * value);
            }
            let matrix = Triangle { rows: values.len(), entries };
            std::iter::repeat_n(Arc::new(Message { matrix, factor: None }), 2)
        };
        let mut sampler = Self {
            network,
            schedule,
            tensors: tensors.collect(),
            start: network.schmidt_values.iter().flat_map(of_values).collect(),
            tolerance: match network.is_lossless() && !schedule.has_loops() {
                true => FINEST_TOLERANCE,
                false => (TOLERANCE * network.truncation.strength as f32).max(FINEST_TOLERANCE),
            },
            instructions: InstructionSet::chosen(),
        };
        // Truncation and relaxation leave the Schmidt values a little out of date.
        let scratch = &mut Scratch::default();
        let mut beliefs = Beliefs::new(&sampler, scratch);
        schedule.backwards.iter().for_each(|&leg| beliefs.update(leg));
        sampler.start = beliefs.messages;
        sampler
    }

    pub(super) fn draw(&self, random: &mut impl Rng, scratch: &mut Scratch) -> DrawnBatch {
        let (graph, mut beliefs) = (&*self.network.graph, Beliefs::new(self, scratch));
        let mut states = vec![State::with_capacity(graph.sites()); LANES];
        let mut log_chances = [0.0; LANES];
        for (site, candidates) in &self.schedule.draws {
            checkpoint();
            for &Candidate { leg, influence } in candidates {
                let lag = beliefs.lag[leg.0];
                if lag > 0.0 && lag * influence > self.network.truncation.lag {
                    beliefs.update(leg);
                }
            }
            let ones = beliefs.marginal(*site, 0).diagonal(1);
            beliefs.bits[*site] = Some(F32x16::from_fn(|lane| {
                let is_one = random.random::<f32>() < ones.0[lane];
                let chance = if is_one { ones.0[lane] } else { 1.0 - ones.0[lane] };
                log_chances[lane] += f64::from(chance).ln();
                states[lane].set(*site, is_one);
                is_one.into()
            }));
            graph.legs(*site).iter().for_each(|leg| beliefs.lag[leg.opposite().0] = f32::INFINITY);
        }
        DrawnBatch { states, log_chances, seconds: beliefs.seconds }
    }
}

impl<'a> Beliefs<'a> {
    fn new(sampler: &'a Sampler<'a>, scratch: &'a mut Scratch) -> Self {
        let (messages, bits) = (sampler.start.clone(), vec![None; sampler.tensors.len()]);
        Self { sampler, lag: vec![0.0; messages.len()], messages, bits, scratch, seconds: 0.0 }
    }

    /// The matrix on one axis of a site, given its bit and the messages into its other axes.
    fn marginal(&mut self, site: usize, axis: usize) -> Triangle {
        let Sampler { network, tensors, instructions, .. } = self.sampler;
        let (shape, bits) = (&network.tensors[site].shape, self.bits[site]);
        let incoming = (1..).zip(network.graph.legs(site)).filter(|&(other, _)| other != axis);
        let mut factors = Vec::from_iter(
            incoming.filter_map(|(at, leg)| Some((at, self.messages[leg.0].factor.as_ref()?))),
        );
        // The factor that shrinks the tensor most goes first.
        factors.sort_by(|(_, a), (_, b)| (a.columns() * b.rows).cmp(&(b.columns() * a.rows)));
        let (mut axes, factors): (Vec<_>, Vec<_>) = factors.into_iter().unzip();
        axes.push(axis);
        let summed = (usize::from(bits.is_some())..shape.len()).filter(|it| !axes.contains(it));
        axes.extend(summed.collect_vec());

        let places = &places(shape, &axes);
        let (mut length, mut products) = (places.len(), places.len());
        for factor in &factors {
            products += length * factor.columns();
            length = length / factor.rows * factor.columns();
        }
        let [once, each] = LATTICE_MESSAGE;
        self.seconds += once + each * (products + length * shape[axis]) as f64;

        let mut matrix = Triangle { rows: shape[axis], entries: Vec::new() };
        let (tensor, scratch, result) = (&tensors[site][..], &mut *self.scratch, &mut matrix);
        let factors = &factors[..];
        instructions.run::<F32x16>(Marginalise { tensor, places, bits, factors, scratch, result });
        matrix
    }

    /// Computes the message into a leg again.
    fn update(&mut self, leg: Leg) {
        let Sampler { network, tolerance, instructions, .. } = *self.sampler;
        let (graph, source) = (&*network.graph, leg.opposite());
        let matrix = self.marginal(graph.site_of(source), graph.axis_of(source));
        let change = matrix.distance(&self.messages[leg.0].matrix);
        self.lag[leg.0] = 0.0;
        if change < tolerance {
            return;
        }
        let (mut factor, schmidt_values) =
            (Triangle::default(), &network.schmidt_values[leg.bond()]);
        let message = &matrix;
        instructions.run::<F32x16>(Factorise {
            message,
            schmidt_values,
            tolerance,
            factor: &mut factor,
        });
        self.messages[leg.0] = Arc::new(Message { matrix, factor: Some(factor) });
        let onward = graph.legs(graph.site_of(leg)).iter().filter(|&&other| other != leg);
        onward.for_each(|other| self.lag[other.opposite().0] += change);
    }
}
