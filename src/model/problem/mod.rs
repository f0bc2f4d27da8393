//! The first stage: from a channel to the cost that QAOA optimises.
//!
//! A [`Surface`] is the physical problem: a channel, a direct path and a [`Dictionary`] of states.
//! A [`Hamiltonian`] is its cost as Z-terms, the form that every later stage reads. A [`Problem`]
//! holds either or both. `docs/conventions.md` gives the signs and orders.

mod dictionary;
pub mod ensembles;
mod expansion;
mod grouping;
mod hamiltonian;
mod index;
mod link;
mod naming;
mod polynomial;
mod record;
mod reflection;
mod sense;
pub mod spectrum;
pub mod states;
mod surface;

use std::sync::{Arc, OnceLock};

pub use dictionary::{Dictionary, Order};
pub use grouping::Grouping;
pub use hamiltonian::{Hamiltonian, MAX_ORDER, MAX_QUBITS, Support, Term};
pub use index::{
    Element, LogicalQubit, State, index_type, state_of_bits, state_of_index, state_text,
};
pub use link::{Link, check_entries};
pub use naming::{Label, Meaning, of_bits, problem_of};
pub use polynomial::Factor;
pub use record::ProblemRecord;
use risqc_base::Result;
pub use sense::Sense;
pub(crate) use states::wrap_phase;
pub(crate) use surface::{Beam, BeamSearch};
pub use surface::{MAX_ELEMENTS, MAX_RANK, Surface};

/// A cost, with the surface or the names that give its states a meaning.
///
/// It converts from a [`Surface`] or a [`Hamiltonian`], and is maximised unless it is
/// [`minimized`](Self::minimized). Clones share their contents.
#[derive(Clone, Debug)]
pub struct Problem {
    form: Arc<ProblemForm>,
    sense: Sense,
    meaning: Meaning,
    labels: Option<Arc<[Label]>>,
}

#[derive(Debug)]
enum ProblemForm {
    /// The cost of a surface. Its terms are expanded on first use: classical solvers handle
    /// surfaces whose terms would not fit in memory.
    Factored(Surface, OnceLock<Hamiltonian>),
    /// A user's own terms. With a surface, as when they edited its terms, states still have phases.
    Terms(Hamiltonian, Option<Surface>),
}

impl Problem {
    fn of(form: ProblemForm) -> Self {
        Self { form: Arc::new(form), sense: Sense::Maximize, meaning: Meaning::Ising, labels: None }
    }

    /// The same cost, with the lowest as the best. Costs and gamma keep the user's sign.
    pub fn minimized(&self) -> Result<Self> {
        // The solvers minimise on the terms, so a surface that has too many is refused here.
        self.hamiltonian()?;
        Ok(Self { sense: Sense::Minimize, ..self.clone() })
    }

    /// The same cost, with the highest as the best.
    pub fn maximized(&self) -> Self {
        Self { sense: Sense::Maximize, ..self.clone() }
    }

    /// Whether the best cost is the lowest.
    pub fn is_minimized(&self) -> bool {
        self.sense == Sense::Minimize
    }

    /// The name of each qubit, if they have names.
    pub fn labels(&self) -> Option<&[Label]> {
        self.labels.as_deref()
    }

    /// The number of logical qubits.
    pub fn qubits(&self) -> usize {
        match &*self.form {
            ProblemForm::Factored(surface, _) => surface.qubits(),
            ProblemForm::Terms(hamiltonian, _) => hamiltonian.qubits(),
        }
    }

    /// The constant part of the cost, which is its mean over all states.
    pub fn offset(&self) -> f64 {
        match &*self.form {
            ProblemForm::Factored(surface, _) => surface.offset(),
            ProblemForm::Terms(hamiltonian, _) => hamiltonian.offset(),
        }
    }

    /// The cost as Z-terms. A surface with too many of them is refused.
    pub fn hamiltonian(&self) -> Result<&Hamiltonian> {
        match &*self.form {
            ProblemForm::Factored(surface, cell) => match cell.get() {
                Some(hamiltonian) => Ok(hamiltonian),
                None => surface.expand().map(|expanded| cell.get_or_init(|| expanded)),
            },
            ProblemForm::Terms(hamiltonian, _) => Ok(hamiltonian),
        }
    }

    /// The surface that gives states their phases and power.
    pub fn surface(&self) -> Option<&Surface> {
        match &*self.form {
            ProblemForm::Factored(surface, _) => Some(surface),
            ProblemForm::Terms(_, surface) => surface.as_ref(),
        }
    }
}

#[doc(hidden)]
impl Problem {
    /// Other terms, with this problem's sense.
    pub fn with_terms(&self, terms: Hamiltonian) -> Self {
        Self { sense: self.sense, ..terms.into() }
    }

    pub fn sense(&self) -> Sense {
        self.sense
    }

    pub fn meaning(&self) -> Meaning {
        self.meaning
    }

    /// The order that was asked of a surface, or the most qubits in one of a user's own terms.
    pub fn order(&self) -> usize {
        match &*self.form {
            ProblemForm::Factored(surface, _) => surface.order() as usize,
            ProblemForm::Terms(hamiltonian, _) => hamiltonian.order(),
        }
    }

    /// The surface, if the cost is exactly its cost, so that an algorithm may use its structure.
    pub fn factored(&self) -> Option<&Surface> {
        self.surface().filter(|_| matches!(*self.form, ProblemForm::Factored(..)))
    }

    /// The surface of [`Self::factored`], if its cost is maximised, as the surface solvers need.
    pub fn maximised_surface(&self) -> Option<&Surface> {
        self.factored().filter(|_| !self.is_minimized())
    }

    pub fn cost(&self, state: &State) -> f64 {
        match &*self.form {
            ProblemForm::Factored(surface, _) => surface.cost(&surface.indices(state)),
            ProblemForm::Terms(hamiltonian, _) => hamiltonian.cost(state),
        }
    }

    /// The costs of many states, which is quicker than each alone.
    pub fn costs(&self, states: &[&State]) -> Vec<f64> {
        match &*self.form {
            ProblemForm::Factored(..) => states.iter().map(|state| self.cost(state)).collect(),
            ProblemForm::Terms(terms, _) => {
                terms.gains(states).iter().map(|gain| terms.offset() + gain).collect()
            }
        }
    }

    /// The received power with the coefficients that the state deploys.
    pub fn power(&self, state: &State) -> Option<f64> {
        self.surface().map(|surface| surface.power(&surface.indices(state)))
    }
}

impl From<Surface> for Problem {
    fn from(surface: Surface) -> Self {
        Self::of(ProblemForm::Factored(surface, OnceLock::new()))
    }
}

impl From<Hamiltonian> for Problem {
    fn from(hamiltonian: Hamiltonian) -> Self {
        Self::of(ProblemForm::Terms(hamiltonian, None))
    }
}
