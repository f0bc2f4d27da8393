//! The depth, and where the angles come from.

use risqc_base::options::{Object, options};
use risqc_base::refuse;
use risqc_model::problem::Problem;
use risqc_simulators::angles::Angles;
use risqc_simulators::tuning::{AngleSource, ChosenAngles};

use crate::Result;
use crate::app::command::Context;

options! {
    /// Says where a circuit's angles come from.
    #[derive(Clone, Debug, Default)]
    pub struct AngleOptions {
        /// The number of QAOA layers.
        pub depth: Option<usize> => "3"; short('p').axis("depths"),
        /// Cost angles to use as given; they set the depth.
        pub gamma: Vec<f64>; value("A,B,..").not_in_plans(),
        /// Mixer angles to use as given.
        pub beta: Vec<f64>; value("A,B,..").not_in_plans(),
        /// vp (fixed angles), tuned (for this cost), auto (tuned briefly, where that pays), ramp (linear,
        /// for deep circuits), paper (its factorial rule), or an angle pack.
        pub source: Option<String> => "auto";
            name("angles").value("SOURCE").object(Object::Angles).axis("angles"),
    }
}

impl AngleOptions {
    pub(crate) fn source(&self, context: &Context) -> Result<AngleSource> {
        let name = self.source.as_deref().unwrap_or("auto");
        match (
            Angles::given(&self.gamma, &self.beta, self.depth)?,
            context.inputs.document("angles"),
        ) {
            (Some(angles), _) if name == "auto" => Ok(AngleSource::Given(angles)),
            (Some(_), _) => {
                refuse!("the angles are given twice: as gamma and beta, and as {name}"; "leave out one")
            }
            (None, Some(pack)) => pack.map(AngleSource::Pack),
            (None, None) => AngleSource::named(name),
        }
    }

    pub(crate) fn resolve(&self, problem: &Problem, context: &mut Context) -> Result<ChosenAngles> {
        self.source(context)?.choose(problem, self.depth, &context.runtime, &mut context.warnings)
    }
}
