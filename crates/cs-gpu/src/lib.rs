//! What the GPU backends of cs-recover share.
//!
//! [`Gpu`] implements [`Backend`](cs_core::Backend) once, over the thin [`Device`](device::Device) trait: it plans the
//! transforms, builds their tables, orders the passes and counts the work. `cs-opencl` and `cs-wgpu` supply the devices,
//! and are the crates to depend on.
//!
//! Kernels are compiled at their first use, and kept for as long as any clone of the backend lives.

mod backend;
mod call;
#[cfg(feature = "checks")]
#[doc(hidden)]
pub mod checks;
mod description;
#[doc(hidden)]
pub mod device;
mod gpu;
mod iterations;
mod kernel;
mod limits;
mod messages;
mod passes;
mod plan;
mod product;
mod reduce;
mod tables;
mod vector;

pub use description::Description;
pub use gpu::{Counters, Gpu};
pub use limits::Limits;
pub use plan::{Filter, Plan};
pub use vector::Vector;
