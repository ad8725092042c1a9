//! Values on their way to and from Python.

use crate::InputRefused;
use crate::objects::PythonObject;
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{
    PyBytes, PyDict, PyFloat, PyInt, PyList, PyMemoryView, PyRange, PyString, PyTuple,
};
use rpl::{FromValue, IntoValue, Limits, List, Map, Opaque, Value};
use rpl_stepped::Room;

/// What a plan has given that Python has no type for, such as a function. It can be given back.
#[pyclass(module = "rpl._core", frozen)]
struct PlanValue(Value);

#[pymethods]
impl PlanValue {
    fn __repr__(&self) -> String {
        self.0.to_string()
    }
}

/// A camera frame for `std.vision`, from three bytes a pixel: red, green and blue, row by row from the top left.
#[pyclass(module = "rpl", frozen)]
pub struct Image(rpl::Image);

#[pymethods]
impl Image {
    #[new]
    fn new(width: usize, height: usize, rgb: &[u8]) -> PyResult<Image> {
        rpl::Image::from_rgb(width, height, rgb)
            .map(Image)
            .map_err(|it| PyValueError::new_err(it.to_string()))
    }

    /// From a camera's raw frame. `format` is "rgb", "bgr", "yuyv", "yuyv-full", "nv12" or "nv12-full". `stride` is
    /// the bytes from one row to the next, if the rows have padding.
    #[staticmethod]
    #[pyo3(signature = (format, width, height, data, stride = None))]
    fn from_frame(
        format: &str,
        width: usize,
        height: usize,
        data: &Bound<PyAny>,
        stride: Option<usize>,
    ) -> PyResult<Image> {
        let data = bytes_of(data)?;
        format
            .parse()
            .and_then(|format| {
                rpl::Image::from_frame(format, width, height, stride, data.as_bytes())
            })
            .map(Image)
            .map_err(|it| PyValueError::new_err(it.to_string()))
    }

    /// From the content of a JPEG or PNG file.
    #[staticmethod]
    fn decode(data: &Bound<PyAny>) -> PyResult<Image> {
        rpl::Image::decode(bytes_of(data)?.as_bytes())
            .map(Image)
            .map_err(|it| PyValueError::new_err(it.to_string()))
    }
}

/// The bytes of anything that has a buffer, such as a `bytearray` or a NumPy array.
fn bytes_of<'py>(data: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyBytes>> {
    if let Ok(bytes) = data.cast::<PyBytes>() {
        return Ok(bytes.clone());
    }
    Ok(PyMemoryView::from(data)?
        .call_method0("tobytes")?
        .cast_into()?)
}

pub fn to_python<'py>(py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
    match value {
        Value::Nil => Ok(py.None().into_bound(py)),
        Value::Bool(truth) => truth.into_bound_py_any(py),
        Value::Int(whole) => whole.into_bound_py_any(py),
        Value::Float(number, _) => number.into_bound_py_any(py),
        Value::Text(text) | Value::Symbol(text) => (&**text).into_bound_py_any(py),
        Value::List(items) => items
            .items()
            .map(|item| to_python(py, &item))
            .collect::<PyResult<Vec<_>>>()?
            .into_bound_py_any(py),
        Value::Record(record) => {
            let fields = PyDict::new(py);
            record
                .iter()
                .try_for_each(|(name, value)| fields.set_item(&**name, to_python(py, value)?))?;
            Ok(fields.into_any())
        }
        Value::Map(map) => {
            let entries = PyDict::new(py);
            map.iter().try_for_each(|(key, value)| {
                entries.set_item(to_key(py, key)?, to_python(py, value)?)
            })?;
            Ok(entries.into_any())
        }
        Value::Range(range) => py.get_type::<PyRange>().call1((range.start, range.end)),
        Value::Opaque(opaque) if let Some(object) = opaque.get::<PythonObject>() => {
            Ok(object.bind(py))
        }
        other => match rpl::Image::from_value(other.clone()) {
            Ok(image) => Image(image).into_bound_py_any(py),
            Err(_) => PlanValue(other.clone()).into_bound_py_any(py),
        },
    }
}

