//! Keeps the terms that are worth their gates, and writes the circuit.

use std::iter::repeat;
use std::ops::RangeInclusive;

use itertools::Itertools;
use risqc_base::runtime::checkpoint;
use risqc_model::problem::{Hamiltonian, Support};
use risqc_simulators::ansatz::Ansatz;
use rustc_hash::FxHashMap;

use super::anneal::{SwapSchedule, anneal};
use super::prices::{GatePrices, PruningDesign};
use super::region::Region;
use crate::circuit::{Gate, GateKind, RoutedAngle};
use crate::placed::PlacedCircuit;
use crate::route::colouring::by_colour;
use crate::route::{Routing, Strategy, bit_set, gather};

/// A pruned ansatz with its routing.
pub(crate) struct PrunedCircuit {
    pub ansatz: Ansatz,
    pub routed: PlacedCircuit<RoutedAngle>,
    pub routing: Routing,
}

/// A time at which a term's qubits are joined.
#[derive(Clone, Copy)]
struct Meeting {
    term: usize,
    time: usize,
    /// 0 if a SWAP carries it.
    gates: f64,
    worth: f64,
}

/// The circuit of a design on a region, or `None` if it would have no term or pass its budget.
pub(crate) fn prune(
    whole: &Ansatz,
    region: &Region,
    design: &PruningDesign,
) -> Option<PrunedCircuit> {
    let cost = whole.cost();
    let mut prices = GatePrices::new(cost, design);
    let schedule = anneal(region, design, &mut prices);
    // The budget now limits the terms directly.
    prices.budget_penalty = 0.0;
    let (depth, passes) = (design.depth, design.passes());
    let times = |pass: usize| pass * design.rounds..=(pass + 1) * design.rounds;
    let of_pass = |pass| repeat(pass).zip(meetings(cost, &schedule, &prices, times(pass)));
    let value = |meeting: &Meeting| meeting.worth / meeting.gates;
    let all = (0..passes)
        .flat_map(of_pass)
        .sorted_by(|a, b| value(&b.1).total_cmp(&value(&a.1)).then(a.1.term.cmp(&b.1.term)));

    let mut left = design.budget.map_or(f64::INFINITY, |budget| budget as f64 / prices.repeats)
        - schedule.swap_gates();
    let mut chosen = vec![Vec::new(); passes];
    for (pass, meeting) in all {
        if meeting.gates <= left {
            left -= meeting.gates;
            chosen[pass].push(meeting);
        }
    }
    if left < 0.0 || chosen.iter().all(Vec::is_empty) {
        return None;
    }

    let kept = |layer: usize| chosen[layer % passes].iter().map(|meeting| meeting.term).collect();
    let ansatz = whole.pruned(&(0..depth).map(kept).collect_vec());
    let active = |layer| ansatz.terms_in(layer).flat_map(|term| term.support.iter());
    let active = (0..depth).map(|layer| bit_set(cost.qubits(), active(layer))).collect_vec();
    let (mut gates, mut wires) = (Vec::new(), &schedule.sites[0]);
    for layer in 0..depth {
        let (pass, first_gate) = (layer % passes, gates.len());
        gates.extend(cost_layer(cost, &schedule, &chosen[pass], times(pass), layer));
        wires = &schedule.sites[*times(pass).end()];
        if !design.distinct_layers && layer % 2 == 1 {
            gates[first_gate..].reverse();
            wires = &schedule.sites[0];
        }
        for qubit in active[layer].ones() {
            // A qubit takes at once the mixers of the next layers, if those have none of its terms.
            let idle = active[layer + 1..].iter().take_while(|later| !later[qubit]).count();
            gates.push(Gate::rotation(
                GateKind::Rx,
                wires[qubit],
                RoutedAngle::mixer(layer, layer + idle),
            ));
        }
    }
    let [start, end] = [&schedule.qubits[0], wires].map(|list| list.iter().map(|&it| [it]));
    let routed = PlacedCircuit::new(gates, region.graph.qubits(), start, end);
    let swaps =
        (0..design.length()).flat_map(|round| schedule.swaps(round)).count() * design.repeats();
    let routing = Routing { strategy: Strategy::SwapNetwork, construction: "rounds", swaps };
    Some(PrunedCircuit { ansatz, routed, routing })
}

