//! A recovery or a deblurring, run with the GIL released.

use std::sync::{Mutex, PoisonError};

use cs_recover::io::Data;
use cs_recover::restore::{self, Options, Restored, Restorer};
use cs_recover::sky;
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
use crate::plan::Plan;
use crate::psf::Psf;
use crate::psf_model::PsfModel;
use crate::report;

#[derive(FromPyObject)]
enum Model {
    Recovery(Py<Operator>),
    /// With no PSF, that is measured.
    Deblurring(Option<Py<Psf>>),
    /// A plan, and the starts and ends of the rows and columns that are given, and of those that are wanted.
    Window(Py<Plan>, Spans, Spans),
    Observed(#[pyo3(from_py_with = built)] sky::PsfModel),
}

type Spans = [[usize; 2]; 2];

fn built(model: &Bound<'_, PyAny>) -> PyResult<sky::PsfModel> {
    model.extract::<PsfModel<'_>>()?.build()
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
        // Only a named problem is worth keeping prepared: otherwise the tiles follow from the data.
        let is_plain = match &self.model {
            Model::Recovery(_) => true,
            Model::Deblurring(Some(_)) => self.kept.is_some() && keywords.are_exact()?,
            _ => false,
        };
        let (mut restored, parts) = match is_plain {
            false => {
                let options = keywords.sky(options)?;
                let sharpened = py.detach(|| self.sharpen(&choice.engine, &shape, values, options));
                interrupt.finish()?;
                let mut sharpened = sharpened.raise()?;
                let parts = report::sky_parts(py, &mut sharpened, choice, &shape)?;
                (sharpened.restored, parts)
            }
            true => {
                let restored = py.detach(|| self.restore(&choice.engine, &shape, values, &options));
                interrupt.finish()?;
                let restored = restored.raise()?;
                let parts = report::parts(py, &restored, choice, &shape)?;
                (restored, parts)
            }
        };

        let x = Data::new(&shape, std::mem::take(&mut restored.x)).raise()?;
        let metadata = like.map(|like| like.0.metadata().clone()).unwrap_or_default();
        let (layout, x, _) = x.with_metadata(metadata).into_source().raise()?.into_parts();
        parts.set_item("x", shaped(py, &layout, x)?)?;
        parts.set_item("residual", restored.residual.map(|values| shaped(py, data.shape(), values)).transpose()?)?;
        Ok(parts)
    }
}

impl Problem {
    fn sharpen(
        &self,
        engine: &cs_recover::Engine,
        shape: &[usize],
        data: &[f64],
        options: sky::Options,
    ) -> cs_recover::Result<sky::Sharpened> {
        let ranges = |spans: &Spans| spans.map(|[start, end]| start..end);
        match &self.model {
            Model::Window(plan, given, wanted) => {
                plan.get().0.deblur(engine, ranges(given), ranges(wanted), data, &options)
            }
            Model::Observed(model) => sky::deblur(engine, shape, data, &options.psf_model(model.clone())),
            Model::Deblurring(Some(psf)) => sky::deblur(engine, shape, data, &options.psf(psf.get().0.clone())),
            _ => sky::deblur(engine, shape, data, &options),
        }
    }

    fn restore(
        &self,
        engine: &cs_recover::Engine,
        shape: &[usize],
        data: &[f64],
        options: &Options,
    ) -> cs_recover::Result<Restored> {
        if let (None, Model::Recovery(operator)) = (&self.kept, &self.model) {
            return restore::recover(engine, &operator.get().0, data, options);
        }
        let unkept = || cs_recover::Error::Unsupported("only a deblurring with a PSF can be kept".into());
        let mut kept = self.kept.as_ref().ok_or_else(unkept)?.lock().unwrap_or_else(PoisonError::into_inner);
        let mut restorer = match (kept.take(), &self.model) {
            (Some(restorer), _) => restorer,
            (None, Model::Recovery(operator)) => Restorer::for_recovery(engine, &operator.get().0, options)?,
            (None, Model::Deblurring(Some(psf))) => Restorer::for_deblurring(engine, shape, &psf.get().0, options)?,
            _ => return Err(unkept()),
        };
        let restored = restorer.run(data, options);
        *kept = Local::new(Some(restorer));
        restored
    }
}
