//! `devices`, `submit` and `jobs`, run as a user runs them against a mock of each provider.
//!
//! The mocks listen on loopback, and the binary gets an empty environment that names only them.
//! These are written from the vendors' protocols; `tests/interop/` has mocks on the vendors' code.

#![cfg(all(unix, feature = "ibm", feature = "braket", feature = "qcs"))]

mod accounts;
mod consent;
mod devices;
mod faults;
mod jobs;
mod limits;
mod loops;
mod many;
mod many_faults;
mod mock;
mod money;
mod options;
mod plans;
mod readout;
mod results;
mod sweeps;
mod twirling;
mod user;
