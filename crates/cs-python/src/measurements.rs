//! Measurement sets, and their file.

use std::path::PathBuf;

use cs_recover::io::{self, Contents, Destination, Header, ReadOptions, Sensing};
use numpy::ndarray::ArrayView1;
use numpy::{PyArray1, PyArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::arrays::{Input, copied};
use crate::errors::{Raise, warnings};
use crate::operator::Operator;
use crate::options::{Keywords, set};
use crate::psf::Psf;

#[pyclass(frozen, module = "cs_recover._native")]
pub struct Measurements(pub io::Measurements);

#[pymethods]
impl Measurements {
    #[new]
    fn new(operator: &Operator, y: Input<'_>, header: Option<&str>) -> PyResult<Self> {
        let measurements = io::Measurements::new(operator.0.clone(), copied(y.as_slice()?)?).raise()?;
        let metadata = with_header(measurements.metadata(), header);
        Ok(Self(measurements.with_metadata(metadata)))
    }

    /// Senses the array in an NPY file, whose type decides that of the stored measurements.
    #[staticmethod]
    fn sense(py: Python<'_>, npy: &[u8], psf: Option<&Psf>, keywords: Keywords<'_>) -> PyResult<Self> {
        let mut sensing = set(Sensing::new(), psf.map(|psf| psf.0.clone()), Sensing::psf);
        sensing = set(sensing, keywords.get("ratio")?, Sensing::ratio);
        sensing = set(sensing, keywords.named("kernel")?, Sensing::kernel);
        sensing = set(sensing, keywords.get("seed")?, Sensing::seed);
        sensing = set(sensing, keywords.get("noise")?, Sensing::noise);
        sensing = set(sensing, keywords.get("explicit")?, Sensing::explicit);
        sensing = set(sensing, keywords.get("frame_axes")?, Sensing::frame_axes);
        let Contents::Data(data) = open(py, npy)? else { return Err(PyValueError::new_err("this is not an array")) };
        let metadata = with_header(data.metadata(), keywords.get::<String>("header")?.as_deref());
        py.detach(|| sensing.measure(data.with_metadata(metadata))).map(Self).raise()
    }

    #[staticmethod]
    fn read(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        py.detach(|| io::Measurements::read(path)).map(Self).raise()
    }

    fn write(&self, py: Python<'_>, path: PathBuf, overwrite: bool) -> PyResult<()> {
        py.detach(|| self.0.write(&Destination::new(path, overwrite)?)).raise()
    }

    #[staticmethod]
    fn from_bytes(py: Python<'_>, bytes: &[u8]) -> PyResult<Self> {
        match open(py, bytes)? {
            Contents::Measurements(measurements) => Ok(Self(measurements)),
            _ => Err(PyValueError::new_err("this is not a measurement file")),
        }
    }

    fn to_bytes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        Ok(PyBytes::new(py, &py.detach(|| self.0.to_bytes()).raise()?))
    }

    /// A flat, read-only view.
    #[getter]
    fn y<'py>(this: &Bound<'py, Self>) -> Bound<'py, PyArray1<f64>> {
        let values = ArrayView1::from(this.get().0.y());
        // SAFETY: the array keeps `this` alive, and a frozen class never moves or changes its vector.
        let view = unsafe { PyArray1::borrow_from_array(&values, this.clone().into_any()) };
        view.readwrite().make_nonwriteable();
        view
    }

    #[getter]
    fn operator(&self) -> Operator {
        Operator(self.0.operator().clone())
    }

    #[getter]
    fn shape(&self) -> Vec<usize> {
        self.0.shape()
    }

    #[getter]
    fn seed(&self) -> Option<(&'static str, u64)> {
        self.0.seed().map(|(kind, seed)| (kind.name(), seed))
    }

    #[getter]
    fn cards(&self) -> Vec<String> {
        self.0.metadata().header().cards().to_vec()
    }

    #[getter]
    fn warnings(&self) -> Vec<String> {
        warnings(self.0.notes())
    }
}

fn open(py: Python<'_>, bytes: &[u8]) -> PyResult<Contents> {
    py.detach(|| io::open_bytes(bytes, &ReadOptions::new())).raise()
}

fn with_header(metadata: &io::Metadata, header: Option<&str>) -> io::Metadata {
    set(metadata.clone(), header.map(Header::parse), io::Metadata::with_header)
}
