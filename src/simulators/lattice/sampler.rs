//! Draws shots from a network bit by bit, each bit from its marginal under belief propagation.
//!
//! After a bit is drawn, the messages out of its site are out of date, and so in turn are those
//! that they feed. A message is computed again only when the change in its inputs could matter to
//! the next bit. On a tree this is exact. `divergence` measures what loops cost.

use itertools::Itertools;
use rand::{Rng, RngExt};
use risqc_base::runtime::checkpoint;
use risqc_base::simd::{F32x16, InstructionSet, Vector};
use risqc_model::problem::State;

use super::graph::Leg;
use super::lanes::{Buffers, Distance, Factorise, LANES, Marginalise, Triangle, ZERO};
use super::network::Network;
use super::schedule::{Candidate, Schedule};
use super::tensor::{Tensor, places};
use crate::timing::LATTICE_MESSAGE;

/// The share of its trace that a message may lose, where the network is approximate anyway.
const TOLERANCE: f32 = 5e-4;
/// The same where it is exact, which is near the rounding of single precision.
const FINEST_TOLERANCE: f32 = 1e-5;

#[derive(Clone, Default)]
struct Message {
    matrix: Triangle,
    /// It is empty if the matrix is that of the Schmidt values, which the tensors include already.
    factor: Triangle,
}

/// Working memory that one batch hands on to the next, because aligned memory is slow to allocate.
#[derive(Default)]
pub(super) struct Scratch {
    buffers: Buffers,
    /// For each leg, the message that the batch has computed, if it has.
    messages: Vec<Message>,
    /// The latest marginal.
    matrix: Triangle,
}

/// A network that is ready to be measured.
pub(super) struct Sampler<'a> {
    network: &'a Network,
    schedule: &'a Schedule,
    tensors: Vec<Vec<[f32; 2]>>,
    /// The message into each leg before any bit is drawn.
    start: Vec<Message>,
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
    /// Whether each message is in the scratch memory, and no longer the sampler's first.
    is_updated: Vec<bool>,
    /// How much the inputs of each message have changed since it was computed.
    lag: Vec<f32>,
    bits: Vec<Option<F32x16>>,
    scratch: &'a mut Scratch,
    seconds: f64,
}

/// About the time of one batch, from the sizes of the tensors alone.
pub(super) fn rough_batch_seconds(network: &Network, schedule: &Schedule) -> f64 {
    let of_site = |(site, tensor): (usize, &Tensor)| {
        let legs = network.graph.legs(site).iter();
        let on_loops = legs.filter(|leg| schedule.is_on_loop[leg.bond()]).count();
        // Each message on a loop is computed again about once for each other loop through its site.
        let messages = 1 + on_loops * on_loops.saturating_sub(1);
        (messages * tensor.entries.len() * tensor.shape.iter().sum::<usize>() / 2) as f64
    };
    LATTICE_MESSAGE[1] * network.tensors.iter().enumerate().map(of_site).sum::<f64>()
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
            std::iter::repeat_n(Message { matrix, factor: Triangle::default() }, 2)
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
        for leg in beliefs.is_updated.into_iter().positions(|is_updated| is_updated) {
            sampler.start[leg] = std::mem::take(&mut scratch.messages[leg]);
        }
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
        let (legs, bits) = (sampler.start.len(), vec![None; sampler.tensors.len()]);
        scratch.messages.resize_with(legs, Message::default);
        Self {
            sampler,
            is_updated: vec![false; legs],
            lag: vec![0.0; legs],
            bits,
            scratch,
            seconds: 0.0,
        }
    }

    /// The matrix on one axis of a site, given its bit and the messages into its other axes.
    fn marginal(&mut self, site: usize, axis: usize) -> &Triangle {
        let Sampler { network, tensors, start, instructions, .. } = self.sampler;
        let Scratch { buffers, messages, matrix } = &mut *self.scratch;
        let (shape, bits) = (&network.tensors[site].shape, self.bits[site]);
        let factor =
            |&Leg(leg): &Leg| &(if self.is_updated[leg] { &*messages } else { start })[leg].factor;
        let incoming = (1..).zip(network.graph.legs(site).iter().map(factor));
        let mut factors =
            incoming.filter(|(at, it)| *at != axis && !it.entries.is_empty()).collect_vec();
        // The factor that shrinks the tensor most goes first.
        factors.sort_by(|(_, a), (_, b)| (a.columns() * b.rows).cmp(&(b.columns() * a.rows)));
        let is_summed = |other: &usize| *other != axis && factors.iter().all(|it| it.0 != *other);
        let summed = (usize::from(bits.is_some())..shape.len()).filter(is_summed);
        let mut axes = Vec::with_capacity(shape.len());
        axes.extend(factors.iter().map(|it| it.0).chain([axis]).chain(summed));
        let factors = &factors.iter().map(|it| it.1).collect_vec();

        let (tensor, places) = (&tensors[site], &places(shape, &axes));
        let (mut length, mut products) = (places.len(), places.len());
        for factor in factors {
            products += length * factor.columns();
            length = length / factor.rows * factor.columns();
        }
        let [once, each] = LATTICE_MESSAGE;
        self.seconds += once + each * (products + length * shape[axis]) as f64;

        matrix.rows = shape[axis];
        instructions.run::<F32x16>(Marginalise {
            tensor,
            places,
            bits,
            factors,
            buffers,
            result: matrix,
        });
        matrix
    }

    /// Computes the message into a leg again.
    fn update(&mut self, leg: Leg) {
        let Sampler { network, ref start, tolerance, instructions, .. } = *self.sampler;
        let (graph, source) = (&*network.graph, leg.opposite());
        self.marginal(graph.site_of(source), graph.axis_of(source));
        let Scratch { messages, matrix, .. } = &mut *self.scratch;
        let (own, mut change) = (&mut messages[leg.0], 0.0);
        let before = if self.is_updated[leg.0] { &own.matrix } else { &start[leg.0].matrix };
        instructions.run::<F32x16>(Distance([matrix, before], &mut change));
        self.lag[leg.0] = 0.0;
        if change < tolerance {
            return;
        }
        own.matrix.rows = matrix.rows;
        own.matrix.entries.clone_from(&matrix.entries);
        let (message, schmidt_values) = (&own.matrix, &network.schmidt_values[leg.bond()]);
        instructions.run::<F32x16>(Factorise {
            message,
            schmidt_values,
            tolerance,
            factor: &mut own.factor,
        });
        self.is_updated[leg.0] = true;
        let onward = graph.legs(graph.site_of(leg)).iter().filter(|&&other| other != leg);
        onward.for_each(|other| self.lag[other.opposite().0] += change);
    }
}
