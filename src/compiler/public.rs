//! What the crate publishes of this folder. It stays in every later release.

pub use super::device::{Device, DeviceQubit, Dialect};
pub use super::device_simulator::CompiledRun;
pub use super::forecast::Forecast;
pub use super::route::Strategy;
pub use super::select::{Copies, Objective, Prune};
pub use super::{CircuitSummary, Compiler, MeasuredBit, Program};
