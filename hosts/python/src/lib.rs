//! `rpl._core`: the stepped runtime for the Python package, which adds asyncio. `_core.pyi` describes it.

mod objects;
mod values;

use pyo3::exceptions::{PyException, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};
use pyo3::{IntoPyObjectExt, create_exception};
use rpl::{Batch, Declaration, Fault, Halt, InputError, Outcome, Step, Value};
use rpl_stepped::{Message, Names, Source};
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;
use values::{from_python, to_python};

create_exception!(
    rpl,
    LoadError,
    PyException,
    "A plan or its bindings are wrong. Nothing has changed."
);
create_exception!(
    rpl,
    InputRefused,
    PyValueError,
    "Input was refused. Nothing of it was taken."
);

/// How a function or action ended: with a value, or with a kind of failure and its detail.
type Ending<'py> = (Option<String>, Bound<'py, PyAny>);

fn result_of((kind, value): Ending) -> Result<Value, Fault> {
    let value =
        from_python(&value).map_err(|error| Fault::error(error.value(value.py()).to_string()))?;
    if let Some(kind) = kind {
        Err(Fault::failure(&kind, value))
    } else {
        Ok(value)
    }
}

#[pyclass(module = "rpl._core")]
struct Bindings(rpl_stepped::Bindings);

#[pymethods]
impl Bindings {
    #[new]
    fn new(
        seed: u64,
        agent: Option<String>,
        environment: Option<String>,
        recording: Option<PathBuf>,
        imports: Vec<PathBuf>,
        writes: Vec<PathBuf>,
    ) -> Bindings {
        Bindings(rpl_stepped::Bindings {
            commands_before_cancels: true,
            seed,
            agent,
            environment,
            recording,
            imports,
            writes,
            ..Default::default()
        })
    }

    fn parameter(&mut self, name: String, value: &Bound<PyAny>) -> PyResult<()> {
        self.0.parameters.push((name, from_python(value)?));
        Ok(())
    }

    fn function(&mut self, name: String, fewest: usize, most: usize, function: Py<PyAny>) {
        let call = move |arguments: &[Value]| {
            Python::attach(|py| {
                let ending = || -> PyResult<Ending> {
                    let arguments = arguments
                        .iter()
                        .map(|it| to_python(py, it))
                        .collect::<PyResult<Vec<_>>>()?;
                    function
                        .bind(py)
                        .call1(PyTuple::new(py, arguments)?)?
                        .extract()
                };
                result_of(ending().map_err(|error| Fault::error(error.to_string()))?)
            })
        };
        self.0.functions.push((name, fewest..=most, Arc::new(call)));
    }

    fn action(&mut self, name: String, fewest: usize, most: usize) {
        self.0.actions.push((name, fewest..=most));
    }

    fn observable(&mut self, name: String) {
        self.0.observables.push(name);
    }

    fn event(&mut self, name: String) {
        self.0.events.push(name);
    }

    fn controllable(&mut self, name: String) {
        self.0.controllables.push(name);
    }

    fn load(&self, name: &str, text: &str) -> PyResult<Run> {
        self.0
            .load(Source::Text { name, text })
            .map(Run::new)
            .map_err(LoadError::new_err)
    }

    fn load_file(&self, path: PathBuf) -> PyResult<Run> {
        self.0
            .load(Source::File(&path))
            .map(Run::new)
            .map_err(LoadError::new_err)
    }
}

#[pyclass(module = "rpl._core")]
struct Run(Mutex<rpl_stepped::Run>);

impl Run {
    fn new(run: rpl_stepped::Run) -> Run {
        Run(Mutex::new(run))
    }

    /// PyO3 lets one caller in at a time, so the mutex only makes the class `Sync`.
    fn run(&mut self) -> &mut rpl_stepped::Run {
        self.0.get_mut().unwrap_or_else(PoisonError::into_inner)
    }
}

#[pymethods]
impl Run {
    fn step(&mut self, now: f64) -> PyResult<Option<f64>> {
        if !(0.0..1e10).contains(&now) {
            return Err(PyValueError::new_err(format!(
                "the time must be from 0 up to 1e10 seconds, not {now}"
            )));
        }
        let now = Duration::from_nanos((now * 1e9).round() as u64);
        Ok(match self.run().step(now).map_err(PyException::new_err)? {
            Step::Next(deadline) => deadline.map(|deadline| deadline.as_secs_f64()),
            Step::Ended(_) => None,
        })
    }

