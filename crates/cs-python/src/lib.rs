//! `cs_recover._native`: the library's types, as the Python package needs them. `_native.pyi` declares them for Python.
//!
//! Arrays arrive as contiguous `float64` and are borrowed. Results leave without a copy.

mod arrays;
mod cards;
mod devices;
mod errors;
mod fork;
mod interrupt;
mod measurements;
mod operator;
mod options;
mod plan;
mod problem;
mod psf;
mod psf_model;
mod report;

use pyo3::prelude::*;

#[pymodule(name = "_native")]
fn native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add("NoSamplesError", module.py().get_type::<errors::NoSamplesError>())?;
    module.add("NoStarsError", module.py().get_type::<errors::NoStarsError>())?;
    module.add_class::<devices::Engine>()?;
    module.add_class::<measurements::Measurements>()?;
    module.add_class::<operator::Operator>()?;
    module.add_class::<plan::Plan>()?;
    module.add_class::<problem::Problem>()?;
    module.add_class::<psf::Psf>()?;
    module.add_function(wrap_pyfunction!(cards::is_bayer, module)?)?;
    module.add_function(wrap_pyfunction!(cards::may_be_science, module)?)?;
    module.add_function(wrap_pyfunction!(options::check, module)?)?;
    module.add_function(wrap_pyfunction!(options::need_full_resolution, module)?)?;
    module.add_function(wrap_pyfunction!(psf_model::psf_at, module)?)?;
    module.add_function(wrap_pyfunction!(psf_model::psfs, module)?)?;
    module.add_function(wrap_pyfunction!(psf_model::read_psf, module)?)?;
    module.add_function(wrap_pyfunction!(devices::devices, module)?)
}
