//! Each report as a short table for a person.

mod angles;
mod answer;
mod channel;
mod compile;
mod decode;
mod devices;
mod dictionary;
mod estimate;
pub(super) mod facts;
mod hamiltonian;
mod inspect;
mod jobs;
mod scoring;
mod simulate;
mod solve;
mod stack;
mod study;
mod submit;

/// Aligned columns under a header.
fn headed<const N: usize>(header: [&str; N], rows: impl Iterator<Item = [String; N]>) -> String {
    facts::columns(&std::iter::once(header.map(String::from)).chain(rows).collect::<Vec<_>>())
}
