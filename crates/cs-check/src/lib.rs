//! The conformance suite, compiled for each backend of cs-recover. It serves that crate only, and may change.
//!
//! Generic code is optimised as the crate that first uses it is. The suite is long, and its speed hardly matters, so it
//! is used here, where nothing is optimised.

use std::any::Any;

use cs_core::backend::Real;
use cs_core::conformance::{self, Failure};
use cs_core::{Backend, DeviceFault, Error, Precision, Reference, Result};

/// Which grids to check the operations on.
#[derive(Clone, Copy)]
pub enum Extent {
    /// One small grid.
    Quick,
    /// All the small grids.
    Whole,
    /// One that is large enough for a GPU backend to compile kernels of its own, with stages of most radices.
    Specialised,
}

/// Gives `None` for another backend or precision than its own.
type Check = fn(&dyn Any, Precision, Extent) -> Option<Result<usize>>;

/// Checks one of the project's backends, and returns the number of results that agreed with the oracle.
pub fn operations(backend: &dyn Any, precision: Precision, extent: Extent) -> Result<usize> {
    let checks: &[Check] = &[
        run::<f32, Reference>,
        run::<f64, Reference>,
        #[cfg(feature = "cpu")]
        run::<f32, cs_cpu::Cpu>,
        #[cfg(feature = "cpu")]
        run::<f64, cs_cpu::Cpu>,
        #[cfg(feature = "opencl")]
        run::<f32, cs_opencl::OpenCl>,
        #[cfg(feature = "opencl")]
        run::<f64, cs_opencl::OpenCl>,
        #[cfg(feature = "wgpu")]
        run::<f32, cs_wgpu::Wgpu>,
    ];
    let unknown = || Err(Error::Unsupported(format!("this build has no check of that backend in {precision}")));
    checks.iter().find_map(|check| check(backend, precision, extent)).unwrap_or_else(unknown)
}

fn run<T: Real, B: Backend<T>>(backend: &dyn Any, precision: Precision, extent: Extent) -> Option<Result<usize>> {
    let backend = backend.downcast_ref::<B>().filter(|_| precision == T::PRECISION)?;
    let outcome = match extent {
        Extent::Quick => conformance::quick::<T, B>(backend),
        Extent::Whole => conformance::run::<T, B>(backend),
        Extent::Specialised => conformance::run_on::<T, B>(backend, &[&[480, 560]]),
    };
    Some(outcome.map(|passed| passed.checks()).map_err(faulty))
}

/// A failed check, as a fault of the device.
pub fn faulty(failure: Failure) -> Error {
    Error::device(DeviceFault::Driver, format!("{failure}; update the driver, or use another device"))
}
