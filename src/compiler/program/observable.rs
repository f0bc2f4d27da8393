//! A Z-operator on the logical qubits, as it must be measured on the device's.

use std::collections::BTreeMap;

use itertools::Itertools;
use risqc_base::{Result, refuse};
use risqc_model::problem::LogicalQubit;

use super::Program;
use crate::circuit::MeasuredBit;
use crate::device::DeviceQubit;
use crate::placed::{bits_of_parity, flip_sign};

impl Program {
    /// The cost as a sum of products of Z on device qubits, whose mean after the program's last gate
    /// is the mean cost. The offset is the term without qubits.
    pub fn observable(&self) -> Result<Vec<(Vec<DeviceQubit>, f64)>> {
        let cost = self.problem.hamiltonian()?;
        self.observable_of([(Vec::new(), cost.offset())].into_iter().chain(cost.coefficients()))
    }

    /// The same for any sum of products of Z on logical qubits. With copies, it is their mean.
    ///
    /// A logical Z is a product over several device qubits wherever the read-out is a parity, so
    /// renaming the qubits is not enough.
    pub fn observable_of(
        &self,
        terms: impl IntoIterator<Item = (Vec<LogicalQubit>, f64)>,
    ) -> Result<Vec<(Vec<DeviceQubit>, f64)>> {
        let (manifest, size) = (&self.manifest, self.problem.qubits());
        let mut sum = BTreeMap::new();
        for (qubits, coefficient) in terms {
            if let Some(qubit) = qubits.iter().find(|qubit| qubit.0 >= size) {
                refuse!("the operator acts on qubit {qubit}, and the problem has {size} qubits"; "number them from 0, as the problem does");
            }
            if !coefficient.is_finite() {
                refuse!("a coefficient of the operator is {coefficient}"; "give finite numbers");
            }
            for readout in manifest.readout.chunks(size) {
                let bits = bits_of_parity(readout, qubits.iter().map(|qubit| qubit.0));
                let on = bits.iter().map(|&bit| manifest.layout[bit]).sorted().collect_vec();
                let sign = flip_sign(&bits, &manifest.flipped);
                *sum.entry(on).or_insert(0.0) += sign * coefficient / manifest.copies as f64;
            }
        }
        Ok(sum.into_iter().collect())
    }

    /// The device qubit that holds each logical qubit at the end, if each is on one, and not inverted.
    #[doc(hidden)]
    pub fn final_places(&self) -> Option<Vec<DeviceQubit>> {
        let manifest = Some(&self.manifest).filter(|manifest| manifest.flipped.is_empty())?;
        let place =
            |bits: &Vec<MeasuredBit>| Some(manifest.layout[bits.iter().exactly_one().ok()?.0]);
        manifest.readout.iter().map(place).collect()
    }
}
