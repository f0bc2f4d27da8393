//! Dynamical decoupling: an X a quarter of the way through each long wait, and a -X at three
//! quarters. Together they do nothing, but a slow drift of the qubit's phase cancels between them.
//!
//! The pulses help only if they run at those times. IBM's devices take delays, and publish how long
//! each gate is. IQM's and Rigetti's take barriers, which tie a pulse to another qubit's gate.

use std::f64::consts::PI;

use itertools::Itertools;
use risqc_base::{Result, refuse};

use super::Program;
use crate::circuit::{Affine, AffineGate, Circuit, GateKind, Wait};
use crate::device::{Basis, Chip, Clock, Device, Dialect, OneQubitGates};
use crate::native::{Placement, Pulses};
use crate::verify::legality;

/// A wait gets pulses if it is as long as this many of them, or under barriers of two-qubit gates.
const SHORTEST_WAIT: u64 = 4;

/// How a device is told when to run a pulse.
#[derive(Clone, Copy)]
pub(crate) enum Timing {
    Delays(Clock),
    Barriers,
}

impl Timing {
    pub fn of(chip: &Chip, basis: Basis) -> Result<Self> {
        match (basis.dialect, chip.clock) {
            _ if !basis.native => refuse!(
                "decoupling needs the device's own gates, and this program would be compiled anew";
                "compile for a real device in its own dialect, or leave out `decouple`"
            ),
            (Dialect::Ibm, Some(clock)) => Ok(Self::Delays(clock)),
            (Dialect::Quil, _) => Ok(Self::Barriers),
            (Dialect::Braket, _) if chip.has_gate("barrier") => Ok(Self::Barriers),
            _ => refuse!(
                "{} lists neither a clock for delays nor barriers, so decoupling pulses cannot be timed", chip.name;
                "leave out `decouple`"
            ),
        }
    }
}

/// The statements of the new program.
struct Writer {
    one_qubit: OneQubitGates,
    gates: Vec<AffineGate>,
    waits: Vec<Wait>,
    /// The phase of each wire's last pulse, which is where its X axis lies on a device without `rz`.
    phases: Vec<Affine>,
}

impl Writer {
    fn copy(&mut self, gate: &AffineGate) {
        let [a, b] = gate.wires();
        match gate.kind {
            GateKind::Prx => self.phases[a] = gate.angles[1].clone(),
            GateKind::Gpi | GateKind::Gpi2 => self.phases[a] = gate.angles[0].clone(),
            GateKind::Iswap => self.phases.swap(a, b),
            _ => {}
        }
        self.gates.push(gate.clone());
    }

    /// The second pulse of a pair turns the other way, so that an error in their angle cancels too.
    fn echo(&mut self, wire: usize, is_second: bool) {
        let (mut pulses, half_turn) = (Pulses::new(wire, self.one_qubit), Affine::from(PI));
        pulses.turn(-1.0, &self.phases[wire]);
        pulses.turn(f64::from(is_second), &half_turn);
        pulses.pulse(GateKind::X, half_turn.clone(), &mut self.gates);
        pulses.turn(f64::from(is_second), &half_turn);
        pulses.flush(&mut self.gates);
    }

    fn wait(&mut self, wires: Vec<usize>, ticks: Option<u64>) {
        self.waits.push(Wait { after: self.gates.len(), wires, ticks });
    }

    /// Runs every gate as late as it can, and spells out each wait, so that no scheduler has a choice.
    fn with_delays(
        &mut self,
        circuit: &Circuit<[Affine; 2]>,
        placement: Placement,
        clock: Clock,
    ) -> Option<()> {
        let ticks = |seconds: Option<f64>| Some(u64::from((seconds? / clock.dt).round() as u32));
        let pulse =
            |wire: usize| ticks(placement.device.qubit(placement.qubits[wire])?.gate.seconds);
        let length = |gate: &AffineGate| match gate.kind {
            GateKind::Rz => Some(0),
            _ if gate.is_two_qubit() => ticks(placement.calibration(gate)?.seconds),
            _ => pulse(gate.wires()[0]),
        };
        // Whole numbers of ticks add up exactly in floating point.
        let lengths = circuit.gates.iter().map(|gate| Some(length(gate)? as f64));
        let (idle, needed) = circuit.latest_schedule(&lengths.collect::<Option<Vec<_>>>()?);
        let (step, shortest) = (u64::from(clock.step), u64::from(clock.shortest.max(1)));
        let whole = needed.iter().copied().fold(0.0, f64::max);
        // Until its first gate a qubit is in |0>, which has no phase to lose.
        let starts = needed.iter().map(|needed| (whole - needed) as u64);
        for (wire, start) in starts.enumerate().filter(|wait| wait.1 >= shortest) {
            self.wait(vec![wire], Some(start));
        }
        for (gate, idle) in circuit.gates.iter().zip(idle) {
            self.copy(gate);
            let waits = gate.wires().into_iter().zip(idle.map(|ticks| ticks as u64));
            for (wire, idle) in waits.filter(|wait| wait.1 >= shortest) {
                let free = idle.saturating_sub(2 * pulse(wire)?);
                let edge = free / 4 / step * step;
                if idle < SHORTEST_WAIT * pulse(wire)? || edge < shortest {
                    self.wait(vec![wire], Some(idle));
                    continue;
                }
                for (is_second, delay) in [(false, edge), (true, free - 2 * edge)] {
                    self.wait(vec![wire], Some(delay));
                    self.echo(wire, is_second);
                }
                self.wait(vec![wire], Some(edge));
            }
        }
        Some(())
    }

