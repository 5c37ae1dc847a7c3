//! The mathematics of cs-recover.
#![allow(dead_code)]

pub mod backend;
#[cfg(feature = "conformance")]
pub mod conformance;
mod error;
mod fft;
mod memory;
mod names;
mod operator;
mod psf;
mod random;
mod real;
mod reference;
mod shape;

pub use backend::Backend;
pub use error::{DeviceFault, Error, Result};
pub use names::{DeviceKind, KernelKind, Matvec, Precision, PriorKind, Solver, Status};
pub use operator::Operator;
pub use psf::Psf;
pub use random::Random;
pub use reference::Reference;
pub use shape::{Shape, fast_length};
