//! From a call's keywords to a command's options, and from its report to Python's own types.

use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyFloat, PyInt, PyList, PyString};
use risqc::frontend::{Spec, Value, find_keyword};
use risqc::ndarray::{Array2, Array3, ShapeError};
use risqc::{Angles, Complex64, Device, Source};
use serde_json::Value as Json;

use crate::problems::PyProblem;
use crate::program::PyProgram;
use crate::wait::{exception, raised};

/// How deeply lists and dictionaries may nest. The limit stops at one that contains itself.
const MAX_NESTING: usize = 64;

/// An array, a document or a device that has been converted for one call. `label` is what messages
/// call it.
#[pyclass(frozen, name = "Input")]
pub struct PyInput(Value);

#[pymethods]
impl PyInput {
    /// Takes little-endian complex doubles, row by row.
    #[staticmethod]
    fn matrix(rows: usize, columns: usize, entries: &[u8]) -> PyResult<Self> {
        let matrix = Source::matrix(rows, columns, complex_parts(entries)).map_err(exception)?;
        Ok(Self(source_value(matrix)))
    }

    /// Takes little-endian complex doubles, draw by draw and row by row.
    #[staticmethod]
    fn stack(shape: [usize; 3], entries: &[u8]) -> PyResult<Self> {
        let entries = complex_parts(entries).map(|(re, im)| Complex64::new(re, im));
        let draws = Array3::from_shape_vec(shape, entries.collect()).map_err(wrong_shape)?;
        Ok(Self(source_value(Source::stack(draws))))
    }

    /// A dictionary, an angle pack, a Hamiltonian or counts, in the form of their files.
    #[staticmethod]
    fn document(label: String, contents: &Bound<'_, PyAny>) -> PyResult<Self> {
        Ok(Self(Value::object(label, to_json(contents, 0)?)))
    }

    #[staticmethod]
    fn device(name: String, contents: &Bound<'_, PyAny>) -> PyResult<Self> {
        let device = Device::from_text(&name, &to_json(contents, 0)?.to_string());
        Ok(Self(Value::object(name, device.map_err(exception)?)))
    }

    /// Takes a byte for each bit, shot by shot.
    #[staticmethod]
    fn rows(label: String, shape: [usize; 2], entries: &[u8]) -> PyResult<Self> {
        let rows = Array2::from_shape_vec(shape, entries.to_vec()).map_err(wrong_shape)?;
        Ok(Self(Value::object(label, rows)))
    }
}

/// The angles of one call. Those of multi-angle QAOA are all 1, and multiply its two tables.
#[pyclass(frozen, name = "Angles")]
pub struct PyAngles(pub Angles, pub Option<[Array2<f64>; 2]>);

#[pymethods]
impl PyAngles {
    #[new]
    fn new(gamma: Vec<f64>, beta: Vec<f64>) -> PyResult<Self> {
        Angles::new(gamma, beta).map(|angles| Self(angles, None)).map_err(exception)
    }

    /// Takes each table as its shape and its entries, row by row.
    #[staticmethod]
    fn tables(gamma: ([usize; 2], Vec<f64>), beta: ([usize; 2], Vec<f64>)) -> PyResult<Self> {
        let Self(ones, _) = Self::new(vec![1.0; gamma.0[0]], vec![1.0; gamma.0[0]])?;
        let table = |(shape, entries)| Array2::from_shape_vec(shape, entries).map_err(wrong_shape);
        Ok(Self(ones, Some([table(gamma)?, table(beta)?])))
    }
}

fn complex_parts(entries: &[u8]) -> impl Iterator<Item = (f64, f64)> {
    let pairs = entries.as_chunks::<8>().0.as_chunks::<2>().0;
    pairs.iter().map(|pair| pair.map(f64::from_le_bytes).into())
}

fn source_value(source: Source) -> Value {
    Value::object(source.to_string(), source)
}