/// A dictionary's key must not be a list or a dictionary, so those become tuples.
fn to_key<'py>(py: Python<'py>, key: &Value) -> PyResult<Bound<'py, PyAny>> {
    let parts: Vec<Value> = match key {
        Value::List(items) => items.items().collect(),
        Value::Map(map) => map.pairs().to_vec(),
        Value::Record(record) => record
            .iter()
            .map(|(name, it)| vec![Value::Text(name.clone()), it.clone()].into_value())
            .collect(),
        _ => return to_python(py, key),
    };
    Ok(PyTuple::new(
        py,
        parts
            .iter()
            .map(|part| to_key(py, part))
            .collect::<PyResult<Vec<_>>>()?,
    )?
    .into_any())
}

pub fn from_python(object: &Bound<PyAny>) -> PyResult<Value> {
    convert(object, Limits::VALUE_DEPTH, &mut Room::default())
}

/// The bounds stop at a list that holds itself, or one part very many times.
fn convert(object: &Bound<PyAny>, depth: usize, room: &mut Room) -> PyResult<Value> {
    static INTEGRAL: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    static REAL: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let is_a = |class: &'static PyOnceLock<_>, name| {
        object.is_instance(class.import(object.py(), "numbers", name)?)
    };
    let inside = || {
        depth
            .checked_sub(1)
            .ok_or_else(|| InputRefused::new_err("this value is nested too deeply"))
    };
    // Numbers in bulk are packed, and then take at most eight bytes each.
    let is_number =
        object.is_exact_instance_of::<PyFloat>() || object.is_exact_instance_of::<PyInt>();
    (if is_number {
        room.take_bytes(8)
    } else {
        room.take_items(1)
    })
    .map_err(InputRefused::new_err)?;
    Ok(if object.is_none() {
        Value::Nil
    } else if let Ok(number) = object.cast::<PyFloat>() {
        number.value().into_value()
    } else if let Ok(truth) = object.extract::<bool>() {
        Value::Bool(truth)
    } else if let Ok(text) = object.cast::<PyString>() {
        let text = text.to_str()?;
        room.take_bytes(text.len()).map_err(InputRefused::new_err)?;
        text.into_value()
    } else if object.is_instance_of::<PyList>() || object.is_instance_of::<PyTuple>() {
        let items = object
            .try_iter()?
            .map(|item| convert(&item?, inside()?, room));
        Value::List(List::packed(items.collect::<PyResult<Vec<_>>>()?))
    } else if let Ok(fields) = object.cast::<PyDict>() {
        let entry = |(key, value)| {
            Ok((
                convert(&key, inside()?, room)?,
                convert(&value, inside()?, room)?,
            ))
        };
        // A copy, since converting a number may run code that changes the dictionary.
        let entries = fields
            .copy()?
            .iter()
            .map(entry)
            .collect::<PyResult<Vec<_>>>()?;
        let map =
            Map::from_entries(entries).map_err(|fault| InputRefused::new_err(fault.to_string()))?;
        // Where the plan declares a map, a record becomes one.
        if map.iter().all(|(key, _)| matches!(key, Value::Text(_))) {
            map.flattened()
        } else {
            Value::Map(map)
        }
    } else if is_a(&INTEGRAL, "Integral")? {
        Value::Int(
            object
                .extract()
                .map_err(|_| InputRefused::new_err("an integer does not fit in 64 bits"))?,
        )
    } else if is_a(&REAL, "Real")? {
        object.extract::<f64>()?.into_value()
    } else if let Ok(image) = object.cast::<Image>() {
        image.get().0.clone().into_value()
    } else if let Ok(value) = object.cast::<PlanValue>() {
        value.get().0.clone()
    } else {
        Value::Opaque(Opaque::object(PythonObject::new(object)?))
    })
}