/// The best meeting of each term that is worth one.
fn meetings(
    cost: &Hamiltonian,
    schedule: &SwapSchedule,
    prices: &GatePrices,
    times: RangeInclusive<usize>,
) -> Vec<Meeting> {
    let region = schedule.region;
    let mut best: FxHashMap<usize, Meeting> = FxHashMap::default();
    let mut offer = |support: Option<Support>, time: usize, gates: f64, price: f64| {
        let Some(term) = support.and_then(|support| cost.position(support)) else {
            return;
        };
        let meeting =
            Meeting { term, time, gates, worth: prices.weight(&cost.terms()[term]) - price };
        // Of two that are worth as much, the cheaper.
        if meeting.worth > 0.0
            && best
                .get(&term)
                .is_none_or(|known| (meeting.worth, -gates) > (known.worth, -known.gates))
        {
            best.insert(term, meeting);
        }
    };
    (0..cost.qubits())
        .for_each(|qubit| offer(Support::from_sorted([qubit]), *times.start(), 0.0, 0.0));
    for time in times.clone() {
        checkpoint();
        let at = &schedule.qubits[time];
        // A SWAP of another layer carries nothing of this one.
        let is_merged = |a: usize, b: usize| {
            (time.saturating_sub(1).max(*times.start())..(time + 1).min(*times.end()))
                .any(|round| schedule.partners[round][a] == b)
        };
        for (a, links) in region.links.iter().enumerate() {
            for link in links.iter().filter(|link| at[a] < at[link.site]) {
                let (u, v) = (at[a], at[link.site]);
                let gates = if is_merged(a, link.site) { 0.0 } else { link.term_gates };
                offer(Support::from_sorted([u, v]), time, gates, gates * prices.gate(u, v, link));
            }
        }
        for term in cost.terms().iter().filter(|term| term.support.order() > 2) {
            let sites = term.support.iter().map(|qubit| schedule.sites[time][qubit]).collect_vec();
            let (mut joined, mut gates, mut price) = (vec![sites[0]], 0.0, 0.0);
            while let Some(link) = joined
                .iter()
                .flat_map(|&site| &region.links[site])
                .find(|link| sites.contains(&link.site) && !joined.contains(&link.site))
            {
                // A ladder of CX gates, there and back.
                let each = 2.0 * link.cx_gates;
                (gates, price) =
                    (gates + each, price + each * prices.gate(at[sites[0]], at[link.site], link));
                joined.push(link.site);
            }
            if joined.len() == sites.len() {
                offer(Some(term.support), time, gates, price);
            }
        }
    }
    best.into_values().collect()
}

/// One pass through some rounds. A term that a SWAP carries stands next to it, where they will fuse.
fn cost_layer(
    cost: &Hamiltonian,
    schedule: &SwapSchedule,
    meetings: &[Meeting],
    times: RangeInclusive<usize>,
    layer: usize,
) -> Vec<Gate<RoutedAngle>> {
    let (graph, mut gates) = (&schedule.region.graph, Vec::new());
    for time in times.clone() {
        let wires = |meeting: &Meeting| {
            let qubits = cost.terms()[meeting.term].support.iter();
            qubits.map(|qubit| schedule.sites[time][qubit]).collect_vec()
        };
        let now = meetings.iter().filter(|meeting| meeting.time == time);
        let (alone, mut others): (Vec<_>, Vec<_>) = now
            .map(|meeting| (meeting, wires(meeting)))
            .partition(|(meeting, wires)| wires.len() == 2 && meeting.gates > 0.0);
        let pairs = alone.iter().map(|(_, wires)| (wires[0], wires[1])).collect_vec();
        let alone = by_colour(graph.size(), &pairs).into_iter().map(|at| &alone[at]);
        // The first meeting of a pair is before its SWAP, so the carried terms come last.
        others.sort_by_key(|(_, wires)| wires.len() == 2);
        for (meeting, wires) in alone.chain(&others) {
            let additions = gather::onto(graph, wires, wires[0]).into_iter();
            let ladder = additions.map(|(target, control)| Gate::cx((control, target)));
            let angle = RoutedAngle::term(layer, cost.terms()[meeting.term].coefficient);
            let rotation = Gate::rotation(GateKind::Rz, wires[0], angle);
            gates.extend(ladder.clone().chain([rotation]).chain(ladder.rev()));
        }
        if time < *times.end() {
            let swaps = schedule.swaps(time).flat_map(|(a, b)| [(a, b), (b, a), (a, b)]);
            gates.extend(swaps.map(Gate::cx));
        }
    }
    gates
}
