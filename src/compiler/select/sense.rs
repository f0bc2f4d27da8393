//! A cost that is to be minimised. Every search maximises, so it runs on the negated cost with
//! negated gammas, which is the same circuit, and what it finds is put back in the user's sign.

use itertools::Itertools;

use super::candidate::{NativeProgram, RunnerUp};
use super::target::Target;
use crate::compiler::circuit::Turn;
use crate::compiler::forecast::Gains;
use crate::model::angles::Angles;
use crate::model::problem::Hamiltonian;
use crate::simulators::signed::{Estimate, Kept};
use crate::{Error, Result};

fn negated(estimate: Estimate) -> Estimate {
    Estimate { gain: -estimate.gain, ..estimate }
}

pub(super) fn minimise(
    cost: &Hamiltonian,
    angles: &Angles,
    target: &Target,
    seed: u64,
) -> Result<NativeProgram> {
    let mirrored = Target { ideal: target.ideal.map(negated), ..target.clone() };
    let mut program =
        super::compile(&cost.maximand(), &angles.with_gamma_scaled(-1.0), &mirrored, seed)?;
    program.angles = program.angles.with_gamma_scaled(-1.0);
    for kept in program.kept.iter_mut().flatten() {
        let supports = |layer| kept.layer(layer).map(|term| term.support).collect();
        *kept = Kept::of_supports(cost, &(0..angles.depth()).map(supports).collect_vec())
            .ok_or_else(|| Error::internal("pruning kept a term that the cost lacks"))?;
    }
    for gate in program.fused.iter_mut().flat_map(|fused| &mut fused.gates) {
        if let Turn::Term { coefficient, .. } = &mut gate.angles {
            *coefficient = -*coefficient;
        }
    }
    program.gains = program.gains.map(|gains| Gains {
        ideal: negated(gains.ideal),
        predicted: gains.predicted.map(negated),
    });
    program.runner_up = program.runner_up.map(|second| RunnerUp {
        predicted_gain: second.predicted_gain.map(|gain| -gain),
        ..second
    });
    program.proved_again(cost, target)
}
