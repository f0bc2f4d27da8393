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
