//! The mathematics of cs-recover: partial circulant operators, priors, solvers, and the seam to the hardware.
//!
//! An [`Operator`] describes the measurements, and an [`Engine`] minimises `½‖y − Ax‖² + α·R(x)` for it on some
//! [`Backend`]. Most programs should depend on the `cs-recover` crate, which adds the fast backends.

pub mod backend;
#[cfg(feature = "conformance")]
pub mod conformance;
mod engine;
mod error;
mod fft;
mod memory;
mod names;
mod operator;
mod prior;
mod psf;
mod random;
mod real;
mod reference;
mod report;
pub mod restore;
mod settings;
mod shape;
mod solver;

pub use backend::Backend;
pub use engine::{Engine, Prepared};
pub use error::{DeviceFault, Error, Result};
pub use names::{DeviceKind, KernelKind, Matvec, Precision, PriorKind, Solver, Status};
pub use operator::Operator;
pub use prior::Prior;
pub use psf::Psf;
pub use random::Random;
pub use reference::Reference;
pub use report::{Progress, Report, Solution};
pub use settings::{Cancel, Settings};
pub use shape::{Shape, fast_length};
