//! Values on their way to and from Python.

use crate::InputRefused;
use crate::objects::PythonObject;
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyDict, PyFloat, PyList, PyRange, PyString, PyTuple};
use rpl::{FromValue, IntoValue, Limits, Opaque, Value};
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
}

pub fn to_python<'py>(py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
    match value {
        Value::Nil => Ok(py.None().into_bound(py)),
        Value::Bool(truth) => truth.into_bound_py_any(py),
        Value::Int(whole) => whole.into_bound_py_any(py),
        Value::Float(number, _) => number.into_bound_py_any(py),
        Value::Text(text) | Value::Symbol(text) => (&**text).into_bound_py_any(py),
        Value::List(items) => {
            items.iter().map(|item| to_python(py, item)).collect::<PyResult<Vec<_>>>()?.into_bound_py_any(py)
        }
        Value::Record(record) => {
            let fields = PyDict::new(py);
            record.iter().try_for_each(|(name, value)| fields.set_item(&**name, to_python(py, value)?))?;
            Ok(fields.into_any())
        }
        Value::Range(range) => py.get_type::<PyRange>().call1((range.start, range.end)),
        Value::Opaque(opaque) if let Some(object) = opaque.get::<PythonObject>() => Ok(object.bind(py)),
        other => match rpl::Image::from_value(other.clone()) {
            Ok(image) => Image(image).into_bound_py_any(py),
            Err(_) => PlanValue(other.clone()).into_bound_py_any(py),
        },
    }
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
    let inside =
        || depth.checked_sub(1).ok_or_else(|| InputRefused::new_err("this value is nested too deeply"));
    room.take_items(1).map_err(InputRefused::new_err)?;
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
        Value::List(object.try_iter()?.map(|item| convert(&item?, inside()?, room)).collect::<PyResult<_>>()?)
    } else if let Ok(fields) = object.cast::<PyDict>() {
        let field = |(name, value): (Bound<PyAny>, Bound<PyAny>)| {
            let unfit =
                |_| InputRefused::new_err(format!("a record's fields need names, but one is `{name}`"));
            Ok((name.extract::<String>().map_err(unfit)?, convert(&value, inside()?, room)?))
        };
        // A copy, since converting a number may run code that changes the dictionary.
        Value::Record(fields.copy()?.iter().map(field).collect::<PyResult<_>>()?)
    } else if is_a(&INTEGRAL, "Integral")? {
        Value::Int(object.extract().map_err(|_| InputRefused::new_err("an integer does not fit in 64 bits"))?)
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
