//! The stack that `angles` trains on, and its split into draws to learn from and to try on.

use itertools::Itertools;
use risqc_base::options::{Field, Need, Object, Slot, Spec};
use risqc_base::refuse;
use risqc_model::problem::Problem;

use super::ProblemOptions;
use crate::Result;
use crate::app::command::Context;

/// One draw in this many is held out.
const PERIOD: usize = 5;

/// The most draws to train on, and to hold out. More would change a dozen angles little.
const MOST: [usize; 2] = [48, 12];

/// Fewer draws are taken if they would have more terms than this in all.
const MAX_TERMS: usize = 20_000_000;

/// A stack to train on. It converts from [`ProblemOptions`], and by default there is none.
#[derive(Clone, Debug)]
pub struct Training(ProblemOptions);

impl From<ProblemOptions> for Training {
    fn from(stack: ProblemOptions) -> Self {
        Self(stack)
    }
}

impl Default for Training {
    fn default() -> Self {
        Self::blank()
    }
}

/// The problem's options, with `train` in place of its operand.
impl Field for Training {
    fn blank() -> Self {
        Self(ProblemOptions::blank())
    }

    fn visit(&mut self, group: Spec, visitor: &mut dyn FnMut(Spec, &mut dyn Slot)) {
        let help =
            "Make one pack for the draws of this stack, and try it on some that are held out.";
        self.0.visit(group, &mut |spec, slot| {
            let train = || {
                spec.member("train", help).need(Need::Optional).value("SEL").object(Object::Matrix)
            };
            visitor(if spec.is_operand() { train() } else { spec }.not_in_plans(), slot);
        });
    }
}

impl Training {
    /// The stack, if there is one. Options of a problem without one are refused.
    pub(crate) fn stack(&self) -> Result<Option<&ProblemOptions>> {
        let is_given = self.0.source.selector() != Some("");
        if !is_given && format!("{self:?}") != format!("{:?}", Self::blank()) {
            refuse!("the options of a problem are for `train`, which is not given"; "add `train`, or leave them out");
        }
        Ok(is_given.then_some(&self.0))
    }
}

/// The draws to train on and those to hold out, each spread over the whole stack.
pub(crate) fn split(
    stack: &ProblemOptions,
    context: &mut Context,
) -> Result<[Vec<(usize, Problem)>; 2]> {
    let count = stack.open_stack(context)?;
    if count < 2 {
        refuse!("one draw is too few to train on, since some are held out"; "for one channel, use `angles=tuned` in simulate or compile");
    }
    let mut read = |draws: Vec<usize>| -> Result<Vec<(usize, Problem)>> {
        let resolve = |(&draw, options): (&usize, Result<ProblemOptions>)| {
            let resolved = options.and_then(|options| options.resolve(context));
            let place = format!("draw {draw} (counting from 0)");
            Ok((draw, resolved.map_err(|error| error.within(place))?.0))
        };
        draws.iter().zip(stack.draws(&draws)).map(resolve).collect()
    };
    let terms = read(vec![0])?[0].1.hamiltonian()?.terms().len();
    let (held_out, training): (Vec<_>, Vec<_>) =
        (0..count).partition(|draw| draw % PERIOD == (count - 1).min(PERIOD - 1));
    let [training, held_out] = [(training, MOST[0]), (held_out, MOST[1])].map(|(draws, most)| {
        let taken =
            most.min(most * MAX_TERMS / (terms * (MOST[0] + MOST[1])).max(1)).clamp(1, draws.len());
        // The search uses only the first 16 of 48, so every third draw goes first to spread those.
        let places = (0..taken).sorted_by_key(|place| place % 3);
        places.map(|place| draws[place * draws.len() / taken]).collect()
    });
    Ok([read(training)?, read(held_out)?])
}
