//! Recovers a signal or an image from half its samples, and removes blur in the same solve.
//!
//! ```
//! use cs_recover::{Compute, KernelKind, Operator, Random, Settings};
//!
//! // 4,096 unknowns, a tenth of them not zero, and 2,048 measurements.
//! let signal = Random::new(1).sparse_signal(4096, 410)?;
//! let operator = Operator::seeded(&[4096], KernelKind::Gaussian, 7, 2048)?;
//! let y = operator.apply(&signal)?;
//!
//! let engine = Compute::new().engine(operator.shape())?;
//! let solution = engine.solve(&operator, &y, &Settings::new().alpha(1e-4))?;
//!
//! assert!(solution.x.iter().zip(&signal).all(|(found, truth)| (found - truth).abs() < 0.01));
//! # Ok::<(), cs_recover::Error>(())
//! ```
//!
//! # Where to look
//!
//! | To | Use |
//! | --- | --- |
//! | sharpen a frame from a telescope, with or without a PSF | [`sky`], [`sky_summary`] |
//! | describe an instrument | [`Operator`], [`Psf`] |
//! | choose a device | [`Compute`], [`devices`] |
//! | minimise `½‖y − Ax‖² + α·R(x)` as given | [`Engine::solve`], [`Settings`], [`Prior`] |
//! | solve again for other data or another α | [`Engine::prepare`] |
//! | recover or deblur real data, with the settings chosen from it | [`restore`], [`summary`] |
//! | time a device | [`bench`](mod@bench) |
//! | write a backend | [`backend`] |
//!
//! Signals are flat, row-major slices of `f64`, whatever the precision of the solve.
//!
//! # Features
//!
//! | Feature | Adds |
//! | --- | --- |
//! | `cpu` (default) | `cpu`: the backend on threads and SIMD |
//! | `opencl` | `opencl`: the OpenCL backend. The driver is loaded at run time, and may be absent |
//! | `wgpu` | `wgpu`: the Vulkan, Metal and Direct3D 12 backend, in `f32` |
//! | `io` | `io`: FITS, NPY, PNG, TIFF, JPEG, text tables and the measurement file |
//! | `dense` | ADMM on the stored matrix |
//! | `serde` | `Serialize` and `Deserialize` for the results of [`bench`](mod@bench) |
//! | `conformance` | `conformance`: the suite that holds any backend to an oracle |
//!
//! # On a device of your own
//!
//! [`Engine::new`] takes any backend. To share a device with the rest of a program, pass it
//! `wgpu::from_device(device, queue)?` or `opencl::from_context(context)?`.

mod auto;
mod backend_kind;
pub mod bench;
mod compute;
mod device;
mod drivers;
mod open;
#[cfg(feature = "io")]
mod psf_file;
mod records;
mod seat;
mod summary;

pub use backend_kind::BackendKind;
pub use compute::{Choice, Compute};
pub use cs_core::*;
#[cfg(feature = "cpu")]
pub use cs_cpu as cpu;
#[cfg(feature = "io")]
pub use cs_io as io;
#[cfg(feature = "opencl")]
pub use cs_opencl as opencl;
pub use cs_sky as sky;
#[cfg(feature = "wgpu")]
pub use cs_wgpu as wgpu;
pub use device::Device;
#[doc(hidden)]
pub use drivers::drivers_are_inherited;
pub use drivers::{devices, missing_drivers};
#[cfg(feature = "io")]
pub use psf_file::psf_model;
pub use summary::{Summary, Value, sky_summary, summary};

/// Compiles and runs the examples of the manual.
#[cfg(all(doctest, feature = "io", feature = "opencl", feature = "wgpu"))]
#[doc = include_str!("../../../docs/library.md")]
struct Manual;
