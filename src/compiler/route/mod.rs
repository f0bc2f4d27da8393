//! Routing: fits the cost's rotations onto a coupling graph.
//!
//! Every strategy gives the same thing, a `Network`: CX gates on the graph's edges during which
//! the parity of each term appears on some wire. `assemble` then makes the whole circuit from it,
//! and `own_angles` adds a warm start. A strategy may offer several networks, and the compiler keeps the best.
//!
//! The constants of the searches were set by hand, unless their comment says otherwise. They decide
//! how short a circuit is, and never whether it is correct. `tests/cli/gate_counts.rs` bounds the
//! gates that they give, and `benches/compiler.py` and `benches/sparse.py` measure them.

mod assemble;
mod colouring;
mod gather;
mod network;
mod own_angles;
mod place;
mod plain;
pub(crate) mod rounds;
mod task;

use risqc_base::options::choice_enum;
use risqc_base::{Error, Result, refuse};

pub(crate) use self::assemble::assemble;
pub(crate) use self::network::{Network, Routing, bit_set, invert};
pub(crate) use self::own_angles::{remapped, with_own_angles};
pub use self::parity::TemplateLibrary;
pub(crate) use self::task::RoutingTask;

/// Declares each strategy and the module that has its `networks(task, budget)`.
macro_rules! routers {
    ($($name:ident in $module:ident: $doc:literal,)*) => {
        $(mod $module;)*

        choice_enum! {
            /// A way to route.
            #[derive(Default)]
            pub enum Strategy {
                /// The best of those that apply.
                #[default]
                Auto,
                $(#[doc = $doc] $name,)*
            }
        }

        #[doc(hidden)]
        impl Strategy {
            /// All but `Auto`.
            pub const ROUTERS: &[Self] = &[$(Self::$name),*];

            /// Its networks that may stay within `budget` CX gates, or why it cannot apply.
            fn networks(self, task: &RoutingTask, budget: usize) -> Result<Vec<Network>> {
                let mut found = match self {
                    Self::Auto => return Ok(every_promising_network(task)),
                    $(Self::$name => $module::networks(task, budget)?,)*
                };
                found.iter_mut().for_each(|network| network.routing.strategy = self);
                Ok(found)
            }
        }
    };
}

routers! {
    Sabre in sabre: "SWAPs chosen by lookahead, for any cost on any graph.",
    SwapNetwork in swap_network: "A fixed pattern of SWAPs on a path, for terms on one or two qubits.",
    Parity in parity: "Wires that hold parities, with no SWAPs at all.",
    Embedding in embedding: "No routing at all, for a cost whose graph is a piece of the chip's.",
}

/// The most CX gates in one layer's network.
const MAX_NETWORK_GATES: usize = 12_000_000;

/// A cost on n qubits is dense if it has at least `n^2` over this many terms: a quarter of all pairs.
const DENSE_DIVISOR: usize = 8;

/// A later strategy gives up at this multiple of the fewest CX gates so far, plus the margin. A SWAP
/// router can win with more CX gates, since a native RZZ stands for two of them.
const BUDGET_FACTOR: usize = 3;
const BUDGET_MARGIN: usize = 64;

/// From this many qubits SABRE is slow on a dense cost, and has not been seen to win. Its budget is
/// then not multiplied.
const SLOW_SABRE_QUBITS: usize = 30;

/// The networks that a strategy offers, or why it cannot apply.
pub(crate) fn networks(task: &RoutingTask, strategy: Strategy) -> Result<Vec<Network>> {
    let found = strategy.networks(task, MAX_NETWORK_GATES)?;
    if found.is_empty() {
        let other = if strategy == Strategy::Parity {
            "`strategy=sabre`"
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
fn every_promising_network(task: &RoutingTask) -> Vec<Network> {
    let size = task.cost.qubits();
    let is_dense = task.cost.terms().len() >= size * size / DENSE_DIVISOR;
    let favourite = if is_dense { Strategy::Parity } else { Strategy::Sabre };
    let others = Strategy::ROUTERS.iter().copied().filter(|&other| other != favourite);
    let mut found: Vec<Network> = Vec::new();
    for strategy in [favourite].into_iter().chain(others) {
        let is_slow =
            strategy == Strategy::Sabre && size >= SLOW_SABRE_QUBITS && !task.graph.is_complete();
        let factor = if is_slow { 1 } else { BUDGET_FACTOR };
        let budget = found.iter().map(|network| factor * network.length() + BUDGET_MARGIN).min();
        let budget = budget.unwrap_or(usize::MAX).min(MAX_NETWORK_GATES);
        found.extend(strategy.networks(task, budget).unwrap_or_default());
    }
    found
}

fn fault(what: &str) -> Error {
    Error::internal(format!("a router failed: {what}"))
}
