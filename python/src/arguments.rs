//! From a call's keywords to a command's options, and from its report to Python's own types.

use std::collections::HashMap;

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyFloat, PyInt, PyList, PyString};
use risqc::frontend::{Context, Held, Spec, Value, find_keyword};
use risqc::ndarray::Array2;
use risqc::{Device, Source};
use serde_json::Value as Json;

use crate::wait::{exception, raised};

/// An input in memory, with the name by which messages know it.
#[pyclass(frozen)]
pub struct Input {
    #[pyo3(get)]
    pub name: String,
    pub held: Held,
}

#[pymethods]
impl Input {
    /// Takes little-endian complex doubles, row by row.
    #[staticmethod]
    fn matrix(name: String, rows: usize, columns: usize, entries: &[u8]) -> PyResult<Self> {
        let (parts, _) = entries.as_chunks::<8>();
        let pairs = parts.as_chunks::<2>().0.iter().map(|pair| pair.map(f64::from_le_bytes).into());
        Ok(Self {
            name,
            held: Held::Source(Source::matrix(rows, columns, pairs).map_err(exception)?),
        })
    }

    #[staticmethod]
    fn terms(name: String, qubits: usize, terms: Vec<(Vec<usize>, f64)>) -> PyResult<Self> {
        Ok(Self { name, held: Held::Source(Source::terms(qubits, 0.0, terms).map_err(exception)?) })
    }

    /// A dictionary, an angle pack, a Hamiltonian or counts, in the form of their files.
    #[staticmethod]
    fn document(name: String, contents: &Bound<'_, PyAny>) -> PyResult<Self> {
        Ok(Self { name, held: Held::Document(to_json(contents, 0)?) })
    }

    #[staticmethod]
    fn device(name: String, contents: &Bound<'_, PyAny>) -> PyResult<Self> {
        let device = Device::from_text(&name, &to_json(contents, 0)?.to_string());
        Ok(Self { name, held: Held::Device(device.map_err(exception)?) })
    }

    /// Takes a byte for each bit, shot by shot.
    #[staticmethod]
    fn rows(name: String, shots: usize, bits: usize, entries: &[u8]) -> PyResult<Self> {
        let rows = Array2::from_shape_vec((shots, bits), entries.to_vec());
        Ok(Self { name, held: Held::Rows(rows.map_err(|cause| refusal(cause.to_string()))?) })
    }
}

fn refusal(message: String) -> PyErr {
    raised::InputError::new_err(message)
}

/// The options under their own names. What is held in memory goes into `context`.
pub fn given(
    specs: &[Spec],
    operands: &[Bound<'_, PyAny>],
    keywords: &Bound<'_, PyDict>,
    context: &mut Context,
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
    named
        .iter()
        .map(|(spec, value)| Ok((spec.name, to_value(spec, value, &mut context.held)?)))
        .collect()
}

fn to_value(
    spec: &Spec,
    value: &Bound<'_, PyAny>,
    held: &mut HashMap<String, Held>,
) -> PyResult<Value> {
    Ok(if let Ok(input) = value.cast::<Input>() {
        let Input { name, held: contents } = input.get();
        // The programs of one job all come under the same name.
        let numbered = (2..).map(|number| format!("{name} {number}"));
        let is_free = |name: &String| !matches!(held.get(name), Some(Held::Program(_)));
        let name = [name.clone()].into_iter().chain(numbered).find(is_free).unwrap_or_default();
        held.insert(name.clone(), contents.clone());
        Value::Text(name)
    } else if value.is_instance_of::<PyBool>() {
        Value::Switch(value.extract()?)
    } else if let Ok(whole) = value.extract::<i128>() {
        Value::Whole(whole)
    } else if value.is_instance_of::<PyFloat>() {
        Value::Real(value.extract()?)
    } else if value.is_instance_of::<PyString>() {
        value.extract().map(Value::Text).or_else(|_| value.extract().map(Value::Path))?
    } else if let Ok(list) = value.cast::<PyList>() {
        Value::List(list.iter().map(|item| to_value(spec, &item, held)).collect::<PyResult<_>>()?)
    } else {
        return Err(refusal(format!("{} cannot be a {}", spec.name, value.get_type().name()?)));
    })
}

fn to_json(value: &Bound<'_, PyAny>, depth: usize) -> PyResult<Json> {
    let inner = |item: Bound<'_, PyAny>| to_json(&item, depth + 1);
    Ok(if depth > 64 {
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

pub fn from_json<'py>(py: Python<'py>, value: &Json) -> PyResult<Bound<'py, PyAny>> {
    match value {
        Json::Null => Ok(py.None().into_bound(py)),
        Json::Bool(on) => on.into_bound_py_any(py),
        Json::Number(number) => match number.as_i128() {
            Some(whole) => whole.into_bound_py_any(py),
            None => number.as_f64().into_bound_py_any(py),
        },
        Json::String(text) => text.into_bound_py_any(py),
        Json::Array(items) => items
            .iter()
            .map(|item| from_json(py, item))
            .collect::<PyResult<Vec<_>>>()?
            .into_bound_py_any(py),
        Json::Object(entries) => {
            let dictionary = PyDict::new(py);
            entries
                .iter()
                .try_for_each(|(key, item)| dictionary.set_item(key, from_json(py, item)?))?;
            Ok(dictionary.into_any())
        }
    }
}
