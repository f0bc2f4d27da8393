//! The first stage: from a channel to the cost that QAOA maximises.
//!
//! A [`Surface`] is the physical problem: a channel, a direct path and a [`Dictionary`] of phases.
//! A [`Hamiltonian`] is its cost as Z-terms, the form that every later stage reads. A [`Problem`]
//! holds either or both. `docs/conventions.md` gives the signs and orders.

mod dictionary;
pub(crate) mod ensembles;
mod hamiltonian;
mod load;
mod record;
mod source;
pub(crate) mod spectrum;
mod surface;

use std::sync::OnceLock;

pub(crate) use dictionary::{Dictionary, Factor, wrap_phase};
pub(crate) use hamiltonian::{Hamiltonian, MAX_ORDER, Support, Term};
pub use load::{ProblemOptions, ProblemSummary};
pub(crate) use record::ProblemRecord;
pub use source::Source;
pub(crate) use surface::{Order, Surface};

use crate::Result;

/// A basis state: bit `u` is qubit `u`, and a clear bit is spin +1.
pub(crate) type State = fixedbitset::FixedBitSet;

/// A state as text, with qubit 0 first.
pub(crate) fn state_text(state: &State) -> String {
    (0..state.len()).map(|qubit| if state[qubit] { '1' } else { '0' }).collect()
}

/// The state whose qubit `u` is bit `u` of `index`.
pub(crate) fn state_of_index(index: u64, qubits: usize) -> State {
    let mut state = State::with_capacity(qubits);
    state.extend((0..qubits.min(64)).filter(|qubit| index >> qubit & 1 == 1));
    state
}

/// A cost to maximise, with the surface that it stands for if there is one.
#[derive(Clone, Debug)]
pub(crate) enum Problem {
    /// The cost of a surface. Its terms are expanded on first use: classical solvers handle
    /// surfaces whose terms would not fit in memory.
    Factored(Surface, OnceLock<Hamiltonian>),
    /// A user's own terms. With a surface, as when they edited its terms, states still have phases.
    Terms(Hamiltonian, Option<Surface>),
}

impl Problem {
    pub(crate) fn qubits(&self) -> usize {
        match self {
            Self::Factored(surface, _) => surface.qubits(),
            Self::Terms(hamiltonian, _) => hamiltonian.qubits(),
        }
    }

    pub(crate) fn offset(&self) -> f64 {
        match self {
            Self::Factored(surface, _) => surface.offset(),
            Self::Terms(hamiltonian, _) => hamiltonian.offset(),
        }
    }

    /// The cost as Z-terms.
    pub(crate) fn hamiltonian(&self) -> Result<&Hamiltonian> {
        match self {
            Self::Factored(surface, cell) => match cell.get() {
                Some(hamiltonian) => Ok(hamiltonian),
                None => surface.expand().map(|expanded| cell.get_or_init(|| expanded)),
            },
            Self::Terms(hamiltonian, _) => Ok(hamiltonian),
        }
    }

    /// The surface that gives states their phases and power.
    pub(crate) fn surface(&self) -> Option<&Surface> {
        match self {
            Self::Factored(surface, _) => Some(surface),
            Self::Terms(_, surface) => surface.as_ref(),
        }
    }

    /// The surface, if the cost is exactly its cost, so that an algorithm may use its structure.
    pub(crate) fn factored(&self) -> Option<&Surface> {
        match self {
            Self::Factored(surface, _) => Some(surface),
            Self::Terms(..) => None,
        }
    }

    pub(crate) fn cost(&self, state: &State) -> f64 {
        match self {
            Self::Factored(surface, _) => surface.cost(&surface.indices(state)),
            Self::Terms(hamiltonian, _) => hamiltonian.cost(state),
        }
    }

    /// The received power with the state's snapped phases.
    pub(crate) fn power(&self, state: &State) -> Option<f64> {
        self.surface().map(|surface| surface.power(&surface.indices(state)))
    }
}

impl From<Surface> for Problem {
    fn from(surface: Surface) -> Self {
        Self::Factored(surface, OnceLock::new())
    }
}

impl From<Hamiltonian> for Problem {
    fn from(hamiltonian: Hamiltonian) -> Self {
        Self::Terms(hamiltonian, None)
    }
}
