//! Routing: fits the cost's rotations onto a coupling graph.
//!
//! Every strategy gives the same thing, a [`Network`]: CX gates on the graph's edges during which
//! the parity of each term appears on some wire. `assemble` then makes the whole circuit from it.
//! A strategy may offer several networks, and the compiler keeps the best.

mod assemble;
mod cells;
mod gather;
mod network;
mod parity;
mod place;
mod sabre;
mod swap_network;

use strum::{EnumString, IntoStaticStr, VariantNames};

pub(crate) use self::assemble::{Routed, assemble};
pub(crate) use self::cells::TemplateLibrary;
pub(crate) use self::network::Network;
use self::place::Weights;
use crate::device::Graph;
use crate::error::refuse;
use crate::problem::Hamiltonian;
use crate::{Error, Result};

/// A way to route.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, EnumString, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "kebab-case", ascii_case_insensitive)]
#[strum(parse_err_ty = crate::Error, parse_err_fn = crate::error::unknown_name::<Self>)]
#[non_exhaustive]
pub enum Strategy {
    /// The best of those that apply.
    #[default]
    Auto,
    /// SWAPs chosen by lookahead, for any cost on any graph.
    Sabre,
    /// A fixed pattern of SWAPs on a path, for terms on one or two qubits.
    SwapNetwork,
    /// Wires that hold parities, with no SWAPs at all.
    Parity,
}

/// The most CX gates in one layer's network.
const MAX_NETWORK_GATES: usize = 12_000_000;

/// What a strategy is asked to do.
pub(crate) struct Task<'a> {
    pub cost: &'a Hamiltonian,
    /// Connected, and with a node for each qubit at least.
    pub graph: &'a Graph,
    pub depth: usize,
    pub calibrated: bool,
    /// Whether a DX costs one gate and a CX two, as with iSWAP.
    pub cheap_dx: bool,
    pub seed: u64,
}

impl Task<'_> {
    /// The ways to weigh a placement: by gates alone, and on a calibrated device also by errors.
    fn weights(&self) -> Vec<Weights> {
        let by_error = self.calibrated.then(|| Weights::by_error(self.graph, self.depth));
        [Weights::by_gates(self.graph)].into_iter().chain(by_error).collect()
    }
}

/// The networks that a strategy offers, or why it cannot apply.
pub(crate) fn networks(task: &Task, strategy: Strategy) -> Result<Vec<Network>> {
    let found = match strategy {
        Strategy::Sabre => sabre::networks(task, MAX_NETWORK_GATES),
        Strategy::SwapNetwork => swap_network::networks(task)?,
        Strategy::Parity => parity::networks(task, MAX_NETWORK_GATES),
        Strategy::Auto => every_promising_network(task),
    };
    if found.is_empty() {
        let other = if strategy == Strategy::Parity {
            "--strategy sabre"
        } else {
            "a device with more couplers"
        };
        refuse!(
            "the {} strategy finds no circuit of under {MAX_NETWORK_GATES} gates a layer for this cost", <&str>::from(strategy);
            "use fewer qubits, or {other}"
        );
    }
    Ok(found)
}

/// Runs the likely winner first, and lets the others stop once they are far behind it.
fn every_promising_network(task: &Task) -> Vec<Network> {
    // A SWAP router can win with more CX gates, since a native RZZ stands for two of them.
    let budget = |found: &[Network], slack: usize| {
        found
            .iter()
            .map(|network| slack * network.gates.len() + 64)
            .min()
            .unwrap_or(MAX_NETWORK_GATES)
    };
    let size = task.cost.qubits();
    let mut found;
    if task.cost.terms().len() >= size * size / 8 {
        found = parity::networks(task, MAX_NETWORK_GATES);
        found.extend(sabre::networks(
            task,
            budget(&found, if task.graph.is_complete() || size < 30 { 3 } else { 1 }),
        ));
    } else {
        found = sabre::networks(task, MAX_NETWORK_GATES);
        found.extend(parity::networks(task, budget(&found, 3)));
    }
    if 3 * size * size / 2 <= budget(&found, 3) {
        found.extend(swap_network::networks(task).unwrap_or_default());
    }
    found
}

fn fault(what: &str) -> Error {
    Error::internal(format!("a router failed: {what}"))
}
