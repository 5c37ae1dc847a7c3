//! Point spread functions.

use cs_recover::restore::{self, Warning};
use cs_recover::sky;
use numpy::PyUntypedArrayMethods;
use pyo3::prelude::*;

use crate::arrays::{Input, Output, copied, shaped};
use crate::errors::Raise;

#[pyclass(frozen, module = "cs_recover._native")]
pub struct Psf(pub cs_recover::Psf);

#[pymethods]
impl Psf {
    #[new]
    fn new(values: Input<'_>) -> PyResult<Self> {
        cs_recover::Psf::new(values.shape(), values.as_slice()?).map(Self).raise()
    }

    #[staticmethod]
    fn from_formula(text: &str, axes: usize) -> PyResult<Option<Self>> {
        cs_recover::Psf::from_formula(text, axes).map(|psf| psf.map(Self).raise()).transpose()
    }

    fn values<'py>(&self, py: Python<'py>) -> PyResult<Output<'py>> {
        shaped(py, self.0.shape(), copied(self.0.values())?)
    }

    /// Each fault, with the keyword that mends it.
    fn faults(&self) -> Vec<String> {
        self.0.inspect().iter().map(with_remedy).collect()
    }

    fn overlap(&self, shape: Vec<usize>) -> PyResult<Vec<usize>> {
        restore::overlap(&self.0, &shape).raise()
    }
}

pub fn with_remedy(warning: &Warning) -> String {
    match warning {
        Warning::PsfOffCentre { .. } => format!("{warning} (recentre_psf=True)"),
        Warning::PsfPedestal { .. } => format!("{warning} (subtract_pedestal=True)"),
        Warning::Ringing { .. } => format!("{warning}; stars do not ring with resolution=2"),
        _ => warning.to_string(),
    }
}

/// The same for a doubt about an observed frame.
pub fn doubt_with_remedy(warning: &sky::Warning) -> String {
    match warning {
        sky::Warning::PsfOversampled { .. } => format!("{warning} (psf_oversampling=)"),
        sky::Warning::PsfPlanes => format!("{warning} (psf_planes=True; False if it does not)"),
        _ => warning.to_string(),
    }
}
