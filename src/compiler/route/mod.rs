//! Routing: fits the cost's rotations onto a coupling graph.
//!
//! Every strategy gives the same thing, a [`Network`]: CX gates on the graph's edges during which
//! the parity of each term appears on some wire. `assemble` then makes the whole circuit from it.
//! A strategy may offer several networks, and the compiler keeps the best.

mod assemble;
mod colouring;
mod gather;
mod network;
mod place;
mod plain;
pub(crate) mod rounds;
mod task;

use strum::{EnumString, IntoStaticStr, VariantNames};

pub(crate) use self::assemble::{Routed, assemble};
pub(crate) use self::network::Network;
pub(crate) use self::network::invert;
pub(crate) use self::parity::TemplateLibrary;
pub(crate) use self::task::Task;
use crate::base::error::refuse;

use crate::{Error, Result};

/// Declares each strategy and the module that has its `networks(task, budget)`.
macro_rules! routers {
    ($($name:ident in $module:ident: $doc:literal,)*) => {
        $(mod $module;)*

        /// A way to route.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, EnumString, IntoStaticStr, VariantNames)]
        #[strum(serialize_all = "kebab-case", ascii_case_insensitive)]
        #[strum(parse_err_ty = crate::Error, parse_err_fn = crate::base::error::unknown_name::<Self>)]
        #[non_exhaustive]
        pub enum Strategy {
            /// The best of those that apply.
            #[default]
            Auto,
            $(#[doc = $doc] $name,)*
        }

        impl Strategy {
            /// All but `Auto`.
            pub(crate) const ROUTERS: &[Self] = &[$(Self::$name),*];

            /// Its networks that may stay within `budget` CX gates, or why it cannot apply.
            fn networks(self, task: &Task, budget: usize) -> Result<Vec<Network>> {
                match self {
                    Self::Auto => Ok(every_promising_network(task)),
                    $(Self::$name => $module::networks(task, budget),)*
                }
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

crate::base::options::choice!(Strategy);
crate::base::options::fields!(Strategy);

/// The most CX gates in one layer's network.
const MAX_NETWORK_GATES: usize = 12_000_000;

/// The networks that a strategy offers, or why it cannot apply.
pub(crate) fn networks(task: &Task, strategy: Strategy) -> Result<Vec<Network>> {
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
fn every_promising_network(task: &Task) -> Vec<Network> {
    let size = task.cost.qubits();
    let is_dense = task.cost.terms().len() >= size * size / 8;
    let favourite = if is_dense { Strategy::Parity } else { Strategy::Sabre };
    let others = Strategy::ROUTERS.iter().copied().filter(|&other| other != favourite);
    let mut found: Vec<Network> = Vec::new();
    for strategy in [favourite].into_iter().chain(others) {
        // A SWAP router can win with more CX gates, since a native RZZ stands for two of them. But
        // SABRE is slow on a large dense cost, and has never won there.
        let is_hopeless = strategy == Strategy::Sabre && size >= 30 && !task.graph.is_complete();
        let slack = if is_hopeless { 1 } else { 3 };
        let budget = found.iter().map(|network| slack * network.length() + 64).min();
        let budget = budget.unwrap_or(usize::MAX).min(MAX_NETWORK_GATES);
        found.extend(strategy.networks(task, budget).unwrap_or_default());
    }
    found
}

fn fault(what: &str) -> Error {
    Error::internal(format!("a router failed: {what}"))
}
