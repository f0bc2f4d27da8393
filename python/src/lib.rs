//! The native half of the Python package. It converts values, and calls the library.
//!
//! `arguments` and `problems` turn keywords into options, `commands` runs a command on them, `values` and `program`
//! hold the library's own values, and `wait` releases the GIL and obeys Ctrl-C.

mod arguments;
mod commands;
mod problems;
mod program;
mod values;
mod wait;

use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<arguments::Input>()?;
    module.add_class::<program::Program>()?;
    module.add_class::<values::Simulator>()?;
    module.add_function(wrap_pyfunction!(problems::named_terms, module)?)?;
    module.add_function(wrap_pyfunction!(problems::stack, module)?)?;
    module.add_function(wrap_pyfunction!(commands::call, module)?)?;
    module.add_function(wrap_pyfunction!(commands::describe, module)?)?;
    module.add_function(wrap_pyfunction!(commands::main, module)?)
}
