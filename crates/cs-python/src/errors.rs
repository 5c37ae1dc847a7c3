//! The library's errors as Python's own exceptions.

use cs_recover::{DeviceFault, Error, io};
use pyo3::exceptions::{PyFileExistsError, PyMemoryError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

pyo3::create_exception!(cs_recover._native, NoSamplesError, PyValueError, "Every sample is missing.");
pyo3::create_exception!(cs_recover._native, NoStarsError, PyValueError, "There is no star to measure a PSF from.");

pub trait Raise<T> {
    fn raise(self) -> PyResult<T>;
}

impl<T> Raise<T> for cs_recover::Result<T> {
    fn raise(self) -> PyResult<T> {
        self.map_err(|error| {
            let message = error.to_string();
            match error {
                Error::OutOfMemory { .. } | Error::Device { fault: DeviceFault::Allocation, .. } => {
                    PyMemoryError::new_err(message)
                }
                Error::Device { .. } | Error::Diverged { .. } => PyRuntimeError::new_err(message),
                // A mosaic goes on past a tile that is empty, so that case has a type of its own.
                Error::Invalid { reason, .. } if reason.starts_with("every sample is missing") => {
                    NoSamplesError::new_err(message)
                }
                Error::Invalid { what: "PSF", reason } if reason.ends_with("give one") => NoStarsError::new_err(
                    format!("there is no PSF: {reason} with psf=, as an array, a file or a formula such as 'moffat:3'"),
                ),
                _ => PyValueError::new_err(message),
            }
        })
    }
}

impl<T> Raise<T> for io::Result<T> {
    fn raise(self) -> PyResult<T> {
        self.map_err(|error| {
            let message = error.to_string();
            match (error.kind(), error.io_kind()) {
                (io::ErrorKind::Exists, _) => {
                    PyFileExistsError::new_err(message.replace("pass --overwrite", "pass overwrite=True"))
                }
                (io::ErrorKind::Io, kind) => {
                    std::io::Error::new(kind.unwrap_or(std::io::ErrorKind::Other), message).into()
                }
                (io::ErrorKind::Limit, _) => PyMemoryError::new_err(message),
                _ => PyValueError::new_err(message),
            }
        })
    }
}

/// The notes that the user should look at.
pub fn warnings(notes: &[io::Note]) -> Vec<String> {
    notes.iter().filter(|note| note.is_warning()).map(ToString::to_string).collect()
}
