//! What the windows of a mosaic share.

use cs_recover::sky;
use pyo3::prelude::*;

use crate::arrays::Input;
use crate::devices::Engine;
use crate::errors::Raise;
use crate::options::{Keywords, set};
use crate::psf::{Psf, doubt_with_remedy};
use crate::psf_model::PsfModel;

#[pyclass(frozen, module = "cs_recover._native")]
pub struct Plan(pub sky::Plan);

#[pymethods]
impl Plan {
    #[new]
    fn new(
        py: Python<'_>,
        engine: &Engine,
        shape: [usize; 2],
        sample: Input<'_>,
        psf: Option<PsfModel<'_>>,
        keywords: Keywords<'_>,
    ) -> PyResult<Self> {
        let (choice, sample) = (engine.choice()?, sample.as_slice()?);
        let options = keywords.sky(keywords.options()?.settings(keywords.settings()?))?;
        let options = set(options, psf.map(|psf| psf.build()).transpose()?, sky::Options::psf_model);
        py.detach(|| sky::Plan::new(&choice.engine, shape, sample, &options)).map(Self).raise()
    }

    /// The starts and ends of the rows, and of the columns, whose crossings make the sample.
    #[staticmethod]
    fn sample(shape: [usize; 2]) -> [Vec<[usize; 2]>; 2] {
        sky::Plan::sample(shape).map(|spans| spans.into_iter().map(|span| [span.start, span.end]).collect())
    }

    #[getter]
    fn resolution(&self) -> Option<f64> {
        self.0.resolution()
    }

    #[getter]
    fn margin(&self) -> usize {
        self.0.margin()
    }

    #[getter]
    fn psf(&self) -> Psf {
        Psf(self.0.psf().clone())
    }

    #[getter]
    fn warnings(&self) -> Vec<String> {
        self.0.warnings().iter().map(doubt_with_remedy).collect()
    }
}
