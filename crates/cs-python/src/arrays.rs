//! Between NumPy arrays and the library's flat vectors.

use cs_recover::backend::reserved;
use numpy::{Element, IntoPyArray, PyArrayDyn, PyArrayMethods, PyReadonlyArrayDyn};
use pyo3::prelude::*;

use crate::errors::Raise;

/// An array that the Python side has made contiguous and row-major.
pub type Input<'py, T = f64> = PyReadonlyArrayDyn<'py, T>;

pub type Output<'py, T = f64> = Bound<'py, PyArrayDyn<T>>;

/// A copy that raises `MemoryError` where `to_vec` would abort.
pub fn copied<T: Copy>(values: &[T]) -> PyResult<Vec<T>> {
    let mut copy = reserved(values.len()).raise()?;
    copy.extend_from_slice(values);
    Ok(copy)
}

/// Hands the vector over to NumPy.
pub fn shaped<'py, T: Element>(py: Python<'py>, shape: &[usize], values: Vec<T>) -> PyResult<Output<'py, T>> {
    values.into_pyarray(py).reshape(shape)
}
