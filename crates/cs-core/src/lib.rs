//! The mathematics of cs-recover: partial circulant operators, priors, solvers, and the seam to the hardware.
//!
//! An [`Operator`] describes the measurements, and an [`Engine`] minimises `½‖y − Ax‖² + α·R(x)` for it on some
//! [`Backend`]. Most programs should depend on the `cs-recover` crate, which adds the fast backends.
//!
//! | Folder | Holds |
//! | --- | --- |
//! | `restore` | From data to a result: what to solve, where the caller has left that open. Start reading here |
//! | `solver` | ADMM, ISTA and message passing, and the loop that runs them |
//! | `backend` | The trait that hardware implements, one iteration of each solver over it, and a plain implementation |
//! | `model` | Operators, PSFs and priors |
//! | `support` | Errors, names, and the host's memory, transform and random numbers |
//! | `conformance` | The tests that a backend must pass |

pub mod backend;
#[cfg(feature = "conformance")]
pub mod conformance;
mod model;
pub mod restore;
mod solver;
mod support;

pub use backend::Backend;
pub use backend::reference::Reference;
pub use model::{Operator, Prior, Psf, Shape, fast_length};
pub use solver::engine::{Engine, Prepared};
pub use solver::report::{Progress, Report, Solution};
pub use solver::settings::{Cancel, Settings};
#[doc(hidden)]
pub use support::cache;
pub use support::error::{DeviceFault, Error, Result};
pub use support::names::{DeviceKind, KernelKind, Matvec, Precision, PriorKind, Solver, Status};
pub use support::random::Random;
