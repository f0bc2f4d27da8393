//! Keeps the terms that are worth their gates, and writes the circuit.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::anneal::{SwapSchedule, anneal};
use super::prices::{GatePrices, PruningDesign};
use super::region::Region;

use crate::circuit::{Circuit, Gate, Kind, Turn};
use crate::device::DeviceQubit;
use crate::route::assemble::Routed;
use crate::route::colouring::colours;
use crate::route::gather;
use risqc_base::runtime::checkpoint;
use risqc_model::problem::{Hamiltonian, Support};
use risqc_simulators::ansatz::Ansatz;

/// A pruned ansatz with its routing.
pub(crate) struct Pruned {
    /// The device qubit of each wire.
    pub qubits: Vec<DeviceQubit>,
    pub ansatz: Ansatz,
    pub swaps: usize,
    /// The logical qubit on each wire at the start, and the wire of each logical qubit at the end.
    start: Vec<usize>,
    end: Vec<usize>,
    /// Each layer's steps, and the wire of each logical qubit after them.
    layers: Vec<(Vec<LayerStep>, Vec<usize>)>,
}

#[derive(Clone, Copy)]
enum LayerStep {
    Cx(usize, usize),
    /// A term's rotation on a wire, by the term's coefficient.
    Phase(usize, f64),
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
pub(crate) fn prune(whole: &Ansatz, region: &Region, design: &PruningDesign) -> Option<Pruned> {
    let cost = whole.cost();
    let mut prices = GatePrices::new(cost, design);
    let schedule = anneal(region, design, &mut prices);
    // The budget now limits the terms directly.
    prices.budget_penalty = 0.0;
    let passes = if design.distinct_layers { design.depth } else { 1 };
    let times = |pass: usize| pass * design.rounds..=(pass + 1) * design.rounds;
    let of_pass = |pass| {
        meetings(cost, region, &schedule, &prices, times(pass))
            .into_iter()
            .map(move |meeting| (pass, meeting))
    };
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

    let steps = (0..passes)
        .map(|pass| steps(cost, region, &schedule, &chosen[pass], times(pass)))
        .collect_vec();
    let layer = |layer: usize| match (design.distinct_layers, layer % 2) {
        (false, 1) => (steps[0].iter().rev().copied().collect(), schedule.sites[0].clone()),
        _ => (steps[layer % passes].clone(), schedule.sites[*times(layer % passes).end()].clone()),
    };
    let layers = (0..design.depth).map(layer).collect_vec();
    let terms = (0..design.depth)
        .map(|layer| chosen[layer % passes].iter().map(|meeting| meeting.term).collect());
    let moved = schedule
        .partners
        .iter()
        .flat_map(|round| round.iter().enumerate())
        .filter(|(site, partner)| site < partner);
    Some(Pruned {
        qubits: (0..cost.qubits()).map(|site| region.graph.qubit(site)).collect(),
        ansatz: whole.pruned(&terms.collect_vec()),
        swaps: moved.count() * design.repeats(),
        start: schedule.qubits[0].clone(),
        end: layers[design.depth - 1].1.clone(),
        layers,
    })
}

/// The best meeting of each term that is worth one.
fn meetings(
    cost: &Hamiltonian,
    region: &Region,
    schedule: &SwapSchedule,
    prices: &GatePrices,
    times: std::ops::RangeInclusive<usize>,
) -> Vec<Meeting> {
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
        for (a, link) in region
            .links
            .iter()
            .enumerate()
            .flat_map(|(a, links)| links.iter().map(move |link| (a, link)))
            .filter(|(a, link)| at[*a] < at[link.site])
        {
            let gates = if is_merged(a, link.site) { 0.0 } else { link.term_gates };
            offer(
                Support::from_sorted([at[a], at[link.site]]),
                time,
                gates,
                gates * prices.gate(at[a], at[link.site], link),
            );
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
fn steps(
    cost: &Hamiltonian,
    region: &Region,
    schedule: &SwapSchedule,
    meetings: &[Meeting],
    times: std::ops::RangeInclusive<usize>,
) -> Vec<LayerStep> {
    let mut steps = Vec::new();
    for time in times.clone() {
        let wires = |meeting: &Meeting| {
            cost.terms()[meeting.term]
                .support
                .iter()
                .map(|qubit| schedule.sites[time][qubit])
                .collect_vec()
        };
        let now = meetings
            .iter()
            .filter(|meeting| meeting.time == time)
            .map(|meeting| (meeting, wires(meeting)))
            .collect_vec();
        let is_alone =
            |(meeting, wires): &&(&Meeting, Vec<usize>)| wires.len() == 2 && meeting.gates > 0.0;
        let (alone, others): (Vec<_>, Vec<_>) = now.iter().partition(is_alone);
        let rounds = colours(
            region.graph.size(),
            &alone.iter().map(|(_, wires)| (wires[0], wires[1])).collect_vec(),
        );
        let alone = alone
            .into_iter()
            .zip(rounds)
            .sorted_by_key(|(_, round)| *round)
            .map(|(meeting, _)| meeting);
        // The first meeting of a pair is before its SWAP, so the carried terms come last.
        for (meeting, wires) in
            alone.chain(others.into_iter().sorted_by_key(|(_, wires)| wires.len() == 2))
        {
            let ladder = gather::onto(&region.graph, wires, wires[0])
                .into_iter()
                .map(|(target, control)| LayerStep::Cx(control, target));
            steps.extend(
                ladder
                    .clone()
                    .chain([LayerStep::Phase(wires[0], cost.terms()[meeting.term].coefficient)])
                    .chain(ladder.rev()),
            );
        }
        for (a, &b) in schedule
            .partners
            .get(time)
            .filter(|_| time < *times.end())
            .into_iter()
            .flatten()
            .enumerate()
            .filter(|(a, b)| a < b)
        {
            steps.extend([LayerStep::Cx(a, b), LayerStep::Cx(b, a), LayerStep::Cx(a, b)]);
        }
    }
    steps
}

impl Pruned {
    pub(crate) fn routed(&self) -> Routed {
        let active = |layer| {
            self.ansatz
                .terms_in(layer)
                .flat_map(|term| term.support.iter())
                .sorted()
                .dedup()
                .collect_vec()
        };
        let (active, mut gates) = ((0..self.layers.len()).map(active).collect_vec(), Vec::new());
        for (layer, (steps, wires)) in self.layers.iter().enumerate() {
            gates.extend(steps.iter().map(|step| match *step {
                LayerStep::Cx(control, target) => Gate::link(Kind::Cx, control, target),
                LayerStep::Phase(wire, coefficient) => {
                    Gate::new(Kind::Rz, [wire; 2], Turn::term(layer, coefficient))
                }
            }));
            for qubit in &active[layer] {
                // A qubit takes at once the mixers of the next layers, if those have none of its terms.
                let idle = active[layer + 1..]
                    .iter()
                    .take_while(|later| later.binary_search(qubit).is_err())
                    .count();
                gates.push(Gate::new(
                    Kind::Rx,
                    [wires[*qubit]; 2],
                    Turn::mixer(layer, layer + idle),
                ));
            }
        }
        let singles = |list: &[usize]| list.iter().map(|&entry| vec![entry]).collect();
        Routed {
            circuit: Circuit { wires: self.qubits.len(), gates },
            start: singles(&self.start),
            readout: singles(&self.end),
        }
    }
}