    /// Counts time in layers of two-qubit gates. A pulse runs beside one of the gates that its qubit
    /// is waiting for, between two barriers, which therefore hold little else up.
    fn with_barriers(&mut self, circuit: &Circuit<[Affine; 2]>) {
        let gates = &circuit.gates;
        // For each gate its layer, the gate of the layer before that it waits for, and its pulses.
        let (mut layers, mut causes) = (vec![0; gates.len()], vec![None; gates.len()]);
        let (mut echoes, mut latest) = (vec![Vec::new(); gates.len()], vec![None; circuit.wires]);
        for (position, gate) in gates.iter().enumerate() {
            let before: [Option<usize>; 2] = gate.wires().map(|wire| latest[wire]);
            causes[position] = before.into_iter().flatten().max_by_key(|&other| layers[other]);
            layers[position] = causes[position].map_or(0, |cause| layers[cause])
                + usize::from(gate.is_two_qubit());
            if !gate.is_two_qubit() {
                continue;
            }
            for (wire, last) in gate.wires().into_iter().zip(before) {
                let idle = last.map_or(0, |last| layers[position] - layers[last] - 1);
                if idle as u64 >= SHORTEST_WAIT {
                    let chain = std::iter::successors(causes[position], |&cause| causes[cause]);
                    let chain = chain.take(idle).collect_vec();
                    echoes[chain[idle / 4 + idle / 2]].push((wire, false));
                    echoes[chain[idle / 4]].push((wire, true));
                }
                latest[wire] = Some(position);
            }
        }
        for position in (0..gates.len()).sorted_by_cached_key(|&position| layers[position]) {
            let (gate, echoes) = (&gates[position], &echoes[position]);
            if echoes.is_empty() {
                self.copy(gate);
                continue;
            }
            let tied =
                gate.wires().into_iter().chain(echoes.iter().map(|echo| echo.0)).collect_vec();
            self.wait(tied.clone(), None);
            self.copy(gate);
            echoes.iter().for_each(|&(wire, is_second)| self.echo(wire, is_second));
            self.wait(tied, None);
        }
    }
}

impl Program {
    /// Whether its text says when gates run.
    pub(crate) fn is_decoupled(&self) -> bool {
        !self.parsed.waits.is_empty()
    }

    /// The program with a pair of echo pulses in each long wait of a qubit on `device`.
    ///
    /// One that has them already stays as it is.
    pub fn decoupled(&self, device: &Device) -> Result<Self> {
        self.decoupled_on(&device.sized(self.parsed.circuit.wires, 1)?)
    }

    pub(crate) fn decoupled_on(&self, device: &Chip) -> Result<Self> {
        if self.is_decoupled() {
            return Ok(self.clone());
        }
        let (circuit, qubits) = (&self.listing().circuit, &self.manifest.layout);
        let basis = Basis::choose(device, Some(self.dialect()), true)?;
        let timing =
            Timing::of(device, Basis { native: basis.native && self.parsed.physical, ..basis })?;
        if let Err(why) = legality::check(circuit, qubits, device, basis) {
            refuse!("{} does not fit {}: {why}", self.name(), device.name; "compile it for that device");
        }
        let (one_qubit, phases) = (basis.one_qubit, vec![Affine::default(); circuit.wires]);
        let mut writer = Writer { one_qubit, gates: Vec::new(), waits: Vec::new(), phases };
        match timing {
            Timing::Barriers => writer.with_barriers(circuit),
            Timing::Delays(clock) => {
                if writer.with_delays(circuit, Placement { device, basis, qubits }, clock).is_none()
                {
                    refuse!("{} does not say how long each gate takes", device.name; "use its calibration, or leave out `decouple`");
                }
            }
        }
        self.rewritten(writer.gates, writer.waits, self.manifest.clone(), "decoupled")
    }
}
