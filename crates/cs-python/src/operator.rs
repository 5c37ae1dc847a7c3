//! The sensing operator.

use cs_recover::backend::reserved;
use numpy::PyUntypedArrayMethods;
use pyo3::prelude::*;

use crate::arrays::{Input, Output, shaped};
use crate::errors::Raise;
use crate::psf::Psf;

#[pyclass(frozen, module = "cs_recover._native")]
pub struct Operator(pub cs_recover::Operator);

#[pymethods]
impl Operator {
    #[new]
    fn new(py: Python<'_>, kernel: Input<'_>, indices: Option<Input<'_, usize>>) -> PyResult<Self> {
        let (shape, kernel) = (kernel.shape(), kernel.as_slice()?);
        let indices = indices.as_ref().map(|indices| indices.as_slice()).transpose()?;
        let build = || match indices {
            Some(indices) => cs_recover::Operator::new(shape, kernel, indices),
            None => {
                let mut all = reserved(kernel.len())?;
                all.extend(0..kernel.len());
                cs_recover::Operator::new(shape, kernel, &all)
            }
        };
        py.detach(build).map(Self).raise()
    }

    fn with_psf(&self, psf: &Psf) -> PyResult<Self> {
        self.0.clone().with_psf(psf.0.clone()).map(Self).raise()
    }

    #[getter]
    fn shape(&self) -> Vec<usize> {
        self.0.shape().to_vec()
    }

    #[getter]
    fn rows(&self) -> usize {
        self.0.rows()
    }

    #[getter]
    fn psf(&self) -> Option<Psf> {
        self.0.psf().cloned().map(Psf)
    }

    fn kernel<'py>(&self, py: Python<'py>) -> PyResult<Output<'py>> {
        shaped(py, self.0.shape(), py.detach(|| self.0.kernel()).raise()?)
    }

    fn indices<'py>(&self, py: Python<'py>) -> PyResult<Output<'py, i64>> {
        let mut indices = reserved(self.0.rows()).raise()?;
        indices.extend(self.0.indices().map(|index| index as i64));
        shaped(py, &[self.0.rows()], indices)
    }

    fn apply<'py>(&self, py: Python<'py>, x: Input<'py>) -> PyResult<Output<'py>> {
        let x = x.as_slice()?;
        shaped(py, &[self.0.rows()], py.detach(|| self.0.apply(x)).raise()?)
    }

    fn apply_transpose<'py>(&self, py: Python<'py>, r: Input<'py>) -> PyResult<Output<'py>> {
        let r = r.as_slice()?;
        shaped(py, &[self.0.columns()], py.detach(|| self.0.apply_transpose(r)).raise()?)
    }
}
