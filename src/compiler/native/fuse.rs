//! Merges each run of CX and RZ gates on one pair of wires.
//!
//! Such a run only permutes the three parities of the pair and gives each a phase. So it equals
//! nothing, one RZZ, one CX, one DX, or a CX and a DX (a SWAP), with RZ gates around it.

use risqc_base::runtime::interruptible;

use crate::circuit::{Circuit, Gate, GateKind, RoutedAngle};

/// The parities of a pair, in terms of what its wires held when the run began.
const FIRST: u8 = 0b01;
const SECOND: u8 = 0b10;
const BOTH: u8 = 0b11;

const NOTHING: u32 = u32::MAX;

enum FusedItem {
    Single(Gate<RoutedAngle>),
    PairRun(PairRun),
}

struct PairRun {
    wires: [u16; 2],
    held: [u8; 2],
    /// The angle for parity p is at `p - 1`, and counts only if bit p of `phased` is set.
    angles: [RoutedAngle; 3],
    phased: u8,
    /// What each wire's latest item was before this one.
    before: [u32; 2],
}

/// Takes CX gates and one-qubit rotations, and gives those with DX and RZZ.
pub(crate) fn fuse(circuit: &Circuit<RoutedAngle>) -> Circuit<RoutedAngle> {
    let mut items: Vec<FusedItem> = Vec::new();
    let mut latest = vec![NOTHING; circuit.wires];
    for gate in interruptible(&circuit.gates) {
        let [a, b] = gate.wires();
        if gate.kind == GateKind::Cx && (latest[a] != latest[b] || latest[a] == NOTHING) {
            let (wires, before) = ([a as u16, b as u16], [latest[a], latest[b]]);
            (latest[a], latest[b]) = (items.len() as u32, items.len() as u32);
            items.push(FusedItem::PairRun(PairRun {
                wires,
                held: [FIRST, SECOND],
                angles: [RoutedAngle::None; 3],
                phased: 0,
                before,
            }));
        }
        // The proof must meet a warm term after the starts that came before it, on any wire.
        let may_join = match gate.angles {
            RoutedAngle::Fixed(_) if gate.kind == GateKind::Rz => {
                postpone_run(&mut items, &mut latest, a)
            }
            angle => !matches!(angle, RoutedAngle::Pinned(_)),
        };
        match (items.get_mut(latest[a] as usize), gate.kind) {
            (Some(FusedItem::PairRun(run)), GateKind::Rz) if may_join => {
                let parity = run.held[run.side(a)];
                // A term comes again only after a mixer, which ends the run.
                run.angles[usize::from(parity) - 1] = gate.angles;
                run.phased |= 1 << parity;
            }
            (Some(FusedItem::PairRun(run)), GateKind::Cx) => {
                run.held[run.side(b)] ^= run.held[run.side(a)];
                // A run that undid itself no longer separates its neighbours, which may cancel in turn.
                if run.held == [FIRST, SECOND] && run.phased == 0 {
                    (0..2).for_each(|side| latest[usize::from(run.wires[side])] = run.before[side]);
                }
            }
            _ => {
                latest[a] = items.len() as u32;
                items.push(FusedItem::Single(*gate));
            }
        }
    }
    let mut gates = Vec::with_capacity(circuit.gates.len());
    for item in interruptible(&items) {
        match item {
            FusedItem::Single(gate) => gates.push(*gate),
            FusedItem::PairRun(run) => run.write(&mut gates),
        }
    }
    Circuit { wires: circuit.wires, gates }
}

/// Moves a wire's run behind all other items, if nothing has followed it on either of its wires.
fn postpone_run(items: &mut Vec<FusedItem>, latest: &mut [u32], wire: usize) -> bool {
    let at = latest[wire];
    let Some(FusedItem::PairRun(run)) = items.get_mut(at as usize) else { return false };
    let wires = run.wires.map(usize::from);
    if wires.iter().any(|&wire| latest[wire] != at) {
        return false;
    }
    let run = std::mem::replace(run, PairRun { held: [FIRST, SECOND], phased: 0, ..*run });
    wires.into_iter().for_each(|wire| latest[wire] = items.len() as u32);
    items.push(FusedItem::PairRun(run));
    true
}

impl PairRun {
    fn side(&self, wire: usize) -> usize {
        usize::from(usize::from(self.wires[1]) == wire)
    }

    fn write(&self, out: &mut Vec<Gate<RoutedAngle>>) {
        let [a, b] = self.wires.map(usize::from);
        let angle = |parity: u8| {
            (self.phased >> parity & 1 == 1).then(|| self.angles[usize::from(parity) - 1])
        };
        let phase =
            |parity, wire| angle(parity).map(|angle| Gate::rotation(GateKind::Rz, wire, angle));
        let link = |kind, first, second| Some(Gate::without_angle(kind, first, second));
        let middle = match self.held {
            [FIRST, SECOND] => {
                [angle(BOTH).map(|angle| Gate::new(GateKind::Rzz, [a, b], angle)), None, None]
            }
            [FIRST, BOTH] => [link(GateKind::Cx, a, b), phase(BOTH, b), None],
            [BOTH, SECOND] => [link(GateKind::Cx, b, a), phase(BOTH, a), None],
            [BOTH, FIRST] => [link(GateKind::Dx, a, b), phase(BOTH, a), None],
            [SECOND, BOTH] => [link(GateKind::Dx, b, a), phase(BOTH, b), None],
            _ => [link(GateKind::Cx, a, b), phase(BOTH, b), link(GateKind::Dx, a, b)],
        };
        out.extend([phase(FIRST, a), phase(SECOND, b)].into_iter().chain(middle).flatten());
    }
}
