//! Where shots come from when the method gives only a mean.

use risqc_base::options::choice_enum;

use crate::Method;
use crate::estimator::Capability;

choice_enum! {
    /// Where shots come from when the method gives only a mean.
    #[derive(Default)]
    pub enum Sampler {
        /// Under the method `Auto`: an MPS if a bond is given, the lattice if it holds the circuit,
        /// and else the semiclassical model. Under any other method there are then no shots.
        #[default]
        Auto,
        /// A truncated matrix product state, whose shots have a mean of their own.
        Mps,
        /// The semiclassical model, drawn so that the shots have the method's mean.
        Semiclassical,
        /// A tensor network on the graph of the terms, which suits a sparse cost.
        Lattice,
    }
}

#[doc(hidden)]
impl Sampler {
    /// Whether there are shots under the method that was asked for, and not only a mean.
    pub fn gives_shots_under(self, method: Method) -> bool {
        self != Self::Auto || method == Method::Auto || method.can(Capability::Shots)
    }
}
