//! The rotations on logical qubits that an ansatz amounts to.
//!
//! A term `c Z..Z` becomes an RZ, RZZ or multi-Z rotation by `2 gamma c`, and the mixer an RX by
//! `2 beta` on each qubit. The rotations of one cost layer commute, so the routers may take them in
//! any order. A qubit without terms stays in `|+>`, and needs no mixer.

use risqc_simulators::ansatz::Ansatz;

/// The number of rotations, if every layer has all of the ansatz's terms.
pub fn rotations(ansatz: &Ansatz) -> usize {
    let terms = ansatz.terms();
    ansatz.depth() * (terms.terms().len() + terms.active_count())
}

/// The two-qubit gates of the whole cost's textbook circuit, which has `2 (q - 1)` for a term of order q.
pub(crate) fn unrouted_gates(ansatz: &Ansatz) -> usize {
    2 * ansatz.depth() * (ansatz.cost().total_degree() - ansatz.cost().terms().len())
}
