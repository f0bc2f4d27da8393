//! Makes the whole circuit from one layer's network.
//!
//! Layers run the network forwards and backwards in turn, with an RZ wherever a term is on a wire
//! and the mixers gathered at each end. CX gates at the very start are dropped, as they leave
//! `|+..+>` alone, and those at the very end are left to the read-out, unless that is to be plain.
//!
//! A warm start and its mixers turn about more than X, so they need each qubit on a wire of its own.

use fixedbitset::FixedBitSet;
use itertools::{Itertools, iproduct};
use risqc_base::Result;
use risqc_base::runtime::checkpoint;
use risqc_simulators::ansatz::Ansatz;

use super::gather::{self, GatherStep};
use super::network::{Network, Occurrence, WireLabel, apply, bit_set, invert};
use super::own_angles::{Unstarted, with_own_angles};
use super::{MAX_NETWORK_GATES, fault, plain};
use crate::circuit::{Gate, GateKind, RoutedAngle};
use crate::placed::PlacedCircuit;

/// Every way to run a network: from either end, with the mixers in fewest gates or least depth.
/// Each is a circuit of CX, RZ and RX gates on wires that start in `|+>`.
pub(crate) fn assemble<'a>(
    network: &'a Network,
    ansatz: &'a Ansatz,
    is_plain: bool,
) -> Result<impl Iterator<Item = Result<PlacedCircuit<RoutedAngle>>> + 'a> {
    let (occurrences, end) = network.trace(ansatz.terms());
    let occurrences: Vec<[Occurrence; 2]> = occurrences
        .into_iter()
        .collect::<Option<_>>()
        .ok_or_else(|| fault("a term never appears"))?;
    let mixed = bit_set(end.len(), ansatz.terms().active_qubits().ones());
    let is_warm = ansatz.warm_start().is_some();
    let finish = |labels: Vec<WireLabel>, time: usize, which: usize| {
        checkpoint();
        let few = if is_warm {
            let steps = plain::finish(&network.patch, &labels, &[])?.into_iter();
            let steps = steps.map(|(control, target)| GatherStep::Add(control, target));
            Some(steps.chain((0..labels.len()).map(GatherStep::Isolated)).collect())
        } else {
            gather::progressively(
                &network.patch,
                labels.clone(),
                mixed.clone(),
                MAX_NETWORK_GATES,
                &|_, _| (),
            )
        };
        let few = few.ok_or_else(|| fault("the mixers cannot be gathered"))?;
        // Gathering one by one is hopeless once the labels are dense.
        let is_local =
            labels.iter().map(|label| label.count_ones(..)).sum::<usize>() <= 4 * labels.len();
        let is_trivial = few.iter().all(|step| matches!(step, GatherStep::Isolated(_)));
        let shallow = (is_local && !is_trivial && !is_warm)
            .then(|| gather::in_parallel(&network.patch, &labels, &mixed));
        // Each rotation comes as late in the run as it can, because the CX gates before the first one
        // can be dropped. In a SWAP network it takes the last occurrence, where it merges with a SWAP.
        let which = if network.routing.swaps > 0 { 1 } else { which };
        let stops = occurrences
            .iter()
            .map(|both| both[which])
            .enumerate()
            .sorted_by_key(|(_, occurrence)| occurrence.time.abs_diff(time))
            .rev()
            .collect();
        Ok(NetworkEnd { labels, stops, few, shallow })
    };
    let ends: [NetworkEnd; 2] =
        [finish(network.start.clone(), 0, 0)?, finish(end, network.gates.len(), 1)?];
    let has_shallow = ends.iter().any(|end| end.shallow.is_some());
    let ways =
        iproduct!([false, true], [0, 1]).filter(move |&(shallow, _)| has_shallow || !shallow);
    Ok(ways.map(move |(shallow, first)| build(network, ansatz, &ends, first, shallow, is_plain)))
}

/// One end of a network, and the run that leads to it.
struct NetworkEnd {
    labels: Vec<WireLabel>,
    /// The terms in the order in which that run meets them.
    stops: Vec<(usize, Occurrence)>,
    few: Vec<GatherStep>,
    shallow: Option<Vec<GatherStep>>,
}

