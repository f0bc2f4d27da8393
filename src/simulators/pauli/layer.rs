//! One cost layer, which takes each group of strings by the best route that is open to it.

use risqc_base::runtime::checkpoint;
use risqc_model::problem::Hamiltonian;

use super::gates::GateLayer;
use super::pairs::PairLayer;
use super::string::{Mask, Overflow, PauliString, Truncator};
use crate::closed_form::cone::{Cone, Incidence};

/// More terms than this are taken to form one cluster, without looking.
const SPARSE_TERMS: usize = 64;

/// A truncated run sums over a cone only if it has this few states.
const CONE_STATES: f64 = 8192.0;

pub(super) struct CostLayer<'a, const W: usize> {
    gamma: f64,
    pairs: Option<PairLayer>,
    gates: GateLayer<W>,
    incidence: Incidence<'a>,
}

/// The runs of strings that flip the same qubits, which a cost layer does not change.
pub(super) fn same_group<const W: usize>(a: &PauliString<W>, b: &PauliString<W>) -> bool {
    a.x == b.x
}

impl<'a, const W: usize> CostLayer<'a, W> {
    pub(super) fn new(cost: &'a Hamiltonian, gamma: f64) -> Self {
        Self {
            gamma,
            pairs: (cost.order() <= 2).then(|| PairLayer::new(cost, gamma)),
            gates: GateLayer::new(cost, gamma),
            incidence: Incidence::new(cost),
        }
    }

    /// Takes strings that are sorted by their flips.
    pub(super) fn apply(
        &self,
        strings: &[PauliString<W>],
        truncator: &mut Truncator<W>,
    ) -> Result<(), Overflow> {
        for group in strings.chunk_by(same_group) {
            checkpoint();
            match &self.pairs {
                _ if group[0].x == Mask::EMPTY => truncator.kept.extend(group),
                Some(pairs) if pairs.apply(group, truncator)? => {}
                _ => self.gates.apply(group, truncator)?,
            }
        }
        Ok(())
    }

    /// The mean of one group in `exp(-i gamma C) |+>`. The truncator must be empty, and is left so.
    pub(super) fn mean(
        &self,
        group: &[PauliString<W>],
        truncator: &mut Truncator<W>,
    ) -> Result<f64, Overflow> {
        checkpoint();
        if group[0].x == Mask::EMPTY {
            return Ok(0.0);
        }
        let by_pairs = self.pairs.as_ref().and_then(|pairs| pairs.mean(group));
        if let Some(mean) = by_pairs.or_else(|| self.mean_over_cone(group, truncator)) {
            return Ok(mean);
        }
        self.gates.apply(group, truncator)?;
        let all_xs = truncator.kept.drain(..).filter(|string| string.z == Mask::EMPTY);
        Ok(all_xs.map(|string| string.coefficient).sum())
    }

    fn mean_over_cone(&self, group: &[PauliString<W>], truncator: &Truncator<W>) -> Option<f64> {
        let (terms, qubits) = self.gates.reach(group[0].x);
        let keeps_all = truncator.cutoff == 0.0 && truncator.weight >= qubits;
        if !keeps_all && terms > SPARSE_TERMS && (qubits as f64).exp2() > CONE_STATES {
            return None;
        }
        let cone = Cone::new(&self.incidence, group[0].x.qubits().collect())?;
        let strings = group.iter().map(|string| (string.z.qubits(), string.coefficient));
        (keeps_all || cone.states() <= CONE_STATES).then(|| cone.mean(self.gamma, &[], strings))
    }
}
