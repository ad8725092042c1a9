//! Python objects that a plan can only pass on.

use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use rpl::{Meter, Object};
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

pub struct PythonObject {
    object: Py<PyAny>,
    /// What `sys.getsizeof` said when it was given. That includes an array's data, but no other object that it holds.
    bytes: usize,
    identity: Arc<Identity>,
}

/// An object's address. All values that hold one object share this, so that it counts once however often it is given.
struct Identity(usize);

fn identities() -> MutexGuard<'static, BTreeMap<usize, Weak<Identity>>> {
    static ALL: Mutex<BTreeMap<usize, Weak<Identity>>> = Mutex::new(BTreeMap::new());
    ALL.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Identity {
    fn of(address: usize) -> Arc<Identity> {
        let mut all = identities();
        all.get(&address)
            .and_then(Weak::upgrade)
            .unwrap_or_else(|| {
                let identity = Arc::new(Identity(address));
                all.insert(address, Arc::downgrade(&identity));
                identity
            })
    }
}

impl Drop for Identity {
    fn drop(&mut self) {
        // Another thread may already have put a new one in its place.
        let mut all = identities();
        if all
            .get(&self.0)
            .is_some_and(|known| known.strong_count() == 0)
        {
            all.remove(&self.0);
        }
    }
}

impl PythonObject {
    pub fn new(object: &Bound<PyAny>) -> PyResult<PythonObject> {
        static GET_SIZE: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
        let size = GET_SIZE
            .import(object.py(), "sys", "getsizeof")?
            .call1((object,));
        // An object whose `__sizeof__` raises can still be passed on.
        let bytes = size.and_then(|size| size.extract()).unwrap_or(0);
        Ok(PythonObject {
            object: object.clone().unbind(),
            bytes,
            identity: Identity::of(object.as_ptr().addr()),
        })
    }

    pub fn bind<'py>(&self, py: Python<'py>) -> Bound<'py, PyAny> {
        self.object.bind(py).clone()
    }
}

impl Object for PythonObject {
    fn measure(&self, meter: &mut Meter) {
        if meter.is_new(&self.identity) {
            meter.add(self.bytes);
        }
    }
}
