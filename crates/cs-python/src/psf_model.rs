//! A PSF as its user has it. Python holds it as plain values, which pickle.

use std::path::PathBuf;

use cs_recover::io::{self, Chip, ColourAxis, Header, ReadOptions};
use cs_recover::sky;
use numpy::PyUntypedArrayMethods;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{Input, copied, shaped};
use crate::errors::{Raise, warnings};
use crate::measurements::Measurements;
use crate::options::{Keywords, set};
use crate::psf::Psf;

/// The powers, the origin and the scale.
type Polynomial = (Vec<[u32; 2]>, [f64; 2], [f64; 2]);

/// The fields of `_psf.Model`.
#[derive(FromPyObject)]
pub struct PsfModel<'py> {
    values: Input<'py>,
    polynomial: Option<Polynomial>,
    oversampling: Option<f64>,
    planes: Option<bool>,
    recentre: bool,
    subtract_pedestal: bool,
}

impl PsfModel<'_> {
    pub fn build(&self) -> PyResult<sky::PsfModel> {
        let (shape, values) = (self.values.shape(), self.values.as_slice()?);
        let model = match (&self.polynomial, shape) {
            (Some((powers, origin, scale)), &[_, rows, columns]) => {
                sky::PsfModel::polynomial([rows, columns], values, powers, *origin, *scale)
            }
            _ => cs_recover::Psf::new(shape, values).map(sky::PsfModel::new),
        };
        let model = set(model.raise()?, self.oversampling, sky::PsfModel::oversampling);
        let model = set(model, self.planes, sky::PsfModel::planes);
        Ok(model.recentre(self.recentre).subtract_pedestal(self.subtract_pedestal))
    }
}

/// The fields of the model in a file, for an image of this shape or the source of `like`, and the warnings from reading it.
#[pyfunction]
pub fn read_psf<'py>(
    py: Python<'py>,
    path: PathBuf,
    shape: Vec<usize>,
    colours: bool,
    keywords: Keywords<'py>,
    like: Option<&Measurements>,
) -> PyResult<(Bound<'py, PyDict>, Vec<String>)> {
    let header = keywords.get::<String>("header")?.map(|cards| Header::parse(&cards));
    let options = set(ReadOptions::new(), keywords.get::<String>("psf_hdu")?, ReadOptions::hdu);
    let options = set(options, header.as_ref().map(Chip::of), ReadOptions::chip);
    let metadata = like.map(|like| like.0.metadata().clone()).unwrap_or_default();
    let metadata = set(metadata, header, io::Metadata::with_header).with_colour(colours.then_some(ColourAxis::Last));
    let file = py.detach(|| io::read_psf(path, &options, &shape, &metadata)).raise()?;

    let fields = PyDict::new(py);
    fields.set_item("values", shaped(py, file.data.shape(), copied(file.data.values())?)?)?;
    fields.set_item("polynomial", file.polynomial.map(|terms| (terms.powers, terms.origin, terms.scale)))?;
    fields.set_item("oversampling", file.oversampling)?;
    fields.set_item("planes", file.planes.then_some(true))?;
    Ok((fields, warnings(file.data.notes())))
}

/// The whole of it on the frame's pixels, at a column and a row.
#[pyfunction]
pub fn psf_at(model: PsfModel<'_>, place: [f64; 2]) -> PyResult<Psf> {
    model.build()?.at(place).map(Psf).raise()
}

/// The same at the centre of data of this shape: one for all planes, or one for each.
#[pyfunction]
pub fn psfs(model: PsfModel<'_>, shape: Vec<usize>, keywords: Keywords<'_>) -> PyResult<Vec<Psf>> {
    let options = sky::Options::new().restore(keywords.options()?).psf_model(model.build()?);
    Ok(options.psfs(&shape).raise()?.into_iter().map(Psf).collect())
}
