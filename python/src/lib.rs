//! The native half of the Python package. It converts values, and calls the library.
//!
//! `arguments` turns keywords into options, and `commands` runs a command on them. `problems`,
//! `program`, `shots` and `simulator` wrap the library's values. `wait` releases the GIL and obeys
//! Ctrl-C.

mod arguments;
mod commands;
mod problems;
mod program;
mod shots;
mod simulator;
mod wait;

use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<arguments::Angles>()?;
    module.add_class::<arguments::Input>()?;
    module.add_class::<commands::Reply>()?;
    module.add_class::<problems::Problem>()?;
    module.add_class::<program::Program>()?;
    module.add_class::<shots::Shots>()?;
    module.add_class::<simulator::Simulator>()?;
    module.add_function(wrap_pyfunction!(commands::call, module)?)?;
    module.add_function(wrap_pyfunction!(commands::describe, module)?)?;
    module.add_function(wrap_pyfunction!(commands::main, module)?)
}
