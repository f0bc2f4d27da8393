//! Runs an `ansatz` on this machine, and chooses its angles.
//!
//! Every method implements the `estimator` interface, and `choice` alone picks among them. The
//! public `simulator`, the `tuning` of angles and the compiler's forecast all go through those two.
//! `iteration` runs rounds of circuits, each from a `warm_start`.

pub mod angles;
pub mod ansatz;
pub mod choice;
pub mod diagnostics;
pub mod dictionary_design;
pub mod estimator;
pub mod iteration;
pub mod limits;
mod linalg;
mod one_layer;
pub mod precision;
pub mod signs;
pub mod simulator;
mod subproblem;
pub mod testing;
pub mod timing;
pub mod trajectories;
pub mod trust;
pub mod tuning;
mod warm_estimator;
pub mod warm_start;

use risqc_base::options::choice_enum;

use self::estimator::Registration;

/// Declares each method, and the module that has its `METHOD`.
macro_rules! methods {
    ($($name:ident in $module:ident: $doc:literal,)*) => {
        $(pub mod $module;)*

        choice_enum! {
            /// A way to simulate. `docs/simulators.md` says how far each can be trusted.
            #[derive(Default)]
            pub enum Method {
                /// An exact method if one fits, and otherwise the best estimate.
                #[default]
                Auto,
                $(#[doc = $doc] $name,)*
            }
        }

        /// All but `Auto`. Of two that suit a request equally, the earlier is chosen.
        const METHODS: &[(Method, &Registration)] = &[$((Method::$name, &$module::METHOD)),*];
    };
}

methods! {
    Statevector in statevector: "The exact state.",
    Mps in mps: "A matrix product state, with a cap on its bond.",
    Pauli in pauli: "The mean by Pauli paths, with a limit on their weight.",
    ClosedForm in closed_form: "The exact mean of one layer.",
    Semiclassical in semiclassical: "The mean of a model in which each qubit is a classical vector.",
    Vp in spin_glass: "The mean on an infinite spin glass with the same field variances.",
    Lattice in lattice: "A tensor network on the pairs of qubits that the gates join.",
    Lightcone in lightcone: "The exact mean of a sparse cost, term by term.",
}
