//! Listing devices, and opening one.

use cs_recover::{BackendKind, Choice, Compute, Device, DeviceKind, Precision, drivers_are_inherited};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::errors::Raise;
use crate::fork::Local;
use crate::options::{Keywords, set};

fn forked() -> PyErr {
    PyRuntimeError::new_err(
        "the GPU drivers were started before this process was forked, and do not survive that; \
         use multiprocessing's \"spawn\" start method, or backend=\"cpu\"",
    )
}

/// A backend on one device.
#[pyclass(frozen, module = "cs_recover._native")]
pub struct Engine(Local<Choice>);

#[pymethods]
impl Engine {
    #[new]
    fn new(py: Python<'_>, shape: Vec<usize>, keywords: Keywords<'_>, spread: bool) -> PyResult<Self> {
        let backend = keywords.named("backend")?.unwrap_or_default();
        let device: Option<String> = keywords.get("device")?;
        let needs_drivers = match backend {
            BackendKind::Auto => device.is_some(),
            BackendKind::Reference | BackendKind::Cpu => false,
            _ => true,
        };
        if needs_drivers && drivers_are_inherited() {
            return Err(forked());
        }
        let mut compute = set(Compute::new().backend(backend).spread(spread), device, Compute::device);
        compute = set(compute, keywords.named("precision")?, Compute::precision);
        compute = set(compute, keywords.named("matvec")?, Compute::matvec);
        compute = set(compute, keywords.get("threads")?, Compute::threads);
        Ok(Self(Local::new(Some(py.detach(|| compute.choose(&shape)).raise()?))))
    }

    /// Whether another thread that asks for the same may be given another device.
    fn is_one_of_several(&self) -> bool {
        self.0.get().is_some_and(|choice| choice.is_one_of_several)
    }

    /// Whether it runs through a GPU driver, and so was slow to open.
    fn has_driver(&self) -> bool {
        self.0.get().is_some_and(|choice| choice.engine.device().kind() != DeviceKind::Cpu)
    }
}

impl Engine {
    pub fn choice(&self) -> PyResult<&Choice> {
        self.0.get().ok_or_else(forked)
    }
}

#[pyfunction]
pub fn devices(py: Python<'_>, check: bool) -> PyResult<Vec<Bound<'_, PyDict>>> {
    if drivers_are_inherited() {
        return Err(forked());
    }
    py.detach(cs_recover::devices).iter().map(|device| describe(py, device, check)).collect()
}

fn describe<'py>(py: Python<'py>, device: &Device, check: bool) -> PyResult<Bound<'py, PyDict>> {
    let precisions = [Precision::F32, Precision::F64].into_iter().filter(|&precision| device.supports(precision));
    let fields = PyDict::new(py);
    fields.set_item("backend", device.backend().name())?;
    fields.set_item("number", device.number())?;
    fields.set_item("name", device.info().name())?;
    fields.set_item("kind", device.info().kind().name())?;
    fields.set_item("precisions", precisions.clone().map(Precision::name).collect::<Vec<_>>())?;
    fields.set_item("memory_bytes", device.memory())?;
    if check {
        let failure = py.detach(|| precisions.into_iter().find_map(|precision| device.check(precision).err()));
        py.check_signals()?;
        fields.set_item("passed", failure.is_none())?;
        fields.set_item("error", failure.map(|error| error.to_string()))?;
    }
    Ok(fields)
}
