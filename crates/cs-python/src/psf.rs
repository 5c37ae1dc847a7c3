//! Point spread functions.

use std::path::PathBuf;

use cs_recover::io::{self, ReadOptions};
use cs_recover::restore::{self, Warning};
use numpy::PyUntypedArrayMethods;
use pyo3::prelude::*;

use crate::arrays::{Input, Output, copied, shaped};
use crate::errors::{Raise, warnings};
use crate::measurements::Measurements;
use crate::options::set;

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

    /// The PSF in a file, the same way up as the source of `like`, and the warnings from reading it.
    #[staticmethod]
    fn read(
        py: Python<'_>,
        path: PathBuf,
        hdu: Option<String>,
        like: Option<&Measurements>,
    ) -> PyResult<(Self, Vec<String>)> {
        let metadata = like.map(|like| like.0.metadata().clone()).unwrap_or_default();
        let options = set(ReadOptions::new(), hdu, ReadOptions::hdu);
        let data = py.detach(|| io::read(path, &options)?.psf_for(&metadata)).raise()?;
        Ok((Self(cs_recover::Psf::new(data.shape(), data.values()).raise()?), warnings(data.notes())))
    }

    fn values<'py>(&self, py: Python<'py>) -> PyResult<Output<'py>> {
        shaped(py, self.0.shape(), copied(self.0.values())?)
    }

    fn recentred(&self) -> PyResult<Self> {
        self.0.recentred().map(Self).raise()
    }

    fn without_pedestal(&self) -> PyResult<Self> {
        self.0.without_pedestal().map(Self).raise()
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
