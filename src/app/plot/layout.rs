//! A program on its chip: the qubits and couplers in use, idle, and dead.

use std::collections::HashMap;

use itertools::Itertools;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use risqc_compiler::Program;
use risqc_compiler::device::{Chip, DeviceQubit, Graph};

use super::{COLOURS, FAINT, FONT};
use crate::Result;

/// Pixels between neighbouring qubits, and around the chip.
const PITCH: f64 = 46.0;
const MARGIN: f64 = 36.0;
const HEADER: i32 = 56;
const RADIUS: i32 = 13;

/// A longer chain is folded into rows.
const MAX_ROW: usize = 20;
const RELAXATION_SWEEPS: usize = 300;

pub(crate) fn render(program: &Program, device: &Chip) -> Result<String> {
    let places = positions(device);
    let [(left, right), (top, bottom)] = [0, 1].map(|axis| {
        places.iter().map(|place| place[axis]).minmax().into_option().unwrap_or_default()
    });
    let pixel = |place: &[f64; 2]| {
        (
            (MARGIN + PITCH * (place[0] - left)) as i32,
            HEADER + (MARGIN + PITCH * (place[1] - top)) as i32,
        )
    };
    let pixels: HashMap<DeviceQubit, (i32, i32)> =
        device.qubits.iter().map(|qubit| qubit.id).zip(places.iter().map(pixel)).collect();
    let gates = program.parsed.circuit.gates.iter().filter(|gate| gate.is_two_qubit());
    let traffic = gates
        .map(|gate| gate.wires().map(|wire| program.manifest.layout[wire]))
        .counts_by(|[a, b]| [a.min(b), a.max(b)]);
    let busiest = traffic.values().copied().max().unwrap_or(1);
    let (corner, [used, dead, ..]) = (pixel(&[right, bottom]), COLOURS);

    super::render(
        ((corner.0 + MARGIN as i32).max(700) as u32, (corner.1 + MARGIN as i32) as u32),
        |canvas| {
            let title = format!(
                "{}: {} qubits, {} two-qubit gates",
                device.name,
                program.manifest.layout.len(),
                program.parsed.circuit.two_qubit_gates()
            );
            canvas.draw(&Text::new(title, (20, 14), (FONT, 20)))?;
            let key = format!(
                "Blue is in use, grey idle and red dead. The thickest coupler carries {busiest} gates."
            );
            canvas.draw(&Text::new(key, (20, 40), (FONT, 15)))?;
            let load = |[a, b]: [DeviceQubit; 2]| traffic.get(&[a.min(b), a.max(b)]);
            for coupler in device.couplers.iter().sorted_by_key(|coupler| load(coupler.qubits)) {
                let style = match load(coupler.qubits) {
                    Some(gates) => used.stroke_width(2 + (7 * gates / busiest) as u32),
                    None => if coupler.gate.works() { FAINT } else { dead }.stroke_width(2),
                };
                canvas.draw(&PathElement::new(coupler.qubits.map(|id| pixels[&id]), style))?;
            }
            for qubit in &device.qubits {
                let (fill, ink) = match (program.manifest.layout.contains(&qubit.id), qubit.works())
                {
                    (true, _) => (used, WHITE),
                    (false, true) => (FAINT, BLACK),
                    (false, false) => (dead, WHITE),
                };
                canvas.draw(&Circle::new(pixels[&qubit.id], RADIUS, fill.filled()))?;
                let style =
                    (FONT, 14).into_font().color(&ink).pos(Pos::new(HPos::Center, VPos::Center));
                canvas.draw(&Text::new(qubit.id.to_string(), pixels[&qubit.id], style))?;
            }
            Ok(())
        },
    )
}

/// The device's own coordinates, or else ones in which neighbours are about one unit apart.
fn positions(device: &Chip) -> Vec<[f64; 2]> {
    let size = device.qubits.len();
    let given: Option<Vec<[f64; 2]>> = device
        .qubits
        .iter()
        .map(|qubit| qubit.position.filter(|p| p.iter().all(|x| x.abs() < 1e5)))
        .collect();
    let node = |id: DeviceQubit| device.qubits.partition_point(|qubit| qubit.id < id);
    let graph = Graph::from_edges(
        size,
        &device.couplers.iter().map(|coupler| coupler.qubits.map(node).into()).collect_vec(),
    );
    if graph.edges().eq((1..size).map(|node| (node - 1, node))) {
        let fold = |node: usize| {
            let (row, along) = (node / MAX_ROW, node % MAX_ROW);
            [if row.is_multiple_of(2) { along } else { MAX_ROW - 1 - along }, row]
        };
        return (0..size).map(|node| fold(node).map(|x| x as f64)).collect();
    }
    let radius = (0.75 * size as f64 / std::f64::consts::TAU).max(1.0);
    let ring = (0..size)
        .map(|node| (std::f64::consts::TAU * node as f64 / size as f64).sin_cos())
        .map(|(y, x)| [radius * x, radius * y]);
    given.unwrap_or_else(|| {
        if graph.is_complete() || size > 1000 {
            ring.collect()
        } else {
            relaxed(&graph, ring.collect())
        }
    })
}

/// Stress majorisation: each node moves to where its distances in the graph would put it.
fn relaxed(graph: &Graph, mut places: Vec<[f64; 2]>) -> Vec<[f64; 2]> {
    let distances = (0..graph.size()).map(|node| graph.distances_from(node)).collect_vec();
    let apart =
        distances.iter().flatten().copied().filter(|&steps| steps < u16::MAX).max().unwrap_or(0)
            + 1;
    for (sweep, node) in (0..RELAXATION_SWEEPS).cartesian_product(0..graph.size()) {
        let (mut sum, mut total) = ([0.0; 2], 0.0);
        for other in (0..graph.size()).filter(|&other| other != node) {
            let wanted = f64::from(distances[node][other].min(apart));
            // Equal weights unfold the graph; then near pairs count for more, which evens it out.
            let weight = if sweep < RELAXATION_SWEEPS / 2 { 1.0 } else { wanted.powi(-2) };
            let away = [0, 1].map(|axis| places[node][axis] - places[other][axis]);
            let stretch = wanted / away[0].hypot(away[1]).max(1e-9);
            (0..2).for_each(|axis| {
                sum[axis] += weight * (places[other][axis] + stretch * away[axis])
            });
            total += weight;
        }
        places[node] = sum.map(|sum| sum / total);
    }
    places
}
