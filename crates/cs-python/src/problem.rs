//! A recovery or a deblurring, run with the GIL released.

use std::sync::{Mutex, PoisonError};

use cs_recover::io::Data;
use cs_recover::restore::{self, Options, Restored, Restorer};
use numpy::PyUntypedArrayMethods;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{Input, shaped};
use crate::devices::Engine;
use crate::errors::Raise;
use crate::fork::Local;
use crate::interrupt::Interrupt;
use crate::measurements::Measurements;
use crate::operator::Operator;
use crate::options::Keywords;
use crate::psf::Psf;
use crate::report;

#[derive(FromPyObject)]
enum Model {
    Recovery(Py<Operator>),
    Deblurring(Py<Psf>),
}

#[pyclass(frozen, module = "cs_recover._native")]
pub struct Problem {
    engine: Py<Engine>,
    model: Model,
    /// `None` for a problem that is solved once, which frees its memory sooner.
    kept: Option<Mutex<Local<Restorer>>>,
}

#[pymethods]
impl Problem {
    /// With `keep`, every run must have frames of the same shape, and the same product and boundary.
    #[new]
    fn new(engine: Py<Engine>, model: Model, keep: bool) -> Self {
        Self { engine, model, kept: keep.then(|| Mutex::new(Local::new(None))) }
    }

    /// The parts of a result whose estimate has `shape`, or is laid out as the source of `like` was.
    fn run<'py>(
        &self,
        py: Python<'py>,
        data: Input<'py>,
        shape: Vec<usize>,
        keywords: Keywords<'py>,
        like: Option<&Measurements>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let (choice, values, interrupt) = (self.engine.get().choice()?, data.as_slice()?, Interrupt::new());
        let options = keywords.options()?.settings(interrupt.watch(keywords.settings()?));
        let restored = py.detach(|| self.restore(&choice.engine, &shape, values, &options));
        interrupt.finish()?;
        let mut restored = restored.raise()?;

        let x = Data::new(&shape, std::mem::take(&mut restored.x)).raise()?;
        let metadata = like.map(|like| like.0.metadata().clone()).unwrap_or_default();
        let (layout, x, _) = x.with_metadata(metadata).into_source().raise()?.into_parts();
        let parts = report::parts(py, &restored, choice, &shape)?;
        parts.set_item("x", shaped(py, &layout, x)?)?;
        parts.set_item("residual", restored.residual.map(|values| shaped(py, data.shape(), values)).transpose()?)?;
        Ok(parts)
    }
}

impl Problem {
    fn restore(
        &self,
        engine: &cs_recover::Engine,
        shape: &[usize],
        data: &[f64],
        options: &Options,
    ) -> cs_recover::Result<Restored> {
        let Some(kept) = &self.kept else {
            return match &self.model {
                Model::Recovery(operator) => restore::recover(engine, &operator.get().0, data, options),
                Model::Deblurring(psf) => restore::deblur(engine, shape, data, &psf.get().0, options),
            };
        };
        let mut kept = kept.lock().unwrap_or_else(PoisonError::into_inner);
        let mut restorer = match (kept.take(), &self.model) {
            (Some(restorer), _) => restorer,
            (None, Model::Recovery(operator)) => Restorer::for_recovery(engine, &operator.get().0, options)?,
            (None, Model::Deblurring(psf)) => Restorer::for_deblurring(engine, shape, &psf.get().0, options)?,
        };
        let restored = restorer.run(data, options);
        *kept = Local::new(Some(restorer));
        restored
    }
}