    fn next_message<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let convert = |message| match message {
            Message::Start {
                call,
                action,
                arguments,
            } => {
                let arguments = arguments
                    .iter()
                    .map(|(_, it)| to_python(py, it))
                    .collect::<PyResult<Vec<_>>>()?;
                ("start", call, action, arguments).into_bound_py_any(py)
            }
            Message::Cancel { call, .. } => ("cancel", call).into_bound_py_any(py),
            Message::Command {
                controllable,
                value,
            } => ("command", &*controllable, to_python(py, &value)?).into_bound_py_any(py),
            Message::Print(line) => ("print", line).into_bound_py_any(py),
            Message::Warning(warning) => ("warning", warning).into_bound_py_any(py),
            Message::End(Outcome::Succeeded(value)) => {
                ("succeeded", to_python(py, &value)?).into_bound_py_any(py)
            }
            Message::End(Outcome::Failed(it)) => (
                "failed",
                it.kind(),
                to_python(py, it.detail())?,
                it.report(false),
            )
                .into_bound_py_any(py),
            Message::End(Outcome::Error(error)) => {
                ("error", error.report(false)).into_bound_py_any(py)
            }
            Message::End(_) => ("cancelled",).into_bound_py_any(py),
        };
        self.run().next_message().map(convert).transpose()
    }

    fn report(&mut self, call: u64, ending: Option<Ending>) -> PyResult<()> {
        let result = ending.map_or(Err(Halt::Cancelled), |ending| Ok(result_of(ending)?));
        let run = self.run();
        // The action is over whatever the plan thinks of its result, so a wrong one is the plan's error.
        let reported = run
            .report(call, result)
            .or_else(|why| run.report(call, Err(Fault::error(why).into())));
        reported.map_err(InputRefused::new_err)
    }

    fn get<'py>(&mut self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyAny>> {
        to_python(py, &self.run().get(name).map_err(PyValueError::new_err)?)
    }

    fn parameters(&mut self) -> BTreeMap<String, Vec<String>> {
        let of_action = |(name, declaration)| match declaration {
            Declaration::Action(parameters, _) => {
                Some((name, parameters.iter().map(|it| it.0.to_string()).collect()))
            }
            _ => None,
        };
        self.run()
            .runtime
            .declarations()
            .into_iter()
            .filter_map(of_action)
            .collect()
    }

    fn reload(&mut self) -> PyResult<()> {
        self.run().reload().map_err(LoadError::new_err)
    }

    fn feed(&mut self) -> Feed {
        let run = self.run();
        Feed(run.runtime.feed(), run.names.clone())
    }
}

/// The way in from any thread, and from inside a step.
#[pyclass(module = "rpl._core", frozen)]
struct Feed(rpl::Feed, Names);

impl Feed {
    fn send(&self, batch: Batch) -> PyResult<()> {
        match self.0.send(batch) {
            // A sensor's thread cannot know that the plan has just ended.
            Ok(()) | Err(InputError::Ended) => Ok(()),
            Err(refusal) => Err(InputRefused::new_err(refusal.to_string())),
        }
    }
}

#[pymethods]
impl Feed {
    fn set(&self, values: &Bound<PyDict>) -> PyResult<()> {
        let mut batch = Batch::new();
        for (name, value) in values {
            let observable = self
                .1
                .observable(&name.extract::<String>()?)
                .map_err(InputRefused::new_err)?;
            batch = batch.set(observable, from_python(&value)?);
        }
        self.send(batch)
    }

    fn emit(&self, name: &str, value: &Bound<PyAny>) -> PyResult<()> {
        self.send(Batch::new().emit(
            self.1.event(name).map_err(InputRefused::new_err)?,
            from_python(value)?,
        ))
    }

    fn stop(&self) {
        self.0.stop();
    }

    fn halt(&self) {
        self.0.halt();
    }
}

#[pymodule]
mod _core {
    #[pymodule_export]
    use super::values::Image;
    #[pymodule_export]
    use super::{Bindings, Feed, InputRefused, LoadError, Run};
}