/// `first` is the end at which the first layer finishes.
fn build(
    network: &Network,
    ansatz: &Ansatz,
    ends: &[NetworkEnd; 2],
    first: usize,
    shallow: bool,
    is_plain: bool,
) -> Result<PlacedCircuit<RoutedAngle>> {
    let (length, wires, terms) = (network.gates.len(), network.start.len(), ansatz.terms().terms());
    let mut gates = Vec::with_capacity(ansatz.depth() * (length + ends[0].stops.len() + 4 * wires));
    if ansatz.warm_start().is_some() {
        gates.extend(ends[1 - first].few.iter().rev().filter_map(|step| match *step {
            GatherStep::Add(control, target) => Some(Gate::cx((control, target))),
            GatherStep::Isolated(_) => None,
        }));
    }
    for layer in 0..ansatz.depth() {
        checkpoint();
        let (is_forward, end) = ((first + layer) % 2 == 1, &ends[(first + layer) % 2]);
        let mut stops = end.stops.iter().peekable();
        for done in 0..=length {
            let time = if is_forward { done } else { length - done };
            while let Some(&(term, occurrence)) = stops.next_if(|stop| stop.1.time == time) {
                let angle = RoutedAngle::term(layer, terms[term].coefficient);
                gates.push(Gate::rotation(GateKind::Rz, occurrence.wire, angle));
            }
            if done < length {
                gates.push(Gate::cx(network.gates[if is_forward { time } else { time - 1 }]));
            }
        }
        let in_parallel = end.shallow.as_ref().filter(|_| shallow);
        let mixing = gates.len();
        gates.extend(in_parallel.unwrap_or(&end.few).iter().map(|step| match *step {
            GatherStep::Add(control, target) => Gate::cx((control, target)),
            GatherStep::Isolated(wire) => {
                Gate::rotation(GateKind::Rx, wire, RoutedAngle::mixer(layer, layer))
            }
        }));
        if in_parallel.is_none() {
            gates.extend(cx_in_reverse(&gates[mixing..]).copied().collect_vec());
        }
    }
    // The gates end at an end of the network; undoing those that are dropped gives the labels.
    let mut labels = ends[(first + ansatz.depth() - 1) % 2].labels.clone();
    let undo =
        |labels: &mut [WireLabel], gate: &Gate<RoutedAngle>| apply(labels, gate.wires().into());
    let dropped = drop_trailing(&mut gates, wires);
    dropped.iter().for_each(|gate| undo(&mut labels, gate));
    if is_plain {
        let way_back = dropped.iter().rev().map(|gate| gate.wires().into()).collect_vec();
        for step in plain::finish(&network.patch, &labels, &way_back)? {
            apply(&mut labels, step);
            gates.push(Gate::cx(step));
        }
    }
    let readout = invert(&labels).ok_or_else(|| fault("the final labels are dependent"))?;
    let start_of = |gates: &[Gate<RoutedAngle>]| {
        let mut labels = labels.clone();
        cx_in_reverse(gates).for_each(|gate| undo(&mut labels, gate));
        labels
    };
    let placed = |mut gates, is_prepared: &[bool]| {
        drop_leading(&mut gates, is_prepared.to_vec());
        let start = start_of(&gates);
        let (start, readout) =
            (start.iter().map(WireLabel::ones), readout.iter().map(WireLabel::ones));
        PlacedCircuit::new(gates, network.patch.qubits(), start, readout)
    };
    let mut is_prepared = vec![false; wires];
    if ansatz.warm_start().is_none() {
        return Ok(placed(gates, &is_prepared));
    }
    // Each qubit whose start cannot be deferred gets it first, and so keeps the CX gates on its wire.
    let plain_start = start_of(&gates);
    while is_prepared.contains(&false) {
        let circuit = placed(gates.clone(), &is_prepared);
        let Err(Unstarted(qubits)) = with_own_angles(&circuit, ansatz) else { return Ok(circuit) };
        let holds_one = |&wire: &usize| qubits.iter().any(|&qubit| plain_start[wire][qubit]);
        match (0..wires).filter(holds_one).find(|&wire| !is_prepared[wire]) {
            Some(wire) => is_prepared[wire] = true,
            None => is_prepared.fill(true),
        }
    }
    Ok(placed(gates, &is_prepared))
}

fn cx_in_reverse(gates: &[Gate<RoutedAngle>]) -> impl Iterator<Item = &Gate<RoutedAngle>> {
    gates.iter().rev().filter(|gate| gate.kind == GateKind::Cx)
}

/// Removes the CX gates that no rotation follows, and returns them, the last first.
fn drop_trailing(gates: &mut Vec<Gate<RoutedAngle>>, wires: usize) -> Vec<Gate<RoutedAngle>> {
    let (mut needed, mut dropped, mut kept) =
        (FixedBitSet::with_capacity(wires), Vec::new(), Vec::new());
    while let Some(gate) = gates.pop_if(|_| !needed.is_full()) {
        if gate.kind == GateKind::Cx && gate.wires().iter().all(|&wire| !needed[wire]) {
            dropped.push(gate);
        } else {
            needed.extend(gate.wires());
            kept.push(gate);
        }
    }
    gates.extend(kept.into_iter().rev());
    dropped
}

/// Removes each CX whose target is still `|+>`, up to the first mixer. The `touched` wires start otherwise.
fn drop_leading(gates: &mut Vec<Gate<RoutedAngle>>, mut touched: Vec<bool>) {
    let mut has_mixed = false;
    gates.retain(|gate| {
        let [first, last] = gate.wires();
        has_mixed |= gate.kind == GateKind::Rx;
        let keep = has_mixed || gate.kind != GateKind::Cx || touched[last];
        touched[first] |= keep;
        keep
    });
}