fn wrong_shape(cause: ShapeError) -> PyErr {
    refusal(cause.to_string())
}

pub fn refusal(message: String) -> PyErr {
    raised::InputError::new_err(message)
}

/// The options under their own names.
pub fn given(
    specs: &[Spec],
    operands: &[Bound<'_, PyAny>],
    keywords: &Bound<'_, PyDict>,
) -> PyResult<Vec<(&'static str, Value)>> {
    let mut named: Vec<(&Spec, Bound<'_, PyAny>)> =
        specs.iter().filter(|spec| spec.is_operand()).zip(operands.iter().cloned()).collect();
    for (keyword, value) in keywords {
        let spec = find_keyword(specs, &keyword.extract::<String>()?).map_err(exception)?;
        if !value.is_none() {
            if named.iter().any(|known| known.0.name == spec.name) {
                return Err(refusal(format!("{} is given twice, under two names", spec.name)));
            }
            named.push((spec, value));
        }
    }
    named.iter().map(|(spec, value)| Ok((spec.name, to_value(spec, value)?))).collect()
}

fn to_value(spec: &Spec, value: &Bound<'_, PyAny>) -> PyResult<Value> {
    Ok(if let Ok(input) = value.cast::<PyInput>() {
        input.get().0.clone()
    } else if let Ok(problem) = value.cast::<PyProblem>() {
        source_value(problem.get().0.clone().into())
    } else if let Ok(program) = value.cast::<PyProgram>() {
        Value::Object("<program>".into(), program.get().0.clone())
    } else if value.is_instance_of::<PyBool>() {
        Value::Switch(value.extract()?)
    } else if let Ok(whole) = value.extract::<i128>() {
        Value::Whole(whole)
    } else if value.is_instance_of::<PyFloat>() {
        Value::Real(value.extract()?)
    } else if value.is_instance_of::<PyString>() {
        value.extract().map(Value::Text).or_else(|_| value.extract().map(Value::Path))?
    } else if let Ok(list) = value.cast::<PyList>() {
        Value::List(list.iter().map(|item| to_value(spec, &item)).collect::<PyResult<_>>()?)
    } else {
        return Err(refusal(format!("{} cannot be a {}", spec.name, value.get_type().name()?)));
    })
}

pub fn to_json(value: &Bound<'_, PyAny>, depth: usize) -> PyResult<Json> {
    let inner = |item: Bound<'_, PyAny>| to_json(&item, depth + 1);
    Ok(if depth > MAX_NESTING {
        return Err(refusal("the object is nested too deeply".into()));
    } else if value.is_none() {
        Json::Null
    } else if value.is_instance_of::<PyBool>() {
        value.extract::<bool>()?.into()
    } else if value.is_instance_of::<PyInt>() {
        value
            .extract::<i64>()
            .map(Json::from)
            .or_else(|_| value.extract::<f64>().map(Json::from))?
    } else if value.is_instance_of::<PyFloat>() {
        value.extract::<f64>()?.into()
    } else if value.is_instance_of::<PyString>() {
        value.extract::<String>()?.into()
    } else if let Ok(entries) = value.cast::<PyDict>() {
        let entry = |(key, item): (Bound<'_, PyAny>, _)| Ok((key.str()?.to_string(), inner(item)?));
        Json::Object(entries.iter().map(entry).collect::<PyResult<_>>()?)
    } else if value.hasattr("tolist")? {
        inner(value.call_method0("tolist")?)?
    } else {
        let unknown = |_| refusal(format!("{value} is no number, text, list or dictionary"));
        Json::Array(
            value.try_iter().map_err(unknown)?.map(|item| inner(item?)).collect::<PyResult<_>>()?,
        )
    })
}

/// Python's own types for the text of a JSON value.
pub fn from_json<'py>(py: Python<'py>, text: impl AsRef<[u8]>) -> PyResult<Bound<'py, PyAny>> {
    py.import("json")?.call_method1("loads", (text.as_ref(),))
}
